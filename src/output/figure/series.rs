//! One series of points. Series differ in shape and dashes as well as in colour.

use super::canvas::{Canvas, GREY, Marker, Stroke};
use super::legend::Entry;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#3c3c3c"];
const DASHES: [&str; 5] = ["", "7 3", "2 3", "9 3 2 3", "4 5"];
/// A series with more points than this has no markers on its line.
const MOST_MARKED: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Look {
    /// Dots of this radius.
    Dots(f64),
    JoinedDots,
    Line,
    /// A thin grey line, such as a limit.
    Guide,
    /// A histogram. Each point except the last is the upper left corner of a bar.
    Bars,
}

pub struct Series {
    /// The name in the legend. An empty name gets no entry.
    pub name: String,
    /// Each point's x, its y, and the half-width of its error bar. A y of NaN breaks the line.
    pub points: Vec<(f64, f64, f64)>,
    pub look: Look,
}

impl Series {
    pub fn new(name: &str, look: Look, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.to_owned(), points: points.into_iter().map(|(x, y)| (x, y, 0.0)).collect(), look }
    }

    /// A horizontal guide across the whole plot.
    pub fn level(name: &str, y: f64) -> Self {
        Self::new(name, Look::Guide, [(f64::MIN, y), (f64::MAX, y)])
    }

    /// The legend's entry for the series with this `number`, which also fixes its colour, dashes and shape.
    pub(super) fn entry(&self, number: usize) -> Entry {
        let colour = COLOURS[number % COLOURS.len()];
        let line = Stroke { colour, width: 1.8, dashes: DASHES[number % DASHES.len()] };
        let fill = if (number / 6).is_multiple_of(2) { colour } else { "#fff" };
        let dot = |radius| Some(Marker { shape: number, radius, fill, edge: colour });
        let entry = Entry { name: self.name.clone(), ..Entry::default() };
        match self.look {
            Look::Dots(radius) => Entry { marker: dot(radius), ..entry },
            Look::JoinedDots => {
                let marker = if self.points.len() <= MOST_MARKED { dot(3.5) } else { None };
                Entry { stroke: Some(line), marker, ..entry }
            }
            Look::Line => Entry { stroke: Some(line), ..entry },
            Look::Guide => Entry { stroke: Some(Stroke { colour: GREY, width: 1.0, dashes: "3 2" }), ..entry },
            Look::Bars => Entry { fill: Some(colour), ..entry },
        }
    }

    /// `place` maps a point to its position on the canvas.
    pub(super) fn draw(&self, number: usize, place: impl Fn(f64, f64) -> (f64, f64), canvas: &mut Canvas) {
        let Entry { stroke, marker, fill, .. } = self.entry(number);
        for run in self.points.split(|point| !point.1.is_finite()) {
            if let Some(stroke) = stroke {
                canvas.line(&run.iter().map(|&(x, y, _)| place(x, y)).collect::<Vec<_>>(), stroke);
            }
            for (fill, pair) in fill.into_iter().flat_map(|fill| run.windows(2).map(move |pair| (fill, pair))) {
                canvas.rectangle(place(pair[0].0, pair[0].1), place(pair[1].0, 0.0), fill);
            }
            let Some(marker) = marker else { continue };
            for &(x, y, error) in run {
                if error > 0.0 {
                    let ends = [place(x, y - error), place(x, y + error)];
                    let (across, down) = if ends[0].0 == ends[1].0 { (3.0, 0.0) } else { (0.0, 3.0) };
                    let cap = |(x, y): (f64, f64)| [(x, y), (x - across, y - down), (x + across, y + down), (x, y)];
                    canvas.line(&ends.map(cap).concat(), Stroke { colour: marker.edge, width: 1.0, dashes: "" });
                }
                canvas.marker(place(x, y), marker, "");
            }
        }
    }
}
