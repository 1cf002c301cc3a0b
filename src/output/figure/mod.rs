//! Labelled SVG plots, laid out for any width so that no label is clipped or overlaps another.

mod canvas;
mod legend;
pub mod overlay;
mod scale;
mod series;

use std::ops::Range;

pub use self::scale::Scale;
pub use self::series::{Look, Series};

use self::canvas::{Anchor, Canvas, GREY, INK, LINE, MARGIN, Stroke, text_width, wrapped};
use self::legend::Entry;
use crate::text::{counted, markup};

/// The width of a plot that is saved as its own file.
pub const WIDE: f64 = 860.0;
/// The width of a plot on a page, which must be readable on a phone.
pub const NARROW: f64 = 420.0;
const MOST_SERIES: usize = 24;
const MOST_NAMES: usize = 60;
/// The most marks that are drawn.
const MOST_MARKS: usize = 200;
/// The most marks that the legend explains.
const MOST_EXPLAINED: usize = 6;
const GRID: Stroke = Stroke { colour: "#e2e2e2", width: 1.0, dashes: "" };
const EDGE: Stroke = Stroke { colour: GREY, width: 1.0, dashes: "" };
const SHADE: &str = "#c9c9c9";

/// A plot. If `x` has named categories, the axes are swapped so that the names have room.
pub struct Figure {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub series: Vec<Series>,
    /// Marked positions along x in order, each with what happened there.
    pub marks: Vec<(f64, String)>,
    /// A shaded range of x, and its label.
    pub shaded: Option<(Range<f64>, String)>,
}

/// Whether `text` is a plot that driftline saved, with `words` in its title.
pub fn has_title(text: &str, words: &str) -> bool {
    text.starts_with(&format!("<svg width=\"{WIDE}\" "))
        && text.split("</text>").next().is_some_and(|title| title.contains(&markup(words)))
}

fn along(scale: &Scale, value: f64, extent: &Range<f64>) -> f64 {
    extent.start + scale.share(value) * (extent.end - extent.start)
}

/// Draws the horizontal axis for the plot area that spans `across`, from `top` down to the canvas's current height.
fn add_lower_axis(canvas: &mut Canvas, scale: &Scale, across: &Range<f64>, top: f64) {
    let bottom = canvas.height;
    let fits =
        |x: f64, text: &str| (x - text_width(text) / 2.0 >= 2.0) && (x + text_width(text) / 2.0 <= canvas.width - 2.0);
    let mut ticks = scale.ticks(across.end - across.start, |text| text_width(text) + 12.0);
    ticks.retain(|(value, text)| fits(along(scale, *value, across), text));
    for (value, text) in ticks {
        let x = along(scale, value, across);
        canvas.line(&[(x, top), (x, bottom + 4.0)], GRID);
        canvas.text((x, bottom + 8.0 + LINE / 2.0), Anchor::Middle, &text);
    }
    canvas.line(&[(across.start, top), (across.start, bottom), (across.end, bottom)], EDGE);
    canvas.height += LINE + 8.0;
    canvas.add_paragraph(Anchor::Middle, &scale.caption());
}

impl Figure {
    pub fn new(title: &str, x: Scale, y: Scale, series: Vec<Series>) -> Self {
        Self { title: title.to_owned(), x, y, series, marks: Vec::new(), shaded: None }
    }

    pub fn to_svg(&self, width: f64) -> String {
        let mut canvas = Canvas::new(&self.title, width);
        let names = self.x.names();
        match names {
            Some(names) => self.draw_on_its_side(&names[..names.len().min(MOST_NAMES)], &mut canvas),
            None => self.draw_upright(&mut canvas),
        }
        let shaded =
            self.shaded.iter().map(|(_, name)| Entry { name: name.clone(), fill: Some(SHADE), ..Entry::default() });
        let marks = (1..).zip(&self.marks).take(MOST_EXPLAINED);
        let marks =
            marks.map(|(number, (_, name))| Entry { name: name.clone(), number: Some(number), ..Entry::default() });
        legend::add(&mut canvas, self.shown().map(|(number, series)| series.entry(number)).chain(shaded).chain(marks));
        let beyond = [
            (self.shown().count(), self.series.len(), "line", "not drawn"),
            (MOST_NAMES, names.map_or(0, <[_]>::len), "row", "not drawn"),
            (
                MOST_EXPLAINED,
                self.marks.iter().filter(|mark| !mark.1.is_empty()).count(),
                "later event",
                "not named here",
            ),
        ];
        for (shown, all, what, fate) in beyond.into_iter().filter(|(shown, all, ..)| all > shown) {
            canvas.add_paragraph(Anchor::Start, &format!("And {}, {fate}.", counted(all - shown, what)));
        }
        canvas.finish()
    }

