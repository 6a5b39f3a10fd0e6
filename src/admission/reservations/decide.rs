//! Checks a request against every queue that its flows would pass.

use std::collections::BTreeSet;

use super::{MAX_MATCH_SHAPES, MAX_RESERVATIONS, Reservations, ReservedLinks};
use crate::{
    admission::{
        AdmissionAssessment, AdmissionRequest, Decision, DecisionReason, FlowDescription,
        LinkOrPath, RequestedFlows, Reservation, ReservationKey, ReservedHop, UnknownName,
        link::LinkReservations, queue::RequestedLoad,
    },
    units::{Rate, Span, Timestamp},
};

/// The expiries that are searched for a time to try again. It keeps a refusal quick.
const MAX_EXPIRIES_SEARCHED: usize = 1000;

/// A link with its name.
type NamedLink<'a> = (&'a String, &'a LinkReservations);

impl Reservations {
    pub fn decide(
        &self,
        key: &ReservationKey,
        request: &AdmissionRequest,
        now: Timestamp,
    ) -> Result<Decision, UnknownName> {
        let AdmissionRequest { flows, ttl } = request;
        let (place, expires) = (&key.place, now + *ttl);
        let held = self.get(key).map(|held| &*held.reservation);
        // A renewal succeeds even without a forecast, or after its profile was removed.
        if let Some(held) = held.filter(|held| held.flows == *flows) {
            let nothing_more = self.links.assess(place, flows, 0);
            return Ok(Decision {
                assessment: nothing_more.ok().and_then(|decision| decision.assessment),
                grant: Some(Reservation {
                    expires,
                    ..held.clone()
                }),
                ..Decision::new(DecisionReason::AlreadyHeld, flows)
            });
        }
        let mut decision = self.links.what_if(place, flows)?;
        let mut free_at = None;
        match (&decision.reason, &decision.assessment) {
            _ if held.is_some() => {
                decision.reason = DecisionReason::IdInUse;
                free_at = held.map(|held| held.expires);
            }
            (DecisionReason::Fits, _) if self.held.len() >= MAX_RESERVATIONS => {
                decision.reason = DecisionReason::TooManyReservations;
                free_at = self.expiries.first().map(|(expires, _)| *expires);
            }
            (DecisionReason::Fits, Some(AdmissionAssessment { headroom, .. })) => {
                let links = self.links.named(place)?;
                let mean = self.links.load(&links, flows, flows.count)?.mean;
                let cost = (headroom.before - headroom.after) * (flows.count as f64).recip();
                let hop = |(name, link): &NamedLink| ReservedHop {
                    name: (*name).clone(),
                    direction: (flows.direction).or_else(|| {
                        link.worse_direction(link.layout.class_index(flows.class.as_deref()))
                    }),
                };
                decision.grant = Some(Reservation {
                    flows: flows.clone(),
                    links: links.iter().map(hop).collect(),
                    mean,
                    cost: cost.max(mean),
                    admitted: now,
                    expires,
                });
            }
            (DecisionReason::NoHeadroom | DecisionReason::FlowLimit, Some(bottleneck)) => {
                free_at = self.room_by_expiry(bottleneck, flows.count);
            }
            _ => {}
        }
        decision.retry_after = free_at.map(|time| time.since(now).max(Span::from_secs(1)));
        Ok(decision)
    }

    /// When enough reservations in the bottleneck will have expired for `count` flows to fit, if
    /// none is renewed. `None` if expiries alone make no room.
    fn room_by_expiry(&self, bottleneck: &AdmissionAssessment, count: u64) -> Option<Timestamp> {
        let layout = &self.links.by_name.get(&bottleneck.link)?.layout;
        let queue = layout.names().position(|name| {
            name.direction == bottleneck.direction && name.class == bottleneck.class
        })?;
        let (mut headroom, mut fit) = (bottleneck.headroom.after, bottleneck.fit);
        for (expires, key) in self.expiries.iter().take(MAX_EXPIRIES_SEARCHED) {
            let held = &self.get(key)?.reservation;
            let class = layout.class_index(held.flows.class.as_deref());
            let mut hops = held.hops(Some(&bottleneck.link));
            if hops.any(|hop| layout.passed_by(class, hop.direction).any(|it| it == queue)) {
                headroom += held.cost * held.flows.count as f64;
                fit += held.flows.count;
                if headroom >= Rate::ZERO && (!bottleneck.by_flow_limit || fit >= count) {
                    return Some(*expires);
                }
            }
        }
        None
    }
}

