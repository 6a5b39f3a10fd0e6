//! Builds a [`FlowDigest`] from a log of flows instead of packets.
//!
//! Flows that cross either end of a log are missing or truncated. So one timeout is left out at
//! each end, and the durations of flows still open at the later edge are censored there.

use super::{
    FlowDigest, FlowSettings,
    open_flows::{OpenFlowAges, OpenFlowCounter},
};
use crate::{
    input::LoggedFlow,
    units::{Span, Timestamp},
};

impl FlowDigest {
    /// `flows` are sorted by start. A gap longer than `break_after` is unmeasured, not idle.
    pub fn of_log(
        flows: &[LoggedFlow],
        slot: Span,
        break_after: Span,
        settings: FlowSettings,
    ) -> Self {
        flows
            .chunk_by(|a, b| b.start.since(a.start) <= break_after)
            .filter_map(|run| digest_of_run(run, slot, settings))
            .fold(Self::default(), |all, run| Self::merged(&[&all, &run]))
    }
}

fn digest_of_run(flows: &[LoggedFlow], slot: Span, settings: FlowSettings) -> Option<FlowDigest> {
    /// Slots are closed after this many flows, which bounds the memory of the open ones.
    const MAX_PENDING_FLOWS: usize = 1 << 16;
    let origin = flows.first()?.start;
    let slots_to = |time: Timestamp| time.since(origin).nanos() / slot.nanos();
    let slots = slots_to(flows.last()?.start - settings.timeout);
    let mut counter = OpenFlowCounter::new(origin, slot, settings);
    let (edge, mut ages) = (counter.time_of(slots), OpenFlowAges::default());
    let mut parts = Vec::new();
    for (index, &LoggedFlow { start, duration }) in flows.iter().enumerate() {
        if start >= edge {
            break;
        }
        if index % MAX_PENDING_FLOWS == 0 {
            parts.push(counter.close(slots_to(start), OpenFlowAges::default()));
        }
        counter.start(start);
        match start + duration < edge {
            true => counter.end(start, start + duration),
            false => counter.count(&mut ages, start, edge),
        }
    }
    parts.push(counter.close(slots, ages));
    (slots > 0).then(|| FlowDigest::merged(&parts.iter().collect::<Vec<_>>()))
}
