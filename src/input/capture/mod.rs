//! Capture files: their framing, and the headers of the frames in them.
//!
//! The framing is parsed here because libpcap refuses a pcapng whose interfaces differ, and reads
//! neither compressed data nor memory.

mod endian;
mod filter;
mod frames;
mod ip;
mod link;
mod pcap;
mod pcapng;
#[cfg(test)]
mod tests;

pub use link::{Link, LinkType};

use self::{frames::Frames, pcap::Pcap, pcapng::Pcapng};
use super::{
    BATCH, Packet,
    error::{Damage, Fault},
    window::Window,
};
use crate::units::grouped;

/// The longest frame or block believed: Wireshark's limit for a block, and 32 times the longest
/// frame that Linux builds.
const MAX_LENGTH: u32 = 16 << 20;

pub struct Capture {
    window: Window,
    framing: Framing,
    frames: Frames,
}

enum Framing {
    Pcap(Pcap),
    Pcapng(Pcapng),
}

/// Why the parsing of a record or block stopped.
enum Halt {
    /// Its end has not been read yet.
    Incomplete,
    Damaged(Damage),
    Failed(Box<Fault>),
}

impl Capture {
    pub fn recognises(start: &[u8]) -> bool {
        Pcap::recognises(start) || start.starts_with(&pcapng::MAGIC)
    }

    pub fn open(mut window: Window, filter: Option<&str>) -> Result<Self, Fault> {
        let mut frames = Frames::new(filter);
        // No section header of a pcapng is shorter than the header of a pcap.
        let Some(header) = window.peek(pcap::HEADER)?.first_chunk() else {
            return Err(Fault::CutHeader(window.end_offset()));
        };
        let framing = match Pcap::open(header, &mut frames)? {
            Some(pcap) => {
                window.advance(pcap::HEADER);
                Framing::Pcap(pcap)
            }
            None => Framing::Pcapng(Pcapng::default()),
        };
        Ok(Self {
            window,
            framing,
            frames,
        })
    }

    /// Parses what has been read, until `batch` is full.
    pub fn parse(&mut self, batch: &mut Vec<Packet>) -> Result<(), Fault> {
        let bytes = self.window.view();
        let mut used = 0;
        let halt = loop {
            if batch.len() >= BATCH {
                break Halt::Incomplete;
            }
            let parsed = match &mut self.framing {
                Framing::Pcap(pcap) => pcap.record(&bytes[used..], &mut self.frames, batch),
                Framing::Pcapng(pcapng) => pcapng.block(&bytes[used..], &mut self.frames, batch),
            };
            match parsed {
                Ok(length) => used += length,
                Err(halt) => break halt,
            }
        };
        self.window.advance(used);
        match halt {
            Halt::Incomplete if self.window.has_ended() && self.window.offset() == 0 => {
                Err(Fault::CutHeader(self.window.end_offset()))
            }
            Halt::Incomplete => Ok(()),
            Halt::Damaged(damage) => Err(Fault::Damaged {
                offset: self.window.offset(),
                packets: self.frames.count(),
                damage,
            }),
            Halt::Failed(fault) => Err(*fault),
        }
    }

    pub fn extend(&mut self) -> Result<bool, Fault> {
        self.window.extend()
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.window.was_cut() || !self.window.view().is_empty() {
            warnings.push(format!(
                "the file is cut short at byte {}; the result covers the {} packets before that",
                self.window.end_offset(),
                grouped(self.frames.count()),
            ));
        }
        if let Framing::Pcapng(pcapng) = &self.framing {
            warnings.extend(pcapng.warning());
        }
        warnings.extend(self.frames.warnings());
        warnings
    }
}

impl From<Damage> for Halt {
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage)
    }
}
