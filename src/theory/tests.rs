//! Properties that every estimate of a queue's tail must have.

use super::{
    fbm::Fbm,
    heavy_traffic::BrownianTraffic,
    testing::{assert_close, on_off, poisson},
    *,
};

const GAMMA: f64 = 6.9;

/// Traffic as it is measured: atoms on a grid of scales.
struct Measured {
    grid: Vec<u64>,
    laws: Vec<DiscreteDistribution>,
}

impl Measured {
    /// Bursts with a geometric tail that smooth out slowly, in units of `unit`.
    fn bursty(unit: f64) -> Self {
        Self::new(|t| {
            let burst = |k: i32| (t * 0.5 + t.powf(0.7) * f64::from(k), 0.8_f64.powi(k));
            DiscreteDistribution::new(
                (0..128)
                    .map(burst)
                    .map(|(x, weight)| (unit * (x + 4.0 * (t - t.powf(0.7))), weight)),
            )
        })
    }

    fn new(distribution: impl Fn(f64) -> DiscreteDistribution) -> Self {
        let grid: Vec<u64> = [1]
            .into_iter()
            .chain((0..15).flat_map(|k| [2 << k, 3 << k]))
            .collect();
        Self {
            laws: grid.iter().map(|&t| distribution(t as f64)).collect(),
            grid,
        }
    }
}

impl TrafficProcess for Measured {
    fn mean_rate(&self) -> f64 {
        self.laws[0].mean()
    }

    fn scales(&self) -> TimeScales<'_> {
        TimeScales::Grid(&self.grid)
    }

    fn over(&self, slots: u64) -> impl Cumulant {
        &self.laws[self.grid.binary_search(&slots).unwrap()]
    }
}

/// Each method's capacity for `GAMMA`, with its overflow estimate at that capacity.
fn capacities(traffic: &impl TrafficProcess, limit: BacklogLimit) -> [(f64, OverflowEstimate); 6] {
    let slot = traffic.over(1);
    let brownian = BrownianTraffic {
        mean: slot.mean(),
        variance: slot.variance(),
    };
    let fbm = Fbm {
        mean: slot.mean(),
        sigma: slot.variance().sqrt(),
        hurst: 0.8,
    };
    let with =
        |capacity: f64, overflow: &dyn Fn(f64) -> OverflowEstimate| (capacity, overflow(capacity));
    [
        with(large_buffer::capacity(&slot, limit, GAMMA).unwrap(), &|c| {
            large_buffer::overflow(&slot, c, limit)
        }),
        with(
            many_sources::requirement(traffic, limit, GAMMA).capacity,
            &|c| many_sources::overflow(traffic, c, limit),
        ),
        with(
            many_sources::refined_capacity(
                traffic,
                limit,
                GAMMA,
                many_sources::requirement(traffic, limit, GAMMA),
            ),
            &|c| many_sources::refined_overflow(traffic, c, limit),
        ),
        with(gaussian::capacity(traffic, limit, GAMMA), &|c| {
            gaussian::overflow(traffic, c, limit)
        }),
        with(brownian.capacity(limit, GAMMA).unwrap(), &|c| {
            brownian.overflow(c, limit)
        }),
        with(fbm.capacity(limit, GAMMA).unwrap(), &|c| {
            fbm.overflow(c, limit)
        }),
    ]
}

#[test]
fn capacity_and_overflow_are_inverses() {
    let mix = IndependentSum(
        IndependentCopies(30.0, on_off(1.0, 0.05, 0.2)),
        poisson(2.0),
    );
    for limit in [BacklogLimit::Delay(10.0), BacklogLimit::Buffer(40.0)] {
        for (_, overflow) in [
            capacities(&mix, limit),
            capacities(&Measured::bursty(1.0), limit),
        ]
        .concat()
        {
            assert_close(overflow.point().unwrap().exponent, GAMMA, 1e-2);
        }
    }
}

#[test]
fn the_unit_of_work_does_not_matter() {
    let plain = capacities(&Measured::bursty(1.0), BacklogLimit::Delay(10.0));
    for unit in [1e-6, 1e12] {
        let scaled = capacities(&Measured::bursty(unit), BacklogLimit::Delay(10.0));
        for (scaled, plain) in scaled.iter().zip(plain) {
            assert_close(scaled.0, unit * plain.0, 1e-5);
        }
    }
}

#[test]
fn constant_or_absent_traffic_needs_just_its_rate() {
    for rate in [0.0, 1250.0] {
        let traffic = Measured::new(|t| DiscreteDistribution::new([(rate * t, 9.0)]));
        for limit in [
            BacklogLimit::Delay(10.0),
            BacklogLimit::Buffer(40.0),
            BacklogLimit::Buffer(0.0),
        ] {
            assert_eq!(
                capacities(&traffic, limit),
                [(rate, OverflowEstimate::Never); 6]
            );
        }
    }
}

#[test]
fn the_regime_follows_load_and_correlation() {
    let regime = |traffic: IndependentCopies<SourceModel>, capacity, buffer| {
        let limit = BacklogLimit::Buffer(buffer);
        let point = many_sources::overflow(&traffic, capacity, limit)
            .point()
            .unwrap();
        let brownian = BrownianTraffic {
            mean: traffic.mean(),
            variance: traffic.variance(),
        };
        TailRegime::at(point, &traffic, brownian, capacity, limit)
    };
    assert_eq!(
        regime(IndependentCopies(1.0, poisson(2.0)), 10.0, 5.0),
        TailRegime::LargeDeviations
    );
    assert_eq!(
        regime(
            IndependentCopies(1e4, on_off(1.0, 0.05, 0.2)),
            2100.0,
            100.0
        ),
        TailRegime::Gaussian
    );
    assert_eq!(
        regime(IndependentCopies(1.0, poisson(9.8)), 10.0, 200.0),
        TailRegime::HeavyTraffic
    );
}

#[test]
fn the_likeliest_gaussian_path_just_fills_the_buffer() {
    let (traffic, limit) = (Measured::bursty(1.0), BacklogLimit::Buffer(40.0));
    let point = gaussian::overflow(&traffic, 10.0, limit).point().unwrap();
    let queue = |s| gaussian::likeliest_arrivals(&traffic, point, s) - 10.0 * s;
    assert_eq!(queue(0.0), 0.0);
    assert_close(queue(point.time_scale / 2.0), 20.0, 1e-9);
    assert_close(queue(point.time_scale), 40.0, 1e-9);
}
