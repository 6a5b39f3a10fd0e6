//! The bridge to admission: the measurements in a snapshot, and a snapshot with reservations counted.

use std::{iter, sync::Arc};

use super::{LinkSettings, LinkSnapshot, QueueSnapshot};
use crate::admission::{NoForecast, QueueLayout, QueueMeasurement, ReservationSummary};

impl LinkSettings {
    pub fn layout(&self) -> QueueLayout {
        QueueLayout {
            classes: self
                .classes
                .iter()
                .map(|class| class.name.clone())
                .collect(),
            priority: self.priority,
        }
    }
}

impl LinkSnapshot {
    /// The link's, and then each class's.
    pub fn measurements(&self) -> impl Iterator<Item = QueueMeasurement<'_>> {
        let link = QueueMeasurement {
            flow_room: self
                .flow_room()
                .map_err(|unknown| unavailable(unknown.key(), &unknown)),
            ..self.measurement(&self.outlook.link)
        };
        iter::once(link).chain(
            self.outlook
                .classes
                .iter()
                .map(|view| self.measurement(view)),
        )
    }

    /// The same, with each headroom less what is reserved. `summaries` go with the measurements.
    pub fn with_reservations(&self, summaries: Vec<ReservationSummary>) -> Self {
        let mut net = self.clone();
        let outlook = Arc::make_mut(&mut net.outlook);
        let views = iter::once(&mut outlook.link).chain(&mut outlook.classes);
        for (view, summary) in views.zip(summaries) {
            if let (Ok(forecast), Some(room)) = (&mut view.forecast, &summary.room) {
                Arc::make_mut(forecast).headroom = Some(room.headroom);
            }
            view.standing = Some(summary);
        }
        let link = (outlook.link.standing.as_ref()).and_then(|summary| summary.room.as_ref());
        if let (Ok(forecast), Some(room)) = (
            &mut outlook.flows.forecast,
            link.and_then(|room| room.flows),
        ) && forecast.headroom > Some(0)
        {
            Arc::make_mut(forecast).headroom = room.try_into().ok();
        }
        net
    }

    fn measurement<'a>(&self, view: &'a QueueSnapshot) -> QueueMeasurement<'a> {
        let trusted = self.forecast(view).and_then(|_| view.forecast.clone());
        QueueMeasurement {
            history: &view.history,
            measured: view.checked.measured,
            switches: view.checked.switches,
            forecast: match view.goal.capacity {
                None => Err(NoForecast::no_capacity()),
                Some(_) if self.is_frozen() => Err(unavailable(
                    "warming_up",
                    &"warming up: a reload has made the slots finer",
                )),
                Some(_) if let Some(finding) = self.hidden_traffic(view) => {
                    Err(unavailable(finding.kind.key(), &finding.text))
                }
                Some(_) => trusted.map_err(|unknown| unavailable(unknown.key(), &unknown)),
            },
            flow_room: Ok(None),
        }
    }
}

fn unavailable(reason: &'static str, cause: &impl ToString) -> NoForecast {
    let message = cause.to_string();
    NoForecast { reason, message }
}
