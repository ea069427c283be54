//! Number and string literals.

use crate::frontend::emit::{Lowered, Place, Value};
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::Piece;
use crate::frontend::types::{Flavor, Length, Type};
use crate::ir::machine::{Ty, extended};
use crate::ir::{Expr, ObjectKind};
use crate::task::compiler::Target;
use lang_c::ast::{self, FloatBase, FloatFormat, IntegerBase, IntegerSize};
use std::rc::Rc;

/// Literals that agree in all of this are one object, as with gcc.
#[derive(PartialEq, Eq, Hash)]
pub struct StringKey {
    unit: usize,
    element: Ty,
    is_function_name: bool,
    units: Vec<u32>,
}

/// An integer constant has the first type of its list that holds it.
fn integer(literal: &ast::Integer, target: &Target) -> Option<Value> {
    let long_bits = target.pointer_bits;
    let radix = match literal.base {
        IntegerBase::Decimal => 10,
        IntegerBase::Octal => 8,
        IntegerBase::Hexadecimal => 16,
        IntegerBase::Binary => 2,
    };
    let value = u128::from(u64::from_str_radix(&literal.number, radix).ok()?);

    let sizes = [
        (32, Flavor::Plain),
        (long_bits, Flavor::Long),
        (64, Flavor::Plain),
    ];
    let sizes = match literal.suffix.size {
        IntegerSize::Int => &sizes[..],
        IntegerSize::Long => &sizes[1..],
        IntegerSize::LongLong => &sizes[2..],
    };
    let mut listed = Vec::new();
    for &(bits, flavor) in sizes {
        let may_be_unsigned = literal.suffix.unsigned
            || radix != 10
            || (target.is_c90 && (bits == 64 || flavor == Flavor::Long));
        listed.extend((!literal.suffix.unsigned).then_some((Ty::int(bits, true), flavor)));
        listed.extend(may_be_unsigned.then_some((Ty::int(bits, false), flavor)));
    }

    let largest = (
        if long_bits == 64 { Ty::I128 } else { Ty::U64 },
        Flavor::Plain,
    );
    let (ty, flavor) = listed
        .into_iter()
        .chain([largest])
        .find(|(ty, _)| value <= ty.max())?;
    Some(Value::new(Type::Scalar(ty, flavor), Expr::Const(ty, value)))
}

impl Lowerer<'_> {
    pub fn number(&self, constant: &ast::Constant) -> Lowered<Value> {
        let (value, is_imaginary) = match constant {
            ast::Constant::Integer(literal) => (
                integer(literal, &self.code.types.target),
                literal.suffix.imaginary,
            ),
            ast::Constant::Float(literal) => (self.float(literal), literal.suffix.imaginary),
            ast::Constant::Character(_) => (None, false),
        };

        match value {
            Some(Value { ty, expr, .. }) if is_imaginary => Ok(Value::of_lanes(
                Type::Complex(ty.into()),
                vec![Expr::number(expr.ty(), 0), expr],
            )),
            Some(value) => Ok(value),
            None => self.fail("a constant of this type or size"),
        }
    }

    fn float(&self, literal: &ast::Float) -> Option<Value> {
        let ty = match &literal.suffix.format {
            FloatFormat::Float => Type::plain(Ty::F32),
            FloatFormat::Double => Type::plain(Ty::F64),
            FloatFormat::LongDouble => self.code.types.long_double(),
            FloatFormat::TS18661Format(float) => self.extended_float(float).ok()?,
        };

        let machine = self.code.types.machine(&ty)?;
        let prefix = if literal.base == FloatBase::Hexadecimal {
            "0x"
        } else {
            ""
        };
        let bits = extended::parse(&format!("{prefix}{}", literal.number), machine)?;
        Some(Value::new(ty, Expr::Const(machine, bits)))
    }

    pub fn string_object(&mut self, Piece { wide, units }: Piece, is_function_name: bool) -> Place {
        let element = wide.unwrap_or(Ty::U8);
        let count = units.len() as u64 + 1;
        let ty = Type::Array(
            Rc::new(wide.map_or(self.code.types.char_type(), Type::plain)),
            Length::Fixed(count),
        );

        let key = StringKey {
            unit: self.scopes.unit,
            element,
            is_function_name,
            units,
        };
        let address = self.strings.entry(key).or_insert_with_key(|key| {
            let offsets = (0..).step_by(element.bytes() as usize);
            let contents = offsets
                .zip(&key.units)
                .map(|(at, &unit)| (at, Expr::number(element, unit.into())));
            self.code.static_object(
                "string",
                count * element.bytes(),
                ObjectKind::ReadOnly,
                contents.collect(),
            )
        });

        let mut place = Place::at(ty, address.clone());
        place.qualifiers.is_const = is_function_name;
        place
    }
}
