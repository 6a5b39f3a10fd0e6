//! `ebbd model fbm`: fractional Brownian traffic in a queue.

use super::{
    options::{QueueLimitArgs, SlotArgs, TargetArgs},
    output::{ModelOutput, OutputValue::*},
    queue::{likeliest_path, verdict},
    spec,
};
use crate::{
    cli::UsageError,
    theory::{
        OverflowEstimate,
        fbm::{self, Fbm},
    },
    units::{Rate, Size},
};

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct FbmArgs {
    /// The mean rate
    #[arg(long, value_name = "RATE")]
    mean: Rate,
    /// The standard deviation of one second's traffic
    #[arg(long, value_name = "SIZE")]
    sigma: Size,
    /// The Hurst parameter, between 0 and 1; 0.5 is no memory
    #[arg(long, value_name = "H", required_unless_present = "tail_index", value_parser = |text: &str| spec::between(text, 0.0, 1.0))]
    hurst: Option<f64>,
    /// The tail index of the sources' on or off periods, between 1 and 2, in place of --hurst
    #[arg(long, value_name = "INDEX", conflicts_with = "hurst", value_parser = |text: &str| spec::between(text, 1.0, 2.0))]
    tail_index: Option<f64>,
    /// The link's rate
    #[arg(long, value_name = "RATE")]
    capacity: Option<Rate>,
    #[command(flatten)]
    limit: QueueLimitArgs,
    #[command(flatten)]
    target: TargetArgs,
}

impl FbmArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let slot = SlotArgs::SECOND;
        let hurst = self.hurst.or(self.tail_index.map(fbm::hurst_of_tail_index));
        let hurst = hurst.ok_or_else(|| UsageError("give --hurst or --tail-index".to_owned()))?;
        let traffic = Fbm {
            mean: slot.work(self.mean),
            sigma: self.sigma.bytes(),
            hurst,
        };
        let limit = self.limit.in_slots(slot);
        let capacity = self.capacity.map(|rate| slot.work(rate));
        if let Some(capacity) = capacity {
            slot.require_stable(traffic.mean, capacity, "--capacity")?;
        }
        let required = traffic
            .capacity(limit, self.target.gamma())
            .map(|work| slot.rate(work));
        let overflow = capacity.map(|capacity| traffic.overflow(capacity, limit));
        let point = overflow.and_then(OverflowEstimate::point);

        let mut out = ModelOutput::default();
        out.say(self.target.requirement(required.into(), self.limit));
        if let Some((rate, overflow)) = self.capacity.zip(overflow) {
            out.say(verdict(&format!("At {rate}"), overflow, slot));
        }
        out.table(&[]);
        out.line("needs", "required_bytes_per_second", required);
        let share = overflow.map(|overflow| Share(overflow.probability()));
        out.line("overflow", "overflow_probability", share);
        let exponent = point.map(|point| point.exponent);
        let lower_bound = exponent.map(fbm::lower_bound);
        out.line("at the least", "lower_bound", lower_bound.map(Share));
        out.line("exponent", "exponent", exponent.map(Number));
        let burst = point.map(|point| slot.time(point.time_scale));
        out.line("burst", "time_scale_seconds", burst);
        out.line("H", "hurst", Number(hurst));
        if let Some((point, capacity)) = point
            .zip(capacity)
            .filter(|(point, _)| point.time_scale > 0.0)
        {
            let drained = |seconds| (capacity - traffic.mean) * seconds;
            let surge = limit.buffer(capacity) + drained(point.time_scale);
            likeliest_path(&mut out, slot, point.time_scale, |s| {
                surge * traffic.likeliest_share(s / point.time_scale) - drained(s)
            });
        }
        Ok(out)
    }
}
