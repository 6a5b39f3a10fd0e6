//! The distribution of a period from its Laplace transform, at a cost that does not grow with its length.
//!
//! A period above k flows is a run of periods above k + 1, so the transform of the tail is a
//! continued fraction. Its poles all lie on the negative real axis, which suits Talbot's inversion
//! (in the fixed form of Abate and Valkó, 2004).

use std::f64::consts::PI;

use realfft::num_complex::Complex64;

use super::{CongestionModel, PeriodQuantity};
use crate::theory::solve;

/// With more points, rounding costs more digits than the rule gains.
const POINTS: u32 = 20;

impl CongestionModel {
    pub fn mean(self, quantity: PeriodQuantity) -> f64 {
        self.transform(quantity, Complex64::ZERO, self.depth()).re
    }

    /// The amount that only `share` of the periods exceed, for a share of 1e-6 or more.
    pub fn exceeded_by(self, quantity: PeriodQuantity, share: f64) -> f64 {
        let tail = |x| {
            self.inverted_tail(quantity, x)
                .or_else(|| self.stepped_tail(quantity, x))
                .unwrap_or(0.0)
        };
        // Markov's inequality gives a bound to halve down from.
        let mut high = self.mean(quantity) / share;
        while high > f64::MIN_POSITIVE && tail(high / 2.0) <= share {
            high /= 2.0;
            if quantity == PeriodQuantity::Arrivals && high < 1.0 {
                return 0.0;
            }
        }
        if quantity != PeriodQuantity::Arrivals {
            return solve::brent(|x| 1.0 - tail(x) / share, high / 2.0, high, 1e-6);
        }
        solve::least_whole(high as u64, |count| tail(count as f64) <= share) as f64
    }

    /// P(quantity > x); `None` for an x too small for the contour, which is cheap to step through.
    pub(super) fn inverted_tail(self, quantity: PeriodQuantity, x: f64) -> Option<f64> {
        // A count's transform repeats every 2πi, and the contour must stay well inside one period.
        let (x, least) = if quantity == PeriodQuantity::Arrivals {
            (x.floor(), f64::from(POINTS))
        } else {
            (x, 1e-100)
        };
        if x < least {
            return None;
        }
        let (radius, depth) = (0.4 * f64::from(POINTS) / x, self.depth());
        let term = |s: Complex64| (s * x).exp() * self.transform(quantity, s, depth);
        let around = (1..POINTS).map(|point| {
            let angle = PI * f64::from(point) / f64::from(POINTS);
            let cot = angle.tan().recip();
            let direction = Complex64::new(1.0, angle + (angle * cot - 1.0) * cot);
            (term(radius * angle * Complex64::new(cot, 1.0)) * direction).re
        });
        Some(radius / f64::from(POINTS) * (term(radius.into()).re / 2.0 + around.sum::<f64>()))
    }

    /// ∫ e^{−sx} P(quantity > x) dx or, for the arrivals, the sum over whole x.
    fn transform(self, quantity: PeriodQuantity, s: Complex64, depth: u32) -> Complex64 {
        let (discount, loss) = match quantity {
            // 1 − e^{−s}, in a form that keeps its digits for small s.
            PeriodQuantity::Arrivals => ((-s).exp(), 2.0 * (-s / 2.0).exp() * (s / 2.0).sinh()),
            PeriodQuantity::Duration | PeriodQuantity::Area => (Complex64::ONE, s),
        };
        let per_arrival = f64::from(quantity == PeriodQuantity::Arrivals);
        (1..=depth)
            .rev()
            .map(f64::from)
            .fold(Complex64::ZERO, |above, excess| {
                let gain = self.arrival_rate * (per_arrival + discount * above)
                    + quantity.growth_rate(excess);
                gain / (loss * gain + self.down_rate(excess))
            })
    }

    /// How far above the level to go: a period gets further with a chance under 1e-15.
    fn depth(self) -> u32 {
        let (mut depth, mut chance) = (0, 1.0);
        while chance > 1e-15 {
            depth += 1;
            chance *= self.arrival_rate / self.down_rate(f64::from(depth));
        }
        depth
    }
}
