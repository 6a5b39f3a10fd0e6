//! Models of how flows arrive, each with its counting cumulant ψ per unit of time.

use crate::theory::{Cumulant, SourceModel, TiltedMoments, solve};

#[derive(Clone, Debug, PartialEq)]
pub enum ArrivalProcess {
    /// Independent gaps, each a sum of exponential `stages`; one stage is a Poisson process.
    /// ψ(θ) = −κ⁻¹(−θ) for the cumulant κ of a gap, which is stages · rate · (e^{θ/stages} − 1).
    Erlang { stages: u32, rate: f64 },
    /// Poisson at the rate of the current phase (MMPP), of at least two. The next phase is any
    /// other, with equal chance. ψ(θ) is the top eigenvalue of G + diag((e^θ − 1) · rates).
    Modulated(Vec<ArrivalPhase>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ArrivalPhase {
    pub rate: f64,
    /// The rate at which the phase ends.
    pub switch_rate: f64,
}

impl Cumulant for ArrivalProcess {
    fn peak(&self) -> Option<f64> {
        None
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        match *self {
            Self::Erlang { stages, rate } => SourceModel::Poisson {
                mean: rate,
                size: f64::from(stages).recip(),
            }
            .tilt(theta),
            Self::Modulated(ref phases) => modulated(phases, theta),
        }
    }
}

/// G is a diagonal matrix plus one of rank one. So with u = e^θ − 1 the eigenvalue is uy, where y
/// solves Σ (y − rateᵢ)/dᵢ = 0 with every dᵢ = eᵢ + u(y − rateᵢ) positive, eᵢ being n/(n − 1) times
/// the switch rate.
fn modulated(phases: &[ArrivalPhase], theta: f64) -> TiltedMoments {
    let (u, n) = (theta.exp_m1(), phases.len() as f64);
    let e = |phase: &ArrivalPhase| phase.switch_rate * n / (n - 1.0);
    let d = |phase: &ArrivalPhase, y: f64| e(phase) + u * (y - phase.rate);
    let weight = |phase: &ArrivalPhase, y: f64| e(phase) / d(phase, y).powi(2);
    let sum = |term: &dyn Fn(&ArrivalPhase) -> f64| phases.iter().map(term).sum::<f64>();
    let secular = |y: f64| {
        if phases.iter().any(|phase| d(phase, y) <= 0.0) {
            return (-u, 0.0);
        }
        (
            sum(&|phase| (y - phase.rate) / d(phase, y)),
            sum(&|phase| weight(phase, y)),
        )
    };
    let guess = sum(&|phase| phase.rate) / n;
    let Some(y) = solve::newton(secular, guess).filter(|_| u.is_finite()) else {
        return TiltedMoments::DIVERGENT;
    };
    let total = sum(&|phase| weight(phase, y));
    let slope = sum(&|phase| weight(phase, y) * phase.rate) / total;
    let bend = 2.0
        * sum(&|phase| weight(phase, y) * (phase.rate - slope).powi(2) / d(phase, y).abs())
        / total;
    let z = theta.exp();
    TiltedMoments {
        value: u * y,
        mean: slope * z,
        variance: slope * z + bend * z * z,
    }
}
