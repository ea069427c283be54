//! Definitions of structs, unions and enums, laid out as gcc does on x86 Linux.

use super::declarators::{Attributes, Specifier};
use super::types::{Length, Member, Record, Type};
use super::{Lowered, Lowerer, Symbol};
use crate::machine::Ty;
use lang_c::ast::{EnumType, StructDeclaration, StructKind, StructType};
use lang_c::span::Node;

/// The state of a layout in progress, in bits.
struct Layout {
    is_union: bool,
    next: u64,
    end: u64,
    align: u64,
}

impl<'a> Lowerer<'a> {
    pub(super) fn record(&mut self, node: &'a Node<StructType>, attributes: &Attributes) -> Lowered<Type> {
        let definition = &node.node;
        let is_union = definition.kind.node == StructKind::Union;
        let tag = definition.identifier.as_ref().map(|name| name.node.name.as_str());
        let known = tag.and_then(|tag| match definition.declarations {
            Some(_) => self.innermost_scope().tags.get(tag).cloned(),
            None => self.find(|scope| scope.tags.get(tag)),
        });
        let index = match known {
            Some(Type::Record(index))
                if definition.declarations.is_none() || self.types.records[index].layout.is_none() =>
            {
                index
            }
            _ => {
                self.types.records.push(Record { is_union, ..Record::default() });
                let index = self.types.records.len() - 1;
                self.innermost_scope().tags.extend(tag.map(|tag| (tag, Type::Record(index))));
                index
            }
        };
        let Some(declarations) = &definition.declarations else { return Ok(Type::Record(index)) };
        let limit = self.units[self.unit].packing(node.span.start);
        let (mut layout, mut members) = (Layout { is_union, next: 0, end: 0, align: 1 }, Vec::new());
        for declaration in declarations {
            let StructDeclaration::Field(field) = &declaration.node else { continue };
            let base = self.specifiers(field.node.specifiers.iter().map(Specifier::of_member))?;
            if field.node.declarators.is_empty() && base.is_untagged_record {
                let own = Attributes { packed: attributes.packed, ..Attributes::default() };
                members.push(self.place_member(&mut layout, None, base.ty.clone(), None, &own, limit)?);
            }
            for member in &field.node.declarators {
                let declared = self.declarator(&base, member.node.declarator.as_ref())?;
                let width = member.node.bit_width.as_ref().map(|width| self.constant_integer(width)).transpose()?;
                let own = Attributes { packed: declared.attributes.packed || attributes.packed, ..declared.attributes };
                let placed = self.place_member(&mut layout, declared.name, declared.ty, width, &own, limit)?;
                members.extend((placed.name.is_some() || placed.bits.is_none()).then_some(placed));
            }
        }
        let align = layout.align.max(attributes.aligned.unwrap_or(1));
        let size = layout.end.div_ceil(8).next_multiple_of(align);
        self.types.records[index] = Record { is_union, layout: Some((size, align)), members };
        Ok(Type::Record(index))
    }

    fn place_member(
        &self,
        layout: &mut Layout,
        name: Option<&str>,
        ty: Type,
        width: Option<i128>,
        attributes: &Attributes,
        limit: Option<u64>,
    ) -> Lowered<Member> {
        let is_flexible = matches!(ty, Type::Array(_, Length::Unknown));
        let size = if is_flexible { 0 } else { self.fixed_size(&ty)? };
        let natural = self.types.align(&ty);
        let align = if attributes.packed { 1 } else { natural }.max(attributes.aligned.unwrap_or(1));
        let align = align.min(limit.unwrap_or(u64::MAX));
        let free = if layout.is_union { 0 } else { layout.next };
        let (start, bits) = match width {
            None => (free.next_multiple_of(align * 8), size * 8),
            Some(width) if !ty.is_integer() || width < 0 || width > i128::from(size * 8) || size > 8 => {
                return self.fail("this bit-field");
            }
            Some(0) => (free.next_multiple_of(natural * 8), 0),
            Some(width) => {
                let free = free.next_multiple_of(attributes.aligned.map_or(1, |bytes| bytes * 8));
                let straddles = free % (natural * 8) + width as u64 > size * 8;
                let moves = straddles && !attributes.packed && limit.is_none();
                (if moves { free.next_multiple_of(natural * 8) } else { free }, width as u64)
            }
        };
        if start + bits >= 1 << 51 {
            return self.fail("a struct of this size");
        }
        if width.is_none() || name.is_some() {
            layout.align = layout.align.max(align);
        }
        layout.next = start + bits;
        layout.end = layout.end.max(layout.next);
        let bits = width.map(|width| ((start % 8) as u32, width as u32));
        Ok(Member { name: name.map(String::from), ty, offset: start / 8, bits })
    }

    pub(super) fn enumeration(&mut self, definition: &'a EnumType, attributes: &Attributes) -> Lowered<Type> {
        let tag = definition.identifier.as_ref().map(|name| name.node.name.as_str());
        if definition.enumerators.is_empty() {
            return Ok(tag.and_then(|tag| self.find(|scope| scope.tags.get(tag))).unwrap_or(Type::plain(Ty::U32)));
        }
        let fitting = |low: i128, high: i128, least: u32| {
            let types = [8, 16, 32, 64].into_iter().filter(|&bits| bits >= least).map(|bits| Ty::int(bits, low < 0));
            types.into_iter().find(|ty| ty.min() <= low && high <= ty.max() as i128).unwrap_or(Ty::I64)
        };
        let (mut next, mut low, mut high, mut large) = (0i128, 0, 0, Vec::new());
        for enumerator in &definition.enumerators {
            let name = enumerator.node.identifier.node.name.as_str();
            let value = enumerator.node.expression.as_ref().map_or(Ok(next), |given| self.constant_integer(given))?;
            (next, low, high) = (value.saturating_add(1), low.min(value), high.max(value));
            let is_int = i32::try_from(value).is_ok();
            large.extend((!is_int).then_some((name, value)));
            self.define(name, Symbol::Constant(if is_int { Ty::I32 } else { fitting(value, value, 32) }, value));
        }
        let ty = fitting(low, high, if attributes.packed { 8 } else { 32 });
        large.into_iter().for_each(|(name, value)| self.define(name, Symbol::Constant(ty, value)));
        self.innermost_scope().tags.extend(tag.map(|tag| (tag, Type::plain(ty))));
        Ok(Type::plain(ty))
    }
}
