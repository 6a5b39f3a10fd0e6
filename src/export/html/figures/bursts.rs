//! How bursty the traffic is, time scale by time scale.

use super::{ChartCard, rate_axis, xs, ys};
use crate::{
    export::html::chart::{
        Axis, AxisUnit, Chart, ChartPoint,
        SeriesStyle::{Average, Has, Model, Needs, Traffic},
    },
    forecast::{EffectiveBandwidth, Forecast, ScalePoint},
    theory::Cumulant,
    units::Probability,
};

const STEADY: &str = "The traffic does not vary enough to draw this.";

/// The busiest window of each length.
pub fn peaks(forecast: &Forecast, scales: &[ScalePoint]) -> ChartCard {
    const TITLE: &str = "The shorter the window, the higher the peak";
    let [shortest, .., longest] = scales else {
        return ChartCard::new(TITLE, "The input is too short to compare time scales.", []);
    };
    let point = |at: &ScalePoint| (at.scale.seconds(), at.peak.bytes_per_second());
    let points: Vec<_> = scales.iter().map(point).collect();
    let y = rate_axis("traffic", forecast, ys(&points));
    let mut chart = Chart::new(window_axis(&points), y);
    chart.line(Traffic, "busiest window", points);
    chart.rates(forecast, [Needs, Has, Average]);
    let caption = format!(
        "The busiest {} ran at {}, and the busiest {} at {}.",
        longest.scale, longest.peak, shortest.scale, shortest.peak
    );
    ChartCard::new(TITLE, &caption, [chart])
}

/// The variance-time plot, as the standard deviation of the rate, which has a unit that people know.
pub fn variance_time(forecast: &Forecast, scales: &[ScalePoint]) -> ChartCard {
    const TITLE: &str = "How fast bursts average out (variance-time plot)";
    let points: Vec<_> = (scales.iter().filter(|at| at.variance > 0.0))
        .map(|at| (at.scale.seconds(), at.variance.sqrt() / at.scale.seconds()))
        .collect();
    let [first, .., last] = points[..] else {
        return ChartCard::new(TITLE, STEADY, []);
    };
    let through = |height: &dyn Fn(f64) -> f64| [first.0, last.0].map(|t| (t, height(t))).to_vec();
    let independent = through(&|time| first.1 * (first.0 / time).sqrt());
    let fbm = forecast.theory.fbm.map(|(_, fbm)| fbm);
    let slots = |time: f64| forecast.input.slots(time.into());
    let fit = fbm.map(|fbm| through(&|time| fbm.sigma * slots(time).powf(fbm.hurst) / time));
    let (fit, hurst) = (fit.unwrap_or_default(), fbm.map(|fbm| fbm.hurst));
    let heights = ys(&points).chain(ys(&independent)).chain(ys(&fit));
    let y = Axis::log("standard deviation of the rate", AxisUnit::Rate, heights);
    let mut chart = Chart::new(window_axis(&points), y.padded());
    chart.line(Traffic, "measured", points);
    let label = format!("fit, H = {:.2}", hurst.unwrap_or_default());
    chart.line(Model(2), &label, fit);
    chart.line(Average, "independent bursts, H = 0.5", independent);
    let caption = match hurst {
        None => {
            "There is too little to fit the Hurst parameter H, which says how long bursts persist."
        }
        Some(_) if forecast.theory.hurst.disagree() => {
            "No single slope fits every time scale; where the measured line is flatter than the dashed one, bursts come in runs and a larger buffer helps less."
        }
        Some(..0.4) => "The traffic is more even than chance would make it.",
        Some(..0.6) => "Over long windows bursts average out about as independent ones do.",
        Some(_) => "Bursts come in runs and average out slowly, so a larger buffer helps little.",
    };
    ChartCard::new(TITLE, caption, [chart])
}

