//! The ways of working out a period's tails, against each other and against known identities.

use statrs::distribution::{DiscreteCDF, Poisson};

use super::*;
use crate::theory::testing::{assert_close, assert_covers};

const CASES: [(PeriodQuantity, f64); 3] = [
    (PeriodQuantity::Duration, 0.5),
    (PeriodQuantity::Area, 3.0),
    (PeriodQuantity::Arrivals, 25.0),
];

fn model(load: f64, level: u64) -> CongestionModel {
    CongestionModel::new(load, 1.0, level).unwrap()
}

fn exact(model: CongestionModel, measure: PeriodQuantity, x: f64) -> f64 {
    match model.tail(measure, x) {
        TailProbability::Exact(tail) => tail,
        below => panic!("{measure:?} above {x} is only {below:?}"),
    }
}

#[test]
fn the_transform_agrees_with_the_chain() {
    for model in [
        model(0.5, 1),
        model(18.0, 20),
        model(50.0, 100),
        model(2900.0, 3000),
    ] {
        for (measure, x) in CASES {
            let (inverted, stepped) = (
                model.inverted_tail(measure, x).unwrap(),
                model.stepped_tail(measure, x).unwrap(),
            );
            assert!(
                (inverted - stepped).abs() < 1e-11 + 1e-7 * stepped,
                "{model:?} {measure:?}: {inverted} {stepped}"
            );
            assert!(stepped < model.bound(measure, x));
        }
    }
}

#[test]
fn periods_add_up_to_the_time_spent_above_the_level() {
    for (load, level) in [(10.0, 20), (997_000.0, 1_000_000)] {
        let model = model(load, level);
        let above = Poisson::new(load).unwrap().sf(level);
        assert_close(
            model.frequency() * model.mean(PeriodQuantity::Duration),
            above,
            1e-6,
        );
        assert_close(
            model.mean(PeriodQuantity::Arrivals),
            load * model.mean(PeriodQuantity::Duration),
            1e-9,
        );
    }
}

#[test]
fn quantiles_invert_the_tails_up_to_a_million_flows() {
    for model in [model(10.0, 20), model(997_000.0, 1_000_000)] {
        for measure in [PeriodQuantity::Duration, PeriodQuantity::Area] {
            assert_close(
                exact(model, measure, model.exceeded_by(measure, 1e-5)),
                1e-5,
                1e-4,
            );
        }
        let count = model.exceeded_by(PeriodQuantity::Arrivals, 0.01);
        assert!(exact(model, PeriodQuantity::Arrivals, count) <= 0.01);
        assert!(exact(model, PeriodQuantity::Arrivals, count - 1.0) > 0.01);
    }
}

#[test]
fn a_tail_out_of_reach_is_bounded() {
    assert!(matches!(
        model(997_000.0, 1_000_000).tail(PeriodQuantity::Duration, 10.0),
        TailProbability::Below(..=1e-9)
    ));
}

#[test]
fn area_exponents_meet_their_asymptotes() {
    let model = model(10.0, 20);
    let gaussian = |x| model.gaussian_exponent(PeriodQuantity::Area, x).unwrap();
    assert_close(
        model.exponent(PeriodQuantity::Area, 1e-5),
        model.area_asymptotes(1e-5).small_area,
        0.01,
    );
    assert_close(
        model.exponent(PeriodQuantity::Area, 1e3),
        model.area_asymptotes(1e3).large_area,
        1e-6,
    );
    assert_close(
        gaussian(1e-5),
        model.gaussian_area_asymptotes(1e-5).small_area,
        0.01,
    );
    assert_close(
        gaussian(1e3),
        model.gaussian_area_asymptotes(1e3).large_area,
        1e-6,
    );
}

#[test]
fn sampled_intervals_hold_the_exact_tails() {
    let model = model(50.0, 100);
    for (measure, x) in CASES {
        assert_covers(exact(model, measure, x), |sampling| {
            model.sampled_tail(measure, x, sampling)
        });
    }
}

#[test]
fn long_periods_are_sampled_as_surely_as_short_ones() {
    let model = model(5.0, 20);
    for (measure, x) in [
        (PeriodQuantity::Duration, 6.0),
        (PeriodQuantity::Arrivals, 60.0),
    ] {
        assert_covers(exact(model, measure, x), |sampling| {
            model.sampled_tail(measure, x, sampling)
        });
    }
}
