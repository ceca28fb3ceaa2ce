gobgp: 172.29.89.2:50051
bmp: 172.29.89.3:11019
# After a restart, GoBGP v3 has its table already, and would give it without MSDs.
resync: true

# Only the lab's containers reach these, and Compose publishes them on loopback alone.
api: :50052
http: :8089
insecure: true

peers:
  - {address: 172.29.89.4, shared: true}
  - {address: 172.29.89.5, router: lisbon}
