//! Charts that fill any width, in the colours of the style sheet.
//!
//! The lines and areas are one picture that stretches. The labels stand around it in per cent of
//! its size, so that they keep the size of the page's text on a phone and on paper.

mod axis;
mod dates;
mod plot;

pub use axis::{Axis, AxisUnit};
use maud::{Markup, PreEscaped, Render, html};

/// With more characters than this on its x axis, a narrow chart shows every second label.
const MAX_LABEL_CHARS: usize = 24;

pub type ChartPoint = (f64, f64);

#[derive(Debug)]
pub struct Chart {
    x: Axis,
    y: Axis,
    /// From the back to the front.
    series: Vec<ChartSeries>,
}

#[derive(Debug)]
struct ChartSeries {
    style: SeriesStyle,
    /// If it is empty, the series is not in the legend.
    label: String,
    shape: SeriesShape,
}

#[derive(Debug)]
enum SeriesShape {
    /// Between the points and a level.
    Area(Vec<ChartPoint>, f64),
    Line(Vec<ChartPoint>),
    Level(f64),
    Dot(ChartPoint),
    /// A numbered upright line.
    Mark(usize, f64),
}

/// What a series stands for. The style sheet gives each its colour and its dashes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeriesStyle {
    Grid,
    Traffic,
    Burst,
    Over,
    Average,
    Needs,
    Has,
    Limit,
    Period,
    /// One of six, for lines that are compared.
    Model(usize),
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self {
            x,
            y,
            series: Vec::new(),
        }
    }

    pub fn area(&mut self, style: SeriesStyle, label: &str, points: Vec<ChartPoint>) {
        self.add(style, label, SeriesShape::Area(points, 0.0));
    }

    /// The part of an area that rises above `level`.
    pub fn excess(&mut self, label: &str, points: Vec<ChartPoint>, level: f64) {
        let raised = points.into_iter().map(|(x, y)| (x, y.max(level)));
        let shape = SeriesShape::Area(raised.collect(), level);
        self.add(SeriesStyle::Over, label, shape);
    }

    pub fn line(&mut self, style: SeriesStyle, label: &str, points: Vec<ChartPoint>) {
        if points.len() > 1 && points.iter().any(|point| self.y.shows(point.1)) {
            self.add(style, label, SeriesShape::Line(points));
        }
    }

    /// A line across the chart, labelled with its value; nothing if that is off the scale.
    pub fn level(&mut self, style: SeriesStyle, name: &str, value: f64) {
        self.labelled_level(style, &format!("{name} {}", self.y.label(value)), value);
    }

    pub fn labelled_level(&mut self, style: SeriesStyle, label: &str, value: f64) {
        if self.y.shows(value) {
            self.add(style, label, SeriesShape::Level(value));
        }
    }

    pub fn dot(&mut self, style: SeriesStyle, label: &str, at: ChartPoint) {
        if self.x.shows(at.0) && self.y.shows(at.1) {
            self.add(style, label, SeriesShape::Dot(at));
        }
    }

    pub fn mark(&mut self, number: usize, label: &str, x: f64) {
        self.add(SeriesStyle::Has, label, SeriesShape::Mark(number, x));
    }

    /// Each mark's number and place, and the row for the number: a higher one where two would touch.
    fn marks(&self) -> Vec<(usize, f64, usize)> {
        /// The width of a number, as a share of a chart on a phone.
        const WIDTH: f64 = 0.085;
        let mut marks: Vec<(usize, f64, usize)> = Vec::new();
        for series in &self.series {
            if let SeriesShape::Mark(number, x) = series.shape {
                let x = self.x.position(x);
                let is_free = |row: &usize| {
                    marks
                        .iter()
                        .all(|it| it.2 != *row || (it.1 - x).abs() > WIDTH)
                };
                marks.push((
                    number,
                    x,
                    (0..marks.len()).find(is_free).unwrap_or(marks.len()),
                ));
            }
        }
        marks
    }

    fn add(&mut self, style: SeriesStyle, label: &str, shape: SeriesShape) {
        self.series.push(ChartSeries {
            style,
            label: label.to_owned(),
            shape,
        });
    }

    /// Each level's series and the height for its label, moved apart where they would overlap.
    fn level_labels(&self) -> Vec<(&ChartSeries, f64)> {
        const GAP: f64 = 0.065;
        let mut labels: Vec<_> = (self.series.iter())
            .filter_map(|series| match series.shape {
                SeriesShape::Level(value) => Some((series, self.y.position(value))),
                _ => None,
            })
            .collect();
        labels.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut floor = 0.0_f64;
        for (_, height) in &mut labels {
            *height = height.max(floor);
            floor = *height + GAP;
        }
        labels
    }
}

