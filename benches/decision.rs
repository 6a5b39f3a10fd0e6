//! The latency of a decision with 10,000 reservations held, from the request's bytes to the grant.
//!
//! `cargo bench --features unstable --bench decision`

use std::{
    hint::black_box,
    process::ExitCode,
    time::{Duration, Instant},
};

use ebbd::unstable::AdmissionBench;

const HELD: usize = 10_000;
const ROUNDS: usize = 10_000;
const GOAL: Duration = Duration::from_millis(1);
const REQUESTS: [&str; 4] = [
    r#"{"rate": "200kbit"}"#,
    r#"{"profile": "voice", "count": 10}"#,
    r#"{"profile": "g711"}"#,
    r#"{"profile": "video"}"#,
];

fn main() -> anyhow::Result<ExitCode> {
    let mut admission = AdmissionBench::on_synthetic_link("8.1Gbit".parse()?)?;
    for (id, request) in REQUESTS.iter().cycle().take(HELD).enumerate() {
        let admitted = admission.reserve(&id.to_string(), request.as_bytes())?;
        anyhow::ensure!(admitted, "reservation {id} was refused");
    }
    let mut slowest = Duration::ZERO;
    for request in REQUESTS
        .into_iter()
        .chain([r#"{"profile": "video", "count": 100}"#])
    {
        let (mut times, mut admitted) = (Vec::new(), false);
        for _ in 0..ROUNDS {
            let began = Instant::now();
            admitted = admission.reserve("candidate", black_box(request.as_bytes()))?;
            times.push(began.elapsed());
            admission.release("candidate");
        }
        times.sort();
        let (median, rare) = (times[ROUNDS / 2], times[ROUNDS * 99 / 100]);
        println!(
            "{request:36} admitted {admitted:5}  median {median:7.0?}  99th percentile {rare:7.0?}"
        );
        slowest = slowest.max(rare);
    }
    Ok(ExitCode::from(u8::from(slowest >= GOAL)))
}
