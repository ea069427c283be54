//! Calls in bounded runs. Each possible callee is run in place, and the states in which they come
//! back are merged.

use super::executor::{ActiveCall, Executor};
use super::space::Home;
use super::state::SymbolicState;
use crate::budget::Limited;
use crate::ir::machine::{self, BinOp};
use crate::ir::{Callee, FunctionId, ObjectKind};
use crate::logic::Term;

const DEEPEST_CALL: usize = 2000;

/// A function, and the condition under which a call goes to it.
struct Target {
    function: FunctionId,
    condition: Term,
}

impl Executor<'_> {
    /// Returns the call's result. `pointer` matters only if the call is indirect.
    pub fn call(
        &mut self,
        callee: &Callee,
        args: &[Term],
        pointer: Option<Term>,
        state: &mut SymbolicState,
    ) -> Limited<Option<Term>> {
        let targets = match (callee, pointer) {
            (Callee::Direct(function), _) => vec![Target {
                function: *function,
                condition: Term::TRUE,
            }],
            (_, Some(pointer)) => self.indirect_targets(pointer, args),
            (_, None) => Vec::new(),
        };
        let is_valid = self
            .terms()
            .any(targets.iter().map(|target| target.condition));
        self.require(state, is_valid);

        let locals = std::mem::take(&mut state.locals);
        let before = std::mem::take(state);

        // The last target gets the state itself: a copy would share the heap, and so make the
        // callee's first write copy that too.
        let mut back = None;
        let entries = std::iter::repeat_n(before, targets.len());
        for (target, entered) in targets.into_iter().zip(entries) {
            if let Some(returned) = self.enter(target, args, entered)? {
                back = self.merge(back, returned);
            }
        }

        match back {
            Some(back) => *state = SymbolicState { locals, ..back },
            None => self.restrict(state, Term::FALSE),
        }
        Ok(state.result.take())
    }

    /// The functions that the pointer may hold and that take these arguments.
    fn indirect_targets(&mut self, pointer: Term, args: &[Term]) -> Vec<Target> {
        let program = self.program;
        let pointees = self.pointees(pointer);
        let terms = &mut self.out.encoder.terms;

        let mut targets = Vec::new();
        for pointee in pointees {
            let Some(Home::Static(ObjectKind::Code(function))) = self.space.home(pointee.base)
            else {
                continue;
            };

            let params = &program.functions[function].params;
            let param_types = params.iter().map(|&param| program.vars[param].ty);
            let arg_types = args.iter().map(|&arg| terms.ty(arg));
            if machine::fits(param_types, arg_types) {
                let is_at_start = terms.with(BinOp::Eq, pointee.offset, 0);
                let condition = terms.and(pointee.condition, is_at_start);
                targets.push(Target {
                    function,
                    condition,
                });
            }
        }
        targets
    }

    /// Runs one target, and returns the state in which it comes back.
    fn enter(
        &mut self,
        Target {
            function,
            condition,
        }: Target,
        args: &[Term],
        mut state: SymbolicState,
    ) -> Limited<Option<SymbolicState>> {
        self.restrict(&mut state, condition);
        let guard = state.guard.term();
        if self.is_too_deep(function) {
            self.out.cut_off.push(guard);
            return Ok(None);
        }

        let program = self.program;
        for (&param, &arg) in program.functions[function].params.iter().zip(args) {
            let value = self.terms().convert(program.vars[param].ty, arg);
            state.locals.insert(param, value);
        }

        self.stack.push(ActiveCall { function, guard });
        let returned = self.run(function, state)?;
        self.stack.pop();
        Ok(returned)
    }

    /// A recursive call counts against the bound only if the path condition has changed.
    fn is_too_deep(&self, function: FunctionId) -> bool {
        let guards: Vec<Term> = self
            .stack
            .iter()
            .filter(|call| call.function == function)
            .map(|call| call.guard)
            .collect();
        let symbolic_depth = guards.chunk_by(|a, b| a == b).count();

        self.stack.len() >= DEEPEST_CALL || (symbolic_depth > self.bound && self.guide.is_none())
    }
}
