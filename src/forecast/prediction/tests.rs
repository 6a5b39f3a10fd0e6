//! Properties of the rule, on seeded traffic through the real measurement.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::{
    measure::{
        HistoryExtent, LIMIT_FACTORS,
        testing::{bursts, least_capacity, window},
    },
    units::Size,
};

const DELAY: QueueLimit = QueueLimit::Delay(Span::from_millis(10));
const BUFFER: QueueLimit = QueueLimit::Buffer(Size::from_bytes(10_000.0));
const HORIZONS: [ForecastHorizon; 2] = [ForecastHorizon::NextStep, ForecastHorizon::WholeInput];
const STEP: usize = 10_000;
const TARGET: Probability = Probability::PER_MILLE;

fn input(
    series: &[f64],
    step: usize,
    limit: QueueLimit,
    horizon: ForecastHorizon,
) -> ForecastInput {
    let length = Span::from_secs(300);
    let extent = match horizon {
        ForecastHorizon::WholeInput => HistoryExtent::Whole,
        ForecastHorizon::NextStep => HistoryExtent::Recent {
            length,
            lookback: lookback(length, Span::from_secs(10), limit),
        },
    };
    let history = window(series, step, limit, extent).history().clone();
    ForecastInput::new(history, horizon).expect("the series is not empty")
}

fn predict(series: &[f64], horizon: ForecastHorizon) -> NeedPrediction {
    NeedPrediction::new(&input(series, STEP, DELAY, horizon), DELAY)
}

fn chance(share: f64) -> Probability {
    share.try_into().expect("the share is a probability")
}

/// From 0.9 down to 1e-12.
fn targets() -> impl Iterator<Item = Probability> {
    (0..80).map(|index| chance(0.9 * 0.7_f64.powi(index)))
}

/// Bursts whose height changes from step to step, over a random length.
fn unsteady(seed: u64) -> Vec<f64> {
    let mut random = Pcg64::seed_from_u64(seed);
    let mut series = bursts(seed, random.random_range(5000..120_000));
    for step in series.chunks_mut(STEP) {
        let factor = random.random_range(0.3..1.5);
        step.iter_mut().for_each(|bytes| *bytes *= factor);
    }
    series
}

/// A rate that strays from its mean by 5%, and forgets where it was in 160 ms, as that of a few
/// hundred calls does.
fn smooth(seed: u64, slots: usize) -> Vec<f64> {
    let (mut random, mut stray) = (Pcg64::seed_from_u64(seed), 0.0);
    let next = || {
        stray += random.random_range(-10.0..10.0) - stray / 160.0;
        1000.0 + stray
    };
    std::iter::repeat_with(next).take(slots).collect()
}

#[test]
fn more_buffer_or_a_looser_target_never_needs_more() {
    for seed in 0..8 {
        let (limit, horizon) = ([DELAY, BUFFER][seed % 2], HORIZONS[seed / 2 % 2]);
        let input = input(&unsteady(seed as u64), STEP, limit, horizon);
        let table = LIMIT_FACTORS.map(|factor| {
            let prediction = NeedPrediction::new(&input, limit.times(factor));
            Vec::from_iter(targets().map(|target| prediction.capacity(target)))
        });
        assert!(table.iter().all(|row| row.is_sorted()), "seed {seed}");
        for rows in table.windows(2) {
            let falls = rows[0]
                .iter()
                .zip(&rows[1])
                .all(|(tight, loose)| tight >= loose);
            assert!(falls, "seed {seed}: {rows:?}");
        }
    }
}

#[test]
fn doubling_all_sizes_doubles_the_answer() {
    for (seed, horizon) in (0..4).zip(HORIZONS.into_iter().cycle()) {
        let series = unsteady(seed);
        let doubled: Vec<_> = series.iter().map(|bytes| 2.0 * bytes).collect();
        let (once, twice) = (predict(&series, horizon), predict(&doubled, horizon));
        for target in targets() {
            let factor = twice.capacity(target) / once.capacity(target);
            assert!((factor - 2.0).abs() < 1e-6, "{target}: {factor}");
        }
    }
}

#[test]
fn capacity_and_overflow_are_inverses() {
    for horizon in HORIZONS {
        let prediction = predict(&bursts(1, 200_000), horizon);
        for target in targets().filter(|target| target.get() < 0.5) {
            let capacity = prediction.capacity(target);
            let overflow = prediction.overflow(capacity);
            assert!(
                (overflow / target.get() - 1.0).abs() < 0.04,
                "{target}: {overflow}"
            );
            assert!((prediction.capacity(chance(overflow)) / capacity - 1.0).abs() < 1e-6);
        }
        assert_eq!(prediction.overflow(0.99 * prediction.mean), 1.0);
        assert_eq!(prediction.overflow(1e9), 0.0);
    }
}

