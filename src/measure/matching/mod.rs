//! Counts the bytes of each [`FlowMatch`] on the packet path.
//!
//! Admission adds and removes matches in a [`MatchRegistry`], and reads their [`MatchedBytes`]. The
//! meter's [`MatchCounter`] has its own copy of the table, so a lookup takes no lock.

mod counters;
mod rule;
mod table;
#[cfg(test)]
mod tests;

use std::{
    collections::{HashMap, HashSet},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicI64, Ordering::Relaxed},
    },
};

pub use self::rule::{
    FlowMatch, MatchShape, PortRange, parse_network, parse_ports, parse_protocol,
};
use self::{
    counters::{CounterPool, PooledCounter},
    table::{MAX_BATCH, MatchTable},
};
use crate::{
    input::{Direction, IpHeader},
    units::Timestamp,
};

/// The value of the clock before the first packet or tick.
const NO_TIME: i64 = i64::MIN;

/// The matches of one link, shared between admission and the link's meter.
#[derive(Debug)]
pub struct MatchRegistry {
    matches: Mutex<RegisteredMatches>,
    has_changes: AtomicBool,
    /// The time that the meter has reached, in nanoseconds. In a replay it is the file's time.
    clock: AtomicI64,
}

#[derive(Debug, Default)]
struct RegisteredMatches {
    entries: HashMap<FlowMatch, RegisteredMatch>,
    /// Those that the meter's table has yet to gain or lose.
    changed: HashSet<FlowMatch>,
    pool: CounterPool,
}

#[derive(Debug)]
struct RegisteredMatch {
    bytes: Arc<MatchedBytes>,
    users: usize,
    in_table: bool,
}

/// The running totals of one match. Only the meter writes them.
#[derive(Debug)]
pub struct MatchedBytes {
    rule: FlowMatch,
    pooled: PooledCounter,
}

/// The meter's side of a [`MatchRegistry`].
#[derive(Debug)]
pub struct MatchCounter {
    registry: Arc<MatchRegistry>,
    table: MatchTable,
    waiting: Vec<WaitingPacket>,
}

#[derive(Debug)]
struct WaitingPacket {
    ip: IpHeader,
    direction: Option<Direction>,
    class: usize,
    bytes: u64,
}

impl Default for MatchRegistry {
    fn default() -> Self {
        Self {
            matches: Mutex::default(),
            has_changes: AtomicBool::new(false),
            clock: AtomicI64::new(NO_TIME),
        }
    }
}

impl MatchRegistry {
    /// Equal matches share their totals. Each call needs one of [`remove`](Self::remove).
    pub fn add(&self, rule: &FlowMatch) -> Arc<MatchedBytes> {
        let RegisteredMatches {
            entries,
            changed,
            pool,
        } = &mut *self.lock();
        changed.insert(rule.clone());
        self.has_changes.store(true, Relaxed);
        let new = || RegisteredMatch {
            bytes: Arc::new(MatchedBytes {
                rule: rule.clone(),
                pooled: pool.take(),
            }),
            users: 0,
            in_table: false,
        };
        let entry = entries.entry(rule.clone()).or_insert_with(new);
        entry.users += 1;
        Arc::clone(&entry.bytes)
    }

    pub fn remove(&self, rule: &FlowMatch) {
        let RegisteredMatches {
            entries, changed, ..
        } = &mut *self.lock();
        let Some(entry) = entries.get_mut(rule) else {
            return;
        };
        entry.users -= 1;
        // A meter that has stopped takes no changes, so they must not pile up for it.
        if entry.users == 0 && !entry.in_table {
            entries.remove(rule);
            changed.remove(rule);
        } else {
            changed.insert(rule.clone());
            self.has_changes.store(true, Relaxed);
        }
    }

    /// The time up to which the totals count; `None` before the first packet or tick.
    pub fn clock(&self) -> Option<Timestamp> {
        let nanos = self.clock.load(Relaxed);
        (nanos != NO_TIME).then(|| Timestamp::from_nanos(nanos))
    }

    fn lock(&self) -> MutexGuard<'_, RegisteredMatches> {
        self.matches.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl MatchedBytes {
    /// `None` is for packets whose direction is not known.
    pub const DIRECTIONS: [Option<Direction>; 3] =
        [Some(Direction::In), Some(Direction::Out), None];

    pub fn rule(&self) -> &FlowMatch {
        &self.rule
    }

    /// In the order of [`DIRECTIONS`](Self::DIRECTIONS). They wrap at 2⁶⁴.
    pub fn totals(&self) -> [u64; 3] {
        self.pooled.counter.totals()
    }

    /// The index of the class of its latest packet.
    pub fn class(&self) -> usize {
        self.pooled.counter.class()
    }
}

impl MatchCounter {
    /// A registry has one counter at a time. Move it to a new meter to keep counting.
    pub fn new(registry: Arc<MatchRegistry>) -> Self {
        Self {
            registry,
            table: MatchTable::default(),
            waiting: Vec::new(),
        }
    }

    /// Publishes the meter's time, and takes in new and ended matches.
    #[inline]
    pub fn advance(&mut self, now: Timestamp) {
        self.registry.clock.store(now.nanos(), Relaxed);
        if self.registry.has_changes.load(Relaxed) {
            self.take_changes();
        }
    }

    /// The packet is in the totals by the next [`flush`](Self::flush).
    #[inline]
    pub fn count(&mut self, ip: &IpHeader, direction: Option<Direction>, class: usize, bytes: u64) {
        if self.table.is_empty() {
            return;
        }
        self.waiting.push(WaitingPacket {
            ip: *ip,
            direction,
            class,
            bytes,
        });
        if self.waiting.len() == MAX_BATCH {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        if self.waiting.is_empty() {
            return;
        }
        let found = self.table.find(self.waiting.iter().map(|it| &it.ip));
        for (packet, found) in self.waiting.drain(..).zip(found) {
            if let Some(found) = found {
                (found.counter).add(packet.bytes, packet.direction, packet.class);
            }
        }
    }

    /// Never waits: if the registry is in use, the next packet tries again.
    #[cold]
    fn take_changes(&mut self) {
        self.flush();
        let Ok(mut matches) = self.registry.matches.try_lock() else {
            return;
        };
        self.registry.has_changes.store(false, Relaxed);
        for rule in std::mem::take(&mut matches.changed) {
            match matches.entries.get_mut(&rule) {
                Some(entry) if entry.users == 0 => {
                    self.table.remove(&rule);
                    matches.entries.remove(&rule);
                }
                Some(entry) if !entry.in_table => {
                    self.table.insert(&rule, &entry.bytes.pooled.counter);
                    entry.in_table = true;
                }
                _ => {}
            }
        }
    }
}
