//! The figures of the theory, for the foot of a report.

use crate::{
    estimate::hurst::HurstEstimator,
    forecast::Forecast,
    monitor::LinkSnapshot,
    theory::Decay,
    units::{Probability, Size, rounded},
};

/// Each line with its label.
pub fn lines(snapshot: &LinkSnapshot, forecast: &Forecast) -> Vec<(&'static str, String)> {
    let theory = &forecast.theory;
    let (low, high) = forecast.interval;
    let theta = theory
        .bursts
        .theta
        .map_or("the largest burst seen".to_owned(), |theta| {
            format!("θ* {} per byte", rounded(theta))
        });
    let gaussian = forecast
        .flags
        .iter()
        .find(|flag| !flag.warns())
        .map(|flag| format!("; {}", flag.reason));
    let hurst = HurstEstimator::ALL.into_iter().filter_map(|estimator| {
        let h = theory.hurst.get(estimator)?;
        let used = if theory.fbm.is_some_and(|(best, _)| best == estimator) {
            ", used for fBM"
        } else {
            ""
        };
        Some(format!(
            "{} {:.2} ({:.2} to {:.2}{used})",
            estimator.name().replace('_', "-"),
            h.estimate,
            h.low,
            h.high
        ))
    });
    let caveat = match theory.hurst {
        hurst if hurst.is_periodic => "; the traffic is periodic, so H says little",
        hurst if hurst.disagree() => "; they disagree, so no one H fits every time scale",
        _ => "",
    };
    let hurst = hurst.collect::<Vec<_>>().join(", ");
    let decay = theory.decay.map(|decay| match decay {
        Decay::Rate(delta) => format!(
            "δ {} per byte, on blocks of {}",
            rounded(delta),
            theory.block
        ),
        Decay::Unstable => "none, as the link is overloaded".to_owned(),
        Decay::NeverQueues => format!("no block of {} fills the link", theory.block),
    });
    let link = &snapshot.outlook.link;
    let lost = forecast
        .goal
        .capacity
        .filter(|_| link.history.bytes() > 0.0)
        .map(|_| {
            let lost = link.checked.lost_bytes;
            format!(
                "{} ({}) in a buffer as large as the limit",
                Size::from_bytes(lost),
                Probability::describe(lost / link.history.bytes())
            )
        });
    let lines = [
        (
            "True need",
            Some(format!("{low} to {high}, with 95% confidence")),
        ),
        ("Bytes dropped", lost),
        (
            "Effective bandwidth",
            Some(format!(
                "{} at t* {} and {theta}",
                theory.effective_bandwidth, theory.bursts.length
            )),
        ),
        ("Decay rate", decay),
        (
            "Hurst parameter",
            (!hurst.is_empty()).then(|| hurst + caveat),
        ),
        (
            "Regime",
            Some(format!(
                "{}{}",
                theory.regime.name(),
                gaussian.unwrap_or_default()
            )),
        ),
        ("Slot", Some(snapshot.outlook.slot.to_string())),
    ];
    lines
        .into_iter()
        .filter_map(|(label, line)| Some((label, line?)))
        .collect()
}
