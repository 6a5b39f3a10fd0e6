//! Keeps admission up with the links' snapshots and configuration, and serves the readers.

use std::{
    collections::BTreeMap,
    sync::{Arc, MutexGuard},
    time::Duration,
};

use tokio::task::block_in_place;

use super::{AdmissionController, ControllerState};
use crate::{
    admission::{
        AdmissionSettings, LinkOrPath, LinkTracker, PathSummary, Reservation, ReservedLinks,
    },
    config::{PacketOrigin, ReplaySpeed},
    daemon::{link::LinkHandle, lock},
    export::{
        Report,
        metrics::{self, MetricFamilies},
    },
    monitor::LinkSnapshot,
};

/// How often the matches are read and a new forecast is looked for.
const POLL_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub struct FollowedLink {
    /// Its place in the configuration.
    index: usize,
    handle: Arc<LinkHandle>,
    /// A file that is read as fast as it can be has none of the traffic of those who ask meanwhile.
    is_at_full_speed: bool,
    tracker: LinkTracker,
}

impl AdmissionController {
    /// Follows the links until the daemon stops.
    pub async fn watch(self: Arc<Self>) {
        loop {
            let controller = Arc::clone(&self);
            _ = tokio::task::spawn_blocking(move || controller.refresh_all(|_, _| ())).await;
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    /// The latest of each link, with its headroom less what is reserved.
    pub fn snapshots(&self) -> Vec<LinkSnapshot> {
        self.refresh_all(|snapshot, links| {
            snapshot.with_reservations(links.summaries(&snapshot.settings().name))
        })
    }

    pub fn path_summaries(&self) -> Vec<PathSummary> {
        self.refresh_all(|_, _| ());
        self.reserved_links().path_summaries()
    }

    /// Those of the links and of admission.
    pub fn metrics(&self) -> MetricFamilies {
        let links: Vec<_> = self.snapshots().iter().map(Report::of).collect();
        let paths = self.reserved_links().path_summaries();
        let decisions = self.state().decisions.clone();
        let mut families = metrics::families(&links);
        metrics::admission(&mut families, &links, &paths, &decisions);
        families
    }

    /// The state for a decision at `place`. It goes by the last forecast while the next is being
    /// tabulated, but waits if a link has gained or lost its forecast, or has been reconfigured.
    /// A thread that serves HTTP hands its other connections on before it waits.
    pub(super) fn ready_for(&self, place: &LinkOrPath) -> MutexGuard<'_, ControllerState> {
        loop {
            let (running, state) = (self.shared.running(), self.state());
            if !state.configured.ptr_eq(&Arc::downgrade(&running)) {
                drop(state);
                block_in_place(|| self.configure(&mut lock(&self.links), false));
                continue;
            }
            let is_current = |name: &String| {
                let installed = state.installed.get(name);
                installed
                    .is_some_and(|(index, then)| running.links[*index].snapshot().admits_as(then))
            };
            let names = state.reservations.links().at(place).unwrap_or_default();
            let Some(stale) = names.iter().find(|name| !is_current(name)).cloned() else {
                return state;
            };
            drop(state);
            block_in_place(|| self.refresh(&stale));
        }
    }

    /// Has the meters count a new match from the flow's first packet on. If a tracker is busy, the
    /// next poll does it.
    pub(super) fn tell_trackers(&self, reservation: &Reservation) {
        let Ok(mut links) = self.links.try_lock() else {
            return;
        };
        for hop in &reservation.links {
            if let Some(FollowedLink { tracker, .. }) = links.get_mut(&hop.name) {
                let changes = self.state().reservations.take_changes(tracker);
                tracker.apply(changes);
            }
        }
    }

    /// Takes over the daemon's configuration, if it is new. A link that goes on keeps its tracker.
    pub(super) fn configure(&self, links: &mut BTreeMap<String, FollowedLink>, is_start: bool) {
        let running = self.shared.running();
        if lock(&self.state)
            .configured
            .ptr_eq(&Arc::downgrade(&running))
        {
            return;
        }
        let mut before = std::mem::take(links);
        for (index, (config, handle)) in running.config.links.iter().zip(&running.links).enumerate()
        {
            let name = &config.settings.name;
            let is_at_full_speed = config.speed == ReplaySpeed::Max && config.origin.is_on_disk();
            let goes_on = |link: &FollowedLink| {
                Arc::ptr_eq(&link.handle.matches, &handle.matches)
                    && link.is_at_full_speed == is_at_full_speed
            };
            let new = || {
                let registry = (!is_at_full_speed).then(|| Arc::clone(&handle.matches));
                let is_live = matches!(config.origin, PacketOrigin::Interface(_));
                LinkTracker::new(name, registry, is_start && is_live)
            };
            let link = FollowedLink {
                index,
                handle: Arc::clone(handle),
                is_at_full_speed,
                tracker: (before.remove(name).filter(goes_on)).map_or_else(new, |it| it.tracker),
            };
            links.insert(name.clone(), link);
        }
        let admission = &running.config.admission;
        let settings = AdmissionSettings {
            profiles: admission.profiles.clone(),
            admit_on_measured: admission.admit_on_measured.clone(),
            paths: admission.paths.clone(),
            links: links.keys().cloned().collect(),
        };
        let mut state = self.state();
        state.reservations.configure(settings);
        state.configured = Arc::downgrade(&running);
        state.installed.clear();
    }

    /// Refreshes every link, in the order of the configuration, and `read`s each result.
    fn refresh_all<T>(&self, read: impl Fn(&LinkSnapshot, &ReservedLinks) -> T) -> Vec<T> {
        let running = self.shared.running();
        let refreshed =
            (running.config.links.iter()).filter_map(|it| self.refresh(&it.settings.name));
        refreshed
            .map(|(snapshot, links)| read(&snapshot, &links))
            .collect()
    }

    /// Brings one link up to its latest snapshot. Returns that and the reservations that go with it.
    fn refresh(&self, name: &str) -> Option<(Arc<LinkSnapshot>, Arc<ReservedLinks>)> {
        let mut links = lock(&self.links);
        self.configure(&mut links, false);
        let link = links.get_mut(name)?;
        let snapshot = link.handle.snapshot();
        let mut state = self.state();
        let changes = state.reservations.take_changes(&link.tracker);
        let profiles = Arc::clone(state.reservations.links().profiles());
        drop(state);

        link.tracker.apply(changes);
        let mut update = link.tracker.update(snapshot.measurement(), &profiles);

        let mut state = self.state();
        state.reservations.install(name, &mut update);
        let replaced =
            (state.installed).insert(name.to_owned(), (link.index, Arc::clone(&snapshot)));
        let reserved = Arc::clone(state.reservations.links());
        // A history takes long to free, so that happens after the lock is given up.
        drop((state, replaced, update));
        Some((snapshot, reserved))
    }
}
