//! The figures so far of a run that was stopped early.

use std::fmt::{self, Display, Formatter};

use super::summary::{accuracy, distributions, population, progress};
use super::{BOLD, line};
use crate::measure::Snapshot;
use crate::scenario::World;
use crate::text::{bytes, fidelity, grouped, printable, rounded};

pub struct PartialSummary<'a> {
    pub name: &'a str,
    pub world: &'a World,
    pub snapshot: &'a Snapshot,
}

impl Display for PartialSummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { name, world, snapshot } = *self;
        let cast = population(|kind| world.count(kind), world.items.len());
        writeln!(f, "{BOLD}{}{BOLD:#}: {cast}, stopped at {}\n", printable(name), progress(world, snapshot.time).1)?;
        let loss = snapshot.loss() * 100.0;
        line(f, "Fidelity", fidelity(100.0 - loss), format_args!(" so far (loss {}%)", rounded(loss)))?;
        if let Some(share) = snapshot.reads().fidelity() {
            line(f, "By reads", fidelity(share * 100.0), " so far")?;
        }
        accuracy(snapshot.accuracy().relative.summary(), snapshot.accuracy().ages(), f)?;
        line(
            f,
            "Messages",
            grouped(snapshot.messages()),
            format_args!(" so far ({})", bytes(snapshot.bytes() as f64)),
        )?;
        let histograms = &snapshot.histograms;
        let rows = [&histograms.latency, &histograms.queue_wait, &histograms.violation].map(|one| one.summary());
        write!(f, "\n{}", distributions(rows.iter().map(Some)))
    }
}
