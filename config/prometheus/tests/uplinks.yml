rule_files: [../rules/uplinks.yml]

tests:
  # Only "whole" and "buffered" may have a figure: in each of the others, a link is unknown.
  - name: the rules follow their formulas, and give nothing for a part of an uplink
    interval: 1m
    input_series:
      - {series: 'ebbd_grid_scale_seconds{scale="1"}', values: 1x10}
      - {series: 'ebbd_grid_theta_per_byte{theta="1e-1"}', values: 0.1x10}
      - {series: 'ebbd_grid_theta_per_byte{theta="1e0"}', values: 1x10}
      - {series: 'ebbd_link_ready{uplink="whole",link="a"}', values: 1x10}
      - {series: 'ebbd_link_mean_bytes_per_second{uplink="whole",link="a"}', values: 10x10}
      - {series: 'ebbd_link_target_probability{uplink="whole",link="a"}', values: 0.001x10}
      - {series: 'ebbd_link_delay_limit_seconds{uplink="whole",link="a"}', values: 1x10}
      - {series: 'ebbd_curve_variance_square_bytes{uplink="whole",link="a",scale="1"}', values: 900x10}
      - {series: 'ebbd_curve_peak_bytes_per_second{uplink="whole",link="a",scale="1"}', values: 100x10}
      - {series: 'ebbd_curve_effective_bandwidth_bytes_per_second{uplink="whole",link="a",scale="1",theta="1e-1"}', values: 50x10}
      - {series: 'ebbd_curve_effective_bandwidth_bytes_per_second{uplink="whole",link="a",scale="1",theta="1e0"}', values: 90x10}
      - {series: 'ebbd_link_ready{uplink="whole",link="b"}', values: 1x10}
      - {series: 'ebbd_link_mean_bytes_per_second{uplink="whole",link="b"}', values: 20x10}
      - {series: 'ebbd_link_target_probability{uplink="whole",link="b"}', values: 0.01x10}
      - {series: 'ebbd_link_delay_limit_seconds{uplink="whole",link="b"}', values: 5x10}
      - {series: 'ebbd_curve_variance_square_bytes{uplink="whole",link="b",scale="1"}', values: 1600x10}
      - {series: 'ebbd_curve_peak_bytes_per_second{uplink="whole",link="b",scale="1"}', values: 200x10}
      - {series: 'ebbd_curve_effective_bandwidth_bytes_per_second{uplink="whole",link="b",scale="1",theta="1e-1"}', values: 70x10}
      - {series: 'ebbd_curve_effective_bandwidth_bytes_per_second{uplink="whole",link="b",scale="1",theta="1e0"}', values: 190x10}
      # So smooth that its mean is enough.
      - {series: 'ebbd_link_ready{uplink="buffered",link="a"}', values: 1x10}
      - {series: 'ebbd_link_mean_bytes_per_second{uplink="buffered",link="a"}', values: 10x10}
      - {series: 'ebbd_link_target_probability{uplink="buffered",link="a"}', values: 0.001x10}
      - {series: 'ebbd_link_buffer_limit_bytes{uplink="buffered",link="a"}', values: 50x10}
      - {series: 'ebbd_link_capacity_bytes_per_second{uplink="buffered",link="a"}', values: 100x10}
      - {series: 'ebbd_curve_variance_square_bytes{uplink="buffered",link="a",scale="1"}', values: 0x10}
      - {series: 'ebbd_curve_peak_bytes_per_second{uplink="buffered",link="a",scale="1"}', values: 10x10}
      - {series: 'ebbd_curve_effective_bandwidth_bytes_per_second{uplink="buffered",link="a",scale="1",theta="1e-1"}', values: 10x10}
      - {series: 'ebbd_curve_effective_bandwidth_bytes_per_second{uplink="buffered",link="a",scale="1",theta="1e0"}', values: 10x10}
      - {series: 'ebbd_link_ready{uplink="unready",link="a"}', values: 1x10}
      - {series: 'ebbd_link_mean_bytes_per_second{uplink="unready",link="a"}', values: 10x10}
      - {series: 'ebbd_link_target_probability{uplink="unready",link="a"}', values: 0.001x10}
      - {series: 'ebbd_link_delay_limit_seconds{uplink="unready",link="a"}', values: 1x10}
      - {series: 'ebbd_curve_variance_square_bytes{uplink="unready",link="a",scale="1"}', values: 900x10}
      - {series: 'ebbd_link_ready{uplink="vanished",link="a"}', values: 1x10}
      - {series: 'ebbd_link_mean_bytes_per_second{uplink="vanished",link="a"}', values: 10x10}
      - {series: 'ebbd_link_target_probability{uplink="vanished",link="a"}', values: 0.001x10}
      - {series: 'ebbd_link_delay_limit_seconds{uplink="vanished",link="a"}', values: 1x10}
      - {series: 'ebbd_curve_variance_square_bytes{uplink="vanished",link="a",scale="1"}', values: 900x10}
      - {series: 'ebbd_link_ready{uplink="unscraped",link="a"}', values: 1x10}
      - {series: 'ebbd_link_mean_bytes_per_second{uplink="unscraped",link="a"}', values: 10x10}
      - {series: 'ebbd_link_target_probability{uplink="unscraped",link="a"}', values: 0.001x10}
      - {series: 'ebbd_link_delay_limit_seconds{uplink="unscraped",link="a"}', values: 1x10}
      - {series: 'ebbd_curve_variance_square_bytes{uplink="unscraped",link="a",scale="1"}', values: 900x10}
      - {series: 'ebbd_link_ready{uplink="unready",link="b"}', values: 0x10}
      - {series: 'ebbd_link_ready{uplink="vanished",link="b"}', values: 1 stale}
      - {series: 'up{uplink="unscraped"}', values: 0x10}
    promql_expr_test:
      - expr: round(uplink:ebbd_required_capacity_bytes_per_second:independent)
        eval_time: 10m
        exp_samples:
          # (30 + √(2 · ln 1000 · 2500)) / 2
          - {labels: '{uplink="whole",method="gaussian"}', value: 108}
          # (120 + ln 1000 / 0.1) / 2
          - {labels: '{uplink="whole",method="many_sources"}', value: 95}
          - {labels: '{uplink="buffered",method="gaussian"}', value: 10}
          - {labels: '{uplink="buffered",method="many_sources"}', value: 10}
