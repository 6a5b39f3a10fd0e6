//! Every reservation, and the links that they are on.

mod decide;

use std::collections::{BTreeMap, BTreeSet};

use super::{
    LinkOrPath, PathSummary, Profiles, QueueLayout, QueueMeasurement, Reservation, ReservationKey,
    ReservationSummary, UnknownName,
    link::LinkReservations,
    overlap::EndCause,
    queue::{QueueReservations, RequestedLoad},
};
use crate::{theory::path::end_to_end, units::Timestamp};

/// Over all links; it bounds the memory that callers can take up.
pub const MAX_RESERVATIONS: usize = 100_000;

/// [`decide`](Self::decide) changes nothing, and [`hold`](Self::hold) records its grant. The caller
/// must allow no other grant between the two, or the link could be overbooked.
#[derive(Debug, Default)]
pub struct Reservations {
    profiles: Profiles,
    paths: Vec<PathSettings>,
    links: BTreeMap<String, LinkReservations>,
    reservations: BTreeMap<ReservationKey, Reservation>,
    expiries: BTreeSet<(Timestamp, ReservationKey)>,
}

/// What can be reserved, and where.
#[derive(Clone, Debug, Default)]
pub struct AdmissionSettings {
    pub profiles: Profiles,
    pub paths: Vec<PathSettings>,
    pub links: Vec<(String, QueueLayout)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PathSettings {
    pub name: String,
    /// At least one, and none twice.
    pub links: Vec<String>,
}

impl Reservations {
    /// Every reservation stays, even on a link that is gone, so that undoing a mistake in the
    /// configuration restores it.
    pub fn configure(&mut self, settings: AdmissionSettings, now: Timestamp) {
        (self.profiles, self.paths) = (settings.profiles, settings.paths);
        let mut before = std::mem::take(&mut self.links);
        for (name, layout) in settings.links {
            let mut link = LinkReservations::new(layout, before.remove(&name), now);
            (link.queues.iter_mut()).for_each(|queue| queue.clear(&self.profiles, now));
            self.links.insert(name, link);
        }
        for reservation in self.reservations.values() {
            for_each_queue(
                &mut self.links,
                &self.profiles,
                reservation,
                |queue, load| queue.add(load, now),
            );
        }
    }

    /// After a restart: takes the link's reservations to be sending, as far as the first step has
    /// traffic for them. Their flows began before the measurement, so no rise will show them.
    pub fn assume_sending(&mut self, link: &str) {
        if let Some(link) = self.links.get_mut(link) {
            link.queues
                .iter_mut()
                .for_each(QueueReservations::assume_sending);
        }
    }

    /// Takes in a new measurement of each queue: the link's, then those of its classes.
    pub fn observe<'a>(
        &mut self,
        link: &str,
        measurements: impl IntoIterator<Item = QueueMeasurement<'a>>,
        now: Timestamp,
    ) {
        let queues = (self.links.get_mut(link).into_iter()).flat_map(|link| &mut link.queues);
        for (queue, measurement) in queues.zip(measurements) {
            queue.observe(measurement, &self.profiles, now);
        }
    }

    /// Records a grant or a stored reservation. If the key is already held, only the expiry changes.
    pub fn hold(&mut self, key: ReservationKey, reservation: Reservation, now: Timestamp) {
        match self.reservations.get(&key) {
            Some(held) => _ = self.expiries.remove(&(held.expires, key.clone())),
            None => for_each_queue(
                &mut self.links,
                &self.profiles,
                &reservation,
                |queue, load| {
                    queue.add(load, now);
                },
            ),
        }
        self.expiries.insert((reservation.expires, key.clone()));
        self.reservations.insert(key, reservation);
    }

    pub fn release(&mut self, key: &ReservationKey, now: Timestamp) {
        self.remove(key, EndCause::Released, now);
    }

    /// Ends the reservations whose time is up, and returns their keys.
    pub fn expire(&mut self, now: Timestamp) -> Vec<ReservationKey> {
        let due = (self.expiries.iter()).take_while(|(expires, _)| *expires <= now);
        let keys: Vec<_> = due.map(|(_, key)| key.clone()).collect();
        (keys.iter()).for_each(|key| self.remove(key, EndCause::Expired, now));
        keys
    }

