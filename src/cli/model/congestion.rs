//! `ebbd model congestion`: the spells that an M/M/∞ system spends above a flow limit.

use super::{
    flows::overloaded,
    model_output::{ModelOutput, OutputValue},
    options::SimulationArgs,
    spec,
};
use crate::{
    cli::UsageError,
    theory::congestion::{CongestionModel, PeriodQuantity, TailProbability},
    units::Span,
};

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct CongestionArgs {
    /// Flows a second, arriving at random
    #[arg(long, value_name = "RATE", value_parser = spec::positive)]
    arrival_rate: f64,
    /// The mean of a flow's exponential duration
    #[arg(long, value_name = "TIME", value_parser = spec::time)]
    mean_duration: Span,
    /// The flow limit; a spell lasts while more flows are open
    #[arg(long, value_name = "COUNT", value_parser = spec::level())]
    level: u64,
    /// Give the chance that a spell lasts longer than this
    #[arg(long, value_name = "TIME")]
    duration: Option<Span>,
    /// Give the chance that a spell has more flow-seconds above the limit than this
    #[arg(long, value_name = "FLOW_SECONDS", value_parser = spec::not_negative)]
    area: Option<f64>,
    /// Give the chance that more flows than this arrive during a spell
    #[arg(long, value_name = "COUNT")]
    arrivals: Option<u32>,
    #[command(flatten)]
    simulation: SimulationArgs,
}

impl CongestionArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let mean_duration = self.mean_duration.seconds();
        let model = CongestionModel::new(self.arrival_rate, mean_duration, self.level)
            .ok_or_else(|| overloaded(self.arrival_rate * mean_duration, self.level))?;
        let mut sheet = ModelOutput::default();
        sheet.say(format!(
            "Spells above {} flows start at a rate of {} and last {} on average.",
            OutputValue::Count(self.level),
            OutputValue::PerSecond(model.frequency()),
            OutputValue::Seconds(model.mean(PeriodQuantity::Duration)),
        ));
        sheet.record("load", OutputValue::Number(model.load()));
        sheet.record(
            "spells_per_second",
            OutputValue::PerSecond(model.frequency()),
        );
        self.describe(
            &mut sheet,
            model,
            PeriodQuantity::Duration,
            self.duration.map(Span::seconds),
        );
        self.describe(&mut sheet, model, PeriodQuantity::Area, self.area);
        self.describe(
            &mut sheet,
            model,
            PeriodQuantity::Arrivals,
            self.arrivals.map(f64::from),
        );
        Ok(sheet)
    }

    /// One measure of a spell, with its tail at `x` if that was asked for.
    fn describe(
        &self,
        sheet: &mut ModelOutput,
        model: CongestionModel,
        measure: PeriodQuantity,
        x: Option<f64>,
    ) {
        let (name, unit, amount): (_, _, fn(f64) -> OutputValue) = match measure {
            PeriodQuantity::Duration => ("duration", "_seconds", OutputValue::Seconds),
            PeriodQuantity::Area => ("area", "_flow_seconds", OutputValue::Number),
            PeriodQuantity::Arrivals => ("arrivals", "", OutputValue::Number),
        };
        let path = |key: &str| format!("{name}.{key}");
        sheet.table(&[name]);
        sheet.line(
            "  mean",
            &path(&format!("mean{unit}")),
            amount(model.mean(measure)),
        );
        sheet.line(
            "  99th percentile",
            &path(&format!("p99{unit}")),
            amount(model.exceeded_by(measure, 0.01)),
        );
        let Some(x) = x else { return };

        let tail = model.tail(measure, x);
        let sampled = model.sampled_tail(measure, x, self.simulation.sampling());
        let (exact, share) = match (tail, sampled) {
            (TailProbability::Exact(share), _) => (
                Some(OutputValue::Share(share)),
                OutputValue::Share(share).to_string(),
            ),
            (TailProbability::Below(_), Some(sampled)) => (
                None,
                format!("About {}", OutputValue::Share(sampled.estimate)),
            ),
            (TailProbability::Below(most), None) => {
                (None, format!("At most {}", OutputValue::Share(most)))
            }
        };
        sheet.say(match measure {
            PeriodQuantity::Duration => format!("{share} of them last over {}.", amount(x)),
            PeriodQuantity::Area => format!(
                "{share} of them add up to over {} flow-seconds above the limit.",
                amount(x)
            ),
            PeriodQuantity::Arrivals => format!(
                "{share} of them meet over {} arriving flows.",
                OutputValue::Count(x as u64)
            ),
        });
        if let Some(note) = self.simulation.shortfall(&format!("the {name}"), sampled) {
            sheet.say(note);
        }
        sheet.line("  exact tail", &path("exact"), exact);
        sheet.line(
            "  simulated (95% interval)",
            &path("simulated"),
            sampled.map(OutputValue::Simulated),
        );
        if let Some(gain) = sampled.and_then(|sampled| sampled.gain) {
            sheet.line(
                "  gain over plain simulation",
                &path("simulated.gain"),
                OutputValue::Number(gain),
            );
        }
        sheet.line(
            "  bound",
            &path("bound"),
            OutputValue::Share(model.bound(measure, x)),
        );
        sheet.line(
            "  exponent",
            &path("exponent"),
            OutputValue::Number(model.exponent(measure, x)),
        );
        sheet.line(
            "  Gaussian exponent",
            &path("gaussian_exponent"),
            model.gaussian_exponent(measure, x).map(OutputValue::Number),
        );
        if measure == PeriodQuantity::Area {
            for (key, forms) in [
                ("asymptotes", model.area_asymptotes(x)),
                ("gaussian_asymptotes", model.gaussian_area_asymptotes(x)),
            ] {
                sheet.record(
                    &path(&format!("{key}.small_area")),
                    OutputValue::Number(forms.small_area),
                );
                sheet.record(
                    &path(&format!("{key}.large_area")),
                    OutputValue::Number(forms.large_area),
                );
            }
        }
    }
}
