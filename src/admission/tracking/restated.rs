//! The forecast from a history whose steps all have the same reserved traffic.

use std::sync::Arc;

use crate::{
    estimate::MeasuredTraffic,
    forecast::{Forecast, ForecastInput},
    measure::{QueueLimit, RateShift},
};

#[derive(Debug)]
pub struct RestatedForecast {
    /// Its prediction is from the restated history. All its other figures are as measured.
    pub forecast: Arc<Forecast>,
    /// Of the restated history.
    pub traffic: MeasuredTraffic,
}

impl RestatedForecast {
    /// `shifts` has one entry for each digest of the history that `measured` was made from.
    pub fn new(measured: &Forecast, shifts: &[RateShift]) -> Option<Self> {
        let (plain, goal) = (&measured.input, measured.goal);
        let restated = ForecastInput::new(plain.history.restated(shifts), plain.horizon)?;
        let input = ForecastInput {
            history: plain.history.clone(),
            traffic: plain.traffic.clone(),
            ..restated
        };
        let mut forecast = Forecast::new(input, goal);
        forecast.theory = measured.theory.clone();
        // Under priority, a new flow above also shortens the queue that a delay limit allows.
        let has_classes_above =
            (measured.theory.unused_bandwidth).is_some_and(|it| Some(it) < goal.capacity);
        if has_classes_above && matches!(goal.objective.limit, QueueLimit::Delay(_)) {
            forecast.headroom = goal.capacity.map(|it| it - forecast.recommended);
        }
        Some(Self {
            forecast: Arc::new(forecast),
            traffic: restated.traffic,
        })
    }
}
