//! `ebbd model region`: the mixes of two kinds of source that a link can admit.

use super::{
    options::{QueueLimitArgs, SlotArgs, TargetArgs},
    output::{ModelOutput, OutputValue::*},
    source::{self, SourceGroup},
    spec,
    traffic::SourceMix,
};
use crate::{
    cli::UsageError,
    theory::{Cumulant, solve::least_whole},
    units::Rate,
};

/// Up to this count an `f64` is exact, and adding one source still changes a sum.
const MAX_SOURCES: f64 = 1e12;

#[derive(Debug, clap::Args)]
#[command(after_help = source::HELP)]
pub struct RegionArgs {
    /// One kind of source
    #[arg(long, value_name = "SOURCE")]
    first: SourceGroup,
    /// The other kind
    #[arg(long, value_name = "SOURCE")]
    second: SourceGroup,
    /// The link's rate
    #[arg(long, value_name = "RATE", value_parser = spec::rate)]
    capacity: Rate,
    #[command(flatten)]
    limit: QueueLimitArgs,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    slot: SlotArgs,
    /// How many points of the boundary to list
    #[arg(long, value_name = "COUNT", default_value_t = 6, value_parser = clap::value_parser!(u64).range(2..=101))]
    points: u64,
}

impl RegionArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let first = SourceMix::new([&self.first], self.slot)?;
        let second = SourceMix::new([&self.second], self.slot)?;
        let nothing = SourceMix::default();
        let (most_first, most_second) = (
            self.max_added(&nothing, &first)?,
            self.max_added(&nothing, &second)?,
        );

        let mut out = ModelOutput::default();
        let (of_first, of_second) = (Count(most_first), Count(most_second));
        out.say(format!("{} carries {of_first} of the first kind, or {of_second} of the second, or a mix below.", self.capacity));
        out.say(format!(
            "Each keeps the queue within {} for all but {} of the time.",
            self.limit, self.target
        ));
        out.record("most_first", of_first);
        out.record("most_second", of_second);
        out.table(&["first", "second", "load"]);
        let mut counts: Vec<_> = (0..self.points)
            .map(|point| most_first * point / (self.points - 1))
            .collect();
        counts.dedup();
        for (point, count) in counts.into_iter().enumerate() {
            let present = SourceMix::default().plus(count, &first);
            let added = self.max_added(&present, &second)?;
            let load =
                present.plus(added, &second).per_slot().mean() / self.slot.work(self.capacity);
            out.record(&format!("boundary.{point}.first"), Count(count));
            let cells = [("second", Count(added)), ("load", Share(load))];
            out.row(Count(count), &format!("boundary.{point}.*"), cells);
        }
        Ok(out)
    }

    /// How many of `kind` fit beside what is `present`.
    fn max_added(&self, present: &SourceMix, kind: &SourceMix) -> Result<u64, UsageError> {
        let capacity = self.slot.work(self.capacity);
        let limit = self.limit.in_slots(self.slot);
        let by_mean = capacity / kind.per_slot().mean();
        if by_mean > MAX_SOURCES {
            return Err(UsageError(format!(
                "over {MAX_SOURCES:e} sources would fit; count them in groups, as in 1000:poisson:1kbit"
            )));
        }
        let target = (-self.target.gamma()).exp();
        let is_full = |count: u64| {
            present
                .clone()
                .plus(count + 1, kind)
                .overflow(capacity, limit)
                .probability()
                > target
        };
        Ok(least_whole(by_mean.ceil() as u64, is_full))
    }
}
