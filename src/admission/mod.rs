//! Whether a new flow may come in: a forecast, plus the reservations that it does not hold yet,
//! plus the candidate, against the objective. docs/admission.md explains the design.
//!
//! The [`Book`] holds every reservation and a ledger for each queue. Nothing here reads a clock or
//! does any I/O, so the daemon and the closed-loop simulations run the same code.

mod book;
mod cohort;
mod decision;
mod gate;
mod handover;
mod learnt;
mod ledger;
mod link;
mod profile;
mod request;
mod reservation;
mod standing;
#[cfg(test)]
mod tests;

pub use book::{Book, MOST_RESERVATIONS, Path, Plan};
pub use decision::{Assessment, Change, Decision, Invalid, Reason};
pub use gate::admissible;
pub use learnt::Learnt;
pub use ledger::{Blind, Reading};
pub use link::Layout;
pub use profile::{Profile, Profiles};
pub use request::{Body, Flows, Kind, LONGEST_ID, Malformed, Request};
pub use reservation::{Key, Place, Reservation};
pub use standing::{PathStanding, Room, Standing};
