//! The answer in an operator's words, for the text report and the page.

use super::report::{Dimensioning, QueueReport, QueueSummary, Report};
use crate::{
    forecast::Method,
    measure::QueueLimit,
    units::{Probability, Rate, Size, Span, grouped, rounded},
};

/// A line of text with its label.
pub type Fact = (&'static str, String);

/// One sentence, without its subject: `needs 120 Mbit/s and has 100 Mbit/s: 20 Mbit/s too little`.
pub fn headline(queue: &QueueSummary) -> String {
    let Some(needs) = queue.needs() else {
        return "has no forecast".to_owned();
    };
    match queue.capacity.zip(queue.headroom) {
        None => format!("needs {needs}{}", times_the_mean(needs, queue)),
        Some((has, _)) if needs > has => {
            format!("needs {needs} and has {has}: {} too little", needs - has)
        }
        Some((has, headroom)) => {
            format!("needs {needs} and has {has}: enough, with room for a steady {headroom} more")
        }
    }
}

/// The lines under the headline; none without a forecast.
pub fn facts(queue: &QueueReport) -> Vec<Fact> {
    let (summary, theory) = (&queue.summary, &queue.theory);
    let Some((needs, mean)) = summary.needs().zip(summary.mean) else {
        return Vec::new();
    };
    let limit = match summary.objective.limit {
        QueueLimit::Delay(delay) => format!("{delay} of delay"),
        QueueLimit::Buffer(size) => size.to_string(),
    };
    let (ratio, target) = (times_the_mean(needs, summary), summary.objective.target);
    let goal = format!("for the queue to pass {limit} at most {target} of the time");
    let mut facts = vec![("Needs", format!("{needs}{ratio}, {goal}"))];
    if let Some((has, overflow)) = (summary.capacity).zip(summary.overflow_by(Method::Recommended))
    {
        let load = Probability::describe(mean / has);
        facts.push(("Has", format!("{has}, of which the average uses {load}")));
        let seen = match summary.overflow_by(Method::Replay) {
            Some(share) if share > 0.0 => format!("would have done so {}", how_often(share)),
            _ => "never would have".to_owned(),
        };
        let expect = format!("expect the queue to pass {limit} {}", how_often(overflow));
        facts.push((
            "Overflow",
            format!("{expect}; in what was measured it {seen}"),
        ));
    }
    let bursts = (theory.critical_time_scale_seconds).zip(theory.burst_bytes_per_second);
    if let Some((length, rate)) = bursts.filter(|(_, rate)| *rate > mean) {
        // Bursts that are short against the limit run far above the need.
        let spread = match rate / needs {
            2.0.. => ", which the queue spreads out",
            _ => "",
        };
        let cause = format!("of bursts about {length} long that run at {rate}{spread}");
        facts.push(("Because", cause));
    }
    if let Some((has, headroom)) = summary.capacity.zip(summary.headroom)
        && headroom / (has - needs) > 1.01
    {
        let why =
            "more than it has less what it needs, as a faster link queues more in the same delay";
        facts.push(("Room", format!("for a steady {headroom}: {why}")));
    }
    facts
}

/// The traffic that was counted, which is known with or without a forecast.
pub fn measured(report: &Report) -> Fact {
    let (link, totals) = (&report.link.summary, &report.totals);
    // A daemon counts from its start, but keeps only its window.
    let in_window = report.link.history.coverage().seen + totals.untimed + totals.misplaced;
    let over = link.mean.map(|mean| match in_window == link.packets {
        true => format!(" in {}, on average {mean}", link.measured),
        false => format!(
            " since the start; on average {mean} in the last {}",
            link.measured
        ),
    });
    let (packets, bytes) = (grouped(link.packets), grouped(link.bytes));
    let over = over.unwrap_or_default();
    (
        "Measured",
        format!("{packets} packets, {bytes} bytes{over}"),
    )
}

/// A sentence on the buffer with which the link's capacity would be enough.
pub fn least_buffer(queue: &QueueSummary, tables: &Dimensioning) -> Option<String> {
    let capacity = queue.capacity?;
    let buffer = match tables.least_buffer_bytes {
        Some(size) if size == Size::default() => "needs no buffer to meet the target".to_owned(),
        Some(size) => format!(
            "meets the target with a buffer of {size} ({})",
            QueueLimit::Buffer(size).drain_time(Some(capacity))?
        ),
        None => format!(
            "misses the target even with a limit of {}",
            tables.by_limit.last()?.limit
        ),
    };
    Some(format!("At {capacity} the link {buffer}."))
}

/// A sentence on how much traffic of this kind the link's capacity can take.
pub fn growth(tables: &Dimensioning) -> Option<String> {
    Some(match tables.growth_factor? {
        factor @ 1.0.. => format!("The traffic may grow {} times.", rounded(factor)),
        factor => format!(
            "The traffic would have to shrink to {}.",
            Probability::describe(factor)
        ),
    })
}

fn times_the_mean(needs: Rate, queue: &QueueSummary) -> String {
    let mean = queue.mean.filter(|mean| *mean > Rate::default());
    mean.map(|mean| format!(", {} times its average of {mean}", rounded(needs / mean)))
        .unwrap_or_default()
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
