//! Structs, unions and enums: their tags and their definitions.

use super::Specifier;
use super::attributes::Attributes;
use crate::frontend::emit::Lowered;
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::names::scopes::Symbol;
use crate::frontend::types::{Field, Flavor, Packing, Record, RecordLayout, Type};
use crate::ir::machine::Ty;
use lang_c::ast::{EnumType, StructDeclaration, StructField, StructKind, StructType};
use lang_c::span::Node;
use rustc_hash::FxHashMap;

/// GNU C lets an enum be used before its definition, which alone says what its type is. Such a use takes a guess; if a
/// guess was wrong, the program is lowered again with what has been learnt. Enums are numbered in their order.
#[derive(Clone, Default)]
pub struct Enums {
    count: u32,
    /// The guesses that no definition has met yet.
    open_guesses: FxHashMap<u32, Ty>,
    learnt: FxHashMap<u32, Ty>,
    pub has_guessed_wrong: bool,
}

impl Enums {
    /// What the next lowering starts with.
    pub fn lessons(self) -> Enums {
        Enums {
            learnt: self.learnt,
            ..Enums::default()
        }
    }

    fn next_number(&mut self) -> u32 {
        self.count += 1;
        self.count
    }

    fn guess(&mut self) -> Type {
        let number = self.next_number();
        let guess = self.learnt.get(&number).copied().unwrap_or(Ty::U32);
        self.open_guesses.insert(number, guess);
        Type::Scalar(guess, Flavor::Enum(number))
    }

    /// `earlier` is what the tag has meant in this scope.
    fn define(&mut self, ty: Ty, earlier: Option<Type>) -> Type {
        let Some(Type::Scalar(_, Flavor::Enum(number))) = earlier else {
            return Type::Scalar(ty, Flavor::Enum(self.next_number()));
        };
        self.has_guessed_wrong |= self
            .open_guesses
            .remove(&number)
            .is_some_and(|guess| guess != ty);
        self.learnt.insert(number, ty);
        Type::Scalar(ty, Flavor::Enum(number))
    }
}

/// The narrowest type of at least so many bits that holds a range. It is unsigned if it can be.
fn fitting(low: i128, high: i128, least_bits: u32) -> Ty {
    let widths = [8, 16, 32, 64]
        .into_iter()
        .filter(|&bits| bits >= least_bits);
    let holds = |ty: &Ty| ty.min() <= low && high <= ty.max() as i128;
    widths
        .map(|bits| Ty::int(bits, low < 0))
        .find(holds)
        .unwrap_or(Ty::I64)
}

impl<'a> Lowerer<'a> {
    /// A struct or union that is not complete yet, in the innermost scope.
    pub fn new_record(&mut self, specifier: &'a StructType) -> usize {
        let records = &mut self.code.types.records;
        records.push(Record {
            is_union: specifier.kind.node == StructKind::Union,
            ..Record::default()
        });

        let index = records.len() - 1;
        if let Some(tag) = &specifier.identifier {
            let keyword = if records[index].is_union {
                "union"
            } else {
                "struct"
            };
            let name = format!("{keyword} {}", tag.node.name);
            self.code.types.name_record(index, name);
            self.scopes.define_tag(&tag.node.name, Type::Record(index));
        }
        index
    }

    pub fn record(&mut self, node: &'a Node<StructType>, attributes: &Attributes) -> Lowered<Type> {
        let specifier = &node.node;
        let tag = specifier
            .identifier
            .as_ref()
            .map(|name| name.node.name.as_str());
        let Some(declarations) = &specifier.declarations else {
            let known = tag.and_then(|tag| self.scopes.tag(tag));
            return Ok(known.unwrap_or_else(|| Type::Record(self.new_record(specifier))));
        };

        let index = match tag.and_then(|tag| self.scopes.own_tag(tag)) {
            Some(Type::Record(index)) if self.code.types.records[index].extent.is_none() => index,
            _ => self.new_record(specifier),
        };

        // The pragma that counts is the one in force at the closing brace for gcc, and at the opening one for clang.
        let position = if self.code.types.is_gcc() {
            node.span.end.saturating_sub(1)
        } else {
            node.span.start
        };
        let target = &self.code.types.target;
        let packing = Packing {
            is_packed: attributes.is_packed || target.packs_records,
            at_least: None,
            at_most: self
                .unit()
                .pragmas()
                .packing_at(position)
                .or(target.packing),
        };

        let mut layout = RecordLayout::new(specifier.kind.node == StructKind::Union);
        for declaration in declarations {
            let StructDeclaration::Field(members) = &declaration.node else {
                continue;
            };
            for field in self.fields(&members.node, packing)? {
                layout
                    .add(field, &self.code.types)
                    .or_else(|what| self.fail(what))?;
            }
        }
        self.code.types.records[index] = layout.finish(attributes.aligned);
        Ok(Type::Record(index))
    }

