//! The state of a set of paths, and how two states merge. Their guards must exclude each other.

use crate::ir::VarId;
use crate::logic::formulas::expression::Encoder;
use crate::logic::formulas::guard::Guard;
use crate::logic::formulas::heap::{Contents, Heap, Unknowns};
use crate::logic::{Term, Terms};
use rustc_hash::FxHashMap;
use std::rc::Rc;

type Variables = FxHashMap<VarId, Term>;

#[derive(Clone, Default)]
pub(super) struct SymbolicState {
    pub guard: Guard,
    pub locals: Variables,
    pub globals: Rc<Variables>,
    pub heap: Rc<Heap>,
    pub result: Option<Term>,
}

impl SymbolicState {
    pub fn is_unreachable(&self) -> bool {
        self.guard.term() == Term::FALSE
    }

    pub fn set_object(&mut self, base: u64, contents: Contents) {
        Rc::make_mut(&mut self.heap).insert(base, Rc::new(contents));
    }

    /// Adds the paths of `first` to its own.
    pub fn absorb(
        &mut self,
        first: &SymbolicState,
        encoder: &mut Encoder,
        unknowns: &mut Unknowns,
    ) {
        let terms = &mut encoder.terms;
        let (guard, is_first) = first.guard.or(&self.guard, terms);
        self.guard = guard;

        merge_variables(is_first, &first.locals, &mut self.locals, terms);
        if !Rc::ptr_eq(&first.globals, &self.globals) {
            let globals = Rc::make_mut(&mut self.globals);
            merge_variables(is_first, &first.globals, globals, terms);
        }

        self.result = match (first.result, self.result) {
            (Some(a), Some(b)) => Some(terms.ite(is_first, a, b)),
            _ => None,
        };

        if !Rc::ptr_eq(&first.heap, &self.heap) {
            let heap = Rc::make_mut(&mut self.heap);
            merge_heaps(is_first, &first.heap, heap, encoder, unknowns);
        }
    }
}

fn merge_variables(is_first: Term, first: &Variables, second: &mut Variables, terms: &mut Terms) {
    for (&var, &value) in first {
        second
            .entry(var)
            .and_modify(|other| *other = terms.ite(is_first, value, *other))
            .or_insert(value);
    }
}

/// An object that only one side has is live only on that side's paths.
fn merge_heaps(
    is_first: Term,
    first: &Heap,
    second: &mut Heap,
    encoder: &mut Encoder,
    unknowns: &mut Unknowns,
) {
    for (base, own) in second.iter_mut() {
        if !first.contains_key(base) {
            let live = encoder.terms.and_not(own.live, is_first);
            Rc::make_mut(own).live = live;
        }
    }

    for (base, own) in first {
        let merged = match second.get(base) {
            Some(other) if Rc::ptr_eq(own, other) => continue,
            Some(other) => Contents::choose(is_first, own, other, encoder, unknowns),
            None => Contents {
                live: encoder.terms.and(own.live, is_first),
                ..(**own).clone()
            },
        };
        second.insert(*base, Rc::new(merged));
    }
}
