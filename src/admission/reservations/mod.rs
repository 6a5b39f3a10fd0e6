//! Every reservation, and the links that they are on.

mod decide;
mod links;

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    ops::Bound,
    sync::Arc,
};

pub use self::links::ReservedLinks;
use super::{
    EndCause, LinkOrPath, LinkTracker, LinkUpdate, Profiles, QueueLayout, Reservation,
    ReservationKey, UnknownName, link::LinkReservations, tracking::ReservationChange,
};
use crate::units::{Rate, Timestamp};

/// Over all links. It bounds the memory that callers can take up.
pub const MAX_RESERVATIONS: usize = 100_000;
/// Matches of different shapes on one link. Each shape costs one lookup for every packet.
pub const MAX_MATCH_SHAPES: usize = 64;

/// [`decide`](Self::decide) changes nothing, and [`hold`](Self::hold) records its grant. The caller
/// must allow no other grant between the two, or the link could be overbooked.
///
/// The forecasts come from a [`LinkTracker`] for each link, which is given
/// [`take_changes`](Self::take_changes) and whose result goes to [`install`](Self::install).
#[derive(Debug, Default)]
pub struct Reservations {
    /// Copied on write, so that a reader keeps a consistent view without holding anyone up.
    links: Arc<ReservedLinks>,
    held: BTreeMap<Arc<ReservationKey>, HeldReservation>,
    expiries: BTreeSet<(Timestamp, Arc<ReservationKey>)>,
    /// By link, what its tracker has yet to be told.
    changes: BTreeMap<String, Vec<ReservationChange>>,
    last_serial: u64,
}

/// A reservation with its serial number, which no other has had since the daemon started.
#[derive(Clone, Debug)]
pub struct HeldReservation {
    pub serial: u64,
    pub key: Arc<ReservationKey>,
    pub reservation: Arc<Reservation>,
}

/// What can be reserved, and where.
#[derive(Clone, Debug, Default)]
pub struct AdmissionSettings {
    pub profiles: Profiles,
    /// The profiles whose flows are admitted at the mean rate that matched flows were measured at.
    pub admit_on_measured: BTreeSet<String>,
    pub paths: Vec<PathSettings>,
    pub links: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PathSettings {
    pub name: String,
    /// At least one, and none twice.
    pub links: Vec<String>,
}

impl Reservations {
    /// Every reservation stays, even on a link that is gone, so that undoing a mistake in the
    /// configuration restores it. No link has a forecast until its next [`install`](Self::install).
    pub fn configure(&mut self, settings: AdmissionSettings) {
        let layout = |name: &String| {
            let link = self.links.by_name.get(name);
            link.map_or_else(QueueLayout::default, |link| link.layout.clone())
        };
        let empty = |name: &String| (name.clone(), Arc::new(LinkReservations::new(layout(name))));
        let mut links = ReservedLinks {
            by_name: settings.links.iter().map(empty).collect(),
            profiles: Arc::new(settings.profiles),
            admit_on_measured: Arc::new(settings.admit_on_measured),
            paths: settings.paths.into(),
        };
        (self.held.values()).for_each(|held| links.book(&held.reservation, None));
        self.changes
            .retain(|name, _| links.by_name.contains_key(name));
        self.links = Arc::new(links);
    }

    pub fn links(&self) -> &Arc<ReservedLinks> {
        &self.links
    }

    /// What has changed on the tracker's link since the last call; for a new tracker, all that is held.
    pub fn take_changes(&mut self, tracker: &LinkTracker) -> Vec<ReservationChange> {
        let changes = self.changes.entry(tracker.link().to_owned()).or_default();
        let changes = mem::take(changes);
        if tracker.has_started {
            return changes;
        }
        let on_link = self
            .held
            .values()
            .filter(|it| it.reservation.is_on(tracker.link()));
        on_link.map(HeldReservation::change).collect()
    }

    /// Leaves what it replaces in `update`, since forecasts take long to free under a lock.
    pub fn install(&mut self, name: &str, update: &mut LinkUpdate) {
        let links = Arc::make_mut(&mut self.links);
        if let Some(link) = links.link_mut(name).filter(|it| it.layout != update.layout) {
            *link = LinkReservations::new(update.layout.clone());
            (self.held.values()).for_each(|held| links.book(&held.reservation, Some(name)));
        }
        let Some(link) = links.link_mut(name) else {
            return;
        };
        mem::swap(&mut link.flow_room, &mut update.flow_room);
        mem::swap(&mut link.usage, &mut update.usage);
        let is_behind = self.changes.get(name).is_some_and(|it| !it.is_empty());
        for (queue, state) in link.queues.iter_mut().zip(&mut update.queues) {
            // The tracker has not yet heard of what expired while it worked.
            if is_behind {
                state.expired = state.expired.max(queue.state.expired);
            }
            mem::swap(&mut queue.state, state);
        }
    }