    fn shown(&self) -> impl Iterator<Item = (usize, &Series)> {
        self.series.iter().enumerate().filter(|(number, series)| *number < MOST_SERIES || series.look == Look::Guide)
    }

    fn draw_upright(&self, canvas: &mut Canvas) {
        canvas.add_paragraph(Anchor::Start, &self.y.caption());
        let top = canvas.height + 10.0 + if self.marks.is_empty() { 0.0 } else { LINE };
        let up = top + (canvas.width * 0.45).min(360.0)..top;
        let ticks = self.y.ticks(up.start - up.end, |_| 1.6 * LINE);
        let across =
            MARGIN + 8.0 + ticks.iter().map(|(_, text)| text_width(text)).fold(0.0, f64::max)..canvas.width - 26.0;
        let place = |x, y| (along(&self.x, x, &across), along(&self.y, y, &up));
        if let Some((during, _)) = &self.shaded {
            let [left, right] = [during.start, during.end].map(|x| along(&self.x, x, &across));
            canvas.rectangle((left - 1.5, up.end), (right + 1.5, up.start), SHADE);
        }
        for (value, text) in ticks {
            let y = along(&self.y, value, &up);
            canvas.line(&[(across.start - 4.0, y), (across.end, y)], GRID);
            canvas.text((across.start - 7.0, y), Anchor::End, &text);
        }
        canvas.height = up.start;
        add_lower_axis(canvas, &self.x, &across, top);
        let mut free = 0.0;
        let numbered = Vec::from_iter((1..=MOST_MARKS).zip(self.marks.iter().map(|mark| mark.0)));
        for together in numbered.chunk_by(|one, next| one.1 == next.1) {
            let (first, at) = together[0];
            let (last, _) = together[together.len() - 1];
            let text = if first == last { first.to_string() } else { format!("{first}-{last}") };
            let x = along(&self.x, at, &across);
            canvas.line(&[(x, top - 6.0), (x, up.start)], Stroke { colour: INK, width: 1.0, dashes: "1 3" });
            // A number that would overlap the previous one moves right, as long as it stays near its line.
            let start = (x - text_width(&text) / 2.0).max(free);
            if start <= x + LINE && start + text_width(&text) < canvas.width {
                canvas.text((start, top - 8.0 - LINE / 2.0), Anchor::Start, &text);
                free = start + text_width(&text) + 5.0;
            }
        }
        for (number, series) in self.shown() {
            series.draw(number, place, canvas);
        }
    }

    fn draw_on_its_side(&self, names: &[String], canvas: &mut Canvas) {
        canvas.add_paragraph(Anchor::Start, &self.x.caption());
        let labels: Vec<Vec<String>> = names.iter().map(|name| wrapped(name, canvas.width * 0.46, 3)).collect();
        let across = MARGIN + 8.0 + labels.iter().flatten().map(|line| text_width(line)).fold(0.0, f64::max)
            ..canvas.width - 26.0;
        let lanes = self.shown().count() as f64;
        let lines = labels.iter().map(Vec::len).max().unwrap_or(1) as f64;
        let top = canvas.height + 4.0;
        let pitch = (lines * LINE).max(lanes * 10.0) + 10.0;
        let middle = |row: f64| top + (row + 0.5) * pitch;
        for (row, label) in labels.iter().enumerate() {
            let y = middle(row as f64);
            canvas.line(&[(across.start, y - pitch / 2.0), (across.end, y - pitch / 2.0)], GRID);
            for (line, text) in label.iter().enumerate() {
                canvas.text(
                    (across.start - 7.0, y + (line as f64 - (label.len() - 1) as f64 / 2.0) * LINE),
                    Anchor::End,
                    text,
                );
            }
        }
        canvas.height = top + names.len() as f64 * pitch;
        let down = top..canvas.height;
        add_lower_axis(canvas, &self.y, &across, top);
        for (number, series) in self.shown() {
            let lane = (number as f64 - (lanes - 1.0) / 2.0) * 10.0;
            let place = |row, value| (along(&self.y, value, &across), (middle(row) + lane).clamp(down.start, down.end));
            let is_shown = |point: &&(f64, f64, f64)| series.look == Look::Guide || point.0 < names.len() as f64;
            let points = series.points.iter().filter(is_shown).copied().collect();
            Series { name: String::new(), points, look: series.look }.draw(number, place, canvas);
        }
    }
}
