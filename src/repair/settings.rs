//! What the stages are told, and the wording that their findings share.

use super::InsideAddress;
use crate::{
    input::{Finding, FindingKind, MirrorChoice},
    units::{Probability, Rate, Span, grouped},
};

/// The user's choices.
#[derive(Clone, Debug, PartialEq)]
pub struct RepairOptions {
    /// If not, flaws are only reported. Directions are labelled either way.
    pub mends: bool,
    /// Whether VXLAN, Geneve and Ethernet in GRE come from a remote mirror.
    pub mirrored: bool,
    pub inside: Vec<InsideAddress>,
    /// A live capture finds steps of the clock by itself, against the steady clock.
    pub is_live: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RepairSettings {
    pub options: RepairOptions,
    /// How far out of order packets may be.
    pub lateness: Span,
    /// A longer gap between packets is a break in the measurement, not silence.
    pub break_after: Span,
    /// How long the first packets may be held, if somebody is waiting for them.
    pub max_delay: Option<Span>,
    /// Bytes that the meter adds to every packet.
    pub overhead: u64,
    /// Whether frames that all came in may be split by their addresses, as on a mirror port.
    pub splits_incoming: bool,
}

/// What decides whether a flaw matters. It may change while packets flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FindingLimits {
    /// The share of time that the queue may be over its limit.
    pub target: f64,
    /// The time that a queue at its limit takes to drain.
    pub drain_time: Span,
    pub capacity: Option<Rate>,
    /// How long the traffic behind a finding stays in the forecast; `None` for ever.
    pub memory: Option<Span>,
}

impl Default for RepairOptions {
    fn default() -> Self {
        Self {
            mends: true,
            mirrored: false,
            inside: Vec::new(),
            is_live: false,
        }
    }
}

impl Default for FindingLimits {
    fn default() -> Self {
        Self {
            target: 1e-3,
            drain_time: Span::from_millis(10),
            capacity: None,
            memory: None,
        }
    }
}

impl RepairOptions {
    pub fn mirror_choice(&self) -> MirrorChoice {
        MirrorChoice {
            tunnels: self.mirrored,
            keep_wrapper: !self.mends,
        }
    }
}

/// The finding of a flaw that was `seen`, and that gets the `remedy` unless repairs are off.
pub(super) fn repairable(kind: FindingKind, mends: bool, seen: &str, remedy: &str) -> Finding {
    match mends {
        true => Finding::repaired(kind, format!("{seen}; {remedy}")),
        false => Finding::unrepaired(kind, format!("{seen}; leave out --no-repair to mend that")),
    }
}

/// `1,200 of 2,400 packets (50%)`.
pub(super) fn share_of(part: u64, whole: u64) -> String {
    let share = Probability::describe(part as f64 / whole.max(part).max(1) as f64);
    format!("{} of {} packets ({share})", grouped(part), grouped(whole))
}
