//! The reservations on one queue, a link's or a class's, beside its forecast.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    Change, Profiles, Room, Standing,
    gate::{Extra, Gate},
    handover::{End, Handover, weight_of_newest},
};
use crate::{
    forecast::Forecast,
    measure::History,
    units::{Probability, Rate, Span, Timestamp},
};

#[derive(Debug)]
pub struct Ledger {
    /// Of all reservations.
    flows: u64,
    /// The flows of each profile, so that a decision costs the same however many there are.
    profiles: BTreeMap<String, Cohort>,
    handover: Handover,
    presumes: bool,
    /// As of the last reading.
    measured: Option<Span>,
    gate: Result<Gate, Blind>,
}

/// A profile's mean rate is handed over with all the others. Its bursts take longer to show, and
/// count until the steps that had these flows make up the forecast.
#[derive(Clone, Copy, Debug, Default)]
struct Cohort {
    flows: u64,
    at_last_step: u64,
    in_forecast: f64,
}

/// What the measurement has to say about a queue.
#[derive(Debug)]
pub struct Reading<'a> {
    pub history: &'a History,
    /// All the time that was ever measured, or as much of it as can hold reserved traffic.
    pub measured: Span,
    pub forecast: Result<Arc<Forecast>, Blind>,
}

/// Why a queue has nothing to decide by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blind {
    /// As a JSON value and a label value.
    pub reason: &'static str,
    pub message: String,
}

/// Flows as a ledger counts them.
#[derive(Clone, Copy, Debug)]
pub struct Load<'a> {
    pub flows: u64,
    /// Of each flow.
    pub mean: Rate,
    /// `None` for a constant rate.
    pub profile: Option<&'a str>,
}

/// What more flows would do to one queue.
#[derive(Clone, Copy, Debug)]
pub struct Effect {
    pub overflow: Change<f64>,
    pub target: Probability,
    pub headroom: Change<Rate>,
    /// How many such flows fit.
    pub fit: u64,
}

impl Ledger {
    pub fn new(presumes: bool, now: Timestamp) -> Self {
        Self {
            flows: 0,
            profiles: BTreeMap::new(),
            handover: Handover::new(presumes, now),
            presumes,
            measured: None,
            gate: Err(Blind {
                reason: "warming_up",
                message: "nothing has been measured yet".to_owned(),
            }),
        }
    }

    /// The same reading may come any number of times, and steps may be skipped.
    pub fn observe(&mut self, reading: Reading, profiles: &Profiles, now: Timestamp) {
        let before = self
            .measured
            .replace(reading.measured)
            .unwrap_or(reading.measured);
        match reading.measured.nanos().checked_sub(before.nanos()) {
            None => self.start_over(now),
            Some(0) => {}
            Some(nanos) => self.step(reading.history, Span::from_nanos(nanos), now),
        }
        if let (Ok(gate), Ok(forecast)) = (&self.gate, &reading.forecast)
            && Arc::ptr_eq(gate.forecast(), forecast)
        {
            return;
        }
        self.gate = reading.forecast.and_then(|forecast| {
            self.handover.settle(&forecast);
            Gate::new(forecast, profiles).ok_or_else(Blind::no_capacity)
        });
    }

    /// Forgets what is reserved, so that it can be added again under these profiles.
    pub fn clear(&mut self, profiles: &Profiles, now: Timestamp) {
        self.flows = 0;
        self.profiles.retain(|name, _| profiles.contains_key(name));
        (self.profiles.values_mut()).for_each(|cohort| cohort.flows = 0);
        self.handover.set_reserved(0.0, now);
        if let Ok(gate) = &self.gate {
            self.gate =
                Gate::new(Arc::clone(gate.forecast()), profiles).ok_or_else(Blind::no_capacity);
        }
    }

    pub fn add(&mut self, load: Load, now: Timestamp) {
        self.flows += load.flows;
        if let Some(name) = load.profile {
            self.profiles.entry(name.to_owned()).or_default().flows += load.flows;
        }
        (self.handover).set_reserved(self.handover.reserved() + load.rate(), now);
    }

    pub fn remove(&mut self, load: Load, since: Timestamp, end: End, now: Timestamp) {
        self.flows -= load.flows;
        if let Some(cohort) = load.profile.and_then(|name| self.profiles.get_mut(name)) {
            cohort.flows -= load.flows;
        }
        self.handover.leave(load.rate(), since, end, now);
        // Rounding must not outlive the last reservation.
        let rest = if self.flows == 0 {
            0.0
        } else {
            self.handover.reserved() - load.rate()
        };
        self.handover.set_reserved(rest.max(0.0), now);
    }

    pub fn effect(&self, load: Load) -> Result<Effect, &Blind> {
        let gate = self.gate.as_ref()?;
        let before = self.extra(gate);
        let mut after = before.clone();
        after.add_rate(load.rate());
        if let Some(name) = load.profile {
            gate.add_bursts(&mut after, name, load.flows as f64);
        }
        let both = Change { before, after };
        Ok(Effect {
            overflow: both.map(|extra| gate.overflow(extra)),
            target: gate.target(),
            headroom: both.map(|extra| gate.headroom(extra)),
            fit: gate.fit(&both.before, load.mean, load.profile),
        })
    }

    /// With the reservations counted.
    pub fn overflow(&self) -> Result<f64, &Blind> {
        (self.gate.as_ref()).map(|gate| gate.overflow(&self.extra(gate)))
    }

    pub fn standing(&self) -> Standing {
        let room = self.gate.as_ref().ok().map(|gate| {
            let extra = self.extra(gate);
            Room {
                unmeasured: Rate::from_bytes_per_second(self.handover.unmeasured()),
                headroom: gate.headroom(&extra),
                overflow: gate.overflow(&extra),
                admissible: gate.admissible(&extra),
            }
        });
        Standing {
            flows: self.flows,
            reserved: Rate::from_bytes_per_second(self.handover.reserved()),
            room,
        }
    }

    /// The reservations, as far as the forecast lacks them.
    fn extra(&self, gate: &Gate) -> Extra {
        let mut extra = Extra::default();
        extra.add_rate(self.handover.unmeasured());
        for (name, cohort) in &self.profiles {
            gate.add_bursts(&mut extra, name, cohort.flows as f64 - cohort.in_forecast);
        }
        extra
    }

    fn step(&mut self, history: &History, span: Span, now: Timestamp) {
        self.handover.step(history, span, now);
        let weight = weight_of_newest(span.seconds(), history.length().seconds());
        for cohort in self.profiles.values_mut() {
            let shown = self.handover.shown_share() * cohort.flows.min(cohort.at_last_step) as f64;
            cohort.in_forecast += weight * (shown - cohort.in_forecast);
            cohort.at_last_step = cohort.flows;
        }
    }

    /// The measurement has begun anew, and what was known of the old one is void.
    fn start_over(&mut self, now: Timestamp) {
        let reserved = self.handover.reserved();
        self.handover = Handover::new(self.presumes, now);
        self.handover.set_reserved(reserved, now);
        (self.profiles.values_mut()).for_each(|cohort| cohort.in_forecast = 0.0);
    }
}

impl Blind {
    pub fn no_capacity() -> Self {
        Self {
            reason: "no_capacity",
            message: "the link's capacity is not known; give --capacity, or capacity in the configuration"
                .to_owned(),
        }
    }
}

impl Load<'_> {
    fn rate(self) -> f64 {
        self.flows as f64 * self.mean.bytes_per_second()
    }
}
