# EOS takes a path only with a binding SID from its SRLB.
policies:
  - {name: east, headend: 192.0.2.1, endpoint: 192.0.2.3, color: 100, metric: te, install: bgp, binding-sid: 965536}
  - {name: west, headend: 192.0.2.3, endpoint: 192.0.2.1, color: 100, metric: te, install: bgp, binding-sid: 965536}
