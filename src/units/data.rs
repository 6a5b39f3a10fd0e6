//! Amounts of data, and amounts per second.

use std::{fmt, ops, str::FromStr};

use serde::{Deserialize, Serialize};

use super::{Span, UnitError, number};

/// The largest size or rate accepted, in bytes. Squares and sums of it stay far from overflow.
const MAX_BYTES: f64 = 1e18;

/// A rate of traffic. Parsed from `100Mbit`, `100Mbit/s`, `100Mb/s`, `100Mbps` or `12.5MB/s`;
/// printed in bit/s; serialised in bytes per second.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Rate(f64);

impl Rate {
    /// The rate of this many bytes a second.
    pub const fn from_bytes_per_second(bytes: f64) -> Self {
        Self(bytes)
    }

    /// The rate in bytes a second.
    pub const fn bytes_per_second(self) -> f64 {
        self.0
    }

    pub(crate) fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    pub(crate) fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    /// The bytes sent at this rate in `span`.
    pub(crate) fn per(self, span: Span) -> f64 {
        self.0 * span.seconds()
    }

    pub(crate) const ZERO: Self = Self(0.0);

    /// The rate of `bytes` in `span`; zero in no time.
    pub(crate) fn of(bytes: f64, span: Span) -> Self {
        Self(if span == Span::ZERO {
            0.0
        } else {
            bytes / span.seconds()
        })
    }

