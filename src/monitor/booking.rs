//! A snapshot as admission reads it, and as it stands once reservations are counted.

use std::{iter, sync::Arc};

use super::{LinkSettings, Snapshot, View};
use crate::admission::{Blind, Layout, Reading, Standing};

impl LinkSettings {
    pub fn layout(&self, live: bool) -> Layout {
        Layout {
            classes: self
                .classes
                .iter()
                .map(|class| class.name.clone())
                .collect(),
            priority: self.priority,
            live,
        }
    }
}

impl Snapshot {
    /// The link's, and then each class's.
    pub fn readings(&self) -> impl Iterator<Item = Reading<'_>> {
        let views = iter::once(&self.outlook.link).chain(&self.outlook.classes);
        views.map(|view| self.reading(view))
    }

    /// The same, with each headroom less what is reserved. `standings` go with the readings.
    pub fn net_of(&self, standings: &[Standing]) -> Self {
        let mut net = self.clone();
        let outlook = Arc::make_mut(&mut net.outlook);
        let views = iter::once(&mut outlook.link).chain(&mut outlook.classes);
        for (view, standing) in views.zip(standings) {
            if let (Ok(forecast), Some(room)) = (&mut view.forecast, &standing.room) {
                Arc::make_mut(forecast).headroom = Some(room.headroom);
            }
        }
        net
    }

    fn reading<'a>(&self, view: &'a View) -> Reading<'a> {
        let trusted = self.forecast(view).and_then(|_| view.forecast.clone());
        Reading {
            history: &view.history,
            measured: view.checked.measured,
            forecast: match self.settings().question.capacity {
                None => Err(Blind::no_capacity()),
                Some(_) => trusted.map_err(|unknown| Blind {
                    reason: unknown.key(),
                    message: unknown.to_string(),
                }),
            },
        }
    }
}
