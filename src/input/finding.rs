//! What is wrong with the evidence, and whether ebbd made it good.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// One flaw of the input.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Finding {
    pub kind: FindingKind,
    /// What was seen and, unless it was repaired, what would settle it.
    pub text: String,
    pub repaired: bool,
}

/// The kinds of flaw. Each serialises as the name that `--accept` takes.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    ToSchema,
    clap::ValueEnum,
)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub enum FindingKind {
    Duplicates,
    BothDirections,
    Mirrored,
    Offload,
    StrayTime,
    ClockStep,
    EmptyFile,
    Unsorted,
    CounterWrap,
    CounterReset,
    CaptureLoss,
    Gap,
    CoarseClock,
    BehindQueue,
    TooCoarse,
    Elastic,
}

impl Finding {
    pub fn repaired(kind: FindingKind, text: String) -> Self {
        Self {
            kind,
            text,
            repaired: true,
        }
    }

    pub fn unrepaired(kind: FindingKind, text: String) -> Self {
        Self {
            kind,
            text,
            repaired: false,
        }
    }
}
