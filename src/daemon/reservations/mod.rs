//! Runs admission in the daemon: takes requests in turn, and stores each grant before it answers.

mod links;
pub mod record;
mod store;
#[cfg(test)]
mod tests;

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, Weak},
    time::SystemTime,
};

use tokio::task::block_in_place;
use tracing::{debug, error, info};

pub use self::store::StoreError;
use self::{links::FollowedLink, store::ReservationStore};
use super::{
    lock,
    shared::{DaemonState, RunningLinks},
};
use crate::{
    admission::{
        AdmissionRequest, Decision, HeldReservation, LinkOrPath, RequestedFlows, ReservationKey,
        Reservations, ReservedLinks, UnknownName,
    },
    export::metrics::DecisionCounts,
    monitor::LinkSnapshot,
    units::Timestamp,
};

/// A listing copies this many reservations each time that it has the lock: some microseconds' worth.
const LISTED_AT_ONCE: usize = 256;

/// Changes take turns at `store`, so racing requests cannot overbook. Nobody holds `state` for longer
/// than a decision takes: forecasts, reports and the disk are all dealt with outside it.
#[derive(Debug)]
pub struct AdmissionController {
    shared: Arc<DaemonState>,
    state: Mutex<ControllerState>,
    /// By name. It is locked before `state`, and a decision waits for it only if it has no forecast.
    links: Mutex<BTreeMap<String, FollowedLink>>,
    /// `None` without a state directory.
    store: tokio::sync::Mutex<Option<ReservationStore>>,
}

#[derive(Debug, Default)]
struct ControllerState {
    reservations: Reservations,
    /// The configuration that `reservations` has.
    configured: Weak<RunningLinks>,
    /// By link, its place in that configuration and the snapshot that its forecasts come from.
    installed: BTreeMap<String, (usize, Arc<LinkSnapshot>)>,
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
}

impl AdmissionController {
    /// Loads the reservations in the state directory, if there is one.
    pub fn open(shared: Arc<DaemonState>) -> Result<Self, StoreError> {
        let (mut state, mut store) = (ControllerState::default(), None);
        if let Some(folder) = &shared.running().config.state_dir {
            let (opened, stored) = ReservationStore::open(folder)?;
            for (key, reservation) in stored {
                state.reservations.hold(key, reservation);
            }
            store = Some(opened);
        }
        let controller = Self {
            shared,
            state: Mutex::new(state),
            links: Mutex::default(),
            store: store.into(),
        };
        controller.configure(&mut lock(&controller.links), true);
        Ok(controller)
    }

    /// Decides. A grant is on disk and counted before this returns.
    pub async fn reserve(
        &self,
        key: ReservationKey,
        request: AdmissionRequest,
    ) -> Result<Decision, AdmissionError> {
        self.change(|store| {
            let state = self.ready_for(&key.place);
            let decision = state.reservations.decide(&key, &request, now())?;
            drop(state);
            let grant = decision.grant.as_ref();
            let written = store
                .zip(grant)
                .map_or(Ok(()), |(store, grant)| store.put(&key, grant));
            debug!("{:?} on {}: {}", key.id, key.place, decision.message());
            let mut state = self.state();
            if let Err(cause) = written {
                (state.decisions).count(&key.place, DecisionCounts::STORE_FAILED);
                return Err(cause.into());
            }
            state.decisions.count(&key.place, decision.reason.keys());
            if let Some(grant) = grant {
                state.reservations.hold(key, grant.clone());
                drop(state);
                self.tell_trackers(grant);
            }
            Ok(decision)
        })
        .await
    }

    /// It is no error to release what is not held, so that a release can be repeated.
    pub async fn release(&self, key: ReservationKey) -> Result<(), AdmissionError> {
        self.change(|store| {
            let state = self.ready_for(&key.place);
            let Some(held) = state.reservations.get(&key).cloned() else {
                return match state.reservations.held_elsewhere(&key)?.cloned() {
                    Some(place) => Err(AdmissionError::HeldElsewhere { id: key.id, place }),
                    None => Ok(()),
                };
            };
            drop(state);
            store.map_or(Ok(()), |store| store.delete(&key))?;
            self.state().reservations.release(&key);
            self.tell_trackers(&held.reservation);
            Ok(())
        })
        .await
    }

    pub fn what_if(
        &self,
        place: &LinkOrPath,
        flows: &RequestedFlows,
    ) -> Result<Decision, UnknownName> {
        let links = Arc::clone(self.ready_for(place).reservations.links());
        links.what_if(place, flows)
    }

    /// The sums of the reservations, and what each one sends, as of now.
    pub fn reserved_links(&self) -> Arc<ReservedLinks> {
        Arc::clone(self.state().reservations.links())
    }

    pub fn get(&self, key: &ReservationKey) -> Option<HeldReservation> {
        self.state().reservations.get(key).cloned()
    }

    /// Those that were made at `place` and then, for a link, those of the paths through it.
    pub fn list(&self, place: &LinkOrPath) -> Result<Vec<HeldReservation>, UnknownName> {
        self.ready_for(place).reservations.links().at(place)?;
        let mut all: Vec<HeldReservation> = Vec::new();
        loop {
            let (count, last) = (all.len(), all.last().map(|held| Arc::clone(&held.key)));
            all.reserve(LISTED_AT_ONCE);
            let state = self.state();
            all.extend(
                state
                    .reservations
                    .after(last.as_deref())
                    .take(LISTED_AT_ONCE)
                    .cloned(),
            );
            drop(state);
            if all.len() == count {
                break;
            }
            // The lock is not fair, so whoever waits for it is given the chance to take it.
            std::thread::yield_now();
        }
        all.retain(|held| match place {
            LinkOrPath::Link(name) => held.reservation.is_on(name),
            LinkOrPath::Path(_) => held.key.place == *place,
        });
        all.sort_by(|a, b| a.key.place.cmp(&b.key.place));
        Ok(all)
    }

    /// Once begun, `work` runs to its end even if the caller hangs up. It runs on the caller's thread,
    /// since waking another takes longer than a decision.
    async fn change<T>(
        &self,
        work: impl FnOnce(Option<&mut ReservationStore>) -> Result<T, AdmissionError>,
    ) -> Result<T, AdmissionError> {
        let mut turn = self.store.lock().await;
        let expired = self.state().take_expired();
        let Some(store) = turn.as_mut() else {
            return work(None);
        };
        // The thread's other connections must not wait for the disk.
        block_in_place(|| {
            store.forget(expired);
            let failed_before = store.has_failed();
            let outcome = work(Some(store));
            match (&outcome, failed_before) {
                (Err(AdmissionError::Store(cause)), false) => error!("{cause}"),
                (_, true) if !store.has_failed() => info!("reservations can be saved again"),
                _ => {}
            }
            outcome
        })
    }

    /// The state, without the reservations whose time is up.
    fn state(&self) -> MutexGuard<'_, ControllerState> {
        let mut state = lock(&self.state);
        let expired = state.reservations.expire(now());
        state.expired.extend(expired);
        state
    }
}

impl ControllerState {
    /// Without those that have been reserved anew.
    fn take_expired(&mut self) -> Vec<ReservationKey> {
        let expired = std::mem::take(&mut self.expired).into_iter();
        expired
            .filter(|key| self.reservations.get(key).is_none())
            .collect()
    }
}

/// A time to live runs on the wall clock, which alone goes on across a restart.
fn now() -> Timestamp {
    SystemTime::now().into()
}
