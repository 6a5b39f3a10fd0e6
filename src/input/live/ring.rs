//! One libpcap handle, whose ring holds the packets of one direction.
//!
//! libpcap tells neither a frame's direction nor that of a dropped one. Its own choice of direction
//! is made after the ring, so a kernel filter makes it here, and each direction has a handle.

use std::mem;

use pcap::{Active, Capture, Linktype, Precision};
use rustix::event::{PollFd, PollFlags};
use socket2::{SockFilter, SockRef};

use super::{
    LiveError, LiveOptions,
    device::{ANY, ARPHRD_ETHER, ARPHRD_LOOPBACK, DeviceStatus},
    filter::LiveFilter,
    merge::RingQueue,
    options::{BLOCK_TIMEOUT, SNAP_LENGTH},
};
use crate::{
    input::{
        Direction, Packet,
        capture::{LinkHeader, LinkType, PacketDecoder},
    },
    units::{Span, Timestamp},
};

/// Packets per read: some milliseconds of work, after which the other ring has its turn.
const MAX_READ: usize = 4096;
const ETHERNET_HEADER_BYTES: u32 = 14;

pub struct CaptureRing {
    capture: Capture<Active>,
    direction: Direction,
    /// What its packets are marked as. Loopback has one queue, so there it is `None`.
    label: Option<Direction>,
    pub link_type: LinkType,
    filter: Option<LiveFilter>,
    decoder: PacketDecoder,
    /// The kernel's count of dropped packets when it was last read. It wraps.
    dropped: u32,
}

impl CaptureRing {
    pub fn open(
        name: &str,
        device: Option<DeviceStatus>,
        direction: Direction,
        filter: Option<&str>,
        options: LiveOptions,
    ) -> Result<Self, LiveError> {
        let explain = |error| LiveError::explain(name, error);
        let (mut capture, index) = match (activate(name, options), device) {
            // From 1.10.5, libpcap warns of a device type that it does not know, such as GRE, and the
            // pcap crate takes any warning for a failure. "any" gives the same cooked frames.
            (Err(error), Some(device)) if error.to_string().contains("falling back to cooked") => {
                let mut any = activate(ANY, options).map_err(explain)?;
                any.set_datalink(Linktype::LINUX_SLL2).map_err(explain)?;
                (any, Some(device.index))
            }
            (activated, _) => (activated.map_err(explain)?, None),
        };
        let link_type = LinkType(capture.get_datalink().0 as u16);
        let text = filter.filter(|text| !text.trim().is_empty());
        let filter = text
            .map(|text| LiveFilter::compile(text, link_type))
            .transpose()?;
        let kernel_text = filter
            .as_ref()
            .and_then(|filter| filter.kernel_text.as_deref());
        set_filter(&mut capture, direction, index, kernel_text).map_err(explain)?;
        Ok(Self {
            capture,
            direction,
            label: (!device.is_some_and(DeviceStatus::is_loopback)).then_some(direction),
            link_type,
            filter,
            decoder: PacketDecoder::new(link_type, options.mirrors),
            dropped: 0,
        })
    }

    pub fn poll_fd(&self) -> PollFd<'_> {
        PollFd::new(&self.capture, PollFlags::IN)
    }

    /// Adds waiting packets to `queue` without blocking, and returns how many the ring gave.
    pub fn read(&mut self, queue: &mut RingQueue) -> Result<usize, pcap::Error> {
        let link = LinkHeader::from(self.link_type);
        let count = self.capture.dispatch(Some(MAX_READ), |frame| {
            let (stamp, length) = (frame.header.ts, frame.header.len);
            let filter = self.filter.as_mut();
            if filter.is_some_and(|filter| !filter.accepts(frame.data, length, self.direction)) {
                return;
            }
            // At the precision that was asked for, `tv_usec` holds nanoseconds.
            let time = Timestamp::default()
                + Span::from_secs(stamp.tv_sec as u64)
                + Span::from_nanos(stamp.tv_usec as u64);
            let packet = queue.packets.push_back_mut(Packet {
                direction: self.label,
                ..Packet::bare(time, length_on_link(link, frame.data, length).into())
            });
            self.decoder.decode(frame.data, packet);
        })?;
        queue.is_behind = count >= MAX_READ;
        Ok(count)
    }

    /// The packets that found the ring full since the last call.
    pub fn take_dropped(&mut self) -> u64 {
        let total = self
            .capture
            .stats()
            .map_or(self.dropped, |stats| stats.dropped);
        total
            .wrapping_sub(mem::replace(&mut self.dropped, total))
            .into()
    }
}

