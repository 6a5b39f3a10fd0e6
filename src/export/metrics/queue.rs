//! The metrics that a link and each of its classes have alike.

use clap::ValueEnum;

use super::{ByLabel, MetricScope, admission, samples};
use crate::{
    estimate::hurst::HurstEstimator,
    export::{Report, report::QueueReport},
    forecast::{ByMethod, ForecastFlag},
    input::FindingKind,
    measure::QueueLimit,
    monitor::Verdict,
};

pub fn export(out: &mut MetricScope, queue: &QueueReport) {
    let summary = &queue.summary;
    let (delay, buffer) = match summary.objective.limit {
        QueueLimit::Delay(delay) => (Some(delay), None),
        QueueLimit::Buffer(size) => (None, Some(size)),
    };
    let reason = queue.forecast.as_ref().err();
    let verdicts = summary
        .verdict
        .map(|own| Verdict::ALL.map(|it| (it.key(), it == own)));
    let doubt = (reason.map(|it| it.key())).or(queue.ruling_out.first().map(|it| it.kind.key()));
    let doubt = doubt.filter(|_| summary.verdict == Some(Verdict::CannotTell));
    samples! { out;
        /// 1 for the verdict that holds: too_little, cannot_tell or enough.
        gauge "verdict" = verdicts.map(|verdicts| ByLabel("verdict", verdicts));
        /// 1 while the verdict is cannot_tell, with the kind of finding or the reason for having no forecast.
        gauge "cannot_tell" = ByLabel("reason", doubt.map(|reason| (reason, true)));
        /// Packets seen.
        counter "packets_total" = summary.packets;
        /// Bytes seen: original frame lengths, plus the per-packet overhead.
        counter "bytes_total" = summary.bytes;
        /// Measured time in the window.
        gauge "history_seconds" = summary.measured;
        /// The configured capacity.
        gauge "capacity_bytes_per_second" = summary.capacity;
        /// The share of time that the queue may be over its limit.
        gauge "target_probability" = summary.objective.target;
        /// The queue limit, if it is a delay.
        gauge "delay_limit_seconds" = delay;
        /// The queue limit, if it is a buffer.
        gauge "buffer_limit_bytes" = buffer;
        /// 1 if there is a forecast to trust.
        gauge "ready" = reason.is_none();
        /// 1 while there is no forecast, with the reason: warming_up, too_short, packets_lost or capture_down.
        gauge "unready" = ByLabel("reason", reason.map(|reason| (reason.key(), true)));
        /// 1 if there is a forecast to trust and it leaves headroom, also under the flow limit.
        gauge "admission_open" = queue.admission_open;
    }
    checks(out, queue);
    if reason.is_none() {
        forecast(out, queue);
        theory(out, queue);
    }
    if let Some(reserved) = &queue.reserved {
        admission::reserved(out, reserved);
    }
}

pub fn findings(out: &mut MetricScope, report: &Report) {
    let is_found = |kind: &FindingKind| report.findings.iter().any(|it| it.kind == *kind);
    let kinds = FindingKind::value_variants().iter();
    samples! { out;
        /// 1 while the input has a flaw of this kind, repaired or not.
        gauge "finding" = ByLabel("kind", kinds.map(|kind| (kind.key(), is_found(kind))));
    }
}

pub fn direction(out: &mut MetricScope, QueueReport { summary, .. }: &QueueReport) {
    samples! { out;
        /// Bytes seen in this direction, as repaired.
        counter "bytes_total" = summary.bytes;
        /// The configured capacity of this direction.
        gauge "capacity_bytes_per_second" = summary.capacity;
        /// The capacity that this direction needs. The ebbd_link gauges are those of the one worse off.
        gauge "required_capacity_bytes_per_second" = by_method(&summary.required);
    }
}

