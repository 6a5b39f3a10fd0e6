//! The history with its forecast, and the weekly pattern.

use maud::{Markup, html};

use super::words;
use crate::{
    export::html::chart::{Axis, AxisUnit, Chart, SeriesStyle},
    plan::{LinkPlan, PlanSettings, PlannedWeek, WEEK, WEEKDAYS, WeeklyPattern},
    units::Rate,
};

/// The past weeks that are drawn: this many times the horizon, and at least half a year.
const PAST_HORIZONS: usize = 4;
const MIN_PAST_WEEKS: usize = 26;

/// A capacity of over this many times all else is left out, since it would flatten the rest.
const MAX_CAPACITY_RATIO: f64 = 4.0;

pub fn history(plan: &LinkPlan, settings: &PlanSettings) -> Markup {
    let shown = (PAST_HORIZONS * plan.weeks.len()).max(MIN_PAST_WEEKS);
    let past = &plan.past_weeks[plan.past_weeks.len().saturating_sub(shown)..];
    let time = |week: f64| plan.start.0.seconds() + week * WEEK.seconds();
    let (first, last) = (-(past.len() as f64), plan.weeks.len() as f64);

    // Each week is a step, and an unknown one is left empty.
    let steps = (0_u32..).zip(past).flat_map(|(index, rate)| {
        let (from, rate) = (
            first + f64::from(index),
            rate.unwrap_or_default().bytes_per_second(),
        );
        [(time(from), rate), (time(from + 1.0), rate)]
    });
    // Through the middles of the weeks, and level to both ends.
    let line = |edge: fn(&PlannedWeek) -> Rate| -> Vec<_> {
        let middles = (0_u32..)
            .map(|index| f64::from(index) + 0.5)
            .zip(&plan.weeks);
        let [start, end] = [(0.0, plan.weeks.first()), (last, plan.weeks.last())]
            .map(|(at, week)| Some((at, week?)));
        let weeks = start.into_iter().chain(middles).chain(end);
        weeks
            .map(|(at, week)| (time(at), edge(week).bytes_per_second()))
            .collect()
    };
    let mut band = line(|week| week.high);
    band.extend(line(|week| week.low).into_iter().rev());

    let rates = (past.iter().flatten().copied()).chain(plan.weeks.iter().map(|week| week.high));
    let top = rates
        .chain([plan.needs()])
        .map(Rate::bytes_per_second)
        .fold(0.0, f64::max);
    let capacity = (plan.capacity.map(Rate::bytes_per_second))
        .filter(|capacity| *capacity < MAX_CAPACITY_RATIO * top);
    let mut chart = Chart::new(
        Axis::linear("date", AxisUnit::Date, [time(last)]).starting_at(time(first)),
        Axis::linear(
            &words::percentile(settings),
            AxisUnit::Rate,
            capacity.into_iter().chain([top]),
        )
        .padded(),
    );
    chart.area(SeriesStyle::Traffic, "past weeks", steps.collect());
    chart.area(SeriesStyle::Burst, "80% band", band);
    chart.line(SeriesStyle::Traffic, "expected", line(|week| week.expected));
    chart.level(SeriesStyle::Needs, "needs", plan.needs().bytes_per_second());
    if let Some(capacity) = capacity {
        chart.level(SeriesStyle::Has, "has", capacity);
        let max_load = (settings.bursts.as_ref().zip(plan.capacity))
            .map(|(bursts, capacity)| bursts.max_load(capacity));
        if let Some(load) = max_load {
            chart.level(SeriesStyle::Limit, "full at", load.bytes_per_second());
        }
    }
    if let Some(ceiling) = plan.ceiling {
        chart.level(SeriesStyle::Average, "ceiling", ceiling.bytes_per_second());
    }
    html! {
        figure.card {
            figcaption {
                h3 { "The weeks so far, and those to come" }
                p {
                    "Each week's " (words::percentile(settings)) ". About 8 weeks in 10 should fall in the band."
                    @if settings.bursts.is_some() { " Bursts fill the link at a lower load than its capacity." }
                }
            }
            .charts { (chart) }
        }
    }
}

pub fn heat_map(pattern: &WeeklyPattern, settings: &PlanSettings) -> Markup {
    let rates = pattern.0.iter().flatten().flatten();
    let top = rates.fold(
        Rate::default(),
        |top, &rate| if rate > top { rate } else { top },
    );
    html! {
        section.card {
            h3 { "The weekly pattern" }
            p.caption {
                "The average by hour (" (words::zone(settings)) ") over the last weeks. The strongest colour is "
                (top) "; an empty cell is unknown."
            }
            .heat role="img" aria-label="The average rate by weekday and hour" {
                span {}
                @for hour in (0..24).step_by(3) { span.hour { (format!("{hour:02}")) } }
                @for (weekday, day) in WEEKDAYS.iter().zip(pattern.0.iter()) {
                    span { (weekday[..3]) }
                    @for (hour, rate) in day.iter().enumerate() {
                        @if let Some(rate) = rate {
                            // A floor tells an idle hour from an unknown one.
                            @let strength = 0.06 + 0.94 * (*rate / top).max(0.0);
                            i style=(format!("opacity:{strength:.2}")) title=(format!("{weekday} {hour:02}:00, {rate}")) {}
                        } @else { span {} }
                    }
                }
            }
        }
    }
}
