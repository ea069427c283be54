//! The check for uninitialised values. They may be copied and computed with, but may not decide a
//! branch, an address, a size, a divisor or the count of a shift.

use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{
    Block, BlockId, Callee, ErrorId, ErrorKind, ErrorSite, Exit, Expr, Function, Program, Span,
    Stmt, VarId,
};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) fn check_all(program: &mut Program) {
    let mut checker = Checker {
        errors: &mut program.errors,
        by_span: FxHashMap::default(),
        initialised: FxHashSet::default(),
    };
    for function in &mut program.functions {
        checker.function(function);
    }
}

struct Checker<'a> {
    errors: &'a mut Vec<ErrorSite>,
    by_span: FxHashMap<Span, ErrorId>,
    /// The temporaries that are never uninitialised.
    initialised: FxHashSet<VarId>,
}

/// The operands of an expression's nodes that decide something, innermost first.
fn add_inner_decisions<'e>(expr: &'e Expr, decisions: &mut Vec<&'e Expr>) {
    for child in expr.children() {
        add_inner_decisions(child, decisions);
    }
    match expr {
        Expr::Offset(_, pair, _) => decisions.extend([&pair.0, &pair.1]),
        Expr::Binary(ty, BinOp::Div | BinOp::Rem | BinOp::Shl | BinOp::Shr, pair)
            if !ty.is_float() =>
        {
            decisions.push(&pair.1)
        }
        _ => {}
    }
}

fn decisions_of(stmt: &Stmt) -> Vec<&Expr> {
    let mut decisions = Vec::new();
    for operand in stmt.operands() {
        add_inner_decisions(operand, &mut decisions);
    }

    match stmt {
        Stmt::Load(_, address)
        | Stmt::Query(_, _, address)
        | Stmt::Store { address, .. }
        | Stmt::Release {
            address,
            heap: true,
        }
        | Stmt::Call {
            callee: Callee::Indirect(address),
            ..
        } => decisions.push(address),
        Stmt::Copy { to, from, size } => decisions.extend([to, from, size]),
        Stmt::Fill { to, size, .. } => decisions.extend([to, size]),
        Stmt::Allocate { size, .. } => decisions.push(size),
        _ => {}
    }
    decisions
}

impl Checker<'_> {
    fn function(&mut self, function: &mut Function) {
        for step in function.blocks.iter().flat_map(|block| &block.steps) {
            if let Stmt::Allocate { result, .. }
            | Stmt::Query(result, ..)
            | Stmt::Census(result, _) = step.stmt
            {
                self.initialised.insert(result);
            }
        }

        for block in (0..function.blocks.len()).map(BlockId::at) {
            self.block(&mut function.blocks, block);
        }
    }

    /// Splits a block at each of its decisions.
    fn block(&mut self, blocks: &mut Vec<Block>, mut current: BlockId) {
        let steps = std::mem::take(&mut blocks[current].steps);
        let exit = blocks[current].exit.clone();
        let span = blocks[current].span;

        for step in steps {
            current = self.check(&decisions_of(&step.stmt), step.span, blocks, current);
            blocks[current].steps.push(step);
        }

        let mut decisions = Vec::new();
        if let Some(operand) = exit.operands() {
            add_inner_decisions(operand, &mut decisions);
        }
        if let Exit::Branch(condition, ..) = &exit {
            decisions.push(condition);
        }
        current = self.check(&decisions, span, blocks, current);
        blocks[current].exit = exit;
        blocks[current].span = span;
    }

    /// Returns the block in which a run goes on.
    fn check(
        &mut self,
        decisions: &[&Expr],
        span: Span,
        blocks: &mut Vec<Block>,
        mut current: BlockId,
    ) -> BlockId {
        for &decision in decisions {
            // The parts of an offset have been checked, and the models of the library ask on purpose.
            let is_question = |node: &Expr| matches!(node, Expr::Unary(_, UnOp::IsConcrete, _));
            if matches!(decision, Expr::Offset(..))
                || decision.contains(&is_question)
                || decision
                    .vars()
                    .iter()
                    .all(|var| self.initialised.contains(var))
            {
                continue;
            }

            let error = Exit::Error(self.error_at(span));
            let failure = BlockId::push(blocks, Block::new(error, span));
            let onward = BlockId::push(blocks, Block::new(Exit::Halt, span));
            let holds = Expr::unary(Ty::BOOL, UnOp::IsInitialised, decision.clone());
            blocks[current].exit = Exit::Branch(holds, onward, failure);
            blocks[current].span = span;
            current = onward;
        }
        current
    }

    fn error_at(&mut self, span: Span) -> ErrorId {
        *self.by_span.entry(span).or_insert_with(|| {
            let site = ErrorSite {
                kind: ErrorKind::Uninitialised,
                span,
                statement: span,
                detail: None,
            };
            ErrorId::push(self.errors, site)
        })
    }
}
