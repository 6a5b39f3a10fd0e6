use std::f64::consts::TAU;

use super::*;
use crate::{
    input::Interval,
    synth::{START, SeededRandom},
};

const HOUR: Span = Span::from_secs(3600);

/// `rate` is of the time in weeks; where it gives NaN there is a gap. `START` is a Thursday.
fn series(weeks: u64, step: Span, mut rate: impl FnMut(f64) -> f64) -> IntervalSeries {
    let interval = |index| {
        let week = (index as f64 + 0.5) * step.seconds() / WEEK.seconds();
        Interval {
            start: START + step * index,
            length: step,
            bytes: rate(week) * step.seconds(),
        }
    };
    let intervals = (0..(WEEK * weeks).nanos() / step.nanos()).map(interval);
    IntervalSeries {
        intervals: intervals
            .filter(|interval| !interval.bytes.is_nan())
            .collect(),
        ..IntervalSeries::default()
    }
}

/// From 0.2 to 1, at its highest from 14:00 to 15:00.
fn daily(week: f64) -> f64 {
    0.6 + 0.4 * (TAU * (7.0 * week - 14.5 / 24.0)).cos()
}

/// A daily cycle of about `level(week)` with 5% of noise.
fn office(weeks: u64, level: impl Fn(f64) -> f64) -> IntervalSeries {
    let mut random = SeededRandom::new(1);
    series(weeks, HOUR, |week| {
        level(week) * daily(week) * (0.05 * random.normal()).exp()
    })
}

fn settings(weeks: u64) -> PlanSettings {
    PlanSettings {
        horizon: WEEK * weeks,
        percentile: 95.0,
        growth: None,
        bursts: None,
        time_zone: TimeZone::UTC,
    }
}

fn rate(bytes: f64) -> Rate {
    Rate::from_bytes_per_second(bytes)
}

fn plan(series: &IntervalSeries, capacity: f64, settings: &PlanSettings) -> LinkPlan {
    LinkPlan::of(String::new(), series, Some(rate(capacity)), settings).unwrap()
}

fn caveats(plan: &LinkPlan) -> Vec<CaveatKind> {
    plan.caveats.iter().map(|caveat| caveat.kind).collect()
}

#[track_caller]
fn assert_between(actual: Rate, low: f64, high: f64) {
    assert!(
        (low..=high).contains(&actual.bytes_per_second()),
        "{actual:?}"
    );
}

#[test]
fn a_steady_link_gets_a_small_margin_and_an_erratic_one_a_larger() {
    let steady = plan(&office(52, |_| 100.0), 150.0, &settings(4));
    assert_between(steady.required, 102.0, 110.0);
    assert_eq!(
        (steady.status, steady.growth_per_year),
        (Some(PlanStatus::Lasts), 0.0)
    );
    assert_eq!(caveats(&steady), []);
    let record = steady.record.unwrap();
    assert_eq!((record.plans, record.kept), (45, 45));

    let mut random = SeededRandom::new(2);
    let levels: Vec<_> = (0..52)
        .map(|_| 100.0 * (0.3 * random.normal()).exp())
        .collect();
    let erratic = plan(
        &office(52, |week| levels[week as usize]),
        150.0,
        &settings(4),
    );
    assert!(erratic.parts.margin_factor > steady.parts.margin_factor + 0.08);
}

#[test]
fn gaps_outages_holidays_and_spikes_hardly_move_the_plan() {
    for (weeks, factor) in [
        (20.0..28.0, f64::NAN),
        (26.0..30.0, 0.0),
        (28.0..30.0, 0.01),
        (28.0..30.0, 0.6),
        (27.0..28.0, 0.001),
        (29.5..29.52, 1000.0),
        (22.0..23.0, 10.0),
    ] {
        let level = |week| {
            if weeks.contains(&week) {
                100.0 * factor
            } else {
                100.0
            }
        };
        let plan = plan(&office(30, level), 200.0, &settings(4));
        let required = plan.required.bytes_per_second();
        assert!(
            (100.0..130.0).contains(&required),
            "{weeks:?} times {factor}: {required}"
        );
    }
}

#[test]
fn a_level_shift_is_followed_and_until_then_named() {
    let shifted = |from, factor| {
        let level = |week| if week < from { 100.0 } else { 100.0 * factor };
        plan(&office(40, level), 1000.0, &settings(4))
    };
    assert_eq!(caveats(&shifted(39.0, 3.0)), [CaveatKind::Rise]);
    assert_between(shifted(38.0, 3.0).required, 300.0, 390.0);
    assert_eq!(caveats(&shifted(34.0, 0.1)), [CaveatKind::Fall]);
    assert_between(shifted(34.0, 0.1).required, 10.0, 22.0);
    assert_between(shifted(20.0, 0.1).required, 10.0, 13.0);
}

