//! Simulated queues that check each forecast against the traffic that came next.

use crate::{
    forecast::{Forecast, SizingGoal},
    measure::{FiniteQueue, InfiniteQueue, MeasuredStep, QueueLimit, SlotBytes},
    units::{Rate, Span},
};

#[derive(Debug, Default)]
pub struct ForecastCheck {
    at_capacity: ShadowQueue,
    at_recommended: ShadowQueue,
    finite: FiniteQueue,
    totals: ForecastCheckTotals,
}

/// Running totals of forecast and realised overflow.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ForecastCheckTotals {
    /// The time that was measured.
    pub measured: Span,
    /// How much of it a queue at the configured capacity was over the limit.
    pub over_at_capacity: Span,
    /// The bytes that a queue at the configured capacity would have dropped at the limit.
    pub lost_bytes: f64,
    /// The time for which there was a forecast.
    pub forecast: Span,
    /// How much of it the target allowed to be over the limit.
    pub promised: Span,
    /// How much of it a queue at the capacity last recommended was over the limit.
    pub over_at_recommended: Span,
    /// How much of it the forecasts expected to be over the limit at the configured capacity.
    pub expected_at_capacity: Span,
    /// How often a reload has changed which traffic is measured.
    pub redefinitions: u64,
}

/// Continues from `totals` with empty queues.
impl From<ForecastCheckTotals> for ForecastCheck {
    fn from(totals: ForecastCheckTotals) -> Self {
        Self {
            totals,
            ..Self::default()
        }
    }
}

impl ForecastCheck {
    pub fn step(
        &mut self,
        step: &MeasuredStep,
        arrivals: &SlotBytes,
        goal: SizingGoal,
        forecast: Option<&Forecast>,
    ) {
        if step.break_before.is_some() {
            *self = self.totals.into();
        }
        let (totals, limit) = (&mut self.totals, goal.objective.limit);
        let share_of_step = |share: f64| Span::from(share * step.length.seconds());
        totals.measured += step.length;
        if let Some(capacity) = goal.capacity {
            totals.over_at_capacity += self.at_capacity.serve(step, arrivals, capacity, limit);
            totals.lost_bytes += self.finite.serve(
                arrivals,
                capacity.per(step.slot()),
                limit.buffer(capacity).bytes(),
            );
        }
        if let Some(forecast) = forecast {
            totals.forecast += step.length;
            totals.promised += share_of_step(goal.objective.target.get());
            totals.over_at_recommended +=
                self.at_recommended
                    .serve(step, arrivals, forecast.recommended, limit);
            totals.expected_at_capacity +=
                share_of_step(forecast.expected_overflow.unwrap_or_default());
        }
    }

    pub fn totals(&self) -> ForecastCheckTotals {
        self.totals
    }
}

/// A queue whose capacity may change from step to step. Its backlog carries over.
#[derive(Clone, Copy, Debug, Default)]
pub struct ShadowQueue(InfiniteQueue);

impl ShadowQueue {
    /// Serves one step, and returns the time spent over the limit.
    pub fn serve(
        &mut self,
        step: &MeasuredStep,
        arrivals: &SlotBytes,
        capacity: Rate,
        limit: QueueLimit,
    ) -> Span {
        step.slot()
            * self.0.serve(
                arrivals,
                capacity.per(step.slot()),
                limit.buffer(capacity).bytes(),
            )
    }
}
