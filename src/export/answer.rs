//! The answer in an operator's words, for every report that leads with it.

use crate::{
    forecast::{Forecast, Method},
    measure::Limit,
    units::{Probability, Rate, Span, rounded},
};

/// One sentence, without its subject: `needs 120 Mbit/s and has 100 Mbit/s: 20 Mbit/s too little`.
pub fn headline(forecast: &Forecast) -> String {
    let needs = forecast.recommended;
    match forecast.question.capacity.zip(forecast.headroom) {
        None => format!("needs {needs}{}", times_the_mean(forecast)),
        Some((has, _)) if needs > has => {
            format!("needs {needs} and has {has}: {} too little", needs - has)
        }
        Some((has, headroom)) => {
            format!("needs {needs} and has {has}: enough, with room for a steady {headroom} more")
        }
    }
}

/// The few facts under the headline, each with its label.
pub fn facts(forecast: &Forecast) -> Vec<(&'static str, String)> {
    let (objective, bursts) = (forecast.question.objective, forecast.textbook.bursts);
    let limit = match objective.limit {
        Limit::Delay(delay) => format!("{delay} of delay"),
        Limit::Buffer(size) => size.to_string(),
    };
    let mut facts = vec![(
        "Needs",
        format!(
            "{}{}, for the queue to pass {limit} at most {} of the time",
            forecast.recommended,
            times_the_mean(forecast),
            objective.target
        ),
    )];
    if let Some((capacity, overflow)) = forecast
        .question
        .capacity
        .zip(forecast.overflow.get(Method::Recommended))
    {
        facts.push((
            "Has",
            format!(
                "{capacity}, of which the average uses {}",
                Probability::describe(forecast.mean / capacity)
            ),
        ));
        let seen = match forecast.overflow.get(Method::Replay) {
            Some(share) if share > 0.0 => format!(
                "in what was measured it would have done so {}",
                how_often(share)
            ),
            _ => "in what was measured it never would have".to_owned(),
        };
        facts.push((
            "Overflow",
            format!(
                "expect the queue to pass {limit} {}; {seen}",
                how_often(overflow)
            ),
        ));
    }
    if bursts.rate > forecast.mean {
        facts.push((
            "Because",
            format!(
                "of bursts about {} long that run at {}",
                bursts.length, bursts.rate
            ),
        ));
    }
    facts
}

fn times_the_mean(forecast: &Forecast) -> String {
    match forecast.mean > Rate::default() {
        true => format!(
            ", {} times its average of {}",
            rounded(forecast.recommended / forecast.mean),
            forecast.mean
        ),
        false => String::new(),
    }
}

fn how_often(share: f64) -> String {
    match share {
        ..1e-12 => "practically never".to_owned(),
        0.999.. => "all the time".to_owned(),
        _ => format!(
            "{} of the time ({} an hour)",
            Probability::describe(share),
            Span::from(share * 3600.0)
        ),
    }
}
