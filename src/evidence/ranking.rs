//! Lexicographic ranking functions, and closed sets of states: the evidence about how runs end.

use super::Invariants;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{ErrorId, Expr};
use crate::logic::Term;
use crate::logic::formulas::{CutPoint, Encoder, Transition, Values};
use crate::model::Recipe;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Over wide integers, a rank counts as falling only at or above this. It is far below any `int`.
pub(crate) const FLOOR: i128 = -(1 << 40);
/// And none of its constants is larger than this.
pub(crate) const LARGEST_CONSTANT: u128 = 1 << 16;

/// A number of 128 bits at each cut point; 0 where there is none.
pub(crate) type Component = BTreeMap<CutPoint, Expr>;

/// In each step some component falls, and none before it rises. One that falls below the floor hands over to the
/// next, which makes a ranking in phases.
pub(crate) type Ranking = Vec<Component>;

pub(crate) struct Change {
    pub rises: Term,
    pub falls: Term,
}

/// What a step does to a component.
pub(crate) fn change(
    component: &Component,
    step: &Transition,
    needs_floor: bool,
    encoder: &mut Encoder,
) -> Change {
    let mut value = |point: CutPoint, values: &Values| match component.get(&point) {
        Some(rank) => encoder.formula(rank, values),
        None => encoder.terms.constant(Ty::I128, 0),
    };
    let before = value(step.from, &step.before);
    let after = value(step.to, &step.after);

    let terms = &mut encoder.terms;
    let mut falls = terms.binary(BinOp::Lt, after, before);
    if needs_floor {
        let is_below = terms.with(BinOp::Lt, before, FLOOR);
        falls = terms.and_not(falls, is_below);
    }
    Change {
        rises: terms.binary(BinOp::Lt, before, after),
        falls,
    }
}

/// Shows how all the runs end whose streams satisfy `entry`. It is about the model's
/// [steady](crate::model::Model::steady) form.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ClosedSet {
    pub recipe: Recipe,
    pub entry: Expr,
    /// They are inductive, and exclude undefined behaviour and every other end.
    pub facts: Invariants,
    /// The error that the runs get to, and why they do. Without it they never end: the set is recurrent.
    pub end: Option<(ErrorId, Ranking)>,
}
