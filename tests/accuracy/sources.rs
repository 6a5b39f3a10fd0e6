//! Stationary sources, in packets per slot, whose queue has a known tail.
//!
//! Both are reversible, so P(Q > b) is the chance that arrivals less service ever pass b. Under
//! the law tilted by the decay rate δ they always do, and the chance is the mean likelihood ratio
//! at that moment: an identity with no asymptotics in it. A few hundred passages fix the capacity
//! to a few parts in a thousand.

use rand::SeedableRng;
use rand_distr::{Binomial, Distribution, Poisson};
use rand_pcg::Pcg64;

const SOURCES: u64 = 100;
const PASSAGES: usize = 300;

#[derive(Clone, Copy, Debug)]
pub enum Source {
    Poisson {
        rate: f64,
    },
    /// A hundred sources, each sending a packet a slot while on, with these chances per slot of
    /// switching.
    OnOff {
        start: f64,
        stop: f64,
    },
}

impl Source {
    pub fn series(self, seed: u64, slots: usize) -> Vec<f64> {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut count = binomial(SOURCES, self.mean() / SOURCES as f64, &mut random);
        let next = || {
            count = self.after(count, &mut random);
            count as f64
        };
        std::iter::repeat_with(next).take(slots).collect()
    }

    /// The least capacity with which the queue is over `limit` of it for `target` of the time.
    pub fn capacity(self, limit: impl Fn(f64) -> f64, target: f64) -> f64 {
        let most = self.mean() + 8.0 * self.mean().sqrt();
        bisect(self.mean(), most, 12, |capacity| {
            self.overflow(capacity, limit(capacity)) > target
        })
    }

    fn overflow(self, capacity: f64, buffer: f64) -> f64 {
        let decay = bisect(0.0, 30.0, 50, |theta| {
            self.cumulant(theta) < theta * capacity
        });
        // The tilted source, and the worth of a source that is on against one that is off.
        let (tilted, worth) = match self {
            Self::Poisson { rate } => (
                Self::Poisson {
                    rate: rate * decay.exp(),
                },
                1.0,
            ),
            Self::OnOff { start, stop } => {
                let root = (self.cumulant(decay) / SOURCES as f64).exp();
                let worth = (root - 1.0 + start) / (start * decay.exp());
                let (start, stop) = (1.0 - (1.0 - start) / root, stop / (root * worth));
                (Self::OnOff { start, stop }, worth)
            }
        };
        let on = self.mean() / SOURCES as f64;
        let mean_worth = 1.0 - on + on * worth;
        let mut random = Pcg64::seed_from_u64(0);
        let ratios = (0..PASSAGES).map(|_| {
            let mut count = binomial(SOURCES, on * worth / mean_worth, &mut random);
            let mut work = 0.0;
            while work <= buffer {
                count = tilted.after(count, &mut random);
                work += count as f64 - capacity;
            }
            (SOURCES as f64 * mean_worth.ln() - count as f64 * worth.ln() - decay * work).exp()
        });
        ratios.sum::<f64>() / PASSAGES as f64
    }

    fn mean(self) -> f64 {
        match self {
            Self::Poisson { rate } => rate,
            Self::OnOff { start, stop } => SOURCES as f64 * start / (start + stop),
        }
    }

    fn cumulant(self, theta: f64) -> f64 {
        match self {
            Self::Poisson { rate } => rate * theta.exp_m1(),
            Self::OnOff { start, stop } => {
                let half_trace = (1.0 - start + (1.0 - stop) * theta.exp()) / 2.0;
                let determinant = (1.0 - start - stop) * theta.exp();
                SOURCES as f64 * (half_trace + (half_trace.powi(2) - determinant).sqrt()).ln()
            }
        }
    }

    /// The packets of the slot after one with `count`.
    fn after(self, count: u64, random: &mut Pcg64) -> u64 {
        match self {
            Self::Poisson { rate } => Poisson::new(rate)
                .expect("the rate is positive")
                .sample(random) as u64,
            Self::OnOff { start, stop } => {
                count + binomial(SOURCES - count, start, random) - binomial(count, stop, random)
            }
        }
    }
}

fn binomial(trials: u64, chance: f64, random: &mut Pcg64) -> u64 {
    Binomial::new(trials, chance)
        .expect("the chance is a probability")
        .sample(random)
}

/// Where `too_low` stops being true.
fn bisect(mut low: f64, mut high: f64, rounds: usize, too_low: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..rounds {
        let middle = f64::midpoint(low, high);
        *if too_low(middle) { &mut low } else { &mut high } = middle;
    }
    high
}
