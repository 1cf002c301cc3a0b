//! The views on a made-up run, the keys, and the terminal after a failure.

#[allow(dead_code)]
#[path = "../../tests/support/pty.rs"]
mod pty;

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::crossterm::event::KeyCode;
use ratatui::layout::Rect;
use ratatui::style::Color;

use super::app::{App, Attempt, View};
use super::finisher::Finisher;
use super::keys::{Command, press};
use super::{terminal, views};
use crate::actors::Remote;
use crate::measure::{Accuracy, CopyHistory, Counters, Meter, NodeState, Snapshot};
use crate::model::Outcome;
use crate::protocol::Sample;
use crate::trace::{Samples, Series};
use crate::units::{NodeId, Time, Tolerance, Value};
use crate::{Error, Scenario};

const SCENARIO: &str = r#"(
    duration: "10s", overlay: Lela(degree: 2),
    sources: [(name: "origin", items: Inline({"price": [(0, 1.0), (1, 1.2), (2, 1.4), (3, 1.9), (5, 1.6), (7, 1.0)]}))],
    repositories: [(name: "repo", count: 6, wants: All(0.3))],
)"#;

fn app_without_data() -> App {
    let scenario = Scenario::from_ron(SCENARIO).unwrap();
    let mut app = App::new(&scenario, 2.0, false, true);
    app.begin(Arc::new(scenario.resolve().unwrap()));
    app
}

/// The accuracy of a copy that holds 0 throughout at a tolerance of 2, while its source goes to `level` at 1 s.
fn accuracy(now: Time, level: i64) -> Accuracy {
    let samples = Samples { times: vec![Time::ZERO, Time::SECOND], values: vec![Value::ZERO, Value::new(level, 0)] };
    let truth = Series::new(samples, Time::ZERO, Value::ONE, Time::NEVER);
    let mut meter = Meter::of_estimate(Tolerance::Value(Value::new(2, 0)));
    meter.store(Time::ZERO, Some(Sample { version: 0, value: Value::ZERO }), &truth, &mut Vec::new());
    meter.advance(now, &truth, &mut Vec::new());
    meter.accuracy(&truth)
}

/// A binary tree after `seconds`, in which node `n` is busy `n / 6` of the time.
fn snapshot(seconds: i64) -> Snapshot {
    let mut snapshot = Snapshot { time: Time::from_secs(seconds), ..Snapshot::default() };
    for n in 0..7 {
        let counters = Counters {
            push: (seconds * seconds) as u64,
            busy: Time(snapshot.time.0 * n / 6),
            max_queue: n as usize,
            bytes_offered: 56 * (seconds * seconds) as u64,
            ..Counters::default()
        };
        let parents = Vec::from_iter((n > 0).then(|| NodeId((n as u32 - 1) / 2)));
        let loss = (n > 0).then_some((n * seconds) as f64 / 1_000.0);
        snapshot.nodes.push(NodeState {
            counters,
            queue: n as usize / 2,
            loss,
            accuracy: loss.map(|_| accuracy(snapshot.time, n)).unwrap_or_default(),
            parents,
            dependents: if n < 3 { 2 } else { 0 },
            degree: if n < 3 { 2 } else { 0 },
            ..NodeState::default()
        });
    }
    for n in 0..seconds * seconds {
        snapshot.histograms.latency.record(Time::from_millis(10 + n * n / 8));
        snapshot.histograms.queue_wait.record(Time::from_millis(n % 4 * 20));
    }
    snapshot.histograms.violation.record(Time::from_millis(500));
    snapshot
}

fn app_after(seconds: i64) -> App {
    let mut app = app_without_data();
    (0..=seconds).for_each(|second| app.absorb(snapshot(second)));
    app.view = View::Copy;
    let focus = app.focus().unwrap();
    let world = app.world.clone().unwrap();
    let step = |(millis, version): (i64, u32)| {
        (Time::from_millis(millis), Some(Sample { version, value: world.items[0].series.values()[version as usize] }))
    };
    let steps = [(0, 0), (2_500, 2), (3_500, 3), (5_500, 4), (7_500, 5)]
        .into_iter()
        .filter(|step| step.0 <= seconds * 1_000)
        .map(step)
        .collect();
    app.history.latest.copy_history = Some(CopyHistory {
        focus,
        accuracy: accuracy(Time::from_secs(seconds), 1),
        tolerance: Tolerance::Value(Value::new(3, 1)),
        wrong: Time::from_millis(1_500),
        steps,
    });
    app
}

fn render(app: &App, width: u16, height: u16) -> Buffer {
    let mut buffer = Buffer::empty(Rect::new(0, 0, width, height));
    views::draw(app, buffer.area, &mut buffer);
    buffer
}

