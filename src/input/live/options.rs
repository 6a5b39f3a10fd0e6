//! How an interface is captured on.

use crate::{input::DirectionChoice, units::Size};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LiveOptions {
    pub direction: DirectionChoice,
    pub promiscuous: bool,
    /// The kernel's room for packets that have yet to be read.
    pub buffer: Size,
}

/// These err towards seeing too much, since a link that is seen in part looks healthier than it
/// is. The buffer holds 60,000 packets.
impl Default for LiveOptions {
    fn default() -> Self {
        Self {
            direction: DirectionChoice::Each,
            promiscuous: true,
            buffer: Size::from_bytes(16.0 * 1024.0 * 1024.0),
        }
    }
}
