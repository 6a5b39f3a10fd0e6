//! How bursty the traffic is, time scale by time scale.

use super::{CaptionedFigure, draw_average, draw_has, draw_needs, rate_axis};
use crate::{
    export::html::chart::{Axis, AxisQuantity, Chart, ChartPoint, SeriesStyle},
    forecast::Forecast,
    theory::Cumulant,
    units::{Probability, Span},
};

const STEADY: &str = "The traffic does not vary enough to draw this.";

/// The busiest window of each length.
pub fn peaks(forecast: &Forecast) -> CaptionedFigure {
    const TITLE: &str = "The shorter the look, the higher the peak";
    let scales = forecast.by_scale();
    let [shortest, .., longest] = scales[..] else {
        return CaptionedFigure::without_chart(
            TITLE,
            "The measurement is too short to compare time scales.",
        );
    };
    let points: Vec<_> = scales
        .iter()
        .map(|point| (point.scale.seconds(), point.peak.bytes_per_second()))
        .collect();
    let mut chart = Chart::new(
        window_axis(&points),
        rate_axis("traffic", forecast, points.iter().map(|point| point.1)),
    );
    chart.line(SeriesStyle::Traffic, "busiest window".to_owned(), points);
    draw_needs(&mut chart, forecast);
    draw_has(&mut chart, forecast.goal.capacity);
    draw_average(&mut chart, forecast);
    let caption = format!(
        "The busiest {} ran at {}, and the busiest {} at {}.",
        longest.scale, longest.peak, shortest.scale, shortest.peak
    );
    CaptionedFigure::new(TITLE, caption, chart)
}

/// The variance-time plot, as the standard deviation of the rate, which has a unit that people know.
pub fn variance_time(forecast: &Forecast) -> CaptionedFigure {
    const TITLE: &str = "How fast bursts average out (variance-time plot)";
    let input = &forecast.input;
    let points: Vec<_> = (forecast.by_scale().iter())
        .filter(|point| point.variance > 0.0)
        .map(|point| {
            (
                point.scale.seconds(),
                point.variance.sqrt() / point.scale.seconds(),
            )
        })
        .collect();
    let [first, .., last] = points[..] else {
        return CaptionedFigure::without_chart(TITLE, STEADY);
    };
    let through = |deviation: &dyn Fn(f64) -> f64| {
        [first.0, last.0]
            .map(|time| (time, deviation(time)))
            .to_vec()
    };
    let independent = through(&|time| first.1 * (first.0 / time).sqrt());
    let fit = forecast.theory.fbm.map(|(_, fbm)| {
        let line = through(&|time| fbm.sigma * input.slots(time.into()).powf(fbm.hurst) / time);
        (fbm.hurst, line)
    });
    let heights = points
        .iter()
        .chain(&independent)
        .chain(fit.iter().flat_map(|(_, line)| line));
    let y = Axis::logarithmic(
        "swing about the average (standard deviation)",
        AxisQuantity::Rate,
        heights.map(|point| point.1),
    );
    let mut chart = Chart::new(window_axis(&points), y.padded());
    chart.line(SeriesStyle::Traffic, "measured".to_owned(), points);
    let caption = match fit {
        Some((hurst, line)) => {
            chart.line(SeriesStyle::Model(2), format!("fit, H = {hurst:.2}"), line);
            persistence(forecast, hurst)
        }
        None => {
            "There is too little to fit the Hurst parameter, which says how long bursts persist."
                .to_owned()
        }
    };
    chart.line(
        SeriesStyle::Average,
        "independent bursts, H = 0.5".to_owned(),
        independent,
    );
    CaptionedFigure::new(TITLE, caption, chart)
}

fn persistence(forecast: &Forecast, hurst: f64) -> String {
    if forecast.theory.hurst.disagree() {
        return "No single slope fits every time scale; where the measured line is flatter than the dashed one, bursts come in runs and a larger buffer helps less.".to_owned();
    }
    let meaning = match hurst {
        ..0.4 => "The traffic is more even than chance would make it",
        ..0.6 => "Over long windows bursts average out about as independent ones do",
        _ => {
            "Bursts come in runs and average out slowly, so a larger buffer helps less than one would hope"
        }
    };
    format!("{meaning}: the Hurst parameter H is {hurst:.2}.")
}

