//! The ways of being attached to the overlay.

use crate::units::NodeId;

/// How a repository finds its parents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attachment {
    /// The node is a source or a proxy, and has no parent in the overlay.
    Root,
    Lela,
    /// Each source assigns the repository a parent for each item.
    Planned,
    /// Each item comes straight from its source.
    Sources,
    /// Every item comes from this repository.
    Parent(NodeId),
}
