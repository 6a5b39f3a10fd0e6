//! The bridge to admission: the measurements in a snapshot, and a snapshot with reservations counted.

use std::{iter, sync::Arc};

use super::{LinkSnapshot, QueueSnapshot};
use crate::{
    admission::{LinkMeasurement, NoForecast, QueueLayout, QueueMeasurement, ReservationSummary},
    forecast::{self, Forecast},
};

impl LinkSnapshot {
    pub fn measurement(&self) -> LinkMeasurement<'_> {
        let (settings, forecasts) = (self.settings(), &self.forecasts);
        let schedule = settings.schedule.in_slots(forecasts.slot);
        let queues = self.all_queues().map(|queue| QueueMeasurement {
            history: &queue.history,
            measured: queue.checked.measured,
            redefinitions: queue.checked.redefinitions,
            lookback: forecast::lookback(
                schedule.window,
                schedule.step,
                queue.goal.objective.limit,
            ),
            forecast: self.forecast_for_admission(queue),
            hidden_traffic: (self.hiding_finding(queue))
                .map(|it| unavailable(it.kind.key(), &it.text)),
        });
        LinkMeasurement {
            layout: QueueLayout {
                directions: forecasts.directions.iter().map(|it| it.direction).collect(),
                classes: settings.classes.iter().map(|it| it.name.clone()).collect(),
                priority: settings.priority,
            },
            queues: queues.collect(),
            until: forecasts.measured_until,
            step: schedule.step,
            flow_room: (self.flow_room()).map_err(|unknown| unavailable(unknown.key(), &unknown)),
        }
    }

    /// Whether a decision may still go by `earlier`: the same queues have a forecast, for the same
    /// settings, and the capture has not changed its state.
    pub fn admits_as(&self, earlier: &Self) -> bool {
        let has_forecast = |link: &Self, queue| link.forecast_for_admission(queue).is_ok();
        std::ptr::eq(self, earlier)
            || std::mem::discriminant(&self.capture) == std::mem::discriminant(&earlier.capture)
                && Arc::ptr_eq(&self.forecasts.settings, &earlier.forecasts.settings)
                && self.flow_room().is_ok() == earlier.flow_room().is_ok()
                && (self.all_queues().map(|queue| has_forecast(self, queue))).eq(earlier
                    .all_queues()
                    .map(|queue| has_forecast(earlier, queue)))
    }

    /// The same, with each forecast as admission has it, and each headroom less what is reserved.
    /// `summaries` go with the measurement's queues.
    pub fn with_reservations(&self, summaries: Vec<ReservationSummary>) -> Self {
        let mut net = self.clone();
        let forecasts = Arc::make_mut(&mut net.forecasts);
        let each = 1 + forecasts.classes.len();
        for (direction, summaries) in forecasts.directions.iter_mut().zip(summaries.chunks(each)) {
            let queues = iter::once(&mut direction.link).chain(&mut direction.classes);
            queues
                .zip(summaries)
                .for_each(|(queue, summary)| queue.count(summary, summary));
        }
        let names = Vec::from_iter(forecasts.directions.iter().map(|it| it.direction));
        // A request without a direction must fit both, so the link shows the one with less headroom.
        for (index, queue) in
            (iter::once(&mut forecasts.link).chain(&mut forecasts.classes)).enumerate()
        {
            let headroom = |it: &ReservationSummary| it.remaining.as_ref().map(|it| it.headroom);
            let directions = summaries.iter().skip(index).step_by(each);
            let least = directions.reduce(|a, b| if headroom(b) < headroom(a) { b } else { a });
            let own = names.iter().position(|it| *it == queue.direction);
            let own = own.and_then(|direction| summaries.get(direction * each + index));
            if let Some((own, least)) = own.zip(least) {
                queue.count(own, least);
            }
        }
        let flow_room = summaries
            .first()
            .and_then(|it| it.remaining.as_ref()?.flows);
        if let (Ok(forecast), Some(room)) = (&mut forecasts.flows.forecast, flow_room)
            && forecast.headroom > Some(0)
        {
            Arc::make_mut(forecast).headroom = room.try_into().ok();
        }
        net
    }

    fn all_queues(&self) -> impl Iterator<Item = &QueueSnapshot> {
        self.forecasts.directions.iter().flat_map(|it| it.queues())
    }

    fn forecast_for_admission(&self, queue: &QueueSnapshot) -> Result<Arc<Forecast>, NoForecast> {
        if queue.goal.capacity.is_none() {
            return Err(NoForecast::no_capacity());
        }
        if self.is_frozen() {
            return Err(unavailable(
                "warming_up",
                &"warming up: a reload has made the slots finer",
            ));
        }
        if let Some(finding) = self.hidden_traffic(queue) {
            return Err(unavailable(finding.kind.key(), &finding.text));
        }
        let trusted = self.forecast(queue).and_then(|_| queue.forecast.clone());
        trusted.map_err(|unknown| unavailable(unknown.key(), &unknown))
    }
}

impl QueueSnapshot {
    /// Takes the forecast of its `own` direction, and the reservations of `summary`.
    fn count(&mut self, own: &ReservationSummary, summary: &ReservationSummary) {
        if let (Ok(forecast), Some(restated)) = (&mut self.forecast, &own.restated) {
            *forecast = Arc::clone(restated);
        }
        if let (Ok(forecast), Some(remaining)) = (&mut self.forecast, &summary.remaining) {
            Arc::make_mut(forecast).headroom = Some(remaining.headroom);
        }
        self.reservations = Some(summary.clone());
    }
}

fn unavailable(reason: &'static str, cause: &impl ToString) -> NoForecast {
    let message = cause.to_string();
    NoForecast { reason, message }
}
