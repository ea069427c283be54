//! Expressions in bounded runs, in which a pointer stays one for as long as it can.

use super::executor::Executor;
use super::state::SymbolicState;
use crate::ir::Expr;
use crate::ir::machine::{Ty, UnOp};
use crate::logic::Term;

/// Whether an operation keeps a pointer or a piece of one as it is, or only asks about it.
fn preserves(op: UnOp, from: Ty, to: Ty, pointer: Ty) -> bool {
    match op {
        UnOp::IsConcrete | UnOp::IsInitialised => true,
        _ if from.is_float() || to.is_float() => false,
        UnOp::Convert => to.bits() >= from.bits().min(pointer.bits()),
        _ => false,
    }
}

impl Executor<'_> {
    pub fn evaluate(&mut self, expr: &Expr, state: &SymbolicState) -> Term {
        let value = self.encode(expr, state);
        let fault = self.out.encoder.take_faults();
        self.record_fault(state, fault);
        value
    }

    fn encode(&mut self, expr: &Expr, state: &SymbolicState) -> Term {
        match expr {
            Expr::Const(ty, bits) => self.terms().constant(*ty, *bits),
            Expr::Var(_, var) if let Some(&value) = state.globals.get(var) => value,
            Expr::Var(..) => self.out.encoder.variable(expr, &state.locals),
            Expr::Address(_, object) => self.start_of(self.space.address(*object)),
            Expr::Offset(ty, pair, scale) => {
                let pointer = self.encode(&pair.0, state);
                let index = self.encode(&pair.1, state);
                let index = self.number(index, state);
                let moved = self.advance(pointer, index, *scale, state);
                self.terms().convert(*ty, moved)
            }
            Expr::Unary(ty, op, operand) => {
                let mut a = self.encode(operand, state);
                if !preserves(*op, operand.ty(), *ty, self.program.pointer) {
                    a = self.number(a, state);
                }
                self.out.encoder.unary(*ty, *op, a)
            }
            Expr::Binary(_, op, pair) => {
                let a = self.encode(&pair.0, state);
                let b = self.encode(&pair.1, state);
                self.pointer_operation(*op, a, b, state).unwrap_or_else(|| {
                    let a = self.number(a, state);
                    let b = self.number(b, state);
                    self.out.encoder.binary(*op, a, b)
                })
            }
        }
    }

    /// The pointer to the first byte of an object.
    pub fn start_of(&mut self, base: u64) -> Term {
        let ty = self.program.pointer;
        let offset = self.terms().constant(ty, 0);
        self.terms().pointer(base, offset)
    }
}
