//! The uplink rules, with two daemons under a real Prometheus, against `analyze` on both captures.

use std::collections::BTreeSet;

use crate::common::{daemon::Daemon, prometheus::Prometheus, *};

/// The rules' figure over that of `analyze`, by the Gaussian and the many-sources method. The second
/// daemon's slot is not on the grid of time scales.
fn rules_over_analyze(captures: [&str; 2]) -> [f64; 2] {
    let daemons = [("1ms", captures[0]), ("700us", captures[1])].map(|(slot, capture)| {
        Daemon::replayed(
            capture,
            &["--link", "eth0", "--window", "1h", "--slot", slot],
        )
    });
    let config = format!(
        "global: {{scrape_interval: 250ms, evaluation_interval: 250ms}}\n\
         rule_files: [{:?}]\n\
         scrape_configs: [{{job_name: ebbd, static_configs: [{{targets: {:?}, labels: {{uplink: core}}}}]}}]",
        project("config/prometheus/rules/uplinks.yml"),
        daemons.each_ref().map(|daemon| &daemon.address),
    );
    let prometheus = Prometheus::start(&config, None);
    let merged = json(["analyze", captures[0], captures[1]]);
    ["gaussian", "many_sources"].map(|method| {
        // Until the second daemon's first scrape, the first is the whole uplink.
        let rule = prometheus.value(&format!(
            "uplink:ebbd_required_capacity_bytes_per_second:independent{{method={method:?}}} \
             and on (uplink) uplink:ebbd_links:count offset 1s == 2"
        ));
        let ratio = rule / number(&merged["required_bytes_per_second"][method]);
        println!("{captures:?}, {method}: {ratio:.3} of analyze");
        ratio
    })
}

#[test]
fn two_offices_add_up_to_their_merged_captures() {
    if !installed("prometheus") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let other = text(&folder.path().join("other.pcap"));
    let synth = "synth mixed --rate 5Mbit --duration 5m --seed 7 -o";
    stdout(synth.split(' ').chain([other.as_str()]));
    for ratio in rules_over_analyze([&project("fixtures/demo.pcap.xz"), &other]) {
        assert_near(ratio, 1.0, 0.1);
    }
}

#[test]
fn two_real_traces_do_too() {
    let traces = ["bellcore-arrivals", "dec-arrivals"]
        .map(|name| public_data(&format!("traces/{name}.csv.gz")));
    if let ([Some(one), Some(other)], true) = (&traces, installed("prometheus")) {
        for ratio in rules_over_analyze([one, other]) {
            assert_near(ratio, 1.0, 0.1);
        }
    }
}

#[test]
fn the_grid_is_the_same_whatever_the_traffic_the_slot_and_the_history() {
    let points = |capture: &str, args: &[&str]| {
        let daemon = Daemon::replayed(&project(capture), &[&["--link", "a"], args].concat());
        let metrics = daemon.get("/metrics").1;
        let curves = metrics
            .lines()
            .filter(|line| line.starts_with("ebbd_curve_"));
        let series = curves.filter_map(|line| Some(line.split_once(' ')?.0.to_owned()));
        series.collect::<BTreeSet<_>>()
    };
    let usual = points("fixtures/demo.pcap.xz", &[]);
    assert_eq!(usual.len(), 108, "docs/fleet.md counts them");
    let voice = "fixtures/voice.pcap.xz";
    assert_eq!(points(voice, &["--slot", "70us", "--window", "30s"]), usual);

    let mut measurable = usual;
    measurable.retain(|series| !series.contains("\"0.001\"") && !series.contains("\"0.002\""));
    assert_eq!(points(voice, &["--slot", "3ms"]), measurable);
}
