#!/usr/bin/env bash
# A sender, a bridge and a receiver. Run it under `unshare --net --mount`.
# usage: testbed.sh transfer CAPTURE                  TCP and 2 Mbit/s of UDP, before a 10 Mbit/s tbf
#        testbed.sh shape CAPTURE INPUT LINE PACKETS  INPUT replayed, behind the tc LINE on eth0
set -euo pipefail
capture=$2

mount -t tmpfs none /run
echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6 || true
ip link add name switch up type bridge mcast_snooping 0
plug() {
  ip netns add "$1"
  ip link add name "$2" up master switch type veth peer name port netns "$1"
  ip -n "$1" address add "$3/24" dev port
  ip -n "$1" link set port gso_max_segs 1 up
}
plug sender ingress 10.9.0.1
plug receiver eth0 10.9.0.2

# Starts tcpdump with these arguments, and returns once it listens.
listen() {
  timeout 60 tcpdump -Z root -U -s 96 -B 16384 -w "$capture" "$@" 2>/run/tcpdump.log &
  tcpdump=$!
  timeout 30 bash -c 'until grep -qs listening /run/tcpdump.log; do sleep 0.05; done'
}

if [ "$1" = transfer ]; then
  tc qdisc add dev eth0 root tbf rate 10mbit burst 30000 limit 50000
  for port in 5201 5202; do
    timeout 60 ip netns exec receiver iperf3 --server --one-off --port $port >/dev/null &
  done
  timeout 30 bash -c 'until ip netns exec receiver ss -ltn | grep -c :520 | grep -q 2; do sleep 0.05; done'
  listen -i ingress --immediate-mode
  client=(timeout 60 ip netns exec sender iperf3 --client 10.9.0.2 --time 5)
  "${client[@]}" --port 5202 --udp --bitrate 2M &
  udp=$!
  "${client[@]}" --port 5201
  wait $udp
  kill $tcpdump
  wait
else
  bash -c "$4"
  listen -i eth0 -c "$5" udp
  timeout 60 ip netns exec sender tcpreplay --quiet --timer=nano -i port "$3"
  wait $tcpdump
fi
