//! A backtest: the capacity step by step, and the expected overflow against the realised one.

use super::{ChartCard, xs, ys};
use crate::{
    export::html::chart::{
        Axis, AxisUnit, Chart,
        SeriesStyle::{Average, Has, Needs, Traffic},
    },
    monitor::BacktestScores,
    units::{Probability, Rate},
};

/// A longer backtest is drawn as the highest capacity in each of this many runs of steps.
const MAX_POINTS: usize = 600;

pub fn capacity(scores: &BacktestScores) -> ChartCard {
    let runs = scores
        .steps
        .chunks(scores.steps.len().div_ceil(MAX_POINTS).max(1));
    let points = Vec::from_iter(runs.map(|run| {
        let rates = run.iter().map(|step| step.capacity.bytes_per_second());
        (run[0].start_seconds, rates.fold(0.0, f64::max))
    }));
    let hindsight = scores.hindsight.map(Rate::bytes_per_second);
    let mut chart = Chart::new(
        Axis::linear("time from the first packet", AxisUnit::Time, xs(&points)),
        Axis::linear("capacity", AxisUnit::Rate, ys(&points).chain(hindsight)).padded(),
    );
    chart.line(Needs, "recommended", points);
    chart.level(Average, "hindsight", hindsight.unwrap_or_default());
    if let Some(at) = &scores.at_capacity {
        chart.level(Has, "has", at.capacity.bytes_per_second());
    }
    let caption = "Hindsight is the least constant capacity that would have met the target.";
    ChartCard::new("The capacity recommended for each step", caption, [chart])
}

pub fn reliability(scores: &BacktestScores) -> ChartCard {
    const TITLE: &str = "Reliability: expected against realised overflow";
    let Some(at) = &scores.at_capacity else {
        return ChartCard::new(
            TITLE,
            "Give --capacity to check the overflow that was expected at it.",
            [],
        );
    };
    // A logarithmic axis has no zero, so it ends a little below the least share that a step can show.
    let shares = (at.reliability.iter())
        .flat_map(|it| [it.expected_overflow, it.realised_overflow])
        .filter(|share| *share > 1e-5);
    let most = (3.0 * shares.clone().fold(1e-4, f64::max)).min(1.0);
    let least = shares.fold(most / 3.0, f64::min) / 4.0;
    let axis = |title| Axis::log(title, AxisUnit::Share, [least, most]);
    let mut chart = Chart::new(
        axis("expected share of the time"),
        axis("realised share of the time"),
    );
    chart.line(Average, "as expected", vec![(least, least), (most, most)]);
    for (index, group) in at.reliability.iter().enumerate() {
        let point = (
            group.expected_overflow.max(least),
            group.realised_overflow.max(least),
        );
        chart.dot(
            Traffic,
            if index == 0 {
                "a group of steps that expected about the same"
            } else {
                ""
            },
            point,
        );
    }
    let caption = format!(
        "Above the line, the queue at {} overflowed more than expected. Shares under {} are drawn at the edge.",
        at.capacity,
        Probability::describe(least)
    );
    ChartCard::new(TITLE, &caption, [chart])
}