    pub fn get(&self, key: &ReservationKey) -> Option<&Reservation> {
        self.reservations.get(key)
    }

    /// Where else the identifier of `key` holds room on one of the links at its place: on a path
    /// through a link, or on a link of a path.
    pub fn held_elsewhere(&self, key: &ReservationKey) -> Result<Option<&LinkOrPath>, UnknownName> {
        let links = self.links_of(&key.place)?;
        let first = ReservationKey {
            id: key.id.clone(),
            place: LinkOrPath::Link(String::new()),
        };
        let mut same_id =
            (self.reservations.range(first..)).take_while(|(other, _)| other.id == key.id);
        let found = same_id.find(|(other, held)| {
            other.place.parts().0 != key.place.parts().0
                && held.links.iter().any(|link| links.contains(link))
        });
        Ok(found.map(|(other, _)| &other.place))
    }

    /// Those that were made at `place` and, for a link, those of the paths through it.
    pub fn reservations<'a>(
        &'a self,
        place: &'a LinkOrPath,
    ) -> Result<impl Iterator<Item = (&'a ReservationKey, &'a Reservation)>, UnknownName> {
        self.links_of(place)?;
        Ok(
            (self.reservations.iter()).filter(move |(key, reservation)| match place {
                LinkOrPath::Link(name) => reservation.links.contains(name),
                LinkOrPath::Path(_) => key.place == *place,
            }),
        )
    }

    /// The link's, and then each class's; none for a link that is not known.
    pub fn summaries(&self, link: &str) -> Vec<ReservationSummary> {
        (self.links.get(link)).map_or_else(Vec::new, LinkReservations::summaries)
    }

    pub fn path_summaries(&self) -> Vec<PathSummary> {
        let summary = |path: &PathSettings| {
            let hops: Vec<_> = (path.links.iter())
                .filter_map(|name| Some((name, self.links.get(name)?.queues[0].overflow())))
                .collect();
            let known: Result<Vec<_>, _> = hops.iter().map(|(_, overflow)| *overflow).collect();
            Some(PathSummary {
                name: path.name.clone(),
                end_to_end: known
                    .map(|hops| end_to_end(&hops))
                    .map_err(Clone::clone)
                    .transpose()?,
                hops: (hops.iter())
                    .map(|&(name, overflow)| (name.clone(), overflow.ok()))
                    .collect(),
            })
        };
        self.paths.iter().filter_map(summary).collect()
    }

    /// The links at a place, in order.
    pub fn links_of<'a>(&'a self, place: &'a LinkOrPath) -> Result<&'a [String], UnknownName> {
        let unknown = |known: Vec<String>| UnknownName::UnknownPlace {
            place: place.clone(),
            known,
        };
        match place {
            LinkOrPath::Link(name) if self.links.contains_key(name) => {
                Ok(std::slice::from_ref(name))
            }
            LinkOrPath::Link(_) => Err(unknown(self.links.keys().cloned().collect())),
            LinkOrPath::Path(name) => (self.paths.iter().find(|path| path.name == *name))
                .map(|path| path.links.as_slice())
                .ok_or_else(|| unknown(self.paths.iter().map(|path| path.name.clone()).collect())),
        }
    }

    fn remove(&mut self, key: &ReservationKey, end: EndCause, now: Timestamp) {
        let Some((key, reservation)) = self.reservations.remove_entry(key) else {
            return;
        };
        self.expiries.remove(&(reservation.expires, key));
        for_each_queue(
            &mut self.links,
            &self.profiles,
            &reservation,
            |queue, load| {
                queue.remove(load, reservation.admitted, end, now);
            },
        );
    }
}

/// Calls `entry` for every queue in which the reservation counts.
fn for_each_queue(
    links: &mut BTreeMap<String, LinkReservations>,
    profiles: &Profiles,
    reservation: &Reservation,
    entry: impl Fn(&mut QueueReservations, RequestedLoad),
) {
    let load = reservation.load(profiles);
    for name in &reservation.links {
        let Some(link) = links.get_mut(name) else {
            continue;
        };
        for index in link.passed_by(reservation.flows.class.as_deref()) {
            entry(&mut link.queues[index], load);
        }
    }
}
