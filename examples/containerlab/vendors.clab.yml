name: pce-vendors

topology:
  nodes:
    pce:
      kind: linux
      image: alpine:3
      cmd: gobgp-pce serve -f /etc/pce/pce.yaml
      binds:
        - ../../dist/gobgp-pce-linux-amd64:/usr/local/bin/gobgp-pce:ro
        - pce.yaml:/etc/pce/pce.yaml:ro
        - gobgpd.toml:/etc/pce/gobgpd.toml:ro
        - policies.yaml:/etc/pce/policies.yaml:ro
      ports: ["127.0.0.1:8089:8089"]
      exec:
        - ip address add 203.0.113.2/30 dev eth1
        - ip route add 192.0.2.0/24 via 203.0.113.1
    r1:
      kind: cisco_xrd
      image: xrd-control-plane:lab
      startup-config: vendors/r1.cfg
    r2:
      kind: cisco_xrd
      image: xrd-control-plane:lab
      startup-config: vendors/r2.cfg
    r3:
      kind: juniper_vjunosrouter
      image: vjunos-router:lab
      startup-config: vendors/r3.cfg
  links:
    - endpoints: ["r1:Gi0-0-0-0", "r2:Gi0-0-0-0"]
    - endpoints: ["r1:Gi0-0-0-1", "r3:ge-0/0/0"]
    - endpoints: ["r2:Gi0-0-0-1", "r3:ge-0/0/1"]
    - endpoints: ["r1:Gi0-0-0-2", "pce:eth1"]
