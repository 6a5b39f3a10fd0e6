# docs/alerts.md says what to do about each of these.
groups:
  - name: ebbd-capacity
    rules:
      # Fires on the cautious figure, as the verdict does. The value is the best guess, which ebbd 0.1 lacks.
      - alert: EbbdOverflowRisk
        expr: |
          max without (method) (
            ebbd_link_overflow_probability{method="expected"}
            or ignoring (method) ebbd_link_overflow_probability{method="recommended"}
          )
          and ebbd_link_overflow_probability{method="recommended"} > ignoring (method) ebbd_link_target_probability
          unless ignoring (reason) ebbd_link_cannot_tell
          unless predict_linear(ebbd_link_headroom_bytes_per_second[30m], 600) > 0
        # Twice the default window, so that one burst cannot fire it.
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.link }} is short of capacity: expect drops or delay {{ $value | humanizePercentage }} of the time."

      - alert: EbbdClassOverflowRisk
        expr: |
          max without (method) (
            ebbd_class_overflow_probability{method="expected"}
            or ignoring (method) ebbd_class_overflow_probability{method="recommended"}
          )
          and ebbd_class_overflow_probability{method="recommended"} > ignoring (method) ebbd_class_target_probability
          unless ignoring (reason) ebbd_class_cannot_tell
          unless predict_linear(ebbd_class_headroom_bytes_per_second[30m], 600) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.class }} on {{ $labels.link }} is short of capacity: expect drops or delay {{ $value | humanizePercentage }} of the time."

      - alert: EbbdHeadroomRunningOut
        expr: |
          ebbd_link_headroom_bytes_per_second / ebbd_link_capacity_bytes_per_second > 0 < 0.2
          and predict_linear(ebbd_link_headroom_bytes_per_second[1h], 2 * 3600) < 0
          unless ignoring (reason) ebbd_link_cannot_tell
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.link }} has {{ $value | humanizePercentage }} headroom, and at this pace none within two hours."

      - alert: EbbdLinkFillingUp
        expr: |
          link:ebbd_days_until_full:linear < 30
          and link:ebbd_busy_hour_bytes_per_second:max7d / ebbd_link_capacity_bytes_per_second > 0.7
        for: 6h
        labels:
          severity: info
        annotations:
          summary: '{{ $labels.link }} has {{ $value | printf "%.0f" }} days until its busy hour needs all of its capacity.'

      - alert: EbbdFlowLimitRisk
        expr: |
          ebbd_flows_over_limit_probability{method="recommended"} > ignoring (method) ebbd_link_target_probability
          unless predict_linear(ebbd_flows_headroom[30m], 600) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.link }} is expected to be over its flow limit {{ $value | humanizePercentage }} of the time."

  - name: ebbd-trust
    rules:
      # Overflow comes in clumps, so it takes an hour of forecasts and a second of overflow to judge.
      - alert: EbbdForecastMissesPromise
        expr: |
          increase(ebbd_link_realised_overflow_seconds_total{capacity="recommended"}[6h])
          / increase(ebbd_link_promised_overflow_seconds_total{capacity="recommended"}[6h]) > 2
          and increase(ebbd_link_realised_overflow_seconds_total{capacity="recommended"}[1h])
          > 2 * increase(ebbd_link_promised_overflow_seconds_total{capacity="recommended"}[1h]) > 1
          and ignoring (capacity) increase(ebbd_link_forecast_seconds_total[6h]) > 3600
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: 'The capacity recommended for {{ $labels.link }} overflows {{ $value | printf "%.1f" }} times as much as promised.'

      # EbbdNoForecast and EbbdCaptureDown cover the reasons that are left out.
      - alert: EbbdCannotTell
        expr: ebbd_link_cannot_tell{reason!~"warming_up|too_short|packets_lost|capture_down"}
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "ebbd cannot tell whether {{ $labels.link }} has enough capacity, because of the finding {{ $labels.reason }}. ebbd status says what to do."

      - alert: EbbdCaptureClipped
        expr: |
          avg_over_time(ebbd_link_flag{flag="clipped"}[30m]) > 0.5
          and ebbd_link_flag{flag="clipped"} == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.link }} seems to be captured behind its queue, so it needs more than is shown."

      - alert: EbbdCaptureDown
        expr: ebbd_capture_up == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The capture on {{ $labels.link }} is down, so its risk is unknown."

      # A tenth of the share at which ebbd withdraws the forecast.
      - alert: EbbdCaptureDropping
        expr: |
          rate(ebbd_capture_dropped_packets_total[30m])
          / (rate(ebbd_capture_dropped_packets_total[30m]) + rate(ebbd_link_packets_total[30m])) > 1e-4
          and rate(ebbd_capture_dropped_packets_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The capture on {{ $labels.link }} misses {{ $value | humanizePercentage }} of the packets."

      # A warm-up whose history is growing will end by itself.
      - alert: EbbdNoForecast
        expr: |
          ebbd_link_unready{reason!~"capture_down|warming_up"}
          or ebbd_link_unready{reason="warming_up"} unless ignoring (reason) deriv(ebbd_link_history_seconds[15m]) > 0.5
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.link }} has no forecast ({{ $labels.reason }}), so its risk is unknown."

  - name: ebbd-admission
    rules:
      - alert: EbbdAdmissionRefusing
        expr: |
          sum without (decision, reason) (
            rate(ebbd_admission_decisions_total{decision="refused"}[30m])
            or rate(ebbd_path_admission_decisions_total{decision="refused"}[30m])
          )
          / sum without (decision, reason) (
            rate(ebbd_admission_decisions_total[30m]) or rate(ebbd_path_admission_decisions_total[30m])
          ) > 0.1
          and sum without (decision, reason) (
            rate(ebbd_admission_decisions_total{decision="refused"}[5m])
            or rate(ebbd_path_admission_decisions_total{decision="refused"}[5m])
          ) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.link }}{{ $labels.path }} refuses {{ $value | humanizePercentage }} of the requests for a reservation."

      - alert: EbbdReservationExceeding
        expr: |
          ebbd_reservation_measured_bytes_per_second{state="exceeding"}
          / ebbd_reservation_declared_bytes_per_second
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: 'The reservation {{ $labels.id }} on {{ $labels.link }} sends {{ $value | printf "%.1f" }} times what it declared.'

      - alert: EbbdAdmissionUnavailable
        expr: |
          rate(ebbd_admission_decisions_total{decision=~"unavailable|failed"}[5m]) > 0
          or rate(ebbd_path_admission_decisions_total{decision=~"unavailable|failed"}[5m]) > 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "Requests for a reservation on {{ $labels.link }}{{ $labels.path }} cannot be decided ({{ $labels.reason }})."

  - name: ebbd-daemon
    rules:
      - alert: EbbdDaemonDown
        expr: up{job="ebbd"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "ebbd on {{ $labels.instance }} does not answer, so the risk on its links is unknown."

      - alert: EbbdReloadRefused
        expr: ebbd_config_last_reload_successful == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "ebbd on {{ $labels.instance }} refused its configuration, and runs on an older one."

      - alert: EbbdStateNotSaved
        expr: ebbd_state_last_save_successful == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The history of {{ $labels.link }} cannot be saved, so a restart would lose it."
