//! `ebbd model departures`: how rare a burst is before and after a queue.

use super::{
    options::SlotArgs,
    output::{ModelOutput, OutputValue::*},
    source::{self, SourceGroup},
    spec,
    traffic::{QueueServer, SourceMix},
};
use crate::{
    cli::UsageError,
    theory::{Cumulant, entropy, path::departure_entropy},
    units::{Rate, Span},
};

#[derive(Debug, clap::Args)]
#[command(after_help = source::HELP)]
pub struct DeparturesArgs {
    /// Traffic into the queue; repeat it for a mix
    #[arg(long, required = true)]
    source: Vec<SourceGroup>,
    #[command(flatten)]
    server: QueueServer,
    /// The rate of the burst
    #[arg(long)]
    rate: Rate,
    /// The length of the burst; it should outlast the traffic's memory
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = spec::time)]
    time: Span,
    #[command(flatten)]
    slot: SlotArgs,
}

impl DeparturesArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let (slot, rate, time) = (self.slot, self.rate, self.time);
        let traffic = SourceMix::new(&self.source, slot)?;
        let service = self
            .server
            .serving(&traffic, slot)?
            .ok_or_else(|| UsageError("give --capacity or --service".to_owned()))?;
        let (arrivals, burst) = (traffic.per_slot(), slot.work(rate));
        if burst <= arrivals.mean() {
            let mean = slot.rate(arrivals.mean());
            return Err(UsageError(format!(
                "--rate {rate} is no burst; give a rate above the mean, {mean}"
            )));
        }
        let arriving = entropy(&arrivals, burst);
        let leaving = departure_entropy(&arrivals, &service.per_slot(), burst);
        let chance = |entropy: Option<f64>| {
            Share(entropy.map_or(0.0, |per_slot| (-per_slot * slot.count(time)).exp()))
        };

        let mut out = ModelOutput::default();
        out.say(match leaving {
            None => format!("Traffic never keeps leaving the queue at {rate}."),
            Some(_) => format!(
                "Traffic leaves the queue at {rate} for {time} with a chance of about {} or less.",
                chance(leaving)
            ),
        });
        out.table(&["burst", "chance", "entropy"]);
        for (name, entropy) in [("arrivals", arriving), ("departures", leaving)] {
            let per_second = entropy.map(|per_slot| slot.frequency(per_slot));
            let cells = [
                ("probability", chance(entropy)),
                ("entropy_per_second", per_second.into()),
            ];
            out.row(name, &format!("{name}.*"), cells);
        }
        Ok(out)
    }
}
