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

/// With a level more times the load than this, the area comes from a few jumps rather than a smooth
/// path, and intervals were found to miss the exact tail.
const MAX_SLACK_FOR_AREA: f64 = 100.0;

/// The logarithms of the factors on the rates of arrivals and of endings.
#[derive(Clone, Copy, Default)]
struct RateTilt {
    up: f64,
    down: f64,
}

impl CongestionModel {
    /// P(measure > x); `None` if no estimate can be trusted within the budget.
    pub fn sampled_tail(
        self,
        measure: PeriodQuantity,
        x: f64,
        sampling: SamplingBudget,
    ) -> Option<SampledProbability> {
        if measure == PeriodQuantity::Area {
            let sample = || {
                self.sample(measure, x, sampling, |excess, to_go| {
                    self.towards_area(excess, to_go)
                })
            };
            return (self.level / self.load() <= MAX_SLACK_FOR_AREA).then(sample)?;
        }
        let twists = self.never_ending(measure);
        self.sample(measure, x, sampling, |excess, _| {
            twists.get(excess as usize - 1).copied().unwrap_or_default()
        })
    }

    fn sample(
        self,
        measure: PeriodQuantity,
        x: f64,
        sampling: SamplingBudget,
        twist: impl Fn(f64, f64) -> RateTilt,
    ) -> Option<SampledProbability> {
        sampling.estimate(|dice| {
            let (mut excess, mut to_go, mut log_weight) = (1.0, x, 0.0);
            while excess > 0.0 {
                dice.spend()?;
                let (twist, down) = (twist(excess, to_go), self.down_rate(excess));
                let up = self.arrival_rate * twist.up.exp();
                let total = up + down * twist.down.exp();
                let added_rate = total - self.arrival_rate - down;
                let (wait, pace) = (
                    dice.rng.sample::<f64, _>(Exp1) / total,
                    measure.pace(excess),
                );
                if wait * pace > to_go {
                    return Some(RunOutcome::Hit {
                        log_weight: log_weight + added_rate * to_go / pace,
                    });
                }
                let arrives = dice.rng.random::<f64>() * total < up;
                excess += if arrives { 1.0 } else { -1.0 };
                log_weight += added_rate * wait - if arrives { twist.up } else { twist.down };
                to_go -= wait * pace + f64::from(arrives && measure == PeriodQuantity::Arrivals);
                if to_go < 0.0 {
                    return Some(RunOutcome::Hit { log_weight });
                }
            }
            Some(RunOutcome::Missed)
        })
    }

    /// The twist at each height of a period conditioned never to end, under which no weight passes
    /// e^{−sx}. Here s is the largest at which E e^{s·measure} is finite, found by bisection.
    fn never_ending(self, measure: PeriodQuantity) -> Vec<RateTilt> {
        let ratio = self.down_rate(1.0) / self.arrival_rate;
        let mut step = if measure == PeriodQuantity::Arrivals {
            (2.0 + ratio).ln()
        } else {
            self.arrival_rate + self.down_rate(1.0)
        };
        let (mut s, mut twists) = (0.0, Vec::new());
        for _ in 0..f64::MANTISSA_DIGITS {
            step /= 2.0;
            if let Some(steeper) = self.twisted_by(measure, s + step) {
                (s, twists) = (s + step, steeper);
            }
        }
        twists
    }

    /// The twists that weigh each period by e^{s·measure}; `None` if its mean is infinite. They follow
    /// from g, that mean for the fall from each height to the one below.
    fn twisted_by(self, measure: PeriodQuantity, s: f64) -> Option<Vec<RateTilt>> {
        // Ten standard deviations of the number of flows.
        let height = (10.0 * self.level.sqrt()) as usize + 50;
        let per_arrival = if measure == PeriodQuantity::Arrivals {
            s.exp()
        } else {
            1.0
        };
        let mut twists = vec![RateTilt::default(); height];
        let mut g = 1.0;
        for (below, twist) in twists.iter_mut().enumerate().rev() {
            let (excess, up) = (below as f64 + 1.0, per_arrival * g);
            let down = self.down_rate(excess);
            g = down / (down + self.arrival_rate * (1.0 - up) - s * measure.pace(excess));
            if g <= 0.0 || g.is_infinite() {
                return None;
            }
            *twist = RateTilt {
                up: up.ln(),
                down: -g.ln(),
            };
        }
        Some(twists)
    }

    /// The start of the cheapest path to the rest of the area. For a Brownian motion of drift −m at
    /// height y that is a parabola, which lands after the time T with area = yT/3 + mT²/6, and
    /// starts with the share 1 − y/(mT) of the full twist.
    fn towards_area(self, excess: f64, area: f64) -> RateTilt {
        let drift = self.down_rate(0.0) - self.arrival_rate;
        let drift_times_landing = (excess * excess + 6.0 * drift * area).sqrt() - excess;
        let up = (1.0 - excess / drift_times_landing).max(0.0) * (self.level / self.load()).ln();
        RateTilt { up, down: -up }
    }
}
