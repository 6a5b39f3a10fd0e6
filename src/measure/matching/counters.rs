//! The byte counters of matches, which lie side by side in memory.
//!
//! With an allocation each, 10,000 of them are spread over thousands of pages, and every packet waits
//! for an address translation.

use std::sync::{
    Arc,
    atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
    mpsc::{self, Receiver, Sender},
};

use crate::input::Direction;

/// They take 32 kB.
const COUNTERS_PER_BLOCK: usize = 1024;

/// Refers to the counter of one match. Only the meter writes to it.
#[derive(Clone, Debug)]
pub struct ByteCounter {
    block: Arc<[Totals; COUNTERS_PER_BLOCK]>,
    index: usize,
}

#[derive(Debug, Default)]
struct Totals {
    /// In, out and unknown.
    bytes: [AtomicU64; 3],
    class: AtomicUsize,
}

/// Has as many counters as were ever in use at once.
#[derive(Debug)]
pub struct CounterPool {
    free: Receiver<ByteCounter>,
    returns: Sender<ByteCounter>,
}

/// A counter that goes back to its pool when this is dropped.
#[derive(Debug)]
pub struct PooledCounter {
    pub counter: ByteCounter,
    pool: Sender<ByteCounter>,
}

impl ByteCounter {
    #[inline]
    pub fn add(&self, bytes: u64, direction: Option<Direction>, class: usize) {
        let totals = &self.block[self.index];
        let total = &totals.bytes[direction.map_or(2, |direction| direction as usize)];
        total.store(total.load(Relaxed).wrapping_add(bytes), Relaxed);
        totals.class.store(class, Relaxed);
    }

    pub fn totals(&self) -> [u64; 3] {
        (self.block[self.index].bytes.each_ref()).map(|total| total.load(Relaxed))
    }

    pub fn class(&self) -> usize {
        self.block[self.index].class.load(Relaxed)
    }
}

impl Default for CounterPool {
    fn default() -> Self {
        let (returns, free) = mpsc::channel();
        Self { free, returns }
    }
}

impl CounterPool {
    /// The counter is at zero.
    pub fn take(&self) -> PooledCounter {
        let counter = self.free.try_recv().unwrap_or_else(|_| {
            let block = Arc::new(std::array::from_fn(|_| Totals::default()));
            let at = |index| ByteCounter {
                block: Arc::clone(&block),
                index,
            };
            (1..COUNTERS_PER_BLOCK).for_each(|index| _ = self.returns.send(at(index)));
            at(0)
        });
        let totals = &counter.block[counter.index];
        (totals.bytes.iter()).for_each(|total| total.store(0, Relaxed));
        totals.class.store(0, Relaxed);
        PooledCounter {
            counter,
            pool: self.returns.clone(),
        }
    }
}

impl Drop for PooledCounter {
    fn drop(&mut self) {
        // The pool may be gone already.
        _ = self.pool.send(self.counter.clone());
    }
}
