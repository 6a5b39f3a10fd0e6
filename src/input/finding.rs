//! What is wrong with the evidence, and whether ebbd made it good.

use std::str::FromStr;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// One flaw of the input.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Finding {
    /// What the flaw is.
    pub kind: FindingKind,
    /// What was seen and, unless it was repaired, what would settle it.
    pub text: String,
    /// If not, it rules out the verdict that it could have faked.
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
    ValueEnum,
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

impl FindingKind {
    /// As a JSON value and a label value.
    pub fn key(self) -> &'static str {
        match self {
            Self::Duplicates => "duplicates",
            Self::BothDirections => "both_directions",
            Self::Mirrored => "mirrored",
            Self::Offload => "offload",
            Self::StrayTime => "stray_time",
            Self::ClockStep => "clock_step",
            Self::EmptyFile => "empty_file",
            Self::Unsorted => "unsorted",
            Self::CounterWrap => "counter_wrap",
            Self::CounterReset => "counter_reset",
            Self::CaptureLoss => "capture_loss",
            Self::Gap => "gap",
            Self::CoarseClock => "coarse_clock",
            Self::BehindQueue => "behind_queue",
            Self::TooCoarse => "too_coarse",
            Self::Elastic => "elastic",
        }
    }
}

impl FromStr for FindingKind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        ValueEnum::from_str(text, false).map_err(|_| {
            let kinds = Self::value_variants().iter().map(|kind| kind.key());
            format!("give one of {}", Vec::from_iter(kinds).join(", "))
        })
    }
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
