#!/bin/bash
# Fills a link with real calls that ebbd admits, without matches and with them, in 15 minutes.
#
#     cargo build --release --bins --example calls
#     sudo scripts/admit-calls.sh [BINARY]
#
# A queue that shares no code with ebbd judges tcpdump's record of the second half of each run.
# RUNS=matched or RUNS=unmatched makes only that run, and SEED gives other calls.
calls=$(realpath "${CALLS:-$(dirname "${1:-target/release/ebbd}")/examples/calls}")
# shellcheck source=testbed.sh
source "$(dirname "$0")/testbed.sh"

capacity=12500000 buffer=200000 target=0.001 seconds=400

# Prints the utilisation of the second half, and the share of it in which the queue was over the buffer.
judge() {
    tcpdump -r wan.pcap -nqtt udp 2>/dev/null |
        awk -v capacity=$capacity -v buffer=$buffer -v half=$((seconds / 2)) '
        NR == 1 { first = last = $1 }
        {
            gap = $1 > last ? $1 - last : 0
            last += gap
            bytes = $NF + 42
            if (last - first >= half) {
                sent += bytes
                draining = (queue - buffer) / capacity
                if (draining > 0) over += draining < gap ? draining : gap
            }
            queue -= capacity * gap
            queue = (queue > 0 ? queue : 0) + bytes
        }
        END { print sent / capacity / half, over / half }'
}

# No host has this address, so the frames go no further than `wan`.
ip address add 198.18.0.1/24 dev far
ip neighbour add 198.18.0.2 lladdr 02:00:00:00:00:02 dev far

cat >ebbd.toml <<END
interface = "wan"
capacity = "${capacity}B/s"
buffer = "${buffer}B"
profile = { name = "call", peak = "640kbit", on = "312.5ms", off = "325ms" }
END

for run in ${RUNS:-unmatched matched}; do
    "$ebbd" run --config ebbd.toml 2>ebbd.log &
    daemon=$!
    logged ebbd.log serving
    curl -sf --noproxy '*' --retry 60 --retry-delay 1 -o /dev/null 127.0.0.1:19473/-/ready
    start_tcpdump wan
    least=0.80 options=(--seconds "$seconds" --seed "${SEED:-1}")
    [ "$run" = unmatched ] || { least=0.85 && options+=(--matched); }
    # In real time, so that the sender does not wait for the CPU.
    chrt --fifo 1 "$calls" http://127.0.0.1:19473/v1/links/wan/reservations 198.18.0.2 "${options[@]}"
    stop_tcpdumps
    kill "$daemon"
    wait "$daemon"
    grep -q '^0 packets dropped by kernel' wan.log || { cat wan.log; exit 1; }
    read -r utilisation overflow < <(judge)
    check "$run: utilisation $utilisation, overflow $overflow" \
        "$utilisation >= $least && $overflow <= 2 * $target"
done
exit "$failures"
