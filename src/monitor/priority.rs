//! Classes that are served in strict priority. Each is measured together with those above it.

use std::sync::Arc;

use super::{QueueSnapshot, queue::QueueMonitor};
use crate::{estimate::MeasuredTraffic, measure::SlotBytes};

/// For each class, its arrivals and those of all the classes before it.
pub fn stacked(classes: &[SlotBytes]) -> Vec<SlotBytes> {
    let mut stacks: Vec<SlotBytes> = Vec::new();
    for class in classes {
        stacks.push(
            stacks
                .last()
                .map_or_else(|| class.clone(), |above| above.plus(class)),
        );
    }
    stacks
}

/// Turns the forecast of each stack of classes into that of its lowest class, whose own history is in `alone`.
pub fn rank(stacks: &mut [QueueSnapshot], alone: &[QueueMonitor]) {
    let mut above = None;
    for (index, (queue, own)) in stacks.iter_mut().zip(alone).enumerate() {
        let Ok(forecast) = &mut queue.forecast else {
            above = None;
            continue;
        };
        let ranked = match above.replace(Arc::clone(&forecast.input)) {
            None if index == 0 => Some(forecast.served_first()),
            // A reload has changed the classes above, and they are warming up.
            None => None,
            Some(above) => {
                forecast.served_after(&above, MeasuredTraffic::of(own.history()).as_ref())
            }
        };
        if let Some(ranked) = ranked {
            *forecast = Arc::new(ranked);
        }
    }
}
