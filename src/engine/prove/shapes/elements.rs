//! Takes a block out of a graph, with all that it owns, as the shape of an element.

use crate::ir::machine::Ty;
use crate::model::heaps::{End, Graph, Life, Link, Links, Node, Target, Value};

/// Where a pointer lies.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holder {
    /// A variable, or an object outside the heap.
    Root,
    Field(usize, u64),
    /// The link that leaves a segment at one end.
    Beyond(usize, End),
    Shared(usize),
}

impl Holder {
    pub fn is_shared(self) -> bool {
        matches!(self, Holder::Shared(_))
    }
    pub fn node(self) -> Option<usize> {
        match self {
            Holder::Root => None,
            Holder::Field(node, _) | Holder::Beyond(node, _) | Holder::Shared(node) => Some(node),
        }
    }
}

/// For each node, the pointers to it, with the end that each is to.
pub(super) fn referrers(graph: &Graph) -> Vec<Vec<(Holder, End)>> {
    graph.spend_pass();
    let mut referrers = vec![Vec::new(); graph.nodes.len()];
    let mut note = |holder, value: Value| {
        if let Value::Pointer(pointer) = value
            && let Some(node) = pointer.target.node()
        {
            referrers[node].push((holder, End::of(pointer.target)));
        }
    };

    for &value in graph.variables.values() {
        note(Holder::Root, value);
    }
    for (index, node) in graph.nodes.iter().enumerate() {
        match node {
            Node::Region(region) => {
                for cell in region.cells.all() {
                    let field = Holder::Field(index, cell.offset);
                    let holder = if node.is_on_heap() {
                        field
                    } else {
                        Holder::Root
                    };
                    note(holder, cell.value().unwrap_or(Value::Unknown));
                }
            }
            Node::Segment(segment) => {
                for end in [End::First, End::Last] {
                    note(Holder::Beyond(index, end), segment.beyond(end));
                }
                for target in &segment.shared {
                    note(Holder::Shared(index), Value::Pointer(target.at(0)));
                }
            }
        }
    }
    referrers
}

/// A block that is to become an element.
pub(super) struct Element {
    pub links: Links,
    /// The block, and then the nodes to which only it leads, by other fields than its links.
    pub nodes: Vec<usize>,
}

impl Element {
    pub fn new(graph: &Graph, referrers: &[Vec<(Holder, End)>], node: usize, links: Links) -> Self {
        let mut element = Element {
            links,
            nodes: vec![node],
        };

        let mut is_excluded: Vec<bool> =
            graph.nodes.iter().map(|node| !node.is_on_heap()).collect();

        loop {
            element.gather(graph, &is_excluded);
            let mut is_final = true;
            for &owned in &element.nodes[1..] {
                let mut holders = referrers[owned].iter();
                if !holders.all(|&(holder, _)| element.has(holder)) {
                    is_excluded[owned] = true;
                    is_final = false;
                }
            }
            if is_final {
                return element;
            }
        }
    }

    /// Whether a pointer is a part of its data.
    pub fn has(&self, holder: Holder) -> bool {
        let is_link = |link: Link| holder == Holder::Field(self.nodes[0], link.field);
        holder.node().is_some_and(|node| self.nodes.contains(&node))
            && !self.links.all().any(is_link)
    }

    fn gather(&mut self, graph: &Graph, is_excluded: &[bool]) {
        graph.spend_pass();
        self.nodes.truncate(1);

        let block = self.nodes[0];
        let Node::Region(region) = &graph.nodes[block] else {
            return;
        };

        let mut targets = Vec::new();
        for cell in region.cells.all() {
            if let Some(Value::Pointer(pointer)) = cell.value()
                && self.has(Holder::Field(block, cell.offset))
            {
                targets.push(pointer.target);
            }
        }

        while let Some(target) = targets.pop() {
            if let Some(node) = target.node()
                && !is_excluded[node]
                && !self.nodes.contains(&node)
            {
                self.nodes.push(node);
                graph.nodes[node].each_target(|target| targets.push(target));
            }
        }
    }

    /// Returns its shape and the targets that it shares, and leaves its nodes vacant.
    pub fn extract(&self, graph: &mut Graph, pointer: Ty) -> (Graph, Vec<Target>) {
        let mut shape = Graph {
            symbols: graph.symbols.clone(),
            ..Graph::default()
        };
        for &node in &self.nodes {
            let mut taken = std::mem::replace(&mut graph.nodes[node], Node::VACANT);
            if let Node::Region(region) = &mut taken {
                if region.life == Life::Released {
                    region.life = Life::Reused;
                }
                for link in self.links.all().filter(|_| node == self.nodes[0]) {
                    region.cells.write(link.field, pointer, Value::Unknown);
                }
            }
            shape.nodes.push(taken);
        }

        let mut shared = Vec::new();
        shape.retarget(|target| {
            let inside = self
                .nodes
                .iter()
                .position(|&node| Some(node) == target.node());
            match (inside, target) {
                (Some(index), _) => target.renumbered(|_| index),
                (None, Target::Constant(_)) => target,
                (None, _) => share(&mut shared, target),
            }
        });
        shape.keep_reachable(&[0]);
        (shape, shared)
    }
}

/// The name of a target within a shape.
pub(super) fn share(shared: &mut Vec<Target>, target: Target) -> Target {
    let known = shared.iter().position(|&other| other == target);
    Target::Shared(known.unwrap_or_else(|| {
        shared.push(target);
        shared.len() - 1
    }))
}
