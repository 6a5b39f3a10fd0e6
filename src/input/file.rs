//! The packets of one file, whatever its format.

use super::{
    CaptureCounts, ExportSummary, InputOptions, Packet, ReadProgress,
    buffer::ReadBuffer,
    capture::CaptureReader,
    error::{InputError, InputFault},
    intervals::ExportKind,
    origin::UnopenedInput,
    table::{self, FlowLog, PacketTable},
};
use crate::units::Span;

/// Reads one file on the caller's thread.
pub struct PacketFile {
    name: String,
    format: FileFormat,
    /// Read while opening, so that a file that is wrong from the start fails at once.
    first: Vec<Packet>,
}

enum FileFormat {
    Capture(Box<CaptureReader>),
    Table(Box<PacketTable>),
}

impl PacketFile {
    pub fn open(
        origin: &UnopenedInput,
        options: &InputOptions,
        progress: &ReadProgress,
    ) -> Result<Self, InputError> {
        origin
            .open(progress)
            .and_then(|buffer| Self::new(&origin.name, buffer, origin.is_pipe(), options))
            .map_err(|fault| fault.in_file(&origin.name))
    }

    /// Reads decompressed contents from anywhere, memory included.
    pub fn new(
        name: &str,
        mut buffer: ReadBuffer,
        is_pipe: bool,
        options: &InputOptions,
    ) -> Result<Self, InputFault> {
        let mut first = Vec::new();
        let format = if CaptureReader::recognises(buffer.peek(4)?) {
            let mut capture = CaptureReader::open(buffer, options)?;
            capture.parse(&mut first)?;
            FileFormat::Capture(Box::new(capture))
        } else {
            let text = table::first_text(buffer, is_pipe)?;
            if let Some(kind) = ExportKind::recognise(&text, &options.table, options.table.plain)? {
                return Err(match options.filter {
                    Some(_) => InputFault::FilterOnTable,
                    None => InputFault::Intervals(kind.read(text, &options.table)?.into()),
                });
            }
            if FlowLog::recognises(&text, &options.table) {
                return Err(match options.filter {
                    Some(_) => InputFault::FilterOnTable,
                    None => InputFault::FlowLog(FlowLog::read(text, &options.table)?),
                });
            }
            let table = PacketTable::open(text, &options.table, &mut first)?;
            if options.filter.is_some() {
                return Err(InputFault::FilterOnTable);
            }
            FileFormat::Table(Box::new(table))
        };
        Ok(Self {
            name: name.to_owned(),
            format,
            first,
        })
    }

    /// Adds packets to a `batch` that is not full, and waits for input only while it has found
    /// none. False at the end of the file.
    pub fn read(&mut self, batch: &mut Vec<Packet>) -> Result<bool, InputError> {
        let before = batch.len();
        batch.extend(std::mem::take(&mut self.first));
        let mut more = true;
        loop {
            self.format
                .parse(batch)
                .map_err(|fault| fault.in_file(&self.name))?;
            if batch.len() > before || !more {
                return Ok(batch.len() > before);
            }
            more = self
                .format
                .extend()
                .map_err(|fault| fault.in_file(&self.name))?;
        }
    }

    /// The spacing of the grid that a table's times lie on.
    pub fn resolution(&self) -> Option<Span> {
        match &self.format {
            FileFormat::Capture(_) => None,
            FileFormat::Table(table) => table.resolution(),
        }
    }

    /// For a table whose rows are sums over equal intervals, once it has been read to its end.
    pub fn summary(&self) -> Option<ExportSummary> {
        match &self.format {
            FileFormat::Capture(_) => None,
            FileFormat::Table(table) => table.summary(),
        }
    }

    /// `None` for a table.
    pub fn capture_counts(&self) -> Option<CaptureCounts> {
        match &self.format {
            FileFormat::Capture(capture) => Some(capture.counts()),
            FileFormat::Table(_) => None,
        }
    }

    /// What was amiss in a file that has been read to its end.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let warnings = match &self.format {
            FileFormat::Capture(capture) => capture.warnings(),
            FileFormat::Table(table) => table.warnings(),
        };
        warnings
            .into_iter()
            .map(|warning| format!("{}: {warning}", self.name))
    }
}

impl FileFormat {
    /// Parses what has been read, until `batch` is full. Never waits.
    fn parse(&mut self, batch: &mut Vec<Packet>) -> Result<(), InputFault> {
        match self {
            Self::Capture(capture) => capture.parse(batch),
            Self::Table(table) => table.parse(batch),
        }
    }

    fn extend(&mut self) -> Result<bool, InputFault> {
        match self {
            Self::Capture(capture) => capture.extend(),
            Self::Table(table) => table.extend(),
        }
    }
}

/// All the packets and warnings of a file in memory.
#[cfg(any(test, feature = "unstable"))]
pub fn read_all(
    contents: &[u8],
    options: &InputOptions,
) -> Result<(Vec<Packet>, Vec<String>), InputError> {
    const NAME: &str = "memory";
    let mut file =
        super::compression::unpack(ReadBuffer::new(std::io::Cursor::new(contents.to_vec())))
            .and_then(|buffer| PacketFile::new(NAME, buffer, false, options))
            .map_err(|fault| fault.in_file(NAME))?;
    let (mut packets, mut batch) = (Vec::new(), Vec::new());
    while file.read(&mut batch)? {
        packets.append(&mut batch);
    }
    Ok((packets, file.warnings().collect()))
}
