# The capacity of an uplink that carries all links with the same `uplink` label.
#
# The links are taken to be independent, so that their means, variances and effective bandwidths
# add. Links that burst together need more. See docs/fleet.md.
groups:
  - name: ebbd-uplinks
    rules:
      # The objective is the strictest of the links'; a buffer counts as the time that it takes to
      # drain. Change these two rules to give an uplink its own.
      - record: uplink:ebbd_delay_limit_seconds:min
        expr: |
          min by (uplink) (
            ebbd_link_delay_limit_seconds{uplink!=""}
            or ebbd_link_buffer_limit_bytes{uplink!=""} / ebbd_link_capacity_bytes_per_second{uplink!=""}
          )
      - record: uplink:ebbd_target_probability:min
        expr: min by (uplink) (ebbd_link_target_probability{uplink!=""})

      # A link that has vanished still counts for an hour, so that the rest cannot pass for the whole.
      - record: uplink:ebbd_links:count
        expr: count by (uplink) (last_over_time(ebbd_link_ready{uplink!=""}[1h]))

      # The time scales t that every link has measured. All that follows is absent without them.
      - record: uplink_scale:ebbd_scale_seconds:shared
        expr: |
          group by (uplink, scale) (
            count by (uplink, scale) (ebbd_curve_variance_square_bytes{uplink!=""})
            == on (uplink) group_left () uplink:ebbd_links:count
          )
          * on (scale) group_left () max by (scale) (ebbd_grid_scale_seconds)
          unless on (uplink) up{uplink!=""} == 0

      - record: uplink:ebbd_mean_bytes_per_second:sum
        expr: |
          sum by (uplink) (ebbd_link_mean_bytes_per_second{uplink!=""})
          and on (uplink) uplink_scale:ebbd_scale_seconds:shared

      # The bytes in t seconds that are passed as rarely as the target ε allows.
      # Gaussian: mean·t + √(−2·ln ε·variance).
      - record: uplink_scale:ebbd_burst_bytes:target
        labels:
          method: gaussian
        expr: |
          uplink_scale:ebbd_scale_seconds:shared * on (uplink) group_left () uplink:ebbd_mean_bytes_per_second:sum
          + sqrt(
            sum by (uplink, scale) (ebbd_curve_variance_square_bytes{uplink!=""})
            * on (uplink) group_left () (-2 * ln(uplink:ebbd_target_probability:min))
          )

      # The cumulant Λ = θ·t·(effective bandwidth).
      - record: uplink_scale_theta:ebbd_cumulant:sum
        expr: |
          sum by (uplink, scale, theta) (ebbd_curve_effective_bandwidth_bytes_per_second{uplink!=""})
          * on (uplink, scale) group_left () uplink_scale:ebbd_scale_seconds:shared
          * on (theta) group_left () max by (theta) (ebbd_grid_theta_per_byte)
          and (
            count by (uplink, scale, theta) (ebbd_curve_effective_bandwidth_bytes_per_second{uplink!=""})
            == on (uplink) group_left () uplink:ebbd_links:count
          )

      # Many sources: the least (Λ − ln ε)/θ, and at most all the peaks at once.
      - record: uplink_scale:ebbd_burst_bytes:target
        labels:
          method: many_sources
        expr: |
          min by (uplink, scale) (
            (uplink_scale_theta:ebbd_cumulant:sum - on (uplink) group_left () ln(uplink:ebbd_target_probability:min))
            / on (theta) group_left () max by (theta) (ebbd_grid_theta_per_byte)
            or
            sum by (uplink, scale) (ebbd_curve_peak_bytes_per_second{uplink!=""}) * uplink_scale:ebbd_scale_seconds:shared
            and on (uplink, scale) uplink_scale_theta:ebbd_cumulant:sum
          )

      # Each burst must be sent within t + delay; the mean is the least that will do.
      - record: uplink:ebbd_required_capacity_bytes_per_second:independent
        expr: |
          clamp_min(
            max by (uplink, method) (
              uplink_scale:ebbd_burst_bytes:target
              / on (uplink, scale) group_left ()
              (uplink_scale:ebbd_scale_seconds:shared + on (uplink) group_left () uplink:ebbd_delay_limit_seconds:min)
            )
            - on (uplink) group_left () uplink:ebbd_mean_bytes_per_second:sum,
            0
          )
          + on (uplink) group_left () uplink:ebbd_mean_bytes_per_second:sum
