//! Times admission in the built daemon, over HTTP and without a state directory. It fails if a
//! figure is over its budget.
//!
//! `cargo bench --bench decision`

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/common/mod.rs"]
mod common;
#[allow(dead_code, reason = "the other benchmark uses the rest")]
#[path = "speed/run.rs"]
mod run;

use std::{
    process::ExitCode,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use common::daemon::{Daemon, client, eventually, get};
use run::Inputs;
use serde_json::{Value, json};
use ureq::{Body, http::Response};

/// Each has the match of one flow of the traffic.
const HELD: u32 = 10_000;
/// They take over a step, so that some meet the making of a forecast.
const DECISIONS: usize = 20_000;
/// Two steps, so that the work that is done once a step counts in full.
const CPU_TIME_OVER: Duration = Duration::from_secs(20);

fn main() -> ExitCode {
    let folder = tempfile::tempdir().expect("a temporary folder");
    println!("| figure | measured | budget |\n|---|---|---|");
    let inputs = Inputs::new(folder.path());
    let within = [with_matches(&inputs), beside_readers(&inputs)];
    ExitCode::from(u8::from(within.contains(&false)))
}

/// Two daemons replay 100,000 packets a second, one with no reservation and one with many. They run
/// at once, since a machine's speed varies. The reservations nearly fill the link, which makes a
/// decision take longest.
fn with_matches(inputs: &Inputs) -> bool {
    let options = format!("poisson --flows {HELD} --rate 800Mbit --duration 110s");
    let capture = inputs.synth(&options);
    let options = "--link wan --capacity 10.5Gbit --warmup 10s --replay".split(' ');
    // With one file, the first daemon would bring it into the processor's cache for the second.
    let copy = format!("{capture}.copy");
    std::fs::copy(&capture, &copy).expect("there is room for a copy");
    let [plain, daemon] =
        [&copy, &capture].map(|file| Daemon::start(options.clone().chain([file.as_str()])));
    eventually("a forecast", || {
        (daemon.get("/-/ready").0 == 200).then_some(())
    });
    let client = client();
    for flow in 0..HELD {
        let url = daemon.url(&format!("/v1/links/wan/reservations/{flow}"));
        let answer = client.put(url).send(request(flow).to_string());
        let mut answer = answer.expect("the daemon answers");
        let body = answer.body_mut().read_to_string();
        assert_eq!(answer.status(), 201, "{body:?}");
    }
    let [without, with] = cpu_nanos_per_packet([&plain, &daemon]);
    drop(plain);
    let silent = daemon.metric(r#"ebbd_link_reservations{state="silent"}"#);
    assert_eq!(silent, Some(0.0), "every match must have met its packets");
    let ([median, rare], [_, empty]) = request_micros(&daemon, "wan");
    let cost =
        format!("CPU per packet, {with:.0} ns with 10,000 matches over {without:.0} with none");
    let decision = format!(
        "a decision with these held, 99th percentile in µs (median {median:.0}; a request that does \
         nothing has a 99th percentile of {empty:.0})"
    );
    row(&cost, with / without, 1.3) & row(&decision, rare, 1000.0)
}

fn beside_readers(inputs: &Inputs) -> bool {
    let capture = inputs.synth("mixed --rate 5Mbit --duration 5m");
    let link = |index| format!("[[link]]\nname = 'link{index}'\n");
    let links: String = (0..8).map(link).collect();
    let config = format!("capacity = '100Mbit'\nspeed = 'max'\nreplay = '{capture}'\n{links}");
    let (_file, config) = common::saved(config.as_bytes());
    let daemon = Daemon::start(["--config", &config]);
    for index in 0..8 {
        daemon.await_metric(&format!("ebbd_capture_ended{{link=\"link{index}\"}}"), 1.0);
    }
    let ([alone, _], _) = request_micros(&daemon, "link0");
    let (url, is_done) = (daemon.url("/v1/links"), AtomicBool::new(false));
    let ([beside, rare], _) = thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                while !is_done.load(Relaxed) {
                    get(&url).expect("the daemon answers");
                }
            });
        }
        let micros = request_micros(&daemon, "link0");
        is_done.store(true, Relaxed);
        micros
    });
    let figure = format!(
        "a median decision, {beside:.0} µs (99th percentile {rare:.0}) beside four readers of eight \
         links over {alone:.0} alone"
    );
    row(&figure, beside / alone, 5.0)
}

/// For the flow of this number, as `ebbd synth` gives them addresses and ports.
fn request(flow: u32) -> Value {
    let mut body = match flow % 4 {
        0 => json!({"rate": "200kbit"}),
        1 => json!({"profile": "voice", "count": 3}),
        2 => json!({"profile": "g711"}),
        _ => json!({"profile": "video"}),
    };
    let (source, port) = (format!("198.18.0.{}", flow % 250 + 1), 49_152 + flow / 250);
    body["match"] = json!({"source": source, "protocol": "udp", "source_port": port});
    body
}

/// The median and the 99th percentile of requests that are admitted, and released in between. Then
/// the same of requests that do nothing, which show the delays of the machine itself.
fn request_micros(daemon: &Daemon, link: &str) -> ([f64; 2], [f64; 2]) {
    let url = daemon.url(&format!("/v1/links/{link}/reservations/timed"));
    // With a timeout, the client would start a thread for each request.
    let client: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
    let time = |send: &dyn Fn() -> Result<Response<Body>, ureq::Error>| {
        let began = Instant::now();
        let body = send().and_then(|mut answer| answer.body_mut().read_to_string());
        body.expect("the daemon grants it");
        began.elapsed().as_secs_f64() * 1e6
    };
    let round = |flow| {
        let body = request(flow).to_string();
        let decision = time(&|| client.put(&url).send(&body));
        time(&|| client.delete(&url).call());
        (
            decision,
            time(&|| client.get(daemon.url("/-/healthy")).call()),
        )
    };
    let percentiles = |mut times: Vec<f64>| {
        times.sort_by(f64::total_cmp);
        [times[DECISIONS / 2], times[DECISIONS * 99 / 100]]
    };
    let (decisions, empty) = (HELD..).take(DECISIONS).map(round).unzip();
    (percentiles(decisions), percentiles(empty))
}

/// Of the whole daemon, so that reading the matches and forecasting count too.
fn cpu_nanos_per_packet(daemons: [&Daemon; 2]) -> [f64; 2] {
    let read = |daemon: &Daemon| {
        ["process_cpu_seconds_total", "ebbd_link_packets_total"]
            .map(|name| daemon.metric(name).expect("the daemon exports it"))
    };
    let before = daemons.map(read);
    thread::sleep(CPU_TIME_OVER);
    let after = daemons.map(read);
    [0, 1].map(|at| 1e9 * (after[at][0] - before[at][0]) / (after[at][1] - before[at][1]))
}

/// Returns whether the value is within its budget.
fn row(figure: &str, value: f64, budget: f64) -> bool {
    println!("| {figure} | {value:.2} | {budget} |");
    value <= budget
}
