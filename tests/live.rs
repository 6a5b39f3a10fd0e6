//! Live capture against the kernel. Each test runs itself again in a network namespace of its own.

mod capture;

use std::{env, fs, net::UdpSocket, process::Command, thread, time::Duration};

use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{
    self,
    daemon::{Daemon, Process, eventually},
    number, text,
};

/// A veth pair: what is sent into `far` comes in on `wan`.
struct Testbed {
    folder: TempDir,
}

impl Testbed {
    /// `None` outside the namespace, once the test has passed inside it or has been skipped.
    fn new() -> Option<Self> {
        const INSIDE: &str = "EBBD_TEST_IN_NAMESPACE";
        if env::var_os(INSIDE).is_none() {
            let needs = [
                "unshare --net true",
                "ip -V",
                "tcpreplay -V",
                "tcpdump --version",
                "setpriv -V",
            ];
            match needs.into_iter().find(|line| {
                !command(line)
                    .output()
                    .is_ok_and(|output| output.status.success())
            }) {
                Some(line) => common::skip(&format!(
                    "live capture needs root and some tools: `{line}` fails"
                )),
                None => {
                    let mut again = command("unshare --net");
                    again
                        .arg(env::current_exe().expect("the test has a path"))
                        .env(INSIDE, "1");
                    let log = succeed(again.args(["--exact", thread::current().name()?]));
                    assert!(log.contains("1 passed"), "{log}");
                }
            }
            return None;
        }
        // IPv6 would send packets of its own. Where this fails, the kernel has none.
        let _ = fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
        run("ip link set lo up");
        Some(Self {
            folder: TempDir::new().expect("a temporary folder"),
        })
    }

    fn plug(&self) {
        run("ip link add wan type veth peer name far");
        run("ip link set far up");
        run("ip link set wan up");
    }

    fn path(&self, name: &str) -> String {
        text(&self.folder.path().join(name))
    }

    /// A capture of whole frames, and its report.
    fn traffic(&self, synth: &str) -> (String, Value) {
        let file = self.path("sent.pcap");
        common::stdout(["synth"].into_iter().chain(synth.split(' ')).chain([
            "--whole-frames",
            "-o",
            &file,
        ]));
        let report = common::json(["analyze", &file]);
        (file, report)
    }

    fn daemon(&self, config: &str) -> Daemon {
        fs::write(self.path("ebbd.toml"), config).expect("the file is written");
        Daemon::start(["--config", &self.path("ebbd.toml")])
    }

    fn reload(&self, daemon: &Daemon, config: &str) {
        let reloads = || daemon.process.log().matches("reloaded").count();
        let before = reloads();
        fs::write(self.path("ebbd.toml"), config).expect("the file is written");
        daemon.process.signal(Signal::HUP);
        eventually("it has reloaded", || (reloads() > before).then_some(()));
    }
}

fn command(line: &str) -> Command {
    let mut words = line.split(' ');
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words);
    command
}

/// Returns what it printed.
#[track_caller]
fn succeed(command: &mut Command) -> String {
    let output = command.output().expect("it starts");
    let log = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?}: {log}");
    log
}

#[track_caller]
fn run(line: &str) {
    succeed(&mut command(line));
}

#[test]
fn every_packet_counts_while_the_interface_comes_and_goes() {
    let Some(bed) = Testbed::new() else { return };
    let (file, sent) = bed.traffic("mixed --packets 2000 --vlan 7");
    let daemon = bed.daemon("[[link]]\ninterface = 'wan'");
    assert_eq!(daemon.metric("ebbd_capture_up"), Some(0.0));
    assert!(daemon.get("/-/ready").1.contains("there is no interface"));
    for round in [1.0, 2.0, 3.0] {
        bed.plug();
        daemon.await_metric("ebbd_capture_up", 1.0);
        run(&format!("tcpreplay -i far --pps 20000 {file}"));
        // At once, while the kernel still holds the last packets.
        run("ip link delete wan");
        daemon.await_metric("ebbd_capture_up", 0.0);
        daemon.await_metric("ebbd_link_packets_total", round * 2000.0);
        assert_eq!(
            daemon.metric("ebbd_link_bytes_total"),
            Some(round * number(&sent["bytes"]))
        );
    }
    assert_eq!(
        daemon.metric("ebbd_capture_dropped_packets_total"),
        Some(0.0)
    );
    assert!(daemon.metric("ebbd_capture_outage_seconds_total") > Some(0.0));
    assert_eq!(daemon.get("/-/healthy").0, 200);
}

