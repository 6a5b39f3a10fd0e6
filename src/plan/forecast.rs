//! The forecast of a series' weekly percentile, and the capacity that follows from it.

use serde::Serialize;

use super::{
    WEEK, WEEKS_PER_YEAR,
    errors::{self, ErrorSpread},
    level::{LevelEstimate, LevelHistory, MAX_DIP},
};
use crate::units::{Rate, Span};

/// With less history than this the band and the margin are widened, to twice for a week or less.
pub const MIN_HISTORY: Span = Span::from_secs(28 * 86_400);
const MAX_WIDENING: f64 = 2.0;

/// The margin is the geometric mean of this and the series' upper error. It grows more slowly than
/// the error because covering every rise of an erratic link costs much and keeps few more plans.
const MARGIN_SCALE: f64 = 0.04;

/// Levels and errors are natural logarithms, and slopes are per week.
#[derive(Clone, Copy, Debug)]
pub struct WeeklyForecast {
    /// A level of −∞ stands for a link that was always idle.
    pub estimate: LevelEstimate,
    pub growth: f64,
    /// A measured slope that has not predicted well enough to be used. It widens the band upwards,
    /// and half of it is added to the margin.
    pub unproven_growth: f64,
    spread: ErrorSpread,
    widening: f64,
}

/// The required capacity is the level times the three factors.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct CapacityParts {
    /// The percentile of a week like the latest ones.
    #[serde(rename = "level_bytes_per_second")]
    pub level: Rate,
    /// For a return to the usual level, since most dips are holidays.
    pub recovery_factor: f64,
    pub growth_factor: f64,
    pub margin_factor: f64,
}

impl CapacityParts {
    pub fn total(self) -> Rate {
        self.level * (self.recovery_factor * self.growth_factor * self.margin_factor)
    }
}

impl WeeklyForecast {
    /// From the first `count` weeks alone. `stated_growth` is a share a year.
    pub fn at(levels: &LevelHistory, count: usize, stated_growth: Option<f64>) -> Self {
        let mut forecast = Self {
            estimate: LevelEstimate {
                level: f64::NEG_INFINITY,
                ..LevelEstimate::default()
            },
            growth: 0.0,
            unproven_growth: 0.0,
            spread: ErrorSpread::default(),
            widening: 1.0,
        };
        if let Some(now) = &levels.estimates[count] {
            (forecast.estimate, forecast.spread) = errors::choose(levels, count, now);
            forecast.growth = forecast.estimate.slope;
            forecast.unproven_growth = now.trending.slope - forecast.growth;
            let shortness = MIN_HISTORY.seconds() / now.known_time.max(WEEK).seconds();
            forecast.widening = shortness.sqrt().clamp(1.0, MAX_WIDENING);
        }
        if let Some(growth) = stated_growth {
            (forecast.growth, forecast.unproven_growth) = (growth.ln_1p() / WEEKS_PER_YEAR, 0.0);
        }
        forecast
    }

    /// The low, expected and high percentile of the week that ends `ahead` weeks from now.
    pub fn band(&self, ahead: f64) -> [Rate; 3] {
        let (estimate, scale) = (self.estimate, self.error_scale(ahead));
        // Where the latest week or the usual level is far from the level, either may be the truth.
        let down = (self.spread.down * scale).hypot(estimate.latest_offset.min(0.0));
        let up = (self.spread.up * scale)
            .hypot(estimate.latest_offset.max(self.recovery()))
            .hypot(self.unproven_growth * ahead);
        [-down, 0.0, up].map(|error| rate(estimate.level + self.growth * ahead + error))
    }

    /// For the next `weeks` weeks together.
    pub fn capacity(&self, weeks: usize) -> CapacityParts {
        let weeks = weeks as f64;
        let margin = (MARGIN_SCALE * self.spread.up).sqrt() * self.error_scale((weeks + 1.0) / 2.0)
            + self.unproven_growth * weeks / 2.0;
        CapacityParts {
            level: rate(self.estimate.level),
            recovery_factor: self.recovery().exp(),
            growth_factor: (self.growth.max(0.0) * weeks).exp(),
            margin_factor: margin.exp(),
        }
    }

    fn recovery(&self) -> f64 {
        self.estimate.usual_offset.clamp(0.0, MAX_DIP)
    }

    /// How many times the error `ahead` weeks from now is that of next week with a long history.
    fn error_scale(&self, ahead: f64) -> f64 {
        self.widening * ahead.max(1.0).powf(self.spread.power)
    }
}

fn rate(logarithm: f64) -> Rate {
    Rate::from_bytes_per_second(logarithm.exp())
}
