//! The symbolic executor's data, and the steps that all statements share: narrowing a path, and
//! recording the runs that are left behind.

use super::addresses::Addresses;
use super::provenance::Provenance;
use super::space::Space;
use super::state::SymbolicState;
use super::unrolling::Unrolling;
use crate::budget::Budget;
use crate::ir::machine::Bits;
use crate::ir::{FunctionId, Liveness, Loops, Program};
use crate::logic::formulas::heap::{Layers, Memory};
use crate::logic::{Assignment, Term, Terms};
use std::rc::Rc;

/// The blocks that may run for each unit of the bound.
const BLOCKS_PER_TURN: usize = 30_000;

pub(super) struct Executor<'a> {
    pub program: &'a Program,
    pub budget: &'a Budget,
    pub bound: usize,
    /// How many more blocks may run.
    pub fuel: usize,
    /// By function, computed at its first call.
    pub analyses: Vec<Option<Rc<FlowAnalysis>>>,
    pub stack: Vec<ActiveCall>,
    pub space: Space,
    pub addresses: Addresses,
    pub provenance: Provenance,
    pub layers: Layers,
    pub guide: Option<Guide<'a>>,
    pub out: Unrolling,
}

pub(super) struct FlowAnalysis {
    pub loops: Loops,
    pub live: Liveness,
}

pub(super) struct ActiveCall {
    pub function: FunctionId,
    /// The path condition on entry.
    pub guard: Term,
}

/// The one run to follow.
pub(super) struct Guide<'a> {
    pub inputs: &'a [Bits],
    /// The values of the symbols so far.
    pub values: Assignment,
}

impl<'a> Executor<'a> {
    pub fn new(
        program: &'a Program,
        bound: usize,
        guide: Option<Guide<'a>>,
        budget: &'a Budget,
    ) -> Self {
        Executor {
            program,
            budget,
            bound,
            fuel: bound.saturating_mul(BLOCKS_PER_TURN),
            analyses: vec![None; program.functions.len()],
            stack: Vec::new(),
            space: Space::new(program.pointer),
            addresses: Addresses::Fixed,
            provenance: Provenance::default(),
            layers: Layers::new(program.pointer),
            guide,
            out: Unrolling::default(),
        }
    }

    pub fn terms(&mut self) -> &mut Terms {
        &mut self.out.encoder.terms
    }

    pub fn memory(&mut self) -> Memory<'_> {
        Memory {
            encoder: &mut self.out.encoder,
            layers: &mut self.layers,
        }
    }

    pub fn record_fault(&mut self, state: &SymbolicState, condition: Term) {
        if condition != Term::FALSE {
            let happens = self.terms().and(state.guard.term(), condition);
            self.out.faults.push(happens);
        }
    }

    pub fn record_unsafe(&mut self, state: &SymbolicState, condition: Term) {
        if condition != Term::FALSE {
            let happens = self.terms().and(state.guard.term(), condition);
            self.out.unsafe_exits.push(happens);
        }
    }

    /// When one run is followed, a term's value in it, to which the path is then pinned.
    pub fn pin(&mut self, term: Term, state: &mut SymbolicState) -> Term {
        let Some(guide) = &mut self.guide else {
            return term;
        };

        let terms = &mut self.out.encoder.terms;
        let bits = guide.values.value(terms, term);
        let value = terms.constant(terms.ty(term), bits);
        let same = terms.equal(term, value);
        self.restrict(state, same);
        value
    }

    /// Notes that the run now depends on the value.
    pub fn depend_on(&mut self, value: Term, state: &SymbolicState) {
        let determinate = self.out.encoder.is_determinate(value);
        let indeterminate = self.terms().not(determinate);
        self.record_fault(state, indeterminate);
    }

    pub fn restrict(&mut self, state: &mut SymbolicState, condition: Term) {
        state.guard = state.guard.and(condition, self.terms());
    }

    /// The path goes on only where the condition holds; the rest is unsafe.
    pub fn require(&mut self, state: &mut SymbolicState, condition: Term) {
        if condition != Term::TRUE {
            let fails = self.terms().and_not(state.guard.term(), condition);
            self.out.unsafe_exits.push(fails);
            self.restrict(state, condition);
        }
    }

    /// The path goes on only where the condition holds; the rest is beyond the bound.
    pub fn cut_off_unless(&mut self, state: &mut SymbolicState, condition: Term) {
        if condition != Term::TRUE {
            let fails = self.terms().and_not(state.guard.term(), condition);
            self.out.cut_off.push(fails);
            self.restrict(state, condition);
        }
    }

    /// The paths of both states, or `None` if neither has any.
    pub fn merge(
        &mut self,
        first: Option<SymbolicState>,
        mut second: SymbolicState,
    ) -> Option<SymbolicState> {
        let first = first.filter(|first| !first.is_unreachable());
        if second.is_unreachable() {
            return first;
        }

        if let Some(first) = first {
            second.absorb(&first, &mut self.memory());
        }
        Some(second)
    }
}
