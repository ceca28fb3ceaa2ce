gobgp: 172.29.89.2:50051
bmp: 172.29.89.3:11019
# If UPDATEs came while the PCE was away, GoBGP v3 cannot say whether an MSD changed.
resync: true

# Only the lab's containers reach these, and Compose publishes them on loopback alone.
api: :50052
http: :8089
insecure: true

peers:
  - {address: 172.29.89.4, shared: true}
  - {address: 172.29.89.5, router: lisbon}
