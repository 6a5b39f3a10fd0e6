//! A link's intervals as the meter takes them: the bytes of each slot and direction.
//!
//! An interval is spread evenly over the slots that it covers, so it can never pass for a burst.

use std::{collections::VecDeque, ops::Range, sync::Arc};

use super::{
    ExportFault, Interval, IntervalSeries, assemble::UnknownTime, link::ExportedLink, steps,
};
use crate::{
    input::{BATCH, Direction, InputReport, MergeMark, Packet, TableOptions},
    units::{Span, Timestamp, grouped},
};

/// Keeps the work in proportion to the file. A million slots are 11 days of flow records.
const FREE_SLOTS: u64 = 1_000_000;
const SLOTS_PER_INTERVAL: u64 = 10;
/// A forecast takes this many slots, so the rows of a short export are split.
const MIN_SLOTS: u64 = 100;

pub struct IntervalSlots {
    pub slot: Span,
    pub report: InputReport,
    series: Vec<SeriesCursor>,
    /// The time that is known in every direction, and still to be handed on.
    known: VecDeque<Range<Timestamp>>,
    is_after_gap: bool,
}

struct SeriesCursor {
    direction: Option<Direction>,
    intervals: VecDeque<Interval>,
    /// The fraction of a byte that the slots so far have left over.
    carry: f64,
}

impl IntervalSlots {
    pub fn new(mut link: ExportedLink, options: &TableOptions) -> Result<Self, ExportFault> {
        if let [first, second] = &mut link.series[..] {
            align(second, first.intervals[0].start);
        }
        let mut unknown = UnknownTime::default();
        let known = known_time(&link.series, &mut unknown);
        if known.is_empty() {
            return Err(ExportFault::DirectionsApart);
        }
        let lengths = known.iter().map(|time| time.end.since(time.start));
        let slot = choose_slot(&link, lengths.fold(Span::ZERO, |a, b| a + b), options.slot)?;

        let mut report = InputReport::default();
        link.warnings.into_iter().for_each(|text| report.warn(text));
        let findings = link.series.iter().flat_map(|it| it.findings.clone());
        report.findings = findings.chain(unknown.finding()).collect();
        report.findings.sort_by_key(|it| (it.kind, it.repaired));
        report.findings.dedup_by_key(|it| it.kind);
        report.export = Some(Arc::new(link.summary));
        let is_labelled = link.series.len() > 1 || options.direction.only().is_some();
        let cursor = |series: IntervalSeries| SeriesCursor {
            // Given one direction unasked, the meter would take the other for silent.
            direction: series.direction.filter(|_| is_labelled),
            intervals: series.intervals.into(),
            carry: 0.0,
        };
        Ok(Self {
            slot,
            report,
            series: link.series.into_iter().map(cursor).collect(),
            known: known.into(),
            is_after_gap: false,
        })
    }

    /// Fills an empty `batch` with a packet for each slot and direction. It stays empty at the end.
    pub fn read(&mut self, batch: &mut Vec<Packet>) {
        while batch.len() < BATCH
            && let Some(time) = self.known.front_mut()
        {
            let start = time.start;
            // A last stamp that slips a little makes no slot of its own.
            time.start = match time.end.since(start) * 10 < self.slot * 11 {
                true => time.end,
                false => start + self.slot,
            };
            for series in &mut self.series {
                let mut packet = Packet::bare(start, series.take(start..time.start));
                packet.direction = series.direction;
                if std::mem::take(&mut self.is_after_gap) {
                    packet.frame.merge_mark = Some(MergeMark::AfterGap);
                }
                batch.push(packet);
            }
            self.is_after_gap = self.known.pop_front_if(|time| time.is_empty()).is_some();
        }
    }
}

impl SeriesCursor {
    /// The bytes in `time`, which is later with each call.
    fn take(&mut self, time: Range<Timestamp>) -> u64 {
        let mut bytes = self.carry;
        while let Some(interval) = self.intervals.front() {
            let shared = (interval.end().min(time.end)).since(interval.start.max(time.start));
            bytes += interval.bytes * (shared.seconds() / interval.length.seconds());
            if interval.end() > time.end {
                break;
            }
            self.intervals.pop_front();
        }
        self.carry = bytes - bytes.round();
        bytes.round() as u64
    }
}

/// Moves `series` by up to half a step onto the grid through `origin`. A poller reads the two
/// directions at different moments, and rows that straddle two slots would lose their peaks.
fn align(series: &mut IntervalSeries, origin: Timestamp) {
    let step = i128::from(series.step.nanos().max(1));
    let offset = i128::from(series.intervals[0].start.nanos()) - i128::from(origin.nanos());
    let shift = ((offset + step / 2).rem_euclid(step) - step / 2) as i64;
    for interval in &mut series.intervals {
        interval.start = Timestamp::from_nanos(interval.start.nanos().saturating_sub(shift));
    }
}

/// The stretches that all `series` cover. What only some cover, before or after, is `unknown`.
fn known_time(series: &[IntervalSeries], unknown: &mut UnknownTime) -> Vec<Range<Timestamp>> {
    let mut edges = Vec::new();
    for series in series {
        for run in series.intervals.chunk_by(|a, b| b.start <= a.end()) {
            edges.extend([(run[0].start, 1), (run[run.len() - 1].end(), -1)]);
        }
    }
    edges.sort_unstable();
    let (mut known, mut open) = (Vec::new(), 0);
    for pair in edges.windows(2) {
        open += pair[0].1;
        let time = pair[0].0..pair[1].0;
        if open == series.len() as i32 && !time.is_empty() {
            known.push(time);
        } else if open > 0 && steps::skips_a_row(time.end.since(time.start), series[0].step) {
            unknown.add(time.start, time.end);
        }
    }
    known
}

/// The `given` slot, or else the length of a row as far as that makes a fair number of slots.
fn choose_slot(
    link: &ExportedLink,
    length: Span,
    given: Option<Span>,
) -> Result<Span, ExportFault> {
    let intervals = link.series[0].intervals.len() as u64;
    let max_slots = FREE_SLOTS + SLOTS_PER_INTERVAL * intervals;
    let (step, nanos) = (link.summary.step.nanos().max(1), length.nanos());
    let rows = nanos / step;
    Ok(match given {
        Some(slot) if nanos / slot.nanos().max(1) > max_slots => {
            return Err(ExportFault::SlotTooFine(slot, grouped(max_slots)));
        }
        Some(slot) => slot,
        None if rows > max_slots => Span::from_nanos(step) * rows.div_ceil(max_slots),
        // The rows of a plain table may be single packets.
        None if link.is_plain => Span::from_nanos(step),
        None => {
            let mut parts = [1, 2, 5, 10, 20].into_iter();
            let parts = parts.find(|parts| rows * parts >= MIN_SLOTS && step % parts == 0);
            Span::from_nanos(step / parts.unwrap_or(1))
        }
    })
}
