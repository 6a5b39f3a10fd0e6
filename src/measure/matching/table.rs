//! Finds a packet's match by tuple space search: one hash lookup for each shape of match in use,
//! however many matches there are.

use std::{hash::BuildHasher, sync::Arc};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{MatchShape, MatchedBytes, rule::FiveTupleBits};
use crate::input::IpHeader;

type HashedMatch = (u64, Arc<MatchedBytes>);

#[derive(Debug, Default)]
pub struct MatchTable {
    hasher: RandomState,
    /// Each match under the hash of each of its keys. Several matches may have the same key.
    shapes: Vec<(MatchShape, HashTable<HashedMatch>)>,
}

impl MatchTable {
    #[inline]
    pub fn find(&self, ip: &IpHeader) -> Option<&MatchedBytes> {
        let mut best: Option<&MatchedBytes> = None;
        for (shape, entries) in &self.shapes {
            let hash = self.hasher.hash_one(FiveTupleBits::of(ip).under(*shape));
            for (_, found) in entries.iter_hash(hash).filter(|entry| entry.0 == hash) {
                if found.rule.matches(ip)
                    && best.is_none_or(|best| found.rule.precedence() > best.rule.precedence())
                {
                    best = Some(found);
                }
            }
        }
        best
    }

    pub fn insert(&mut self, matched: &Arc<MatchedBytes>) {
        for (shape, key) in matched.rule.keys() {
            let known = self.shapes.iter().position(|(known, _)| *known == shape);
            let index = known.unwrap_or_else(|| {
                self.shapes.push((shape, HashTable::new()));
                self.shapes.len() - 1
            });
            let hash = self.hasher.hash_one(key);
            (self.shapes[index].1).insert_unique(hash, (hash, Arc::clone(matched)), |it| it.0);
        }
    }

    pub fn remove(&mut self, matched: &Arc<MatchedBytes>) {
        for (shape, key) in matched.rule.keys() {
            let hash = self.hasher.hash_one(key);
            for (_, entries) in self.shapes.iter_mut().filter(|(known, _)| *known == shape) {
                let is_it = |it: &(u64, _)| it.0 == hash && Arc::ptr_eq(&it.1, matched);
                if let Ok(entry) = entries.find_entry(hash, is_it) {
                    entry.remove();
                }
            }
        }
        self.shapes.retain(|(_, entries)| !entries.is_empty());
    }
}
