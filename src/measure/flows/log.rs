//! A log of flows into the digest that their packets would have made.
//!
//! A log lacks the flows that straddle its ends, or has them cut short. So a timeout is left out at
//! either end, and the flows that are open at the later edge are censored there.

use super::{
    FlowDigest, FlowSettings,
    open_flows::{OpenFlowAges, OpenFlowCounter},
};
use crate::{
    input::LoggedFlow,
    units::{Span, Timestamp},
};

impl FlowDigest {
    /// `flows` are in order of their starts. A gap of over `break_after` between two is a break.
    pub fn of_log(
        flows: &[LoggedFlow],
        slot: Span,
        break_after: Span,
        settings: FlowSettings,
    ) -> Self {
        flows
            .chunk_by(|a, b| b.start.since(a.start) <= break_after)
            .filter_map(|run| unbroken(run, slot, settings))
            .fold(Self::default(), |all, run| Self::merged(&[&all, &run]))
    }
}

fn unbroken(flows: &[LoggedFlow], slot: Span, settings: FlowSettings) -> Option<FlowDigest> {
    /// Closing the slots takes memory for every flow in them.
    const FLOWS_AT_ONCE: usize = 1 << 16;
    let origin = flows.first()?.start;
    let slots_to = |time: Timestamp| time.since(origin).nanos() / slot.nanos();
    let slots = slots_to(flows.last()?.start - settings.timeout);
    let mut ledger = OpenFlowCounter::new(origin, slot, settings);
    let (edge, mut census) = (ledger.time_of(slots), OpenFlowAges::default());
    let mut parts = Vec::new();
    for (index, &LoggedFlow { start, duration }) in flows.iter().enumerate() {
        if start >= edge {
            break;
        }
        if index % FLOWS_AT_ONCE == 0 {
            parts.push(ledger.close(slots_to(start), OpenFlowAges::default()));
        }
        ledger.start(start);
        match start + duration < edge {
            true => ledger.end(start, start + duration),
            false => ledger.count(&mut census, start, edge),
        }
    }
    parts.push(ledger.close(slots, census));
    (slots > 0).then(|| FlowDigest::merged(&parts.iter().collect::<Vec<_>>()))
}
