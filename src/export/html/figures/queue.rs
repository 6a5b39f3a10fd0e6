//! The queue: how often it is long, what a longer one would save, and how it fills.

use super::{Figure, draw_average, draw_has, rate_axis};
use crate::{
    export::{
        answer,
        html::chart::{Axis, Chart, Ink, Point, Quantity},
    },
    forecast::{Dimensioning, Forecast, Method, Prediction},
    measure::{LADDER, Limit},
    units::Rate,
};

/// The share of the time that the queue is over each limit, as replayed and by each method.
pub fn tail(forecast: &Forecast) -> Figure {
    const TITLE: &str = "How often the queue is long";
    let (evidence, objective) = (&*forecast.evidence, forecast.question.objective);
    let limits: Vec<_> = LADDER[1..]
        .iter()
        .map(|&factor| objective.limit.times(factor))
        .collect();
    let overflow = |method, capacity, limit| match method {
        Method::Recommended => {
            Some(Prediction::new(evidence, limit).overflow(evidence.per_slot(capacity)))
        }
        Method::Replay => Some(
            evidence
                .need(limit)
                .share_above(evidence.per_slot(capacity)),
        ),
        other => forecast.textbook.overflow(evidence, other, capacity, limit),
    };
    // A link that is overloaded, or never reaches the limit, has no tail to show.
    let has_tail = |&capacity: &Rate| {
        capacity > forecast.mean && overflow(Method::Replay, capacity, objective.limit) > Some(0.0)
    };
    let hindsight = forecast
        .required
        .get(Method::Replay)
        .filter(|rate| *rate > forecast.mean);
    let (capacity, link) = match (forecast.question.capacity.filter(has_tail), hindsight) {
        (Some(capacity), _) => (capacity, format!("this link's {capacity}")),
        (None, Some(least)) => (least, format!("{least}, the least that would have done")),
        (None, None) => {
            return Figure::without_chart(TITLE, "This traffic is too steady to build a queue.");
        }
    };
    let target = objective.target.get();
    let shares = Axis::logarithmic(
        "share of the time with a longer queue",
        Quantity::Share,
        [target / 1000.0, 1.0],
    );
    let mut chart = Chart::new(limit_axis("length of the queue", &limits), shares);

    for (index, method) in Method::ALL.into_iter().enumerate() {
        let ink = match method {
            Method::Recommended => Ink::Needs,
            Method::Replay => Ink::Traffic,
            _ => Ink::Model(index),
        };
        let point = |&limit| Some((amount(limit), overflow(method, capacity, limit)?));
        chart.line(
            ink,
            method.title().to_owned(),
            limits.iter().filter_map(point).collect(),
        );
    }
    chart.level(Ink::Limit, "target", target);
    let replayed = overflow(Method::Replay, capacity, objective.limit).unwrap_or_default();
    chart.dot(
        Ink::Traffic,
        format!("at the limit of {}", objective.limit),
        (amount(objective.limit), replayed),
    );
    let reading = format!(
        "Replayed through {link}, the queue is over its {} limit {}; a good method stays close to the replay.",
        objective.limit,
        answer::how_often(replayed),
    );
    Figure::new(TITLE, reading, chart)
}

pub fn by_limit(forecast: &Forecast, tables: &Dimensioning) -> Figure {
    let asked = forecast.question.objective.limit;
    let title = match asked {
        Limit::Delay(_) => "Capacity against delay",
        Limit::Buffer(_) => "Capacity against buffer",
    };
    let limits: Vec<_> = tables.by_limit.iter().map(|(limit, _)| *limit).collect();
    let points = tables
        .by_limit
        .iter()
        .map(|(limit, rate)| (amount(*limit), rate.bytes_per_second()));
    let chart = trade(
        forecast,
        limit_axis("limit on the queue", &limits),
        points.collect(),
        amount(asked),
    );
    let range = tables.by_limit.first().zip(tables.by_limit.last()).map(
        |((tight, most), (loose, least))| {
            format!(
                "The traffic needs {most} with a limit of {tight}, and {least} with one of {loose}."
            )
        },
    );
    Figure::new(title, range.unwrap_or_default(), chart)
}

