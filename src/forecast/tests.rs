//! Each estimator against the closed form of a synthetic source, and the laws that tie the
//! answers together.

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Poisson};
use rand_pcg::Pcg64;

use super::*;
use crate::{
    measure::{
        HistoryExtent, QueueLimit,
        testing::{SLOT, bursts, overflow, window},
    },
    units::{Size, Span},
};

const PACKET: f64 = 1000.0;

fn per_slot(bytes: f64) -> Rate {
    Rate::from_bytes_per_second(bytes / SLOT.seconds())
}

fn goal(limit: QueueLimit, target: f64, capacity: Option<f64>) -> SizingGoal {
    SizingGoal {
        capacity: capacity.map(per_slot),
        objective: Objective {
            limit,
            target: target.try_into().unwrap(),
        },
    }
}

fn buffer(bytes: f64) -> QueueLimit {
    QueueLimit::Buffer(Size::from_bytes(bytes))
}

fn delay(slots: u64) -> QueueLimit {
    QueueLimit::Delay(SLOT * slots)
}

fn forecast(series: &[f64], goal: SizingGoal) -> Forecast {
    let window = window(series, 10_000, goal.objective.limit, HistoryExtent::Whole);
    Forecast::new(
        ForecastInput::new(window.history().clone(), ForecastHorizon::WholeInput).unwrap(),
        goal,
    )
}

fn poisson(mean: f64, slots: usize) -> Vec<f64> {
    let law = Poisson::new(mean).unwrap();
    law.sample_iter(Pcg64::seed_from_u64(1))
        .take(slots)
        .map(|packets: f64| packets * PACKET)
        .collect()
}

/// Sources that turn on with probability 0.05 and off with 0.2, and send a packet a slot while on.
fn on_off(sources: usize, slots: usize) -> Vec<f64> {
    let mut random = Pcg64::seed_from_u64(2);
    let mut on: Vec<bool> = (0..sources).map(|_| random.random_bool(0.2)).collect();
    let slot = |_| {
        on.iter_mut()
            .for_each(|on| *on ^= random.random_bool(if *on { 0.2 } else { 0.05 }));
        on.iter().filter(|on| **on).count() as f64 * PACKET
    };
    (0..slots).map(slot).collect()
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, share: f64) {
    assert!(
        (actual / expected - 1.0).abs() <= share,
        "{actual} is not within {share} of {expected}"
    );
}

fn decay_per_packet(forecast: &Forecast) -> f64 {
    forecast.theory.decay.unwrap().rate().unwrap() * PACKET
}

fn flags(forecast: &Forecast) -> Vec<&str> {
    forecast.flags.iter().map(|flag| flag.name).collect()
}

#[test]
fn on_poisson_traffic_every_estimate_meets_its_closed_form() {
    let forecast = forecast(
        &poisson(8.0, 600_000),
        goal(buffer(40.0 * PACKET), 1e-3, Some(10.0 * PACKET)),
    );
    // 8(e^δ − 1) = 10δ.
    assert_near(decay_per_packet(&forecast), 0.430_842, 0.02);
    let theta = 1e3_f64.ln() / 40.0;
    let (exact, brownian) = (8.0 * theta.exp_m1() / theta, 8.0 + 4.0 * theta);
    let packets = |method| forecast.required.get(method).unwrap().per(SLOT) / PACKET;
    assert_near(packets(Method::LargeBuffer), exact, 0.003);
    assert_near(packets(Method::ManySources), exact, 0.02);
    for method in [Method::Gaussian, Method::HeavyTraffic, Method::Fbm] {
        assert_near(packets(method), brownian, 0.01);
    }
    for point in forecast.by_scale().iter().take(14) {
        assert_near(
            point.variance,
            8.0 * PACKET * PACKET * point.scale.seconds() / SLOT.seconds(),
            0.05,
        );
    }
    let slots = forecast.theory.bursts.length.seconds() / SLOT.seconds();
    for point in forecast
        .effective_bandwidths()
        .iter()
        .filter(|point| point.entropy < 3.0)
    {
        let (theta, rate) = (point.theta * PACKET, point.burst.per(SLOT) / PACKET);
        assert_near(
            point.bandwidth.per(SLOT) / PACKET,
            8.0 * theta.exp_m1() / theta,
            0.003,
        );
        assert!(
            (point.entropy - slots * (rate * (rate / 8.0).ln() - rate + 8.0)).abs() < 0.15,
            "{point:?}"
        );
    }
    assert_near(
        forecast.theory.hurst.variance_time.unwrap().estimate,
        0.5,
        0.05,
    );
    // The buffer drains in four slots; nothing else is amiss.
    assert_eq!(flags(&forecast), ["coarse"]);
}

