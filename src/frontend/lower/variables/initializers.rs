//! Initialisers, flattened into the values that they give to the parts of an object.

use crate::frontend::emit::Lowered;
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::reserved;
use crate::frontend::parse::syntax::{Ast, has_effects, identifier};
use crate::frontend::types::{Length, Member, SIZE_LIMIT, Type};
use lang_c::ast::{Designator, Expression, Initializer, InitializerListItem};
use lang_c::span::Node;
use std::collections::BTreeMap;

/// The most elements that a range designator may cover.
const LONGEST_RANGE: i128 = 1 << 20;

#[derive(Clone, Copy)]
pub enum Init<'a> {
    Expression(&'a Ast),
    List(&'a [Node<InitializerListItem>]),
}

impl<'a> Init<'a> {
    pub fn of(initializer: &'a Node<Initializer>) -> Self {
        match &initializer.node {
            Initializer::Expression(expression) => Init::Expression(expression),
            Initializer::List(items) => Init::of_list(items),
        }
    }

    pub fn of_list(items: &'a [Node<InitializerListItem>]) -> Self {
        let is_nothing = |item: &'a Node<InitializerListItem>| matches!(&item.node.initializer.node, Initializer::Expression(only) if identifier(&only.node) == Some(reserved::NOTHING));
        Init::List(if items.first().is_some_and(is_nothing) {
            &[]
        } else {
            items
        })
    }

    fn has_effects(self) -> bool {
        match self {
            Init::Expression(expression) => has_effects(&expression.node),
            Init::List(items) => items
                .iter()
                .any(|item| Init::of(&item.node.initializer).has_effects()),
        }
    }

    fn is_string_for(self, ty: &Type) -> bool {
        let is_string = matches!(
            self,
            Init::Expression(Node {
                node: Expression::StringLiteral(_),
                ..
            })
        );
        is_string && matches!(ty, Type::Array(element, _) if element.is_integer())
    }
}

#[derive(Clone, Copy)]
pub enum Source<'a> {
    Expression(&'a Ast),
    /// A code unit of a string literal.
    Unit(u32),
}

/// The parts of an object that an initialiser names, by their first bit. A later one replaces an earlier one.
#[derive(Default)]
pub struct Parts<'a> {
    pub by_position: BTreeMap<u64, (Member, Source<'a>)>,
    /// The member that was last initialised in each union, by the union's offset and type.
    union_members: BTreeMap<(u64, usize), u64>,
    /// They are those of a static object, for which a compound literal counts as its list.
    are_static: bool,
}

impl<'a> Parts<'a> {
    fn insert(&mut self, target: Member, source: Source<'a>) {
        let position = target.offset * 8 + target.bits.map_or(0, |bits| bits.first.into());
        self.by_position.insert(position, (target, source));
    }

    fn clear(&mut self, offset: u64, size: u64) {
        let covered: Vec<u64> = self
            .by_position
            .range(offset * 8..(offset + size) * 8)
            .map(|(&bit, _)| bit)
            .collect();
        for bit in covered {
            self.by_position.remove(&bit);
        }
    }
}

/// An aggregate that a list has entered, and the position in it.
#[derive(Clone)]
struct Cursor {
    aggregate: Member,
    index: u64,
}

/// A designator such as `[2 ... 5]`.
#[derive(Clone, Copy)]
struct Repetition {
    /// Its place in the path of cursors.
    level: usize,
    /// How many elements it covers after the first.
    further: u64,
}

fn is_aggregate(ty: &Type) -> bool {
    matches!(ty, Type::Array(..) | Type::Record(_) | Type::Vector(..))
}

impl<'a> Lowerer<'a> {
    /// Also completes the type of an array of unknown length.
    pub fn flatten(&mut self, ty: &mut Type, init: Init<'a>) -> Lowered<Parts<'a>> {
        self.flatten_into(Parts::default(), ty, init)
    }

    pub fn flatten_static(&mut self, ty: &mut Type, init: Init<'a>) -> Lowered<Parts<'a>> {
        self.flatten_into(
            Parts {
                are_static: true,
                ..Parts::default()
            },
            ty,
            init,
        )
    }

    fn flatten_into(
        &mut self,
        mut parts: Parts<'a>,
        ty: &mut Type,
        init: Init<'a>,
    ) -> Lowered<Parts<'a>> {
        let count = self.initialize(Member::part(ty, 0), init, &mut parts)?;
        if let Type::Array(_, length @ Length::Unknown) = ty {
            *length = Length::Fixed(count);
        }
        Ok(parts)
    }

    /// Returns the number of elements, if the target is an array.
    fn initialize(
        &mut self,
        target: Member,
        init: Init<'a>,
        parts: &mut Parts<'a>,
    ) -> Lowered<u64> {
        let is_aggregate = is_aggregate(&target.ty);
        let is_array = matches!(target.ty, Type::Array(..));
        match init {
            Init::Expression(Node {
                node: Expression::StringLiteral(pieces),
                ..
            }) if is_array => self.initialize_with_string(&target, &pieces.node, parts),
            Init::Expression(Node {
                node: Expression::CompoundLiteral(literal),
                ..
            }) if is_array || (is_aggregate && parts.are_static) => {
                self.initialize(target, Init::of_list(&literal.node.initializer_list), parts)
            }
            Init::Expression(expression) => {
                if is_aggregate {
                    parts.clear(target.offset, self.code.fixed_size(&target.ty)?);
                }
                parts.insert(target, Source::Expression(expression));
                Ok(0)
            }
            Init::List([only])
                if only.node.designation.is_empty()
                    && Init::of(&only.node.initializer).is_string_for(&target.ty) =>
            {
                self.initialize(target, Init::of(&only.node.initializer), parts)
            }
            Init::List(items) if is_aggregate => {
                parts.clear(target.offset, self.code.types.size(&target.ty).unwrap_or(0));
                self.initialize_members(target, items, parts)
            }
            Init::List([]) => Ok(0),
            Init::List([_, _, ..]) if matches!(target.ty, Type::Complex(_)) => {
                self.fail("this initialiser")
            }
            Init::List([first, ..]) => {
                self.initialize(target, Init::of(&first.node.initializer), parts)
            }
        }
    }

    fn initialize_with_string(
        &mut self,
        target: &Member,
        pieces: &[String],
        parts: &mut Parts<'a>,
    ) -> Lowered<u64> {
        let Type::Array(element, length) = &target.ty else {
            return Ok(0);
        };
        let units = self.unit().string(pieces).units;
        let size = self.code.fixed_size(element)?;
        let room = if let Length::Fixed(count) = length {
            *count
        } else {
            units.len() as u64 + 1
        };

        // The final zero counts for the size of an object with a flexible member.
        parts.clear(target.offset, room * size);
        for (index, unit) in (0..room).zip(units.into_iter().chain([0])) {
            parts.insert(
                Member::part(element, target.offset + index * size),
                Source::Unit(unit),
            );
        }
        Ok(room)
    }

    fn part(&self, Cursor { aggregate, index }: &Cursor) -> Option<Member> {
        let types = &self.code.types;
        match &aggregate.ty {
            Type::Array(_, Length::Fixed(count)) | Type::Vector(_, count) if index >= count => None,
            Type::Array(element, _) | Type::Vector(element, _) => {
                let offset = index
                    .checked_mul(types.size(element)?)
                    .filter(|&bytes| bytes < SIZE_LIMIT)?;
                Some(Member::part(element, aggregate.offset + offset))
            }
            Type::Record(record) => {
                let member = types.records[*record]
                    .members
                    .get(usize::try_from(*index).ok()?)?;
                Some(Member {
                    offset: aggregate.offset + member.offset,
                    ..member.clone()
                })
            }
            _ => None,
        }
    }

    fn initialize_members(
        &mut self,
        target: Member,
        items: &'a [Node<InitializerListItem>],
        parts: &mut Parts<'a>,
    ) -> Lowered<u64> {
        let mut path = vec![Cursor {
            aggregate: target,
            index: 0,
        }];
        let mut count = 0;
        for item in items {
            let init = Init::of(&item.node.initializer);
            let repetition = self.designate(&mut path, &item.node.designation, parts)?;
            if repetition.is_some() && init.has_effects() {
                return self.fail("a range designator whose value has side effects");
            }

            let depth = path.len();
            for turn in 0..=repetition.map_or(0, |repetition| repetition.further) {
                if let Some(repetition) = repetition.filter(|_| turn > 0) {
                    path.truncate(depth);
                    self.step_range(&mut path, repetition.level)?;
                }
                if let Some(part) = self.descend(&mut path, init)? {
                    count = count.max(path[0].index + 1);
                    self.switch_unions(&path, parts)?;
                    self.initialize(part, init, parts)?;
                }
            }
            self.step(&mut path);
        }
        Ok(count)
    }

    /// Moves on to the next element of a range, and to the same part of it.
    fn step_range(&self, path: &mut [Cursor], level: usize) -> Lowered<()> {
        path[level].index += 1;
        for inner in level + 1..path.len() {
            let Some(part) = self.part(&path[inner - 1]) else {
                return self.fail("this range designator");
            };
            path[inner].aggregate = part;
        }
        Ok(())
    }

    /// Moves on to the next part, leaving the aggregates that are full.
    fn step(&self, path: &mut Vec<Cursor>) {
        while let Some(cursor) = path.last_mut() {
            let is_union = self.code.types.is_union(&cursor.aggregate.ty);
            cursor.index = if is_union {
                u64::MAX
            } else {
                cursor.index.saturating_add(1)
            };
            if self.part(cursor).is_some() || path.len() == 1 {
                break;
            }
            path.pop();
        }
    }

    /// A union forgets what it was given through another member.
    fn switch_unions(&self, path: &[Cursor], parts: &mut Parts<'a>) -> Lowered<()> {
        for Cursor {
            aggregate: Member { ty, offset, .. },
            index,
        } in path
        {
            if let (true, Type::Record(record)) = (self.code.types.is_union(ty), ty)
                && parts
                    .union_members
                    .insert((*offset, *record), *index)
                    .is_some_and(|earlier| earlier != *index)
            {
                parts.clear(*offset, self.code.fixed_size(ty)?);
            }
        }
        Ok(())
    }

    /// Enters the aggregates whose braces are left out, and returns the part that the initialiser is for.
    fn descend(&mut self, path: &mut Vec<Cursor>, init: Init<'a>) -> Lowered<Option<Member>> {
        while let Some(part) = path.last().and_then(|cursor| self.part(cursor)) {
            let takes_it = match (init, &part.ty) {
                (Init::Expression(_), Type::Array(..)) => init.is_string_for(&part.ty),
                (Init::Expression(expression), Type::Record(_) | Type::Vector(..)) => {
                    self.type_of(expression)? == part.ty
                }
                _ => true,
            };
            if takes_it {
                return Ok(Some(part));
            }
            path.push(Cursor {
                aggregate: part,
                index: 0,
            });
        }
        if path.len() > 1 {
            self.fail("initialising an empty member without braces")
        } else {
            Ok(None)
        }
    }

    /// Moves to the designated part.
    fn designate(
        &mut self,
        path: &mut Vec<Cursor>,
        designators: &'a [Node<Designator>],
        parts: &Parts<'a>,
    ) -> Lowered<Option<Repetition>> {
        let mut repetition = None;
        let mut level = 0;
        let mut aggregate = path[0].aggregate.clone();
        for designator in designators {
            for index in
                self.designated_indices(&designator.node, &aggregate.ty, level, &mut repetition)?
            {
                let is_given_whole = parts
                    .by_position
                    .get(&(aggregate.offset * 8))
                    .is_some_and(|(given, _)| given.ty == aggregate.ty);
                if is_given_whole {
                    return self.fail("initialising a struct and then a part of it");
                }

                let cursor = Cursor { aggregate, index };
                let Some(part) = self.part(&cursor) else {
                    return self.fail("a designator out of range");
                };
                path.truncate(level);
                path.push(cursor);
                aggregate = part;
                level += 1;
            }
        }
        Ok(repetition)
    }

    /// The indices that one designator stands for: more than one if it names a member of an anonymous member.
    fn designated_indices(
        &mut self,
        designator: &'a Designator,
        aggregate: &Type,
        level: usize,
        repetition: &mut Option<Repetition>,
    ) -> Lowered<Vec<u64>> {
        match (designator, aggregate) {
            (Designator::Index(index), Type::Array(..)) => {
                Ok(vec![self.constant_integer(index)? as u64])
            }
            (Designator::Range(ends), Type::Array(..)) if repetition.is_none() => {
                let from = self.constant_integer(&ends.node.from)?;
                let to = self.constant_integer(&ends.node.to)?;
                let Some(further) = to
                    .checked_sub(from)
                    .filter(|further| (0..LONGEST_RANGE).contains(further))
                else {
                    return self.fail("this range designator");
                };
                *repetition = Some(Repetition {
                    level,
                    further: further as u64,
                });
                Ok(vec![from as u64])
            }
            (Designator::Member(name), Type::Record(record))
                if let Some(path) = self.code.types.member_path(*record, &name.node.name) =>
            {
                Ok(path.into_iter().map(|index| index as u64).collect())
            }
            _ => self.fail("this designator"),
        }
    }
}