    fn fields(&mut self, members: &'a StructField, of_record: Packing) -> Lowered<Vec<Field>> {
        let base = self.specifiers(members.specifiers.iter().map(Specifier::of_member))?;
        let packing = |attributes: &Attributes| Packing {
            is_packed: of_record.is_packed || attributes.is_packed,
            at_least: attributes.alignment(),
            ..of_record
        };

        if members.declarators.is_empty() && base.is_untagged_record {
            // Of what stands before an anonymous member, only `_Alignas` counts.
            let packing = Packing {
                at_least: base.attributes.object_aligned,
                ..of_record
            };
            return Ok(vec![Field {
                name: None,
                ty: base.ty,
                width: None,
                packing,
            }]);
        }

        let mut fields = Vec::new();
        for member in &members.declarators {
            let declared = self.declarator(&base, member.node.declarator.as_ref())?;
            let width = member
                .node
                .bit_width
                .as_ref()
                .map(|width| self.constant_integer(width))
                .transpose()?;
            self.doubt_unknown(&declared.attributes);

            let name = declared.name.map(String::from);
            fields.push(Field {
                name,
                ty: declared.ty,
                width,
                packing: packing(&declared.attributes),
            });
        }
        Ok(fields)
    }

    pub fn enumeration(
        &mut self,
        node: &'a Node<EnumType>,
        attributes: &Attributes,
    ) -> Lowered<Type> {
        let tag = node
            .node
            .identifier
            .as_ref()
            .map(|name| name.node.name.as_str());
        if node.node.enumerators.is_empty() {
            if let Some(known) = tag.and_then(|tag| self.scopes.tag(tag)) {
                return Ok(known);
            }
            let guess = self.enums.guess();
            self.scopes
                .define_tag(tag.unwrap_or_default(), guess.clone());
            return Ok(guess);
        }

        let fixed = attributes
            .underlying
            .as_ref()
            .map(|ty| self.code.machine_type(ty))
            .transpose()?;
        let values = self.enumerators(&node.node, fixed)?;
        let low = values.iter().map(|(_, value)| *value).fold(0, i128::min);
        let high = values.iter().map(|(_, value)| *value).fold(0, i128::max);

        let is_short = attributes.is_packed || self.code.types.target.has_short_enums;
        let least_bits = attributes
            .mode_bits
            .unwrap_or(if is_short { 8 } else { 32 });
        let machine = fixed.unwrap_or(fitting(low, high, least_bits));
        let ty = self
            .enums
            .define(machine, tag.and_then(|tag| self.scopes.own_tag(tag)));

        for (name, value) in values {
            if fixed.is_some() || i32::try_from(value).is_err() {
                self.scopes
                    .define(name, Symbol::Constant(ty.clone(), value));
            }
            self.state_constant(name, value);
        }
        if let Some(tag) = tag {
            self.scopes.define_tag(tag, ty.clone());
        }
        Ok(ty)
    }

    /// Defines the constants, with the types that they have until the enum is complete.
    fn enumerators(
        &mut self,
        definition: &'a EnumType,
        fixed: Option<Ty>,
    ) -> Lowered<Vec<(&'a str, i128)>> {
        let mut values = Vec::new();
        let mut next = 0i128;
        for enumerator in &definition.enumerators {
            let mut attributes = Attributes::default();
            self.attributes(&enumerator.node.extensions, &mut attributes)?;
            self.doubt_unknown(&attributes);

            let name = enumerator.node.identifier.node.name.as_str();
            let value = enumerator
                .node
                .expression
                .as_ref()
                .map_or(Ok(next), |given| self.constant_integer(given))?;
            let own_type = if i32::try_from(value).is_ok() {
                Ty::I32
            } else {
                fitting(value, value, 32)
            };
            self.scopes.define(
                name,
                Symbol::Constant(Type::plain(fixed.unwrap_or(own_type)), value),
            );

            values.push((name, value));
            next = value.saturating_add(1);
        }
        Ok(values)
    }
}
