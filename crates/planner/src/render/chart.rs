//! Charts as inline SVG. They scale with their box, and take their colours from the page's style sheet.

use std::fmt::Write;

use serde::Serialize;

use crate::render::axis::{Axis, Scale};
use crate::render::escape::escape;

const WIDTH: f64 = 420.0;
/// For a chart that has the whole page.
pub(super) const PAGE_WIDTH: f64 = 960.0;
const LEFT: f64 = 68.0;
const RIGHT: f64 = 26.0;
/// Half the width of a character in a tick's label, at most.
const HALF_CHARACTER: f64 = 4.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 44.0;

/// Each pen has its own colour and its own dashes, so that neither has to be told apart alone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pen {
    Trace,
    Model(usize),
    Poisson,
    Demand,
    Recommended,
    Given,
    Plan,
}

impl Pen {
    fn class(self) -> String {
        match self {
            Self::Trace => "trace".to_owned(),
            Self::Model(index) => format!("model{}", index % 5),
            Self::Poisson => "poisson".to_owned(),
            Self::Demand => "demand".to_owned(),
            Self::Recommended => "recommended".to_owned(),
            Self::Given => "given".to_owned(),
            Self::Plan => "plan".to_owned(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    /// Filled down to 0.
    Area,
    /// The outline of a filled shape.
    Band,
    Dots,
}

#[derive(Debug, Clone, Serialize)]
pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    /// Half-widths of the points' intervals, if any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub half_widths: Vec<f64>,
    #[serde(skip)]
    pub pen: Pen,
    #[serde(skip)]
    pub style: Style,
}

impl Series {
    pub fn line(name: &str, pen: Pen, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            name: name.to_owned(),
            points: points.into_iter().collect(),
            half_widths: Vec::new(),
            pen,
            style: Style::Line,
        }
    }

    #[must_use]
    pub fn styled(self, style: Style) -> Self {
        Self { style, ..self }
    }
}

/// A staircase from 0, with steps of this width.
pub(super) fn steps(values: impl Iterator<Item = f64>, width: f64) -> impl Iterator<Item = (f64, f64)> {
    values.zip(0u32..).flat_map(move |(value, index)| [index, index + 1].map(|at| (f64::from(at) * width, value)))
}

#[derive(Debug, Clone, Serialize)]
pub struct Chart {
    pub title: String,
    pub note: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// Half as tall, and without a legend.
    #[serde(skip)]
    pub strip: bool,
}

impl Chart {
    pub fn new(title: &str, note: &str, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: title.to_owned(), note: note.to_owned(), x, y, series, strip: false }
    }

