//! Charts that fill any width, in the colours of the style sheet.
//!
//! The lines and areas are one picture that stretches. The labels stand around it in per cent of
//! its size, so that they keep the size of the page's text on a phone and on paper.

mod axis;
mod plot;

pub use axis::{Axis, AxisQuantity};
use maud::{Markup, PreEscaped, Render, html};

/// With more letters than this along its foot, a narrow chart shows every second label.
const MAX_LETTERS: usize = 24;

pub type ChartPoint = (f64, f64);

#[derive(Debug)]
pub struct Chart {
    x: Axis,
    y: Axis,
    /// From the back to the front.
    marks: Vec<ChartSeries>,
}

#[derive(Debug)]
struct ChartSeries {
    ink: SeriesStyle,
    /// Without one it is not in the legend.
    label: Option<String>,
    shape: SeriesShape,
}

#[derive(Debug)]
enum SeriesShape {
    /// Between the points and a level.
    Area(Vec<ChartPoint>, f64),
    Line(Vec<ChartPoint>),
    Level(f64),
    Dot(ChartPoint),
}

/// What a mark stands for. The style sheet gives each its colour and its dashes.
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
    /// One of six, for lines that are compared.
    Model(usize),
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self {
            x,
            y,
            marks: Vec::new(),
        }
    }

    pub fn area(
        &mut self,
        ink: SeriesStyle,
        label: impl Into<Option<String>>,
        points: Vec<ChartPoint>,
    ) {
        self.add(ink, label, SeriesShape::Area(points, 0.0));
    }

    /// The part of an area that rises above `level`.
    pub fn area_above(
        &mut self,
        ink: SeriesStyle,
        label: String,
        points: Vec<ChartPoint>,
        level: f64,
    ) {
        let raised = points.into_iter().map(|(x, y)| (x, y.max(level)));
        self.add(ink, label, SeriesShape::Area(raised.collect(), level));
    }

    pub fn line(
        &mut self,
        ink: SeriesStyle,
        label: impl Into<Option<String>>,
        points: Vec<ChartPoint>,
    ) {
        if points.len() > 1 && points.iter().any(|point| self.y.shows(point.1)) {
            self.add(ink, label, SeriesShape::Line(points));
        }
    }

    /// A line across the chart, labelled with its value; nothing if that is off the scale.
    pub fn level(&mut self, ink: SeriesStyle, name: &str, value: f64) {
        if self.y.shows(value) {
            self.add(
                ink,
                format!("{name} {}", self.y.label(value)),
                SeriesShape::Level(value),
            );
        }
    }

    pub fn dot(&mut self, ink: SeriesStyle, label: String, at: ChartPoint) {
        if self.x.shows(at.0) && self.y.shows(at.1) {
            self.add(ink, label, SeriesShape::Dot(at));
        }
    }

    fn add(&mut self, ink: SeriesStyle, label: impl Into<Option<String>>, shape: SeriesShape) {
        self.marks.push(ChartSeries {
            ink,
            label: label.into(),
            shape,
        });
    }

    /// Each level's mark and the height for its label, moved apart where they would overlap.
    fn level_labels(&self) -> Vec<(&ChartSeries, f64)> {
        const GAP: f64 = 0.065;
        let mut labels: Vec<_> = (self.marks.iter())
            .filter_map(|mark| match mark.shape {
                SeriesShape::Level(value) => Some((mark, self.y.position(value))),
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
        html! {
            .chart {
                p.y-title { (y.title) }
                .frame {
                    svg role="img" aria-label={ (y.title) " against " (x.title) } {
                        (PreEscaped(plot::svg(self)))
                        @for (index, tick) in x.ticks().into_iter().enumerate() {
                            text.x.spare[letters > MAX_LETTERS && index % 2 == 1] x=(across(x.position(tick))) y="100%" dy="1.75em" { (x.label(tick)) }
                        }
                        @for tick in y.ticks() {
                            text.y x="-6" y=(up(y.position(tick))) dy=".35em" { (y.label(tick)) }
                        }
                        @for (mark, height) in self.level_labels() {
                            text.level.(mark.ink.class()) x="100%" dx="8" y=(up(height)) dy=".35em" {
                                (mark.label.as_deref().unwrap_or_default())
                            }
                        }
                        @for mark in &self.marks {
                            @if let SeriesShape::Dot(at) = mark.shape {
                                circle.(mark.ink.class()) cx=(across(x.position(at.0))) cy=(up(y.position(at.1))) r="5" {}
                            }
                        }
                    }
                }
                p.x-title { (x.title) }
                ul.legend {
                    @for mark in &self.marks {
                        @if let Some(label) = &mark.label {
                            li.(mark.shape.class()) { i.(mark.ink.class()) {} (label) }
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
            Self::Model(index) => MODELS[index % MODELS.len()],
        }
    }
}
