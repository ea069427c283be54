//! Folds the lists of a graph into segments.
//!
//! Each block of a list that only its neighbours point to first becomes a segment of length 1. Then
//! segments that follow one another are merged. So the skeleton shows only the blocks that the
//! program has in hand, and whether there is anything between them.

use super::elements::{Element, Holder, referrers, share};
use super::join::Joiner;
use super::kinds::Kinds;
use super::layouts::Layouts;
use super::widening;
use super::{Abstraction, Merging, fingerprint};
use crate::budget::{Limited, Stop};
use crate::ir::Program;
use crate::ir::machine::Ty;
use crate::model::heaps::{End, Graph, Link, Links, Node, Number, Segment, Target, Value};
use std::sync::Arc;

/// Lists that are nested more deeply are most likely a tree.
const DEEPEST_NESTING: usize = 6;

pub(super) struct Folder {
    pub abstraction: Abstraction,
    pub joiner: Joiner,
    kinds: Kinds,
    layouts: Layouts,
    pointer: Ty,
}

type Referrers = [Vec<(Holder, End)>];

fn nesting(graph: &Graph) -> usize {
    let segments = graph.nodes.iter().filter_map(Node::as_segment);
    let shapes = segments.flat_map(|segment| segment.shapes.iter());
    shapes.map(|shape| 1 + nesting(shape)).max().unwrap_or(0)
}

/// The segment that continues one, if nothing else points to where they meet.
fn successor(graph: &Graph, referrers: &Referrers, node: usize) -> Option<usize> {
    let segment = graph.nodes[node].as_segment()?;
    let next = segment.after.as_pointer()?.target.node()?;
    let other = graph.nodes[next].as_segment()?;
    let links = segment.links;

    let count = |node: usize, end| referrers[node].iter().filter(|(_, to)| *to == end).count();
    let leads_on = segment.after == Value::Pointer(Target::Node(next).at(links.next.offset))
        && count(next, End::First) == 1;
    let leads_back = links.previous.is_none_or(|back| {
        other.before == Value::Pointer(Target::Last(node).at(back.offset))
            && count(node, End::Last) == 1
    });
    (next != node && other.links == links && leads_on && leads_back).then_some(next)
}

/// Whether what only one of two segments shares may be what any element points to. If not, it is
/// most likely what one element owns, and the program has it in hand for the moment.
fn may_share(graph: &Graph, referrers: &Referrers, segment: &Segment, other: &Segment) -> bool {
    let is_common = |target: &Target| {
        let Some(node) = target.node().filter(|&node| graph.nodes[node].is_on_heap()) else {
            return true;
        };
        let holders = referrers[node].iter();
        holders.filter(|(holder, _)| holder.is_shared()).count() > 1
    };
    let is_for_all = |target| other.shared.contains(target) || is_common(target);
    !segment.is_single() || segment.shared.iter().all(is_for_all)
}

/// Copies of two segments that have one list of shared targets.
fn sharing_alike(first: &Segment, second: &Segment) -> [Segment; 2] {
    let mut shared = first.shared.clone();
    let mut shapes = second.shapes.clone();
    if second.shared != shared {
        for shape in Arc::make_mut(&mut shapes) {
            shape.spend_pass();
            shape.retarget(|target| match target {
                Target::Shared(index) => share(&mut shared, second.shared[index]),
                other => other,
            });
        }
    }

    let mut both = [
        first.clone(),
        Segment {
            shapes,
            ..second.clone()
        },
    ];
    for segment in &mut both {
        segment.shared.clone_from(&shared);
    }
    both
}

/// Where the node that a block's link leads to would point back to it.
fn backward_holders(after: Value, links: Links) -> Vec<Holder> {
    if let Value::Pointer(pointer) = after
        && let Some(next) = pointer.target.node()
        && let Some(back) = links.previous
        && let Some(field) = back
            .field
            .checked_add_signed(pointer.offset - links.next.offset)
    {
        return vec![Holder::Field(next, field), Holder::Beyond(next, End::First)];
    }
    Vec::new()
}

impl Folder {
    pub fn new(abstraction: Abstraction, program: &Program) -> Folder {
        let pointer = program.pointer;
        Folder {
            abstraction,
            joiner: Joiner::new(program, abstraction.merging == Merging::InOrder),
            kinds: Kinds::new(pointer),
            layouts: Layouts::default(),
            pointer,
        }
    }

    /// Returns the origins whose blocks this graph is the first to show as elements.
    pub fn learn(&mut self, graph: &Graph) -> Vec<u64> {
        self.kinds.learn(graph)
    }

    /// The graph is tidy before and after.
    pub fn fold(&mut self, graph: &mut Graph) -> Limited<()> {
        self.layouts.align(graph);
        self.fold_nodes(graph, 0)?;
        graph.tidy();
        if nesting(graph) > DEEPEST_NESTING {
            return Err(Stop::TooComplex);
        }
        Ok(())
    }

