//! A link's reservations, with their states.

use maud::{Markup, html};

use super::parts;
use crate::{
    export::{
        Report,
        report::ReservationsReport,
        tables::{ReportTable, or_dash},
    },
    units::grouped,
};

/// Nothing on a link without reservations.
pub fn of_link(report: &Report) -> Markup {
    let all = report.reservations.as_ref();
    html! {
        @if let Some(all) = all.filter(|all| !all.listed.is_empty()) {
            (parts::table(&table(all), &caption(all)))
        }
    }
}

fn table(all: &ReservationsReport) -> ReportTable {
    let rows = all.listed.iter().map(|one| {
        let path = one.path.as_ref().map(|path| format!(" on {path}"));
        let flows = (one.profile.as_ref()).map(|name| format!("{} × {name}", grouped(one.count)));
        vec![
            one.id.clone() + &path.unwrap_or_default(),
            one.state.key().to_owned(),
            one.declared_bytes_per_second.to_string(),
            or_dash(one.measured_bytes_per_second),
            flows.unwrap_or("a constant rate".to_owned()),
            one.direction.map_or("both", |way| way.key()).to_owned(),
        ]
    });
    ReportTable {
        title: "Reservations",
        header: vec!["id", "state", "declared", "sends", "for", "direction"],
        rows: rows.collect(),
    }
}

fn caption(all: &ReservationsReport) -> String {
    let counts = all.counts().into_iter().filter(|(_, count)| *count > 0);
    let total: u64 = counts.clone().map(|(_, count)| count).sum();
    let counts = counts.map(|(state, count)| format!("{} {}", grouped(count), state.key()));
    let mut caption = Vec::from_iter(counts).join(", ") + ".";
    if all.exceeding > 0 {
        caption += " One that exceeds what it declared is counted at what it sends.";
    }
    if total > all.listed.len() as u64 {
        caption += " Those that exceed are listed, and then the largest.";
    }
    caption
}
