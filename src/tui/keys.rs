//! What each key does.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::app::{App, View};
use crate::scenario::Intervention;
use crate::units::{Time, Value};

/// The degrees that the keys step through, far enough apart to show the curve in a few runs.
const DEGREES: [usize; 13] = [1, 2, 4, 6, 10, 20, 50, 100, 200, 500, 1_000, 10_000, 100_000];
/// Once the whole run would play in fewer seconds than this, "faster" switches to full speed.
const BRIEFEST_SECS: f64 = 0.5;
const SLOWEST: f64 = 1e-6;
const PAGE: isize = 10;

/// The keys and what they do, for the help.
pub const HELP: &[(&str, &str)] = &[
    ("space", "pause or go on"),
    ("+  -", "faster, slower"),
    ("]  [", "higher or lower degree; restarts, and adds to the curve"),
    (">  <", "double or halve the update rate; likewise"),
    ("r  a", "run again; the same with an adaptive degree"),
    ("c  o  u", "crash, overload or restore the selected node"),
    ("tab  1-6", "switch view"),
    ("↑  ↓", "select a node; also j k, PgUp PgDn, Home End"),
    ("←  →", "select a level, a column to sort by, or an item or query"),
    ("enter", "show the selected node's copies"),
    ("s", "reverse the sort"),
    ("w", "histograms of the whole run, or of a recent window"),
    ("?  q", "this help; quit"),
];

/// What the loop must do after a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Redraw,
    Restart,
    Intervene(Intervention),
    Quit,
    Interrupt,
}

pub fn press(app: &mut App, key: KeyEvent) -> Command {
    let was_help = std::mem::take(&mut app.help);
    app.notice = None;
    match key.code {
        KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => return Command::Interrupt,
        KeyCode::Char('q') => return Command::Quit,
        KeyCode::Char('?' | 'h') | KeyCode::F(1) => app.help = !was_help,
        KeyCode::Char(' ' | 'p') => app.paused = !app.paused,
        KeyCode::Char('+' | '=') => change_speed(app, 2.0),
        KeyCode::Char('-' | '_') => change_speed(app, 0.5),
        KeyCode::Char(']') => return change_degree(app, DEGREES.into_iter().find(|&degree| degree > app.degree)),
        KeyCode::Char('[') => {
            return change_degree(app, DEGREES.into_iter().rfind(|&degree| degree < app.degree.min(app.repositories)));
        }
        KeyCode::Char('>' | '.') => return change_rate(app, Value::new(2, 0)),
        KeyCode::Char('<' | ',') => return change_rate(app, Value::new(5, 1)),
        KeyCode::Char('r') => {
            app.archive_run();
            return Command::Restart;
        }
        KeyCode::Char('a') if app.repositories > 0 && !app.is_adaptive => return adapt(app),
        KeyCode::Char('c') => return intervene(app, Intervention::Crash),
        KeyCode::Char('o') => return intervene(app, Intervention::Overload),
        KeyCode::Char('u') => return intervene(app, Intervention::Restore),
        KeyCode::Tab => app.view = cycle(&View::ALL, app.view, 1),
        KeyCode::BackTab => app.view = cycle(&View::ALL, app.view, -1),
        KeyCode::Char(digit @ '1'..='6') => app.view = View::ALL[digit as usize - '1' as usize],
        KeyCode::Enter => app.view = View::Copy,
        KeyCode::Char('w') => app.recent_only = !app.recent_only,
        KeyCode::Char('s') => app.reversed = !app.reversed,
        KeyCode::Up | KeyCode::Char('k') => select(app, -1),
        KeyCode::Down | KeyCode::Char('j') => select(app, 1),
        KeyCode::PageUp => select(app, -PAGE),
        KeyCode::PageDown => select(app, PAGE),
        KeyCode::Home => select(app, isize::MIN),
        KeyCode::End => select(app, isize::MAX),
        KeyCode::Left => sideways(app, -1),
        KeyCode::Right => sideways(app, 1),
        _ => {}
    }
    Command::Redraw
}

