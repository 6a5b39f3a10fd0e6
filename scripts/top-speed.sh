#!/bin/bash
# Sends small packets as fast as tcpreplay can, to tcpdump and then to ebbd with the same buffer.
#
#     sudo scripts/top-speed.sh [BINARY]
# shellcheck source=testbed.sh
source "$(dirname "$0")/testbed.sh"

packets=4000000
"$ebbd" synth poisson --packets 100000 --packet-size 64B --whole-frames -o sent.pcap

send() { tcpreplay -i far --topspeed --preload-pcap --loop $((packets / 100000)) sent.pcap 2>&1 | grep -E '^(Actual|Rated)'; }

usage() {
    awk '{ printf "%.2f s of processor time, ", ($14 + $15) / 100 }' "/proc/$1/stat"
    awk '/VmHWM/ { printf "at most %.0f MiB of memory\n", $2 / 1024 }' "/proc/$1/status"
}

ln -s /dev/null wan.pcap
start_tcpdump wan
send
echo "tcpdump: $(usage "${tcpdumps[0]}")"
stop_tcpdumps
by_tcpdump=$(awk '/dropped by kernel/ { print $1 }' wan.log)

start_ebbd --interface wan --capacity 1Gbit --warmup 10s
send
sleep 2
echo "ebbd: $(usage "$daemon")"
seen=$(metric ebbd_link_packets_total) dropped=$(metric ebbd_capture_dropped_packets_total)
check "of $packets packets ebbd counted $seen and dropped $dropped; tcpdump dropped $by_tcpdump" \
    "$seen + $dropped == $packets && ($dropped == 0 || $by_tcpdump > 0)"
exit "$failures"
