//! Signs that a table's rows are not what they are taken for: the bytes that arrived at a time.

use std::cmp::Ordering;

use crate::{input::Packet, units::Span};

/// Fewer rows may look like anything by chance.
const MIN_ROWS: usize = 12;

/// A warning for each sign in the first rows, whose times lie on a grid of `spacing`.
pub fn of_rows(rows: &[Packet], spacing: Option<Span>) -> Vec<String> {
    if rows.len() < MIN_ROWS {
        return Vec::new();
    }
    let signs = [counter(rows), uneven_polls(rows, spacing)];
    signs.into_iter().flatten().collect()
}

/// A counter rises in most rows, and falls only where it wraps or is reset.
fn counter(rows: &[Packet]) -> Option<String> {
    let count = |order| {
        let pairs = rows.windows(2);
        pairs
            .filter(|pair| pair[1].bytes.cmp(&pair[0].bytes) == order)
            .count()
    };
    let (rises, falls) = (count(Ordering::Greater), count(Ordering::Less));
    (2 * rises > rows.len() && 20 * falls < rises).then(|| {
        "its bytes rise from row to row like a running counter, but each row is counted in full; \
         if they are one, give the differences between rows"
            .to_owned()
    })
}

/// Rows that a poller wrote a little early or late lie on no grid of its interval.
fn uneven_polls(rows: &[Packet], spacing: Option<Span>) -> Option<String> {
    let gap = |pair: &[Packet]| Some(pair[1].time?.since(pair[0].time?));
    let mut gaps: Vec<_> = rows.windows(2).filter_map(gap).collect();
    gaps.sort_unstable();
    let decile = |tenths: usize| gaps.get(gaps.len() * tenths / 10).copied();
    let (short, usual, long) = (decile(1)?, decile(5)?, decile(9)?);
    let is_polled = usual.seconds() > 0.9 && long.seconds() <= 1.25 * short.seconds();
    (is_polled && spacing? * 2 <= usual).then(|| {
        format!(
            "its rows are about {usual} apart, but not evenly; if each is the sum over an interval, \
             any slot finer than a few of those overstates the need, so give a --slot of {} or more",
            usual * 5
        )
    })
}
