//! Probabilities, such as the share of time that a queue may be over its limit.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use super::{UnitError, number};

/// A probability strictly between 0 and 1. Parsed from `1e-3`, `0.001` or `0.1%`.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Probability(f64);

impl Probability {
    /// One in a thousand.
    pub(crate) const PER_MILLE: Self = Self(1e-3);

    /// The probability as a number.
    pub const fn get(self) -> f64 {
        self.0
    }

    /// γ = −ln ε.
    pub(crate) fn exponent(self) -> f64 {
        -self.0.ln()
    }

    /// Formats a share from 0 to 1: `0.1%`, or `1e-6` where a percentage would be all zeros.
    pub(crate) fn describe(share: f64) -> String {
        if share == 0.0 || share >= 0.9995e-4 {
            format!("{}%", number::rounded(share * 100.0))
        } else {
            number::rounded(share)
        }
    }
}

impl TryFrom<f64> for Probability {
    type Error = UnitError;

    fn try_from(value: f64) -> Result<Self, UnitError> {
        if value > 0.0 && value < 1.0 {
            Ok(Self(value))
        } else {
            Err(UnitError::OutOfRange {
                range: "above 0 and below 1, such as 1e-3 or 0.1%",
            })
        }
    }
}

impl From<Probability> for f64 {
    fn from(probability: Probability) -> Self {
        probability.0
    }
}

impl FromStr for Probability {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        const EXAMPLE: &str = "1e-3 or 0.1%";
        match number::split(text, EXAMPLE)? {
            (share, "") => share.try_into(),
            (percent, "%") => (percent / 100.0).try_into(),
            (_, unit) => Err(UnitError::UnknownUnit {
                unit: unit.to_owned(),
                example: EXAMPLE,
            }),
        }
    }
}

impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Self::describe(self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_numbers_and_percentages_inside_the_open_interval() {
        for text in ["1e-3", "0.001", "0.1%", "0.1 %"] {
            assert_eq!(text.parse(), Ok(Probability(1e-3)), "{text}");
        }
        for text in ["0", "1", "100%", "-0.1", "nan", "1 in 1000"] {
            assert!(text.parse::<Probability>().is_err(), "{text}");
        }
    }

    #[test]
    fn rare_shares_print_as_powers_of_ten() {
        assert_eq!(
            [1e-3, 1e-4, 1e-6].map(Probability::describe),
            ["0.1%", "0.01%", "1e-6"]
        );
    }
}
