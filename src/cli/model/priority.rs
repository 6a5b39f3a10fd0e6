//! `ebbd model priority`: two classes on one link, the high one always served first.

use super::{
    options::{SlotArgs, TargetArgs},
    output::{ModelOutput, OutputValue, OutputValue::*},
    source::{self, SourceGroup},
    traffic::SourceMix,
};
use crate::{
    cli::UsageError,
    theory::{
        Cumulant, Decay,
        large_buffer::decay_rate,
        priority::{LeftoverService, fifo_backlog_share},
    },
    units::{Rate, Size},
};

#[derive(Debug, clap::Args)]
#[command(after_help = source::HELP)]
pub struct PriorityArgs {
    /// Traffic of the high class; repeat it for a mix, or for all the classes above the low one
    #[arg(long, value_name = "SOURCE", required = true)]
    high: Vec<SourceGroup>,
    /// Traffic of the low class; repeat it for a mix
    #[arg(long, value_name = "SOURCE", required = true)]
    low: Vec<SourceGroup>,
    /// The link's rate
    #[arg(long, value_name = "RATE")]
    capacity: Rate,
    /// The size of each class's buffer
    #[arg(long, value_name = "SIZE")]
    buffer: Size,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    slot: SlotArgs,
}

impl PriorityArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let high = SourceMix::new(&self.high, self.slot)?;
        let low = SourceMix::new(&self.low, self.slot)?;
        let (high, low) = (high.per_slot(), low.per_slot());
        let capacity = self.slot.work(self.capacity);
        self.slot
            .require_stable(high.mean() + low.mean(), capacity, "--capacity")?;
        let leftover = LeftoverService::new(&high, capacity);
        let (high_decay, low_decay) = (decay_rate(&high, capacity), leftover.low_decay(&low));
        let (buffer, gamma) = (self.buffer.bytes(), self.target.gamma());
        let overflow = |decay: Decay| Share(decay.probability_above(buffer));
        let helps = leftover.separate_buffer_helps(&low);

        let mut out = ModelOutput::default();
        out.say(format!(
            "The high class passes {} of queue {} of the time, and the low class {}.",
            self.buffer,
            overflow(high_decay),
            overflow(low_decay)
        ));
        out.say(if helps {
            "The low class gains from a buffer of its own."
        } else {
            "The low class would do no worse in one buffer with the high class."
        });
        out.table(&[
            "queue",
            "overflow",
            &format!("buffer for {}", self.target),
            "decay rate δ",
        ]);
        for (name, decay) in [
            ("high", high_decay),
            ("low", low_decay),
            ("shared", leftover.shared_decay(&low)),
        ] {
            let required = decay.rate().map_or(0.0, |delta| gamma / delta);
            let cells = [
                ("overflow_probability", overflow(decay)),
                ("required_buffer_bytes", OutputValue::bytes(required)),
                ("decay_rate_per_byte", decay.into()),
            ];
            out.row(name, &format!("{name}.*"), cells);
        }
        out.record("separate_buffer_helps", Flag(helps));
        out.table(&[]);
        let unused =
            (buffer > 0.0).then(|| self.slot.rate(leftover.unused_bandwidth(gamma / buffer)));
        out.line(
            "bandwidth left for the low class",
            "unused_bandwidth_bytes_per_second",
            unused,
        );
        out.line("knee θ₀", "knee_per_byte", leftover.knee().map(PerByte));
        out.line(
            "low class's share of the backlog without priority",
            "low_fifo_backlog_share",
            Share(fifo_backlog_share(&low, &high)),
        );
        Ok(out)
    }
}
