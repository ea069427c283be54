//! Operations on numbers. Signed overflow wraps, and any other undefined operation gives any value.
//! A comparison that may go either way is a choice, after which its operands are narrowed.

use super::expressions::truth;
use super::transfer::{Outcome, Transfer};
use super::{Number, Ranges, Value};
use crate::ir::machine::{self, BinOp, Fault, Ty, UnOp};

/// An operation is tried on each pair of values, if neither operand has more.
const MOST_TRIED_VALUES: usize = 4;

/// `None` if it may be any value.
fn on_constants(op: BinOp, ty: Ty, left: i128, right: i128) -> Option<i128> {
    let left = ty.wrap(left);
    let right = ty.wrap(right);
    let (bits, fault) = machine::binary(op, ty, left, right);

    let wraps = fault == Some(Fault::Overflow) && op.overflow_test().is_some();
    let is_ours = !machine::is_up_to_the_library(op, ty, Some((left, right)));
    // Which NaN an operation gives is up to the processor.
    let is_nan = op.result(ty).is_float() && ty.float(bits).is_nan();
    ((fault.is_none() || wraps) && is_ours && !is_nan).then(|| op.result(ty).number(bits))
}

fn on_each_pair(op: BinOp, ty: Ty, left: &Ranges, right: &Ranges) -> Option<Ranges> {
    let others = right.members(MOST_TRIED_VALUES)?;
    let mut results = Vec::new();
    for a in left.members(MOST_TRIED_VALUES)? {
        for &b in &others {
            let result = on_constants(op, ty, a, b)?;
            results.push((result, result));
        }
    }
    Some(Ranges::covering(results))
}

/// The results on integers, before they wrap.
fn on_bounds(op: BinOp, ty: Ty, left: &Ranges, right: &Ranges) -> Option<Ranges> {
    let at_corners = |apply: fn(i128, i128) -> Option<i128>| {
        let mut corners = Vec::new();
        for a in [left.low(), left.high()] {
            corners.extend([apply(a, right.low())?, apply(a, right.high())?]);
        }
        Some(Ranges::new(*corners.iter().min()?, *corners.iter().max()?))
    };

    match op {
        BinOp::Add => Some(left.sum(right)),
        BinOp::Sub => Some(left.sum(&right.negated())),
        BinOp::Mul => at_corners(i128::checked_mul),
        BinOp::Div if right.low() > 0 => at_corners(i128::checked_div),
        BinOp::Rem if right.low() > 0 => {
            let largest = right.high() - 1;
            let low = left.low().clamp(-largest, 0);
            Some(Ranges::new(low, left.high().clamp(0, largest)))
        }
        BinOp::Shr if right.low() >= 0 && right.high() < ty.bits().into() => {
            at_corners(|a, count| Some(a >> count))
        }
        BinOp::And => {
            let masks = [left, right].into_iter().filter(|side| side.low() >= 0);
            Some(Ranges::new(0, masks.map(Ranges::high).min()?))
        }
        _ => {
            let exact = on_bounds(op.tested_operation()?, ty, left, right)?;
            let fits = Ranges::of_type(ty).includes(&exact);
            fits.then(|| Ranges::point(0))
        }
    }
}

impl Transfer<'_> {
    pub fn unary_on_number(&mut self, op: UnOp, from: Ty, to: Ty, a: Number) -> Outcome<Value> {
        let are_integers = !from.is_float() && !to.is_float();
        Ok(match (op, a.as_constant()) {
            (UnOp::Reinterpret, _) => Value::Number(a),
            (UnOp::Convert, _) if are_integers => Value::Number(a),
            (UnOp::Not, _) if to == Ty::BOOL => truth(self.are_equal(a, Number::constant(0))?),
            (UnOp::Not, _) if are_integers => {
                let complements = self.graph.ranges(a).negated().shifted(-1);
                Value::Number(self.graph.fresh(complements))
            }
            (UnOp::Convert, Some(value)) => match machine::unary(op, from, to, from.wrap(value)) {
                (bits, None) if !(to.is_float() && to.float(bits).is_nan()) => {
                    Value::constant(to.number(bits))
                }
                _ => self.any(to),
            },
            _ => self.any(to),
        })
    }

    pub fn binary_on_numbers(&mut self, op: BinOp, ty: Ty, a: Number, b: Number) -> Outcome<Value> {
        let result = op.result(ty);
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            return Ok(on_constants(op, ty, a, b).map_or_else(|| self.any(result), Value::constant));
        }
        if ty.is_float() {
            return Ok(self.any(result));
        }

        Ok(match op {
            BinOp::Eq => truth(self.are_equal(a, b)?),
            BinOp::Le => truth(self.is_at_most(a, b)?),
            BinOp::Lt => truth(self.is_at_most(a.shifted(1), b)?),
            BinOp::Add => Value::Number(self.graph.sum(a, b)),
            BinOp::Sub if b.symbol.is_none() => Value::Number(a.shifted(-b.plus)),
            BinOp::Sub if a.symbol == b.symbol => Value::constant(a.plus - b.plus),
            _ => {
                let left = self.graph.ranges(a);
                let right = self.graph.ranges(b);
                let results = on_each_pair(op, ty, &left, &right)
                    .or_else(|| on_bounds(op, ty, &left, &right))
                    .map_or(Ranges::of_type(result), |results| results.wrapped(result));
                Value::Number(self.graph.fresh(results))
            }
        })
    }

    /// Whether it is so in every state.
    pub fn is_surely_at_most(&self, a: Number, b: Number) -> bool {
        if a.symbol == b.symbol {
            return a.plus <= b.plus;
        }
        self.graph.ranges(a).high() <= self.graph.least(b)
    }

    fn is_at_most(&mut self, a: Number, b: Number) -> Outcome<bool> {
        if self.is_surely_at_most(a, b) {
            return Ok(true);
        }
        if self.is_surely_at_most(b.shifted(1), a) {
            return Ok(false);
        }

        let holds = self.choose(2)? == 1;
        let (lower, upper) = if holds { (a, b) } else { (b.shifted(1), a) };
        self.narrow(lower, &Ranges::at_most(self.graph.ranges(upper).high()))?;
        self.narrow(upper, &Ranges::at_least(self.graph.least(lower)))?;
        Ok(holds)
    }

    fn are_equal(&mut self, a: Number, b: Number) -> Outcome<bool> {
        if a.symbol == b.symbol {
            return Ok(a.plus == b.plus);
        }
        let left = self.graph.ranges(a);
        let right = self.graph.ranges(b);
        let common = left.meet(&right);
        if common.is_empty() {
            return Ok(false);
        }

        if self.choose(2)? == 0 {
            for (number, other) in [(a, right), (b, left)] {
                if let Some(value) = other.as_point() {
                    self.narrow(number, &Ranges::all_but(value))?;
                }
            }
            return Ok(false);
        }

        self.narrow(a, &common)?;
        self.narrow(b, &common)?;
        if b.symbol.is_some() {
            self.graph.each_number_mut(|number| {
                if number.symbol == b.symbol {
                    *number = a.shifted(number.plus - b.plus);
                }
            });
        }
        Ok(true)
    }
}
