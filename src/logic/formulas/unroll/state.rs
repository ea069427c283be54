//! The state of a set of paths, and how two states merge. Their guards must exclude each other.

use crate::ir::VarId;
use crate::logic::formulas::guard::Guard;
use crate::logic::formulas::heap::{Contents, Heap, Memory};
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

    pub fn object_mut(&mut self, base: u64) -> Option<&mut Contents> {
        Rc::make_mut(&mut self.heap)
            .get_mut(&base)
            .map(Rc::make_mut)
    }

    /// Adds the paths of `first` to its own.
    pub fn absorb(&mut self, first: &SymbolicState, memory: &mut Memory) {
        let terms = memory.terms();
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
            merge_heaps(is_first, &first.heap, heap, memory);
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
fn merge_heaps(is_first: Term, first: &Heap, second: &mut Heap, memory: &mut Memory) {
    for (base, own) in second.iter_mut() {
        if !first.contains_key(base) {
            let live = memory.terms().and_not(own.live, is_first);
            Rc::make_mut(own).live = live;
        }
    }

    for (base, own) in first {
        let merged = match second.get(base) {
            Some(other) if Rc::ptr_eq(own, other) => continue,
            Some(other) => memory.choose(is_first, own, other),
            None => Contents {
                live: memory.terms().and(own.live, is_first),
                ..(**own).clone()
            },
        };
        second.insert(*base, Rc::new(merged));
    }
}