pub fn by_target(forecast: &Forecast, tables: &Dimensioning) -> Figure {
    let objective = forecast.question.objective;
    let points: Vec<_> = (tables.by_target.iter())
        .map(|(target, rate)| (target.get(), rate.bytes_per_second()))
        .collect();
    let title = format!(
        "share of the time that the queue may pass {}",
        objective.limit
    );
    let x = Axis::logarithmic(title, Quantity::Share, points.iter().map(|point| point.0));
    let chart = trade(forecast, x, points, objective.target.get());
    let range = tables.by_target.first().zip(tables.by_target.last()).map(
        |((loose, least), (strict, most))| {
            format!(
                "The traffic needs {least} for a target of {loose}, and {most} for one of {strict}."
            )
        },
    );
    Figure::new("Capacity against target", range.unwrap_or_default(), chart)
}

pub fn path_to_overflow(forecast: &Forecast) -> Figure {
    const TITLE: &str = "The likely path to overflow";
    let capacity = forecast.question.capacity.unwrap_or(forecast.recommended);
    let (path, limit) = (
        forecast.path_to_overflow(),
        forecast.question.objective.limit,
    );
    let Some(end) = path.last().filter(|end| end.time.seconds() > 0.0) else {
        let reason = match forecast.mean > capacity {
            true => "The link is overloaded, so its queue grows without any burst.",
            false => "This traffic is too steady to fill the queue.",
        };
        return Figure::without_chart(TITLE, reason);
    };
    let queue = |bytes: f64| match limit {
        Limit::Delay(_) => bytes / capacity.bytes_per_second(),
        Limit::Buffer(_) => bytes,
    };
    let points: Vec<_> = path
        .iter()
        .map(|point| (point.time.seconds(), queue(point.queue.bytes())))
        .collect();
    let heights = points.iter().map(|point| point.1).chain([amount(limit)]);
    let mut chart = Chart::new(
        Axis::linear("time into the burst", Quantity::Time, [end.time.seconds()]),
        Axis::linear("queue", quantity(limit), heights).padded(),
    );
    chart.area(Ink::Burst, None, points.clone());
    chart.line(Ink::Traffic, "queue".to_owned(), points);
    chart.level(Ink::Limit, "limit", amount(limit));
    let reading = format!(
        "The likeliest way for the queue to reach its limit on a link of {capacity} is a burst of {} at {}, by the Gaussian model.",
        end.time,
        Rate::from_bytes_per_second(end.arrived.bytes() / end.time.seconds()),
    );
    Figure::new(TITLE, reading, chart)
}

/// The capacity that is needed against something that could be given up for it.
fn trade(forecast: &Forecast, x: Axis, points: Vec<Point>, asked: f64) -> Chart {
    let mut chart = Chart::new(
        x,
        rate_axis("capacity", forecast, points.iter().map(|point| point.1)),
    );
    let needs = forecast.recommended;
    chart.line(Ink::Needs, "needs".to_owned(), points);
    chart.dot(
        Ink::Needs,
        format!("as asked: {needs}"),
        (asked, needs.bytes_per_second()),
    );
    draw_has(&mut chart, forecast.question.capacity);
    draw_average(&mut chart, forecast);
    chart
}

fn limit_axis(title: &str, limits: &[Limit]) -> Axis {
    let quantity = limits.first().copied().map_or(Quantity::Time, quantity);
    Axis::logarithmic(title, quantity, limits.iter().copied().map(amount))
}

fn quantity(limit: Limit) -> Quantity {
    match limit {
        Limit::Delay(_) => Quantity::Time,
        Limit::Buffer(_) => Quantity::Size,
    }
}

fn amount(limit: Limit) -> f64 {
    match limit {
        Limit::Delay(delay) => delay.seconds(),
        Limit::Buffer(size) => size.bytes(),
    }
}
