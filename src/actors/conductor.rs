//! Opening windows of time to the actors, at the asked pace and never far ahead of the slowest.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::desk::Closing;
use super::link::Batch;
use super::lookout::{Look, Lookout};
use super::pace::Pace;
use super::stage::Stage;
use super::wall::Tick;
use super::windows::{Extent, Sizer, Window};
use crate::error::Result;
use crate::measure::Histograms;
use crate::model::{Outcome, Traffic};
use crate::units::Time;

/// How often the conductor looks up from waiting, and the shortest window of a paced run in real time.
const BEAT: Duration = Duration::from_millis(20);
/// Windows open at once on several threads. One thread gains nothing from more than two.
const AHEAD: usize = 4;
const LEAST_WINDOW_EVENTS: u64 = 60_000;
const WINDOW_EVENTS_PER_NODE: u64 = 150;

/// Runs the time before zero.
pub fn join(mut stage: Stage) -> Result<Outcome> {
    open(&stage, Window { index: 0, end: Time::ZERO, last: true, look: None });
    loop {
        if let Some(closing) = stage.next_closing(BEAT, true)? {
            return Ok(gather(&stage, vec![*closing]));
        }
        stage.remote.set_position(Time(stage.cast.pulses[0].time.load(Relaxed)));
    }
}

pub fn run_virtual(mut stage: Stage, batch: Option<u64>) -> Result<Outcome> {
    let (world, threads) = (stage.cast.world.clone(), stage.cast.layout.threads);
    let mut sizer =
        Sizer::new(&world, batch.unwrap_or(LEAST_WINDOW_EVENTS.max(WINDOW_EVENTS_PER_NODE * world.nodes.len() as u64)));
    let mut pace = Pace::new(Time::ZERO, stage.remote.speed());
    let mut lookout = Lookout::new(&stage.remote, world.nodes.len());
    let mut open_windows = VecDeque::<(Window, Extent, Vec<Closing>)>::new();
    let (mut index, mut opened, mut opened_at) = (0, Time::ZERO, Instant::now());
    stage.remote.set_position(Time::ZERO);
    loop {
        if pace.speed != stage.remote.speed() {
            pace = Pace::new(opened, stage.remote.speed());
        }
        while opened < world.end && open_windows.len() < AHEAD.min(2 * threads) {
            let allowed = pace.now();
            let mut extent = sizer.next(opened, allowed.clamp(opened, world.end));
            if extent.end == allowed && opened_at.elapsed() < BEAT {
                extent = sizer.next(opened, opened);
            }
            // A window of no length serves a viewer who looks elsewhere while the run is paused.
            let (last, look) = (extent.end == world.end, lookout.ask(extent.end));
            if extent.end == opened && look.is_none() {
                break;
            }
            let window = Window { index, end: extent.end, last, look: look.filter(|_| !last) };
            open(&stage, window);
            open_windows.push_back((window, extent, Vec::new()));
            (index, opened, opened_at) = (index + 1, extent.end, Instant::now());
        }
        if let Some(closing) = stage.next_closing(BEAT, !open_windows.is_empty())?
            && let Some((.., closings)) = open_windows.iter_mut().find(|(window, ..)| window.index == closing.index)
        {
            closings.push(*closing);
        }
        while let Some((window, extent, mut closings)) =
            open_windows.pop_front_if(|(.., closings)| closings.len() == threads)
        {
            stage.remote.set_position(window.end);
            if window.last {
                return Ok(gather(&stage, closings));
            }
            if window.look.is_some() {
                lookout.publish(window.end, &mut closings);
            }
            sizer.learn(extent, closings.iter().map(|closing| closing.events).sum());
        }
    }
}

pub fn run_wall(mut stage: Stage) -> Result<Outcome> {
    let cast = stage.cast.clone();

    // A first, empty window shows that every actor is up before the clock starts.
    close_wall(&mut stage, Time::ZERO, false, None)?;
    let (mut pace, mut lookout) = (Pace::new(Time::ZERO, 0.0), Lookout::new(&stage.remote, cast.addresses.len()));
    while pace.now() < cast.world.end {
        if pace.speed != stage.remote.speed() {
            pace = Pace::new(pace.now(), stage.remote.speed());
            cast.addresses.iter().for_each(|address| address.do_send(Tick::Pace(pace)));
        }
        let now = pace.now().min(cast.world.end - Time::TICK);
        stage.remote.set_position(now);
        if let look @ Some(_) = lookout.ask(now) {
            lookout.publish(now, &mut [close_wall(&mut stage, now, false, look)?]);
        }
        stage.next_closing(pace.wait_for(cast.world.end).map_or(BEAT, |wait| wait.min(BEAT)), false)?;
    }
    let closing = close_wall(&mut stage, cast.world.end, true, None)?;
    let mut outcome = gather(&stage, vec![closing]);
    // Links stop where they are, so what they carry is known only as the remainder.
    let totals = outcome.totals();
    outcome.traffic.in_flight = totals.sent() - totals.delivered - outcome.lost();
    Ok(outcome)
}

/// Has every node on the wall clock account for the time up to `end`.
fn close_wall(stage: &mut Stage, end: Time, last: bool, look: Option<Look>) -> Result<Closing> {
    stage.cast.addresses.iter().for_each(|address| address.do_send(Tick::Close(Window { index: 0, end, last, look })));
    loop {
        if let Some(closing) = stage.next_closing(BEAT, true)? {
            return Ok(*closing);
        }
    }
}

/// Promises `window` to each group that has no link into it.
fn open(stage: &Stage, window: Window) {
    for group in stage.cast.layout.groups.iter().filter(|group| group.inputs == 0) {
        stage.cast.addresses[group.members[0].index()].do_send(Batch { promise: Some(window), ..Batch::default() });
    }
}

fn gather(stage: &Stage, closings: Vec<Closing>) -> Outcome {
    let world = stage.cast.world.clone();
    let mut outcome =
        Outcome { world, nodes: Vec::new(), histograms: Histograms::default(), traffic: Traffic::default() };
    for closing in closings {
        outcome.nodes.extend(closing.nodes);
        outcome.histograms.merge(&closing.histograms.unwrap_or_default());
        outcome.traffic.lost += closing.traffic.lost;
        outcome.traffic.in_flight += closing.traffic.in_flight;
        outcome.traffic.most_held = outcome.traffic.most_held.max(closing.traffic.most_held);
    }
    outcome.nodes.sort_by_cached_key(|node| node.id());
    outcome
}
