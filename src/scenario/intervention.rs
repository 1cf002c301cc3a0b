//! What the user of `watch` can do to a node during a run, expressed as changes to the scenario's events.

use super::spec::{Event, tenfold};
use crate::error::{Error, Result};
use crate::notation::{Delay, Period};
use crate::text::quoted;
use crate::units::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intervention {
    Crash,
    Overload,
    /// Ends the node's crash and its overloads.
    Restore,
}

impl Intervention {
    /// `events`, with this intervention applied to the node `name` at `time`. Nothing before that time changes.
    pub fn applied(self, events: &[Event], name: &str, time: Time) -> Result<Vec<Event>> {
        let mut events = events.to_vec();
        let node = name.to_owned();
        let at = Delay(time);
        match self {
            Self::Crash => events.push(Event::Crash { node, at, down: None }),
            Self::Overload => events.push(Event::Overload { node, at, by: tenfold(), lasting: None }),
            Self::Restore => {
                let mut has_ended = false;
                for event in &mut events {
                    let (node, start) = event.subject();
                    if node == name
                        && start < time
                        && let Some(length) = event.length_at_node()
                        && length.is_none_or(|length| start + length.0 > time)
                    {
                        *length = Some(Period(time - start));
                        has_ended = true;
                    }
                }
                if !has_ended {
                    return Err(Error::input(
                        format!("{} is neither down nor overloaded", quoted(name)),
                        "select another",
                    ));
                }
            }
        }
        Ok(events)
    }
}
