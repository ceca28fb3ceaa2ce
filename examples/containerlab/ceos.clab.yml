name: pce-ceos

topology:
  nodes:
    pce:
      kind: linux
      image: alpine:3
      cmd: gobgp-pce serve -f /etc/pce/pce.yaml
      binds:
        - ../../dist/gobgp-pce-linux-amd64:/usr/local/bin/gobgp-pce:ro
        - pce.yaml:/etc/pce/pce.yaml:ro
        - ceos/gobgpd.toml:/etc/pce/gobgpd.toml:ro
        - ceos/policies.yaml:/etc/pce/policies.yaml:ro
      ports: ["127.0.0.1:8089:8089"]
      exec:
        - ip address add 203.0.113.2/30 dev eth1
        - ip route add 192.0.2.0/24 via 203.0.113.1
    r1:
      kind: arista_ceos
      image: ceos:lab
      startup-config: ceos/r1.cfg
    r2:
      kind: linux
      image: quay.io/frrouting/frr:master
      binds: [frr/daemons:/etc/frr/daemons, frr/vtysh.conf:/etc/frr/vtysh.conf, ceos/r2.conf:/etc/frr/frr.conf]
      sysctls: {net.mpls.platform_labels: 1048575}
      exec: [sysctl -w net.mpls.conf.eth1.input=1 net.mpls.conf.eth2.input=1]
    r3:
      kind: arista_ceos
      image: ceos:lab
      startup-config: ceos/r3.cfg
  links:
    - endpoints: ["r1:eth1", "r2:eth1"]
    - endpoints: ["r1:eth2", "r3:eth1"]
    - endpoints: ["r2:eth2", "r3:eth2"]
    - endpoints: ["r2:eth3", "pce:eth1"]
