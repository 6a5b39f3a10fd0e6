//! The pcapng format: sections of blocks, with a link type and a clock for each interface.

use super::{
    MAX_LENGTH, ParseStop,
    endian::Endian,
    frames::{CapturedFrame, FrameDecoder, LinkTypeId},
    link::LinkType,
};
use crate::{
    input::{Direction, Packet, error::CaptureDamage},
    units::{Timestamp, grouped},
};

/// The type of a section header block, which reads the same in either byte order.
pub const MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const SECTION: u32 = u32::from_be_bytes(MAGIC);
const BYTE_ORDER_MARK: u32 = 0x1a2b_3c4d;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const STATISTICS: u32 = 5;
const ENHANCED_PACKET: u32 = 6;
const OPTION_END: u16 = 0;
const OPTION_FLAGS: u16 = 2;
const OPTION_DROP_COUNT: u16 = 4;
const OPTION_INTERFACE_DROPS: u16 = 5;
const OPTION_SYSTEM_DROPS: u16 = 7;
const OPTION_RESOLUTION: u16 = 9;
const OPTION_OFFSET: u16 = 14;

/// As many as the obsolete packet block can number, and a bound on memory.
const MAX_INTERFACES: usize = 1 << 16;
const NANOS_PER_SECOND: i128 = 1_000_000_000;

#[derive(Default)]
pub struct PcapngParser {
    endian: Endian,
    interfaces: Vec<PcapngInterface>,
    unusable_times: u64,
    /// By the interfaces of earlier sections.
    dropped_before: u64,
}

struct PcapngInterface {
    link: LinkTypeId,
    /// Zero for no limit.
    snap_length: u32,
    tick: TimestampUnit,
    offset_seconds: i64,
    /// The sum of its packets' drop counts.
    dropped_between: u64,
    /// The total in its statistics, which includes those.
    dropped_in_all: u64,
}

/// The unit of an interface's times. The first form spares the usual clocks a division.
#[derive(Clone, Copy)]
enum TimestampUnit {
    Nanos(u32),
    PerSecond(i128),
}

impl PcapngParser {
    /// Parses the block that `bytes` starts with, and gives its length.
    #[inline]
    pub fn block(
        &mut self,
        bytes: &[u8],
        frames: &mut FrameDecoder,
        batch: &mut Vec<Packet>,
    ) -> Result<usize, ParseStop> {
        let header: &[u8; 12] = bytes.first_chunk().ok_or(ParseStop::Incomplete)?;
        if header.starts_with(&MAGIC) {
            let fits = |endian: &Endian| endian.u32(header, 8) == Some(BYTE_ORDER_MARK);
            self.endian = Endian::BOTH
                .into_iter()
                .find(fits)
                .ok_or(CaptureDamage::ByteOrder)?;
        }
        let field = |at| self.endian.u32(header, at).unwrap_or_default();
        let (kind, length) = (field(0), field(4));
        if !(12..=MAX_LENGTH).contains(&length) || length % 4 != 0 {
            return Err(CaptureDamage::BlockLength(length).into());
        }
        let end = length as usize;
        let trailer = self
            .endian
            .u32(bytes, end - 4)
            .ok_or(ParseStop::Incomplete)?;
        if trailer != length {
            return Err(CaptureDamage::LengthsDiffer(length, trailer).into());
        }
        let body = &bytes[8..end - 4];
        match kind {
            ENHANCED_PACKET | OBSOLETE_PACKET => self.packet(kind, body, frames, batch)?,
            SIMPLE_PACKET => self.simple_packet(body, frames, batch)?,
            INTERFACE => self.describe_interface(body, frames)?,
            STATISTICS => self.statistics(body),
            SECTION => match self.endian.u16(body, 4).ok_or(CaptureDamage::ShortBlock)? {
                1 => {
                    self.dropped_before = self.dropped();
                    self.interfaces.clear();
                }
                version => return Err(CaptureDamage::Version(version).into()),
            },
            _ => {}
        }
        Ok(end)
    }

    /// The packets that the file says its capture missed.
    pub fn dropped(&self) -> u64 {
        (self.interfaces.iter())
            .map(|interface| interface.dropped_between.max(interface.dropped_in_all))
            .fold(self.dropped_before, u64::saturating_add)
    }

    pub fn warning(&self) -> Option<String> {
        (self.unusable_times > 0).then(|| {
            format!(
                "packets dated outside the years 1678 to 2261 count as having no time ({} of them)",
                grouped(self.unusable_times)
            )
        })
    }

    #[inline]
    fn packet(
        &mut self,
        kind: u32,
        body: &[u8],
        frames: &mut FrameDecoder,
        batch: &mut Vec<Packet>,
    ) -> Result<(), ParseStop> {
        let (header, data) = body
            .split_first_chunk::<20>()
            .ok_or(CaptureDamage::ShortBlock)?;
        let endian = self.endian;
        let field = |at| endian.u32(header, at).unwrap_or_default();
        let number = match kind {
            OBSOLETE_PACKET => endian.u16(header, 0).unwrap_or_default().into(),
            _ => field(0),
        };
        let interface = self.interfaces.get_mut(number as usize);
        let interface = interface.ok_or(CaptureDamage::NoSuchInterface(number))?;
        let time = interface.time(u64::from(field(4)) << 32 | u64::from(field(8)));
        let (captured, length) = (field(12) as usize, checked_length(field(16))?);
        let mut frame = CapturedFrame {
            link: interface.link,
            interface: number as u16,
            time,
            direction: None,
            length,
            data: (data.get(..captured)).ok_or(CaptureDamage::PacketLength(field(12)))?,
        };
        for (code, value) in options(endian, data, captured.next_multiple_of(4)).flatten() {
            match (code, endian.u32(value, 0).map(|flags| flags & 3)) {
                (OPTION_FLAGS, Some(1)) => frame.direction = Some(Direction::In),
                (OPTION_FLAGS, Some(2)) => frame.direction = Some(Direction::Out),
                (OPTION_DROP_COUNT, _) => {
                    let dropped = &mut interface.dropped_between;
                    *dropped = dropped.saturating_add(counter(endian, value));
                }
                _ => {}
            }
        }
        self.unusable_times += u64::from(time.is_none());
        frames.add(frame, batch)
    }

