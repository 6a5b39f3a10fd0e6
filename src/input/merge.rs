//! Several files as one stream, in order of time.
//!
//! Each file is first opened just long enough to learn when it starts, and again when the stream
//! reaches that time. So only files that overlap in time are open together.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashSet},
};

use super::{
    BATCH, Finding, FindingKind, InputOptions, InputReport, MergeMark, Packet, ReadProgress,
    error::{InputError, InputFault},
    file::PacketFile,
    origin::UnopenedInput,
    rotation::GapFinder,
};
use crate::units::{Span, Timestamp};

/// Half of the usual limit of 1,024 descriptors, with under a megabyte of buffers each.
const MAX_OPEN: usize = 512;
/// Two files overlap where this many consecutive packets are the same in both.
const MIN_SHARED: usize = 8;

/// A time, and a file's number to break ties. No time sorts first: such packets never wait.
type MergeOrder = (Option<Timestamp>, usize);

pub struct FileMerge {
    inputs: Vec<MergedFile>,
    /// Each unfinished file, by the time of its next packet.
    queue: BinaryHeap<Reverse<MergeOrder>>,
    open: usize,
    options: InputOptions,
    progress: ReadProgress,
    resolution: Option<Span>,
    /// Only for several captures.
    gaps: Option<GapFinder>,
    /// The names of the files that have no packet.
    empty: Vec<String>,
    report: InputReport,
}

struct MergedFile {
    origin: UnopenedInput,
    cursor: Option<Box<FileCursor>>,
}

/// An open file, and the packets read from it that have yet to be merged.
struct FileCursor {
    file: PacketFile,
    packets: Vec<Packet>,
    next: usize,
    /// The other file, while the two have the same packets.
    overlaps: Option<usize>,
}

impl FileMerge {
    pub fn open(origins: Vec<UnopenedInput>, options: &InputOptions) -> Result<Self, InputError> {
        let mut seen = HashSet::new();
        if let Some(again) = origins.iter().find(|origin| !seen.insert(origin.identity)) {
            return Err(InputFault::GivenTwice.in_file(&again.name));
        }
        let progress = ReadProgress::towards(origins.iter().map(|origin| origin.size).sum());
        let alone = origins.len() == 1;
        let mut merge = Self {
            inputs: Vec::new(),
            queue: BinaryHeap::new(),
            open: 0,
            options: options.clone(),
            progress,
            resolution: None,
            gaps: None,
            empty: Vec::new(),
            report: InputReport::default(),
        };
        let (mut all_captures, mut has_filtered_file, mut first_error) = (true, false, None);
        for (number, origin) in origins.into_iter().enumerate() {
            let stays_open = alone || origin.is_pipe();
            let uncounted = ReadProgress::default();
            let progress = if stays_open {
                &merge.progress
            } else {
                &uncounted
            };
            let cursor = match FileCursor::open(&origin, options, progress) {
                Err(error) if error.is_empty_file() => {
                    first_error.get_or_insert(error);
                    merge.empty.push(origin.name.clone());
                    None
                }
                opened => {
                    let (mut cursor, mut start) = (opened?, None);
                    // The coarsest table decides how finely the sum is known.
                    merge.resolution = merge.resolution.max(cursor.file.resolution());
                    all_captures &= cursor.file.capture_counts().is_some();
                    if !stays_open && cursor.refill()? {
                        start = cursor.packets.iter().filter_map(|p| p.time).min();
                    } else if !stays_open {
                        match cursor.file.capture_counts().map(|counts| counts.frames) {
                            Some(0) => merge.empty.push(origin.name.clone()),
                            _ => has_filtered_file = true,
                        }
                    }
                    merge.queue.push(Reverse((start, number)));
                    merge.open += usize::from(stays_open);
                    stays_open.then_some(cursor)
                }
            };
            merge.inputs.push(MergedFile { origin, cursor });
        }
        if let Some(error) = first_error.filter(|_| merge.queue.is_empty()) {
            return Err(error);
        }
        if all_captures && !alone {
            let names = merge.inputs.iter().map(|input| input.origin.name.clone());
            merge.gaps.insert(GapFinder::new(names)).has_filtered_file = has_filtered_file;
        }
        Ok(merge)
    }

    pub fn progress(&self) -> &ReadProgress {
        &self.progress
    }

    pub fn resolution(&self) -> Option<Span> {
        self.resolution
    }

    /// Fills an empty `batch`, or less of it rather than wait on a pipe. It stays empty at the end.
    pub fn read(&mut self, batch: &mut Vec<Packet>) -> Result<(), InputError> {
        while batch.len() < BATCH
            && let Some(Reverse((time, number))) = self.queue.pop()
        {
            let other = self.queue.peek().map(|next| next.0);
            let is_pipe = self.inputs[number].origin.is_pipe();
            let first = batch.len();
            let cursor = self.cursor(number)?;
            let more = match other {
                _ if cursor.next < cursor.packets.len() => true,
                _ if is_pipe && !batch.is_empty() => {
                    self.queue.push(Reverse((time, number)));
                    break;
                }
                // With nothing to merge with, the packets need not be copied.
                None => cursor.file.read(batch)?,
                Some(_) => cursor.refill()?,
            };
            if !more {
                self.close(number);
                continue;
            }
            let time = self.take_due((time, number), other, batch);
            self.queue.push(Reverse((time, number)));
            if let Some(gaps) = &mut self.gaps {
                for packet in &mut batch[first..] {
                    if (packet.time).is_some_and(|time| gaps.follows_gap(number, time)) {
                        packet.frame.merge_mark = Some(MergeMark::AfterGap);
                    }
                }
            }
        }
        Ok(())
    }

