//! The contract of memory. The interpreter, the formulas and the models all obey it, and
//! `src/tests/pointers.rs` holds them to one another.
//!
//! - Memory is a set of *objects*. Each has a size, a lifetime and bytes, and may be read-only. A
//!   static one lives for the whole run, any other from its `Allocate` to its `Release`. A new
//!   object's bytes are indeterminate. Allocation never fails, and never gives an earlier address.
//! - A pointer is an object and an offset, or else a plain number such as null. Moving it never
//!   changes its object. It is undefined to move it far outside, and to access anything but the
//!   bytes of a live object through it.
//! - A pointer is written as an unsigned integer, its object's address plus its offset. That address
//!   is unknown, aligned, not near null, and distinct from those of other objects. Each semantics
//!   picks its own, so a verdict that rests on one must show that the choice does not matter. It
//!   does not in null tests, in differences and comparisons within an object, in equality of
//!   pointers into two objects, or in round trips through an integer.
//! - A block of the heap is *lost* if no chain of stored pointers leads to it from a live object
//!   outside the heap. Variables hold no block: the front end stores those that matter before it
//!   asks.

use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// No object lies within twice this of either end of the address space.
pub(crate) const GUARD_PAGE: u128 = 4096;
/// Every semantics gives an object its alignment, up to this.
pub(crate) const HONOURED_ALIGNMENT: u64 = 16;

/// Says why a run shows nothing about the compiled program.
pub(crate) const DEPENDS_ON_ADDRESSES: &str =
    "the program may depend on the numeric values of addresses";

/// Where an object lives that is made during a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Storage {
    /// A variable or a temporary of this name. In one call of its function, it is released before
    /// its statement runs again.
    Automatic(Arc<str>),
    /// From an `alloca` that may run many times in one call. It is never released.
    Lasting,
    Heap,
}

impl Storage {
    /// Whether one statement may make several objects that are live in one call.
    pub fn accumulates(&self) -> bool {
        !matches!(self, Storage::Automatic(_))
    }
}

/// A question about a pointer. None is ever undefined, whatever the pointer is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Query {
    /// The bytes from it to the end of its object; 0 if that is not live, or it lies outside.
    Extent,
    /// The same, but 0 in a read-only object.
    WritableExtent,
    /// Whether it points to the start of a live block of the heap.
    IsBlock,
}

/// A question about the whole heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Census {
    AnyLive,
    AnyLost,
}

/// What an indeterminate value is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unknown {
    /// Such as "the result of `rand`".
    pub what: Arc<str>,
    /// It comes from outside the program, and so is not uninitialised.
    pub is_external: bool,
}

impl Unknown {
    pub fn external(what: impl Into<Arc<str>>) -> Unknown {
        Unknown {
            what: what.into(),
            is_external: true,
        }
    }

    /// One that is uninitialised, or may be.
    pub fn uninitialised(what: impl Into<Arc<str>>) -> Unknown {
        Unknown {
            what: what.into(),
            is_external: false,
        }
    }
}
