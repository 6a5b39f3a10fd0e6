//! The classic pcap format: one header, then a record per packet.

use super::{
    MAX_LENGTH, ParseStop,
    endian::Endian,
    frames::{CapturedFrame, FrameDecoder, LinkTypeId},
    link::LinkType,
};
use crate::{
    input::{
        Packet,
        error::{CaptureDamage, InputFault},
    },
    units::Timestamp,
};

pub const HEADER: usize = 24;

/// libpcap's largest snap length. Some writers store more of a packet than they say it had, but
/// none stores more than this as well.
const MAX_SNAP: u32 = 262_144;

/// Each magic number, with its nanoseconds per tick and the length of its record header.
const DIALECTS: [(u32, i64, usize); 3] = [
    (0xa1b2_c3d4, 1000, 16),
    (0xa1b2_3c4d, 1, 16),
    // Kuznetzov's patched libpcap adds an interface and a protocol to each record.
    (0xa1b2_cd34, 1000, 24),
];

pub struct PcapParser {
    endian: Endian,
    nanos_per_tick: i64,
    record_header: usize,
    link: LinkTypeId,
}

impl PcapParser {
    pub fn recognises(start: &[u8]) -> bool {
        dialect(start).is_some()
    }

    /// `None` if `header` is not that of a pcap.
    pub fn open(
        header: &[u8; HEADER],
        frames: &mut FrameDecoder,
    ) -> Result<Option<Self>, InputFault> {
        let Some((endian, nanos_per_tick, record_header)) = dialect(header) else {
            return Ok(None);
        };
        let version = endian.u16(header, 4).unwrap_or_default();
        if version != 2 {
            return Err(InputFault::Damaged {
                offset: 4,
                packets: 0,
                damage: CaptureDamage::Version(version),
            });
        }
        // The upper half of the field tells of frame check sequences.
        let link_type = LinkType(endian.u32(header, 20).unwrap_or_default() as u16);
        Ok(Some(Self {
            endian,
            nanos_per_tick,
            record_header,
            link: frames.link(link_type)?,
        }))
    }

    /// Parses the record that `bytes` starts with, and gives its length.
    #[inline(always)]
    pub fn record(
        &self,
        bytes: &[u8],
        frames: &mut FrameDecoder,
        batch: &mut Vec<Packet>,
    ) -> Result<usize, ParseStop> {
        let header: &[u8; 16] = bytes.first_chunk().ok_or(ParseStop::Incomplete)?;
        let field = |at| self.endian.u32(header, at).unwrap_or_default();
        let (seconds, ticks, captured, length) = (field(0), field(4), field(8), field(12));
        if length > MAX_LENGTH || captured > length.max(MAX_SNAP) {
            return Err(CaptureDamage::PacketLength(length.max(captured)).into());
        }
        if seconds | ticks | captured | length == 0 {
            return Err(CaptureDamage::Zeros.into());
        }
        let end = self.record_header + captured as usize;
        let data = bytes
            .get(self.record_header..end)
            .ok_or(ParseStop::Incomplete)?;
        let nanos = i64::from(seconds) * 1_000_000_000 + i64::from(ticks) * self.nanos_per_tick;
        let frame = CapturedFrame {
            link: self.link,
            interface: 0,
            time: Some(Timestamp::from_nanos(nanos)),
            direction: None,
            length,
            data,
        };
        frames.add(frame, batch)?;
        Ok(end)
    }
}

fn dialect(start: &[u8]) -> Option<(Endian, i64, usize)> {
    Endian::BOTH.into_iter().find_map(|endian| {
        let magic = endian.u32(start, 0)?;
        let (_, tick, header) = DIALECTS.into_iter().find(|known| known.0 == magic)?;
        Some((endian, tick, header))
    })
}
