//! When, who and what to do, through the command line and the daemon.

mod kernel;
mod traffic;
mod wireshark;

use std::{
    fs,
    io::Write,
    process::{Command, Stdio},
};

use serde_json::Value;
use tempfile::TempDir;

use self::traffic::{START, Stream};
use crate::common::{
    self, assert_near,
    daemon::{Daemon, client},
    number, text,
};

const SENDER: &str = "10.0.0.2";

/// Host 1 sends 60% of the bytes. Host 2 sends for 3 s, two thirds of the way in.
fn office(seconds: f64) -> Vec<u8> {
    let burst = seconds * 2.0 / 3.0;
    traffic::pcap(&[
        Stream::new(1, 0.3, 0.0..seconds),
        Stream::new(3, 0.19, 0.0..seconds).marked(46),
        Stream::new(2, 6.0, burst..burst + 3.0),
    ])
}

fn remedy<'a>(report: &'a Value, kind: &str) -> Option<&'a Value> {
    let mut remedies = report["remedies"].as_array()?.iter();
    remedies.find(|remedy| remedy["kind"] == kind)
}

#[test]
fn one_burst_in_half_an_hour_is_found_and_its_sender_named() {
    let (_file, path) = common::saved(&office(1800.0));
    let report = common::json(["analyze", &path, "--capacity", "3Mbit"]);
    let (burst, busiest) = (&report["bursts"][0], &report["busiest"]);
    assert!((number(&burst["start_seconds"]) - START - 1200.0).abs() < 0.1);
    assert!((number(&burst["end_seconds"]) - START - 1203.0).abs() < 0.1);
    assert_eq!(burst["talkers"][0]["source"], SENDER);
    assert_eq!(burst["sender"]["address"], SENDER);
    let period = number(&busiest["start_seconds"]) - START..number(&busiest["end_seconds"]) - START;
    assert!(
        period.contains(&1201.0) && period.end - period.start < 65.0,
        "{period:?}"
    );
    assert!(report["elastic"].is_null());
    for kind in ["shaper", "priority", "capacity"] {
        assert!(remedy(&report, kind).is_some(), "{kind}");
    }
}

#[test]
fn a_busy_period_leads_the_report_and_needs_what_it_needs_alone() {
    let streams = [
        Stream::new(1, 0.1, 0.0..600.0),
        Stream::new(2, 2.0, 200.0..260.0),
    ];
    let (_file, path) = common::saved(&traffic::pcap(&streams));
    let args = ["analyze", &path, "--target", "0.09", "--slot", "5ms"];
    let busiest = &common::json(args)["busiest"];
    let [from, to] = ["start_seconds", "end_seconds"].map(|key| number(&busiest[key]));
    assert!((from - START - 200.0).abs() <= 10.0 && (to - START - 260.0).abs() <= 10.0);

    let [from, to] = [from, to].map(|seconds| seconds.to_string());
    let zoomed = common::json(args.into_iter().chain(["--from", &from, "--to", &to]));
    let alone = number(&zoomed["required_bytes_per_second"]["recommended"]);
    assert_near(number(&busiest["required_bytes_per_second"]), alone, 0.02);
    let report = common::stdout(["analyze", &path, "--target", "0.2", "--slot", "5ms"]);
    assert!(
        report
            .lines()
            .take(3)
            .any(|line| line.starts_with("Its busiest period")),
        "{report}"
    );

    let outside = common::failure(2, ["analyze", &path, "--from", "1h"]);
    assert!(
        outside.contains("the 10 min from 2027-01-15 08:00:00"),
        "{outside}"
    );
}

#[test]
fn voice_and_the_demo_are_not_elastic() {
    for (file, capacity) in [("voice", "90kbit"), ("demo", "3Mbit")] {
        let file = common::project(&format!("fixtures/{file}.pcap.xz"));
        let report = common::json(["analyze", &file, "--capacity", capacity]);
        assert!(report["elastic"].is_null() && report["bursts"].is_array());
    }
}

#[test]
fn memory_does_not_grow_with_the_senders() {
    if !common::installed("time") {
        return;
    }
    let peak_kilobytes = |senders| {
        let analyze = "analyze - --capacity 1Mbit --flow-table 1000 --json".split(' ');
        let mut child = Command::new("time")
            .args(
                ["-f", "%M", env!("CARGO_BIN_EXE_ebbd")]
                    .into_iter()
                    .chain(analyze),
            )
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .expect("it starts");
        let mut input = child.stdin.take().expect("a pipe");
        input.write_all(&traffic::flood(senders)).expect("it reads");
        drop(input);
        let output = child.wait_with_output().expect("it ends");
        let report: Value = serde_json::from_slice(&output.stdout).expect("JSON");
        let burst = &report["bursts"][0];
        assert!(burst["sender"].is_null() && number(&burst["share_error"]) <= 0.002);
        assert_near(number(&burst["bytes"]), number(&report["bytes"]), 0.001);
        let peak = String::from_utf8_lossy(&output.stderr);
        peak.trim().parse::<f64>().expect("kilobytes")
    };
    let (few, many) = (peak_kilobytes(200_000), peak_kilobytes(700_000));
    assert!(many < few + 8000.0, "{few} kB, then {many} kB");
}

#[test]
fn the_daemon_names_senders_only_to_those_who_may_see_them() {
    let folder = TempDir::new().expect("a temporary folder");
    let file = |name: &str, contents: &[u8]| {
        fs::write(folder.path().join(name), contents).expect("it is written");
        text(&folder.path().join(name))
    };
    let (capture, token) = (file("wan", &office(60.0)), file("token", b"secret"));
    let start = |flags: &[&str]| {
        let replay = [
            "run",
            "--replay",
            &capture,
            "--speed",
            "max",
            "--capacity",
            "3Mbit",
        ];
        let mut daemon = Daemon::from(common::command().args(replay).args(flags));
        daemon.address = daemon.address.replace("0.0.0.0", "127.0.0.1");
        daemon.await_metric("ebbd_capture_ended", 1.0);
        daemon
    };
    let names_sender = |daemon: &Daemon, header: (&str, &str)| {
        let shown = ["/v1/links/wan/bursts", "/v1/links", "/"].map(|path| {
            let request = client().get(daemon.url(path)).header(header.0, header.1);
            let mut response = request.call().expect("it answers");
            assert_eq!(response.status(), 200);
            let body = response.body_mut().read_to_string().expect("text");
            assert!(
                path == "/" || body.contains("\"start_seconds\":1800000040"),
                "{body}"
            );
            body.contains("10.0.0.")
        });
        assert_eq!(shown, [shown[0]; 3]);
        shown[0]
    };
    let (plain, bearer) = (("accept", "*/*"), ("authorization", "Bearer secret"));

    let local = start(&["--listen", "127.0.0.1:0"]);
    assert!(names_sender(&local, plain));
    assert!(!names_sender(&local, ("host", "rebound.example")));
    assert!(!local.get("/metrics").1.contains("10.0.0."));
    assert_eq!(local.get("/v1/links/lan/bursts").0, 404);

    let open = start(&["--listen", "0.0.0.0:0", "--token-file", &token]);
    assert!(names_sender(&open, bearer));
    assert!(!names_sender(&open, plain));
    assert!(!names_sender(&open, ("authorization", "Bearer guess")));

    let off = start(&["--listen", "127.0.0.1:0", "--no-addresses"]);
    assert!(!names_sender(&off, plain));
}
