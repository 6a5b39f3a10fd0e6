//! Packets from a network interface that may come and go.

mod device;
mod error;
mod filter;
mod handle;
mod merge;
mod options;
mod ring;

use std::{mem, thread};

pub use error::LiveError;
pub use filter::check_filter;
pub use options::LiveOptions;

use self::{
    device::DeviceStatus,
    handle::{OpenInterface, POLL_TIMEOUT},
};
use super::Packet;
use crate::units::Span;

/// How late a packet may be read: the kernel can hold it for 100 ms, and a busy one longer.
pub const LIVE_LATENESS: Span = Span::from_millis(500);

/// An interface by its name, opened again whenever that is needed and possible.
pub struct LiveInterface {
    name: String,
    filter: Option<String>,
    options: LiveOptions,
    handle: Result<OpenInterface, LiveError>,
}

/// What a read found, besides its packets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LiveRead {
    /// Packets that the kernel or the card dropped since the last read.
    pub lost: u64,
    pub progress: CaptureProgress,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CaptureProgress {
    /// Nothing more is waiting, so where there were no packets the link was silent.
    CaughtUp,
    Behind,
    /// The link cannot be watched, for this reason.
    Down(String),
}

impl LiveInterface {
    /// Fails only on what waiting will not mend. An interface that is missing or down may yet come.
    pub fn open(name: &str, filter: Option<&str>, options: LiveOptions) -> Result<Self, LiveError> {
        let handle = match OpenInterface::open(name, filter, options) {
            Err(absence) if absence.is_absence() => {
                filter.map_or(Ok(()), |filter| check_filter(filter, Some(name)))?;
                Err(absence)
            }
            opened => Ok(opened?),
        };
        Ok(Self {
            name: name.to_owned(),
            filter: filter.map(str::to_owned),
            options,
            handle,
        })
    }

    /// Why the link cannot be watched at present.
    pub fn down_cause(&self) -> Option<String> {
        match &self.handle {
            Ok(handle) => handle.down_cause.as_ref().map(LiveError::to_string),
            Err(cause) => Some(cause.to_string()),
        }
    }

    /// What an operator should know about capturing here.
    pub fn warnings(&self) -> Vec<String> {
        self.handle
            .iter()
            .flat_map(OpenInterface::warnings)
            .collect()
    }

    /// Waits briefly for packets, and adds them to `batch`.
    pub fn read(&mut self, batch: &mut Vec<Packet>) -> LiveRead {
        let (mut lost, mut behind) = (0, false);
        match &mut self.handle {
            Ok(handle) => match handle.read(batch) {
                Ok(more) => (lost, behind) = (mem::take(&mut handle.lost), more),
                Err(cause) => {
                    handle.drain(batch);
                    lost = mem::take(&mut handle.lost);
                    self.handle = Err(cause);
                }
            },
            Err(cause) => {
                // Looking for an interface is cheap; failing halfway through opening one is not.
                thread::sleep(POLL_TIMEOUT * if cause.is_absence() { 1 } else { 10 });
                self.handle = OpenInterface::open(&self.name, self.filter.as_deref(), self.options);
            }
        }
        let progress = match self.down_cause() {
            Some(cause) => CaptureProgress::Down(cause),
            None if behind => CaptureProgress::Behind,
            None => CaptureProgress::CaughtUp,
        };
        LiveRead { lost, progress }
    }
}

pub fn interface_exists(name: &str) -> bool {
    name == device::ANY || !matches!(DeviceStatus::query(name), Ok(None))
}
