//! How the recommended capacity depends on the limit and the target.

use super::{Forecast, NeedPrediction, Objective};
use crate::{
    measure::{LIMIT_FACTORS, QueueLimit},
    units::{Probability, Rate, Size},
};

const TARGETS: [f64; 5] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6];

#[derive(Clone, Debug)]
pub struct DimensioningTables {
    /// The capacity for each limit, tightest first, at the target that was asked for.
    pub by_limit: Vec<(QueueLimit, Rate)>,
    /// The capacity for each target, loosest first, at the limit that was asked for.
    pub by_target: Vec<(Probability, Rate)>,
    /// The least buffer with which the link's capacity meets the target. `None` without a
    /// capacity, or if a hundred times the limit is not enough.
    pub least_buffer: Option<Size>,
    /// The factor by which every burst may grow; below 1 if they must shrink.
    pub growth: Option<f64>,
}

impl Forecast {
    pub fn dimensioning(&self) -> DimensioningTables {
        let Objective { limit, target } = self.goal.objective;
        let prediction = &self.input.prediction;
        let needs = |limit, target| prediction.capacity(Objective { limit, target });
        let [_, limits @ ..] = LIMIT_FACTORS.map(|factor| limit.times(factor));
        let [.., loosest] = limits;
        let mut targets: Vec<_> = TARGETS
            .into_iter()
            .flat_map(Probability::try_from)
            .collect();
        targets.retain(|usual| (usual.get() / target.get() - 1.0).abs() > 1e-9);
        targets.insert(
            targets.partition_point(|it| it.get() > target.get()),
            target,
        );
        // Larger traffic on the same link is the same as this traffic on a smaller link whose
        // queue drains in the same time.
        let growth = |capacity: Rate| {
            let delay = QueueLimit::Delay(limit.drain_time(Some(capacity))?);
            Some(capacity / needs(delay, target)).filter(|factor| factor.is_finite())
        };
        DimensioningTables {
            by_limit: limits.map(|limit| (limit, needs(limit, target))).into(),
            by_target: targets
                .into_iter()
                .map(|target| (target, needs(limit, target)))
                .collect(),
            least_buffer: (self.goal.capacity).and_then(|capacity| {
                prediction.least_buffer(capacity, target, loosest.buffer(capacity))
            }),
            growth: self.goal.capacity.and_then(growth),
        }
    }
}

/// The constant rate that could be added. Under a delay limit it is a little more than capacity less
/// recommended, because the queue may still hold what the whole link sends in that delay.
pub(super) fn headroom(
    prediction: &NeedPrediction,
    objective: Objective,
    capacity: Rate,
    recommended: Rate,
) -> Rate {
    let limit = QueueLimit::Buffer(objective.limit.buffer(capacity));
    match recommended < capacity && limit != objective.limit {
        true => capacity - prediction.capacity(Objective { limit, ..objective }),
        false => capacity - recommended,
    }
}
