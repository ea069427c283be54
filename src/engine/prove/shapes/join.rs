//! Joins two tidy graphs of one skeleton, and widens the numbers that differ.
//!
//! Numbers that lie equally far apart in both graphs come to share a symbol. That is how a counter
//! keeps track of the length of a list.

use super::fingerprint;
use super::widening::{Role, Widening};
use crate::budget::{Limited, Stop};
use crate::ir::Program;
use crate::ir::machine::Ty;
use crate::model::heaps::{Content, Graph, Node, Number, Value};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The elements of a segment may have so many shapes.
const MOST_SHAPES: usize = 12;

pub(super) struct Joiner {
    widening: Widening,
    pointer: Ty,
    variable_types: Vec<Ty>,
}

impl Joiner {
    pub fn new(program: &Program) -> Joiner {
        Joiner {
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
            if let (Node::Segment(segment), Node::Segment(other)) = nodes {
                segment.shapes = self.unite(&segment.shapes, &other.shapes)?;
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

    /// The shapes of both, with one for each skeleton, in a fixed order.
    pub fn unite(&self, old: &Arc<Vec<Graph>>, new: &[Graph]) -> Limited<Arc<Vec<Graph>>> {
        if old[..] == *new {
            return Ok(old.clone());
        }

        let mut shapes: Vec<(u64, Graph)> = Vec::new();
        for shape in old.iter().chain(new) {
            let skeleton = fingerprint::of_skeleton(shape);
            match shapes.binary_search_by_key(&skeleton, |(skeleton, _)| *skeleton) {
                Ok(index) => shapes[index].1 = self.join(&shapes[index].1, shape)?,
                Err(index) => shapes.insert(index, (skeleton, shape.clone())),
            }
        }

        if shapes.len() > MOST_SHAPES {
            return Err(Stop::TooComplex);
        }
        Ok(Arc::new(
            shapes.into_iter().map(|(_, shape)| shape).collect(),
        ))
    }
}
