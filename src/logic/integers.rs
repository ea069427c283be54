//! Terms as Z3's integers, exactly. Each number carries an interval, so that a wrap-around is spelt
//! out only where it can happen and its result is observed.

use super::connectives::Translation;
use super::term::{Node, Term, Terms};
use crate::domain::{Int, Interval};
use crate::ir::machine::wrap::quadrants;
use crate::ir::machine::{BinOp, Bits, Ty, UnOp};
use rustc_hash::FxHashMap;
use z3::ast::{self, Bool};

/// An integer of Z3, with an interval that holds all its values.
#[derive(Clone)]
pub(super) struct Number {
    pub value: ast::Int,
    pub range: Interval,
}

#[derive(Default)]
pub(super) struct Integers {
    formulas: FxHashMap<Term, Bool>,
    values: FxHashMap<Term, Number>,
    residues: FxHashMap<Term, Number>,
}

pub(super) fn numeral(value: &Int) -> ast::Int {
    match value {
        Int::Small(small) => ast::Int::from_i64(*small),
        Int::Big(_) => value
            .to_string()
            .parse()
            .unwrap_or_else(|_| unreachable!("Z3 reads every decimal number")),
    }
}

pub(super) fn number_in(model: &z3::Model, value: &ast::Int) -> Option<Int> {
    let value = model.eval(value, true)?;
    if let Some(small) = value.as_i64() {
        return Some(Int::Small(small));
    }

    // Z3 prints a negative number as `(- 1)`.
    Int::parse(&value.to_string().replace(['(', ')', ' ', '\n'], ""))
}

pub(super) fn within(value: &ast::Int, range: &Interval) -> Bool {
    let mut bounds = Vec::new();
    if let Some(low) = &range.low {
        bounds.push(value.ge(numeral(low)));
    }
    if let Some(high) = &range.high {
        bounds.push(value.le(numeral(high)));
    }
    Bool::and(&bounds)
}

fn constant(value: Int) -> Number {
    Number {
        value: numeral(&value),
        range: Interval::point(value),
    }
}

/// The number of the type that is congruent to the given one.
fn wrap(Number { value, range }: Number, ty: Ty) -> Number {
    let own = ty.range();
    let size = numeral(&Int::power_of_two(ty.bits()));
    let met = quadrants(&range, ty);
    if own.includes(&range) {
        return Number { value, range };
    }

    let min = numeral(&ty.min().into());
    let max = numeral(&ty.max().into());
    if !Interval::new(-1, 1).includes(&met) {
        return Number {
            value: (&value - &min).modulo(&size) + &min,
            range: own,
        };
    }

    // It wraps at most once, so a case for each direction does without the modulus.
    let mut wrapped = value.clone();
    if met.contains(&Int::ONE) {
        wrapped = value.gt(&max).ite(&(&value - &size), &wrapped);
    }
    if met.contains(&Int::from(-1)) {
        wrapped = value.lt(&min).ite(&(&value + &size), &wrapped);
    }
    Number {
        value: wrapped,
        range: own,
    }
}

/// The exact sum, difference or product.
fn ring(op: BinOp, x: &Number, y: &Number) -> Number {
    let (value, range) = match op {
        BinOp::Add => (&x.value + &y.value, x.range.add(&y.range)),
        BinOp::Sub => (&x.value - &y.value, x.range.sub(&y.range)),
        _ => (&x.value * &y.value, x.range.mul(&y.range)),
    };
    Number { value, range }
}

fn overflows(op: BinOp, x: &Number, y: &Number, ty: Ty) -> Bool {
    let exact = ring(op, x, y);
    let own = ty.range();
    if own.includes(&exact.range) {
        Bool::from_bool(false)
    } else {
        within(&exact.value, &own).not()
    }
}

fn low_bits(number: &Number, count: u32) -> ast::Int {
    let all = Interval::new(0, Int::power_of_two(count) - Int::ONE);
    if all.includes(&number.range) {
        number.value.clone()
    } else {
        number.value.modulo(numeral(&Int::power_of_two(count)))
    }
}

fn is_one_run_of_ones(mask: Bits) -> bool {
    let run = mask >> mask.trailing_zeros();
    run.wrapping_add(1).is_power_of_two()
}

/// The bits under a mask that is one run of ones.
fn masked(number: &Number, mask: Bits) -> Number {
    let up_to_top = low_bits(number, Bits::BITS - mask.leading_zeros());
    let below = low_bits(number, mask.trailing_zeros());
    let value = if mask % 2 == 1 {
        up_to_top
    } else {
        up_to_top - below
    };
    Number {
        value,
        range: Interval::new(0, mask),
    }
}

fn shift_right(Number { value, range }: Number, count: u32) -> Number {
    let divisor = Int::power_of_two(count);
    let shift = |end: Int| end.div_floor(&divisor);
    Number {
        value: value.div(numeral(&divisor)),
        range: Interval {
            low: range.low.map(shift),
            high: range.high.map(shift),
        },
    }
}

