//! Findings that outlast the meter that made them.
//!
//! A restart or a reload keeps the history and starts a new meter. Without the old findings, a
//! history from behind a queue or with lost packets would then give a verdict that it cannot support.

use crate::{
    input::{Finding, FindingKind},
    units::Span,
};

/// Unrepaired findings, one of a kind, each with the time for which its traffic stays in the window.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HistoryFindings(pub Vec<(Finding, Span)>);

impl HistoryFindings {
    /// These, and the `current` ones of a meter whose history is `window` long.
    pub fn with(&self, current: Vec<Finding>, window: Span) -> Self {
        // Whether the input is too coarse depends on the limit, and is judged anew.
        let lasts = |it: &Finding| !it.repaired && it.kind != FindingKind::TooCoarse;
        let current = current.into_iter().filter(lasts);
        let mut all: Vec<_> = current.map(|finding| (finding, window)).collect();
        for (finding, left) in &self.0 {
            if all.iter().all(|(known, _)| known.kind != finding.kind) {
                all.push((finding.clone(), window.min(*left)));
            }
        }
        Self(all)
    }

    pub fn age(&mut self, by: Span) {
        self.0.retain_mut(|(_, left)| {
            *left = Span::from_nanos(left.nanos().saturating_sub(by.nanos()));
            *left > Span::ZERO
        });
    }

    /// Puts those of the kinds that `current` lacks before it.
    pub fn prepend_to(&self, current: Vec<Finding>) -> Vec<Finding> {
        let earlier = self.0.iter().map(|(finding, _)| finding);
        let is_new = |it: &&Finding| current.iter().all(|known| known.kind != it.kind);
        [earlier.filter(is_new).cloned().collect(), current].concat()
    }
}
