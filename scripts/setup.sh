#!/usr/bin/env bash
# Installs the Debian packages that are missing for a build, or for the tests, lints or benchmarks too.
# usage: setup.sh build|test|exports|lint|bench
set -euo pipefail

declare -A wanted=(
  [build-essential]="a C compiler, for the decompressors"
  [pkg-config]="finds libpcap"
  [libpcap-dev]="libpcap's headers"
)
if [ "${1:-build}" = test ]; then
  wanted+=(
    [prometheus]="scrapes the daemon, and checks its metrics and rules"
    [tshark]="an independent reader of captures"
    [rrdtool]="an independent 95th percentile"
    [openssl]="makes a certificate for Prometheus"
    [tcpdump]="an independent live capture"
    [tcpreplay]="sends packets inside network namespaces"
    [socat]="holds a tun device open, and is a TLS proxy"
    [iproute2]="makes the network namespaces"
    [iperf3]="real TCP inside network namespaces"
    [openssl]="makes the certificate of a TLS proxy"
    [chromium]="opens the report"
    [time]="measures peak memory"
  )
fi
if [ "${1:-build}" = exports ]; then
  for package in curl iperf3 iproute2 jq mrtg nfdump prometheus rrdtool sqlite3 sysstat tshark vnstat; do
    wanted[$package]="for scripts/check-exports.sh"
  done
fi
if [ "${1:-build}" = lint ]; then
  wanted+=([shellcheck]="checks the scripts")
fi
if [ "${1:-build}" = bench ]; then
  wanted+=(
    [libtrace-tools]="tracestats, to compare with"
    [tcpstat]="to compare with"
    [wireshark-common]="capinfos, to compare with"
    [time]="measures CPU time and peak memory"
  )
fi

if ! command -v cargo >/dev/null; then
  echo "ebbd needs Rust 1.95 or later: install it with rustup, then run this again." >&2
  exit 1
fi
if ! command -v apt-get >/dev/null; then
  echo "No apt-get here. If the build fails, install your system's equivalents of: ${!wanted[*]}"
  exit 0
fi

missing=()
for package in "${!wanted[@]}"; do
  if [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" != installed ]; then
    echo "Installing $package: ${wanted[$package]}"
    missing+=("$package")
  fi
done
[ ${#missing[@]} -gt 0 ] || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
[ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")
"${apt[@]}" update
"${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
