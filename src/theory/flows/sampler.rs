//! Importance sampling of the number of flows open, under renewal arrivals.
//!
//! With θ the optimiser of the Chernoff bound, each gap U is tilted by e^{h − ψ(h)U}, h being taken at
//! the time still to go, and each flow's chance of staying by e^θ. The level is then the typical outcome.
//! The last gap is weighed only as far as it is seen: weighed whole, its variance can be infinite.

use rand::RngExt;
use rand_distr::Exp1;

use super::{ArrivalProcess, DurationDistribution, OpenFlowDistribution, presence};
use crate::theory::{
    ChernoffBound, Cumulant, SampledProbability, SamplingBudget, chernoff, sampling::RunOutcome,
};

/// P(Q > level) at `time` from empty, or in the steady state; `None` if the arrivals are not renewal
/// or the budget is too small.
pub fn sampled_above(
    arrivals: &ArrivalProcess,
    durations: &DurationDistribution,
    time: Option<f64>,
    level: u64,
    sampling: SamplingBudget,
) -> Option<SampledProbability> {
    // The steady state is reached by starting so early that the tail is short by about this share.
    const BIAS: f64 = 1e-3;
    let &ArrivalProcess::Erlang { stages, rate } = arrivals else {
        return None;
    };
    let occupancy = OpenFlowDistribution::at(arrivals, durations, time);
    let theta = match chernoff(&occupancy, level as f64 + 0.5) {
        ChernoffBound::Rare { theta, .. } => theta,
        ChernoffBound::Typical => 0.0,
        ChernoffBound::Impossible => return None,
    };
    let span =
        time.unwrap_or_else(|| durations.horizon(BIAS / (1.0 + occupancy.mean() * theta.exp())));
    if rate * span > sampling.max_events as f64 {
        return None;
    }
    let stage_rate = f64::from(stages) * rate;
    sampling.estimate(|random| {
        // In the steady state the first gap is already under way, at a uniformly random stage.
        let mut first_stage = if time.is_some() {
            0
        } else {
            random.rng.random_range(0..stages)
        };
        let (mut to_go, mut open, mut log_weight) = (span, 0, 0.0);
        let mut h = presence(durations.survival(to_go), theta);
        loop {
            let psi = arrivals.value(h.value);
            for _ in first_stage..stages {
                random.spend()?;
                let wait = random.rng.sample::<f64, _>(Exp1) / (stage_rate + psi);
                log_weight += psi * wait.min(to_go);
                to_go -= wait;
                if to_go < 0.0 {
                    return Some(if open > level {
                        RunOutcome::Hit { log_weight }
                    } else {
                        RunOutcome::Missed
                    });
                }
                log_weight -= h.value / f64::from(stages);
            }
            h = presence(durations.survival(to_go), theta);
            log_weight += h.value;
            if random.rng.random::<f64>() < h.mean {
                open += 1;
                log_weight -= theta;
            }
            first_stage = 0;
        }
    })
}
