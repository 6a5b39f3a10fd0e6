//! `ebbd model queue`: a mix of sources in one queue, by every method.

use super::{
    options::{QueueLimitArgs, SlotArgs, TargetArgs},
    output::{ModelOutput, OutputValue, OutputValue::*},
    source::{self, SourceGroup},
    spec,
    traffic::{QueueServer, SourceMix},
};
use crate::{
    cli::UsageError,
    theory::{
        BacklogLimit, Cumulant, IndependentCopies, IndependentSum, Negated, OverflowEstimate,
        SourceModel, TailRegime, entropy, gaussian, heavy_traffic::BrownianTraffic, large_buffer,
        many_sources,
    },
    units::{Rate, Span},
};

#[derive(Debug, clap::Args)]
#[command(after_help = source::HELP)]
pub struct QueueArgs {
    /// Traffic into the queue; repeat it for a mix
    #[arg(long, required = true)]
    source: Vec<SourceGroup>,
    #[command(flatten)]
    server: QueueServer,
    #[command(flatten)]
    limit: QueueLimitArgs,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    slot: SlotArgs,
    /// Also give the effective bandwidth at this θ, per byte
    #[arg(long, value_parser = spec::positive, allow_negative_numbers = true)]
    theta: Option<f64>,
    /// Take that effective bandwidth over this time, and not in the long run
    #[arg(long, value_name = "TIME", requires = "theta", value_parser = spec::time)]
    time_scale: Option<Span>,
    /// Also give the entropy of arriving at this rate
    #[arg(long, value_name = "RATE")]
    entropy_at: Option<Rate>,
}

/// What one method says.
struct MethodEstimate {
    label: &'static str,
    key: &'static str,
    /// Bytes per slot.
    required: Option<f64>,
    overflow: Option<OverflowEstimate>,
}

impl QueueArgs {
    pub fn solve(&self) -> Result<ModelOutput, UsageError> {
        let traffic = SourceMix::new(&self.source, self.slot)?;
        if self.time_scale.is_some() && traffic.process().is_none() {
            return Err(UsageError(
                "a periods source is known only in the long run; leave out --time-scale".to_owned(),
            ));
        }
        let service = self.server.serving(&traffic, self.slot)?;
        let estimates = self.estimates(&traffic, service.as_ref());
        let mut out = ModelOutput::default();
        self.answer(&mut out, &estimates);
        self.methods(&mut out, &estimates);
        self.details(&mut out, &traffic, service.as_ref());
        self.at_capacity(&mut out, &traffic);
        Ok(out)
    }

    fn capacity(&self) -> Option<f64> {
        self.server.capacity.map(|rate| self.slot.work(rate))
    }

    /// The methods, most trusted first. Those over time scales need constant service.
    fn estimates(&self, traffic: &SourceMix, service: Option<&SourceMix>) -> [MethodEstimate; 5] {
        let (limit, gamma) = (self.limit.in_slots(self.slot), self.target.gamma());
        let (arrivals, process) = (traffic.per_slot(), traffic.process());
        let link = process.zip(self.capacity());
        let brownian = brownian(&arrivals);
        let long_run = service.map(|service| {
            let service = service.per_slot();
            let buffer = BacklogLimit::Buffer(limit.buffer(service.mean()));
            large_buffer::overflow(&IndependentSum(&arrivals, Negated(service)), 0.0, buffer)
        });
        let estimate = |label, key, required, overflow| MethodEstimate {
            label,
            key,
            required,
            overflow,
        };
        [
            estimate(
                "many sources",
                "many_sources",
                process.map(|process| many_sources::requirement(process, limit, gamma).capacity),
                link.map(|(process, capacity)| many_sources::overflow(process, capacity, limit)),
            ),
            estimate(
                "large buffer",
                "large_buffer",
                large_buffer::capacity(&arrivals, limit, gamma),
                long_run,
            ),
            estimate(
                "many sources, refined",
                "refined",
                process.map(|process| {
                    let unrefined = many_sources::requirement(process, limit, gamma);
                    many_sources::refined_capacity(process, limit, gamma, unrefined)
                }),
                link.map(|(process, capacity)| {
                    many_sources::refined_overflow(process, capacity, limit)
                }),
            ),
            estimate(
                "Gaussian",
                "gaussian",
                process.map(|process| gaussian::capacity(process, limit, gamma)),
                link.map(|(process, capacity)| gaussian::overflow(process, capacity, limit)),
            ),
            estimate(
                "heavy traffic",
                "heavy_traffic",
                brownian.capacity(limit, gamma),
                self.capacity()
                    .map(|capacity| brownian.overflow(capacity, limit)),
            ),
        ]
    }

    fn answer(
        &self,
        out: &mut ModelOutput,
        [many_sources, large_buffer, ..]: &[MethodEstimate; 5],
    ) {
        let required = many_sources
            .required
            .or(large_buffer.required)
            .map(|work| self.slot.rate(work));
        out.say(self.target.requirement(required.into(), self.limit));
        if let Some(overflow) = many_sources.overflow.or(large_buffer.overflow) {
            let served = self
                .server
                .capacity
                .map_or("With this service".to_owned(), |rate| format!("At {rate}"));
            out.say(verdict(&served, overflow, self.slot));
        }
    }

