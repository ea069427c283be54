//! The assumptions that say something about an input: comparisons of a name with a constant.

use crate::ir::machine::{self, BinOp, Bits, Ty, UnOp};
use crate::ir::{Expr, Site};

/// Each operator comes before those that it contains.
const OPERATORS: [(&str, Relation); 7] = [
    ("==", Relation::Equal),
    ("!=", Relation::Unequal),
    ("<=", Relation::AtMost),
    (">=", Relation::AtLeast),
    ("=", Relation::Equal),
    ("<", Relation::Below),
    (">", Relation::Above),
];
const TYPE_WORDS: [&str; 10] = [
    "unsigned", "signed", "char", "short", "int", "long", "float", "double", "_Bool", "__int128",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Relation {
    Equal,
    Unequal,
    Below,
    AtMost,
    Above,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Constant {
    Integer(i128),
    Real(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Comparison {
    pub relation: Relation,
    pub constant: Constant,
}

/// Each conjunct that has an operator: its left side, and the rest if that is understood.
pub(super) fn conjuncts(text: &str) -> impl Iterator<Item = (&str, Option<Comparison>)> {
    text.split(';')
        .flat_map(|statement| statement.split("&&"))
        .filter_map(conjunct)
}

fn conjunct(text: &str) -> Option<(&str, Option<Comparison>)> {
    let (operator, relation) = OPERATORS
        .into_iter()
        .find(|(operator, _)| text.contains(operator))?;
    let (left, right) = text.split_once(operator)?;

    let comparison = constant(right).map(|constant| Comparison { relation, constant });
    Some((bare(left), comparison))
}

/// A name without the spaces and parentheses around it.
pub(super) fn bare(name: &str) -> &str {
    name.trim_matches([' ', '(', ')', '\n', '\t'])
}

/// A literal, or one of the few expressions that stand for values which have none. Casts are
/// skipped.
fn constant(text: &str) -> Option<Constant> {
    let words = text.split(|c: char| c.is_whitespace() || c == '(' || c == ')');
    let mut text: String = words.filter(|word| !TYPE_WORDS.contains(word)).collect();
    text.make_ascii_lowercase();

    // A 128-bit integer is written in two halves, and an infinity or NaN as a quotient.
    if let Some((high, low)) = text.split_once("<<64|") {
        return Some(Constant::Integer(integer(high)? << 64 | integer(low)?));
    }
    if let Some((numerator, denominator)) = text.split_once('/') {
        return Some(Constant::Real(real(numerator)? / real(denominator)?));
    }

    // The least value of a signed type is written as in `-2147483647-1`.
    let minimum = || integer(text.strip_suffix("-1")?)?.checked_sub(1);
    match integer(&text).or_else(minimum) {
        Some(value) => Some(Constant::Integer(value)),
        None => real(&text).map(Constant::Real),
    }
}

/// `text` is in lower case.
pub(super) fn integer(text: &str) -> Option<i128> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let magnitude = magnitude(unsigned.trim_end_matches(['u', 'l']))? as i128;

    if text.starts_with('-') {
        Some(magnitude.wrapping_neg())
    } else {
        Some(magnitude)
    }
}

fn magnitude(digits: &str) -> Option<u128> {
    if let Ok(truth) = digits.parse::<bool>() {
        return Some(truth.into());
    }
    if let Some(digits) = digits.strip_prefix("0x") {
        return u128::from_str_radix(digits, 16).ok();
    }

    let radix = if digits.starts_with('0') { 8 } else { 10 };
    u128::from_str_radix(digits, radix).ok()
}

fn real(text: &str) -> Option<f64> {
    if let Ok(double) = text.trim_end_matches('l').parse() {
        return Some(double);
    }

    let single: f32 = text.strip_suffix('f')?.parse().ok()?;
    Some(single.into())
}

impl Comparison {
    pub fn negated(self) -> Comparison {
        let relation = match self.relation {
            Relation::Equal => Relation::Unequal,
            Relation::Unequal => Relation::Equal,
            Relation::Below => Relation::AtLeast,
            Relation::AtMost => Relation::Above,
            Relation::Above => Relation::AtMost,
            Relation::AtLeast => Relation::Below,
        };
        Comparison { relation, ..self }
    }

    /// The input that equals the constant, as it is returned or as it is stored; `None` if there is
    /// none.
    pub fn bound(&self, site: &Site) -> Option<Bits> {
        let ty = site.ty;
        let number = match self.constant {
            Constant::Real(value) if ty.is_float() => return Some(ty.float_bits(value)),
            Constant::Integer(value) if ty.is_float() => return Some(ty.of_number(value)),
            Constant::Real(value) if value.fract() == 0.0 => value as i128,
            Constant::Real(_) => return None,
            Constant::Integer(value) => value,
        };
        let bits = ty.wrap(number);

        // C compares `int` with `unsigned` by their bits, while narrower types are widened first.
        let is_read_as = |signed| Ty::int(ty.bits(), signed).number(bits) == number;
        let has_same_bits = ty.bits() >= Ty::I32.bits() && (is_read_as(true) || is_read_as(false));

        let is_stored_as = |stored: Ty| {
            let converted = machine::unary(UnOp::Convert, ty, stored, bits).0;
            stored.number(converted) == number
        };
        let is_equal =
            ty.number(bits) == number || has_same_bits || site.stored_as.is_some_and(is_stored_as);
        is_equal.then_some(bits)
    }

    pub fn holds(&self, site: &Site, value: Bits) -> bool {
        self.condition(site, Expr::Const(site.ty, value)) == Expr::TRUE
    }

    /// That the comparison holds of `input`, a value that `site` returns.
    pub fn condition(&self, site: &Site, input: Expr) -> Expr {
        // A constant that no input equals is compared in a wider type.
        let (input, bound) = match (self.bound(site), self.constant) {
            (Some(bits), _) => (input, Expr::Const(site.ty, bits)),
            (None, Constant::Integer(value)) => {
                (input.convert(Ty::I128), Expr::number(Ty::I128, value))
            }
            (None, Constant::Real(value)) => (
                input.convert(Ty::F64),
                Expr::Const(Ty::F64, Ty::F64.float_bits(value)),
            ),
        };

        match self.relation {
            Relation::Equal => input.equals(bound),
            Relation::Unequal => input.equals(bound).not(),
            Relation::Below => input.binary(BinOp::Lt, bound),
            Relation::AtMost => input.binary(BinOp::Le, bound),
            Relation::Above => bound.binary(BinOp::Lt, input),
            Relation::AtLeast => bound.binary(BinOp::Le, input),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_literal_that_we_write_is_read_back() {
        for ty in [
            Ty::int(8, true),
            Ty::I32,
            Ty::U32,
            Ty::I64,
            Ty::U64,
            Ty::I128,
            Ty::int(128, false),
        ] {
            for bits in [0, 8, ty.mask(), ty.max(), ty.wrap(ty.min())] {
                assert_eq!(
                    constant(&ty.literal(bits)),
                    Some(Constant::Integer(ty.number(bits)))
                );
            }
        }
        for ty in [Ty::F32, Ty::F64] {
            for bits in [0.1, -1e-30, 3e30, f64::NEG_INFINITY].map(|value| ty.float_bits(value)) {
                assert_eq!(
                    constant(&ty.literal(bits)),
                    Some(Constant::Real(ty.float(bits)))
                );
            }
        }
    }

    #[test]
    fn conjuncts_are_split_and_other_expressions_are_not_guessed() {
        let is = |relation, value| {
            Some(Comparison {
                relation,
                constant: Constant::Integer(value),
            })
        };
        let found: Vec<_> = conjuncts("x = 0x10; (y >= (-3)) && z == y + 1;").collect();
        assert_eq!(
            found,
            [
                ("x", is(Relation::Equal, 16)),
                ("y", is(Relation::AtLeast, -3)),
                ("z", None)
            ]
        );
    }
}
