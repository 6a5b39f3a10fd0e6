#!/usr/bin/env bash
# Has the real tools export traffic of a known total, and checks that ebbd reads that total back.
# It runs in a network namespace of its own, and takes about a minute.
# usage: check-exports.sh EBBD
set -euo pipefail
ebbd=$(realpath "$1")
[ "${2:-}" = inside ] || exec unshare --map-root-user --net "$0" "$ebbd" inside
export LC_ALL=C TZ=UTC
ip link set lo up
folder=$(mktemp -d)
trap 'jobs -p | xargs -r kill; rm -rf "$folder"' EXIT
cd "$folder"
failures=0

# usage: TOOL | check NAME BYTES TOLERANCE [FLAG...]
check() {
  local name=$1 expected=$2 tolerance=$3 bytes verdict=ok
  shift 3
  bytes=$("$ebbd" analyze - --json "$@" | jq .bytes) || bytes=0
  jq -en "(${bytes:-0} / $expected - 1 | fabs) <= $tolerance" >/dev/null || verdict=WRONG
  [ $verdict = ok ] || failures=$((failures + 1))
  printf '%-6s %-36s %14s of %s bytes\n' $verdict "$name" "$bytes" "$expected"
}
shopt -s lastpipe

# Twelve hours of polls: the time, and the counters in and out.
start=1742169600 rx=0 tx=0
for poll in $(seq 0 144); do
  echo "$((start + 300 * poll)) $rx $tx"
  total=$((rx + tx)) rx=$((rx + 300000 * (1000 + poll * 7919 % 500))) tx=$((tx + 60000000))
done >polls
end=$((start + 43200))

rrdtool create link.rrd --start $((start - 1)) --step 300 DS:in:COUNTER:600:0:U DS:out:COUNTER:600:0:U RRA:AVERAGE:0.5:1:600
tr ' ' : <polls | xargs rrdtool update link.rrd
period=(--start "$start" --end "$end")
lines=(DEF:rx=link.rrd:in:AVERAGE DEF:tx=link.rrd:out:AVERAGE)
rrdtool fetch link.rrd AVERAGE "${period[@]}" | check "rrdtool fetch" "$total" 0 --unit B/s
for form in --maxrows=400 --showtime --enumds --json; do
  rrdtool xport $form "${period[@]}" "${lines[@]}" XPORT:rx:in XPORT:tx:out | check "rrdtool xport $form" "$total" 0 --unit B/s
done
for form in CSV TSV SSV JSONTIME; do
  rrdtool graph - -a $form "${period[@]}" "${lines[@]}" LINE:rx#000000:in LINE:tx#000000:out | check "rrdtool graph -a $form" "$total" 0 --unit B/s
done

while read -r time rx tx; do
  rateup "$folder/" link "$time" -Z u "$rx" "$tx" 125000000 >/dev/null 2>&1
done <polls
check "MRTG" "$total" 0.001 <link.log

printf 'DatabaseDir "%s"\nUseUTC 1\n' "$folder" >vnstat.conf
vnstatd --config vnstat.conf --initdb
vnstat --config vnstat.conf --add -i lo >/dev/null
awk 'NR > 1 { printf "INSERT INTO fiveminute (interface, date, rx, tx) VALUES (1, datetime(%d, \"unixepoch\"), %.0f, %.0f);\n", time, $2 - rx, $3 - tx }
  { time = $1; rx = $2; tx = $3 }' polls | tr '"' "'" | sqlite3 vnstat.db
vnstat --config vnstat.conf --json | check "vnstat --json" "$total" 0
vnstat --config vnstat.conf --json f | check "vnstat --json f" "$total" 0

{
  awk '{ print "node_network_receive_bytes_total{device=\"eth0\"}", $2, $1 }' polls
  awk '{ print "node_network_transmit_bytes_total{device=\"eth0\"}", $3, $1 }' polls
  echo "# EOF"
} >polls.om
promtool tsdb create-blocks-from openmetrics polls.om data >/dev/null
prometheus --config.file=/dev/null --storage.tsdb.path=data --storage.tsdb.retention.time=100y --web.listen-address=127.0.0.1:9090 2>/dev/null &
query() {
  curl -sf --retry 30 --retry-all-errors --retry-delay 1 --noproxy '*' 127.0.0.1:9090/api/v1/query_range \
    --data-urlencode "query=$1" -d "start=$2" -d "end=$end" -d "step=$3"
}
query '{device="eth0"}' $start 300 | check "Prometheus, counters" "$total" 0
query '{device="eth0"}' $start 60 | check "Prometheus, counters at a finer step" "$total" 0.01
query 'irate(node_network_receive_bytes_total[10m])' $((start + 300)) 300 | check "Prometheus, a rate" "$(tail -n 1 polls | cut -d ' ' -f 2)" 0 --unit B/s
promtool query range -o json --start $start --end $end --step 5m http://127.0.0.1:9090 '{device="eth0"}' | check "promtool" "$total" 0

"$ebbd" synth on-off --flows 4 --rate 100kbit --on 1s --off 1s --duration 130.6s -o link.pcap 2>/dev/null
read -r frames bytes < <(capinfos -TrMcd link.pcap | cut -f 2-)
for form in "r 1" "r 0.1" "a 1" "ad 1" "ud 0.5" "adoy 10" "r 1,BYTES()udp" "r 1,SUM(frame.len)frame.len"; do
  tshark -r link.pcap -q -t "${form% *}" -z "io,stat,${form#* }" 2>/dev/null | check "tshark $form" "$bytes" 0
done
mkdir flows
nfpcapd -r link.pcap -w flows -e 60,30 >/dev/null 2>&1
for form in "-o csv" "-o json" "-o line" "-o long" "-o extended" "-N -o line" "-b"; do
  # shellcheck disable=SC2086 # a flag and its value
  nfdump -R flows $form | check "nfdump $form" $((bytes - 14 * frames)) 0
done

/usr/lib/sysstat/sadc 1 600 activity &
sampler=$!
iperf3 --server >/dev/null 2>&1 &
sleep 2
sent() { awk '$1 == "lo:" { print $2 }' /proc/net/dev; }
before=$(sent)
for form in "-P 1" "-P 4" "-u" "-R"; do
  # shellcheck disable=SC2086 # a flag and its value
  iperf3 --client 127.0.0.1 --bitrate 8M --time 2 --interval 0.1 --json $form >iperf3.json
  total=$(jq '[.intervals[].streams[].bytes] | add' iperf3.json)
  check "iperf3 $form" "$total" 0 <iperf3.json
done
total=$((2 * ($(sent) - before)))
sleep 2
kill $sampler
# The same file goes on after a restart.
/usr/lib/sysstat/sadc activity
/usr/lib/sysstat/sadc 1 3 activity
# sysstat rounds its times to the second.
for form in -d -dU -dt -j; do
  sadf $form activity -- -n DEV,EDEV | check "sadf $form" "$total" 0.05 --series lo
done
sar -f activity -n DEV | check "sar" "$total" 0.05 --series lo
sar -f activity -n DEV -h | check "sar -h" "$total" 0.05 --series lo

exit $((failures > 0))
