//! The effect of one statement on a symbolic state.

use super::executor::Executor;
use super::state::SymbolicState;
use crate::budget::Limited;
use crate::ir::machine::Ty;
use crate::ir::{SiteId, Stmt, VarId};
use crate::logic::Term;
use std::rc::Rc;

impl Executor<'_> {
    pub fn statement(&mut self, stmt: &Stmt, state: &mut SymbolicState) -> Limited<()> {
        let earlier_faults = self.out.faults.len();
        let operands: Vec<Term> = stmt
            .operands()
            .into_iter()
            .map(|operand| self.evaluate(operand, state))
            .collect();
        let ty = match stmt.defined() {
            Some(var) => self.program.vars[var].ty,
            None => self.program.pointer,
        };

        let value = match stmt {
            Stmt::Assign(..) => Some(operands[0]),
            Stmt::Havoc(_, unknown) => Some(self.out.encoder.unknown(ty, unknown.is_external)),
            Stmt::Input(_, site) => Some(self.input(*site, ty, state)),
            Stmt::Require(_, fault) if fault.is_harmless() => {
                self.record_certain_failure(operands[0], state);
                None
            }
            Stmt::Require(..) => {
                self.require(state, operands[0]);
                None
            }
            Stmt::Call { callee, args, .. } => {
                let pointer = operands.last().copied();
                self.call(callee, &operands[..args.len()], pointer, state)?
            }
            Stmt::Census(_, census) => Some(self.census(*census, state)?),
            Stmt::Query(_, query, _) => {
                self.out.faults.truncate(earlier_faults);
                Some(self.query(*query, operands[0], state))
            }
            Stmt::Load(..) => self.load(operands[0], ty, state),
            Stmt::Store { .. } => {
                self.store(operands[0], operands[1], state);
                None
            }
            Stmt::Copy { .. } => {
                self.copy(operands[0], operands[1], operands[2], state);
                None
            }
            Stmt::Fill { .. } => {
                self.fill(operands[0], operands[1], operands.get(2).copied(), state);
                None
            }
            Stmt::Allocate {
                storage, alignment, ..
            } => self.allocate(operands[0], storage, *alignment, state),
            Stmt::Release { heap, .. } => {
                self.release(operands[0], *heap, state);
                None
            }
        };

        if let Some(var) = stmt.defined() {
            self.assign(state, var, ty, value);
        }
        Ok(())
    }

    fn input(&mut self, site: SiteId, ty: Ty, state: &SymbolicState) -> Term {
        let symbol = self.terms().symbol(ty);
        if let Some(guide) = &mut self.guide {
            let input = guide.inputs.get(self.out.reads.len()).unwrap_or(&0);
            guide.values.set(symbol, input & ty.mask());
        }

        self.out.reads.push((site, state.guard.term(), symbol));
        symbol
    }

    /// Records a fault where the requirement fails whatever the havocs are. The path goes on.
    fn record_certain_failure(&mut self, requirement: Term, state: &SymbolicState) {
        let fails = self.terms().not(requirement);
        let is_known = self.out.encoder.is_determinate(fails);
        let certainly_fails = self.terms().and(fails, is_known);
        self.record_fault(state, certainly_fails);
    }

    /// Without a value that passes as its type, the variable becomes indeterminate.
    fn assign(&mut self, state: &mut SymbolicState, var: VarId, ty: Ty, value: Option<Term>) {
        let value = match value {
            Some(value) if self.terms().ty(value).passes_as(ty) => value,
            _ => self.out.encoder.unknown(ty, false),
        };
        let value = self.terms().convert(ty, value);

        if self.program.vars[var].owner.is_some() {
            state.locals.insert(var, value);
        } else {
            Rc::make_mut(&mut state.globals).insert(var, value);
        }
    }
}
