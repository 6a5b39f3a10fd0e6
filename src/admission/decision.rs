//! The answer to a request, with its reason.

use super::{
    LinkOrPath, MAX_MATCH_SHAPES, MAX_RESERVATIONS, NoForecast, RequestedFlows, Reservation,
};
use crate::{
    input::Direction,
    units::{Probability, Rate, Span, grouped},
};

#[derive(Clone, Debug)]
pub struct Decision {
    pub reason: DecisionReason,
    pub flows: RequestedFlows,
    /// `None` if a queue has no forecast.
    pub assessment: Option<AdmissionAssessment>,
    /// What the caller holds once the decision is carried out; `None` for a refusal or a what-if.
    pub grant: Option<Reservation>,
    /// For a refusal, the time until expiries make room, if they do.
    pub retry_after: Option<Span>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DecisionReason {
    Fits,
    /// The identifier already holds these flows, and is renewed.
    AlreadyHeld,
    NoHeadroom,
    /// The limit on concurrent flows would be exceeded too often.
    FlowLimit,
    /// The identifier holds other flows.
    IdInUse,
    TooManyReservations,
    TooManyMatchShapes,
    /// A link has no forecast to decide by.
    Unavailable {
        link: String,
        cause: NoForecast,
    },
}

/// What the flows would do to the queues that they pass.
#[derive(Clone, Debug)]
pub struct AdmissionAssessment {
    /// The link, direction and class of the queue that has room for the fewest such flows.
    pub link: String,
    pub direction: Option<Direction>,
    pub class: Option<String>,
    /// Of that queue. On a path, the overflow probability and the target are sums over the links.
    pub overflow: BeforeAfter<f64>,
    pub target: f64,
    pub headroom: BeforeAfter<Rate>,
    /// How many such flows fit, including those asked for.
    pub fit: u64,
    /// Whether the flow limit, rather than the headroom, sets `fit`.
    pub by_flow_limit: bool,
}

/// A figure without the requested flows, and with them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BeforeAfter<T> {
    pub before: T,
    pub after: T,
}

/// A request that names what does not exist.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum UnknownName {
    #[error("there is no {place}; there are {known:?}")]
    UnknownPlace {
        place: LinkOrPath,
        known: Vec<String>,
    },
    #[error("there is no profile {profile:?}; there are {known:?}")]
    UnknownProfile { profile: String, known: Vec<String> },
    #[error("link {link:?} has no class {class:?}; it has {known:?}")]
    UnknownClass {
        link: String,
        class: String,
        known: Vec<String>,
    },
    #[error("link {link:?} serves its classes in priority, so give a class: one of {known:?}")]
    NoClass { link: String, known: Vec<String> },
    #[error("link {link:?} is measured only in the other direction")]
    OtherDirection { link: String },
}

impl Decision {
    pub(super) fn new(reason: DecisionReason, flows: &RequestedFlows) -> Self {
        Self {
            reason,
            flows: flows.clone(),
            assessment: None,
            grant: None,
            retry_after: None,
        }
    }

    /// The decision as a sentence for the operator.
    pub fn message(&self) -> String {
        let flows = &self.flows;
        match (&self.reason, &self.assessment) {
            (DecisionReason::Fits | DecisionReason::NoHeadroom, Some(assessment)) => {
                let AdmissionAssessment {
                    link,
                    class,
                    overflow,
                    fit,
                    ..
                } = assessment;
                let [before, after, target] =
                    [overflow.before, overflow.after, assessment.target].map(Probability::describe);
                let no = if self.reason == DecisionReason::Fits {
                    ""
                } else {
                    "no "
                };
                let class = class.iter().map(|class| format!("class {class:?} of "));
                let direction = assessment.direction.map(|it| format!(" in direction {it}"));
                format!(
                    "{no}room for {flows}: overflow goes from {before} to {after} of the time, against a target \
                     of {target}; {}link {link:?} had room for {} of these{}",
                    class.collect::<String>(),
                    grouped(*fit),
                    direction.unwrap_or_default()
                )
            }
            (DecisionReason::FlowLimit, Some(AdmissionAssessment { link, fit, .. })) => format!(
                "no room for {flows}: the flow limit of link {link:?} leaves room for {}",
                grouped(*fit)
            ),
            (DecisionReason::Unavailable { link, cause }, _) => {
                format!("link {link:?}: {}", cause.message)
            }
            (DecisionReason::IdInUse, _) => {
                "this identifier holds other flows; release it first, or choose another".to_owned()
            }
            (DecisionReason::TooManyReservations, _) => format!(
                "the daemon holds its limit of {} reservations; release some, or ask for several flows at once \
                 with count",
                grouped(MAX_RESERVATIONS as u64)
            ),
            (DecisionReason::TooManyMatchShapes, _) => format!(
                "a link's matches may have {MAX_MATCH_SHAPES} different combinations of fields and prefix lengths; \
                 use one that others have, or leave the match out"
            ),
            _ => format!("already reserved for {flows}; its time to live starts again"),
        }
    }
}

impl AdmissionAssessment {
    pub(super) fn tighter(self, other: Self) -> Self {
        match (other.fit, other.headroom.after) < (self.fit, self.headroom.after) {
            true => other,
            false => self,
        }
    }

    /// Combines two hops of a path. Each must meet its own objective, and their probabilities add.
    pub(super) fn in_series(self, next: Self) -> Self {
        let sum = |of: fn(&Self) -> f64| (of(&self) + of(&next)).min(1.0);
        Self {
            overflow: BeforeAfter {
                before: sum(|hop| hop.overflow.before),
                after: sum(|hop| hop.overflow.after),
            },
            target: sum(|hop| hop.target),
            ..self.tighter(next)
        }
    }
}

impl DecisionReason {
    /// The decision and its reason, as JSON values and label values.
    pub fn keys(&self) -> (&'static str, &'static str) {
        match self {
            Self::Fits => ("admitted", "fits"),
            Self::AlreadyHeld => ("admitted", "already_held"),
            Self::NoHeadroom => ("refused", "no_headroom"),
            Self::FlowLimit => ("refused", "flow_limit"),
            Self::IdInUse => ("refused", "id_in_use"),
            Self::TooManyReservations => ("refused", "too_many_reservations"),
            Self::TooManyMatchShapes => ("refused", "too_many_match_shapes"),
            Self::Unavailable { cause, .. } => ("unavailable", cause.reason),
        }
    }
}

impl<T> BeforeAfter<T> {
    pub fn map<U>(&self, figure: impl Fn(&T) -> U) -> BeforeAfter<U> {
        BeforeAfter {
            before: figure(&self.before),
            after: figure(&self.after),
        }
    }
}