#[test]
fn growth_is_measured_or_stated() {
    let growing = office(52, |week| 100.0 * 1.5_f64.powf(week / WEEKS_PER_YEAR));
    let measured = plan(&growing, 1000.0, &settings(52));
    assert!((measured.growth_per_year - 0.5).abs() < 0.02);
    assert_between(measured.weeks[51].expected, 220.0, 235.0);

    let stated = PlanSettings {
        growth: Some(1.0),
        ..settings(52)
    };
    let flat = plan(&office(20, |_| 100.0), 143.0, &stated);
    let weeks = flat
        .runs_out
        .unwrap()
        .expected
        .unwrap()
        .0
        .since(flat.start.0)
        .seconds()
        / WEEK.seconds();
    assert!((24.0..28.0).contains(&weeks), "{weeks}");
}

/// The share of 100 seeded links whose level reaches the capacity between the earliest and the
/// latest date. Levels grow by 30% to 100% a year, with a random walk and weekly noise of these sizes.
fn run_out_coverage(history: usize, walk: f64, noise: f64) -> f64 {
    let is_covered = |seed: &u64| {
        let mut random = SeededRandom::new(*seed);
        let slope = (1.3 + 0.7 * random.uniform()).ln() / WEEKS_PER_YEAR;
        let mut level = 0.0;
        let levels = [(); 400].map(|()| {
            level += slope + walk * random.normal();
            level
        });
        let seen = levels.map(|level| (level + noise * random.normal()).exp());
        let capacity = levels[history - 1] + slope * (8.0 + 22.0 * random.uniform());
        let past = series(history as u64, DAY, |week| seen[week as usize]);
        let plan = plan(&past, capacity.exp(), &settings(104));
        let week = levels[history..].iter().position(|&level| level > capacity);
        let truth = PlanDate(plan.start.0 + WEEK * week.unwrap_or(400) as u64);
        let dates = plan.runs_out.unwrap();
        dates.earliest.is_some_and(|date| date <= truth)
            && dates.latest.is_none_or(|date| truth <= date)
    };
    (0..100).filter(is_covered).count() as f64 / 100.0
}

#[test]
fn the_true_date_is_in_the_range_about_8_times_in_10() {
    for (history, walk, noise) in [(26, 0.03, 0.03), (52, 0.015, 0.01), (52, 0.03, 0.05)] {
        let covered = run_out_coverage(history, walk, noise);
        println!("{history} weeks, walk {walk}, noise {noise}: {covered}");
        assert!(
            (0.68..=0.93).contains(&covered),
            "{history} weeks: {covered}"
        );
    }
    // Where growth is an exact line the range errs wide, since it allows for level shifts.
    assert!(run_out_coverage(26, 0.0, 0.03) >= 0.9);
}

#[test]
fn a_short_history_gets_wide_bands_and_says_so() {
    let [short, longer] = [1, 4].map(|weeks| plan(&office(weeks, |_| 100.0), 1000.0, &settings(4)));
    let width = |plan: &LinkPlan| plan.weeks[0].high / plan.weeks[0].low;
    assert!(width(&short) > 2.5 && width(&longer) < 1.7);
    assert_eq!(
        (caveats(&short), caveats(&longer)),
        (vec![CaveatKind::ShortHistory], vec![])
    );

    let mut hour = office(1, |_| 100.0);
    hour.intervals.truncate(1);
    assert_eq!(
        plan(&hour, 1000.0, &settings(4)).status,
        Some(PlanStatus::CannotTell)
    );
}

#[test]
fn a_ceiling_is_named_and_a_smooth_peak_is_not() {
    let mut pinned = office(8, |_| 130.0);
    for interval in &mut pinned.intervals {
        interval.bytes = interval.bytes.min(96.0 * 3600.0);
    }
    let [at_port, policed] = [100.0, 1000.0].map(|capacity| plan(&pinned, capacity, &settings(4)));
    assert_between(at_port.ceiling.unwrap(), 95.9, 96.1);
    assert_eq!(caveats(&at_port), [CaveatKind::HiddenDemand]);
    assert_eq!(
        (at_port.status, policed.status),
        (Some(PlanStatus::Full), Some(PlanStatus::CannotTell))
    );

    let five_minutes = Span::from_secs(300);
    let workdays = series(13, DAY, |week| if week.fract() < 0.7 { 1.0 } else { 0.5 });
    let mut consolidated = series(13, five_minutes, daily);
    let recent = consolidated.intervals.split_off(12 * 2016);
    consolidated.intervals = [weeks::averaged(&consolidated.intervals, DAY), recent].concat();
    for smooth in [
        series(5, five_minutes, daily),
        series(5, five_minutes, |_| 1.0),
        workdays,
        consolidated,
    ] {
        assert_eq!(plan(&smooth, 2.0, &settings(4)).ceiling, None);
    }
}

