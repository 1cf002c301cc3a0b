//! Drives `driftline watch` in a pseudo-terminal and prints the screen as SVG. The README's picture:
//!
//! `cargo build --release && cargo run --example screenshot > docs/watch.svg`
//!
//! Arguments change the take: `COLUMNSxROWS SCENARIO STEP...`, where a step is keys to press, or
//! `@TEXT` to wait for. `LIGHT=1` draws a light terminal.

#[allow(dead_code)]
#[path = "../tests/support/pty.rs"]
mod pty;

const CELL: (f32, f32) = (9.0, 18.0);

/// The Overlay view, three minutes after two nodes have slowed down.
const README: &str = "120x32 storm @within 2+ @▲ @10.1";

fn main() {
    let given: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> =
        if given.is_empty() { README.split_whitespace().collect() } else { given.iter().map(String::as_str).collect() };
    let size = words[0]
        .split_once('x')
        .map(|(columns, rows)| (columns.parse().unwrap(), rows.parse().unwrap()))
        .expect("a size such as 80x24");
    let mut pty = pty::Pty::spawn(
        concat!(env!("CARGO_MANIFEST_DIR"), "/target/release/driftline"),
        &["watch", words[1]],
        &[],
        size,
    );
    for step in &words[2..] {
        match step.strip_prefix('@') {
            Some(text) => pty.wait_for(text),
            None => pty.press(step),
        }
    }
    print!("{}", picture(pty.parser.screen(), std::env::var_os("LIGHT").is_some()));
}

fn picture(screen: &vt100::Screen, light: bool) -> String {
    let [paper, ink, red, green, blue, magenta] = match light {
        true => ["#fff", "#222", "#c00", "#080", "#00d", "#a0a"],
        false => ["#14161b", "#d8dee9", "#f7768e", "#9ece6a", "#7aa2f7", "#bb9af7"],
    };
    let (rows, columns) = (screen.size().0.get(), screen.size().1.get());
    let (width, height) = (f32::from(columns + 2) * CELL.0, f32::from(rows + 1) * CELL.1);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' width='{width}' font-size='15' \
         font-family='DejaVu Sans Mono,Menlo,Consolas,monospace'>\n<rect width='100%' height='100%' rx='8' fill='{paper}'/>\n"
    );
    for row in 0..rows {
        let cells: Vec<(f32, &vt100::Cell)> = (0..columns)
            .filter_map(|column| Some((f32::from(column + 1) * CELL.0, screen.cell(row, column)?)))
            .collect();
        let look = |cell: &vt100::Cell| (cell.fgcolor(), cell.bold(), cell.dim(), cell.inverse());
        for run in cells.chunk_by(|a, b| look(a.1) == look(b.1)) {
            let ((left, cell), top) = (run[0], (f32::from(row) + 0.5) * CELL.1);
            let mut fill = match cell.fgcolor() {
                vt100::Color::Idx(1) => red,
                vt100::Color::Idx(2) => green,
                vt100::Color::Idx(4) => blue,
                vt100::Color::Idx(5) => magenta,
                _ => ink,
            };
            if cell.inverse() {
                svg += &format!("<path fill='{fill}' d='{}'/>", block(left, top, CELL.0 * run.len() as f32, CELL.1));
                fill = paper;
            }
            let (opacity, weight) = (if cell.dim() { 0.55 } else { 1.0 }, if cell.bold() { 700 } else { 400 });
            svg += &format!("<g fill='{fill}' opacity='{opacity}' font-weight='{weight}'>{}</g>\n", glyphs(run, top));
        }
    }
    svg + "</svg>\n"
}

fn block(x: f32, y: f32, width: f32, height: f32) -> String {
    format!("M{x} {y}h{width}v{height}h-{width}z")
}

/// Bars, dots and rules become shapes, so that they do not depend on the reader's fonts.
fn glyphs(run: &[(f32, &vt100::Cell)], top: f32) -> String {
    let (mut shapes, mut text) = (String::new(), String::new());
    for (x, symbol) in run.iter().filter_map(|&(x, cell)| Some((x, cell.contents().chars().next()?))) {
        match symbol {
            ' ' => {}
            '─' => shapes += &block(x, top + 9.0, CELL.0, 1.0),
            '│' => shapes += &block(x + 4.0, top, 1.0, CELL.1),
            '▁'..='█' => {
                let height = (symbol as u32 - 0x2580) as f32 * CELL.1 / 8.0;
                shapes += &block(x, top + CELL.1 - height, CELL.0, height);
            }
            '\u{2800}'..='\u{28ff}' => {
                let dots = [(0., 0.), (0., 1.), (0., 2.), (1., 0.), (1., 1.), (1., 2.), (0., 3.), (1., 3.)]
                    .into_iter()
                    .enumerate();
                let set = dots.filter(|(bit, _)| symbol as u32 >> bit & 1 == 1);
                shapes.extend(
                    set.map(|(_, (across, down))| block(x + 1.0 + across * 4.5, top + 1.0 + down * 4.5, 2.5, 2.5)),
                );
            }
            _ => text += &format!("<text x='{x}' y='{}'>&#{};</text>", top + 14.0, symbol as u32),
        }
    }
    format!("<path d='{shapes}'/>{text}")
}
