//! The constants that a function compares each variable with or assigns to it. They divide the
//! variable's values into ranges, and widening never leaves the ranges that its operands touch.

use super::enclosure::Enclosure;
use super::state::{Enclosures, before_widening};
use crate::ir::machine::BinOp;
use crate::ir::{Block, Expr, Function, Program, Stmt, VarId};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const SMALL_RANGE: u128 = 12;

/// The ranges in which an interval starts and ends; `None` if it is not known or not of integers.
pub(crate) type Class = Option<(u32, u32)>;

/// For each variable, the values at which a range starts, in order.
pub(crate) struct Thresholds(FxHashMap<VarId, Vec<i128>>);

fn variable_in(expr: &Expr) -> Option<VarId> {
    match before_widening(expr)? {
        Expr::Var(_, var) => Some(*var),
        _ => None,
    }
}

/// A variable, and the values at which the outcome of its comparison with a constant changes.
fn changes_of(comparison: &Expr) -> Option<(VarId, [i128; 2])> {
    let Expr::Binary(_, op, pair) = comparison else {
        return None;
    };
    let (var, number, is_left) = match pair.1.as_number() {
        Some(number) => (variable_in(&pair.0)?, number, true),
        None => (variable_in(&pair.1)?, pair.0.as_number()?, false),
    };

    let next = number.checked_add(1)?;
    match (op, is_left) {
        (BinOp::Eq, _) => Some((var, [number, next])),
        (BinOp::Lt, true) | (BinOp::Le, false) => Some((var, [number; 2])),
        (BinOp::Lt, false) | (BinOp::Le, true) => Some((var, [next; 2])),
        _ => None,
    }
}

/// The greatest number with the same sign, length and leading decimal digit. Programs mostly keep
/// their values below round numbers.
fn rounded_up(number: i128) -> i128 {
    let unit = 10i128.pow(number.unsigned_abs().checked_ilog10().unwrap_or(0));
    let leading = number / unit * unit;
    if number < 0 {
        leading
    } else {
        leading.saturating_add(unit - 1)
    }
}

/// So each turn of a short loop has a box of its own.
fn with_small_ranges_divided(starts: BTreeSet<i128>) -> Vec<i128> {
    let mut divided: Vec<i128> = Vec::new();
    for start in starts {
        if let Some(&last) = divided
            .last()
            .filter(|last| start.abs_diff(**last) <= SMALL_RANGE)
        {
            divided.extend(last + 1..start);
        }
        divided.push(start);
    }
    divided
}

impl Thresholds {
    pub fn of(function: &Function) -> Thresholds {
        let mut starts: FxHashMap<VarId, BTreeSet<i128>> = FxHashMap::default();
        for expr in function.blocks.iter().flat_map(Block::expressions) {
            expr.walk(&mut |node| {
                if let Some((var, changes)) = changes_of(node) {
                    starts.entry(var).or_default().extend(changes);
                }
            });
        }

        // What is tested of a copy is tested of its source.
        let steps = function.blocks.iter().flat_map(|block| &block.steps);
        for step in steps.rev() {
            let Stmt::Assign(var, value) = &step.stmt else {
                continue;
            };
            if let Some(number) = value.as_number() {
                starts
                    .entry(*var)
                    .or_default()
                    .extend([number, number.saturating_add(1)]);
            } else if let Some((source, own)) = variable_in(value).zip(starts.get(var).cloned()) {
                starts.entry(source).or_default().extend(own);
            }
        }

        let in_order = |(var, own): (VarId, BTreeSet<i128>)| (var, with_small_ranges_divided(own));
        Thresholds(starts.into_iter().map(in_order).collect())
    }

    fn starts(&self, var: VarId) -> &[i128] {
        self.0.get(&var).map_or(&[], Vec::as_slice)
    }

    fn range_of(&self, var: VarId, value: i128) -> usize {
        self.starts(var).partition_point(|&start| start <= value)
    }

    pub fn class(&self, var: VarId, states: &Enclosures) -> Class {
        let Enclosure::Integers(low, high) = states.of(var)? else {
            return None;
        };
        Some((
            self.range_of(var, low) as u32,
            self.range_of(var, high) as u32,
        ))
    }

    /// Makes `known` hold `more` too, and returns whether it grew. It can grow only finitely often.
    pub fn widen(&self, known: &mut Enclosures, more: &Enclosures, program: &Program) -> bool {
        let mut has_grown = false;
        for (var, old) in Vec::from_iter(known.iter()) {
            let ty = program.vars[var].ty;
            let whole = Enclosure::of_type(ty);
            let joined = more.of(var).map_or(whole, |new| old.join(new));
            if joined != old {
                known.set(var, ty, self.widened(var, old, joined, whole));
                has_grown = true;
            }
        }
        has_grown
    }

    /// An end that has moved goes on to a round number, but not into another range.
    fn widened(
        &self,
        var: VarId,
        old: Enclosure,
        joined: Enclosure,
        whole: Enclosure,
    ) -> Enclosure {
        use Enclosure::Integers;
        let (Integers(a, b), Integers(mut low, mut high), Integers(min, max)) =
            (old, joined, whole)
        else {
            return whole;
        };

        let starts = self.starts(var);
        if low < a {
            let first = starts[..self.range_of(var, low)]
                .last()
                .map_or(min, |&start| start.max(min));
            low = low
                .checked_neg()
                .map_or(first, |negated| first.max(-rounded_up(negated)));
        }
        if high > b {
            let last = starts
                .get(self.range_of(var, high))
                .map_or(max, |&next| max.min(next - 1));
            high = rounded_up(high).min(last);
        }
        Integers(low, high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::machine::Ty;

    #[test]
    fn widening_holds_both_operands_and_stays_in_their_ranges() {
        let mut random = fastrand::Rng::with_seed(7);
        let var = VarId(0);
        for _ in 0..5000 {
            let mut numbers = |count: usize| {
                let mut all = Vec::from_iter(
                    (0..count).map(|_| random.i128(-32768..32768) >> random.u8(..14)),
                );
                all.sort_unstable();
                all
            };
            let thresholds = Thresholds(FxHashMap::from_iter([(var, numbers(3))]));
            let ends = numbers(4);
            let old = Enclosure::Integers(ends[1], ends[2]);
            let joined = Enclosure::Integers(ends[0], ends[3]);

            let whole = Enclosure::of_type(Ty::int(16, true));
            let Enclosure::Integers(low, high) = thresholds.widened(var, old, joined, whole) else {
                panic!("not of integers");
            };
            assert!(-32768 <= low && low <= ends[0] && ends[3] <= high && high < 32768);
            assert_eq!(
                thresholds.range_of(var, low),
                thresholds.range_of(var, ends[0])
            );
            assert_eq!(
                thresholds.range_of(var, high),
                thresholds.range_of(var, ends[3])
            );
        }
    }
}