#[test]
fn older_rows_of_longer_averages_are_not_taken_for_growth() {
    let mut mixed = office(30, |_| 100.0);
    let recent = mixed.intervals.split_off(24 * 7 * 22);
    mixed.intervals = [weeks::averaged(&mixed.intervals, DAY), recent].concat();
    let plan = plan(&mixed, 200.0, &settings(4));
    assert_between(plan.past_weeks[0].unwrap(), 95.0, 107.0);
    assert_eq!(
        (plan.growth_per_year, caveats(&plan)),
        (0.0, vec![CaveatKind::MixedSteps])
    );
}

#[test]
fn daily_averages_cannot_show_that_a_link_lasts() {
    let plan = plan(&series(20, DAY, |_| 100.0), 150.0, &settings(4));
    assert_eq!(plan.status, Some(PlanStatus::CannotTell));
    assert_eq!(caveats(&plan), [CaveatKind::CoarseStep]);
}

#[test]
fn a_link_that_keeps_outgrowing_its_plans_is_named() {
    let steps = office(60, |week| 2_f64.powi(week as i32 / 8));
    assert!(caveats(&plan(&steps, 1e3, &settings(4))).contains(&CaveatKind::PoorRecord));
}

#[test]
fn an_idle_link_needs_nothing() {
    let plan = plan(&office(10, |_| 0.0), 100.0, &settings(4));
    assert_eq!((plan.required, plan.weeks[3].high), (rate(0.0), rate(0.0)));
    assert_eq!(caveats(&plan), [CaveatKind::Idle]);
}

#[test]
fn the_busy_hour_is_in_the_zone_that_is_asked_for() {
    let saturdays = |week: f64| {
        if (2.0..3.0).contains(&(7.0 * week.fract())) {
            2.0
        } else {
            1.0
        }
    };
    let series = series(4, HOUR, |week| daily(week) * saturdays(week));
    for (offset, hour) in [(0, 14), (-5, 9)] {
        let time_zone = TimeZone::fixed(jiff::tz::offset(offset));
        let busy = plan(
            &series,
            9.0,
            &PlanSettings {
                time_zone,
                ..settings(4)
            },
        )
        .busy_hour
        .unwrap();
        assert_eq!((busy.hour, busy.weekday), (hour, "Saturday"));
        assert_between(busy.mean, 1.999, 2.001);
    }
}

#[test]
fn a_bill_is_of_five_minute_averages_by_calendar_month() {
    // One minute in five is busy, and February is twice as busy as January.
    let minutes = series(9, Span::from_secs(60), |week| {
        let month = if week < 31.0 / 7.0 { 1.0 } else { 2.0 };
        month
            * if (week * 2016.0).fract() < 0.2 {
                50.0
            } else {
                0.0
            }
    });
    let months = plan(&minutes, 1e3, &settings(4)).months;
    let bills = months
        .iter()
        .map(|month| (&month.month[..], month.percentile_95, month.known == 1.0));
    assert_eq!(
        bills.collect::<Vec<_>>(),
        [
            ("2026-01", rate(10.0), true),
            ("2026-02", rate(20.0), true),
            ("2026-03", rate(20.0), false)
        ]
    );
}

#[test]
fn bursts_scale_by_who_makes_them_and_bring_the_date_forward() {
    for (senders, at_four_times) in [(BurstSenders::Many, 160.0), (BurstSenders::One, 220.0)] {
        let bursts = BurstProfile {
            mean: rate(25.0),
            required: rate(55.0),
            objective: String::new(),
            senders,
            hides_traffic: false,
            warnings: Vec::new(),
        };
        assert_between(
            bursts.required_at(rate(100.0)),
            at_four_times - 1e-9,
            at_four_times + 1e-9,
        );
        for load in [1.0, 25.0, 400.0] {
            assert_between(
                bursts.max_load(bursts.required_at(rate(load))),
                load - 1e-9,
                load + 1e-9,
            );
        }
        let with_bursts = PlanSettings {
            bursts: Some(bursts),
            ..settings(4)
        };
        assert_eq!(
            plan(&office(20, |_| 100.0), 150.0, &with_bursts).status,
            Some(PlanStatus::Full)
        );
    }
}
