//! Whether a queue has enough capacity, as far as the evidence allows one to say.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{LinkSnapshot, QueueSnapshot};
use crate::input::{Finding, FindingKind};

/// The worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    TooLittle,
    CannotTell,
    Enough,
}

impl Verdict {
    pub const ALL: [Self; 3] = [Self::TooLittle, Self::CannotTell, Self::Enough];

    /// As a JSON value and a label value.
    pub fn key(self) -> &'static str {
        match self {
            Self::TooLittle => "too_little",
            Self::CannotTell => "cannot_tell",
            Self::Enough => "enough",
        }
    }

    /// Whether a flaw of this kind, left in the input, could lead to this verdict falsely.
    pub fn could_be_faked_by(self, kind: FindingKind) -> bool {
        use FindingKind::*;
        match kind {
            // These hide traffic, or spread it over more time than it took.
            CaptureLoss | Gap | BehindQueue | TooCoarse | StrayTime | EmptyFile | CounterReset => {
                self == Self::Enough
            }
            // These add traffic, or pack it into less time than it took.
            CoarseClock | Duplicates | BothDirections | Mirrored => self == Self::TooLittle,
            Offload | ClockStep | Unsorted | CounterWrap => self != Self::CannotTell,
            Elastic => false,
        }
    }
}

impl LinkSnapshot {
    /// `None` without a capacity.
    pub fn verdict(&self, queue: &QueueSnapshot) -> Option<Verdict> {
        queue.goal.capacity?;
        let apparent = self.apparent_verdict(queue);
        let trusted = apparent.filter(|_| self.ruling_out(queue).is_empty());
        Some(trusted.unwrap_or(Verdict::CannotTell))
    }

    /// The findings that rule out the verdict to which the queue's figures lead.
    pub fn ruling_out(&self, queue: &QueueSnapshot) -> Vec<Finding> {
        let apparent = self.apparent_verdict(queue);
        // A coarse clock moves packets by a tick, which leaves the average as it is.
        let is_overloaded = queue.mean() > queue.goal.capacity;
        (self.open_findings(queue))
            .filter(|finding| !(is_overloaded && finding.kind == FindingKind::CoarseClock))
            .filter(|finding| apparent.is_some_and(|it| it.could_be_faked_by(finding.kind)))
            .collect()
    }

    /// A finding because of which the room that the queue seems to have may not be there. A gap is
    /// not one, since what was measured around it is right; nor is a slot that the operator chose.
    pub fn hidden_traffic(&self, queue: &QueueSnapshot) -> Option<Finding> {
        let has_room = self.apparent_verdict(queue) == Some(Verdict::Enough);
        self.hiding_finding(queue).filter(|_| has_room)
    }

    /// The same, whether or not the queue seems to have room.
    pub(super) fn hiding_finding(&self, queue: &QueueSnapshot) -> Option<Finding> {
        let hides = |kind| kind != FindingKind::Gap && Verdict::Enough.could_be_faked_by(kind);
        (self.open_findings(queue)).find(|it| hides(it.kind) && self.findings.contains(it))
    }

    /// The findings that are neither repaired nor accepted.
    pub fn open_findings(&self, queue: &QueueSnapshot) -> impl Iterator<Item = Finding> {
        (self.findings_on(queue))
            .filter(|it| !it.repaired && !self.settings().accept.contains(&it.kind))
    }

    /// Those of the input, and those of how this queue is measured.
    pub fn findings_on(&self, queue: &QueueSnapshot) -> impl Iterator<Item = Finding> {
        let own = [
            self.direction_finding(),
            self.coarse_rows(queue).or_else(|| self.coarse_slot(queue)),
            self.bursts.finding(),
        ];
        (self.findings.iter().cloned()).chain(own.into_iter().flatten())
    }

    fn apparent_verdict(&self, queue: &QueueSnapshot) -> Option<Verdict> {
        match self.forecast(queue).ok()?.recommended > queue.goal.capacity? {
            true => Some(Verdict::TooLittle),
            false => Some(Verdict::Enough),
        }
    }

    /// Slots that are too long for the queue's limit hide bursts, as coarse input does.
    fn coarse_slot(&self, queue: &QueueSnapshot) -> Option<Finding> {
        let is_explained = (self.findings.iter())
            .any(|it| matches!(it.kind, FindingKind::TooCoarse | FindingKind::CoarseClock));
        let flags = &self.forecast(queue).ok()?.flags;
        let flag = (flags.iter()).find(|flag| flag.name == "coarse" && !is_explained)?;
        Some(Finding::unrepaired(
            FindingKind::TooCoarse,
            flag.reason.clone(),
        ))
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::{FindingKind::*, Verdict::*, *};
    use crate::monitor::tests::{analyze, bursts};

    /// Traffic of 1.6 Mbit/s on average that needs about 15, with one finding.
    fn with(keys: &str, finding: Finding) -> LinkSnapshot {
        let mut snapshot = analyze(keys, &bursts(None, 20, 0, 5));
        snapshot.findings.push(finding);
        snapshot
    }

    fn verdicts(keys: &str, finding: Finding) -> [Option<Verdict>; 2] {
        ["100Mbit", "5Mbit"].map(|capacity| {
            let snapshot = with(&format!("capacity = '{capacity}'\n{keys}"), finding.clone());
            snapshot.verdict(&snapshot.forecasts.link)
        })
    }

    fn open(kind: FindingKind) -> Finding {
        Finding::unrepaired(kind, String::new())
    }

    #[test]
    fn a_finding_rules_out_only_the_verdict_that_it_could_fake() {
        for kind in [CaptureLoss, Gap, BehindQueue, TooCoarse] {
            assert_eq!(verdicts("", open(kind)), [CannotTell, TooLittle].map(Some));
        }
        for kind in [CoarseClock, Duplicates] {
            assert_eq!(verdicts("", open(kind)), [Enough, CannotTell].map(Some));
        }
        let overloaded = with("capacity = '1Mbit'", open(CoarseClock));
        assert_eq!(
            overloaded.verdict(&overloaded.forecasts.link),
            Some(TooLittle)
        );
        let unasked = with("", open(Gap));
        assert_eq!(unasked.verdict(&unasked.forecasts.link), None);
    }

    #[test]
    fn a_finding_that_is_repaired_or_accepted_rules_out_nothing() {
        let plain = [Enough, TooLittle].map(Some);
        for &kind in FindingKind::value_variants() {
            assert_eq!(serde_json::json!(kind), kind.key());
            assert_eq!(verdicts("", Finding::repaired(kind, String::new())), plain);
            assert_eq!(
                verdicts(&format!("accept = '{}'", kind.key()), open(kind)),
                plain
            );
        }
        assert_ne!(verdicts("accept = ['gap']", open(CaptureLoss)), plain);
    }

    #[test]
    fn admission_stops_only_where_room_may_be_false() {
        for (keys, kind, reason) in [
            ("capacity = '100Mbit'", CaptureLoss, Some("capture_loss")),
            ("capacity = '100Mbit'", BehindQueue, Some("behind_queue")),
            (
                "capacity = '100Mbit'\naccept = 'behind_queue'",
                BehindQueue,
                None,
            ),
            ("capacity = '100Mbit'\nslot = '5ms'", Gap, None),
            ("capacity = '5Mbit'", CaptureLoss, None),
            ("capacity = '5Mbit'", CoarseClock, None),
        ] {
            let snapshot = with(keys, open(kind));
            let link = snapshot.measurement().queues.remove(0);
            assert_eq!(link.forecast.err().map(|it| it.reason), reason, "{keys}");
        }
    }
}
