//! The domain of intervals whose ends are thresholds.

use super::element::{Domain, Valuation};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, VarId};
use std::collections::BTreeSet;

#[derive(Clone, Copy)]
struct Ends {
    low: i128,
    high: i128,
}

struct Variable {
    var: VarId,
    ty: Ty,
    /// `None` until a state is absorbed.
    ends: Option<Ends>,
}

/// An interval for each variable, with ends among given thresholds, which bounds how often it can
/// grow.
pub(crate) struct Intervals {
    thresholds: BTreeSet<i128>,
    variables: Vec<Variable>,
}

impl Intervals {
    pub fn new(vars: &[(VarId, Ty)], thresholds: BTreeSet<i128>) -> Intervals {
        let mut variables = Vec::new();
        for &(var, ty) in vars {
            if !ty.is_float() && ty.bits() <= 64 {
                variables.push(Variable {
                    var,
                    ty,
                    ends: None,
                });
            }
        }
        Intervals {
            thresholds,
            variables,
        }
    }
}

impl Domain for Intervals {
    fn absorb(&mut self, state: &Valuation) {
        for Variable { var, ty, ends } in &mut self.variables {
            let value = ty.number(state[var]);
            let below = self.thresholds.range(..=value).next_back();
            let above = self.thresholds.range(value..).next();

            let mut low = below.copied().unwrap_or(i128::MIN);
            let mut high = above.copied().unwrap_or(i128::MAX);
            if let Some(old) = ends {
                low = low.min(old.low);
                high = high.max(old.high);
            }
            *ends = Some(Ends { low, high });
        }
    }

    fn facts(&self) -> Vec<Expr> {
        let mut facts = Vec::new();
        for &Variable { var, ty, ends } in &self.variables {
            let Some(Ends { low, high }) = ends else {
                continue;
            };

            let value = Expr::Var(ty, var);
            if low > ty.min() {
                facts.push(Expr::number(ty, low).binary(BinOp::Le, value.clone()));
            }
            if high < ty.max() as i128 {
                facts.push(value.with(BinOp::Le, high));
            }
        }
        facts
    }
}
