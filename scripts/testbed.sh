# shellcheck shell=bash
# shellcheck disable=SC2034 # The scripts that source this one read its variables.
# Shared by the experiments on live capture. Moves the script into a network namespace of its own,
# in which what is sent into `far` comes in on `wan`. Needs root.
set -euo pipefail
[ "${IN_TESTBED:-}" ] || IN_TESTBED=1 exec unshare --net "$0" "$@"

ebbd=$(realpath "${1:-target/release/ebbd}")
work=$(mktemp -d)
trap 'jobs -p | xargs -r kill; wait; rm -rf "$work"' EXIT
cd "$work"

veth() {
    ip link add "$1" type veth peer name "$2"
    ip link set "$1" up
    ip link set "$2" up
}

logged() {
    # shellcheck disable=SC2016 # The inner shell expands its arguments.
    timeout 30 sh -c 'until grep -qs "$1" "$0"; do sleep 0.1; done' "$@" || { cat "$1"; exit 1; }
}

# Sets $daemon.
start_ebbd() {
    "$ebbd" run --direction in "$@" 2>ebbd.log &
    daemon=$!
    logged ebbd.log serving
}

# Writes INTERFACE.pcap and INTERFACE.log, and adds to $tcpdumps.
start_tcpdump() {
    tcpdump -i "$1" -Q in -s 192 -B 16384 -Z root -w "$1.pcap" 2>"$1.log" &
    tcpdumps+=($!)
    logged "$1.log" listening
}

stop_tcpdumps() {
    sleep 2
    kill "${tcpdumps[@]}"
    wait "${tcpdumps[@]}"
    tcpdumps=()
}

metric() { curl -sf --noproxy '*' 127.0.0.1:19473/metrics | grep "^$1" | awk '{ print $NF }'; }

# Prints a claim with its verdict; the script's status tells whether all held.
failures=0
check() {
    if awk "BEGIN { exit !($2) }"; then echo "ok:     $1"; else echo "FAILED: $1"; failures=1; fi
}

echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6
ip link set lo up
veth wan far
