//! Runs admission in the daemon: feeds it the links' snapshots and the clock, and stores its grants.

pub mod record;
mod store;
#[cfg(test)]
mod tests;

use std::{
    sync::{Arc, Mutex, MutexGuard, Weak},
    time::{Duration, SystemTime},
};

use tracing::{debug, error, info};

use self::store::ReservationStore;
pub use self::store::StoreError;
use super::{
    lock,
    shared::{DaemonState, RunningLinks},
};
use crate::{
    admission::{
        AdmissionRequest, AdmissionSettings, Decision, LinkOrPath, ReservationKey, Reservations,
        UnknownName,
    },
    config::{LinkConfig, PacketOrigin, ReplaySpeed},
    export::{
        Report,
        metrics::{self, DecisionCounts, MetricFamilies},
    },
    monitor::LinkSnapshot,
    units::{Span, Timestamp},
};

/// How often the links are looked at when nobody asks. It dates each step to within this.
const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// Changes take turns at the store, and hold the reservations only for moments before and after their
/// write. So racing requests cannot overbook, and a slow disk holds up nobody who only reads.
#[derive(Debug)]
pub struct AdmissionController {
    shared: Arc<DaemonState>,
    state: Mutex<ControllerState>,
    /// `None` without a state directory.
    store: Arc<tokio::sync::Mutex<Option<ReservationStore>>>,
}

#[derive(Debug, Default)]
struct ControllerState {
    reservations: Reservations,
    /// The one that the reservations were last configured by.
    roster: Weak<RunningLinks>,
    /// The snapshots that the reservations last read.
    snapshots: Vec<Arc<LinkSnapshot>>,
    /// Expired since the store was last told.
    expired: Vec<ReservationKey>,
    decisions: DecisionCounts,
}