/// α(θ, t) against 1/θ, at the critical time scale and on either side of it.
pub fn effective_bandwidth(forecast: &Forecast) -> CaptionedFigure {
    const TITLE: &str = "Effective bandwidth";
    let (input, theory) = (&forecast.input, &forecast.theory);
    let thetas: Vec<_> = forecast
        .effective_bandwidths()
        .iter()
        .map(|point| point.theta)
        .collect();
    if thetas.len() < 2 {
        return CaptionedFigure::without_chart(TITLE, STEADY);
    }
    let critical = input.slots(theory.bursts.length).round() as u64;
    let mut distributions: Vec<_> = [
        (critical, SeriesStyle::Traffic),
        (critical / 4, SeriesStyle::Model(0)),
        (critical * 4, SeriesStyle::Model(2)),
    ]
    .map(|(slots, style)| (input.traffic.distribution_at(slots), style))
    .into();
    distributions.sort_by_key(|((slots, _), _)| *slots);
    distributions.dedup_by_key(|((slots, _), _)| *slots);
    let curves: Vec<(Span, SeriesStyle, Vec<ChartPoint>)> = (distributions.into_iter())
        .map(|((slots, distribution), style)| {
            let point = |&theta: &f64| {
                let rate = input.rate(distribution.effective_bandwidth(theta) / slots as f64);
                (theta.recip(), rate.bytes_per_second())
            };
            (
                input.span(slots as f64),
                style,
                thetas.iter().map(point).collect(),
            )
        })
        .collect();
    let rates = curves
        .iter()
        .flat_map(|(.., points)| points)
        .map(|point| point.1);
    let mut chart = Chart::new(
        Axis::logarithmic(
            "bytes of burst that are tolerated (1/θ)",
            AxisQuantity::Size,
            thetas.iter().map(|theta| theta.recip()),
        ),
        rate_axis("effective bandwidth", forecast, rates),
    );
    for (window, style, points) in curves {
        chart.line(style, format!("over {window}"), points);
    }
    if let Some(theta) = theory.bursts.theta {
        let at = (theta.recip(), theory.effective_bandwidth.bytes_per_second());
        chart.dot(
            SeriesStyle::Traffic,
            "at this limit and target".to_owned(),
            at,
        );
    }
    draw_average(&mut chart, forecast);
    let caption = format!(
        "On a link that it shares, this traffic counts for {}: nearer its peak the less burst is tolerated, nearer its average the more.",
        theory.effective_bandwidth
    );
    CaptionedFigure::new(TITLE, caption, chart)
}

/// The bound e^(−Λ*) that the effective bandwidths put on bursts of the critical length.
pub fn rarity(forecast: &Forecast) -> CaptionedFigure {
    const TITLE: &str = "How rare a burst is";
    let (input, length) = (&forecast.input, forecast.theory.bursts.length);
    let bound: Vec<_> = (forecast.effective_bandwidths().iter())
        .map(|point| (point.burst.bytes_per_second(), (-point.entropy).exp()))
        .collect();
    let critical = input
        .traffic
        .samples()
        .find(|(slots, _)| input.span(*slots as f64) >= length);
    let Some((_, windows)) = critical.filter(|_| bound.len() > 1) else {
        return CaptionedFigure::without_chart(TITLE, STEADY);
    };
    let share_above = |rate: f64| windows.share_above(rate * length.seconds());
    let top = windows.greatest() / length.seconds();
    let measured = (0..=64)
        .map(|step| top * f64::from(step) / 64.0)
        .map(|rate| (rate, share_above(rate)));
    let mut chart = Chart::new(
        Axis::linear(format!("rate over {length}"), AxisQuantity::Rate, [top]).padded(),
        Axis::logarithmic(
            "share of the windows that are faster",
            AxisQuantity::Share,
            [0.5 / windows.count(), 1.0],
        ),
    );
    chart.line(
        SeriesStyle::Traffic,
        "measured".to_owned(),
        measured.collect(),
    );
    chart.line(
        SeriesStyle::Model(2),
        "at most, by the effective bandwidth".to_owned(),
        bound,
    );
    let rate = forecast.goal.capacity.unwrap_or(forecast.recommended);
    let share = share_above(rate.bytes_per_second());
    chart.dot(
        SeriesStyle::Traffic,
        format!("at {rate}"),
        (rate.bytes_per_second(), share),
    );
    let how_many = match share > 0.0 {
        true => Probability::describe(share),
        false => "none".to_owned(),
    };
    CaptionedFigure::new(
        TITLE,
        format!("Of all windows of {length}, {how_many} ran faster than {rate}."),
        chart,
    )
}

fn window_axis(points: &[ChartPoint]) -> Axis {
    Axis::logarithmic(
        "length of the window",
        AxisQuantity::Time,
        points.iter().map(|point| point.0),
    )
}
