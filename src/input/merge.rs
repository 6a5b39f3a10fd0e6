//! Several files as one stream, in order of time.
//!
//! Each file is first opened just long enough to learn when it starts, and again when the stream
//! reaches that time. So only files that overlap in time are open together.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashSet},
};

use super::{
    BATCH, InputOptions, Packet, ReadProgress,
    error::{InputError, InputFault},
    file::PacketFile,
    origin::InputFile,
};
use crate::units::{Span, Timestamp};

/// Half of the usual limit of 1,024 descriptors, with under a megabyte of buffers each.
const MAX_OPEN: usize = 512;
/// More warnings than this are counted, since nobody would read them.
const MAX_WARNINGS: usize = 20;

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
    warnings: Vec<String>,
    warnings_left_out: usize,
}

struct MergedFile {
    origin: InputFile,
    cursor: Option<Box<FileCursor>>,
}

/// An open file, and the packets read from it that have yet to be merged.
struct FileCursor {
    file: PacketFile,
    packets: Vec<Packet>,
    next: usize,
}

impl FileMerge {
    pub fn open(origins: Vec<InputFile>, options: &InputOptions) -> Result<Self, InputError> {
        let mut seen = HashSet::new();
        if let Some(again) = origins.iter().find(|origin| !seen.insert(origin.identity)) {
            return Err(InputFault::GivenTwice.in_file(&again.name));
        }
        let progress = ReadProgress::towards(origins.iter().map(|origin| origin.size).sum());
        let alone = origins.len() == 1;
        let (mut inputs, mut queue, mut resolutions) = (Vec::new(), BinaryHeap::new(), Vec::new());
        for (number, origin) in origins.into_iter().enumerate() {
            let (cursor, start) = if alone || origin.is_pipe() {
                let cursor = FileCursor::open(&origin, options, &progress)?;
                resolutions.push(cursor.file.resolution());
                (Some(cursor), None)
            } else {
                let mut cursor = FileCursor::open(&origin, options, &ReadProgress::default())?;
                resolutions.push(cursor.file.resolution());
                cursor.refill()?;
                (None, cursor.packets.iter().filter_map(|p| p.time).min())
            };
            inputs.push(MergedFile { origin, cursor });
            queue.push(Reverse((start, number)));
        }
        Ok(Self {
            open: inputs.iter().filter(|input| input.cursor.is_some()).count(),
            inputs,
            queue,
            options: options.clone(),
            progress,
            // The coarsest table decides how finely the sum is known.
            resolution: resolutions.into_iter().max().flatten(),
            warnings: Vec::new(),
            warnings_left_out: 0,
        })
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
            let mut time = time;
            while let Some(&packet) = cursor.packets.get(cursor.next) {
                time = cursor.due();
                if batch.len() >= BATCH || other.is_some_and(|other| other < (time, number)) {
                    break;
                }
                batch.push(packet);
                cursor.next += 1;
            }
            self.queue.push(Reverse((time, number)));
        }
        Ok(())
    }

    pub fn into_warnings(mut self) -> Vec<String> {
        if self.warnings_left_out > 0 {
            let count = self.warnings_left_out;
            self.warnings
                .push(format!("and {count} more warnings about the input files"));
        }
        self.warnings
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
        for warning in cursor.file.warnings() {
            if self.warnings.len() < MAX_WARNINGS {
                self.warnings.push(warning);
            } else {
                self.warnings_left_out += 1;
            }
        }
    }
}

impl FileCursor {
    fn open(
        origin: &InputFile,
        options: &InputOptions,
        progress: &ReadProgress,
    ) -> Result<Box<Self>, InputError> {
        Ok(Box::new(Self {
            file: PacketFile::open(origin, options, progress)?,
            packets: Vec::new(),
            next: 0,
        }))
    }

    fn refill(&mut self) -> Result<bool, InputError> {
        self.packets.clear();
        self.next = 0;
        self.file.read(&mut self.packets)
    }

    /// When the next packet is due: no later than the one after it, so that one time far in the
    /// future does not hold back the rest of its file.
    fn due(&self) -> Option<Timestamp> {
        let time = self.packets[self.next].time?;
        let following = self.packets.get(self.next + 1).and_then(|next| next.time);
        Some(following.map_or(time, |following| following.min(time)))
    }
}
