//! One open libpcap handle.

use std::{
    mem, thread,
    time::{Duration, Instant},
};

use pcap::{Active, Capture, Linktype, Precision};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::{BLOCK_TIMEOUT, LiveError, LiveOptions, POLL_TIMEOUT, device};
use crate::{
    input::{
        DirectionChoice, MirrorChoice, Packet,
        capture::{LinkHeader, LinkType, PacketDecoder, live_filter},
    },
    units::{Span, Timestamp},
};

/// Room for two VLAN tags, PPPoE or MPLS, IPv6 with a hundred bytes of extensions, and TCP's flags.
const HEADER_BYTES: i32 = 192;

pub struct PcapHandle {
    name: String,
    /// `None` for what is no single interface.
    index: Option<u32>,
    direction: DirectionChoice,
    capture: Capture<Active>,
    link_type: LinkType,
    /// When the interface and the drop counters were last looked at.
    inspected: Instant,
    /// Whether packets have come since then.
    received: bool,
    /// The handle stays open while the interface is down, so that its first packets are not missed.
    down_cause: Option<LiveError>,
    /// libpcap's counts of drops, by the kernel and by the card, which wrap.
    drops: [u32; 2],
    lost: u64,
}

impl PcapHandle {
    pub fn open(name: &str, filter: Option<&str>, options: LiveOptions) -> Result<Self, LiveError> {
        let explain = |error| LiveError::explain(name, error);
        let index = device::index(name);
        let mut capture = activate(name, options).map_err(explain)?;
        match options.direction {
            DirectionChoice::In => capture.direction(pcap::Direction::In).map_err(explain)?,
            DirectionChoice::Out => capture.direction(pcap::Direction::Out).map_err(explain)?,
            DirectionChoice::Each | DirectionChoice::Both => {}
        }
        if let Some(filter) = filter {
            capture
                .filter(
                    &live_filter(filter, LinkType(capture.get_datalink().0 as u16)),
                    true,
                )
                .map_err(|error| LiveError::filter(filter, error))?;
        }
        Ok(Self {
            name: name.to_owned(),
            index,
            direction: options.direction,
            link_type: LinkType(capture.get_datalink().0 as u16),
            capture,
            inspected: Instant::now(),
            received: false,
            down_cause: index.and_then(|index| device::check_up(name, index).err()),
            drops: [0; 2],
            lost: 0,
        })
    }

    pub fn down_cause(&self) -> Option<&LiveError> {
        self.down_cause.as_ref()
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.name == device::ANY {
            warnings.push(
                "\"any\" counts a packet on every bridge, bond, VLAN and tunnel that it crosses; name one interface"
                    .to_owned(),
            );
        }
        if self.direction == DirectionChoice::Out && self.index.is_some_and(device::is_loopback) {
            warnings.push(
                "on loopback every packet counts as incoming, so direction \"out\" sees none"
                    .to_owned(),
            );
        }
        if LinkHeader::from(self.link_type) == LinkHeader::Opaque {
            warnings.push(format!(
                "link type {} is not decoded: its packets count in full, but without protocols or flows",
                self.link_type
            ));
        }
        warnings
    }

    /// Adds a block of packets to `batch`, and tells whether more are waiting. After a failure the
    /// handle is of no more use.
    pub fn read(&mut self, batch: &mut Vec<Packet>) -> Result<bool, LiveError> {
        self.is_readable_within(POLL_TIMEOUT);
        let packets = self
            .dispatch(batch)
            .map_err(|error| LiveError::explain(&self.name, error))?;
        if packets > 0 {
            (self.received, self.down_cause) = (true, None);
        }
        if self.inspected.elapsed() >= POLL_TIMEOUT {
            self.inspect()?;
        }
        Ok(self.is_readable_within(Duration::ZERO))
    }

    /// Takes the packets that the kernel still held when the interface went.
    pub fn drain(&mut self, batch: &mut Vec<Packet>) {
        thread::sleep(BLOCK_TIMEOUT * 2);
        // An interface that was only renamed may never fall silent.
        let began = Instant::now();
        while began.elapsed() < POLL_TIMEOUT
            && self.dispatch(batch).is_ok_and(|packets| packets > 0)
        {}
        self.count_drops();
    }

