//! The terminal's table of a run's events, and of how the nodes recovered.

use std::fmt::{self, Display, Formatter};

use super::ALERT;
use super::table::{FEW_ROWS, first_few};
use crate::measure::report::Event;
use crate::text::{listed, printable, shell_word, span};

/// The most nodes, and the most settings, that are named for one event.
const NAMED: usize = 6;

pub struct EventSummary<'a>(pub &'a [Event]);

impl Display for EventSummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.0.iter().map(|event| {
            let mended = match event.recover_s {
                Some(seconds) => span(seconds),
                None if !event.unserved.is_empty() => "never".to_owned(),
                None if event.ongoing => "goes on".to_owned(),
                None => "-".to_owned(),
            };
            [event.description.clone(), span(event.at_s), event.detect_s.map_or("-".to_owned(), span), mended]
        });
        write!(f, "{}", first_few(["Event", ">At", ">Noticed in", ">Mended in"], rows))?;
        self.0
            .iter()
            .filter(|event| !event.unserved.is_empty())
            .take(FEW_ROWS / 2)
            .try_for_each(|event| unmended(event, f))
    }
}

fn unmended(event: &Event, f: &mut Formatter<'_>) -> fmt::Result {
    let what = printable(&event.description);
    let when = span(event.at_s);
    writeln!(f, "\n  {ALERT}Never served again{ALERT:#} after {what} at {when}: {}.", listed(&event.unserved, NAMED))?;
    match (event.unreachable, event.remedies.is_empty()) {
        (true, true) => {
            writeln!(f, "  No setting helps: the source, or a proxy's server, is out of reach at the end.")?
        }
        (true, false) => {
            writeln!(f, "  For some, the source or a proxy's server is out of reach at the end, and no setting helps.")?
        }
        (false, true) => {
            writeln!(f, "  No heartbeat is missing: the run ends before a recovery, or a server has no slot for them.")?
        }
        (false, false) => {}
    }
    for remedy in event.remedies.iter().take(NAMED) {
        writeln!(f, "  To recover, add --set {}", printable(&shell_word(remedy)))?;
    }
    match event.remedies.len().saturating_sub(NAMED) {
        0 => Ok(()),
        more => writeln!(f, "  and {more} more in --json"),
    }
}
