//! The graphs, and their normal form.
//!
//! A state is one of a graph's if each symbol can be given a member of its set, and each node
//! objects of its own, such that all that the graph says is so. The graph has every live object of
//! the state, apart from the constants and its garbage.

use super::cells::Cells;
use super::{Ranges, Segment};
use crate::budget::{cost, spend};
use crate::ir::{ObjectId, VarId};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// An integer: a constant, or a symbol plus one. A variable or a cell holds its low bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Number {
    pub symbol: Option<usize>,
    pub plus: i128,
}

impl Number {
    pub const fn constant(plus: i128) -> Number {
        Number { symbol: None, plus }
    }

    pub fn as_constant(self) -> Option<i128> {
        self.symbol.is_none().then_some(self.plus)
    }

    pub fn shifted(self, by: i128) -> Number {
        Number {
            plus: self.plus + by,
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Target {
    /// A region, or the first element of a segment.
    Node(usize),
    /// The last element of a doubly linked segment.
    Last(usize),
    /// A read-only object or a function. Those never change, and so need no node.
    Constant(ObjectId),
    /// In the shape of an element: one of the targets that its segment shares.
    Shared(usize),
}

impl Target {
    pub fn node(self) -> Option<usize> {
        match self {
            Target::Node(node) | Target::Last(node) => Some(node),
            Target::Constant(_) | Target::Shared(_) => None,
        }
    }

    pub fn renumbered(self, new_index: impl FnOnce(usize) -> usize) -> Target {
        match self {
            Target::Node(node) => Target::Node(new_index(node)),
            Target::Last(node) => Target::Last(new_index(node)),
            other => other,
        }
    }

    pub fn at(self, offset: i64) -> Pointer {
        Pointer {
            target: self,
            offset,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Pointer {
    pub target: Target,
    pub offset: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Value {
    /// Anything, and the only value that may be uninitialised.
    Unknown,
    /// Its bits may happen to be those of an address, but nothing is accessed through it.
    Number(Number),
    Pointer(Pointer),
}

impl Value {
    pub const fn constant(value: i128) -> Value {
        Value::Number(Number::constant(value))
    }

    pub fn as_pointer(self) -> Option<Pointer> {
        match self {
            Value::Pointer(pointer) => Some(pointer),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Home {
    Static,
    Stack,
    Heap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Life {
    Live,
    Released,
    /// Released, and a real allocator may since have given its address to another object.
    Reused,
}

/// One object.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Region {
    pub home: Home,
    pub life: Life,
    pub size: Number,
    pub cells: Cells,
    /// A hash of where it was allocated. It is a hint for the search, and says nothing of a state.
    pub origin: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Node {
    Region(Region),
    Segment(Segment),
}

impl Node {
    /// What is left in the place of a node that has gone, until the graph is tidied.
    pub const VACANT: Node = Node::Region(Region {
        home: Home::Heap,
        life: Life::Reused,
        size: Number::constant(0),
        cells: Cells::UNKNOWN,
        origin: 0,
    });

    pub fn as_region(&self) -> Option<&Region> {
        match self {
            Node::Region(region) => Some(region),
            Node::Segment(_) => None,
        }
    }

    pub fn as_segment(&self) -> Option<&Segment> {
        match self {
            Node::Region(_) => None,
            Node::Segment(segment) => Some(segment),
        }
    }

    pub fn is_live(&self) -> bool {
        self.as_region()
            .is_none_or(|region| region.life == Life::Live)
    }

    pub fn is_on_heap(&self) -> bool {
        self.as_region()
            .is_none_or(|region| region.home == Home::Heap)
    }

    /// Visits all that it may point to.
    pub fn each_target(&self, mut visit: impl FnMut(Target)) {
        let mut visit_value = |value: Value| {
            if let Value::Pointer(pointer) = value {
                visit(pointer.target);
            }
        };
        match self {
            Node::Region(region) => region.cells.values().for_each(visit_value),
            Node::Segment(segment) => {
                visit_value(segment.after);
                visit_value(segment.before);
                segment.shared.iter().copied().for_each(visit);
            }
        }
    }

    fn each_value_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        match self {
            Node::Region(region) => region.cells.values_mut().for_each(visit),
            Node::Segment(segment) => {
                visit(&mut segment.after);
                visit(&mut segment.before);
            }
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Graph {
    /// Each with the depth of its call, which is 0 for a global. A missing one is unknown.
    pub variables: BTreeMap<(usize, VarId), Value>,
    /// The live ones outside the heap are in the order of their allocation.
    pub nodes: Vec<Node>,
    pub symbols: Vec<Ranges>,
    /// There may be further live blocks, to which nothing that is known points.
    pub has_garbage: bool,
}

impl Graph {
    /// A measure of the work of copying it. The shapes of segments are not copied.
    pub fn weight(&self) -> usize {
        let cells = |node: &Node| {
            node.as_region()
                .map_or(0, |region| region.cells.all().len())
        };
        let nodes: usize = self.nodes.iter().map(|node| 2 + cells(node)).sum();
        nodes + self.variables.len() + self.symbols.len()
    }

    /// Counts the work of one pass over it.
    pub fn spend_pass(&self) {
        spend(cost::EXPRESSION_NODE * self.weight() as u64);
    }

    pub fn ranges(&self, number: Number) -> Ranges {
        match number.symbol {
            Some(symbol) => self.symbols[symbol].shifted(number.plus),
            None => Ranges::point(number.plus),
        }
    }

    pub fn least(&self, number: Number) -> i128 {
        number.plus + number.symbol.map_or(0, |symbol| self.symbols[symbol].low())
    }

    /// A number in this set, unrelated to any other.
    pub fn fresh(&mut self, ranges: Ranges) -> Number {
        if let Some(value) = ranges.as_point() {
            return Number::constant(value);
        }
        self.symbols.push(ranges);
        Number {
            symbol: Some(self.symbols.len() - 1),
            plus: 0,
        }
    }

    pub fn sum(&mut self, left: Number, right: Number) -> Number {
        match (left.as_constant(), right.as_constant()) {
            (_, Some(constant)) => left.shifted(constant),
            (Some(constant), _) => right.shifted(constant),
            _ => self.fresh(self.ranges(left).sum(&self.ranges(right))),
        }
    }

    /// Keeps the states in which the number is in the set, and says whether any may be left.
    #[must_use]
    pub fn narrow(&mut self, number: Number, allowed: &Ranges) -> bool {
        let left = self.ranges(number).meet(allowed);
        if let Some(symbol) = number.symbol {
            self.symbols[symbol] = left.shifted(-number.plus);
        }
        !left.is_empty()
    }

    pub fn each_number_mut(&mut self, mut visit: impl FnMut(&mut Number)) {
        for value in self.variables.values_mut() {
            if let Value::Number(number) = value {
                visit(number);
            }
        }
        for node in &mut self.nodes {
            match node {
                Node::Region(region) => visit(&mut region.size),
                Node::Segment(segment) => visit(&mut segment.length),
            }
            node.each_value_mut(|value| {
                if let Value::Number(number) = value {
                    visit(number);
                }
            });
        }
    }

    pub fn retarget(&mut self, mut new_target: impl FnMut(Target) -> Target) {
        let mut change = |target: &mut Target| *target = new_target(*target);
        for value in self.variables.values_mut() {
            if let Value::Pointer(pointer) = value {
                change(&mut pointer.target);
            }
        }
        for node in &mut self.nodes {
            node.each_value_mut(|value| {
                if let Value::Pointer(pointer) = value {
                    change(&mut pointer.target);
                }
            });
            if let Node::Segment(segment) = node {
                segment.shared.iter_mut().for_each(&mut change);
            }
        }
    }

    /// The live objects outside the heap.
    pub fn roots(&self) -> Vec<usize> {
        let is_root = |&node: &usize| self.nodes[node].is_live() && !self.nodes[node].is_on_heap();
        (0..self.nodes.len()).filter(is_root).collect()
    }

    /// Brings it into a form in which isomorphic graphs are equal. The roots come first.
    pub fn tidy(&mut self) {
        self.keep_reachable(&self.roots());
    }

    /// Drops what neither these nodes nor the variables lead to, and numbers the rest as it is met.
    pub fn keep_reachable(&mut self, roots: &[usize]) {
        self.spend_pass();
        let order = self.breadth_first(roots);
        let mut new_index = vec![0; self.nodes.len()];
        let mut kept = Vec::with_capacity(order.len());
        for node in order {
            new_index[node] = kept.len();
            kept.push(std::mem::replace(&mut self.nodes[node], Node::VACANT));
        }

        self.has_garbage |= self.nodes.iter().any(Node::is_live);
        self.nodes = kept;
        self.retarget(|target| target.renumbered(|node| new_index[node]));
        self.renumber_symbols();
    }

    fn breadth_first(&self, roots: &[usize]) -> Vec<usize> {
        let mut is_met = vec![false; self.nodes.len()];
        let mut meet = |target: Target, order: &mut Vec<usize>| {
            if let Some(node) = target.node()
                && !std::mem::replace(&mut is_met[node], true)
            {
                order.push(node);
            }
        };

        let mut order = Vec::new();
        for &root in roots {
            meet(Target::Node(root), &mut order);
        }
        for pointer in self
            .variables
            .values()
            .filter_map(|value| value.as_pointer())
        {
            meet(pointer.target, &mut order);
        }

        let mut done = 0;
        while let Some(&node) = order.get(done) {
            self.nodes[node].each_target(|target| meet(target, &mut order));
            done += 1;
        }
        order
    }

    /// Each symbol comes to stand for the first number that mentions it.
    fn renumber_symbols(&mut self) {
        let old = std::mem::take(&mut self.symbols);
        let mut replacements: Vec<Option<Number>> = vec![None; old.len()];
        let mut new = Graph::default();
        self.each_number_mut(|number| {
            let Some(symbol) = number.symbol else {
                return;
            };
            let replacement = replacements[symbol].get_or_insert_with(|| {
                let first = new.fresh(old[symbol].shifted(number.plus));
                first.shifted(-number.plus)
            });
            *number = replacement.shifted(number.plus);
        });
        self.symbols = new.symbols;
    }
}