fn screen(app: &App) -> String {
    let rows = render(app, 80, 24)
        .content
        .chunks(80)
        .map(|row| row.iter().map(|cell| cell.symbol()).collect::<String>())
        .collect::<Vec<_>>();
    rows.iter().map(|row| row.trim_end()).collect::<Vec<_>>().join("\n")
}

fn type_in(app: &mut App, keys: &str) -> Vec<Command> {
    keys.chars().map(|key| press(app, KeyCode::Char(key).into())).collect()
}

#[test]
fn each_view_at_80_by_24() {
    let mut app = app_after(8);
    for view in View::ALL {
        app.view = view;
        insta::assert_snapshot!(format!("{view:?}").to_lowercase(), screen(&app));
    }
    app.help = true;
    insta::assert_snapshot!("help", screen(&app));
}

#[test]
fn every_view_fits_every_size_with_any_amount_of_data() {
    let mut restarting = app_after(3);
    restarting.archive_run();
    let sizes =
        (0..14).chain([23, 40, 79, 301]).flat_map(|width| (0..13).chain([24, 90]).map(move |height| (width, height)));
    for mut app in [restarting, app_without_data(), app_after(0), app_after(1), app_after(10)] {
        for (width, height) in sizes.clone() {
            for view in View::ALL {
                app.view = view;
                app.help = view == View::Curve;
                app.recent_only = width % 2 == 0;
                app.on_wall_clock = height % 2 == 0;
                let buffer = render(&app, width, height);
                assert!(width < 79 || height < 24 || buffer.content.iter().any(|cell| cell.symbol() == "q"));
            }
        }
    }
}

#[test]
fn colour_is_optional_and_the_background_is_the_terminals() {
    let mut app = app_after(8);
    for view in View::ALL {
        app.view = view;
        app.colour = true;
        assert!(render(&app, 80, 24).content.iter().all(|cell| cell.bg == Color::Reset));
        app.colour = false;
        assert!(render(&app, 80, 24).content.iter().all(|cell| cell.fg == Color::Reset));
    }
}

/// The copy is half a second late for the changes at 2, 3 and 7 s; the one at 5 s is within tolerance.
#[test]
fn the_copy_view_adds_up_its_violations() {
    assert!(screen(&app_after(8)).contains("violation: 1.5 s in all, 1.5 s here"));
}

/// Each of 200 changes is 100 ms late, and the chart has room for far fewer.
#[test]
fn in_all_counts_the_whole_run_and_not_the_chart() {
    let steps: Vec<String> = (0..=200).map(|second| format!("({second}, {second})")).collect();
    let scenario = Scenario::from_ron(&format!(
        r#"(duration: "201s", network: Fixed("100ms"), repositories: [(name: "r", wants: All(0.5))],
            sources: [(name: "s", items: Inline({{"a": [{}]}}))])"#,
        steps.join(", ")
    ));
    let (mut app, outcome) = finished(&scenario.unwrap());
    app.history.latest.copy_history = app.focus().map(|focus| outcome.nodes[1].copy_history(focus, app.end));
    assert!(screen(&app).contains("violation: 20 s in all, 2.7 s here"), "{}", screen(&app));
}

/// The Copy view of a run that has ended.
fn finished(scenario: &Scenario) -> (App, Outcome) {
    let world = Arc::new(scenario.resolve().unwrap());
    let mut app = App::new(scenario, 1.0, false, true);
    let (_, outcome) = crate::Runner::new().run_world(&world, &Arc::new(Remote::watched(f64::INFINITY).0)).unwrap();
    app.begin(world);
    app.absorb(outcome.snapshot());
    app.view = View::Copy;
    (app, outcome)
}

/// The proxy polls at 4 and 8 s. The sum is at or above 1.5 from 3 to 7 s, and believed so from 4 to 8 s.
#[test]
fn queries_and_groups_show_against_their_limits() {
    let scenario = Scenario::from_ron(
        r#"(
        duration: "10s",
        sources: [(name: "s", items: Inline({"a": [(0, 1), (3, 2), (7, 1)], "b": [(0, 1), (1, 2)]}))],
        proxies: [(
            name: "p", wants: All(9), protocol: Periodic(every: "4s"),
            queries: [(name: "q", weights: {"a": 1}, threshold: 1.5, method: Periodic(every: "4s"))],
            groups: [(name: "gap", items: ["a", "b"], within: 0.5), (name: "story", items: ["a", "b"], within: "1s")],
        )],
    )"#,
    )
    .unwrap();
    let (mut app, outcome) = finished(&scenario);
    for (subject, (name, verdict)) in
        [("query", "wrong: 2 s in all"), ("group_in_value", "violation: 3 s"), ("group_in_time", "violation: 0 in")]
            .into_iter()
            .enumerate()
    {
        app.subject = subject;
        app.history.latest.copy_history = app.focus().map(|focus| outcome.nodes[1].copy_history(focus, app.end));
        assert!(screen(&app).contains(verdict), "{}", screen(&app));
        insta::assert_snapshot!(name, screen(&app));
        (0..8).for_each(|size| drop(render(&app, size * 3, size)));
    }
}

