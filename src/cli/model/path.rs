//! `ebbd model path`: traffic through a row of links, each with its own queue.

use super::{
    options::{QueueLimitArgs, SlotArgs},
    output::{ModelOutput, OutputValue::*},
    source::{self, SourceGroup},
    spec::{self, field},
    traffic::SourceMix,
};
use crate::{
    cli::UsageError,
    theory::{
        Cumulant,
        path::{end_to_end, is_shielded},
    },
    units::Rate,
};

#[derive(Debug, clap::Args)]
#[command(after_help = source::HELP)]
pub struct PathArgs {
    /// Traffic along the whole path; repeat it for a mix
    #[arg(long, required = true)]
    source: Vec<SourceGroup>,
    /// The rate of a link; repeat it for each, in order
    #[arg(long, value_name = "RATE", required = true, value_parser = spec::rate)]
    hop: Vec<Rate>,
    /// Traffic on one hop alone, counting from 1; may be repeated
    #[arg(long, value_name = "HOP=SOURCE", value_parser = crossing)]
    cross: Vec<(usize, SourceGroup)>,
    #[command(flatten)]
    limit: QueueLimitArgs,
    #[command(flatten)]
    slot: SlotArgs,
}

fn crossing(text: &str) -> Result<(usize, SourceGroup), String> {
    let (hop, source) = text
        .split_once('=')
        .ok_or("write it like 2=poisson:10Mbit")?;
    Ok((field("HOP", hop, str::parse)?, source.parse()?))
}

impl PathArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let (slot, hops) = (self.slot, self.hop.len());
        if let Some((hop, _)) = self.cross.iter().find(|(hop, _)| !(1..=hops).contains(hop)) {
            return Err(UsageError(format!(
                "--cross names hop {hop}, but the hops are 1 to {hops}"
            )));
        }
        let through = SourceMix::new(&self.source, slot)?;
        let mut out = ModelOutput::default();
        out.table(&["hop", "capacity", "load", "overflow"]);
        let mut overflows = Vec::new();
        for (index, &rate) in self.hop.iter().enumerate() {
            let (number, capacity) = (index + 1, slot.work(rate));
            let crossing = self
                .cross
                .iter()
                .filter(|(hop, _)| *hop == number)
                .map(|(_, sources)| sources);
            let crossing = SourceMix::new(crossing, slot)?;
            let all = through.clone().plus(1, &crossing);
            let mean = all.per_slot().mean();
            slot.require_stable(mean, capacity, &format!("the capacity of hop {number}"))?;
            let upstream = self.hop[..index].iter().map(|&rate| slot.work(rate));
            let overflow = if is_shielded(capacity, upstream, &crossing.per_slot()) {
                0.0
            } else {
                all.overflow(capacity, self.limit.in_slots(slot))
                    .probability()
            };
            overflows.push(overflow);
            let cells = [
                ("capacity_bytes_per_second", slot.rate(capacity)),
                ("load", Share(mean / capacity)),
                ("overflow_probability", Share(overflow)),
            ];
            out.row(number, &format!("hops.{index}.*"), cells);
        }
        let path = end_to_end(&overflows).ok_or_else(|| UsageError("give a --hop".to_owned()))?;
        let bottleneck = (path.probability > 0.0).then_some(Count(path.bottleneck as u64 + 1));
        out.say(format!(
            "Some queue on the path passes {} for {} of the time.",
            self.limit,
            Share(path.probability)
        ));
        if let Some(hop) = bottleneck {
            out.say(format!("The bottleneck is hop {hop}."));
        }
        out.record("overflow_probability", Share(path.probability));
        out.record("bottleneck_hop", bottleneck.into());
        Ok(out)
    }
}
