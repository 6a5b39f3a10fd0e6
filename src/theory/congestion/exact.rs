//! The tails of a period by stepping its Markov chain, which is precise for very rare events too.
//!
//! The chain is cut off at some height above the level. What escapes there bounds the error, and the
//! height is doubled until that is negligible.

use super::{CongestionModel, PeriodQuantity};
use crate::theory::uniformisation::{self, NEGLIGIBLE, flushed};

/// The most state updates for one tail. They take some tens of milliseconds.
const MAX_UPDATES: f64 = 1e7;
const TOLERANCE: f64 = 1e-7;

/// A tail from the chain that was cut off, and the most by which it is short.
struct TruncatedTail {
    tail: f64,
    escaped: f64,
}

impl CongestionModel {
    /// P(quantity > x); `None` if it is too expensive, or too small for a float.
    pub(super) fn stepped_tail(self, quantity: PeriodQuantity, x: f64) -> Option<f64> {
        let mut height = 32;
        loop {
            let TruncatedTail { tail, escaped } = match quantity {
                PeriodQuantity::Arrivals => self.by_arrivals(x.floor() + 1.0, height)?,
                PeriodQuantity::Duration | PeriodQuantity::Area => {
                    self.by_ticks(quantity, x, height)?
                }
            };
            if escaped <= TOLERANCE * tail {
                return (TOLERANCE * tail > NEGLIGIBLE).then_some(tail);
            }
            height *= 2;
        }
    }

    /// Uniformisation, on a clock that advances as the quantity grows.
    fn by_ticks(self, quantity: PeriodQuantity, x: f64, height: u32) -> Option<TruncatedTail> {
        let rates = |excess| {
            [self.arrival_rate, self.down_rate(excess)]
                .map(|rate| rate / quantity.growth_rate(excess))
        };
        let rates: Vec<_> = (1..=height).map(f64::from).map(rates).collect();
        let clock = rates.iter().map(|[up, down]| up + down).fold(0.0, f64::max);
        if uniformisation::steps(clock * x) * f64::from(height) > MAX_UPDATES {
            return None;
        }
        let chances: Vec<_> = rates
            .iter()
            .map(|rates| rates.map(|rate| rate / clock))
            .collect();
        let mut mass = starting(height);
        let mut escaped = 0.0;
        let tail = uniformisation::average(clock * x, || {
            let (mut alive, mut rising) = (0.0, 0.0);
            for (k, [up, down]) in chances.iter().enumerate() {
                let falling = chances
                    .get(k + 1)
                    .map_or(0.0, |[_, down]| down * mass[k + 1]);
                let here = mass[k];
                mass[k] = flushed(rising + here * (1.0 - up - down) + falling);
                rising = here * up;
                alive += here;
            }
            escaped += rising;
            alive
        });
        Some(TruncatedTail { tail, escaped })
    }

    /// The chance of lasting for `count` more arrivals, following the chain from each to the next.
    fn by_arrivals(self, count: f64, height: u32) -> Option<TruncatedTail> {
        if count * f64::from(height) > MAX_UPDATES {
            return None;
        }
        let rise =
            |excess| self.arrival_rate / (self.arrival_rate + self.down_rate(f64::from(excess)));
        let rises: Vec<_> = (1..=height).map(rise).collect();
        let mut mass = starting(height + 1);
        let mut escaped = 0.0;
        for _ in 0..count as u64 {
            let mut falling = 0.0;
            for (k, rise) in rises.iter().enumerate().rev() {
                let passing = flushed(mass[k] + falling);
                mass[k + 1] = passing * rise;
                falling = passing * (1.0 - rise);
            }
            mass[0] = 0.0;
            escaped += std::mem::take(&mut mass[rises.len()]);
        }
        Some(TruncatedTail {
            tail: mass.iter().sum(),
            escaped,
        })
    }
}

/// All the probability one flow above the level.
fn starting(height: u32) -> Vec<f64> {
    (0..height).map(|k| f64::from(k == 0)).collect()
}