    fn visible<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = (f64, f64, f64)> + 'a {
        let widths = series.half_widths.iter().copied().chain(std::iter::repeat(0.0));
        series
            .points
            .iter()
            .zip(widths)
            .map(|(&(x, y), width)| (x, y, width))
            .filter(|point| self.x.shows(point.0) && self.y.shows(point.1))
    }

    pub fn html(&self) -> String {
        self.html_in(WIDTH)
    }

    pub(super) fn html_in(&self, width: f64) -> String {
        let entry = |series: &Series| {
            let mark = if series.style == Style::Dots {
                "<circle cx=\"14\" cy=\"5\" r=\"3\"/>"
            } else {
                "<path d=\"M0 5H28\"/>"
            };
            let absent = if self.visible(series).next().is_none() { " (below the chart)" } else { "" };
            format!(
                "<li><svg class=\"key {}\" viewBox=\"0 0 28 10\" aria-hidden=\"true\">{mark}</svg>{}{absent}</li>",
                series.pen.class(),
                escape(&series.name)
            )
        };
        let legend = if self.strip {
            String::new()
        } else {
            format!("<ul class=\"legend\">{}</ul>", self.series.iter().map(entry).collect::<String>())
        };
        let note =
            if self.note.is_empty() { String::new() } else { format!("<p class=\"note\">{}</p>", escape(&self.note)) };
        let empty = self.series.iter().all(|series| self.visible(series).next().is_none());
        let body = if empty {
            "<p class=\"note\">There is too little here to chart.</p>".to_owned()
        } else {
            legend + &self.svg(width) + &note
        };
        format!("<figure><figcaption>{}</figcaption>{body}</figure>\n", escape(&self.title))
    }

    fn svg(&self, width: f64) -> String {
        let height = if self.strip { 150.0 } else { 270.0 };
        let (right, bottom) = (width - RIGHT, height - BOTTOM);
        let points = || self.series.iter().flat_map(|series| self.visible(series));
        let across = Scale::new(&self.x, points().map(|point| point.0), 6.0, if self.strip { 0.0 } else { 0.02 });
        let up = Scale::new(
            &self.y,
            points().flat_map(|point| [point.1 - point.2, point.1 + point.2]),
            if self.strip { 3.5 } else { 6.0 },
            0.04,
        );
        let x = |value: f64| LEFT + across.place(value) * (right - LEFT);
        let y = |value: f64| bottom - up.place(value) * (bottom - TOP);

        let mut svg = format!(
            "<svg class=\"chart\" viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{}\">",
            escape(&self.title)
        );
        let mut add = |text: std::fmt::Arguments| _ = svg.write_fmt(text);
        for (tick, label) in &across.ticks {
            add(format_args!(
                "<path class=\"grid\" d=\"M{:.1} {TOP}V{bottom}\"/><text x=\"{:.1}\" y=\"{}\">{}</text>",
                x(*tick),
                x(*tick).min(width - HALF_CHARACTER * label.chars().count() as f64),
                bottom + 16.0,
                label
            ));
        }
        for (tick, label) in &up.ticks {
            add(format_args!(
                "<path class=\"grid\" d=\"M{LEFT} {:.1}H{right}\"/><text class=\"end\" x=\"{}\" y=\"{:.1}\">{}</text>",
                y(*tick),
                LEFT - 6.0,
                y(*tick) + 4.0,
                label
            ));
        }
        add(format_args!("<path class=\"frame\" d=\"M{LEFT} {TOP}V{bottom}H{right}\"/>"));
        add(format_args!(
            "<text class=\"label\" x=\"{}\" y=\"{}\">{}</text>",
            (LEFT + right) / 2.0,
            height - 8.0,
            escape(&self.x.label)
        ));
        add(format_args!(
            "<text class=\"label\" transform=\"translate(12 {}) rotate(-90)\">{}</text>",
            (TOP + bottom) / 2.0,
            escape(&self.y.label)
        ));
        for series in &self.series {
            let path: String =
                self.visible(series).map(|point| format!(" {:.1} {:.1}", x(point.0), y(point.1))).collect();
            add(format_args!("<g class=\"{}\">", series.pen.class()));
            match (series.style, self.visible(series).count()) {
                (Style::Area, 2..) => {
                    let (start, floor) = (x(series.points[0].0), y(0.0));
                    add(format_args!("<path class=\"area\" d=\"M{start:.1} {floor:.1}L{path} V{floor:.1}Z\"/>"))
                }
                (Style::Band, 2..) => add(format_args!("<path class=\"area\" d=\"M{path}Z\"/>")),
                (Style::Line, 2..) => add(format_args!("<path d=\"M{path}\"/>")),
                _ => self.visible(series).for_each(|(at, value, width)| {
                    add(format_args!("<circle cx=\"{:.1}\" cy=\"{:.1}\" r=\"3\"/>", x(at), y(value)));
                    if width > 0.0 {
                        add(format_args!(
                            "<path class=\"bar\" d=\"M{:.1} {:.1}V{:.1}\"/>",
                            x(at),
                            y(value - width),
                            y(value + width)
                        ));
                    }
                }),
            }
            add(format_args!("</g>"));
        }
        svg + "</svg>"
    }
}
