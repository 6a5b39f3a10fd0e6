//! Mends the flaws of captured packets before they are measured, and reports those that it cannot.
//!
//! ```text
//! mirror → duplicates → direction → offload → time → (loss, clock tick, silence, ceiling) → sink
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
mod silence;
#[cfg(test)]
mod tests;
mod time;

use std::mem;

pub use direction::InsideAddress;
pub use settings::{FindingLimits, RepairOptions, RepairSettings};

use self::{
    checks::CaptureChecks,
    direction::DirectionLabeller,
    duplicates::DuplicateFinder,
    mirror::MirrorCounter,
    offload::OffloadRepair,
    time::{TimeCounts, TimeRepair},
};
use crate::{
    input::{Finding, InputReport, Packet},
    units::{Span, Timestamp},
};

/// The most packets to hold while the stages learn: half a megabyte.
const MAX_LEARNING_PACKETS: usize = 4096;
/// Each stage takes this many packets at a time: few enough to stay in the first-level cache.
const RUN_PACKETS: usize = 64;
/// The longest that ticks wait for the stages to learn.
const MAX_LEARNING_TIME: Span = Span::from_secs(1);

/// Takes repaired packets, in timelines: runs of packets without a break in time.
pub trait PacketSink {
    /// Starts a timeline.
    fn begin(&mut self, origin: Timestamp);

    /// Whether a packet at `time` can still be taken into this timeline.
    fn is_open(&self, time: Timestamp) -> bool;

    /// Takes packets that have times, in order from an open one. The clock has certainly reached
    /// `now` at the last of them, and at any other the earlier of `now` and its own time.
    fn packets(&mut self, packets: &[Packet], now: Timestamp);

    /// From now on, `offset` has been added to the stamps, to make up for steps of the capture's clock.
    fn clock_offset(&mut self, _offset: Span) {}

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
    checks: CaptureChecks,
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
            checks: CaptureChecks::default(),
            counting_since: None,
            earlier: Vec::new(),
            input_findings: Vec::new(),
            settings,
        }
    }

    /// Mends the packets in place.
    pub fn packets(&mut self, mut packets: &mut [Packet], sink: &mut impl PacketSink) {
        while self.learning.is_some()
            && let Some(packet) = packets.split_off_first_mut()
        {
            self.hold(packet, sink);
        }
        self.pass(packets, sink);
    }

    #[cold]
    fn hold(&mut self, packet: &Packet, sink: &mut impl PacketSink) {
        let held = self.learning.get_or_insert_default();
        let is_unicast = packet.ip.is_some() && !packet.frame.destination_mac.is_group();
        if self.settings.options.is_live && held.is_empty() && !is_unicast {
            return self.pass(&mut [*packet], sink);
        }
        held.push(*packet);
        let span = Option::zip(packet.time, held[0].time).map(|(now, first)| now.since(first));
        let is_due = Option::zip(span, self.settings.max_delay).is_some_and(|(a, b)| a >= b);
        if is_due || held.len() >= MAX_LEARNING_PACKETS || !packet.frame.is_captured {
            self.end_learning(sink);
        }
    }

    /// Says that the link was watched up to `now`.
    pub fn tick(&mut self, now: Timestamp, sink: &mut impl PacketSink) {
        let first = (self.learning.iter().flatten()).find_map(|packet| packet.time);
        let wait = MAX_LEARNING_TIME.min(self.settings.max_delay.unwrap_or_default());
        if first.is_some_and(|first| (first..first + wait).contains(&now)) {
            return;
        }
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
    pub fn take_time_counts(&mut self) -> Option<TimeCounts> {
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

    fn pass(&mut self, packets: &mut [Packet], sink: &mut impl PacketSink) {
        for run in packets.chunks_mut(RUN_PACKETS) {
            self.mend(run);
            (self.time).packets(run, &mut self.checks.before(sink));
            self.age_findings();
        }
    }

    #[inline(never)]
    fn mend(&mut self, packets: &mut [Packet]) {
        let mends = self.settings.options.mends;
        self.duplicates.prefetch(packets);
        for packet in packets {
            let is_redundant = self.mirrors.is_remainder(packet) || self.duplicates.is_copy(packet);
            if is_redundant && mends {
                // The time stage passes over a packet without a time.
                packet.time = None;
                continue;
            }
            packet.direction = self.directions.label(packet);
            let headers = self.offload.missing_bytes(packet);
            if headers > 0 && mends {
                packet.bytes = packet.bytes.saturating_add(headers);
            }
        }
    }

    #[cold]
    fn end_learning(&mut self, sink: &mut impl PacketSink) {
        let Some(mut held) = self.learning.take_if(|held| !held.is_empty()) else {
            return;
        };
        let originals = self.duplicates.learn(&held);
        self.directions.learn(&originals);
        self.offload.learn(&originals);
        self.pass(&mut held, sink);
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
