//! The figures of the theory, for the foot of a report.

use super::{Report, answer::Fact, report::QueueReport};
use crate::{
    estimate::hurst::HurstEstimator,
    theory::Decay,
    units::{Probability, Size, rounded},
};

pub fn facts(report: &Report) -> impl Iterator<Item = Fact> {
    let link = &report.link;
    let interval = (link.summary.required_interval)
        .map(|it| format!("{} to {}, with 95% confidence", it.low, it.high));
    let facts = [
        ("Range of the need", interval),
        ("Bytes dropped", dropped(link)),
        ("Effective bandwidth", effective_bandwidth(link)),
        ("Decay rate", decay(link)),
        ("Hurst parameter", hurst(link)),
        ("Regime", regime(link)),
        ("Slot", Some(report.slot_seconds.to_string())),
    ];
    (facts.into_iter()).filter_map(|(label, line)| Some((label, line?)))
}

fn dropped(queue: &QueueReport) -> Option<String> {
    let (lost, all) = (queue.finite_buffer_lost_bytes?, queue.history.bytes());
    let (size, share) = (Size::from_bytes(lost), Probability::describe(lost / all));
    (all > 0.0).then(|| format!("{size} ({share}) in a buffer as large as the limit"))
}

fn effective_bandwidth(QueueReport { theory, .. }: &QueueReport) -> Option<String> {
    let theta = match theory.theta_per_byte {
        Some(theta) => format!("θ* {} per byte", rounded(theta)),
        None => "the largest burst seen".to_owned(),
    };
    let rate = theory.effective_bandwidth_bytes_per_second?;
    let length = theory.critical_time_scale_seconds?;
    Some(format!("{rate} at t* {length} and {theta}"))
}

fn decay(queue: &QueueReport) -> Option<String> {
    let block = queue.theory.block_seconds?;
    Some(match queue.forecast.as_ref().ok()?.theory.decay? {
        Decay::Rate(delta) => format!("δ {} per byte, on blocks of {block}", rounded(delta)),
        Decay::Unstable => "none, as the link is overloaded".to_owned(),
        Decay::NeverQueues => format!("no block of {block} fills the link"),
    })
}

fn hurst(QueueReport { theory, .. }: &QueueReport) -> Option<String> {
    let estimates = HurstEstimator::ALL.into_iter().filter_map(|estimator| {
        let (name, h) = (
            estimator.name().replace('_', "-"),
            theory.hurst.get(estimator)?,
        );
        let is_used = theory.fbm_hurst_estimator == Some(estimator);
        let used = if is_used { ", used for fBM" } else { "" };
        Some(format!(
            "{name} {:.2} ({:.2} to {:.2}{used})",
            h.estimate, h.low, h.high
        ))
    });
    let caveat = match theory.hurst {
        hurst if hurst.is_periodic => "; the traffic is periodic, so H says little",
        hurst if hurst.disagree() => "; they disagree, so no one H fits every time scale",
        _ => "",
    };
    let estimates = estimates.collect::<Vec<_>>().join(", ");
    (!estimates.is_empty()).then(|| estimates + caveat)
}

fn regime(queue: &QueueReport) -> Option<String> {
    let name = queue.theory.regime?.name();
    Some(match queue.flags.iter().find(|flag| !flag.warns()) {
        Some(flag) => format!("{name}; {}", flag.reason),
        None => name.to_owned(),
    })
}