#[derive(Debug, thiserror::Error)]
pub enum AdmissionError {
    #[error(transparent)]
    Invalid(#[from] UnknownName),
    #[error("{id:?} was reserved on {place}, and nothing was released; release it there")]
    HeldElsewhere { id: String, place: LinkOrPath },
    #[error("nothing was changed: {0}")]
    Store(#[from] StoreError),
    #[error("the daemon is stopping")]
    Stopping,
}

impl AdmissionController {
    /// Takes up the reservations in the state directory, if there is one.
    pub fn open(shared: Arc<DaemonState>) -> Result<Self, StoreError> {
        let (mut state, mut store) = (ControllerState::default(), None);
        let roster = shared.running();
        if let Some(folder) = &roster.config.state_dir {
            let (opened, reservations) = ReservationStore::open(folder)?;
            let now = now();
            for (key, reservation) in reservations {
                state.reservations.hold(key, reservation, now);
            }
            state.follow(&roster, now);
            for link in &roster.config.links {
                if let PacketOrigin::Interface(_) = link.origin {
                    state.reservations.assume_sending(&link.settings.name);
                }
            }
            store = Some(opened);
        }
        Ok(Self {
            shared,
            state: Mutex::new(state),
            store: Arc::new(store.into()),
        })
    }

    /// Follows the links for good.
    pub async fn watch(self: Arc<Self>) {
        loop {
            drop(self.current());
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    /// Decides, and has a grant on disk and in the reservations before it returns.
    pub async fn reserve(
        self: Arc<Self>,
        key: ReservationKey,
        request: AdmissionRequest,
    ) -> Result<Decision, AdmissionError> {
        self.change(move |controller, store| {
            let decision = controller
                .current()
                .reservations
                .decide(&key, &request, now())?;
            let grant = decision.grant.as_ref();
            let written = match (store, grant) {
                (Some(store), Some(grant)) => store.put(&key, grant),
                _ => Ok(()),
            };
            let mut state = controller.current();
            if let Err(cause) = written {
                state
                    .decisions
                    .count(&key.place, DecisionCounts::STORE_FAILED);
                return Err(cause.into());
            }
            debug!("{:?} on {}: {}", key.id, key.place, decision.message());
            state.decisions.count(&key.place, decision.reason.keys());
            if let Some(grant) = grant {
                state.reservations.hold(key, grant.clone(), now());
            }
            Ok(decision)
        })
        .await
    }

    /// To release what is not held is no fault, so that a release can be repeated.
    pub async fn release(self: Arc<Self>, key: ReservationKey) -> Result<(), AdmissionError> {
        self.change(move |controller, store| {
            let state = controller.current();
            if state.reservations.get(&key).is_none() {
                return match state.reservations.held_elsewhere(&key)?.cloned() {
                    Some(place) => Err(AdmissionError::HeldElsewhere { id: key.id, place }),
                    None => Ok(()),
                };
            }
            drop(state);
            store.map_or(Ok(()), |store| store.delete(&key))?;
            controller.current().reservations.release(&key, now());
            Ok(())
        })
        .await
    }

    pub fn read<T>(&self, question: impl FnOnce(&Reservations) -> T) -> T {
        question(&self.current().reservations)
    }

    /// The latest of each link, with its headroom less what is reserved.
    pub fn snapshots(&self) -> Vec<LinkSnapshot> {
        self.current().net_snapshots()
    }

    /// Those of the links and of admission, as of one moment.
    pub fn metrics(&self) -> MetricFamilies {
        let state = self.current();
        let links = state.net_snapshots();
        let (paths, decisions) = (state.reservations.path_summaries(), state.decisions.clone());
        drop(state);
        let links: Vec<_> = links.iter().map(Report::of).collect();
        let mut families = metrics::families(&links);
        metrics::admission(&mut families, &links, &paths, &decisions);
        families
    }

    /// Once begun, `work` runs to its end even if the caller hangs up.
    async fn change<T: Send + 'static>(
        self: Arc<Self>,
        work: impl FnOnce(&Self, Option<&mut ReservationStore>) -> Result<T, AdmissionError>
        + Send
        + 'static,
    ) -> Result<T, AdmissionError> {
        let mut turn = Arc::clone(&self.store).lock_owned().await;
        let work = move || {
            let Some(store) = turn.as_mut() else {
                self.current().expired.clear();
                return work(&self, None);
            };
            store.forget(self.current().take_expired());
            let failed_before = store.has_failed();
            let outcome = work(&self, Some(store));
            match (&outcome, failed_before) {
                (Err(AdmissionError::Store(cause)), false) => error!("{cause}"),
                (_, true) if !store.has_failed() => info!("reservations can be saved again"),
                _ => {}
            }
            outcome
        };
        (tokio::task::spawn_blocking(work).await).unwrap_or(Err(AdmissionError::Stopping))
    }

    /// The state, brought up to this moment.
    fn current(&self) -> MutexGuard<'_, ControllerState> {
        let mut state = lock(&self.state);
        state.follow(&self.shared.running(), now());
        state
    }
}

impl ControllerState {
    fn follow(&mut self, roster: &Arc<RunningLinks>, now: Timestamp) {
        let config = &roster.config;
        let latest: Vec<_> = roster.links.iter().map(|link| link.snapshot()).collect();
        // A reload reaches the snapshots and the roster at different moments. The queues are laid
        // out as the snapshots are, whose measurements they take.
        let rearranged = (self.snapshots.iter().zip(&latest)).any(|(read, latest)| {
            !Arc::ptr_eq(read, latest) && read.settings().layout() != latest.settings().layout()
        });
        if rearranged || !self.roster.ptr_eq(&Arc::downgrade(roster)) {
            self.roster = Arc::downgrade(roster);
            let layout = |snapshot: &Arc<LinkSnapshot>| {
                let settings = snapshot.settings();
                (settings.name.clone(), settings.layout())
            };
            let settings = AdmissionSettings {
                profiles: config.admission.profiles.clone(),
                paths: config.admission.paths.clone(),
                links: latest.iter().map(layout).collect(),
            };
            self.reservations.configure(settings, now);
            self.snapshots.clear();
        }
        self.expired.extend(self.reservations.expire(now));
        for (index, (snapshot, link)) in latest.iter().zip(&config.links).enumerate() {
            if (self.snapshots.get(index)).is_some_and(|read| Arc::ptr_eq(read, snapshot)) {
                continue;
            }
            let full_speed = is_read_at_full_speed(link);
            let measurements = snapshot.measurements().map(|mut measurement| {
                if full_speed {
                    measurement.measured = Span::ZERO;
                }
                measurement
            });
            self.reservations
                .observe(&link.settings.name, measurements, now);
        }
        self.snapshots = latest;
    }

    fn net_snapshots(&self) -> Vec<LinkSnapshot> {
        let net = |snapshot: &Arc<LinkSnapshot>| {
            snapshot.with_reservations(self.reservations.summaries(&snapshot.settings().name))
        };
        self.snapshots.iter().map(net).collect()
    }

    /// Without those that have been reserved anew.
    fn take_expired(&mut self) -> Vec<ReservationKey> {
        let expired = std::mem::take(&mut self.expired).into_iter();
        expired
            .filter(|key| self.reservations.get(key).is_none())
            .collect()
    }
}

/// Files that are read as fast as they can be cannot hold the traffic of anyone who asks meanwhile.
fn is_read_at_full_speed(link: &LinkConfig) -> bool {
    link.speed == ReplaySpeed::Max && link.origin.is_on_disk()
}

/// A time to live runs on the wall clock, which alone goes on across a restart.
fn now() -> Timestamp {
    SystemTime::now().into()
}
