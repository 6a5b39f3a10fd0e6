//! Works out how much of the reserved traffic is in each queue's measurement.
//!
//! A reservation must count from the moment it is admitted, but only once. So for each step of the
//! history, the tracker records how much of its traffic came from reservations:
//! - with a match, that is measured (`matched`);
//! - without one, it is the declared rate, less what the measured rate fails to show (`unmatched`).
//!
//! It then restates every step to the reserved traffic of the newest one, and forecasts from that
//! history (`restated`). What was admitted or released since is added to this forecast or taken off.
//!
//! This is the costly part of admission. It shares nothing with [`Reservations`](super::Reservations)
//! but messages, so it runs outside their lock. All times here are on the link's clock.

mod matched;
mod queue;
mod restated;
mod steps;
mod unmatched;
mod usage;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

pub use self::usage::{LinkUsage, ReservationState, Usage};
use self::{matched::MatchedTraffic, queue::QueueTracker, usage::ProfileTotals};
use super::{
    EndCause, NoForecast, Profiles, QueueLayout, Reservation, ReservationKey, link::QueueName,
    queue::QueueState,
};
use crate::{
    forecast::Forecast,
    input::Direction,
    measure::{MatchRegistry, TrafficHistory},
    units::{Rate, Span, Timestamp},
};

/// The least time between two readings of the matches. Over less, the kernel's handing over of
/// packets in blocks would show as bursts.
const MIN_SAMPLE: Span = Span::from_millis(200);
/// Many reservations are read less often, so that reading takes about 0.2% of a core: this long
/// between readings for each of them, up to `MAX_SAMPLE`.
const SAMPLE_PER_RESERVATION: Span = Span::from_nanos(200_000);
const MAX_SAMPLE: Span = Span::from_secs(2);
/// The link's clock may fall back this far without having been set back: packets come out of order.
const MAX_DISORDER: Span = Span::from_secs(5);
/// The start of a reservation that is older than the measurement.
const LONG_AGO: Timestamp = Timestamp::from_nanos(i64::MIN);

/// Follows the reservations and the measurement of one link.
#[derive(Debug)]
pub struct LinkTracker {
    link: String,
    /// `None` where the link's time is not the callers', as in a file that is read at full speed.
    registry: Option<Arc<MatchRegistry>>,
    /// Whether the reservations that it starts with are taken to be sending.
    resumes: bool,
    pub(super) has_started: bool,
    /// By serial number. Those that have ended stay until the last step that had them is in.
    reservations: BTreeMap<u64, TrackedReservation>,
    queues: BTreeMap<QueueName, QueueTracker>,
    sampled: Option<Timestamp>,
    /// The serial numbers of those that take more than the sum of the held ones says: they exceed
    /// their rate, or have expired.
    adding: BTreeSet<u64>,
    profiles: ProfileTotals,
    /// `None` while it is out of date.
    usage: Option<Arc<LinkUsage>>,
}

#[derive(Debug)]
struct TrackedReservation {
    key: Arc<ReservationKey>,
    reservation: Arc<Reservation>,
    /// On this link; `None` for both.
    direction: Option<Direction>,
    /// The mean rate of all its flows.
    declared: Rate,
    since: Timestamp,
    ended: Option<(Timestamp, EndCause)>,
    matched: Option<MatchedTraffic>,
}

/// What the reservations tell the tracker.
#[derive(Clone, Debug)]
pub enum ReservationChange {
    /// Admitted or renewed.
    Held(u64, Arc<ReservationKey>, Arc<Reservation>),
    Ended(u64, EndCause),
}

/// What the measurement tells the tracker.
#[derive(Debug)]
pub struct LinkMeasurement<'a> {
    pub layout: QueueLayout,
    /// In the order of the layout.
    pub queues: Vec<QueueMeasurement<'a>>,
    /// The end of the newest step.
    pub until: Option<Timestamp>,
    pub step: Span,
    /// How many more flows fit under the limit on concurrent flows, if there is one.
    pub flow_room: Result<Option<u64>, NoForecast>,
}

