//! The exact tail of the number of flows open, in the two cases where it is known.
//!
//! Under Poisson arrivals the number is Poisson, whatever the durations. With exponential durations
//! the phase of the arrivals and the number form a Markov chain, which is solved by uniformisation.

use statrs::function::gamma::checked_gamma_lr;

use super::{ArrivalProcess, DurationDistribution, OpenFlowDistribution};
use crate::theory::{Cumulant, legendre::level_for, uniformisation};

/// The most state updates for one tail. They take under a second.
const MAX_UPDATES: f64 = 3e8;

/// P(Q > level) at `time` from empty, or in the steady state; `None` if it is unknown or too expensive.
/// From empty, the first Erlang gap starts at time 0, and modulated arrivals are in equilibrium.
pub fn exact_above(
    arrivals: &ArrivalProcess,
    durations: &DurationDistribution,
    time: Option<f64>,
    level: u64,
) -> Option<f64> {
    // Leaves out e^{−20} of the mean, and of the tail.
    const MARGIN: f64 = 20.0;
    let occupancy = OpenFlowDistribution::at(arrivals, durations, time);
    if let ArrivalProcess::Erlang { stages: 1, .. } = arrivals {
        return checked_gamma_lr(level as f64 + 1.0, occupancy.mean()).ok();
    }
    let &DurationDistribution::Exponential { mean } = durations else {
        return None;
    };
    let rarity = -occupancy.chernoff_above(level).ln();
    if rarity > -uniformisation::NEGLIGIBLE.ln() - MARGIN {
        return None;
    }
    let ceiling = level_for(&occupancy, rarity + MARGIN)
        .0
        .max(level as f64)
        .ceil()
        + MARGIN;
    let chain = PhaseChain::new(arrivals, time.is_none());
    chain.above(
        level as usize,
        ceiling as usize,
        mean,
        time.unwrap_or(MARGIN * mean),
    )
}

/// The phases of an arrival process.
struct PhaseChain {
    start: Vec<f64>,
    moves: Vec<PhaseTransition>,
}

struct PhaseTransition {
    from: usize,
    to: usize,
    rate: f64,
    brings_flow: bool,
}

impl PhaseChain {
    fn new(arrivals: &ArrivalProcess, steady: bool) -> Self {
        let (weights, moves): (Vec<f64>, _) = match *arrivals {
            ArrivalProcess::Erlang { stages, rate } => {
                let (n, rate) = (stages as usize, rate * f64::from(stages));
                let advance = |from| PhaseTransition {
                    from,
                    to: (from + 1) % n,
                    rate,
                    brings_flow: from + 1 == n,
                };
                (
                    (0..n)
                        .map(|stage| f64::from(steady || stage == 0))
                        .collect(),
                    (0..n).map(advance).collect(),
                )
            }
            ArrivalProcess::Modulated(ref phases) => {
                let n = phases.len();
                let between = |from: usize, to| {
                    let rate = if from == to {
                        phases[from].rate
                    } else {
                        phases[from].switch_rate / (n - 1) as f64
                    };
                    PhaseTransition {
                        from,
                        to,
                        rate,
                        brings_flow: from == to,
                    }
                };
                let moves = (0..n * n).map(|pair| between(pair / n, pair % n)).collect();
                (
                    phases
                        .iter()
                        .map(|phase| phase.switch_rate.recip())
                        .collect(),
                    moves,
                )
            }
        };
        let total: f64 = weights.iter().sum();
        Self {
            start: weights.iter().map(|weight| weight / total).collect(),
            moves,
        }
    }

    /// Flows that would take the number past `ceiling` are turned away.
    fn above(&self, level: usize, ceiling: usize, mean_duration: f64, time: f64) -> Option<f64> {
        let mut leaving = vec![0.0; self.start.len()];
        self.moves
            .iter()
            .for_each(|step| leaving[step.from] += step.rate);
        let clock = leaving.iter().copied().fold(0.0, f64::max) + ceiling as f64 / mean_duration;
        let updates = ceiling as f64 * (self.moves.len() + self.start.len()) as f64;
        if uniformisation::steps(clock * time) * updates > MAX_UPDATES {
            return None;
        }
        let ending = (mean_duration * clock).recip();
        let mut now = vec![vec![0.0; ceiling + 1]; self.start.len()];
        let mut next = now.clone();
        now.iter_mut()
            .zip(&self.start)
            .for_each(|(counts, &p)| counts[0] = p);
        let tail = uniformisation::average(clock * time, || {
            let above = now.iter().flat_map(|counts| &counts[level + 1..]).sum();
            for ((next, now), leaving) in next.iter_mut().zip(&now).zip(&leaving) {
                for (n, p) in next.iter_mut().enumerate() {
                    let stayed = now[n] * (1.0 - leaving / clock - n as f64 * ending);
                    let fell = now.get(n + 1).map_or(0.0, |p| p * (n + 1) as f64 * ending);
                    *p = uniformisation::flushed(stayed + fell);
                }
            }
            for step in &self.moves {
                let (chance, rise) = (step.rate / clock, usize::from(step.brings_flow));
                for (n, p) in now[step.from].iter().enumerate() {
                    next[step.to][(n + rise).min(ceiling)] += p * chance;
                }
            }
            std::mem::swap(&mut now, &mut next);
            above
        });
        Some(tail.min(1.0))
    }
}
