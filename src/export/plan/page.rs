//! Plans as one self-contained page.

use maud::{Markup, html};

use super::{PlanReport, charts, words};
use crate::{
    export::{
        html::{PageKind, document, parts},
        tables::ReportTable,
    },
    plan::{LinkPlan, PlanStatus},
    units::Probability,
};

/// Each link's charts take about 20 kB, so a page has them for the most urgent only.
const MAX_DETAILED: usize = 50;

impl PlanReport {
    pub fn page(&self) -> String {
        if let [plan] = &self.links[..] {
            let body = html! {
                header { (self.status(plan)) h1 { (self.headline(plan)) } }
                (self.figures(plan))
                (parts::notes("Take care", "unsure", &self.notes(false)))
            };
            return document(PageKind::File, &words::title(plan), &body);
        }
        let shown = self.links.len().min(MAX_DETAILED);
        let caption = format!(
            "Growth is per year, and * marks a caveat. The first {shown} are shown in full below."
        );
        let body = html! {
            header { h1 { (self.summary()) "." } }
            (parts::table(&self.ranking(), &caption))
            (parts::notes("Take care", "unsure", &self.notes(true)))
            @for plan in &self.links[..shown] {
                header.next { (self.status(plan)) h2 { (self.headline(plan)) } }
                (self.figures(plan))
            }
        };
        document(PageKind::File, "Plan", &body)
    }

    fn status(&self, plan: &LinkPlan) -> Markup {
        let tone = match plan.status {
            Some(PlanStatus::Full | PlanStatus::RunsOut) => "bad",
            Some(PlanStatus::AtRisk | PlanStatus::CannotTell) => "unsure",
            Some(PlanStatus::Lasts) => "good",
            None => "plain",
        };
        html! {
            p.status {
                span.verdict.(tone) { (words::status(plan.status)) }
                span { "From averages over " (plan.step) ", up to " (plan.start) }
            }
        }
    }

    fn headline(&self, plan: &LinkPlan) -> Markup {
        let predicate = words::headline(plan, &self.settings);
        html! { bdi { (words::title(plan)) } " " (parts::prose(&format!("{predicate}."))) }
    }

    fn figures(&self, plan: &LinkPlan) -> Markup {
        let settings = &self.settings;
        let months = plan.months.iter().map(|month| {
            vec![
                month.month.clone(),
                month.percentile_95.to_string(),
                Probability::describe(month.known),
            ]
        });
        let months = ReportTable {
            title: "As billed",
            header: vec!["month", "95th percentile", "known"],
            rows: months.collect(),
        };
        html! {
            .lead { (charts::history(plan, settings)) }
            (parts::notes("Take care", "unsure", &words::caveats(plan)))
            (parts::labelled(words::facts(plan, settings)))
            @if let Some(pattern) = &plan.weekly_pattern { (charts::heat_map(pattern, settings)) }
            .cards {
                div { (parts::table(&words::weeks(plan), &format!("Each week's {}.", words::percentile(settings)))) }
                @if !months.rows.is_empty() {
                    div { (parts::table(&months, "The highest five-minute average once the top 5% are dropped.")) }
                }
            }
        }
    }
}
