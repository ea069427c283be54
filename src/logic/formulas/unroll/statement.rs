//! The effect of one statement on a symbolic state.

use super::executor::Executor;
use super::state::SymbolicState;
use crate::budget::Limited;
use crate::ir::machine::Ty;
use crate::ir::{Query, SiteId, Stmt, VarId};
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
            Stmt::Havoc(..) => Some(self.out.encoder.havoc(ty)),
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
            Stmt::Census(..) | Stmt::Query(_, Query::IsBlock, _) => None,
            Stmt::Query(..) => {
                self.out.faults.truncate(earlier_faults);
                Some(self.extent(operands[0], state))
            }
            _ => self.memory_statement(stmt, ty, &operands, state),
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
            _ => self.out.encoder.havoc(ty),
        };
        let value = self.terms().convert(ty, value);

        if self.program.vars[var].owner.is_some() {
            state.locals.insert(var, value);
        } else {
            Rc::make_mut(&mut state.globals).insert(var, value);
        }
    }
}
