//! The reservations on one queue, a link's or a class's, beside its forecast.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    OverflowChange, Profiles, RemainingCapacity, ReservationSummary,
    flow_count::ReservedFlowCount,
    headroom::{AddedTraffic, HeadroomTable},
    overlap::{EndCause, ReservationOverlap},
};
use crate::{
    forecast::{Forecast, RecencyWeights},
    measure::TrafficHistory,
    units::{Probability, Rate, Span, Timestamp},
};

#[derive(Debug)]
pub struct QueueReservations {
    /// The flows of all reservations, and how many more the flow limit has room for, if there is one.
    all: ReservedFlowCount,
    flow_room: Result<Option<u64>, NoForecast>,
    /// The flows of each profile, so that a decision costs the same however many there are.
    profiles: BTreeMap<String, ReservedFlowCount>,
    handover: ReservationOverlap,
    /// The `measured` and the `switches` of the last reading.
    last: Option<(Span, u64)>,
    gate: Result<HeadroomTable, NoForecast>,
}

/// What the measurement has to say about a queue.
#[derive(Debug)]
pub struct QueueMeasurement<'a> {
    pub history: &'a TrafficHistory,
    /// All the time that was ever measured, or as much of it as can hold reserved traffic.
    pub measured: Span,
    /// How often the traffic that is measured has been redefined. Rates do not compare across that.
    pub switches: u64,
    pub forecast: Result<Arc<Forecast>, NoForecast>,
    /// How many more flows fit under a limit on concurrent flows.
    pub flow_room: Result<Option<u64>, NoForecast>,
}

/// Why a queue has nothing to decide by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoForecast {
    /// As a JSON value and a label value.
    pub reason: &'static str,
    pub message: String,
}

/// Flows as a ledger counts them.
#[derive(Clone, Copy, Debug)]
pub struct RequestedLoad<'a> {
    pub flows: u64,
    /// Of each flow.
    pub mean: Rate,
    /// `None` for a constant rate.
    pub profile: Option<&'a str>,
}

/// What more flows would do to one queue.
#[derive(Clone, Copy, Debug)]
pub struct QueueAssessment {
    pub overflow: OverflowChange<f64>,
    pub target: Probability,
    pub headroom: OverflowChange<Rate>,
    /// How many such flows fit, and whether it is the flow limit that keeps out more.
    pub fit: u64,
    pub by_flow_limit: bool,
}

impl QueueReservations {
    pub fn new(now: Timestamp) -> Self {
        Self {
            all: ReservedFlowCount::default(),
            flow_room: Ok(None),
            profiles: BTreeMap::new(),
            handover: ReservationOverlap::new(now),
            last: None,
            gate: Err(NoForecast {
                reason: "warming_up",
                message: "nothing has been measured yet".to_owned(),
            }),
        }
    }

    pub fn presume(&mut self) {
        self.handover.presume();
    }

    /// The same reading may come any number of times, and steps may be skipped.
    pub fn observe(&mut self, reading: QueueMeasurement, profiles: &Profiles, now: Timestamp) {
        let latest = (reading.measured, reading.switches);
        let (before, switches) = self.last.replace(latest).unwrap_or(latest);
        let more = reading.measured.nanos().checked_sub(before.nanos());
        match more.filter(|_| switches == reading.switches) {
            None => self.start_over(now),
            Some(0) => {}
            Some(nanos) => self.step(reading.history, Span::from_nanos(nanos), now),
        }
        self.flow_room = reading.flow_room;
        if let (Ok(gate), Ok(forecast)) = (&self.gate, &reading.forecast)
            && Arc::ptr_eq(gate.forecast(), forecast)
        {
            return;
        }
        self.gate = reading.forecast.and_then(|forecast| {
            self.handover.settle(&forecast);
            HeadroomTable::new(forecast, profiles).ok_or_else(NoForecast::no_capacity)
        });
    }

    /// Forgets what is reserved, so that it can be added again under these profiles.
    pub fn clear(&mut self, profiles: &Profiles, now: Timestamp) {
        self.profiles.retain(|name, _| profiles.contains_key(name));
        self.cohorts().for_each(ReservedFlowCount::clear);
        self.handover.set_reserved(0.0, now);
        if let Ok(gate) = &self.gate {
            self.gate = HeadroomTable::new(Arc::clone(gate.forecast()), profiles)
                .ok_or_else(NoForecast::no_capacity);
        }
    }