/// C's quotient or remainder.
fn divide(op: BinOp, dividend: &Number, divisor: &Number) -> Number {
    let mirrored = |range: &Interval| range.join(&range.scale(&Int::from(-1)));
    let are_natural = dividend.range.is_nonnegative() && divisor.range.is_nonnegative();
    let mut range = if are_natural {
        dividend.range.join(&Interval::new(0, 0))
    } else {
        mirrored(&dividend.range)
    };
    if op == BinOp::Rem {
        range = range.meet(&mirrored(&divisor.range));
    }

    // C truncates, which is Euclid's division on the magnitude of the dividend.
    let euclid = |x: &ast::Int| {
        if op == BinOp::Div {
            x.div(&divisor.value)
        } else {
            x.modulo(&divisor.value)
        }
    };
    let x = &dividend.value;
    let value = if dividend.range.is_nonnegative() {
        euclid(x)
    } else {
        x.ge(0).ite(&euclid(x), &-euclid(&-x))
    };
    Number { value, range }
}

impl Translation for Integers {
    fn known_formulas(&mut self) -> &mut FxHashMap<Term, Bool> {
        &mut self.formulas
    }

    fn lowest_bit(&mut self, terms: &Terms, number: Term) -> Option<Bool> {
        let residue = self.residue(terms, number)?;
        Some(low_bits(&residue, 1).eq(1))
    }

    fn relation(&mut self, terms: &Terms, op: BinOp, a: Term, b: Term) -> Option<Bool> {
        let x = self.value(terms, a)?;
        let y = self.value(terms, b)?;
        Some(match op {
            BinOp::Eq => x.value.eq(y.value),
            BinOp::Xor => x.value.ne(y.value),
            BinOp::Lt => x.value.lt(y.value),
            _ => overflows(op.tested_operation()?, &x, &y, terms.ty(a)),
        })
    }
}

/// Each method gives `None` for floats and for bitwise operations other than simple masks.
impl Integers {
    /// The number that the term stands for in its type.
    pub fn value(&mut self, terms: &Terms, term: Term) -> Option<Number> {
        if let Some(known) = self.values.get(&term) {
            return Some(known.clone());
        }
        let value = wrap(self.residue(terms, term)?, terms.ty(term));
        Some(self.values.entry(term).or_insert(value).clone())
    }

    /// A number that equals the term's modulo the size of its type.
    fn residue(&mut self, terms: &Terms, term: Term) -> Option<Number> {
        if let Some(known) = self.residues.get(&term) {
            return Some(known.clone());
        }
        let ty = terms.ty(term);
        if ty.is_float() {
            return None;
        }

        let residue = match terms.node(term) {
            Node::Const(bits) if ty.is_signed() => constant(ty.number(bits).into()),
            Node::Const(bits) => constant(bits.into()),
            _ if ty == Ty::BOOL => {
                let formula = self.formula(terms, term)?;
                Number {
                    value: formula.ite(&numeral(&Int::ONE), &numeral(&Int::ZERO)),
                    range: Interval::new(0, 1),
                }
            }
            Node::Symbol(number) => Number {
                value: ast::Int::fresh_const("n"),
                range: terms.symbol_range(number).clone(),
            },
            Node::Ite(condition, a, b) => {
                let x = self.value(terms, a)?;
                let y = self.value(terms, b)?;
                Number {
                    value: self.formula(terms, condition)?.ite(&x.value, &y.value),
                    range: x.range.join(&y.range),
                }
            }
            Node::Unary(UnOp::Not, a) => {
                let minus_one = constant(Int::from(-1));
                ring(BinOp::Sub, &minus_one, &self.residue(terms, a)?)
            }
            // Only a widening conversion observes whether its operand has wrapped.
            Node::Unary(_, a) if terms.ty(a).bits() >= ty.bits() => self.residue(terms, a)?,
            Node::Unary(_, a) => self.value(terms, a)?,
            Node::Binary(op, a, b) => self.operation(terms, op, a, b)?,
            Node::Pointer(..) => return None,
        };
        Some(self.residues.entry(term).or_insert(residue).clone())
    }

    fn operation(&mut self, terms: &Terms, op: BinOp, a: Term, b: Term) -> Option<Number> {
        Some(match (op, terms.as_const(b)) {
            // Subtracting a constant is stored as adding its complement, which as a number would
            // always wrap.
            (BinOp::Add | BinOp::Mul, Some(bits)) => {
                let x = self.residue(terms, a)?;
                let signed = Ty::int(terms.ty(a).bits(), true);
                ring(op, &x, &constant(signed.number(bits).into()))
            }
            (BinOp::Add | BinOp::Sub | BinOp::Mul, _) => {
                let x = self.residue(terms, a)?;
                let y = self.residue(terms, b)?;
                ring(op, &x, &y)
            }
            (BinOp::Shl, Some(count @ ..128)) => {
                let x = self.residue(terms, a)?;
                ring(BinOp::Mul, &x, &constant(Int::power_of_two(count as u32)))
            }
            (BinOp::Shr, Some(count @ ..128)) => shift_right(self.value(terms, a)?, count as u32),
            (BinOp::And, Some(mask)) if is_one_run_of_ones(mask) => {
                masked(&self.residue(terms, a)?, mask)
            }
            (BinOp::Div | BinOp::Rem, _) => {
                let dividend = self.value(terms, a)?;
                let divisor = self.value(terms, b)?;
                divide(op, &dividend, &divisor)
            }
            _ => return None,
        })
    }
}
