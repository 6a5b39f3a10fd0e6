//! The values of keys that no other module has a type for.

use std::{net::SocketAddr, path::PathBuf, str::FromStr};

/// More than the largest firewalls hold. A table of this size takes some gigabytes.
const MAX_FLOWS: u32 = 100_000_000;

/// Where a link's packets come from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PacketOrigin {
    Interface(String),
    Replay(Vec<PathBuf>),
}

impl PacketOrigin {
    pub fn has_pipe(&self) -> bool {
        matches!(self, Self::Replay(files) if files.iter().any(|file| crate::input::is_pipe(file)))
    }

    /// Whether it is regular files alone, which can be read again and never keep a reader waiting.
    pub fn is_on_disk(&self) -> bool {
        matches!(self, Self::Replay(files) if files.iter().all(|file| file.is_file()))
    }
}

/// How fast a replay runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReplaySpeed {
    /// This many seconds of the capture in each real one.
    Times(f64),
    Max,
}

pub fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    text.parse().or(Err(
        "give an IP address and a port, such as 127.0.0.1:19473, or 0.0.0.0:19473 for every interface",
    ))
}

impl FromStr for ReplaySpeed {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim_end_matches('x').parse() {
            Ok(times) if (1e-3..=1e9).contains(&times) => Ok(Self::Times(times)),
            _ if text.eq_ignore_ascii_case("max") => Ok(Self::Max),
            _ => Err("give a number from 0.001 up, such as 10 for ten times as fast, or max"),
        }
    }
}

/// A number of flows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowCountSetting(pub(super) u32);

impl FromStr for FlowCountSetting {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().replace('_', "").parse() {
            Ok(flows @ 1..=MAX_FLOWS) => Ok(Self(flows)),
            _ => Err("give a whole number of flows from 1 to 100 million, such as 65536"),
        }
    }
}