impl ReservedLinks {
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
        let links = self.named(place)?;
        let (load, class) = (self.load(&links, flows, count)?, flows.class.as_deref());
        check_class(&links, class)?;
        let mut hops = Vec::new();
        for &(name, link) in &links {
            let link_name = name.clone();
            match link.assess(name, link.layout.class_index(class), flows.direction, load) {
                Ok(Some(hop)) => hops.push(hop),
                Ok(None) => return Err(UnknownName::OtherDirection { link: link_name }),
                Err(cause) => {
                    let (link, cause) = (link_name, cause.clone());
                    return Ok(Decision::new(
                        DecisionReason::Unavailable { link, cause },
                        flows,
                    ));
                }
            }
        }
        let whole = hops.into_iter().reduce(AdmissionAssessment::in_series);
        let reason = match &whole {
            Some(whole) if whole.fit < count && whole.by_flow_limit => DecisionReason::FlowLimit,
            _ if whole.as_ref().is_none_or(|it| it.fit < count) => DecisionReason::NoHeadroom,
            _ if links
                .iter()
                .any(|(_, link)| has_too_many_shapes(link, flows)) =>
            {
                DecisionReason::TooManyMatchShapes
            }
            _ => DecisionReason::Fits,
        };
        Ok(Decision {
            assessment: whole,
            ..Decision::new(reason, flows)
        })
    }

    fn named(&self, place: &LinkOrPath) -> Result<Vec<NamedLink<'_>>, UnknownName> {
        let links = self
            .at(place)?
            .iter()
            .filter_map(|name| self.by_name.get_key_value(name));
        Ok(links.map(|(name, link)| (name, &**link)).collect())
    }

    fn load<'a>(
        &self,
        links: &[NamedLink],
        flows: &'a RequestedFlows,
        count: u64,
    ) -> Result<RequestedLoad<'a>, UnknownName> {
        let mean = match &flows.kind {
            FlowDescription::Rate(rate) => *rate,
            FlowDescription::Profile(name) => {
                let profile =
                    (self.profiles.get(name)).ok_or_else(|| UnknownName::UnknownProfile {
                        profile: name.clone(),
                        known: self.profiles.keys().cloned().collect(),
                    })?;
                let measured = (links
                    .iter()
                    .filter(|_| self.admit_on_measured.contains(name)))
                .filter_map(|(_, link)| link.usage.profiles.get(name)?.trusted());
                measured.reduce(Rate::max).unwrap_or(profile.mean())
            }
        };
        Ok(RequestedLoad {
            flows: count,
            mean,
            profile: flows.profile(),
        })
    }
}

fn has_too_many_shapes(link: &LinkReservations, flows: &RequestedFlows) -> bool {
    let shapes = flows.matching.iter().flat_map(|rule| rule.shapes());
    let new: BTreeSet<_> = shapes.filter(|it| !link.shapes.contains_key(it)).collect();
    !new.is_empty() && link.shapes.len() + new.len() > MAX_MATCH_SHAPES
}

/// Every link with priorities must know the class, and if one is named, some link must.
fn check_class(links: &[NamedLink], class: Option<&str>) -> Result<(), UnknownName> {
    let has = |link: &LinkReservations| link.layout.class_index(class).is_some();
    let unknown = class.is_some() && !links.iter().any(|(_, link)| has(link));
    let lacking = |(_, link): &&NamedLink| unknown || link.layout.priority && !has(link);
    let Some((name, link)) = links.iter().find(lacking) else {
        return Ok(());
    };
    let (link, known) = ((*name).clone(), link.layout.classes.clone());
    Err(match class.map(str::to_owned) {
        Some(class) => UnknownName::UnknownClass { link, class, known },
        None => UnknownName::NoClass { link, known },
    })
}
