//! Bit-precise formulas for the IR: for expressions, for the loop-free regions of a model, and for
//! bounded runs of a whole program.
//!
//! Signed overflow wraps, and any other undefined operation gives an arbitrary value. Each is also
//! reported, so that the caller can exclude it.

mod expression;
mod frontier;
mod guard;
mod heap;
mod region;
mod system;
mod taint;
mod transitions;
mod unroll;

pub(crate) use expression::Encoder;
pub(crate) use frontier::Frontier;
pub(crate) use region::LoopFreeRegion;
pub(crate) use system::{CutPoint, System, Values};
pub(crate) use transitions::{Transition, Transitions};
pub(crate) use unroll::{Addresses, Unrolling, follow, unroll};
