//! The bounds on parameters, and the error for passing one.

use std::{fmt::Display, ops::RangeInclusive};

use crate::units::Span;

/// Generators keep time as `f64` nanoseconds, which are too coarse after a year.
pub const MAX_DURATION: Span = Span::from_secs(365 * 86_400);

/// Flows open at once; each holds about 200 bytes.
pub const MAX_FLOWS: u32 = 1_000_000;

/// Ethernet's shortest frame without its checksum, which holds any of our headers.
pub const MIN_PACKET: u16 = 60;

/// A parameter that is out of range, or conflicts with another.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{parameter}: must be {must_be}")]
pub struct InvalidParameter {
    /// As the command line spells it, without the dashes.
    pub parameter: &'static str,
    pub must_be: String,
}

pub fn require(
    holds: bool,
    parameter: &'static str,
    must_be: impl Display,
) -> Result<(), InvalidParameter> {
    holds.then_some(()).ok_or_else(|| InvalidParameter {
        parameter,
        must_be: must_be.to_string(),
    })
}

pub fn within<T: PartialOrd + Display>(
    parameter: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), InvalidParameter> {
    let must_be = format_args!("from {} to {}", range.start(), range.end());
    require(range.contains(&value), parameter, must_be)
}

/// A pcap's times are in microseconds, so nothing shorter would show.
pub fn span(parameter: &'static str, span: Span) -> Result<(), InvalidParameter> {
    within(parameter, span, Span::from_nanos(1000)..=MAX_DURATION)
}
