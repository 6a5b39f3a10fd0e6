//! `ebbd model two-speed`: a server that must neither overflow nor run dry.

use super::{
    options::SlotArgs,
    output::{ModelOutput, OutputValue, OutputValue::*},
    source::{self, SourceGroup},
    traffic::SourceMix,
};
use crate::{
    cli::UsageError,
    theory::{Cumulant, two_speed::TwoSpeedTails},
    units::{Rate, Size},
};

#[derive(Debug, clap::Args)]
#[command(after_help = source::HELP)]
pub struct TwoSpeedArgs {
    /// Traffic into the buffer; repeat it for a mix
    #[arg(long, required = true)]
    source: Vec<SourceGroup>,
    /// The speed below the threshold, less than the mean rate
    #[arg(long, value_name = "RATE")]
    slow: Rate,
    /// The speed above the threshold, more than the mean rate
    #[arg(long, value_name = "RATE")]
    fast: Rate,
    /// The size of the buffer
    #[arg(long, value_name = "SIZE")]
    buffer: Size,
    /// Switch at this much in the buffer, and not at the best point
    #[arg(long, value_name = "SIZE")]
    threshold: Option<Size>,
    #[command(flatten)]
    slot: SlotArgs,
}

impl TwoSpeedArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let (slot, slow, fast, buffer) = (self.slot, self.slow, self.fast, self.buffer);
        if buffer.bytes() == 0.0 || self.threshold.is_some_and(|threshold| threshold > buffer) {
            return Err(UsageError(
                "--buffer must be above 0, and at least --threshold".to_owned(),
            ));
        }
        let traffic = SourceMix::new(&self.source, slot)?;
        let arrivals = traffic.per_slot();
        slot.require_stable(arrivals.mean(), slot.work(fast), "--fast")?;
        let server = TwoSpeedTails::new(&arrivals, slot.work(slow), slot.work(fast));
        let best = server.best_threshold().ok_or_else(|| {
            let mean = slot.rate(arrivals.mean());
            UsageError(format!("--slow {slow} is not below the mean rate, {mean}, so the buffer never refills; lower it"))
        })?;
        let size = buffer.bytes();
        let share = self
            .threshold
            .map_or(best, |threshold| threshold.bytes() / size);
        let [best_bytes, used_bytes] = [best * size, share * size].map(OutputValue::bytes);
        let full = Share(server.overflow_probability(share, size));
        let empty = Share(server.underflow_probability(share, size));

        let mut out = ModelOutput::default();
        out.say(format!(
            "Switch to {fast} once the buffer holds {best_bytes}, {} of its size.",
            Share(best)
        ));
        out.say(format!(
            "Switching at {used_bytes}, it is full {full} of the time and empty {empty}."
        ));
        out.record("best_threshold_share", Share(best));
        out.record("best_threshold_bytes", best_bytes);
        out.table(&["failure", "chance", "decay rate δ"]);
        for (name, chance, decay) in [
            ("overflow", full, server.overflow),
            ("underflow", empty, server.underflow),
        ] {
            let cells = [
                ("probability", chance),
                ("decay_rate_per_byte", decay.into()),
            ];
            out.row(name, &format!("{name}.*"), cells);
        }
        Ok(out)
    }
}
