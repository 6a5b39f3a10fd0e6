//! Mends the flaws of captured packets before they are measured, and reports those that it cannot.
//!
//! ```text
//! mirror → duplicates → direction → offload → time → (loss, clock tick, ceiling) → sink
//! ```
//!
//! Each stage is pure, and its memory is bounded. Files, replays and live links use the same ones.
//! The first packets are held while the stages learn from them, so that they are mended like the rest.

mod ceiling;
mod checks;
mod clock_tick;
mod direction;
mod duplicates;
mod loss;
mod mirror;
mod offload;
mod settings;
#[cfg(test)]
mod tests;
mod time;

use std::mem;

pub use direction::InsideAddress;
pub use settings::{FindingLimits, RepairOptions, RepairSettings};
pub use time::TimeCounts;

use self::{
    checks::{CheckedSink, Checks},
    direction::DirectionLabeller,
    duplicates::DuplicateFinder,
    mirror::MirrorCounter,
    offload::OffloadRepair,
    time::TimeRepair,
};
use crate::{
    input::{Finding, InputReport, Packet},
    units::Timestamp,
};

/// The most packets to hold while the stages learn: half a megabyte.
const MAX_LEARNING_PACKETS: usize = 4096;

/// Takes repaired packets, in timelines: runs of packets without a break in time.
pub trait PacketSink {
    /// Starts a timeline.
    fn begin(&mut self, origin: Timestamp);

    /// Whether a packet at `time` can still be taken into this timeline.
    fn is_open(&self, time: Timestamp) -> bool;

    /// Takes a packet at `time`, which is open. The clock has certainly reached `now`.
    fn packet(&mut self, packet: &Packet, time: Timestamp, now: Timestamp);

    /// The link was watched up to `now`.
    fn tick(&mut self, now: Timestamp);

    /// Ends the timeline.
    fn end(&mut self);
}

/// All the stages, for one link.
#[derive(Debug)]
pub struct Repair {
    settings: RepairSettings,
    pub limits: FindingLimits,
    /// The first packets, until the stages have learnt from them.
    learning: Option<Vec<Packet>>,
    mirrors: MirrorCounter,
    duplicates: DuplicateFinder,
    directions: DirectionLabeller,
    offload: OffloadRepair,
    time: TimeRepair,
    checks: Checks,
    /// When the stages' counts last started from zero, and the findings of the period before that.
    counting_since: Option<Timestamp>,
    earlier: Vec<Finding>,
    /// Those of the readers.
    input_findings: Vec<Finding>,
}

impl Repair {
    pub fn new(settings: RepairSettings) -> Self {
        Self {
            limits: FindingLimits::default(),
            learning: Some(Vec::new()),
            mirrors: MirrorCounter::default(),
            duplicates: DuplicateFinder::default(),
            directions: DirectionLabeller::new(&settings),
            offload: OffloadRepair::new(settings.overhead),
            time: TimeRepair::new(&settings),
            checks: Checks::default(),
            counting_since: None,
            earlier: Vec::new(),
            input_findings: Vec::new(),
            settings,
        }
    }

    #[inline]
    pub fn packet(&mut self, packet: &Packet, sink: &mut impl PacketSink) {
        let Some(held) = &mut self.learning else {
            return self.pass(packet, sink);
        };
        held.push(*packet);
        let span = Option::zip(packet.time, held[0].time).map(|(now, first)| now.since(first));
        let is_due = Option::zip(span, self.settings.max_delay).is_some_and(|(a, b)| a >= b);
        if is_due || held.len() >= MAX_LEARNING_PACKETS || !packet.frame.is_captured {
            self.end_learning(sink);
        }
    }

    /// Says that the link was watched up to `now`.
    pub fn tick(&mut self, now: Timestamp, sink: &mut impl PacketSink) {
        self.end_learning(sink);
        self.time.tick(now, &mut self.checks.before(sink));
        self.age_findings();
    }

    /// Hands on or leaves out all held packets, and ends the timeline.
    pub fn finish(&mut self, sink: &mut impl PacketSink) {
        self.end_learning(sink);
        self.time.finish(&mut self.checks.before(sink));
    }

    /// Records packets that a live capture has just missed.
    pub fn lost(&mut self, packets: u64) {
        self.checks.loss.dropped(packets);
    }

    /// Takes what the readers found, at the end of their files.
    pub fn input_ended(&mut self, report: &InputReport) {
        self.input_findings = report.findings.clone();
        (self.input_findings).extend(loss::recorded_finding(report.counts, self.limits.target));
    }

    /// What the time stage has left out or skipped since the last call.
    #[inline]
    pub fn take_time_counts(&mut self) -> TimeCounts {
        self.time.take_counts()
    }

    /// One of each kind from the stages, and those that are not repaired first.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = self.input_findings.clone();
        for finding in self.stage_findings().chain(self.earlier.iter().cloned()) {
            if findings.iter().all(|known| known.kind != finding.kind) {
                findings.push(finding);
            }
        }
        findings.sort_by_key(|finding| (finding.repaired, finding.kind));
        findings
    }

    fn stage_findings(&self) -> impl Iterator<Item = Finding> + use<> {
        let mends = self.settings.options.mends;
        let mended = [
            self.mirrors.finding(mends),
            self.duplicates.counts.finding(mends),
            self.offload.counts.finding(mends),
        ];
        (mended.into_iter())
            .chain(self.time.findings())
            .chain(self.checks.findings(&self.limits))
            .flatten()
    }

    #[inline(always)]
    fn pass(&mut self, packet: &Packet, sink: &mut impl PacketSink) {
        let mends = self.settings.options.mends;
        let is_redundant = self.mirrors.is_remainder(packet) || self.duplicates.is_copy(packet);
        if is_redundant && mends {
            return;
        }
        let direction = self.directions.label(packet);
        let headers = self.offload.missing_bytes(packet) * u64::from(mends);
        let mended;
        let packet = match direction == packet.direction && headers == 0 {
            true => packet,
            false => {
                mended = Packet {
                    direction,
                    bytes: packet.bytes.saturating_add(headers),
                    ..*packet
                };
                &mended
            }
        };
        let mut sink: CheckedSink<_> = self.checks.before(sink);
        self.time.packet(packet, &mut sink);
        self.age_findings();
    }

    #[cold]
    fn end_learning(&mut self, sink: &mut impl PacketSink) {
        let Some(held) = self.learning.take_if(|held| !held.is_empty()) else {
            return;
        };
        let originals = self.duplicates.learn(&held);
        self.directions.learn(&originals);
        self.offload.learn(&originals);
        for packet in &held {
            self.pass(packet, sink);
        }
    }

    /// A finding lasts for one to two periods of `limits.memory`, so that a live link recovers.
    #[inline]
    fn age_findings(&mut self) {
        if let (Some(memory), Some(now)) = (self.limits.memory, self.time.now()) {
            let since = *self.counting_since.get_or_insert(now);
            if now.since(since) + since.since(now) >= memory {
                self.restart_counts(now);
            }
        }
    }

    #[cold]
    fn restart_counts(&mut self, now: Timestamp) {
        self.earlier = self.stage_findings().collect();
        self.counting_since = Some(now);
        mem::take(&mut self.mirrors);
        mem::take(&mut self.duplicates.counts);
        mem::take(&mut self.offload.counts);
        self.time.restart_counts();
        self.checks.restart_counts();
    }
}
