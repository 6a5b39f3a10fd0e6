//! What an input of averages can and cannot show about a queue.

use super::{FlowSummary, LinkForecasts, LinkSnapshot, QueueSnapshot};
use crate::{
    forecast::SLOTS_PER_DRAIN,
    input::{Finding, FindingKind, FlowLog},
    units::Span,
};

impl LinkSnapshot {
    /// That the rows are too long to show the bursts that fill this queue.
    pub(super) fn coarse_rows(&self, queue: &QueueSnapshot) -> Option<Finding> {
        let export = self.totals.export.as_ref()?;
        let need = self.forecast(queue).ok().map(|it| it.recommended);
        let objective = queue.goal.objective;
        let drain = objective.limit.drain_time(queue.goal.capacity.or(need))?;
        if export.averaged_over * SLOTS_PER_DRAIN <= drain {
            return None;
        }
        let averages = match export.flows {
            Some(_) => "flow records of about",
            None => "averages over",
        };
        // Long enough that the target allows ten bursts as long as the queue takes to drain.
        let minutes = (10.0 * drain.seconds() / objective.target.get() / 60.0).clamp(1.0, 60.0);
        let text = format!(
            "{averages} {} are too coarse to show the bursts that fill a queue in {drain}, so the \
             real need may be far higher; capture packets for {} at the busiest time of day",
            export.averaged_over,
            Span::from(60.0 * minutes.ceil()),
        );
        Some(Finding::unrepaired(FindingKind::TooCoarse, text))
    }
}

impl LinkForecasts {
    /// Takes the flows from their records, where the input has those in place of packets.
    pub fn count_flows_of(&mut self, log: &FlowLog) {
        self.flows = FlowSummary::of_log(log, &self.settings);
    }
}
