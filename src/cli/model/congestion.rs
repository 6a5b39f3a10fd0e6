//! `ebbd model congestion`: the periods that an M/M/∞ system spends above a flow limit.

use super::{
    flows::overloaded,
    options::SimulationArgs,
    output::{ModelOutput, OutputValue, OutputValue::*},
    spec,
};
use crate::{
    cli::UsageError,
    theory::congestion::{CongestionModel, PeriodQuantity, TailProbability},
    units::Span,
};

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct CongestionPeriodArgs {
    /// Flows a second, arriving at random
    #[arg(long, value_name = "RATE", value_parser = spec::positive)]
    arrival_rate: f64,
    /// The mean of a flow's exponential duration
    #[arg(long, value_name = "TIME", value_parser = spec::time)]
    mean_duration: Span,
    /// The flow limit; a congestion period lasts while more flows are open
    #[arg(long, value_name = "COUNT", value_parser = spec::level())]
    level: u64,
    /// Give the chance that a period lasts longer than this
    #[arg(long, value_name = "TIME")]
    duration: Option<Span>,
    /// Give the chance that a period has more flow-seconds above the limit than this
    #[arg(long, value_name = "FLOW_SECONDS", value_parser = spec::not_negative)]
    area: Option<f64>,
    /// Give the chance that more flows than this arrive during a period
    #[arg(long, value_name = "COUNT")]
    arrivals: Option<u32>,
    #[command(flatten)]
    simulation: SimulationArgs,
}

impl CongestionPeriodArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let mean_duration = self.mean_duration.seconds();
        let model = CongestionModel::new(self.arrival_rate, mean_duration, self.level)
            .ok_or_else(|| overloaded(self.arrival_rate * mean_duration, self.level))?;
        let mut out = ModelOutput::default();
        out.say(format!(
            "Spells above {} flows start at a rate of {} and last {} on average.",
            Count(self.level),
            PerSecond(model.frequency()),
            Seconds(model.mean(PeriodQuantity::Duration)),
        ));
        out.record("load", Number(model.load()));
        out.record("spells_per_second", PerSecond(model.frequency()));
        for (quantity, x) in [
            (PeriodQuantity::Duration, self.duration.map(Span::seconds)),
            (PeriodQuantity::Area, self.area),
            (PeriodQuantity::Arrivals, self.arrivals.map(f64::from)),
        ] {
            self.describe(&mut out, model, quantity, x);
        }
        Ok(out)
    }

    /// One quantity of a period, with its tail at `x` if that was asked for.
    fn describe(
        &self,
        out: &mut ModelOutput,
        model: CongestionModel,
        quantity: PeriodQuantity,
        x: Option<f64>,
    ) {
        let (name, unit, amount): (_, _, fn(f64) -> OutputValue) = match quantity {
            PeriodQuantity::Duration => ("duration", "_seconds", Seconds),
            PeriodQuantity::Area => ("area", "_flow_seconds", Number),
            PeriodQuantity::Arrivals => ("arrivals", "", Number),
        };
        let path = |key: &str| format!("{name}.{key}");
        out.table(&[name]);
        let (mean, p99) = (model.mean(quantity), model.exceeded_by(quantity, 0.01));
        out.line("  mean", &path(&format!("mean{unit}")), amount(mean));
        out.line(
            "  99th percentile",
            &path(&format!("p99{unit}")),
            amount(p99),
        );
        let Some(x) = x else { return };

        let tail = model.tail(quantity, x);
        let sampled = model.sampled_tail(quantity, x, self.simulation.sampling());
        let (exact, share) = match (tail, sampled) {
            (TailProbability::Exact(share), _) => (Some(Share(share)), Share(share).to_string()),
            (TailProbability::Below(_), Some(sampled)) => {
                (None, format!("About {}", Share(sampled.estimate)))
            }
            (TailProbability::Below(bound), None) => (None, format!("At most {}", Share(bound))),
        };
        out.say(match quantity {
            PeriodQuantity::Duration => format!("{share} of them last over {}.", amount(x)),
            PeriodQuantity::Area => format!(
                "{share} of them add up to over {} flow-seconds above the limit.",
                amount(x)
            ),
            PeriodQuantity::Arrivals => format!(
                "{share} of them meet over {} arriving flows.",
                Count(x as u64)
            ),
        });
        if let Some(note) = self.simulation.shortfall(&format!("the {name}"), sampled) {
            out.say(note);
        }
        out.line("  exact tail", &path("exact"), exact);
        out.simulated("  ", &path("simulated"), sampled);
        out.line("  bound", &path("bound"), Share(model.bound(quantity, x)));
        let exponent = Number(model.exponent(quantity, x));
        out.line("  exponent", &path("exponent"), exponent);
        let gaussian = model.gaussian_exponent(quantity, x).map(Number);
        out.line("  Gaussian exponent", &path("gaussian_exponent"), gaussian);
        if quantity == PeriodQuantity::Area {
            for (key, forms) in [
                ("asymptotes", model.area_asymptotes(x)),
                ("gaussian_asymptotes", model.gaussian_area_asymptotes(x)),
            ] {
                let key = path(key);
                out.record(&format!("{key}.small_area"), Number(forms.small_area));
                out.record(&format!("{key}.large_area"), Number(forms.large_area));
            }
        }
    }
}
