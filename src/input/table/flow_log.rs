//! A table of flows, each with its start and its duration.
//!
//! Its bytes are not read. The logs of known tools are exports, which give the load as well.

use super::{
    TableOptions,
    column::{ColumnQuantity, WantedColumn},
    grid::TimeGrid,
    reader::TableReader,
    split::DelimitedRows,
};
use crate::{
    input::{BATCH, buffer::ReadBuffer, error::InputFault},
    units::{Span, Timestamp},
};

/// Logs are written as flows end, so they are sorted in memory: 240 MB at this size.
pub const MAX_MILLIONS: usize = 15;

pub const START_NAMES: &[&str] = &[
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

#[derive(Debug, PartialEq)]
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
    pub(in crate::input) fn recognises(text: &ReadBuffer, options: &TableOptions) -> bool {
        options.duration_column.is_some()
            || options.bytes_column.is_none()
                && DelimitedRows::best(text, &columns(options)).is_ok_and(|split| split.is_named())
    }

    pub(in crate::input) fn read(
        text: ReadBuffer,
        options: &TableOptions,
    ) -> Result<Self, InputFault> {
        let mut table = TableReader::open(text, &columns(options), options)?;
        let mut flows = Vec::new();
        while let Some([start, duration]) = table.wait_for_row()? {
            let line = table.rows.line();
            let duration =
                u64::try_from(duration).map_err(|_| InputFault::NegativeDuration(line))?;
            if flows.len() == MAX_MILLIONS * 1_000_000 {
                return Err(InputFault::TooManyFlows(MAX_MILLIONS));
            }
            flows.push(LoggedFlow {
                start: Timestamp::from_nanos(start),
                duration: Span::from_nanos(duration),
            });
        }
        Ok(Self::new(flows, table.warnings()))
    }

    pub(in crate::input) fn new(mut flows: Vec<LoggedFlow>, warnings: Vec<String>) -> Self {
        flows.sort_unstable();
        let first = flows.iter().take(BATCH);
        let starts: Vec<_> = first.map(|flow| flow.start.nanos()).collect();
        Self {
            flows,
            resolution: TimeGrid::through(&starts).map(TimeGrid::spacing),
            warnings,
        }
    }
}

fn columns(options: &TableOptions) -> [WantedColumn; 2] {
    [
        WantedColumn {
            what: "starts",
            quantity: ColumnQuantity::Time,
            names: START_NAMES,
            flag: "--time-column",
            choice: options.time_column.clone(),
        },
        WantedColumn {
            what: "durations",
            quantity: ColumnQuantity::Time,
            names: DURATION_NAMES,
            flag: "--duration-column",
            choice: options.duration_column.clone(),
        },
    ]
}
