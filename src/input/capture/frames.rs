//! Turns the frames of a capture file into packets, each by its link type.

use std::collections::HashMap;

use super::{
    filter::BpfFilter,
    link::{LinkHeader, LinkType},
};
use crate::{
    input::{Packet, error::InputFault},
    units::{Timestamp, grouped},
};

pub struct FrameDecoder {
    filter: Option<String>,
    links: Vec<LinkTypeState>,
    ids: HashMap<LinkType, LinkTypeId>,
    /// Frames that did not pass the filter.
    refused: u64,
}

/// A link type that [`FrameDecoder`] is ready for.
#[derive(Clone, Copy)]
pub struct LinkTypeId(usize);

struct LinkTypeState {
    link_type: LinkType,
    link: LinkHeader,
    filter: Option<BpfFilter>,
    frames: u64,
}

impl FrameDecoder {
    pub fn new(filter: Option<&str>) -> Self {
        Self {
            filter: filter.map(str::to_owned),
            links: Vec::new(),
            ids: HashMap::new(),
            refused: 0,
        }
    }

    /// Fails if the filter has no meaning on this link type.
    pub fn link(&mut self, link_type: LinkType) -> Result<LinkTypeId, InputFault> {
        if let Some(&id) = self.ids.get(&link_type) {
            return Ok(id);
        }
        let id = LinkTypeId(self.links.len());
        let filter = self.filter.as_deref();
        self.links.push(LinkTypeState {
            link_type,
            link: link_type.into(),
            filter: filter
                .map(|text| BpfFilter::compile(text, link_type))
                .transpose()?,
            frames: 0,
        });
        self.ids.insert(link_type, id);
        Ok(id)
    }

    /// Adds to `batch`, if it passes the filter, a frame that had `length` bytes on the wire.
    #[inline]
    pub fn add(
        &mut self,
        link: LinkTypeId,
        time: Option<Timestamp>,
        length: u32,
        frame: &[u8],
        batch: &mut Vec<Packet>,
    ) {
        let state = &mut self.links[link.0];
        state.frames += 1;
        if let Some(filter) = &mut state.filter
            && !filter.accepts(frame, length)
        {
            self.refused += 1;
            return;
        }
        // Decoding in place saves copying the packet.
        let packet = batch.push_mut(Packet {
            direction: None,
            time,
            bytes: length.into(),
            vlan: None,
            ip: None,
        });
        state.link.decode(frame, packet);
    }

    /// The frames seen, whether or not they passed the filter.
    pub fn count(&self) -> u64 {
        self.links.iter().map(|state| state.frames).sum()
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let opaque = |state: &&LinkTypeState| state.link == LinkHeader::Opaque && state.frames > 0;
        let none_pass = (self.refused > 0 && self.refused == self.count()).then(|| {
            format!(
                "the filter matches none of its {} packets; behind a VLAN tag it takes `X or (vlan and X)`",
                grouped(self.refused)
            )
        });
        let undecoded = self.links.iter().filter(opaque).map(|state| {
            format!(
                "link type {} is not decoded: its {} packets count in full, but without \
                 protocols or flows",
                state.link_type,
                grouped(state.frames),
            )
        });
        undecoded.chain(none_pass)
    }
}
