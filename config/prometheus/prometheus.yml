# Scrapes one ebbd on this machine, and loads its rules:
#     prometheus --config.file=config/prometheus/prometheus.yml

global:
  # ebbd forecasts every 10 s from the last 5 minutes, so up to a minute loses little.
  scrape_interval: 15s
  evaluation_interval: 30s

rule_files:
  - rules/*.yml

scrape_configs:
  # The alert EbbdDaemonDown goes by this name.
  - job_name: ebbd
    static_configs:
      - targets: ["127.0.0.1:19473"]
        # Links with the same uplink label are sized together; see docs/fleet.md.
        labels:
          uplink: example