    pub(crate) fn total_cmp(self, other: Self) -> std::cmp::Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl ops::AddAssign for Rate {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl std::iter::Sum for Rate {
    fn sum<I: Iterator<Item = Self>>(rates: I) -> Self {
        rates.fold(Self::ZERO, ops::Add::add)
    }
}

/// Sums, differences, multiples and ratios, which rates and sizes have alike.
macro_rules! arithmetic {
    ($($unit:ty),*) => {$(
        impl ops::Add for $unit {
            type Output = Self;

            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl ops::Sub for $unit {
            type Output = Self;

            fn sub(self, other: Self) -> Self {
                Self(self.0 - other.0)
            }
        }

        impl ops::Mul<f64> for $unit {
            type Output = Self;

            fn mul(self, factor: f64) -> Self {
                Self(self.0 * factor)
            }
        }

        impl ops::Div for $unit {
            type Output = f64;

            fn div(self, other: Self) -> f64 {
                self.0 / other.0
            }
        }
    )*};
}

arithmetic!(Rate, Size);

impl FromStr for Rate {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        const EXAMPLE: &str = "100Mbit";
        let (number, unit) = number::split(text, EXAMPLE)?;
        let per_second = ["/sec", "/s", "/S", "ps"]
            .iter()
            .find_map(|suffix| unit.strip_suffix(suffix));
        let amount = per_second
            .filter(|amount| !amount.is_empty())
            .unwrap_or(unit);
        // "100MB" is written for both megabits and megabytes, so only "bit" may omit "/s".
        let ambiguous =
            per_second.is_none() && amount.ends_with(['b', 'B']) || unit.ends_with("BPS");
        if ambiguous {
            return Err(UnitError::Ambiguous {
                unit: unit.to_owned(),
                example: "100Mbit or 100MB/s",
            });
        }
        bytes(number, amount, EXAMPLE).map(Self)
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNITS: [(&str, f64); 5] = [
            ("bit/s", 1.0),
            ("kbit/s", 1e3),
            ("Mbit/s", 1e6),
            ("Gbit/s", 1e9),
            ("Tbit/s", 1e12),
        ];
        f.pad(&number::scaled(self.0 * 8.0, &UNITS))
    }
}

/// An amount of data. Parsed from `512KiB`, `1.5MB` or `12kbit`; printed and serialised in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Size(f64);

impl Size {
    /// The size of this many bytes.
    pub const fn from_bytes(bytes: f64) -> Self {
        Self(bytes)
    }

    /// The size in bytes.
    pub const fn bytes(self) -> f64 {
        self.0
    }
}

impl FromStr for Size {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        const EXAMPLE: &str = "512KiB";
        let (number, unit) = number::split(text, EXAMPLE)?;
        // `tc` reads "kb" as kilobytes, the standards as kilobits.
        if unit.ends_with('b') {
            return Err(UnitError::Ambiguous {
                unit: unit.to_owned(),
                example: "512KiB, 512kB or 512kbit",
            });
        }
        bytes(number, unit, EXAMPLE).map(Self)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNITS: [(&str, f64); 5] = [
            ("B", 1.0),
            ("kB", 1e3),
            ("MB", 1e6),
            ("GB", 1e9),
            ("TB", 1e12),
        ];
        f.pad(&number::scaled(self.0, &UNITS))
    }
}

/// `number` of `unit` in bytes, the unit being a decimal or binary prefix and bits or bytes.
fn bytes(number: f64, unit: &str, example: &'static str) -> Result<f64, UnitError> {
    if unit.is_empty() {
        return Err(UnitError::NoUnit { example });
    }
    let unknown = || UnitError::UnknownUnit {
        unit: unit.to_owned(),
        example,
    };
    let lower = unit.to_ascii_lowercase();
    let letter = if unit.ends_with('B') { 1.0 } else { 0.125 };
    let (prefix, base) = [
        ("bytes", 1.0),
        ("byte", 1.0),
        ("bits", 0.125),
        ("bit", 0.125),
        ("b", letter),
    ]
    .iter()
    .find_map(|&(name, base)| Some((lower.strip_suffix(name)?, base)))
    .ok_or_else(unknown)?;
    let (prefix, thousand) = match prefix.strip_suffix('i') {
        Some(binary) if !binary.is_empty() => (binary, 1024_f64),
        _ => (prefix, 1000.0),
    };
    let power = (0..)
        .zip(["", "k", "m", "g", "t"])
        .find(|(_, name)| *name == prefix)
        .ok_or_else(unknown)?
        .0;
    let bytes = number * base * thousand.powi(power);
    if bytes > MAX_BYTES {
        return Err(UnitError::OutOfRange {
            range: "at most 1e18 bytes, or bytes a second",
        });
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_read_in_every_usual_spelling() {
        for text in [
            "100Mbit",
            "100 Mbit/s",
            "100Mb/s",
            "100Mbps",
            "100mbit",
            "12.5MB/s",
            "0.1Gbit",
            "1e8bit",
        ] {
            assert_eq!(text.parse(), Ok(Rate(12.5e6)), "{text}");
        }
        assert_eq!("130B/s".parse(), Ok(Rate(130.0)));
        assert_eq!("1MiB/s".parse(), Ok(Rate(1_048_576.0)));
    }

    #[test]
    fn sizes_read_in_decimal_and_binary() {
        assert_eq!("512KiB".parse(), Ok(Size(524_288.0)));
        assert_eq!("1.5 MB".parse(), Ok(Size(1.5e6)));
        assert_eq!("8kbit".parse(), Ok(Size(1000.0)));
        assert_eq!("24 bytes".parse(), Ok(Size(24.0)));
    }

    #[test]
    fn errors_say_what_to_write() {
        let refusal = |text: &str| text.parse::<Rate>().unwrap_err().to_string();
        assert_eq!(refusal("100"), "give a unit, such as 100Mbit");
        assert!(refusal("100MB").contains("bits or bytes"));
        assert!(refusal("100M").contains("unknown unit \"M\""));
        assert!(refusal("1,5Mbit").contains("decimal point"));
        assert!(refusal("-1Mbit").contains("not negative"));
        assert!(refusal("NaNMbit").contains("not a number"));
        assert!(refusal("1e300Gbit").contains("at most"));
        assert!(
            "64kb"
                .parse::<Size>()
                .unwrap_err()
                .to_string()
                .contains("bits or bytes")
        );
    }

    #[test]
    fn rates_print_in_bits() {
        assert_eq!(Rate(15_014_637.0).to_string(), "120 Mbit/s");
        assert_eq!(Rate(124_999.0).to_string(), "1 Mbit/s");
        assert_eq!(Rate(0.0).to_string(), "0 bit/s");
    }
}
