//! How a transition was put together.
//!
//! Substitutions are recorded, not applied, since few transitions are ever expanded into a route.

use super::value::Value;
use crate::domain::{Polynomial, Sym};
use crate::ir::{BlockId, ErrorId, SiteId};
use std::rc::Rc;

pub(super) enum Derivation {
    /// From a block to the next loop head or to an error, with the inputs read on the way.
    Step {
        from: BlockId,
        reads: Vec<(SiteId, Polynomial)>,
        error: Option<ErrorId>,
    },
    Sequence(Rc<Derivation>, Rc<Derivation>),
    Substitute(Rc<Derivation>, Vec<(Sym, Value)>),
    Repeat {
        counter: Sym,
        times: Polynomial,
        body: Rc<Derivation>,
    },
}
