//! Says which question a report answers: the whole input, or the next step.

use super::{Report, answer::Fact};
use crate::{forecast::ForecastHorizon, units::Probability};

/// Two capacities count as different beyond this ratio, which is about their own precision.
const MIN_RATIO: f64 = 1.1;

/// The question, and the answer for the next step where that differs. Empty without a forecast.
pub fn facts(report: &Report) -> impl Iterator<Item = Fact> {
    let question = report.horizon.map(|horizon| match horizon {
        ForecastHorizon::WholeInput => "traffic like the whole input, every part of it counting alike",
        ForecastHorizon::NextStep => {
            "the next step, with the latest traffic counting most; `ebbd analyze` sizes for a whole capture"
        }
    });
    let question = question.map(|text| ("Sized for", text.to_owned()));
    question
        .into_iter()
        .chain(next_step(report).map(|text| ("Next step", text)))
}

fn next_step(report: &Report) -> Option<String> {
    let (next, link) = (report.next_step?, &report.link.summary);
    let (needs, whole) = (next.recommended, link.needs()?);
    let is_opposite = link
        .capacity
        .is_some_and(|has| (needs > has) != (whole > has));
    let side = if needs < whole { "quieter" } else { "busier" };
    let overflow = link
        .capacity
        .zip(next.expected_overflow)
        .map(|(has, share)| {
            format!(
                "; expect overflow {} of the time at {has}",
                Probability::describe(share)
            )
        });
    (is_opposite || (needs / whole).max(whole / needs) > MIN_RATIO).then(|| {
        format!(
            "about {needs}, which is what `ebbd run` reports: it weighs the end of the input most, and that is {side}{}",
            overflow.unwrap_or_default()
        )
    })
}
