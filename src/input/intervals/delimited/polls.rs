//! Tells polls from packets, by the spacing of a table's first rows.

use super::{DelimitedExport, cell::ValueCell};
use crate::{
    input::{
        TableOptions,
        intervals::steps,
        table::{grid::TimeGrid, rising::rises_like_counter, sample::SampleRow},
    },
    units::Span,
};

/// Fewer rows may be evenly spaced by chance.
const MIN_POLLS: usize = 12;
/// A row of at most this many bytes may be a single packet.
const MAX_PACKET: f64 = 9000.0;

impl DelimitedExport {
    /// Whether one series comes at random times, as packets do.
    pub(super) fn is_irregular(&self, rows: &[SampleRow]) -> bool {
        let is_one = self.columns.labels.is_empty() && self.columns.fields.is_empty();
        is_one
            && self
                .spacing(rows)
                .is_some_and(|(_, regularity)| regularity < 0.5)
    }

    fn times(&self, rows: &[SampleRow]) -> Vec<i64> {
        let mut notation = self.notation.clone();
        let times = rows
            .iter()
            .filter_map(|row| notation.time(&self.columns, row).ok());
        times.map(|time| time.nanos()).collect()
    }

    /// The steps between the distinct times, and the share of them that are regular.
    fn spacing(&self, rows: &[SampleRow]) -> Option<(Vec<Span>, f64)> {
        let mut times = self.times(rows);
        times.sort_unstable();
        times.dedup();
        let steps = times
            .windows(2)
            .map(|pair| Span::from_nanos(pair[1].abs_diff(pair[0])));
        let steps: Vec<_> = steps.collect();
        let regularity = steps::regularity(&steps, &steps::expected(&steps));
        (!steps.is_empty()).then_some((steps, regularity))
    }

    /// Whether the rows of a plain table are polls. Those of a second or less are left to the
    /// stream of packets, which has no limit of size, unless it would misread them.
    pub(super) fn is_polled(&self, rows: &[SampleRow], options: &TableOptions) -> bool {
        let Some((steps, regularity)) = self.spacing(rows) else {
            return false;
        };
        let times = self.times(rows);
        let pairs = |order| {
            times
                .windows(2)
                .filter(|pair| pair[1].cmp(&pair[0]) == order)
                .count()
        };
        let shares_times = 10 * pairs(std::cmp::Ordering::Equal) > times.len();
        let is_labelled = |index: &usize| {
            rows.iter()
                .any(|row| row.cell(*index) != rows[0].cell(*index))
        };
        let has_series = self
            .columns
            .labels
            .iter()
            .chain(&self.columns.fields)
            .any(is_labelled);
        let step = steps::median(&steps);
        let is_slow = step.seconds() > 0.9;
        if steps.len() + 1 < MIN_POLLS
            || regularity < 0.6
            || shares_times && !(has_series && is_slow)
        {
            return false;
        }
        let cells = || {
            rows.iter()
                .map(|row| ValueCell::of(row.cell(self.columns.values[0].index)))
        };
        let mut numbers = self.notation.numbers.clone();
        let values = cells().filter_map(|cell| match cell {
            ValueCell::Number(number, _) => numbers.value(number).ok(),
            _ => None,
        });
        let values: Vec<_> = values.collect();
        let is_on_grid = TimeGrid::through(&times).is_some_and(|grid| grid.spacing() == step);
        // Pings and keepalives are as regular as polls, but small and stamped finely.
        let is_packet = |bytes: &f64| (1.0..=MAX_PACKET).contains(bytes);
        let has_fractions = times.iter().any(|time| time % 1_000_000_000 != 0);
        if !is_on_grid && has_fractions && options.unit.is_none() && values.iter().all(is_packet) {
            return false;
        }
        // A table that was summed from packets may leave out its silent rows.
        let lists_silence =
            values.contains(&0.0) || is_slow && values.iter().all(|bytes| *bytes > MAX_PACKET);
        let has_holes = steps.iter().any(|each| steps::skips_a_row(*each, step));
        let is_misread = has_holes && lists_silence
            || 10 * pairs(std::cmp::Ordering::Less) > times.len()
            || cells().any(|cell| cell.unit().is_some())
            || values.len() < times.len() && cells().any(|cell| cell == ValueCell::Unknown);
        step.seconds() > 1.25
            || (is_on_grid || is_slow) && (is_misread || options.unit.is_some())
            || is_slow
                && (has_series || !is_on_grid && regularity > 0.9 || rises_like_counter(values))
    }
}
