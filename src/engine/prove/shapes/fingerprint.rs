//! Hashes of tidy graphs that leave something out. If two collide, a proof is lost at worst.

use crate::model::heaps::{Content, End, Graph, Node, Segment, Value};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash, Hasher};

pub(super) fn hash_of(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// Of the nodes, their layout and their pointers. Graphs can be joined if they agree in these.
pub(super) fn of_skeleton(graph: &Graph) -> u64 {
    graph.spend_pass();
    let mut hasher = DefaultHasher::new();
    let erased = |value| match value {
        Value::Number(_) => Value::constant(0),
        other => other,
    };

    for (slot, &value) in &graph.variables {
        (slot, erased(value)).hash(&mut hasher);
    }
    for node in &graph.nodes {
        match node {
            Node::Region(region) => {
                (region.home, node.is_live(), region.size.as_constant()).hash(&mut hasher);
                region.cells.all().len().hash(&mut hasher);
                for cell in region.cells.all() {
                    let content = match cell.content {
                        Content::Scalar(ty, value) => Content::Scalar(ty, erased(value)),
                        repeated => repeated,
                    };
                    (cell.offset, content).hash(&mut hasher);
                }
            }
            Node::Segment(segment) => {
                (segment.links, &segment.shared).hash(&mut hasher);
                (erased(segment.after), erased(segment.before)).hash(&mut hasher);
            }
        }
    }
    hasher.finish()
}

/// Of the shapes of a segment with their data, but without the lengths of nested lists.
pub(super) fn of_data<'a>(shapes: impl IntoIterator<Item = &'a Graph>) -> u64 {
    let mut hasher = DefaultHasher::new();
    for shape in shapes {
        of_skeleton(shape).hash(&mut hasher);
        for node in &shape.nodes {
            match node {
                Node::Segment(segment) => of_data(segment.shapes.as_slice()).hash(&mut hasher),
                Node::Region(region) => {
                    for value in region.cells.values() {
                        if let Value::Number(number) = value {
                            shape.ranges(number).hash(&mut hasher);
                        }
                    }
                }
            }
        }
    }
    hasher.finish()
}

/// Of the data that the elements at the ends of a segment may have.
pub(super) fn of_ends(segment: &Segment) -> u64 {
    hash_of([End::First, End::Last].map(|end| {
        let positions = segment.order.at(end).members();
        of_data(positions.filter_map(|position| segment.shapes.get(position)))
    }))
}
