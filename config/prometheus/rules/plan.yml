# Alerts on the textfile of `ebbd plan`. See docs/alerts.md.
groups:
  - name: ebbd-plan
    rules:
      - alert: EbbdPlanRunsOut
        expr: |
          clamp_min(ebbd_plan_run_out_timestamp_seconds{bound="expected"} - time(), 0) / 86400 < 90
          unless ignoring (bound, kind) ebbd_plan_caveat{kind="stale"}
        labels:
          severity: info
        annotations:
          summary: '{{ $labels.link }} ({{ $labels.direction }}) is expected to run out of capacity in {{ $value | printf "%.0f" }} days.'

      - alert: EbbdPlanStale
        expr: time() - ebbd_plan_timestamp_seconds > 3 * 86400
        labels:
          severity: info
        annotations:
          summary: "The capacity plan on {{ $labels.instance }} is {{ $value | humanizeDuration }} old."
