//! Which variables an uninitialised value can ever reach, whatever the order of the statements.
//!
//! A question about any other is answered at once. That spares a model the contents of memory
//! which it would need for the answer alone.

use crate::budget::{Budget, Limited};
use crate::ir::machine::UnOp;
use crate::ir::{Block, Expr, Program, Step, Stmt, VarId};
use crate::model::points_to::{MemoryRegion, PointsTo};
use rustc_hash::FxHashSet;

/// A question may stand between an allocation and the fill that initialises it.
const PASSES: usize = 2;

/// For an inlined program.
pub(in crate::model) fn settle_questions(program: &mut Program, budget: &Budget) -> Limited<()> {
    let points_to = PointsTo::new(program, budget)?;
    for _ in 0..PASSES {
        let reach = Reach::of(program, &points_to, budget)?;
        let start = &mut program.functions[Program::START];
        for block in &mut start.blocks {
            for expr in block.expressions_mut() {
                *expr = reach.settled(expr);
            }
        }
        start.tidy();
    }
    Ok(())
}

struct Reach<'a> {
    points_to: &'a PointsTo,
    vars: FxHashSet<VarId>,
    regions: FxHashSet<MemoryRegion>,
}

impl<'a> Reach<'a> {
    fn of(program: &Program, points_to: &'a PointsTo, budget: &Budget) -> Limited<Self> {
        let mut reach = Reach {
            points_to,
            vars: FxHashSet::default(),
            regions: FxHashSet::default(),
        };

        loop {
            let known = reach.vars.len() + reach.regions.len();
            for block in program.blocks() {
                budget.check()?;
                reach.spread_through(block);
            }
            if reach.vars.len() + reach.regions.len() == known {
                return Ok(reach);
            }
        }
    }

    fn settled(&self, expr: &Expr) -> Expr {
        expr.rewrite(&mut |node| match node {
            Expr::Unary(_, UnOp::IsInitialised, operand) if !self.reaches(operand) => {
                Some(Expr::TRUE)
            }
            _ => None,
        })
    }

    fn reaches(&self, value: &Expr) -> bool {
        value.contains(&|node| matches!(node, Expr::Var(_, var) if self.vars.contains(var)))
    }

    fn reaches_contents(&self, address: &Expr) -> bool {
        let targets = self.points_to.targets(address);
        let is_reached = |region| self.regions.contains(region);
        self.reaches(address) || targets.is_empty() || targets.keys().any(is_reached)
    }

    fn add_contents(&mut self, address: &Expr) {
        self.regions
            .extend(self.points_to.targets(address).into_keys());
    }

    fn spread_through(&mut self, block: &Block) {
        for (index, step) in block.steps.iter().enumerate() {
            match &step.stmt {
                Stmt::Assign(var, value) if self.reaches(value) => _ = self.vars.insert(*var),
                Stmt::Havoc(var, unknown) if !unknown.is_external => _ = self.vars.insert(*var),
                Stmt::Load(var, from) if self.reaches_contents(from) => _ = self.vars.insert(*var),
                Stmt::Store { address, value } if self.reaches(value) => self.add_contents(address),
                Stmt::Copy { to, from, .. } if self.reaches_contents(from) => self.add_contents(to),
                Stmt::Fill { to, byte, .. }
                    if byte.as_ref().is_none_or(|own| self.reaches(own)) =>
                {
                    self.add_contents(to)
                }
                Stmt::Allocate { result, size, .. }
                    if !fills(block.steps.get(index + 1), *result, size) =>
                {
                    self.regions.insert(MemoryRegion::Allocated(*result));
                }
                _ => {}
            }
        }
    }
}

/// Whether a step sets every byte of the object that has just been allocated.
fn fills(step: Option<&Step>, object: VarId, whole: &Expr) -> bool {
    match step.map(|step| &step.stmt) {
        Some(Stmt::Fill {
            to: Expr::Var(_, start),
            byte: Some(_),
            size,
        }) => *start == object && size == whole && !size.mentions(object),
        _ => false,
    }
}