#[test]
fn an_event_shows_once_it_has_happened() {
    let mut scenario = Scenario::from_ron(SCENARIO).unwrap();
    scenario.set("events", r#"[Crash(node: "repo-3", at: "4s")]"#).unwrap();
    let mut app = app_without_data();
    app.begin(Arc::new(scenario.resolve().unwrap()));
    app.absorb(snapshot(3));
    assert!(!screen(&app).contains(['▲', '×']));
    app.absorb(snapshot(5));
    app.history.latest.nodes[3].down = true;
    assert!(screen(&app).contains("At 4 s: repo-3 crashes. 1 node down") && screen(&app).matches('▲').count() == 3);
    app.view = View::Nodes;
    assert!(screen(&app).contains("× down"));
}

#[test]
fn a_new_degree_or_rate_restarts_and_keeps_the_result() {
    let mut app = app_after(8);
    assert_eq!(type_in(&mut app, "]]]"), [Command::Restart, Command::Restart, Command::Redraw]);
    type_in(&mut app, "[>");
    assert_eq!(app.overrides, [("overlay.degree".to_owned(), "4".to_owned()), ("rate".to_owned(), "2".to_owned())]);
    let [kept] = app.attempts()[..] else { panic!("one run was watched") };
    assert_eq!((kept.degree, kept.rate, kept.share, app.speed), (Some(2), 1.0, 0.8, 1.0));
    assert!((kept.loss_percent - 3.5 * 0.8).abs() < 1e-9);
}

/// The made-up snapshots lose 2.8%. The scenario itself has no delay, so a whole run of it loses nothing.
#[test]
fn a_run_cut_short_is_on_the_curve_only_once_it_has_been_finished() {
    let mut app = app_after(8);
    let finisher = Finisher::start(&Scenario::from_ron(SCENARIO).unwrap());
    type_in(&mut app, "]5");
    assert!(screen(&app).contains("none yet") && !screen(&app).contains("2.8"), "{}", screen(&app));
    while !finisher.exchange(&mut app).unwrap() {
        std::thread::yield_now();
    }
    assert_eq!(app.attempts(), [Attempt { edition: 0, degree: Some(2), rate: 1.0, loss_percent: 0.0, share: 1.0 }]);
    assert_eq!(screen(&app).matches('●').count(), 2);
}

#[test]
fn speed_goes_up_to_flat_out_and_back() {
    let mut app = app_after(1);
    let speeds = "++++-- ".chars().map(|key| (type_in(&mut app, &key.to_string()), app.pace()).1);
    assert_eq!(speeds.collect::<Vec<_>>(), [4.0, 8.0, 16.0, f64::INFINITY, 20.0, 10.0, 0.0]);
}

#[test]
fn the_table_sorts_and_the_selection_follows_it() {
    let mut app = app_after(8);
    type_in(&mut app, "3k");
    assert_eq!((app.listing()[0], app.node), (NodeId(6), NodeId(2)));
    type_in(&mut app, "sk");
    assert_eq!((app.listing()[0], app.node), (NodeId(0), NodeId(1)));
}

/// The test program runs this test again inside a pseudo-terminal, where it plays the failing view.
#[cfg(unix)]
#[test]
fn an_error_and_a_panic_each_give_the_terminal_back_once() {
    if let Ok(failure) = std::env::var("DRIFTLINE_TEST_FAILURE") {
        let view = |terminal: &mut ratatui::DefaultTerminal| {
            terminal.draw(|_| assert!(failure != "panic", "last words")).unwrap();
            Err::<(), _>(Error::bug("last words"))
        };
        return terminal::borrow(view).unwrap();
    }
    let program = std::env::current_exe().unwrap();
    for failure in ["error", "panic"] {
        let environment = [("DRIFTLINE_TEST_FAILURE", failure), ("RUST_BACKTRACE", "0")];
        let mut pty = pty::Pty::spawn(
            program.to_str().unwrap(),
            &["give_the_terminal_back", "--nocapture"],
            &environment,
            (200, 60),
        );
        assert_ne!(pty.finish(), pty::Ending::Status(0));
        assert!(pty.parser.screen().contents().contains("last words"));
    }
}
