//! Axes with round ticks in an operator's units.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

use super::dates;
use crate::units::{Probability, Rate, Size, Span, grouped, rounded};

/// More labels than this many gaps would touch on a phone.
const MAX_GAPS: f64 = 5.0;
/// Steps of seconds that are round on a clock. Below and above them, decimal steps do.
const CLOCK: [f64; 15] = [
    10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1200.0, 1800.0, 3600.0, 7200.0, 21_600.0,
    43_200.0, 86_400.0, 172_800.0,
];

#[derive(Clone, Debug)]
pub struct Axis {
    pub title: String,
    unit: AxisUnit,
    scale: AxisScale,
    range: Range<f64>,
}

/// What an axis measures. Its values are in bytes and seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AxisUnit {
    Rate,
    Size,
    Time,
    Share,
    Count,
    /// Unix time.
    Date,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum AxisScale {
    Linear,
    Logarithmic,
}

impl Axis {
    /// From zero to the greatest of `values`.
    pub fn linear(title: &str, unit: AxisUnit, values: impl IntoIterator<Item = f64>) -> Self {
        let end = positive(values).reduce(f64::max).unwrap_or(1.0);
        Self {
            title: title.into(),
            unit,
            scale: AxisScale::Linear,
            range: 0.0..end,
        }
    }

    /// Over those of `values` that are above zero, and at least a power of ten.
    pub fn log(title: &str, unit: AxisUnit, values: impl IntoIterator<Item = f64>) -> Self {
        let (least, greatest) = positive(values)
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((1.0, 1.0));
        let range = least.min(greatest / 10.0)..greatest;
        Self {
            title: title.into(),
            unit,
            scale: AxisScale::Logarithmic,
            range,
        }
    }

    /// From `start` in place of zero, if that is before its end.
    pub fn starting_at(mut self, start: f64) -> Self {
        if start < self.range.end {
            self.range.start = start;
        }
        self
    }

    /// With room past the greatest value, so that a line there stands clear of the edge.
    pub fn padded(mut self) -> Self {
        self.range.end *= match self.scale {
            AxisScale::Linear => 1.08,
            AxisScale::Logarithmic => (self.range.end / self.range.start).powf(0.08),
        };
        self
    }

    /// From 0 at the start to 1 at the end. What lies far outside, as zero does on a logarithmic
    /// axis, is kept just near enough to be drawn towards.
    pub fn position(&self, value: f64) -> f64 {
        let Range { start, end } = self.range;
        let position = match self.scale {
            AxisScale::Linear => (value - start) / (end - start),
            AxisScale::Logarithmic => (value.max(0.0) / start).ln() / (end / start).ln(),
        };
        position.clamp(-20.0, 20.0)
    }

    /// The inverse of [`position`](Self::position).
    pub fn value(&self, position: f64) -> f64 {
        let Range { start, end } = self.range;
        match self.scale {
            AxisScale::Linear => start + (end - start) * position,
            AxisScale::Logarithmic => start * (end / start).powf(position),
        }
    }

    pub fn shows(&self, value: f64) -> bool {
        (-1e-9..=1.0 + 1e-9).contains(&self.position(value))
    }

    pub fn ticks(&self) -> Vec<f64> {
        let mut ticks = match self.scale {
            _ if self.unit == AxisUnit::Date => dates::ticks(&self.range),
            AxisScale::Linear => self.multiples(),
            AxisScale::Logarithmic => self.powers(),
        };
        ticks.retain(|&tick| self.shows(tick));
        ticks
    }

    pub fn label(&self, value: f64) -> String {
        match self.unit {
            AxisUnit::Date => dates::label(value),
            _ if value == 0.0 => "0".to_owned(),
            AxisUnit::Rate => Rate::from_bytes_per_second(value).to_string(),
            AxisUnit::Size => Size::from_bytes(value).to_string(),
            AxisUnit::Time if value == 60.0 => "1 min".to_owned(),
            AxisUnit::Time => Span::from(value).to_string(),
            AxisUnit::Share => Probability::describe(value),
            AxisUnit::Count if value < 100.0 => rounded(value),
            AxisUnit::Count => grouped(value.round() as u64),
        }
    }

