//! Each model against its closed forms.

use std::collections::HashSet;

use super::*;
use crate::{
    estimate::hurst::HurstEstimates,
    input::TcpFlags,
    units::{Rate, Size},
};

const MILLISECOND: Span = Span::from_millis(1);

fn traffic(model: SynthModel, bytes_per_second: f64, seconds: u64) -> SynthTraffic {
    SynthTraffic {
        rate: Rate::from_bytes_per_second(bytes_per_second),
        duration: Span::from_secs(seconds),
        ..SynthTraffic::new(model)
    }
}

fn exponential(millis: u64) -> PeriodDistribution {
    PeriodDistribution::Exponential {
        mean: Span::from_millis(millis),
    }
}

fn pareto(millis: u64, tail_index: f64) -> PeriodDistribution {
    PeriodDistribution::Pareto {
        mean: Span::from_millis(millis),
        tail_index,
    }
}

fn slotted(on: u64, off: u64) -> SynthModel {
    let [on, off] = [on, off].map(|slots| PeriodDistribution::Geometric {
        mean: MILLISECOND * slots,
        slot: MILLISECOND,
    });
    SynthModel::OnOff { on, off }
}

fn bin_of(packet: &Packet, bin: Span) -> usize {
    (packet.time.unwrap().since(START).nanos() / bin.nanos()) as usize
}

/// Bytes per bin; checks the order of the packets on the way.
fn binned(traffic: SynthTraffic, bin: Span) -> Vec<f64> {
    let mut bins = vec![0.0; (traffic.duration.nanos() / bin.nanos()) as usize];
    let mut last = Some(START);
    for packet in traffic.packets().unwrap() {
        assert!(packet.time >= last);
        last = packet.time;
        bins[bin_of(&packet, bin)] += packet.bytes as f64;
    }
    bins
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, share: f64) {
    assert!(
        (actual / expected - 1.0).abs() <= share,
        "{actual} against {expected}"
    );
}

/// The mean within 2% and the variance within 8%.
#[track_caller]
fn assert_moments(values: &[f64], mean: f64, variance: f64) {
    use statrs::statistics::Statistics;
    assert_near(values.mean(), mean, 0.02);
    assert_near(values.variance(), variance, 0.08);
}

#[test]
fn poisson_counts_have_their_mean_for_a_variance() {
    let bins = binned(traffic(SynthModel::Poisson, 2e6, 100), MILLISECOND * 10);
    assert_moments(&bins, 20.0 * 1000.0, 20.0 * 1000.0 * 1000.0);
}

#[test]
fn markov_on_off_has_the_variance_of_the_fluid_source() {
    let model = SynthModel::OnOff {
        on: exponential(100),
        off: exponential(300),
    };
    let bins = binned(
        SynthTraffic {
            flows: 10,
            ..traffic(model, 5e5, 1000)
        },
        MILLISECOND * 200,
    );
    let (peak, share, turnover, t) = (2e5, 0.25, 1.0 / 0.1 + 1.0 / 0.3, 0.2_f64);
    let memory = (t - (1.0 - (-turnover * t).exp()) / turnover) / turnover;
    assert_moments(
        &bins,
        5e5 * t,
        10.0 * 2.0 * peak * peak * share * (1.0 - share) * memory,
    );
}

#[test]
fn slotted_sources_are_binomial_in_each_slot() {
    let bins = binned(
        SynthTraffic {
            flows: 20,
            ..traffic(slotted(2, 8), 2e6, 60)
        },
        MILLISECOND,
    );
    assert_moments(&bins, 20.0 * 0.2 * 500.0, 20.0 * 0.2 * 0.8 * 500.0 * 500.0);
}

/// At peak 2 and capacity 1 the tail is geometric, with ratio (1 − d)/(1 − a).
#[test]
fn a_slotted_source_fills_a_queue_at_the_exact_decay_rate() {
    let bins = binned(
        SynthTraffic {
            flows: 1,
            ..traffic(slotted(4, 10), 2e5 / 3.5, 1000)
        },
        MILLISECOND,
    );
    let (mut queue, mut above_5, mut above_15) = (0.0, 0.0, 0.0);
    for bytes in bins {
        queue = f64::max(0.0, queue + bytes / 100.0 - 1.0);
        above_5 += f64::from(queue > 5.0);
        above_15 += f64::from(queue > 15.0);
    }
    assert_near(above_15 / above_5, (0.75_f64 / 0.9).powi(10), 0.08);
}

