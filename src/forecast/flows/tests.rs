//! Flows are drawn here and booked as a log, so that hours of them take a moment.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use statrs::distribution::{DiscreteCDF, Poisson};

use super::*;
use crate::{input::LoggedFlow, units::Timestamp};

const SLOT: Span = Span::from_millis(1);

/// Bunches of `bunch` flows arrive at random, `rate` a second at each time, for `seconds`. `life`
/// makes a duration of a uniform number.
fn draw(
    seconds: f64,
    bunch: usize,
    rate: impl Fn(f64) -> f64,
    life: impl Fn(f64) -> f64,
) -> Vec<LoggedFlow> {
    let mut random = Pcg64::seed_from_u64(7);
    let mut uniform = || 1.0 - random.random::<f64>();
    let (mut flows, mut time) = (Vec::new(), 0.0);
    while time < seconds {
        flows.extend((0..bunch).map(|_| LoggedFlow {
            start: Timestamp::default() + time.into(),
            duration: life(uniform()).into(),
        }));
        time -= uniform().ln() / rate(time);
    }
    flows
}

fn exponential(mean: f64) -> impl Fn(f64) -> f64 {
    move |uniform| -mean * uniform.ln()
}

fn forecast(flows: &[LoggedFlow], limit: u64, horizon: u64) -> FlowForecast {
    let settings = FlowSettings {
        limit: Some(limit),
        horizon: Span::from_secs(horizon),
        ..FlowSettings::default()
    };
    let digest = FlowDigest::of_log(flows, SLOT, Span::from_secs(3600), settings);
    FlowForecast::new(&digest, SLOT, settings, Probability::PER_MILLE)
}

#[track_caller]
fn assert_within(factor: f64, actual: f64, expected: f64) {
    assert!(
        (actual / expected).ln().abs() <= factor.ln(),
        "{actual} is not within a factor {factor} of {expected}"
    );
}

fn flags(forecast: &FlowForecast) -> Vec<&str> {
    forecast.flags.iter().map(|flag| flag.name).collect()
}

#[test]
fn the_exponential_model_matches_its_own_spells() {
    let forecast = forecast(&draw(10_000.0, 1, |_| 10.0, exponential(1.0)), 15, 120);
    let over = forecast.over_limit.expect("there is a limit");
    let exact = Poisson::new(10.0).expect("the mean is positive").sf(15);
    assert_within(1.15, over.recommended, exact);
    assert_within(1.15, over.observed, exact);
    assert_eq!(flags(&forecast), [""; 0]);

    let spells = forecast.congestion.expect("there is a limit");
    let figures = |per_second: Option<f64>,
                   mean: Option<CongestionPeriodMeans>,
                   worst: Option<CongestionPeriodMeans>| {
        let (mean, worst) = mean.zip(worst).expect("there are spells");
        [
            per_second.expect("there are spells"),
            mean.duration_seconds,
            mean.area_flow_seconds,
            mean.arrivals,
            worst.duration_seconds,
        ]
    };
    let model = figures(
        spells.model_per_second(),
        spells.model_mean(),
        spells.model_worst_tenth(),
    );
    let seen = figures(
        spells.observed_per_second(),
        spells.observed_mean(),
        spells.observed_worst_tenth(),
    );
    for (model, seen) in model.into_iter().zip(seen) {
        assert_within(1.15, model, seen);
    }
}

#[test]
fn arrivals_in_bunches_need_a_higher_limit_and_are_flagged() {
    let forecast = forecast(&draw(4000.0, 5, |_| 10.0, exponential(1.0)), 80, 120);
    let required = forecast.required;
    // Poisson arrivals at the same rate would need 73.
    assert!(required.observed > 85, "{required:?}");
    assert_within(1.06, required.model as f64, required.observed as f64);
    assert_eq!(flags(&forecast), ["not_exponential"]);
}

#[test]
fn a_busy_period_decides_the_limit() {
    let rate = |time| if time < 3600.0 { 10.0 } else { 30.0 };
    let forecast = forecast(&draw(4000.0, 1, rate, exponential(5.0)), 150, 120);
    let required = forecast.required;
    assert!(required.recommended > 165, "{required:?}");
    assert!(forecast.headroom < Some(0));
}

#[test]
fn the_forecast_ahead_goes_by_the_ages_of_the_open_flows() {
    // Every flow lasts 100 s, and the last 1,000 arrive 40 s before the measurement ends.
    let mut flows = draw(2015.0, 1, |_| 1.0, |_| 100.0);
    let surge = LoggedFlow {
        start: flows[flows.len() - 1].start - Span::from_secs(15 + 40),
        duration: Span::from_secs(100),
    };
    flows.extend([surge; 1000]);
    flows.sort();
    let expected = |horizon| {
        let ahead = forecast(&flows, 500, horizon).ahead;
        ahead.expect("the log is long enough").expected_open
    };
    assert!((1080.0..1140.0).contains(&expected(30)), "{}", expected(30));
    assert!((100.0..170.0).contains(&expected(90)), "{}", expected(90));
    assert_eq!(forecast(&flows, 500, 3000).ahead, None);
}

#[test]
fn flows_older_than_the_measurement_are_not_forgotten() {
    let mut flows = draw(300.0, 1, |_| 10.0, exponential(1.0));
    let lasting = LoggedFlow {
        start: Timestamp::default(),
        duration: Span::from_secs(1000),
    };
    flows.splice(..0, [lasting; 400]);
    let forecast = forecast(&flows, 405, 120);
    assert!((410..500).contains(&forecast.required.model));
    assert_within(
        1.01,
        forecast.ahead.expect("it is long enough").expected_open,
        410.0,
    );
}

#[test]
fn flows_of_no_duration_need_no_room() {
    let forecast = forecast(&draw(300.0, 1, |_| 10.0, |_| 0.0), 5, 120);
    assert_eq!(
        (forecast.required.recommended, forecast.headroom),
        (0, Some(5))
    );
    assert!(forecast.tail().iter().all(|point| point.model == 0.0));
}