fn activate(name: &str, options: LiveOptions) -> Result<Capture<Active>, pcap::Error> {
    Capture::from_device(name)?
        // libpcap warns that "any" cannot be promiscuous.
        .promisc(options.promiscuous && name != ANY)
        .snaplen(SNAP_LENGTH)
        .buffer_size(options.buffer.bytes() as i32)
        .timeout(BLOCK_TIMEOUT.as_millis() as i32)
        .precision(Precision::Nano)
        .open()?
        .setnonblock()
}

/// A filter is set even without an expression, since only a filter makes the kernel cut frames to
/// the snap length. `index` picks one interface out of "any".
fn set_filter(
    capture: &mut Capture<Active>,
    direction: Direction,
    index: Option<u32>,
    text: Option<&str>,
) -> Result<(), pcap::Error> {
    let (word, choice) = match direction {
        Direction::In => ("inbound", pcap::Direction::In),
        Direction::Out => ("outbound", pcap::Direction::Out),
    };
    if let Linktype::LINUX_SLL | Linktype::LINUX_SLL2 = capture.get_datalink() {
        let index = index.map(|index| format!(" and ifindex {index}"));
        let text = text.map(|text| format!(" and ({text})"));
        let parts = [word.to_owned()].into_iter().chain(index).chain(text);
        return capture.filter(&parts.collect::<String>(), true);
    }
    // libpcap runs a new filter once more in user space on the ring's first block. Without a cooked
    // header `inbound` rejects everything there, so it is added behind libpcap's back.
    let text = text.unwrap_or_default();
    capture.direction(choice)?;
    capture.filter(text, true)?;
    let program = capture.compile(text, true)?;
    let listing = program.get_instructions().iter().map(ToString::to_string);
    let program: Option<Vec<_>> = (direction_check(direction).into_iter().map(Some))
        .chain(listing.map(|line| parse_instruction(&line)))
        .collect();
    // If the kernel refuses the program as too long, libpcap still chooses the right packets.
    let _ = program.map(|program| SockRef::from(&*capture).attach_filter(&program));
    Ok(())
}

/// BPF that rejects the other direction, and otherwise runs on into what follows it.
fn direction_check(direction: Direction) -> [SockFilter; 3] {
    const LOAD_WORD: u16 = 0x20;
    const JUMP_IF_EQUAL: u16 = 0x15;
    const RETURN: u16 = 0x06;
    const SKF_AD_PKTTYPE: u32 = 0xffff_f004;
    const PACKET_OUTGOING: u32 = 4;
    let is_out = u8::from(direction == Direction::Out);
    [
        SockFilter::new(LOAD_WORD, 0, 0, SKF_AD_PKTTYPE),
        SockFilter::new(JUMP_IF_EQUAL, is_out, 1 - is_out, PACKET_OUTGOING),
        SockFilter::new(RETURN, 0, 0, 0),
    ]
}

/// The pcap crate shows an instruction only as text: its four fields in decimal.
fn parse_instruction(line: &str) -> Option<SockFilter> {
    let mut fields = line.split(' ').map(|field| field.parse::<u32>().ok());
    let mut next = || fields.next().flatten();
    Some(SockFilter::new(
        next()? as u16,
        next()? as u8,
        next()? as u8,
        next()?,
    ))
}

/// A cooked frame's length counts libpcap's pseudo-header in place of the link's own header.
#[inline]
fn length_on_link(link: LinkHeader, frame: &[u8], length: u32) -> u32 {
    let (pseudo_header, hardware_type) = match (link, frame) {
        (LinkHeader::LinuxSll, &[_, _, high, low, ..]) => (16, [high, low]),
        (LinkHeader::LinuxSll2, &[_, _, _, _, _, _, _, _, high, low, ..]) => (20, [high, low]),
        _ => return length,
    };
    let own_header = match u16::from_be_bytes(hardware_type) {
        ARPHRD_ETHER | ARPHRD_LOOPBACK => ETHERNET_HEADER_BYTES,
        _ => 0,
    };
    length.saturating_sub(pseudo_header) + own_header
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cooked_frame_counts_its_links_header_and_not_libpcaps() {
        // Ethernet, PPP and GRE, each with an IP packet of 100 bytes.
        for (hardware_type, expected) in [(1_u16, 114), (512, 100), (778, 100)] {
            for (link, at, header) in [
                (LinkHeader::LinuxSll, 2, 16),
                (LinkHeader::LinuxSll2, 8, 20),
            ] {
                let mut frame = [0; 20];
                frame[at..at + 2].copy_from_slice(&hardware_type.to_be_bytes());
                assert_eq!(length_on_link(link, &frame, header + 100), expected);
            }
        }
    }
}
