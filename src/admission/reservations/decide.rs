//! Checks a request against every queue that its flows would pass.

use super::{MAX_RESERVATIONS, Reservations};
use crate::{
    admission::{
        AdmissionAssessment, AdmissionRequest, BeforeAfter, Decision, DecisionReason,
        FlowDescription, LinkOrPath, RequestedFlows, Reservation, ReservationKey, UnknownName,
        link::LinkReservations, queue::RequestedLoad,
    },
    units::{Rate, Timestamp},
};

impl Reservations {
    pub fn decide(
        &self,
        key: &ReservationKey,
        request: &AdmissionRequest,
        now: Timestamp,
    ) -> Result<Decision, UnknownName> {
        let AdmissionRequest { flows, ttl } = request;
        let expires = now + *ttl;
        let held = self.reservations.get(key);
        // A renewal succeeds even without a forecast, or after its profile was removed.
        if let Some(held) = held.filter(|held| held.flows == *flows) {
            let nothing_more = self.assess(&key.place, flows, 0);
            return Ok(Decision {
                reason: DecisionReason::AlreadyHeld,
                flows: flows.clone(),
                assessment: nothing_more.ok().and_then(|decision| decision.assessment),
                grant: Some(Reservation {
                    expires,
                    ..held.clone()
                }),
            });
        }
        let mut decision = self.what_if(&key.place, flows)?;
        match (&decision.reason, &decision.assessment) {
            _ if held.is_some() => decision.reason = DecisionReason::IdInUse,
            (DecisionReason::Fits, _) if self.reservations.len() >= MAX_RESERVATIONS => {
                decision.reason = DecisionReason::TooManyReservations;
            }
            (DecisionReason::Fits, Some(AdmissionAssessment { headroom, .. })) => {
                let mean = self.load(flows, flows.count)?.mean;
                let cost =
                    (headroom.before - headroom.after).bytes_per_second() / flows.count as f64;
                decision.grant = Some(Reservation {
                    flows: flows.clone(),
                    links: self.links_of(&key.place)?.to_vec(),
                    mean,
                    cost: Rate::from_bytes_per_second(cost.max(mean.bytes_per_second())),
                    admitted: now,
                    expires,
                });
            }
            _ => {}
        }
        Ok(decision)
    }

    pub fn what_if(
        &self,
        place: &LinkOrPath,
        flows: &RequestedFlows,
    ) -> Result<Decision, UnknownName> {
        self.assess(place, flows, flows.count)
    }

    /// The decision on `count` more of these flows.
    fn assess(
        &self,
        place: &LinkOrPath,
        flows: &RequestedFlows,
        count: u64,
    ) -> Result<Decision, UnknownName> {
        let links: Vec<_> = (self.links_of(place)?.iter())
            .filter_map(|name| self.links.get_key_value(name))
            .collect();
        let (load, class) = (self.load(flows, count)?, flows.class.as_deref());
        check_class(&links, class)?;
        let hops = (links.iter()).map(|(name, link)| tightest_queue(name, link, class, load));
        let (reason, assessment) = match hops.collect::<Result<Vec<_>, _>>() {
            Ok(hops) => {
                let whole = hops.into_iter().flatten().reduce(in_series);
                let reason = match &whole {
                    Some(whole) if whole.fit >= count => DecisionReason::Fits,
                    Some(whole) if whole.by_flow_limit => DecisionReason::FlowLimit,
                    _ => DecisionReason::NoHeadroom,
                };
                (reason, whole)
            }
            Err(unavailable) => (unavailable, None),
        };
        Ok(Decision {
            reason,
            flows: flows.clone(),
            assessment,
            grant: None,
        })
    }

    fn load<'a>(
        &self,
        flows: &'a RequestedFlows,
        count: u64,
    ) -> Result<RequestedLoad<'a>, UnknownName> {
        let (mean, profile) = match &flows.kind {
            FlowDescription::Rate(rate) => (*rate, None),
            FlowDescription::Profile(name) => {
                let profile =
                    self.profiles
                        .get(name)
                        .ok_or_else(|| UnknownName::UnknownProfile {
                            profile: name.clone(),
                            known: self.profiles.keys().cloned().collect(),
                        })?;
                (profile.mean(), Some(name.as_str()))
            }
        };
        Ok(RequestedLoad {
            flows: count,
            mean,
            profile,
        })
    }
}

/// Every link with priorities must know the class, and if one is named, some link must.
fn check_class(
    links: &[(&String, &LinkReservations)],
    class: Option<&str>,
) -> Result<(), UnknownName> {
    let unknown = class.is_some() && !links.iter().any(|(_, link)| link.has(class));
    let lacking =
        |(_, link): &&(_, &LinkReservations)| unknown || link.layout.priority && !link.has(class);
    (links.iter().find(lacking)).map_or(Ok(()), |(name, link)| Err(link.no_such_class(name, class)))
}

fn tightest_queue(
    name: &str,
    link: &LinkReservations,
    class: Option<&str>,
    load: RequestedLoad,
) -> Result<Option<AdmissionAssessment>, DecisionReason> {
    let queue = |index: usize| {
        let assessment = link.queues[index].assess(load, name, link.class_at(index));
        assessment.map_err(|cause| DecisionReason::Unavailable {
            link: name.to_owned(),
            cause: cause.clone(),
        })
    };
    let queues: Vec<_> = link.passed_by(class).map(queue).collect::<Result<_, _>>()?;
    Ok(queues.into_iter().reduce(tighter))
}

fn tighter(first: AdmissionAssessment, second: AdmissionAssessment) -> AdmissionAssessment {
    match (second.fit, second.headroom.after) < (first.fit, first.headroom.after) {
        true => second,
        false => first,
    }
}

/// Combines two hops of a path. Each must meet its own objective, and their probabilities add.
fn in_series(first: AdmissionAssessment, second: AdmissionAssessment) -> AdmissionAssessment {
    let sum = |of: fn(&AdmissionAssessment) -> f64| (of(&first) + of(&second)).min(1.0);
    AdmissionAssessment {
        overflow: BeforeAfter {
            before: sum(|hop| hop.overflow.before),
            after: sum(|hop| hop.overflow.after),
        },
        target: sum(|hop| hop.target),
        ..tighter(first, second)
    }
}
