//! How one link is measured, and what is asked about it.

use super::{ScheduleSettings, schedule::MIN_STEP_SLOTS};
use crate::{
    forecast::{ForecastHorizon, SLOTS_PER_DRAIN, SizingGoal},
    input::{Direction, DirectionChoice, FindingKind},
    measure::{ClassRule, MeterSettings, SilenceHandling, flows::FlowSettings},
    repair::{FindingLimits, RepairOptions},
    units::{Rate, Size, Span},
};

/// A report takes a longer step in parts, each of which needs 6 MB if every slot is busy.
const MAX_PART_SLOTS: u64 = 100_000;

#[derive(Clone, Debug, PartialEq)]
pub struct LinkSettings {
    pub name: String,
    /// Where the directions differ in capacity, with the lower one.
    pub goal: SizingGoal,
    pub directions: DirectionSettings,
    /// `None` leaves it to [`slot_for`](Self::slot_for).
    pub slot: Option<Span>,
    pub schedule: ScheduleSettings,
    /// Added to every packet's frame length.
    pub overhead: Size,
    /// A longer gap in a file is a break, not silence.
    pub break_after: Span,
    /// None, or a list whose last class takes every packet that is left.
    pub classes: Vec<ClassSettings>,
    /// Whether the link serves the classes in strict priority, the first one first.
    pub priority: bool,
    pub flows: FlowSettings,
    pub repair: RepairOptions,
    /// Whether the senders of bursts are named.
    pub addresses: bool,
    /// The kinds of finding that rule out no verdict.
    pub accept: Vec<FindingKind>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ClassSettings {
    pub name: String,
    pub rule: ClassRule,
    /// About the class's own traffic, as if it had the capacity to itself; or under priority,
    /// about its queue behind the classes before it.
    pub goal: SizingGoal,
    /// Whether its capacity was set for it, and so holds in either direction.
    pub has_own_capacity: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DirectionSettings {
    pub choice: DirectionChoice,
    /// The direction of every packet, where the capture lets no other through.
    pub captured: Option<Direction>,
    /// In the order of [`Direction::ALL`], where the two differ.
    pub capacities: Option<[Rate; 2]>,
}

impl LinkSettings {
    /// Bounds the memory of an open step: 160 MB if every slot is busy.
    const MAX_SLOTS_PER_STEP: u64 = 10_000_000;
    pub const BREAK_AFTER: Span = Span::from_secs(3600);

    /// With the capacity of `direction`.
    pub fn link_goal(&self, direction: Option<Direction>) -> SizingGoal {
        let capacities = self.directions.capacities.zip(direction);
        let capacity = capacities.map(|(both, direction)| both[direction.index()]);
        SizingGoal {
            capacity: capacity.or(self.goal.capacity),
            ..self.goal
        }
    }

    /// Each with the capacity of `direction`, unless it has its own.
    pub fn class_goals(&self, direction: Option<Direction>) -> impl Iterator<Item = SizingGoal> {
        let capacity = self.link_goal(direction).capacity;
        self.classes
            .iter()
            .map(move |class| match class.has_own_capacity {
                true => class.goal,
                false => SizingGoal {
                    capacity,
                    ..class.goal
                },
            })
    }

    /// The slot that was set. Otherwise 1 ms, or the round figure below it that resolves the
    /// tightest limit, down to 10 µs; but never finer than the input's `resolution`.
    pub fn slot_for(&self, resolution: Option<Span>) -> Span {
        const ROUND_MICROSECONDS: [u64; 7] = [1000, 500, 200, 100, 50, 20, 10];
        let goals = (Direction::ALL.map(Some).into_iter())
            .flat_map(|it| self.class_goals(it).chain([self.link_goal(it)]));
        let drain = goals
            .filter_map(|goal| goal.objective.limit.drain_time(goal.capacity))
            .min();
        let slots = ROUND_MICROSECONDS.map(|micros| Span::from_nanos(micros * 1000));
        let [.., finest] = slots;
        let resolving = slots
            .into_iter()
            .find(|&slot| drain.is_none_or(|drain| slot * SLOTS_PER_DRAIN <= drain));
        self.slot.unwrap_or(
            resolving
                .unwrap_or(finest)
                .max(resolution.unwrap_or_default()),
        )
    }

    /// The slot to go on in, given a history in slots of `running`, which were `fixed` or automatic.
    /// An automatic slot stays finer than it need be, where that keeps the history.
    pub fn slot_after(&self, running: Span, fixed: Option<Span>, resolution: Option<Span>) -> Span {
        let wanted = self.slot_for(resolution);
        let keep = self.slot.or(fixed).is_none()
            && (resolution.unwrap_or_default()..=wanted).contains(&running)
            && self.allows(running);
        if keep { running } else { wanted }
    }

    /// Whether a step has few enough slots of this length.
    pub fn allows(&self, slot: Span) -> bool {
        self.schedule.in_slots(slot).step <= slot * Self::MAX_SLOTS_PER_STEP
    }

    /// Those of the strictest queue, and the larger capacity.
    pub(super) fn finding_limits(&self, slot: Span, horizon: ForecastHorizon) -> FindingLimits {
        let goals = || {
            (Direction::ALL.map(Some).into_iter())
                .flat_map(|it| self.class_goals(it).chain([self.link_goal(it)]))
        };
        let drain_times = goals().filter_map(|goal| goal.objective.limit.drain_time(goal.capacity));
        let [a, b] = Direction::ALL.map(|it| self.link_goal(Some(it)).capacity);
        FindingLimits {
            target: goals().fold(1.0, |least, goal| goal.objective.target.get().min(least)),
            drain_time: drain_times.min().unwrap_or(slot * SLOTS_PER_DRAIN),
            capacity: if a > b { a } else { b },
            memory: (horizon == ForecastHorizon::NextStep)
                .then(|| self.schedule.in_slots(slot).window),
        }
    }

    pub(super) fn meter(
        &self,
        slot: Span,
        horizon: ForecastHorizon,
        lateness: Span,
    ) -> MeterSettings {
        let schedule = self.schedule.in_slots(slot);
        let slots = |span: Span| span.nanos().div_ceil(slot.nanos());
        let step_slots = slots(schedule.step);
        let (step_slots, first_step_slots, silence) = match horizon {
            ForecastHorizon::NextStep => (
                step_slots,
                slots(schedule.warmup) % step_slots,
                SilenceHandling::Stepped,
            ),
            ForecastHorizon::WholeInput => {
                let whole = step_slots.max(MIN_STEP_SLOTS);
                (
                    whole / whole.div_ceil(MAX_PART_SLOTS),
                    0,
                    SilenceHandling::Joined,
                )
            }
        };
        MeterSettings {
            slot,
            step_slots,
            first_step_slots: if first_step_slots == 0 {
                step_slots
            } else {
                first_step_slots
            },
            lateness,
            // Neighbouring rows of a coarse table are no jump.
            break_after: self.break_after.max(slot * 2),
            silence,
            flows: self.flows,
            repair: self.repair.clone(),
            direction: self.directions.choice,
            captured_direction: self.directions.captured,
            overhead: self.overhead.bytes() as u64,
            classes: self
                .classes
                .iter()
                .map(|class| class.rule.clone())
                .collect(),
        }
    }
}