#[test]
fn the_block_outlasts_the_correlation_of_an_on_off_source() {
    let forecast = forecast(
        &on_off(1, 2_000_000),
        goal(buffer(40.0 * PACKET), 1e-3, Some(0.3 * PACKET)),
    );
    // The root of ln(c + √(c² − 0.75e^δ)) = 0.3δ, with 2c = 0.95 + 0.8e^δ.
    let excess = |theta: f64| {
        let c = (0.95 + 0.8 * theta.exp()) / 2.0;
        (c + (c * c - 0.75 * theta.exp()).sqrt()).ln() - 0.3 * theta
    };
    let delta = decay_per_packet(&forecast);
    assert!(
        excess(0.85 * delta) < 0.0 && excess(1.05 * delta) > 0.0,
        "{delta}"
    );
    assert!(
        forecast.theory.block >= SLOT * 24,
        "{}",
        forecast.theory.block
    );
}

#[test]
fn many_measured_sources_give_the_exponents_of_the_model() {
    let forecast = forecast(
        &on_off(100, 1_000_000),
        goal(buffer(40.0 * PACKET), 1e-3, Some(30.0 * PACKET)),
    );
    let exponent = |method| -forecast.overflow.get(method).unwrap().ln();
    assert_near(exponent(Method::ManySources), 10.845_283, 0.1);
    assert_near(exponent(Method::Gaussian), 12.935_170, 0.03);
}

#[test]
fn a_constant_flow_of_the_headroom_just_fits() {
    let series = poisson(8.0, 300_000);
    for limit in [delay(2), buffer(20.0 * PACKET)] {
        let forecast = forecast(&series, goal(limit, 1e-3, Some(20.0 * PACKET)));
        let headroom = forecast.headroom.unwrap().per(SLOT);
        let filled: Vec<_> = series.iter().map(|bytes| bytes + headroom).collect();
        assert!(overflow(&filled, limit, 20.0 * PACKET) <= 1e-3, "{limit}");
        let needed = self::forecast(&filled, goal(limit, 1e-3, None)).recommended;
        assert_near(needed.per(SLOT), 20.0 * PACKET, 0.02);
    }
}

#[test]
fn the_least_buffer_and_the_growth_factor_bring_the_link_to_its_limit() {
    let series = bursts(8, 200_000);
    let at = |series: &[f64], limit| forecast(series, goal(limit, 1e-3, Some(2000.0)));
    for limit in [delay(10), buffer(20_000.0)] {
        let tables = at(&series, limit).dimensioning();
        let roomy = at(
            &series,
            limit.times(tables.least_buffer.unwrap().bytes() / 20_000.0),
        );
        assert_near(roomy.recommended.per(SLOT), 2000.0, 0.05);
        let grown: Vec<_> = series
            .iter()
            .map(|bytes| bytes * tables.growth.unwrap())
            .collect();
        assert_near(at(&grown, limit).recommended.per(SLOT), 2000.0, 0.05);
    }
}

