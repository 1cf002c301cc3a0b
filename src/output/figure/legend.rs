//! The legend, which goes below a plot so that it hides nothing.

use super::canvas::{Anchor, Canvas, LINE, MARGIN, Marker, Stroke, text_width, wrapped};

/// The width of an entry's sample, including the gap after the sample.
const SAMPLE: f64 = 36.0;

#[derive(Default)]
pub struct Entry {
    pub name: String,
    pub stroke: Option<Stroke>,
    pub marker: Option<Marker>,
    pub fill: Option<&'static str>,
    /// A number to show instead of a sample, for a marked event.
    pub number: Option<usize>,
}

/// Adds the legend below the drawing. Short entries share a row.
pub fn add(canvas: &mut Canvas, entries: impl IntoIterator<Item = Entry>) {
    let mut left = MARGIN;
    let mut rows = 0;
    canvas.height += 4.0;
    for Entry { name, stroke, marker, fill, number } in entries.into_iter().filter(|entry| !entry.name.is_empty()) {
        let lines = wrapped(&name, canvas.width - 2.0 * MARGIN - SAMPLE, 3);
        let width = SAMPLE + lines.iter().map(|line| text_width(line)).fold(0.0, f64::max);
        if rows > 1 || left + width > canvas.width - MARGIN {
            canvas.height = canvas.height + rows as f64 * LINE + 2.0;
            left = MARGIN;
        }
        let y = canvas.height + LINE / 2.0;
        let middle = left + 14.0;
        if let Some(fill) = fill {
            canvas.rectangle((left + 4.0, y - 6.0), (left + 24.0, y + 6.0), fill);
        }
        if let Some(stroke) = stroke {
            canvas.line(&[(left, y), (left + 28.0, y)], stroke);
        }
        if let Some(marker) = marker {
            canvas.marker((middle, y), marker, "");
        }
        if let Some(number) = number {
            canvas.text((middle, y), Anchor::Middle, &number.to_string());
        }
        for (row, line) in lines.iter().enumerate() {
            canvas.text((left + SAMPLE, y + row as f64 * LINE), Anchor::Start, line);
        }
        left = left + width + 12.0;
        rows = lines.len();
    }
    canvas.height += rows as f64 * LINE;
}
