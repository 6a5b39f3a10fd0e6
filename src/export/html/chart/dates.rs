//! The ticks of an axis of dates, in Unix seconds and UTC.

use std::ops::Range;

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

const DAY: f64 = 86_400.0;

/// More labels would touch on a phone.
const MAX_TICKS: usize = 6;

/// Mondays over some weeks, and otherwise the firsts of every few months.
pub fn ticks(range: &Range<f64>) -> Vec<f64> {
    let days = (range.start / DAY).ceil() as i64..=(range.end / DAY).floor() as i64;
    let every = |is_tick: &dyn Fn(DateTime) -> bool| -> Vec<_> {
        let midnights = days.clone().map(|day| day as f64 * DAY);
        midnights.filter(|&time| is_tick(date(time))).collect()
    };
    let mondays = every(&|date| date.weekday().to_monday_zero_offset() == 0);
    let months = [1, 2, 3, 6, 12, 24].into_iter().map(|stride| {
        every(&|date| {
            date.day() == 1
                && (12 * i32::from(date.year()) + i32::from(date.month()) - 1) % stride == 0
        })
    });
    let mut choices = [mondays.clone(), mondays.into_iter().step_by(2).collect()]
        .into_iter()
        .chain(months);
    choices
        .find(|ticks| ticks.len() <= MAX_TICKS)
        .unwrap_or_default()
}

/// The first of a month is shown with its year.
pub fn label(seconds: f64) -> String {
    let date = date(seconds);
    date.strftime(if date.day() == 1 { "%b %Y" } else { "%-d %b" })
        .to_string()
}

fn date(seconds: f64) -> DateTime {
    TimeZone::UTC.to_datetime(Timestamp::from_second(seconds as i64).unwrap_or_default())
}
