//! `ebbd model flows`: the number of flows open at once.

use super::{
    options::{SimulationArgs, TargetArgs},
    output::{ModelOutput, OutputValue::*},
    spec::{self, field, per_state},
};
use crate::{
    cli::UsageError,
    theory::{
        Cumulant,
        flows::{
            ArrivalPhase, ArrivalProcess, DurationDistribution, OpenFlowDistribution, exact_above,
            sampled_above,
        },
    },
    units::Span,
};

const ARRIVALS: &str = "poisson:RATE, erlang:STAGES:RATE or mmpp:RATES:SWITCH_RATES, in flows a second, as in mmpp:30,70:20,20";
const DURATIONS: &str = "exp:MEAN, constant:TIME or pareto:MEAN:INDEX, as in pareto:30s:1.5";

#[derive(Debug, clap::Args)]
pub struct FlowsArgs {
    #[arg(long, value_name = "PROCESS", value_parser = arrivals, help = format!("How flows arrive: {ARRIVALS}"))]
    arrivals: ArrivalProcess,
    #[arg(long, value_name = "LAW", value_parser = durations, help = format!("How long they last: {DURATIONS}"))]
    durations: DurationDistribution,
    /// The most flows that may be open
    #[arg(long, value_name = "COUNT", value_parser = spec::level())]
    level: u64,
    /// Look this long after starting with no flows, and not at the steady state
    #[arg(long, value_parser = spec::time)]
    time: Option<Span>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    simulation: SimulationArgs,
}

impl FlowsArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let (arrivals, durations, level) = (&self.arrivals, &self.durations, self.level);
        let time = self.time.map(Span::seconds);
        let occupancy = match time {
            Some(time) => OpenFlowDistribution::ahead(arrivals, durations, time, []),
            None => OpenFlowDistribution::steady(arrivals, durations),
        };
        let mean = occupancy.mean();
        if mean >= level as f64 * (1.0 - 1e-7) {
            return Err(overloaded(mean, level));
        }
        let exact = exact_above(arrivals, durations, time, level);
        let sampled = sampled_above(arrivals, durations, time, level, self.simulation.sampling());
        let saddlepoint = occupancy.probability_above(level);
        let best = Share(
            exact
                .or(sampled.map(|sampled| sampled.estimate))
                .unwrap_or(saddlepoint),
        );
        let required = Count(occupancy.level_for(self.target.gamma()));

        let mut out = ModelOutput::default();
        out.say(match self.time {
            Some(time) => format!(
                "After {time}, more than {} flows are open with a chance of {best}.",
                Count(level)
            ),
            None => format!(
                "More than {} flows are open {best} of the time.",
                Count(level)
            ),
        });
        out.say(format!(
            "A limit of about {required} would meet a target of {}; the mean is {}.",
            self.target,
            Number(mean)
        ));
        if let (ArrivalProcess::Erlang { .. }, Some(note)) =
            (arrivals, self.simulation.shortfall("the flows", sampled))
        {
            out.say(note);
        }
        out.record("probability", best);
        out.record("required_level", required);
        out.record("mean", Number(mean));
        out.record("variance", Number(occupancy.variance()));
        out.table(&[]);
        out.line("exact", "exact", exact.map(Share));
        out.simulated("", "simulated", sampled);
        for (label, share) in [
            ("saddlepoint", saddlepoint),
            ("Chernoff", occupancy.chernoff_above(level)),
            ("Gaussian", occupancy.gaussian_above(level)),
        ] {
            out.line(label, &label.to_lowercase(), Share(share));
        }
        Ok(out)
    }
}

pub fn overloaded(mean: f64, level: u64) -> UsageError {
    let mean = Number(mean);
    UsageError(format!(
        "overloaded: on average {mean} flows are open, which is not below --level {level}; raise the level or lower the load"
    ))
}

fn arrivals(text: &str) -> Result<ArrivalProcess, String> {
    // A thousand stages are within 3% of evenly spaced.
    const MAX_STAGES: u32 = 1000;
    let stages = |text: &str| {
        let count = text
            .parse()
            .ok()
            .filter(|count| (1..=MAX_STAGES).contains(count));
        count.ok_or(format!("must be a whole number from 1 to {MAX_STAGES}"))
    };
    match text.split(':').collect::<Vec<_>>()[..] {
        ["poisson", rate] => Ok(ArrivalProcess::Erlang {
            stages: 1,
            rate: field("RATE", rate, spec::positive)?,
        }),
        ["erlang", count, rate] => Ok(ArrivalProcess::Erlang {
            stages: field("STAGES", count, stages)?,
            rate: field("RATE", rate, spec::positive)?,
        }),
        ["mmpp", rates, switches] => {
            let rates = per_state("RATES", rates, spec::not_negative)?;
            let switches = per_state("SWITCH_RATES", switches, spec::positive)?;
            if rates.len() != switches.len() || rates.iter().all(|&rate| rate == 0.0) {
                return Err("give as many SWITCH_RATES as RATES, and a rate above 0".to_owned());
            }
            let phases = rates
                .into_iter()
                .zip(switches)
                .map(|(rate, switch_rate)| ArrivalPhase { rate, switch_rate });
            Ok(ArrivalProcess::Modulated(phases.collect()))
        }
        _ => Err(format!("write {ARRIVALS}")),
    }
}

fn durations(text: &str) -> Result<DurationDistribution, String> {
    let seconds = |name, text| field(name, text, spec::time).map(Span::seconds);
    match text.split(':').collect::<Vec<_>>()[..] {
        ["exp" | "exponential", mean] => Ok(DurationDistribution::Exponential {
            mean: seconds("MEAN", mean)?,
        }),
        ["constant", time] => Ok(DurationDistribution::Steps(vec![(
            seconds("TIME", time)?,
            0.0,
        )])),
        ["pareto", mean, index] => {
            let index = field("INDEX", index, |index| spec::between(index, 1.0, 10.0))?;
            Ok(DurationDistribution::Pareto {
                minimum: seconds("MEAN", mean)? * (index - 1.0) / index,
                index,
            })
        }
        _ => Err(format!("write {DURATIONS}")),
    }
}
