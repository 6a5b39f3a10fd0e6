//! Concurrent flows in an operator's words, for the text report and the page.

use super::{
    answer::{Fact, how_often},
    report::FlowReport,
    tables::{ReportTable, or_dash},
};
use crate::{
    forecast::flows::CongestionPeriodMeans,
    monitor::NoFlowForecast,
    units::{Span, grouped, rounded},
};

/// False for input without flows, such as a table of time and bytes, unless a flow limit was given.
pub fn is_worth_showing(flows: &FlowReport) -> bool {
    flows.limit.is_some() || flows.peak_open > 0
}

/// One sentence, without its subject: `needs room for 950 flows and has 900: 50 too few`.
pub fn headline(flows: &FlowReport) -> String {
    let Some(needs) = flows.required_limit.map(|limit| limit.recommended) else {
        return "has no forecast of flows".to_owned();
    };
    let verdict = flows.limit.map(|has| match needs.saturating_sub(has) {
        0 => format!(" and has {}: enough", grouped(has)),
        missing => format!(" and has {}: {} too few", grouped(has), grouped(missing)),
    });
    let noun = if needs == 1 { "flow" } else { "flows" };
    let verdict = verdict.unwrap_or_default();
    format!("needs room for {} {noun}{verdict}", grouped(needs))
}

/// The lines under the headline.
pub fn facts(flows: &FlowReport) -> Vec<Fact> {
    let needs = flows.required_limit.map(|limit| {
        format!(
            "a limit of {}, to be passed at most {} of the time; in what was measured {} would have done",
            grouped(limit.recommended),
            flows.source.target,
            grouped(limit.observed)
        )
    });
    let over = flows.over_limit_probability.map(|over| {
        let observed = match over.observed {
            0.0 => "never".to_owned(),
            share => how_often(share),
        };
        format!(
            "expected {}; observed {observed}",
            how_often(over.recommended)
        )
    });
    let mean = flows
        .mean_open
        .map(|mean| format!("on average {} and ", whole(mean)));
    let seen = (flows.reason() != Some(&NoFlowForecast::NoHeaders)).then(|| {
        let (seen, peak) = (grouped(flows.seen), grouped(flows.peak_open));
        format!(
            "{seen} in all, {}up to {peak} at once",
            mean.unwrap_or_default()
        )
    });
    let facts = [
        ("Unknown", flows.reason().map(ToString::to_string)),
        ("Needs", needs),
        ("Over limit", over),
        ("Ahead", ahead(flows)),
        ("Seen", seen),
        ("Because", arrivals_and_durations(flows)),
    ];
    let flags = flows.flags.iter();
    (facts.into_iter())
        .filter_map(|(label, line)| Some((label, line?)))
        .chain(flags.map(|flag| ("Take care", flag.reason.clone())))
        .collect()
}

/// `None` without a limit, or where periods above it are neither seen nor to be expected.
pub fn congestion(flows: &FlowReport) -> Option<ReportTable> {
    const ONCE_A_YEAR: f64 = 1.0 / (365.0 * 86_400.0);
    let congestion = flows.curves.congestion.as_ref()?;
    let (model, observed) = (&congestion.model, &congestion.observed.figures);
    if congestion.observed.count == 0 && model.per_second? < ONCE_A_YEAR {
        return None;
    }
    let row = |label: &str, per_second: Option<f64>, period: Option<CongestionPeriodMeans>| {
        let every = per_second.filter(|&rate| rate >= ONCE_A_YEAR);
        Some(vec![
            label.to_owned(),
            or_dash(every.map(|rate| Span::from(rate.recip()))),
            Span::from(period?.duration_seconds).to_string(),
            rounded(period?.area_flow_seconds),
            rounded(period?.arrivals),
        ])
    };
    let rows = [
        row("model, mean", model.per_second, model.mean),
        row("observed, mean", observed.per_second, observed.mean),
        row("model, 1 in 10", None, model.worst_tenth),
        row("observed, 1 in 10", None, observed.worst_tenth),
        row("observed, most", None, congestion.observed.greatest),
    ];
    Some(ReportTable {
        title: "Periods above the flow limit",
        header: vec![
            "period",
            "one every",
            "lasts",
            "flow-seconds over",
            "arrivals hit",
        ],
        rows: rows.into_iter().flatten().collect(),
    })
}

fn ahead(flows: &FlowReport) -> Option<String> {
    let ahead = flows.ahead?;
    Some(format!(
        "{} open at the end; expect {} in {}, and more than {} with a chance of {}",
        grouped(flows.open?),
        whole(ahead.expected_open),
        flows.horizon_seconds,
        grouped(ahead.required_limit),
        flows.source.target
    ))
}

fn arrivals_and_durations(flows: &FlowReport) -> Option<String> {
    let manner = match flows.arrival_block_seconds {
        None => "at random".to_owned(),
        Some(block) => format!(
            "with {} times the variance of random arrivals over {block}",
            rounded(flows.arrival_dispersion?)
        ),
    };
    let median = (flows.median_duration_seconds)
        .map(|median| format!(" (half of them about {} or less)", Span::from(median)));
    Some(format!(
        "{} flows arrive a second, {manner}, and stay {} on average{}",
        rounded(flows.arrivals_per_second?),
        Span::from(flows.mean_duration_seconds?),
        median.unwrap_or_default()
    ))
}

fn whole(flows: f64) -> String {
    match flows {
        ..100.0 => rounded(flows),
        _ => grouped(flows.round() as u64),
    }
}
