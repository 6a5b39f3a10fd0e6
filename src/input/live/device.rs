//! What the kernel says of an interface.
//!
//! libpcap reports neither an interface that is down nor one without a carrier, and reads the card's
//! drops only in promiscuous mode. Netlink is asked, since /sys may show another network namespace.

use std::io::{self, Read};

use socket2::{Domain, Socket, Type};

use crate::input::capture::LinkType;

/// libpcap's name for all interfaces together.
pub const ANY: &str = "any";

// From linux/netlink.h, rtnetlink.h, if_link.h, if.h and if_arp.h.
const AF_NETLINK: i32 = 16;
const NLM_F_REQUEST: u16 = 1;
const RTM_NEWLINK: u16 = 16;
const RTM_GETLINK: u16 = 18;
const IFLA_IFNAME: u16 = 3;
const IFLA_STATS64: u16 = 23;
const IFF_UP: u32 = 0x1;
const IFF_RUNNING: u32 = 0x40;
const ENODEV: i32 = 19;
pub const ARPHRD_ETHER: u16 = 1;
pub const ARPHRD_LOOPBACK: u16 = 772;
/// ARPHRD_TUNNEL, ARPHRD_SIT and ARPHRD_NONE, which libpcap captures as raw IP.
const RAW_IP_TYPES: [u16; 3] = [768, 776, 0xfffe];
/// The size of `nlmsghdr` and of the `ifinfomsg` after it.
const HEADER_BYTES: usize = 32;
/// The places of `rx_fifo_errors` and `rx_missed_errors` in `rtnl_link_stats64`. These are the drops
/// for want of room; `rx_dropped` also counts frames that were captured and had no protocol handler.
const DROP_COUNTERS: [usize; 2] = [14, 15];

#[derive(Clone, Copy, Debug)]
pub struct DeviceStatus {
    /// An interface that is made again under the same name has a new index.
    pub index: u32,
    hardware_type: u16,
    flags: u32,
    /// Received packets that the card has dropped.
    pub dropped: u64,
}

impl DeviceStatus {
    /// `Ok(None)` if there is no such interface. Fails if the process may not use netlink.
    pub fn query(name: &str) -> io::Result<Option<Self>> {
        // A name has at most 15 bytes.
        if name.len() > 15 {
            return Ok(None);
        }
        let mut request = [0; HEADER_BYTES + 20];
        let length = request.len() as u32;
        request[..4].copy_from_slice(&length.to_ne_bytes());
        request[4..8].copy_from_slice(
            [RTM_GETLINK, NLM_F_REQUEST]
                .map(u16::to_ne_bytes)
                .as_flattened(),
        );
        let attribute = &mut request[HEADER_BYTES..];
        attribute[..4].copy_from_slice([20, IFLA_IFNAME].map(u16::to_ne_bytes).as_flattened());
        attribute[4..][..name.len()].copy_from_slice(name.as_bytes());
        let mut socket = Socket::new(Domain::from(AF_NETLINK), Type::DGRAM, None)?;
        socket.send(&request)?;
        let mut reply = [0; 8192];
        let length = socket.read(&mut reply)?;
        Self::parse(&reply[..length]).ok_or_else(|| io::ErrorKind::InvalidData.into())
    }

    fn parse(reply: &[u8]) -> Option<Option<Self>> {
        if u16::from_ne_bytes(field(reply, 4)?) != RTM_NEWLINK {
            return (i32::from_ne_bytes(field(reply, 16)?) == -ENODEV).then_some(None);
        }
        let (mut at, mut dropped) = (HEADER_BYTES, 0);
        while let Some([length, kind]) = field(reply, at)
            .zip(field(reply, at + 2))
            .map(|(a, b)| [a, b].map(u16::from_ne_bytes))
        {
            if kind == IFLA_STATS64 {
                let counters = DROP_COUNTERS
                    .iter()
                    .filter_map(|place| field(reply, at + 4 + 8 * place));
                dropped = counters
                    .map(u64::from_ne_bytes)
                    .fold(0, u64::saturating_add);
            }
            at += usize::from(length).max(4).next_multiple_of(4);
        }
        Some(Some(Self {
            hardware_type: u16::from_ne_bytes(field(reply, 18)?),
            index: u32::from_ne_bytes(field(reply, 20)?),
            flags: u32::from_ne_bytes(field(reply, 24)?),
            dropped,
        }))
    }

    pub fn is_up(self) -> bool {
        self.flags & IFF_UP != 0
    }

    pub fn has_carrier(self) -> bool {
        self.flags & IFF_RUNNING != 0
    }

    pub fn is_loopback(self) -> bool {
        self.hardware_type == ARPHRD_LOOPBACK
    }

    /// What libpcap gives the interfaces that carry IP. Asking libpcap would take a privilege.
    pub fn link_type(self) -> LinkType {
        match self.hardware_type {
            ARPHRD_ETHER | ARPHRD_LOOPBACK => LinkType::ETHERNET,
            raw if RAW_IP_TYPES.contains(&raw) => LinkType::RAW,
            _ => LinkType::LINUX_SLL,
        }
    }
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_drops_for_want_of_room_are_the_cards() {
        let mut reply = vec![0; HEADER_BYTES];
        reply[4..6].copy_from_slice(&RTM_NEWLINK.to_ne_bytes());
        // A name of five bytes, which is padded, and then 24 counters.
        for (kind, length, padded) in [(IFLA_IFNAME, 9, 8), (IFLA_STATS64, 196, 0)] {
            reply.extend([length, kind].map(u16::to_ne_bytes).as_flattened());
            reply.extend(vec![0; padded]);
        }
        reply.extend((0..24).flat_map(|place| (1_u64 << place).to_ne_bytes()));
        let status = DeviceStatus::parse(&reply).unwrap().unwrap();
        assert_eq!(status.dropped, 1 << 14 | 1 << 15);
    }

    #[test]
    fn the_kernel_knows_loopback_and_no_made_up_name() {
        assert!(DeviceStatus::query("lo").unwrap().unwrap().is_loopback());
        for name in ["no-such-name", "a-name-that-is-too-long"] {
            assert!(DeviceStatus::query(name).unwrap().is_none());
        }
    }
}
