//! Keeps related items consistent with each other, by the methods of the mutual-consistency paper.

mod function;
mod in_time;
mod in_value;

use serde::{Deserialize, Serialize};

pub use function::Function;
pub use in_time::{Companions, Coverage, Finds};
pub use in_value::{Settings, Tracker};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
pub enum Method {
    /// Each item is kept by the proxy's protocol, and the group is only measured.
    #[default]
    Independent,
    /// A poll that finds a change triggers polls of the other items.
    Triggered,
    /// Like `Triggered`, but polls only the items that change at least about as often as the changed item.
    Heuristic,
    /// All items are polled together, at a pace that follows the function's rate of change.
    Adaptive,
    /// The tolerance is shared among the items, and each is polled at its own pace.
    Partitioned,
}
