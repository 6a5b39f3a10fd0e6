//! Rates, sizes, spans of time and probabilities: parsed from text with a unit, and printed to
//! three significant digits.
//!
//! ```
//! use ebbd::units::Rate;
//!
//! let rate: Rate = "100Mbit".parse()?;
//! assert_eq!(rate.bytes_per_second(), 12_500_000.0);
//! assert_eq!(rate.to_string(), "100 Mbit/s");
//! assert!("100".parse::<Rate>().is_err());
//! # Ok::<(), ebbd::units::UnitError>(())
//! ```

mod data;
mod number;
mod probability;
mod time;

pub use data::{Rate, Size};
pub(crate) use number::{grouped, rounded};
pub use probability::Probability;
pub use time::Span;
pub(crate) use time::Timestamp;

/// Why a quantity could not be read. The message says what to write instead.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UnitError {
    /// A bare number.
    #[error("give a unit, such as {example}")]
    #[non_exhaustive]
    NoUnit {
        /// A value that would be accepted.
        example: &'static str,
    },
    /// A unit that is not one of this quantity's.
    #[error("unknown unit {unit:?}; write it like {example}")]
    #[non_exhaustive]
    UnknownUnit {
        /// The unit as given.
        unit: String,
        /// A value that would be accepted.
        example: &'static str,
    },
    /// A unit that may mean bits or bytes.
    #[error("{unit:?} could mean bits or bytes; write it like {example}")]
    #[non_exhaustive]
    Ambiguous {
        /// The unit as given.
        unit: String,
        /// Values that would be accepted.
        example: &'static str,
    },
    /// Text that does not start with a number.
    #[error("not a number; write it like {example}")]
    #[non_exhaustive]
    NotANumber {
        /// A value that would be accepted.
        example: &'static str,
    },
    /// A comma, which is a decimal mark to some and a thousands mark to others.
    #[error("write numbers with a decimal point and no comma, such as 1.5")]
    Comma,
    /// A number outside the quantity's range.
    #[error("must be {range}")]
    #[non_exhaustive]
    OutOfRange {
        /// The range, in words.
        range: &'static str,
    },
}
