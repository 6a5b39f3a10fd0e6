//! The flows that are open at once.

use super::{
    ChartCard,
    columns::{outline, tallest},
};
use crate::{
    export::{
        html::chart::{
            Axis, AxisUnit, Chart,
            SeriesStyle::{Average, Burst, Has, Limit, Model, Needs, Traffic},
        },
        report::FlowReport,
    },
    units::grouped,
};

/// In time order, against the limit that is needed and the one there is.
pub fn over_time(flows: &FlowReport) -> Option<ChartCard> {
    let (needs, most) = (flows.required_limit?.recommended, flows.peak_open);
    let peaks = (flows.source.course.iter()).map(|&(length, peak)| (length.seconds(), peak as f64));
    let peaks = tallest(&peaks.collect::<Vec<_>>());
    let heights = [most, needs].into_iter().chain(flows.limit);
    let seconds = flows.measured_seconds.seconds();
    let x = Axis::linear("time measured", AxisUnit::Time, [seconds]);
    let y = Axis::linear("flows", AxisUnit::Count, heights.map(|count| count as f64));
    let mut chart = Chart::new(x, y.padded());
    chart.area(Burst, "most open at once", outline(&peaks));
    chart.level(Average, "average", flows.mean_open?);
    chart.level(Needs, "needs", needs as f64);
    if let Some(limit) = flows.limit {
        chart.level(Has, "has", limit as f64);
    }
    let (most, needs) = (grouped(most), grouped(needs));
    let caption = format!(
        "Up to {most} were open at once; a firewall or NAT on this path needs room for {needs}."
    );
    Some(ChartCard::new("Flows open at once", &caption, [chart]))
}

/// The share of the time above each number of flows, as observed and by the model.
pub fn tail(flows: &FlowReport) -> Option<ChartCard> {
    let (tail, required) = (flows.curves.tail.as_deref()?, flows.required_limit?);
    let (target, least) = (flows.source.target, tail.first()?.flows as f64);
    let x = Axis::linear("flows", AxisUnit::Count, [tail.last()?.flows as f64]);
    let shares = [target.get() / 100.0, 1.0];
    let y = Axis::log("share of the time with more open", AxisUnit::Share, shares);
    let mut chart = Chart::new(x.starting_at(least), y);
    let observed = tail.iter().map(|at| (at.flows as f64, at.observed));
    chart.line(Traffic, "observed", observed.collect());
    let model = tail.iter().map(|at| (at.flows as f64, at.model));
    chart.line(Model(2), "model", model.collect());
    chart.level(Limit, "target", target.get());
    let (observed, model) = (grouped(required.observed), grouped(required.model));
    let caption = format!(
        "For all but {target} of the time no more than {observed} were open; the model says {model}."
    );
    Some(ChartCard::new(
        "How often many flows are open",
        &caption,
        [chart],
    ))
}
