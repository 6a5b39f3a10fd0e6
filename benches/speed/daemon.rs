//! What a daemon spends on a refresh, on a link and on a scrape.

use std::time::Instant;

use crate::{
    common::daemon::{Daemon, client},
    run::Inputs,
};

const CLASSES: &str = "
[[link.class]]
name = 'voice'
dscp = 46
[[link.class]]
name = 'video'
dscp = 34
[[link.class]]
name = 'half'
protocol = 'tcp'
ports = '30000-65535'
[[link.class]]
name = 'rest'
";

pub fn measure(inputs: &Inputs) {
    println!("| figure | measured | × its budget |\n|---|---|---|");
    let row = |figure, value: f64, unit, budget: f64| {
        println!(
            "| {figure} | {value:.1} {unit} | {:.2} of {budget} {unit} |",
            value / budget
        );
    };

    let one = replayed(
        inputs,
        &inputs.synth("mixed --rate 20Mbit --duration 30m"),
        1,
        CLASSES,
    );
    let steps = one
        .metric("ebbd_link_measured_seconds_total")
        .expect("time was measured")
        / 10.0;
    let cpu = one
        .metric("process_cpu_seconds_total")
        .expect("the daemon knows its CPU time");
    row(
        "CPU per step and series, reading and flows included",
        cpu / steps / 5.0 * 1e3,
        "ms",
        20.0,
    );
    row(
        "peak memory, one link of four classes",
        peak_megabytes(&one),
        "MB",
        50.0,
    );

    let light = inputs.synth("mixed --rate 5Mbit --duration 5m");
    let two_way = format!("inside = '198.18.0.0/16'\n{CLASSES}");
    for (figure, capture, keys) in [
        ("`/metrics`, 16 links", light.clone(), ""),
        (
            "`/metrics`, 16 links of four classes and two directions",
            with_both_directions(inputs, &light),
            &two_way,
        ),
    ] {
        let daemon = replayed(inputs, &capture, 16, keys);
        let inbound = daemon.metric("ebbd_direction_bytes_total{link=\"link0\",direction=\"in\"}");
        assert_eq!(inbound > Some(0.0), !keys.is_empty());
        row(figure, median_scrape_millis(&daemon), "ms", 10.0);
    }
}

/// A copy of a capture of `ebbd synth`, in which the hosts with odd addresses receive instead of send.
fn with_both_directions(inputs: &Inputs, capture: &str) -> String {
    const FILE_HEADER: usize = 24;
    const RECORD_HEADER: usize = 16;
    /// Of an IPv4 packet in an Ethernet frame.
    const ADDRESSES: std::ops::Range<usize> = 26..34;
    let mut bytes = std::fs::read(capture).expect("the capture was written");
    let mut rest = &mut bytes[FILE_HEADER..];
    while let Some(&[.., a, b, c, d]) = rest.first_chunk::<12>() {
        let length = u32::from_le_bytes([a, b, c, d]) as usize;
        let frame;
        (frame, rest) = rest[RECORD_HEADER..].split_at_mut(length);
        if frame[ADDRESSES][3] % 2 == 1 {
            frame[ADDRESSES].rotate_left(4);
        }
    }
    let path = inputs.path("two-way.pcap");
    std::fs::write(&path, bytes).expect("the folder is writable");
    path
}

fn median_scrape_millis(daemon: &Daemon) -> f64 {
    let (client, url) = (client(), daemon.url("/metrics"));
    let scrape = |_| {
        let began = Instant::now();
        let body = client
            .get(&url)
            .call()
            .and_then(|mut response| response.body_mut().read_to_vec());
        body.expect("the daemon answers");
        began.elapsed().as_secs_f64() * 1e3
    };
    let mut scrapes: Vec<f64> = (0..201).map(scrape).collect();
    scrapes.sort_by(f64::total_cmp);
    scrapes[100]
}

/// A daemon whose links have all played `capture` to its end.
fn replayed(inputs: &Inputs, capture: &str, links: usize, classes: &str) -> Daemon {
    let link = |index| format!("[[link]]\nname = 'link{index}'\nreplay = '{capture}'\n{classes}");
    let config = inputs.path("ebbd.toml");
    let text = format!(
        "capacity = '100Mbit'\nspeed = 'max'\n{}",
        (0..links).map(link).collect::<String>()
    );
    std::fs::write(&config, text).expect("the folder is writable");
    let daemon = Daemon::start(["--config", &config]);
    for index in 0..links {
        daemon.await_metric(&format!("ebbd_capture_ended{{link=\"link{index}\"}}"), 1.0);
    }
    daemon
}

fn peak_megabytes(daemon: &Daemon) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", daemon.process.id()))
        .expect("the daemon runs");
    let kibibytes = status
        .split_whitespace()
        .skip_while(|word| *word != "VmHWM:")
        .nth(1);
    kibibytes
        .and_then(|number| number.parse::<f64>().ok())
        .expect("Linux gives the peak")
        * 1024.0
        / 1e6
}
