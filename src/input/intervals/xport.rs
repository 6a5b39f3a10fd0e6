//! What `rrdtool xport` writes, as XML or as JSON.

use super::{
    Export, ExportFault,
    collect::SampleCollector,
    json::seconds,
    name::SeriesName,
    series::{RawSample, RowTiming},
};
use crate::{input::TableOptions, units::Span};

#[derive(Default, serde::Deserialize)]
pub struct XportMeta {
    /// The end of the first row's interval, in seconds since 1970.
    pub start: f64,
    /// In seconds.
    pub step: f64,
    pub legend: Vec<String>,
}

pub struct XportRows<'a> {
    meta: XportMeta,
    collector: SampleCollector<'a>,
}

impl<'a> XportRows<'a> {
    pub fn new(meta: XportMeta, options: &'a TableOptions) -> Result<Self, ExportFault> {
        let mut collector = SampleCollector::new(options);
        for legend in &meta.legend {
            collector.open(SeriesName::new("", legend), None)?;
        }
        Ok(Self { meta, collector })
    }

    /// A value for each legend. The row's time comes first in old versions and with `--showtime`.
    pub fn push(&mut self, cells: &[f64]) -> Result<(), ExportFault> {
        let (time, values) = match cells.len().checked_sub(self.meta.legend.len()) {
            Some(0) => (
                self.meta.start + self.meta.step * self.collector.rows as f64,
                cells,
            ),
            Some(1) => (cells[0], &cells[1..]),
            _ => {
                let row = self.collector.rows + 1;
                let cause = format!("row {row} does not have one value for each legend");
                return Err(ExportFault::Malformed {
                    format: "an rrdtool xport",
                    cause,
                });
            }
        };
        self.collector.rows += 1;
        let (time, length) = (seconds(time), Span::from(self.meta.step));
        (values.iter().enumerate()).try_for_each(|(series, &value)| {
            self.collector.push(
                series,
                RawSample {
                    time,
                    length,
                    value,
                },
            )
        })
    }

    pub fn finish(self) -> Result<Export, ExportFault> {
        self.collector.finish("rrdtool xport", RowTiming::End)
    }
}