#[test]
fn a_link_that_is_down_or_unplugged_is_not_idle() {
    let Some(bed) = Testbed::new() else { return };
    bed.plug();
    let daemon = bed.daemon("interface = 'wan'\nstep = '200ms'\nwarmup = '400ms'");
    for (end, cause) in [("wan", "is down"), ("far", "has no carrier")] {
        daemon.await_metric("ebbd_link_ready", 1.0);
        run(&format!("ip link set {end} down"));
        eventually(cause, || {
            daemon.get("/-/ready").1.contains(cause).then_some(())
        });
        assert_eq!(
            daemon.metric("ebbd_link_required_capacity_bytes_per_second"),
            None
        );
        run(&format!("ip link set {end} up"));
    }
    daemon.await_metric("ebbd_link_ready", 1.0);
}

#[test]
fn an_interface_that_takes_over_the_name_is_followed() {
    let Some(bed) = Testbed::new() else { return };
    let (file, _) = bed.traffic("poisson --packets 100");
    bed.plug();
    let daemon = bed.daemon("interface = 'wan'");
    for change in [
        "wan down",
        "wan name old",
        "old up",
        "far down",
        "far name older",
        "older up",
    ] {
        run(&format!("ip link set {change}"));
    }
    daemon.await_metric("ebbd_capture_up", 0.0);
    daemon.process.logged("there is no interface");
    bed.plug();
    daemon.await_metric("ebbd_capture_up", 1.0);
    run(&format!("tcpreplay -i older -t --limit 7 {file}"));
    run(&format!("tcpreplay -i far -t {file}"));
    daemon.await_metric("ebbd_link_packets_total", 100.0);
}