    /// Statistics that cannot be read are passed over, since the packets do not depend on them.
    fn statistics(&mut self, body: &[u8]) {
        let endian = self.endian;
        let dropped = (options(endian, body, 12).flatten())
            .filter(|(code, _)| [OPTION_INTERFACE_DROPS, OPTION_SYSTEM_DROPS].contains(code))
            .map(|(_, value)| counter(endian, value))
            .fold(0, u64::saturating_add);
        let number = endian.u32(body, 0).unwrap_or(u32::MAX);
        if let Some(interface) = self.interfaces.get_mut(number as usize) {
            interface.dropped_in_all = interface.dropped_in_all.max(dropped);
        }
    }

    fn simple_packet(
        &self,
        body: &[u8],
        frames: &mut FrameDecoder,
        batch: &mut Vec<Packet>,
    ) -> Result<(), ParseStop> {
        let interface = self
            .interfaces
            .first()
            .ok_or(CaptureDamage::NoSuchInterface(0))?;
        let length = checked_length(self.endian.u32(body, 0).ok_or(CaptureDamage::ShortBlock)?)?;
        let captured = match interface.snap_length {
            0 => length,
            limit => limit.min(length),
        };
        let frame = CapturedFrame {
            link: interface.link,
            interface: 0,
            time: None,
            direction: None,
            length,
            data: body[4..].get(..captured as usize).unwrap_or(&body[4..]),
        };
        frames.add(frame, batch)
    }

    fn describe_interface(
        &mut self,
        body: &[u8],
        frames: &mut FrameDecoder,
    ) -> Result<(), ParseStop> {
        if self.interfaces.len() == MAX_INTERFACES {
            return Err(CaptureDamage::TooManyInterfaces(MAX_INTERFACES).into());
        }
        let endian = self.endian;
        let link_type = LinkType(endian.u16(body, 0).ok_or(CaptureDamage::ShortBlock)?);
        let mut interface = PcapngInterface {
            snap_length: endian.u32(body, 4).ok_or(CaptureDamage::ShortBlock)?,
            link: frames.link(link_type)?,
            tick: TimestampUnit::Nanos(1000),
            offset_seconds: 0,
            dropped_between: 0,
            dropped_in_all: 0,
        };
        for option in options(endian, body, 8) {
            let (code, value) = option?;
            match (code, value, endian.i64(value, 0)) {
                (OPTION_RESOLUTION, &[resolution], _) => {
                    interface.tick = TimestampUnit::new(resolution)
                }
                (OPTION_OFFSET, _, Some(seconds)) => interface.offset_seconds = seconds,
                _ => {}
            }
        }
        self.interfaces.push(interface);
        Ok(())
    }
}

impl PcapngInterface {
    #[inline]
    fn time(&self, ticks: u64) -> Option<Timestamp> {
        let nanos = match self.tick {
            TimestampUnit::Nanos(nanos) => i128::from(ticks) * i128::from(nanos),
            TimestampUnit::PerSecond(rate) => i128::from(ticks) * NANOS_PER_SECOND / rate,
        };
        let nanos = nanos + i128::from(self.offset_seconds) * NANOS_PER_SECOND;
        nanos.try_into().ok().map(Timestamp::from_nanos)
    }
}

impl TimestampUnit {
    /// From the option's byte: a negative power of ten or, with the top bit set, of two.
    fn new(resolution: u8) -> Self {
        let power = u32::from(resolution & 0x7f);
        match resolution {
            0..=9 => Self::Nanos(10_u32.pow(9 - power)),
            10..=0x7f => Self::PerSecond(10_i128.saturating_pow(power)),
            0x80.. => Self::PerSecond(2_i128.saturating_pow(power)),
        }
    }
}

/// The code and the value of each option from byte `at` of a block's body on.
#[inline]
fn options(
    endian: Endian,
    body: &[u8],
    mut at: usize,
) -> impl Iterator<Item = Result<(u16, &[u8]), CaptureDamage>> {
    std::iter::from_fn(move || {
        let code = endian.u16(body, at).filter(|&code| code != OPTION_END)?;
        let length = usize::from(endian.u16(body, at + 2)?);
        let value = body[at + 4..].get(..length);
        at += 4 + length.next_multiple_of(4);
        Some(
            value
                .map(|value| (code, value))
                .ok_or(CaptureDamage::ShortBlock),
        )
    })
}

/// Writers put all ones into a counter that they do not know.
fn counter(endian: Endian, value: &[u8]) -> u64 {
    endian.i64(value, 0).unwrap_or(0).try_into().unwrap_or(0)
}

#[inline]
fn checked_length(length: u32) -> Result<u32, CaptureDamage> {
    match length {
        0..=MAX_LENGTH => Ok(length),
        _ => Err(CaptureDamage::PacketLength(length)),
    }
}
