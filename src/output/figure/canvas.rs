//! SVG shapes and text. Text is measured by an estimate that leaves room for the widest common font.

use std::fmt::Write;

use unicode_width::UnicodeWidthChar;

use crate::text::{markup, printable};

const FONT: f64 = 14.0;
/// The distance from one line of text to the next.
pub const LINE: f64 = 18.0;
pub const MARGIN: f64 = 10.0;
pub const INK: &str = "#222";
pub const GREY: &str = "#666";
const BOLD_FACTOR: f64 = 1.16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub colour: &'static str,
    pub width: f64,
    /// The lengths of dashes and gaps, as SVG's `stroke-dasharray`. Empty for a solid line.
    pub dashes: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub struct Marker {
    /// The index of the shape, modulo the six shapes.
    pub shape: usize,
    pub radius: f64,
    pub fill: &'static str,
    pub edge: &'static str,
}

/// An SVG drawing. Its height grows as text is added.
pub struct Canvas {
    pub width: f64,
    pub height: f64,
    title: String,
    body: String,
}

fn width_of(character: char) -> f64 {
    FONT * match character {
        _ if "iljtfrI.,:;'|!()[] -/".contains(character) => 0.42,
        _ if "mwMW%@…—<>=+#^~&".contains(character) => 1.0,
        'A'..='Z' => 0.79,
        _ if character.is_ascii() => 0.64,
        _ if character.width() == Some(2) => 1.3,
        _ => 0.9,
    }
}

pub fn text_width(text: &str) -> f64 {
    text.chars().map(width_of).sum()
}

/// The bytes of the longest prefix of `characters` that fits in `room`. The prefix has at least one character.
fn fitting(characters: impl Iterator<Item = char>, room: f64) -> usize {
    let mut bytes = 0;
    let mut used = 0.0;
    for character in characters {
        used += width_of(character);
        if used > room && bytes > 0 {
            break;
        }
        bytes += character.len_utf8();
    }
    bytes
}

/// Wraps `text` into at most `most` lines of width `room`. If the text is too long, the middle of the last line is cut,
/// since names often differ only at their ends.
pub fn wrapped(text: &str, room: f64, most: usize) -> Vec<String> {
    let text = printable(text);
    let mut lines = Vec::new();
    let mut rest = text.trim();
    while !rest.is_empty() {
        let fits = fitting(rest.chars(), room);
        if fits < rest.len() && lines.len() + 1 == most {
            let half = (room - width_of('…')) / 2.0;
            let head = fitting(rest.chars(), half);
            let tail = fitting(rest.chars().rev(), half);
            lines.push(format!("{}…{}", &rest[..head], &rest[rest.len() - tail..]));
            break;
        }
        let after = |signs: &[char]| rest[..fits].rfind(signs).map(|at| at + 1).filter(|&end| end > fits / 2);
        let end = if fits == rest.len() {
            fits
        } else {
            after(&[' ']).or_else(|| after(&['=', '(', '/', '_'])).unwrap_or(fits)
        };
        lines.push(rest[..end].trim_end().to_owned());
        rest = rest[end..].trim_start();
    }
    lines
}

impl Canvas {
    pub fn new(title: &str, width: f64) -> Self {
        let mut canvas =
            Self { width, height: MARGIN, title: markup(title), body: String::from("<g font-weight=\"bold\">") };
        for line in wrapped(title, (width - 2.0 * MARGIN) / BOLD_FACTOR, 3) {
            canvas.add_line(MARGIN, Anchor::Start, &line);
        }
        canvas.body += "</g>";
        canvas.height += 4.0;
        canvas
    }

    /// Adds a line of text below everything drawn so far.
    pub fn add_line(&mut self, x: f64, anchor: Anchor, text: &str) {
        self.text((x, self.height + LINE / 2.0), anchor, text);
        self.height += LINE;
    }

    pub fn add_paragraph(&mut self, anchor: Anchor, text: &str) {
        for line in wrapped(text, self.width - 2.0 * MARGIN, 3) {
            self.add_line(if anchor == Anchor::Middle { self.width / 2.0 } else { MARGIN }, anchor, &line);
        }
    }

    /// Draws text whose vertical centre is at `y`.
    pub fn text(&mut self, (x, y): (f64, f64), anchor: Anchor, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => " text-anchor=\"middle\"",
            Anchor::End => " text-anchor=\"end\"",
        };
        writeln!(self.body, "<text x=\"{x:.1}\" y=\"{:.1}\"{anchor}>{}</text>", y + FONT * 0.35, markup(text)).ok();
    }

    fn trace(points: &[(f64, f64)]) -> String {
        let mut places: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        places.dedup();
        format!("M{}", places.join(" ")) + if places.len() == 1 { "h1.5" } else { "" }
    }

    pub fn line(&mut self, points: &[(f64, f64)], Stroke { colour, width, dashes }: Stroke) {
        if !points.is_empty() {
            let dashes = if dashes.is_empty() { String::new() } else { format!(" stroke-dasharray=\"{dashes}\"") };
            let path = Self::trace(points);
            writeln!(
                self.body,
                "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"{dashes}/>"
            )
            .ok();
        }
    }

    pub fn rectangle(&mut self, (left, top): (f64, f64), (right, bottom): (f64, f64), fill: &str) {
        let path = Self::trace(&[(left, top), (right, top), (right, bottom), (left, bottom)]);
        writeln!(self.body, "<path d=\"{path}z\" fill=\"{fill}\"/>").ok();
    }

    /// Draws a marker. A `tip` that is not empty shows on hover.
    pub fn marker(&mut self, (x, y): (f64, f64), Marker { shape, radius, fill, edge }: Marker, tip: &str) {
        let corners: &[(f64, f64)] = match shape % 6 {
            0 => &[],
            1 => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
            2 => &[(0.0, -1.3), (1.2, 0.9), (-1.2, 0.9)],
            3 => &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)],
            4 => &[(0.0, 1.3), (1.2, -0.9), (-1.2, -0.9)],
            _ => &[(-1.1, -1.1), (1.1, -1.1), (-1.1, 1.1), (1.1, 1.1)],
        };
        let corners: Vec<_> = corners.iter().map(|(across, down)| (x + across * radius, y + down * radius)).collect();
        let (tag, place) = match corners.is_empty() {
            true => ("circle", format!("cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\"")),
            false => ("path", format!("d=\"{}z\"", Self::trace(&corners))),
        };
        let end = if tip.is_empty() { "/>".to_owned() } else { format!("><title>{}</title></{tag}>", markup(tip)) };
        writeln!(self.body, "<{tag} {place} fill=\"{fill}\" stroke=\"{edge}\"{end}").ok();
    }

    pub fn finish(self) -> String {
        let Self { width, height, title, body } = self;
        let height = (height + MARGIN).ceil();
        format!(
            "<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" xmlns=\"http://www.w3.org/2000/svg\" \
             role=\"img\" font-family=\"sans-serif\" font-size=\"{FONT}\" fill=\"{INK}\" stroke-linejoin=\"round\">\n\
             <title>{title}</title>\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n"
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(128))]
        #[test]
        fn wrapped_text_fits_and_keeps_both_ends(text in "[a-zW=(株é][a-zW =(株é]{0,150}[0-9]", room in 60.0..400.0, most in 1..4_usize) {
            let lines = wrapped(&text, room, most);
            prop_assert!(lines.len() <= most && lines.iter().all(|line| text_width(line) <= room + 1e-9));
            let shown = lines.concat();
            prop_assert_eq!((shown.chars().next(), shown.chars().last()), (text.chars().next(), text.chars().last()));
        }
    }
}
