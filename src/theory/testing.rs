//! What the tests of the theory share.

use super::{OnOffSource, SampledProbability, SamplingBudget, SourceModel};

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, share: f64) {
    assert!(
        (actual - expected).abs() <= share * expected.abs(),
        "{actual} is not within {share} of {expected}"
    );
}

pub fn poisson(mean: f64) -> SourceModel {
    SourceModel::Poisson { mean, size: 1.0 }
}

pub fn on_off(peak: f64, off_to_on: f64, on_to_off: f64) -> SourceModel {
    SourceModel::OnOff(OnOffSource {
        peak,
        off_to_on,
        on_to_off,
    })
}

pub fn sampling(seed: u64, precision: f64) -> SamplingBudget {
    SamplingBudget {
        seed,
        precision,
        max_events: 20_000_000,
    }
}

/// Asserts that 95% intervals hold the truth about as often as they claim, over 100 seeds.
#[track_caller]
pub fn assert_covers(truth: f64, sample: impl Fn(SamplingBudget) -> Option<SampledProbability>) {
    let covers = |&seed: &u64| {
        let sampled = sample(sampling(seed, 0.15)).unwrap();
        (sampled.low..=sampled.high).contains(&truth)
    };
    let covered = (0..100).filter(covers).count();
    assert!(covered >= 88, "{covered} of 100 intervals hold {truth}");
}
