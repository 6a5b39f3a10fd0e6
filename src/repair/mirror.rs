//! Counts the frames of a remote mirror. The decoder has taken their wrappers off already, since
//! only it sees their bytes.

use super::settings::repairable;
use crate::{
    input::{Finding, FindingKind, MirrorFormat, Packet},
    units::grouped,
};

#[derive(Debug, Default)]
pub struct MirrorCounter {
    frames: u64,
    /// The last frame's.
    format: Option<MirrorFormat>,
}

impl MirrorCounter {
    /// Whether the packet is only a later piece of a frame that is counted already.
    #[inline]
    pub fn is_remainder(&mut self, packet: &Packet) -> bool {
        packet.frame.mirror.is_some_and(|mirror| {
            self.frames += u64::from(!mirror.is_remainder);
            self.format = Some(mirror.format);
            mirror.is_remainder
        })
    }

    pub fn finding(&self, mends: bool) -> Option<Finding> {
        let (frames, format) = (grouped(self.frames), self.format?.name());
        Some(repairable(
            FindingKind::Mirrored,
            mends,
            &format!("a remote mirror has wrapped {frames} frames in {format}"),
            "the inner frames are measured. To size the link that carries the mirror's traffic, give --no-repair",
        ))
    }
}
