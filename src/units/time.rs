//! Spans of time, and points in it.

use std::{fmt, ops, str::FromStr, time::Duration};

use serde::{Deserialize, Serialize};

use super::{UnitError, number};

const NANOS_PER_SECOND: f64 = 1e9;

/// A length of time, to the nanosecond. Parsed from `10ms`, `0.5s`, `5m` or `1h 30m`; serialised
/// in seconds.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(from = "f64", into = "f64")]
pub struct Span(u64);

impl Span {
    /// No time at all.
    pub const ZERO: Self = Self(0);

    /// The span of this many nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// The span of this many milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    /// The span of this many seconds.
    pub const fn from_secs(seconds: u64) -> Self {
        Self(seconds.saturating_mul(1_000_000_000))
    }

    /// The span in nanoseconds.
    pub const fn nanos(self) -> u64 {
        self.0
    }

    /// The span in seconds.
    pub fn seconds(self) -> f64 {
        self.0 as f64 / NANOS_PER_SECOND
    }
}

/// From seconds, to the nearest nanosecond; negative seconds give zero.
impl From<f64> for Span {
    fn from(seconds: f64) -> Self {
        Self((seconds * NANOS_PER_SECOND).round() as u64)
    }
}

impl From<Span> for f64 {
    fn from(span: Span) -> Self {
        span.seconds()
    }
}

impl From<Duration> for Span {
    fn from(duration: Duration) -> Self {
        Self(duration.as_nanos().try_into().unwrap_or(u64::MAX))
    }
}

impl From<Span> for Duration {
    fn from(span: Span) -> Self {
        Self::from_nanos(span.0)
    }
}

/// Saturating.
impl ops::Add for Span {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

/// Saturating.
impl ops::AddAssign for Span {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// Saturating.
impl ops::Mul<u64> for Span {
    type Output = Self;

    fn mul(self, times: u64) -> Self {
        Self(self.0.saturating_mul(times))
    }
}

impl FromStr for Span {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        const EXAMPLE: &str = "10ms, 30s or 5m";
        const CENTURY: Duration = Duration::from_secs(36_525 * 86_400);
        let too_long = UnitError::OutOfRange {
            range: "at most 100 years",
        };
        let (number, unit) = number::split(text, EXAMPLE)?;
        if unit.is_empty() {
            return Err(UnitError::NoUnit { example: EXAMPLE });
        }
        // Unicode has two letters for "micro". Lower case stops humantime reading "M" as a month.
        let spelled = unit.replace(['µ', 'μ'], "u").to_ascii_lowercase();
        let seconds = if spelled.contains(|c: char| c.is_ascii_digit()) {
            humantime::parse_duration(&format!("{number}{spelled}")).map(|sum| sum.as_secs_f64())
        } else {
            humantime::parse_duration(&format!("1{spelled}")).map(|one| one.as_secs_f64() * number)
        };
        match seconds {
            Ok(seconds) if seconds <= CENTURY.as_secs_f64() => Ok(seconds.into()),
            Ok(_) | Err(humantime::DurationError::NumberOverflow) => Err(too_long),
            Err(_) => Err(UnitError::UnknownUnit {
                unit: unit.to_owned(),
                example: EXAMPLE,
            }),
        }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHORT: [(&str, f64); 4] = [("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0)];
        const LONG: [(f64, &str, f64); 4] = [
            (730.0 * 86_400.0, "years", 365.25 * 86_400.0),
            (2.0 * 86_400.0, "days", 86_400.0),
            (3600.0, "h", 3600.0),
            (120.0, "min", 60.0),
        ];
        let seconds = self.seconds();
        f.pad(&match LONG.iter().find(|(from, ..)| seconds >= *from) {
            Some((_, name, size)) => format!("{} {name}", number::rounded(seconds / size)),
            None if self.0 == 0 => "0 s".to_owned(),
            None => number::scaled(seconds, &SHORT),
        })
    }
}

/// A point in time: nanoseconds since 1970, which reach from 1677 to 2262.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub(crate) struct Timestamp(i64);

impl Timestamp {
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn nanos(self) -> i64 {
        self.0
    }

    /// Seconds since 1970.
    pub fn seconds(self) -> f64 {
        (self.0 / 1_000_000_000) as f64 + (self.0 % 1_000_000_000) as f64 / NANOS_PER_SECOND
    }

    /// Whether this is a calendar time. One before 1980 is relative to a capture's start or a boot.
    pub fn is_dated(self) -> bool {
        self.0 >= 315_532_800 * 1_000_000_000
    }

    /// The time from `earlier` to this one; zero if `earlier` is in fact later.
    pub fn since(self, earlier: Self) -> Span {
        Span(self.0.max(earlier.0).abs_diff(earlier.0))
    }
}

/// Saturating.
impl ops::Add<Span> for Timestamp {
    type Output = Self;

    fn add(self, span: Span) -> Self {
        Self(self.0.saturating_add_unsigned(span.0))
    }
}

/// Saturating.
impl ops::Sub<Span> for Timestamp {
    type Output = Self;

    fn sub(self, span: Span) -> Self {
        Self(self.0.saturating_sub_unsigned(span.0))
    }
}

impl From<std::time::SystemTime> for Timestamp {
    fn from(time: std::time::SystemTime) -> Self {
        match time.duration_since(std::time::UNIX_EPOCH) {
            Ok(after) => Self(0) + after.into(),
            Err(before) => Self(0) - before.duration().into(),
        }
    }
}

/// In UTC, to the second.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match jiff::Timestamp::from_second(self.0.div_euclid(1_000_000_000)) {
            Ok(time) => write!(f, "{} UTC", time.strftime("%Y-%m-%d %H:%M:%S")),
            Err(_) => write!(f, "{} s after 1970", self.seconds()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_read_in_every_usual_spelling() {
        for text in ["500us", "500µs", "500 μs", "0.5ms", "5e-4s", "500US"] {
            assert_eq!(text.parse(), Ok(Span(500_000)), "{text}");
        }
        for text in ["90m", "1h 30m", "1.5h", "90 min", "90M", "5400 seconds"] {
            assert_eq!(text.parse(), Ok(Span::from_secs(5400)), "{text}");
        }
        for text in ["10", "-1s", "1 fortnight", "1e30s", ""] {
            assert!(text.parse::<Span>().is_err(), "{text}");
        }
    }

    #[test]
    fn spans_print_in_the_nearest_unit() {
        let printed =
            [0.0, 1e-5, 0.01, 49.41, 300.0, 3600.0, 1.42e8].map(|s| Span::from(s).to_string());
        assert_eq!(
            printed,
            [
                "0 s",
                "10 µs",
                "10 ms",
                "49.4 s",
                "5 min",
                "1 h",
                "4.5 years"
            ]
        );
    }

    #[test]
    fn differences_of_times_never_wrap() {
        let (first, last) = (Timestamp(i64::MIN), Timestamp(i64::MAX));
        assert_eq!(last.since(first), Span(u64::MAX));
        assert_eq!(first.since(last), Span::ZERO);
        assert_eq!(last + Span(1), last);
    }
}
