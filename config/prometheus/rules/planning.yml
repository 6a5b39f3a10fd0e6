# Busy-hour capacity, and the days until it reaches the link's. See docs/alerts.md.
groups:
  - name: ebbd-planning
    # These read days of samples. Keep this under 5m, after which Prometheus takes a series for gone.
    interval: 2m
    rules:
      # One lone burst stays in the forecasts for a window, a twelfth of an hour, and so is left out.
      - record: link:ebbd_required_capacity_bytes_per_second:p90_1h
        expr: |
          max without (method) (
            quantile_over_time(0.9, ebbd_link_required_capacity_bytes_per_second{method="recommended"}[1h])
          )

      - record: link:ebbd_busy_hour_bytes_per_second:max1d
        expr: max_over_time(link:ebbd_required_capacity_bytes_per_second:p90_1h[1d])

      - record: link:ebbd_busy_hour_bytes_per_second:max7d
        expr: max_over_time(link:ebbd_required_capacity_bytes_per_second:p90_1h[7d])

      # One whole week against the one before, so that neither nights nor weekends make a trend.
      - record: link:ebbd_busy_hour_bytes_per_second:growth1d
        expr: |
          (link:ebbd_busy_hour_bytes_per_second:max7d - link:ebbd_busy_hour_bytes_per_second:max7d offset 7d) / 7
          and link:ebbd_busy_hour_bytes_per_second:max1d offset 13d

      # 0 if it is full already; 365 stands for a year or more; absent until the growth is known, after two weeks.
      - record: link:ebbd_days_until_full:linear
        expr: |
          0 * (link:ebbd_busy_hour_bytes_per_second:max7d >= ebbd_link_capacity_bytes_per_second)
          and link:ebbd_busy_hour_bytes_per_second:growth1d
          or clamp_max(
            (ebbd_link_capacity_bytes_per_second - link:ebbd_busy_hour_bytes_per_second:max7d)
            / clamp_min(link:ebbd_busy_hour_bytes_per_second:growth1d, 0),
            365
          )
