//! The open slots of a link and its classes: in sum, and for each direction once one is known.

use crate::{
    input::Direction,
    measure::step::{DirectionBytes, OpenSlots},
};

/// A packet whose direction is unknown counts in both directions, which can only overstate them.
#[derive(Debug)]
pub struct OpenQueues {
    sum: DirectionSlots,
    /// In the order of [`Direction::ALL`], from the first packet with a direction on.
    directions: Option<[DirectionSlots; 2]>,
}

#[derive(Clone, Debug)]
struct DirectionSlots {
    link: OpenSlots,
    classes: Vec<OpenSlots>,
}

impl OpenQueues {
    pub fn new(classes: usize) -> Self {
        Self {
            sum: DirectionSlots {
                link: OpenSlots::default(),
                classes: vec![OpenSlots::default(); classes],
            },
            directions: None,
        }
    }

    /// The slots of all packets.
    pub fn link(&mut self) -> &mut OpenSlots {
        &mut self.sum.link
    }

    #[inline(always)]
    pub fn add(&mut self, slot: u64, bytes: f64, class: usize, direction: Option<Direction>) {
        match (direction, &mut self.directions) {
            (None, None) => {}
            (None, Some(both)) => both.iter_mut().for_each(|it| it.add(slot, bytes, class)),
            (Some(direction), directions) => {
                let both = directions.get_or_insert_with(|| [self.sum.clone(), self.sum.clone()]);
                both[direction.index()].add(slot, bytes, class);
            }
        }
        self.sum.add(slot, bytes, class);
    }

    /// Renumbers the slots after `slots` new ones were put in front.
    pub fn shift(&mut self, slots: u64) {
        for direction in self.directions.iter_mut().flatten().chain([&mut self.sum]) {
            direction.link.shift(slots);
            direction.classes.iter_mut().for_each(|it| it.shift(slots));
        }
    }

    /// Takes out the slots from `start` up to `end`: of the sum, and of each direction.
    pub fn close(&mut self, start: u64, end: u64) -> (DirectionBytes, Option<[DirectionBytes; 2]>) {
        let close = |open: &mut DirectionSlots| DirectionBytes {
            link: open.link.close(start, end),
            classes: (open.classes.iter_mut())
                .map(|class| class.close(start, end))
                .collect(),
        };
        let directions = self.directions.as_mut().map(|it| it.each_mut().map(close));
        (close(&mut self.sum), directions)
    }
}

impl DirectionSlots {
    #[inline(always)]
    fn add(&mut self, slot: u64, bytes: f64, class: usize) {
        self.link.add(slot, bytes);
        if let Some(class) = self.classes.get_mut(class) {
            class.add(slot, bytes);
        }
    }
}
