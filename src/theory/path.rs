//! What leaves a queue, and queues in a row.
//!
//! A queue smooths only bursts rarer than its own overflow. So each hop is judged on the traffic as
//! it entered the path, and the probabilities add.

use super::{Cumulant, entropy};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathOverflow {
    /// That some hop overflows.
    pub probability: f64,
    /// The index of the hop likeliest to; the first of equals.
    pub bottleneck: usize,
}

/// From each hop's overflow probability; `None` for no hops.
pub fn end_to_end(hops: &[f64]) -> Option<PathOverflow> {
    let (bottleneck, _) = hops.iter().enumerate().min_by(|a, b| b.1.total_cmp(a.1))?;
    Some(PathOverflow {
        probability: hops.iter().sum::<f64>().min(1.0),
        bottleneck,
    })
}

/// Whether a hop can never queue: the path's traffic reaches it no faster than the narrowest hop
/// before it, and that fits beside the peak of whatever else crosses it.
pub fn is_shielded(
    capacity: f64,
    upstream: impl IntoIterator<Item = f64>,
    crossing: &impl Cumulant,
) -> bool {
    crossing
        .peak()
        .is_some_and(|peak| upstream.into_iter().any(|before| before + peak <= capacity))
}

/// A lower bound on the entropy of departing at rate x, sup_{θ≥0} [θx − min(λ_A, λ_S)(θ)]: both the
/// arrivals and the service must keep up. It is exact for constant service. `None` if one cannot.
pub fn departure_entropy(arrivals: &impl Cumulant, service: &impl Cumulant, x: f64) -> Option<f64> {
    fn keeping_up(work: &impl Cumulant, x: f64) -> Option<f64> {
        if x <= work.mean() {
            Some(0.0)
        } else {
            entropy(work, x)
        }
    }
    Some(keeping_up(arrivals, x)?.max(keeping_up(service, x)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::theory::{SourceModel, testing::poisson};

    #[test]
    fn a_constant_server_passes_rates_up_to_its_own() {
        let leaving = |x| departure_entropy(&poisson(8.0), &SourceModel::Constant(10.0), x);
        assert_eq!(
            [9.0, 10.0, 10.1].map(leaving),
            [
                entropy(&poisson(8.0), 9.0),
                entropy(&poisson(8.0), 10.0),
                None
            ]
        );
    }

    #[test]
    fn hops_add_up_to_at_most_one() {
        assert_eq!(
            end_to_end(&[0.125, 0.25, 0.25]),
            Some(PathOverflow {
                probability: 0.625,
                bottleneck: 1
            })
        );
        assert_eq!(
            end_to_end(&[1.0, 0.5]),
            Some(PathOverflow {
                probability: 1.0,
                bottleneck: 0
            })
        );
    }
}
