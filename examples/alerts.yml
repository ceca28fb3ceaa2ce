# Prometheus alert rules for gobgp-pce. Name this file under rule_files.
groups:
  - name: gobgp-pce
    rules:
      - alert: PCENotReady
        expr: gobgp_pce_ready == 0 or gobgp_pce_attached == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The PCE has no live topology, and repairs nothing"}
      - alert: PCEBrakeHoldsUpdates
        expr: gobgp_pce_held_updates > 0
        labels: {severity: critical}
        annotations: {summary: "One change would empty too many paths: check the feed, or release the brake"}
      - alert: PCEFeedLostOrDegraded
        expr: gobgp_pce_feeds{state="stale"} > 0 or gobgp_pce_degraded == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Paths rest on stale or incomplete link state"}
      - alert: PCEPoliciesNotInstalled
        expr: gobgp_pce_policies{state=~"waiting|no-path|failed|down"} > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $value }} policies are {{ $labels.state }}"}
      - alert: PCEOrdersFail
        expr: increase(gobgp_pce_errors_total{cause=~"order-.*|store"}[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Errors of the kind {{ $labels.cause }}"}
      - alert: PCEFallsBehind
        expr: gobgp_pce_queue_age_seconds{queue=~"request|repair|check"} > 60
        labels: {severity: warning}
        annotations: {summary: "Work has waited for over a minute in the queue {{ $labels.queue }}"}
      - alert: PCEComputesSlowly
        expr: histogram_quantile(0.99, rate(gobgp_pce_computation_seconds_bucket[10m])) > 1
        for: 10m
        labels: {severity: info}
        annotations: {summary: "One search in a hundred takes over a second"}
