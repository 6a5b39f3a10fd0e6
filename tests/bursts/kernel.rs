//! Real TCP and a real shaper, in network namespaces of the test's own.

use std::process::Command;

use super::{
    SENDER, remedy,
    traffic::{self, Framing, Stream},
};
use crate::common::{self, number};

/// Runs a scenario of testbed.sh. False if this machine cannot.
fn testbed(args: &[&str]) -> bool {
    let unshare = || {
        let mut command = Command::new("unshare");
        command.args(["--net", "--mount"]);
        command
    };
    if !["iperf3", "tcpdump", "tcpreplay"]
        .into_iter()
        .all(common::installed)
    {
        return false;
    }
    if !(unshare().arg("true").output()).is_ok_and(|output| output.status.success()) {
        common::skip("network namespaces need root");
        return false;
    }
    let script = common::project("tests/bursts/testbed.sh");
    let output = unshare()
        .arg(script)
        .args(args)
        .output()
        .expect("it starts");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    true
}

#[test]
fn an_iperf_transfer_through_tbf_is_elastic_and_the_rest_is_sized() {
    let (_file, capture) = common::saved(b"");
    if !testbed(&["transfer", &capture]) {
        return;
    }
    // A long limit, since a sender on a busy machine stalls and then catches up in a burst.
    let report = common::json([
        "analyze",
        &capture,
        "--capacity",
        "10Mbit",
        "--delay",
        "200ms",
    ]);
    let elastic = &report["elastic"];
    assert_eq!(elastic["transfers"][0]["source"], "10.9.0.1", "{elastic}");
    assert!((0.7..0.9).contains(&number(&elastic["share"])), "{elastic}");
    let rest = number(&elastic["rest_required_bytes_per_second"]) * 8e-6;
    assert!((1.5..6.0).contains(&rest), "{rest} Mbit/s");
    let findings = report["findings"].as_array().expect("a list");
    assert!(findings.iter().any(|finding| finding["kind"] == "elastic"));
    assert!(remedy(&report, "fair_queueing").is_some() && remedy(&report, "capacity").is_none());
}

#[test]
fn the_printed_tc_line_ends_the_overflow_and_drops_nothing() {
    let streams = [
        Stream::new(1, 1.0, 0.0..4.0),
        Stream::new(2, 40.0, 0.5..0.8),
    ];
    let whole = Framing {
        is_whole: true,
        ..Framing::default()
    };
    let (_sent, sent) = common::saved(&traffic::framed(&streams, whole));
    let analyze = |file| common::json(["analyze", file, "--capacity", "10Mbit", "--delay", "50ms"]);
    let before = analyze(&sent);
    assert!(number(&before["overflow_probability"]["replay"]) > 0.1);
    let line = remedy(&before, "shaper").and_then(|it| it["command"].as_str());
    let line = line.expect("a shaper would do");
    assert!(line.contains(SENDER));

    let (_shaped, shaped) = common::saved(b"");
    if !testbed(&[
        "shape",
        &shaped,
        &sent,
        line,
        &before["packets"].to_string(),
    ]) {
        return;
    }
    let after = analyze(&shaped);
    assert_eq!(after["bytes"], before["bytes"]);
    assert!(number(&after["overflow_probability"]["replay"]) <= 2e-3);
}
