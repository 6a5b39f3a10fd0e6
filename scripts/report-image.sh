#!/bin/sh
# Remakes docs/images/report.png, the top of the report on the demo fixture.
# Needs Chromium. EBBD and CHROMIUM name other programs than those on the PATH.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"${EBBD:-ebbd}" analyze fixtures/demo.pcap.xz --link office-uplink --capacity 10Mbit --html > "$work/report.html"

# Chromium will not start its sandbox as root.
if [ "$(id -u)" = 0 ]; then set -- --no-sandbox; else set --; fi
"${CHROMIUM:-chromium}" "$@" --headless --disable-gpu --disable-quic --no-first-run \
    --disable-background-networking --disable-component-update --disable-sync \
    --host-resolver-rules='MAP * ~NOTFOUND' --user-data-dir="$work/profile" \
    --hide-scrollbars --window-size=1100,1060 --force-device-scale-factor=1.5 \
    --screenshot="$PWD/docs/images/report.png" "file://$work/report.html"
