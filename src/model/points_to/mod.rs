//! Points-to analysis: which objects, at which offsets, each value may be the address of.
//!
//! A program becomes constraints (`constraints.rs`). Andersen's analysis solves them
//! (`subsets.rs`), or Steensgaard's if they are too many (`unification.rs`). Both ignore the order
//! of statements. Integers are followed like pointers, since C programs move addresses through
//! them. A subtraction is a difference, which points nowhere, unless a solution shows that it takes
//! a plain number from an address.

mod constraints;
mod subsets;
mod targets;
mod unification;

pub(super) use targets::{MemoryRegion, Targets};

use crate::budget::{Budget, Limited, Stop};
use crate::domain::Congruence;
use crate::ir::{Block, Expr, Program, VarId};
use constraints::Constraints;
use targets::{Moves, add_targets, difference, flows};

/// How often the constraints are solved again with the moves that the last solution showed.
const MOST_REVISIONS: usize = 3;

pub(super) struct PointsTo {
    of_var: Vec<Targets>,
    moves: Moves,
}

impl PointsTo {
    pub fn new(program: &Program, budget: &Budget) -> Limited<PointsTo> {
        let mut points_to = PointsTo::solve(program, Moves::default(), budget)?;
        for _ in 0..MOST_REVISIONS {
            let moves = points_to.evident_moves(program);
            if moves.len() == points_to.moves.len() {
                break;
            }
            points_to = PointsTo::solve(program, moves, budget)?;
        }
        Ok(points_to)
    }

    fn solve(program: &Program, moves: Moves, budget: &Budget) -> Limited<PointsTo> {
        let constraints = Constraints::of(program, &moves);
        let mut of_var = match subsets::solve(&constraints, budget) {
            Err(Stop::TooComplex) => unification::solve(&constraints, budget)?,
            solved => solved?,
        };

        of_var.truncate(program.vars.len());
        Ok(PointsTo { of_var, moves })
    }

    /// The known moves, and the differences of which only the left side may be an address.
    fn evident_moves(&self, program: &Program) -> Moves {
        let mut moves = self.moves.clone();
        for expr in program.blocks().flat_map(Block::expressions) {
            expr.walk(&mut |node| {
                if let Some((left, right)) = self.difference(node)
                    && self.is_address(left)
                    && !self.is_address(right)
                {
                    moves.insert(node.clone());
                }
            });
        }
        moves
    }

    /// The two sides, if the expression is a subtraction whose result has no targets.
    pub fn difference<'e>(&self, expr: &'e Expr) -> Option<&'e (Expr, Expr)> {
        difference(expr, &self.moves)
    }

    /// Records that a variable which was made later may point anywhere into these regions.
    pub fn include(&mut self, var: VarId, targets: &Targets) {
        if self.of_var.len() <= var.index() {
            self.of_var.resize(var.index() + 1, Targets::new());
        }
        let anywhere = Congruence::multiples_of(1);
        add_targets(&mut self.of_var[var.index()], targets, &anywhere);
    }

    /// Whether a value may come from an address.
    pub fn is_address(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Var(_, var) => self.may_hold_address(*var),
            Expr::Address(..) => true,
            _ => flows(expr, &self.moves)
                .into_iter()
                .any(|(source, _)| self.is_address(source)),
        }
    }

    pub fn targets_of(&self, var: VarId) -> Targets {
        self.of_var.get(var.index()).cloned().unwrap_or_default()
    }

    pub fn may_hold_address(&self, var: VarId) -> bool {
        self.of_var
            .get(var.index())
            .is_some_and(|targets| !targets.is_empty())
    }

    pub fn targets(&self, expr: &Expr) -> Targets {
        match expr {
            Expr::Var(_, var) => self.targets_of(*var),
            Expr::Address(_, object) => {
                Targets::from([(MemoryRegion::Static(*object), Congruence::constant(0))])
            }
            _ => {
                let mut all = Targets::new();
                for (source, by) in flows(expr, &self.moves) {
                    add_targets(&mut all, &self.targets(source), &by);
                }
                all
            }
        }
    }
}
