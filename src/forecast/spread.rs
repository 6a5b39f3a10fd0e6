//! The unknown factor by which coming traffic differs from measured traffic.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc;

/// The standard deviation of that factor, which is normal with mean 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread(pub f64);

impl Spread {
    /// The probability that the factor exceeds `factor`.
    pub fn exceeds(self, factor: f64) -> f64 {
        // The outer arms only save time; they are off by less than 1e-32.
        match (factor - 1.0) / self.0.max(f64::EPSILON) {
            12.0.. => 0.0,
            ..-12.0 => 1.0,
            deviations => erfc(deviations / SQRT_2) / 2.0,
        }
    }
}

/// The least number, from `from` on, that `is_enough`; larger ones must be so too.
///
/// It is rounded up to a float with 14 bits of mantissa (0.006%). All searches share that grid, so
/// rounding cannot give an easier question a larger answer.
pub fn least_enough(from: f64, is_enough: impl Fn(f64) -> bool) -> f64 {
    const GRID: u64 = 1 << (52 - 14);
    const LAST: u64 = f64::MAX.to_bits() / GRID;
    let number = |index: u64| f64::from_bits(index * GRID);
    let mut low = from.abs().to_bits().div_ceil(GRID).min(LAST);
    let (mut high, mut stride) = (low, 1 << 12);
    while high < LAST && !is_enough(number(high)) {
        (low, high) = (high + 1, (high + stride).min(LAST));
        stride *= 4;
    }
    while low < high {
        match low.midpoint(high) {
            middle if is_enough(number(middle)) => high = middle,
            middle => low = middle + 1,
        }
    }
    number(high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_finds_the_normal_quantile_from_any_start() {
        for from in [0.0, 1e-9, 1.0, 1.3] {
            let factor = least_enough(from, |factor| Spread(0.1).exceeds(factor) <= 1e-3);
            assert!((1.309_023..1.309_09).contains(&factor), "{from}: {factor}");
        }
        assert_eq!(least_enough(2.0, |_| true), 2.0);
        assert!(least_enough(0.0, |_| false).is_finite());
    }
}
