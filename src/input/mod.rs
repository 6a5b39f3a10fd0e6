//! Files, tables and interfaces into packets.

mod ahead;
mod capture;
mod compression;
mod error;
mod file;
mod live;
mod merge;
mod origin;
mod packet;
mod progress;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod window;

#[cfg(any(test, feature = "unstable"))]
pub use self::{
    capture::{Link, LinkType},
    file::read_all,
};
pub use error::InputError;
pub use live::{
    Direction, Interface, LIVE_LATENESS, LiveOptions, Reading, Sight, check_filter,
    interface_exists,
};
pub use origin::is_pipe;
pub use packet::{Ip, Packet, Ports, Protocol, TcpFlags};
pub use progress::Progress;
pub use source::{Options, Source};
pub use table::{
    ColumnChoice, DateOrder, DecimalMark, FlowLog, LoggedFlow, TableOptions, TimeUnit,
};

/// Packets handed on at a time: enough that waking a thread costs nothing per packet, and few
/// enough to stay in the processor's cache.
const BATCH: usize = 4096;
