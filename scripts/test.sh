#!/usr/bin/env bash
# Runs the tests, then lists those that were skipped, which cargo reports as "ok".
# usage: test.sh [ARGUMENT OF cargo test...]
set -euo pipefail

log=$(mktemp)
trap 'rm -f "$log"' EXIT
status=0
cargo test --locked --no-fail-fast "$@" 2>&1 | tee "$log" || status=$?

# One line for each test, with its first reason.
mapfile -t skipped < <(grep -o 'skipped: [^ ]*: .*' "$log" | sort -u -k2,2)
[ ${#skipped[@]} = 0 ] || printf '%s\n' "${skipped[@]}"
awk -v skipped=${#skipped[@]} '
  /^test result:/ { passed += $4; failed += $6 }
  END { printf "%d passed, %d failed, %d skipped\n", passed - skipped, failed, skipped }' "$log"
exit "$status"
