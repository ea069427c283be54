//! Exact preconditions of single paths, for what polynomials cannot express: floats and bitwise operators.
//!
//! It goes backward from each error, and substitutes assignments into the conditions that it has met. Paths
//! with fewer loop turns come first. At the entry the conditions are about inputs alone, and the solver picks
//! a point of them.

use crate::budget::{Budget, Effort, Limited, cost, spend};
use crate::evidence::{Failure, Inputs};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Block, BlockId, Exit, Expr, Program, Read, Script, SiteId, Stmt, VarId};
use crate::logic::formulas::{Encoder, Values};
use crate::logic::{Solver, Theory};
use crate::model::Model;
use std::collections::VecDeque;

/// A path is given up when its precondition has more nodes.
const LARGEST_PRECONDITION: usize = 3000;
const MOST_WAITING_PATHS: usize = 20_000;

/// Whether the model computes something that the other backward analyses treat as unknown, or solve badly.
pub(super) fn is_needed_for(model: &Model) -> bool {
    let is_hard = |node: &Expr| match node {
        Expr::Binary(ty, op, pair) if *ty != Ty::BOOL && !matches!(op, BinOp::Add | BinOp::Sub) => {
            pair.1.as_number().is_none()
        }
        _ => node.ty().is_float(),
    };
    let mut expressions = model.program.blocks().flat_map(Block::expressions);
    expressions.any(|expr| expr.contains(&is_hard))
}

/// The end of a path to an error, and the states from which it is taken.
#[derive(Clone, Default)]
struct Suffix {
    /// It starts with this block's exit.
    block: BlockId,
    conditions: Vec<Expr>,
    /// What is computed on the way and has to be defined.
    computed: Vec<Expr>,
    /// The last one first, each with the variable that stands for its value.
    reads: Vec<(SiteId, VarId)>,
}

impl Suffix {
    fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.conditions.iter().chain(&self.computed)
    }

    fn substitute(&mut self, var: VarId, value: &Expr) {
        for expr in self.conditions.iter_mut().chain(&mut self.computed) {
            if expr.mentions(var) {
                *expr = expr.substitute(|other| (other == var).then(|| value.clone()));
            }
        }
        self.conditions.retain(|condition| *condition != Expr::TRUE);
        self.computed.retain(Expr::may_fault);
    }

    /// Moves back over a statement. `None` if no state is left, or the path depends on a havoc.
    fn step_back(&mut self, stmt: &Stmt, model: &Model) -> Option<()> {
        match stmt {
            Stmt::Assign(var, value) => {
                self.substitute(*var, value);
                self.computed
                    .extend(value.may_fault().then(|| value.clone()));
            }
            Stmt::Input(var, site) => {
                let stand_in = VarId::at(model.program.vars.len() + self.reads.len());
                self.substitute(*var, &Expr::Var(model.program.vars[*var].ty, stand_in));
                self.reads.push((*site, stand_in));
            }
            Stmt::Require(condition, _) => self.conditions.push(condition.clone()),
            Stmt::Havoc(var, _) if !self.expressions().any(|expr| expr.mentions(*var)) => {}
            _ => return None,
        }

        let size: usize = self.expressions().map(Expr::size).sum();
        spend(cost::EXPRESSION_NODE * size as u64);
        (size <= LARGEST_PRECONDITION && !self.conditions.contains(&Expr::FALSE)).then_some(())
    }

    /// The same path with the exit of a predecessor before it.
    fn from(&self, before: BlockId, model: &Model) -> Suffix {
        let mut longer = self.clone();
        longer.block = before;
        if let Exit::Branch(condition, yes, no) = &model.blocks()[before].exit {
            match (*yes == self.block, *no == self.block) {
                (true, true) => longer.computed.push(condition.clone()),
                (true, false) => longer.conditions.push(condition.clone()),
                _ => longer.conditions.push(condition.clone().not()),
            }
        }
        longer
    }

    /// A point of the precondition of a whole path.
    fn inputs(&self, model: &Model, program: &Program, budget: &Budget) -> Option<Script> {
        let mut encoder = Encoder::default();
        let mut values = Values::default();
        for &(site, stand_in) in &self.reads {
            values.insert(stand_in, encoder.terms.symbol(model.program.sites[site].ty));
        }

        let mut question = Vec::new();
        for condition in &self.conditions {
            question.push(encoder.formula(condition, &values));
        }
        for expr in self.expressions() {
            question.push(encoder.is_defined(expr, &values));
        }
        let answer = Solver::default().check(&mut encoder.terms, &question, Theory::Bits, budget);
        let mut solution = answer.solution()?;

        let mut reads = Vec::new();
        for &(site, stand_in) in self.reads.iter().rev() {
            let value = solution.value(&encoder.terms, values[&stand_in]);
            reads.extend((site.index() < program.sites.len()).then_some(Read { site, value }));
        }
        Some(Script::fold(&reads))
    }
}

/// Submits a point of each path's precondition, until one is accepted. `patience` is for one path.
pub(super) fn explore(
    model: &Model,
    program: &Program,
    patience: Effort,
    budget: &Budget,
    submit: &mut dyn FnMut(Failure) -> bool,
) -> Limited<bool> {
    let predecessors = model.start().predecessors();
    let mut waiting = VecDeque::new();
    for &block in &model.loops.order {
        if let Exit::Error(_) = model.blocks()[block].exit {
            waiting.push_back(Suffix {
                block,
                ..Suffix::default()
            });
        }
    }

    while let Some(mut suffix) = waiting.pop_front() {
        budget.check()?;
        let mut steps = model.blocks()[suffix.block].steps.iter().rev();
        if steps.any(|step| suffix.step_back(&step.stmt, model).is_none()) {
            continue;
        }

        if suffix.block == BlockId(0)
            && let Some(script) = suffix.inputs(model, program, &budget.limited(patience))
            && submit(Failure::of(Inputs::Script(script)))
        {
            return Ok(true);
        }

        for &before in &predecessors[suffix.block.index()] {
            let is_another_turn =
                model.loops.position(before) >= model.loops.position(suffix.block);
            if !is_another_turn {
                waiting.push_front(suffix.from(before, model));
            } else if waiting.len() < MOST_WAITING_PATHS {
                waiting.push_back(suffix.from(before, model));
            }
        }
    }
    Ok(false)
}
