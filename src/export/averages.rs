//! What a report says about an input of averages, for the text report and the page.

use super::{answer::Fact, report::Report};
use crate::units::{Probability, Rate};

/// The line that opens the report.
pub fn read_as(report: &Report) -> Option<String> {
    Some(format!("Read as: {}.", report.read_as.as_ref()?))
}

/// The highest average, which is certain whatever the bursts within it were.
pub fn peak(report: &Report) -> Option<Fact> {
    let (export, history) = (report.totals.export.as_ref()?, &report.link.history);
    let peaks = history.series().bins.iter().map(|bin| bin.peak);
    let peak = Rate::from_bytes_per_second(peaks.reduce(f64::max)? / history.slot().seconds());
    let against = match report.link.summary.capacity {
        Some(has) if peak > has => format!(", which alone is more than the capacity of {has}"),
        Some(has) => format!(", {} of the capacity", Probability::describe(peak / has)),
        None => String::new(),
    };
    let length = export.step.max(history.slot());
    let text = match export.flows {
        Some(_) => format!("the flows' averages added up to {peak}{against}"),
        None => format!("the busiest {length} averaged {peak}{against}"),
    };
    Some(("Peak", text))
}
