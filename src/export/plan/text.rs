//! Plans for a terminal.

use super::{PlanReport, words};
use crate::{export::text::layout, plan::LinkPlan};

/// Both directions of a link are shown in full, and more series as a table.
const MAX_DETAILED: usize = 2;

/// Of many links, those whose caveats are spelled out.
const MAX_WITH_CAVEATS: usize = 10;

impl PlanReport {
    pub fn text(&self) -> String {
        if self.links.len() <= MAX_DETAILED {
            let details = self.links.iter().map(|plan| self.details(plan));
            return layout::page(details.chain([take_care(&self.notes(false))]));
        }
        let doubtful = self.links.iter().filter(|plan| !plan.caveats.is_empty());
        let caveats = doubtful
            .take(MAX_WITH_CAVEATS)
            .map(|plan| format!("{}: {}", words::title(plan), plan.caveats[0].text));
        let notes: Vec<_> = self.notes(true).into_iter().chain(caveats).collect();
        layout::page([
            format!("{}.", self.summary()),
            layout::table(self.ranking()),
            "Growth is per year, and * marks a caveat. --html and --json show every link in full."
                .to_owned(),
            take_care(&notes),
        ])
    }

    fn details(&self, plan: &LinkPlan) -> String {
        let title = words::title(plan).replace(char::is_control, "\u{fffd}");
        layout::page([
            format!("{title} {}.", words::headline(plan, &self.settings)),
            layout::labelled(words::facts(plan, &self.settings)),
            take_care(&words::caveats(plan)),
            layout::table(words::weeks(plan)),
        ])
    }
}

fn take_care(notes: &[String]) -> String {
    layout::section("Take care", &layout::bullets(notes))
}
