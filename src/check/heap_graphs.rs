//! Checks a proof by memory graphs. Each path from the start, and from each listed graph that is
//! come to, has to end without an error or arrive in a state that a listed graph covers.

use super::refusal::{Checked, UNCONFIRMED};
use crate::budget::Budget;
use crate::evidence::HeapInvariants;
use crate::ir::Program;
use crate::ir::machine::Ty;
use crate::model::heaps::{
    Content, Executor, Graph, Home, Life, Node, Number, Ranges, Region, Segment, ShapeSet, State,
    Target, Value,
};

/// No number or offset in a graph is larger, so that sums of them cannot overflow.
const LARGEST_NUMBER: u128 = 1 << 80;
const LARGEST_OFFSET: u64 = 1 << 62;

pub(super) fn check(program: &Program, proof: &HeapInvariants, budget: &Budget) -> Checked<()> {
    let is_well_formed = |(state, _): &(State, _)| Form::of(&state.graph, program, None).is_good();
    if !proof.states.iter().all(is_well_formed) {
        return Err(UNCONFIRMED);
    }

    let executor = Executor::new(program);
    let mut is_used = vec![false; proof.states.len()];
    let mut waiting = vec![(executor.start(), &proof.initial)];
    while let Some((state, successors)) = waiting.pop() {
        for arrival in executor.arrivals(state, budget).map_err(|_| UNCONFIRMED)? {
            let position = covering(&arrival, successors, proof, program.pointer, budget)?;
            if !std::mem::replace(&mut is_used[position], true) {
                let (state, successors) = &proof.states[position];
                waiting.push((state.clone(), successors));
            }
        }
    }
    Ok(())
}

/// The position of one of the candidates that the arrival entails.
fn covering(
    arrival: &State,
    candidates: &[usize],
    proof: &HeapInvariants,
    pointer: Ty,
    budget: &Budget,
) -> Checked<usize> {
    for &position in candidates {
        let (state, _) = proof.states.get(position).ok_or(UNCONFIRMED)?;
        if state.covers(arrival, pointer, budget)? {
            return Ok(position);
        }
    }
    Err(UNCONFIRMED)
}

/// What execution and entailment take for granted of a graph.
struct Form<'a> {
    graph: &'a Graph,
    program: &'a Program,
    /// The segment of which it is a shape.
    owner: Option<&'a Segment>,
}

impl<'a> Form<'a> {
    fn of(graph: &'a Graph, program: &'a Program, owner: Option<&'a Segment>) -> Self {
        Form {
            graph,
            program,
            owner,
        }
    }

    fn is_good(&self) -> bool {
        let graph = self.graph;
        let is_good_node = |node: &Node| match node {
            Node::Region(region) => self.is_good_region(region),
            Node::Segment(segment) => self.is_good_segment(segment),
        };
        graph.symbols.iter().all(is_good_set)
            && graph
                .variables
                .values()
                .all(|&value| self.is_good_value(value))
            && graph.nodes.iter().all(is_good_node)
            && self.owner.is_none_or(|owner| self.is_element_of(owner))
    }

    fn is_good_number(&self, number: Number) -> bool {
        number.plus.unsigned_abs() <= LARGEST_NUMBER
            && number
                .symbol
                .is_none_or(|symbol| symbol < self.graph.symbols.len())
    }

    fn is_good_target(&self, target: Target) -> bool {
        match target {
            Target::Node(node) => node < self.graph.nodes.len(),
            Target::Last(node) => {
                let segment = self.graph.nodes.get(node).and_then(Node::as_segment);
                segment.is_some_and(|segment| segment.links.previous.is_some())
            }
            Target::Constant(object) => object.index() < self.program.objects.len(),
            Target::Shared(index) => self.owner.is_some_and(|owner| index < owner.shared.len()),
        }
    }

    fn is_good_value(&self, value: Value) -> bool {
        match value {
            Value::Unknown => true,
            Value::Number(number) => self.is_good_number(number),
            Value::Pointer(pointer) => self.is_good_target(pointer.target),
        }
    }

    fn is_good_region(&self, region: &Region) -> bool {
        let cells = region.cells.all();
        let mut end = 0;
        for cell in cells {
            let is_good_content = match cell.content {
                Content::Scalar(ty, value) => {
                    (1..=u64::BITS).contains(&ty.bits()) && self.is_good_value(value)
                }
                Content::Repeated { count, .. } => count > 0,
            };
            if !is_good_content || cell.offset < end || cell.end() > LARGEST_OFFSET {
                return false;
            }
            end = cell.end();
        }

        // An allocation does not look into shapes for the addresses that it may take again.
        let may_be_owned = region.home == Home::Heap && region.life != Life::Released;
        self.is_good_number(region.size)
            && (region.life == Life::Live || cells.is_empty())
            && (self.owner.is_none() || may_be_owned)
    }

    fn is_good_segment(&self, segment: &Segment) -> bool {
        let has_good_start = match segment.links.previous {
            Some(previous) => {
                previous.field.abs_diff(segment.links.next.field) >= self.program.pointer.bytes()
                    && self.is_good_value(segment.before)
            }
            None => segment.before == Value::Unknown,
        };
        let is_good_shape = |shape| Form::of(shape, self.program, Some(segment)).is_good();

        has_good_start
            && self.is_good_value(segment.after)
            && self.is_good_number(segment.length)
            && segment
                .shared
                .iter()
                .all(|&target| self.is_good_target(target))
            && (1..=ShapeSet::CAPACITY).contains(&segment.shapes.len())
            && segment.shapes.iter().all(is_good_shape)
    }

    /// Whether node 0 is a live block that has room for the links, and of whose bytes they are not.
    fn is_element_of(&self, owner: &Segment) -> bool {
        let Some(Node::Region(element)) = self.graph.nodes.first() else {
            return false;
        };

        let size = self.graph.least(element.size).min(LARGEST_OFFSET.into());
        let word = self.program.pointer.bytes();
        let has_room = owner.links.all().all(|link| {
            let end = link.field.saturating_add(word);
            let mut cells = element.cells.all().iter();
            i128::from(end) <= size
                && (0..=size).contains(&link.offset.into())
                && cells.all(|cell| cell.end() <= link.field || end <= cell.offset)
        });
        has_room
            && element.life == Life::Live
            && self.graph.variables.is_empty()
            && !self.graph.has_garbage
    }
}

/// Only the upper end may be missing.
fn is_good_set(ranges: &Ranges) -> bool {
    let is_small = |end: i128| end.unsigned_abs() <= LARGEST_NUMBER;
    let has_good_ends =
        |&(low, high): &(i128, i128)| is_small(low) && (is_small(high) || high == Ranges::INFINITY);

    !ranges.is_empty()
        && ranges.pieces().iter().all(has_good_ends)
        && *ranges == Ranges::covering(ranges.pieces().to_vec())
}
