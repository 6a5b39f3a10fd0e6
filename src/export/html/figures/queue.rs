//! The queue: how often it is long, what a longer one would save, and how it fills.

use super::{CaptionedFigure, draw_average, draw_has, rate_axis};
use crate::{
    export::{
        answer,
        html::chart::{Axis, AxisQuantity, Chart, ChartPoint, SeriesStyle},
        report::Dimensioning,
    },
    forecast::{Forecast, Method, NeedPrediction},
    measure::{LADDER, QueueLimit},
    units::Rate,
};

/// The share of the time that the queue is over each limit, as replayed and by each method.
pub fn tail(forecast: &Forecast) -> CaptionedFigure {
    const TITLE: &str = "How often the queue is long";
    let (input, objective) = (&*forecast.input, forecast.goal.objective);
    let limits: Vec<_> = LADDER[1..]
        .iter()
        .map(|&factor| objective.limit.times(factor))
        .collect();
    let overflow = |method, capacity, limit| match method {
        Method::Recommended => {
            Some(NeedPrediction::new(input, limit).overflow(input.per_slot(capacity)))
        }
        Method::Replay => Some(input.need(limit).share_above(input.per_slot(capacity))),
        other => forecast.theory.overflow(input, other, capacity, limit),
    };
    // A link that is overloaded, or never reaches the limit, has no tail to show.
    let has_tail = |&capacity: &Rate| {
        capacity > forecast.mean && overflow(Method::Replay, capacity, objective.limit) > Some(0.0)
    };
    let hindsight = forecast
        .required
        .get(Method::Replay)
        .filter(|rate| *rate > forecast.mean);
    let (capacity, link) = match (forecast.goal.capacity.filter(has_tail), hindsight) {
        (Some(capacity), _) => (capacity, format!("this link's {capacity}")),
        (None, Some(least)) => (least, format!("{least}, the least that would have done")),
        (None, None) => {
            return CaptionedFigure::without_chart(
                TITLE,
                "This traffic is too steady to build a queue.",
            );
        }
    };
    let target = objective.target.get();
    let shares = Axis::logarithmic(
        "share of the time with a longer queue",
        AxisQuantity::Share,
        [target / 1000.0, 1.0],
    );
    let mut chart = Chart::new(limit_axis("length of the queue", &limits), shares);

    for (index, method) in Method::ALL.into_iter().enumerate() {
        let style = match method {
            Method::Recommended => SeriesStyle::Needs,
            Method::Replay => SeriesStyle::Traffic,
            _ => SeriesStyle::Model(index),
        };
        let point = |&limit| Some((amount(limit), overflow(method, capacity, limit)?));
        chart.line(
            style,
            method.title().to_owned(),
            limits.iter().filter_map(point).collect(),
        );
    }
    chart.level(SeriesStyle::Limit, "target", target);
    let replayed = overflow(Method::Replay, capacity, objective.limit).unwrap_or_default();
    chart.dot(
        SeriesStyle::Traffic,
        format!("at the limit of {}", objective.limit),
        (amount(objective.limit), replayed),
    );
    let caption = format!(
        "Replayed through {link}, the queue is over its {} limit {}; a good method stays close to the replay.",
        objective.limit,
        answer::how_often(replayed),
    );
    CaptionedFigure::new(TITLE, caption, chart)
}

pub fn by_limit(forecast: &Forecast, tables: &Dimensioning) -> CaptionedFigure {
    let asked = forecast.goal.objective.limit;
    let title = match asked {
        QueueLimit::Delay(_) => "Capacity against delay",
        QueueLimit::Buffer(_) => "Capacity against buffer",
    };
    let limits: Vec<_> = tables.by_limit.iter().map(|row| row.limit).collect();
    let points = tables
        .by_limit
        .iter()
        .map(|row| (amount(row.limit), row.needs.bytes_per_second()));
    let chart = trade(
        forecast,
        limit_axis("limit on the queue", &limits),
        points.collect(),
        amount(asked),
    );
    let range = tables
        .by_limit
        .first()
        .zip(tables.by_limit.last())
        .map(|(tight, loose)| {
            format!(
                "The traffic needs {} with a limit of {}, and {} with one of {}.",
                tight.needs, tight.limit, loose.needs, loose.limit
            )
        });
    CaptionedFigure::new(title, range.unwrap_or_default(), chart)
}

