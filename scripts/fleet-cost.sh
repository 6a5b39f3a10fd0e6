#!/usr/bin/env bash
# What a fleet costs Prometheus and a remote-write store: the figures of docs/fleet.md.
# One daemon replays 50 links, and is scraped under as many names as it takes.
# usage: fleet-cost.sh [LINKS [SECONDS]]      needs prometheus, victoria-metrics, curl and jq
set -euo pipefail
cd "$(dirname "$0")/.."
links=${1:-1000} seconds=${2:-240} per_daemon=50
ebbd=${EBBD:-target/release/ebbd}
daemon=127.0.0.1:29473 prometheus=127.0.0.1:29474 store=127.0.0.1:29475
work=$(mktemp -d)
trap 'kill $(jobs -p); wait; rm -r "$work"' EXIT

"$ebbd" synth mixed --rate 1Mbit --duration 2h -o "$work/traffic.pcap"
for link in $(seq $per_daemon); do
  printf '[[link]]\nname = "port%s"\nreplay = "traffic.pcap"\ncapacity = "10Mbit"\n' "$link"
done >"$work/ebbd.toml"
cat >"$work/prometheus.yml" <<END
global: {scrape_interval: 15s, evaluation_interval: 30s}
rule_files: [$PWD/config/prometheus/rules/*.yml]
remote_write: [{url: "http://$store/api/v1/write"}]
scrape_configs:
  - job_name: ebbd
    static_configs:
END
for copy in $(seq $((links / per_daemon))); do
  echo "      - {targets: ['$daemon'], labels: {instance: tap$copy, uplink: core$copy}}"
done >>"$work/prometheus.yml"

"$ebbd" run --config "$work/ebbd.toml" --listen $daemon --state-dir "$work/state" 2>/dev/null &
victoria-metrics -storageDataPath "$work/store" -httpListenAddr $store -loggerLevel ERROR &
store_process=$!
prometheus --config.file "$work/prometheus.yml" --storage.tsdb.path "$work/data" \
  --web.listen-address $prometheus --log.level error &
prometheus_process=$!
sleep "$seconds"

ask() { curl -fsS --noproxy '*' "http://$1/api/v1/query" --data-urlencode "query=$2" | jq -r '.data.result[0].value[1]'; }
own() { curl -fsS --noproxy '*' "http://$1/metrics" | awk -v name="^$2" '$1 ~ name { sum += $NF } END { print sum }'; }
echo "series scraped: $(ask $prometheus 'sum(scrape_samples_scraped)')"
echo "seconds per scrape: $(ask $prometheus 'quantile(0.5, scrape_duration_seconds)')"
echo "links in the store: $(ask $store 'count(ebbd_link_headroom_bytes_per_second)')"
echo "seconds per evaluation of all rules: $(own $prometheus prometheus_rule_group_last_duration_seconds)"
echo "samples written: $(own $prometheus prometheus_remote_storage_samples_total)"
echo "bytes written: $(own $prometheus prometheus_remote_storage_bytes_total)"
ps -o comm,rss,cputimes,etimes -p $prometheus_process,$store_process

# Compression shows only over hours, so the disk's figure comes from a backfill.
"$ebbd" backfill "$work/traffic.pcap" --capacity 10Mbit --step 15s -o "$work/history.om" 2>/dev/null
promtool tsdb create-blocks-from openmetrics --quiet "$work/history.om" "$work/blocks"
echo "samples in two hours of one link: $(grep -vc '^#' "$work/history.om")"
echo "bytes that they take: $(cat "$work"/blocks/*/chunks/* | wc -c)"
