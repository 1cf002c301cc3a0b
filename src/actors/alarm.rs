//! The single real timer that an actor has on the wall clock.

use actix::{Actor, AsyncContext, Context, SpawnHandle};

use super::worker::Worker;
use crate::units::Time;

#[derive(Default)]
pub struct Alarm(Option<(Time, SpawnHandle)>);

impl Alarm {
    /// Schedules a call of `ring` at the emulated `time`, unless that time is after the run. `ring` must reset the
    /// alarm.
    pub fn set<A: Actor<Context = Context<A>>>(
        &mut self,
        time: Time,
        worker: &Worker,
        context: &mut Context<A>,
        ring: fn(&mut A, &mut Context<A>),
    ) {
        if self.0.is_some_and(|(set, _)| set == time) {
            return;
        }
        self.clear(context);
        let is_within_run = time < worker.shared.world.end;
        let wait = if is_within_run { worker.pace.get().wait_for(time) } else { None };
        self.0 = wait.map(|wait| (time, context.run_later(wait, ring)));
    }

    pub fn clear<A: Actor<Context = Context<A>>>(&mut self, context: &mut Context<A>) {
        if let Some((_, handle)) = self.0.take() {
            context.cancel_future(handle);
        }
    }
}