    /// One round with a tracker, where no other thread uses the reservations.
    #[cfg(any(test, feature = "unstable"))]
    pub fn refresh(&mut self, tracker: &mut LinkTracker, measurement: super::LinkMeasurement) {
        tracker.apply(self.take_changes(tracker));
        let mut update = tracker.update(measurement, &self.links.profiles);
        self.install(tracker.link(), &mut update);
    }

    /// Records a grant or a stored reservation. If the key is already held, only the expiry changes.
    pub fn hold(&mut self, key: ReservationKey, reservation: Reservation) {
        let serial = match self.held.get(&key) {
            Some(held) => {
                (self.expiries).remove(&(held.reservation.expires, Arc::clone(&held.key)));
                held.serial
            }
            None => {
                Arc::make_mut(&mut self.links).book(&reservation, None);
                self.last_serial += 1;
                self.last_serial
            }
        };
        let held = HeldReservation {
            serial,
            key: Arc::new(key),
            reservation: Arc::new(reservation),
        };
        self.tell_trackers(&held.reservation, held.change());
        (self.expiries).insert((held.reservation.expires, Arc::clone(&held.key)));
        self.held.insert(Arc::clone(&held.key), held);
    }

    pub fn release(&mut self, key: &ReservationKey) {
        self.remove(key, EndCause::Released);
    }

    /// Ends the reservations whose time is up, and returns their keys.
    pub fn expire(&mut self, now: Timestamp) -> Vec<ReservationKey> {
        let due = (self.expiries.iter()).take_while(|(expires, _)| *expires <= now);
        let keys: Vec<_> = due.map(|(_, key)| ReservationKey::clone(key)).collect();
        (keys.iter()).for_each(|key| self.remove(key, EndCause::Expired));
        keys
    }

    pub fn get(&self, key: &ReservationKey) -> Option<&HeldReservation> {
        self.held.get(key)
    }

    /// All reservations in the order of their keys, from the one that follows `last`.
    pub fn after(&self, last: Option<&ReservationKey>) -> impl Iterator<Item = &HeldReservation> {
        let bounds = (
            last.map_or(Bound::Unbounded, Bound::Excluded),
            Bound::Unbounded,
        );
        self.held
            .range::<ReservationKey, _>(bounds)
            .map(|(_, held)| held)
    }

    /// Where else the identifier of `key` holds room on one of the links at its place: on a path
    /// through a link, or on a link of a path.
    pub fn held_elsewhere(&self, key: &ReservationKey) -> Result<Option<&LinkOrPath>, UnknownName> {
        let links = self.links.at(&key.place)?;
        let first = ReservationKey {
            id: key.id.clone(),
            place: LinkOrPath::Link(String::new()),
        };
        let mut same_id = self
            .after(Some(&first))
            .take_while(|it| it.key.id == key.id);
        let found = same_id.find(|other| {
            other.key.place.parts().0 != key.place.parts().0
                && links.iter().any(|link| other.reservation.is_on(link))
        });
        Ok(found.map(|other| &other.key.place))
    }

    fn remove(&mut self, key: &ReservationKey, cause: EndCause) {
        let Some(held) = self.held.remove(key) else {
            return;
        };
        let HeldReservation {
            serial,
            reservation,
            ..
        } = &held;
        let links = Arc::make_mut(&mut self.links);
        links.for_each_queue(reservation, None, |queue, load, in_both, usage| {
            queue.remove(load, in_both);
            let excess = usage.of_serial(*serial).map_or(Rate::ZERO, |it| it.excess);
            queue.state.excess = (queue.state.excess - excess).max(Rate::ZERO);
            if cause == EndCause::Expired {
                queue.state.expired += load.rate() + excess;
            }
        });
        links.count_shapes(reservation, None, -1);
        self.tell_trackers(reservation, ReservationChange::Ended(*serial, cause));
        self.expiries.remove(&(reservation.expires, held.key));
    }

    fn tell_trackers(&mut self, reservation: &Reservation, change: ReservationChange) {
        for link in &reservation.links {
            if let Some(changes) = self.changes.get_mut(&link.name) {
                changes.push(change.clone());
            }
        }
    }
}

impl HeldReservation {
    fn change(&self) -> ReservationChange {
        let (key, reservation) = (Arc::clone(&self.key), Arc::clone(&self.reservation));
        ReservationChange::Held(self.serial, key, reservation)
    }
}
