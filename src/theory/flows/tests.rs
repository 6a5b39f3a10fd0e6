//! The approximations of the number of open flows, against exact laws.

use statrs::distribution::{Binomial, DiscreteCDF};

use super::*;
use crate::theory::{
    DiscreteDistribution, IndependentCopies,
    testing::{assert_close, assert_covers},
};

const EXPONENTIAL: DurationDistribution = DurationDistribution::Exponential { mean: 1.0 };

fn erlang(stages: u32, rate: f64) -> ArrivalProcess {
    ArrivalProcess::Erlang { stages, rate }
}

#[test]
fn poisson_arrivals_give_a_poisson_number_whatever_the_durations() {
    let laws_of_mean_one = [
        EXPONENTIAL,
        DurationDistribution::Pareto {
            minimum: 1.0 / 21.0,
            index: 1.05,
        },
        DurationDistribution::Steps(vec![(0.5, 0.25), (2.5, 0.0)]),
    ];
    for durations in laws_of_mean_one {
        for rate in [3.0, 50.0, 1e6] {
            let occupancy = OpenFlowDistribution::steady(erlang(1, rate), &durations);
            assert_close(occupancy.mean(), rate, 1e-7);
            assert_close(occupancy.variance(), rate, 1e-7);
            let exact = |level| exact_above(&erlang(1, rate), &durations, None, level).unwrap();
            for deviations in [-1.0, 0.0, 1.0, 6.0] {
                let level = (rate + deviations * rate.sqrt()) as u64;
                assert_close(occupancy.probability_above(level), exact(level), 0.02);
            }
            let level = occupancy.level_for(1e3_f64.ln());
            assert!(exact(level) <= 1e-3 && exact(level - 1) > 1e-3);
        }
    }
}

#[test]
fn open_flows_thin_out_by_their_age() {
    let durations = DurationDistribution::Steps(vec![(1.0, 0.5), (10.0, 0.2), (100.0, 0.0)]);
    let ahead = |open| {
        OpenFlowDistribution::ahead(DiscreteDistribution::default(), &durations, 20.0, [open])
    };
    let binomial = Binomial::new(0.4, 200).unwrap();
    for level in [60, 80, 110] {
        assert_close(
            ahead((5.0, 200.0)).probability_above(level),
            binomial.sf(level),
            0.02,
        );
    }
    let certain = ahead((50.0, 200.0));
    assert_eq!(
        [199, 200].map(|level| certain.probability_above(level)),
        [1.0, 0.0]
    );
    assert_eq!(certain.level_for(7.0), 200);
    assert_eq!(ahead((90.0, 200.0)).level_for(7.0), 0);
}

#[test]
fn block_counts_stand_in_for_the_arrival_model() {
    let poisson_of_five = (0..60).scan(1.0, |weight, count| {
        let atom = (f64::from(count), *weight);
        *weight *= 5.0 / f64::from(count + 1);
        Some(atom)
    });
    let measured = OpenFlowDistribution::steady(
        IndependentCopies(10.0, DiscreteDistribution::new(poisson_of_five)),
        &EXPONENTIAL,
    );
    let exact = exact_above(&erlang(1, 50.0), &EXPONENTIAL, None, 80).unwrap();
    assert_close(measured.probability_above(80), exact, 0.01);
}

#[test]
fn modulated_arrivals_have_the_top_eigenvalue() {
    let arrivals = ArrivalProcess::Modulated(vec![
        ArrivalPhase {
            rate: 0.0,
            switch_rate: 2.0,
        },
        ArrivalPhase {
            rate: 70.0,
            switch_rate: 5.0,
        },
    ]);
    for theta in [-5.0_f64, -0.1, 0.01, 3.0] {
        let (a, b) = (-2.0, 70.0 * theta.exp_m1() - 5.0);
        let (tilt, numeric) = (
            arrivals.tilt(theta),
            TiltedMoments::by_differences(&arrivals, theta),
        );
        assert_close(
            tilt.value,
            (a + b + ((a - b).powi(2) + 40.0).sqrt()) / 2.0,
            1e-9,
        );
        assert_close(tilt.mean, numeric.mean, 1e-5);
        assert_close(tilt.variance, numeric.variance, 0.02);
    }
}

#[test]
fn sampled_intervals_hold_the_exact_tail() {
    for (arrivals, durations, time) in [
        (erlang(2, 10.0), EXPONENTIAL, Some(2.0)),
        (erlang(3, 5.0), EXPONENTIAL, None),
        (
            erlang(1, 10.0),
            DurationDistribution::Pareto {
                minimum: 0.3,
                index: 1.5,
            },
            Some(3.0),
        ),
    ] {
        let exact = exact_above(&arrivals, &durations, time, 20).unwrap();
        assert_covers(exact, |sampling| {
            sampled_above(&arrivals, &durations, time, 20, sampling)
        });
    }
}