    pub fn take_lost(&mut self) -> u64 {
        mem::take(&mut self.lost)
    }

    /// libpcap's own timeout never fires on a silent link.
    fn is_readable_within(&self, time: Duration) -> bool {
        let mut waiting = [PollFd::new(&self.capture, PollFlags::IN)];
        let time = Timespec::try_from(time).unwrap_or_default();
        poll(&mut waiting, Some(&time)).is_ok() && waiting[0].revents().contains(PollFlags::IN)
    }

    fn dispatch(&mut self, batch: &mut Vec<Packet>) -> Result<usize, pcap::Error> {
        let mut link = PacketDecoder::new(self.link_type, MirrorChoice::default());
        self.capture.dispatch(None, |frame| {
            // At the precision that was asked for, `tv_usec` holds nanoseconds.
            let stamp = frame.header.ts;
            let since_1970 =
                Span::from_secs(stamp.tv_sec as u64) + Span::from_nanos(stamp.tv_usec as u64);
            let packet = Packet::bare(Timestamp::default() + since_1970, frame.header.len.into());
            link.decode(frame.data, batch.push_mut(packet));
        })
    }

    fn inspect(&mut self) -> Result<(), LiveError> {
        self.inspected = Instant::now();
        self.count_drops();
        let Some(index) = self.index else {
            return Ok(());
        };
        match device::index(&self.name) {
            None => return Err(LiveError::Missing(self.name.clone())),
            Some(other) if other != index => return Err(LiveError::Replaced(self.name.clone())),
            Some(_) => {}
        }
        if !mem::take(&mut self.received) {
            self.down_cause = device::check_up(&self.name, index).err();
        }
        Ok(())
    }

    fn count_drops(&mut self) {
        let Ok(stats) = self.capture.stats() else {
            return;
        };
        // A card drops only what comes in.
        let by_card = if self.direction == DirectionChoice::Out {
            0
        } else {
            stats.if_dropped
        };
        let [kernel, card] = mem::replace(&mut self.drops, [stats.dropped, by_card]);
        self.lost += growth(kernel, stats.dropped) + growth(card, by_card);
    }
}

/// Whether a filter can be compiled for an interface whose link type is not known yet.
pub fn check_filter(filter: &str) -> Result<(), LiveError> {
    let compile = |link_type| Capture::dead(link_type)?.compile(filter, true).map(drop);
    compile(Linktype::ETHERNET)
        .or_else(|error| compile(Linktype::LINUX_SLL2).map_err(|_| error))
        .map_err(|error| LiveError::filter(filter, error))
}

fn activate(name: &str, options: LiveOptions) -> Result<Capture<Active>, pcap::Error> {
    Capture::from_device(name)?
        // The pcap crate takes libpcap's warning that "any" cannot be promiscuous for a failure.
        .promisc(options.promiscuous && name != device::ANY)
        .snaplen(HEADER_BYTES)
        .buffer_size(options.buffer.bytes() as i32)
        .timeout(BLOCK_TIMEOUT.as_millis() as i32)
        .precision(Precision::Nano)
        .open()?
        .setnonblock()
}

/// Of a counter that wraps, and that a driver may also reset.
fn growth(before: u32, after: u32) -> u64 {
    after
        .wrapping_sub(before)
        .cast_signed()
        .try_into()
        .unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drop_counter_may_wrap_or_be_reset() {
        assert_eq!(growth(u32::MAX - 1, 3), 5);
        assert_eq!(growth(1000, 0), 0);
    }

    #[test]
    fn filters_are_checked_without_an_interface() {
        for sound in [
            "udp port 53",
            "ether broadcast",
            "inbound and tcp",
            "ifindex 2",
        ] {
            check_filter(sound).unwrap();
        }
        let refusal = check_filter("udp prot 53").unwrap_err().to_string();
        assert!(refusal.contains("pcap-filter"), "{refusal}");
    }
}
