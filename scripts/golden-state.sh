#!/bin/bash
# Makes the state file that the tests must always be able to open. Run it only for a format that
# has not been released.
#
#     scripts/golden-state.sh [BINARY]
set -euo pipefail
ebbd=$(realpath "${1:-target/debug/ebbd}")
cd "$(dirname "$0")/../fixtures/state-1"
log=$(mktemp)
trap 'rm "$log"' EXIT
rm -rf links
"$ebbd" synth mixed --rate 1Mbit --duration 6s | "$ebbd" run --config ebbd.toml --state-dir . --listen 127.0.0.1:0 2>"$log" &
timeout 30 sh -c 'until grep -q "replay has ended" "$0"; do sleep 0.1; done' "$log" || cat "$log"
kill $!
wait $!
ls -l links/golden.state
