//! The whole system at a glance, with a sentence on what is costing it fidelity.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Widget, Wrap};

use super::chart::{Axis, Plot};
use super::{ACCENT, ALERT, BOLD, GOOD, SECOND, curve, enclose, histogram, is_saturated, notice, panel};
use crate::measure::{Histogram, Histograms};
use crate::scenario::World;
use crate::text::{bytes, counted, fidelity, grouped, printable, rounded, shortened, span};
use crate::tui::app::App;

type Pick = fn(&Histograms) -> &Histogram;

const DISTRIBUTIONS: [(&str, Pick, Style); 5] = [
    ("Latency", |all| &all.latency, ACCENT),
    ("Queue wait", |all| &all.queue_wait, SECOND),
    ("Violations", |all| &all.violation, ALERT),
    ("Read wait", |all| &all.read_wait, ACCENT),
    ("Timer lag", |all| &all.lag, GOOD),
];

pub fn view(app: &App, world: &World, area: Rect, buffer: &mut Buffer) {
    let [words, upper, lower] =
        Layout::vertical([Constraint::Length(4), Constraint::Fill(4), Constraint::Fill(5)]).areas(area);
    let words = words.inner(ratatui::layout::Margin::new(1, 0));
    Paragraph::new(vec![headline(app), error_and_age(app), diagnosis(app, world)])
        .wrap(Wrap { trim: true })
        .render(words, buffer);

    let charts = Layout::horizontal(vec![Constraint::Fill(1); if app.repositories > 0 { 3 } else { 2 }]).split(upper);
    let rate = app.history.message_rate();
    fidelity_chart(app, world, charts[0], buffer);
    let most = round_up(rate.iter().map(|point| point.1).fold(0.0, f64::max));
    timeline("Messages a second", &rate, Axis::between(0.0, most, rounded), ACCENT, world, charts[1], buffer);
    if let Some(&area) = charts.get(2) {
        curve::chart(app, area, buffer);
    }

    let applies = [true, true, true, world.has_readers(), app.on_wall_clock];
    let shown: Vec<_> =
        DISTRIBUTIONS.into_iter().zip(applies).filter_map(|(one, applies)| applies.then_some(one)).collect();
    for (&(name, pick, style), &area) in
        shown.iter().zip(Layout::horizontal(vec![Constraint::Fill(1); shown.len()]).split(lower).iter())
    {
        let title = if app.recent_only {
            format!("{name}, last {}", span(app.history.recent().secs()).replace(' ', ""))
        } else {
            name.to_owned()
        };
        histogram::view(&title, &app.history.histogram(pick, app.recent_only), style, area, buffer);
    }
}

pub fn fidelity_chart(app: &App, world: &World, area: Rect, buffer: &mut Buffer) {
    let freshness = app.history.fidelity();
    let worst = 100.0 - round_up(freshness.iter().map(|point| 100.0 - point.1).fold(0.0, f64::max)).min(100.0);
    let percent = |percent: f64| format!("{percent:.6}").trim_end_matches('0').trim_end_matches('.').to_owned();
    timeline("Fidelity, %", &freshness, Axis::between(worst, 100.0, percent), GOOD, world, area, buffer);
}

fn headline(app: &App) -> Line<'static> {
    let latest = &app.history.latest;
    let loss = app.history.latest.loss() * 100.0;
    let reads = latest.reads().fidelity().map(|share| format!(" ({} of reads)", fidelity(share * 100.0)));
    Line::from(vec![
        if latest.nodes.iter().any(|node| node.loss.is_some())
            || latest.nodes.iter().all(|node| node.answer_losses.is_empty())
        {
            "Copies are within tolerance "
        } else {
            "Answers are right "
        }
        .into(),
        Span::styled(fidelity(100.0 - loss), BOLD),
        format!(" of the time{}, for ", reads.unwrap_or_default()).into(),
        Span::styled(grouped(latest.messages()), BOLD),
        format!(" messages ({}).", bytes(latest.bytes() as f64)).into(),
    ])
}

