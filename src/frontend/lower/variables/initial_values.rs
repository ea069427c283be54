//! Turns the parts of an initialiser into stores, or into the contents of a static object.

use super::initializers::{Init, Parts, Source};
use crate::frontend::emit::{Lowered, Place, Sequenced, Value};
use crate::frontend::lower::Lowerer;
use crate::frontend::types::{BitRange, Member, Type};
use crate::ir::machine::{BinOp, Fault, Ty};
use crate::ir::{Expr, ObjectKind, Stmt};
use crate::task::Check;
use lang_c::ast::CompoundLiteral;
use std::collections::BTreeMap;

impl<'a> Lowerer<'a> {
    fn source_value(&mut self, source: Source<'a>) -> Lowered<Value> {
        match source {
            Source::Expression(expression) => self.value(expression),
            Source::Unit(unit) => Ok(Value::plain(Expr::number(Ty::U32, unit.into()))),
        }
    }

    /// Zeroes what the parts leave out.
    fn clear_unless_covered(&mut self, place: &Place, parts: &Parts) -> Lowered<()> {
        let is_scalar = self.code.types.machine(&place.ty).is_some();
        if is_scalar && parts.by_position.is_empty() {
            self.code.write(place, Value::int(0))?;
        } else if !is_scalar
            && !parts
                .by_position
                .values()
                .any(|(part, _)| part.ty == place.ty)
        {
            let to = self.code.address_of(place)?;
            let size = self.code.size_of(&place.ty)?;
            self.code.emit(Stmt::Fill {
                to,
                byte: Some(Expr::number(Ty::U8, 0)),
                size,
            });
        }
        Ok(())
    }

    fn place_of_part(&self, whole: &Place, part: Member) -> Lowered<Place> {
        if self.code.types.machine(&whole.ty).is_some() {
            return Ok(whole.clone());
        }
        Ok(Place::of_member(self.code.address_of(whole)?, part))
    }

    /// Evaluates one part, which is to go to `target`.
    fn part_value(
        &mut self,
        source: Source<'a>,
        name: Option<&str>,
        target: &Place,
    ) -> Lowered<Value> {
        let first_site = self.code.program.sites.len();
        let value = self.source_value(source)?;
        if let Source::Expression(expression) = source {
            self.name_input(first_site, expression, name, target);
        }
        Ok(value)
    }

    /// Initialises a variable of the running function.
    pub fn store_parts(
        &mut self,
        place: &Place,
        name: Option<&'a str>,
        parts: Parts<'a>,
    ) -> Lowered<()> {
        self.clear_unless_covered(place, &parts)?;
        let name = name.filter(|_| self.code.types.machine(&place.ty).is_some());

        let mut operands = self.code.begin_operands();
        for (part, source) in parts.by_position.into_values() {
            let target = self.place_of_part(place, part)?;
            let start = self.code.mark();
            let value = self.part_value(source, name, &target)?;
            operands.add(start, self.code.mark());
            self.code.write(&target, value)?;
        }
        self.end_operands(&operands, Sequenced::Indeterminately, None);
        Ok(())
    }

    pub fn compound_literal(&mut self, literal: &'a CompoundLiteral) -> Lowered<Place> {
        let mut ty = self.type_name(&literal.type_name)?;
        let init = Init::of_list(&literal.initializer_list);
        if self.is_in_static_initializer {
            let parts = self.flatten_static(&mut ty.ty, init)?;
            let size = self.code.fixed_size(&ty.ty)?;
            let (contents, _) = self.constant_contents(parts)?;
            let address = self
                .code
                .static_object("literal", size, ObjectKind::Data, contents);
            return Ok(Place {
                qualifiers: ty.qualifiers,
                ..Place::at(ty.ty, address)
            });
        }

        let parts = self.flatten(&mut ty.ty, init)?;
        let size = self.code.fixed_size(&ty.ty)?;
        let alignment = self.code.types.qualified_align(&ty);
        let address = self.code.block_object("literal", size, alignment);
        let place = Place {
            qualifiers: ty.qualifiers,
            ..Place::at(ty.ty, address)
        };
        let start = self.code.mark();
        if self.function.survey.has_labels {
            self.store_parts_at_once(&place, parts)?;
        } else {
            self.store_parts(&place, None, parts)?;
        }
        self.code.enclose(start);
        Ok(place)
    }

