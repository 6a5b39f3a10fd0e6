//! The shares and the display filters against tshark.

use std::process::Command;

use serde_json::Value;

use super::traffic::{self, Framing, Stream};
use crate::common::{self, assert_near, number};

/// The bytes of the frames that `filter` selects.
fn selected(capture: &str, filter: &str) -> f64 {
    let output = Command::new("tshark")
        .args(["-n", "-r", capture, "-Y", filter])
        .args("-T fields -e frame.len".split(' '))
        .output()
        .expect("it starts");
    let lengths = String::from_utf8_lossy(&output.stdout);
    lengths.lines().flat_map(str::parse::<f64>).sum()
}

fn display_filter(burst: &Value) -> &str {
    burst["display_filter"].as_str().expect("a filter")
}

#[test]
fn the_datacentre_burst_and_its_shares_agree_with_tshark() {
    let Some(capture) = common::public_data("traces/datacentre-head.pcap.gz") else {
        return;
    };
    if !common::installed("tshark") {
        return;
    }
    let flags = "--capacity 100Mbit --no-repair --direction both".split(' ');
    let report = common::json(["analyze", &capture].into_iter().chain(flags));
    let burst = &report["bursts"][0];
    let [start, end] = ["start_seconds", "end_seconds"].map(|key| number(&burst[key]));
    assert!((start - 1_261_069_068.4).abs() < 0.1, "{start}");
    let talkers = burst["talkers"].as_array().expect("a list");
    assert!(talkers[..2].iter().any(|it| it["source"] == "244.3.41.184"));

    // tshark is slow, so it gets only the seconds around the burst.
    let (_file, part) = common::saved(b"");
    let [from, to] = [start - 1.0, end + 2.0].map(|seconds| format!("{seconds:.0}"));
    let cut = Command::new("editcap")
        .args(["-A", &from, "-B", &to, &capture, &part])
        .status();
    assert!(cut.expect("editcap comes with tshark").success());
    let filter = display_filter(burst);
    let (during, _) = filter.rsplit_once(" && ").expect("it ends with the sender");
    let all = selected(&part, during);
    assert_eq!(all, number(&burst["bytes"]));
    assert_near(
        number(&burst["sender"]["share"]),
        selected(&part, filter) / all,
        1e-9,
    );
    for talker in &talkers[..2] {
        let [source, destination, protocol] =
            ["source", "destination", "protocol"].map(|key| talker[key].as_str().expect(key));
        let own =
            format!("{during} && ip.src == {source} && ip.dst == {destination} && {protocol}");
        assert_near(number(&talker["share"]), selected(&part, &own) / all, 1e-9);
    }
}

#[test]
fn the_filter_selects_the_senders_packets_however_they_were_captured() {
    if !common::installed("tshark") {
        return;
    }
    let streams = [
        Stream::new(1, 2.0, 0.0..6.0),
        Stream::new(2, 30.0, 4.0..4.2),
    ];
    let stepped = Framing {
        clock_step_at: Some(2.0),
        ..Framing::default()
    };
    let mirrored = Framing {
        is_tagged_ipv6: true,
        is_mirrored: true,
        ..Framing::default()
    };
    for (framing, frame_bytes) in [(stepped, 1000.0), (mirrored, 1038.0)] {
        let (_file, capture) = common::saved(&traffic::framed(&streams, framing));
        let report = common::json(["analyze", &capture, "--capacity", "10Mbit"]);
        let burst = &report["bursts"][0];
        let packets =
            (number(&burst["bytes"]) * number(&burst["sender"]["share"]) / 1000.0).round();
        assert!(packets > 600.0, "{burst}");
        assert_eq!(
            selected(&capture, display_filter(burst)) / frame_bytes,
            packets
        );
    }
}
