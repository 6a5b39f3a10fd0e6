//! `ebbd model two-speed`: a server that must neither overflow nor run dry.

use super::{
    options::Slot,
    sheet::{Figure, Sheet},
    source::{self, Sources},
    traffic::Traffic,
};
use crate::{
    cli::Usage,
    theory::{Cumulant, two_speed::TwoSpeed},
    units::{Rate, Size},
};

#[derive(Debug, clap::Args)]
#[command(after_help = source::HELP)]
pub struct Args {
    /// Traffic into the buffer; repeat it for a mix
    #[arg(long, required = true)]
    source: Vec<Sources>,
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
    slot: Slot,
}

impl Args {
    pub fn solve(&self) -> Result<Sheet, Usage> {
        let Self {
            slot,
            slow,
            fast,
            buffer,
            ..
        } = *self;
        if buffer.bytes() == 0.0 || self.threshold.is_some_and(|threshold| threshold > buffer) {
            return Err(Usage(
                "--buffer must be above 0, and at least --threshold".to_owned(),
            ));
        }
        let traffic = Traffic::new(&self.source, slot)?;
        let arrivals = traffic.per_slot();
        slot.require_stable(arrivals.mean(), slot.work(fast), "--fast")?;
        let server = TwoSpeed::new(&arrivals, slot.work(slow), slot.work(fast));
        let best = server.best_threshold().ok_or_else(|| {
            let mean = slot.rate(arrivals.mean());
            Usage(format!("--slow {slow} is not below the mean rate, {mean}, so the buffer never refills; lower it"))
        })?;
        let size = buffer.bytes();
        let share = self
            .threshold
            .map_or(best, |threshold| threshold.bytes() / size);
        let (best_bytes, used_bytes) = (Figure::Bytes(best * size), Figure::Bytes(share * size));
        let full = Figure::Share(server.overflow_probability(share, size));
        let empty = Figure::Share(server.underflow_probability(share, size));

        let mut sheet = Sheet::default();
        sheet.say(format!(
            "Switch to {fast} once the buffer holds {best_bytes}, {} of its size.",
            Figure::Share(best)
        ));
        sheet.say(format!(
            "Switching at {used_bytes}, it is full {full} of the time and empty {empty}."
        ));
        sheet.record("best_threshold_share", Figure::Share(best));
        sheet.record("best_threshold_bytes", best_bytes);
        sheet.table(&["failure", "chance", "decay rate δ"]);
        for (name, chance, decay) in [
            ("overflow", full, server.overflow),
            ("underflow", empty, server.underflow),
        ] {
            let cells = [
                ("probability", chance),
                (
                    "decay_rate_per_byte",
                    decay.rate().map(Figure::PerByte).into(),
                ),
            ];
            sheet.row(
                name,
                cells.map(|(key, figure)| (format!("{name}.{key}"), figure)),
            );
        }
        Ok(sheet)
    }
}
