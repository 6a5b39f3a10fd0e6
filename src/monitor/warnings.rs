//! What an operator should know about the measurement before trusting its result.

use super::{BacktestScores, ForecastSchedule, LinkSnapshot};
use crate::{
    input::FindingKind,
    measure::TrafficTotals,
    units::{Probability, Span, grouped},
};

impl LinkSnapshot {
    /// About the input, then why there is no forecast or the reasons of its flags.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.measurement_warnings();
        match self.link_forecast() {
            Ok(forecast) => {
                let flags = forecast.flags.iter();
                let flags = flags.filter(|flag| flag.warns() && !self.has_finding_for(flag.name));
                warnings.extend(flags.map(|flag| flag.reason.clone()));
            }
            Err(unknown) => warnings.push(unknown.to_string()),
        }
        warnings
    }

    /// Whether a finding already says what this flag of the forecast says.
    fn has_finding_for(&self, flag: &str) -> bool {
        self.findings_on(&self.forecasts.link)
            .any(|it| match it.kind {
                FindingKind::BehindQueue => flag == "clipped",
                FindingKind::CaptureLoss => flag == "lost_packets",
                FindingKind::TooCoarse | FindingKind::CoarseClock => flag == "coarse",
                _ => false,
            })
    }

    /// About the input, and whether there was enough of it to score forecasts.
    pub fn backtest_warnings(&self, scores: &BacktestScores) -> Vec<String> {
        let (slot, target) = (self.forecasts.slot, scores.objective.target);
        let ForecastSchedule { warmup, step, .. } = self.settings().schedule.in_slots(slot);
        let mut warnings = self.measurement_warnings();
        if scores.scored == Span::ZERO {
            warnings.push(format!(
                "the input is too short to score a forecast: that takes a warm-up of {warmup} and a whole step of {} \
                 without a break; see --warmup and --step",
                step.max(slot)
            ));
        } else if scores.scored.seconds() * target.get() < 10.0 * slot.seconds() {
            warnings.push(format!(
                "{} is too short to show whether a target of {target} is kept",
                scores.scored
            ));
        }
        warnings
    }

    fn measurement_warnings(&self) -> Vec<String> {
        let TrafficTotals {
            untimed,
            misplaced,
            oversize,
            jumps,
            longest_jump,
            ..
        } = self.totals;
        let break_after = self.settings().break_after;
        let left_out = "counted, but left out of the forecast";
        let target = self.settings().goal.objective.target;
        let has = |kind| self.findings.iter().any(|it| it.kind == kind);
        let warnings = [
            (target.get() > 0.5).then(|| {
                let meant = Probability::describe(1.0 - target.get());
                format!("a target of {target} lets the queue be over its limit most of the time; to keep it under the limit that often, give {meant}")
            }),
            counted(untimed, "packet").map(|packets| format!("{packets} without a time: {left_out}")),
            counted(misplaced, "packet").filter(|_| !has(FindingKind::StrayTime))
                .map(|packets| format!("{packets} far out of order: {left_out}; reordercap sorts a capture")),
            counted(oversize, "frame").filter(|_| !has(FindingKind::Offload))
                .map(|frames| format!("{frames} joined by offloading: bytes are right, but packet counts read low")),
            counted(jumps, "break").map(|breaks| {
                format!("{breaks} of up to {longest_jump}: where time jumps back, or on by over {break_after}, the gap is left out")
            }),
        ];
        let findings = self.findings_on(&self.forecasts.link);
        (findings.filter(|it| !it.repaired).map(|it| it.text))
            .chain(self.input_warnings.iter().cloned())
            .chain(warnings.into_iter().flatten())
            .collect()
    }
}

/// `1 packet` or `1,200 packets`; `None` for none.
fn counted(count: u64, noun: &str) -> Option<String> {
    let plural = if count == 1 { "" } else { "s" };
    (count > 0).then(|| format!("{} {noun}{plural}", grouped(count)))
}
