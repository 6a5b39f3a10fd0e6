//! Reasons to read a forecast with care.

use super::{Forecast, ForecastInput, Method, drift::drifts};
use crate::{
    measure::WindowBytes,
    theory::TrafficProcess,
    units::{Probability, Rate, Span, grouped},
};

/// A queue that drains in fewer slots than this is not resolved by them.
pub const SLOTS_PER_DRAIN: u64 = 10;

/// A reason to read a forecast with care, with a sentence for the operator.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
pub struct ForecastFlag {
    /// Its name, such as `drift`.
    #[serde(rename = "flag")]
    pub name: &'static str,
    pub reason: String,
}

impl ForecastFlag {
    /// The most serious first.
    pub const NAMES: [&str; 7] = [
        "overload",
        "clipped",
        "lost_packets",
        "coarse",
        "extrapolation",
        "drift",
        "poor_gaussian_fit",
    ];

    /// Whether it affects the recommended figure, and not only the other methods.
    pub fn warns(&self) -> bool {
        self.name != "poor_gaussian_fit"
    }
}

pub(super) fn raise(forecast: &Forecast) -> Vec<ForecastFlag> {
    let reasons = [
        overload(forecast),
        clipped(forecast),
        lost_packets(forecast),
        coarse(forecast),
        extrapolation(forecast),
        drifts(&forecast.input, forecast.goal.objective).then(|| drift(forecast)),
        poor_gaussian_fit(forecast),
    ];
    ForecastFlag::NAMES
        .into_iter()
        .zip(reasons)
        .filter_map(|(name, reason)| {
            Some(ForecastFlag {
                name,
                reason: reason?,
            })
        })
        .collect()
}

fn overload(forecast: &Forecast) -> Option<String> {
    let capacity = forecast
        .goal
        .capacity
        .filter(|capacity| forecast.mean > *capacity)?;
    Some(format!(
        "the average of {} alone fills the capacity of {capacity}, so no buffer is enough",
        forecast.mean
    ))
}

fn clipped(forecast: &Forecast) -> Option<String> {
    let capacity = forecast
        .goal
        .capacity
        .filter(|capacity| is_clipped_at(&forecast.input, *capacity))?;
    Some(format!(
        "the traffic often runs at {capacity} and never above it, as if captured behind the queue; \
         what was dropped or held back does not show, so the real need is higher"
    ))
}

/// Whether the rate is clipped at `capacity`: at some time scale many windows are full, fewer are
/// nearly full, and none is above it.
fn is_clipped_at(input: &ForecastInput, capacity: Rate) -> bool {
    /// Bytes in a full window, about 20 packets. In a smaller one a single packet decides.
    const MIN_BYTES: f64 = 30_000.0;
    /// Shares of the capacity. Full is below 1 because uncounted framing takes up to 7% of a link.
    const NEARLY_FULL: f64 = 0.8;
    const FULL: f64 = 0.93;
    const OVERFULL: f64 = 1.05;
    /// The least share of windows that must be full.
    const MIN_FULL_SHARE: f64 = 0.002;
    let per_slot = input.per_slot(capacity);
    let is_clipped = |(slots, windows): (u64, &WindowBytes)| {
        let full = per_slot * slots as f64;
        let from = |share: f64| windows.share_above(share * full);
        let peak = windows.greatest();
        // Steady traffic just under the capacity also fills its windows, but varies as far up as
        // down.
        let cut_off = input.traffic.mean_rate() < NEARLY_FULL * per_slot
            || peak - windows.mean() < windows.variance().sqrt();
        full >= MIN_BYTES
            && peak <= OVERFULL * full
            && cut_off
            && from(FULL) >= MIN_FULL_SHARE.max(2.0 * (from(NEARLY_FULL) - from(FULL)))
    };
    // Only scales at which that share is several windows, so that one long burst does not count.
    input
        .traffic
        .samples()
        .take_while(|(slots, _)| {
            (*slots as f64) * 4.0 < MIN_FULL_SHARE * input.history.slots() as f64
        })
        .any(is_clipped)
}

fn lost_packets(forecast: &Forecast) -> Option<String> {
    let lost = forecast.input.history.coverage().lost;
    (lost > 0).then(|| {
        format!(
            "the capture missed {} packets, probably in bursts, so the real need may be higher",
            grouped(lost)
        )
    })
}

fn coarse(forecast: &Forecast) -> Option<String> {
    let (slot, limit) = (forecast.input.history.slot(), forecast.goal.objective.limit);
    let drain = limit.drain_time(forecast.goal.capacity.or(Some(forecast.recommended)))?;
    (drain < slot * SLOTS_PER_DRAIN).then(|| {
        format!(
            "slots of {slot} are too coarse for a queue that drains in {drain}: shorter bursts do not show, so the \
             real need may be far higher; if the data has finer times, set --slot to {} or less",
            Span::from_nanos(drain.nanos() / SLOTS_PER_DRAIN)
        )
    })
}

/// Raised while the overflow that the target permits in the whole history is shorter than one
/// burst.
fn extrapolation(forecast: &Forecast) -> Option<String> {
    const MIN_SLOTS: u64 = 10;
    let (history, target) = (&forecast.input.history, forecast.goal.objective.target);
    let burst = forecast
        .theory
        .bursts
        .length
        .max(history.slot() * MIN_SLOTS);
    let enough = burst.seconds() / target.get();
    (history.length().seconds() < enough).then(|| {
        let advice = match Span::from(enough) {
            span if span < Span::from_secs(365 * 86_400) => format!("; about {span} would show it"),
            _ => String::new(),
        };
        format!(
            "{} of traffic is too short to show what happens {} of the time, so the figure is an extrapolation{advice}",
            history.length(),
            Probability::describe(target.get()),
        )
    })
}

fn drift(forecast: &Forecast) -> String {
    format!(
        "the need has moved during the {} measured; what comes next may differ again",
        forecast.input.history.length()
    )
}

fn poor_gaussian_fit(forecast: &Forecast) -> Option<String> {
    const TOLERANCE: f64 = 0.15;
    let ratio =
        forecast.required.get(Method::Gaussian)? / forecast.required.get(Method::ManySources)?;
    ((ratio - 1.0).abs() > TOLERANCE).then(|| {
        let side = if ratio < 1.0 { "too little" } else { "too much" };
        format!("the bursts are far from Gaussian, so expect the Gaussian, heavy-traffic and fBM figures to ask for {side}")
    })
}