    fn multiples(&self) -> Vec<f64> {
        let Range { start, end } = self.range;
        let finest = if self.unit == AxisUnit::Count {
            1.0
        } else {
            0.0
        };
        let least = ((end - start) / MAX_GAPS * (1.0 + 1e-9)).max(finest);
        let on_the_clock = CLOCK.into_iter().find(|&step| step >= least);
        let step = on_the_clock
            .filter(|_| self.unit == AxisUnit::Time && least > CLOCK[0])
            .or_else(|| {
                self.round_values(least, &[1.0, 2.0, 5.0])
                    .find(|&step| step >= least)
            })
            .unwrap_or(least);
        (0..MAX_GAPS as u32)
            .map(|index| ((start / step).ceil() + f64::from(index)) * step)
            .collect()
    }

    fn powers(&self) -> Vec<f64> {
        let Range { start, end } = self.range;
        let decades = (end / start).log10();
        let digits: &[f64] = if decades < 2.0 { &[1.0, 3.0] } else { &[1.0] };
        let values = self
            .round_values(start, digits)
            .take_while(|&value| value <= end * 1.001);
        let ticks: Vec<_> = values.filter(|&value| self.shows(value)).collect();
        let every = (ticks.len() as f64 / (MAX_GAPS + 1.0)).ceil().max(1.0);
        ticks
            .into_iter()
            .rev()
            .step_by(every as usize)
            .rev()
            .collect()
    }

    /// Ascending from the power of ten below `from`, in the unit that is printed.
    fn round_values(&self, from: f64, digits: &[f64]) -> impl Iterator<Item = f64> {
        let unit = if self.unit == AxisUnit::Rate {
            0.125
        } else {
            1.0
        };
        let first = (from / unit).log10().floor() as i32;
        (first..f64::MAX_10_EXP).flat_map(move |power| {
            digits
                .iter()
                .map(move |digit| digit * 10_f64.powi(power) * unit)
        })
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.position(*value) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

fn positive(values: impl IntoIterator<Item = f64>) -> impl Iterator<Item = f64> {
    values
        .into_iter()
        .filter(|value| value.is_normal() && *value > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> String {
        let labels: Vec<_> = axis
            .ticks()
            .into_iter()
            .map(|tick| axis.label(tick))
            .collect();
        labels.join(", ")
    }

    #[test]
    fn ticks_are_round_in_the_unit_that_is_printed() {
        let rates = Axis::linear("", AxisUnit::Rate, [9e6]);
        assert_eq!(labels(&rates), "0, 20 Mbit/s, 40 Mbit/s, 60 Mbit/s");
        let day = Axis::linear("", AxisUnit::Time, [86_400.0]);
        assert_eq!(labels(&day), "0, 6 h, 12 h, 18 h, 24 h");
        let flows = Axis::linear("", AxisUnit::Count, [1290.0]).starting_at(930.0);
        assert_eq!(labels(&flows), "1,000, 1,100, 1,200");
        let delays = Axis::log("", AxisUnit::Time, [0.0, 1e-3, 1.0]);
        assert_eq!(labels(&delays), "1 ms, 10 ms, 100 ms, 1 s");
        let shares = Axis::log("", AxisUnit::Share, [1e-8, 1.0]);
        assert_eq!(labels(&shares), "1e-8, 1e-6, 0.01%, 1%, 100%");
    }

    #[test]
    fn any_values_make_an_axis_with_finite_positions_and_a_few_ticks() {
        let odd = [0.0, -1.0, 1e-30, 3.0, 1e18, f64::INFINITY, f64::NAN];
        for values in odd.iter().flat_map(|&a| odd.map(|b| [a, b])) {
            let linear = Axis::linear("", AxisUnit::Time, values);
            for axis in [linear, Axis::log("", AxisUnit::Rate, values).padded()] {
                assert!((2..=6).contains(&axis.ticks().len()), "{axis:?}");
                assert!(axis.position(0.0).is_finite(), "{axis:?}");
            }
        }
    }
}
