//! A daemon's links at a glance, from the JSON that it serves.

use serde::Deserialize;
use serde_json::Value;

use super::layout::{bullets, page, section, unwrapped};
use crate::{
    export::{
        answer,
        report::{QueueSummary, ReservedReport},
        tables::{or_dash, with_direction},
    },
    forecast::Method,
    monitor::Verdict,
    units::Rate,
};

#[derive(Deserialize)]
struct LinksStatus {
    links: Vec<QueueStatus>,
}

/// The parts of a link's or a class's report that are shown.
#[derive(Deserialize)]
struct QueueStatus {
    #[serde(flatten)]
    summary: QueueSummary,
    #[serde(flatten)]
    reserved: Option<ReservedReport>,
    #[serde(default)]
    classes: Vec<QueueStatus>,
    #[serde(default)]
    directions: Vec<QueueStatus>,
    #[serde(default)]
    warnings: Vec<String>,
    #[serde(default)]
    reservations: Value,
}

pub fn status(answer: Value) -> serde_json::Result<String> {
    let LinksStatus { links } = serde_json::from_value(answer)?;
    let titles = [
        "link", "state", "needs", "has", "headroom", "overflow", "average", "history",
    ];
    let mut rows = vec![titles.map(str::to_owned)];
    let mut notes = Vec::new();
    for link in &links {
        let name = &link.summary.name;
        rows.push(row(with_direction(&link.summary), &link.summary));
        // The link's own row is that of the direction that is worse off.
        let directions = link.directions.iter().map(|direction| &direction.summary);
        let other = directions.filter(|way| way.direction != link.summary.direction);
        rows.extend(other.map(|way| row(format!("{name} ({})", way.name), way)));
        let classes = link.classes.iter().map(|class| &class.summary);
        rows.extend(classes.map(|class| row(format!("{name}/{}", with_direction(class)), class)));
        let own = [link.reserved(), link.exceeding(), link.shared_headroom()];
        let own = own.iter().flatten().chain(&link.warnings);
        notes.extend(own.map(|note| format!("{name}: {note}")));
    }
    let legend = "The figures are for the next step: the need is a cautious figure, and the overflow the best guess.\n\
        The daemon's page says when the queue filled, who filled it and what to do.";
    Ok(page([
        unwrapped(rows),
        section("Notes", &bullets(&notes)),
        legend.to_owned(),
    ]))
}

impl QueueStatus {
    /// Says why the headroom is not simply what the link has less what it needs.
    fn reserved(&self) -> Option<String> {
        let reserved = self.reserved.as_ref()?;
        let rate = reserved.reserved_bytes_per_second;
        let overflow = answer::share(reserved.booked_overflow_probability?);
        (rate > Rate::default()).then(|| {
            format!("{rate} is reserved, which the headroom allows for; with all of it sending, overflow may reach {overflow}")
        })
    }

    fn exceeding(&self) -> Option<String> {
        let listed = self.reservations["listed"].as_array()?.iter();
        let ids = listed.filter(|one| one["state"] == "exceeding");
        let ids = Vec::from_iter(ids.filter_map(|one| one["id"].as_str())).join(", ");
        (!ids.is_empty()).then(|| format!("reservations that send more than they declared: {ids}"))
    }

    /// Says why a class with enough capacity of its own may have no headroom.
    fn shared_headroom(&self) -> Option<String> {
        let headroom = self.summary.headroom?;
        let is_bound = |class: &Self| class.summary.headroom == Some(headroom);
        (self.classes.iter().any(is_bound)).then(|| {
            "a class has no more headroom than the link, even with enough of its own".to_owned()
        })
    }
}

fn row(name: String, queue: &QueueSummary) -> [String; 8] {
    let [needs, has] = answer::needs_and_has_cells(queue);
    // An older daemon gives neither a verdict nor an expected overflow.
    let is_known = queue.verdict != Some(Verdict::CannotTell);
    let overflow = (queue.expected_overflow()).or(queue.overflow_by(Method::Recommended));
    [
        name,
        answer::verdict(queue),
        needs,
        has,
        or_dash(queue.headroom.filter(|_| is_known)),
        or_dash(overflow.filter(|_| is_known).map(answer::share)),
        or_dash(queue.mean),
        queue.measured.to_string(),
    ]
}
