#!/bin/bash
# shellcheck disable=SC2016 # Commands in single quotes are expanded by the shell inside the container.
# Takes the package through its life under a real systemd, in a container with no network.
#
#     sudo packaging/test-systemd.sh PACKAGE.deb ROOT [OLD.deb]
#
# With OLD.deb, the package of an earlier release, it also tests the upgrade from that.
# ROOT is a folder for a minimal Debian 12, which the first run makes in a few minutes and later
# runs reuse. Needs debootstrap, lintian and cgroup v2. Nothing is installed on this machine.
set -euo pipefail
package=$(realpath "${1:?give the package, and a folder for the container}")
root=$(realpath -m "${2:?give a folder for the container}")
old=${3:+$(realpath "$3")}
tools=$root.tools

prepare() {
    if [ ! -x "$root/sbin/init" ]; then
        # shellcheck disable=SC2016
        mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Release: bookworm' | sed -n 1p)
        debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,libpcap0.8,iproute2,curl \
            bookworm "$root" ${mirror:+"$mirror"}
    fi
    # Unpacked, since installing them might upgrade this machine's own systemd.
    if [ ! -x "$tools/usr/bin/systemd-nspawn" ]; then
        mkdir -p "$tools"
        (cd "$tools" && apt-get download systemd-container libsystemd-shared && for deb in *.deb; do dpkg -x "$deb" .; done)
    fi
    cp "$package" "$root/root/ebbd.deb"
    cp "${old:-$package}" "$root/root/old.deb"
}

