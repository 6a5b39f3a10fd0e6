//! Importance sampling of a period: arrivals are sped up and endings slowed, by factors that depend
//! on the state. Any such factors leave the estimate unbiased; good ones keep the weights even.
//!
//! The large-deviations factor is √(c/ρ) for the duration and the arrivals, and c/ρ for the area.
//! Held constant, it lets the flows wander far higher than real periods do, and a few runs then carry
//! all the weight. So the first is replaced by its exact form for each height, and the second is
//! eased off as the area comes within reach.

use rand::RngExt;
use rand_distr::Exp1;

use super::{CongestionModel, PeriodQuantity};
use crate::theory::{SampledProbability, SamplingBudget, sampling::RunOutcome};

/// Above this ratio of level to load, the area comes from a few jumps rather than a smooth
/// path, and intervals were found to miss the exact tail.
const MAX_LEVEL_OVER_LOAD: f64 = 100.0;

/// The logarithms of the factors on the rates of arrivals and of endings.
#[derive(Clone, Copy, Default)]
struct RateTilt {
    up: f64,
    down: f64,
}

impl CongestionModel {
    /// P(quantity > x); `None` if no estimate can be trusted within the budget.
    pub fn sampled_tail(
        self,
        quantity: PeriodQuantity,
        x: f64,
        sampling: SamplingBudget,
    ) -> Option<SampledProbability> {
        if quantity == PeriodQuantity::Area {
            let sample = || {
                self.sample(quantity, x, sampling, |excess, to_go| {
                    self.towards_area(excess, to_go)
                })
            };
            return (self.level / self.load() <= MAX_LEVEL_OVER_LOAD).then(sample)?;
        }
        let tilts = self.never_ending(quantity);
        self.sample(quantity, x, sampling, |excess, _| {
            tilts.get(excess as usize - 1).copied().unwrap_or_default()
        })
    }

    fn sample(
        self,
        quantity: PeriodQuantity,
        x: f64,
        sampling: SamplingBudget,
        tilt: impl Fn(f64, f64) -> RateTilt,
    ) -> Option<SampledProbability> {
        sampling.estimate(|random| {
            let (mut excess, mut to_go, mut log_weight) = (1.0, x, 0.0);
            while excess > 0.0 {
                random.spend()?;
                let (tilt, down) = (tilt(excess, to_go), self.down_rate(excess));
                let up = self.arrival_rate * tilt.up.exp();
                let total = up + down * tilt.down.exp();
                let added_rate = total - self.arrival_rate - down;
                let (wait, growth) = (
                    random.rng.sample::<f64, _>(Exp1) / total,
                    quantity.growth_rate(excess),
                );
                if wait * growth > to_go {
                    return Some(RunOutcome::Hit {
                        log_weight: log_weight + added_rate * to_go / growth,
                    });
                }
                let arrives = random.rng.random::<f64>() * total < up;
                excess += if arrives { 1.0 } else { -1.0 };
                log_weight += added_rate * wait - if arrives { tilt.up } else { tilt.down };
                to_go -= wait * growth + f64::from(arrives && quantity == PeriodQuantity::Arrivals);
                if to_go < 0.0 {
                    return Some(RunOutcome::Hit { log_weight });
                }
            }
            Some(RunOutcome::Missed)
        })
    }

    /// The tilt at each height of a period conditioned never to end, under which no weight passes
    /// e^{−sx}. Here s is the largest at which E e^{s·quantity} is finite, found by bisection.
    fn never_ending(self, quantity: PeriodQuantity) -> Vec<RateTilt> {
        let ratio = self.down_rate(1.0) / self.arrival_rate;
        let mut step = if quantity == PeriodQuantity::Arrivals {
            (2.0 + ratio).ln()
        } else {
            self.arrival_rate + self.down_rate(1.0)
        };
        let (mut s, mut tilts) = (0.0, Vec::new());
        for _ in 0..f64::MANTISSA_DIGITS {
            step /= 2.0;
            if let Some(steeper) = self.tilted_by(quantity, s + step) {
                (s, tilts) = (s + step, steeper);
            }
        }
        tilts
    }

    /// The tilts that weigh each period by e^{s·quantity}; `None` if its mean is infinite. They follow
    /// from g, that mean for the fall from each height to the one below.
    fn tilted_by(self, quantity: PeriodQuantity, s: f64) -> Option<Vec<RateTilt>> {
        // Ten standard deviations of the number of flows.
        let height = (10.0 * self.level.sqrt()) as usize + 50;
        let per_arrival = if quantity == PeriodQuantity::Arrivals {
            s.exp()
        } else {
            1.0
        };
        let mut tilts = vec![RateTilt::default(); height];
        let mut g = 1.0;
        for (below, tilt) in tilts.iter_mut().enumerate().rev() {
            let (excess, up) = (below as f64 + 1.0, per_arrival * g);
            let down = self.down_rate(excess);
            g = down / (down + self.arrival_rate * (1.0 - up) - s * quantity.growth_rate(excess));
            if g <= 0.0 || g.is_infinite() {
                return None;
            }
            *tilt = RateTilt {
                up: up.ln(),
                down: -g.ln(),
            };
        }
        Some(tilts)
    }

    /// The start of the likeliest path to the rest of the area. For a Brownian motion of drift −m at
    /// height y that is a parabola, which lands after the time T with area = yT/3 + mT²/6, and
    /// starts with the share 1 − y/(mT) of the full tilt.
    fn towards_area(self, excess: f64, area: f64) -> RateTilt {
        let drift = self.down_rate(0.0) - self.arrival_rate;
        let drift_times_landing = (excess * excess + 6.0 * drift * area).sqrt() - excess;
        let up = (1.0 - excess / drift_times_landing).max(0.0) * (self.level / self.load()).ln();
        RateTilt { up, down: -up }
    }
}
