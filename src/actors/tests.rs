//! A broken actor ends the run with an error that names it. These need a hook that only unit tests have.

use std::sync::Arc;
use std::time::Duration;

use super::{Clock, Engine, Remote};
use crate::units::NodeId;
use crate::{Error, ErrorKind, Scenario};

fn sabotaged(clock: Clock, threads: usize, misbehave: fn()) -> Error {
    let world = Arc::new(Scenario::load("missed-update").unwrap().resolve().unwrap());
    let sabotage = Some((NodeId(1), misbehave));
    let engine = Engine { clock, threads, sabotage, patience: Duration::from_secs(1), ..Engine::default() };
    let speed = if clock == Clock::Wall { 4.0 } else { f64::INFINITY };
    engine.run(&world, &Arc::new(Remote::new(speed))).err().expect("the run should fail")
}

#[test]
fn a_panic_names_the_actor() {
    for (clock, threads) in [(Clock::Virtual, 1), (Clock::Virtual, 3), (Clock::Wall, 1)] {
        let error = sabotaged(clock, threads, || panic!("out of order"));
        assert_eq!((error.kind(), error.cause()), (ErrorKind::Failure, "the actor `near` panicked: out of order"));
    }
}

#[test]
fn a_stall_names_the_actor() {
    for clock in [Clock::Virtual, Clock::Wall] {
        let error = sabotaged(clock, 1, || std::thread::sleep(Duration::from_secs(600)));
        assert_eq!(error.cause(), "the run stalled; the last actor at work was `near`");
    }
}