#[derive(Debug)]
pub struct QueueMeasurement<'a> {
    pub history: &'a TrafficHistory,
    /// All the time that was ever measured.
    pub measured: Span,
    /// How often the traffic that is measured has been redefined. Rates do not compare across that.
    pub redefinitions: u64,
    /// How long a backlog counts towards the need.
    pub lookback: Span,
    pub forecast: Result<Arc<Forecast>, NoForecast>,
    /// A finding that hides traffic. It does not matter to a `forecast` that shows no room anyway,
    /// but the restated one may show some.
    pub hidden_traffic: Option<NoForecast>,
}

/// What the tracker tells the reservations.
#[derive(Debug)]
pub struct LinkUpdate {
    pub(super) layout: QueueLayout,
    pub(super) queues: Vec<QueueState>,
    pub(super) flow_room: Result<Option<u64>, NoForecast>,
    pub(super) usage: Arc<LinkUsage>,
}

impl LinkTracker {
    /// `resumes` is for a restart on a live link, where the flows of stored reservations began before
    /// the measurement. They are taken to be sending, as far as the first step has traffic for them.
    pub fn new(link: &str, registry: Option<Arc<MatchRegistry>>, resumes: bool) -> Self {
        Self {
            link: link.to_owned(),
            registry,
            resumes,
            has_started: false,
            reservations: BTreeMap::new(),
            queues: BTreeMap::new(),
            sampled: None,
            adding: BTreeSet::new(),
            profiles: ProfileTotals::default(),
            usage: None,
        }
    }

    pub fn link(&self) -> &str {
        &self.link
    }

    /// Takes in what [`take_changes`](super::Reservations::take_changes) gave. The meter counts a new
    /// match from now on.
    pub fn apply(&mut self, changes: Vec<ReservationChange>) {
        let now = self.clock().unwrap_or(LONG_AGO);
        for change in changes {
            self.usage = None;
            match change {
                ReservationChange::Held(serial, key, reservation) => {
                    self.hold(serial, key, reservation, now);
                }
                ReservationChange::Ended(serial, cause) => self.end(serial, cause, now),
            }
        }
        self.has_started = true;
    }

    /// Reads the matches and takes in any new steps. It may be called at any rate.
    pub fn update(&mut self, link: LinkMeasurement, profiles: &Arc<Profiles>) -> LinkUpdate {
        self.arrange(&link.layout);
        let is_sampled = self.sample(&link, profiles);
        if is_sampled {
            let adds = |(_, it): &(_, &TrackedReservation)| {
                it.excess() > Rate::ZERO || matches!(it.ended, Some((_, EndCause::Expired)))
            };
            let adding = self.reservations.iter().filter(adds);
            self.adding = adding.map(|(serial, _)| *serial).collect();
        }
        let entry = |serial| self.reservations.get_key_value(serial);
        let adding: Vec<_> = self.adding.iter().filter_map(entry).collect();
        let mut queues = Vec::new();
        for (index, (name, queue)) in link.layout.names().zip(link.queues).enumerate() {
            let passes = |(_, tracked): &(_, &TrackedReservation)| {
                tracked.queues(&link.layout).any(|passed| passed == index)
            };
            let reservations = self.reservations.iter().filter(passes);
            let tracker = self.queues.entry(name).or_default();
            let until = link.until.filter(|_| self.registry.is_some());
            tracker.follow(&queue, until, reservations, self.resumes);
            queues.push(tracker.state(queue, profiles, adding.iter().copied().filter(passes)));
        }
        if is_sampled {
            let oldest = self.clock().unwrap_or(LONG_AGO) - (link.step * 2 + MAX_DISORDER);
            (self.reservations).retain(|_, it| it.ended.is_none_or(|(end, _)| end >= oldest));
        }
        let usage = || Arc::new(LinkUsage::of(&self.reservations, &self.profiles, profiles));
        LinkUpdate {
            usage: Arc::clone(self.usage.get_or_insert_with(usage)),
            layout: link.layout,
            queues,
            flow_room: link.flow_room,
        }
    }

    fn clock(&self) -> Option<Timestamp> {
        self.registry.as_ref()?.clock()
    }

