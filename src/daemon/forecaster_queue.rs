//! The queue from a link's meter to its forecaster.

use std::{
    collections::VecDeque,
    sync::{Condvar, Mutex, PoisonError, mpsc::Sender},
    time::Duration,
};

use super::{forecaster::MonitorReplacement, lock};
use crate::{
    measure::{MeasuredStep, TrafficTotals},
    monitor::CaptureState,
    units::Span,
};

/// Steps that may wait. The shortest steps come twenty at a time.
const BACKLOG: usize = 64;
/// A reader that can wait gains nothing by being further ahead, and each step takes memory.
const LEAD: usize = 2;

/// Keeps events in order. Only steps can find it full: of the others that come often, it keeps
/// the sum or the latest.
#[derive(Debug, Default)]
pub struct ForecasterQueue {
    events: Mutex<VecDeque<ForecasterEvent>>,
    changed: Condvar,
}

#[derive(Debug)]
pub enum ForecasterEvent {
    Step(Box<MeasuredStep>),
    /// Time has passed unmeasured.
    Away(Span),
    /// Follows the steps that its packets closed, so that counts never run ahead of forecasts.
    Status(CaptureStatus),
    /// The steps from here on are for this monitor.
    Succession(Box<MonitorReplacement>, CaptureStatus),
    /// To be answered once all before it is published.
    Receipt(Sender<()>),
}

#[derive(Debug)]
pub struct CaptureStatus {
    pub totals: TrafficTotals,
    pub capture: CaptureState,
    pub warnings: Vec<String>,
}

impl ForecasterQueue {
    pub fn post(&self, event: ForecasterEvent) {
        let mut events = lock(&self.events);
        if let ForecasterEvent::Status(_) | ForecasterEvent::Away(_) = event {
            events.pop_back_if(|last| matches!(last, ForecasterEvent::Status(_)));
        }
        match (events.back_mut(), event) {
            (Some(ForecasterEvent::Away(sum)), ForecasterEvent::Away(more)) => *sum += more,
            (_, event) => events.push_back(event),
        }
        self.changed.notify_all();
    }

    pub fn has_room(&self) -> bool {
        steps(&lock(&self.events)) < BACKLOG
    }

    /// Gives up after `patience`.
    pub fn wait_for_room(&self, patience: Duration) {
        drop(
            self.changed
                .wait_timeout_while(lock(&self.events), patience, |events| steps(events) > LEAD),
        );
    }

    /// The next event, unless `patience` runs out first.
    pub fn take(&self, patience: Duration) -> Option<ForecasterEvent> {
        let (mut events, _) = self
            .changed
            .wait_timeout_while(lock(&self.events), patience, |events| events.is_empty())
            .unwrap_or_else(PoisonError::into_inner);
        self.changed.notify_all();
        events.pop_front()
    }
}

fn steps(events: &VecDeque<ForecasterEvent>) -> usize {
    events
        .iter()
        .filter(|event| matches!(event, ForecasterEvent::Step(_)))
        .count()
}
