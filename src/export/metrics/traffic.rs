//! The metrics that a link and each of its classes have alike.

use super::families::MetricScope;
use crate::{
    estimate::hurst::HurstEstimator,
    forecast::{Forecast, ForecastFlag, SizingGoal},
    measure::{PacketsAndBytes, QueueLimit},
    monitor::{ForecastCheckTotals, LinkSnapshot, QueueSnapshot},
    theory::Decay,
    units::Rate,
};

pub fn export(
    out: &mut MetricScope,
    snapshot: &LinkSnapshot,
    question: SizingGoal,
    view: &QueueSnapshot,
    count: PacketsAndBytes,
) {
    out.counter("packets_total", "Packets seen.", count.packets as f64);
    out.counter(
        "bytes_total",
        "Bytes seen: original frame lengths, plus the per-packet overhead.",
        count.bytes as f64,
    );
    out.gauge(
        "history_seconds",
        "Measured time in the window.",
        view.history.length().seconds(),
    );
    asked(out, question);
    checked(out, view.checked, question);
    let outcome = snapshot.forecast(view);
    out.gauge(
        "ready",
        "1 if there is a forecast to trust.",
        f64::from(outcome.is_ok()),
    );
    out.gauge(
        "admission_open",
        "1 if there is a forecast to trust and it leaves headroom, also under the flow limit.",
        question.capacity.map(|_| {
            f64::from(
                outcome
                    .as_ref()
                    .is_ok_and(|forecast| forecast.has_headroom() == Some(true))
                    && !snapshot.is_frozen()
                    && snapshot.flow_room().is_ok_and(|room| room != Some(0)),
            )
        }),
    );
    match outcome {
        Ok(forecast) => {
            answer(out, forecast);
            working(out, forecast);
        }
        Err(unknown) => out.with("reason", unknown.key()).gauge(
            "unready",
            "1 while there is no forecast, with the reason.",
            1.0,
        ),
    }
}

fn asked(
    out: &mut MetricScope,
    SizingGoal {
        capacity,
        objective,
    }: SizingGoal,
) {
    out.gauge(
        "capacity_bytes_per_second",
        "The configured capacity.",
        capacity.map(Rate::bytes_per_second),
    );
    out.gauge(
        "target_probability",
        "The share of time that the queue may be over its limit.",
        objective.target.get(),
    );
    match objective.limit {
        QueueLimit::Delay(delay) => out.gauge(
            "delay_limit_seconds",
            "The queue limit, if it is a delay.",
            delay.seconds(),
        ),
        QueueLimit::Buffer(size) => out.gauge(
            "buffer_limit_bytes",
            "The queue limit, if it is a buffer.",
            size.bytes(),
        ),
    }
}

fn checked(out: &mut MetricScope, checked: ForecastCheckTotals, question: SizingGoal) {
    let with_capacity = |value: f64| question.capacity.map(|_| value);
    out.counter(
        "measured_seconds_total",
        "Time measured.",
        checked.measured.seconds(),
    );
    out.counter(
        "forecast_seconds_total",
        "Time measured for which there was a forecast.",
        checked.forecast.seconds(),
    );
    for (queue, realised, promised) in [
        (
            "configured",
            with_capacity(checked.over_at_capacity.seconds()),
            with_capacity(checked.expected_at_capacity.seconds()),
        ),
        (
            "recommended",
            Some(checked.over_at_recommended.seconds()),
            Some(checked.promised.seconds()),
        ),
    ] {
        let mut out = out.with("capacity", queue);
        out.counter(
            "realised_overflow_seconds_total",
            "Time that a queue at the configured, or the last recommended, capacity was over the limit.",
            realised,
        );
        out.counter(
            "promised_overflow_seconds_total",
            "Time that the forecasts said such a queue would be over the limit.",
            promised,
        );
    }
    out.counter(
        "finite_buffer_lost_bytes_total",
        "Bytes that a buffer as large as the limit would have dropped at the configured capacity.",
        with_capacity(checked.lost_bytes),
    );
}

fn answer(out: &mut MetricScope, forecast: &Forecast) {
    out.gauge(
        "mean_bytes_per_second",
        "The average over the window.",
        forecast.mean.bytes_per_second(),
    );
    for (method, rate) in forecast.required.iter() {
        let help = "The capacity that meets the objective; act on the method \"recommended\".";
        out.with("method", method.key()).gauge(
            "required_capacity_bytes_per_second",
            help,
            rate.bytes_per_second(),
        );
    }
    for (bound, rate) in [("low", forecast.interval.0), ("high", forecast.interval.1)] {
        let help = "The 95% interval on the capacity that is required.";
        out.with("bound", bound).gauge(
            "required_capacity_bound_bytes_per_second",
            help,
            rate.bytes_per_second(),
        );
    }
    for (method, probability) in forecast.overflow.iter() {
        let help = "The share of time that the queue is over its limit at the configured capacity.";
        out.with("method", method.key())
            .gauge("overflow_probability", help, probability);
    }
    out.gauge(
        "headroom_bytes_per_second",
        "The constant rate that could be added beside the reservations with the target still met; if negative, the capacity that is missing.",
        forecast.headroom.map(Rate::bytes_per_second),
    );
    for name in ForecastFlag::NAMES {
        let raised = forecast.flags.iter().any(|flag| flag.name == name);
        out.with("flag", name).gauge(
            "flag",
            "1 if there is this reason to read the forecast with care.",
            f64::from(raised),
        );
    }
}

fn working(out: &mut MetricScope, forecast: &Forecast) {
    let theory = &forecast.theory;
    out.gauge(
        "critical_time_scale_seconds",
        "The length of the bursts that decide the capacity.",
        theory.bursts.length.seconds(),
    );
    out.gauge(
        "burst_bytes_per_second",
        "The rate of the bursts that decide the capacity.",
        theory.bursts.rate.bytes_per_second(),
    );
    out.gauge(
        "effective_bandwidth_bytes_per_second",
        "The effective bandwidth at the operating point of the required capacity.",
        theory.effective_bandwidth.bytes_per_second(),
    );
    out.gauge(
        "decay_rate_per_byte",
        "How fast the queue's tail falls at the configured capacity; absent if it is overloaded or never builds.",
        theory.decay.and_then(Decay::rate),
    );
    out.gauge(
        "unused_bandwidth_bytes_per_second",
        "Under priority, the effective bandwidth that the classes above leave to this one.",
        theory.unused_bandwidth.map(Rate::bytes_per_second),
    );
    for estimator in HurstEstimator::ALL {
        let Some(hurst) = theory.hurst.get(estimator) else {
            continue;
        };
        let mut out = out.with("estimator", estimator.name());
        out.gauge(
            "hurst",
            "The Hurst parameter: 0.5 where bursts average out, near 1 where they persist.",
            hurst.estimate,
        );
        for (bound, value) in [("low", hurst.low), ("high", hurst.high)] {
            out.with("bound", bound).gauge(
                "hurst_bound",
                "The 95% interval on the Hurst parameter.",
                value,
            );
        }
    }
}
