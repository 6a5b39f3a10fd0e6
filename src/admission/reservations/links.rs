//! The configured links with the sums of their reservations: all that a question about room needs.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{HeldReservation, PathSettings};
use crate::{
    admission::{
        LinkOrPath, LinkUsage, PathSummary, Profiles, Reservation, ReservationSummary, UnknownName,
        Usage,
        link::LinkReservations,
        queue::{QueueReservations, RequestedLoad},
    },
    theory::path::end_to_end,
};

#[derive(Clone, Debug, Default)]
pub struct ReservedLinks {
    pub(super) by_name: BTreeMap<String, Arc<LinkReservations>>,
    pub(super) profiles: Arc<Profiles>,
    pub(super) admit_on_measured: Arc<BTreeSet<String>>,
    pub(super) paths: Arc<[PathSettings]>,
}

impl ReservedLinks {
    pub fn profiles(&self) -> &Arc<Profiles> {
        &self.profiles
    }

    /// The names of the links at a place, in order.
    pub fn at<'a>(&'a self, place: &'a LinkOrPath) -> Result<&'a [String], UnknownName> {
        let unknown = |known: Vec<String>| UnknownName::UnknownPlace {
            place: place.clone(),
            known,
        };
        match place {
            LinkOrPath::Link(name) if self.by_name.contains_key(name) => {
                Ok(std::slice::from_ref(name))
            }
            LinkOrPath::Link(_) => Err(unknown(self.by_name.keys().cloned().collect())),
            LinkOrPath::Path(name) => (self.paths.iter().find(|path| path.name == *name))
                .map(|path| path.links.as_slice())
                .ok_or_else(|| unknown(self.paths.iter().map(|path| path.name.clone()).collect())),
        }
    }

    /// In the order of the link's layout; none for a link that is not known.
    pub fn summaries(&self, link: &str) -> Vec<ReservationSummary> {
        (self.by_name.get(link)).map_or_else(Vec::new, |link| link.summaries())
    }

    pub fn path_summaries(&self) -> Vec<PathSummary> {
        let summary = |path: &PathSettings| {
            let hops: Vec<_> = (path.links.iter())
                .filter_map(|name| Some((name, self.by_name.get(name)?.overflow())))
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

    /// What a reservation sends, on the link where that is most. `None` if it has no match.
    pub fn usage(&self, held: &HeldReservation) -> Option<Usage> {
        held.reservation.flows.matching.as_ref()?;
        let links = held.reservation.links.iter();
        let each =
            links.filter_map(|link| self.by_name.get(&link.name)?.usage.of_serial(held.serial));
        let most = each.max_by(|a, b| a.measured.total_cmp(b.measured));
        Some(most.unwrap_or(Usage::SILENT))
    }

    pub(super) fn link_mut(&mut self, name: &str) -> Option<&mut LinkReservations> {
        self.by_name.get_mut(name).map(Arc::make_mut)
    }

    /// Adds a reservation to all of its links, or `only` to one.
    pub(super) fn book(&mut self, reservation: &Reservation, only: Option<&str>) {
        self.for_each_queue(reservation, only, |queue, load, in_both, _| {
            queue.add(load, in_both)
        });
        self.count_shapes(reservation, only, 1);
    }

    /// Visits every queue in which a reservation counts, and says whether it does so in both directions.
    pub(super) fn for_each_queue(
        &mut self,
        reservation: &Reservation,
        only: Option<&str>,
        visit: impl Fn(&mut QueueReservations, RequestedLoad, bool, &LinkUsage),
    ) {
        let load = reservation.load(&self.profiles);
        for hop in reservation.hops(only) {
            let Some(link) = self.link_mut(&hop.name) else {
                continue;
            };
            let class = link.layout.class_index(reservation.flows.class.as_deref());
            for index in link.layout.passed_by(class, hop.direction) {
                visit(
                    &mut link.queues[index],
                    load,
                    hop.direction.is_none(),
                    &link.usage,
                );
            }
        }
    }

    pub(super) fn count_shapes(
        &mut self,
        reservation: &Reservation,
        only: Option<&str>,
        by: isize,
    ) {
        for shape in reservation
            .flows
            .matching
            .iter()
            .flat_map(|rule| rule.shapes())
        {
            for hop in reservation.hops(only) {
                if let Some(link) = self.link_mut(&hop.name) {
                    let count = link.shapes.entry(shape).or_default();
                    *count = count.saturating_add_signed(by);
                    link.shapes.retain(|_, count| *count > 0);
                }
            }
        }
    }
}
