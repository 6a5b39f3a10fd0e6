//! Format 2. Unlike format 1, it has findings and histories per direction, and identifies a class by
//! its rules.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::history::StoredHistory;

#[derive(Serialize, Deserialize)]
pub struct LinkV2 {
    pub saved_at_unix_nanos: i64,
    /// `None` for a replay.
    pub interface: Option<String>,
    pub promiscuous: bool,
    pub direction: DirectionSettingV2,
    pub filter: Option<String>,
    pub overhead_bytes: u64,
    pub inside: Vec<InsideAddressV2>,
    pub mirrored: bool,
    pub no_repair: bool,
    pub fixed_slot_seconds: Option<f64>,
    pub findings: Vec<FindingV2>,
    pub directions: Vec<HistoriesV2>,
}

/// An unrepaired finding.
#[derive(Serialize, Deserialize)]
pub struct FindingV2 {
    /// As in JSON. A kind that the reader does not know is left out.
    pub kind: String,
    pub text: String,
    /// Until its traffic has left the window.
    pub seconds_left: f64,
}

/// The value of the key `direction`.
#[derive(Serialize, Deserialize)]
pub enum DirectionSettingV2 {
    In,
    Out,
    Both,
    Each,
}

/// An entry of the key `inside`.
#[derive(Serialize, Deserialize)]
pub enum InsideAddressV2 {
    Mac([u8; 6]),
    Prefix(IpAddr, u8),
}

/// The histories of one direction.
#[derive(Serialize, Deserialize)]
pub struct HistoriesV2 {
    pub direction: DirectionV2,
    pub link: StoredHistory,
    pub classes: Vec<ClassV2>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum DirectionV2 {
    /// All the packets that the direction setting lets through, as one queue.
    Sum,
    In,
    Out,
}

/// The history of the packets that match any rule of `any_of` and none of `except`.
#[derive(Serialize, Deserialize)]
pub struct ClassV2 {
    pub any_of: Vec<RuleV2>,
    pub except: Vec<RuleV2>,
    pub history: StoredHistory,
}

#[derive(Default, Serialize, Deserialize)]
pub struct RuleV2 {
    pub dscp: Vec<u8>,
    pub vlans: Vec<u16>,
    pub protocols: Vec<u8>,
    /// The first and last port of each range.
    pub ports: Vec<(u16, u16)>,
    /// Address and prefix length.
    pub networks: Vec<(IpAddr, u8)>,
}
