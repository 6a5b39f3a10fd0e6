//! Makes a forecast for each step from the traffic before it, and scores it on that step.

use serde::Serialize;

use super::{LinkForecasts, LinkMonitor, check::ShadowQueue};
use crate::{
    forecast::{Forecast, Method, Objective},
    measure::{MeasuredStep, NeedQuantiles, NeedTracker},
    theory::Cumulant,
    units::{Rate, Span, Timestamp},
};

#[derive(Debug)]
pub struct Backtest {
    monitor: LinkMonitor,
    objective: Objective,
    forecasts: LinkForecasts,
    /// The length of a whole step. A shorter one, at the end or before a break, is not scored.
    step_length: Span,
    began: Option<Timestamp>,
    steps: Vec<BacktestStep>,
    totals: Vec<(SizingMethod, MethodTotals)>,
    /// The need of the scored steps alone, with no bound on the look-back.
    needs: NeedTracker,
    need: NeedQuantiles,
}

/// A way of choosing the next step's capacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SizingMethod {
    Method(Method),
    TwiceTheMean,
    BusiestSecond,
}

/// One step's recommended capacity, and the overflow at that capacity.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct BacktestStep {
    /// From the first packet.
    pub start_seconds: f64,
    #[serde(rename = "capacity_bytes_per_second")]
    pub capacity: Rate,
    /// The share of the step that was over the limit; `None` if it was not scored.
    pub overflow: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct BacktestScores {
    pub objective: Objective,
    pub steps: Vec<BacktestStep>,
    pub scored: Span,
    /// The least constant capacity that met the target over the scored steps.
    pub hindsight: Option<Rate>,
    pub methods: Vec<(SizingMethod, MethodScore)>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct MethodScore {
    /// The share of the time that was over the limit.
    pub overflow: f64,
    /// That share over the target.
    pub miss: f64,
    /// Whether `miss` is at most 2, which allows for chance in so rare an event.
    pub kept: bool,
    #[serde(rename = "mean_capacity_bytes_per_second")]
    pub mean_capacity: Rate,
    /// The mean capacity over that of hindsight.
    pub cost: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
struct MethodTotals {
    queue: ShadowQueue,
    time: Span,
    over: Span,
    capacity_bytes: f64,
}

impl Backtest {
    pub fn new(mut monitor: LinkMonitor) -> Self {
        let (objective, slot) = (monitor.settings.question.objective, monitor.slot);
        let rules = [SizingMethod::TwiceTheMean, SizingMethod::BusiestSecond];
        let methods = Method::ALL
            .map(SizingMethod::Method)
            .into_iter()
            .chain(rules);
        Self {
            objective,
            forecasts: monitor.refresh(),
            step_length: slot * monitor.schedule().step.nanos().div_ceil(slot.nanos()),
            began: None,
            steps: Vec::new(),
            totals: methods
                .map(|method| (method, MethodTotals::default()))
                .collect(),
            needs: NeedTracker::new(objective.limit, slot, None),
            need: NeedQuantiles::default(),
            monitor,
        }
    }

    pub fn step(&mut self, step: &MeasuredStep) {
        let began = *self.began.get_or_insert(step.start);
        if step.break_before.is_some() {
            self.needs.restart();
            self.totals
                .iter_mut()
                .for_each(|(_, totals)| totals.queue = ShadowQueue::default());
        } else if let Ok(forecast) = self.forecasts.link.forecast.clone() {
            let overflow = (step.length == self.step_length).then(|| self.score(step, &forecast));
            let start_seconds =
                step.start.since(began).seconds() - began.since(step.start).seconds();
            self.steps.push(BacktestStep {
                start_seconds,
                capacity: forecast.recommended,
                overflow,
            });
        }
        self.monitor.step(step);
        self.forecasts = self.monitor.refresh();
    }

    /// The scores, and the last refresh.
    pub fn finish(self) -> (BacktestScores, LinkForecasts) {
        let (target, slot) = (self.objective.target.get(), self.monitor.slot);
        let hindsight = Rate::from_bytes_per_second(self.need.level(target) / slot.seconds());
        let score = |totals: MethodTotals| {
            let overflow = totals.over.seconds() / totals.time.seconds();
            let mean_capacity =
                Rate::from_bytes_per_second(totals.capacity_bytes / totals.time.seconds());
            let cost = Some(mean_capacity / hindsight).filter(|cost| cost.is_finite());
            MethodScore {
                overflow,
                miss: overflow / target,
                kept: overflow <= 2.0 * target,
                mean_capacity,
                cost,
            }
        };
        let scored = self
            .totals
            .into_iter()
            .filter(|(_, totals)| totals.time > Span::ZERO);
        let scores = BacktestScores {
            objective: self.objective,
            steps: self.steps,
            scored: slot * self.need.slots(),
            hindsight: (self.need.slots() > 0).then_some(hindsight),
            methods: scored
                .map(|(method, totals)| (method, score(totals)))
                .collect(),
        };
        (scores, self.forecasts)
    }

    /// Returns the recommended capacity's overflow.
    fn score(&mut self, step: &MeasuredStep, forecast: &Forecast) -> f64 {
        let limit = self.objective.limit;
        self.need =
            NeedQuantiles::merged([&self.need, &self.needs.follow(&step.link).under(limit)]);
        let mut recommended_over = Span::ZERO;
        for (method, totals) in &mut self.totals {
            let Some(capacity) = method.capacity(forecast) else {
                continue;
            };
            let over = totals.queue.serve(step, &step.link, capacity, limit);
            totals.time += step.length;
            totals.over += over;
            totals.capacity_bytes += capacity.per(step.length);
            if *method == SizingMethod::Method(Method::Recommended) {
                recommended_over = over;
            }
        }
        recommended_over.seconds() / step.length.seconds()
    }
}

impl SizingMethod {
    pub fn key(self) -> &'static str {
        match self {
            Self::Method(method) => method.key(),
            Self::TwiceTheMean => "twice_the_mean",
            Self::BusiestSecond => "busiest_second",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Method(method) => method.title(),
            Self::TwiceTheMean => "twice the mean",
            Self::BusiestSecond => "busiest second",
        }
    }

    fn capacity(self, forecast: &Forecast) -> Option<Rate> {
        match self {
            Self::Method(method) => forecast.required.get(method),
            Self::TwiceTheMean => Some(Rate::from_bytes_per_second(
                2.0 * forecast.mean.bytes_per_second(),
            )),
            Self::BusiestSecond => {
                // The measured scale nearest to a second: with 1 ms slots, 1.024 s.
                let input = &forecast.input;
                let (slots, bytes) = input
                    .traffic
                    .distribution_at(input.slots(Span::from_millis(1200)) as u64);
                Some(input.rate(bytes.peak()? / slots as f64))
            }
        }
    }
}
