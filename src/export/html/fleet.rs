//! The list of a daemon's links.

use std::cmp::Ordering;

use maud::{Markup, html};

use super::{badge::StatusBadge, parts::prose};
use crate::{
    export::{Report, answer, tables::or_dash},
    units::Probability,
};

/// The links that most need attention come first. `missing` is a requested name that no link has.
pub fn page(links: &[Report], missing: Option<&str>) -> Markup {
    let mut links: Vec<_> = links.iter().collect();
    let rank = |link| (StatusBadge::of(link), -used(link).unwrap_or_default());
    links.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal));
    html! {
        header {
            h1 { @match missing {
                Some(name) => { "There is no link named " bdi { (name) } "." }
                None => (summary(&links)),
            } }
        }
        section.card {
            table {
                thead { tr { @for heading in ["link", "state", "average", "needs", "has", "needs, of what it has", "open findings"] { th scope="col" { (heading) } } } }
                tbody { @for link in links { (row(link)) } }
            }
        }
    }
}

fn summary(links: &[&Report]) -> String {
    let badges = links.iter().map(|link| StatusBadge::of(link));
    let with = |badge| badges.clone().filter(|own| *own == badge).count();
    let unknown = links.iter().filter(|link| link.link.forecast.is_err());
    let counts = [
        (with(StatusBadge::TooLittle), "with too little capacity"),
        (with(StatusBadge::CannotTell), "where ebbd cannot tell"),
        (with(StatusBadge::Enough), "with enough capacity"),
        (with(StatusBadge::Sized), "with no capacity set"),
        (unknown.count(), "without a forecast"),
    ];
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    let counts: Vec<_> = counts
        .map(|(count, state)| format!("{count} {state}"))
        .collect();
    format!("{} links: {}.", links.len(), counts.join(", "))
}

fn row(link: &Report) -> Markup {
    let queue = &link.link.summary;
    let [needs, has] = answer::needs_and_has_cells(queue);
    let kinds = link
        .findings
        .iter()
        .filter(|it| !it.repaired)
        .map(|it| it.kind.key().replace('_', " "));
    let findings = kinds.reduce(|list, kind| format!("{list}, {kind}"));
    let name: String = form_urlencoded::byte_serialize(queue.name.as_bytes()).collect();
    html! {
        tr {
            td { a href={ "?link=" (name) } { (queue.name) } }
            td { (StatusBadge::of(link)) }
            td data-heading="average" { (prose(&or_dash(queue.mean))) }
            td data-heading="needs" { (prose(&needs)) @if let Some(way) = queue.direction { " " (way) } }
            td data-heading="has" { (prose(&has)) }
            td {
                @if let Some(used) = used(link).filter(|_| queue.has_verdict()) {
                    progress.bad[used > 1.0] value=(format!("{:.3}", used.min(1.0))) {} " " (Probability::describe(used))
                }
            }
            td data-heading="open findings" { (or_dash(findings)) }
        }
    }
}

fn used(link: &Report) -> Option<f64> {
    Some(link.link.summary.needs()? / link.link.summary.capacity?)
}
