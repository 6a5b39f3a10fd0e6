//! Files as a stream of packets, read ahead on a thread of their own.

use std::{
    mem,
    path::PathBuf,
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender},
    thread,
    time::Duration,
};

use super::{
    BATCH, InputReport, MirrorChoice, Packet, ReadProgress, TableOptions,
    error::{InputError, InputFault},
    intervals::OpenedInput,
    is_pipe,
};
use crate::units::Span;

/// Batches that the reader may be ahead by: a few milliseconds of work, for when a thread is preempted.
const MAX_QUEUED_BATCHES: usize = 6;

/// The packets of some files, each in its own order, merged by time.
pub struct PacketSource {
    /// `None` once the stream is over.
    reader: Option<Receiver<ReaderMessage>>,
    /// Taken from the reader, and not yet handed on.
    next: Option<ReaderMessage>,
    has_pipe: bool,
    spent: Sender<Vec<Packet>>,
    batch: Vec<Packet>,
    resolution: Option<Span>,
    progress: ReadProgress,
    report: InputReport,
}

#[derive(Clone, Debug, Default)]
pub struct InputOptions {
    /// A BPF expression that a packet must match.
    pub filter: Option<String>,
    pub mirrors: MirrorChoice,
    pub table: TableOptions,
}

enum ReaderMessage {
    Batch(Vec<Packet>),
    End(InputReport),
    Failed(InputError),
}

impl PacketSource {
    /// Checks the start of every file. `-` is standard input.
    pub fn open(paths: &[PathBuf], options: &InputOptions) -> Result<Self, InputError> {
        let has_pipe = paths.iter().any(|path| is_pipe(path));
        let input = OpenedInput::open(paths, options)?;
        let (resolution, progress, report) = match &input {
            OpenedInput::Packets(merge) => (
                merge.resolution(),
                merge.progress().clone(),
                InputReport::default(),
            ),
            OpenedInput::Intervals(slots) => (
                Some(slots.slot),
                ReadProgress::default(),
                slots.report.clone(),
            ),
        };
        let (messages, reader) = mpsc::sync_channel(MAX_QUEUED_BATCHES);
        let (spent, spare) = mpsc::channel();
        // Never joined, as it may be waiting on a pipe. It ends when it finds nobody listening.
        thread::Builder::new()
            .name("input".to_owned())
            .spawn(move || read_ahead(input, &messages, &spare))
            .map_err(|error| InputFault::Open(error).in_file("the input"))?;
        Ok(Self {
            reader: Some(reader),
            next: None,
            has_pipe,
            spent,
            batch: Vec::new(),
            resolution,
            progress,
            report,
        })
    }

    /// The next few thousand packets, or what a slow pipe has brought so far; never none of them.
    pub fn next_batch(&mut self) -> Result<Option<&mut [Packet]>, InputError> {
        let Some(reader) = self.reader.take() else {
            return Ok(None);
        };
        match self.next.take().map_or_else(|| reader.recv(), Ok) {
            Ok(ReaderMessage::Batch(batch)) => {
                self.reader = Some(reader);
                // A reader that has finished needs no buffers back.
                self.spent.send(mem::replace(&mut self.batch, batch)).ok();
                Ok(Some(&mut self.batch))
            }
            Ok(ReaderMessage::End(report)) => {
                self.report = report;
                Ok(None)
            }
            Ok(ReaderMessage::Failed(error)) => Err(error),
            Err(mpsc::RecvError) => Err(InputFault::ReaderLost.in_file("the input")),
        }
    }

    /// Whether a pipe stays open for all of `timeout` without bringing a packet.
    pub fn is_silent_for(&mut self, timeout: Duration) -> bool {
        let (Some(reader), None, true) = (&self.reader, &self.next, self.has_pipe) else {
            return false;
        };
        let message = reader.recv_timeout(timeout);
        let silent = matches!(message, Err(RecvTimeoutError::Timeout));
        self.next = message.ok();
        silent
    }

    /// The spacing of the grid that a table's times lie on, judged from its first rows. `None` for
    /// captures.
    pub fn resolution(&self) -> Option<Span> {
        self.resolution
    }

    pub fn progress(&self) -> ReadProgress {
        self.progress.clone()
    }

    /// What was amiss in the files, once [`Self::next_batch`] has given `None`; of an export, at once.
    pub fn report(&self) -> &InputReport {
        &self.report
    }

    pub fn warnings(&self) -> Vec<String> {
        self.report.warnings()
    }
}

fn read_ahead(
    mut input: OpenedInput,
    messages: &SyncSender<ReaderMessage>,
    spare: &Receiver<Vec<Packet>>,
) {
    let last = loop {
        let mut batch = (spare.try_recv()).unwrap_or_else(|_| Vec::with_capacity(BATCH));
        batch.clear();
        if let Err(error) = input.read(&mut batch) {
            break ReaderMessage::Failed(error);
        }
        if batch.is_empty() {
            break ReaderMessage::End(input.into_report());
        }
        if messages.send(ReaderMessage::Batch(batch)).is_err() {
            return;
        }
    };
    messages.send(last).ok();
}
