//! The trade between capacity, buffer and target, all by the recommended rule.

use super::{Forecast, ForecastInput, NeedPrediction, Objective};
use crate::{
    measure::{LADDER, QueueLimit, crossing},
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
        let (input, objective, capacity) = (&*self.input, self.goal.objective, self.goal.capacity);
        let ladder: Vec<_> = ladder(input, objective, &LADDER).collect();
        let prediction = NeedPrediction::new(input, objective.limit);
        let mut targets: Vec<_> = TARGETS
            .into_iter()
            .flat_map(Probability::try_from)
            .chain([objective.target])
            .collect();
        targets.sort_by(|a, b| b.get().total_cmp(&a.get()));
        targets.dedup_by(|a, b| (a.get() / b.get() - 1.0).abs() < 1e-9);
        DimensioningTables {
            by_limit: ladder[1..].to_vec(),
            by_target: targets
                .into_iter()
                .map(|target| (target, input.rate(prediction.capacity(target))))
                .collect(),
            least_buffer: capacity.and_then(|capacity| least_buffer(&ladder, capacity)),
            growth: capacity.and_then(|capacity| growth(&ladder, self.recommended, capacity)),
        }
    }
}

/// A constant flow takes its rate from the capacity but leaves the queue its room, which under a
/// delay limit is that of the whole link. So there is a little more headroom than the capacity
/// less the recommendation.
pub(super) fn headroom(
    input: &ForecastInput,
    objective: Objective,
    capacity: Rate,
    recommended: Rate,
) -> Rate {
    if recommended >= capacity || matches!(objective.limit, QueueLimit::Buffer(_)) {
        return capacity - recommended;
    }
    let room = objective.limit.buffer(capacity).bytes();
    let looser = &LADDER[LADDER.partition_point(|factor| *factor <= 1.0)..];
    let rungs = [(objective.limit, recommended)]
        .into_iter()
        .chain(ladder(input, objective, looser));
    let needed = crossing(
        rungs.map(|(limit, rate)| (rate.bytes_per_second(), room - limit.buffer(rate).bytes())),
    );
    capacity - Rate::from_bytes_per_second(needed)
}

fn least_buffer(ladder: &[(QueueLimit, Rate)], capacity: Rate) -> Option<Size> {
    let rungs = ladder.iter().map(|&(limit, rate)| {
        (
            limit.buffer(rate).bytes(),
            (rate - capacity).bytes_per_second(),
        )
    });
    ladder
        .last()
        .is_some_and(|(_, rate)| *rate <= capacity)
        .then(|| Size::from_bytes(crossing(rungs)))
}

/// The need under a delay limit grows with the traffic. A buffer does not grow with it, so there
/// the traffic may grow g times if a link and a buffer that are g times smaller would do.
fn growth(ladder: &[(QueueLimit, Rate)], recommended: Rate, capacity: Rate) -> Option<f64> {
    let factor = match ladder.first()? {
        (QueueLimit::Delay(_), _) => capacity / recommended,
        (QueueLimit::Buffer(_), _) => {
            let rungs = LADDER
                .iter()
                .zip(ladder)
                .map(|(size, (_, rate))| (*size, *rate / capacity - size));
            crossing(rungs).recip()
        }
    };
    factor.is_finite().then_some(factor)
}

fn ladder(
    input: &ForecastInput,
    objective: Objective,
    factors: &[f64],
) -> impl Iterator<Item = (QueueLimit, Rate)> {
    let limits = factors
        .iter()
        .map(move |&factor| objective.limit.times(factor));
    limits.map(move |limit| (limit, input.recommend(Objective { limit, ..objective })))
}