/// The limit is slow to come: at 256 periods the exact spectrum is still up to 0.09 steeper in H.
#[test]
fn heavy_tailed_periods_approach_the_hurst_parameter_of_their_index() {
    for tail_index in [1.2, 1.5, 1.8] {
        let period = pareto(10, tail_index);
        let model = SynthModel::OnOff {
            on: period,
            off: period,
        };
        let estimate = |seed| {
            let traffic = SynthTraffic {
                flows: 5,
                seed,
                ..traffic(model, 2.5e5, 2600)
            };
            HurstEstimates::of(&binned(traffic, MILLISECOND * 40))
                .best()
                .unwrap()
                .1
                .estimate
        };
        let hurst = (1..=3).map(estimate).sum::<f64>() / 3.0;
        eprintln!("tail index {tail_index}: H {hurst:.3}");
        assert!((hurst - (3.0 - tail_index) / 2.0).abs() < 0.09);
    }
}

#[test]
fn heavy_tailed_flows_start_in_their_steady_state() {
    let model = SynthModel::OnOff {
        on: pareto(100, 1.3),
        off: pareto(400, 1.3),
    };
    for bytes in binned(
        SynthTraffic {
            flows: 50_000,
            ..traffic(model, 3e8, 1)
        },
        MILLISECOND * 100,
    ) {
        assert_near(bytes, 3e7, 0.03);
    }
}

#[test]
fn fbm_has_its_sigma_and_hurst_parameter() {
    let sigma = Some(Size::from_bytes(3e4));
    let model = SynthModel::Fbm(FbmGenerator {
        hurst: 0.7,
        sigma,
        slot: MILLISECOND,
    });
    let bins = binned(traffic(model, 2e6, 65), MILLISECOND);
    assert_moments(&bins, 2000.0, 9e8 * 0.001_f64.powf(1.4));
    assert_near(
        HurstEstimates::of(&bins).whittle.unwrap().estimate,
        0.7,
        0.015,
    );
}

#[test]
fn open_connections_are_poisson_from_the_first_moment() {
    for life in [exponential(1000), pareto(1000, 1.5)] {
        let model = SynthModel::Connections {
            arrivals_per_second: 20.0,
            life,
        };
        let (mut open, mut bytes) = (Vec::new(), 0);
        for seed in 0..2000 {
            // Every connection that lives through this half second sends at least five packets in it.
            let half_second = SynthTraffic {
                seed,
                duration: MILLISECOND * 500,
                ..traffic(model, 2.1e5, 0)
            };
            let mut seen = HashSet::new();
            for packet in half_second.packets().unwrap() {
                let ip = packet.ip.unwrap();
                bytes += packet.bytes;
                seen.insert(ip.source);
                if ip.tcp_flags.has(TcpFlags::FIN) {
                    seen.remove(&ip.source);
                }
            }
            open.push(seen.len() as f64);
        }
        assert_moments(&open, 20.0, 20.0);
        assert_near(bytes as f64 / 1000.0, 2.1e5, 0.02);
    }
}

/// Downloads have infinite variance, so it is the median run whose load is near the mean.
#[test]
fn mixed_traffic_fails_a_link_that_it_loads_to_30_percent() {
    for capacity in [1.25e6, 12.5e6] {
        let mut loads = [1, 2, 3, 4, 5].map(|seed| {
            let bins = binned(
                SynthTraffic {
                    seed,
                    ..traffic(SynthModel::Mixed, 0.3 * capacity, 180)
                },
                MILLISECOND,
            );
            let (mut queue, mut late) = (0.0, 0);
            for bytes in &bins {
                queue = f64::max(0.0, queue + bytes - capacity / 1000.0);
                late += usize::from(queue > capacity * 0.010);
            }
            assert!(late > 5 * bins.len() / 1000, "{late}");
            bins.iter().sum::<f64>() / 180.0 / capacity
        });
        loads.sort_by(f64::total_cmp);
        assert_near(loads[2], 0.3, 0.1);
    }
}

#[test]
fn a_longer_duration_adds_to_the_same_packets_and_another_seed_changes_them() {
    let short = traffic(SynthModel::Mixed, 1e6, 2);
    let first = |traffic: SynthTraffic| traffic.packets().unwrap().take(500).collect::<Vec<_>>();
    assert_eq!(first(short), first(traffic(SynthModel::Mixed, 1e6, 50)));
    assert_ne!(first(short), first(SynthTraffic { seed: 2, ..short }));
}
