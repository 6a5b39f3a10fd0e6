//! Makes a forecast for each step from the traffic before it, and scores it on that step.

mod scores;

pub use scores::BacktestScores;

use self::scores::{BacktestStep, CapacityScore, MethodScore, SizingMethod};
use super::{LinkForecasts, LinkMonitor, QueueSnapshot, check::ShadowQueue};
use crate::{
    forecast::{Forecast, Method},
    measure::{MeasuredStep, NeedQuantiles, NeedTracker, SlotBytes},
    units::{Rate, Size, Span, Timestamp},
};

#[derive(Debug)]
pub struct Backtest {
    monitor: LinkMonitor,
    forecasts: LinkForecasts,
    /// The length of a whole step. A shorter one, at the end or before a break, is not scored.
    step_length: Span,
    began: Option<Timestamp>,
    /// One for each of the forecasts' directions.
    queues: Vec<QueueBacktest>,
}

#[derive(Clone, Debug)]
struct QueueBacktest {
    steps: Vec<BacktestStep>,
    totals: Vec<(SizingMethod, MethodTotals)>,
    /// At the configured capacity. It also serves the warm-up, as the real link would have.
    at_capacity: ShadowQueue,
    /// The need of the scored steps alone, with no bound on the look-back.
    needs: NeedTracker,
    need: NeedQuantiles,
}

#[derive(Clone, Copy, Debug, Default)]
struct MethodTotals {
    queue: ShadowQueue,
    time: Span,
    over: Span,
    /// The capacity times the time.
    provided: Size,
}

impl Backtest {
    pub fn new(mut monitor: LinkMonitor) -> Self {
        let (forecasts, slot) = (monitor.refresh(), monitor.slot);
        let queue = QueueBacktest {
            steps: Vec::new(),
            totals: SizingMethod::all()
                .map(|method| (method, MethodTotals::default()))
                .collect(),
            at_capacity: ShadowQueue::default(),
            needs: NeedTracker::new(forecasts.link.goal.objective.limit, slot, None),
            need: NeedQuantiles::default(),
        };
        Self {
            step_length: slot * monitor.schedule().step.nanos().div_ceil(slot.nanos()),
            began: None,
            queues: vec![queue; forecasts.directions.len()],
            forecasts,
            monitor,
        }
    }

    pub fn step(&mut self, step: &MeasuredStep) {
        let began = *self.began.get_or_insert(step.start);
        let start_seconds = step.start.since(began).seconds() - began.since(step.start).seconds();
        for (queue, direction) in self.queues.iter_mut().zip(&self.forecasts.directions) {
            queue.step(
                step,
                &direction.link,
                start_seconds,
                step.length == self.step_length,
            );
        }
        self.monitor.step(step);
        self.forecasts = self.monitor.refresh();
        // Once directions can be told apart, both continue from their sum, as the monitor does.
        if self.queues.len() < self.forecasts.directions.len() {
            self.queues.extend_from_within(..);
        }
    }

    /// The scores of the direction that needed most of its capacity, and the last refresh.
    pub fn finish(self) -> (BacktestScores, LinkForecasts) {
        let load = |scores: &BacktestScores| {
            let need = scores.hindsight.unwrap_or_default();
            (scores.at_capacity.as_ref()).map_or(need.bytes_per_second(), |at| need / at.capacity)
        };
        let scores = (self.queues.into_iter().zip(&self.forecasts.directions))
            .map(|(queue, direction)| queue.scores(&direction.link))
            .max_by(|a, b| load(a).total_cmp(&load(b)));
        (
            scores.expect("a link has at least one direction"),
            self.forecasts,
        )
    }
}

impl QueueBacktest {
    /// `before` is the queue as forecast before this step.
    fn step(
        &mut self,
        step: &MeasuredStep,
        before: &QueueSnapshot,
        start_seconds: f64,
        is_whole: bool,
    ) {
        let (bytes, _) = step.bytes_of(before.direction);
        if step.break_before.is_some() {
            self.needs.restart();
            self.at_capacity = ShadowQueue::default();
            self.totals
                .iter_mut()
                .for_each(|(_, totals)| totals.queue = ShadowQueue::default());
        }
        let share = |over: Span| over.seconds() / step.length.seconds();
        let realised = (before.goal.capacity).map(|capacity| {
            self.at_capacity
                .serve(step, bytes, capacity, before.goal.objective.limit)
        });
        if let (Ok(forecast), None) = (&before.forecast, step.break_before) {
            let overflow = is_whole.then(|| self.score(step, bytes, forecast));
            self.steps.push(BacktestStep {
                start_seconds,
                capacity: forecast.recommended,
                overflow: overflow.map(share),
                expected_overflow: forecast.expected_overflow,
                realised_overflow: realised.filter(|_| is_whole).map(share),
            });
        }
    }

    /// Returns the time over the limit at the recommended capacity.
    fn score(&mut self, step: &MeasuredStep, bytes: &SlotBytes, forecast: &Forecast) -> Span {
        let limit = forecast.goal.objective.limit;
        self.need = NeedQuantiles::merged([&self.need, &self.needs.follow(bytes).under(limit)]);
        let mut recommended_over = Span::ZERO;
        for (method, totals) in &mut self.totals {
            let Some(capacity) = method.capacity(forecast) else {
                continue;
            };
            let over = totals.queue.serve(step, bytes, capacity, limit);
            totals.time += step.length;
            totals.over += over;
            totals.provided = totals.provided + Size::from_bytes(capacity.per(step.length));
            if *method == SizingMethod::Method(Method::Recommended) {
                recommended_over = over;
            }
        }
        recommended_over
    }

    fn scores(self, queue: &QueueSnapshot) -> BacktestScores {
        let (goal, slot) = (queue.goal, queue.history.slot());
        let target = goal.objective.target.get();
        let hindsight = Rate::from_bytes_per_second(self.need.level(target) / slot.seconds());
        let score = |totals: MethodTotals| {
            let overflow = totals.over.seconds() / totals.time.seconds();
            let mean_capacity =
                Rate::from_bytes_per_second(totals.provided.bytes() / totals.time.seconds());
            MethodScore {
                overflow,
                miss: overflow / target,
                kept: overflow <= 2.0 * target,
                mean_capacity,
                cost: Some(mean_capacity / hindsight).filter(|cost| cost.is_finite()),
            }
        };
        let scored = self
            .totals
            .into_iter()
            .filter(|(_, totals)| totals.time > Span::ZERO);
        BacktestScores {
            objective: goal.objective,
            direction: queue.direction,
            scored: slot * self.need.slots(),
            hindsight: (self.need.slots() > 0).then_some(hindsight),
            methods: scored
                .map(|(method, totals)| (method, score(totals)))
                .collect(),
            at_capacity: goal
                .capacity
                .and_then(|rate| CapacityScore::of(rate, &self.steps)),
            steps: self.steps,
        }
    }
}
