//! The answer in an operator's words, for the text report and the page.

use super::{
    report::{Dimensioning, QueueReport, QueueSummary, Report},
    tables::or_dash,
};
use crate::{
    forecast::Method,
    measure::QueueLimit,
    monitor::{NoForecastReason, Verdict},
    units::{Probability, Rate, Size, Span, grouped, rounded},
};

/// A line of text with its label.
pub type Fact = (&'static str, String);

/// One sentence, without its subject: `needs 120 Mbit/s and has 100 Mbit/s: 20 Mbit/s too little`.
pub fn headline(queue: &QueueReport) -> String {
    let summary = &queue.summary;
    let Some(rate) = summary.needs() else {
        return "has no forecast".to_owned();
    };
    let (bound, [needs, has]) = (bound(queue), needs_and_has(summary));
    let needs = match summary.direction {
        Some(direction) => format!("needs {bound}{needs} {direction}bound"),
        None => format!("needs {bound}{needs}"),
    };
    let (Some(verdict), Some(capacity)) = (summary.verdict, summary.capacity) else {
        return needs + &times_the_mean(rate, summary);
    };
    let outcome = match (verdict, summary.headroom) {
        (Verdict::CannotTell, _) => "cannot tell whether that is enough".to_owned(),
        (Verdict::TooLittle, _) => format!("{bound}{} too little", rate - capacity),
        (Verdict::Enough, Some(room)) if room > Rate::default() => {
            format!("enough, with room for a steady {room} more")
        }
        (Verdict::Enough, _) => "enough, with no room for more".to_owned(),
    };
    format!("{needs} and has {has}: {outcome}")
}

/// Which way the open findings may have moved the need, as words to put before it.
pub fn bound(queue: &QueueReport) -> &'static str {
    let could_fake = |verdict: Verdict| {
        (queue.open_findings.iter()).any(|finding| verdict.could_be_faked_by(finding.kind))
    };
    match (could_fake(Verdict::Enough), could_fake(Verdict::TooLittle)) {
        (false, false) => "",
        (true, false) => "at least ",
        (false, true) => "at most ",
        (true, true) => "perhaps ",
    }
}

/// The need and the capacity, or dashes. They get more digits where they would read alike.
pub fn needs_and_has(queue: &QueueSummary) -> [String; 2] {
    match queue.needs().zip(queue.capacity) {
        Some((needs, has)) => distinct(needs, has),
        None => [queue.needs(), queue.capacity].map(or_dash),
    }
}

pub fn distinct(one: Rate, other: Rate) -> [String; 2] {
    let usual = [one, other].map(|rate| rate.to_string());
    let Some((number, unit)) = usual[0].split_once(' ').filter(|_| usual[0] == usual[1]) else {
        return usual;
    };
    // The printed number is the rate in its unit, give or take the rounding.
    let ratio = number.parse().unwrap_or(0.0) / (8.0 * one.bytes_per_second());
    let per_byte = 8.0 * 10_f64.powf(ratio.log10().round());
    let with_decimals = |decimals: usize| {
        [one, other].map(|rate| format!("{:.decimals$} {unit}", rate.bytes_per_second() * per_byte))
    };
    let longer = (1..=9).map(with_decimals).find(|[one, other]| one != other);
    longer.unwrap_or(usual)
}

/// Why there is no verdict or no forecast, and what to do about it.
pub fn why_not(queue: &QueueReport) -> Vec<Fact> {
    if let Err(reason) = &queue.forecast {
        return vec![
            ("Why", reason.to_string()),
            ("To do", advice(reason).to_owned()),
        ];
    }
    let reasons = queue.ruling_out.iter().map(|it| ("Why", it.text.clone()));
    let kinds = Vec::from_iter(queue.ruling_out.iter().map(|it| it.kind.key())).join(",");
    let accept = format!("to take the figures as they are, give --accept {kinds}");
    (reasons.chain((!kinds.is_empty()).then_some(("Or else", accept)))).collect()
}

fn advice(reason: &NoForecastReason) -> &'static str {
    use NoForecastReason::*;
    match reason {
        WarmingUp { .. } => "wait: the answer comes once enough has been measured",
        EndedEarly { .. } | TooShort { .. } | TooFewPackets { .. } => {
            "capture for longer: some minutes of the busiest hour say the most"
        }
        PacketsLost { .. } => {
            "raise capture_buffer or narrow the filter, as missed packets hide bursts"
        }
        CaptureDown { .. } => "restore the capture; until then nothing is known about this link",
    }
}

/// The warnings that [`why_not`] has not given already.
pub fn cautions(report: &Report) -> Vec<String> {
    let said = why_not(&report.link);
    let is_new = |warning: &&String| said.iter().all(|(_, text)| text != *warning);
    report.warnings.iter().filter(is_new).cloned().collect()
}

/// What was wrong with the input and has been made good.
pub fn repairs(report: &Report) -> Vec<String> {
    let repaired = report.findings.iter().filter(|finding| finding.repaired);
    repaired.map(|finding| finding.text.clone()).collect()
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
    let (bound, [needed, capacity]) = (bound(queue), needs_and_has(summary));
    let mut facts = vec![("Needs", format!("{bound}{needed}{ratio}, {goal}"))];
    if let Some((has, overflow)) = (summary.capacity).zip(summary.expected_overflow()) {
        let load = Probability::describe(mean / has);
        facts.push((
            "Has",
            format!("{capacity}, of which the average uses {load}"),
        ));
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

/// The verdict in a word or two, or else the state of the forecast.
pub fn verdict(queue: &QueueSummary) -> String {
    let verdict = queue.verdict.filter(|_| queue.needs().is_some());
    verdict
        .map_or(&*queue.state, |it| it.key())
        .replace('_', " ")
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