#[test]
fn the_likeliest_path_ends_at_the_limit() {
    let path = forecast(&bursts(9, 50_000), goal(delay(10), 1e-3, Some(2000.0))).path_to_overflow();
    assert_eq!(path[0].queue.bytes(), 0.0);
    assert_near(path.last().unwrap().queue.bytes(), 20_000.0, 1e-6);
}

#[test]
fn traffic_behind_a_queue_is_flagged_and_the_same_traffic_before_it_is_not() {
    let before: Vec<_> = bursts(10, 300_000)
        .iter()
        .map(|bytes| bytes * 10.0)
        .collect();
    let departures = before.iter().scan(0.0, |queue: &mut f64, bytes| {
        let sent = (*queue + bytes).min(10_000.0);
        *queue = (*queue + bytes - sent).min(100_000.0);
        Some(sent)
    });
    let clipped = |series: &[f64], capacity| {
        flags(&forecast(series, goal(delay(10), 1e-3, Some(capacity)))).contains(&"clipped")
    };
    assert!(clipped(&departures.collect::<Vec<_>>(), 10_000.0));
    for capacity in [5000.0, 10_000.0, 20_000.0, 30_000.0, 40_000.0, 60_000.0] {
        assert!(!clipped(&before, capacity), "{capacity}");
    }
    assert!(!clipped(&poisson(95.0, 300_000), 100.0 * PACKET));
}

#[test]
fn flags_give_their_reasons() {
    let series = bursts(11, 100_000);
    let raised = |limit, target, capacity| {
        flags(&forecast(&series, goal(limit, target, capacity))).join(" ")
    };
    assert!(raised(delay(10), 1e-2, Some(50.0)).contains("overload"));
    assert!(raised(delay(2), 1e-2, None).contains("coarse"));
    assert!(raised(delay(10), 1e-7, None).contains("extrapolation"));
    let plain = raised(delay(10), 1e-2, Some(5000.0));
    assert!(
        ["overload", "coarse", "extrapolation"]
            .iter()
            .all(|flag| !plain.contains(flag)),
        "{plain}"
    );
}

#[test]
fn idle_and_constant_links_get_finite_answers() {
    for rate in [0.0, 1500.0] {
        let forecast = forecast(
            &[rate; 40_000],
            goal(QueueLimit::Delay(Span::from_millis(10)), 1e-3, Some(3000.0)),
        );
        for (method, required) in forecast.required.iter() {
            assert!(
                (required.per(SLOT) - rate).abs() <= 0.02 * rate,
                "{method:?}: {required}"
            );
        }
        assert!(
            forecast
                .overflow
                .iter()
                .all(|(_, probability)| probability < 1e-6)
        );
        assert_near(forecast.headroom.unwrap().per(SLOT), 3000.0 - rate, 0.02);
    }
}

#[test]
fn every_method_obeys_the_laws_of_a_queue() {
    for seed in 0..12 {
        let series = bursts(seed, 30_000 + 5000 * seed as usize);
        let doubled: Vec<_> = series.iter().map(|bytes| 2.0 * bytes).collect();
        let (slots, target) = (2 + 7 * seed, 10_f64.powf(-1.5 - seed as f64 / 3.0));
        let base = forecast(&series, goal(delay(slots), target, None));
        let roomier = forecast(&series, goal(delay(2 * slots), target, None));
        let looser = forecast(&series, goal(delay(slots), 3.0 * target, None));
        let larger = forecast(&doubled, goal(delay(slots), target, None));
        for (method, required) in base.required.iter() {
            let ratio = |other: &Forecast| other.required.get(method).unwrap() / required;
            assert!(
                ratio(&roomier) <= 1.0 + 1e-6 && ratio(&looser) <= 1.0 + 1e-6,
                "{method:?}, seed {seed}"
            );
            assert_near(ratio(&larger), 2.0, 1e-4);
        }
        let peak = per_slot(series.iter().copied().fold(0.0, f64::max));
        assert!(
            (base.mean..=peak).contains(&base.theory.effective_bandwidth),
            "seed {seed}"
        );
    }
}
