//! Points-to analysis: which objects, at which offsets, each value may be the address of.
//!
//! A program becomes constraints (`constraints.rs`). Andersen's analysis solves them
//! (`subsets.rs`), or Steensgaard's if they are too many (`unification.rs`). Both ignore the order
//! of statements. Integers are followed like pointers, since C programs move addresses through
//! them.

mod constraints;
mod subsets;
mod targets;
mod unification;

pub(super) use constraints::address_taken_functions;
pub(super) use targets::{MemoryRegion, Targets, pointer_difference};

use crate::budget::{Budget, Limited, Stop};
use crate::domain::Congruence;
use crate::ir::{Expr, Program, VarId};
use constraints::Constraints;
use targets::{add_targets, flows};

pub(super) struct PointsTo {
    of_var: Vec<Targets>,
}

impl PointsTo {
    pub fn new(program: &Program, budget: &Budget) -> Limited<PointsTo> {
        let constraints = Constraints::of(program);
        let mut of_var = match subsets::solve(&constraints, budget) {
            Err(Stop::TooComplex) => unification::solve(&constraints, budget)?,
            solved => solved?,
        };

        of_var.truncate(program.vars.len());
        Ok(PointsTo { of_var })
    }

    pub fn may_hold_address(&self, var: VarId) -> bool {
        self.of_var
            .get(var.index())
            .is_some_and(|targets| !targets.is_empty())
    }

    pub fn targets(&self, expr: &Expr) -> Targets {
        match expr {
            Expr::Var(_, var) => self.of_var[var.index()].clone(),
            Expr::Address(_, object) => {
                Targets::from([(MemoryRegion::Static(*object), Congruence::constant(0))])
            }
            _ => {
                let mut all = Targets::new();
                for (source, by) in flows(expr) {
                    add_targets(&mut all, &self.targets(source), &by);
                }
                all
            }
        }
    }
}
