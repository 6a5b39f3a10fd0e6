//! The traffic in time order.

use super::{
    CaptionedFigure, columns::TrafficColumns, draw_average, draw_has, draw_needs, rate_axis,
};
use crate::{
    export::html::chart::{Axis, AxisQuantity, Chart, SeriesStyle},
    forecast::{Forecast, Method},
    measure::TrafficHistory,
    units::{Probability, Rate, Span, rounded},
};

/// The number of columns in a graph of averages.
const AVERAGE_COLUMNS: usize = 60;

/// A burst of more than this many times the highest line is cut off, so that the lines stay apart.
const MAX_BURST_RATIO: f64 = 3.0;

/// The average, the bursts, the capacity needed and the capacity there is.
pub fn overview(forecast: &Forecast) -> CaptionedFigure {
    let (history, capacity) = (&forecast.input.history, forecast.goal.capacity);
    let averages = TrafficColumns::averages(history, AVERAGE_COLUMNS);
    // Bursts as long as the averages would not stand out from them.
    let length = forecast
        .theory
        .bursts
        .length
        .min((averages.window.seconds() / 4.0).into());
    let bursts = TrafficColumns::busiest(history, length);
    let levels = [averages.top(), forecast.recommended]
        .into_iter()
        .chain(capacity);
    let level = levels.map(Rate::bytes_per_second).fold(0.0, f64::max);
    let rates = [
        level,
        bursts.top().bytes_per_second().min(MAX_BURST_RATIO * level),
    ];
    let mut chart = Chart::new(
        Axis::linear("time measured", AxisQuantity::Time, [bursts.seconds()]),
        Axis::linear("traffic", AxisQuantity::Rate, rates).padded(),
    );
    chart.area(
        SeriesStyle::Burst,
        format!(
            "bursts: the busiest {} in each {}",
            bursts.window,
            bursts.width().max(bursts.window)
        ),
        bursts.outline(),
    );
    chart.area(SeriesStyle::Traffic, averages.label(), averages.outline());
    bursts.draw_excess(&mut chart, capacity);
    draw_average(&mut chart, forecast);
    draw_needs(&mut chart, forecast);
    draw_has(&mut chart, capacity);
    let (title, caption) = caption(forecast, &bursts);
    CaptionedFigure::new(title, caption, chart)
}

fn caption(forecast: &Forecast, bursts: &TrafficColumns) -> (String, String) {
    let (mean, needs) = (forecast.mean, forecast.recommended);
    if mean == Rate::default() {
        return (
            "The link is idle".to_owned(),
            "No traffic was seen.".to_owned(),
        );
    }
    let reach = format!("bursts of {} reach {}", bursts.window, bursts.top());
    let Some(capacity) = forecast.goal.capacity else {
        return (
            "The average, and the bursts that decide the capacity".to_owned(),
            format!(
                "The average is {mean} and {reach}; on a link of {needs}, those above the line are short or rare enough for the queue."
            ),
        );
    };
    let load = Probability::describe(mean / capacity);
    if mean >= capacity {
        return (
            format!("{load} load: the link is overloaded"),
            format!("The average alone is more than the link can carry, and {reach}."),
        );
    }
    let overflowed =
        forecast.overflow.get(Method::Replay) > Some(forecast.goal.objective.target.get());
    let (title, outcome) = match (needs > capacity, bursts.top() > capacity) {
        (true, _) if overflowed => (
            ", yet the queue overflows",
            "whatever rises above the capacity must wait in the queue, or is dropped",
        ),
        (true, _) => (
            ", yet too little margin",
            "that leaves no room for the larger bursts that are to be expected",
        ),
        (false, true) => (
            ", and the bursts fit",
            "those above the capacity are short or rare enough for the queue",
        ),
        (false, false) => (", and the bursts fit", "even they stay within the capacity"),
    };
    (
        format!("{load} load{title}"),
        format!("The average is {mean}, while {reach}: {outcome}."),
    )
}

/// What there is to show without a forecast; `None` if that is nothing.
pub fn so_far(history: &TrafficHistory, capacity: Option<Rate>) -> Option<CaptionedFigure> {
    let averages = TrafficColumns::averages(history, AVERAGE_COLUMNS);
    if averages.count() < 2 || history.bytes() == 0.0 {
        return None;
    }
    let mut chart = Chart::new(
        Axis::linear("time measured", AxisQuantity::Time, [averages.seconds()]),
        Axis::linear(
            "traffic",
            AxisQuantity::Rate,
            [averages.top().bytes_per_second()],
        )
        .padded(),
    );
    chart.area(SeriesStyle::Traffic, averages.label(), averages.outline());
    draw_has(&mut chart, capacity);
    let caption = "This is all that was measured; by itself it does not say what the link needs.";
    Some(CaptionedFigure::new(
        "The traffic",
        caption.to_owned(),
        chart,
    ))
}

/// The whole history, and then ever closer on its busiest moment, all on one scale.
pub fn zoom(forecast: &Forecast) -> CaptionedFigure {
    const TITLE: &str = "The same traffic at several time scales";
    let history = &forecast.input.history;
    let bins = TrafficColumns::averages(history, usize::MAX);
    let coarsest = bins.count().div_ceil(AVERAGE_COLUMNS);
    let mut groups = vec![coarsest, coarsest.isqrt(), 1];
    groups.dedup();
    if coarsest < 2 || history.bytes() == 0.0 {
        return CaptionedFigure::without_chart(TITLE, "There is too little traffic to zoom in on.");
    }
    let panels: Vec<_> = groups
        .into_iter()
        .map(|group| bins.grouped(group).around_the_top(AVERAGE_COLUMNS))
        .collect();
    let rates = panels.iter().map(|panel| panel.top().bytes_per_second());
    let y = rate_axis("traffic", forecast, rates);
    let chart = |(index, panel): (usize, &TrafficColumns)| {
        let length = Span::from(panel.seconds());
        let title = match index {
            0 => format!("all {length}"),
            _ => format!("{length} around the busiest {}", panel.window),
        };
        let mut chart = Chart::new(
            Axis::linear(title, AxisQuantity::Time, [panel.seconds()]),
            y.clone(),
        );
        chart.area(SeriesStyle::Traffic, panel.label(), panel.outline());
        panel.draw_excess(&mut chart, forecast.goal.capacity);
        draw_has(&mut chart, forecast.goal.capacity);
        chart
    };
    let (widest, closest) = (&panels[0], &panels[panels.len() - 1]);
    CaptionedFigure {
        title: TITLE.to_owned(),
        caption: format!(
            "A graph of averages over {} peaks at {}; over {} the peak is {}, which is {} times as high.",
            widest.window,
            widest.top(),
            closest.window,
            closest.top(),
            rounded((closest.top() / widest.top()).max(1.0)),
        ),
        charts: panels.iter().enumerate().map(chart).collect(),
    }
}
