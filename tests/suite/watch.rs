//! `watch` in a real pseudo-terminal, and without one.

use crate::support::pty::{Ending, Pty};
use crate::support::*;

fn watch(arguments: &[&str]) -> Pty {
    let mut pty = Pty::spawn(env!("CARGO_BIN_EXE_driftline"), &[&["watch"], arguments].concat(), &[], (80, 24));
    pty.wait_for("Copies are within tolerance");
    pty
}

#[test]
fn a_run_watched_to_its_end_is_the_run_that_its_command_repeats() {
    let mut pty = watch(&["starter", "--set", "network=Fixed(\"30ms\")"]);
    pty.wait_for("speed 60x");
    pty.press(" ");
    pty.wait_for("paused");
    pty.press("4");
    pty.wait_for("exchange-1 at desk");
    pty.wait_for("violation:");
    pty.press("]+++++++");
    pty.wait_for("finished");
    pty.press("j");
    pty.wait_for("at branch-1");
    pty.wait_for("violation:");
    pty.press("q");
    assert_eq!(pty.finish(), Ending::Status(0));

    let output = String::from_utf8_lossy(&pty.output);
    assert!(output.contains("driftline run starter --set 'network=Fixed(\"30ms\")' --set overlay.degree=4"));
    let report =
        driftline::run(&bundled("starter", &[("network", "Fixed(\"30ms\")"), ("overlay.degree", "4")])).unwrap();
    assert!(output.contains(&report.fingerprint));
}

/// The legend always has one such mark.
fn shows_a_crash(screen: &str) -> bool {
    screen.matches('×').count() > 1
}

#[test]
fn keys_crash_overload_and_restore_a_node_and_the_command_repeats_them() {
    let mut pty = watch(&["starter", "--set", "overlay.degree=adaptive"]);
    pty.press("2u");
    pty.wait_for("neither down nor overloaded");
    pty.press("oc");
    pty.wait_until(shows_a_crash);
    pty.press("u+++++++");
    pty.wait_for("finished");
    pty.press("q");
    assert_eq!(pty.finish(), Ending::Status(0));

    let output = String::from_utf8_lossy(&pty.output);
    let events = output.split_once("--set 'events=").unwrap().1.split_once('\'').unwrap().0;
    let report = driftline::run(&bundled("starter", &[("overlay.degree", "adaptive"), ("events", events)])).unwrap();
    assert!(report.events.len() == 2 && report.events.iter().all(|event| !event.ongoing), "{events}");
    assert!(output.contains(&report.fingerprint));
}

#[test]
fn a_key_crashes_a_node_on_the_wall_clock_too() {
    let mut pty = watch(&["starter", "--clock", "wall"]);
    pty.press("2c");
    pty.wait_until(shows_a_crash);
    pty.press("q");
    assert_eq!(pty.finish(), Ending::Status(0));
    assert!(String::from_utf8_lossy(&pty.output).contains("Crash(node: \"desk\""));
}

#[test]
fn quitting_early_prints_what_is_known() {
    for (key, status, clock) in [("q", Ending::Status(0), "virtual"), ("\x03", Ending::Interrupted, "wall")] {
        let mut pty = watch(&["starter", "--clock", clock]);
        pty.press(key);
        assert_eq!(pty.finish(), status);
        assert!(pty.parser.screen().contents().contains("stopped at"));
    }
}

#[test]
fn sigterm_gives_the_terminal_back() {
    let mut pty = watch(&["starter"]);
    signal("TERM", pty.child.process_id().unwrap());
    assert_eq!(pty.finish(), Ending::Status(130));
}

#[test]
fn without_a_terminal_it_prints_plain_lines() {
    let here = folder(&[]);
    let output = driftline(here.path(), &["watch", "missed-update", "--speed", "10"]).output().unwrap();
    let (summary, progress) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
    assert!(summary.contains(json(here.path(), &["run", "missed-update"])["fingerprint"].as_str().unwrap()));
    assert!(progress.ends_with("100%  6 s of 6 s\n") && !(summary + &progress).contains('\x1b'));
}
