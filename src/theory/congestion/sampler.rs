//! Importance sampling of a period: arrivals are sped up by some factor z, and endings slowed by it.
//!
//! For the duration and the arrivals z = √(c/ρ), which takes away the drift at the level. For the area
//! z = c/ρ, which reverses it. Kept up to the end, that leaves the number of flows far higher than
//! real periods do, and the weights wildly uneven; so it is eased off as the area comes within reach.
//! Any z that depends only on the past leaves the estimate unbiased.

use rand::RngExt;
use rand_distr::Exp1;

use super::{Congestion, Measure};
use crate::theory::{Sampled, Sampling, sampling::Run};

impl Congestion {
    /// P(measure > x); `None` if the budget is too small.
    pub fn sampled_tail(self, measure: Measure, x: f64, sampling: Sampling) -> Option<Sampled> {
        let reversing = (self.level / self.load()).ln();
        sampling.estimate(|dice| {
            let (mut excess, mut to_go, mut log_weight) = (1.0, x, 0.0);
            while excess > 0.0 {
                dice.spend()?;
                let log_z = reversing
                    * if measure == Measure::Area {
                        self.push(excess, to_go)
                    } else {
                        0.5
                    };
                let (z, down) = (log_z.exp(), self.down_rate(excess));
                let (up, total) = (self.arrival_rate * z, self.arrival_rate * z + down / z);
                let added_rate = total - self.arrival_rate - down;
                let (wait, pace) = (
                    dice.rng.sample::<f64, _>(Exp1) / total,
                    measure.pace(excess),
                );
                if wait * pace > to_go {
                    return Some(Run::Hit {
                        log_weight: log_weight + added_rate * to_go / pace,
                    });
                }
                let step = if dice.rng.random::<f64>() * total < up {
                    1.0
                } else {
                    -1.0
                };
                excess += step;
                log_weight += added_rate * wait - step * log_z;
                to_go -= wait * pace + f64::from(measure == Measure::Arrivals && step > 0.0);
                if to_go < 0.0 {
                    return Some(Run::Hit { log_weight });
                }
            }
            Some(Run::Missed)
        })
    }

    /// The share of the full tilt that the cheapest path to the rest of the area starts with. For a
    /// Brownian motion of drift −m at height y, that path is a parabola, which lands after the time T
    /// with area = yT/3 + mT²/6, and the share is 1 − y/(mT).
    fn push(self, excess: f64, area: f64) -> f64 {
        let drift = self.down_rate(0.0) - self.arrival_rate;
        let drift_times_landing = (excess * excess + 6.0 * drift * area).sqrt() - excess;
        (1.0 - excess / drift_times_landing).max(0.0)
    }
}
