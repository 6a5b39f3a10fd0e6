//! The flags that several calculators share.

use std::fmt;

use super::{output::OutputValue, spec};
use crate::{
    cli::UsageError,
    theory::{BacklogLimit, SampledProbability, SamplingBudget},
    units::{Probability, Rate, Size, Span},
};

/// The slot length. It converts between the theory's units (bytes and slots) and rates and times.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct SlotArgs {
    /// The model's unit of time; what happens within one slot is not seen
    #[arg(long, value_name = "TIME", default_value = "1ms", value_parser = spec::time)]
    slot: Span,
}

impl SlotArgs {
    pub const SECOND: Self = Self {
        slot: Span::from_secs(1),
    };

    /// Bytes per slot.
    pub fn work(self, rate: Rate) -> f64 {
        rate.per(self.slot)
    }

    /// The length of `span` in slots.
    pub fn count(self, span: Span) -> f64 {
        span.nanos() as f64 / self.slot.nanos() as f64
    }

    pub fn rate(self, work: f64) -> OutputValue {
        OutputValue::Speed(Rate::from_bytes_per_second(work / self.slot.seconds()))
    }

    pub fn time(self, slots: f64) -> OutputValue {
        OutputValue::Seconds(slots * self.slot.seconds())
    }

    pub fn frequency(self, per_slot: f64) -> OutputValue {
        OutputValue::PerSecond(per_slot / self.slot.seconds())
    }

    /// Refuses a queue that would grow without end. `what` names the capacity.
    pub fn require_stable(self, mean: f64, capacity: f64, what: &str) -> Result<(), UsageError> {
        // A mean that was typed as the capacity may come out a rounding error below it.
        if mean < capacity * (1.0 - 1e-12) {
            return Ok(());
        }
        let (mean, capacity) = (self.rate(mean), self.rate(capacity));
        Err(UsageError(format!(
            "unstable: the mean rate, {mean}, is not below {what}, {capacity}, so the queue grows without end; lower the traffic or raise {what}"
        )))
    }
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct QueueLimitArgs {
    /// The longest that traffic may wait in the queue
    #[arg(long, value_name = "TIME", default_value = "10ms")]
    delay: Span,
    /// The most that the queue may hold, in place of --delay
    #[arg(long, value_name = "SIZE", conflicts_with = "delay")]
    buffer: Option<Size>,
}

impl QueueLimitArgs {
    pub fn in_slots(self, slot: SlotArgs) -> BacklogLimit {
        self.buffer
            .map_or(BacklogLimit::Delay(slot.count(self.delay)), |size| {
                BacklogLimit::Buffer(size.bytes())
            })
    }
}

impl fmt::Display for QueueLimitArgs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.buffer {
            Some(size) => size.fmt(f),
            None => self.delay.fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct TargetArgs {
    /// The share of time that the limit may be passed
    #[arg(long, value_name = "SHARE", default_value = "1e-3")]
    target: Probability,
}

impl TargetArgs {
    pub fn gamma(self) -> f64 {
        self.target.exponent()
    }

    /// The opening sentence of a calculator that sizes a link.
    pub fn requirement(self, required: OutputValue, limit: QueueLimitArgs) -> String {
        let goal = format!("the queue within {limit} for all but {self} of the time");
        match required {
            OutputValue::Unknown => format!("No capacity keeps {goal}."),
            _ => format!("Needs {required} to keep {goal}."),
        }
    }
}

impl fmt::Display for TargetArgs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.target.fmt(f)
    }
}

#[derive(Clone, Copy, Debug, clap::Args)]
#[command(next_help_heading = "Simulation")]
pub struct SimulationArgs {
    /// The same seed gives the same result
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Stop once the 95% interval is within this share of the estimate
    #[arg(long, value_name = "SHARE", default_value = "5%")]
    precision: Probability,
    /// Stop after this many events in any case; the default takes a few seconds, and 0 skips simulation
    #[arg(long, value_name = "COUNT", default_value_t = 50_000_000)]
    max_events: u64,
}

impl SimulationArgs {
    pub fn sampling(self) -> SamplingBudget {
        SamplingBudget {
            seed: self.seed,
            precision: self.precision.get(),
            max_events: self.max_events,
        }
    }

    /// What to tell the user if the simulation of `what` fell short.
    pub fn shortfall(self, what: &str, sampled: Option<SampledProbability>) -> Option<String> {
        match sampled {
            _ if self.max_events == 0 => None,
            Some(sampled) if sampled.reached_precision => None,
            Some(_) => Some(format!(
                "Simulating {what} ran out of --max-events short of a precision of {}.",
                self.precision
            )),
            None => Some(format!(
                "Simulating {what} gave no estimate that can be trusted."
            )),
        }
    }
}
