rule_files: [../rules/plan.yml]
evaluation_interval: 1d

tests:
  - name: EbbdPlanRunsOut
    interval: 1d
    input_series:
      # On day 92.
      - {series: 'ebbd_plan_run_out_timestamp_seconds{link="a",direction="in",bound="expected"}', values: 7948800x5}
      - {series: 'ebbd_plan_run_out_timestamp_seconds{link="a",direction="in",bound="earliest"}', values: 86400x5}
      - {series: 'ebbd_plan_run_out_timestamp_seconds{link="gone",direction="in",bound="expected"}', values: 0x5}
      - {series: 'ebbd_plan_caveat{link="gone",direction="in",kind="stale"}', values: 1x5}
    alert_rule_test:
      - {alertname: EbbdPlanRunsOut, eval_time: 1d, exp_alerts: []}
      - alertname: EbbdPlanRunsOut
        eval_time: 4d
        exp_alerts:
          - exp_labels: {link: a, direction: in, bound: expected, severity: info}
            exp_annotations: {summary: "a (in) is expected to run out of capacity in 88 days."}

  - name: EbbdPlanStale
    interval: 1d
    input_series:
      - {series: 'ebbd_plan_timestamp_seconds{instance="stopped"}', values: 0x5}
      - {series: 'ebbd_plan_timestamp_seconds{instance="daily"}', values: 0+86400x5}
    alert_rule_test:
      - {alertname: EbbdPlanStale, eval_time: 2d, exp_alerts: []}
      - alertname: EbbdPlanStale
        eval_time: 4d
        exp_alerts:
          - exp_labels: {instance: stopped, severity: info}
            exp_annotations: {summary: "The capacity plan on stopped is 4d 0h 0m 0s old."}
