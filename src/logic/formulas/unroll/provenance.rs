//! Which object a pointer belongs to.
//!
//! A pointer's term is a choice among [`Node::Pointer`]s and plain numbers. An operation that does
//! more than move or compare it turns it into a number, and *exposes* its object. A number can
//! serve as a pointer to exposed objects only, as in the model PNVI-ae of Memarian and others,
//! "Exploring C Semantics and Pointer Provenance". So no other integer is taken for a pointer.

use super::addresses::Addresses;
use super::executor::Executor;
use super::pointers::CLOSE_MARGIN;
use super::state::SymbolicState;
use crate::budget::{cost, spend};
use crate::ir::machine::{BinOp, UnOp};
use crate::logic::formulas::heap::distance;
use crate::logic::{Node, Term, Terms};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::collections::{BTreeMap, BTreeSet};

/// The base of a plain number, which is its own offset.
pub(super) const NO_OBJECT: u64 = 0;

/// Where a pointer points under a condition.
#[derive(Clone, Copy)]
pub(super) struct Pointee {
    pub base: u64,
    pub offset: Term,
    pub condition: Term,
}

/// By ascending base, each once. Exactly one of the conditions holds.
pub(super) type Pointees = SmallVec<[Pointee; 2]>;

#[derive(Default)]
pub(super) struct Provenance {
    /// Of the choices that have been taken apart.
    known: FxHashMap<Term, Pointees>,
    /// Of the terms that have been turned into numbers.
    numbers: FxHashMap<Term, Term>,
    exposed: FxHashSet<u64>,
    /// The unknown addresses by their objects' bases, and the other way round.
    pub unknown_addresses: FxHashMap<u64, Term>,
    pub bases: FxHashMap<Term, u64>,
}

impl Provenance {
    pub fn has_exposed(&self) -> bool {
        !self.exposed.is_empty()
    }
}

/// Joins those with one base. Exactly one of the conditions must hold.
pub(super) fn gather(mut cases: Pointees, terms: &mut Terms) -> Pointees {
    cases.retain(|case| case.condition != Term::FALSE);
    cases.sort_by_key(|case| case.base);

    let mut gathered = Pointees::new();
    for case in cases {
        match gathered.last_mut() {
            Some(last) if last.base == case.base => {
                last.offset = terms.ite(case.condition, case.offset, last.offset);
                last.condition = terms.or(case.condition, last.condition);
            }
            _ => gathered.push(case),
        }
    }

    if let [only] = &mut gathered[..] {
        only.condition = Term::TRUE;
    }
    gathered
}

