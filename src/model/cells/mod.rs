//! Replaces memory by the variables that `regions/` planned.
//!
//! A pointer gets a tag for its region and an offset (`values.rs`). An access becomes a bounds check
//! and a test of these against each cell that it may hit. Where they are known the tests fold away
//! and the update is strong. A read that hits no cell gives a havoc.

mod access;
mod bounds_checks;
mod census;
mod comparisons;
mod dangling;
mod initial;
mod lifetimes;
mod loads;
mod origins;
mod ranges;
mod rewriter;
mod stores;
mod summaries;
mod terminators;
mod values;

use super::calls::LARGEST_MODEL;
use super::points_to::PointsTo;
use super::recipe::Recipe;
use super::regions::{Abstraction, Regions};
use super::slice;
use crate::budget::{Budget, Limited, Stop};
use crate::ir::machine::Ty;
use crate::ir::{Block, BlockId, Callee, Exit, Expr, Liveness, Loops, Program, Span, Stmt, VarId};
use bounds_checks::BoundsCheck;
use rewriter::Rewriter;

pub(super) fn touches_memory(stmt: &Stmt) -> bool {
    let is_scalar = match stmt {
        Stmt::Assign(..) | Stmt::Input(..) | Stmt::Havoc(..) | Stmt::Require(..) => true,
        Stmt::Call { callee, .. } => matches!(callee, Callee::Direct(_)),
        _ => false,
    };
    let is_offset = |node: &Expr| matches!(node, Expr::Offset(..));
    !is_scalar
        || stmt
            .operands()
            .iter()
            .any(|operand| operand.contains(&is_offset))
}

/// For an inlined program.
pub(super) fn replace_memory(
    program: &mut Program,
    recipe: Recipe,
    budget: &Budget,
) -> Limited<Abstraction> {
    let mut points_to = PointsTo::new(program, budget)?;
    let regions = Regions::plan(program, &mut points_to, recipe);

    let start = &program.functions[Program::START];
    let flow = Flow {
        loops: Loops::new(&start.blocks),
        live: Liveness::new(start, program),
        checks_loops: slice::keeps_all_loops(program, recipe.faults),
    };
    let repeated = dangling::repeated_allocations(start, &flow.loops);
    let keepers = dangling::keepers(start, &points_to, budget)?;

    let still_read = summaries::still_read(start, &points_to, &regions, budget)?;
    let origins = origins::of_variables(program, &points_to, &regions, &repeated);

    let original = std::mem::take(&mut program.functions[Program::START].blocks);
    let rewriter = Rewriter {
        wide: Ty::int(2 * program.pointer.bits(), true),
        program,
        points_to: &points_to,
        regions,
        recipe,
        origins,
        repeated,
        keepers,
        still_read,
        original: BlockId(0),
        blocks: original.iter().map(empty_twin).collect(),
        current: BlockId(0),
        span: original[0].span,
        chosen: None,
        has_strays: None,
    };
    let (blocks, abstraction) = rewriter.rewrite(original, &flow, budget)?;

    program.functions[Program::START].blocks = blocks;
    program.functions[Program::START].tidy();
    program.objects.clear();
    program.checks_losses &= !flow.checks_loops;
    hide_address_holders(program, &points_to);
    Ok(abstraction)
}

/// What is known of the original blocks.
struct Flow {
    loops: Loops,
    live: Liveness,
    /// No block may be lost at the head of a loop, as the run may never get to a census.
    checks_loops: bool,
}

/// Where the rewritten block starts. It has the number of the original, so jumps stay as they are.
fn empty_twin(block: &Block) -> Block {
    Block {
        loop_keyword: block.loop_keyword,
        aliases: block.aliases.clone(),
        ..Block::new(Exit::Halt, block.span)
    }
}

/// What the model knows of an address is in other variables than the user's.
fn hide_address_holders(program: &mut Program, points_to: &PointsTo) {
    for (index, var) in program.vars.iter_mut().enumerate() {
        if points_to.may_hold_address(VarId::at(index)) {
            var.scope = Some(Span::default());
        }
    }
}

impl Rewriter<'_> {
    fn rewrite(
        mut self,
        original: Vec<Block>,
        flow: &Flow,
        budget: &Budget,
    ) -> Limited<(Vec<Block>, Abstraction)> {
        self.initialize();

        for (index, block) in original.into_iter().enumerate() {
            let id = BlockId::at(index);
            self.original = id;

            // The entry goes on where the initialisation ended.
            if index > 0 {
                self.current = id;
            }
            if flow.loops.is_head(id) {
                self.span = block.span;
                self.forget_recent_elements();
                if flow.checks_loops {
                    self.require_all_held(flow.live.on_entry(id));
                }
            }
            self.block(id, block, &flow.live, budget)?;
        }
        Ok((self.blocks, self.regions.abstraction))
    }

    fn block(
        &mut self,
        id: BlockId,
        mut block: Block,
        live: &Liveness,
        budget: &Budget,
    ) -> Limited<()> {
        budget.check()?;
        let check = BoundsCheck::take_from(&mut block, live);
        let mut in_use = live.on_entry(id).to_vec();
        for step in block.steps {
            budget.check()?;
            if self.blocks.len() > LARGEST_MODEL {
                return Err(Stop::TooComplex);
            }

            self.span = step.span;
            let defined = step.stmt.defined();
            self.statement(step.stmt, &in_use);
            in_use.extend(defined);
        }

        self.span = block.span;
        if let Some(check) = check {
            block.exit = self.branch_on(&check);
        } else if let Some(operand) = block.exit.operands_mut() {
            *operand = self.numeric(operand);
        }

        // An error counts only if the last read of a large array hit the chosen cell.
        if let Exit::Error(_) = block.exit
            && let Some(chosen) = &self.chosen
        {
            let has_missed = Expr::Var(Ty::BOOL, chosen.was_hit).not();
            self.leave_if(has_missed, Exit::Halt);
        }

        let last = &mut self.blocks[self.current];
        last.exit = block.exit;
        last.span = block.span;
        Ok(())
    }

    /// `in_use` has at least the variables that are live.
    fn statement(&mut self, mut stmt: Stmt, in_use: &[VarId]) {
        match &stmt {
            Stmt::Assign(var, value) => {
                let value = self.evaluate(value);
                self.assign(*var, value);
            }
            Stmt::Load(var, address) => self.load(*var, address),
            Stmt::Store { address, value } => self.store(address, value),
            Stmt::Fill { to, byte, size } => self.fill(to, byte.as_ref(), size),
            Stmt::Copy { to, from, size } => self.copy(to, from, size),
            Stmt::Allocate {
                result,
                size,
                alignment,
                ..
            } => self.allocate(*result, size, *alignment, in_use),
            Stmt::Release { address, heap } => self.release(address, *heap),
            Stmt::Query(var, query, pointer) => self.answer(*var, *query, pointer),
            Stmt::Census(var, census) => self.take_census(*var, *census),
            Stmt::Input(..) | Stmt::Havoc(..) | Stmt::Require(..) | Stmt::Call { .. } => {
                for operand in stmt.operands_mut() {
                    *operand = self.numeric(operand);
                }
                if let Some(var) = stmt.defined() {
                    self.make_plain(var);
                }
                self.emit(stmt);
            }
        }
    }
}
