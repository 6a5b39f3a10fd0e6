//! The traffic in time order.

use super::{ChartCard, columns::TrafficColumns, marks, rate_axis};
use crate::{
    export::html::chart::{
        Axis, AxisUnit, Chart,
        SeriesStyle::{Average, Burst, Has, Needs, Traffic},
    },
    export::{Report, report::QueueReport},
    forecast::{Forecast, Method},
    input::Direction,
    measure::TrafficHistory,
    monitor::Verdict,
    units::{Probability, Rate, Span, rounded},
};

/// The number of columns in a graph of averages.
const AVERAGE_COLUMNS: usize = 60;

/// A burst or a capacity of more than this many times the next line is cut off, or it would flatten all else.
const MAX_RATIO: f64 = 3.0;

/// The average, the bursts, the capacity needed and the capacity there is.
pub fn overview(report: &Report, forecast: &Forecast) -> ChartCard {
    let (history, capacity) = (&forecast.input.history, forecast.goal.capacity);
    let averages = TrafficColumns::averages(history, AVERAGE_COLUMNS);
    // Bursts as long as the averages would not stand out from them.
    let length = forecast
        .theory
        .bursts
        .length
        .min((averages.window.seconds() / 4.0).into());
    let bursts = TrafficColumns::busiest(history, length);
    let level = (averages.top().bytes_per_second()).max(forecast.recommended.bytes_per_second());
    let near = capacity
        .map(Rate::bytes_per_second)
        .filter(|has| *has < MAX_RATIO * level);
    let level = level.max(near.unwrap_or_default());
    let rates = [
        level,
        bursts.top().bytes_per_second().min(MAX_RATIO * level),
    ];
    let mut chart = timeline(&bursts, report.link.summary.direction, rates);
    marks::busiest(&mut chart, report, 1.08 * rates[0].max(rates[1]));
    let (window, width) = (bursts.window, bursts.width().max(bursts.window));
    let label = format!("bursts: the busiest {window} in each {width}");
    chart.area(Burst, &label, bursts.outline());
    chart.area(Traffic, &averages.label(), averages.outline());
    bursts.draw_excess(&mut chart, capacity);
    chart.rates(forecast, [Average, Needs, Has]);
    if report.link.shows_bursts() {
        marks::bursts(&mut chart, report);
    }
    let (title, caption) = caption(&report.link, forecast, &bursts);
    ChartCard::new(&title, &caption, [chart])
}

fn timeline(
    columns: &TrafficColumns,
    direction: Option<Direction>,
    rates: impl IntoIterator<Item = f64>,
) -> Chart {
    let x = Axis::linear("time measured", AxisUnit::Time, [columns.seconds()]);
    let title = direction.map_or("traffic".to_owned(), |way| format!("{way}bound traffic"));
    Chart::new(x, Axis::linear(&title, AxisUnit::Rate, rates).padded())
}

fn caption(link: &QueueReport, forecast: &Forecast, bursts: &TrafficColumns) -> (String, String) {
    let (queue, mean, usual) = (&link.summary, forecast.mean, forecast.theory.bursts);
    if mean == Rate::default() {
        return ("The link is idle".into(), "No traffic was seen.".into());
    }
    let deciding = match link.is_coarse() {
        true => String::new(),
        false => format!(" the bursts that set the need run at {},", usual.rate),
    };
    let (window, top) = (bursts.window, bursts.top());
    let rates = format!("The average is {mean},{deciding} and the busiest {window} reaches {top}.");
    let (Some(capacity), Some(verdict)) = (queue.capacity, queue.verdict) else {
        let title = "The average, and the bursts that decide the capacity";
        let outcome = match link.is_coarse() {
            true => "The real bursts may differ.",
            false => "Those above the need are short or rare enough for the queue.",
        };
        return (title.to_owned(), format!("{rates} {outcome}"));
    };
    let overflowed = queue.overflow_by(Method::Replay) > Some(queue.objective.target.get());
    let (title, outcome) = match verdict {
        Verdict::CannotTell => (", as far as the input shows", "The real bursts may differ."),
        _ if mean >= capacity => (": the link is overloaded", "No queue can hold that."),
        Verdict::TooLittle if overflowed => (
            ", yet the queue overflows",
            "What rises above the capacity must wait, or is dropped.",
        ),
        Verdict::TooLittle => (
            ", yet too little margin",
            "That leaves no room for the larger bursts that are to be expected.",
        ),
        Verdict::Enough => (
            ", and the bursts fit",
            "Any above the capacity are short or rare enough for the queue.",
        ),
    };
    let load = Probability::describe(mean / capacity);
    (format!("{load} load{title}"), format!("{rates} {outcome}"))
}

/// What there is to show without a forecast; `None` if that is nothing.
pub fn so_far(history: &TrafficHistory, capacity: Option<Rate>) -> Option<ChartCard> {
    let averages = TrafficColumns::averages(history, AVERAGE_COLUMNS);
    if averages.count() < 2 || history.bytes() == 0.0 {
        return None;
    }
    let mut chart = timeline(&averages, None, [averages.top().bytes_per_second()]);
    chart.area(Traffic, &averages.label(), averages.outline());
    if let Some(capacity) = capacity {
        chart.level(Has, "has", capacity.bytes_per_second());
    }
    let caption = "This is all that was measured; by itself it does not say what the link needs.";
    Some(ChartCard::new("The traffic", caption, [chart]))
}

/// The whole history, and then ever closer on its busiest moment, all on one scale.
pub fn zoom(forecast: &Forecast) -> ChartCard {
    const TITLE: &str = "The same traffic at several time scales";
    let history = &forecast.input.history;
    let bins = TrafficColumns::averages(history, usize::MAX);
    let coarsest = bins.count().div_ceil(AVERAGE_COLUMNS);
    let mut groups = vec![coarsest, coarsest.isqrt(), 1];
    groups.dedup();
    if coarsest < 2 || history.bytes() == 0.0 {
        return ChartCard::new(TITLE, "There is too little traffic to zoom in on.", []);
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
        let x = Axis::linear(&title, AxisUnit::Time, [panel.seconds()]);
        let mut chart = Chart::new(x, y.clone());
        chart.area(Traffic, &panel.label(), panel.outline());
        panel.draw_excess(&mut chart, forecast.goal.capacity);
        chart.rates(forecast, [Has]);
        chart
    };
    let (widest, closest) = (&panels[0], &panels[panels.len() - 1]);
    let (low, high) = (widest.top(), closest.top());
    let caption = format!(
        "A graph of averages over {} peaks at {low}; over {} the peak is {high}, which is {} times as high.",
        widest.window,
        closest.window,
        rounded((high / low).max(1.0)),
    );
    ChartCard::new(TITLE, &caption, panels.iter().enumerate().map(chart))
}
