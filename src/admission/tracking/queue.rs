//! One queue's forecast for the reservations of its newest step.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::Range,
    sync::Arc,
};

use super::{
    QueueMeasurement, ReservationState, TrackedReservation,
    matched::MatchedSample,
    restated::RestatedForecast,
    steps::{PARTS, ReservedStep, ReservedSteps},
    unmatched::{NOISE, NumberedReservation, UnmatchedTraffic},
};
use crate::{
    admission::{
        EndCause, NoForecast, Profiles,
        headroom::HeadroomTable,
        queue::{QueueForecast, QueueState},
    },
    forecast::{Forecast, RecencyWeights},
    measure::TrafficHistory,
    units::{Rate, Span, Timestamp},
};

/// Samples wait here for their step: over half an hour's worth. Older ones count as no traffic.
const MAX_SAMPLES: usize = 8192;
/// A reservation's start and end are dated to within this, so a step's peak looks that far beyond it.
const DATING_ERROR: Span = Span::from_millis(300);
/// A flow's declared bursts give way to its measured ones with this time constant. The first steps of
/// a full link hold too few of the rare bursts, and would put the need up to 4% too low.
const BURSTS_MEASURED_OVER: Span = Span::from_secs(120);

#[derive(Clone, Debug, Default)]
pub struct QueueTracker {
    /// The `measured` and the `redefinitions` of the last measurement.
    seen: Option<(Span, u64)>,
    was_redefined: bool,
    samples: VecDeque<MatchedSample>,
    unmatched: UnmatchedTraffic,
    steps: ReservedSteps,
    /// When the newest step began.
    newest_start: Option<Timestamp>,
    /// The reserved flows that the forecast includes, in all and by profile. A flow counts as far as
    /// the steps in which it sent have weight.
    flows: f64,
    flows_by_profile: BTreeMap<String, f64>,
    /// The last result, and what it was made from.
    cached: Option<(Arc<Forecast>, Arc<Profiles>, Arc<QueueForecast>)>,
}

impl QueueTracker {
    pub fn add_sample(&mut self, sample: MatchedSample) {
        if self.samples.len() == MAX_SAMPLES {
            self.samples.pop_front();
        }
        self.samples.push_back(sample);
    }

    pub fn forget_samples(&mut self) {
        self.samples.clear();
    }