    fn methods(&self, out: &mut ModelOutput, estimates: &[MethodEstimate]) {
        let served = estimates.iter().any(|estimate| estimate.overflow.is_some());
        let headings = ["method", "needs", "overflow", "exponent", "θ", "burst"];
        let columns = if served { headings.len() } else { 2 };
        out.table(&headings[..columns]);
        for method in estimates {
            let required = method.required.map(|work| self.slot.rate(work));
            let share = method.overflow.map(OverflowEstimate::probability);
            let point = method.overflow.and_then(OverflowEstimate::point);
            let burst = point.map(|point| self.slot.time(point.time_scale));
            let cells = [
                ("required_bytes_per_second", required),
                ("overflow_probability", share.map(Share)),
                ("exponent", point.map(|point| Number(point.exponent))),
                ("theta_per_byte", point.map(|point| PerByte(point.theta))),
                ("time_scale_seconds", burst),
            ];
            let (shown, hidden) = cells.split_at(columns - 1);
            let shown = shown.iter().map(|&(name, value)| (name, value.into()));
            out.row(method.label, &format!("*.{}", method.key), shown);
            for (name, _) in hidden {
                out.record(name, Unknown);
            }
        }
    }

    fn details(&self, out: &mut ModelOutput, traffic: &SourceMix, service: Option<&SourceMix>) {
        let (slot, arrivals) = (self.slot, traffic.per_slot());
        let service = service.map(SourceMix::per_slot);
        out.table(&[]);
        out.line("mean", "mean_bytes_per_second", slot.rate(arrivals.mean()));
        let peak = arrivals.peak().map(|peak| slot.rate(peak));
        out.line("peak", "peak_bytes_per_second", peak);
        let load = (service.as_ref()).map(|service| Share(arrivals.mean() / service.mean()));
        out.line("load", "load", load);
        let decay = service
            .map(|service| large_buffer::decay_rate_with_service(&arrivals, &service).into());
        out.line("decay rate δ", "decay_rate_per_byte", decay);
        let bandwidth = self.theta.and_then(|theta| match self.time_scale {
            None => Some(arrivals.effective_bandwidth(theta)),
            Some(time) => Some(many_sources::effective_bandwidth(
                traffic.process()?,
                theta,
                slot.count(time).ceil() as u64,
            )),
        });
        out.line(
            "effective bandwidth at --theta",
            "effective_bandwidth_at_theta_bytes_per_second",
            bandwidth.map(|work| slot.rate(work)),
        );
        match self.entropy_at {
            None => out.record("entropy_per_second", Unknown),
            Some(rate) => {
                let entropy =
                    entropy(&arrivals, slot.work(rate)).map(|per_slot| slot.frequency(per_slot));
                let cells = [("entropy_per_second", entropy.into())];
                out.row(format!("entropy at {rate}"), "*", cells);
            }
        }
    }

    /// The figures that need a constant service rate.
    fn at_capacity(&self, out: &mut ModelOutput, traffic: &SourceMix) {
        let Some((process, capacity)) = traffic.process().zip(self.capacity()) else {
            return;
        };
        let (slot, limit) = (self.slot, self.limit.in_slots(self.slot));
        if let [IndependentCopies(1.0, SourceModel::OnOff(chain))] = process[..] {
            let exact = chain.exact_at_least(capacity, limit.buffer(capacity));
            let label = "exact chance of reaching the limit";
            out.line(label, "exact_at_least", exact.map(Share));
        }
        if let Some(point) = many_sources::overflow(process, capacity, limit).point() {
            let bandwidth =
                many_sources::effective_bandwidth(process, point.theta, point.time_scale as u64);
            let regime = TailRegime::at(point, process, brownian(process), capacity, limit);
            let ratio = TailRegime::gaussian_ratio(point, process, capacity, limit);
            out.line(
                "effective bandwidth",
                "effective_bandwidth_bytes_per_second",
                slot.rate(bandwidth),
            );
            out.line("regime", "regime", Name(regime.name()));
            out.line(
                "Gaussian over true exponent",
                "gaussian_ratio",
                Number(ratio),
            );
        }
        if let Some(point) = gaussian::overflow(process, capacity, limit).point() {
            likeliest_path(out, slot, point.time_scale, |s| {
                gaussian::likeliest_arrivals(process, point, s) - capacity * s
            });
        }
    }
}

fn brownian(arrivals: &impl Cumulant) -> BrownianTraffic {
    BrownianTraffic {
        mean: arrivals.mean(),
        variance: arrivals.variance(),
    }
}

/// How often a queue overflows, in a sentence that starts with `served`.
pub fn verdict(served: &str, overflow: OverflowEstimate, slot: SlotArgs) -> String {
    let share = Share(overflow.probability());
    match overflow {
        OverflowEstimate::Unstable => format!("{served} the queue grows without end."),
        OverflowEstimate::Never => format!("{served} it never passes that limit."),
        OverflowEstimate::At(point) => format!(
            "{served} it passes that limit {share} of the time, in bursts of about {}.",
            slot.time(point.time_scale)
        ),
    }
}

/// A table of the queue on its likeliest way to overflow, at each quarter of the `time_scale`.
pub fn likeliest_path(
    out: &mut ModelOutput,
    slot: SlotArgs,
    time_scale: f64,
    queue_after: impl Fn(f64) -> f64,
) {
    out.table(&["likeliest Gaussian path", "time", "queue"]);
    let labels = ["a quarter", "half", "three quarters", "overflow"];
    for (step, label) in labels.into_iter().enumerate() {
        let slots = time_scale * (step + 1) as f64 / 4.0;
        let queue = OutputValue::bytes(queue_after(slots).max(0.0));
        let cells = [("seconds", slot.time(slots)), ("queue_bytes", queue)];
        out.row(label, &format!("likeliest_path.{step}.*"), cells);
    }
}
