rule_files: [../rules/planning.yml]
evaluation_interval: 1h

tests:
  - name: the busy hour is a day's highest, and leaves out a lone burst
    interval: 1m
    input_series:
      - {series: 'ebbd_link_required_capacity_bytes_per_second{link="a",method="recommended"}', values: 100x59 400x60 100x80 900x4 100x1500}
      - {series: 'ebbd_link_required_capacity_bytes_per_second{link="a",method="replay"}', values: 999x60}
    promql_expr_test:
      - expr: link:ebbd_busy_hour_bytes_per_second:max1d
        eval_time: 12h
        exp_samples: [{labels: 'link:ebbd_busy_hour_bytes_per_second:max1d{link="a"}', value: 400}]
      - expr: link:ebbd_busy_hour_bytes_per_second:max1d
        eval_time: 28h
        exp_samples: [{labels: 'link:ebbd_busy_hour_bytes_per_second:max1d{link="a"}', value: 100}]

  - name: days until full follow the growth from week to week, and wait for two weeks
    interval: 1h
    input_series:
      # 24 more each day.
      - {series: 'link:ebbd_required_capacity_bytes_per_second:p90_1h{link="growing"}', values: 424+1x336}
      - {series: 'link:ebbd_required_capacity_bytes_per_second:p90_1h{link="weekly"}', values: 100x47 900x119 100x47 900x120}
      - {series: 'link:ebbd_required_capacity_bytes_per_second:p90_1h{link="shrinking"}', values: 900-1x336}
      - {series: 'link:ebbd_required_capacity_bytes_per_second:p90_1h{link="full"}', values: 1100x336}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="growing"}', values: 1000x336}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="weekly"}', values: 1000x336}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="shrinking"}', values: 1000x336}
      - {series: 'ebbd_link_capacity_bytes_per_second{link="full"}', values: 1000x336}
    promql_expr_test:
      - expr: link:ebbd_days_until_full:linear
        eval_time: 8d
        exp_samples: []
      - expr: link:ebbd_days_until_full:linear
        eval_time: 14d
        exp_samples:
          - {labels: 'link:ebbd_days_until_full:linear{link="growing"}', value: 10}
          - {labels: 'link:ebbd_days_until_full:linear{link="weekly"}', value: 365}
          - {labels: 'link:ebbd_days_until_full:linear{link="shrinking"}', value: 365}
          - {labels: 'link:ebbd_days_until_full:linear{link="full"}', value: 0}
