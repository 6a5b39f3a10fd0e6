//! The charts of a link's page, each with a caption in plain words.

pub mod backtest;
pub mod bursts;
mod columns;
pub mod flows;
mod marks;
pub mod queue;
pub mod traffic;

use maud::{Markup, Render, html};

use super::{
    chart::{Axis, AxisUnit, Chart, ChartPoint, SeriesStyle},
    parts::prose,
};
use crate::{export::answer, forecast::Forecast, units::Rate};

#[derive(Debug)]
pub struct ChartCard {
    title: String,
    /// What the charts say, or why there are none.
    caption: String,
    charts: Vec<Chart>,
}

impl ChartCard {
    fn new(title: &str, caption: &str, charts: impl IntoIterator<Item = Chart>) -> Self {
        Self {
            title: title.to_owned(),
            caption: caption.to_owned(),
            charts: charts.into_iter().collect(),
        }
    }
}

impl Render for ChartCard {
    fn render(&self) -> Markup {
        html! {
            figure.card.panels[self.charts.len() > 1] {
                figcaption { h3 { (self.title) } p { (prose(&self.caption)) } }
                .charts { @for chart in &self.charts { (chart) } }
            }
        }
    }
}

fn xs(points: &[ChartPoint]) -> impl Iterator<Item = f64> {
    points.iter().map(|point| point.0)
}

fn ys(points: &[ChartPoint]) -> impl Iterator<Item = f64> {
    points.iter().map(|point| point.1)
}

/// An axis for `rates` that also takes in the capacity needed, and the link's own unless that
/// would flatten all else.
fn rate_axis(title: &str, forecast: &Forecast, rates: impl Iterator<Item = f64>) -> Axis {
    let top = rates.fold(forecast.recommended.bytes_per_second(), f64::max);
    let capacity = forecast.goal.capacity.map(Rate::bytes_per_second);
    let near = capacity.filter(|capacity| *capacity < 3.0 * top);
    Axis::linear(title, AxisUnit::Rate, near.into_iter().chain([top])).padded()
}

impl Chart {
    /// Lines across the chart, named as their styles are.
    fn rates<const N: usize>(&mut self, forecast: &Forecast, styles: [SeriesStyle; N]) {
        let (needs, has) = (forecast.recommended, forecast.goal.capacity);
        let [needs_text, has_text] = answer::distinct(needs, has.unwrap_or_default());
        for style in styles {
            let (rate, text) = match style {
                SeriesStyle::Needs => (Some(needs), &needs_text),
                SeriesStyle::Has => (has, &has_text),
                _ => (Some(forecast.mean), &forecast.mean.to_string()),
            };
            if let Some(rate) = rate {
                let label = format!("{} {text}", style.class());
                self.labelled_level(style, &label, rate.bytes_per_second());
            }
        }
    }
}
