//! How much of the reserved rate a queue's forecast already holds.
//!
//! A reservation says nothing of its packets, so its traffic can only be known by the measured
//! rate rising when the reserved rate does. After each step the two are compared, and the forecast
//! is taken to hold a rate no sooner than it has been reserved for a whole step, the measured rate
//! has risen by it, and the steps that show it weigh enough. Rates are means, in bytes per second.

use std::collections::VecDeque;

use statrs::statistics::{Data, Median};

use crate::{
    forecast::{Forecast, RecencyWeights},
    measure::{TrafficDigest, TrafficHistory},
    units::{Span, Timestamp},
};

/// A rise vouches for this many times its size in new reservations, since callers declare more
/// than they send: a talker who reserves the peak rate is silent half of the time.
const OVERSTATEMENT: f64 = 2.0;
/// A few hundred flows that are sending fall short of their mean by this share from step to step.
/// A deeper dip is a quiet spell, whose room is kept for when it ends.
const SHORTFALL: f64 = 0.03;
/// By chance alone, the rate rises from a trough by about this many times its median change.
const CHANCE_RISE: f64 = 5.0;
/// Older steps count as having shown nothing.
const MAX_STEPS: usize = 4096;

#[derive(Debug)]
pub struct ReservationOverlap {
    reserved: f64,
    open: OpenStepReservations,
    /// Newest first.
    steps: VecDeque<ClosedStepReservations>,
    /// When the newest step began and ended, and those of its flows that have left since.
    newest: (Timestamp, Timestamp),
    left: EndedRates,
    /// What the forecast holds of the newest step's flows, and of flows that had left before it.
    present: f64,
    gone: f64,
    /// The reserved rate that the first step may take to be sending, though no rise has shown it.
    presumed: f64,
}

/// The time since the last step came.
#[derive(Clone, Copy, Debug)]
struct OpenStepReservations {
    began: Timestamp,
    reserved_at_first: f64,
    most_reserved: f64,
    /// Reserved rate times seconds, up to `updated`; `left` is in the same unit.
    area: f64,
    updated: Timestamp,
    left: EndedRates,
}

#[derive(Clone, Copy, Debug, Default)]
struct ClosedStepReservations {
    seconds: f64,
    measured: f64,
    /// The reserved rate on average, and what was reserved throughout.
    average: f64,
    steady: f64,
    /// The rises of the measured rate that reservations may account for,
    sent: f64,
    /// the reserved rate that those vouch for,
    vouched: f64,
    /// and the part of them that chance does not explain.
    sure: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct EndedRates {
    released: f64,
    expired: f64,
}

/// Why a reservation ends. A caller who releases says that the flow has stopped; an expiry does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndCause {
    Released,
    Expired,
}

impl ReservationOverlap {
    pub fn new(now: Timestamp) -> Self {
        Self {
            reserved: 0.0,
            open: OpenStepReservations::new(0.0, now),
            steps: VecDeque::new(),
            newest: (now, now),
            left: EndedRates::default(),
            present: 0.0,
            gone: 0.0,
            presumed: 0.0,
        }
    }

    /// Takes what is reserved now, before the first step, to be older than the measurement.
    pub fn presume(&mut self) {
        self.presumed = self.reserved;
    }

    pub fn reserved(&self) -> f64 {
        self.reserved
    }

    /// The reserved rate that the forecast lacks; negative where it holds more that has left.
    pub fn unmeasured(&self) -> f64 {
        let newest = self.steps.front().copied().unwrap_or_default();
        let doubtful =
            self.left.expired + self.left.released * (1.0 - share(newest.sure, newest.steady));
        self.reserved - self.present * (1.0 - share(doubtful, newest.average)) - self.gone
    }

    /// The share of the newest step's reservations whose traffic showed.
    pub fn shown_share(&self) -> f64 {
        (self.steps.front()).map_or(0.0, |step| share(step.shown(), step.steady))
    }

    pub fn set_reserved(&mut self, rate: f64, now: Timestamp) {
        let open = &mut self.open;
        open.area += self.reserved * now.since(open.updated).seconds();
        open.updated = now;
        open.most_reserved = open.most_reserved.max(rate);
        if now == open.began && self.steps.is_empty() {
            open.reserved_at_first = rate;
        }
        self.reserved = rate;
    }

    /// Notes that `rate`, reserved since `since`, ends.
    pub fn leave(&mut self, rate: f64, since: Timestamp, end: EndCause, now: Timestamp) {
        if since <= self.open.began {
            self.presumed = (self.presumed - rate).max(0.0);
        }
        let (began, ended) = self.newest;
        let presence = match since <= began {
            true => 1.0,
            false => share(ended.since(since).seconds(), ended.since(began).seconds()),
        };
        self.left.add(end, rate * presence);
        let seconds = now.since(since.max(self.open.began)).seconds();
        self.open.left.add(end, rate * seconds);
    }

