//! Plans for a spreadsheet: a row for each link and direction.

use super::PlanReport;
use crate::{
    plan::{LinkPlan, PlanDate},
    units::Rate,
};

type CsvColumn = (&'static str, fn(&LinkPlan) -> Option<String>);

const COLUMNS: [CsvColumn; 16] = [
    ("name", |plan| Some(text(&plan.name))),
    ("direction", |plan| Some(plan.direction?.key().to_owned())),
    ("status", |plan| Some(<&str>::from(plan.status?).to_owned())),
    ("capacity_bytes_per_second", |plan| rate(plan.capacity?)),
    ("required_bytes_per_second", |plan| rate(plan.required)),
    ("required_with_bursts_bytes_per_second", |plan| {
        rate(plan.required_with_bursts?)
    }),
    ("level_bytes_per_second", |plan| rate(plan.parts.level)),
    ("percentile_95_bytes_per_second", |plan| {
        rate(plan.percentile_95)
    }),
    ("growth_per_year", |plan| {
        Some(format!("{:.4}", plan.growth_per_year))
    }),
    ("start", |plan| date(plan.start)),
    ("runs_out_earliest", |plan| date(plan.runs_out?.earliest?)),
    ("runs_out_expected", |plan| date(plan.runs_out?.expected?)),
    ("runs_out_latest", |plan| date(plan.runs_out?.latest?)),
    ("busy_hour", |plan| Some(plan.busy_hour?.hour.to_string())),
    ("busy_weekday", |plan| {
        Some(plan.busy_hour?.weekday.to_owned())
    }),
    ("caveats", |plan| {
        let kinds: Vec<&str> = plan
            .caveats
            .iter()
            .map(|caveat| caveat.kind.into())
            .collect();
        Some(kinds.join(" "))
    }),
];

impl PlanReport {
    pub fn csv(&self) -> String {
        let rows = (self.links.iter()).map(|plan| {
            COLUMNS
                .map(|(_, cell)| cell(plan).unwrap_or_default())
                .join(",")
        });
        let header = COLUMNS.map(|(name, _)| name).join(",");
        rows.fold(header, |lines, row| lines + "\n" + &row)
    }
}

fn rate(rate: Rate) -> Option<String> {
    Some(format!("{:.1}", rate.bytes_per_second()))
}

fn date(date: PlanDate) -> Option<String> {
    Some(date.to_string())
}

/// Quoted, and with an apostrophe before what a spreadsheet would run as a formula.
fn text(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) {
        "'"
    } else {
        ""
    };
    format!(
        "\"{guard}{}\"",
        text.replace('"', "\"\"").replace(char::is_control, " ")
    )
}
