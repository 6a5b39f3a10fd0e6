//! The errors that the forecast would have made on a series' own past, pooled with a prior.
//!
//! An error is the logarithm of what came over what was forecast. Errors are taken to grow as a power
//! of the weeks ahead, which carries them to horizons that the history is too short to have tested.

use statrs::distribution::{ContinuousCDF, Normal};

use super::level::{LevelEstimate, LevelHistory, MIN_TREND_WEEKS, PastEstimate};

/// The weeks ahead at which past forecasts are scored.
const HORIZONS: [usize; 6] = [1, 2, 4, 8, 16, 32];

/// A past forecast is scored up to this many times as far ahead as its history was long. Beyond that
/// its error says only that the history was short, which it no longer is.
const MAX_REACH: usize = 2;

/// The share of weeks that may lie on each side of the band.
const TAIL: f64 = 0.1;

/// A typical link's errors: the 10% and 90% points one week ahead, and the power of the weeks ahead.
/// Dips are deeper than rises are high. The figures are round ones from ten public series.
const PRIOR: ErrorSpread = ErrorSpread {
    down: 0.3,
    up: 0.2,
    power: 0.25,
};

/// The weeks of a series' own errors that weigh as much as the prior: for their size, and for their
/// power, which takes longer to learn.
const PRIOR_SIZE_WEEKS: f64 = 8.0;
const PRIOR_POWER_WEEKS: f64 = 20.0;

/// The equally likely points that stand for the prior's distribution.
const PRIOR_POINTS: u32 = 40;

/// A trend is used if its errors were below this share of those without it.
const MAX_TREND_ERROR: f64 = 0.9;

/// The 80% range of errors h weeks ahead is from −`down`·h^`power` to `up`·h^`power`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ErrorSpread {
    pub down: f64,
    pub up: f64,
    pub power: f64,
}

/// One past forecast's error.
struct PastError {
    /// The weeks of history that it had.
    origin: usize,
    ahead: usize,
    error: f64,
}

/// The estimate to forecast from after `count` weeks, and the spread of its errors until then.
pub fn choose(
    levels: &LevelHistory,
    count: usize,
    now: &PastEstimate,
) -> (LevelEstimate, ErrorSpread) {
    let flat = past_errors(levels, count, |past| past.flat);
    let trending = past_errors(levels, count, |past| past.trending);
    let total = |errors: &[PastError]| {
        let comparable = errors.iter().filter(|past| past.origin >= MIN_TREND_WEEKS);
        comparable.map(|past| past.error.abs()).sum::<f64>()
    };
    if total(&trending) < MAX_TREND_ERROR * total(&flat) {
        (now.trending, ErrorSpread::of(&trending))
    } else {
        (now.flat, ErrorSpread::of(&flat))
    }
}

/// By ascending origin, and from the first `count` weeks alone.
fn past_errors(
    levels: &LevelHistory,
    count: usize,
    pick: impl Fn(PastEstimate) -> LevelEstimate,
) -> Vec<PastError> {
    let scored = |origin: usize, ahead: usize| {
        let estimate = pick(levels.estimates[origin].filter(|_| ahead <= MAX_REACH * origin)?);
        let came = (*levels.values[..count].get(origin + ahead - 1)?)?;
        let error = came - estimate.level - estimate.slope * ahead as f64;
        Some(PastError {
            origin,
            ahead,
            error,
        })
    };
    (1..count)
        .flat_map(|origin| HORIZONS.map(|ahead| scored(origin, ahead)))
        .flatten()
        .collect()
}

impl ErrorSpread {
    fn of(errors: &[PastError]) -> Self {
        let weeks = errors.chunk_by(|a, b| a.origin == b.origin).count() as f64;
        let power = own_power(errors).map_or(PRIOR.power, |own| {
            (weeks * own + PRIOR_POWER_WEEKS * PRIOR.power) / (weeks + PRIOR_POWER_WEEKS)
        });
        let power = power.clamp(0.0, 1.0);

        // Pairs of an error scaled to one week ahead, and its weight in weeks.
        let own = errors.iter().map(|past| {
            (
                past.error / (past.ahead as f64).powf(power),
                weeks / errors.len() as f64,
            )
        });
        let normal = |share: f64| Normal::standard().inverse_cdf(share);
        let prior = (0..PRIOR_POINTS).map(|point| {
            let z = normal((f64::from(point) + 0.5) / f64::from(PRIOR_POINTS)) / normal(1.0 - TAIL);
            let side = if z > 0.0 { PRIOR.up } else { PRIOR.down };
            (z * side, PRIOR_SIZE_WEEKS / f64::from(PRIOR_POINTS))
        });
        let mut pooled: Vec<_> = own.chain(prior).collect();
        pooled.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let quantile = |share: f64| {
            let mut left = share * (weeks + PRIOR_SIZE_WEEKS);
            let reached = pooled.iter().find(|(_, weight)| {
                left -= weight;
                left <= 0.0
            });
            reached.map_or(0.0, |&(error, _)| error)
        };
        Self {
            down: (-quantile(TAIL)).max(0.0),
            up: quantile(1.0 - TAIL).max(0.0),
            power,
        }
    }
}

/// The slope of ln(mean error) against ln(weeks ahead); `None` unless two horizons have enough errors.
fn own_power(errors: &[PastError]) -> Option<f64> {
    const MIN_ERRORS: usize = 4;
    // Keeps the logarithm finite for a series without noise.
    const MIN_ERROR: f64 = 1e-4;
    let point = |ahead: usize| {
        let sizes = || {
            errors
                .iter()
                .filter(|past| past.ahead == ahead)
                .map(|past| past.error.abs())
        };
        let count = Some(sizes().count()).filter(|&count| count >= MIN_ERRORS)? as f64;
        // Forecasts that overlap share their errors, so only count/ahead are independent.
        let weight = count / ahead as f64;
        Some([
            (ahead as f64).ln(),
            (sizes().sum::<f64>() / count + MIN_ERROR).ln(),
            weight,
        ])
    };
    let points: Vec<_> = HORIZONS.into_iter().filter_map(point).collect();
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        points
            .iter()
            .map(|&[x, y, weight]| weight * term(x, y))
            .sum::<f64>()
    };
    let mean_x = sum(&|x, _| x) / sum(&|_, _| 1.0);
    (points.len() > 1).then(|| sum(&|x, y| (x - mean_x) * y) / sum(&|x, _| (x - mean_x).powi(2)))
}
