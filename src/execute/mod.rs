//! Concrete execution of the IR, with byte-exact memory: the reference semantics for every other
//! part.
//!
//! A run stops at the first undefined behaviour. Indeterminate values are tracked bit by bit and
//! may be copied freely; the run stops, or asks its [`Driver`], only where one decides something.

mod calls;
mod census;
mod code;
mod compile;
mod compiled;
mod coverage;
mod diagnosis;
mod image;
mod machine;
mod memory;
mod repetition;
mod shadow;
mod slots;

pub(crate) use code::{Checkpoint, Code};
pub(crate) use coverage::Coverage;
pub(crate) use diagnosis::{Diagnosis, Implicated, Owner};
pub(crate) use machine::Machine;
pub(crate) use repetition::{Cycle, Observation, Watched};

use crate::ir::machine::{Bits, Fault};
use crate::ir::{ErrorId, SiteId, Sources, Span};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Outcome {
    Error(ErrorId),
    Halt,
    Undefined(Fault, Span),
    /// The run depends on the described value.
    Indeterminate(Arc<str>, Span),
    Unsupported(Arc<str>),
    OutOfInputs,
    OutOfMemory,
    /// The fuel is spent; the run can be resumed.
    Paused,
}

fn check_for(fault: Fault) -> Option<&'static str> {
    match fault {
        Fault::Overflow => Some("overflow"),
        Fault::DivisionByZero => Some("division-by-zero"),
        Fault::OutOfBounds | Fault::UseAfterFree | Fault::BadArgument => Some("bounds"),
        Fault::BadFree => Some("free"),
        Fault::BadShift => Some("shift"),
        Fault::BadConversion => Some("conversion"),
        _ => None,
    }
}

impl Outcome {
    /// What keeps a run that ends so from deciding anything, if a user can do something about it.
    pub fn obstacle(&self, sources: &Sources) -> Option<String> {
        match self {
            Outcome::Undefined(fault @ Fault::OpenOrder, span) => Some(format!(
                "{fault} at {} is not supported",
                sources.short_place(*span)
            )),
            Outcome::Undefined(fault, span) => {
                let place = sources.short_place(*span);
                let hint = match check_for(*fault) {
                    Some(name) => format!(", which --check {name} reports"),
                    None => String::new(),
                };
                Some(format!("undefined behaviour: {fault} at {place}{hint}"))
            }
            Outcome::Indeterminate(what, span) => {
                Some(format!("{} depends on {what}", sources.short_place(*span)))
            }
            Outcome::Unsupported(what) => Some(what.to_string()),
            _ => None,
        }
    }
}

/// Supplies a run's inputs and watches it.
pub(crate) trait Driver {
    /// Whether [`Driver::branch`] is called. The runs of such a driver are never compiled, so
    /// [`Driver::coverage`] is much faster where it will do.
    const FOLLOWS_BRANCHES: bool = false;

    fn input(&mut self, site: SiteId) -> Option<Bits>;

    /// Where to note how the branches go. It is up to date only between calls of
    /// [`Machine::resume`], and the driver's other methods must leave it alone.
    #[inline(always)]
    fn coverage(&mut self) -> Option<&mut Coverage> {
        None
    }

    /// The branch with this number in the [`Code`] was decided by comparing `left` with `right`.
    /// For floats, `left` is their signed distance, counted in floats.
    #[inline(always)]
    fn branch(&mut self, _number: u32, _taken: bool, _left: u64, _right: u64) {}

    /// Which way to go at a branch on an indeterminate value; `None` ends the run.
    fn undecided(&mut self) -> Option<bool> {
        None
    }
}
