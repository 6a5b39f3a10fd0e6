//! A snapshot as admission reads it, and as it stands once reservations are counted.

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
    pub fn readings(&self) -> impl Iterator<Item = QueueMeasurement<'_>> {
        let link = QueueMeasurement {
            flow_room: self
                .flow_room()
                .map_err(|unknown| blind(unknown.key(), &unknown)),
            ..self.reading(&self.outlook.link)
        };
        iter::once(link).chain(self.outlook.classes.iter().map(|view| self.reading(view)))
    }

    /// The same, with each headroom less what is reserved. `standings` go with the readings.
    pub fn net_of(&self, standings: Vec<ReservationSummary>) -> Self {
        let mut net = self.clone();
        let outlook = Arc::make_mut(&mut net.outlook);
        let views = iter::once(&mut outlook.link).chain(&mut outlook.classes);
        for (view, standing) in views.zip(standings) {
            if let (Ok(forecast), Some(room)) = (&mut view.forecast, &standing.room) {
                Arc::make_mut(forecast).headroom = Some(room.headroom);
            }
            view.standing = Some(standing);
        }
        let link = (outlook.link.standing.as_ref()).and_then(|standing| standing.room.as_ref());
        if let (Ok(forecast), Some(room)) = (
            &mut outlook.flows.forecast,
            link.and_then(|room| room.flows),
        ) && forecast.headroom > Some(0)
        {
            Arc::make_mut(forecast).headroom = room.try_into().ok();
        }
        net
    }

    fn reading<'a>(&self, view: &'a QueueSnapshot) -> QueueMeasurement<'a> {
        let trusted = self.forecast(view).and_then(|_| view.forecast.clone());
        QueueMeasurement {
            history: &view.history,
            measured: view.checked.measured,
            switches: view.checked.switches,
            forecast: match self.settings().question.capacity {
                None => Err(NoForecast::no_capacity()),
                Some(_) if self.is_frozen() => Err(blind(
                    "warming_up",
                    &"warming up: a reload has made the slots finer",
                )),
                Some(_) => trusted.map_err(|unknown| blind(unknown.key(), &unknown)),
            },
            flow_room: Ok(None),
        }
    }
}

fn blind(reason: &'static str, cause: &impl ToString) -> NoForecast {
    let message = cause.to_string();
    NoForecast { reason, message }
}