boot() {
    cgroup=$(findmnt -nt cgroup2 -o TARGET | sed -n 1p)/ebbd-test-$$
    mkdir "$cgroup"
    trap halt EXIT
    (
        echo $BASHPID >"$cgroup/cgroup.procs"
        export SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1
        LD_LIBRARY_PATH=$(echo "$tools"/usr/lib/*/systemd)
        export LD_LIBRARY_PATH
        # shellcheck disable=SC2016
        exec unshare -m -C -n -p -f --kill-child --mount-proc --propagation private sh -c '
            mount -t tmpfs tmpfs /run && mount -t cgroup2 cgroup2 /sys/fs/cgroup &&
            exec "$0/usr/bin/systemd-nspawn" -D "$1" --boot --private-network --register=no --keep-unit \
                --link-journal=no --resolv-conf=off --console=passive' "$tools" "$root"
    ) >"$tools/boot.log" 2>&1 &
    container=$!
    within 30 find_init
    within 60 inside 'systemctl is-system-running | grep -qE "running|degraded"'
}

find_init() { init=$(pgrep -x systemd -P "$(pgrep -P "$container")"); }

halt() {
    [ $? = 0 ] || { cat "$tools/boot.log"; inside 'journalctl -b -u ebbd -n 40 --no-pager' || true; }
    kill -s RTMIN+4 "${init:-}" 2>/dev/null || kill -KILL "$container" || true
    wait
    find "$cgroup" -depth -type d -exec rmdir {} +
}

inside() { nsenter -t "${init:?}" -a env -i PATH=/usr/sbin:/usr/bin bash -ec "$1"; }

within() {
    local deadline=$((SECONDS + $1))
    until "${@:2}" >/dev/null 2>&1; do
        [ $SECONDS -lt $deadline ] || { echo "FAILED: not within $1 s: ${*:2}"; exit 1; }
        sleep 0.2
    done
}

metric() { inside 'curl -sf 127.0.0.1:19473/metrics' | awk -v name="$1" '$1 == name || index($1, name "{") == 1 { if (!seen++) print $2 }'; }
is() { [ "$(metric "$1")" = "$2" ]; }
at_least() { awk -v value="$(metric "$1")" -v least="$2" 'BEGIN { exit !(value != "" && value >= least) }'; }
restarts() { [ "$(inside 'systemctl show -P NRestarts ebbd; systemctl is-active ebbd' | xargs)" = "$1 active" ]; }

echo "== passes lintian"
lintian --fail-on error "$package"

prepare
boot

echo "== installs"
inside 'dpkg -P ebbd 2>/dev/null; apt-get install -qy /root/ebbd.deb >/dev/null
    test -s /usr/share/man/man1/ebbd.1.gz; test -s /usr/share/bash-completion/completions/ebbd
    ebbd check-config /usr/share/ebbd/config/demo/ebbd.toml
    test -s "$(systemctl show -P Documentation ebbd | grep -oP "file:\K[^ \"]+")"
    systemctl is-enabled ebbd; systemd-analyze verify --man=no --recursive-errors=no ebbd.service'

echo "== analyzes, plans and replays, as a user and away from the source"
inside 'cd /tmp; user() { setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }
    demo=/usr/share/ebbd/fixtures/demo.pcap.xz
    user ebbd analyze $demo --capacity 10Mbit --json | grep -q "\"verdict\": *\"too_little"
    (echo time,bytes; seq -f %.0f,1000000 1750000000 3600 1753000000) | user ebbd plan - --json | grep -q required_bytes
    user timeout 20 ebbd run --replay $demo --speed max --listen 127.0.0.1:19474 2>/dev/null &
    curl -sf --retry 20 --retry-delay 1 --retry-all-errors 127.0.0.1:19474/-/ready
    wait'

echo "== starts, without root and with CAP_NET_RAW alone"
inside 'echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6
    ip link add wan type veth peer name far; ip link set far up; ip link set wan up
    ip address add 192.0.2.1/24 dev wan; ip neighbour add 192.0.2.2 lladdr 02:00:00:00:00:02 dev wan
    printf "[[link]]\ninterface = \"wan\"\ncapacity = \"100Mbit\"\n" >/etc/ebbd/ebbd.toml
    systemctl start ebbd
    status=/proc/$(systemctl show -P MainPID ebbd)/status
    grep -P "^Uid:\t[1-9]" "$status"; grep -P "^CapEff:\t0+2000$" "$status"'

echo "== captures"
within 10 is ebbd_capture_up 1
inside 'for _ in {1..500}; do echo hello >/dev/udp/192.0.2.2/9; done'
within 10 is ebbd_link_packets_total 500
within 60 is ebbd_link_ready 1
inside 'ebbd status'

echo "== reloads, keeping its history, and refuses a faulty file"
inside 'sed -i s/100Mbit/80Mbit/ /etc/ebbd/ebbd.toml; systemctl reload ebbd'
within 10 is ebbd_link_capacity_bytes_per_second 10000000
is ebbd_link_ready 1
is ebbd_link_packets_total 500
inside 'sed -i s/80Mbit/80/ /etc/ebbd/ebbd.toml
    if systemctl reload ebbd; then exit 1; fi
    sed -i s/80/80Mbit/ /etc/ebbd/ebbd.toml'
within 10 inside 'journalctl -b -u ebbd -p err | grep "the reload has failed"'
inside 'journalctl -b -u ebbd -p info..info | grep "reloaded the configuration"'
is ebbd_link_ready 1

echo "== comes back ready after kill -9"
inside 'kill -9 "$(systemctl show -P MainPID ebbd)"'
within 15 restarts 1
is ebbd_link_ready 1
at_least ebbd_link_history_seconds 30

echo "== is restarted by the watchdog when it hangs"
inside 'kill -STOP "$(systemctl show -P MainPID ebbd)"'
within 60 restarts 2
inside 'journalctl -b -u ebbd | grep "Watchdog timeout"'
is ebbd_link_ready 1

echo "== takes its token from a credential, which a reload replaces"
inside 'echo sesame >/root/token; chmod 600 /root/token; mkdir -p /run/systemd/system/ebbd.service.d
    printf "[Service]\nLoadCredential=token:/root/token\n" >/run/systemd/system/ebbd.service.d/token.conf
    systemctl daemon-reload; systemctl restart ebbd
    release() { curl -so /dev/null -w "%{http_code}" -X DELETE "$@" 127.0.0.1:19473/v1/links/wan/reservations/a; }
    test "$(release)" = 401; test "$(release -H "Authorization: Bearer sesame")" = 204
    echo simsim >/root/token; systemctl reload ebbd
    test "$(release -H "Authorization: Bearer sesame")" = 401; test "$(release -H "Authorization: Bearer simsim")" = 204
    rm -r /run/systemd/system/ebbd.service.d'

echo "== is exposed by at most 1.5"
inside 'systemd-analyze security --threshold=15 ebbd.service >/tmp/exposure; tail -1 /tmp/exposure'

echo "== plans on a timer, and keeps the last plan when one fails"
inside 'systemd-analyze verify --man=no --recursive-errors=no ebbd-plan.timer ebbd-plan.service
    mkdir -p /var/lib/prometheus/node-exporter; cd /var/lib/prometheus/node-exporter
    sed -i "s/--capacity-query [a-z_]*//" /etc/ebbd/plan.env
    if systemctl start ebbd-plan; then exit 1; fi
    journalctl --sync; journalctl -b -u ebbd-plan | grep -F "cannot read node_network_receive_bytes_total{device=~\"(en|"
    (echo time,bytes; seq -f %.0f,1000000 1750000000 3600 1753000000) >/srv/wan.csv
    echo ARGS=/srv/wan.csv >/etc/ebbd/plan.env; systemctl start ebbd-plan; rm /srv/wan.csv
    if systemctl start ebbd-plan; then exit 1; fi
    setpriv --reuid nobody grep "^ebbd_plan_level.*wan" ebbd-plan.prom
    systemctl reset-failed; systemctl enable --now ebbd-plan.timer'

echo "== purges"
inside 'dpkg -P ebbd >/dev/null
    if systemctl -q is-active ebbd; then exit 1; fi
    if find /etc /usr /var/lib -name "*ebbd*" | grep .; then exit 1; fi'

echo "== keeps its edited configuration, history and reservations through an upgrade"
inside 'apt-get install -qy /root/old.deb >/dev/null
    printf "[[link]]\ninterface = \"wan\"\ncapacity = \"70Mbit\"\n[[link.class]]\nname = \"discard\"\nports = 9\n" |
        tee /root/edited.toml >/etc/ebbd/ebbd.toml
    systemctl start ebbd
    for _ in {1..500}; do echo hello >/dev/udp/192.0.2.2/9; done'
within 60 is ebbd_link_ready 1
inside 'curl -sf -X PUT -d "{\"rate\": \"2Mbit\", \"class\": \"discard\"}" 127.0.0.1:19473/v1/links/wan/reservations/call >/dev/null
    before=$(systemctl show -P MainPID ebbd); dpkg -i --force-confold /root/ebbd.deb >/dev/null
    test "$(systemctl show -P MainPID ebbd)" != "$before"
    cmp /root/edited.toml /etc/ebbd/ebbd.toml
    curl -sf 127.0.0.1:19473/v1/links/wan/reservations/call >/dev/null'
is ebbd_link_ready 1
is ebbd_link_packets_total 0
is ebbd_link_reserved_bytes_per_second 250000
at_least ebbd_link_history_seconds 30
at_least ebbd_class_history_seconds 30
at_least ebbd_class_mean_bytes_per_second 100
inside 'systemctl reload ebbd; dpkg -P ebbd >/dev/null'
echo "all passed"
