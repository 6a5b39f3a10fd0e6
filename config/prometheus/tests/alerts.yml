# promtool test rules config/prometheus/tests/*.yml
#
# In each case the link or daemon named "bad" fires the alert. The others must not: each lacks one of its conditions.
rule_files: [../rules/alerts.yml]

tests:
  - name: EbbdOverflowRisk
    interval: 1m
    input_series:
      - {series: 'ebbd_link_overflow_probability{link="bad",method="expected"}', values: 0.04x30}
      - {series: 'ebbd_link_overflow_probability{link="bad",method="recommended"}', values: 0.09x30}
      - {series: 'ebbd_link_target_probability{link="bad"}', values: 0.001x30}
      - {series: 'ebbd_link_headroom_bytes_per_second{link="bad"}', values: -100x30}
      - {series: 'ebbd_link_overflow_probability{link="safe",method="recommended"}', values: 0.0005x30}
      - {series: 'ebbd_link_target_probability{link="safe"}', values: 0.001x30}
      - {series: 'ebbd_link_headroom_bytes_per_second{link="safe"}', values: -100x30}
      - {series: 'ebbd_link_overflow_probability{link="recovering",method="recommended"}', values: 0.09x30}
      - {series: 'ebbd_link_target_probability{link="recovering"}', values: 0.001x30}
      - {series: 'ebbd_link_headroom_bytes_per_second{link="recovering"}', values: -310+10x30}
      - {series: 'ebbd_link_overflow_probability{link="unknown",method="recommended"}', values: 0.09x30}
      - {series: 'ebbd_link_target_probability{link="unknown"}', values: 0.001x30}
      - {series: 'ebbd_link_headroom_bytes_per_second{link="unknown"}', values: -100x30}
      - {series: 'ebbd_link_cannot_tell{link="unknown",reason="coarse_clock"}', values: 1x30}
    alert_rule_test:
      - {alertname: EbbdOverflowRisk, eval_time: 9m, exp_alerts: []}
      - alertname: EbbdOverflowRisk
        eval_time: 30m
        exp_alerts:
          - exp_labels: {link: bad, severity: warning}
            exp_annotations: {summary: "bad is short of capacity: expect drops or delay 4% of the time."}

  - name: EbbdClassOverflowRisk
    interval: 1m
    input_series:
      - {series: 'ebbd_class_overflow_probability{link="bad",class="voice",method="expected"}', values: 0.04x30}
      - {series: 'ebbd_class_overflow_probability{link="bad",class="voice",method="recommended"}', values: 0.09x30}
      - {series: 'ebbd_class_target_probability{link="bad",class="voice"}', values: 0.001x30}
      - {series: 'ebbd_class_headroom_bytes_per_second{link="bad",class="voice"}', values: -100x30}
      - {series: 'ebbd_class_overflow_probability{link="safe",class="voice",method="recommended"}', values: 0.0005x30}
      - {series: 'ebbd_class_target_probability{link="safe",class="voice"}', values: 0.001x30}
      - {series: 'ebbd_class_headroom_bytes_per_second{link="safe",class="voice"}', values: -100x30}
      - {series: 'ebbd_class_overflow_probability{link="recovering",class="voice",method="recommended"}', values: 0.09x30}
      - {series: 'ebbd_class_target_probability{link="recovering",class="voice"}', values: 0.001x30}
      - {series: 'ebbd_class_headroom_bytes_per_second{link="recovering",class="voice"}', values: -310+10x30}
      - {series: 'ebbd_class_overflow_probability{link="unknown",class="voice",method="recommended"}', values: 0.09x30}
      - {series: 'ebbd_class_target_probability{link="unknown",class="voice"}', values: 0.001x30}
      - {series: 'ebbd_class_headroom_bytes_per_second{link="unknown",class="voice"}', values: -100x30}
      - {series: 'ebbd_class_cannot_tell{link="unknown",class="voice",reason="coarse_clock"}', values: 1x30}
    alert_rule_test:
      - {alertname: EbbdClassOverflowRisk, eval_time: 9m, exp_alerts: []}
      - alertname: EbbdClassOverflowRisk
        eval_time: 30m
        exp_alerts:
          - exp_labels: {class: voice, link: bad, severity: warning}
            exp_annotations: {summary: "voice on bad is short of capacity: expect drops or delay 4% of the time."}

  - name: EbbdHeadroomRunningOut
    interval: 1m
    input_series:
      - {series: 'ebbd_link_headroom_bytes_per_second{link="bad"}', values: 400-5x60}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="bad"}', values: 1000x60}
      - {series: 'ebbd_link_headroom_bytes_per_second{link="unknown"}', values: 400-5x60}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="unknown"}', values: 1000x60}
      - {series: 'ebbd_link_cannot_tell{link="unknown",reason="capture_loss"}', values: 1x60}
      - {series: 'ebbd_link_headroom_bytes_per_second{link="steady"}', values: 100x60}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="steady"}', values: 1000x60}
      - {series: 'ebbd_link_headroom_bytes_per_second{link="ample"}', values: 900-8x60}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="ample"}', values: 1000x60}
      - {series: 'ebbd_link_headroom_bytes_per_second{link="full"}', values: 200-5x60}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="full"}', values: 1000x60}
    alert_rule_test:
      - {alertname: EbbdHeadroomRunningOut, eval_time: 50m, exp_alerts: []}
      - alertname: EbbdHeadroomRunningOut
        eval_time: 60m
        exp_alerts:
          - exp_labels: {link: bad, severity: warning}
            exp_annotations: {summary: "bad has 10% headroom, and at this pace none within two hours."}

  - name: EbbdLinkFillingUp
    interval: 1m
    input_series:
      - {series: 'link:ebbd_days_until_full:linear{link="bad"}', values: 12x420}
      - {series: 'link:ebbd_busy_hour_bytes_per_second:max7d{link="bad"}', values: 900x420}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="bad"}', values: 1000x420}
      - {series: 'link:ebbd_days_until_full:linear{link="slow"}', values: 200x420}
      - {series: 'link:ebbd_busy_hour_bytes_per_second:max7d{link="slow"}', values: 900x420}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="slow"}', values: 1000x420}
      - {series: 'link:ebbd_days_until_full:linear{link="ample"}', values: 12x420}
      - {series: 'link:ebbd_busy_hour_bytes_per_second:max7d{link="ample"}', values: 400x420}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="ample"}', values: 1000x420}
    alert_rule_test:
      - {alertname: EbbdLinkFillingUp, eval_time: 5h, exp_alerts: []}
      - alertname: EbbdLinkFillingUp
        eval_time: 7h
        exp_alerts:
          - exp_labels: {link: bad, severity: info}
            exp_annotations: {summary: "bad has 12 days until its busy hour needs all of its capacity."}

  - name: EbbdFlowLimitRisk
    interval: 1m
    input_series:
      - {series: 'ebbd_flows_over_limit_probability{link="bad",method="recommended"}', values: 0.04x30}
      - {series: 'ebbd_link_target_probability{link="bad"}', values: 0.001x30}
      - {series: 'ebbd_flows_headroom{link="bad"}', values: -100x30}
      - {series: 'ebbd_flows_over_limit_probability{link="safe",method="recommended"}', values: 0.0005x30}
      - {series: 'ebbd_link_target_probability{link="safe"}', values: 0.001x30}
      - {series: 'ebbd_flows_headroom{link="safe"}', values: -100x30}
      - {series: 'ebbd_flows_over_limit_probability{link="recovering",method="recommended"}', values: 0.04x30}
      - {series: 'ebbd_link_target_probability{link="recovering"}', values: 0.001x30}
      - {series: 'ebbd_flows_headroom{link="recovering"}', values: -310+10x30}
    alert_rule_test:
      - {alertname: EbbdFlowLimitRisk, eval_time: 9m, exp_alerts: []}
      - alertname: EbbdFlowLimitRisk
        eval_time: 30m
        exp_alerts:
          - exp_labels: {link: bad, severity: warning}
            exp_annotations: {summary: "bad is expected to be over its flow limit 4% of the time."}

  - name: EbbdForecastMissesPromise
    interval: 1m
    input_series:
      - {series: 'ebbd_link_realised_overflow_seconds_total{link="bad",capacity="recommended"}', values: 0+0.3x360}
      - {series: 'ebbd_link_promised_overflow_seconds_total{link="bad",capacity="recommended"}', values: 0+0.06x360}
      - {series: 'ebbd_link_forecast_seconds_total{link="bad"}', values: 0+60x360}
      - {series: 'ebbd_link_realised_overflow_seconds_total{link="kept",capacity="recommended"}', values: 0+0.1x360}
      - {series: 'ebbd_link_promised_overflow_seconds_total{link="kept",capacity="recommended"}', values: 0+0.06x360}
      - {series: 'ebbd_link_forecast_seconds_total{link="kept"}', values: 0+60x360}
      - {series: 'ebbd_link_realised_overflow_seconds_total{link="mended",capacity="recommended"}', values: 0+1x200 200x160}
      - {series: 'ebbd_link_promised_overflow_seconds_total{link="mended",capacity="recommended"}', values: 0+0.06x360}
      - {series: 'ebbd_link_forecast_seconds_total{link="mended"}', values: 0+60x360}
      - {series: 'ebbd_link_realised_overflow_seconds_total{link="one-clump",capacity="recommended"}', values: 0x320 20x40}
      - {series: 'ebbd_link_promised_overflow_seconds_total{link="one-clump",capacity="recommended"}', values: 0+0.06x360}
      - {series: 'ebbd_link_forecast_seconds_total{link="one-clump"}', values: 0+60x360}
      - {series: 'ebbd_link_realised_overflow_seconds_total{link="slight",capacity="recommended"}', values: 0+0.003x360}
      - {series: 'ebbd_link_promised_overflow_seconds_total{link="slight",capacity="recommended"}', values: 0+0.0006x360}
      - {series: 'ebbd_link_forecast_seconds_total{link="slight"}', values: 0+60x360}
    alert_rule_test:
      - {alertname: EbbdForecastMissesPromise, eval_time: 1h, exp_alerts: []}
      - alertname: EbbdForecastMissesPromise
        eval_time: 6h
        exp_alerts:
          - exp_labels: {capacity: recommended, link: bad, severity: warning}
            exp_annotations: {summary: "The capacity recommended for bad overflows 5.0 times as much as promised."}

  - name: EbbdCannotTell
    interval: 1m
    input_series:
      - {series: 'ebbd_link_cannot_tell{link="bad",reason="behind_queue"}', values: 1x30}
      - {series: 'ebbd_link_cannot_tell{link="new",reason="warming_up"}', values: 1x30}
      - {series: 'ebbd_link_cannot_tell{link="mended",reason="capture_loss"}', values: 1x10 stale}
    alert_rule_test:
      - {alertname: EbbdCannotTell, eval_time: 14m, exp_alerts: []}
      - alertname: EbbdCannotTell
        eval_time: 16m
        exp_alerts:
          - exp_labels: {link: bad, reason: behind_queue, severity: warning}
            exp_annotations: {summary: "ebbd cannot tell whether bad has enough capacity, because of the finding behind_queue. ebbd status says what to do."}

  - name: EbbdCaptureClipped
    interval: 1m
    input_series:
      - {series: 'ebbd_link_flag{link="bad",flag="clipped"}', values: 1x60}
      - {series: 'ebbd_link_flag{link="lately",flag="clipped"}', values: 0x45 1x15}
      - {series: 'ebbd_link_flag{link="mended",flag="clipped"}', values: 1x55 0x5}
    alert_rule_test:
      - {alertname: EbbdCaptureClipped, eval_time: 9m, exp_alerts: []}
      - alertname: EbbdCaptureClipped
        eval_time: 60m
        exp_alerts:
          - exp_labels: {flag: clipped, link: bad, severity: warning}
            exp_annotations: {summary: "bad seems to be captured behind its queue, so it needs more than is shown."}

  - name: EbbdCaptureDown
    interval: 1m
    input_series:
      - {series: 'ebbd_capture_up{link="bad"}', values: 0x5}
      - {series: 'ebbd_capture_up{link="back"}', values: 0 0 0 1 1 1}
    alert_rule_test:
      - {alertname: EbbdCaptureDown, eval_time: 1m, exp_alerts: []}
      - alertname: EbbdCaptureDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {link: bad, severity: critical}
            exp_annotations: {summary: "The capture on bad is down, so its risk is unknown."}

  - name: EbbdCaptureDropping
    interval: 1m
    input_series:
      - {series: 'ebbd_capture_dropped_packets_total{link="bad"}', values: 0+1000x30}
      - {series: 'ebbd_link_packets_total{link="bad"}', values: 0+99000x30}
      - {series: 'ebbd_capture_dropped_packets_total{link="slight"}', values: 0+1x30}
      - {series: 'ebbd_link_packets_total{link="slight"}', values: 0+99000x30}
      - {series: 'ebbd_capture_dropped_packets_total{link="mended"}', values: 0+1000x20 20000x10}
      - {series: 'ebbd_link_packets_total{link="mended"}', values: 0+99000x30}
    alert_rule_test:
      - {alertname: EbbdCaptureDropping, eval_time: 9m, exp_alerts: []}
      - alertname: EbbdCaptureDropping
        eval_time: 30m
        exp_alerts:
          - exp_labels: {link: bad, severity: warning}
            exp_annotations: {summary: "The capture on bad misses 1% of the packets."}

  - name: EbbdNoForecast
    interval: 1m
    input_series:
      - {series: 'ebbd_link_unready{link="bad",reason="packets_lost"}', values: 1x30}
      - {series: 'ebbd_link_history_seconds{link="bad"}', values: 0+60x30}
      - {series: 'ebbd_link_unready{link="bad-start",reason="warming_up"}', values: 1x30}
      - {series: 'ebbd_link_history_seconds{link="bad-start"}', values: 20x30}
      - {series: 'ebbd_link_unready{link="warming",reason="warming_up"}', values: 1x30}
      - {series: 'ebbd_link_history_seconds{link="warming"}', values: 0+60x30}
      - {series: 'ebbd_link_unready{link="down",reason="capture_down"}', values: 1x30}
    alert_rule_test:
      - {alertname: EbbdNoForecast, eval_time: 14m, exp_alerts: []}
      - alertname: EbbdNoForecast
        eval_time: 30m
        exp_alerts:
          - exp_labels: {reason: packets_lost, link: bad, severity: warning}
            exp_annotations: {summary: "bad has no forecast (packets_lost), so its risk is unknown."}
          - exp_labels: {reason: warming_up, link: bad-start, severity: warning}
            exp_annotations: {summary: "bad-start has no forecast (warming_up), so its risk is unknown."}

  - name: EbbdAdmissionRefusing
    interval: 1m
    input_series:
      - {series: 'ebbd_admission_decisions_total{link="bad",decision="refused",reason="no_headroom"}', values: 0+30x30}
      - {series: 'ebbd_admission_decisions_total{link="bad",decision="admitted",reason="fits"}', values: 0+30x30}
      - {series: 'ebbd_path_admission_decisions_total{path="bad",decision="refused",reason="no_headroom"}', values: 0+10x30}
      - {series: 'ebbd_path_admission_decisions_total{path="bad",decision="admitted",reason="fits"}', values: 0+30x30}
      - {series: 'ebbd_admission_decisions_total{link="seldom",decision="refused",reason="no_headroom"}', values: 0+1x30}
      - {series: 'ebbd_admission_decisions_total{link="seldom",decision="admitted",reason="fits"}', values: 0+30x30}
      - {series: 'ebbd_admission_decisions_total{link="mended",decision="refused",reason="no_headroom"}', values: 0+30x20 600x10}
      - {series: 'ebbd_admission_decisions_total{link="mended",decision="admitted",reason="fits"}', values: 0+30x30}
    alert_rule_test:
      - {alertname: EbbdAdmissionRefusing, eval_time: 9m, exp_alerts: []}
      - alertname: EbbdAdmissionRefusing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {link: bad, severity: warning}
            exp_annotations: {summary: "bad refuses 50% of the requests for a reservation."}
          - exp_labels: {path: bad, severity: warning}
            exp_annotations: {summary: "bad refuses 25% of the requests for a reservation."}

  - name: EbbdReservationExceeding
    interval: 1m
    input_series:
      - {series: 'ebbd_reservation_declared_bytes_per_second{link="wan",id="bad",state="exceeding"}', values: 100x5}
      - {series: 'ebbd_reservation_measured_bytes_per_second{link="wan",id="bad",state="exceeding"}', values: 300x5}
      - {series: 'ebbd_reservation_declared_bytes_per_second{link="wan",id="fair",state="conforming"}', values: 100x5}
      - {series: 'ebbd_reservation_measured_bytes_per_second{link="wan",id="fair",state="conforming"}', values: 101x5}
      - {series: 'ebbd_reservation_declared_bytes_per_second{link="wan",id="brief",state="exceeding"}', values: 100x1 stale}
      - {series: 'ebbd_reservation_measured_bytes_per_second{link="wan",id="brief",state="exceeding"}', values: 300x1 stale}
    alert_rule_test:
      - {alertname: EbbdReservationExceeding, eval_time: 1m, exp_alerts: []}
      - alertname: EbbdReservationExceeding
        eval_time: 3m
        exp_alerts:
          - exp_labels: {link: wan, id: bad, state: exceeding, severity: warning}
            exp_annotations: {summary: "The reservation bad on wan sends 3.0 times what it declared."}

  - name: EbbdAdmissionUnavailable
    interval: 1m
    input_series:
      - {series: 'ebbd_admission_decisions_total{link="bad",decision="failed",reason="store_failed"}', values: 0+1x15}
      - {series: 'ebbd_path_admission_decisions_total{path="bad",decision="unavailable",reason="capture_down"}', values: 0+1x15}
      - {series: 'ebbd_admission_decisions_total{link="restarted",decision="unavailable",reason="warming_up"}', values: 0 9x15}
      - {series: 'ebbd_admission_decisions_total{link="full",decision="refused",reason="no_headroom"}', values: 0+1x15}
    alert_rule_test:
      - {alertname: EbbdAdmissionUnavailable, eval_time: 9m, exp_alerts: []}
      - alertname: EbbdAdmissionUnavailable
        eval_time: 15m
        exp_alerts:
          - exp_labels: {link: bad, decision: failed, reason: store_failed, severity: critical}
            exp_annotations: {summary: "Requests for a reservation on bad cannot be decided (store_failed)."}
          - exp_labels: {path: bad, decision: unavailable, reason: capture_down, severity: critical}
            exp_annotations: {summary: "Requests for a reservation on bad cannot be decided (capture_down)."}

  - name: EbbdDaemonDown
    interval: 1m
    input_series:
      - {series: 'up{job="ebbd",instance="bad"}', values: 0x5}
      - {series: 'up{job="ebbd",instance="good"}', values: 1x5}
      - {series: 'up{job="node",instance="other"}', values: 0x5}
    alert_rule_test:
      - {alertname: EbbdDaemonDown, eval_time: 1m, exp_alerts: []}
      - alertname: EbbdDaemonDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: ebbd, instance: bad, severity: critical}
            exp_annotations: {summary: "ebbd on bad does not answer, so the risk on its links is unknown."}

  - name: EbbdReloadRefused
    interval: 1m
    input_series:
      - {series: 'ebbd_config_last_reload_successful{instance="bad"}', values: 0x15}
      - {series: 'ebbd_config_last_reload_successful{instance="mended"}', values: 0x12 1x3}
    alert_rule_test:
      - {alertname: EbbdReloadRefused, eval_time: 9m, exp_alerts: []}
      - alertname: EbbdReloadRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: "ebbd on bad refused its configuration, and runs on an older one."}

  - name: EbbdStateNotSaved
    interval: 1m
    input_series:
      - {series: 'ebbd_state_last_save_successful{link="bad"}', values: 0x20}
      - {series: 'ebbd_state_last_save_successful{link="good"}', values: 1x20}
    alert_rule_test:
      - {alertname: EbbdStateNotSaved, eval_time: 14m, exp_alerts: []}
      - alertname: EbbdStateNotSaved
        eval_time: 20m
        exp_alerts:
          - exp_labels: {link: bad, severity: warning}
            exp_annotations: {summary: "The history of bad cannot be saved, so a restart would lose it."}
