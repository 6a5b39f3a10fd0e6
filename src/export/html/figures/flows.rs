//! The flows that are open at once.

use super::{
    CaptionedFigure,
    columns::{outline, tallest},
};
use crate::{
    export::html::chart::{Axis, AxisQuantity, Chart, SeriesStyle},
    forecast::flows::{FlowForecast, FlowTailPoint},
    monitor::FlowSummary,
    units::grouped,
};

/// In time order, against the limit that is needed and the one there is.
pub fn over_time(view: &FlowSummary, forecast: &FlowForecast) -> CaptionedFigure {
    let needs = forecast.required.recommended;
    let peaks = view
        .course
        .iter()
        .map(|&(length, peak)| (length.seconds(), peak as f64));
    let peaks = tallest(&peaks.collect::<Vec<_>>());
    let heights = [view.peak, needs].into_iter().chain(view.settings.limit);
    let mut chart = Chart::new(
        Axis::linear(
            "time measured",
            AxisQuantity::Time,
            [view.measured.seconds()],
        ),
        Axis::linear(
            "flows",
            AxisQuantity::Count,
            heights.map(|flows| flows as f64),
        )
        .padded(),
    );
    chart.area(
        SeriesStyle::Burst,
        "most open at once".to_owned(),
        outline(&peaks),
    );
    chart.level(SeriesStyle::Average, "average", forecast.mean_open);
    chart.level(SeriesStyle::Needs, "needs", needs as f64);
    if let Some(limit) = view.settings.limit {
        chart.level(SeriesStyle::Has, "has", limit as f64);
    }
    let caption = format!(
        "Up to {} were open at once; a firewall or NAT on this path needs room for {}.",
        grouped(view.peak),
        grouped(needs)
    );
    CaptionedFigure::new("Flows open at once", caption, chart)
}

/// The share of the time above each number of flows, as observed and by the model.
pub fn tail(view: &FlowSummary, forecast: &FlowForecast) -> CaptionedFigure {
    let (tail, required) = (forecast.tail(), forecast.required);
    let line = |share: fn(&FlowTailPoint) -> f64| {
        tail.iter()
            .map(|point| (point.flows as f64, share(point)))
            .collect()
    };
    let levels = tail.iter().map(|point| point.flows as f64);
    let least = tail.first().map_or(0.0, |point| point.flows as f64);
    let mut chart = Chart::new(
        Axis::linear("flows", AxisQuantity::Count, levels).starting_at(least),
        Axis::logarithmic(
            "share of the time with more open",
            AxisQuantity::Share,
            [view.target.get() / 100.0, 1.0],
        ),
    );
    chart.line(
        SeriesStyle::Traffic,
        "observed".to_owned(),
        line(|point| point.observed),
    );
    chart.line(
        SeriesStyle::Model(2),
        "model".to_owned(),
        line(|point| point.model),
    );
    chart.level(SeriesStyle::Limit, "target", view.target.get());
    let caption = format!(
        "For all but {} of the time no more than {} were open; the model says {}.",
        view.target,
        grouped(required.observed),
        grouped(required.model)
    );
    CaptionedFigure::new("How often many flows are open", caption, chart)
}
