//! Initialisers: flattened into values at offsets, then turned into stores or into the contents of a static object.

use super::expressions::Ast;
use super::places::{Place, Value};
use super::types::{Length, Member, Type};
use super::{Lowered, Lowerer};
use crate::ir::{Expr, Object, ObjectId, ObjectKind, Stmt};
use crate::machine::{BinOp, Fault, Ty};
use lang_c::ast::{self, Designator, Expression, Initializer, InitializerListItem};
use lang_c::span::Node;
use std::collections::BTreeMap;

/// The most elements that a range designator may cover.
const LONGEST_RANGE: i128 = 1 << 20;

#[derive(Clone, Copy)]
pub(super) enum Init<'a> {
    Expression(&'a Ast),
    List(&'a [Node<InitializerListItem>]),
}

impl<'a> Init<'a> {
    pub fn of(initializer: &'a Node<Initializer>) -> Self {
        match &initializer.node {
            Initializer::Expression(expression) => Init::Expression(expression),
            Initializer::List(items) => Init::List(items),
        }
    }
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Expression(&'a Ast),
    Unit(u32),
}

/// The parts of an object that an initialiser names, by their first bit. A later one replaces an earlier one.
#[derive(Default)]
pub(super) struct Flattened<'a> {
    parts: BTreeMap<u64, (Member, Source<'a>)>,
    /// The member that was last initialised in each union, by the union's offset and type.
    union_members: BTreeMap<(u64, usize), u64>,
}

impl<'a> Flattened<'a> {
    fn insert(&mut self, target: Member, source: Source<'a>) {
        self.parts.insert(target.offset * 8 + target.bits.map_or(0, |(first, _)| first.into()), (target, source));
    }

    fn clear(&mut self, offset: u64, size: u64) {
        let covered: Vec<u64> = self.parts.range(offset * 8..(offset + size) * 8).map(|(&bit, _)| bit).collect();
        covered.iter().for_each(|bit| _ = self.parts.remove(bit));
    }
}

/// An aggregate that a list has entered, and the position in it.
#[derive(Clone)]
struct Cursor {
    aggregate: Member,
    index: u64,
}

fn whole(ty: &Type, offset: u64) -> Member {
    Member { name: None, ty: ty.clone(), offset, bits: None }
}

fn has_effects_within(init: &Node<Initializer>) -> bool {
    match Init::of(init) {
        Init::Expression(expression) => super::unit::has_effects(&expression.node),
        Init::List(items) => items.iter().any(|item| has_effects_within(&item.node.initializer)),
    }
}

impl<'a> Lowerer<'a> {
    /// Also completes the type of an array of unknown length.
    pub(super) fn flatten(&mut self, ty: &mut Type, init: Init<'a>) -> Lowered<Flattened<'a>> {
        let mut flat = Flattened::default();
        let count = self.initialize(whole(ty, 0), init, &mut flat)?;
        if let Type::Array(_, length @ Length::Unknown) = ty {
            *length = Length::Fixed(count);
        }
        Ok(flat)
    }

    /// Returns the number of elements, if the target is an array.
    fn initialize(&mut self, target: Member, init: Init<'a>, flat: &mut Flattened<'a>) -> Lowered<u64> {
        let is_aggregate = matches!(target.ty, Type::Array(..) | Type::Record(_));
        match init {
            Init::Expression(expression) => {
                if let (Type::Array(element, length), Expression::StringLiteral(pieces)) =
                    (&target.ty, &expression.node)
                {
                    let (units, size) = (self.string_units(&pieces.node).1, self.fixed_size(element)?);
                    let room = if let Length::Fixed(count) = length { *count } else { units.len() as u64 + 1 };
                    flat.clear(target.offset, room * size);
                    for (index, &unit) in (0..room).zip(&units) {
                        flat.insert(whole(element, target.offset + index * size), Source::Unit(unit));
                    }
                    return Ok(room);
                }
                if is_aggregate {
                    flat.clear(target.offset, self.fixed_size(&target.ty)?);
                }
                flat.insert(target, Source::Expression(expression));
                Ok(0)
            }
            Init::List([only])
                if only.node.designation.is_empty() && self.is_string_for(&target.ty, &only.node.initializer) =>
            {
                self.initialize(target, Init::of(&only.node.initializer), flat)
            }
            Init::List(items) if is_aggregate => {
                flat.clear(target.offset, self.types.size(&target.ty).unwrap_or(0));
                self.initialize_members(target, items, flat)
            }
            Init::List([]) => Ok(0),
            Init::List([first, ..]) => self.initialize(target, Init::of(&first.node.initializer), flat),
        }
    }

    fn is_string_for(&self, ty: &Type, init: &Node<Initializer>) -> bool {
        let is_string = matches!(Init::of(init), Init::Expression(Node { node: Expression::StringLiteral(_), .. }));
        is_string && matches!(ty, Type::Array(element, _) if element.is_integer())
    }

    fn part(&self, cursor: &Cursor) -> Option<Member> {
        let Cursor { aggregate, index } = cursor;
        match &aggregate.ty {
            Type::Array(_, Length::Fixed(count)) if index >= count => None,
            Type::Array(element, _) => {
                let offset = index.checked_mul(self.types.size(element)?).filter(|&bytes| bytes < 1 << 48)?;
                Some(whole(element, aggregate.offset + offset))
            }
            Type::Record(record) => {
                let member = self.types.records[*record].members.get(usize::try_from(*index).ok()?)?;
                Some(Member { offset: aggregate.offset + member.offset, ..member.clone() })
            }
            _ => None,
        }
    }

    fn is_union(&self, ty: &Type) -> bool {
        matches!(ty, Type::Record(record) if self.types.records[*record].is_union)
    }

    fn initialize_members(
        &mut self,
        target: Member,
        items: &'a [Node<InitializerListItem>],
        flat: &mut Flattened<'a>,
    ) -> Lowered<u64> {
        let (mut path, mut count) = (vec![Cursor { aggregate: target, index: 0 }], 0);
        for item in items {
            let range = self.designate(&mut path, &item.node.designation, flat)?;
            if range.is_some() && has_effects_within(&item.node.initializer) {
                return self.fail("a range designator whose value has side effects");
            }
            let depth = path.len();
            for repeat in 0..=range.map_or(0, |(_, further)| further) {
                if let (Some((level, _)), 1..) = (range, repeat) {
                    path.truncate(depth);
                    path[level].index += 1;
                    for inner in level + 1..depth {
                        let Some(part) = self.part(&path[inner - 1]) else { return self.fail("this range designator") };
                        path[inner].aggregate = part;
                    }
                }
                if let Some(part) = self.descend(&mut path, &item.node.initializer)? {
                    count = count.max(path[0].index + 1);
                    self.switch_unions(&path, flat)?;
                    self.initialize(part, Init::of(&item.node.initializer), flat)?;
                }
            }
            while let Some(cursor) = path.last_mut() {
                cursor.index =
                    if self.is_union(&cursor.aggregate.ty) { u64::MAX } else { cursor.index.saturating_add(1) };
                if self.part(cursor).is_some() || path.len() == 1 {
                    break;
                }
                path.pop();
            }
        }
        Ok(count)
    }

    /// A union forgets what it was given through another member.
    fn switch_unions(&self, path: &[Cursor], flat: &mut Flattened<'a>) -> Lowered<()> {
        for Cursor { aggregate: Member { ty, offset, .. }, index } in path {
            if let (true, Type::Record(record)) = (self.is_union(ty), ty)
                && flat.union_members.insert((*offset, *record), *index).is_some_and(|earlier| earlier != *index)
            {
                flat.clear(*offset, self.fixed_size(ty)?);
            }
        }
        Ok(())
    }

    /// Enters the aggregates whose braces are left out, and returns the part that the initialiser is for.
    fn descend(&mut self, path: &mut Vec<Cursor>, init: &'a Node<Initializer>) -> Lowered<Option<Member>> {
        while let Some(part) = path.last().and_then(|cursor| self.part(cursor)) {
            let takes_it = match (Init::of(init), &part.ty) {
                (Init::Expression(_), Type::Array(..)) => self.is_string_for(&part.ty, init),
                (Init::Expression(expression), Type::Record(_)) => self.type_of(expression)? == part.ty,
                _ => true,
            };
            if takes_it {
                return Ok(Some(part));
            }
            path.push(Cursor { aggregate: part, index: 0 });
        }
        if path.len() > 1 { self.fail("initialising an empty member without braces") } else { Ok(None) }
    }

    /// Moves to the designated part. For a range, returns its level in the path and how many more elements it covers.
    fn designate(
        &mut self,
        path: &mut Vec<Cursor>,
        designators: &'a [Node<Designator>],
        flat: &Flattened<'a>,
    ) -> Lowered<Option<(usize, u64)>> {
        let (mut range, mut indices) = (None, 0);
        for designator in designators {
            let aggregate = if indices == 0 { Some(path[0].aggregate.clone()) } else { self.part(&path[indices - 1]) };
            let Some(mut aggregate) = aggregate else { return self.fail("this designator") };
            let steps = match (&designator.node, &aggregate.ty) {
                (Designator::Index(index), Type::Array(..)) => Some(vec![self.constant_integer(index)? as usize]),
                (Designator::Range(ends), Type::Array(..)) if range.is_none() => {
                    let (from, to) = (self.constant_integer(&ends.node.from)?, self.constant_integer(&ends.node.to)?);
                    let further = to.checked_sub(from).filter(|further| (0..LONGEST_RANGE).contains(further));
                    range = further.map(|further| (indices, further as u64));
                    further.map(|_| vec![from as usize])
                }
                (Designator::Member(name), Type::Record(record)) => self.types.member_path(*record, &name.node.name),
                _ => None,
            };
            for step in steps.map_or_else(|| self.fail("this designator"), Ok)? {
                let cursor = Cursor { aggregate, index: step as u64 };
                let Some(part) = self.part(&cursor) else { return self.fail("a designator out of range") };
                let Member { ty, offset, .. } = &cursor.aggregate;
                if flat.parts.get(&(offset * 8)).is_some_and(|(given, _)| given.ty == *ty) {
                    return self.fail("initialising a struct and then a part of it");
                }
                path.truncate(indices);
                path.push(cursor);
                (aggregate, indices) = (part, indices + 1);
            }
        }
        Ok(range)
    }

    fn source_value(&mut self, source: Source<'a>) -> Lowered<Value> {
        match source {
            Source::Expression(expression) => self.value(expression),
            Source::Unit(unit) => Ok(Value::plain(Expr::number(Ty::U32, unit.into()))),
        }
    }

    /// Initialises an object of the running function.
    pub(super) fn store_parts(&mut self, place: &Place, name: Option<&'a str>, flat: Flattened<'a>) -> Lowered<()> {
        let is_scalar = self.types.machine(&place.ty).is_some();
        if is_scalar && flat.parts.is_empty() {
            self.write(place, Value::plain(Expr::number(Ty::I32, 0)), false)?;
        } else if !is_scalar && !flat.parts.values().any(|(part, _)| part.ty == place.ty) {
            let (to, size) = (self.address_of(place)?, self.size_of(&place.ty)?);
            self.emit(Stmt::Fill { to, byte: Some(Expr::number(Ty::U8, 0)), size });
        }
        for (part, source) in flat.parts.into_values() {
            let target = if is_scalar { place.clone() } else { Place::of_member(self.address_of(place)?, part) };
            let first_site = self.program.sites.len();
            let value = self.source_value(source)?;
            if let Source::Expression(expression) = source {
                self.name_input(first_site, expression, name.filter(|_| is_scalar), &target);
            }
            self.write(&target, value, false)?;
        }
        Ok(())
    }

    /// The contents of a static object, and where they end.
    pub(super) fn constant_parts(&mut self, flat: Flattened<'a>) -> Lowered<(Vec<(u64, Expr)>, u64)> {
        let (mut init, mut field_bytes) = (Vec::new(), BTreeMap::<u64, i128>::new());
        let was_static = std::mem::replace(&mut self.in_static_initializer, true);
        let values: Lowered<Vec<(Member, (Expr, bool))>> = (flat.parts.into_values())
            .map(|(part, source)| {
                let value = self.without_code(|this| {
                    let value = this.source_value(source)?;
                    this.machine_type(&part.ty)?;
                    Ok(this.convert(value, &part.ty)?.expr)
                })?;
                Ok((part, value))
            })
            .collect();
        self.in_static_initializer = was_static;
        for (part, (value, silent)) in values? {
            // Gcc takes a `const` variable for its initial value; on any other it has already failed.
            let initial = |var| {
                self.start.iter().rev().find_map(|step| match &step.stmt {
                    Stmt::Assign(own, value) if *own == var => Some(value.clone()),
                    _ => None,
                })
            };
            let value = value.substitute(initial);
            if !silent || !value.vars().is_empty() {
                return self.fail("an initialiser that is not constant");
            }
            if self.task.property.has(crate::task::Check::Overflow) && value.evaluate(&|_| 0).1 == Some(Fault::Overflow)
            {
                return self.fail("an overflow in the initialiser of a static variable");
            }
            let has_address = value.contains(&|node| matches!(node, Expr::Address(..)));
            let value = if has_address { value } else { Expr::Const(value.ty(), value.evaluate(&|_| 0).0) };
            match part.bits {
                None => init.push((part.offset, if value.ty() == Ty::BOOL { value.convert(Ty::U8) } else { value })),
                Some((first, width)) => {
                    let bits =
                        value.convert(Ty::I128).with(BinOp::And, (1 << width) - 1).as_number().unwrap_or(0) << first;
                    for byte in 0..(first + width).div_ceil(8) {
                        *field_bytes.entry(part.offset + u64::from(byte)).or_default() |= bits >> (8 * byte) & 0xFF;
                    }
                }
            }
        }
        init.extend(field_bytes.into_iter().map(|(offset, byte)| (offset, Expr::number(Ty::U8, byte))));
        let end = init.iter().map(|(offset, value)| offset + value.ty().bytes()).max().unwrap_or(0);
        init.retain(|(_, value)| !matches!(value, Expr::Const(_, 0)));
        Ok((init, end))
    }

    pub(super) fn compound_literal(&mut self, literal: &'a ast::CompoundLiteral) -> Lowered<Place> {
        let mut ty = self.type_name(&literal.type_name)?;
        let flat = self.flatten(&mut ty, Init::List(&literal.initializer_list))?;
        let size = self.fixed_size(&ty)?;
        if self.in_static_initializer {
            let object =
                Object { name: "literal".into(), size, kind: ObjectKind::Data, init: self.constant_parts(flat)?.0 };
            return Ok(Place::at(
                ty,
                Expr::Address(self.types.pointer, ObjectId::push(&mut self.program.objects, object)),
            ));
        }
        let place = Place::at(ty, self.frame_object("literal", size));
        self.store_parts(&place, None, flat)?;
        Ok(place)
    }
}
