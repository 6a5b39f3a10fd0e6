//! The formulas against queues that are actually run.

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Poisson};
use rand_pcg::Pcg64Mcg;

use super::{
    BacklogLimit, DiscreteDistribution, OnOffSource, SourceModel,
    large_buffer::decay_rate,
    many_sources,
    priority::LeftoverService,
    testing::{assert_close, poisson},
};

const SLOTS: usize = 4_000_000;

/// P(Q ≥ q) for each whole q, of the queue whose length after each slot `step` gives.
fn tail(mut step: impl FnMut(&mut Pcg64Mcg) -> f64) -> Vec<f64> {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    let mut shares = vec![0.0; 1000];
    for _ in 0..SLOTS {
        shares[step(&mut rng) as usize] += 1.0 / SLOTS as f64;
    }
    for q in (1..shares.len()).rev() {
        shares[q - 1] += shares[q];
    }
    shares
}

fn slope(tail: &[f64], from: usize, to: usize) -> f64 {
    (tail[from] / tail[to]).ln() / (to - from) as f64
}

#[test]
fn binomial_arrivals_have_a_geometric_queue() {
    let p = 0.45_f64;
    let mut queue = 0.0_f64;
    let tail = tail(|rng| {
        queue =
            (queue + f64::from(rng.random_bool(p)) + f64::from(rng.random_bool(p)) - 1.0).max(0.0);
        queue
    });
    let decay = decay_rate(
        &DiscreteDistribution::new([
            (0.0, (1.0 - p).powi(2)),
            (1.0, 2.0 * p * (1.0 - p)),
            (2.0, p * p),
        ]),
        1.0,
    );
    for b in [1, 4, 8] {
        let exact = (p / (1.0 - p)).powi(2 * b);
        assert_close(decay.probability_above(f64::from(b)), exact, 1e-8);
        assert_close(tail[b as usize], exact, 0.03);
    }
}

#[test]
fn one_on_off_source_has_its_exact_queue() {
    let (a, d) = (0.3 / 7.0, 0.1);
    let (mut on, mut queue) = (false, 0.0_f64);
    let tail = tail(|rng| {
        on ^= rng.random_bool(if on { d } else { a });
        queue = (queue + if on { 1.0 } else { -1.0 }).max(0.0);
        queue
    });
    let chain = OnOffSource {
        peak: 2.0,
        off_to_on: a,
        on_to_off: d,
    };
    let source = SourceModel::OnOff(chain);
    assert_close(
        slope(&tail, 5, 40),
        decay_rate(&source, 1.0).rate().unwrap(),
        0.03,
    );
    for b in [1, 5, 40] {
        assert_close(tail[b], chain.exact_at_least(1.0, b as f64).unwrap(), 0.04);
    }
    let estimate = many_sources::overflow(&source, 1.0, BacklogLimit::Buffer(40.0)).probability();
    assert_close(estimate, tail[41], 0.6);
}

#[test]
fn the_low_class_decays_at_its_predicted_rate() {
    // One case on each side of the knee. Past it the tail also has a factor that tends to q^{−3/2},
    // which steepens the slope at the lengths a simulation can reach.
    for (low_mean, from, to, power) in [(1.5, 10, 40, 0.0), (0.2, 4, 9, 1.5)] {
        let laws = [8.0, low_mean].map(|mean| Poisson::new(mean).unwrap());
        let (mut high, mut both) = (0.0_f64, 0.0_f64);
        let tail = tail(|rng| {
            let [first, second] = laws.map(|distribution| distribution.sample(rng));
            high = (high + first - 10.0).max(0.0);
            both = (both + first + second - 10.0).max(0.0);
            both - high
        });
        let leftover = LeftoverService::new(poisson(8.0), 10.0);
        let predicted = leftover.low_decay(&poisson(low_mean)).rate().unwrap();
        let most = slope(&tail, from, to);
        let least = most - power * (to as f64 / from as f64).ln() / (to - from) as f64;
        assert!(
            (0.95 * least..1.05 * most).contains(&predicted),
            "{predicted} is not in {least}..{most}"
        );
        assert_eq!(
            leftover.separate_buffer_helps(&poisson(low_mean)),
            power > 0.0
        );
    }
}
