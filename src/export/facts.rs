//! The labelled lines under the headline, for the text report and the page.

use super::{
    answer::{self, Fact, how_often},
    averages, bursts,
    report::{QueueReport, Report},
};
use crate::{
    forecast::{ForecastHorizon, Method},
    measure::QueueLimit,
    monitor::Verdict,
    units::{Probability, Rate, grouped, rounded},
};

/// Two rates count as different beyond this ratio, which is about their own precision.
const MIN_RATIO: f64 = 1.1;

/// What explains the answer, and then what was measured.
pub fn facts(report: &Report) -> Vec<Fact> {
    let link = &report.link;
    let mut facts = Vec::new();
    if link.forecast.is_ok() {
        let lines = [
            ("Objective", Some(objective(link))),
            ("Needs", needs(report)),
            ("Because", because(link)),
            ("Overflow", overflow(link)),
            ("Headroom", headroom(link)),
            ("Next step", next_step(report)),
        ];
        facts.extend((lines.into_iter()).filter_map(|(label, line)| Some((label, line?))));
        facts.extend(room_for_flows(report));
        // On a link with enough capacity the worst burst did no harm, so it waits for its table.
        let is_harmless = link.summary.verdict == Some(Verdict::Enough) && report.elastic.is_none();
        if link.shows_bursts() && !is_harmless {
            facts.extend(bursts::facts(report));
        }
    }
    facts.extend(averages::peak(report));
    facts.push(("Measured", measured(report)));
    facts
}

fn objective(queue: &QueueReport) -> String {
    let objective = queue.summary.objective;
    let limit = match objective.limit {
        QueueLimit::Delay(delay) => format!("{delay} of delay"),
        QueueLimit::Buffer(size) => size.to_string(),
    };
    let target = objective.target;
    format!("the queue overflows (passes {limit}) at most {target} of the time")
}

/// Says which question the figure answers, and how much of it is margin.
fn needs(report: &Report) -> Option<String> {
    let (link, [needs, _]) = (&report.link, answer::needs_and_has(&report.link.summary));
    let horizon = match report.horizon? {
        ForecastHorizon::WholeInput => "the whole input",
        ForecastHorizon::NextStep => "the next step",
    };
    let hindsight = link.summary.required.get(Method::Replay)?;
    let bound = answer::bound(link);
    Some(format!(
        "{bound}{needs} for {horizon}, a cautious figure (in hindsight: {bound}{hindsight})"
    ))
}

fn because(queue: &QueueReport) -> Option<String> {
    let (summary, theory) = (&queue.summary, &queue.theory);
    let (length, rate) = (
        theory.critical_time_scale_seconds?,
        theory.burst_bytes_per_second?,
    );
    let mean = summary
        .mean
        .filter(|mean| rate > *mean * MIN_RATIO && !queue.is_coarse())?;
    // Bursts that are short against the limit run far above the need.
    let remark = match rate / summary.needs()? {
        2.0.. => "which the queue spreads out".to_owned(),
        _ => format!("{} times its average of {mean}", rounded(rate / mean)),
    };
    Some(format!("of bursts about {length} long at {rate}, {remark}"))
}

fn overflow(queue: &QueueReport) -> Option<String> {
    let summary = &queue.summary;
    let expected = summary
        .expected_overflow()
        .filter(|_| summary.has_verdict())?;
    let bound = Some(answer::bound(queue)).filter(|_| answer::PER_HOUR.contains(&expected));
    let mut line = format!(
        "expect it {}{}",
        bound.unwrap_or_default(),
        how_often(expected)
    );
    let is_within_target = expected <= summary.objective.target.get();
    if summary.verdict == Some(Verdict::TooLittle) && is_within_target {
        let cautious = Probability::describe(summary.overflow_by(Method::Recommended)?);
        line += &format!(", but the verdict goes by the cautious figure of {cautious}");
    } else if let Some(seen) = summary.overflow_by(Method::Replay).filter(|it| *it > 0.0) {
        line += &format!("; in what was measured, {}", Probability::describe(seen));
    }
    Some(line)
}

fn headroom(queue: &QueueReport) -> Option<String> {
    let summary = &queue.summary;
    let room = (summary.headroom).filter(|_| summary.verdict == Some(Verdict::Enough))?;
    let reserved = queue
        .reserved
        .as_ref()
        .map(|it| it.reserved_bytes_per_second);
    let fits = match room > Rate::default() {
        true => format!("a steady {room} more would fit"),
        false => "nothing more would fit".to_owned(),
    };
    // Either is why the headroom is not simply what the link has less what it needs.
    Some(match reserved.filter(|rate| *rate > Rate::default()) {
        Some(reserved) => format!("{fits} beside the {reserved} that is reserved"),
        None if room / (summary.capacity? - summary.needs()?) > 1.01 => {
            let limit = summary.objective.limit;
            format!("{fits}, as a faster link also queues more in {limit}")
        }
        None => fits,
    })
}

/// What a daemon would say at the end of the input, where that is another answer.
fn next_step(report: &Report) -> Option<String> {
    let link = &report.link.summary;
    let (next, whole) = (report.next_step?.recommended, link.needs()?);
    let is_opposite = (link.capacity).is_some_and(|has| (next > has) != (whole > has));
    // The needs of a whole input remember an earlier, busier stretch for longer than a daemon's.
    let (bound, side) = match next < whole {
        true => (" or less", "quieter"),
        false => ("", "busier"),
    };
    (is_opposite || (next / whole).max(whole / next) > MIN_RATIO).then(|| {
        format!("about {next}{bound}, as ebbd run would say: it goes by the end, which is {side}")
    })
}

fn room_for_flows(report: &Report) -> impl Iterator<Item = Fact> {
    let profiles = report.admissible_flows.iter().flatten().flatten();
    profiles.map(|(name, &flows)| {
        (
            "Room for",
            format!("{} more flows of {name}", grouped(flows)),
        )
    })
}

/// The counts are of the input as read, and the average is of the queue that the report is about.
fn measured(report: &Report) -> String {
    let link = &report.link.summary;
    let (packets, bytes) = (grouped(link.packets), grouped(link.bytes));
    let counts = match report.read_as {
        Some(_) => format!("{bytes} bytes"),
        None => format!("{packets} packets, {bytes} bytes"),
    };
    let Some(mean) = link.mean else {
        return counts;
    };
    let time = match report.horizon {
        Some(ForecastHorizon::NextStep) => format!(" since the start; the last {}", link.measured),
        _ => format!("; {}", link.measured),
    };
    let way = (link.direction).map_or(String::new(), |way| format!(" {way}bound"));
    let load = (link.capacity).map(|has| format!(" ({} load)", Probability::describe(mean / has)));
    format!(
        "{counts}{time} averaged {mean}{way}{}",
        load.unwrap_or_default()
    )
}
