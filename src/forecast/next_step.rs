//! What a daemon would forecast at the end of an input that was analysed as a whole.

use serde::Serialize;

use super::{Forecast, ForecastHorizon, NeedPrediction};
use crate::units::{Rate, Span};

#[derive(Clone, Copy, Debug, Serialize, utoipa::ToSchema)]
pub struct NextStepForecast {
    /// The recommended capacity for that step.
    #[serde(rename = "required_bytes_per_second")]
    pub recommended: Rate,
    /// The best guess of its overflow probability at the capacity.
    pub expected_overflow: Option<f64>,
}

impl Forecast {
    /// From the last `window` of the input. `None` if this forecast is for the next step already,
    /// or the input is shorter than `warmup`.
    ///
    /// It errs high after a long busy stretch, whose backlog a daemon forgets after its look-back.
    pub fn next_step(&self, window: Span, warmup: Span) -> Option<NextStepForecast> {
        let (history, objective) = (&self.input.history, self.goal.objective);
        if self.input.horizon == ForecastHorizon::NextStep || history.length() < warmup {
            return None;
        }
        let prediction = NeedPrediction::new(&history.newest(window), ForecastHorizon::NextStep);
        Some(NextStepForecast {
            recommended: prediction.capacity(objective),
            expected_overflow: (self.goal.capacity)
                .map(|rate| prediction.expected_overflow(rate, objective.limit)),
        })
    }
}
