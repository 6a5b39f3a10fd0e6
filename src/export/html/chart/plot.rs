//! The grid, lines and areas of a chart, drawn by plotters.

use plotters::{
    coord::{Shift, ranged1d::Ranged},
    prelude::*,
};

use super::{Chart, ChartPoint, SeriesShape, SeriesStyle};

/// Plotters rounds to whole units, so these are finer than any screen's pixels.
const SIZE: (u32, u32) = (4000, 2000);

/// An `svg` element that stretches over its parent, with a class in place of every colour.
pub fn svg(chart: &Chart) -> String {
    let mut svg = String::new();
    draw(
        chart,
        &SVGBackend::with_string(&mut svg, SIZE).into_drawing_area(),
    )
    .expect("drawing into a string cannot fail");
    let styles = chart
        .series
        .iter()
        .map(|series| series.style)
        .chain([SeriesStyle::Grid]);
    for (index, style) in styles.enumerate() {
        let class = format!(r#"class="{}""#, style.class());
        for paint in ["stroke", "fill"] {
            svg = svg.replace(&format!(r##"{paint}="#0000{index:02X}""##), &class);
        }
    }
    let fixed_size = format!(r#"width="{}" height="{}""#, SIZE.0, SIZE.1);
    svg.replacen(&fixed_size, r#"preserveAspectRatio="none""#, 1)
        .replacen(r#" xmlns="http://www.w3.org/2000/svg""#, "", 1)
}

/// Each series's colour is its index, and the grid's is the next.
fn draw(
    chart: &Chart,
    area: &DrawingArea<SVGBackend, Shift>,
) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
    let colour = |index: usize| RGBColor(0, 0, index as u8);
    let mut plot = ChartBuilder::on(area).build_cartesian_2d(chart.x.clone(), chart.y.clone())?;
    plot.configure_mesh()
        .disable_axes()
        .light_line_style(TRANSPARENT)
        .bold_line_style(colour(chart.series.len()))
        .draw()?;
    let across = chart.x.range();
    for (index, series) in chart.series.iter().enumerate() {
        let line = |points: Vec<ChartPoint>| LineSeries::new(points, colour(index));
        match &series.shape {
            SeriesShape::Area(points, base) => {
                plot.draw_series(AreaSeries::new(points.clone(), *base, colour(index)))?
            }
            SeriesShape::Line(points) => plot.draw_series(line(clip_at_bottom(chart, points)))?,
            SeriesShape::Level(level) => {
                plot.draw_series(line(vec![(across.start, *level), (across.end, *level)]))?
            }
            SeriesShape::Dot(_) | SeriesShape::Mark(..) => continue,
        };
    }
    area.present()
}

/// Plotters would move a point that is below the chart straight up to its edge, which bends the
/// line. This ends the line where it meets the edge, and starts it where it comes in.
fn clip_at_bottom(chart: &Chart, points: &[ChartPoint]) -> Vec<ChartPoint> {
    let floor = chart.y.range().start;
    let mut kept = Vec::new();
    for (index, &point) in points.iter().enumerate() {
        if let Some(&before) = points[..index].last()
            && (before.1 < floor) != (point.1 < floor)
        {
            let (from, to) = (chart.y.position(before.1), chart.y.position(point.1));
            let (left, right) = (chart.x.position(before.0), chart.x.position(point.0));
            // Zero is nowhere on a logarithmic axis, so a line to it takes the whole step to fall.
            let share = if point.1 <= 0.0 || from == to {
                1.0
            } else {
                from / (from - to)
            };
            kept.push((chart.x.value(left + (right - left) * share), floor));
        }
        kept.extend((point.1 >= floor).then_some(point));
    }
    kept
}
