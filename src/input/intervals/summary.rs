//! How an input of averages was read, for the first line of its report.

use std::{fmt, sync::Arc};

use crate::{
    input::{Direction, FlowLog},
    units::{Span, grouped},
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExportSummary {
    /// The tool that wrote it, such as `Cacti export`.
    pub format: &'static str,
    /// The interface or labels. Empty if the file names none.
    pub link: String,
    pub rows: u64,
    /// The usual length of a row.
    pub step: Span,
    /// The length of the row or flow that the median byte was averaged over.
    pub averaged_over: Span,
    /// How the values were read, such as `bit/s` or `32-bit counter of bytes`.
    pub unit: String,
    pub directions: Vec<Direction>,
    /// The starts and durations, if the rows are flow records.
    pub flows: Option<Arc<FlowLog>>,
}

impl ExportSummary {
    /// A plain table with the bytes of each `step` in a row.
    pub fn of_table(rows: u64, step: Span) -> Self {
        Self {
            format: "Table",
            rows,
            step,
            averaged_over: step,
            unit: "bytes".to_owned(),
            ..Self::default()
        }
    }

    /// The direction of the traffic, if the input has just the one.
    pub fn only_direction(&self) -> Option<Direction> {
        (self.directions.len() == 1).then(|| self.directions[0])
    }
}

/// `Cacti export, 288 rows of 5 min, bit/s, in and out`.
impl fmt::Display for ExportSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.format)?;
        if !self.link.is_empty() {
            write!(f, " of {}", super::fault::quoted(&self.link))?;
        }
        match &self.flows {
            Some(_) => write!(f, ", {} flow records", grouped(self.rows))?,
            None => write!(f, ", {} rows of {}", grouped(self.rows), self.step)?,
        }
        write!(f, ", {}", self.unit)?;
        match self.directions[..] {
            [] => Ok(()),
            [only] => write!(f, ", {only} only"),
            _ => f.write_str(", in and out"),
        }
    }
}
