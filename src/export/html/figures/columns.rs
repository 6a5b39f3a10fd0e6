//! A history's traffic as columns side by side in time.

use crate::{
    export::html::chart::{Chart, ChartPoint},
    measure::{TrafficHistory, scale_slots},
    units::{Rate, Span},
};

/// More columns would be too thin to see on a phone.
const BURST_COLUMNS: usize = 200;

#[derive(Debug)]
pub struct TrafficColumns {
    /// The time that each rate is an average over.
    pub window: Span,
    /// Each one's width in seconds, and its rate.
    columns: Vec<(f64, f64)>,
}

impl TrafficColumns {
    /// The history in at most `most` equal columns.
    pub fn averages(history: &TrafficHistory, most: usize) -> Self {
        let series = history.series();
        let window = history.slot() * series.bin_slots();
        let columns = series
            .bins()
            .map(|bin| (window.seconds(), bin.bytes / window.seconds()));
        Self {
            window,
            columns: columns.collect(),
        }
        .grouped(series.bins().len().div_ceil(most))
    }

    /// In each column, the busiest window of about `length`. The series is finer in time, but
    /// where its bins would smooth such bursts away, only the digests still have them.
    pub fn busiest(history: &TrafficHistory, length: Span) -> Self {
        let bins = Self::averages(history, usize::MAX);
        if bins.window > length * 2 || bins.columns.is_empty() {
            return Self::busiest_by_digest(history, length);
        }
        let count = (length.seconds() / bins.window.seconds()).round().max(1.0) as usize;
        let mut sum = 0.0;
        let sliding: Vec<_> = (bins.columns.iter().enumerate())
            .map(|(index, &(width, rate))| {
                sum += rate
                    - index
                        .checked_sub(count)
                        .map_or(0.0, |left| bins.columns[left].1);
                (width, sum / count as f64)
            })
            .collect();
        Self {
            window: bins.window * count as u64,
            columns: tallest(&sliding),
        }
    }

    fn busiest_by_digest(history: &TrafficHistory, length: Span) -> Self {
        let slot = history.slot();
        let scales = scale_slots().map(|slots| slot * slots).enumerate();
        let (scale, window) = scales
            .take_while(|(_, window)| *window <= length)
            .last()
            .unwrap_or((0, slot));
        let columns = history.digests().map(|digest| {
            (
                (slot * digest.slots).seconds(),
                digest.scales[scale].greatest() / window.seconds(),
            )
        });
        Self {
            window,
            columns: columns.collect(),
        }
    }

    /// Equal columns averaged `count` at a time. The last takes in its neighbours to the left, so
    /// that it is an average over as long a time as the others.
    pub fn grouped(&self, count: usize) -> Self {
        let count = count.max(1);
        let average = |(index, chunk): (usize, &[(f64, f64)])| {
            let window = self.columns[..index * count + chunk.len()]
                .iter()
                .rev()
                .take(count);
            let width = chunk.iter().map(|(width, _)| width).sum();
            (
                width,
                window.map(|(_, rate)| rate).sum::<f64>() / count as f64,
            )
        };
        Self {
            window: self.window * count as u64,
            columns: self
                .columns
                .chunks(count)
                .enumerate()
                .map(average)
                .collect(),
        }
    }

    pub fn around_the_top(mut self, count: usize) -> Self {
        let top = self.top().bytes_per_second();
        let at = self
            .columns
            .iter()
            .position(|(_, rate)| *rate == top)
            .unwrap_or_default();
        self.columns.truncate((at + count / 2).max(count));
        self.columns
            .drain(..self.columns.len().saturating_sub(count));
        self
    }

    pub fn count(&self) -> usize {
        self.columns.len()
    }

    pub fn top(&self) -> Rate {
        Rate::from_bytes_per_second(
            self.columns
                .iter()
                .fold(0.0, |top, (_, rate)| rate.max(top)),
        )
    }

    pub fn seconds(&self) -> f64 {
        self.columns.iter().map(|(width, _)| width).sum()
    }

    /// The width of the first column, which the others have too unless digests were merged.
    pub fn width(&self) -> Span {
        self.columns.first().map_or(0.0, |(width, _)| *width).into()
    }

    pub fn label(&self) -> String {
        format!("averages over {}", self.window)
    }

    pub fn draw_excess(&self, chart: &mut Chart, capacity: Option<Rate>) {
        if let Some(capacity) = capacity.filter(|capacity| self.top() > *capacity) {
            let level = capacity.bytes_per_second();
            chart.excess("above the capacity", self.outline(), level);
        }
    }

    pub fn outline(&self) -> Vec<ChartPoint> {
        outline(&self.columns)
    }
}

/// Columns, each a width and a height, joined until they can be seen. A joined column is as tall as its tallest part.
pub fn tallest(columns: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let joined = |chunk: &[(f64, f64)]| {
        chunk
            .iter()
            .fold((0.0, 0.0_f64), |all, one| (all.0 + one.0, all.1.max(one.1)))
    };
    columns
        .chunks(columns.len().div_ceil(BURST_COLUMNS).max(1))
        .map(joined)
        .collect()
}

/// The upper edge of columns that stand side by side.
pub fn outline(columns: &[(f64, f64)]) -> Vec<ChartPoint> {
    let mut time = 0.0;
    let corners = |&(width, height): &(f64, f64)| {
        time += width;
        [(time - width, height), (time, height)]
    };
    columns.iter().flat_map(corners).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::{HistoryExtent, QueueLimit, testing};

    fn history(series: &[f64]) -> TrafficHistory {
        let limit = QueueLimit::Delay(Span::from_millis(10));
        testing::window(series, 10_000, limit, HistoryExtent::Whole)
            .history()
            .clone()
    }

    #[test]
    fn the_tallest_burst_is_the_busiest_window_however_coarse_the_series() {
        for (slots, columns) in [(20_000, BURST_COLUMNS), (600_000, 60)] {
            let series = testing::bursts(7, slots);
            let bursts = TrafficColumns::busiest(&history(&series), Span::from_millis(6));
            let busiest = series
                .windows(6)
                .map(|window| window.iter().sum())
                .fold(0.0, f64::max);
            assert_eq!(
                (bursts.window, bursts.count()),
                (Span::from_millis(6), columns)
            );
            assert!((bursts.top().per(bursts.window) / busiest - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn zooming_in_keeps_the_busiest_moment_even_at_either_end() {
        for busiest in [0, 1234, 4999] {
            let mut series = vec![100.0; 5000];
            series[busiest] = 9000.0;
            let close = TrafficColumns::averages(&history(&series), usize::MAX).around_the_top(60);
            assert_eq!((close.count(), close.top().per(close.window)), (60, 9000.0));
        }
    }
}
