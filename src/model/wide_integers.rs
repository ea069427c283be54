//! A model for proofs of termination that assume that no signed operation overflows.
//!
//! To cut a run off where an `int` overflows would make `for (;;) i++;` end, which is not what the assumption means.
//! So each `int` gets 64 bits, and only a sum that leaves those cuts a run off. That is far beyond what a rank may
//! count. A run of the program without an overflow is a run of this model.

use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Block, BlockId, Exit, Expr, Program, Step, Stmt, Var, VarId};

const NARROW: Ty = Ty::I32;
const WIDE: Ty = Ty::I64;

#[derive(Default)]
struct Widener {
    /// The conditions under which what has been widened overflows even so.
    overflows: Vec<Expr>,
}

impl Widener {
    /// The same value, in the wide type if it has the narrow one.
    fn widened(&mut self, expr: &Expr) -> Expr {
        let ty = if expr.ty() == NARROW { WIDE } else { expr.ty() };
        match expr {
            Expr::Var(_, var) => Expr::Var(ty, *var),
            Expr::Unary(own, UnOp::Convert, operand) => {
                self.widened(operand).convert(*own).convert(ty)
            }
            Expr::Unary(_, UnOp::Not, operand) => self.widened(operand).not(),
            Expr::Unary(own, op, operand) => {
                Expr::unary(*own, *op, self.as_it_is(operand)).convert(ty)
            }
            Expr::Binary(_, op, pair) if depends_on_width(*op, &pair.1) => {
                let left = self.as_it_is(&pair.0);
                left.binary(*op, self.as_it_is(&pair.1)).convert(ty)
            }
            Expr::Binary(own, op, pair) => {
                let left = self.widened(&pair.0);
                let right = self.widened(&pair.1);
                let is_linear = *op != BinOp::Mul || right.as_number().is_some();
                if let Some(test) = op.overflow_test().filter(|_| *own == NARROW && is_linear) {
                    self.overflows
                        .push(left.clone().binary(test, right.clone()));
                }
                left.binary(*op, right)
            }
            leaf => leaf.clone().convert(ty),
        }
    }

    fn as_it_is(&mut self, expr: &Expr) -> Expr {
        self.widened(expr).convert(expr.ty())
    }

    /// Ends a block with the test for the overflows so far, and returns the one in which the run goes on.
    fn cut_overflows(&mut self, blocks: &mut Vec<Block>, at: BlockId, halt: BlockId) -> BlockId {
        if self.overflows.is_empty() {
            return at;
        }
        let rest = BlockId::push(blocks, Block::new(Exit::Halt, blocks[at].span));
        blocks[at].exit = Exit::Branch(Expr::any(self.overflows.drain(..)), halt, rest);
        rest
    }
}

fn depends_on_width(op: BinOp, right: &Expr) -> bool {
    match op {
        BinOp::Shl => true,
        BinOp::Shr => right
            .as_number()
            .is_none_or(|count| !(0..NARROW.bits().into()).contains(&count)),
        _ => op.tested_operation().is_some(),
    }
}

/// The program has no memory. Returns the variables that have become wider.
pub(super) fn widen(program: &mut Program) -> Vec<VarId> {
    let vars = &mut program.vars;
    let widened: Vec<VarId> = (0..vars.len())
        .map(VarId::at)
        .filter(|&var| vars[var].ty == NARROW)
        .collect();
    for &var in &widened {
        vars[var].ty = WIDE;
    }

    let mut widener = Widener::default();
    for function in &mut program.functions {
        let blocks = &mut function.blocks;
        let own_blocks = blocks.len();
        let halt = BlockId::push(blocks, Block::new(Exit::Halt, blocks[0].span));

        for mut at in (0..own_blocks).map(BlockId::at) {
            let mut exit = blocks[at].exit.clone();
            for mut step in std::mem::take(&mut blocks[at].steps) {
                for operand in step.stmt.operands_mut() {
                    *operand = widener.widened(operand);
                }
                at = widener.cut_overflows(blocks, at, halt);
                blocks[at]
                    .steps
                    .extend(with_narrow_source(step, &widened, vars));
            }

            if let Some(operand) = exit.operands_mut() {
                *operand = widener.widened(operand);
            }
            at = widener.cut_overflows(blocks, at, halt);
            blocks[at].exit = exit;
        }
    }
    widened
}

/// An input or a havoc still has only the values of an `int`.
fn with_narrow_source(mut step: Step, widened: &[VarId], vars: &mut Vec<Var>) -> Vec<Step> {
    let span = step.span;
    match &mut step.stmt {
        Stmt::Input(var, _) | Stmt::Havoc(var, _) if widened.binary_search(var).is_ok() => {
            let owner = vars[*var].owner.or(Some(Program::START));
            let source = VarId::push(vars, Var::temporary(NARROW, owner));
            let stmt = Stmt::Assign(*var, Expr::Var(NARROW, source).convert(WIDE));
            *var = source;
            vec![step, Step { stmt, span }]
        }
        _ => vec![step],
    }
}
