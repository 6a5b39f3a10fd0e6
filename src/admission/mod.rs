//! Whether a new flow may come in: a forecast, plus the reservations that it does not hold yet,
//! plus the candidate, against the objective. docs/admission.md explains the design.
//!
//! The [`Reservations`] holds every reservation and a ledger for each queue. Nothing here reads a clock or
//! does any I/O, so the daemon and the closed-loop simulations run the same code.

mod decision;
mod flow_count;
mod headroom;
mod link;
mod measured_profile;
mod overlap;
mod profile;
mod queue;
mod request;
mod reservation;
mod reservations;
mod summary;
#[cfg(test)]
mod tests;

pub use decision::{AdmissionAssessment, Decision, DecisionReason, OverflowChange, UnknownName};
pub use headroom::admissible;
pub use link::QueueLayout;
pub use measured_profile::MeasuredProfile;
pub use profile::{FlowProfile, Profiles};
pub use queue::{NoForecast, QueueMeasurement};
pub use request::{
    AdmissionRequest, FlowDescription, MAX_ID, MalformedRequest, RequestBody, RequestedFlows,
};
pub use reservation::{LinkOrPath, Reservation, ReservationKey};
pub use reservations::{AdmissionSettings, MAX_RESERVATIONS, PathSettings, Reservations};
pub use summary::{PathSummary, RemainingCapacity, ReservationSummary};
