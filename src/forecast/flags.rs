//! Reasons to read a forecast with care.

use super::{Forecast, ForecastInput, Method};
use crate::{
    measure::WindowBytes,
    theory::TrafficProcess,
    units::{Probability, Rate, Span, grouped},
};

/// A queue that drains in fewer slots than this is not resolved by them.
pub const SLOTS_PER_DRAIN: u64 = 10;

/// A flag that is raised, with its reason in an operator's words.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
pub struct ForecastFlag {
    /// One of [`Flag::NAMES`].
    #[serde(rename = "flag")]
    pub name: &'static str,
    pub reason: String,
}

impl ForecastFlag {
    /// The gravest first.
    pub const NAMES: [&str; 7] = [
        "overload",
        "clipped",
        "lost_packets",
        "coarse",
        "extrapolation",
        "drift",
        "poor_gaussian_fit",
    ];

    /// Whether it bears on the recommended figure, and not only on the methods beside it.
    pub fn warns(&self) -> bool {
        self.name != "poor_gaussian_fit"
    }
}

pub(super) fn raise(forecast: &Forecast, drifts: bool) -> Vec<ForecastFlag> {
    let reasons = [
        overload(forecast),
        clipped(forecast),
        lost_packets(forecast),
        coarse(forecast),
        extrapolation(forecast),
        drifts.then(|| drift(forecast)),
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
        .filter(|capacity| piles_up_at(&forecast.input, *capacity))?;
    Some(format!(
        "the traffic often runs at {capacity} and never above it, as if captured behind the queue; \
         what was dropped or held back does not show, so the real need is higher"
    ))
}

/// Whether at some time scale many windows are full to the brim, fewer are nearly full, and none
/// spills over.
fn piles_up_at(input: &ForecastInput, capacity: Rate) -> bool {
    /// Below some twenty packets, a window is full or not by the chance of one more.
    const MIN_BYTES: f64 = 30_000.0;
    /// Framing that the capture does not count takes up to 7% of a link.
    const NEARLY: f64 = 0.8;
    const BRIM: f64 = 0.93;
    const SPILLS: f64 = 1.05;
    /// A pile is at least this share of the windows.
    const PILE: f64 = 0.002;
    let per_slot = input.per_slot(capacity);
    let piles_up = |(slots, law): (u64, &WindowBytes)| {
        let full = per_slot * slots as f64;
        let from = |share: f64| law.share_above(share * full);
        let peak = law.greatest();
        // Steady traffic just under the capacity is at the brim too, but spreads as far up as down.
        let cut_off = input.traffic.mean_rate() < NEARLY * per_slot
            || peak - law.mean() < law.variance().sqrt();
        full >= MIN_BYTES
            && peak <= SPILLS * full
            && cut_off
            && from(BRIM) >= PILE.max(2.0 * (from(NEARLY) - from(BRIM)))
    };
    // One long burst at a random rate must not pass for a pile: it takes several windows.
    input
        .traffic
        .samples()
        .take_while(|(slots, _)| (*slots as f64) * 4.0 < PILE * input.history.slots() as f64)
        .any(piles_up)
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

/// The history shows a target once the overflow that it permits would fill a whole burst.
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
    let hurst = if forecast.theory.hurst.disagree() {
        ", and the Hurst estimates disagree"
    } else {
        ""
    };
    format!(
        "the need has moved during the {} measured{hurst}; what comes next may differ again",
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
