//! The reservations on one queue, and the headroom that they leave.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    BeforeAfter, RemainingCapacity,
    headroom::{AddedTraffic, HeadroomTable},
};
use crate::{forecast::Forecast, units::Rate};

/// Reserved traffic that is sending counts at least this share more. Admission goes on until the
/// forecast is at its target, so it acts on every estimate that errs low, and the need of a few hundred
/// steady flows is known to about 1%.
const MIN_MARGIN: f64 = 0.007;
/// Bursty flows fill a link at a low of their rate and then rise. So where the rate usually moves by
/// more than that of steady flows in a step, the margin is a multiple of the difference.
const STEADY_MOVEMENT: f64 = 0.009;
const MARGIN_PER_MOVEMENT: f64 = 3.0;
/// Larger moves are in the forecast's own spread.
const MAX_MARGIN: f64 = 0.1;

/// Sums over the reservations, so that a decision costs the same however many there are.
#[derive(Clone, Debug, Default)]
pub struct QueueReservations {
    pub flows: u64,
    /// Their declared mean rate.
    pub reserved: Rate,
    /// The part of it that is also booked in the other direction.
    in_both_directions: Rate,
    flows_by_profile: BTreeMap<String, u64>,
    pub state: QueueState,
}

/// What the [tracker](super::LinkTracker) last found.
#[derive(Clone, Debug)]
pub struct QueueState {
    pub forecast: Result<Arc<QueueForecast>, NoForecast>,
    /// What matched reservations send beyond their declared rates.
    pub excess: Rate,
    /// The rate of reservations that expired since the newest step began. Unlike a release, an
    /// expiry does not say that the flow has stopped, so it stays booked until a step shows that.
    pub expired: Rate,
}

/// A forecast, and how much of the reservations it includes.
#[derive(Debug)]
pub struct QueueForecast {
    pub table: HeadroomTable,
    /// What the table was made from, if the history has reserved traffic.
    pub restated: Option<Arc<Forecast>>,
    /// The reserved rate whose traffic is in the forecast.
    pub included: Rate,
    /// Its highest level in the newest step. No more than this can have expired while sending.
    pub included_peak: Rate,
    /// The share of `included` that is really sent. It is below 1 where callers overstate.
    pub sent_share: f64,
    /// The share by which the rate usually moves in a step, apart from admissions and releases.
    pub movement: f64,
    /// The reserved flows that are in the forecast of concurrent flows.
    pub flows: f64,
    /// The reserved flows whose bursts are in the forecast.
    pub flows_by_profile: BTreeMap<String, f64>,
}

/// Why a queue has no forecast for admission.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoForecast {
    /// As a JSON value and a label value.
    pub reason: &'static str,
    pub message: String,
}

/// A number of flows of one kind.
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
    pub overflow: BeforeAfter<f64>,
    pub target: f64,
    pub headroom: BeforeAfter<Rate>,
    /// How many such flows fit, including those asked for.
    pub fit: u64,
}

impl QueueReservations {
    pub fn add(&mut self, load: RequestedLoad, in_both_directions: bool) {
        self.flows += load.flows;
        self.reserved += load.rate();
        self.in_both_directions += load.rate() * f64::from(in_both_directions);
        if let Some(name) = load.profile {
            *self.flows_by_profile.entry(name.to_owned()).or_default() += load.flows;
        }
    }

    pub fn remove(&mut self, load: RequestedLoad, in_both_directions: bool) {
        self.flows -= load.flows;
        // Rounding errors must not outlive the last reservation.
        let less = |sum: Rate, rate: Rate| (sum - rate).max(Rate::ZERO) * f64::from(self.flows > 0);
        self.reserved = less(self.reserved, load.rate());
        let in_both = load.rate() * f64::from(in_both_directions);
        self.in_both_directions = less(self.in_both_directions, in_both);
        if let Some(flows) = load
            .profile
            .and_then(|it| self.flows_by_profile.get_mut(it))
        {
            *flows -= load.flows;
        }
    }

    pub fn assess(&self, load: RequestedLoad) -> Result<QueueAssessment, &NoForecast> {
        let forecast = self.state.forecast.as_ref()?;
        let (table, before) = (&forecast.table, self.added_to(forecast));
        let fit = table.fit(&before, load.mean, load.profile);
        let mut after = before.clone();
        after.add_rate(load.rate().bytes_per_second());
        if let Some(name) = load.profile {
            table.add_bursts(&mut after, name, load.flows as f64);
        }
        let both = BeforeAfter { before, after };
        Ok(QueueAssessment {
            overflow: both.map(|added| table.overflow(added)),
            target: table.target().get(),
            headroom: both.map(|added| table.headroom(added)),
            fit,
        })
    }

    /// With the reservations counted.
    pub fn overflow(&self) -> Result<f64, &NoForecast> {
        (self.state.forecast.as_ref()).map(|it| it.table.overflow(&self.added_to(it)))
    }

    /// The headroom by which the two directions are compared. It leaves out what is booked in both
    /// and has not shown in this one, since that traffic may well go the other way.
    pub fn headroom_for_direction(&self) -> Option<Rate> {
        let forecast = self.state.forecast.as_ref().ok()?;
        let unmeasured = self.unmeasured(forecast);
        let in_both = self.in_both_directions.min(unmeasured).max(Rate::ZERO);
        Some(forecast.table.headroom(&AddedTraffic::default()) - (unmeasured - in_both))
    }

    /// The reserved flows that the forecast of concurrent flows lacks.
    pub fn unmeasured_flows(&self) -> u64 {
        let included = self.state.forecast.as_ref().map_or(0.0, |it| it.flows);
        (self.flows as f64 - included).round() as u64
    }

    /// `flow_room` is how many more flows the link's flow limit allows, if it has one.
    pub fn remaining(&self, flow_room: Option<u64>) -> Option<RemainingCapacity> {
        let forecast = self.state.forecast.as_ref().ok()?;
        let (table, added) = (&forecast.table, self.added_to(forecast));
        Some(RemainingCapacity {
            unmeasured: self.unmeasured(forecast),
            headroom: table.headroom(&added),
            overflow: table.overflow(&added),
            flows: flow_room,
            admissible: table.admissible(&added, flow_room),
        })
    }

    /// The booked rate that the forecast lacks. Releases make it negative.
    fn unmeasured(&self, forecast: &QueueForecast) -> Rate {
        let booked =
            self.reserved + self.state.excess + self.state.expired.min(forecast.included_peak);
        let more = booked - forecast.included;
        more.max(more * forecast.sent_share)
    }

    fn added_to(&self, forecast: &QueueForecast) -> AddedTraffic {
        let mut added = AddedTraffic::default();
        let sent = self.reserved.min(forecast.included) * forecast.sent_share;
        let margin = MARGIN_PER_MOVEMENT * (forecast.movement - STEADY_MOVEMENT);
        let rate = self.unmeasured(forecast) + sent * margin.clamp(MIN_MARGIN, MAX_MARGIN);
        added.add_rate(rate.bytes_per_second());
        for (name, &flows) in &self.flows_by_profile {
            let included = forecast.flows_by_profile.get(name).unwrap_or(&0.0);
            (forecast.table).add_bursts(&mut added, name, flows as f64 - included);
        }
        added
    }
}

impl Default for QueueState {
    fn default() -> Self {
        Self {
            forecast: Err(NoForecast {
                reason: "warming_up",
                message: "nothing has been measured yet".to_owned(),
            }),
            excess: Rate::ZERO,
            expired: Rate::ZERO,
        }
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
    pub fn rate(self) -> Rate {
        self.mean * self.flows as f64
    }
}
