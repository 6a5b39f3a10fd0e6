//! Bursts and the busiest period, placed on a timeline of measured time.

use crate::{
    export::{
        Report,
        html::chart::{Chart, SeriesStyle},
    },
    measure::TrafficHistory,
    units::Timestamp,
};

/// More would crowd the legend; the table under the chart has the rest.
const MAX_MARKS: usize = 5;

/// The worst bursts of the direction that is drawn, numbered as in the report.
pub fn bursts(chart: &mut Chart, report: &Report) -> Option<()> {
    let (link, until) = (&report.link, report.measured_until?);
    let placed = report.bursts.iter().zip(1..).filter_map(|(burst, number)| {
        let is_drawn = burst.direction.is_none() || burst.direction == link.summary.direction;
        let at = measured_before(&link.history, until, burst.start).filter(|_| is_drawn)?;
        let label = match burst.sender {
            Some(sender) => format!("from {}", sender.address),
            None => format!("{} at {}", burst.length, burst.peak_bytes_per_second),
        };
        Some((number, label, at))
    });
    for (number, label, at) in placed.take(MAX_MARKS) {
        chart.mark(number, &label, at);
    }
    Some(())
}

/// Shades the busiest period up to `top`, if it needs much more than the whole.
pub fn busiest(chart: &mut Chart, report: &Report, top: f64) -> Option<()> {
    let period = Some((*report.busiest)?.period).filter(|period| period.stands_out)?;
    let (history, until) = (&report.link.history, report.measured_until?);
    let [start, end] = [period.start, period.end].map(|it| measured_before(history, until, it));
    let label = format!("busiest period: needs {}", period.required);
    chart.area(
        SeriesStyle::Period,
        &label,
        vec![(start?, top), (end?, top)],
    );
    Some(())
}

/// The seconds that were measured before `time` in a history that ends at `until`, breaks left
/// out. `None` if the history begins later.
fn measured_before(history: &TrafficHistory, until: Timestamp, time: Timestamp) -> Option<f64> {
    let (mut start, mut before) = (until, history.length().seconds());
    for block in history.blocks.iter().rev() {
        let length = (history.slot * block.digest.slots).seconds();
        (start, before) = (start - block.elapsed, before - length);
        if start <= time {
            return Some(before + time.since(start).seconds().min(length));
        }
    }
    None
}
