//! The charts of a link's page, each with its caption in plain words.

pub mod bursts;
mod columns;
pub mod flows;
pub mod queue;
pub mod traffic;

use maud::{Markup, Render, html};

use super::{
    chart::{Axis, AxisQuantity, Chart, SeriesStyle},
    parts::prose,
};
use crate::{forecast::Forecast, units::Rate};

#[derive(Debug)]
pub struct CaptionedFigure {
    title: String,
    /// What the charts say, or why there are none.
    caption: String,
    charts: Vec<Chart>,
}

impl CaptionedFigure {
    fn new(title: impl Into<String>, caption: String, chart: Chart) -> Self {
        Self {
            title: title.into(),
            caption,
            charts: vec![chart],
        }
    }

    fn without_chart(title: impl Into<String>, reason: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            caption: reason.into(),
            charts: Vec::new(),
        }
    }
}

impl Render for CaptionedFigure {
    fn render(&self) -> Markup {
        html! {
            figure.card.panels[self.charts.len() > 1] {
                figcaption { h3 { (self.title) } p { (prose(&self.caption)) } }
                .charts { @for chart in &self.charts { (chart) } }
            }
        }
    }
}

/// An axis for `rates` that also takes in the capacity needed, and the link's own unless that
/// would flatten all else.
fn rate_axis(title: &str, forecast: &Forecast, rates: impl Iterator<Item = f64>) -> Axis {
    let top = rates.fold(forecast.recommended.bytes_per_second(), f64::max);
    let capacity = forecast.goal.capacity.map(Rate::bytes_per_second);
    let near = capacity.filter(|capacity| *capacity < 3.0 * top);
    Axis::linear(title, AxisQuantity::Rate, near.into_iter().chain([top])).padded()
}

fn draw_average(chart: &mut Chart, forecast: &Forecast) {
    chart.level(
        SeriesStyle::Average,
        "average",
        forecast.mean.bytes_per_second(),
    );
}

fn draw_needs(chart: &mut Chart, forecast: &Forecast) {
    chart.level(
        SeriesStyle::Needs,
        "needs",
        forecast.recommended.bytes_per_second(),
    );
}

fn draw_has(chart: &mut Chart, capacity: Option<Rate>) {
    if let Some(capacity) = capacity {
        chart.level(SeriesStyle::Has, "has", capacity.bytes_per_second());
    }
}
