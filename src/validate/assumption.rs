//! The assumptions that say something about an input: comparisons of a name with a constant.

use crate::ir::machine::{self, BinOp, Bits, Ty, UnOp};
use crate::ir::{Expr, Site};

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
    use Relation::*;
    const OPERATORS: [(&str, Relation); 7] = [
        ("==", Equal),
        ("!=", Unequal),
        ("<=", AtMost),
        (">=", AtLeast),
        ("=", Equal),
        ("<", Below),
        (">", Above),
    ];
    text.split(';')
        .flat_map(|statement| statement.split("&&"))
        .filter_map(|conjunct| {
            let (operator, relation) = OPERATORS
                .into_iter()
                .find(|(operator, _)| conjunct.contains(operator))?;
            let (left, right) = conjunct.split_once(operator)?;
            let comparison = constant(right).map(|constant| Comparison { relation, constant });
            Some((left.trim_matches([' ', '(', ')', '\n', '\t']), comparison))
        })
}

/// A literal, or one of the few expressions that stand for values which have none. Casts are skipped.
fn constant(text: &str) -> Option<Constant> {
    const TYPE_WORDS: [&str; 10] = [
        "unsigned", "signed", "char", "short", "int", "long", "float", "double", "_Bool",
        "__int128",
    ];
    let words = text.split(|c: char| c.is_whitespace() || c == '(' || c == ')');
    let text = words
        .filter(|word| !TYPE_WORDS.contains(word))
        .collect::<String>()
        .to_ascii_lowercase();
    if let Some((high, low)) = text.split_once("<<64|") {
        return Some(Constant::Integer(integer(high)? << 64 | integer(low)?));
    }
    if let Some((numerator, denominator)) = text.split_once('/') {
        return Some(Constant::Real(real(numerator)? / real(denominator)?));
    }
    let minimum = || integer(text.strip_suffix("-1")?)?.checked_sub(1);
    integer(&text)
        .or_else(minimum)
        .map(Constant::Integer)
        .or_else(|| real(&text).map(Constant::Real))
}

pub(super) fn integer(text: &str) -> Option<i128> {
    let digits = text
        .strip_prefix(['-', '+'])
        .unwrap_or(text)
        .trim_end_matches(['u', 'l']);
    let magnitude = match digits {
        "true" => 1,
        "false" => 0,
        _ if let Some(digits) = digits.strip_prefix("0x") => {
            u128::from_str_radix(digits, 16).ok()?
        }
        _ => u128::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }).ok()?,
    } as i128;
    Some(if text.starts_with('-') {
        magnitude.wrapping_neg()
    } else {
        magnitude
    })
}

fn real(text: &str) -> Option<f64> {
    let single = || text.strip_suffix('f')?.parse::<f32>().ok().map(f64::from);
    text.trim_end_matches('l').parse().ok().or_else(single)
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

    /// The input that equals the constant, as it is returned or as it is stored; `None` if there is none.
    pub fn bound(&self, site: &Site) -> Option<Bits> {
        let ty = site.ty;
        let number = match self.constant {
            Constant::Real(value) if ty.is_float() => return Some(ty.float_bits(value)),
            Constant::Integer(value) if ty.is_float() => return Some(ty.of_number(value)),
            Constant::Real(value) => (value.fract() == 0.0).then_some(value as i128)?,
            Constant::Integer(value) => value,
        };
        let bits = ty.wrap(number);
        let is_stored_as =
            |stored: Ty| stored.number(machine::unary(UnOp::Convert, ty, stored, bits).0) == number;
        // C compares `int` with `unsigned` by their bits, while narrower types are widened first.
        let has_same_bits = ty.bits() >= 32
            && [true, false]
                .map(|signed| Ty::int(ty.bits(), signed).number(bits))
                .contains(&number);
        (ty.number(bits) == number || has_same_bits || site.stored_as.is_some_and(is_stored_as))
            .then_some(bits)
    }

    pub fn holds(&self, site: &Site, value: Bits) -> bool {
        self.condition(site, Expr::Const(site.ty, value)) == Expr::TRUE
    }

    /// That the comparison holds of `input`, a value that `site` returns.
    pub fn condition(&self, site: &Site, input: Expr) -> Expr {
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
