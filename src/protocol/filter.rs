//! When an update is forwarded (section 5 of the cooperating-repositories paper).

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Sample;
use crate::rules::{self, AnyPushFilter, Custom, extensible};
use crate::units::{Time, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub enum Filter {
    /// Forward when the dependent is out of tolerance (eq. 3), or could become so before the parent's next update (eq.
    /// 7).
    #[default]
    Distributed,
    /// The source tags each update with the loosest tolerance that the change has reached.
    Centralized,
    /// Forward only when the dependent is out of tolerance (eq. 3). This filter misses updates.
    Naive,
    /// Forward everything.
    Unfiltered,
    /// A filter that another crate has registered. It decides through a [`CustomState`].
    #[serde(skip)]
    Custom(Custom<dyn AnyPushFilter>),
}

extensible!(Filter, dyn AnyPushFilter, [Distributed, Centralized, Naive, Unfiltered]);

/// A registered filter's state for one subscription.
#[derive(Clone, Default)]
pub struct CustomState {
    state: Option<Box<dyn AnyPushFilter>>,
}

/// The receiver of an update, as its sender knows it.
#[derive(Clone, Copy)]
pub struct Receiver {
    pub tolerance: Value,
    pub last_sent: Value,
    pub sent_at: Time,
}

impl CustomState {
    /// Whether to forward `sample` to the receiver `to`. `held` is the tolerance at which the sender holds the item.
    pub fn forwards(
        &mut self,
        filter: Custom<dyn AnyPushFilter>,
        sample: Sample,
        held: Value,
        to: Receiver,
        now: Time,
    ) -> bool {
        let update = rules::Update {
            now: now.into(),
            value: sample.value.to_f64(),
            last_sent: to.last_sent.to_f64(),
            drift: sample.value.distance(to.last_sent).to_f64(),
            since_sent: (now - to.sent_at.max(Time::ZERO)).into(),
            tolerance: to.tolerance.to_f64(),
            own_tolerance: held.to_f64(),
        };
        filter.call(&mut self.state, |filter| filter.forwards(&update)).unwrap_or_else(|error| error.end_run())
    }
}

impl fmt::Debug for CustomState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CustomState").finish_non_exhaustive()
    }
}

impl Filter {
    /// Whether a parent forwards an update to a dependent.
    ///
    /// `drift` is the distance from the last value sent to the dependent. `held` is the parent's tolerance for the
    /// item, and `tolerance` is the dependent's. `tag` is used only by the centralized filter.
    #[inline]
    pub fn forwards(self, drift: Value, held: Value, tolerance: Value, tag: Value) -> bool {
        match self {
            Self::Distributed => drift > tolerance - held.max(Value::from_units(1)),
            Self::Centralized => tolerance <= tag,
            Self::Naive => drift >= tolerance,
            Self::Unfiltered | Self::Custom(_) => true,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cents(cents: i64) -> Value {
        Value::new(cents, 2)
    }

    #[test]
    fn only_the_distributed_rule_forwards_ahead_of_need() {
        // Figure 4: the parent holds at 0.3, the dependent at 0.5, and the value has moved 0.4.
        let forwards = |filter: Filter| filter.forwards(cents(40), cents(30), cents(50), Value::ZERO);
        assert!(forwards(Filter::Distributed));
        assert!(!forwards(Filter::Naive));
        assert!(!Filter::Distributed.forwards(cents(20), cents(30), cents(50), Value::ZERO));
    }
}