    /// Takes in the steps that are new in `queue`, the last of which ended at `until`.
    pub(super) fn follow<'a>(
        &mut self,
        queue: &QueueMeasurement,
        until: Option<Timestamp>,
        reservations: impl Iterator<Item = (&'a u64, &'a TrackedReservation)>,
        resumes: bool,
    ) {
        let latest = (queue.measured, queue.redefinitions);
        let (before, redefinitions) = self.seen.replace(latest).unwrap_or(latest);
        if redefinitions != queue.redefinitions || before > queue.measured {
            *self = Self {
                seen: Some(latest),
                was_redefined: true,
                ..Self::default()
            };
            return;
        }
        let Some(until) = until.filter(|_| before < queue.measured) else {
            return;
        };
        let (history, mut end, mut left) = (
            queue.history,
            until,
            queue.measured.nanos() - before.nanos(),
        );
        let mut new = Vec::new();
        for digest in history.digests().rev() {
            let length = history.slot() * digest.slots;
            new.push((end - length..end, Rate::of(digest.bytes, length)));
            (end, left) = (end - length, left.saturating_sub(length.nanos()));
            if left == 0 {
                break;
            }
        }

        let all: Vec<_> = reservations.map(|(serial, it)| (*serial, it)).collect();
        let resumes = resumes && !self.was_redefined;
        let mut unknown = ReservedStep::default();
        for (time, measured) in new.into_iter().rev() {
            let step = self.step(&all, &time, measured, resumes);
            let is_first = self.newest_start.replace(time.start).is_none();
            if is_first && resumes {
                // The saved history had the same reservations, as far as anyone knows.
                unknown = step.clone();
            }
            self.count_flows(&all, &time, history);
            self.steps.push(step);
        }
        self.steps.align(history, &unknown);
        self.steps.backdate(history);
        self.samples.retain(|it| it.time.end + DATING_ERROR > until);
    }

    pub(super) fn state<'a>(
        &mut self,
        queue: QueueMeasurement,
        profiles: &Arc<Profiles>,
        reservations: impl Iterator<Item = (&'a u64, &'a TrackedReservation)>,
    ) -> QueueState {
        let (mut excess, mut expired) = (Rate::ZERO, Rate::ZERO);
        for (&serial, tracked) in reservations {
            match tracked.ended {
                None => excess += tracked.excess(),
                Some((end, EndCause::Expired)) if self.newest_start.is_some_and(|at| at <= end) => {
                    expired += self.sending(&(serial, tracked)) + tracked.excess();
                }
                Some(_) => {}
            }
        }
        let forecast = (queue.forecast).and_then(|it| self.forecast(it, queue.lookback, profiles));
        let forecast = match (forecast, queue.hidden_traffic) {
            (Ok(forecast), Some(cause)) if forecast.restated.is_some() => Err(cause),
            (forecast, _) => forecast,
        };
        QueueState {
            forecast,
            excess,
            expired,
        }
    }

    fn forecast(
        &mut self,
        measured: Arc<Forecast>,
        lookback: Span,
        profiles: &Arc<Profiles>,
    ) -> Result<Arc<QueueForecast>, NoForecast> {
        if let Some((source, tabulated, result)) = &self.cached
            && Arc::ptr_eq(source, &measured)
            && Arc::ptr_eq(tabulated, profiles)
        {
            return Ok(Arc::clone(result));
        }
        let input = &measured.input;
        self.steps.align(&input.history, &ReservedStep::default());
        let included = self.steps.newest();
        let overstated = self.unmatched.overstated();
        let sent_share = if overstated < included {
            1.0 - overstated / included
        } else {
            1.0
        };
        let restated = (self.steps.shifts(sent_share, lookback))
            .and_then(|shifts| RestatedForecast::new(&measured, &shifts));
        let table = match &restated {
            Some(it) => HeadroomTable::new(Arc::clone(&it.forecast), &it.traffic, profiles),
            None => HeadroomTable::new(Arc::clone(&measured), &input.traffic, profiles),
        };
        // Each of the two misses the moves that the other sees: `steps` leaves out those that it has
        // put down to unmatched flows, and `unmatched` those of matched flows.
        let usual_move = (self.steps.usual_move(&input.history)).max(self.unmatched.usual_move());
        let result = Arc::new(QueueForecast {
            table: table.ok_or_else(NoForecast::no_capacity)?,
            restated: restated.map(|it| it.forecast),
            included,
            included_peak: self.steps.newest_peak(),
            sent_share,
            // On a silent link the ratio is NaN.
            movement: (usual_move / measured.mean).max(0.0),
            flows: self.flows,
            flows_by_profile: self.flows_by_profile.clone(),
        });
        self.cached = Some((measured, Arc::clone(profiles), Arc::clone(&result)));
        Ok(result)
    }

    /// The reserved traffic in a step with this `measured` rate.
    fn step(
        &mut self,
        reservations: &[NumberedReservation],
        time: &Range<Timestamp>,
        measured: Rate,
        resumes: bool,
    ) -> ReservedStep {
        let length = time.end.since(time.start);
        let edge =
            |part: usize| time.start + Span::from(length.seconds() * part as f64 / PARTS as f64);
        let parts: [_; PARTS] = std::array::from_fn(|part| edge(part)..edge(part + 1));
        let around = time.start - DATING_ERROR..time.end + DATING_ERROR;

        // Matched traffic counts at its booked level, so that its bursts stay in the history, unless
        // it is clearly below that level.
        let booked = |it: &MatchedSample| it.declared + it.excess;
        let matched = self.average(time, |it| it.measured);
        let sent_share = match matched / self.average(time, booked) {
            share if share < 1.0 - NOISE => share,
            _ => 1.0,
        };
        let highest = |of: fn(&MatchedSample) -> Rate| {
            let near = self
                .samples
                .iter()
                .filter(|it| overlap(&it.time, &around) > 0.0);
            near.map(of).fold(Rate::ZERO, Rate::max)
        };
        let (top, excess) = (highest(|it| it.measured), highest(|it| it.excess));
        let matched_peak = top.min(highest(booked));

        let mut unmatched = reservations.to_vec();
        unmatched.retain(|(_, it)| it.matched.is_none());
        let rest = (measured - matched).max(Rate::ZERO);
        self.unmatched.step(&unmatched, time, rest, resumes);
        let shown = (self.unmatched).shown_share(self.unmatched.expected(&unmatched, time));
        ReservedStep {
            length,
            parts: parts.map(|part| {
                self.average(&part, booked) * sent_share
                    + self.unmatched.expected(&unmatched, &part) * shown
            }),
            peak: matched_peak + self.unmatched_peak(&unmatched, &around) * shown,
            above_peak: top - matched_peak,
            excess,
        }
    }

    /// The time average of a figure of the samples.
    fn average(&self, time: &Range<Timestamp>, of: fn(&MatchedSample) -> Rate) -> Rate {
        let weighted = |sample: &MatchedSample| of(sample) * overlap(&sample.time, time);
        self.samples.iter().map(weighted).sum()
    }

    /// The most that was reserved and sending at once. Reservations that came and went within the
    /// time are left out: they move a step's average too little to tell whether they sent.
    fn unmatched_peak(
        &self,
        reservations: &[NumberedReservation],
        time: &Range<Timestamp>,
    ) -> Rate {
        let (mut level, mut changes) = (Rate::ZERO, Vec::new());
        for entry @ (_, tracked) in reservations {
            let rate = self.unmatched.sending(entry);
            let end = tracked
                .ended
                .map(|(end, _)| end)
                .filter(|end| *end < time.end);
            match (tracked.since, end) {
                (since, None) if since <= time.start => level += rate,
                (since, None) if since < time.end => changes.push((since, rate)),
                (since, Some(end)) if since <= time.start && end > time.start => {
                    level += rate;
                    changes.push((end, rate * -1.0));
                }
                _ => {}
            }
        }
        changes.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(b.1)));
        let next =
            |(level, peak): (Rate, Rate), &(_, by): &(_, Rate)| (level + by, peak.max(level + by));
        changes.iter().fold((level, level), next).1
    }

    fn count_flows(
        &mut self,
        reservations: &[NumberedReservation],
        time: &Range<Timestamp>,
        history: &TrafficHistory,
    ) {
        let seconds = time.end.since(time.start).seconds();
        let weight = (RecencyWeights::of(history).share_of_newest(seconds))
            .min(seconds / BURSTS_MEASURED_OVER.seconds());
        // The forecast of concurrent flows weighs all steps alike.
        let equal_weight = seconds / history.length().seconds().max(seconds);
        self.flows *= 1.0 - equal_weight;
        (self.flows_by_profile.values_mut()).for_each(|flows| *flows *= 1.0 - weight);
        for entry @ (_, tracked) in reservations {
            let flows = &tracked.reservation.flows;
            let share = (self.sending(entry) / tracked.declared).min(1.0);
            let sending = flows.count as f64 * share * tracked.presence(time.start, time.end);
            self.flows += equal_weight * sending;
            if let Some(name) = flows.profile() {
                *self.flows_by_profile.entry(name.to_owned()).or_default() += weight * sending;
            }
        }
    }

    /// The declared rate of a reservation, as far as it is sending.
    fn sending(&self, entry @ (_, tracked): &NumberedReservation) -> Rate {
        match &tracked.matched {
            Some(matched) if matched.usage.state == ReservationState::Silent => Rate::ZERO,
            Some(_) => tracked.declared,
            None => self.unmatched.sending(entry),
        }
    }
}

/// The share of `whole` that lies within `part`.
fn overlap(part: &Range<Timestamp>, whole: &Range<Timestamp>) -> f64 {
    let common = part.end.min(whole.end).since(part.start.max(whole.start));
    common.seconds() / whole.end.since(whole.start).seconds().max(1e-9)
}
