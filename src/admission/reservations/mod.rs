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

/// A decision changes nothing; [`hold`](Self::hold) carries it out. Whoever takes requests must
/// let no other change come between the two.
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
    pub fn configure(&mut self, plan: AdmissionSettings, now: Timestamp) {
        (self.profiles, self.paths) = (plan.profiles, plan.paths);
        let mut before = std::mem::take(&mut self.links);
        for (name, layout) in plan.links {
            let mut link = LinkReservations::new(layout, before.remove(&name), now);
            (link.ledgers.iter_mut()).for_each(|ledger| ledger.clear(&self.profiles, now));
            self.links.insert(name, link);
        }
        for reservation in self.reservations.values() {
            post(
                &mut self.links,
                &self.profiles,
                reservation,
                |ledger, load| ledger.add(load, now),
            );
        }
    }

    /// Takes the reservations that a link has at a start to be sending, as far as its first step
    /// bears that out: their traffic began before the measurement, so no rise will show it.
    pub fn presume(&mut self, link: &str) {
        if let Some(link) = self.links.get_mut(link) {
            link.ledgers.iter_mut().for_each(QueueReservations::presume);
        }
    }

    /// Takes the link's reading, and then each class's in the order of its layout.
    pub fn observe<'a>(
        &mut self,
        link: &str,
        readings: impl IntoIterator<Item = QueueMeasurement<'a>>,
        now: Timestamp,
    ) {
        let ledgers = (self.links.get_mut(link).into_iter()).flat_map(|link| &mut link.ledgers);
        for (ledger, reading) in ledgers.zip(readings) {
            ledger.observe(reading, &self.profiles, now);
        }
    }

    /// Books a grant or a reservation from before a restart. Under a key that is held it is the
    /// same flows again, and only their expiry changes.
    pub fn hold(&mut self, key: ReservationKey, reservation: Reservation, now: Timestamp) {
        match self.reservations.get(&key) {
            Some(held) => _ = self.expiries.remove(&(held.expires, key.clone())),
            None => post(
                &mut self.links,
                &self.profiles,
                &reservation,
                |ledger, load| {
                    ledger.add(load, now);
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
    pub fn standings(&self, link: &str) -> Vec<ReservationSummary> {
        (self.links.get(link)).map_or_else(Vec::new, LinkReservations::standings)
    }

    pub fn path_standings(&self) -> Vec<PathSummary> {
        let standing = |path: &PathSettings| {
            let hops: Vec<_> = (path.links.iter())
                .filter_map(|name| Some((name, self.links.get(name)?.ledgers[0].overflow())))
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
        self.paths.iter().filter_map(standing).collect()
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
        post(
            &mut self.links,
            &self.profiles,
            &reservation,
            |ledger, load| {
                ledger.remove(load, reservation.admitted, end, now);
            },
        );
    }
}

/// Makes an entry in every ledger in which the reservation counts.
fn post(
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
            entry(&mut link.ledgers[index], load);
        }
    }
}
