gobgp-config: gobgpd.toml
etcd: [http://172.29.89.10:2379]

# Only the lab's containers reach these, and Compose publishes them on loopback alone.
api: :50052
http: :8089
insecure: true

peers:
  - {address: 172.29.89.13, shared: true}