    /// In a shape, which has a depth, node 0 stays as it is.
    fn fold_nodes(&self, graph: &mut Graph, depth: usize) -> Limited<()> {
        if depth > DEEPEST_NESTING {
            return Err(Stop::TooComplex);
        }

        let current_referrers = |graph: &Graph| {
            let mut all = referrers(graph);
            if depth > 0 {
                all[0].push((Holder::Root, End::First));
            }
            all
        };

        let mut referrers = current_referrers(graph);
        for node in 0..graph.nodes.len() {
            if self.summarise(graph, &referrers, node, depth)? {
                referrers = current_referrers(graph);
            }
        }

        for node in 0..graph.nodes.len() {
            while let Some(next) = successor(graph, &referrers, node)
                && self.merge(graph, &referrers, node, next)?
            {
                referrers = current_referrers(graph);
            }
        }

        if !self.abstraction.counts {
            widening::blur(graph);
        }
        Ok(())
    }

    /// Makes a block into a segment of length 1, if it is an element that is not in hand.
    fn summarise(
        &self,
        graph: &mut Graph,
        referrers: &Referrers,
        node: usize,
        depth: usize,
    ) -> Limited<bool> {
        let mut holders: Vec<Holder> = referrers[node].iter().map(|(holder, _)| *holder).collect();
        if holders.contains(&Holder::Root) {
            return Ok(false);
        }
        let Some(links) = self.kinds.links_of(graph, node, self.abstraction.adopts) else {
            return Ok(false);
        };
        let Some(block) = graph.nodes[node].as_region() else {
            return Ok(false);
        };

        let read = |link: Link| block.cells.read(link.field, self.pointer);
        let after = read(links.next);
        let before = links.previous.map_or(Value::Unknown, read);
        let element = Element::new(graph, referrers, node, links);

        // One pointer may lead to each end.
        let backward = backward_holders(after, links);
        holders.retain(|&holder| !element.has(holder));
        let from_next = holders.iter().position(|holder| backward.contains(holder));
        let from_next = from_next.map(|index| holders.remove(index));
        if holders.len() > 1 || holders.iter().any(|holder| holder.is_shared()) {
            return Ok(false);
        }

        let (mut shape, shared) = element.extract(graph, self.pointer);
        self.fold_nodes(&mut shape, depth + 1)?;
        shape.keep_reachable(&[0]);
        graph.nodes[node] = Node::Segment(Segment {
            links,
            length: Number::constant(1),
            after,
            before,
            shared,
            shapes: Arc::new(vec![shape]),
            order: self.joiner.single(),
        });
        if let Some(holder) = from_next {
            self.point_to_last(graph, holder, node);
        }
        Ok(true)
    }

    fn point_to_last(&self, graph: &mut Graph, holder: Holder, segment: usize) {
        let moved = |value: Value| match value {
            Value::Pointer(pointer) => Value::Pointer(Target::Last(segment).at(pointer.offset)),
            other => other,
        };
        match (holder.node().map(|node| &mut graph.nodes[node]), holder) {
            (Some(Node::Segment(next)), _) => next.before = moved(next.before),
            (Some(Node::Region(next)), Holder::Field(_, field)) => {
                let value = moved(next.cells.read(field, self.pointer));
                next.cells.write(field, self.pointer, value);
            }
            _ => {}
        }
    }

    /// Whether the elements of two segments have the same data, or those of one cover the other's.
    fn are_alike(&self, segment: &Segment, other: &Segment) -> Limited<bool> {
        let [mut segment, other] = sharing_alike(segment, other);
        let own = fingerprint::of_data(segment.shapes.iter());
        let theirs = fingerprint::of_data(other.shapes.iter());
        if own == theirs || self.abstraction.merging == Merging::Equal {
            return Ok(own == theirs);
        }

        self.joiner.join_elements(&mut segment, &other)?;
        let both = fingerprint::of_data(segment.shapes.iter());
        Ok(both == own || both == theirs)
    }

    /// Whether the abstraction has a segment take in the next.
    fn absorbs(&self, graph: &Graph, referrers: &Referrers, node: usize) -> Limited<bool> {
        let reach = match self.abstraction.merging {
            Merging::All | Merging::InOrder => return Ok(true),
            Merging::Equal => 1,
            Merging::Recurring => graph.nodes.len(),
        };

        let chain = std::iter::successors(Some(node), |&node| successor(graph, referrers, node));
        let mut segments = chain
            .take(1 + reach)
            .filter_map(|node| graph.nodes[node].as_segment());
        let Some(first) = segments.next() else {
            return Ok(false);
        };
        for later in segments {
            if self.are_alike(first, later)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Appends to a segment its successor, if they belong together.
    fn merge(
        &self,
        graph: &mut Graph,
        referrers: &Referrers,
        node: usize,
        next: usize,
    ) -> Limited<bool> {
        let (Node::Segment(first), Node::Segment(second)) =
            (&graph.nodes[node], &graph.nodes[next])
        else {
            return Ok(false);
        };
        if !may_share(graph, referrers, first, second)
            || !may_share(graph, referrers, second, first)
            || !self.absorbs(graph, referrers, node)?
        {
            return Ok(false);
        }

        let [mut merged, second] = sharing_alike(first, second);
        self.joiner.append_elements(&mut merged, &second)?;
        merged.after = second.after;
        merged.length = graph.sum(merged.length, second.length);

        graph.nodes[node] = Node::Segment(merged);
        graph.nodes[next] = Node::VACANT;
        graph.retarget(|target| target.renumbered(|old| if old == next { node } else { old }));
        Ok(true)
    }
}
