//! Packets from a network interface that may come and go.

mod device;
mod error;
mod handle;
mod options;

use std::{thread, time::Duration};

pub use error::LiveError;
pub use handle::check_filter;
pub use options::{DirectionChoice, LiveOptions};

use self::handle::PcapHandle;
use super::Packet;
use crate::units::Span;

/// The longest that a read waits, and so how soon a change of the interface is noticed.
const PATIENCE: Duration = Duration::from_millis(200);
/// The kernel hands over its packets once a block is full or this time has passed.
const HANDOVER: Duration = Duration::from_millis(50);
/// How late a packet may be read: a block can take two handovers, and a busy kernel longer.
pub const LIVE_LATENESS: Span = Span::from_millis(500);

/// An interface by its name, opened again whenever that is needed and possible.
pub struct LiveInterface {
    name: String,
    filter: Option<String>,
    options: LiveOptions,
    tap: Result<PcapHandle, LiveError>,
}

/// What a read found, besides its packets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LiveRead {
    /// Packets that the kernel or the card dropped since the last read.
    pub lost: u64,
    pub sight: CaptureProgress,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CaptureProgress {
    /// Nothing more is waiting, so where there were no packets the link was silent.
    CaughtUp,
    Behind,
    /// The link cannot be watched, for this reason.
    Blind(String),
}

impl LiveInterface {
    /// Fails only on what waiting will not mend. An interface that is missing or down may yet come.
    pub fn open(name: &str, filter: Option<&str>, options: LiveOptions) -> Result<Self, LiveError> {
        let tap = match PcapHandle::open(name, filter, options) {
            Err(absence) if absence.is_absence() => {
                filter.map_or(Ok(()), check_filter)?;
                Err(absence)
            }
            opened => Ok(opened?),
        };
        Ok(Self {
            name: name.to_owned(),
            filter: filter.map(str::to_owned),
            options,
            tap,
        })
    }

    /// Why the link cannot be watched at present.
    pub fn trouble(&self) -> Option<String> {
        match &self.tap {
            Ok(tap) => tap.trouble().map(LiveError::to_string),
            Err(cause) => Some(cause.to_string()),
        }
    }

    /// What an operator should know about capturing here.
    pub fn warnings(&self) -> Vec<String> {
        self.tap.iter().flat_map(PcapHandle::warnings).collect()
    }

    /// Waits briefly for packets, and adds them to `batch`.
    pub fn read(&mut self, batch: &mut Vec<Packet>) -> LiveRead {
        let (mut lost, mut behind) = (0, false);
        match &mut self.tap {
            Ok(tap) => match tap.read(batch) {
                Ok(more) => (lost, behind) = (tap.take_lost(), more),
                Err(cause) => {
                    tap.drain(batch);
                    lost = tap.take_lost();
                    self.tap = Err(cause);
                }
            },
            Err(cause) => {
                // Looking for an interface is cheap; failing halfway through opening one is not.
                thread::sleep(PATIENCE * if cause.is_absence() { 1 } else { 10 });
                self.tap = PcapHandle::open(&self.name, self.filter.as_deref(), self.options);
            }
        }
        let sight = match self.trouble() {
            Some(cause) => CaptureProgress::Blind(cause),
            None if behind => CaptureProgress::Behind,
            None => CaptureProgress::CaughtUp,
        };
        LiveRead { lost, sight }
    }
}

pub fn interface_exists(name: &str) -> bool {
    name == device::ANY || device::index(name).is_some()
}