#[test]
fn links_on_one_interface_take_their_own_direction_and_filter() {
    let Some(bed) = Testbed::new() else { return };
    let (file, sent) = bed.traffic("mixed --packets 1000");
    let udp = common::json(["analyze", &file, "--filter", "udp"]);
    bed.plug();
    let daemon = bed.daemon(
        "interface = 'wan'
        [[link]]\nname = 'in'\ndirection = 'in'\noverhead = '24B'\n[[link.class]]\nname = 'udp'\nprotocol = 'udp'
        [[link]]\nname = 'out'\ndirection = 'out'
        [[link]]\nname = 'udp'\ndirection = 'in'\nfilter = 'udp'",
    );
    run(&format!("tcpreplay -i far -t {file}"));
    run(&format!("tcpreplay -i wan -t --limit 300 {file}"));
    for (series, expected) in [
        (r#"ebbd_link_packets_total{link="out"}"#, 300.0),
        (
            r#"ebbd_link_bytes_total{link="in"}"#,
            number(&sent["bytes"]) + 24_000.0,
        ),
        (
            r#"ebbd_link_bytes_total{link="udp"}"#,
            number(&udp["bytes"]),
        ),
        (
            r#"ebbd_class_packets_total{class="udp"}"#,
            number(&udp["packets"]),
        ),
        (
            r#"ebbd_class_packets_total{class="other"}"#,
            1000.0 - number(&udp["packets"]),
        ),
    ] {
        daemon.await_metric(series, expected);
    }
}

#[test]
fn loopback_and_any_count_a_packet_once() {
    let Some(bed) = Testbed::new() else { return };
    let daemon =
        bed.daemon("filter = 'udp'\n[[link]]\ninterface = 'lo'\n[[link]]\ninterface = 'any'");
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    for _ in 0..50 {
        socket
            .send_to(b"hello", socket.local_addr().unwrap())
            .unwrap();
    }
    daemon.await_metric(r#"ebbd_link_packets_total{link="lo"}"#, 50.0);
    daemon.await_metric(r#"ebbd_link_packets_total{link="any"}"#, 50.0);
    daemon.process.logged("name one interface");
}

#[test]
fn what_the_kernel_drops_is_counted_and_withdraws_the_forecast() {
    let Some(bed) = Testbed::new() else { return };
    let (file, _) = bed.traffic("poisson --packets 1000");
    bed.plug();
    let daemon =
        bed.daemon("interface = 'wan'\ncapture_buffer = '1MB'\nstep = '200ms'\nwarmup = '200ms'");
    daemon.process.signal(Signal::STOP);
    run(&format!("tcpreplay -i far -t --loop 20 {file}"));
    daemon.process.signal(Signal::CONT);
    daemon.await_metric(r#"ebbd_link_unready{reason="packets_lost"}"#, 1.0);
    eventually("each packet is counted or dropped", || {
        let dropped = daemon.metric("ebbd_capture_dropped_packets_total")?;
        (daemon.metric("ebbd_link_packets_total")? + dropped == 20_000.0).then_some(())
    });
}

#[test]
fn the_live_result_is_that_of_a_capture_of_the_same_run() {
    let Some(bed) = Testbed::new() else { return };
    let (file, _) = bed.traffic("on-off --flows 10 --rate 10Mbit --packets 400");
    bed.plug();
    let (seen, count) = (bed.path("seen.pcap"), "1201");
    let tcpdump = Process::start(Command::new("tcpdump").args([
        "-i", "wan", "-s", "96", "-Z", "root", "-B", "16384", "--nano", "-U", "-c", count, "-w",
        &seen,
    ]));
    tcpdump.logged("listening on");
    let daemon =
        bed.daemon("interface = 'wan'\ncapacity = '12Mbit'\nstep = '500ms'\nwarmup = '1s'");
    // Bursts at top speed overflow the queue however busy the machine is.
    for count in [400, 400, 400, 1] {
        run(&format!("tcpreplay -i far -t --limit {count} {file}"));
        thread::sleep(Duration::from_millis(500));
    }
    tcpdump.logged("packets captured");
    let offline = common::json(["analyze", &seen, "--capacity", "12Mbit"]);
    let until = number(&offline["last_seconds"]);
    eventually("the last step closes", || {
        (daemon.metric("ebbd_capture_measured_until_timestamp_seconds")? > until).then_some(())
    });
    let live = &common::json(["status", "--daemon", &daemon.address])["links"][0];
    for field in [
        "packets",
        "bytes",
        "protocols",
        "first_seconds",
        "last_seconds",
    ] {
        assert_eq!(live[field], offline[field], "{field}");
    }
    // The slots of the two begin at different moments, and the live link adds its idle time.
    let (lost, over) = ("finite_buffer_lost_bytes", |report: &Value| {
        number(&report["overflow_probability"]["replay"]) * number(&report["measured_seconds"])
    });
    assert!(number(&offline[lost]) > 0.0);
    common::assert_near(number(&live[lost]), number(&offline[lost]), 0.02);
    common::assert_near(over(live), over(&offline), 0.05);
}

#[test]
fn a_reload_that_reopens_the_interface_keeps_counts_and_history() {
    let Some(bed) = Testbed::new() else { return };
    let (file, _) = bed.traffic("poisson --packets 100");
    bed.plug();
    let config = "interface = 'wan'\nstep = '200ms'\nwarmup = '1s'";
    let daemon = bed.daemon(config);
    run(&format!("tcpreplay -i far -t {file}"));
    daemon.await_metric("ebbd_link_packets_total", 100.0);
    daemon.await_metric("ebbd_link_ready", 1.0);
    bed.reload(&daemon, &format!("{config}\ncapture_buffer = '4MiB'"));
    assert_eq!(daemon.metric("ebbd_link_ready"), Some(1.0));
    run(&format!("tcpreplay -i far -t {file}"));
    daemon.await_metric("ebbd_link_packets_total", 200.0);
}

#[test]
fn without_the_capability_the_error_says_how_to_grant_it() {
    let Some(bed) = Testbed::new() else { return };
    bed.plug();
    for interface in ["wan", "missing"] {
        let output = Command::new("setpriv")
            .args(["--bounding-set=-net_raw", "--inh-caps=-net_raw"])
            .arg(common::command().get_program())
            .args(["run", "--listen", "127.0.0.1:0", "--interface", interface])
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert!(message.contains("setcap cap_net_raw+ep /"), "{message}");
    }
}
