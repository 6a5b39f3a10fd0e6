//! The recommended capacity against exact tails, changing traffic and real traces.

mod odds;
mod sources;

use std::{fmt::Write as _, io::Write as _};

use serde_json::Value;
use sources::Source;
use tempfile::NamedTempFile;

use crate::common::{assert_near, json, number, public_data, text};

const PACKET: f64 = 1000.0;
const SLOTS_PER_SECOND: f64 = 1000.0;
const STEP: usize = 10_000;
const CALLS: Source = Source::OnOff {
    start: 1.0 / 650.0,
    stop: 1.0 / 350.0,
};

/// A table of `series`, which is in packets per millisecond.
fn table(series: &[f64]) -> NamedTempFile {
    let mut rows = String::from("time,bytes\n");
    for (slot, packets) in series.iter().enumerate() {
        if *packets > 0.0 || slot == 0 {
            let bytes = (packets * PACKET).max(1.0) as u64;
            writeln!(rows, "{}.{:03},{bytes}", slot / 1000, slot % 1000).expect("a string grows");
        }
    }
    let mut file = NamedTempFile::new().expect("a temporary file can be made");
    file.write_all(rows.as_bytes())
        .expect("the table is written");
    file
}

fn run(command: &str, path: &str, flags: &str) -> Value {
    json(
        [command, path, "--slot", "1ms"]
            .into_iter()
            .chain(flags.split_whitespace()),
    )
}

fn per_slot(rate: &Value) -> f64 {
    number(rate) / PACKET / SLOTS_PER_SECOND
}

/// The capacity for each step, in packets per slot.
fn capacities(backtest: &Value) -> Vec<f64> {
    let steps = backtest["steps"].as_array().expect("there are steps");
    steps
        .iter()
        .map(|step| per_slot(&step["capacity_bytes_per_second"]))
        .collect()
}

/// The share of the slots that end over 10 ms of delay, each step being served at its capacity.
fn overflow(series: &[f64], capacities: &[f64]) -> f64 {
    let (mut queue, mut over) = (0.0_f64, 0);
    for (step, capacity) in series.chunks(STEP).zip(capacities) {
        for packets in step {
            queue = (queue + packets - capacity).max(0.0);
            over += usize::from(queue > 10.0 * capacity);
        }
    }
    over as f64 / series.len().min(STEP * capacities.len()) as f64
}

/// The capacities for 40 steps of Poisson traffic scaled by `level` of the step, and their
/// overflow from step `from` on. The warm-up has the first capacity.
fn follow(level: impl Fn(f64) -> f64, from: usize) -> (Vec<f64>, f64) {
    let mut series = Source::Poisson { rate: 2.0 }.series(1, 40 * STEP);
    for (slot, packets) in series.iter_mut().enumerate() {
        *packets *= level(slot as f64 / STEP as f64);
    }
    let mut by_step = capacities(&run("backtest", &text(table(&series).path()), ""));
    by_step.splice(..0, [by_step[0]; 3]);
    let overflow = overflow(&series[from * STEP..], &by_step[from..]);
    (by_step, overflow)
}

/// What Poisson traffic of [`follow`] needs at level 1.
fn steady_need() -> f64 {
    Source::Poisson { rate: 2.0 }.capacity(|capacity| 10.0 * capacity, 1e-3)
}

fn meets_a_rare_target(source: Source, flag: &str, limit: fn(f64) -> f64) {
    let exact = source.capacity(limit, 1e-6);
    let flags = format!("--target 1e-6 {flag}");
    let (whole, last): (Vec<_>, Vec<_>) = (0..10)
        .map(|seed| {
            let file = table(&source.series(seed, 60 * STEP));
            let path = text(file.path());
            let report = run("analyze", &path, &flags);
            let steps = capacities(&run("backtest", &path, &format!("{flags} --warmup 5m")));
            let whole = per_slot(&report["required_bytes_per_second"]["recommended"]);
            (whole / exact, steps[steps.len() - 1] / exact)
        })
        .unzip();
    for (command, ratios) in [("analyze", whole), ("backtest", last)] {
        let within = ratios.iter().filter(|ratio| (1.0..=1.2).contains(*ratio));
        assert!(within.count() >= 9, "{command}: {ratios:.3?}");
    }
}

