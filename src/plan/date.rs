//! Dates in a plan.

use std::fmt;

use jiff::{civil::DateTime, tz::TimeZone};
use serde::{Serialize, Serializer};

use crate::units::Timestamp;

/// A time that is serialised as whole Unix seconds, and printed as its date in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PlanDate(pub Timestamp);

impl PlanDate {
    pub fn in_zone(self, zone: &TimeZone) -> DateTime {
        // jiff's range, years −9999 to 9999, holds every `Timestamp`.
        zone.to_datetime(jiff::Timestamp::from_second(self.unix_seconds()).unwrap_or_default())
    }

    fn unix_seconds(self) -> i64 {
        self.0.nanos().div_euclid(1_000_000_000)
    }
}

impl Serialize for PlanDate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_i64(self.unix_seconds())
    }
}

impl fmt::Display for PlanDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.in_zone(&TimeZone::UTC).date().fmt(f)
    }
}
