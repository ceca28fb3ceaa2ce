gobgp-config: gobgpd.toml
state-dir: /var/lib/gobgp-pce

# The routers dial before BGP-LS shows them, and wait longer after each refusal.
allow: [192.0.2.0/24]

# Only the lab's containers reach the page, and it is published on loopback alone.
http: :8089
insecure: true
