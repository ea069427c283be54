//! Whether a graph excludes lost blocks. Only a pointer that is there in each of its states counts,
//! and only if it points into its block or just past it.

use super::{Graph, Node, Pointer, Segment, Target};

impl Graph {
    pub(super) fn may_have_blocks(&self) -> bool {
        let is_block = |node: &Node| node.is_live() && node.is_on_heap();
        self.has_garbage || self.nodes.iter().any(is_block)
    }

    /// Whether some block may be out of reach of the objects outside the heap and these pointers.
    pub(super) fn may_have_lost(&self, held: impl Iterator<Item = Pointer>) -> bool {
        let roots = self.roots().into_iter();
        let roots = roots.map(|root| Target::Node(root).at(0));
        self.has_garbage || self.reach_all(roots.chain(held).collect()).is_none()
    }

    /// If these pointers lead to every live node, the shared pointers that are met on the way.
    fn reach_all(&self, mut waiting: Vec<Pointer>) -> Option<Vec<Pointer>> {
        self.spend_pass();
        let mut is_reached = vec![false; self.nodes.len()];
        let mut shared = Vec::new();

        while let Some(pointer) = waiting.pop() {
            let Some(node) = pointer.target.node() else {
                shared.push(pointer);
                continue;
            };
            if is_reached[node] || !self.is_within(node, pointer.offset) {
                continue;
            }

            is_reached[node] = true;
            match &self.nodes[node] {
                Node::Region(region) => {
                    waiting.extend(region.cells.values().filter_map(|value| value.as_pointer()));
                }
                Node::Segment(segment) => {
                    waiting.extend(segment.after.as_pointer());
                    waiting.extend(segment.before.as_pointer());
                    waiting.extend(held_by_each_element(segment)?);
                }
            }
        }

        let mut nodes = self.nodes.iter().zip(is_reached);
        let are_all_reached = nodes.all(|(node, is_reached)| is_reached || !node.is_live());
        are_all_reached.then_some(shared)
    }

    fn is_within(&self, node: usize, offset: i64) -> bool {
        match &self.nodes[node] {
            Node::Region(region) => (0..=self.least(region.size)).contains(&offset.into()),
            Node::Segment(segment) => segment
                .shapes
                .iter()
                .all(|shape| shape.is_within(0, offset)),
        }
    }
}

/// `None` if an element may have lost something that it owns.
fn held_by_each_element(segment: &Segment) -> Option<Vec<Pointer>> {
    let mut common: Option<Vec<Pointer>> = None;
    for shape in segment.shapes.iter() {
        let mut held = shape.reach_all(vec![Target::Node(0).at(0)])?;
        if let Some(common) = &common {
            held.retain(|pointer| common.contains(pointer));
        }
        common = Some(held);
    }

    let outside = |pointer: Pointer| match pointer.target {
        Target::Shared(index) => Some(segment.shared[index].at(pointer.offset)),
        _ => None,
    };
    Some(common?.into_iter().filter_map(outside).collect())
}