impl Render for Chart {
    fn render(&self) -> Markup {
        let (x, y) = (&self.x, &self.y);
        let across = |position: f64| format!("{:.2}%", 100.0 * position);
        let up = |position: f64| across(1.0 - position);
        let letters: usize = x.ticks().into_iter().map(|tick| x.label(tick).len()).sum();
        let marks = self.marks();
        let rows = marks.iter().map(|(.., row)| row + 1).max();
        let raised = |row: usize| -14 - 21 * row as i32;
        html! {
            .chart {
                p.y-title { (y.title) }
                .frame style=[rows.map(|rows| format!("margin-top: {}px", 21 * rows))] {
                    svg role="img" aria-label={ (y.title) " against " (x.title) } {
                        (PreEscaped(plot::svg(self)))
                        @for (index, tick) in x.ticks().into_iter().enumerate() {
                            text.x.spare[letters > MAX_LABEL_CHARS && index % 2 == 1] x=(across(x.position(tick))) y="100%" dy="1.75em" { (x.label(tick)) }
                        }
                        @for tick in y.ticks() {
                            text.y x="-6" y=(up(y.position(tick))) dy=".35em" { (y.label(tick)) }
                        }
                        @for (series, height) in self.level_labels() {
                            text.level.(series.style.class()) x="100%" dx="8" y=(up(height)) dy=".35em" {
                                (series.label)
                            }
                        }
                        @for &(_, at, row) in &marks {
                            line.mark x1=(across(at)) x2=(across(at)) y1=(raised(row)) y2="100%" {}
                        }
                        @for &(number, at, row) in &marks {
                            circle.has cx=(across(at)) cy=(raised(row)) r="10" {}
                            text.mark x=(across(at)) y=(raised(row)) dy=".35em" { (number) }
                        }
                        @for series in &self.series {
                            @if let SeriesShape::Dot(at) = series.shape {
                                circle.(series.style.class()) cx=(across(x.position(at.0))) cy=(up(y.position(at.1))) r="5" {}
                            }
                        }
                    }
                }
                p.x-title { (x.title) }
                ul.legend {
                    @for series in &self.series {
                        @if !series.label.is_empty() {
                            li.(series.shape.class()) {
                                @match series.shape {
                                    SeriesShape::Mark(number, _) => b { (number) }
                                    _ => i.(series.style.class()) {}
                                }
                                (series.label)
                            }
                        }
                    }
                }
            }
        }
    }
}

impl SeriesShape {
    fn class(&self) -> &'static str {
        match self {
            Self::Area(..) => "area",
            Self::Line(_) => "line",
            Self::Level(_) => "level",
            Self::Dot(_) => "dot",
            Self::Mark(..) => "mark",
        }
    }
}

impl SeriesStyle {
    pub fn class(self) -> &'static str {
        const MODELS: [&str; 6] = [
            "model-1", "model-2", "model-3", "model-4", "model-5", "model-6",
        ];
        match self {
            Self::Grid => "grid",
            Self::Traffic => "traffic",
            Self::Burst => "burst",
            Self::Over => "over",
            Self::Average => "average",
            Self::Needs => "needs",
            Self::Has => "has",
            Self::Limit => "limit",
            Self::Period => "period",
            Self::Model(index) => MODELS[index % MODELS.len()],
        }
    }
}
