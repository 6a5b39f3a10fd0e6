//! Scores the two constants that were fitted to real traces on a trace that the fit did not see.
//!
//! For each trace in turn, the others choose [`SPREAD`] by the least log loss, and then the least
//! [`CAUTION`] that keeps 90% of their cases. The cases are those of docs/accuracy.md.

use std::{fs, io, path::Path};

use statrs::statistics::Statistics;

use super::*;
use crate::{
    forecast::lookback,
    measure::{
        HistoryExtent,
        testing::{SLOT, least_capacity, steps, window},
    },
};

const SPREADS: [f64; 5] = [0.16, 0.24, 0.32, 0.40, 0.48];
const CAUTIONS: [f64; 7] = [2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0];
const STEP: usize = 10_000;
const WARMUP_STEPS: usize = 3;
const WINDOW_STEPS: usize = 30;

/// The cases of one trace, under each choice of constants.
#[derive(Default)]
struct TraceCases {
    overflow: [Vec<OverflowCase>; SPREADS.len()],
    capacity: [[Vec<CapacityCase>; CAUTIONS.len()]; SPREADS.len()],
}

struct OverflowCase {
    /// Expected over realised; `None` where overflow is too rare to tell.
    ratio: Option<f64>,
    loss: f64,
    /// The loss of repeating the overflow of the window.
    past_loss: f64,
}

struct CapacityCase {
    is_kept: bool,
    cost: f64,
}

#[test]
#[ignore = "takes a minute, and needs EBBD_TEST_DATA: make accuracy"]
fn constants_from_the_other_traces_hold_on_the_one_left_out() {
    let folder = std::env::var_os("EBBD_TEST_DATA").expect("EBBD_TEST_DATA is set");
    let files = fs::read_dir(Path::new(&folder).join("traces")).unwrap();
    let traces: Vec<_> = (files.map(|file| file.unwrap().path()))
        .filter(|path| path.to_string_lossy().ends_with(".csv.gz"))
        .map(|path| (TraceCases::of(&read(&path)), path))
        .collect();
    let (mut overflow, mut capacity) = (Vec::new(), Vec::new());
    for (left_out, path) in &traces {
        let others = || traces.iter().filter(|it| it.1 != *path).map(|it| &it.0);
        let loss = |s: usize| (others().flat_map(|it| &it.overflow[s]).map(|it| it.loss)).mean();
        let kept = |s: usize, c: usize| {
            let cases = others().flat_map(|it| &it.capacity[s][c]);
            cases.map(|it| f64::from(it.is_kept)).mean()
        };
        let s = (0..SPREADS.len()).min_by(|&a, &b| loss(a).total_cmp(&loss(b)));
        let s = s.unwrap();
        let c = (0..CAUTIONS.len()).find(|&c| kept(s, c) >= 0.9).unwrap();
        println!("without {path:?}: {} and {}", SPREADS[s], CAUTIONS[c]);
        overflow.extend(&left_out.overflow[s]);
        capacity.extend(&left_out.capacity[s][c]);
    }
    let kept = capacity.iter().filter(|it| it.is_kept).count();
    let cost = capacity.iter().map(|it| it.cost).geometric_mean();
    let ratios = Vec::from_iter(overflow.iter().filter_map(|it| it.ratio));
    let honest = ratios.iter().filter(|it| (0.5..=2.0).contains(*it)).count();
    let loss = overflow.iter().map(|it| it.loss).mean();
    let loss = loss / overflow.iter().map(|it| it.past_loss).mean();
    println!("{kept} of {} kept, cost {cost:.2}", capacity.len());
    println!("{honest} of {} honest, loss {loss:.2}", ratios.len());
    assert!(kept * 100 >= capacity.len() * 85 && cost <= 1.2);
    assert!(honest * 10 >= ratios.len() * 9 && loss < 1.0);
}

