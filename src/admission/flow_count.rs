//! The number of reserved flows of one kind, and how many of them the forecast includes.
//!
//! A flow's bursts, and its part in the number of concurrent flows, are in the forecast only as
//! far as the steps that measured the flow have weight in it.

use super::overlap::EndCause;

#[derive(Clone, Copy, Debug, Default)]
pub struct ReservedFlowCount {
    flows: u64,
    at_last_step: u64,
    in_forecast: f64,
}

impl ReservedFlowCount {
    pub fn flows(&self) -> u64 {
        self.flows
    }

    /// The flows that the forecast lacks. A new flow may take the place of a released one.
    pub fn unmeasured(&self) -> f64 {
        (self.flows as f64 - self.in_forecast).max(0.0)
    }

    pub fn add(&mut self, flows: u64) {
        self.flows += flows;
    }

    pub fn remove(&mut self, flows: u64, end: EndCause) {
        self.flows -= flows;
        if end == EndCause::Expired {
            self.in_forecast = (self.in_forecast - flows as f64).max(0.0);
        }
    }

    /// Takes in a step that has this weight in the forecast, and showed this share of the flows.
    pub fn step(&mut self, shown: f64, weight: f64) {
        let throughout = self.flows.min(self.at_last_step) as f64;
        self.in_forecast += weight * (shown * throughout - self.in_forecast);
        self.at_last_step = self.flows;
    }

    /// Forgets the flows, but not what the forecast holds.
    pub fn clear(&mut self) {
        self.flows = 0;
    }

    /// Forgets what the forecast holds, but not the flows.
    pub fn start_over(&mut self) {
        self.in_forecast = 0.0;
    }
}