#[test]
fn the_whole_input_needs_at_least_its_replay() {
    for seed in 0..6 {
        let input = input(&unsteady(seed), STEP, DELAY, ForecastHorizon::WholeInput);
        let (prediction, replay) = (NeedPrediction::new(&input, DELAY), input.need(DELAY));
        for target in targets() {
            let (capacity, (low, high)) =
                (prediction.capacity(target), prediction.interval(target));
            assert!(capacity >= replay.level(target.get()), "{target}");
            assert!(0.0 < low && low <= capacity && capacity <= high, "{target}");
        }
    }
}

#[test]
fn the_allowance_shrinks_with_evidence() {
    let series = bursts(2, 600_000);
    let margins = [30_000, 120_000, 600_000].map(|slots| {
        predict(&series[..slots], ForecastHorizon::WholeInput).capacity(TARGET)
            / least_capacity(&series[..slots], DELAY, TARGET.get())
    });
    assert!(margins[0] > 1.3 && margins[2] < 1.12, "{margins:?}");
    assert!(margins.is_sorted_by(|a, b| a > b), "{margins:?}");
}

#[test]
fn smooth_traffic_gets_a_small_allowance() {
    for seed in 0..3 {
        let series = smooth(seed, 300_000);
        let margin = predict(&series, ForecastHorizon::NextStep).capacity(TARGET)
            / least_capacity(&series, DELAY, TARGET.get());
        assert!((0.99..1.04).contains(&margin), "seed {seed}: {margin}");
    }
}

#[test]
fn behind_a_large_buffer_the_capacity_still_carries_the_true_mean() {
    let limit = QueueLimit::Buffer(Size::from_bytes(1e7));
    let short = (0..40).filter(|&seed| {
        let input = input(
            &smooth(seed, 60_000),
            STEP,
            limit,
            ForecastHorizon::WholeInput,
        );
        NeedPrediction::new(&input, limit).capacity(TARGET) <= 1000.0
    });
    assert!(short.count() <= 1);
}

#[test]
fn a_shorter_step_is_not_more_evidence() {
    let series = bursts(3, 60_000);
    let [long, short] = [STEP, STEP / 10].map(|step| {
        NeedPrediction::new(
            &input(&series, step, DELAY, ForecastHorizon::NextStep),
            DELAY,
        )
        .capacity(TARGET)
    });
    assert!((short / long - 1.0).abs() < 0.03, "{short} and {long}");
}

#[test]
fn silence_and_a_single_slot_have_finite_answers() {
    for horizon in HORIZONS {
        let silence = predict(&[0.0; 50_000], horizon);
        assert_eq!(silence.interval(TARGET), (0.0, 0.0));
        assert_eq!(
            (silence.overflow(1.0), silence.drifts(TARGET)),
            (0.0, false)
        );
        let single = predict(&[1100.0], horizon);
        let (low, high) = single.interval(TARGET);
        assert!(low == 1100.0 && high < 2000.0, "{low} to {high}");
        assert!(!single.drifts(TARGET));
    }
}

#[test]
fn the_interval_covers_the_long_run_need_and_steady_traffic_does_not_drift() {
    const RUNS: usize = 50;
    const SLOTS: usize = 60_000;
    for series in [bursts(4, RUNS * SLOTS), smooth(4, RUNS * SLOTS)] {
        let truth = least_capacity(&series, DELAY, TARGET.get());
        let (mut covered, mut drifting, mut width) = (0, 0, 0.0);
        for run in series.chunks(SLOTS) {
            let prediction = predict(run, ForecastHorizon::WholeInput);
            let (low, high) = prediction.interval(TARGET);
            covered += usize::from((low..=high).contains(&truth));
            drifting += usize::from(prediction.drifts(TARGET));
            width += (high - low) / truth / RUNS as f64;
        }
        assert!(
            covered >= 45 && drifting <= 1 && width < 0.6,
            "{covered} covered, {drifting} drifting, {width} wide"
        );
    }
}

#[test]
fn a_shift_or_a_ramp_is_drift_and_one_burst_is_not() {
    let drifts = |factor: fn(usize) -> f64| {
        let series: Vec<_> = (bursts(5, 300_000).iter().enumerate())
            .map(|(slot, bytes)| bytes * factor(slot / STEP))
            .collect();
        predict(&series, ForecastHorizon::NextStep).drifts(TARGET)
    };
    assert!(drifts(|step| if step < 27 { 1.0 } else { 2.0 }));
    assert!(drifts(|step| if step < 10 { 1.0 } else { 0.0 }));
    assert!(drifts(|step| 1.0 + step as f64 / 30.0));
    assert!(!drifts(|step| if step == 12 { 5.0 } else { 1.0 }));
    assert!(!drifts(|_| 1.0));
}
