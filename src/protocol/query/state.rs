//! What a query knows, and the tolerances that it gives its items.

use std::sync::Arc;

use super::allocation::Allocation;
use super::energies::Energies;
use super::exposures::Exposures;
use super::floors::Floors;
use super::learning::Learning;
use super::method::{HyCea, Method};
use super::term::Term;
use super::ttr::AdaptiveTtr;
use crate::protocol::connection::{Connection, Upstream};
use crate::protocol::{ConnectionId, Supply};
use crate::units::{Time, Total, Value};

#[derive(Clone, Debug)]
pub struct Settings {
    pub terms: Arc<[(Upstream, Value)]>,
    pub threshold: Total,
    pub method: Method,
    /// Whether the query's values are also the node's copies, which serve the proxies below.
    pub serves: bool,
}

#[derive(Clone, Debug)]
pub struct Query {
    /// The query's index at the proxy.
    pub(super) index: u32,
    pub(super) method: Method,
    pub(super) tuning: HyCea,
    pub(super) threshold: Total,
    pub(super) terms: Vec<Term>,
    /// How many items have yet to give a first value.
    pub(super) unknown: usize,
    pub(super) sum: Total,
    /// When the answer last changed.
    pub(super) flipped: Time,
    pub(super) learning: Learning,
    /// The sum of the items' sizes, where a size is `|weight * value|`.
    pub(super) whole: Total,
    /// The latest allocation and its sequence number. An item that is not in `floors` takes the allocation lazily, at
    /// its next answer.
    pub(super) allocation: Option<(u64, Allocation)>,
    pub(super) floors: Floors,
    pub(super) exposures: Exposures,
    /// The pushed items whose windows may differ from those last sent.
    pub(super) unsent: Vec<usize>,
    pub(super) energies: Energies,
}

/// The change that one new value made to the sum.
#[derive(Clone, Copy, Debug)]
pub struct SumChange {
    pub size: Value,
    /// Whether the sum moved toward the threshold, as seen from the old sum.
    pub toward: bool,
    pub flipped: bool,
}

impl Query {
    /// The query's connections get consecutive ids from `first_connection` on.
    pub fn new(index: u32, settings: &Settings, first_connection: u32) -> Self {
        let Settings { threshold, method, .. } = *settings;
        let tuning = method.tuning();
        let term = |(id, &(upstream, weight)): (u32, &(Upstream, Value))| Term {
            connection: if settings.serves { Connection::of_copy } else { Connection::new }(ConnectionId(id), upstream),
            weight,
            sample: None,
            pushed: false,
            abandoned: false,
            tolerance: Value::ZERO,
            polling: AdaptiveTtr::new(&tuning),
            reach: [Value::ZERO; 2],
            sent: None,
            allocation: 0,
        };
        let terms: Vec<Term> = (first_connection..).zip(&*settings.terms).map(term).collect();
        Self {
            index,
            method,
            tuning,
            threshold,
            unknown: terms.len(),
            whole: Total::ZERO,
            allocation: None,
            floors: Floors::default(),
            exposures: Exposures::new(terms.len()),
            unsent: Vec::new(),
            energies: Energies::new(if matches!(method, Method::SlackBand(_)) { terms.len() } else { 0 }),
            terms,
            sum: Total::ZERO,
            flipped: Time::ZERO,
            learning: Default::default(),
        }
    }

    pub fn supplies(&self) -> impl Iterator<Item = Supply> {
        self.terms.iter().map(|term| term.connection.supply(term.sample.map(|sample| sample.value)))
    }

    /// An item's connection, and its tolerance if the method has given it one.
    pub fn term(&self, at: usize) -> (&Connection, Option<Value>) {
        let has_tolerance = self.unknown == 0
            && !matches!(self.method, Method::Periodic(_) | Method::PushAll(_) | Method::SlackBand(_));
        (&self.terms[at].connection, has_tolerance.then_some(self.terms[at].tolerance))
    }

    pub(super) fn is_above(&self) -> bool {
        self.sum >= self.threshold
    }

    /// How far the sum can move toward the threshold without changing the answer.
    pub(super) fn slack(&self) -> Total {
        if self.is_above() { self.sum - self.threshold } else { self.threshold - self.sum - Total::STEP }
    }

    /// How far the windows together may let the sum move toward the threshold.
    pub(super) fn allowed_exposure(&self) -> Total {
        self.slack().times(self.tuning.sigma.0)
    }

    /// Shares the present gap among all items.
    pub(super) fn allocate(&mut self) {
        let allocation =
            Allocation { gap: (self.threshold - self.sum).abs(), count: self.terms.len(), whole: self.whole };
        let number = self.allocation.map_or(1, |(number, _)| number + 1);
        self.allocation = Some((number, allocation));
        for at in self.floors.changed_by(&allocation, self.is_above()) {
            self.take_allocation(at);
        }
        if self.method.has_windows() {
            for at in self.floors.to_reopen(self.allowed_exposure(), self.is_above()) {
                self.set_tolerance(at, self.tuning.c_min.0);
            }
        }
    }

    /// Applies the latest allocation to an item that is not in `floors`. Call this before the item changes or is used.
    pub(super) fn apply_allocation(&mut self, at: usize) {
        if !self.floors.follows(at) {
            self.take_allocation(at);
        }
    }

    fn take_allocation(&mut self, at: usize) {
        let term = &mut self.terms[at];
        if let Some((number, allocation)) = self.allocation.filter(|(number, _)| term.allocation < *number) {
            term.allocation = number;
            let tolerance = allocation.tolerance(term.weight, term.size());
            self.set_tolerance(at, tolerance);
        }
    }

    /// Rebuilds `floors`, the index of the items that take each allocation at once. Those are the pushed items, or
    /// `all` items during learning.
    pub(super) fn follow(&mut self, all: bool) {
        for at in 0..self.terms.len() {
            self.apply_allocation(at);
            self.terms[at].allocation = self.allocation.map_or(0, |(number, _)| number);
        }
        self.floors = Floors::new(&self.terms, self.tuning.c_min.0, |term| all || term.pushed);
    }

    /// Sets an item's tolerance. A new tolerance also resets the item's window (section 4.1).
    pub(super) fn set_tolerance(&mut self, at: usize, tolerance: Value) {
        let term = &mut self.terms[at];
        let tolerance = self.tuning.bounded(tolerance);
        if term.tolerance != tolerance {
            term.tolerance = tolerance;
            term.reach = [tolerance; 2];
            self.note_change(at);
        }
    }

    /// Call this after any change to an item's tolerance or window, or to whether the item is pushed.
    pub(super) fn note_change(&mut self, at: usize) {
        if self.method.has_windows() {
            let term = &self.terms[at];
            self.exposures.update(at, term);
            self.floors.update(at, term);
            self.learning.note_change(at);
            self.unsent.extend(term.pushed.then_some(at));
        }
    }
}
