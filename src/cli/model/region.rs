//! `ebbd model region`: the mixes of two kinds of source that a link can admit.

use super::{
    model_output::{ModelOutput, OutputValue},
    options::{QueueLimitArgs, SlotArgs, TargetArgs},
    source::{self, SourceGroup},
    spec,
    traffic::SourceMix,
};
use crate::{
    cli::UsageError,
    theory::{Cumulant, solve::least_whole},
    units::Rate,
};

/// Counts stay exact in JSON's numbers, and one source more still shows in a sum.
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
        let (most_first, most_second) =
            (self.room(&nothing, &first)?, self.room(&nothing, &second)?);

        let mut sheet = ModelOutput::default();
        let (of_first, of_second) = (
            OutputValue::Count(most_first),
            OutputValue::Count(most_second),
        );
        sheet.say(format!("{} carries {of_first} of the first kind, or {of_second} of the second, or a mix below.", self.capacity));
        sheet.say(format!(
            "Each keeps the queue within {} for all but {} of the time.",
            self.limit, self.target
        ));
        sheet.record("most_first", of_first);
        sheet.record("most_second", of_second);
        sheet.table(&["first", "second", "load"]);
        let mut counts: Vec<_> = (0..self.points)
            .map(|point| most_first * point / (self.points - 1))
            .collect();
        counts.dedup();
        for (point, count) in counts.into_iter().enumerate() {
            let present = SourceMix::default().plus(count, &first);
            let added = self.room(&present, &second)?;
            let load =
                present.plus(added, &second).per_slot().mean() / self.slot.work(self.capacity);
            let path = |name| format!("boundary.{point}.{name}");
            sheet.record(&path("first"), OutputValue::Count(count));
            sheet.row(
                OutputValue::Count(count),
                [
                    (path("second"), OutputValue::Count(added)),
                    (path("load"), OutputValue::Share(load)),
                ],
            );
        }
        Ok(sheet)
    }

    /// How many of `kind` fit beside what is `present`.
    fn room(&self, present: &SourceMix, kind: &SourceMix) -> Result<u64, UsageError> {
        let (capacity, limit) = (
            self.slot.work(self.capacity),
            self.limit.in_slots(self.slot),
        );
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
