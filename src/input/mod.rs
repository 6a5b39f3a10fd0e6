//! Files, tables and interfaces into packets.

mod buffer;
mod capture;
mod compression;
mod direction;
mod error;
mod file;
mod finding;
mod frame;
mod intervals;
mod live;
mod merge;
mod origin;
mod packet;
mod progress;
pub mod prometheus;
mod read_ahead;
mod report;
mod rotation;
mod source;
mod table;
#[cfg(test)]
mod tests;

#[cfg(any(test, feature = "unstable"))]
pub use self::{
    capture::{LinkType, PacketDecoder},
    file::read_all,
};
pub use direction::{Direction, DirectionChoice};
pub use error::InputError;
pub use finding::{Finding, FindingKind};
pub use frame::{
    FrameDetails, MacAddress, MergeMark, MirrorChoice, MirrorFormat, MirrorWrapper, hash_pair,
};
pub use intervals::{
    Export, ExportFault, ExportSummary, Interval, IntervalSeries, PlainTables, read_export,
};
#[cfg(any(test, feature = "unstable"))]
pub use intervals::{export_from, slots_of};
pub use live::{
    CaptureProgress, LIVE_LATENESS, LiveInterface, LiveOptions, LiveRead, check_filter,
    interface_exists,
};
pub use origin::is_pipe;
pub use packet::{IpHeader, Packet, Ports, Protocol, TcpFlags, TcpNumbers};
pub use progress::ReadProgress;
pub use report::{CaptureCounts, InputReport};
pub use source::{InputOptions, PacketSource};
pub use table::{
    ColumnChoice, DateOrder, DecimalMark, FlowLog, LoggedFlow, TableOptions, TimeUnit, ValueUnit,
};

/// Packets handed on at a time: enough that waking a thread costs nothing per packet, and few
/// enough to stay in the processor's cache.
const BATCH: usize = 2048;
