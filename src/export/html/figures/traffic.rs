//! The traffic in time order.

use super::{Figure, draw_average, draw_has, draw_needs, rate_axis};
use crate::{
    export::html::chart::{Axis, Chart, Ink, Point, Quantity},
    forecast::Forecast,
    measure::{History, scale_slots},
    units::{Probability, Rate, Span, rounded},
};

/// About one for each point of a phone's width.
const MOST_COLUMNS: usize = 300;
/// In each of the small panels that zoom in.
const ZOOM_COLUMNS: usize = 64;

/// Rates side by side in time.
#[derive(Debug)]
struct Columns {
    /// The time that each rate is an average over.
    window: Span,
    /// Each one's width in seconds, and its rate.
    columns: Vec<(f64, f64)>,
}

/// The average, the bursts, the capacity needed and the capacity there is.
pub fn overview(forecast: &Forecast) -> Figure {
    let (history, capacity) = (&forecast.evidence.history, forecast.question.capacity);
    let averages = Columns::averages(history, MOST_COLUMNS / 5);
    let bursts = Columns::busiest(history, forecast.textbook.bursts.length);
    let rates = [bursts.top(), averages.top(), forecast.recommended]
        .into_iter()
        .chain(capacity);
    let mut chart = Chart::new(
        Axis::linear("time measured", Quantity::Time, [bursts.seconds()]),
        Axis::linear("traffic", Quantity::Rate, rates.map(Rate::bytes_per_second)).padded(),
    );
    let exceeded = capacity.filter(|capacity| bursts.top() > *capacity);
    if exceeded.is_some() {
        chart.area(
            Ink::Over,
            "bursts above the capacity".to_owned(),
            bursts.outline(None),
        );
    }
    chart.area(
        Ink::Burst,
        format!("bursts of {}", bursts.window),
        bursts.outline(exceeded),
    );
    chart.area(Ink::Traffic, averages.label(), averages.outline(None));
    draw_average(&mut chart, forecast);
    draw_needs(&mut chart, forecast);
    draw_has(&mut chart, capacity);
    let (title, reading) = reading(forecast, &bursts);
    Figure::new(title, reading, chart)
}

