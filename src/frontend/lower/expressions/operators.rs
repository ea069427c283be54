//! Unary and binary operators, and assignments.

use super::Operand;
use super::subscripts::{Reach, subscript};
use crate::frontend::emit::{Lowered, Place, Value, VolatileUse};
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::reserved;
use crate::frontend::parse::syntax::{Ast, compound_base};
use crate::frontend::types::Type;
use crate::ir::Expr;
use lang_c::ast::{
    self, BinaryOperator, Expression, SpecifierQualifier, TypeSpecifier, UnaryOperator,
};

/// For the operand of the `*` that stands for `__real__` or `__imag__`: the lane, and the number.
fn complex_part(operand: &Ast) -> Option<(usize, &Ast)> {
    let Expression::Cast(cast) = &operand.node else {
        return None;
    };
    let SpecifierQualifier::TypeSpecifier(specifier) =
        &cast.node.type_name.node.specifiers.first()?.node
    else {
        return None;
    };
    let TypeSpecifier::Struct(record) = &specifier.node else {
        return None;
    };

    let tag = record.node.identifier.as_ref()?.node.name.as_str();
    let lane = [reserved::REAL_PART, reserved::IMAGINARY_PART]
        .iter()
        .position(|part| *part == tag)?;
    Some((lane, &cast.node.expression))
}

impl<'a> Lowerer<'a> {
    pub fn unary(
        &mut self,
        unary: &'a ast::UnaryOperatorExpression,
        is_wanted: bool,
    ) -> Lowered<Operand> {
        let operator = &unary.operator.node;
        let value = match operator {
            UnaryOperator::Address => {
                let place = match subscript(&unary.operand) {
                    Some(element) => self.element(element, Reach::Address)?,
                    None => self.place(&unary.operand)?,
                };
                Value::new(place.qualified().pointer(), self.code.address_of(&place)?)
            }
            UnaryOperator::Indirection
                if let Some((lane, number)) = complex_part(&unary.operand) =>
            {
                return self.part_of_complex(number, lane);
            }
            UnaryOperator::Indirection => {
                let pointer = self.value(&unary.operand)?;
                return self.code.dereference(pointer).map(Operand::Place);
            }
            UnaryOperator::Negate => {
                let value = self.value(&unary.operand)?;
                Value::of_condition(self.code.truth(value)?.not())
            }
            UnaryOperator::Plus | UnaryOperator::Minus | UnaryOperator::Complement => {
                let is_negation = *operator != UnaryOperator::Plus;
                let value = if is_negation {
                    self.negated_value(&unary.operand)?
                } else {
                    self.value(&unary.operand)?
                };
                self.code.apply_sign(operator, value)?
            }
            _ => self.increment(operator, &unary.operand, is_wanted)?,
        };
        Ok(Operand::Value(value))
    }

    fn part_of_complex(&mut self, number: &'a Ast, lane: usize) -> Lowered<Operand> {
        Ok(match self.operand(number, true)? {
            Operand::Place(place) if let Type::Complex(part) = place.ty.clone() => {
                let offset = lane as u64 * self.code.fixed_size(&part)?;
                Operand::Place(Place::at(
                    (*part).clone(),
                    self.code.address_of(&place)?.at(offset as i64),
                ))
            }
            Operand::Value(Value {
                ty: Type::Complex(part),
                lanes,
                ..
            }) => Operand::Value(Value::new((*part).clone(), lanes[lane].clone())),
            real if lane == 0 => real,
            real => {
                let ty = self.value_of(real)?.ty;
                let machine = self.code.machine_type(&ty)?;
                Operand::Value(Value::new(ty, Expr::number(machine, 0)))
            }
        })
    }

    fn increment(
        &mut self,
        operator: &UnaryOperator,
        operand: &'a Ast,
        is_wanted: bool,
    ) -> Lowered<Value> {
        use UnaryOperator::{PostDecrement, PostIncrement, PreIncrement};
        let gives_old = is_wanted && matches!(operator, PostIncrement | PostDecrement);
        let goes_up = matches!(operator, PreIncrement | PostIncrement);

        let start = self.code.mark();
        let place = self.place(operand)?;
        let place = self.code.pin(place);
        let mut old = self.read(operand, place.clone(), VolatileUse::Update)?;
        if gives_old {
            old = self.code.hold(old);
        }

        let step = if goes_up {
            BinaryOperator::Plus
        } else {
            BinaryOperator::Minus
        };
        let new = self.code.apply(&step, old.clone(), Value::int(1))?;
        self.code.before_store(start, &place);
        let new = self.store(&place, new, is_wanted && !gives_old)?;
        Ok(if gives_old { old } else { new })
    }

    fn store(&mut self, place: &Place, value: Value, is_wanted: bool) -> Lowered<Value> {
        if is_wanted {
            self.code.assign(place, value)
        } else {
            self.code.write(place, value).map(|()| Value::VOID)
        }
    }

    pub fn binary(
        &mut self,
        binary: &'a ast::BinaryOperatorExpression,
        is_wanted: bool,
    ) -> Lowered<Operand> {
        let operator = &binary.operator.node;
        let value = match (operator, compound_base(operator)) {
            (BinaryOperator::Index, _) => {
                return self.element(binary, Reach::Unknown).map(Operand::Place);
            }
            (BinaryOperator::Assign, _) => self.assignment(&binary.lhs, &binary.rhs, is_wanted)?,
            (_, Some(base)) => {
                self.compound_assignment(&base, &binary.lhs, &binary.rhs, is_wanted)?
            }
            (_, None) => {
                let (first, second) = self.operands(operator, &binary.lhs, &binary.rhs)?;
                self.code.apply(operator, first, second)?
            }
        };
        Ok(Operand::Value(value))
    }

    fn assignment(&mut self, left: &'a Ast, right: &'a Ast, is_wanted: bool) -> Lowered<Value> {
        let start = self.code.mark();
        let first_site = self.code.program.sites.len();
        let (place, value) = self.sides_of_assignment(left, right, false)?;

        if first_site < self.code.program.sites.len() {
            let name = self.short_text(left).filter(|_| !place.is_bit_field());
            self.name_input(first_site, right, name.as_deref(), &place);
        }
        self.code.before_store(start, &place);

        // In `a[i] = a[j] = 0` the two stores may be to one element, but they store the same.
        let before_store = self.code.mark();
        let stored = self.store(&place, value, is_wanted)?;
        self.code.complete(before_store);
        Ok(stored)
    }

    fn compound_assignment(
        &mut self,
        operator: &BinaryOperator,
        left: &'a Ast,
        right: &'a Ast,
        is_wanted: bool,
    ) -> Lowered<Value> {
        let start = self.code.mark();
        let (place, operand) = self.sides_of_assignment(left, right, true)?;
        let old = self.read(left, place.clone(), VolatileUse::Update)?;
        let new = self.code.apply(operator, old, operand)?;

        self.code.before_store(start, &place);
        self.store(&place, new, is_wanted)
    }
}
