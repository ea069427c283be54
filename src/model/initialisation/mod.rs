//! Answers [`UnOp::IsInitialised`] in a model without memory, by two shadows for each variable.
//!
//! One says that some bit may be uninitialised, the other that the lowest bit certainly is. Where
//! neither settles the question, its answer is a havoc.

mod reach;

pub(super) use reach::settle_questions;

use super::regions::new_var;
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Block, Expr, Program, Span, Step, Stmt, Unknown, Var, VarId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

fn is_question(node: &Expr) -> bool {
    matches!(node, Expr::Unary(_, UnOp::IsInitialised, _))
}

pub(super) fn is_asked_about(program: &Program) -> bool {
    let mut expressions = program.blocks().flat_map(Block::expressions);
    expressions.any(|expr| expr.contains(&is_question))
}

/// The program's own uninitialised values, by their descriptions. The havocs that a model adds for
/// memory only may be such.
pub(super) struct Sources(FxHashSet<Arc<str>>);

impl Sources {
    /// `None` if the program never asks.
    pub fn of(program: &Program) -> Option<Sources> {
        if !is_asked_about(program) {
            return None;
        }

        let mut descriptions = FxHashSet::default();
        for step in program.blocks().flat_map(|block| &block.steps) {
            if let Stmt::Havoc(_, unknown) = &step.stmt
                && !unknown.is_external
            {
                descriptions.insert(unknown.what.clone());
            }
        }
        Some(Sources(descriptions))
    }
}

/// For an inlined program.
pub(super) fn add_shadows(program: &mut Program, sources: &Sources) {
    let mut shadows = Shadows {
        vars: &mut program.vars,
        sources,
        of_var: FxHashMap::default(),
        steps: Vec::new(),
    };
    for block in &mut program.functions[Program::START].blocks {
        for step in std::mem::take(&mut block.steps) {
            shadows.step(step);
        }
        if let Some(operand) = block.exit.operands_mut() {
            shadows.answer(operand, block.span);
        }
        block.steps = std::mem::take(&mut shadows.steps);
    }
}

#[derive(Clone, Copy)]
struct Shadow {
    possibly: VarId,
    certainly: VarId,
}

struct Shadows<'a> {
    vars: &'a mut Vec<Var>,
    sources: &'a Sources,
    of_var: FxHashMap<VarId, Shadow>,
    /// Of the block at hand.
    steps: Vec<Step>,
}

impl Shadows<'_> {
    fn of(&mut self, var: VarId) -> Shadow {
        *self.of_var.entry(var).or_insert_with(|| Shadow {
            possibly: new_var(self.vars, Ty::BOOL),
            certainly: new_var(self.vars, Ty::BOOL),
        })
    }

    fn step(&mut self, mut step: Step) {
        let span = step.span;
        for operand in step.stmt.operands_mut() {
            self.answer(operand, span);
        }

        if let Some(var) = step.stmt.defined() {
            let (possibly, certainly) = match &step.stmt {
                Stmt::Assign(_, value) => (self.possibly(value), self.certainly(value)),
                Stmt::Havoc(_, unknown) if !unknown.is_external => {
                    let is_own = self.sources.0.contains(&unknown.what);
                    (Expr::TRUE, Expr::number(Ty::BOOL, is_own.into()))
                }
                _ => (Expr::FALSE, Expr::FALSE),
            };

            let shadow = self.of(var);
            self.emit(Stmt::Assign(shadow.possibly, possibly), span);
            self.emit(Stmt::Assign(shadow.certainly, certainly), span);
        }
        self.steps.push(step);
    }

    fn emit(&mut self, stmt: Stmt, span: Span) {
        self.steps.push(Step { stmt, span });
    }

    fn answer(&mut self, expr: &mut Expr, span: Span) {
        *expr = expr.rewrite(&mut |node| {
            let Expr::Unary(_, UnOp::IsInitialised, operand) = node else {
                return None;
            };

            let guess = new_var(self.vars, Ty::BOOL);
            let unknown = Unknown::external("whether a value is initialised");
            self.emit(Stmt::Havoc(guess, unknown), span);

            let is_guessed = self
                .certainly(operand)
                .not()
                .and(Expr::Var(Ty::BOOL, guess));
            Some(self.possibly(operand).not().or(is_guessed))
        });
    }

    fn possibly(&mut self, value: &Expr) -> Expr {
        let vars = value.vars().into_iter();
        Expr::any(vars.map(|var| Expr::Var(Ty::BOOL, self.of(var).possibly)))
    }

    fn certainly(&mut self, value: &Expr) -> Expr {
        match value {
            Expr::Var(_, var) => Expr::Var(Ty::BOOL, self.of(*var).certainly),
            Expr::Unary(_, UnOp::Not | UnOp::Convert | UnOp::Reinterpret, operand) => {
                self.certainly(operand)
            }
            Expr::Binary(_, op, pair)
                if op.is_comparison() || matches!(op, BinOp::Add | BinOp::Sub | BinOp::Mul) =>
            {
                self.certainly(&pair.0).or(self.certainly(&pair.1))
            }
            _ => Expr::FALSE,
        }
    }
}