    /// Takes in the newest `span` of `history`.
    pub fn step(&mut self, history: &TrafficHistory, span: Span, now: Timestamp) {
        self.set_reserved(self.reserved, now);
        let open = std::mem::replace(
            &mut self.open,
            OpenStepReservations::new(self.reserved, now),
        );
        let lasted = now.since(open.began).seconds();
        let per_second = |area: f64| (lasted > 0.0).then(|| area / lasted);
        let average = per_second(open.area).unwrap_or(self.reserved);
        let measured = newest_rate(history, span);
        let (sent, vouched) = match self.steps.front() {
            Some(last) => {
                let rise = measured - last.measured;
                let overstated = (OVERSTATEMENT - 1.0) * rise.min(average - last.average).max(0.0);
                let sent = last.sent + rise;
                (
                    sent,
                    (last.vouched + rise + overstated)
                        .min(OVERSTATEMENT * sent)
                        .max(sent),
                )
            }
            None => (
                measured.min(self.presumed),
                (OVERSTATEMENT * measured).min(self.presumed),
            ),
        };
        let [sent, vouched] = [sent, vouched].map(|rate| rate.clamp(0.0, open.most_reserved));
        let seconds = if self.steps.is_empty() {
            history.length()
        } else {
            span
        }
        .seconds();
        self.steps.push_front(ClosedStepReservations {
            seconds,
            measured,
            average,
            steady: average.min(open.reserved_at_first),
            sent,
            vouched,
            sure: (sent - CHANCE_RISE * median_change(history)).max(0.0),
        });
        let kept = self.weighted(history).count();
        self.steps.truncate(kept.clamp(1, MAX_STEPS));
        self.newest = (open.began, now);
        self.left = EndedRates {
            released: per_second(open.left.released).unwrap_or_default(),
            expired: per_second(open.left.expired).unwrap_or_default(),
        };
    }

    /// Works out what a new forecast holds. It is a quantile, so it follows the busiest steps, but
    /// the less the lighter they weigh: by one e-fold of weight for each γ-th of the room that
    /// bursts take. Flows that have left are given back only as far as the books, the measured
    /// rate and the forecast all agree that they have.
    pub fn settle(&mut self, forecast: &Forecast) {
        let history = &forecast.input.history;
        let Some(&newest) = self.steps.front() else {
            return;
        };
        let margin = burst_margin(forecast);
        let scale = margin / forecast.goal.objective.target.exponent();
        let steps: Vec<_> = self.weighted(history).collect();
        let unknown = 1.0 - steps.iter().map(|(_, weight)| weight).sum::<f64>();
        let level = |of: fn(&ClosedStepReservations) -> f64| {
            let top = steps.iter().map(|(step, _)| of(step)).fold(0.0, f64::max);
            let tilted = |rate: f64, weight: f64| weight * ((rate - top) / scale).exp();
            let known: f64 = steps
                .iter()
                .map(|(step, weight)| tilted(of(step), *weight))
                .sum();
            (top + scale * (known + tilted(0.0, unknown.max(0.0))).ln()).clamp(0.0, top)
        };
        let fall = |of: fn(&ClosedStepReservations) -> f64| level(of) - of(&newest);
        let surplus = forecast.recommended.bytes_per_second() - newest.measured - margin;
        let gone = (fall(|step| step.steady).min(fall(|step| step.sure)))
            .min(fall(|step| step.measured))
            .min(surplus);
        (self.present, self.gone) = (
            level(ClosedStepReservations::shown).min(newest.shown()),
            gone.max(0.0),
        );
    }

    /// The steps within the history, each with its share of the forecast.
    fn weighted(
        &self,
        history: &TrafficHistory,
    ) -> impl Iterator<Item = (&ClosedStepReservations, f64)> {
        let mut age = 0.0;
        let recency = RecencyWeights::of(history);
        self.steps.iter().map_while(move |step| {
            let newer = age;
            age += step.seconds;
            let weight = recency.share_of_newest(age) - recency.share_of_newest(newer);
            (weight > 1e-9).then_some((step, weight))
        })
    }
}

impl OpenStepReservations {
    fn new(reserved: f64, now: Timestamp) -> Self {
        Self {
            began: now,
            reserved_at_first: reserved,
            most_reserved: reserved,
            area: 0.0,
            updated: now,
            left: EndedRates::default(),
        }
    }
}

impl ClosedStepReservations {
    fn shown(&self) -> f64 {
        (self.vouched * (1.0 + SHORTFALL)).min(self.steady)
    }
}

impl EndedRates {
    fn add(&mut self, end: EndCause, amount: f64) {
        match end {
            EndCause::Released => self.released += amount,
            EndCause::Expired => self.expired += amount,
        }
    }
}

fn newest_rate(history: &TrafficHistory, span: Span) -> f64 {
    let (mut bytes, mut length) = (0.0, Span::ZERO);
    for digest in history.digests().rev() {
        bytes += digest.bytes;
        length += history.slot() * digest.slots;
        if length >= span {
            break;
        }
    }
    bytes / length.max(history.slot()).seconds()
}

fn rate_of(digest: &TrafficDigest, history: &TrafficHistory) -> f64 {
    digest.bytes / (history.slot() * digest.slots.max(1)).seconds()
}

fn median_change(history: &TrafficHistory) -> f64 {
    let rates = history.digests().map(|digest| rate_of(digest, history));
    median((rates.clone().zip(rates.skip(1))).map(|(before, after)| (after - before).abs()))
}

/// How far the need of a typical step lies above its mean; a little, even where nothing bursts.
fn burst_margin(forecast: &Forecast) -> f64 {
    let (input, objective) = (&forecast.input, forecast.goal.objective);
    let margins = input.history.digests().map(|digest| {
        let need = digest
            .needs
            .under(objective.limit)
            .level(objective.target.get());
        input.rate(need).bytes_per_second() - rate_of(digest, &input.history)
    });
    median(margins).max(1e-3)
}

/// Zero of no values.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<_> = values.collect();
    if values.is_empty() {
        0.0
    } else {
        Data::new(values).median()
    }
}

/// `part` over `whole`, within 0 and 1, and 0 of nothing.
fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 {
        (part / whole).clamp(0.0, 1.0)
    } else {
        0.0
    }
}
