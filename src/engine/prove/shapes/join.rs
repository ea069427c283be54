//! Joins two tidy graphs of one skeleton, and widens the numbers that differ.
//!
//! Numbers that lie equally far apart in both graphs come to share a symbol. That is how a counter
//! keeps track of the length of a list.

use super::fingerprint;
use super::widening::{Role, Widening};
use crate::budget::{Limited, Stop};
use crate::ir::Program;
use crate::ir::machine::Ty;
use crate::model::heaps::{Content, Graph, Life, Node, Number, Order, Segment, ShapeSet, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) struct Joiner {
    /// Whether shapes with different data stay apart, with the order in which they come.
    keeps_order: bool,
    widening: Widening,
    pointer: Ty,
    variable_types: Vec<Ty>,
}

impl Joiner {
    pub fn new(program: &Program, keeps_order: bool) -> Joiner {
        Joiner {
            keeps_order,
            widening: Widening::new(program),
            pointer: program.pointer,
            variable_types: program.vars.iter().map(|var| var.ty).collect(),
        }
    }

    /// In the order of [`Graph::each_number_mut`].
    fn numbers(&self, graph: &Graph) -> Vec<(Number, Role)> {
        let scalar = |value, ty| match value {
            Value::Number(number) => Some((number, Role::Scalar(ty))),
            _ => None,
        };

        let mut numbers = Vec::new();
        for (&(_, var), &value) in &graph.variables {
            numbers.extend(scalar(value, self.variable_types[var.index()]));
        }
        for node in &graph.nodes {
            match node {
                Node::Region(region) => {
                    numbers.push((region.size, Role::Scalar(self.pointer)));
                    for cell in region.cells.all() {
                        if let Content::Scalar(ty, value) = cell.content {
                            numbers.extend(scalar(value, ty));
                        }
                    }
                }
                Node::Segment(segment) => {
                    numbers.push((segment.length, Role::Length));
                    numbers.extend(scalar(segment.after, self.pointer));
                    numbers.extend(scalar(segment.before, self.pointer));
                }
            }
        }
        numbers
    }

    pub fn join(&self, old: &Graph, new: &Graph) -> Limited<Graph> {
        old.spend_pass();
        new.spend_pass();
        let mut joined = old.clone();
        joined.has_garbage |= new.has_garbage;
        self.join_numbers(old, new, &mut joined)?;

        for nodes in joined.nodes.iter_mut().zip(&new.nodes) {
            match nodes {
                (Node::Segment(segment), Node::Segment(other)) => {
                    self.join_elements(segment, other)?
                }
                (Node::Region(region), Node::Region(other)) if other.life == Life::Reused => {
                    region.life = Life::Reused
                }
                _ => {}
            }
        }
        Ok(joined)
    }

    fn join_numbers(&self, old: &Graph, new: &Graph, joined: &mut Graph) -> Limited<()> {
        let old_numbers = self.numbers(old);
        let new_numbers = self.numbers(new);
        if old_numbers.len() != new_numbers.len() {
            return Err(Stop::TooComplex);
        }

        // For each class of numbers that move together, the first one's symbol and old constant.
        let mut classes = FxHashMap::default();
        let mut numbers = Vec::new();
        joined.symbols.clear();
        for ((was, role), (is, _)) in old_numbers.into_iter().zip(new_numbers) {
            if was == is && was.symbol.is_none() {
                numbers.push(was);
                continue;
            }

            let before = old.ranges(was);
            let both = before.union(&new.ranges(is));
            let widened = self.widening.widen(&before, &both, role);

            let class = (was.symbol, is.symbol, was.plus - is.plus);
            let first = classes
                .entry(class)
                .or_insert_with(|| joined.fresh(widened.clone()).shifted(-was.plus));
            let number = first.shifted(was.plus);
            joined
                .narrow(number, &widened)
                .then_some(())
                .ok_or(Stop::TooComplex)?;
            numbers.push(number);
        }

        let mut numbers = numbers.into_iter();
        joined.each_number_mut(|number| *number = numbers.next().unwrap_or(*number));
        Ok(())
    }

    /// The order of a segment with one element.
    pub fn single(&self) -> Order {
        if !self.keeps_order {
            return Order::ANY;
        }
        Order {
            first: ShapeSet::of([0]),
            last: ShapeSet::of([0]),
            next: [ShapeSet::NONE; ShapeSet::CAPACITY],
        }
    }

    /// Adds the elements of another segment with the same shared targets to those that a segment
    /// may have. Returns the orders of both in terms of the new shapes.
    fn unite(&self, segment: &mut Segment, other: &Segment) -> Limited<[Order; 2]> {
        if segment.shapes == other.shapes {
            return Ok([segment.order, other.order]);
        }

        let key = |shape: &Graph| match self.keeps_order {
            true => fingerprint::of_data([shape]),
            false => fingerprint::of_skeleton(shape),
        };
        let keys =
            [&segment.shapes, &other.shapes].map(|shapes| Vec::from_iter(shapes.iter().map(key)));

        let mut shapes: BTreeMap<u64, Graph> = BTreeMap::new();
        for (&key, shape) in keys
            .iter()
            .flatten()
            .zip(segment.shapes.iter().chain(&*other.shapes))
        {
            let joined = match shapes.get(&key) {
                Some(known) => self.join(known, shape)?,
                None => shape.clone(),
            };
            shapes.insert(key, joined);
        }
        if shapes.len() > ShapeSet::CAPACITY {
            return Err(Stop::TooComplex);
        }

        let mut orders = [segment.order, other.order];
        if self.keeps_order {
            for (order, keys) in orders.iter_mut().zip(keys) {
                let positions = keys.into_iter().map(|key| shapes.range(..key).count());
                *order = order.mapped(&Vec::from_iter(positions));
            }
        }
        segment.shapes = Arc::new(shapes.into_values().collect());
        Ok(orders)
    }

    /// Lets a segment have the elements of either.
    pub fn join_elements(&self, segment: &mut Segment, other: &Segment) -> Limited<()> {
        let [own, theirs] = self.unite(segment, other)?;
        segment.order = Order {
            first: own.first.union(theirs.first),
            last: own.last.union(theirs.last),
            next: followers_in_either(&own, &theirs),
        };
        Ok(())
    }

    /// Lets a segment have its elements, and after them those of another.
    pub fn append_elements(&self, segment: &mut Segment, other: &Segment) -> Limited<()> {
        let [own, theirs] = self.unite(segment, other)?;
        let mut next = followers_in_either(&own, &theirs);
        for shape in own.last.members() {
            next[shape] = next[shape].union(theirs.first);
        }

        segment.order = Order {
            first: own.first,
            last: theirs.last,
            next,
        };
        Ok(())
    }
}

fn followers_in_either(one: &Order, other: &Order) -> [ShapeSet; ShapeSet::CAPACITY] {
    std::array::from_fn(|shape| one.next[shape].union(other.next[shape]))
}
