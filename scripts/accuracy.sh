#!/bin/sh
# Backtests every *.csv.gz (time,bytes) in a folder, and prints the figures of docs/accuracy.md:
# each method over all cases, the recommended capacity case by case, and the expected overflow.
set -eu

if [ $# -lt 1 ] || [ $# -gt 2 ]; then
    echo "usage: $0 TRACE_FOLDER [EBBD]" >&2
    exit 2
fi
ebbd=${2:-ebbd}
command -v jq >/dev/null || { echo "$0 needs jq: apt-get install jq" >&2; exit 1; }
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

backtest() { "$ebbd" backtest "$trace" --slot 1ms --json "$@"; }
warmup() { "$ebbd" analyze "$trace" --to 30s --slot 1ms --json "$@"; }

for trace in "$1"/*.csv.gz; do
    [ -f "$trace" ] || { echo "$1 holds no *.csv.gz trace" >&2; exit 1; }
    for objective in 10ms:1e-3 50ms:1e-2 100ms:1e-3; do
        backtest --delay "${objective%:*}" --target "${objective#*:}" >>"$work/capacity"
    done
    for delay in 10ms 50ms; do
        warmup --delay "$delay" --target 1e-2 >"$work/warmup"
        for factor in 0.85 1 1.25; do
            capacity=$(jq ".required_bytes_per_second.replay * $factor" "$work/warmup")B/s
            warmup --delay "$delay" --capacity "$capacity" >"$work/case"
            backtest --delay "$delay" --capacity "$capacity" >>"$work/case"
            jq --slurp '.[1] + {warmup: .[0].overflow_probability.replay}' "$work/case" >>"$work/overflow"
        done
    done
done

# shellcheck disable=SC2016 # $n is jq's.
fixed='def fixed: (. * 100 | round) as $n | "\($n / 100 | floor).\("0\($n % 100)"[-2:])";'

jq --slurp --raw-output "$fixed"'
    def row: "| \(join(" | ")) |";
    (["method", "cases kept", "cost"] | row), "|---|---|---|",
    ( [.[].scores | to_entries[]] | group_by(.key)
      | map({
          name: (.[0].key | gsub("_"; " ")),
          cases: length,
          kept: map(select(.value.kept)) | length,
          costs: map(.value.cost // empty),
        })
      | sort_by(-.kept)[]
      | [.name, "\(.kept) of \(.cases)", (.costs | map(log) | add / length | exp | fixed)]
      | row ),
    "",
    (["trace", "10 ms, 0.1%", "50 ms, 1%", "100 ms, 0.1%"] | row), "|---|---|---|---|",
    ( map(select(.scores.recommended.cost)) | group_by(.name)[]
      | [.[0].name | rtrimstr(".csv.gz")] + map(.scores.recommended
          | "\(.miss | fixed) at \(.cost | fixed)" as $cell | if .kept then $cell else "**\($cell)**" end)
      | row )
' "$work/capacity"

# The loss is compared with that of repeating the overflow of the last 30 steps, warm-up included.
jq --slurp --raw-output "$fixed"'
    def loss($stated; $share): ([[$stated, 1e-6] | max, 1 - 1e-6] | min) as $p
        | -$share * ($p | log) - (1 - $share) * (1 - $p | log);
    def losses: (.steps | map(select(.realised_overflow))) as $steps
        | ([.warmup, .warmup, .warmup] + ($steps | map(.realised_overflow))) as $shares
        | range($steps | length) as $i | $shares[$i + 3] as $share
        | {
            model: loss($steps[$i].expected_overflow; $share),
            past: loss($shares[:$i + 3][-30:] | add / length; $share),
          };
    (map(losses) | (map(.model) | add) / (map(.past) | add)) as $loss
    | map(.at_capacity | select(.realised_overflow >= 1e-3) | .expected_overflow / .realised_overflow)
    | "", "expected overflow: \(map(select(0.5 <= . and . <= 2)) | length) of \(length) cases honest, loss \($loss | fixed)"
' "$work/overflow"