#[test]
fn the_exact_tails_agree_with_a_plain_queue() {
    for source in [
        Source::Poisson { rate: 1.0 },
        Source::OnOff {
            start: 0.01,
            stop: 0.04,
        },
    ] {
        let capacity = source.capacity(|capacity| 10.0 * capacity, 1e-2);
        assert_near(
            overflow(&source.series(1, 200 * STEP), &[capacity; 200]),
            1e-2,
            0.2,
        );
    }
}

#[test]
fn poisson_traffic_meets_a_rare_target() {
    meets_a_rare_target(Source::Poisson { rate: 1.0 }, "--delay 10ms", |rate| {
        10.0 * rate
    });
}

#[test]
fn on_off_sources_meet_a_rare_target() {
    meets_a_rare_target(CALLS, "--buffer 100kB", |_| 100.0);
}

#[test]
fn a_level_shift_is_met_after_one_step_and_a_fall_once_it_leaves_the_window() {
    let (up, overflow) = follow(|step| if step < 20.0 { 1.0 } else { 3.0 }, 22);
    let need = 3.0 * steady_need();
    assert!(overflow <= 2e-3, "{overflow}");
    assert!(
        up[21..]
            .iter()
            .all(|rate| (0.95..1.1).contains(&(rate / need))),
        "{need}: {up:?}"
    );
    let (down, _) = follow(|step| if step < 5.0 { 3.0 } else { 1.0 }, 0);
    assert!(down[39] < 0.5 * need, "{need}: {down:?}");
}

#[test]
fn a_ramp_is_followed() {
    for (growth, max_cost) in [(1.01_f64, 1.1), (1.1, 1.6)] {
        let (by_step, overflow) = follow(|step| growth.powf(step), 3);
        let cost = by_step[38] / (steady_need() * growth.powi(39));
        assert!(
            overflow <= 2e-3 && cost < max_cost,
            "{growth}: {overflow} at {cost}"
        );
    }
}

#[test]
fn an_early_burst_fades_and_is_forgotten() {
    let (by_step, _) = follow(
        |step| {
            if (1.0..1.01).contains(&step) {
                10.0
            } else {
                1.0
            }
        },
        0,
    );
    let costs: Vec<_> = by_step.iter().map(|rate| rate / steady_need()).collect();
    assert!(
        costs[3] > 6.0 && costs[26] < 2.0 && costs[33] < 1.1,
        "{costs:.2?}"
    );
}

#[test]
fn the_promise_holds_on_the_public_traces() {
    let Some(folder) = public_data("traces") else {
        return;
    };
    let files = std::fs::read_dir(folder).expect("the folder of traces can be read");
    let paths = files.map(|file| text(&file.expect("the folder can be read").path()));
    let (mut kept, mut log_costs, mut odds) = (0, Vec::new(), Vec::new());
    for path in paths.filter(|path| path.ends_with(".csv.gz")) {
        // A capacity that overflows often enough to check the expected overflow at it.
        let mut capacity = String::new();
        for (delay, target) in [(50, 1e-2), (10, 1e-3), (100, 1e-3)] {
            let report = run(
                "backtest",
                &path,
                &format!("--delay {delay}ms --target {target} {capacity}"),
            );
            let at = &report["at_capacity"];
            if let Some(realised) = at["realised_overflow"]
                .as_f64()
                .filter(|share| *share > 1e-3)
            {
                odds.push(number(&at["expected_overflow"]) / realised);
            }
            if capacity.is_empty() {
                capacity = format!(
                    "--capacity {:.0}B/s",
                    0.8 * number(&report["hindsight_bytes_per_second"])
                );
            }
            let score = &report["scores"]["recommended"];
            kept += usize::from(number(&score["miss"]) <= 2.0);
            log_costs.push(number(&score["cost"]).ln());
        }
    }
    let honest = odds
        .iter()
        .filter(|ratio| (0.5..=2.0).contains(*ratio))
        .count();
    assert!(
        odds.len() >= 10 && honest * 10 >= odds.len() * 8,
        "{odds:.2?}"
    );
    let cases = log_costs.len() as f64;
    let cost = (log_costs.iter().sum::<f64>() / cases).exp();
    assert!(
        kept as f64 >= 0.9 * cases && cost <= 1.16,
        "{kept} of {cases} at {cost}"
    );
}
