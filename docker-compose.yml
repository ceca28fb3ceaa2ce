# docker compose up: a stock gobgpd, the PCE, eleven simulated routers, and a real FRR as lisbon.
# The map is at http://127.0.0.1:8089/. See docs/lab.md, and docs/cluster.md for the profile "ha".

x-build: &build
  context: .
  network: ${BUILD_NETWORK:-default}
  args:
    GO_IMAGE: ${GO_IMAGE:-golang:1.26}
    DEBIAN_IMAGE: ${DEBIAN_IMAGE:-debian:12-slim}

x-product: &product
  build: {<<: *build, target: gobgp-pce}
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

x-often: &often {interval: 3s, timeout: 3s, retries: 20}

x-instance: &instance
  <<: *product
  profiles: [ha]
  healthcheck: {<<: *often, test: [CMD, gobgp-pce, status, --check]}
  depends_on: {etcd: {condition: service_healthy}}

services:
  gobgpd:
    build: {<<: *build, target: gobgpd}
    command: [-f, /etc/lab/gobgpd.toml, --api-hosts, ":50051", --pprof-disable]
    volumes: ["./deploy/compose:/etc/lab:ro"]
    networks: {lab: {ipv4_address: 172.29.89.2}}
    healthcheck: {<<: *often, test: [CMD, gobgp, global]}
    restart: unless-stopped

  pce:
    <<: *product
    command: [serve, -f, /etc/lab/pce.yaml]
    volumes: ["./deploy/compose:/etc/lab:ro", "state:/var/lib/gobgp-pce"]
    networks: {lab: {ipv4_address: 172.29.89.3}}
    ports: ["127.0.0.1:8089:8089", "127.0.0.1:50052:50052"]
    healthcheck: {<<: *often, test: [CMD, gobgp-pce, status, --check]}
    depends_on: {gobgpd: {condition: service_healthy}}

  network:
    <<: *product
    command: [lab, routers, --bgp, "172.29.89.2:1790", --pcep, "172.29.89.3:4189", --except, lisbon]
    networks: {lab: {ipv4_address: 172.29.89.4}}
    depends_on: {pce: {condition: service_healthy}}

  frr:
    build: {<<: *build, target: frr}
    hostname: lisbon
    init: true
    cap_add: [NET_ADMIN, SYS_ADMIN]
    volumes: ["./deploy/compose:/etc/lab:ro"]
    networks: {lab: {ipv4_address: 172.29.89.5}}
    healthcheck: {<<: *often, test: [CMD-SHELL, "vtysh -c 'show sr-te pcep session' | grep -q 'Status UP'"]}
    depends_on: {pce: {condition: service_healthy}}
    restart: unless-stopped

  policies:
    <<: *product
    command: [--api, "172.29.89.3:50052", policy, apply, --allow-unknown, -f, /etc/lab/policies.yaml]
    volumes: ["./deploy/compose:/etc/lab:ro"]
    networks: {lab: {ipv4_address: 172.29.89.6}}
    depends_on: {pce: {condition: service_healthy}}
    restart: on-failure

  etcd:
    profiles: [ha]
    build: {<<: *build, target: etcd}
    command:
      - --data-dir=/var/lib/etcd/data
      - --listen-client-urls=http://0.0.0.0:2379
      - --advertise-client-urls=http://172.29.89.10:2379
      - --auto-compaction-retention=10m
    volumes: ["etcd:/var/lib/etcd"]
    networks: {lab: {ipv4_address: 172.29.89.10}}
    healthcheck: {<<: *often, test: [CMD, etcdctl, endpoint, health]}
    restart: unless-stopped

  pce-a:
    <<: *instance
    command: [serve, -f, /etc/lab/instance.yaml, --instance, a]
    volumes: ["./deploy/compose:/etc/lab:ro", "state-a:/var/lib/gobgp-pce"]
    networks: {lab: {ipv4_address: 172.29.89.11}}
    ports: ["127.0.0.1:8091:8089", "127.0.0.1:50061:50052"]

  pce-b:
    <<: *instance
    command: [serve, -f, /etc/lab/instance.yaml, --instance, b]
    volumes: ["./deploy/compose:/etc/lab:ro", "state-b:/var/lib/gobgp-pce"]
    networks: {lab: {ipv4_address: 172.29.89.12}}
    ports: ["127.0.0.1:8092:8089", "127.0.0.1:50062:50052"]

  network-ha:
    <<: *product
    profiles: [ha]
    command: [lab, routers, --bgp, "172.29.89.11:1790,172.29.89.12:1790", --pcep, "172.29.89.11:4189,172.29.89.12:4189"]
    networks: {lab: {ipv4_address: 172.29.89.13}}
    depends_on: {pce-a: {condition: service_healthy}, pce-b: {condition: service_healthy}}

  policies-ha:
    <<: *product
    profiles: [ha]
    command: [--api, "172.29.89.11:50052", policy, apply, --allow-unknown, -f, /etc/lab/policies.yaml]
    volumes: ["./deploy/compose:/etc/lab:ro"]
    networks: {lab: {ipv4_address: 172.29.89.14}}
    depends_on: {pce-a: {condition: service_healthy}}
    restart: on-failure

networks:
  lab:
    ipam:
      config: [{subnet: 172.29.89.0/24}]

volumes:
  state:
  state-a:
  state-b:
  etcd:
