#!/bin/sh
# Backtests every *.csv.gz in a folder under three objectives, and prints the tables of
# docs/accuracy.md: each method over all cases, then the recommendation case by case.
set -eu

if [ $# -lt 1 ] || [ $# -gt 2 ]; then
    echo "usage: $0 TRACE_FOLDER [EBBD]" >&2
    exit 2
fi
ebbd=${2:-ebbd}
command -v jq >/dev/null || { echo "$0 needs jq: apt-get install jq" >&2; exit 1; }
results=$(mktemp)
trap 'rm -f "$results"' EXIT

for trace in "$1"/*.csv.gz; do
    [ -f "$trace" ] || { echo "$1 holds no *.csv.gz trace" >&2; exit 1; }
    for objective in 10ms:1e-3 50ms:1e-2 100ms:1e-3; do
        "$ebbd" backtest "$trace" --slot 1ms --delay "${objective%:*}" --target "${objective#*:}" --json >>"$results"
    done
done

jq --slurp --raw-output '
    def fixed: (. * 100 | round) as $n | "\($n / 100 | floor).\("0\($n % 100)"[-2:])";
    def row: "| \(join(" | ")) |";
    (["method", "cases kept", "cost", "least cost"] | row), "|---|---|---|---|",
    ( [.[].scores | to_entries[]] | group_by(.key)
      | map({
          name: (.[0].key | gsub("_"; " ")),
          cases: length,
          kept: map(select(.value.kept)) | length,
          costs: map(.value.cost // empty),
        })
      | sort_by(-.kept)[]
      | [.name, "\(.kept) of \(.cases)", (.costs | map(log) | add / length | exp | fixed), (.costs | min | fixed)]
      | row ),
    "",
    (["trace", "10 ms, 0.1%", "50 ms, 1%", "100 ms, 0.1%"] | row), "|---|---|---|---|",
    ( map(select(.scores.recommended.cost)) | group_by(.name)[]
      | [.[0].name | rtrimstr(".csv.gz")] + map(.scores.recommended
          | "\(.miss | fixed) at \(.cost | fixed)" as $cell | if .kept then $cell else "**\($cell)**" end)
      | row )
' "$results"
