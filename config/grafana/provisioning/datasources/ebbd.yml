# Leave this file out if Grafana has a Prometheus data source already.
apiVersion: 1
datasources:
  - name: Prometheus for ebbd
    uid: ebbd-prometheus
    type: prometheus
    access: proxy
    url: http://127.0.0.1:9090
    jsonData:
      # Must be Prometheus's scrape_interval.
      timeInterval: 15s
