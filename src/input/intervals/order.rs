//! Brings a series' samples into order of time: local clocks, disorder and repeated rows.

use jiff::{
    civil::Weekday,
    tz::{Offset, TimeZone},
};

use super::{series::RawSample, steps};
use crate::{
    input::{Finding, FindingKind, table::zone},
    units::{Span, Timestamp, grouped},
};

const HOUR: Span = Span::from_secs(3600);

/// Sorts `samples`. If their times are local, first converts them from `zone`, or without one
/// undoes any end of summer time that their order shows.
pub fn sort(
    samples: &mut [RawSample],
    is_local: bool,
    zone: Option<&TimeZone>,
    findings: &mut Vec<Finding>,
) {
    let back = (samples.windows(2))
        .filter(|pair| pair[1].time < pair[0].time)
        .count();
    let is_newest_first = 2 * back >= samples.len() && back > 0;
    if is_newest_first {
        samples.reverse();
    }
    match zone {
        _ if !is_local => {}
        Some(zone) => convert(samples, zone),
        None => findings.extend(undo_summer_time(samples)),
    }
    let how = if samples.is_sorted_by_key(|sample| sample.time) {
        is_newest_first.then_some("newest first")
    } else {
        samples.sort_by_key(|sample| sample.time);
        Some("out of order")
    };
    let text = |how| format!("the rows are {how}, and were sorted by time");
    findings.extend(how.map(|how| Finding::repaired(FindingKind::Unsorted, text(how))));
}

/// The median time from one row to the next.
fn usual_step(samples: &[RawSample]) -> Span {
    let mut steps = steps::between(samples);
    steps.retain(|step| *step > Span::ZERO);
    steps::median(&steps)
}

/// In the hour that comes twice, a time that has already been passed is the later of the two.
fn convert(samples: &mut [RawSample], zone: &TimeZone) {
    let tolerance = usual_step(samples).nanos() as i64 / 2;
    let mut passed = i64::MIN;
    for sample in samples {
        let local = sample.time.nanos();
        let [earlier, later] = zone::instants(zone, local);
        let is_again =
            local <= passed.saturating_add(tolerance) && passed.abs_diff(local) <= 2 * HOUR.nanos();
        sample.time = Timestamp::from_nanos(if is_again { later } else { earlier });
        if earlier != later && !is_again {
            passed = local;
        }
    }
}

/// Where the clock goes back by an hour, moves the later rows on by that hour, until it goes
/// forward again.
fn undo_summer_time(samples: &mut [RawSample]) -> Option<Finding> {
    let step = usual_step(samples);
    let is_step = |from: Timestamp, to: Timestamp| {
        to.since(from).nanos().abs_diff(step.nanos()) < step.nanos() / 2
    };
    let (mut previous, mut is_shifted, mut first) = (samples.first()?.time, false, None);
    for sample in &mut samples[1..] {
        let time = sample.time;
        let from = match is_shifted {
            false => previous - HOUR,
            true => previous + HOUR,
        };
        if step <= HOUR && is_step(from, time) && may_change_clocks(time) {
            is_shifted = !is_shifted;
            first.get_or_insert(time);
        }
        previous = time;
        if is_shifted {
            sample.time = time + HOUR;
        }
    }
    let text = format!(
        "the local clock goes back by an hour at {}, which is taken as the end of summer time; \
         --time-zone gives the true times",
        first?.to_string().trim_end_matches(" UTC")
    );
    Some(Finding::repaired(FindingKind::ClockStep, text))
}

/// Clocks are changed in the nights from Thursday to Sunday, in spring and autumn.
pub fn may_change_clocks(local: Timestamp) -> bool {
    jiff::Timestamp::from_nanosecond(local.nanos().into()).is_ok_and(|time| {
        let time = Offset::UTC.to_datetime(time);
        matches!(time.month(), 2..=4 | 9..=11)
            && matches!(time.hour(), 23 | 0..=4)
            && time.weekday().since(Weekday::Thursday) <= 3
    })
}

/// Leaves one sample for each time, and `join`s the values of those that differ. If many differ,
/// the rows are of several series, and the first such time is the error.
pub fn remove_repeats(
    samples: &mut Vec<RawSample>,
    join: impl Fn(&RawSample, f64) -> f64,
    findings: &mut Vec<Finding>,
) -> Result<(), Timestamp> {
    let (before, mut differing) = (samples.len(), Vec::new());
    samples.dedup_by(|next, kept| {
        if next.time == kept.time && next.value != kept.value && !next.value.is_nan() {
            differing.extend((!kept.value.is_nan()).then_some(kept.time));
            kept.value = if kept.value.is_nan() {
                next.value
            } else {
                join(kept, next.value)
            };
        }
        next.time == kept.time
    });
    if 10 * differing.len() > before {
        return Err(differing[0]);
    }
    if before > samples.len() {
        let count = grouped((before - samples.len()) as u64);
        let text = format!("rows that repeat the time of another ({count}) were merged with it");
        findings.push(Finding::repaired(FindingKind::Duplicates, text));
    }
    Ok(())
}
