//! How an interface is captured on.

use std::str::FromStr;

use crate::units::Size;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LiveOptions {
    pub direction: DirectionChoice,
    pub promiscuous: bool,
    /// The kernel's room for packets that have yet to be read.
    pub buffer: Size,
}

/// As seen from this machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DirectionChoice {
    In,
    Out,
    Both,
}

/// These err towards seeing too much, since a link that is seen in part looks healthier than it
/// is. The buffer holds 60,000 packets.
impl Default for LiveOptions {
    fn default() -> Self {
        Self {
            direction: DirectionChoice::Both,
            promiscuous: true,
            buffer: Size::from_bytes(16.0 * 1024.0 * 1024.0),
        }
    }
}

impl DirectionChoice {
    pub fn name(self) -> &'static str {
        match self {
            Self::In => "in",
            Self::Out => "out",
            Self::Both => "both",
        }
    }
}

impl FromStr for DirectionChoice {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "in" => Ok(Self::In),
            "out" => Ok(Self::Out),
            "both" | "inout" => Ok(Self::Both),
            _ => Err("give in, out or both"),
        }
    }
}
