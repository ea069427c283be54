//! What machine arithmetic needs of an analysis: cases that can be split by assumptions.

use crate::domain::{Atom, Interval, Polynomial};
use crate::ir::VarId;
use crate::ir::machine::Ty;

const MOST_CASES: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Number {
    pub value: Polynomial,
    /// Otherwise it is right only modulo the size of its type.
    pub exact: bool,
}

impl Number {
    pub fn exactly(value: Polynomial) -> Number {
        Number { value, exact: true }
    }
}

/// One case: what is known, and what has been assumed so far.
pub(crate) trait Case: Clone {
    /// Up to how many quadrants a wrap-around becomes separate cases instead of a symbol.
    const QUADRANTS: i32;

    /// Whether runs with undefined behaviour are left out. If not, overflow wraps and the rest
    /// gives unknowns.
    fn is_strict(&self) -> bool;
    fn variable(&mut self, var: VarId, ty: Ty) -> Number;
    fn range(&self, value: &Polynomial) -> Interval;
    /// Returns false if the case becomes impossible.
    fn assume(&mut self, atoms: &[Atom]) -> bool;
    /// A symbol that the atoms about to be assumed determine.
    fn auxiliary(&mut self) -> Polynomial;
    /// A symbol for a value of which only a range is known.
    fn unknown(&mut self, range: Interval) -> Polynomial;
    fn can_multiply(&self, a: &Polynomial, b: &Polynomial) -> bool;
    /// Called when cases had to be left out.
    fn give_up(&self);
}

pub(super) fn assuming<C: Case>(mut case: C, atoms: &[Atom]) -> Option<C> {
    case.assume(atoms).then_some(case)
}

/// The cases in which an atom has the wanted truth value.
pub(super) fn with_truth<C: Case>(case: C, atom: Atom, wanted: bool) -> Vec<C> {
    if wanted {
        return Vec::from_iter(assuming(case, &[atom]));
    }
    let negations = atom.negations().unwrap_or_default();
    negations
        .into_iter()
        .filter_map(|negation| assuming(case.clone(), &[negation]))
        .collect()
}

/// Leaves out the cases that are too many.
pub(super) fn limited<C: Case, T>(mut cases: Vec<(C, T)>) -> Vec<(C, T)> {
    if let Some((first_dropped, _)) = cases.get(MOST_CASES) {
        first_dropped.give_up();
    }
    cases.truncate(MOST_CASES);
    cases
}

/// The one case of a value of which only a range and a type are known.
pub(super) fn any_of<C: Case>(mut case: C, range: Interval, ty: Ty) -> (C, Number) {
    let value = case.unknown(range.meet(&ty.range()));
    (case, Number::exactly(value))
}
