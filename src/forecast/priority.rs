//! The forecast for a class that is served only when those above it have nothing to send.
//!
//! It is made from the sum of the class and the higher ones. Their total backlog is that of one
//! queue at the link's capacity, and in the worst case all of it belongs to the lowest class.

use super::{Forecast, ForecastInput, Objective, SizingGoal};
use crate::{
    estimate::MeasuredTraffic, measure::QueueLimit, theory::priority::LeftoverService, units::Rate,
};

impl Forecast {
    /// The forecast for the highest class, which has the whole capacity.
    pub fn served_first(&self) -> Self {
        let mut forecast = self.clone();
        forecast.theory.unused_bandwidth = self.goal.capacity;
        forecast
    }

    /// Turns the forecast for a class plus those `above` it into that of the class. Its `own`
    /// traffic gives the decay rate. `None` without a capacity.
    pub fn served_after(
        &self,
        above: &ForecastInput,
        own: Option<&MeasuredTraffic>,
    ) -> Option<Self> {
        let (input, capacity) = (&self.input, self.goal.capacity?);
        let Objective { limit, target } = self.goal.objective;
        let block = input.slots(self.theory.block).round() as u64;
        let leftover = LeftoverService::new(
            above.traffic.scaled_cumulant(block),
            input.per_slot(capacity),
        );
        let theta = target.exponent() / limit.buffer(capacity).bytes();
        let unused = input.rate(leftover.unused_bandwidth(theta));
        let mut forecast = match limit {
            QueueLimit::Buffer(_) => self.clone(),
            QueueLimit::Delay(_) => self.drained_at(unused, capacity)?,
        };
        forecast.theory.unused_bandwidth = Some(unused);
        forecast.theory.decay = own.map(|own| leftover.low_decay(&own.scaled_cumulant(block)));
        Some(forecast)
    }

    /// Later packets of the higher classes overtake, so the backlog drains only at the `unused`
    /// bandwidth, and less of it fits in the same delay. A new flow above shrinks that room too.
    fn drained_at(&self, unused: Rate, capacity: Rate) -> Option<Self> {
        let Objective { limit, target } = self.goal.objective;
        let limit = QueueLimit::Delay(
            limit
                .times(unused / capacity)
                .drain_time(None)?
                .max(self.input.span(1.0)),
        );
        let goal = SizingGoal {
            objective: Objective { limit, target },
            ..self.goal
        };
        let mut forecast = Self::new(self.input.clone(), goal);
        forecast.headroom = Some(capacity - forecast.recommended);
        Some(forecast)
    }
}
