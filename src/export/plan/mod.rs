//! The plans of one run, and their views: JSON, text, CSV, a page and metrics.

mod charts;
mod csv;
mod metrics;
mod page;
mod text;
mod words;

use std::collections::BTreeSet;

use serde::Serialize;

use crate::plan::{LinkPlan, PlanSettings};

/// It serialises as the JSON of `ebbd plan`.
#[derive(Debug, Serialize)]
pub struct PlanReport {
    #[serde(flatten)]
    pub settings: PlanSettings,
    /// One for each direction of each link.
    pub links: Vec<LinkPlan>,
    /// About the input as a whole.
    pub warnings: Vec<String>,
}

impl PlanReport {
    pub fn new(settings: PlanSettings) -> Self {
        Self {
            settings,
            links: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Puts the most urgent link first, and numbers those whose name and direction are taken, since
    /// Prometheus refuses a file that has a series twice.
    pub fn rank(&mut self) {
        let mut taken = BTreeSet::new();
        for link in &mut self.links {
            let (name, mut number) = (link.name.clone(), 1);
            while !taken.insert((link.name.clone(), link.direction)) {
                number += 1;
                link.name = format!("{name} #{number}");
            }
        }
        self.links.sort_by(LinkPlan::by_urgency);
    }
}
