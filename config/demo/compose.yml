# ebbd on the demo fixtures, Prometheus and Grafana; see docs/dashboards.md.
#     docker compose -f config/demo/compose.yml up --build
#
# The three share one network namespace, so the files in config/ serve here as they do on a host.
services:
  ebbd:
    build:
      context: ../..
      dockerfile: config/demo/Dockerfile
    command: [run, --config, config/demo/ebbd.toml, --listen, "0.0.0.0:19473"]
    ports:
      - "127.0.0.1:19473:19473"
      - "127.0.0.1:9090:9090"
      - "127.0.0.1:3000:3000"

  prometheus:
    image: prom/prometheus:v2.42.0
    network_mode: service:ebbd
    volumes:
      - ../prometheus:/etc/prometheus:ro

  grafana:
    image: grafana/grafana:13.2.3
    network_mode: service:ebbd
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/ebbd/link.json
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards/ebbd:ro