fn error_and_age(app: &App) -> Line<'static> {
    let accuracy = app.history.latest.accuracy();
    let error = accuracy
        .relative
        .summary()
        .map(|error| format!("{} tolerances off (at most {})", rounded(error.mean), rounded(error.max)));
    let figures = Vec::from_iter(error.into_iter().chain(accuracy.age.get().map(|age| format!("{} old", span(age)))));
    if figures.is_empty() { Line::default() } else { format!("On average they are {}.", figures.join(" and ")).into() }
}

/// A sentence on what costs fidelity now. It weighs the two sides of the paper's U-curve: hops, and queueing behind
/// other sends.
fn diagnosis(app: &App, world: &World) -> Line<'static> {
    let history = &app.history;
    let mut past = world.events.iter().rev().skip_while(|event| event.at > history.latest.time);
    if let Some(event) = past.find(|event| event.until().max(event.at) + history.recent() > history.latest.time) {
        let down = history.latest.nodes.iter().filter(|node| node.down).count();
        let state = if down > 0 { format!(" {} down or away.", counted(down, "node")) } else { String::new() };
        let news = format!("{}.{state} Events are marked ▲ on the charts.", printable(&event.description));
        return Line::from(vec![Span::styled(format!("At {}: ", span(event.at.secs())), ALERT), news.into()]);
    }
    let Some(busiest) = history.busiest(world.ids()) else { return Line::default() };
    let load = history.load(busiest);
    let serves = history.latest.nodes[busiest.index()].dependents;
    let name = shortened(world.name(busiest), 20);
    let hops = history.level_of.iter().flatten().copied().max().unwrap_or(0);
    let (verdict, style, reason) = if is_saturated(load) {
        let waiting = grouped(history.queue(busiest) as u64);
        let name = if is_saturated(history.loads(busiest)[0]) { name } else { format!("the uplink of {name}") };
        let advice = if app.repositories > 0 && !app.is_adaptive {
            "Press [ for more levels, or a to let nodes adapt."
        } else {
            "Press < to lower the rate."
        };
        (
            "Overloaded: ",
            ALERT,
            format!(
                "{name} cannot keep up with {}, and {waiting} updates wait in its queue. {advice}",
                counted(serves, "dependent")
            ),
        )
    } else if app.repositories == 0 {
        ("", BOLD, format!("The busiest node, {name}, is {:.0}% busy. Press > to raise the update rate.", load * 100.0))
    } else if app.is_adaptive {
        let now =
            format!("Updates cross up to {}; the busiest node is {:.0}% busy.", counted(hops, "hop"), load * 100.0);
        ("", BOLD, format!("{now} Each node finds its own degree: press 2 to see them move."))
    } else if hops > 2 * app.degree + 2 {
        (
            "Long paths: ",
            SECOND.bold(),
            format!(
                "with so few dependents each, an update crosses up to {hops} hops and copies wait for it. Press ] for a flatter tree."
            ),
        )
    } else {
        let now =
            format!("Updates cross up to {}; the busiest node is {:.0}% busy.", counted(hops, "hop"), load * 100.0);
        ("", BOLD, format!("{now} Press [ for fewer dependents each (more hops), or ] for more (longer queues)."))
    };
    Line::from(vec![Span::styled(verdict, style), reason.into()])
}

/// Rounds up to the next of 1, 2, 5, 10, 20 and so on, so that an axis seldom changes.
pub fn round_up(number: f64) -> f64 {
    if number <= 0.0 {
        return 1.0;
    }
    let decade = 10_f64.powf(number.max(1e-6).log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|step| step * decade).find(|&round| round >= number).unwrap_or(10.0 * decade)
}

pub fn timeline(
    title: &str,
    points: &[(f64, f64)],
    y: Axis,
    style: Style,
    world: &World,
    area: Rect,
    buffer: &mut Buffer,
) {
    let inner = enclose(panel(title), area, buffer);
    if points.is_empty() {
        return notice("none yet", inner, buffer);
    }
    let x = Axis::between(0.0, world.end.secs(), span);
    let plot = Plot::with_rows_below((!world.events.is_empty()).into(), x, y, inner, buffer);
    plot.line(points, Marker::Braille, style, buffer);
    let reached = points.last().map_or(0.0, |point| point.0);
    let times = world.events.iter().map(|event| event.at.secs()).take_while(|&at| at <= reached);
    times.for_each(|at| plot.mark_below(at, '▲', ALERT, buffer));
}