    pub fn add(&mut self, load: RequestedLoad, now: Timestamp) {
        self.all.add(load.flows);
        if let Some(name) = load.profile {
            self.profiles
                .entry(name.to_owned())
                .or_default()
                .add(load.flows);
        }
        (self.handover).set_reserved(self.handover.reserved() + load.rate(), now);
    }

    pub fn remove(&mut self, load: RequestedLoad, since: Timestamp, end: EndCause, now: Timestamp) {
        self.all.remove(load.flows, end);
        if let Some(cohort) = load.profile.and_then(|name| self.profiles.get_mut(name)) {
            cohort.remove(load.flows, end);
        }
        self.handover.leave(load.rate(), since, end, now);
        // Rounding must not outlive the last reservation.
        let rest = if self.all.flows() == 0 {
            0.0
        } else {
            self.handover.reserved() - load.rate()
        };
        self.handover.set_reserved(rest.max(0.0), now);
    }

    pub fn effect(&self, load: RequestedLoad) -> Result<QueueAssessment, &NoForecast> {
        let gate = self.gate.as_ref()?;
        let flow_room = self.flow_room()?.unwrap_or(u64::MAX);
        let before = self.extra(gate);
        let fit = gate.fit(&before, load.mean, load.profile);
        let mut after = before.clone();
        after.add_rate(load.rate());
        if let Some(name) = load.profile {
            gate.add_bursts(&mut after, name, load.flows as f64);
        }
        let both = OverflowChange { before, after };
        Ok(QueueAssessment {
            overflow: both.map(|extra| gate.overflow(extra)),
            target: gate.target(),
            headroom: both.map(|extra| gate.headroom(extra)),
            fit: fit.min(flow_room),
            by_flow_limit: flow_room < fit,
        })
    }

    /// With the reservations counted.
    pub fn overflow(&self) -> Result<f64, &NoForecast> {
        (self.gate.as_ref()).map(|gate| gate.overflow(&self.extra(gate)))
    }

    pub fn standing(&self) -> ReservationSummary {
        let flow_room = self.flow_room().unwrap_or(Some(0));
        let room = self.gate.as_ref().ok().map(|gate| {
            let extra = self.extra(gate);
            RemainingCapacity {
                unmeasured: Rate::from_bytes_per_second(self.handover.unmeasured()),
                headroom: gate.headroom(&extra),
                overflow: gate.overflow(&extra),
                flows: flow_room,
                admissible: gate.admissible(&extra, flow_room),
            }
        });
        ReservationSummary {
            flows: self.all.flows(),
            reserved: Rate::from_bytes_per_second(self.handover.reserved()),
            room,
        }
    }

    fn flow_room(&self) -> Result<Option<u64>, &NoForecast> {
        let unmeasured = self.all.unmeasured().round() as u64;
        Ok(self
            .flow_room
            .as_ref()?
            .map(|room| room.saturating_sub(unmeasured)))
    }

    fn cohorts(&mut self) -> impl Iterator<Item = &mut ReservedFlowCount> {
        self.profiles.values_mut().chain([&mut self.all])
    }

    /// The reservations, as far as the forecast lacks them.
    fn extra(&self, gate: &HeadroomTable) -> AddedTraffic {
        let mut extra = AddedTraffic::default();
        extra.add_rate(self.handover.unmeasured());
        for (name, cohort) in &self.profiles {
            gate.add_bursts(&mut extra, name, cohort.unmeasured());
        }
        extra
    }

    fn step(&mut self, history: &TrafficHistory, span: Span, now: Timestamp) {
        self.handover.step(history, span, now);
        let (seconds, length) = (span.seconds(), history.length().seconds());
        let shown = self.handover.shown_share();
        let weight = RecencyWeights::of(history).share_of_newest(seconds);
        for cohort in self.profiles.values_mut() {
            cohort.step(shown, weight);
        }
        // The forecast of concurrent flows weighs all steps alike.
        self.all.step(shown, seconds / length.max(seconds));
    }

    /// The measurement has begun anew, and what was known of the old one is void.
    fn start_over(&mut self, now: Timestamp) {
        let reserved = self.handover.reserved();
        self.handover = ReservationOverlap::new(now);
        self.handover.set_reserved(reserved, now);
        self.cohorts().for_each(ReservedFlowCount::start_over);
    }
}

impl NoForecast {
    pub fn no_capacity() -> Self {
        Self {
            reason: "no_capacity",
            message: "the link's capacity is not known; give --capacity, or capacity in the configuration"
                .to_owned(),
        }
    }
}

impl RequestedLoad<'_> {
    fn rate(self) -> f64 {
        self.flows as f64 * self.mean.bytes_per_second()
    }
}
