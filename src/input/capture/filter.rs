//! BPF filters on frames from files, compiled and run by libpcap.

use super::link::{LOOPBACK_HEADER, LinkHeader, LinkType};
use crate::input::error::InputFault;

/// The opcodes `ld #len` and `ldx #len`, in decimal as libpcap lists them.
const LOAD_LENGTH: [&str; 2] = ["128 ", "129 "];

pub struct BpfFilter {
    program: pcap::BpfProgram,
    /// Bytes of link header that the program is not shown.
    hidden: usize,
    /// Zeros in which to lay a frame, for a program that asks for the length: the pcap crate gives
    /// it that of the slice, where `greater 1000` means that on the wire.
    padding: Option<Vec<u8>>,
}

impl BpfFilter {
    pub fn compile(text: &str, link_type: LinkType) -> Result<Self, InputFault> {
        let (compiled_for, hidden) = match link_type.into() {
            // The header's numbers for IPv6 are those of the capturing system, and libpcap would
            // look for this one's.
            LinkHeader::Loopback => (LinkType::RAW, LOOPBACK_HEADER),
            _ => (link_type, 0),
        };
        let program = pcap::Capture::dead(compiled_for.into())
            .and_then(|capture| capture.compile(text, true))
            .map_err(|error| InputFault::Filter {
                filter: text.to_owned(),
                link: link_type.to_string(),
                cause: match error {
                    pcap::Error::PcapError(cause) => cause,
                    other => other.to_string(),
                },
            })?;
        let reads_length = program.get_instructions().iter().any(|instruction| {
            let listed = instruction.to_string();
            LOAD_LENGTH.iter().any(|code| listed.starts_with(code))
        });
        Ok(Self {
            program,
            hidden,
            padding: reads_length.then(Vec::new),
        })
    }

    /// Whether to keep a frame that had `length` bytes on the wire.
    pub fn accepts(&mut self, frame: &[u8], length: u32) -> bool {
        let frame = frame.get(self.hidden..).unwrap_or_default();
        let length = length as usize;
        match &mut self.padding {
            Some(padding) if frame.len() < length => {
                padding.resize(padding.len().max(length), 0);
                padding[..frame.len()].copy_from_slice(frame);
                let accepted = self.program.filter(&padding[..length]);
                padding[..frame.len()].fill(0);
                accepted
            }
            _ => self.program.filter(frame),
        }
    }
}
