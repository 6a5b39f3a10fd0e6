//! The average rate by weekday and hour, and the busy hour.

use jiff::tz::TimeZone;
use serde::Serialize;

use super::{PlanDate, WEEK, weeks::middle};
use crate::{
    input::Interval,
    units::{Rate, Span},
};

pub const WEEKDAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];

/// Enough weeks to even out one odd day, and few enough to show today's pattern.
const PATTERN_WEEKS: u64 = 8;

/// An hour, with room for a late poll. A longer interval belongs to no one hour.
const MAX_LENGTH: Span = Span::from_secs(5400);

/// A row for each weekday from Monday, of the average rate in each hour.
#[derive(Clone, Debug, Serialize)]
pub struct WeeklyPattern(pub Box<[[Option<Rate>; 24]; 7]>);

/// The hour of the day with the highest average, and the weekday on which that hour is busiest.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct BusyHour {
    /// From 0 to 23: the hour at which it starts.
    pub hour: usize,
    pub weekday: &'static str,
    /// The average in that hour on that weekday.
    #[serde(rename = "mean_bytes_per_second")]
    pub mean: Rate,
}

impl WeeklyPattern {
    /// `None` if the times are not dates, or the intervals are longer than an hour.
    pub fn of(intervals: &[Interval], zone: &TimeZone) -> Option<Self> {
        let end = Some(intervals.last()?.end()).filter(|end| end.is_dated())?;
        let recent =
            (intervals.iter().rev()).take_while(|one| end.since(one.start) <= WEEK * PATTERN_WEEKS);
        let mut sums = [[(0.0, Span::ZERO); 24]; 7];
        for interval in recent.filter(|interval| interval.length <= MAX_LENGTH) {
            let time = PlanDate(middle(interval)).in_zone(zone);
            let day = &mut sums[time.weekday().to_monday_zero_offset() as usize];
            let (bytes, length) = &mut day[time.hour() as usize];
            *bytes += interval.bytes;
            *length += interval.length;
        }
        let mean = |(bytes, length): (f64, Span)| {
            (length > Span::ZERO).then(|| Rate::from_bytes_per_second(bytes / length.seconds()))
        };
        let rows = sums.map(|day| day.map(mean));
        (rows.iter().flatten().any(Option::is_some)).then(|| Self(Box::new(rows)))
    }

    pub fn busy_hour(&self) -> Option<BusyHour> {
        let cells = |hour: usize| {
            let days = WEEKDAYS.into_iter().zip(self.0.iter());
            days.filter_map(move |(weekday, day)| {
                Some(BusyHour {
                    hour,
                    weekday,
                    mean: day[hour]?,
                })
            })
        };
        let average = |hour: &usize| {
            let sum: f64 = cells(*hour).map(|cell| cell.mean.bytes_per_second()).sum();
            sum / cells(*hour).count().max(1) as f64
        };
        let hour = (0..24).max_by(|a, b| average(a).total_cmp(&average(b)))?;
        cells(hour).reduce(|best, cell| if cell.mean > best.mean { cell } else { best })
    }
}
