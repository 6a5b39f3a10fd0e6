//! A daemon's links at a glance, from the JSON that it serves.

use serde::Deserialize;
use serde_json::Value;

use super::layout::{bullets, columns, page, section};
use crate::{
    export::tables::or_dash,
    units::{Probability, Rate, Span},
};

#[derive(Deserialize)]
struct LinksStatus {
    links: Vec<QueueStatus>,
}

/// A link or a class. Only what is shown is read, so that a newer daemon is understood.
#[derive(Deserialize)]
struct QueueStatus {
    name: String,
    state: String,
    measured_seconds: Span,
    mean_bytes_per_second: Option<Rate>,
    capacity_bytes_per_second: Option<Rate>,
    headroom_bytes_per_second: Option<Rate>,
    required_bytes_per_second: RecommendedRate<Rate>,
    overflow_probability: Option<RecommendedRate<f64>>,
    reserved_bytes_per_second: Option<Rate>,
    booked_overflow_probability: Option<f64>,
    #[serde(default)]
    classes: Vec<QueueStatus>,
    #[serde(default)]
    warnings: Vec<String>,
}

#[derive(Deserialize)]
struct RecommendedRate<T> {
    recommended: Option<T>,
}

pub fn status(answer: Value) -> serde_json::Result<String> {
    let LinksStatus { links } = serde_json::from_value(answer)?;
    let titles = [
        "link", "state", "needs", "has", "headroom", "overflow", "average", "history",
    ];
    let mut rows = vec![titles.map(str::to_owned)];
    let mut notes = Vec::new();
    for link in &links {
        rows.push(link.row(link.name.clone()));
        rows.extend(
            link.classes
                .iter()
                .map(|class| class.row(format!("{}/{}", link.name, class.name))),
        );
        notes.extend(link.reservations());
        notes.extend(link.shared_headroom());
        notes.extend(
            link.warnings
                .iter()
                .map(|warning| format!("{}: {warning}", link.name)),
        );
    }
    Ok(page([columns(rows), section("Notes", &bullets(&notes))]))
}

impl QueueStatus {
    /// Says why the headroom is not simply what the link has less what it needs.
    fn reservations(&self) -> Option<String> {
        let reserved = (self.reserved_bytes_per_second).filter(|rate| *rate > Rate::default())?;
        Some(format!(
            "{}: {reserved} is reserved, which the headroom allows for; with all of it sending, overflow would be {}",
            self.name,
            share(self.booked_overflow_probability?)
        ))
    }

    /// Says why a class with enough capacity of its own may have no headroom.
    fn shared_headroom(&self) -> Option<String> {
        let headroom = self.headroom_bytes_per_second?;
        let is_bound = |class: &Self| class.headroom_bytes_per_second == Some(headroom);
        (self.classes.iter().any(is_bound))
            .then(|| format!("{}: no class has more headroom than the link", self.name))
    }

    fn row(&self, name: String) -> [String; 8] {
        let (needs, has) = (
            self.required_bytes_per_second.recommended,
            self.capacity_bytes_per_second,
        );
        let state = match needs.zip(has) {
            Some((needs, has)) if needs > has => "too small".to_owned(),
            Some(_) => "enough".to_owned(),
            None => self.state.replace('_', " "),
        };
        let overflow = self
            .overflow_probability
            .as_ref()
            .and_then(|overflow| overflow.recommended);
        [
            name,
            state,
            or_dash(needs),
            or_dash(has),
            or_dash(self.headroom_bytes_per_second),
            or_dash(overflow.map(share)),
            or_dash(self.mean_bytes_per_second),
            self.measured_seconds.to_string(),
        ]
    }
}

/// Far into the tail, digits would only suggest a precision that no measurement has.
fn share(probability: f64) -> String {
    match probability {
        ..1e-12 => "< 1e-12".to_owned(),
        _ => Probability::describe(probability),
    }
}
