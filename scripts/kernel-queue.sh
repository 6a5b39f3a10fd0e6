#!/bin/bash
# Holds a live ebbd against the kernel's token-bucket shaper, in about four minutes.
#
#     sudo scripts/kernel-queue.sh [BINARY]
#
# A bridge floods what comes in on `wan` to several ports, so that each shaper gets the same packets.
# shellcheck source=testbed.sh
source "$(dirname "$0")/testbed.sh"

# The bucket's tokens hold traffic just as the queue does, so the buffer is the sum of the two.
burst=30000 limit=50000 packet=1000 target=0.001 seconds=120

traffic() {
    "$ebbd" synth on-off --flows 10 --on 50ms --off 450ms --rate 4Mbit --packet-size ${packet}B \
        --duration ${seconds}s --seed "$1" --whole-frames -o sent.pcap
    tcpreplay -i far --timer nano --preload-pcap sent.pcap >/dev/null 2>&1
}

# PORT BYTES_PER_SECOND QUEUE_BYTES
shaper() {
    veth "$1" "$1-out"
    ip link set "$1" master hub
    tc qdisc add dev "$1" root tbf rate "$2bps" burst $burst limit "$3"
}

queue_count() { tc -s -j qdisc show dev "$1" | jq ".[0].$2"; }

loss() { tc -s -j qdisc show dev "$1" | jq '.[0] | .drops / (.drops + .packets)'; }

# The share of time for which more than the limit had gone into a shaper and not come out.
overflow() {
    times() { tcpdump -r "$1.pcap" -nqtt 2>/dev/null | awk -v change="$2" '{ print $1, change }'; }
    sort -n <(times wan $packet) <(times "$1-out" -$packet) | awk -v limit=$limit '
        NR == 1 { first = $1 }
        queue > limit { over += $1 - last }
        { queue += $2; last = $1 }
        END { if (queue != 0) exit 1; print over / (last - first) }'
}

ip link add hub type bridge ageing_time 0 mcast_snooping 0
ip link set wan master hub
ip link set hub up

rates=(4 5 6 8)
for rate in "${rates[@]}"; do
    shaper "at$rate" $((rate * 125000)) $limit
    printf '[[link]]\nname = "at%s"\ninterface = "wan"\ncapacity = "%sMbit"\n' "$rate" "$rate" >>ebbd.toml
done
start_ebbd --config ebbd.toml --buffer $((burst + limit))B --target $target --step 2s --warmup 10s
traffic "${SEED:-1}"
recommended=$(metric 'ebbd_link_required_capacity_bytes_per_second{link="at8",method="recommended"' | cut -d. -f1)
mean=$(metric 'ebbd_link_mean_bytes_per_second{link="at8"' | cut -d. -f1)
sleep 3
for rate in "${rates[@]}"; do
    lost=$(metric "ebbd_link_finite_buffer_lost_bytes_total{link=\"at$rate\"")
    drops=$(queue_count "at$rate" drops)
    claim="at $rate Mbit/s tc dropped $drops packets, and ebbd expected $((${lost%.*} / packet))"
    # ebbd's queue is a fluid, which differs from one of packets by about a packet each time it fills.
    if [ "$drops" -ge 1000 ] || [ "$rate" = "${rates[0]}" ]; then
        check "$claim" "($lost / $packet / $drops - 1) ^ 2 <= 0.05 ^ 2"
    else
        echo "        $claim"
    fi
done

# Each rate gets a real buffer, which shows the loss, and a bottomless one, which shows the overflow.
shaper rec "$recommended" $limit
shaper rec-deep "$recommended" 100000000
shaper twice $((2 * mean)) $limit
shaper twice-deep $((2 * mean)) 100000000
for port in wan rec-deep-out twice-deep-out; do start_tcpdump $port; done
traffic $((${SEED:-1} + 1000))
stop_tcpdumps
over=$(overflow rec-deep)
lost=$(loss rec)
check "at the recommended $((recommended / 125)) kbit/s: overflow $over, loss $lost, target $target" \
    "$over <= $target && $lost <= $target"
over=$(overflow twice-deep)
lost=$(loss twice)
check "at twice the mean, $((2 * mean / 125)) kbit/s: overflow $over, loss $lost, above the target" \
    "$over > $target && $lost > $target"
exit "$failures"
