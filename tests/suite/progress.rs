//! Long work shows what it is doing on a terminal, and Ctrl-C does not wait for it.

use crate::support::pty::{Ending, Pty};
use crate::support::*;

/// The work that is interrupted would take longer than the terminal waits.
fn interrupt_at(step: &str, command: &[&str], overrides: &[&str]) {
    let sets = overrides.iter().flat_map(|set| ["--set", set]);
    let arguments: Vec<&str> = command.iter().copied().chain(["cooperation"]).chain(sets).collect();
    let mut pty = Pty::spawn(env!("CARGO_BIN_EXE_driftline"), &arguments, &[], (120, 24));
    pty.wait_for(step);
    signal("INT", pty.child.process_id().unwrap());
    assert_eq!(pty.wait(), Ending::Interrupted, "{arguments:?}");
}

#[test]
fn routing_is_shown_and_can_be_interrupted_in_every_command() {
    let routed = ["network.count=200000", "network.extra_links=1", "repositories.repo.count=500"];
    for command in [&["run"][..], &["check"], &["watch"], &["stress"], &["sweep"], &["tune", "--min-fidelity", "99"]] {
        interrupt_at("routing", command, &routed);
    }
}

#[test]
fn joining_and_planning_are_shown_and_can_be_interrupted() {
    let many =
        ["network=Fixed(\"10ms\")", "repositories.repo.count=20000", "sources.exchange.items.count=10", "duration=1s"];
    interrupt_at("nodes have joined", &["run"], &[&many[..], &["overlay.degree=1"]].concat());
    let planned = [&many[..], &["overlay=PerItem()", "sweep=none"]].concat();
    interrupt_at("planning", &["run"], &planned);
    interrupt_at("planning", &["sweep", "--vary", "rate=1"], &planned);
}

#[test]
fn ctrl_c_ends_a_shell_loop_too() {
    let script = r#"for run in 1 2; do "$0" sweep cooperation --seeds 5000; done; echo "the loop went on""#;
    let mut pty = Pty::spawn("bash", &["-c", script, env!("CARGO_BIN_EXE_driftline")], &[], (120, 24));
    pty.wait_for("runs");
    pty.press("\x03");
    assert_eq!(pty.wait(), Ending::Interrupted);
}
