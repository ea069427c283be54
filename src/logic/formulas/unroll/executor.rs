//! The symbolic executor's data, and the steps that all statements share: evaluating an expression,
//! narrowing a path, and recording the runs that are left behind.

use super::space::Space;
use super::state::SymbolicState;
use super::unrolling::Unrolling;
use crate::budget::{Budget, Limited, Stop};
use crate::ir::machine::Bits;
use crate::ir::{Expr, FunctionId, Liveness, Loops, ObjectId, ObjectKind, Program};
use crate::logic::formulas::expression::Encoder;
use crate::logic::formulas::heap::{Background, Contents, Unknowns};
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
    pub unknowns: Unknowns,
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
            unknowns: Unknowns::default(),
            guide,
            out: Unrolling::default(),
        }
    }

    pub fn terms(&mut self) -> &mut Terms {
        &mut self.out.encoder.terms
    }

    /// Lays out and initialises the static objects.
    pub fn initial_state(&mut self) -> Limited<SymbolicState> {
        let program = self.program;
        let mut state = SymbolicState::default();

        for object in &program.objects {
            let base = self
                .space
                .reserve_static(object.size, object.kind)
                .ok_or(Stop::TooComplex)?;
            let background = if object.kind == ObjectKind::External {
                self.unknowns.fresh()
            } else {
                Background::Zero
            };
            let size = self.terms().constant(program.pointer, object.size.into());
            state.set_object(base, Contents::new(size, background));
        }

        // An initialiser may take the address of any object, so all are placed first.
        for (index, object) in program.objects.iter().enumerate() {
            for (offset, value) in &object.init {
                let value = self.evaluate(value, &state);
                let base = self.space.address(ObjectId::at(index));
                if let Some(contents) = Rc::make_mut(&mut state.heap).get_mut(&base) {
                    Rc::make_mut(contents).write(*offset, value, &mut self.out.encoder);
                }
            }
        }
        Ok(state)
    }

    pub fn evaluate(&mut self, expr: &Expr, state: &SymbolicState) -> Term {
        let value = encode(expr, state, &self.space, &mut self.out.encoder);

        let fault = self.out.encoder.take_faults();
        self.record_fault(state, fault);

        for is_wild in std::mem::take(&mut self.out.encoder.wild_pointers) {
            let happens = self.terms().and(state.guard.term(), is_wild);
            self.out.unsafe_exits.push(happens);
        }
        value
    }

    pub fn record_fault(&mut self, state: &SymbolicState, condition: Term) {
        if condition != Term::FALSE {
            let happens = self.terms().and(state.guard.term(), condition);
            self.out.faults.push(happens);
        }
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
            second.absorb(&first, &mut self.out.encoder, &mut self.unknowns);
        }
        Some(second)
    }
}

fn encode(expr: &Expr, state: &SymbolicState, space: &Space, encoder: &mut Encoder) -> Term {
    encoder.encode(expr, &mut |encoder, leaf| match leaf {
        Expr::Address(ty, object) => encoder.terms.constant(*ty, space.address(*object).into()),
        Expr::Offset(ty, pair, scale) => {
            let pointer = encode(&pair.0, state, space, encoder);
            let index = encode(&pair.1, state, space, encoder);
            space.offset(*ty, pointer, index, *scale, encoder)
        }
        Expr::Var(_, var) if let Some(&value) = state.globals.get(var) => value,
        _ => encoder.variable(leaf, &state.locals),
    })
}
