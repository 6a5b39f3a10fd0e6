//! The answer in an operator's words, for every report that leads with it.

use crate::{
    forecast::{DimensioningTables, Forecast, Method},
    measure::QueueLimit,
    monitor::LinkSnapshot,
    units::{Probability, Rate, Size, Span, grouped, rounded},
};

/// One sentence, without its subject: `needs 120 Mbit/s and has 100 Mbit/s: 20 Mbit/s too little`.
pub fn headline(forecast: &Forecast) -> String {
    let needs = forecast.recommended;
    match forecast.goal.capacity.zip(forecast.headroom) {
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
    let (objective, bursts) = (forecast.goal.objective, forecast.theory.bursts);
    let limit = match objective.limit {
        QueueLimit::Delay(delay) => format!("{delay} of delay"),
        QueueLimit::Buffer(size) => size.to_string(),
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
        .goal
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
        // Bursts that are short against the limit run far above the need.
        let spread = match bursts.rate / forecast.recommended {
            2.0.. => ", which the queue spreads out",
            _ => "",
        };
        facts.push((
            "Because",
            format!(
                "of bursts about {} long that run at {}{spread}",
                bursts.length, bursts.rate
            ),
        ));
    }
    if let Some((capacity, headroom)) = forecast.goal.capacity.zip(forecast.headroom)
        && headroom / (capacity - forecast.recommended) > 1.01
    {
        facts.push((
            "Room",
            format!("for a steady {headroom}: more than it has less what it needs, as a faster link queues more in the same delay"),
        ));
    }
    facts
}

/// The fact that holds with or without a forecast.
pub fn measured(snapshot: &LinkSnapshot) -> (&'static str, String) {
    let (all, link) = (snapshot.totals.all, &snapshot.outlook.link);
    let (length, totals) = (link.history.length(), &snapshot.totals);
    // A daemon counts from its start, but keeps only its window.
    let is_all = link.history.coverage().seen + totals.untimed + totals.misplaced == all.packets;
    let over = link.mean().map(|mean| match is_all {
        true => format!(" in {length}, on average {mean}"),
        false => format!(" since the start; on average {mean} in the last {length}"),
    });
    (
        "Measured",
        format!(
            "{} packets, {} bytes{}",
            grouped(all.packets),
            grouped(all.bytes),
            over.unwrap_or_default()
        ),
    )
}

/// A sentence on the buffer that would make the link's capacity do.
pub fn least_buffer(forecast: &Forecast, tables: &DimensioningTables) -> Option<String> {
    let capacity = forecast.goal.capacity?;
    let buffer = match tables.least_buffer {
        Some(size) if size == Size::default() => "needs no buffer to meet the target".to_owned(),
        Some(size) => format!(
            "meets the target with a buffer of {size} ({})",
            QueueLimit::Buffer(size).drain_time(Some(capacity))?
        ),
        None => format!(
            "misses the target even with a limit of {}",
            tables.by_limit.last()?.0
        ),
    };
    Some(format!("At {capacity} the link {buffer}."))
}

/// A sentence on how much traffic of this kind the link's capacity can take.
pub fn growth(tables: &DimensioningTables) -> Option<String> {
    Some(match tables.growth? {
        factor @ 1.0.. => format!("The traffic may grow {} times.", rounded(factor)),
        factor => format!(
            "The traffic would have to shrink to {}.",
            Probability::describe(factor)
        ),
    })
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

/// A share of the time, to follow a verb.
pub fn how_often(share: f64) -> String {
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
