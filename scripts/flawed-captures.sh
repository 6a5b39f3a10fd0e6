#!/usr/bin/env bash
# Takes real captures of TCP transfers in the wrong places, and checks ebbd's findings on them.
# Usage: scripts/flawed-captures.sh [EBBD]    Needs root, iperf3, tcpdump and jq; takes 20 s.
#
#   sender: far ── wan ─ br0 ─ shaped (tbf) ── end: receiver
# shellcheck source=scripts/testbed.sh
. "$(dirname "$0")/testbed.sh"

# Moves an interface into a namespace of its own, and sets $host to a process in it.
host_on() {
    unshare --net sleep 60 &
    host=$!
    until [ "$(readlink /proc/$host/ns/net)" != "$(readlink /proc/$$/ns/net)" ]; do sleep 0.1; done
    ip link set "$1" netns $host
    nsenter -t $host -n sh -c "ip link set $1 up && ip address add $2/24 dev $1"
}

# Writes NAME.pcap.
capture() {
    tcpdump "${@:2}" -s 128 -B 16384 -Z root -w "$1.pcap" 2>"$1.log" &
    tcpdumps+=($!)
    logged "$1.log" listening
}

transfer() {
    nsenter -t "$receiver" -n iperf3 --server --one-off --forceflush >server.log &
    server=$!
    logged server.log listening
    nsenter -t "$sender" -n iperf3 --client 192.0.2.2 "$@" >/dev/null
    wait $server
    stop_tcpdumps
    rm server.log
}

analyze() { "$ebbd" analyze "$1.pcap" --capacity 100Mbit --json | jq -r "$2"; }
has() { analyze "$1" "[.findings[] | select(.kind == \"$2\")] | length"; }

veth shaped end
ip link add br0 up type bridge
ip link set wan master br0
ip link set shaped master br0
host_on far 192.0.2.1 && sender=$host
host_on end 192.0.2.2 && receiver=$host

capture any -i any
capture port -i wan
transfer --time 4 --bitrate 5M --length 1400
check "a capture on any has duplicates" "$(has any duplicates) == 1"
check "one on a port has none" "$(has port duplicates) == 0"
bytes='.mean_bytes_per_second * (.last_seconds - .first_seconds) | round'
any=$(analyze any "$bytes") port=$(analyze port "$bytes")
check "they agree on the transfer: $any and $port bytes" "$any > 0.98 * $port && $any < 1.02 * $port"

tc qdisc add dev shaped root tbf rate 10mbit burst 30000 limit 50000
capture behind -i shaped
transfer --time 5 --parallel 3
check "behind tbf: $(analyze behind '.findings[] | select(.kind == "behind_queue").text[:50]')" \
    "$(has behind behind_queue) == 1"
check "the verdict is cannot_tell" "\"$(analyze behind .verdict)\" == \"cannot_tell\""
check "the shaper's drops are no loss of the capture" "$(has behind capture_loss) == 0"
exit $failures
