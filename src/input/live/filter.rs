//! A filter on an interface, with the meaning that it has on a file.
//!
//! The kernel removes the outer VLAN tag of some frames and not of others, and libpcap's `vlan`
//! depends on what stands before it. So the kernel passes every frame that might match, and the
//! filter for files decides those that are tagged, or all if the expression asks for a VLAN or a
//! direction.

use super::{
    LiveError,
    device::{ANY, DeviceStatus},
};
use crate::input::{
    Direction,
    capture::{BpfFilter, LinkHeader, LinkType},
    error::InputFault,
};

/// The EtherTypes of VLAN tags.
const TAG_TYPES: [u16; 3] = [0x8100, 0x88a8, 0x9100];
/// In libpcap these move the offsets of all that follows them, across any `or`.
const SHIFTING_WORDS: [&str; 4] = ["pppoes", "mpls", "geneve", "vxlan"];

pub struct LiveFilter {
    /// `None` for an expression with `ifindex`, which only the kernel can answer.
    exact: Option<BpfFilter>,
    /// Where a frame's first EtherType is, if it has one.
    type_offset: Option<usize>,
    /// The expression for the kernel; `None` passes every frame.
    pub kernel_text: Option<String>,
}

impl LiveFilter {
    pub fn compile(text: &str, link_type: LinkType) -> Result<Self, LiveError> {
        let type_offset = match link_type.into() {
            LinkHeader::Ethernet => Some(12),
            LinkHeader::LinuxSll => Some(14),
            LinkHeader::LinuxSll2 => Some(0),
            _ => None,
        };
        let is_for_kernel = text.contains("ifindex");
        let compiled_for = if is_for_kernel {
            LinkType::LINUX_SLL2
        } else {
            link_type
        };
        let exact = BpfFilter::compile(text, compiled_for).map_err(|fault| LiveError::Filter {
            filter: text.to_owned(),
            cause: match fault {
                InputFault::Filter { cause, .. } => cause,
                other => other.to_string(),
            },
        })?;
        let tags = TAG_TYPES
            .map(|tag| format!("ether proto {tag}"))
            .join(" or ");
        let kernel_text = match type_offset {
            _ if is_for_kernel => Some(text.to_owned()),
            // A superset repeats the expression.
            _ if !exact.is_plain() && SHIFTING_WORDS.iter().any(|word| text.contains(word)) => None,
            Some(_) => exact.superset().map(|text| format!("{tags} or {text}")),
            None => exact.superset(),
        };
        Ok(Self {
            exact: (!is_for_kernel).then_some(exact),
            type_offset,
            kernel_text,
        })
    }

    /// Whether to keep a frame that the kernel has passed, and that had `length` bytes.
    #[inline]
    pub fn accepts(&mut self, frame: &[u8], length: u32, direction: Direction) -> bool {
        let ether_type = self
            .type_offset
            .and_then(|at| frame.get(at..)?.first_chunk());
        let is_tagged =
            ether_type.is_some_and(|bytes| TAG_TYPES.contains(&u16::from_be_bytes(*bytes)));
        match &mut self.exact {
            // It has compiled before, and the direction is known, so it cannot fail.
            Some(exact) if is_tagged || !exact.is_plain() => exact
                .accepts(frame, length, Some(direction))
                .unwrap_or(true),
            _ => true,
        }
    }
}

/// Whether capturing on `interface` would take this filter. It needs no privilege. For an interface
/// that is not there yet, or for a pipe, the filter must suit Ethernet or a cooked capture.
pub fn check_filter(text: &str, interface: Option<&str>) -> Result<(), LiveError> {
    let compile = |link_type| LiveFilter::compile(text, link_type).map(drop);
    match interface.and_then(|name| DeviceStatus::query(name).ok()?) {
        Some(device) => compile(device.link_type()),
        None if interface == Some(ANY) => compile(LinkType::LINUX_SLL),
        None => {
            compile(LinkType::ETHERNET).or_else(|error| compile(LinkType::LINUX_SLL).or(Err(error)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernel_passes_what_a_filter_inside_pppoe_matches() {
        // TCP in a PPPoE session, after the kernel has removed the tag.
        let frame = [
            &[0; 12][..],
            &[0x88, 0x64, 0x11, 0, 0, 1, 0, 42, 0, 0x21],
            &[0x45, 0, 0, 40, 0, 0, 0, 0, 64, 6],
            &[0; 30],
        ];
        for text in ["pppoes and tcp", "vlan 7 and pppoes and tcp"] {
            let filter = LiveFilter::compile(text, LinkType::ETHERNET).unwrap();
            let capture = pcap::Capture::dead(pcap::Linktype::ETHERNET).unwrap();
            let program = capture.compile(&filter.kernel_text.unwrap_or_default(), true);
            assert!(program.unwrap().filter(&frame.concat()), "{text}");
        }
    }

    #[test]
    fn a_filter_is_checked_for_the_link_type_of_its_interface() {
        for interface in [None, Some("lo"), Some("any"), Some("missing")] {
            for valid in ["udp or (vlan and udp)", "inbound and tcp", "ifindex 2"] {
                check_filter(valid, interface).unwrap();
            }
            let refusal = check_filter("udp prot 53", interface).unwrap_err();
            assert!(refusal.to_string().contains("pcap-filter"), "{refusal}");
            let by_address = check_filter("ether broadcast", interface);
            assert_eq!(by_address.is_ok(), interface != Some("any"));
        }
    }
}
