//! The estimators against series whose H is known.

use super::*;
use crate::synth::{SeededRandom, fgn};

fn noise(hurst: f64, points: usize, seed: u64) -> Vec<f64> {
    fgn(hurst, points, &mut SeededRandom::new(seed))
}

/// The RMSE of each estimator on exact fGn, and the share of its intervals that cover the truth.
fn accuracy(hurst: f64, points: usize, runs: u64) -> [(f64, f64); 3] {
    let fits: Vec<HurstEstimates> = (0..runs)
        .map(|seed| HurstEstimates::of(&noise(hurst, points, seed)))
        .collect();
    let share = |test: fn(&HurstEstimates) -> bool| {
        fits.iter().filter(|h| test(h)).count() as f64 / runs as f64
    };
    let (whittle, disagree) = (share(|h| h.is_fgn), share(HurstEstimates::disagree));
    eprintln!("H {hurst}, {points} points: taken for fGn {whittle}, disagreement {disagree}");
    assert!(whittle >= 0.9 && disagree <= 0.1);
    HurstEstimator::ALL.map(|estimator| {
        let all = || fits.iter().map(|fit| fit.get(estimator).unwrap());
        let squares: f64 = all().map(|e| (e.estimate - hurst).powi(2)).sum();
        let covered = all().filter(|e| (e.low..=e.high).contains(&hurst)).count();
        let (rmse, coverage) = ((squares / runs as f64).sqrt(), covered as f64 / runs as f64);
        eprintln!(
            "  {}: RMSE {rmse:.4}, coverage {coverage}",
            estimator.name()
        );
        (rmse, coverage)
    })
}

fn assert_accurate_on_fgn(runs: u64) {
    for all in [0.5, 0.7, 0.9].map(|hurst| accuracy(hurst, 16_384, runs)) {
        let [variance_time, wavelet, whittle] = all.map(|(rmse, _)| rmse);
        assert!(variance_time <= 0.06 && wavelet <= 0.02 && whittle <= 0.006);
        assert!(all.iter().all(|&(_, coverage)| coverage >= 0.9));
    }
}

#[test]
fn exact_fgn_gives_its_h_within_the_intervals() {
    assert_accurate_on_fgn(150);
}

#[test]
#[ignore = "makes the table in docs/hurst.md"]
fn exact_fgn_over_a_thousand_seeds() {
    assert_accurate_on_fgn(1000);
}

#[test]
fn intervals_hold_on_short_series_of_odd_length() {
    for hurst in [0.3, 0.8] {
        let all = accuracy(hurst, 601, 200);
        assert!(all.iter().all(|&(_, coverage)| coverage >= 0.88));
    }
}

#[test]
fn periodic_frames_are_flagged_and_mild_ones_left_out() {
    let with_frames = |period: usize, height: f64| {
        let mut series = noise(0.8, 32_768, period as u64);
        series.iter_mut().step_by(period).for_each(|x| *x += height);
        HurstEstimates::of(&series)
    };
    for (period, height) in [(33, 5.0), (40, 100.0), (8, 5.0), (500, 300.0)] {
        let hurst = with_frames(period, height);
        assert!(hurst.is_periodic && hurst.disagree(), "{period}: {hurst:?}");
    }
    let (estimator, best) = with_frames(33, 5.0).best().unwrap();
    assert_eq!(estimator, HurstEstimator::Wavelet);
    assert!((best.estimate - 0.8).abs() < 0.1, "{best:?}");
}

#[test]
fn frames_alone_are_flagged() {
    let series: Vec<f64> = (0..8192).map(|bin| f64::from(bin % 33 == 0)).collect();
    assert!(HurstEstimates::of(&series).disagree());
}

#[test]
fn a_trend_is_flagged_and_does_not_move_the_best_estimate() {
    let mut series = noise(0.6, 16_384, 1);
    for (bin, x) in series.iter_mut().enumerate() {
        *x += bin as f64 / 4000.0;
    }
    let hurst = HurstEstimates::of(&series);
    assert!(hurst.disagree());
    assert!((hurst.best().unwrap().1.estimate - 0.6).abs() < 0.02);
}

#[test]
fn units_do_not_matter() {
    let series = noise(0.7, 5000, 2);
    let bytes: Vec<f64> = series.iter().map(|x| 1e15 + 1e12 * x).collect();
    for estimator in HurstEstimator::ALL {
        let of = |series| HurstEstimates::of(series).get(estimator).unwrap().estimate;
        assert!((of(&series) - of(&bytes)).abs() < 1e-4);
    }
}

#[test]
fn short_constant_or_broken_series_have_no_estimate() {
    let mut broken = noise(0.7, 1000, 3);
    broken[5] = f64::NAN;
    let short = noise(0.7, MIN_POINTS - 1, 3);
    for series in [vec![], vec![0.0; 999], vec![0.1; 999], short, broken] {
        assert_eq!(HurstEstimates::of(&series), HurstEstimates::default());
    }
    let shortest = HurstEstimates::of(&noise(0.7, MIN_POINTS, 3));
    assert!(
        HurstEstimator::ALL
            .iter()
            .all(|&e| shortest.get(e).is_some())
    );
}

#[test]
fn degenerate_series_stay_within_range() {
    let shapes: [fn(u32) -> u32; 7] = [
        |i| i,
        |i| i % 2,
        |i| i % 4,
        |i| i / 100 % 2,
        |i| u32::from(i == 0),
        |i| u32::from(i == 77),
        |i| u32::from(i > 64),
    ];
    for shape in shapes {
        for points in [128, 129, 1024, 4099] {
            let series: Vec<f64> = (0..points).map(|i| shape(i).into()).collect();
            let hurst = HurstEstimates::of(&series);
            for e in HurstEstimator::ALL.into_iter().filter_map(|e| hurst.get(e)) {
                assert!([0.0, e.low, e.estimate, e.high, 1.0].is_sorted(), "{e:?}");
            }
        }
    }
}
