//! Exports of the same series that follow one another in time, joined into one history.

use std::ops::Range;

use super::DAY;
use crate::{
    input::{Export, Interval, IntervalSeries},
    units::{Span, Timestamp},
};

/// The share of their whole time that the exports must cover. It allows for a missing month, and
/// keeps apart the exports of unrelated links from different years.
const MIN_COVERED: f64 = 0.65;

/// Whether both have the same series, and share no more than the day at their seam.
pub fn may_join(a: &Export, b: &Export) -> bool {
    let key = |series: &IntervalSeries| (series.link.clone(), series.direction);
    let (first, second) = (time(a), time(b));
    let shared = first
        .end
        .min(second.end)
        .since(first.start.max(second.start));
    a.series.iter().map(key).eq(b.series.iter().map(key))
        && shared <= DAY
        && shared * 2 < length(a).min(length(b))
}

/// Makes one export of several that all [`may_join`], unless they lie far apart. Says whether it did.
pub fn join(exports: &mut Vec<Export>) -> bool {
    let times = || exports.iter().map(time);
    let ends = (times().map(|time| time.start).min()).zip(times().map(|time| time.end).max());
    let whole = ends.map_or(Span::ZERO, |(start, end)| end.since(start));
    let covered: f64 = exports.iter().map(|one| length(one).seconds()).sum();
    if exports.len() < 2 || covered < MIN_COVERED * whole.seconds() {
        return false;
    }
    exports.sort_by_key(|export| time(export).start);
    for later in exports.split_off(1) {
        for (series, more) in exports[0].series.iter_mut().zip(later.series) {
            let end = series.intervals.last().map(Interval::end);
            let is_new = |interval: &Interval| Some(interval.start) >= end;
            (series.intervals).extend(more.intervals.into_iter().filter(is_new));
            series.findings.extend(more.findings);
        }
    }
    true
}

fn time(export: &Export) -> Range<Timestamp> {
    let all = || export.series.iter().map(|series| &series.intervals);
    let start = all().filter_map(|one| Some(one.first()?.start)).min();
    let end = all().filter_map(|one| Some(one.last()?.end())).max();
    start.unwrap_or_default()..end.unwrap_or_default()
}

fn length(export: &Export) -> Span {
    let time = time(export);
    time.end.since(time.start)
}
