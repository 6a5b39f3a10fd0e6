//! Many sources as one, in time order.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
};

use crate::{input::Packet, units::Timestamp};

/// Sources may join at any time, and leave when they end.
pub struct GeneratorMerge<S> {
    /// When each source's next packet is due, and its seat.
    due: BinaryHeap<Reverse<(Timestamp, usize)>>,
    seats: Vec<(Packet, S)>,
    free_seats: Vec<usize>,
}

impl<S: Iterator<Item = Packet>> GeneratorMerge<S> {
    pub fn push(&mut self, mut source: S) {
        let Some(first) = source.next() else {
            return;
        };
        let seat = self.free_seats.pop().unwrap_or(self.seats.len());
        match self.seats.get_mut(seat) {
            Some(free) => *free = (first, source),
            None => self.seats.push((first, source)),
        }
        self.due
            .push(Reverse((first.time.unwrap_or_default(), seat)));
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
        let Reverse((_, seat)) = *earliest;
        let (waiting, source) = &mut self.seats[seat];
        let packet = *waiting;
        if let Some(next) = source.next() {
            *waiting = next;
            *earliest = Reverse((next.time.unwrap_or_default(), seat));
        } else {
            PeekMut::pop(earliest);
            self.free_seats.push(seat);
        }
        Some(packet)
    }
}

impl<S> Default for GeneratorMerge<S> {
    fn default() -> Self {
        Self {
            due: BinaryHeap::new(),
            seats: Vec::new(),
            free_seats: Vec::new(),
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
