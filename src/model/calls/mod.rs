//! Works on the calls of a program. Most of it removes them: one through a pointer becomes a
//! choice among direct calls, and a direct one becomes a copy of its callee.

mod graph;
mod indirect;
mod inline;
mod parts;
mod split;
mod summaries;

pub(super) use graph::repeated_allocations;
pub(super) use indirect::resolve_indirect_calls;
pub(super) use inline::{LARGEST_MODEL, inline_calls};
pub(crate) use parts::parts;
pub(super) use summaries::drop_needless_calls;