    /// After a jump back, a literal's values may come from what the literal held before.
    fn store_parts_at_once(&mut self, place: &Place, parts: Parts<'a>) -> Lowered<()> {
        let mut stores = Vec::new();
        for (part, source) in parts.by_position.values().cloned() {
            let target = self.place_of_part(place, part)?;
            let value = self.part_value(source, None, &target)?;
            stores.push((target, self.code.detach(value)?));
        }

        self.clear_unless_covered(place, &parts)?;
        stores
            .into_iter()
            .try_for_each(|(target, value)| self.code.write(&target, value))
    }

    /// The value of each part of a static object.
    pub fn constant_values(&mut self, parts: Parts<'a>) -> Lowered<Vec<(Member, Value)>> {
        let was_static = std::mem::replace(&mut self.is_in_static_initializer, true);
        let evaluate = |(part, source): (Member, Source<'a>)| {
            let value = self.constant_value(&part, source)?;
            Ok((part, value))
        };
        let values = parts.by_position.into_values().map(evaluate).collect();
        self.is_in_static_initializer = was_static;
        values
    }

    fn constant_value(&mut self, part: &Member, source: Source<'a>) -> Lowered<Value> {
        let (mut value, is_silent) = self.without_code(|this| {
            let value = this.source_value(source)?;
            this.code.convert(value, &part.ty)
        })?;
        if !is_silent || matches!(value.ty, Type::Record(_)) {
            return self.fail("an initialiser that is not constant");
        }

        for number in value.lanes.iter_mut().chain([&mut value.expr]) {
            *number = self.folded(number)?;
        }
        Ok(value)
    }

    fn folded(&self, value: &Expr) -> Lowered<Expr> {
        // Gcc takes a `const` variable for its initial value; on any other it has already failed.
        let value = value.substitute(|var| self.initial_values.get(&var).cloned());
        if !value.vars().is_empty() {
            return self.fail("an initialiser that is not constant");
        }
        if value.contains(&|node| matches!(node, Expr::Address(..))) {
            return Ok(value);
        }

        match value.evaluate(&|_| 0) {
            (_, Some(Fault::Overflow)) if self.task.property.has(Check::Overflow) => {
                self.fail("an overflow in the initialiser of a static variable")
            }
            (bits, None | Some(Fault::Overflow)) => Ok(Expr::Const(value.ty(), bits)),
            (_, Some(fault)) => {
                self.fail(format!("{fault} in the initialiser of a static variable"))
            }
        }
    }

    /// The contents of a static object, and where they end.
    pub fn constant_contents(&mut self, parts: Parts<'a>) -> Lowered<(Vec<(u64, Expr)>, u64)> {
        let mut contents = Vec::new();
        let mut field_bytes = BTreeMap::<u64, i128>::new();
        for (part, value) in self.constant_values(parts)? {
            let Some(BitRange { first, width }) = part.bits else {
                let pieces = self.code.constant_contents(value)?;
                contents.extend(
                    pieces
                        .into_iter()
                        .map(|(offset, piece)| (part.offset + offset, piece)),
                );
                continue;
            };

            let low_bits = value
                .expr
                .convert(Ty::I128)
                .with(BinOp::And, (1 << width) - 1);
            let bits = low_bits.as_number().unwrap_or(0) << first;
            for byte in 0..(first + width).div_ceil(8) {
                *field_bytes
                    .entry(part.offset + u64::from(byte))
                    .or_default() |= bits >> (8 * byte) & 0xFF;
            }
        }
        contents.extend(
            field_bytes
                .into_iter()
                .map(|(offset, byte)| (offset, Expr::number(Ty::U8, byte))),
        );

        let end = contents
            .iter()
            .map(|(offset, value)| offset + value.ty().bytes())
            .max()
            .unwrap_or(0);
        contents.retain(|(_, value)| !matches!(value, Expr::Const(_, 0)));
        Ok((contents, end))
    }
}