/// Forecasts against what happened next.
fn checks(
    out: &mut MetricScope,
    QueueReport {
        checked, summary, ..
    }: &QueueReport,
) {
    let by_capacity = |configured, recommended| {
        let configured = summary.capacity.map(|_| configured);
        ByLabel(
            "capacity",
            [
                ("configured", configured),
                ("recommended", Some(recommended)),
            ],
        )
    };
    samples! { out;
        /// Time measured, in which the queue at the configured capacity ran.
        counter "measured_seconds_total" = checked.measured;
        /// Time measured with a forecast, in which the queue at the recommended capacity ran.
        counter "forecast_seconds_total" = checked.forecast;
        /// Time that a simulated queue was over the limit, at the capacity "configured" or at the one last "recommended".
        counter "realised_overflow_seconds_total" = by_capacity(checked.over_at_capacity, checked.over_at_recommended);
        /// Time that the forecasts said a queue at that capacity would be over the limit.
        counter "promised_overflow_seconds_total" = by_capacity(checked.expected_at_capacity, checked.promised);
        /// Bytes that a buffer as large as the limit would have dropped at the configured capacity.
        counter "finite_buffer_lost_bytes_total" = summary.capacity.map(|_| checked.lost_bytes);
    }
}

fn forecast(out: &mut MetricScope, queue: &QueueReport) {
    let (summary, flags) = (&queue.summary, &queue.flags);
    let is_raised = |name| (name, flags.iter().any(|flag| flag.name == name));
    samples! { out;
        /// The average over the window.
        gauge "mean_bytes_per_second" = queue.forecast.as_ref().ok().map(|it| it.mean);
        /// The capacity that meets the objective; act on the method "recommended".
        gauge "required_capacity_bytes_per_second" = by_method(&summary.required);
        /// The 95% interval on the capacity that is required.
        gauge "required_capacity_bound_bytes_per_second" = summary.required_interval.map(|it| bounds(it.low, it.high));
        /// The share of time that the queue is over its limit at the configured capacity.
        /// The method "expected" is the best guess, and "recommended" the cautious figure.
        gauge "overflow_probability" = summary.overflow.as_ref().map(|it| {
            ByLabel("method", by_method(&it.by_method).1.chain(it.expected.map(|share| ("expected", share))))
        });
        /// The constant rate that could be added beside the reservations with the target still met;
        /// if negative, the capacity that is missing.
        gauge "headroom_bytes_per_second" = summary.headroom;
        /// 1 if there is this reason to read the forecast with care.
        gauge "flag" = ByLabel("flag", ForecastFlag::NAMES.map(is_raised));
    }
}

fn theory(out: &mut MetricScope, QueueReport { theory, .. }: &QueueReport) {
    let hurst =
        HurstEstimator::ALL.map(|estimator| (estimator.name(), theory.hurst.get(estimator)));
    samples! { out;
        /// The length of the bursts that decide the capacity.
        gauge "critical_time_scale_seconds" = theory.critical_time_scale_seconds;
        /// The rate of the bursts that decide the capacity.
        gauge "burst_bytes_per_second" = theory.burst_bytes_per_second;
        /// The effective bandwidth at the operating point of the required capacity.
        gauge "effective_bandwidth_bytes_per_second" = theory.effective_bandwidth_bytes_per_second;
        /// How fast the queue's tail falls at the configured capacity; absent if it is overloaded or never builds.
        gauge "decay_rate_per_byte" = theory.decay_rate_per_byte;
        /// Under priority, the effective bandwidth that the classes above leave to this one.
        gauge "unused_bandwidth_bytes_per_second" = theory.unused_bandwidth_bytes_per_second;
        /// The Hurst parameter: 0.5 where bursts average out, near 1 where they persist.
        gauge "hurst" = ByLabel("estimator", hurst.map(|(name, h)| (name, h.map(|h| h.estimate))));
        /// The 95% interval on the Hurst parameter.
        gauge "hurst_bound" = ByLabel("estimator", hurst.map(|(name, h)| (name, h.map(|h| bounds(h.low, h.high)))));
    }
}

fn by_method<T: Copy>(figures: &ByMethod<T>) -> ByLabel<impl Iterator<Item = (&'static str, T)>> {
    ByLabel(
        "method",
        figures
            .iter()
            .map(|(method, figure)| (method.key(), figure)),
    )
}

fn bounds<T>(low: T, high: T) -> ByLabel<[(&'static str, T); 2]> {
    ByLabel("bound", [("low", low), ("high", high)])
}
