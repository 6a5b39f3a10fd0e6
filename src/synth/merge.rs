//! Many sources as one, in time order.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
};

use crate::{input::Packet, units::Timestamp};

/// Sources may join at any time, and leave when they end.
pub struct GeneratorMerge<S> {
    /// When each source's next packet is due, and its index in `sources`.
    due: BinaryHeap<Reverse<(Timestamp, usize)>>,
    sources: Vec<(Packet, S)>,
    free_indices: Vec<usize>,
}

impl<S: Iterator<Item = Packet>> GeneratorMerge<S> {
    pub fn push(&mut self, mut source: S) {
        let Some(first) = source.next() else {
            return;
        };
        let index = self.free_indices.pop().unwrap_or(self.sources.len());
        match self.sources.get_mut(index) {
            Some(free) => *free = (first, source),
            None => self.sources.push((first, source)),
        }
        self.due
            .push(Reverse((first.time.unwrap_or_default(), index)));
    }

    /// The time of the next packet.
    pub fn due(&self) -> Option<Timestamp> {
        self.due.peek().map(|&Reverse((time, _))| time)
    }
}

impl<S: Iterator<Item = Packet>> Iterator for GeneratorMerge<S> {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        let mut earliest = self.due.peek_mut()?;
        let Reverse((_, index)) = *earliest;
        let (pending, source) = &mut self.sources[index];
        let packet = *pending;
        if let Some(next) = source.next() {
            *pending = next;
            *earliest = Reverse((next.time.unwrap_or_default(), index));
        } else {
            PeekMut::pop(earliest);
            self.free_indices.push(index);
        }
        Some(packet)
    }
}

impl<S> Default for GeneratorMerge<S> {
    fn default() -> Self {
        Self {
            due: BinaryHeap::new(),
            sources: Vec::new(),
            free_indices: Vec::new(),
        }
    }
}

impl<S: Iterator<Item = Packet>> FromIterator<S> for GeneratorMerge<S> {
    fn from_iter<I: IntoIterator<Item = S>>(sources: I) -> Self {
        let mut merge = Self::default();
        sources.into_iter().for_each(|source| merge.push(source));
        merge
    }
}
