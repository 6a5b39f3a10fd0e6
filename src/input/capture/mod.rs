//! Capture files: their framing, and the headers of the frames in them.
//!
//! The framing is parsed here because libpcap refuses a pcapng whose interfaces differ, and reads
//! neither compressed data nor memory.

mod endian;
mod filter;
mod frames;
mod ip;
mod link;
mod mirror;
mod pcap;
mod pcapng;
#[cfg(test)]
mod tests;

pub use filter::BpfFilter;
pub use link::{LinkHeader, LinkType};
pub use mirror::PacketDecoder;

use self::{frames::FrameDecoder, pcap::PcapParser, pcapng::PcapngParser};
use super::{
    BATCH, CaptureCounts, InputOptions, Packet,
    buffer::ReadBuffer,
    error::{CaptureDamage, InputFault},
};
use crate::units::grouped;

/// The longest frame or block, in bytes: Wireshark's limit for a block, and 32 times the longest
/// frame that Linux builds.
const MAX_LENGTH: u32 = 16 << 20;

pub struct CaptureReader {
    buffer: ReadBuffer,
    format: CaptureFormat,
    frames: FrameDecoder,
}

enum CaptureFormat {
    Pcap(PcapParser),
    Pcapng(PcapngParser),
}

/// Why the parsing of a record or block stopped.
enum ParseStop {
    /// Its end has not been read yet.
    Incomplete,
    Damaged(CaptureDamage),
    Failed(Box<InputFault>),
}

impl CaptureReader {
    pub fn recognises(start: &[u8]) -> bool {
        PcapParser::recognises(start) || start.starts_with(&pcapng::MAGIC)
    }

    pub fn open(mut buffer: ReadBuffer, options: &InputOptions) -> Result<Self, InputFault> {
        let mut frames = FrameDecoder::new(options);
        // No section header of a pcapng is shorter than the header of a pcap.
        let Some(header) = buffer.peek(pcap::HEADER)?.first_chunk() else {
            return Err(InputFault::CutHeader(buffer.end_offset()));
        };
        let format = match PcapParser::open(header, &mut frames)? {
            Some(pcap) => {
                buffer.advance(pcap::HEADER);
                CaptureFormat::Pcap(pcap)
            }
            None => CaptureFormat::Pcapng(PcapngParser::default()),
        };
        Ok(Self {
            buffer,
            format,
            frames,
        })
    }

    /// Parses what has been read, until `batch` is full.
    pub fn parse(&mut self, batch: &mut Vec<Packet>) -> Result<(), InputFault> {
        let (bytes, frames) = (self.buffer.view(), &mut self.frames);
        let (used, stop) = match &mut self.format {
            CaptureFormat::Pcap(pcap) => {
                parse_each(bytes, batch, |rest, batch| pcap.record(rest, frames, batch))
            }
            CaptureFormat::Pcapng(pcapng) => parse_each(bytes, batch, |rest, batch| {
                pcapng.block(rest, frames, batch)
            }),
        };
        self.buffer.advance(used);
        match stop {
            ParseStop::Incomplete if self.buffer.has_ended() && self.buffer.offset() == 0 => {
                Err(InputFault::CutHeader(self.buffer.end_offset()))
            }
            ParseStop::Incomplete => Ok(()),
            ParseStop::Damaged(damage) => Err(InputFault::Damaged {
                offset: self.buffer.offset(),
                packets: self.frames.count(),
                damage,
            }),
            ParseStop::Failed(fault) => Err(*fault),
        }
    }

    pub fn extend(&mut self) -> Result<bool, InputFault> {
        self.buffer.extend()
    }

    pub fn counts(&self) -> CaptureCounts {
        CaptureCounts {
            frames: self.frames.count(),
            dropped: match &self.format {
                CaptureFormat::Pcap(_) => 0,
                CaptureFormat::Pcapng(pcapng) => pcapng.dropped(),
            },
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.buffer.was_cut() || !self.buffer.view().is_empty() {
            warnings.push(format!(
                "the file is cut short at byte {}; the result covers the {} packets before that",
                self.buffer.end_offset(),
                grouped(self.frames.count()),
            ));
        }
        if let CaptureFormat::Pcapng(pcapng) = &self.format {
            warnings.extend(pcapng.warning());
        }
        warnings.extend(self.frames.warnings());
        warnings
    }
}

/// Parses records until one fails or `batch` is full, and gives the bytes that they took. Each
/// format gets a function of its own, which leaves more registers for its loop.
#[inline(never)]
fn parse_each(
    bytes: &[u8],
    batch: &mut Vec<Packet>,
    mut parse: impl FnMut(&[u8], &mut Vec<Packet>) -> Result<usize, ParseStop>,
) -> (usize, ParseStop) {
    let mut used = 0;
    while batch.len() < BATCH {
        match parse(&bytes[used..], batch) {
            Ok(length) => used += length,
            Err(stop) => return (used, stop),
        }
    }
    (used, ParseStop::Incomplete)
}

impl From<CaptureDamage> for ParseStop {
    fn from(damage: CaptureDamage) -> Self {
        Self::Damaged(damage)
    }
}

impl From<InputFault> for ParseStop {
    fn from(fault: InputFault) -> Self {
        Self::Failed(fault.into())
    }
}
