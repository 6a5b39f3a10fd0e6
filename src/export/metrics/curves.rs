//! A link's bursts by time scale, on a grid that is the same for every link.
//!
//! Point by point, the variances and effective bandwidths of independent links add up to those of
//! their sum, which is how config/prometheus/rules/uplinks.yml sizes a shared uplink.

use super::MetricScope;
use crate::{forecast::Forecast, theory::Cumulant};

/// In seconds. All are measured as they are with the default slot, by the end of the default warm-up.
const SCALES: [f64; 12] = [
    0.001, 0.002, 0.004, 0.008, 0.016, 0.032, 0.064, 0.128, 0.256, 0.512, 1.024, 2.048,
];

/// Per byte. A queue's θ is of the order of −ln(target) over its limit in bytes, so these serve
/// limits from 10 kB to 300 MB. With only two to a decade, an uplink comes out 10% larger.
const THETAS: [f64; 14] = [
    2e-8, 5e-8, 1e-7, 2e-7, 5e-7, 1e-6, 2e-6, 5e-6, 1e-5, 2e-5, 5e-5, 1e-4, 2e-4, 5e-4,
];

/// The label values as numbers, since PromQL cannot calculate with a label.
pub fn grid(out: &mut MetricScope) {
    for scale in SCALES {
        let help = "The value of the label scale.";
        at_scale(out, scale).gauge("scale_seconds", help, scale);
    }
    for theta in THETAS {
        let help = "The value of the label theta.";
        at_theta(out, theta).gauge("theta_per_byte", help, theta);
    }
}

pub fn export(out: &mut MetricScope, forecast: &Forecast) {
    let (input, traffic) = (&forecast.input, &forecast.input.traffic);
    for (index, scale) in SCALES.into_iter().enumerate() {
        let slots = input.slots(scale.into());
        let Some(between) = ScaleInterpolation::new(traffic.samples(), slots) else {
            continue;
        };
        // Prometheus stores whole numbers in far less room.
        let rate = |bytes: f64| (bytes / scale).round();
        let mut out = at_scale(out, scale);
        out.gauge(
            "variance_square_bytes",
            "The variance of the bytes in an interval of this many seconds.",
            between.read(|_, sample| sample.variance()).round(),
        );
        out.gauge(
            "peak_bytes_per_second",
            "The rate in the window's busiest interval of this many seconds.",
            rate(between.read(|_, sample| sample.greatest())),
        );
        // Each scale costs a series per θ, so only every second scale has these.
        for theta in THETAS.into_iter().filter(|_| index % 2 == 0) {
            at_theta(&mut out, theta).gauge(
                "effective_bandwidth_bytes_per_second",
                "ln E[exp(theta * bytes)] / (theta * scale), at every second scale: near the mean at a low theta, near the peak at a high one.",
                rate(between.read(|slots, _| traffic.distribution_at(slots).1.effective_bandwidth(theta))),
            );
        }
    }
}

fn at_scale<'a>(out: &'a mut MetricScope, scale: f64) -> MetricScope<'a> {
    out.with("scale", &scale.to_string())
}

fn at_theta<'a>(out: &'a mut MetricScope, theta: f64) -> MetricScope<'a> {
    out.with("theta", &format!("{theta:e}"))
}

/// The measured scales, in slots, on either side of one that is wanted.
struct ScaleInterpolation<T> {
    below: (u64, T),
    above: (u64, T),
    /// How far the wanted scale is from the one to the other, on a logarithmic axis.
    share: f64,
}

impl<T: Copy> ScaleInterpolation<T> {
    /// `None` outside what was measured.
    fn new(mut measured: impl Iterator<Item = (u64, T)> + Clone, slots: f64) -> Option<Self> {
        let shorter = measured.clone().take_while(|at| at.0 as f64 <= slots);
        let below = shorter.last()?;
        let above = measured.find(|at| at.0 as f64 >= slots)?;
        let share = if above.0 == below.0 {
            0.0
        } else {
            (slots / below.0 as f64).log(above.0 as f64 / below.0 as f64)
        };
        Some(Self {
            below,
            above,
            share,
        })
    }

    /// By a straight line on logarithmic axes, as these curves are close to power laws.
    fn read(&self, curve: impl Fn(u64, T) -> f64) -> f64 {
        let at = |(slots, measured)| curve(slots, measured);
        match self.share {
            0.0 => at(self.below),
            share => at(self.below).powf(1.0 - share) * at(self.above).powf(share),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(slots: f64, curve: fn(f64) -> f64) -> Option<f64> {
        let measured = [1, 2, 4, 6].into_iter().map(|slots| (slots, ()));
        Some(ScaleInterpolation::new(measured, slots)?.read(|slots, ()| curve(slots as f64)))
    }

    #[test]
    fn a_power_law_is_read_exactly_and_nothing_is_extrapolated() {
        let power = |slots: f64| 7.0 * slots.powf(1.6);
        for slots in [1.0, 1.5, 4.0, 5.9, 6.0] {
            assert!((read(slots, power).unwrap() / power(slots) - 1.0).abs() < 1e-12);
            assert_eq!(read(slots, |_| 0.0), Some(0.0));
        }
        assert_eq!(read(0.9, power), None);
        assert_eq!(read(6.1, power), None);
    }
}
