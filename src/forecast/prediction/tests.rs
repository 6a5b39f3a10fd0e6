//! Properties of the prediction, on seeded traffic through the real measurement.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::{
    forecast::{ForecastInput, drift::drifts, lookback},
    measure::{
        HistoryExtent, LIMIT_FACTORS,
        testing::{SLOT, bursts, least_capacity, window},
    },
};

const DELAY: QueueLimit = QueueLimit::Delay(Span::from_millis(10));
const BUFFER: QueueLimit = QueueLimit::Buffer(Size::from_bytes(10_000.0));
const HORIZONS: [ForecastHorizon; 2] = [ForecastHorizon::NextStep, ForecastHorizon::WholeInput];
const STEP: usize = 10_000;
const TARGET: Probability = Probability::PER_MILLE;
const GOAL: Objective = Objective {
    limit: DELAY,
    target: TARGET,
};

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
    input(series, STEP, DELAY, horizon).prediction
}

/// In bytes per slot.
fn capacity(prediction: &NeedPrediction, limit: QueueLimit, target: Probability) -> f64 {
    prediction.capacity(Objective { limit, target }).per(SLOT)
}

fn chance(share: f64) -> Probability {
    share.try_into().expect("the share is a probability")
}

/// From 0.9 down to 1e-12.
fn targets() -> impl Iterator<Item = Probability> {
    (0..40).map(|index| chance(0.9 * 0.5_f64.powi(index)))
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
    let assert_falling = |table: &[Vec<f64>], seed| {
        assert!(table.iter().all(|row| row.is_sorted()), "seed {seed}");
        for rows in table.windows(2) {
            let falls = rows[0]
                .iter()
                .zip(&rows[1])
                .all(|(tight, loose)| tight >= loose);
            assert!(falls, "seed {seed}: {rows:?}");
        }
    };
    for seed in 0..8 {
        let (limit, horizon) = ([DELAY, BUFFER][seed % 2], HORIZONS[seed / 2 % 2]);
        let series = unsteady(seed as u64);
        let row = |input: &ForecastInput, limit| {
            Vec::from_iter(targets().map(|target| capacity(&input.prediction, limit, target)))
        };
        let measured = input(&series, STEP, limit, horizon);
        assert_falling(
            &LIMIT_FACTORS.map(|factor| row(&measured, limit.times(factor))),
            seed,
        );
        // Also where each limit is measured in a run of its own.
        let limits = [1.0, 1.03, 1.7].map(|factor| limit.times(factor));
        assert_falling(
            &limits.map(|limit| row(&input(&series, STEP, limit, horizon), limit)),
            seed,
        );
    }
}

#[test]
fn doubling_all_sizes_doubles_the_answer() {
    for (seed, horizon) in (0..4).zip(HORIZONS.into_iter().cycle()) {
        let series = unsteady(seed);
        let doubled: Vec<_> = series.iter().map(|bytes| 2.0 * bytes).collect();
        let (once, twice) = (predict(&series, horizon), predict(&doubled, horizon));
        for target in targets() {
            let factor = capacity(&twice, DELAY, target) / capacity(&once, DELAY, target);
            assert!((factor - 2.0).abs() < 1e-6, "{target}: {factor}");
        }
    }
}

#[test]
fn capacity_buffer_and_overflow_agree() {
    for (limit, horizon) in [DELAY, BUFFER].into_iter().zip(HORIZONS) {
        let prediction = input(&bursts(1, 200_000), STEP, limit, horizon).prediction;
        for target in targets().filter(|target| target.get() < 0.05) {
            let capacity = prediction.capacity(Objective { limit, target });
            let overflow = prediction.overflow(capacity, limit);
            assert!(
                (0.99..=1.0).contains(&(overflow / target.get())),
                "{target}: {overflow}"
            );
            assert!(prediction.expected_overflow(capacity, limit) < overflow);
            let buffer = limit.buffer(capacity);
            let least = prediction
                .least_buffer(capacity, target, buffer * 100.0)
                .unwrap();
            assert!((least / buffer - 1.0).abs() < 0.01, "{least} for {buffer}");
        }
        assert_eq!(prediction.overflow(prediction.mean * 0.99, limit), 1.0);
        assert_eq!(
            prediction.overflow(prediction.mean * 1e6, limit).round(),
            0.0
        );
    }
}

/// Frames that just fit in the buffer need only their mean, until they grow a little.
#[test]
fn a_buffer_that_is_only_just_enough_gets_a_margin() {
    let frame = |slot: usize| {
        [9000.0, 5000.0, 7000.0][slot / STEP % 3] * f64::from(slot.is_multiple_of(100))
    };
    let series = Vec::from_iter((0..60_000).map(frame));
    let prediction = input(&series, STEP, BUFFER, ForecastHorizon::WholeInput).prediction;
    let grown = Vec::from_iter(series.iter().map(|bytes| 1.3 * bytes));
    let needed = least_capacity(&grown, BUFFER, TARGET.get());
    assert!(needed > 3.0 * least_capacity(&series, BUFFER, TARGET.get()));
    assert!(capacity(&prediction, BUFFER, TARGET) > needed);
}

