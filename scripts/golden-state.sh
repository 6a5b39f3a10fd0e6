#!/bin/bash
# Makes the state files that the tests must always be able to open. Run it only for a format that
# has not been released. It works in a network namespace of its own, so it needs root.
#
#     scripts/golden-state.sh [BINARY]
set -euo pipefail
[ -n "${IN_NAMESPACE:-}" ] || IN_NAMESPACE=1 exec unshare --net "$0" "$@"
ip link set lo up
ebbd=$(realpath "${1:-target/debug/ebbd}")
cd "$(dirname "$0")/../fixtures/state-1"
log=$(mktemp)
trap 'rm "$log"' EXIT
rm -rf links

await() {
    # shellcheck disable=SC2016 # The inner shell expands its arguments.
    timeout 30 sh -c 'until grep -q "$1" "$0"; do sleep 0.1; done' "$log" "$1" || cat "$log"
}

"$ebbd" synth mixed --rate 1Mbit --duration 6s | "$ebbd" run --config golden.toml --state-dir . --listen 127.0.0.1:0 2>"$log" &
await "replay has ended"
kill $!
wait $!

"$ebbd" run --config live.toml --state-dir . --listen 127.0.0.1:0 2>"$log" &
await "capturing"
sleep 2
# Three spells above the flow limit, each of five flows of one frame of 100 bytes.
for _ in 1 2 3; do
    for port in 5001 5002 5003 5004 5005; do
        printf '%58s' '' >"/dev/udp/127.0.0.1/$port"
        sleep 0.02
    done
    sleep 2
done
sleep 2
kill $!
wait $!

rm reservations.redb
ls -l links
