//! What the readers found out about files that they have read to the end.

use std::sync::Arc;

use super::{ExportSummary, Finding};

/// More warnings than this are only counted, since nobody would read them.
const MAX_WARNINGS: usize = 20;

#[derive(Clone, Debug, Default)]
pub struct InputReport {
    warnings: Vec<String>,
    warnings_left_out: usize,
    pub findings: Vec<Finding>,
    pub counts: CaptureCounts,
    /// Where the rows are averages, and not packets.
    pub export: Option<Arc<ExportSummary>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CaptureCounts {
    /// Whether or not they passed the filter.
    pub frames: u64,
    /// Packets that the files say their capture missed.
    pub dropped: u64,
}

impl InputReport {
    pub(super) fn warn(&mut self, warning: String) {
        match self.warnings.len() < MAX_WARNINGS {
            true => self.warnings.push(warning),
            false => self.warnings_left_out += 1,
        }
    }

    pub(super) fn count(&mut self, counts: CaptureCounts) {
        self.counts.frames += counts.frames;
        self.counts.dropped = self.counts.dropped.saturating_add(counts.dropped);
    }

    pub(super) fn add_table(&mut self, table: Option<ExportSummary>) {
        if let Some(table) = table {
            let before = self.export.take().unwrap_or_default();
            let (rows, step) = (before.rows + table.rows, before.step.max(table.step));
            self.export = Some(Arc::new(ExportSummary::of_table(rows, step)));
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let count = self.warnings_left_out;
        let more = (count > 0).then(|| format!("and {count} more warnings about the input files"));
        self.warnings.iter().cloned().chain(more).collect()
    }
}
