policies:
  - name: low-delay
    headend: lisbon
    endpoint: warsaw
    color: 100
    metric: delay

  - name: overland
    headend: madrid
    endpoint: vienna
    color: 200
    exclude-any: 0x1  # links under the sea

  - name: cheap
    headend: stockholm
    endpoint: madrid
    color: 300
    metric: te

  - name: shortest
    headend: london
    endpoint: milan
    color: 400

  - name: flex
    headend: lisbon
    endpoint: warsaw
    color: 500
    algorithm: 128  # least delay, in one SID

  - name: six
    headend: lisbon
    endpoint: prague
    color: 600
    metric: delay
    dataplane: srv6
    packing: headend

  - name: by-bgp
    headend: milan  # which has no PCEP
    endpoint: london
    color: 800
    metric: delay
    install: bgp
    binding-sid: 15001
