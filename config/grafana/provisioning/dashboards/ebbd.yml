apiVersion: 1
providers:
  - name: ebbd
    folder: ebbd
    type: file
    options:
      # Copy config/grafana/dashboards here.
      path: /etc/grafana/dashboards/ebbd