    fn hold(
        &mut self,
        serial: u64,
        key: Arc<ReservationKey>,
        reservation: Arc<Reservation>,
        now: Timestamp,
    ) {
        if let Some(renewed) = self.reservations.get_mut(&serial) {
            renewed.reservation = reservation;
            return;
        }
        let rule = reservation.flows.matching.as_ref();
        let tracked = TrackedReservation {
            key,
            direction: reservation.direction_on(&self.link),
            declared: reservation.declared(),
            since: if self.has_started { now } else { LONG_AGO },
            ended: None,
            matched: (self.registry.as_ref().zip(rule))
                .map(|(registry, rule)| MatchedTraffic::new(registry, rule)),
            reservation,
        };
        self.reservations.insert(serial, tracked);
    }

    fn end(&mut self, serial: u64, cause: EndCause, now: Timestamp) {
        let Some(tracked) = self.reservations.get_mut(&serial) else {
            return;
        };
        tracked.ended = Some((now, cause));
        tracked.matched.iter_mut().for_each(MatchedTraffic::stop);
        if tracked.since == now {
            self.reservations.remove(&serial);
        } else if cause == EndCause::Expired {
            self.adding.insert(serial);
        }
    }

    /// Keeps the tracker of each queue that stays. A direction that is told apart for the first time
    /// goes on from the sum of both, as its history does.
    fn arrange(&mut self, layout: &QueueLayout) {
        if layout.names().count() == self.queues.len()
            && layout.names().all(|name| self.queues.contains_key(&name))
        {
            return;
        }
        let before = std::mem::take(&mut self.queues);
        for name in layout.names() {
            let sum = QueueName {
                direction: None,
                ..name.clone()
            };
            let tracker = before.get(&name).or(before.get(&sum));
            self.queues
                .insert(name, tracker.cloned().unwrap_or_default());
        }
    }

    /// Reads the matches if that is due, and returns whether it was.
    fn sample(&mut self, link: &LinkMeasurement, profiles: &Profiles) -> bool {
        let Some(now) = self.clock() else {
            return false;
        };
        let last = *self.sampled.get_or_insert(now);
        let layout = &link.layout;
        let interval = match link.until > Some(last) {
            // A step has ended, and needs all of its samples.
            true => Span::from_nanos(1),
            false => (SAMPLE_PER_RESERVATION * self.reservations.len() as u64)
                .clamp(MIN_SAMPLE, MAX_SAMPLE),
        };
        if last.since(now) > MAX_DISORDER {
            self.restart_clock(now);
            return false;
        }
        if now.since(last) < interval {
            return false;
        }
        self.sampled = Some(now);
        let held = &mut self.reservations;
        let samples = matched::sample(held, last..now, layout, profiles, &mut self.profiles);
        for (name, sample) in layout.names().zip(samples.into_iter().flatten()) {
            self.queues.entry(name).or_default().add_sample(sample);
            self.usage = None;
        }
        true
    }

    /// The clock was set back, or a replay began again, so all earlier times are void.
    fn restart_clock(&mut self, now: Timestamp) {
        self.sampled = Some(now);
        self.reservations.retain(|_, it| it.ended.is_none());
        for tracked in self.reservations.values_mut() {
            tracked.since = LONG_AGO;
            tracked.matched.iter_mut().for_each(MatchedTraffic::forget);
        }
        self.queues
            .values_mut()
            .for_each(QueueTracker::forget_samples);
    }
}

impl TrackedReservation {
    /// The indices of the queues in which it is booked.
    fn queues<'a>(&self, layout: &'a QueueLayout) -> impl Iterator<Item = usize> + use<'a> {
        let class = layout.class_index(self.reservation.flows.class.as_deref());
        layout.passed_by(class, self.direction)
    }

    fn excess(&self) -> Rate {
        self.matched
            .as_ref()
            .map_or(Rate::ZERO, |it| it.usage.excess)
    }

    /// The share of the time from `start` to `end` for which it was held.
    fn presence(&self, start: Timestamp, end: Timestamp) -> f64 {
        let until = self.ended.map_or(end, |(ended, _)| ended.min(end));
        until.since(self.since.max(start)).seconds() / end.since(start).seconds().max(1e-9)
    }
}