#[test]
fn the_whole_input_needs_at_least_its_replay() {
    for seed in 0..6 {
        let series = [unsteady(seed), smooth(seed, 100_000)];
        let input = input(
            &series[seed as usize % 2],
            STEP,
            DELAY,
            ForecastHorizon::WholeInput,
        );
        let replay = input.need(DELAY);
        for target in targets() {
            let objective = Objective { target, ..GOAL };
            let capacity = input.recommend(objective);
            let (low, high) = input.prediction.interval(objective, capacity);
            assert!(capacity.per(SLOT) >= replay.level(target.get()), "{target}");
            assert!(
                Rate::default() < low && low <= capacity && capacity <= high,
                "{target}"
            );
        }
    }
}

#[test]
fn the_margin_shrinks_with_evidence() {
    let series = bursts(2, 600_000);
    let margins = [30_000, 120_000, 600_000].map(|slots| {
        capacity(
            &predict(&series[..slots], ForecastHorizon::WholeInput),
            DELAY,
            TARGET,
        ) / least_capacity(&series[..slots], DELAY, TARGET.get())
    });
    assert!(margins[0] > 1.3 && margins[2] < 1.12, "{margins:?}");
    assert!(margins.is_sorted_by(|a, b| a > b), "{margins:?}");
}

#[test]
fn smooth_traffic_gets_a_small_margin() {
    for seed in 0..3 {
        let series = smooth(seed, 300_000);
        let margin = capacity(&predict(&series, ForecastHorizon::NextStep), DELAY, TARGET)
            / least_capacity(&series, DELAY, TARGET.get());
        assert!((0.99..1.04).contains(&margin), "seed {seed}: {margin}");
    }
}

#[test]
fn paced_traffic_needs_no_more_for_a_rare_target() {
    for (gap, horizon) in [7, 20, 200].into_iter().zip(HORIZONS.into_iter().cycle()) {
        let series = Vec::from_iter(
            (0..60_000_usize).map(|slot| 1000.0 * f64::from(slot.is_multiple_of(gap))),
        );
        let margin = capacity(&predict(&series, horizon), DELAY, chance(1e-6))
            / least_capacity(&series, DELAY, 0.0);
        assert!((0.995..1.05).contains(&margin), "{gap}: {margin}");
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
        capacity(&input.prediction, limit, TARGET) <= 1000.0
    });
    assert!(short.count() <= 1);
}

#[test]
fn a_shorter_step_is_not_more_evidence() {
    let series = bursts(3, 60_000);
    let [long, short] = [STEP, STEP / 10]
        .map(|step| input(&series, step, DELAY, ForecastHorizon::NextStep).recommend(GOAL));
    assert!((short / long - 1.0).abs() < 0.05, "{short} and {long}");
}

#[test]
fn silence_and_a_single_slot_have_finite_answers() {
    for horizon in HORIZONS {
        let (silence, zero) = (predict(&[0.0; 50_000], horizon), Rate::default());
        assert_eq!(silence.interval(GOAL, silence.capacity(GOAL)), (zero, zero));
        assert_eq!(silence.expected_overflow(zero, BUFFER), 0.0);
        let single = capacity(&predict(&[1100.0], horizon), DELAY, TARGET);
        assert!((1.0..5.0).contains(&(single / 1100.0)), "{single}");
    }
}

#[test]
fn on_stationary_traffic_the_expected_overflow_comes_true() {
    for series in [bursts(6, 900_000), smooth(6, 900_000)] {
        let per_slot = least_capacity(&series, DELAY, 0.01);
        let capacity = Rate::from_bytes_per_second(per_slot / SLOT.seconds());
        let runs = series
            .chunks(150_000)
            .map(|run| predict(run, ForecastHorizon::NextStep));
        let expected = runs
            .map(|it| it.expected_overflow(capacity, DELAY))
            .sum::<f64>()
            / 6.0;
        assert!((0.007..0.015).contains(&expected), "{expected}");
    }
}

#[test]
fn the_interval_covers_the_long_run_need_and_steady_traffic_does_not_drift() {
    const RUNS: usize = 50;
    const SLOTS: usize = 60_000;
    for series in [bursts(4, RUNS * SLOTS), smooth(4, RUNS * SLOTS)] {
        let truth = least_capacity(&series, DELAY, TARGET.get());
        let (mut covered, mut drifting) = (0, 0);
        for run in series.chunks(SLOTS) {
            let input = input(run, STEP, DELAY, ForecastHorizon::WholeInput);
            let (low, high) = input.prediction.interval(GOAL, input.recommend(GOAL));
            covered += usize::from((low.per(SLOT)..=high.per(SLOT)).contains(&truth));
            drifting += usize::from(drifts(&input, GOAL));
            assert!(high / low < 3.5, "{low} to {high}");
        }
        assert!(
            covered >= 45 && drifting <= 1,
            "{covered} covered, {drifting} drifting"
        );
    }
}

#[test]
fn a_shift_or_a_ramp_is_drift_and_one_burst_is_not() {
    let drifts = |factor: fn(usize) -> f64| {
        let series: Vec<_> = (bursts(5, 300_000).iter().enumerate())
            .map(|(slot, bytes)| bytes * factor(slot / STEP))
            .collect();
        drifts(
            &input(&series, STEP, DELAY, ForecastHorizon::NextStep),
            GOAL,
        )
    };
    assert!(drifts(|step| if step < 27 { 1.0 } else { 2.0 }));
    assert!(drifts(|step| if step < 10 { 1.0 } else { 0.0 }));
    assert!(drifts(|step| 1.0 + step as f64 / 30.0));
    assert!(!drifts(|step| if step == 12 { 5.0 } else { 1.0 }));
    assert!(!drifts(|_| 1.0));
    assert!(!drifts(|_| 0.0));
}
