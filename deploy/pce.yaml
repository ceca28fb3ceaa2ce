# Every key of pce.yaml, at its default or with an example. None is needed.
# A line that begins "#: " is an example: take those three characters away to use it.
# Relative paths start at this file. SIGHUP reloads the keys that are marked (reload).

## Where link state comes from

# A gobgpd to attach to, v3 or v4.
gobgp: 127.0.0.1:50051
#: gobgp-tls: {ca: ca.pem, cert: pce.pem, key: pce.key, name: gobgpd.example}
# Or, in place of those, GoBGP v4 inside, with an API for the gobgp command. SIGHUP reloads its file.
#: gobgp-config: gobgpd.toml
#: gobgp-api: 127.0.0.1:50051
# Where GoBGP sends its routes. It must be able to reach this.
bmp: 127.0.0.1:0
# What GoBGP dials, if NAT or a published port makes that another address.
#: bmp-advertise: 192.0.2.9:11019
# Reset the BGP sessions whose records are degraded, one at a time.
resync: false
# The neighbours whose link state counts; all if empty.
feed-peers: []
# How long a lost feed stays in force.
stale-time: 30m
# The SRGBs that the exporting router leaves out: one range for all, or one for each router.
#: srgb: {default: 16000-23999, lisbon: 17000-17999}

## Routers

pcep: :4189
# Peers to admit beyond loopback, the routers of the topology, and those below (reload).
allow: []
# Refuse a faulty Open with the RFC's error, in place of a warning (reload).
strict: false
# Keep each peer out of the disjoint associations of other peers (reload).
isolate-groups: false
# Data planes to offer no peer: mpls, srv6 (reload).
disable: []
# Require PCEPS, with client certificates from this authority (reload).
#: pcep-tls: {cert: pce.pem, key: pce.key, ca: routers-ca.pem}
# Settings of single peers (reload).
#: peers:
#:   - address: 203.0.113.7
#:     router: lisbon          # if BGP-LS does not show that address
#:     isolate-groups: false   # as above, for this peer alone
#:     shared: false           # several routers dial from it; then leave router out
#:     md5-key-file: lisbon.key
#:     plain: false            # it may do without pcep-tls
#:     tls-name: lisbon.example  # what its certificate is for, if not its address
#:     dialect: ios-xr         # if the guess from its Open is wrong
#:     hop-form: default       # or sid, sid-nai, nai, index, entry
#:     msd: 5                  # where neither BGP-LS nor its Open has one
#:     srv6-msd: 3
#:     lower-msd: false        # take the lower of the learned MSD and the Open's
#:     reserve-labels: 1       # kept free for services
#:     disable: [srv6]         # data planes not to offer it
#:     packing: none           # or headend, pce
#:     draft-algorithms: false
#:     draft-srv6: {setup-type: 2, capability-tlv: 65520, nai-type: 7}
#:   - address: 203.0.113.8
#:     md5-key-env: MADRID_KEY
# Settings of head-ends whose policies have "install: bgp" (reload).
#: bgp-headends:
#:   - router: milan
#:     bgp-id: 192.0.2.2       # if that is not its router ID
#:     msd: 5                  # where BGP-LS has none
#:     srv6-msd: 3
#:     reserve-labels: 1       # kept free for services
#:     packing: none           # or headend, pce
#:     names: false            # these three add sub-TLVs that only some routers take
#:     priority: 128
#:     explicit-null: none     # or ipv4, ipv6, both
# The first byte of each route's distinguisher. Routes that begin with another are never touched.
distinguisher-prefix: 197

## Paths

# The bit of each admin group that policies may name (reload).
#: admin-groups: {subsea: 0, leased: 1}
# The percentage of its cost that a valid list must be beaten by (reload).
min-gain: 0
# How long a list stays after it is sent, unless it breaks; 0 for none (reload).
hold-down: 1s
# Treat links with this IGP metric or a higher one as drained; 0 for none (reload).
drain-metric: 0
# Hold back a change that would empty more than this share of all paths, and at least so many (reload).
brake: {percent: 50, least: 20}
# Book the bandwidth of policies and delegated LSPs, so that no link is promised more than it has.
booking: false
# Compute and show everything, and send no path.
dry-run: false
# Memory for IGP distances.
cache-mib: 256

## The API and the page

api: 127.0.0.1:50052
http: 127.0.0.1:8089
# Lets the API change things by HTTP too (reload).
http-changes: false
# Off loopback, they need tls with a token or a ca (reload), or else insecure.
#: tls: {cert: pce.pem, key: pce.key, ca: operators-ca.pem}
#: token-file: token
#: token-env: PCE_TOKEN
insecure: false

## State

# By default $XDG_STATE_HOME/gobgp-pce, else ~/.local/state/gobgp-pce.
#: state-dir: /var/lib/gobgp-pce
# The records of the feeds, for the next start. By default in the state directory, also with etcd.
#: checkpoint-dir: /var/cache/gobgp-pce
# In place of state-dir, for several instances:
#: etcd: [https://etcd1.example:2379, https://etcd2.example:2379]
#: etcd-tls: {ca: ca.pem, cert: pce.pem, key: pce.key}
#: etcd-user: pce
#: etcd-password-file: etcd-password
#: etcd-password-env: ETCD_PASSWORD
#: etcd-prefix: /gobgp-pce/
#: instance: pce1
#: lease: 5s

limits: {sessions: 8192, handshakes: 4096, lsps: 50000, requests: 10000, records: 2000000, bmp-message-kib: 256, api-message-mib: 64}
# debug, info, warn or error (reload).
log-level: info