impl Executor<'_> {
    /// The value that goes with the pointee whose condition holds.
    pub fn select(
        &mut self,
        pointees: &[Pointee],
        mut value: impl FnMut(&mut Self, Pointee) -> Term,
    ) -> Term {
        let mut choice = None;
        for &pointee in pointees.iter().rev() {
            let own = value(self, pointee);
            choice = Some(match choice {
                Some(otherwise) => self.terms().ite(pointee.condition, own, otherwise),
                None => own,
            });
        }

        let pointer = self.program.pointer;
        choice.unwrap_or_else(|| self.terms().constant(pointer, 0))
    }

    pub fn pointer_to(&mut self, pointees: Pointees) -> Term {
        let pointer = self.select(&pointees, |this, pointee| match pointee.base {
            NO_OBJECT => pointee.offset,
            base => this.terms().pointer(base, pointee.offset),
        });
        if pointees.len() > 1 {
            self.provenance.known.insert(pointer, pointees);
        }
        pointer
    }

    /// What a term chooses from, with its numbers left as they are.
    pub fn alternatives(&mut self, pointer: Term) -> Pointees {
        let ty = self.program.pointer;
        let terms = &mut self.out.encoder.terms;
        if let Node::Pointer(base, offset) = terms.node(pointer) {
            return smallvec![Pointee {
                base,
                offset,
                condition: Term::TRUE
            }];
        }
        if let Some(known) = self.provenance.known.get(&pointer) {
            return known.clone();
        }

        // The newest term goes first, so all ways to a term are known when its turn comes.
        let mut waiting = BTreeMap::from([(pointer, Term::TRUE)]);
        let mut cases = Pointees::new();
        while let Some((term, condition)) = waiting.pop_last() {
            if let Some(known) = self.provenance.known.get(&term) {
                for &case in known {
                    let condition = terms.and(condition, case.condition);
                    cases.push(Pointee { condition, ..case });
                }
                continue;
            }

            let mut go_on = |part: Term, condition: Term, terms: &mut Terms| {
                let reached = waiting.entry(part).or_insert(Term::FALSE);
                *reached = terms.or(*reached, condition);
            };
            match terms.node(term) {
                Node::Pointer(base, offset) => cases.push(Pointee {
                    base,
                    offset,
                    condition,
                }),
                Node::Ite(choice, a, b) if terms.holds_pointer(term) => {
                    go_on(a, terms.and(condition, choice), terms);
                    go_on(b, terms.and_not(condition, choice), terms);
                }
                Node::Unary(UnOp::Convert, inner)
                    if terms.holds_pointer(inner)
                        && !terms.ty(inner).is_float()
                        && terms.ty(inner).bits() >= ty.bits() =>
                {
                    go_on(inner, condition, terms);
                }
                _ => cases.push(Pointee {
                    base: NO_OBJECT,
                    offset: terms.convert(ty, term),
                    condition,
                }),
            }
        }

        let pointees = gather(cases, terms);
        if terms.holds_pointer(pointer) {
            self.provenance.known.insert(pointer, pointees.clone());
        }
        pointees
    }

    /// Where a term points. A number points to an object that it was computed from, if it lies in
    /// that object's surroundings.
    pub fn pointees(&mut self, pointer: Term) -> Pointees {
        let mut pointees = self.alternatives(pointer);
        let Some(&plain) = pointees.first().filter(|first| first.base == NO_OBJECT) else {
            return pointees;
        };
        if !self.provenance.has_exposed() && !self.terms().holds_pointer(plain.offset) {
            return pointees;
        }

        let number = self.flattened(plain.offset);
        for base in self.origins_of(number) {
            let start = self.address(base);
            let offset = distance(start, number, self.terms());
            let is_near = self.is_near(base, offset);

            let terms = self.terms();
            let is_still_number = pointees[0].condition;
            pointees[0].condition = terms.and_not(is_still_number, is_near);
            pointees.push(Pointee {
                base,
                offset,
                condition: terms.and(is_still_number, is_near),
            });
        }
        gather(pointees, self.terms())
    }

    /// Whether the number at an offset from an object counts as a pointer to it.
    fn is_near(&mut self, base: u64, offset: Term) -> Term {
        let terms = &mut self.out.encoder.terms;
        match (self.addresses, self.space.object(base)) {
            (Addresses::Unknown, Some(object)) => object.is_within(CLOSE_MARGIN, offset, terms),
            _ => self.space.is_in_surroundings(base, offset, terms),
        }
    }

    /// The exposed objects whose addresses are among the parts of a number.
    fn origins_of(&self, number: Term) -> BTreeSet<u64> {
        let terms = &self.out.encoder.terms;
        let mut bases = BTreeSet::new();
        let mut seen = FxHashSet::default();
        let mut work = vec![number];
        while let Some(term) = work.pop() {
            spend(cost::EXPRESSION_NODE);
            match terms.node(term) {
                _ if !seen.insert(term) => {}
                _ if let Some(&base) = self.provenance.bases.get(&term) => {
                    bases.insert(base);
                }
                Node::Const(_) if self.addresses == Addresses::Unknown => {}
                Node::Const(bits) => bases.extend(self.space.base_near(bits as u64)),
                Node::Ite(_, a, b) => work.extend([a, b]),
                node => work.extend(node.children()),
            }
        }

        bases.retain(|base| self.provenance.exposed.contains(base));
        bases
    }

    /// A value as a plain number. A run is unsafe in which a fixed address makes that the number of a
    /// place in another object.
    pub fn number(&mut self, value: Term, state: &SymbolicState) -> Term {
        if !self.terms().holds_pointer(value) {
            return value;
        }

        let ty = self.terms().ty(value);
        if self.addresses == Addresses::Fixed && !self.program.cannot_hold_address(ty) {
            for pointee in self.alternatives(value) {
                if pointee.base != NO_OBJECT {
                    let terms = &mut self.out.encoder.terms;
                    let has_room =
                        self.space
                            .is_in_surroundings(pointee.base, pointee.offset, terms);
                    let is_ambiguous = terms.and_not(pointee.condition, has_room);
                    self.record_unsafe(state, is_ambiguous);
                }
            }
        }
        self.flattened(value)
    }

    /// The term with sums for its pointers, whose objects are exposed.
    fn flattened(&mut self, term: Term) -> Term {
        if !self.terms().holds_pointer(term) {
            return term;
        }
        if let Some(&known) = self.provenance.numbers.get(&term) {
            return known;
        }

        let number = match self.terms().node(term) {
            Node::Pointer(base, offset) => {
                self.provenance.exposed.insert(base);
                let start = self.address(base);
                self.terms().binary(BinOp::Add, offset, start)
            }
            node => {
                let parts: FxHashMap<Term, Term> = node
                    .children()
                    .map(|child| (child, self.flattened(child)))
                    .collect();
                self.terms().rebuild(term, |child| parts[&child])
            }
        };
        self.provenance.numbers.insert(term, number);
        number
    }
}
