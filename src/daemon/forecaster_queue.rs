//! The queue from a link's meter to its forecaster.

use std::{
    collections::VecDeque,
    sync::{Arc, Condvar, Mutex, PoisonError, mpsc::Sender},
    time::Duration,
};

use super::lock;
use crate::{
    bursts::LinkBursts,
    input::Finding,
    measure::{MeasuredStep, TrafficTotals},
    monitor::{CaptureState, ClassMapping, LinkMonitor},
    units::Span,
};

/// Steps of 10 ms come twenty at a time, so this is three such batches.
const MAX_QUEUED_STEPS: usize = 64;
/// Steps that a replay may be ahead of the forecaster. More would only take memory.
const MAX_REPLAY_LEAD: usize = 2;

/// Keeps events in order. Only steps count towards its limit: successive outages are added up,
/// and of successive statuses only the last is kept.
#[derive(Debug, Default)]
pub struct ForecasterQueue {
    events: Mutex<VecDeque<ForecasterEvent>>,
    changed: Condvar,
}

#[derive(Debug)]
pub enum ForecasterEvent {
    Step(Box<MeasuredStep>),
    /// Time has passed unmeasured.
    Outage(Span),
    /// Follows the steps that its packets closed, so that counts never run ahead of forecasts.
    Status(CaptureStatus),
    /// The steps from here on are for this monitor.
    Replace(Box<MonitorReplacement>, CaptureStatus),
    /// Answered once all earlier events are published.
    Flush(Sender<()>),
}

/// A monitor with new settings, that is to take over from the present one.
#[derive(Debug)]
pub struct MonitorReplacement {
    pub monitor: LinkMonitor,
    pub classes: ClassMapping,
    /// Whether the history so far is of the traffic that the new monitor will be given.
    pub same_traffic: bool,
    pub has_new_reader: bool,
}

#[derive(Debug)]
pub struct CaptureStatus {
    pub totals: TrafficTotals,
    pub bursts: Arc<LinkBursts>,
    pub capture: CaptureState,
    pub warnings: Vec<String>,
    pub findings: Vec<Finding>,
}

impl ForecasterQueue {
    pub fn post(&self, event: ForecasterEvent) {
        let mut events = lock(&self.events);
        if let ForecasterEvent::Status(_) | ForecasterEvent::Outage(_) = event {
            events.pop_back_if(|last| matches!(last, ForecasterEvent::Status(_)));
        }
        match (events.back_mut(), event) {
            (Some(ForecasterEvent::Outage(sum)), ForecasterEvent::Outage(more)) => *sum += more,
            (_, event) => events.push_back(event),
        }
        self.changed.notify_all();
    }

    pub fn has_room(&self) -> bool {
        steps(&lock(&self.events)) < MAX_QUEUED_STEPS
    }

    /// For a replay, which can wait for the forecaster.
    pub fn wait_for_room(&self, timeout: Duration) {
        drop(
            self.changed
                .wait_timeout_while(lock(&self.events), timeout, |events| {
                    steps(events) > MAX_REPLAY_LEAD
                }),
        );
    }

    /// The next event, unless `timeout` runs out first.
    pub fn take(&self, timeout: Duration) -> Option<ForecasterEvent> {
        let (mut events, _) = self
            .changed
            .wait_timeout_while(lock(&self.events), timeout, |events| events.is_empty())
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
