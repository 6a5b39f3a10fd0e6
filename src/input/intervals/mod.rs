//! What monitoring systems export, as intervals: rates, amounts, counters and flow records.
//!
//! Three readers find samples: `delimited`, `json` and `xml`. Each knows a tool's layout from a
//! short description. `collect` picks the series that are traffic, and `assemble` turns each into
//! intervals. Nothing after that knows which tool wrote the file: `link` joins the files of one
//! link, and `slots` hands its intervals to the meter.

mod assemble;
mod collect;
mod counter;
mod delimited;
mod fault;
mod files;
mod json;
mod link;
mod name;
mod order;
mod series;
mod slots;
mod spread;
mod steps;
mod summary;
#[cfg(test)]
mod tests;
mod xml;
mod xport;

use std::path::Path;

pub use fault::ExportFault;
pub use files::OpenedInput;
pub use series::{Export, Interval, IntervalSeries};
pub use summary::ExportSummary;

use self::delimited::DelimitedExport;
use super::{
    InputError, ReadProgress, TableOptions, buffer::ReadBuffer, capture::CaptureReader,
    error::InputFault, origin::UnopenedInput, table,
};

/// A file's first text, once it is known to be an export.
pub enum ExportKind {
    Json,
    Xml,
    Delimited(Box<DelimitedExport>),
}

/// Whether a plain table of time and bytes has to be read as intervals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PlainTables {
    /// Since an export is read to its end first, which a pipe may never reach.
    Never,
    /// Only if its rows are polls. Otherwise they are packets, which are read as a stream.
    #[default]
    IfPolled,
    Always,
}

impl ExportKind {
    /// `None` for a table of packets, a log of flows without their load, or text that is neither.
    pub fn recognise(
        text: &ReadBuffer,
        options: &TableOptions,
        plain: PlainTables,
    ) -> Result<Option<Self>, InputFault> {
        Ok(if json::recognises(text.view()) {
            Some(Self::Json)
        } else if xml::recognises(text.view()) {
            Some(Self::Xml)
        } else {
            DelimitedExport::find(text, options, plain)?.map(|found| Self::Delimited(found.into()))
        })
    }

    pub fn read(self, text: ReadBuffer, options: &TableOptions) -> Result<Export, InputFault> {
        match self {
            Self::Json => json::read(whole(text)?, options),
            Self::Xml => Ok(xml::read(&whole(text)?, options)?),
            Self::Delimited(export) => export.read(text, options),
        }
    }
}

/// Reads every series of a file that `options.series` matches. `-` is standard input.
pub fn read_export(path: &Path, options: &TableOptions) -> Result<Export, InputError> {
    let file = UnopenedInput::find(path)?;
    let export = (file.open(&ReadProgress::default())).and_then(|text| read_text(text, options));
    export.map_err(|fault| fault.in_file(&file.name))
}

/// As [`read_export`], from memory.
#[cfg(any(test, feature = "unstable"))]
pub fn export_from(contents: &[u8], options: &TableOptions) -> Result<Export, InputError> {
    let contents = ReadBuffer::new(std::io::Cursor::new(contents.to_vec()));
    read_text(contents, options).map_err(|fault| fault.in_file("memory"))
}

/// What the meter would be given first.
#[cfg(any(test, feature = "unstable"))]
pub fn slots_of(export: Export, options: &TableOptions) -> Result<Vec<super::Packet>, ExportFault> {
    let mut batch = Vec::new();
    slots::IntervalSlots::new(link::ExportedLink::of(vec![export], options)?, options)?
        .read(&mut batch);
    Ok(batch)
}

fn read_text(mut contents: ReadBuffer, options: &TableOptions) -> Result<Export, InputFault> {
    if CaptureReader::recognises(contents.peek(4)?) {
        return Err(ExportFault::Packets.into());
    }
    let text = table::first_text(contents, false)?;
    match ExportKind::recognise(&text, options, PlainTables::Always)? {
        Some(kind) => kind.read(text, options),
        None => {
            table::layout::TableLayout::detect(&text, &table::packets::columns(options))?;
            Err(ExportFault::NoValues.into())
        }
    }
}

/// A JSON or XML document, which is parsed in memory.
fn whole(mut text: ReadBuffer) -> Result<String, InputFault> {
    let mut bytes = Vec::new();
    loop {
        bytes.extend_from_slice(text.view());
        text.advance(text.view().len());
        check_size(bytes.len())?;
        if !text.extend()? {
            let legacy = |error: std::string::FromUtf8Error| {
                table::column::decoded(error.as_bytes()).into_owned()
            };
            return Ok(String::from_utf8(bytes).unwrap_or_else(legacy));
        }
    }
}

/// Ten years of five-minute rows take under 200 MiB in the wordiest layout.
fn check_size(bytes: usize) -> Result<(), ExportFault> {
    match bytes > 256 << 20 {
        true => Err(ExportFault::TooLarge("256 MiB of JSON or XML")),
        false => Ok(()),
    }
}

/// The deepest nesting of JSON and XML. The known layouts need 8 levels.
const MAX_DEPTH: usize = 32;
