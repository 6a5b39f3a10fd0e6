//! Admission control: whether a new flow may use a link.
//!
//! A caller sends an [`AdmissionRequest`]. It is admitted if every queue that the flow would pass
//! still meets its objective with three things added up: the forecast of the measured traffic, the
//! reserved traffic that this forecast lacks, and the new flow. The caller then holds a
//! [`Reservation`] until it releases it or its time to live ends.
//!
//! [`Reservations`] holds them and decides. A [`LinkTracker`] for each link finds out how much of
//! their traffic the forecast includes. Nothing here reads a clock or does I/O, so the daemon and
//! the closed-loop simulations run the same code. docs/admission.md is the user's view.

mod decision;
mod headroom;
mod link;
mod match_fields;
mod measured_profile;
mod profile;
mod queue;
mod request;
mod reservation;
mod reservations;
mod summary;
#[cfg(test)]
mod tests;
mod tracking;

pub use decision::{AdmissionAssessment, BeforeAfter, Decision, DecisionReason, UnknownName};
pub use headroom::admissible;
pub use link::QueueLayout;
pub use match_fields::MatchFields;
pub use measured_profile::MeasuredProfile;
pub use profile::{FlowProfile, Profiles};
pub use queue::NoForecast;
pub use request::{
    AdmissionRequest, FlowDescription, MAX_ID, MalformedRequest, RequestBody, RequestedFlows,
};
pub use reservation::{EndCause, LinkOrPath, Reservation, ReservationKey, ReservedHop};
pub use reservations::{
    AdmissionSettings, HeldReservation, MAX_MATCH_SHAPES, MAX_RESERVATIONS, PathSettings,
    Reservations, ReservedLinks,
};
pub use summary::{PathSummary, RemainingCapacity, ReservationSummary};
pub use tracking::{
    LinkMeasurement, LinkTracker, LinkUpdate, LinkUsage, QueueMeasurement, ReservationState, Usage,
};