pub fn by_target(forecast: &Forecast, tables: &Dimensioning) -> CaptionedFigure {
    let objective = forecast.goal.objective;
    let points: Vec<_> = (tables.by_target.iter())
        .map(|row| (row.target.get(), row.needs.bytes_per_second()))
        .collect();
    let title = format!(
        "share of the time that the queue may pass {}",
        objective.limit
    );
    let x = Axis::logarithmic(
        title,
        AxisQuantity::Share,
        points.iter().map(|point| point.0),
    );
    let chart = trade(forecast, x, points, objective.target.get());
    let range = tables
        .by_target
        .first()
        .zip(tables.by_target.last())
        .map(|(loose, strict)| {
            format!(
                "The traffic needs {} for a target of {}, and {} for one of {}.",
                loose.needs, loose.target, strict.needs, strict.target
            )
        });
    CaptionedFigure::new("Capacity against target", range.unwrap_or_default(), chart)
}

pub fn path_to_overflow(forecast: &Forecast) -> CaptionedFigure {
    const TITLE: &str = "The likely path to overflow";
    let capacity = forecast.goal.capacity.unwrap_or(forecast.recommended);
    let (path, limit) = (forecast.path_to_overflow(), forecast.goal.objective.limit);
    let Some(end) = path.last().filter(|end| end.time.seconds() > 0.0) else {
        let reason = match forecast.mean > capacity {
            true => "The link is overloaded, so its queue grows without any burst.",
            false => "This traffic is too steady to fill the queue.",
        };
        return CaptionedFigure::without_chart(TITLE, reason);
    };
    let queue = |bytes: f64| match limit {
        QueueLimit::Delay(_) => bytes / capacity.bytes_per_second(),
        QueueLimit::Buffer(_) => bytes,
    };
    let points: Vec<_> = path
        .iter()
        .map(|point| (point.time.seconds(), queue(point.queue.bytes())))
        .collect();
    let heights = points.iter().map(|point| point.1).chain([amount(limit)]);
    let mut chart = Chart::new(
        Axis::linear(
            "time into the burst",
            AxisQuantity::Time,
            [end.time.seconds()],
        ),
        Axis::linear("queue", quantity(limit), heights).padded(),
    );
    chart.area(SeriesStyle::Burst, None, points.clone());
    chart.line(SeriesStyle::Traffic, "queue".to_owned(), points);
    chart.level(SeriesStyle::Limit, "limit", amount(limit));
    let caption = format!(
        "The likeliest way for the queue to reach its limit on a link of {capacity} is a burst of {} at {}, by the Gaussian model.",
        end.time,
        Rate::from_bytes_per_second(end.arrived.bytes() / end.time.seconds()),
    );
    CaptionedFigure::new(TITLE, caption, chart)
}

/// The capacity that is needed against something that could be given up for it.
fn trade(forecast: &Forecast, x: Axis, points: Vec<ChartPoint>, asked: f64) -> Chart {
    let mut chart = Chart::new(
        x,
        rate_axis("capacity", forecast, points.iter().map(|point| point.1)),
    );
    let needs = forecast.recommended;
    chart.line(SeriesStyle::Needs, "needs".to_owned(), points);
    chart.dot(
        SeriesStyle::Needs,
        format!("as asked: {needs}"),
        (asked, needs.bytes_per_second()),
    );
    draw_has(&mut chart, forecast.goal.capacity);
    draw_average(&mut chart, forecast);
    chart
}

fn limit_axis(title: &str, limits: &[QueueLimit]) -> Axis {
    let quantity = limits.first().copied().map_or(AxisQuantity::Time, quantity);
    Axis::logarithmic(title, quantity, limits.iter().copied().map(amount))
}

fn quantity(limit: QueueLimit) -> AxisQuantity {
    match limit {
        QueueLimit::Delay(_) => AxisQuantity::Time,
        QueueLimit::Buffer(_) => AxisQuantity::Size,
    }
}

fn amount(limit: QueueLimit) -> f64 {
    match limit {
        QueueLimit::Delay(delay) => delay.seconds(),
        QueueLimit::Buffer(size) => size.bytes(),
    }
}
