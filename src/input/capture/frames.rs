//! Turns the frames of a capture file into packets, each by its link type.

use std::collections::HashMap;

use super::{
    ParseStop,
    filter::BpfFilter,
    link::{LinkHeader, LinkType},
    mirror::PacketDecoder,
};
use crate::{
    input::{Direction, InputOptions, MirrorChoice, Packet, error::InputFault},
    units::{Timestamp, grouped},
};

pub struct FrameDecoder {
    filter: Option<String>,
    mirrors: MirrorChoice,
    links: Vec<LinkTypeState>,
    ids: HashMap<LinkType, LinkTypeId>,
    /// Frames that did not pass the filter.
    refused: u64,
}

/// A frame, and what the file says about it.
pub struct CapturedFrame<'a> {
    pub link: LinkTypeId,
    pub interface: u16,
    pub time: Option<Timestamp>,
    pub direction: Option<Direction>,
    /// On the wire.
    pub length: u32,
    pub data: &'a [u8],
}

/// A link type that [`FrameDecoder`] is ready for.
#[derive(Clone, Copy)]
pub struct LinkTypeId(usize);

struct LinkTypeState {
    link_type: LinkType,
    decoder: PacketDecoder,
    filter: Option<BpfFilter>,
    frames: u64,
}

impl FrameDecoder {
    pub fn new(options: &InputOptions) -> Self {
        Self {
            filter: options.filter.clone(),
            mirrors: options.mirrors,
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
            decoder: PacketDecoder::new(link_type, self.mirrors),
            filter: filter
                .map(|text| BpfFilter::compile(text, link_type))
                .transpose()?,
            frames: 0,
        });
        self.ids.insert(link_type, id);
        Ok(id)
    }

    /// Adds a frame to `batch`, if it passes the filter.
    #[inline(always)]
    pub fn add(&mut self, frame: CapturedFrame, batch: &mut Vec<Packet>) -> Result<(), ParseStop> {
        let state = &mut self.links[frame.link.0];
        state.frames += 1;
        // Decoding in place saves copying the packet.
        let packet = batch.push_mut(Packet::default());
        packet.time = frame.time;
        packet.bytes = frame.length.into();
        packet.direction = frame.direction;
        packet.frame.interface = frame.interface;
        let inner = state.decoder.decode(frame.data, packet);
        if state.filter.is_some() && !self.passes(&frame, inner, packet.bytes as u32)? {
            self.refused += 1;
            batch.pop();
        }
        Ok(())
    }

    /// A mirrored frame has two sets of headers. As in Wireshark, `host X` asks that one of them has
    /// the host, and `not host X` that neither has.
    #[inline(never)]
    fn passes(
        &mut self,
        frame: &CapturedFrame,
        inner: Option<(LinkHeader, &[u8])>,
        inner_length: u32,
    ) -> Result<bool, InputFault> {
        let header = self.links[frame.link.0].decoder.link();
        let direction = header.direction(frame.data).or(frame.direction);
        let accepts = |state: &mut LinkTypeState, data: &[u8], length| {
            (state.filter.as_mut()).map_or(Ok(true), |it| it.accepts(data, length, direction))
        };
        let outer = accepts(&mut self.links[frame.link.0], frame.data, frame.length)?;
        let (link, data) = match inner {
            Some((LinkHeader::Ethernet, data)) => (self.link(LinkType(1))?, data),
            Some((LinkHeader::RawIp, data)) => (self.link(LinkType::RAW)?, data),
            _ => return Ok(outer),
        };
        let state = &mut self.links[link.0];
        // A filter that excludes something lets a frame of zeros through.
        match accepts(state, &[0; 128], 128)? == outer {
            true => accepts(state, data, inner_length),
            false => Ok(outer),
        }
    }

    /// The frames seen, whether or not they passed the filter.
    pub fn count(&self) -> u64 {
        self.links.iter().map(|state| state.frames).sum()
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let opaque =
            |state: &&LinkTypeState| state.decoder.link() == LinkHeader::Opaque && state.frames > 0;
        let none_pass = (self.refused > 0 && self.refused == self.count()).then(|| {
            format!(
                "the filter matches none of its {} packets",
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