    pub fn into_report(mut self) -> InputReport {
        let findings = &mut self.report.findings;
        findings.extend(self.gaps.and_then(|gaps| gaps.finding()));
        findings.extend(self.empty.split_first().map(|(name, others)| {
            let subject = match others.len() {
                0 => format!("{name} holds no packet, and is"),
                more => format!("{name} and {more} more files hold no packet, and are"),
            };
            Finding::repaired(FindingKind::EmptyFile, format!("{subject} passed over"))
        }));
        self.report
    }

    /// Moves a file's packets to `batch` until the `other` file is due, and gives the time at
    /// which this one is due again.
    fn take_due(
        &mut self,
        (mut time, number): MergeOrder,
        other: Option<MergeOrder>,
        batch: &mut Vec<Packet>,
    ) -> Option<Timestamp> {
        let Some(mut cursor) = self.inputs[number].cursor.take() else {
            return time;
        };
        while let Some(&packet) = cursor.packets.get(cursor.next) {
            time = cursor.due();
            if batch.len() >= BATCH || other.is_some_and(|other| other < (time, number)) {
                break;
            }
            batch.push(packet);
            if let Some((_, twin)) = other.filter(|other| other.0 == time && self.gaps.is_some())
                && let Some(twin_cursor) = &mut self.inputs[twin].cursor
            {
                cursor.mark_copy_in(twin, twin_cursor);
            }
            cursor.next += 1;
        }
        self.inputs[number].cursor = Some(cursor);
        time
    }

    fn cursor(&mut self, number: usize) -> Result<&mut FileCursor, InputError> {
        let MergedFile { origin, cursor } = &mut self.inputs[number];
        match cursor {
            Some(cursor) => Ok(cursor),
            None if self.open >= MAX_OPEN => {
                Err(InputFault::TooManyAtOnce(MAX_OPEN).in_file(&origin.name))
            }
            None => {
                self.open += 1;
                Ok(cursor.insert(FileCursor::open(origin, &self.options, &self.progress)?))
            }
        }
    }

    fn close(&mut self, number: usize) {
        let Some(cursor) = self.inputs[number].cursor.take() else {
            return;
        };
        self.open -= 1;
        let file = cursor.file;
        self.report.count(file.capture_counts().unwrap_or_default());
        self.report.add_table(file.summary());
        file.warnings().for_each(|text| self.report.warn(text));
        if let Some(gaps) = &mut self.gaps {
            gaps.finish_file(number);
        }
    }
}

impl FileCursor {
    fn open(
        origin: &UnopenedInput,
        options: &InputOptions,
        progress: &ReadProgress,
    ) -> Result<Box<Self>, InputError> {
        Ok(Box::new(Self {
            file: PacketFile::open(origin, options, progress)?,
            packets: Vec::new(),
            next: 0,
            overlaps: None,
        }))
    }

    fn refill(&mut self) -> Result<bool, InputError> {
        self.packets.clear();
        self.next = 0;
        self.file.read(&mut self.packets)
    }

    /// Marks the copy of the next packet in another file, if the two files overlap here. Unlike
    /// the search for duplicates, this also works for packets that are all alike.
    fn mark_copy_in(&mut self, other_number: usize, other: &mut Self) {
        let unmarked = |packet: &Packet| packet.frame.merge_mark.is_none();
        let waiting = &mut other.packets[other.next..];
        let first = waiting.iter().position(unmarked).unwrap_or(waiting.len());
        let shared = (self.packets[self.next..].iter().zip(&waiting[first..]))
            .take(MIN_SHARED)
            .take_while(|(a, b)| {
                // The fingerprints differ if the snap lengths do.
                (a.time, a.bytes) == (b.time, b.bytes) && a.ip == b.ip
            })
            .count();
        let goes_on = shared > 0 && self.overlaps == Some(other_number);
        self.overlaps = (goes_on || shared == MIN_SHARED).then_some(other_number);
        if self.overlaps.is_some() {
            waiting[first].frame.merge_mark = Some(MergeMark::Copy);
        }
    }

    /// When the next packet is due: no later than the one after it, so that one time far in the
    /// future does not hold back the rest of its file.
    fn due(&self) -> Option<Timestamp> {
        let time = self.packets[self.next].time?;
        let following = self.packets.get(self.next + 1).and_then(|next| next.time);
        Some(following.map_or(time, |following| following.min(time)))
    }
}