/// α(θ, t) against 1/θ, at the critical time scale and on either side of it.
pub fn effective_bandwidth(forecast: &Forecast, curve: &[EffectiveBandwidth]) -> ChartCard {
    const TITLE: &str = "Effective bandwidth";
    let (input, theory) = (&forecast.input, &forecast.theory);
    if curve.len() < 2 {
        return ChartCard::new(TITLE, STEADY, []);
    }
    let critical = input.slots(theory.bursts.length).round() as u64;
    let scales = [
        (critical, Traffic),
        (critical / 4, Model(0)),
        (critical * 4, Model(2)),
    ];
    let mut lines = Vec::from(scales.map(|(slots, style)| {
        let (slots, bytes) = input.traffic.distribution_at(slots);
        let rate = |theta| input.rate(bytes.effective_bandwidth(theta) / slots as f64);
        let point = |at: &EffectiveBandwidth| (at.theta.recip(), rate(at.theta).bytes_per_second());
        (slots, style, curve.iter().map(point).collect::<Vec<_>>())
    }));
    lines.sort_by_key(|(slots, ..)| *slots);
    lines.dedup_by_key(|(slots, ..)| *slots);
    let sizes = xs(&lines[0].2);
    let x = Axis::log("burst that is tolerated (1/θ)", AxisUnit::Size, sizes);
    let rates = lines.iter().flat_map(|(.., points)| ys(points));
    let mut chart = Chart::new(x, rate_axis("effective bandwidth", forecast, rates));
    for (slots, style, points) in lines {
        chart.line(style, &format!("over {}", input.span(slots as f64)), points);
    }
    let rate = theory.effective_bandwidth;
    if let Some(theta) = theory.bursts.theta {
        let at = (theta.recip(), rate.bytes_per_second());
        chart.dot(Traffic, "at this limit and target", at);
    }
    chart.rates(forecast, [Average]);
    let caption = format!(
        "On a link that it shares, this traffic counts for {rate}: nearer its peak the less burst is tolerated, nearer its average the more."
    );
    ChartCard::new(TITLE, &caption, [chart])
}

/// The bound e^(−Λ*) that the effective bandwidths put on bursts of the critical length.
pub fn rarity(forecast: &Forecast, curve: &[EffectiveBandwidth]) -> ChartCard {
    const TITLE: &str = "How rare a burst is";
    let (input, length) = (&forecast.input, forecast.theory.bursts.length);
    let mut scales = input.traffic.samples();
    let critical = scales.find(|(slots, _)| input.span(*slots as f64) >= length);
    let Some((_, windows)) = critical.filter(|_| curve.len() > 1) else {
        return ChartCard::new(TITLE, STEADY, []);
    };
    let point = |rate: f64| (rate, windows.share_above(rate * length.seconds()));
    let top = windows.greatest() / length.seconds();
    let x = Axis::linear(&format!("rate over {length}"), AxisUnit::Rate, [top]);
    let shares = [0.5 / windows.count(), 1.0];
    let y = Axis::log("share of windows that are faster", AxisUnit::Share, shares);
    let mut chart = Chart::new(x.padded(), y);
    let measured = (0..=64).map(|step| point(top * f64::from(step) / 64.0));
    chart.line(Traffic, "measured", measured.collect());
    let bound = (curve.iter()).map(|at| (at.burst.bytes_per_second(), (-at.entropy).exp()));
    chart.line(Model(2), "bound by effective bandwidth", bound.collect());
    let rate = forecast.goal.capacity.unwrap_or(forecast.recommended);
    let at = point(rate.bytes_per_second());
    chart.dot(Traffic, &format!("at {rate}"), at);
    let how_many = match at.1 {
        0.0 => "none".to_owned(),
        share => Probability::describe(share),
    };
    let caption = format!("Of all windows of {length}, {how_many} ran faster than {rate}.");
    ChartCard::new(TITLE, &caption, [chart])
}

fn window_axis(points: &[ChartPoint]) -> Axis {
    Axis::log("length of the window", AxisUnit::Time, xs(points))
}
