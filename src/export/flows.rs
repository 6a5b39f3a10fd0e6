//! Concurrent flows in an operator's words, for the text report and the page.

use super::{
    answer::how_often,
    tables::{ReportTable, or_dash},
};
use crate::{
    forecast::flows::{CongestionPeriodMeans, FlowForecast},
    monitor::{FlowSummary, NoFlowForecast},
    units::{Span, grouped, rounded},
};

/// A table of time and bytes has no flows, which is worth saying only to someone who asked.
pub fn is_worth_showing(view: &FlowSummary) -> bool {
    view.settings.limit.is_some() || view.peak > 0
}

/// One sentence, without its subject: `needs room for 950 flows and has 900: 50 too few`.
pub fn headline(view: &FlowSummary) -> String {
    let Ok(forecast) = &view.forecast else {
        return "has no forecast of flows".to_owned();
    };
    let needs = forecast.required.recommended;
    let verdict = match view.settings.limit {
        None => String::new(),
        Some(has) if has < needs => {
            format!(
                " and has {}: {} too few",
                grouped(has),
                grouped(needs - has)
            )
        }
        Some(has) => format!(" and has {}: enough", grouped(has)),
    };
    let noun = if needs == 1 { "flow" } else { "flows" };
    format!("needs room for {} {noun}{verdict}", grouped(needs))
}

/// The facts under the headline, of `seen` flows in all.
pub fn facts(view: &FlowSummary, seen: u64) -> Vec<(&'static str, String)> {
    let (seen, peak) = (grouped(seen), grouped(view.peak));
    let forecast = match &view.forecast {
        Ok(forecast) => forecast,
        Err(unknown) => {
            let counted = match unknown {
                NoFlowForecast::NoHeaders => None,
                _ => Some(("Seen", format!("{seen} flows, up to {peak} at once"))),
            };
            return [("Unknown", unknown.to_string())]
                .into_iter()
                .chain(counted)
                .collect();
        }
    };
    let required = forecast.required;
    let mut facts = vec![(
        "Needs",
        format!(
            "a limit of {}, to be passed at most {} of the time; in what was measured {} would have done",
            grouped(required.recommended),
            view.target,
            grouped(required.observed)
        ),
    )];
    facts.extend(forecast.over_limit.map(|over| {
        let observed = match over.observed {
            0.0 => "never".to_owned(),
            share => how_often(share),
        };
        let expected = how_often(over.recommended);
        (
            "Over limit",
            format!("expected {expected}; observed {observed}"),
        )
    }));
    facts.extend(ahead(view, forecast).map(|line| ("Ahead", line)));
    facts.push((
        "Seen",
        format!(
            "{seen} flows, on average {} and up to {peak} at once",
            whole(forecast.mean_open)
        ),
    ));
    facts.push(("Because", laws(forecast)));
    let cautions = forecast.flags.iter();
    facts.extend(cautions.map(|flag| ("Take care", flag.reason.clone())));
    facts
}

/// `None` without a limit, or where spells above it are neither seen nor to be expected.
pub fn spells(view: &FlowSummary) -> Option<ReportTable> {
    const ONCE_A_YEAR: f64 = 1.0 / (365.0 * 86_400.0);
    let congestion = view.forecast.as_ref().ok()?.congestion.as_ref()?;
    if congestion.observed_count() == 0 && congestion.model_per_second()? < ONCE_A_YEAR {
        return None;
    }
    let row = |label: &str, per_second: Option<f64>, spell: Option<CongestionPeriodMeans>| {
        let every = per_second.filter(|&rate| rate >= ONCE_A_YEAR);
        let spell = spell?;
        Some(vec![
            label.to_owned(),
            or_dash(every.map(|rate| Span::from(rate.recip()))),
            Span::from(spell.duration_seconds).to_string(),
            rounded(spell.area_flow_seconds),
            rounded(spell.arrivals),
        ])
    };
    let rows = [
        row(
            "model, mean",
            congestion.model_per_second(),
            congestion.model_mean(),
        ),
        row(
            "observed, mean",
            congestion.observed_per_second(),
            congestion.observed_mean(),
        ),
        row("model, 1 in 10", None, congestion.model_worst_tenth()),
        row("observed, 1 in 10", None, congestion.observed_worst_tenth()),
        row("observed, most", None, congestion.observed_greatest()),
    ];
    Some(ReportTable {
        title: "Spells above the flow limit",
        header: vec![
            "spell",
            "one every",
            "lasts",
            "flow-seconds over",
            "arrivals hit",
        ],
        rows: rows.into_iter().flatten().collect(),
    })
}

fn ahead(view: &FlowSummary, forecast: &FlowForecast) -> Option<String> {
    let ahead = forecast.ahead?;
    Some(format!(
        "{} were last open; expect {} in {}, and more than {} with a chance of {}",
        grouped(view.open?),
        whole(ahead.expected_open),
        view.settings.horizon,
        grouped(ahead.required_limit),
        view.target
    ))
}

fn laws(forecast: &FlowForecast) -> String {
    let arrivals = &forecast.arrivals;
    let manner = match arrivals.dispersion {
        None => "at random".to_owned(),
        Some((dispersion, block)) => format!(
            "with {} times the variance of random arrivals over {block}",
            rounded(dispersion)
        ),
    };
    let median = forecast
        .median_duration
        .map(|median| format!(" (half of them about {} or less)", Span::from(median)));
    format!(
        "{} flows arrive a second, {manner}, and stay {} on average{}",
        rounded(arrivals.per_second),
        Span::from(forecast.mean_duration),
        median.unwrap_or_default()
    )
}

fn whole(flows: f64) -> String {
    match flows {
        ..100.0 => rounded(flows),
        _ => grouped(flows.round() as u64),
    }
}