fn reading(forecast: &Forecast, bursts: &Columns) -> (String, String) {
    let (mean, needs) = (forecast.mean, forecast.recommended);
    if mean == Rate::default() {
        return (
            "The link is idle".to_owned(),
            "No traffic was seen.".to_owned(),
        );
    }
    let reach = format!("bursts of {} reach {}", bursts.window, bursts.top());
    let Some(capacity) = forecast.question.capacity else {
        return (
            "The average, and the bursts that decide the capacity".to_owned(),
            format!("The average is {mean} and {reach}; a link of {needs} clears them in time."),
        );
    };
    let load = Probability::describe(mean / capacity);
    if mean >= capacity {
        return (
            format!("{load} load: the link is overloaded"),
            format!("The average alone is more than the link can carry, and {reach}."),
        );
    }
    let (title, outcome) = match (needs > capacity, bursts.top() > capacity) {
        (true, true) => (
            ", yet too little",
            "whatever rises above the capacity must wait in the queue, or is dropped",
        ),
        (true, false) => (
            ", yet too little",
            "that leaves no margin for the larger bursts that are to be expected",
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
pub fn so_far(history: &History, capacity: Option<Rate>) -> Option<Figure> {
    let averages = Columns::averages(history, MOST_COLUMNS / 5);
    if averages.columns.len() < 2 || history.bytes() == 0.0 {
        return None;
    }
    let mut chart = Chart::new(
        Axis::linear("time measured", Quantity::Time, [averages.seconds()]),
        Axis::linear(
            "traffic",
            Quantity::Rate,
            [averages.top().bytes_per_second()],
        )
        .padded(),
    );
    chart.area(Ink::Traffic, averages.label(), averages.outline(None));
    draw_has(&mut chart, capacity);
    let reading = "This is all that was measured; by itself it does not say what the link needs.";
    Some(Figure::new("The traffic", reading.to_owned(), chart))
}

/// The whole history, and then ever closer on its busiest moment, all on one scale.
pub fn zoom(forecast: &Forecast) -> Figure {
    const TITLE: &str = "The same traffic at several time scales";
    let history = &forecast.evidence.history;
    let bins = Columns::averages(history, usize::MAX);
    let coarsest = bins.columns.len().div_ceil(ZOOM_COLUMNS);
    let mut groups = vec![coarsest, coarsest.isqrt(), 1];
    groups.dedup();
    if coarsest < 2 || history.bytes() == 0.0 {
        return Figure::without_chart(TITLE, "There is too little traffic to zoom in on.");
    }
    let panels: Vec<_> = groups
        .into_iter()
        .map(|group| bins.grouped(group).around_the_top())
        .collect();
    let rates = panels.iter().map(|panel| panel.top().bytes_per_second());
    let y = rate_axis("traffic", forecast, rates);
    let chart = |(index, panel): (usize, &Columns)| {
        let length = Span::from(panel.seconds());
        let title = match index {
            0 => format!("all {length}"),
            _ => format!("{length} around the busiest {}", panel.window),
        };
        let mut chart = Chart::new(
            Axis::linear(title, Quantity::Time, [panel.seconds()]),
            y.clone(),
        );
        chart.area(Ink::Traffic, panel.label(), panel.outline(None));
        draw_has(&mut chart, forecast.question.capacity);
        chart
    };
    let (widest, closest) = (&panels[0], &panels[panels.len() - 1]);
    Figure {
        title: TITLE.to_owned(),
        reading: format!(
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

impl Columns {
    /// The history in at most `most` equal columns.
    fn averages(history: &History, most: usize) -> Self {
        let series = history.series();
        let window = history.slot() * series.bin_slots();
        let columns = series
            .bins()
            .map(|bin| (window.seconds(), bin.bytes / window.seconds()));
        Self {
            window,
            columns: columns.collect(),
        }
        .grouped(series.bins().len().div_ceil(most))
    }

    /// In each column, the busiest window of about `length`. The series is finer in time, but
    /// where its bins would smooth such bursts away, only the digests still have them.
    fn busiest(history: &History, length: Span) -> Self {
        let bins = Self::averages(history, usize::MAX);
        if bins.window > length * 2 || bins.columns.is_empty() {
            return Self::busiest_by_digest(history, length);
        }
        let count = (length.seconds() / bins.window.seconds()).round().max(1.0) as usize;
        let mut sum = 0.0;
        let sliding: Vec<_> = (bins.columns.iter().enumerate())
            .map(|(index, &(width, rate))| {
                sum += rate
                    - index
                        .checked_sub(count)
                        .map_or(0.0, |left| bins.columns[left].1);
                (width, sum / count as f64)
            })
            .collect();
        let busiest = |chunk: &[(f64, f64)]| {
            chunk
                .iter()
                .fold((0.0, 0.0_f64), |all, one| (all.0 + one.0, all.1.max(one.1)))
        };
        Self {
            window: bins.window * count as u64,
            columns: sliding
                .chunks(sliding.len().div_ceil(MOST_COLUMNS))
                .map(busiest)
                .collect(),
        }
    }

    fn busiest_by_digest(history: &History, length: Span) -> Self {
        let slot = history.slot();
        let scales = scale_slots().map(|slots| slot * slots).enumerate();
        let (scale, window) = scales
            .take_while(|(_, window)| *window <= length)
            .last()
            .unwrap_or((0, slot));
        let columns = history.digests().map(|digest| {
            (
                (slot * digest.slots).seconds(),
                digest.scales[scale].greatest() / window.seconds(),
            )
        });
        Self {
            window,
            columns: columns.collect(),
        }
    }

    /// Equal columns averaged `count` at a time. The last takes in its neighbours to the left, so
    /// that it is an average over as long a time as the others.
    fn grouped(&self, count: usize) -> Self {
        let count = count.max(1);
        let average = |(index, chunk): (usize, &[(f64, f64)])| {
            let window = self.columns[..index * count + chunk.len()]
                .iter()
                .rev()
                .take(count);
            let width = chunk.iter().map(|(width, _)| width).sum();
            (
                width,
                window.map(|(_, rate)| rate).sum::<f64>() / count as f64,
            )
        };
        Self {
            window: self.window * count as u64,
            columns: self
                .columns
                .chunks(count)
                .enumerate()
                .map(average)
                .collect(),
        }
    }

    fn around_the_top(mut self) -> Self {
        let top = self.top().bytes_per_second();
        let at = self
            .columns
            .iter()
            .position(|(_, rate)| *rate == top)
            .unwrap_or_default();
        self.columns
            .truncate((at + ZOOM_COLUMNS / 2).max(ZOOM_COLUMNS));
        self.columns
            .drain(..self.columns.len().saturating_sub(ZOOM_COLUMNS));
        self
    }

    fn top(&self) -> Rate {
        Rate::from_bytes_per_second(
            self.columns
                .iter()
                .fold(0.0, |top, (_, rate)| rate.max(top)),
        )
    }

    fn seconds(&self) -> f64 {
        self.columns.iter().map(|(width, _)| width).sum()
    }

    fn label(&self) -> String {
        format!("averages over {}", self.window)
    }

    /// The columns' upper edge, cut off at `ceiling`.
    fn outline(&self, ceiling: Option<Rate>) -> Vec<Point> {
        let mut time = 0.0;
        let corners = |&(width, rate): &(f64, f64)| {
            let rate = ceiling.map_or(rate, |ceiling| rate.min(ceiling.bytes_per_second()));
            time += width;
            [(time - width, rate), (time, rate)]
        };
        self.columns.iter().flat_map(corners).collect()
    }
}
