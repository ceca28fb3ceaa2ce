gobgp-config: gobgpd.toml
state-dir: /var/lib/gobgp-pce

# Only the lab's containers reach the page, and it is published on loopback alone.
http: :8089
insecure: true
