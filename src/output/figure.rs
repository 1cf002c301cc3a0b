//! Labelled SVG plots.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

use crate::error::{Error, Result};
use crate::text::clipped;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];
/// Values that span more than this ratio get a logarithmic axis.
const LOG_RATIO: f64 = 6.0;
const WIDTH: u32 = 860;
const PLOT_HEIGHT: u32 = 480;
const LEGEND_ROW: u32 = 20;

pub struct Figure {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub series: Vec<Series>,
}

pub struct Series {
    /// Empty for no entry in the legend.
    pub name: String,
    /// x, y, and the half-width of an error bar.
    pub points: Vec<(f64, f64, f64)>,
    pub joined: bool,
    pub radius: u32,
}

/// An axis with its ticks.
#[derive(Clone, Debug)]
pub struct Scale {
    label: String,
    range: Range<f64>,
    log: bool,
    ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Fits `values`, with a logarithmic axis if they are all positive and far apart. `reach` is
    /// anything else that should show, such as the tops of error bars.
    pub fn fitting(label: &str, values: &[f64], reach: f64, write: fn(f64) -> String) -> Self {
        let (least, most) =
            (values.iter().copied().fold(f64::INFINITY, f64::min), values.iter().copied().fold(0.0, f64::max));
        let (log, most) = (least > 0.0 && most / least > LOG_RATIO, most.max(reach));
        let (range, ticks): (_, Vec<f64>) = if log {
            let steps: &[f64] = if most / least > 1e4 { &[1.0] } else { &[1.0, 2.0, 5.0] };
            let decades = least.log10().floor() as i32..=most.log10().ceil() as i32;
            (
                least / 1.25..most * 1.25,
                decades.flat_map(|decade| steps.iter().map(move |step| step * 10_f64.powi(decade))).collect(),
            )
        } else {
            let (low, high) = (least.min(0.0), if most > 0.0 { most } else { 1.0 });
            let range = low - (high - low) * 0.03..high + (high - low) * 0.05;
            (range.clone(), plotters::coord::types::RangedCoordf64::from(range).key_points(9))
        };
        let ticks = ticks.into_iter().filter(|tick| range.contains(tick)).map(|tick| (tick, write(tick))).collect();
        Self { label: label.to_owned() + if log { " (log scale)" } else { "" }, range, log, ticks }
    }

    /// Names at 0, 1, 2...
    pub fn named(label: &str, names: &[String]) -> Self {
        let ticks =
            (0..).zip(names).map(|(at, name)| (f64::from(at), clipped(name, (100 / names.len()).max(4)))).collect();
        Self { label: label.to_owned(), range: -0.5..names.len() as f64 - 0.5, log: false, ticks }
    }

    /// How far along the axis `value` is, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let place = |value: f64| if self.log { value.ln() } else { value };
        let Range { start, end } = self.range;
        (place(value.clamp(start, end)) - place(start)) / (place(end) - place(start))
    }

    pub fn is_log(&self) -> bool {
        self.log
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.share(*value) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().filter(|_| !hint.weight().allow_light_points()).map(|(tick, _)| *tick).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|(tick, _)| tick == value).map(|(_, text)| text.clone()).unwrap_or_default()
    }
}

/// Whether `text` is one of our plots, with `words` in its title.
pub fn has_title(text: &str, words: &str) -> bool {
    text.starts_with(&format!("<svg width=\"{WIDTH}\" "))
        && text.split("</text>").next().is_some_and(|title| title.contains(words))
}

impl Figure {
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|error| Error::bug(format!("cannot draw a plot: {error}")))?;
        Ok(svg)
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let named = self.series.iter().filter(|series| !series.name.is_empty()).count() as u32;
        let page = SVGBackend::with_string(svg, (WIDTH, PLOT_HEIGHT + named * LEGEND_ROW + 8)).into_drawing_area();
        page.fill(&WHITE)?;
        let (above, legend) = page.split_vertically(PLOT_HEIGHT);
        let mut builder = ChartBuilder::on(&above);
        builder
            .caption(clipped(&self.title, 90), ("sans-serif", 20))
            .margin(16)
            .x_label_area_size(46)
            .y_label_area_size(100);
        let mut chart = builder.build_cartesian_2d(self.x.clone(), self.y.clone())?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(clipped(&self.x.label, 100))
            .y_desc(&self.y.label)
            .label_style(("sans-serif", 15))
            .bold_line_style(BLACK.mix(0.08))
            .draw()?;

        let mut row = 0;
        for (at, series) in self.series.iter().enumerate() {
            let colour = COLOURS[at % COLOURS.len()];
            // Past the last colour, dots turn hollow.
            let dot = ShapeStyle { filled: (at / COLOURS.len()).is_multiple_of(2), ..colour.stroke_width(2) };
            if series.joined {
                chart.draw_series(LineSeries::new(
                    series.points.iter().map(|point| (point.0, point.1)),
                    colour.stroke_width(2),
                ))?;
            }
            let barred = series.points.iter().filter(|point| point.2 > 0.0);
            chart.draw_series(
                barred.map(|&(x, y, error)| ErrorBar::new_vertical(x, y - error, y, y + error, colour.mix(0.6), 6)),
            )?;
            chart.draw_series(series.points.iter().map(|point| Circle::new((point.0, point.1), series.radius, dot)))?;
            if !series.name.is_empty() {
                legend.draw(&Circle::new((122, row + 6), series.radius, dot))?;
                legend.draw(&Text::new(clipped(&series.name, 110), (136, row), ("sans-serif", 15)))?;
                row += LEGEND_ROW as i32;
            }
        }
        Ok(page.present()?)
    }
}
