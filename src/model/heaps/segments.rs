//! List segments, and taking an element out of one.
//!
//! A segment stands for one or more live blocks of the heap, each linked to the next. Each has one
//! of the segment's *shapes*: a graph whose node 0 is the block, and whose other nodes are what
//! that block owns alone, such as a buffer or a nested list.

use super::{Graph, Node, Number, Order, Ranges, Target, Value};
use crate::ir::machine::Ty;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Link {
    /// Where in an element the pointer lies.
    pub field: u64,
    /// Where in the neighbour it points.
    pub offset: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Links {
    pub next: Link,
    pub previous: Option<Link>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    First,
    Last,
}

impl End {
    /// The end that a target names, if it names one of a segment.
    pub fn of(target: Target) -> End {
        match target {
            Target::Last(_) => End::Last,
            _ => End::First,
        }
    }

    pub fn opposite(self) -> End {
        match self {
            End::First => End::Last,
            End::Last => End::First,
        }
    }

    pub fn target(self, segment: usize) -> Target {
        match self {
            End::First => Target::Node(segment),
            End::Last => Target::Last(segment),
        }
    }
}

impl Links {
    pub fn toward(self, end: End) -> Option<Link> {
        match end {
            End::First => self.previous,
            End::Last => Some(self.next),
        }
    }

    pub fn all(self) -> impl Iterator<Item = Link> {
        std::iter::once(self.next).chain(self.previous)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Segment {
    pub links: Links,
    pub length: Number,
    /// The link from the last element onward.
    pub after: Value,
    /// The link from the first element back; unknown in a singly linked list.
    pub before: Value,
    /// What the elements may point to outside themselves.
    pub shared: Vec<Target>,
    /// They say nothing of the links, and their symbols are chosen anew for each element.
    pub shapes: Arc<Vec<Graph>>,
    pub order: Order,
}

impl Segment {
    pub fn is_single(&self) -> bool {
        self.length == Number::constant(1)
    }

    pub fn beyond(&self, end: End) -> Value {
        match end {
            End::First => self.before,
            End::Last => self.after,
        }
    }

    fn beyond_mut(&mut self, end: End) -> &mut Value {
        match end {
            End::First => &mut self.before,
            End::Last => &mut self.after,
        }
    }
}

impl Graph {
    /// Adds the nodes of a shape, and returns that of the element.
    pub(super) fn instantiate(&mut self, shape: &Graph, shared: &[Target]) -> usize {
        shape.spend_pass();
        let first_node = self.nodes.len();
        let first_symbol = self.symbols.len();

        let mut copy = shape.clone();
        copy.each_number_mut(|number| {
            number.symbol = number.symbol.map(|symbol| first_symbol + symbol);
        });
        copy.retarget(|target| match target {
            Target::Shared(index) => shared[index],
            _ => target.renumbered(|node| first_node + node),
        });

        self.nodes.append(&mut copy.nodes);
        self.symbols.append(&mut copy.symbols);
        first_node
    }

    /// Makes a region of the element at one end of a segment, in the case that it has this shape
    /// and is, or is not, the only one. Returns `None` if no state is such.
    pub(super) fn materialise(
        &mut self,
        node: usize,
        end: End,
        shape: usize,
        is_only: bool,
        pointer: Ty,
    ) -> Option<()> {
        let segment = self.nodes[node].as_segment()?.clone();
        let order = segment.order.without(shape, end);
        let is_possible = if is_only {
            segment.order.at(end.opposite()).has(shape)
                && self.narrow(segment.length, &Ranges::point(1))
        } else {
            (0..segment.shapes.len()).any(|other| order.at(end).has(other))
                && self.narrow(segment.length, &Ranges::at_least(2))
        };
        if !is_possible || !segment.order.at(end).has(shape) {
            return None;
        }

        self.spend_pass();
        let element = self.instantiate(&segment.shapes[shape], &segment.shared);
        let set_link = |graph: &mut Graph, toward: End, value: Value| {
            if let Some(link) = segment.links.toward(toward)
                && let Node::Region(region) = &mut graph.nodes[element]
            {
                region.cells.write(link.field, pointer, value);
            }
        };

        // In a ring, the links that leave the segment come back to it, so they are moved as well.
        set_link(self, end, segment.beyond(end));
        if is_only {
            set_link(self, end.opposite(), segment.beyond(end.opposite()));
            self.nodes[node] = Node::VACANT;
        }
        self.retarget(|target| {
            let is_moved = target == end.target(node) || (is_only && target.node() == Some(node));
            if is_moved {
                Target::Node(element)
            } else {
                target
            }
        });

        if let Node::Segment(rest) = &mut self.nodes[node] {
            let link_to = |target: Target, toward: End| {
                let link = segment.links.toward(toward);
                link.map_or(Value::Unknown, |link| {
                    Value::Pointer(target.at(link.offset))
                })
            };
            rest.length = rest.length.shifted(-1);
            rest.order = order;
            *rest.beyond_mut(end) = link_to(Target::Node(element), end);
            set_link(
                self,
                end.opposite(),
                link_to(end.target(node), end.opposite()),
            );
        }
        Some(())
    }
}
