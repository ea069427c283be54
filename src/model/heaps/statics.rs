//! The objects that exist from the start. Those that can change are the first nodes of every graph.

use super::cells::Cells;
use super::transfer::Transfer;
use super::{Graph, Home, Life, Node, Number, Region, Target, Value};
use crate::ir::{Object, ObjectId, ObjectKind, Program};

pub(super) struct Statics {
    /// For each object.
    targets: Vec<Target>,
    /// For each object, but without the bytes of one that has a node.
    regions: Vec<Region>,
}

impl Statics {
    /// With the graph in which a run starts.
    pub fn new(program: &Program) -> (Statics, Graph) {
        let mut graph = Graph::default();
        let mut statics = Statics {
            targets: Vec::new(),
            regions: Vec::new(),
        };
        for (index, object) in program.objects.iter().enumerate() {
            let region = Region {
                home: Home::Static,
                life: Life::Live,
                size: Number::constant(object.size.into()),
                cells: Cells::UNKNOWN,
                origin: index as u64,
            };
            if matches!(object.kind, ObjectKind::Data | ObjectKind::External) {
                statics.targets.push(Target::Node(graph.nodes.len()));
                graph.nodes.push(Node::Region(region.clone()));
            } else {
                statics.targets.push(Target::Constant(ObjectId::at(index)));
            }
            statics.regions.push(region);
        }

        for (index, object) in program.objects.iter().enumerate() {
            let cells = statics.initial_cells(object, program, &mut graph);
            let node = statics.targets[index].node();
            match node.map(|node| &mut graph.nodes[node]) {
                Some(Node::Region(region)) => region.cells = cells,
                _ => statics.regions[index].cells = cells,
            }
        }
        (statics, graph)
    }

    fn initial_cells(&self, object: &Object, program: &Program, graph: &mut Graph) -> Cells {
        let mut cells = Cells::UNKNOWN;
        if !matches!(object.kind, ObjectKind::Data | ObjectKind::ReadOnly) {
            return cells;
        }

        let mut transfer = Transfer {
            program,
            statics: self,
            graph,
            depth: 0,
            choices: &[],
        };
        cells.fill(0..object.size, Some(0));
        for (offset, expr) in &object.init {
            // A symbol would mean nothing outside this graph.
            let value = match transfer.evaluate(expr) {
                Ok(Value::Number(number)) if number.symbol.is_some() => Value::Unknown,
                result => result.unwrap_or(Value::Unknown),
            };
            cells.write(*offset, expr.ty(), value);
        }
        cells
    }

    pub fn target(&self, object: ObjectId) -> Target {
        self.targets[object.index()]
    }

    pub fn constant(&self, object: ObjectId) -> Option<&Region> {
        let is_constant = self.targets.get(object.index()) == Some(&Target::Constant(object));
        is_constant.then(|| &self.regions[object.index()])
    }
}
