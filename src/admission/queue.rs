//! The reservations on one queue, a link's or a class's, beside its forecast.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    AdmissionAssessment, BeforeAfter, Profiles, RemainingCapacity, ReservationSummary,
    flow_count::ReservedFlowCount,
    headroom::{AddedTraffic, HeadroomTable},
    overlap::{EndCause, ReservationOverlap},
};
use crate::{
    forecast::{Forecast, RecencyWeights},
    measure::TrafficHistory,
    units::{Rate, Span, Timestamp},
};

#[derive(Debug)]
pub struct QueueReservations {
    /// The flows of all reservations, and how many more the flow limit has room for, if there is one.
    all: ReservedFlowCount,
    flow_room: Result<Option<u64>, NoForecast>,
    /// The flows of each profile, so that a decision costs the same however many there are.
    profiles: BTreeMap<String, ReservedFlowCount>,
    overlap: ReservationOverlap,
    /// The `measured` and the `switches` of the last measurement.
    last: Option<(Span, u64)>,
    table: Result<HeadroomTable, NoForecast>,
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

/// Why a queue has no forecast for admission.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoForecast {
    /// As a JSON value and a label value.
    pub reason: &'static str,
    pub message: String,
}

/// Flows as a queue counts them.
#[derive(Clone, Copy, Debug)]
pub struct RequestedLoad<'a> {
    pub flows: u64,
    /// Of each flow.
    pub mean: Rate,
    /// `None` for a constant rate.
    pub profile: Option<&'a str>,
}

impl QueueReservations {
    pub fn new(now: Timestamp) -> Self {
        Self {
            all: ReservedFlowCount::default(),
            flow_room: Ok(None),
            profiles: BTreeMap::new(),
            overlap: ReservationOverlap::new(now),
            last: None,
            table: Err(NoForecast {
                reason: "warming_up",
                message: "nothing has been measured yet".to_owned(),
            }),
        }
    }

    pub fn assume_sending(&mut self) {
        self.overlap.presume();
    }

    /// The same measurement may come any number of times, and steps may be skipped.
    pub fn observe(&mut self, measurement: QueueMeasurement, profiles: &Profiles, now: Timestamp) {
        let latest = (measurement.measured, measurement.switches);
        let (before, switches) = self.last.replace(latest).unwrap_or(latest);
        let more = measurement.measured.nanos().checked_sub(before.nanos());
        match more.filter(|_| switches == measurement.switches) {
            None => self.start_over(now),
            Some(0) => {}
            Some(nanos) => self.step(measurement.history, Span::from_nanos(nanos), now),
        }
        self.flow_room = measurement.flow_room;
        if let (Ok(table), Ok(forecast)) = (&self.table, &measurement.forecast)
            && Arc::ptr_eq(table.forecast(), forecast)
        {
            return;
        }
        self.table = measurement.forecast.and_then(|forecast| {
            self.overlap.settle(&forecast);
            HeadroomTable::new(forecast, profiles).ok_or_else(NoForecast::no_capacity)
        });
    }

    /// Forgets what is reserved, so that it can be added again under these profiles.
    pub fn clear(&mut self, profiles: &Profiles, now: Timestamp) {
        self.profiles.retain(|name, _| profiles.contains_key(name));
        self.flow_counts().for_each(ReservedFlowCount::clear);
        self.overlap.set_reserved(0.0, now);
        if let Ok(table) = &self.table {
            self.table = HeadroomTable::new(Arc::clone(table.forecast()), profiles)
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
        (self.overlap).set_reserved(self.overlap.reserved() + load.rate(), now);
    }

    pub fn remove(&mut self, load: RequestedLoad, since: Timestamp, end: EndCause, now: Timestamp) {
        self.all.remove(load.flows, end);
        if let Some(count) = load.profile.and_then(|name| self.profiles.get_mut(name)) {
            count.remove(load.flows, end);
        }
        self.overlap.leave(load.rate(), since, end, now);
        // Rounding must not outlive the last reservation.
        let rest = if self.all.flows() == 0 {
            0.0
        } else {
            self.overlap.reserved() - load.rate()
        };
        self.overlap.set_reserved(rest.max(0.0), now);
    }

    /// What `load` would do to this queue, which belongs to `link` and `class`.
    pub fn assess(
        &self,
        load: RequestedLoad,
        link: &str,
        class: Option<&str>,
    ) -> Result<AdmissionAssessment, &NoForecast> {
        let table = self.table.as_ref()?;
        let flow_room = self.flow_room()?.unwrap_or(u64::MAX);
        let before = self.extra(table);
        let fit = table.fit(&before, load.mean, load.profile);
        let mut after = before.clone();
        after.add_rate(load.rate());
        if let Some(name) = load.profile {
            table.add_bursts(&mut after, name, load.flows as f64);
        }
        let both = BeforeAfter { before, after };
        Ok(AdmissionAssessment {
            link: link.to_owned(),
            class: class.map(str::to_owned),
            overflow: both.map(|extra| table.overflow(extra)),
            target: table.target().get(),
            headroom: both.map(|extra| table.headroom(extra)),
            fit: fit.min(flow_room),
            by_flow_limit: flow_room < fit,
        })
    }

    /// With the reservations counted.
    pub fn overflow(&self) -> Result<f64, &NoForecast> {
        (self.table.as_ref()).map(|table| table.overflow(&self.extra(table)))
    }

    pub fn summary(&self) -> ReservationSummary {
        let flow_room = self.flow_room().unwrap_or(Some(0));
        let room = self.table.as_ref().ok().map(|table| {
            let extra = self.extra(table);
            RemainingCapacity {
                unmeasured: Rate::from_bytes_per_second(self.overlap.unmeasured()),
                headroom: table.headroom(&extra),
                overflow: table.overflow(&extra),
                flows: flow_room,
                admissible: table.admissible(&extra, flow_room),
            }
        });
        ReservationSummary {
            flows: self.all.flows(),
            reserved: Rate::from_bytes_per_second(self.overlap.reserved()),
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

    fn flow_counts(&mut self) -> impl Iterator<Item = &mut ReservedFlowCount> {
        self.profiles.values_mut().chain([&mut self.all])
    }

    /// The reservations, as far as the forecast lacks them.
    fn extra(&self, table: &HeadroomTable) -> AddedTraffic {
        let mut extra = AddedTraffic::default();
        extra.add_rate(self.overlap.unmeasured());
        for (name, count) in &self.profiles {
            table.add_bursts(&mut extra, name, count.unmeasured());
        }
        extra
    }

    fn step(&mut self, history: &TrafficHistory, span: Span, now: Timestamp) {
        self.overlap.step(history, span, now);
        let (seconds, length) = (span.seconds(), history.length().seconds());
        let shown = self.overlap.shown_share();
        let weight = RecencyWeights::of(history).share_of_newest(seconds);
        for count in self.profiles.values_mut() {
            count.step(shown, weight);
        }
        // The forecast of concurrent flows weighs all steps alike.
        self.all.step(shown, seconds / length.max(seconds));
    }

    /// The measurement has begun anew, and what was known of the old one is void.
    fn start_over(&mut self, now: Timestamp) {
        let reserved = self.overlap.reserved();
        self.overlap = ReservationOverlap::new(now);
        self.overlap.set_reserved(reserved, now);
        self.flow_counts().for_each(ReservedFlowCount::start_over);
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
