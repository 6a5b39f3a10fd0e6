//! The keys with the most bytes, among any number of keys, in bounded memory.

use std::hash::Hash;

use hashbrown::HashMap;

/// At least this many keys are kept, and at most twice as many.
const COUNTERS: usize = 500;

/// A Misra-Gries summary. A count is never too high, and too low by at most the total over
/// [`COUNTERS`], which is 0.2%. It is exact while there are at most twice that many keys.
#[derive(Clone, Debug)]
pub struct HeavyHitters<K> {
    counts: HashMap<K, f64>,
    /// What has been subtracted from every count.
    error: f64,
}

impl<K> Default for HeavyHitters<K> {
    fn default() -> Self {
        Self {
            counts: HashMap::default(),
            error: 0.0,
        }
    }
}

impl<K: Copy + Hash + Ord> HeavyHitters<K> {
    #[inline]
    pub fn add(&mut self, key: K, bytes: f64) {
        *self.counts.entry(key).or_default() += bytes;
        if self.counts.len() > 2 * COUNTERS {
            self.prune();
        }
    }

    pub fn absorb(&mut self, other: Self) {
        self.error += other.error;
        for (key, bytes) in other.counts {
            self.add(key, bytes);
        }
    }

    pub fn bytes(&self, key: K) -> f64 {
        self.counts.get(&key).copied().unwrap_or_default()
    }

    /// The most bytes by which any count is too low.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// The keys with at least `min_bytes`, largest first.
    pub fn largest(&self, min_bytes: f64) -> Vec<(K, f64)> {
        let counts = self.counts.iter().map(|(&key, &bytes)| (key, bytes));
        let mut large: Vec<_> = counts.filter(|&(_, bytes)| bytes >= min_bytes).collect();
        large.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        large
    }

    /// Subtracts the median from every count. More than `COUNTERS` counts lose all of it, which
    /// is what bounds the error.
    #[cold]
    fn prune(&mut self) {
        let mut counts: Vec<_> = self.counts.values().copied().collect();
        let median = *counts
            .select_nth_unstable_by(COUNTERS, |a, b| b.total_cmp(a))
            .1;
        self.error += median;
        self.counts.retain(|_, bytes| {
            *bytes -= median;
            *bytes > 0.0
        });
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;

    #[test]
    fn counts_are_within_the_stated_error_of_exact_ones_also_after_a_merge() {
        let mut random = Pcg64::seed_from_u64(1);
        let mut exact = HashMap::<u32, f64>::new();
        let mut halves = [HeavyHitters::default(), HeavyHitters::default()];
        for index in 0..100_000 {
            let key = 1e9_f64.powf(random.random()) as u32;
            let bytes = f64::from(random.random_range(60..1500));
            *exact.entry(key).or_default() += bytes;
            halves[index / 50_000].add(key, bytes);
        }
        let [mut sketch, later] = halves;
        sketch.absorb(later);
        let total: f64 = exact.values().sum();
        assert!(sketch.error() > 0.0 && sketch.error() <= 0.002 * total);
        assert!(sketch.counts.len() <= 2 * COUNTERS && exact.len() > 50 * COUNTERS);
        for (key, bytes) in exact {
            assert!((0.0..=sketch.error()).contains(&(bytes - sketch.bytes(key))));
        }
    }
}