impl TraceCases {
    fn of(series: &[f64]) -> Self {
        let mut cases = Self::default();
        let (warmup, scored) = series.split_at(WARMUP_STEPS * STEP);
        for (delay, target) in [(10, 1e-3), (50, 1e-2), (100, 1e-3)] {
            let limit = QueueLimit::Delay(Span::from_millis(delay));
            let objective = Objective {
                limit,
                target: target.try_into().unwrap(),
            };
            let hindsight = least_capacity(scored, limit, target);
            let needed = least_capacity(warmup, limit, 1e-2);
            let mut predictions = predictions(series, limit);
            for (s, spread) in SPREADS.into_iter().enumerate() {
                for (c, caution) in CAUTIONS.into_iter().enumerate() {
                    let capacities = Vec::from_iter(predictions.iter_mut().map(|(it, level)| {
                        it.spread = level.spread(spread);
                        it.cautious = Spread(caution * it.spread.0);
                        it.capacity(objective).per(SLOT)
                    }));
                    let shares = serve(scored, delay, |step| capacities[step]);
                    cases.capacity[s][c].push(CapacityCase {
                        is_kept: shares.mean() <= 2.0 * target,
                        cost: capacities.mean() / hindsight,
                    });
                }
                for factor in [0.85, 1.0, 1.25].into_iter().filter(|_| delay < 100) {
                    let rate = Rate::from_bytes_per_second(factor * needed / SLOT.seconds());
                    let stated = (predictions.iter()).map(|it| it.0.expected_overflow(rate, limit));
                    let shares = serve(series, delay, |_| factor * needed);
                    cases.overflow[s].push(OverflowCase::of(&Vec::from_iter(stated), &shares));
                }
            }
        }
        cases
    }
}

impl OverflowCase {
    /// `shares` begin with those of the warm-up, and `stated` after it.
    fn of(stated: &[f64], shares: &[f64]) -> Self {
        let loss = |(stated, step): (f64, usize)| {
            let (stated, share) = (stated.clamp(1e-6, 1.0 - 1e-6), shares[step]);
            -share * stated.ln() - (1.0 - share) * (1.0 - stated).ln()
        };
        let past = |step: usize| (shares[step.saturating_sub(WINDOW_STEPS)..step].mean(), step);
        let realised = shares[WARMUP_STEPS..].mean();
        Self {
            ratio: (realised >= 1e-3).then(|| stated.mean() / realised),
            loss: stated.iter().copied().zip(WARMUP_STEPS..).map(loss).sum(),
            past_loss: (WARMUP_STEPS..shares.len()).map(past).map(loss).sum(),
        }
    }
}

/// The prediction for each step after the warm-up.
fn predictions(series: &[f64], limit: QueueLimit) -> Vec<(NeedPrediction, TrafficLevel)> {
    let length = PERIOD * WINDOW_STEPS as u64;
    let lookback = lookback(length, PERIOD, limit);
    let mut window = window(&[], STEP, limit, HistoryExtent::Recent { length, lookback });
    let mut predictions = Vec::new();
    for (index, step) in steps(series, STEP).enumerate() {
        if index >= WARMUP_STEPS {
            let history = window.history();
            predictions.push((
                NeedPrediction::new(history, ForecastHorizon::NextStep),
                TrafficLevel::of(history, RecencyWeights::of(history)),
            ));
        }
        window.push(&step, &step.link, None);
    }
    predictions
}

/// The share of each step that a plain queue spends over a delay of so many slots.
fn serve(series: &[f64], delay: u64, capacity: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut queue = 0.0;
    let share = |(step, slots): (usize, &[f64])| {
        let capacity = capacity(step);
        let over = slots.iter().filter(|&bytes| {
            queue = f64::max(queue + bytes - capacity, 0.0);
            queue > capacity * delay as f64
        });
        over.count() as f64 / STEP as f64
    };
    series.chunks(STEP).enumerate().map(share).collect()
}

/// The bytes in each slot of the whole steps of a `time,bytes` table.
fn read(path: &Path) -> Vec<f64> {
    let file = flate2::read::GzDecoder::new(fs::File::open(path).unwrap());
    let mut series = Vec::new();
    for row in io::read_to_string(file).unwrap().lines().skip(1) {
        let (time, bytes) = row.split_once(',').unwrap();
        let slot = (time.parse::<f64>().unwrap() * 1e6).round() as usize / 1000;
        series.resize(series.len().max(slot + 1), 0.0);
        series[slot] += bytes.parse::<f64>().unwrap();
    }
    series.truncate((series.len() - 1) / STEP * STEP);
    series
}
