//! Why an input could not be read.

use std::io;

use super::{
    Export, ExportFault,
    table::{FlowLog, TableFault},
};

/// An input that could not be read, with the file, the place in it and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {fault}")]
pub struct InputError {
    file: String,
    fault: Box<InputFault>,
}

impl InputError {
    /// The log, where the file turned out to hold flows and no packets. It comes back this way
    /// because a pipe cannot be opened again.
    pub fn flow_log(&self) -> Option<&FlowLog> {
        match &*self.fault {
            InputFault::FlowLog(log) => Some(log),
            _ => None,
        }
    }

    /// The file's name and its contents, where it turned out to be an export; as for a log.
    pub(super) fn into_export(self) -> Result<(String, Export), Self> {
        match *self.fault {
            InputFault::Intervals(export) => Ok((self.file, *export)),
            fault => Err(fault.in_file(&self.file)),
        }
    }

    pub(super) fn is_packets_among_exports(&self) -> bool {
        use ExportFault::{Packets, RepeatedTimes, Uneven};
        matches!(
            *self.fault,
            InputFault::Export(Packets | Uneven(_) | RepeatedTimes(..))
        )
    }

    pub(super) fn is_empty_file(&self) -> bool {
        matches!(*self.fault, InputFault::Empty | InputFault::CutHeader(_))
    }

    /// Whether the command line is at fault, and not the file.
    pub fn is_usage(&self) -> bool {
        matches!(
            *self.fault,
            InputFault::Filter { .. }
                | InputFault::FilterNeedsDirection
                | InputFault::FilterOnTable
                | InputFault::GivenTwice
        )
    }
}

/// What went wrong, before the file's name is put to it.
#[derive(Debug, thiserror::Error)]
pub enum InputFault {
    #[error("cannot open it: {0}")]
    Open(io::Error),
    #[error("this is a folder; name the files in it, as in FOLDER/*.pcap")]
    Folder,
    #[error("it is a terminal; pipe a capture or a table into ebbd, or name a file")]
    Terminal,
    #[error("it is given twice, which would count its traffic twice; name it once")]
    GivenTwice,
    #[error("cannot read on from byte {offset}: {cause}")]
    Read { offset: u64, cause: io::Error },
    #[error(
        "cannot unpack its {format} data beyond byte {offset}: {cause}; \
         test the file with `{format} -t`, and if it is sound, pipe it in through `{format} -dc`"
    )]
    Unpack {
        format: &'static str,
        offset: u64,
        cause: io::Error,
    },
    #[error("the file is empty; check that the capture or export finished")]
    Empty,
    #[error("the file is cut short inside its header, at byte {0}; copy or capture it again")]
    CutHeader(u64),
    #[error(
        "not a pcap, a pcapng or a text table: it starts with the bytes {0}; \
         `editcap -F pcapng` converts other capture formats"
    )]
    Foreign(String),
    #[error("this is {kind}, not a pcap, a pcapng or a text table; {remedy}")]
    Unsupported {
        kind: &'static str,
        remedy: &'static str,
    },
    #[error(
        "damaged at byte {offset}, after {packets} packets: {damage}; \
         copy it again, or repair it with pcapfix"
    )]
    Damaged {
        offset: u64,
        packets: u64,
        damage: CaptureDamage,
    },
    #[error(
        "--filter {filter:?} is not valid for link type {link}: {cause}; see `man pcap-filter`"
    )]
    Filter {
        filter: String,
        link: String,
        cause: String,
    },
    #[error("--filter needs packet headers, and this is a table; filter when you export it")]
    FilterOnTable,
    #[error(
        "--filter has `inbound` or `outbound`, and this capture does not record directions; \
         use --direction in or out instead, with --inside if ebbd cannot tell them apart"
    )]
    FilterNeedsDirection,
    #[error(
        "it overlaps in time with {0} other files, which is the limit; join them with mergecap"
    )]
    TooManyAtOnce(usize),
    #[error(
        "this is a log of flows, which does not show bursts; `ebbd analyze` reports on one such \
         file alone, and --bytes-column reads it as a table of time and bytes"
    )]
    FlowLog(FlowLog),
    #[error("this is an export of averages, which cannot be merged with packets; give it alone")]
    Intervals(Box<Export>),
    #[error("line {0} has a negative duration; correct or remove it")]
    NegativeDuration(u64),
    #[error("it has over {0} million flows, which is the limit; split it by time")]
    TooManyFlows(usize),
    #[error("the thread that reads it has failed")]
    ReaderLost,
    #[error(transparent)]
    Table(#[from] TableFault),
    #[error(transparent)]
    Export(#[from] ExportFault),
}

impl InputFault {
    pub fn in_file(self, file: &str) -> InputError {
        InputError {
            file: file.to_owned(),
            fault: Box::new(self),
        }
    }
}

/// What no sound capture contains.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum CaptureDamage {
    #[error("a packet claims a length of {0} bytes")]
    PacketLength(u32),
    #[error("a block claims a length of {0} bytes")]
    BlockLength(u32),
    #[error("a block starts with the length {0} and ends with the length {1}")]
    LengthsDiffer(u32, u32),
    #[error("a block is too short for its contents")]
    ShortBlock,
    #[error("there are only zeros where a packet should start")]
    Zeros,
    #[error("a section header has no byte-order mark")]
    ByteOrder,
    #[error("the format's version is given as {0}, which does not exist")]
    Version(u16),
    #[error("a packet belongs to interface {0}, which the file does not describe")]
    NoSuchInterface(u32),
    #[error("a section describes more than {0} interfaces")]
    TooManyInterfaces(usize),
}
