//! The 95th percentile as carriers bill it: of five-minute averages, the highest that is left once
//! the top 5% are dropped.

use jiff::{civil::Date, tz::TimeZone};
use serde::Serialize;

use super::{
    PlanDate,
    weeks::{RateDistribution, averaged, middle},
};
use crate::{
    input::Interval,
    units::{Rate, Span},
};

const BILLING_STEP: Span = Span::from_secs(300);
const BILLING_PERCENTILE: f64 = 95.0;

/// A year, and the month under way.
const MAX_MONTHS: usize = 13;

#[derive(Clone, Debug, Serialize)]
pub struct BilledMonth {
    /// Such as 2026-03.
    pub month: String,
    #[serde(rename = "percentile_95_bytes_per_second")]
    pub percentile_95: Rate,
    /// The share of the month that has data.
    pub known: f64,
}

/// The percentile of all the intervals, and of the last calendar months, oldest first.
pub fn percentiles(intervals: &[Interval], zone: &TimeZone) -> (Rate, Vec<BilledMonth>) {
    let samples = averaged(intervals, BILLING_STEP);
    let month_of = |sample: &Interval| -> Date {
        PlanDate(middle(sample))
            .in_zone(zone)
            .date()
            .first_of_month()
    };
    let (mut months, mut earlier) = (Vec::new(), &samples[..]);
    while let Some(last) = earlier.last()
        && last.start.is_dated()
        && months.len() < MAX_MONTHS
    {
        let month = month_of(last);
        let within;
        (earlier, within) = earlier.split_at(earlier.partition_point(|one| month_of(one) < month));
        let rates = RateDistribution::of(within);
        months.push(BilledMonth {
            month: month.strftime("%Y-%m").to_string(),
            percentile_95: rates.percentile(BILLING_PERCENTILE),
            known: (rates.time().seconds() / (86_400.0 * f64::from(month.days_in_month())))
                .min(1.0),
        });
    }
    months.reverse();
    (
        RateDistribution::of(&samples).percentile(BILLING_PERCENTILE),
        months,
    )
}
