//! `ebbd model flows`: the number of flows open at once.

use super::{
    options::{Simulation, Target},
    sheet::{Figure, Sheet},
    spec::{self, field, per_state},
};
use crate::{
    cli::Usage,
    theory::{
        Cumulant,
        flows::{Arrivals, Durations, Occupancy, Phase, exact_above, sampled_above},
    },
    units::Span,
};

const ARRIVALS: &str = "poisson:RATE, erlang:STAGES:RATE or mmpp:RATES:SWITCH_RATES, in flows a second, as in mmpp:30,70:20,20";
const DURATIONS: &str = "exp:MEAN, constant:TIME or pareto:MEAN:INDEX, as in pareto:30s:1.5";

#[derive(Debug, clap::Args)]
pub struct Args {
    #[arg(long, value_name = "PROCESS", value_parser = arrivals, help = format!("How flows arrive: {ARRIVALS}"))]
    arrivals: Arrivals,
    #[arg(long, value_name = "LAW", value_parser = durations, help = format!("How long they last: {DURATIONS}"))]
    durations: Durations,
    /// The most flows that may be open
    #[arg(long, value_name = "COUNT", value_parser = spec::level())]
    level: u64,
    /// Look this long after starting with no flows, and not at the steady state
    #[arg(long, value_parser = spec::time)]
    time: Option<Span>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    simulation: Simulation,
}

impl Args {
    pub fn solve(&self) -> Result<Sheet, Usage> {
        let Self {
            ref arrivals,
            ref durations,
            level,
            ..
        } = *self;
        let time = self.time.map(Span::seconds);
        let occupancy = match time {
            Some(time) => Occupancy::ahead(arrivals, durations, time, []),
            None => Occupancy::steady(arrivals, durations),
        };
        let mean = occupancy.mean();
        if mean >= level as f64 * (1.0 - 1e-7) {
            return Err(overloaded(mean, level));
        }
        let exact = exact_above(arrivals, durations, time, level);
        let sampled = sampled_above(arrivals, durations, time, level, self.simulation.sampling());
        let saddlepoint = occupancy.probability_above(level);
        let best = Figure::Share(
            exact
                .or(sampled.map(|sampled| sampled.estimate))
                .unwrap_or(saddlepoint),
        );
        let required = Figure::Count(occupancy.level_for(self.target.gamma()));

        let mut sheet = Sheet::default();
        sheet.say(match self.time {
            Some(time) => format!(
                "After {time}, more than {} flows are open with a chance of {best}.",
                Figure::Count(level)
            ),
            None => format!(
                "More than {} flows are open {best} of the time.",
                Figure::Count(level)
            ),
        });
        sheet.say(format!(
            "A limit of about {required} would meet a target of {}; the mean is {}.",
            self.target,
            Figure::Number(mean)
        ));
        if let (Arrivals::Erlang { .. }, Some(note)) =
            (arrivals, self.simulation.shortfall("the flows", sampled))
        {
            sheet.say(note);
        }
        sheet.record("probability", best);
        sheet.record("required_level", required);
        sheet.record("mean", Figure::Number(mean));
        sheet.record("variance", Figure::Number(occupancy.variance()));
        sheet.table(&[]);
        sheet.line("exact", "exact", exact.map(Figure::Share));
        sheet.line(
            "simulated (95% interval)",
            "simulated",
            sampled.map(Figure::Simulated),
        );
        if let Some(gain) = sampled.and_then(|sampled| sampled.gain) {
            sheet.line(
                "gain over plain simulation",
                "simulated.gain",
                Figure::Number(gain),
            );
        }
        sheet.line("saddlepoint", "saddlepoint", Figure::Share(saddlepoint));
        sheet.line(
            "Chernoff",
            "chernoff",
            Figure::Share(occupancy.chernoff_above(level)),
        );
        sheet.line(
            "Gaussian",
            "gaussian",
            Figure::Share(occupancy.gaussian_above(level)),
        );
        Ok(sheet)
    }
}

pub fn overloaded(mean: f64, level: u64) -> Usage {
    let mean = Figure::Number(mean);
    Usage(format!(
        "overloaded: on average {mean} flows are open, which is not below --level {level}; raise the level or lower the load"
    ))
}

fn arrivals(text: &str) -> Result<Arrivals, String> {
    // A thousand stages are within 3% of evenly spaced.
    const MOST_STAGES: u32 = 1000;
    let stages = |text: &str| {
        let count = text
            .parse()
            .ok()
            .filter(|count| (1..=MOST_STAGES).contains(count));
        count.ok_or(format!("must be a whole number from 1 to {MOST_STAGES}"))
    };
    match text.split(':').collect::<Vec<_>>()[..] {
        ["poisson", rate] => Ok(Arrivals::Erlang {
            stages: 1,
            rate: field("RATE", rate, spec::positive)?,
        }),
        ["erlang", count, rate] => Ok(Arrivals::Erlang {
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
                .map(|(rate, switch_rate)| Phase { rate, switch_rate });
            Ok(Arrivals::Modulated(phases.collect()))
        }
        _ => Err(format!("write {ARRIVALS}")),
    }
}

fn durations(text: &str) -> Result<Durations, String> {
    let seconds = |name, text| field(name, text, spec::time).map(Span::seconds);
    match text.split(':').collect::<Vec<_>>()[..] {
        ["exp" | "exponential", mean] => Ok(Durations::Exponential {
            mean: seconds("MEAN", mean)?,
        }),
        ["constant", time] => Ok(Durations::Steps(vec![(seconds("TIME", time)?, 0.0)])),
        ["pareto", mean, index] => {
            let index = field("INDEX", index, |index| spec::between(index, 1.0, 10.0))?;
            Ok(Durations::Pareto {
                least: seconds("MEAN", mean)? * (index - 1.0) / index,
                index,
            })
        }
        _ => Err(format!("write {DURATIONS}")),
    }
}
