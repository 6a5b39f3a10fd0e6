//! The large deviations of a period's area.
//!
//! An area of x takes some interval of time t in which the flows add up to x + ct. The exponent is
//! that of the likeliest t, less the cost of reaching the level in the first place.

use super::CongestionModel;
use crate::theory::{Cumulant, TiltedMoments, TimeScales, chernoff};

/// What an exponent tends to at either end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AreaAsymptotes {
    pub small_area: f64,
    pub large_area: f64,
}

impl CongestionModel {
    /// The exponent of P(A > x) by its forms for small and for large x.
    pub fn area_asymptotes(self, x: f64) -> AreaAsymptotes {
        let (c, rho) = (self.level, self.load());
        let curvature = self.end_rate * ((c + rho) * (c / rho).ln() - 2.0 * (c - rho));
        AreaAsymptotes {
            small_area: 2.0 * (x * curvature.max(0.0)).sqrt(),
            large_area: (c - rho).powi(2) / rho - self.cost_of_level() + self.area_decay() * x,
        }
    }

    /// The same for the Gaussian limit.
    pub fn gaussian_area_asymptotes(self, x: f64) -> AreaAsymptotes {
        let (spare, rho) = (self.level - self.load(), self.load());
        AreaAsymptotes {
            small_area: (2.0 * self.arrival_rate * x / 3.0).sqrt() * (spare / rho).powf(1.5),
            large_area: self.end_rate * spare * x / rho + spare * spare / (2.0 * rho),
        }
    }

    /// μ − Λ/c
    pub(super) fn area_decay(self) -> f64 {
        self.end_rate - self.arrival_rate / self.level
    }

    /// inf_t sup_θ [θ(x + ct) − ln N_t(θ)] + c − ρ − c·ln(c/ρ)
    pub(super) fn area_exponent(self, x: f64) -> f64 {
        let cost = |time| {
            chernoff(
                &FlowCountIntegral { model: self, time },
                x + self.level * time,
            )
            .exponent()
        };
        self.min_over_time(x, |time| cost(time) - self.cost_of_level())
    }

    /// inf_t (x + (c − ρ)t)²/(2v(t)) − (c − ρ)²/(2ρ)
    pub(super) fn gaussian_area_exponent(self, x: f64) -> f64 {
        let spare = self.level - self.load();
        let cost = |time: f64| {
            (x + spare * time).powi(2) / (2.0 * FlowCountIntegral { model: self, time }.variance())
        };
        self.min_over_time(x, |time| cost(time) - spare * spare / (2.0 * self.load()))
    }

    /// The entropy of the Poisson number of flows at c.
    fn cost_of_level(self) -> f64 {
        self.level * (self.level / self.load()).ln() - self.level + self.load()
    }

    /// Searches a millionfold either side of the time in which the drift alone would cover the area.
    fn min_over_time(self, x: f64, cost: impl Fn(f64) -> f64) -> f64 {
        if x == 0.0 {
            return 0.0;
        }
        let height = x / (self.level - self.load());
        let tick = 1e-6 * (height + (height / self.end_rate).sqrt());
        let cost = |ticks: u64| cost(ticks as f64 * tick);
        cost(TimeScales::Every.minimise(cost)).max(0.0)
    }
}

/// The number of flows integrated over a time in the steady state; its cumulant is ln N_t.
struct FlowCountIntegral {
    model: CongestionModel,
    time: f64,
}

impl Cumulant for FlowCountIntegral {
    fn value(&self, theta: f64) -> f64 {
        let gt = (self.model.end_rate - theta) * self.time;
        let (first, second) = exponential_remainders(gt);
        theta
            * self.time
            * (self.model.load() * first + self.model.arrival_rate * self.time * second)
    }

    fn mean(&self) -> f64 {
        self.model.load() * self.time
    }

    fn variance(&self) -> f64 {
        2.0 * self.mean() * self.time * exponential_remainders(self.model.end_rate * self.time).1
    }

    fn peak(&self) -> Option<f64> {
        None
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        TiltedMoments::by_differences(self, theta)
    }
}

/// (1 − e^{−y})/y and (y − 1 + e^{−y})/y², by their series around the removable singularity.
fn exponential_remainders(y: f64) -> (f64, f64) {
    if y.abs() < 0.1 {
        let second = (3..12)
            .rev()
            .fold(1.0, |rest, n| 1.0 - y * rest / f64::from(n))
            / 2.0;
        return (1.0 - y * second, second);
    }
    let first = -(-y).exp_m1() / y;
    (first, (1.0 - first) / y)
}
