//! The queue: how often it is long, what a longer one would save, and how it fills.

use super::{ChartCard, rate_axis, xs, ys};
use crate::{
    export::{
        answer,
        html::chart::{
            Axis, AxisUnit, Chart, ChartPoint,
            SeriesStyle::{Average, Burst, Has, Limit, Model, Needs, Traffic},
        },
        report::Dimensioning,
    },
    forecast::{Forecast, Method, OverflowPathPoint},
    measure::{LIMIT_FACTORS, QueueLimit},
    units::Rate,
};

/// The share of the time that the queue is over each limit, as replayed and by each method.
pub fn tail(forecast: &Forecast) -> ChartCard {
    const TITLE: &str = "How often the queue is long";
    let (input, objective) = (&*forecast.input, forecast.goal.objective);
    let limits: Vec<_> = LIMIT_FACTORS[1..]
        .iter()
        .map(|&factor| objective.limit.times(factor))
        .collect();
    let overflow = |method, capacity, limit| match method {
        Method::Recommended => Some(input.prediction.overflow(capacity, limit)),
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
        _ => return ChartCard::new(TITLE, "This traffic is too steady to build a queue.", []),
    };
    let (limit, target) = (objective.limit, objective.target.get());
    let amounts = limits.iter().copied().map(amount);
    let x = Axis::log("length of the queue", unit(limit), amounts);
    let title = "share of the time with a longer queue";
    let mut chart = Chart::new(x, Axis::log(title, AxisUnit::Share, [target / 1000.0, 1.0]));
    for (index, method) in Method::ALL.into_iter().enumerate() {
        let style = match method {
            Method::Recommended => Needs,
            Method::Replay => Traffic,
            _ => Model(index),
        };
        let point = |&limit| Some((amount(limit), overflow(method, capacity, limit)?));
        let points = limits.iter().filter_map(point).collect();
        chart.line(style, method.title(), points);
    }
    let expected = |&limit| {
        (
            amount(limit),
            input.prediction.expected_overflow(capacity, limit),
        )
    };
    chart.line(Has, "expected", limits.iter().map(expected).collect());
    chart.level(Limit, "target", target);
    let replayed = overflow(Method::Replay, capacity, limit).unwrap_or_default();
    let at = (amount(limit), replayed);
    chart.dot(Traffic, &format!("at the limit of {limit}"), at);
    let caption = format!(
        "Replayed through {link}, the queue is over its {limit} limit {}; a good method stays close to the replay.",
        answer::how_often(replayed),
    );
    ChartCard::new(TITLE, &caption, [chart])
}

pub fn by_limit(forecast: &Forecast, tables: &Dimensioning) -> Option<ChartCard> {
    let (asked, rows) = (forecast.goal.objective.limit, &tables.by_limit);
    let title = match asked {
        QueueLimit::Delay(_) => "Capacity against delay",
        QueueLimit::Buffer(_) => "Capacity against buffer",
    };
    let points = (rows.iter()).map(|row| (amount(row.limit), row.needs.bytes_per_second()));
    let points: Vec<_> = points.collect();
    let x = Axis::log("limit on the queue", unit(asked), xs(&points));
    let (tight, loose) = (rows.first()?, rows.last()?);
    let caption = format!(
        "The traffic needs {} with a limit of {}, and {} with one of {}.",
        tight.needs, tight.limit, loose.needs, loose.limit
    );
    let chart = needs_against(forecast, x, points, amount(asked));
    Some(ChartCard::new(title, &caption, [chart]))
}

pub fn by_target(forecast: &Forecast, tables: &Dimensioning) -> Option<ChartCard> {
    let (asked, rows) = (forecast.goal.objective, &tables.by_target);
    let points = (rows.iter()).map(|row| (row.target.get(), row.needs.bytes_per_second()));
    let points: Vec<_> = points.collect();
    let title = format!("share of the time that the queue may pass {}", asked.limit);
    let x = Axis::log(&title, AxisUnit::Share, xs(&points));
    let (loose, strict) = (rows.first()?, rows.last()?);
    let caption = format!(
        "The traffic needs {} for a target of {}, and {} for one of {}.",
        loose.needs, loose.target, strict.needs, strict.target
    );
    let chart = needs_against(forecast, x, points, asked.target.get());
    Some(ChartCard::new("Capacity against target", &caption, [chart]))
}

pub fn path_to_overflow(forecast: &Forecast, path: &[OverflowPathPoint]) -> ChartCard {
    const TITLE: &str = "The likely path to overflow";
    let capacity = forecast.goal.capacity.unwrap_or(forecast.recommended);
    let limit = forecast.goal.objective.limit;
    let Some(end) = path.last().filter(|end| end.time.seconds() > 0.0) else {
        let reason = match forecast.mean > capacity {
            true => "The link is overloaded, so its queue grows without any burst.",
            false => "This traffic is too steady to fill the queue.",
        };
        return ChartCard::new(TITLE, reason, []);
    };
    let point = |at: &OverflowPathPoint| match limit {
        QueueLimit::Delay(_) => (
            at.time.seconds(),
            at.queue.bytes() / capacity.bytes_per_second(),
        ),
        QueueLimit::Buffer(_) => (at.time.seconds(), at.queue.bytes()),
    };
    let points: Vec<_> = path.iter().map(point).collect();
    let x = Axis::linear("time into the burst", AxisUnit::Time, xs(&points));
    let y = Axis::linear("queue", unit(limit), ys(&points).chain([amount(limit)]));
    let mut chart = Chart::new(x, y.padded());
    chart.area(Burst, "", points.clone());
    chart.line(Traffic, "queue", points);
    chart.level(Limit, "limit", amount(limit));
    let caption = format!(
        "The likeliest way for the queue to reach its limit on a link of {capacity} is a burst of {} at {}, by the Gaussian model.",
        end.time,
        Rate::from_bytes_per_second(end.arrived.bytes() / end.time.seconds()),
    );
    ChartCard::new(TITLE, &caption, [chart])
}

/// The capacity that is needed against `x`, with a dot at the value that was `asked` for.
fn needs_against(forecast: &Forecast, x: Axis, points: Vec<ChartPoint>, asked: f64) -> Chart {
    let mut chart = Chart::new(x, rate_axis("capacity", forecast, ys(&points)));
    let needs = forecast.recommended;
    chart.line(Needs, "needs", points);
    let at = (asked, needs.bytes_per_second());
    chart.dot(Needs, &format!("as asked: {needs}"), at);
    chart.rates(forecast, [Has, Average]);
    chart
}

fn unit(limit: QueueLimit) -> AxisUnit {
    match limit {
        QueueLimit::Delay(_) => AxisUnit::Time,
        QueueLimit::Buffer(_) => AxisUnit::Size,
    }
}

fn amount(limit: QueueLimit) -> f64 {
    match limit {
        QueueLimit::Delay(delay) => delay.seconds(),
        QueueLimit::Buffer(size) => size.bytes(),
    }
}