fn cycle<T: Copy + PartialEq>(all: &[T], current: T, by: isize) -> T {
    let at = all.iter().position(|&one| one == current).unwrap_or(0);
    all[(at + all.len()).saturating_add_signed(by) % all.len()]
}

fn change_speed(app: &mut App, factor: f64) {
    let fastest = app.end.secs() / BRIEFEST_SECS;
    app.speed = match app.speed * factor {
        speed if speed <= fastest => speed.max(SLOWEST.min(app.speed)),
        _ if factor > 1.0 && !app.on_wall_clock => f64::INFINITY,
        _ => fastest,
    };
}

fn change_degree(app: &mut App, degree: Option<usize>) -> Command {
    let Some(degree) = degree.map(|degree| degree.min(app.repositories)) else { return Command::Redraw };
    if degree == app.degree.min(app.repositories) && !app.is_adaptive {
        return Command::Redraw;
    }
    app.archive_run();
    if !std::mem::replace(&mut app.has_degree, true) {
        app.change("overlay", "Lela()".to_owned());
    }
    app.degree = degree;
    app.is_adaptive = false;
    app.change("overlay.degree", degree.to_string());
    Command::Restart
}

fn adapt(app: &mut App) -> Command {
    app.archive_run();
    if !app.is_lela {
        app.change("overlay", "Lela()".to_owned());
    }
    app.has_degree = true;
    app.is_lela = true;
    app.is_adaptive = true;
    app.change("overlay.degree", "adaptive".to_owned());
    Command::Restart
}

fn intervene(app: &mut App, intervention: Intervention) -> Command {
    let refusal = match app.running() {
        None => "The run has not begun.",
        Some(_) if app.is_finished() => "The run is over. Press r to run it again.",
        Some(_) if matches!(app.view, View::Overview | View::Curve) => "Select a node first, in view 2 or 3.",
        Some(world) if intervention == Intervention::Overload && world.nodes[app.node.index()].costs.are_zero() => {
            "This node's costs are zero, so no overload would slow it."
        }
        Some(_) => return Command::Intervene(intervention),
    };
    app.notice = Some(refusal.to_owned());
    Command::Redraw
}

fn change_rate(app: &mut App, factor: Value) -> Command {
    let rate = app.rate.times(factor);
    let end = app.end.scaled(Value::ONE, factor);
    let sensible = (Value::new(1, 6)..Value::new(1_000_000_000, 0)).contains(&rate);
    if !sensible || !(Time::from_millis(1)..Time::LONGEST).contains(&end) {
        return Command::Redraw;
    }
    app.archive_run();
    app.rate = rate;
    app.end = end;
    if !app.on_wall_clock {
        // Scale the speed, so that the run takes as long to watch as before.
        app.speed /= factor.to_f64();
    }
    app.change("rate", rate.to_string());
    Command::Restart
}

fn select(app: &mut App, by: isize) {
    let listing = app.listing();
    let at = listing.iter().position(|&node| node == app.node).map_or(0, |at| at.saturating_add_signed(by));
    app.node = listing.get(at).or(listing.last()).copied().unwrap_or(app.node);
}

fn sideways(app: &mut App, by: isize) {
    let Some(world) = app.running() else { return };
    match app.view {
        View::Nodes => {
            app.sort = cycle(&app.columns, app.sort, by);
            app.reversed = false;
        }
        View::Copy => {
            let subjects = world.nodes[app.node.index()].subjects().count().max(1);
            app.subject = (app.subject % subjects + subjects).saturating_add_signed(by) % subjects;
        }
        View::Overlay => {
            let level = app.history.levels.get(app.history.row_of(app.node).saturating_add_signed(by));
            app.node = level.and_then(|nodes| app.history.busiest(nodes.iter().copied())).unwrap_or(app.node);
        }
        View::Overview | View::Curve | View::Error => {}
    }
}
