//! The comparisons by which a state is known, besides its bits: those that the program makes, and
//! the order of variables whose values it copies and compares.
//!
//! With them a lemma can say `x == y` at once, where bits would need one for each value.

use crate::budget::{Budget, Limited};
use crate::engine::prove::predicates;
use crate::ir::machine::BinOp;
use crate::ir::{Block, BlockId, Expr, Stmt, VarId};
use crate::model::Model;
use std::collections::{BTreeMap, BTreeSet};

const MOST_TESTED: usize = 40;
const LARGEST_TESTED: usize = 7;
const MOST_ORDERED_VARIABLES: usize = 24;

pub(super) struct Comparisons {
    /// By block.
    tested: Vec<Vec<Expr>>,
    /// Variables whose values meet. Each set has two that are compared.
    families: Vec<BTreeSet<VarId>>,
}

fn is_cheap(comparison: &Expr) -> bool {
    let is_dear = |node: &Expr| {
        node.ty().is_float()
            || matches!(
                node,
                Expr::Binary(_, BinOp::Mul | BinOp::Div | BinOp::Rem, _)
            )
    };
    comparison.size() <= LARGEST_TESTED && !comparison.contains(&is_dear)
}

fn variable_in(expr: &Expr) -> Option<VarId> {
    let inner = expr.without_conversions();
    inner
        .converted_variable()
        .filter(|_| !inner.ty().is_float())
}

fn families(model: &Model) -> Vec<BTreeSet<VarId>> {
    let mut compared = Vec::new();
    for expr in model.blocks().iter().flat_map(Block::expressions) {
        expr.walk(&mut |node| {
            if let Expr::Binary(_, op, pair) = node
                && op.is_comparison()
            {
                compared.extend(variable_in(&pair.0).zip(variable_in(&pair.1)));
            }
        });
    }

    let steps = model.blocks().iter().flat_map(|block| &block.steps);
    let copied = steps.filter_map(|step| match &step.stmt {
        Stmt::Assign(var, value) => Some((*var, variable_in(value)?)),
        _ => None,
    });
    let mut neighbours: BTreeMap<VarId, Vec<VarId>> = BTreeMap::new();
    for (a, b) in copied.chain(compared.iter().copied()) {
        neighbours.entry(a).or_default().push(b);
        neighbours.entry(b).or_default().push(a);
    }

    let mut families = Vec::new();
    for (first, _) in compared {
        let mut family = BTreeSet::new();
        let mut work = vec![first];
        while let Some(var) = work.pop() {
            if let Some(others) = neighbours.remove(&var) {
                family.insert(var);
                work.extend(others);
            }
        }
        families.extend((!family.is_empty()).then_some(family));
    }
    families
}

impl Comparisons {
    pub fn new(model: &Model, budget: &Budget) -> Limited<Comparisons> {
        Ok(Comparisons {
            tested: predicates::tested(model.start(), budget)?,
            families: families(model),
        })
    }

    /// Those for the state at a block, which has these variables.
    pub fn at(&self, block: BlockId, variables: &[(VarId, Expr)]) -> Vec<Expr> {
        let is_known = |var: &VarId| variables.iter().any(|(own, _)| own == var);
        let suits = |test: &&Expr| is_cheap(test) && test.vars().iter().all(is_known);
        let mut comparisons = Vec::from_iter(
            self.tested[block.index()]
                .iter()
                .filter(suits)
                .take(MOST_TESTED)
                .cloned(),
        );

        for family in &self.families {
            let members = variables.iter().filter(|(var, _)| family.contains(var));
            let members = Vec::from_iter(members.map(|(_, member)| member));
            if members.len() > MOST_ORDERED_VARIABLES {
                continue;
            }

            for (index, &a) in members.iter().enumerate() {
                for &b in members[..index].iter().filter(|b| b.ty() == a.ty()) {
                    comparisons.push(a.clone().equals(b.clone()));
                    comparisons.push(a.clone().binary(BinOp::Lt, b.clone()));
                    comparisons.push(b.clone().binary(BinOp::Lt, a.clone()));
                }
            }
        }
        comparisons
    }
}
