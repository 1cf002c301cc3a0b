//! A progress bar on standard error, for work that turns out to be long.

use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::experiment::Pool;
use crate::progress::{Status, latest};
use crate::text::printable;

const STEPS: f64 = 10_000.0;
/// Work that ends sooner than this shows no bar.
const GRACE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);

/// Runs `work` under a progress bar. `status` gives the share that is done, and a message.
pub fn during<T>(status: impl Fn() -> (f64, String) + Sync, work: impl FnOnce() -> T) -> T {
    let mut work = Some(work);
    let mut result = None;
    with_bar(&status, &mut || result = work.take().map(|work| work()));
    result.expect("the work has run")
}

/// The body of [`during`]. It has no type parameters, so that it is compiled once.
fn with_bar(status: &(dyn Fn() -> (f64, String) + Sync), work: &mut dyn FnMut()) {
    let (working, done) = crossbeam_channel::bounded::<()>(0);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{bar:24} {percent:>3}%  {prefix:>8}  {wide_msg}");
            let bar = ProgressBar::new(STEPS as u64).with_style(style.expect("the template is valid"));
            let mut wait = GRACE;
            while done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let (share, message) = status();
                let position = (share * STEPS) as u64;
                if position < bar.position() {
                    bar.reset();
                }
                bar.set_position(position);
                let is_under_way = share > 0.0 && share < 1.0 && !bar.eta().is_zero();
                bar.set_prefix(if is_under_way {
                    format!("{:#} left", HumanDuration(bar.eta()))
                } else {
                    String::new()
                });
                bar.set_message(printable(&message).into_owned());
                wait = REDRAW;
            }
            if wait == REDRAW {
                bar.finish_and_clear();
            } else {
                bar.set_draw_target(indicatif::ProgressDrawTarget::hidden());
            }
        });
        let _working = working;
        work();
    });
}

/// Runs `work`, and shows whichever of its steps is under way, such as reading or routing.
pub fn of_steps<T>(work: impl FnOnce() -> T) -> T {
    during(latest_step, work)
}

fn latest_step() -> (f64, String) {
    latest().map_or((0.0, "preparing".to_owned()), |Status { what, share, .. }| (share, what))
}

/// Runs `work`, and shows how many of the pool's `tasks` are done, with the current step of one task.
pub fn of_pool<T>(pool: &Pool, tasks: &str, work: impl FnOnce() -> T) -> T {
    let status = || {
        let (done, total) = pool.progress();
        if total == 0 {
            return latest_step();
        }
        let step = latest().map_or_else(String::new, |step| format!("; {} {:.0}%", step.what, step.share * 100.0));
        (done as f64 / total as f64, format!("{done} of {total} {tasks}{step}"))
    };
    during(status, work)
}
