//! The list of a daemon's links.

use maud::{Markup, html};

use super::verdict::StatusBadge;
use crate::{export::tables::or_dash, monitor::LinkSnapshot, units::Probability};

/// The links that most need attention come first. `missing` is a name that was asked for in vain.
pub fn page(links: &[&LinkSnapshot], missing: Option<&str>) -> Markup {
    let mut links = links.to_vec();
    links.sort_by(|a, b| {
        let fuller = || {
            used(b)
                .unwrap_or_default()
                .total_cmp(&used(a).unwrap_or_default())
        };
        StatusBadge::of(a)
            .cmp(&StatusBadge::of(b))
            .then_with(fuller)
    });
    html! {
        header {
            h1 { @match missing {
                Some(name) => { "There is no link named " bdi { (name) } "." }
                None => (summary(&links)),
            } }
        }
        section.card {
            table {
                thead { tr { @for heading in ["link", "state", "average", "needs", "has", "needs, of what it has"] { th scope="col" { (heading) } } } }
                tbody { @for link in links { (row(link)) } }
            }
        }
    }
}

fn summary(links: &[&LinkSnapshot]) -> String {
    let short = links
        .iter()
        .filter(|link| StatusBadge::of(link) == StatusBadge::TooLittle)
        .count();
    let enough = links
        .iter()
        .filter(|link| StatusBadge::of(link) == StatusBadge::Enough)
        .count();
    let unknown = links
        .iter()
        .filter(|link| link.link_forecast().is_err())
        .count();
    let counts = [
        (short, "with too little capacity"),
        (enough, "with enough capacity"),
        (
            links.len() - short - enough - unknown,
            "with no capacity set",
        ),
        (unknown, "without a forecast"),
    ];
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    let counts: Vec<_> = counts
        .map(|(count, state)| format!("{count} {state}"))
        .collect();
    format!("{} links: {}.", links.len(), counts.join(", "))
}

fn row(link: &LinkSnapshot) -> Markup {
    let (settings, forecast) = (link.settings(), link.link_forecast().ok());
    let name: String = form_urlencoded::byte_serialize(settings.name.as_bytes()).collect();
    html! {
        tr {
            td { a href={ "?link=" (name) } { (settings.name) } }
            td { (StatusBadge::of(link)) }
            td data-heading="average" { (or_dash(forecast.map(|forecast| forecast.mean))) }
            td data-heading="needs" { (or_dash(forecast.map(|forecast| forecast.recommended))) }
            td data-heading="has" { (or_dash(settings.question.capacity)) }
            td {
                @if let Some(used) = used(link) {
                    progress.bad[used > 1.0] value=(format!("{:.3}", used.min(1.0))) {} " " (Probability::describe(used))
                }
            }
        }
    }
}

fn used(link: &LinkSnapshot) -> Option<f64> {
    let forecast = link.link_forecast().ok()?;
    Some(forecast.recommended / forecast.goal.capacity?)
}
