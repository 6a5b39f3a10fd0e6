//! A table of flows, each with its start and its duration.
//!
//! Its bytes are not read. Spread over a flow's life they would hide the very bursts that fill a queue.

use super::{
    TableOptions,
    column::{Column, Quantity},
    grid::Grid,
    reader::Table,
    split::Split,
};
use crate::{
    input::{BATCH, error::Fault, window::Window},
    units::{Span, Timestamp},
};

/// Logs are written as flows end, so they are sorted in memory: 240 MB at this size.
const MOST_MILLIONS: usize = 15;

const START_NAMES: &[&str] = &[
    "start",
    "start_time",
    "starttime",
    "stime",
    "flow_start",
    "rel_start",
    "first_seen",
    "date_first_seen",
    "date_flow_start",
    "first",
    "begin",
    "ts",
    "timestamp",
    "time",
];
const DURATION_NAMES: &[&str] = &["duration", "flow_duration", "dur", "td", "holding_time"];

#[derive(Debug)]
pub struct FlowLog {
    /// In order of their starts.
    pub flows: Vec<LoggedFlow>,
    /// The spacing of the grid that the starts lie on.
    pub resolution: Option<Span>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LoggedFlow {
    pub start: Timestamp,
    pub duration: Span,
}

impl FlowLog {
    /// Whether a header names starts and durations, unless the user has chosen a column that settles it.
    pub(in crate::input) fn recognises(text: &Window, options: &TableOptions) -> bool {
        options.duration_column.is_some()
            || options.bytes_column.is_none()
                && Split::best(text, &columns(options)).is_ok_and(|split| split.is_named())
    }

    pub(in crate::input) fn read(text: Window, options: &TableOptions) -> Result<Self, Fault> {
        let mut table = Table::open(text, &columns(options), options)?;
        let mut flows = Vec::new();
        while let Some([start, duration]) = table.wait_for_row()? {
            let line = table.line();
            let duration = u64::try_from(duration).map_err(|_| Fault::NegativeDuration(line))?;
            if flows.len() == MOST_MILLIONS * 1_000_000 {
                return Err(Fault::TooManyFlows(MOST_MILLIONS));
            }
            flows.push(LoggedFlow {
                start: Timestamp::from_nanos(start),
                duration: Span::from_nanos(duration),
            });
        }
        flows.sort_unstable();
        let first = flows.iter().take(BATCH);
        let starts: Vec<_> = first.map(|flow| flow.start.nanos()).collect();
        Ok(Self {
            flows,
            resolution: Grid::through(&starts).map(Grid::spacing),
            warnings: table.warnings(),
        })
    }
}

fn columns(options: &TableOptions) -> [Column; 2] {
    [
        Column {
            what: "starts",
            quantity: Quantity::Time,
            names: START_NAMES,
            flag: "--time-column",
            choice: options.time_column.clone(),
        },
        Column {
            what: "durations",
            quantity: Quantity::Time,
            names: DURATION_NAMES,
            flag: "--duration-column",
            choice: options.duration_column.clone(),
        },
    ]
}
