//! The answer in an operator's words, for the text report and the page.

use std::ops::Range;

use super::{
    report::{Dimensioning, QueueReport, QueueSummary, Report},
    tables::or_dash,
};
use crate::{
    measure::QueueLimit,
    monitor::{NoForecastReason, Verdict},
    units::{Probability, Rate, Size, Span, rounded},
};

/// The shares of time that can be pictured as so much an hour.
pub const PER_HOUR: Range<f64> = 1e-6..0.999;

/// A line of text with its label.
pub type Fact = (&'static str, String);

/// One sentence, without its subject: `needs 120 Mbit/s and has 100 Mbit/s: 20 Mbit/s too little`.
pub fn headline(queue: &QueueReport) -> String {
    let summary = &queue.summary;
    let Some(rate) = summary.needs() else {
        return "has no forecast".to_owned();
    };
    let (bound, [number, has]) = (bound(queue), needs_and_has(summary));
    let needs = match summary.direction {
        Some(direction) => format!("needs {bound}{number} {direction}bound"),
        None => format!("needs {bound}{number}"),
    };
    let (Some(verdict), Some(capacity)) = (summary.verdict, summary.capacity) else {
        return needs + &times_the_mean(rate, summary);
    };
    let outcome = match verdict {
        Verdict::CannotTell => "cannot tell whether that is enough".to_owned(),
        Verdict::TooLittle => {
            let missing = as_printed(rate, &number) - as_printed(capacity, &has);
            format!("{bound}{missing} too little")
        }
        Verdict::Enough => "enough".to_owned(),
    };
    format!("{needs} and has {has}: {outcome}")
}

/// The rate that `text` shows, so that a reader's own subtraction gives the same difference.
fn as_printed(rate: Rate, text: &str) -> Rate {
    text.parse().unwrap_or(rate)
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

/// The same for a row of a table, which has no room for the findings. Where ebbd cannot tell, the
/// need may lie on the other side of the capacity.
pub fn needs_and_has_cells(queue: &QueueSummary) -> [String; 2] {
    let [needs, has] = needs_and_has(queue);
    let sign = match queue.needs().zip(queue.capacity) {
        Some((needs, has)) if queue.verdict == Some(Verdict::CannotTell) => {
            if needs > has {
                "≤ "
            } else {
                "≥ "
            }
        }
        _ => "",
    };
    [format!("{sign}{needs}"), has]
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
    let mut lines = Vec::new();
    for finding in &queue.ruling_out {
        // The last clause of a finding says what would settle it.
        match finding.text.rsplit_once("; ") {
            Some((why, to_do)) => {
                lines.extend([("Why", why.to_owned()), ("To do", to_do.to_owned())])
            }
            None => lines.push(("Why", finding.text.clone())),
        }
    }
    let kinds = Vec::from_iter(queue.ruling_out.iter().map(|it| it.kind.key())).join(",");
    let accept = format!("if that cannot matter here, give --accept {kinds}");
    lines.extend((!kinds.is_empty()).then_some(("Or else", accept)));
    lines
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

/// The warnings that [`why_not`] has not given already. Beside an input that is too coarse, the
/// doubts about its length and its drift are small, and their advice would mislead.
pub fn cautions(report: &Report) -> Vec<String> {
    let link = &report.link;
    let mut left_out = Vec::from_iter(link.ruling_out.iter().map(|it| it.text.clone()));
    left_out.extend(link.forecast.as_ref().err().map(ToString::to_string));
    let minor = (link.flags.iter()).filter(|it| matches!(it.name, "extrapolation" | "drift"));
    left_out.extend(
        minor
            .filter(|_| link.is_coarse())
            .map(|it| it.reason.clone()),
    );
    let is_shown = |warning: &&String| !left_out.contains(warning);
    report.warnings.iter().filter(is_shown).cloned().collect()
}

/// What was wrong with the input and has been made good.
pub fn repairs(report: &Report) -> Vec<String> {
    let repaired = report.findings.iter().filter(|finding| finding.repaired);
    repaired.map(|finding| finding.text.clone()).collect()
}

/// Sentences on the buffer and the traffic with which the capacity would just be enough. None
/// without a verdict, since each would imply one.
pub fn margins(queue: &QueueSummary, tables: &Dimensioning) -> Vec<String> {
    let sentences = [least_buffer(queue, tables), growth(tables)];
    Vec::from_iter(
        sentences
            .into_iter()
            .flatten()
            .filter(|_| queue.has_verdict()),
    )
}

fn least_buffer(queue: &QueueSummary, tables: &Dimensioning) -> Option<String> {
    let capacity = queue.capacity?;
    let buffer = match tables.least_buffer_bytes {
        Some(size) if size == Size::default() => "needs hardly any buffer".to_owned(),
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

fn growth(tables: &Dimensioning) -> Option<String> {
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
    let figure = Probability::describe(share);
    match share {
        ..1e-12 => "practically never".to_owned(),
        _ if share < PER_HOUR.start => format!("hardly ever ({figure} of the time)"),
        _ if share >= PER_HOUR.end => "all the time".to_owned(),
        _ => format!(
            "{figure} of the time ({} an hour)",
            Span::from(share * 3600.0)
        ),
    }
}

/// A share in a table. Far into the tail, digits would suggest a precision that nothing has.
pub fn share(probability: f64) -> String {
    match probability {
        ..1e-12 if probability > 0.0 => "< 1e-12".to_owned(),
        _ => Probability::describe(probability),
    }
}
