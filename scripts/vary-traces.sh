#!/bin/sh
# Makes three more sets of traces from the *.csv.gz (time,bytes) in a folder, to test the forecast
# on traffic that its constants were not chosen on:
#   reversed  each trace backwards
#   shifted   without its first third, so that the warm-up and the steps fall elsewhere
#   summed    plus the fifth next trace, scaled to the same mean, for as long as both last
set -eu

if [ $# -ne 2 ]; then
    echo "usage: $0 TRACE_FOLDER OUTPUT_FOLDER" >&2
    exit 2
fi
from=$1 to=$2
mkdir -p "$to/reversed" "$to/shifted" "$to/summed"

rows() { gzip -dc "$1" | tail -n +2; }
save() { { echo time,bytes; awk -F, 'NR == 1 { first = $1 } { printf "%.6f,%d\n", $1 - first, $2 }'; } | gzip -1 >"$1"; }
seconds() { rows "$1" | tail -n 1 | cut -d, -f1; }
bytes_until() { rows "$1" | awk -F, -v end="$2" '$1 <= end { sum += $2 } END { printf "%.0f", sum }'; }
scaled_until() { rows "$1" | awk -F, -v end="$2" "\$1 <= end { printf \"%s,%.0f\\n\", \$1, \$2 * $3 }"; }

set -- "$from"/*.csv.gz
[ -f "$1" ] || { echo "$from holds no *.csv.gz trace" >&2; exit 1; }
index=0
for trace; do
    name=${trace##*/} end=$(seconds "$trace")
    rows "$trace" | tac | sed 's/^/-/' | save "$to/reversed/$name"
    rows "$trace" | awk -F, -v end="$end" '$1 >= end / 3' | save "$to/shifted/$name"

    other=$(printf '%s\n' "$@" | sed -n "$(((index + 5) % $# + 1))p")
    end=$(printf '%s\n' "$end" "$(seconds "$other")" | sort -g | head -n 1)
    factor="$(bytes_until "$trace" "$end") / $(bytes_until "$other" "$end")"
    { scaled_until "$trace" "$end" 1; scaled_until "$other" "$end" "$factor"; } | LC_ALL=C sort -t, -k1,1n | save "$to/summed/$name"
    index=$((index + 1))
done
