//! Importance sampling: runs are drawn from a distribution under which the rare event is common, and each run
//! that meets it counts with its likelihood ratio.
//!
//! The interval is the normal one. It can be trusted only when many runs share the total weight, so
//! an estimate that rests on few is withheld.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

/// Standard errors either side of the estimate, for 95%.
const Z: f64 = 1.96;
/// The least effective number of runs, (Σw)²/Σw², that gets an interval.
const MIN_EFFECTIVE_RUNS: f64 = 100.0;

/// When to stop sampling. The budget is in events rather than seconds, so that a seed fixes the result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SamplingBudget {
    pub seed: u64,
    /// The half-width of the interval to stop at, as a share of the estimate.
    pub precision: f64,
    pub max_events: u64,
}

/// A probability with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct SampledProbability {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
    pub runs: u64,
    /// How many times more runs plain simulation would take for the same interval; `None` if these
    /// runs did not vary.
    pub gain: Option<f64>,
    /// False if the budget ran out first.
    pub reached_precision: bool,
}

/// A random generator with a budget of events.
pub(super) struct BudgetedRng {
    pub rng: Pcg64Mcg,
    events_left: u64,
}

impl BudgetedRng {
    /// Counts one event; `None` once the budget is spent.
    pub fn spend(&mut self) -> Option<()> {
        self.events_left = self.events_left.checked_sub(1)?;
        Some(())
    }
}

/// How a run ended.
pub(super) enum RunOutcome {
    Missed,
    Hit { log_weight: f64 },
}

impl SamplingBudget {
    /// Repeats `run`, which gives `None` if the budget runs out during it.
    pub(super) fn estimate(
        self,
        mut run: impl FnMut(&mut BudgetedRng) -> Option<RunOutcome>,
    ) -> Option<SampledProbability> {
        let mut random = BudgetedRng {
            rng: Pcg64Mcg::seed_from_u64(self.seed),
            events_left: self.max_events,
        };
        let mut sums = WeightSums {
            runs: 0,
            log_unit: f64::MIN,
            sum: 0.0,
            squares: 0.0,
        };
        // The precision is checked at growing intervals, since checking every run would bias the stop.
        let mut next_check = 1000;
        while let Some(outcome) = random.spend().and_then(|()| run(&mut random)) {
            sums.add(outcome);
            if sums.runs == next_check {
                if sums
                    .summary(self.precision)
                    .is_some_and(|so_far| so_far.reached_precision)
                {
                    break;
                }
                next_check += next_check / 2;
            }
        }
        sums.summary(self.precision)
    }
}

/// Sums of weights in units of the largest so far, so that their squares do not underflow.
struct WeightSums {
    runs: u64,
    log_unit: f64,
    sum: f64,
    squares: f64,
}

impl WeightSums {
    fn add(&mut self, run: RunOutcome) {
        self.runs += 1;
        let RunOutcome::Hit { log_weight } = run else {
            return;
        };
        if log_weight > self.log_unit {
            let shrink = (self.log_unit - log_weight).exp();
            self.sum *= shrink;
            self.squares *= shrink * shrink;
            self.log_unit = log_weight;
        }
        let weight = (log_weight - self.log_unit).exp();
        self.sum += weight;
        self.squares += weight * weight;
    }

    fn summary(&self, precision: f64) -> Option<SampledProbability> {
        let (runs, effective) = (self.runs as f64, self.sum * self.sum / self.squares);
        let estimate = (self.log_unit.exp() * self.sum / runs).min(1.0);
        let relative_variance = (runs / effective - 1.0).max(0.0);
        // The rule of three: if all runs were equal, another outcome may still have a chance of 3/runs.
        let margin = (Z * (relative_variance / runs).sqrt()).max(3.0 / runs);
        (effective >= MIN_EFFECTIVE_RUNS && estimate.is_normal()).then(|| SampledProbability {
            estimate,
            low: estimate * (1.0 - margin),
            high: (estimate * (1.0 + margin)).min(1.0),
            runs: self.runs,
            gain: Some((1.0 - estimate) / estimate / relative_variance)
                .filter(|gain| gain.is_finite()),
            reached_precision: margin <= precision,
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::theory::testing::{assert_close, sampling};

    fn coin(chance: f64) -> impl Fn(&mut BudgetedRng) -> Option<RunOutcome> {
        move |random| {
            Some(if random.rng.random_bool(chance) {
                RunOutcome::Hit { log_weight: 0.0 }
            } else {
                RunOutcome::Missed
            })
        }
    }

    #[test]
    fn plain_simulation_has_no_gain() {
        let sampled = sampling(1, 0.02).estimate(coin(0.1)).unwrap();
        assert_close(sampled.estimate, 0.1, 0.03);
        assert_close(sampled.gain.unwrap(), 1.0, 1e-9);
    }

    #[test]
    fn a_spent_budget_is_reported() {
        let short = SamplingBudget {
            max_events: 10_000,
            ..sampling(1, 0.02)
        };
        assert!(!short.estimate(coin(0.1)).unwrap().reached_precision);
        assert_eq!(short.estimate(coin(0.001)), None);
    }
}
