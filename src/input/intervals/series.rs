//! Intervals, which every export, counter and flow log is read as.

use crate::{
    input::{Direction, Finding, FlowLog},
    units::{Rate, Span, Timestamp},
};

/// The traffic of a stretch of time, of which only the sum is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub start: Timestamp,
    pub length: Span,
    pub bytes: f64,
}

impl Interval {
    pub fn end(&self) -> Timestamp {
        self.start + self.length
    }

    pub fn rate(&self) -> Rate {
        Rate::from_bytes_per_second(self.bytes / self.length.seconds())
    }
}

/// One direction of one link.
#[derive(Clone, Debug, Default)]
pub struct IntervalSeries {
    /// The interface or labels, without the direction and unit. Empty if the file names none.
    pub link: String,
    pub direction: Option<Direction>,
    /// The usual length of an interval; the shortest such, where older ones are longer.
    pub step: Span,
    /// In order, and without overlap. Unknown time has no interval.
    pub intervals: Vec<Interval>,
    pub findings: Vec<Finding>,
    /// How the values were read, such as `bit/s` or `32-bit counter of bytes`.
    pub unit: String,
    /// The length of the row or flow that the median byte was averaged over.
    pub averaged_over: Span,
}

/// All the series of one file.
#[derive(Debug)]
pub struct Export {
    /// The tool that wrote it, such as `Cacti export`.
    pub format: &'static str,
    /// Whether it is a plain table of time and bytes.
    pub is_plain: bool,
    /// Never empty.
    pub series: Vec<IntervalSeries>,
    /// The starts and durations, if the rows are flow records.
    pub flows: Option<FlowLog>,
    pub warnings: Vec<String>,
}

/// A value as the file has it, before its unit and its length are known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RawSample {
    pub time: Timestamp,
    /// Zero where the file does not say.
    pub length: Span,
    /// NaN where it is unknown.
    pub value: f64,
}

impl RawSample {
    pub fn at(time: Timestamp, value: f64) -> Self {
        let length = Span::ZERO;
        Self {
            time,
            length,
            value,
        }
    }
}

/// What the time in a row stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowTiming {
    /// The end of a rate's interval, and usually the start of an amount's.
    Unstated,
    Start,
    End,
    /// The end of an interval that starts at the row before, however long ago that is.
    SincePrevious,
    /// The start of a flow. Flows overlap, and time without any is silence.
    Flow,
}

/// The length that half of all bytes are in intervals up to.
pub fn median_length(intervals: &[Interval]) -> Span {
    // Some thousands of intervals tell it well enough.
    let spaced = intervals.iter().step_by(1 + intervals.len() / 4096);
    let mut lengths: Vec<_> = spaced
        .map(|each| (each.length, each.bytes.max(0.0)))
        .collect();
    lengths.sort_unstable_by_key(|(length, _)| *length);
    let mut left = lengths.iter().map(|(_, bytes)| bytes).sum::<f64>() / 2.0;
    let median = lengths.iter().find(|(_, bytes)| {
        left -= bytes;
        left <= 0.0
    });
    median.map_or(Span::ZERO, |(length, _)| *length)
}
