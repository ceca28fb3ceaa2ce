policies:
  - {name: low-delay, headend: lisbon, endpoint: warsaw, color: 100, metric: delay}
  - {name: flex, headend: lisbon, endpoint: warsaw, color: 500, algorithm: 128}
  - {name: overland, headend: madrid, endpoint: vienna, color: 200, exclude-any: 0x1}
  - {name: north, headend: london, endpoint: warsaw, color: 300, disjoint: {group: east, kind: node}}
  - {name: south, headend: paris, endpoint: prague, color: 300, disjoint: {group: east, kind: node}}
