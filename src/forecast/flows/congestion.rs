//! Spells above the flow limit: by the M/M/∞ model, and as they were observed.

use serde::Serialize;

use super::exceeded_by;
use crate::{
    estimate::flows::{ArrivalLaw, Lifetimes},
    measure::{
        Sample,
        flows::{FlowDigest, Spells},
    },
    theory::congestion::{self, Measure},
    units::Span,
};

/// The share of spells that count as the bad ones.
const WORST: f64 = 0.1;

#[derive(Clone, Debug)]
pub struct Congestion {
    /// `None` where the mean is at or above the limit, so that being above it is no spell.
    model: Option<congestion::Congestion>,
    seen: Option<Spells>,
    slot: Span,
}

/// What one spell amounts to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Spell {
    pub duration_seconds: f64,
    pub area_flow_seconds: f64,
    pub arrivals: f64,
}

impl Congestion {
    pub(super) fn new(
        flows: &FlowDigest,
        slot: Span,
        limit: u64,
        arrival_rate: f64,
        mean_duration: f64,
    ) -> Self {
        Self {
            model: congestion::Congestion::new(arrival_rate, mean_duration, limit),
            seen: (flows.spells.clone()).filter(|spells| spells.limit == limit && spells.slots > 0),
            slot,
        }
    }

    pub fn model_per_second(&self) -> Option<f64> {
        self.model.map(congestion::Congestion::frequency)
    }

    pub fn model_mean(&self) -> Option<Spell> {
        let model = self.model?;
        Some(Spell::by(|measure| model.mean(measure)))
    }

    /// What one spell in ten exceeds. Dearer than the other figures, so worked out on demand.
    pub fn model_worst_tenth(&self) -> Option<Spell> {
        let model = self.model?;
        Some(Spell::by(|measure| model.exceeded_by(measure, WORST)))
    }

    /// The spells that have ended.
    pub fn observed_count(&self) -> u64 {
        self.seen.as_ref().map_or(0.0, |seen| seen.duration.count()) as u64
    }

    pub fn observed_per_second(&self) -> Option<f64> {
        let seen = self.seen.as_ref()?;
        Some(seen.duration.count() / (self.slot * seen.slots).seconds())
    }

    pub fn observed_mean(&self) -> Option<Spell> {
        self.observed(Sample::mean)
    }

    pub fn observed_worst_tenth(&self) -> Option<Spell> {
        self.observed(|sample| exceeded_by(sample, WORST))
    }

    pub fn observed_greatest(&self) -> Option<Spell> {
        self.observed(Sample::greatest)
    }

    fn observed(&self, figure: impl Fn(&Sample) -> f64) -> Option<Spell> {
        let seen = self.seen.as_ref().filter(|_| self.observed_count() > 0)?;
        Some(Spell::by(|measure| match measure {
            Measure::Duration => figure(&seen.duration),
            Measure::Area => figure(&seen.area),
            Measure::Arrivals => figure(&seen.arrivals),
        }))
    }
}

impl Spell {
    fn by(figure: impl Fn(Measure) -> f64) -> Self {
        Self {
            duration_seconds: figure(Measure::Duration),
            area_flow_seconds: figure(Measure::Area),
            arrivals: figure(Measure::Arrivals),
        }
    }
}

/// Why the model of spells does not describe these flows, if it does not.
pub(super) fn misfit(arrivals: &ArrivalLaw, lifetimes: &Lifetimes, mean: f64) -> Option<String> {
    let is_exponential = mean == 0.0 || lifetimes.is_exponential(mean);
    let cause = match (is_exponential, arrivals.dispersion.is_none()) {
        (true, true) => return None,
        (false, true) => "durations are not exponential",
        (true, false) => "arrivals are not Poisson",
        (false, false) => "durations are not exponential and arrivals not Poisson",
    };
    Some(format!(
        "{cause}, as the model of spells takes them to be; go by the spells observed"
    ))
}
