//! The ways of being attached to the overlay.

use crate::units::NodeId;

/// How a repository finds its parents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attachment {
    /// It is a source or a proxy, and has none in the overlay.
    Root,
    Lela,
    /// Each source tells it a parent for each item.
    Planned,
    /// Each item comes straight from its source.
    Sources,
    /// Every item comes from this repository.
    Parent(NodeId),
}
