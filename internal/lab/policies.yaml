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
