//! Gives the objects of one allocation the same cells, so that their graphs can be joined.
//!
//! Bytes that were cleared, and a field to which 0 was assigned, are different cells. Once a field
//! has been seen in one object, it is cut out of the cleared bytes of the others.

use crate::ir::machine::Ty;
use crate::model::heaps::{Cell, Content, Graph, Node, Region, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

#[derive(Default)]
pub(super) struct Layouts {
    /// For each origin, the type that was first seen at each offset.
    fields: FxHashMap<u64, BTreeMap<u64, Ty>>,
}

impl Layouts {
    pub fn align(&mut self, graph: &mut Graph) {
        graph.spend_pass();
        for node in &mut graph.nodes {
            if let Node::Region(region) = node {
                self.align_region(region);
            }
        }
    }

    fn align_region(&mut self, region: &mut Region) {
        let fields = self.fields.entry(region.origin).or_default();
        let mut cleared: Vec<Cell> = Vec::new();
        for cell in region.cells.all() {
            match cell.content {
                Content::Scalar(ty, _) => _ = fields.entry(cell.offset).or_insert(ty),
                Content::Repeated { .. } => cleared.push(*cell),
            }
        }

        for cell in cleared {
            for (&offset, &ty) in fields.range(cell.offset..cell.end()) {
                let value = region.cells.read(offset, ty);
                if offset + ty.bytes() <= cell.end() && value != Value::Unknown {
                    region.cells.write(offset, ty, value);
                }
            }
        }
    }
}
