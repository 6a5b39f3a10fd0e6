//! `ebbd model region`: the mixes of two kinds of source that a link can admit.

use super::{
    options::{QueueLimit, Slot, Target},
    sheet::{Figure, Sheet},
    source::{self, Sources},
    spec,
    traffic::Traffic,
};
use crate::{
    cli::Usage,
    theory::{Cumulant, solve::least_whole},
    units::Rate,
};

/// Counts stay exact in JSON's numbers, and one source more still shows in a sum.
const MOST_SOURCES: f64 = 1e12;

#[derive(Debug, clap::Args)]
#[command(after_help = source::HELP)]
pub struct Args {
    /// One kind of source
    #[arg(long, value_name = "SOURCE")]
    first: Sources,
    /// The other kind
    #[arg(long, value_name = "SOURCE")]
    second: Sources,
    /// The link's rate
    #[arg(long, value_name = "RATE", value_parser = spec::rate)]
    capacity: Rate,
    #[command(flatten)]
    limit: QueueLimit,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    slot: Slot,
    /// How many points of the boundary to list
    #[arg(long, value_name = "COUNT", default_value_t = 6, value_parser = clap::value_parser!(u64).range(2..=101))]
    points: u64,
}

impl Args {
    pub fn solve(&self) -> Result<Sheet, Usage> {
        let first = Traffic::new([&self.first], self.slot)?;
        let second = Traffic::new([&self.second], self.slot)?;
        let nothing = Traffic::default();
        let (most_first, most_second) =
            (self.room(&nothing, &first)?, self.room(&nothing, &second)?);

        let mut sheet = Sheet::default();
        let (of_first, of_second) = (Figure::Count(most_first), Figure::Count(most_second));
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
            let present = Traffic::default().plus(count, &first);
            let added = self.room(&present, &second)?;
            let load =
                present.plus(added, &second).per_slot().mean() / self.slot.work(self.capacity);
            let path = |name| format!("boundary.{point}.{name}");
            sheet.record(&path("first"), Figure::Count(count));
            sheet.row(
                Figure::Count(count),
                [
                    (path("second"), Figure::Count(added)),
                    (path("load"), Figure::Share(load)),
                ],
            );
        }
        Ok(sheet)
    }

    /// How many of `kind` fit beside what is `present`.
    fn room(&self, present: &Traffic, kind: &Traffic) -> Result<u64, Usage> {
        let (capacity, limit) = (
            self.slot.work(self.capacity),
            self.limit.in_slots(self.slot),
        );
        let by_mean = capacity / kind.per_slot().mean();
        if by_mean > MOST_SOURCES {
            return Err(Usage(format!(
                "over {MOST_SOURCES:e} sources would fit; count them in groups, as in 1000:poisson:1kbit"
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
