//! The flows that are open at once.

use super::{
    Figure,
    columns::{outline, tallest},
};
use crate::{
    export::html::chart::{Axis, Chart, Ink, Quantity},
    forecast::flows::{FlowForecast, TailPoint},
    monitor::FlowView,
    units::grouped,
};

/// In time order, against the limit that is needed and the one there is.
pub fn course(view: &FlowView, forecast: &FlowForecast) -> Figure {
    let needs = forecast.required.recommended;
    let peaks = view
        .course
        .iter()
        .map(|&(length, peak)| (length.seconds(), peak as f64));
    let peaks = tallest(&peaks.collect::<Vec<_>>());
    let heights = [view.peak, needs].into_iter().chain(view.settings.limit);
    let mut chart = Chart::new(
        Axis::linear("time measured", Quantity::Time, [view.measured.seconds()]),
        Axis::linear("flows", Quantity::Count, heights.map(|flows| flows as f64)).padded(),
    );
    chart.area(Ink::Burst, "most open at once".to_owned(), outline(&peaks));
    chart.level(Ink::Average, "average", forecast.mean_open);
    chart.level(Ink::Needs, "needs", needs as f64);
    if let Some(limit) = view.settings.limit {
        chart.level(Ink::Has, "has", limit as f64);
    }
    let reading = format!(
        "Up to {} were open at once; a firewall or NAT on this path needs room for {}.",
        grouped(view.peak),
        grouped(needs)
    );
    Figure::new("Flows open at once", reading, chart)
}

/// The share of the time above each number of flows, as observed and by the model.
pub fn tail(view: &FlowView, forecast: &FlowForecast) -> Figure {
    let (tail, required) = (forecast.tail(), forecast.required);
    let line = |share: fn(&TailPoint) -> f64| {
        tail.iter()
            .map(|point| (point.flows as f64, share(point)))
            .collect()
    };
    let levels = tail.iter().map(|point| point.flows as f64);
    let least = tail.first().map_or(0.0, |point| point.flows as f64);
    let mut chart = Chart::new(
        Axis::linear("flows", Quantity::Count, levels).starting_at(least),
        Axis::logarithmic(
            "share of the time with more open",
            Quantity::Share,
            [view.target.get() / 100.0, 1.0],
        ),
    );
    chart.line(
        Ink::Traffic,
        "observed".to_owned(),
        line(|point| point.observed),
    );
    chart.line(Ink::Model(2), "model".to_owned(), line(|point| point.model));
    chart.level(Ink::Limit, "target", view.target.get());
    let reading = format!(
        "For all but {} of the time no more than {} were open; the model says {}.",
        view.target,
        grouped(required.observed),
        grouped(required.model)
    );
    Figure::new("How often many flows are open", reading, chart)
}
