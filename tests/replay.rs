//! `ebbd run --replay`, as Prometheus and a service manager see it.

use std::{
    fs::File,
    io::Write,
    net::TcpListener,
    process::{Command, Stdio},
};

use rustix::process::Signal;
use serde_json::Value;

use crate::common::{
    daemon::{Daemon, client, eventually},
    prometheus::Prometheus,
    *,
};

const RECOMMENDED: &str = r#"ebbd_link_required_capacity_bytes_per_second{method="recommended"}"#;

fn demo() -> String {
    project("fixtures/demo.pcap.xz")
}

#[test]
fn a_real_prometheus_gets_the_forecast_of_a_real_capture() {
    let Some(capture) =
        public_data("traces/datacentre-head.pcap.gz").filter(|_| installed("prometheus"))
    else {
        return;
    };
    // The reference need is that of both directions as one queue.
    let daemon = Daemon::replayed(&capture, &["--capacity=100Mbit", "--direction=both"]);
    let prometheus = Prometheus::scraping(&[&daemon], &[]);
    assert_eq!(
        prometheus.value(r#"ebbd_link_packets_total{link="datacentre-head.pcap.gz"}"#),
        180_000.0
    );
    assert_eq!(prometheus.value("ebbd_link_bytes_total"), 85_987_622.0);
    let replay =
        prometheus.value(r#"ebbd_link_required_capacity_bytes_per_second{method="replay"}"#);
    assert_near(replay, 15_014_637.0, 0.02);
    assert!(prometheus.value(RECOMMENDED) > 12.5e6);
    assert!(prometheus.value("ebbd_link_headroom_bytes_per_second") < 0.0);
    assert!(prometheus.value("ebbd_link_decay_rate_per_byte") > 0.0);
    assert_eq!(prometheus.value("ebbd_link_admission_open"), 0.0);
}

#[test]
fn promtool_has_nothing_to_say_even_of_an_awkward_name() {
    if !installed("promtool") {
        return;
    }
    let daemon = Daemon::replayed(&demo(), &["--capacity", "1Gbit", "--link", r#"a"b\c <ü>"#]);
    let response = client().get(daemon.url("/metrics")).call().unwrap();
    assert!(
        response.headers()["content-type"]
            .to_str()
            .unwrap()
            .starts_with("text/plain; version=0.0.4")
    );
    let metrics = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&metrics, daemon.get("/metrics").1).unwrap();
    let check = Command::new("promtool")
        .args(["check", "metrics"])
        .stdin(File::open(&metrics).unwrap())
        .output()
        .unwrap();
    assert!(
        check.status.success() && check.stdout.is_empty() && check.stderr.is_empty(),
        "{check:?}"
    );
    assert_eq!(
        daemon.metric(r#"ebbd_link_admission_open{link="a\"b\\c <ü>"}"#),
        Some(1.0)
    );
}

#[test]
fn while_warming_up_there_are_counters_but_no_estimates() {
    let daemon = Daemon::start(["--replay", &demo(), "--capacity", "1Gbit", "--warmup", "5m"]);
    eventually("packets are counted", || {
        daemon
            .metric("ebbd_link_packets_total")
            .filter(|packets| *packets > 0.0)
    });
    assert_eq!(daemon.metric("ebbd_capture_ended"), Some(0.0));
    assert_eq!(daemon.metric("ebbd_link_ready"), Some(0.0));
    assert_eq!(daemon.metric("ebbd_link_admission_open"), Some(0.0));
    assert_eq!(daemon.metric(RECOMMENDED), None);
    assert_eq!(daemon.metric("ebbd_link_overflow_probability"), None);
    assert_eq!(daemon.get("/-/healthy").0, 200);
    let (status, reason) = daemon.get("/-/ready");
    assert!(
        status == 503 && reason.contains("warming up"),
        "{status} {reason}"
    );
}

#[test]
fn a_replay_repairs_and_judges_a_flawed_capture_as_analyze_does() {
    let Some(folder) = public_data("field/captures") else {
        return;
    };
    for (file, kind) in [
        ("drops-recorded.pcapng.gz", "capture_loss"),
        ("mirror-routed.pcap.gz", "duplicates"),
        ("duplex-router.pcap.gz", "both_directions"),
        ("erspan-2.pcap.gz", "mirrored"),
        ("behind-shaper.pcap.gz", "behind_queue"),
    ] {
        let (file, capacity) = (format!("{folder}/{file}"), "--capacity=1Gbit");
        let daemon = Daemon::replayed(&file, &[capacity, "--warmup=1s"]);
        let served = &json(["status", "--daemon", &daemon.address])["links"][0];
        let analysed = json(["analyze", &file, capacity]);
        let series = format!("ebbd_link_finding{{kind={kind:?}}}");
        assert_eq!(daemon.metric(&series), Some(1.0), "{file}");
        assert_eq!(served["verdict"], analysed["verdict"], "{file}");
        let need = |report: &Value| number(&report["required_bytes_per_second"]["replay"]);
        assert_near(need(served), need(&analysed), 0.01);
    }
}

#[test]
fn a_replay_that_was_too_short_says_that_it_has_ended() {
    let daemon = Daemon::replayed(&project("fixtures/three-packets.pcap"), &[]);
    let (status, reason) = daemon.get("/-/ready");
    assert!(
        status == 503 && reason.contains("ended too soon"),
        "{reason}"
    );
}

#[test]
fn a_paced_replay_checks_itself_as_the_backtest_does() {
    let backtest = json(["backtest", &demo()]);
    let daemon = Daemon::start(["--replay", &demo(), "--speed", "200"]);
    daemon.await_metric("ebbd_capture_ended", 1.0);
    assert_eq!(daemon.get("/-/ready").0, 200);
    assert_eq!(
        daemon.metric(RECOMMENDED),
        Daemon::replayed(&demo(), &[]).metric(RECOMMENDED)
    );
    let seconds = |name: &str| {
        daemon
            .metric(&format!(
                r#"ebbd_link_{name}_overflow_seconds_total{{capacity="recommended"}}"#
            ))
            .unwrap()
    };
    let (forecast, scored) = (
        daemon.metric("ebbd_link_forecast_seconds_total").unwrap(),
        number(&backtest["scored_seconds"]),
    );
    assert!((scored..scored + 10.0).contains(&forecast));
    assert_near(seconds("promised"), forecast * 1e-3, 1e-6);
    assert!(
        seconds("realised")
            >= number(&backtest["scores"]["recommended"]["overflow"]) * scored - 1e-9
    );
}

#[test]
fn a_pipe_that_hangs_is_down_until_it_goes_on_or_ends() {
    let folder = tempfile::tempdir().unwrap();
    let path = text(&folder.path().join("pipe"));
    assert!(
        Command::new("mkfifo")
            .arg(&path)
            .status()
            .unwrap()
            .success()
    );
    // Open for reading too, so that it need not wait for the daemon.
    let mut pipe = File::options().read(true).write(true).open(&path).unwrap();
    // A pcap file's header, and then ten frames a second, of which no byte was kept.
    let mut write = |words: &[u32]| {
        let bytes: Vec<_> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        pipe.write_all(&bytes).unwrap();
    };
    let frame = |index: u32| [1_800_000_000 + index / 10, index % 10 * 100_000, 0, 1000];
    write(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 1]);
    (0..300).for_each(|index| write(&frame(index)));
    let schedule = "--speed max --capacity 1Gbit --window 3s --warmup 2s --step 1s";
    let daemon = Daemon::start(["--replay", &path].into_iter().chain(schedule.split(' ')));
    let await_down = |packets| {
        daemon.await_metric("ebbd_link_packets_total", packets);
        daemon.await_metric("ebbd_capture_up", 0.0);
        assert_eq!(daemon.get("/-/ready").0, 503);
        assert_eq!(daemon.metric("ebbd_link_admission_open"), Some(0.0));
    };
    await_down(300.0);
    write(&frame(300));
    daemon.await_metric("ebbd_link_admission_open", 1.0);
    await_down(301.0);
    drop(pipe);
    daemon.await_metric("ebbd_capture_ended", 1.0);
    assert_eq!(daemon.get("/-/ready").0, 200);
    assert_eq!(daemon.metric("ebbd_link_admission_open"), Some(1.0));
}

#[test]
fn the_environment_sets_what_flags_do_not() {
    let mut run = command();
    run.args(["run", "--replay", &demo(), "--target", "1%"])
        .env("EBBD_LISTEN", "127.0.0.1:0");
    let daemon = Daemon::from(run.env("EBBD_CAPACITY", "8Mbit").env("EBBD_TARGET", "5%"));
    assert_eq!(
        daemon.metric("ebbd_link_capacity_bytes_per_second"),
        Some(1e6)
    );
    assert_eq!(daemon.metric("ebbd_link_target_probability"), Some(0.01));
}

#[test]
fn sigterm_stops_it_cleanly() {
    assert!(
        Daemon::start(["--replay", &demo()])
            .process
            .stop(Signal::TERM)
            .success()
    );
}

#[test]
fn what_cannot_start_says_why() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    assert!(
        failure(1, ["run", "--replay", &demo(), "--listen", &address])
            .contains(&format!("cannot listen on {address}"))
    );
    assert!(
        failure(
            1,
            ["run", "--replay", "absent.pcap", "--listen", "127.0.0.1:0"]
        )
        .contains("absent.pcap")
    );
    let output = command().arg("run").stdin(Stdio::null()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("--interface NAME or --replay FILE"));
}
