//! Finds a packet's match by tuple space search: one hash lookup for each shape of match in use,
//! however many matches there are.

use std::{hash::BuildHasher, hint::black_box};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{FlowMatch, MatchShape, counters::ByteCounter, rule::FiveTupleBits};
use crate::input::IpHeader;

/// The packets that are looked up together.
pub const MAX_BATCH: usize = 64;

/// It has its own copy of the match, so that a lookup follows no pointer. The order of the fields is
/// fixed, so that reading the first and the last brings all of it into the cache.
#[derive(Debug)]
#[repr(C)]
pub struct HashedMatch {
    hash: u64,
    rule: FlowMatch,
    pub counter: ByteCounter,
}

#[derive(Debug, Default)]
pub struct MatchTable {
    hasher: RandomState,
    /// Each match under the hash of each of its keys. Several matches may have the same key.
    shapes: Vec<(MatchShape, HashTable<HashedMatch>)>,
}

impl MatchTable {
    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty()
    }

    /// The match of each of up to [`MAX_BATCH`] packets.
    pub fn find<'a>(
        &self,
        packets: impl Iterator<Item = &'a IpHeader> + Clone,
    ) -> [Option<&HashedMatch>; MAX_BATCH] {
        let mut found = [None::<&HashedMatch>; MAX_BATCH];
        for (shape, entries) in &self.shapes {
            let (mut hashes, mut count) = ([0; MAX_BATCH], 0);
            for (hash, ip) in hashes.iter_mut().zip(packets.clone()) {
                *hash = self.hasher.hash_one(FiveTupleBits::of(ip).under(*shape));
                count += 1;
            }
            // Passes that only read bring the entries into the cache many at a time.
            let mut likely = [None; MAX_BATCH];
            for (entry, &hash) in likely.iter_mut().zip(&hashes[..count]) {
                *entry = entries.find(hash, |_| true);
            }
            for entry in likely[..count].iter().flatten() {
                black_box((entry.hash, entry.counter.class()));
            }
            for ((best, ip), hash) in found.iter_mut().zip(packets.clone()).zip(hashes) {
                for entry in entries.iter_hash(hash).filter(|entry| entry.hash == hash) {
                    if entry.rule.matches(ip)
                        && best.is_none_or(|best| entry.rule.precedence() > best.rule.precedence())
                    {
                        *best = Some(entry);
                    }
                }
            }
        }
        found
    }

    pub fn insert(&mut self, rule: &FlowMatch, counter: &ByteCounter) {
        for (shape, key) in rule.keys() {
            let known = self.shapes.iter().position(|(known, _)| *known == shape);
            let index = known.unwrap_or_else(|| {
                self.shapes.push((shape, HashTable::new()));
                self.shapes.len() - 1
            });
            let hash = self.hasher.hash_one(key);
            let entry = HashedMatch {
                hash,
                rule: rule.clone(),
                counter: counter.clone(),
            };
            (self.shapes[index].1).insert_unique(hash, entry, |it| it.hash);
        }
    }

    pub fn remove(&mut self, rule: &FlowMatch) {
        for (shape, key) in rule.keys() {
            let hash = self.hasher.hash_one(key);
            for (_, entries) in self.shapes.iter_mut().filter(|(known, _)| *known == shape) {
                let is_it = |it: &HashedMatch| it.hash == hash && it.rule == *rule;
                if let Ok(entry) = entries.find_entry(hash, is_it) {
                    entry.remove();
                }
            }
        }
        self.shapes.retain(|(_, entries)| !entries.is_empty());
    }
}
