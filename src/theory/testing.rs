//! What the tests of the theory share.

use super::{OnOff, Source};

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, share: f64) {
    assert!(
        (actual - expected).abs() <= share * expected.abs(),
        "{actual} is not within {share} of {expected}"
    );
}

pub fn poisson(mean: f64) -> Source {
    Source::Poisson { mean, size: 1.0 }
}

pub fn on_off(peak: f64, off_to_on: f64, on_to_off: f64) -> Source {
    Source::OnOff(OnOff {
        peak,
        off_to_on,
        on_to_off,
    })
}
