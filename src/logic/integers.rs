//! Terms as Z3's integers, exactly. Each number carries an interval, so that a wrap-around is spelt out only where it can
//! happen and its result is observed.

use super::connectives::Translation;
use super::{Node, Term, Terms};
use crate::domain::{Int, Interval};
use crate::ir::machine::wrap::quadrants;
use crate::ir::machine::{BinOp, Ty, UnOp};
use rustc_hash::FxHashMap;
use z3::ast::{self, Bool};

type Number = (ast::Int, Interval);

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
    value
        .as_i64()
        .map(Int::Small)
        .or_else(|| Int::parse(&value.to_string().replace(['(', ')', ' ', '\n'], "")))
}

pub(super) fn within(value: &ast::Int, range: &Interval) -> Bool {
    let low = range.low.iter().map(|low| value.ge(numeral(low)));
    Bool::and(
        &low.chain(range.high.iter().map(|high| value.le(numeral(high))))
            .collect::<Vec<_>>(),
    )
}

fn constant(value: Int) -> Number {
    (numeral(&value), Interval::point(value))
}

fn wrap((value, range): Number, ty: Ty) -> Number {
    let (own, size, met) = (
        ty.range(),
        numeral(&Int::power_of_two(ty.bits())),
        quadrants(&range, ty),
    );
    if own.includes(&range) {
        return (value, range);
    }
    let (min, max) = (numeral(&ty.min().into()), numeral(&ty.max().into()));
    if !Interval::new(-1, 1).includes(&met) {
        return ((&value - &min).modulo(&size) + &min, own);
    }
    let lowered = if met.contains(&Int::ONE) {
        value.gt(&max).ite(&(&value - &size), &value)
    } else {
        value.clone()
    };
    (
        if met.contains(&Int::from(-1)) {
            value.lt(&min).ite(&(&value + &size), &lowered)
        } else {
            lowered
        },
        own,
    )
}

fn ring(op: BinOp, (x, a): &Number, (y, b): &Number) -> Number {
    match op {
        BinOp::Add => (x + y, a.add(b)),
        BinOp::Sub => (x - y, a.sub(b)),
        _ => (x * y, a.mul(b)),
    }
}

fn low_bits((value, range): &Number, count: u32) -> Number {
    let all = Interval::new(0, Int::power_of_two(count) - Int::ONE);
    if all.includes(range) {
        (value.clone(), range.clone())
    } else {
        (value.modulo(numeral(&Int::power_of_two(count))), all)
    }
}

impl Translation for Integers {
    fn known_formulas(&mut self) -> &mut FxHashMap<Term, Bool> {
        &mut self.formulas
    }

    fn lowest_bit(&mut self, terms: &Terms, number: Term) -> Option<Bool> {
        Some(low_bits(&self.residue(terms, number)?, 1).0.eq(1))
    }

    fn relation(&mut self, terms: &Terms, op: BinOp, a: Term, b: Term) -> Option<Bool> {
        let (x, y) = (self.value(terms, a)?, self.value(terms, b)?);
        Some(match op {
            BinOp::Eq => x.0.eq(y.0),
            BinOp::Xor => x.0.ne(y.0),
            BinOp::Lt => x.0.lt(y.0),
            _ => {
                let ((exact, range), own) =
                    (ring(op.tested_operation()?, &x, &y), terms.ty(a).range());
                if own.includes(&range) {
                    Bool::from_bool(false)
                } else {
                    within(&exact, &own).not()
                }
            }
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
        let ty = Some(terms.ty(term)).filter(|ty| !ty.is_float())?;
        let residue = match terms.node(term) {
            Node::Const(bits) => constant(if ty.is_signed() {
                ty.number(bits).into()
            } else {
                bits.into()
            }),
            _ if ty == Ty::BOOL => (
                self.formula(terms, term)?
                    .ite(&numeral(&Int::ONE), &numeral(&Int::ZERO)),
                Interval::new(0, 1),
            ),
            Node::Symbol(number) => (
                ast::Int::fresh_const("n"),
                terms.symbol_range(number).clone(),
            ),
            Node::Ite(condition, a, b) => {
                let (x, y) = (self.value(terms, a)?, self.value(terms, b)?);
                (
                    self.formula(terms, condition)?.ite(&x.0, &y.0),
                    x.1.join(&y.1),
                )
            }
            Node::Unary(UnOp::Not, a) => ring(
                BinOp::Sub,
                &constant(Int::from(-1)),
                &self.residue(terms, a)?,
            ),
            Node::Unary(_, a) if terms.ty(a).bits() >= ty.bits() => self.residue(terms, a)?,
            Node::Unary(_, a) => self.value(terms, a)?,
            Node::Binary(op, a, b) => self.operation(terms, op, a, b)?,
        };
        Some(self.residues.entry(term).or_insert(residue).clone())
    }

    fn operation(&mut self, terms: &Terms, op: BinOp, a: Term, b: Term) -> Option<Number> {
        let (ty, right) = (terms.ty(a), terms.as_const(b));
        Some(match (op, right) {
            // Subtracting a constant is stored as adding its complement, which as a number would always wrap.
            (BinOp::Add | BinOp::Mul, Some(bits)) => ring(
                op,
                &self.residue(terms, a)?,
                &constant(Ty::int(ty.bits(), true).number(bits).into()),
            ),
            (BinOp::Add | BinOp::Sub | BinOp::Mul, _) => {
                ring(op, &self.residue(terms, a)?, &self.residue(terms, b)?)
            }
            (BinOp::Shl, Some(count @ ..128)) => ring(
                BinOp::Mul,
                &self.residue(terms, a)?,
                &constant(Int::power_of_two(count as u32)),
            ),
            (BinOp::Shr, Some(count @ ..128)) => {
                let ((value, range), divisor) =
                    (self.value(terms, a)?, Int::power_of_two(count as u32));
                let end = |end: Option<Int>| end.map(|end| end.div_floor(&divisor));
                (
                    value.div(numeral(&divisor)),
                    Interval {
                        low: end(range.low),
                        high: end(range.high),
                    },
                )
            }
            (BinOp::And, Some(mask))
                if (mask >> mask.trailing_zeros())
                    .wrapping_add(1)
                    .is_power_of_two() =>
            {
                let whole = self.residue(terms, a)?;
                let (upto, below) = (
                    low_bits(&whole, 128 - mask.leading_zeros()),
                    low_bits(&whole, mask.trailing_zeros()),
                );
                (
                    if mask % 2 == 1 {
                        upto.0
                    } else {
                        upto.0 - below.0
                    },
                    Interval::new(0, mask),
                )
            }
            (BinOp::Div | BinOp::Rem, _) => {
                let ((x, range), (y, divisors)) = (self.value(terms, a)?, self.value(terms, b)?);
                let apply = |x: &ast::Int| {
                    if op == BinOp::Div {
                        x.div(&y)
                    } else {
                        x.modulo(&y)
                    }
                };
                let mirrored = |range: &Interval| range.join(&range.scale(&Int::from(-1)));
                let natural = range.is_nonnegative() && divisors.is_nonnegative();
                let mut bound = if natural {
                    range.join(&Interval::new(0, 0))
                } else {
                    mirrored(&range)
                };
                if op == BinOp::Rem {
                    bound = bound.meet(&mirrored(&divisors));
                }
                // C truncates, which is Euclid's division on the magnitude of the dividend.
                (
                    if range.is_nonnegative() {
                        apply(&x)
                    } else {
                        x.ge(0).ite(&apply(&x), &-apply(&-&x))
                    },
                    bound,
                )
            }
            _ => return None,
        })
    }
}
