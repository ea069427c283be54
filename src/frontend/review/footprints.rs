//! What functions and operands may read and write, by a look at their statements.

use crate::frontend::emit::Touch;
use crate::ir::{Function, FunctionId, ObjectKind, Program, Stmt, VarId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What some code may read and write, with what its callees do. No [`Touch`] in it is a call.
#[derive(Default)]
pub(super) struct Footprint {
    reads: FxHashSet<Touch>,
    writes: FxHashSet<Touch>,
}

fn overlap(a: &FxHashSet<Touch>, b: &FxHashSet<Touch>) -> bool {
    let has_memory =
        |set: &FxHashSet<Touch>| set.iter().any(|touch| !matches!(touch, Touch::Global(_)));
    let reaches = |from: &FxHashSet<Touch>, to| from.contains(&Touch::AnyMemory) && has_memory(to);
    !a.is_disjoint(b) || reaches(a, b) || reaches(b, a)
}

impl Footprint {
    fn add(&mut self, touch: Touch, writes: bool) {
        if writes {
            &mut self.writes
        } else {
            &mut self.reads
        }
        .insert(touch);
    }

    pub fn absorb(&mut self, other: &Footprint) {
        self.reads.extend(&other.reads);
        self.writes.extend(&other.writes);
    }

    pub fn conflicts_with(&self, other: &Footprint) -> bool {
        overlap(&self.writes, &other.writes)
            || overlap(&self.writes, &other.reads)
            || overlap(&self.reads, &other.writes)
    }
}

pub(super) struct Summaries<'a> {
    program: &'a Program,
    /// What each function touches by its own statements.
    own: FxHashMap<FunctionId, Rc<FxHashSet<(Touch, bool)>>>,
    of_calls: FxHashMap<Touch, Rc<Footprint>>,
}

/// What a function touches, but for the objects that it makes itself.
fn own_touches(function: &Function, program: &Program) -> FxHashSet<(Touch, bool)> {
    let steps = || function.blocks.iter().flat_map(|block| &block.steps);
    let made = |stmt: &Stmt| {
        if let Stmt::Allocate { result, .. } = stmt {
            Some(*result)
        } else {
            None
        }
    };
    let objects: FxHashSet<VarId> = steps().filter_map(|step| made(&step.stmt)).collect();
    let is_global = |var: &VarId| program.vars[*var].owner.is_none();

    let mut touches = FxHashSet::default();
    for step in steps() {
        touches.extend(Touch::of_statement(&step.stmt, |var| {
            objects.contains(&var)
        }));
        touches.extend(
            step.stmt
                .defined()
                .filter(is_global)
                .map(|var| (Touch::Global(var), true)),
        );
    }
    for expr in function.blocks.iter().flat_map(|block| block.expressions()) {
        touches.extend(
            expr.vars()
                .into_iter()
                .filter(is_global)
                .map(|var| (Touch::Global(var), false)),
        );
    }

    // The globals without a name are ours, for `longjmp`.
    let is_hidden = |touch: &Touch| match touch {
        Touch::Global(var) => program.vars[*var].name.is_none(),
        _ => matches!(touch, Touch::Local(_)),
    };
    touches.retain(|(touch, _)| !is_hidden(touch));
    touches
}

impl<'a> Summaries<'a> {
    pub fn new(program: &'a Program) -> Self {
        Summaries {
            program,
            own: FxHashMap::default(),
            of_calls: FxHashMap::default(),
        }
    }

    fn callees(&self, call: Touch) -> Vec<FunctionId> {
        let code = |kind| {
            if let ObjectKind::Code(function) = kind {
                Some(function)
            } else {
                None
            }
        };
        match call {
            Touch::Call(function) => vec![function],
            Touch::AnyCall => self
                .program
                .objects
                .iter()
                .filter_map(|object| code(object.kind))
                .collect(),
            _ => Vec::new(),
        }
    }

    fn of_call(&mut self, call: Touch) -> Rc<Footprint> {
        if let Some(known) = self.of_calls.get(&call) {
            return known.clone();
        }

        let mut footprint = Footprint::default();
        let mut seen = FxHashSet::from_iter([call]);
        let mut waiting = self.callees(call);
        while let Some(function) = waiting.pop() {
            let program = self.program;
            let own = self
                .own
                .entry(function)
                .or_insert_with(|| own_touches(&program.functions[function], program).into());
            for &(touch, writes) in own.clone().iter() {
                match touch {
                    Touch::Call(_) | Touch::AnyCall if seen.insert(touch) => {
                        waiting.extend(self.callees(touch))
                    }
                    Touch::Call(_) | Touch::AnyCall => {}
                    _ => footprint.add(touch, writes),
                }
            }
        }
        self.of_calls
            .entry(call)
            .or_insert(footprint.into())
            .clone()
    }

    pub fn of_operand(&mut self, touches: &[(Touch, bool)]) -> Footprint {
        let mut footprint = Footprint::default();
        for &(touch, writes) in FxHashSet::from_iter(touches) {
            match touch {
                Touch::Call(_) | Touch::AnyCall => footprint.absorb(&self.of_call(touch)),
                _ => footprint.add(touch, writes),
            }
        }

        let is_constant = |touch: &Touch| matches!(touch, Touch::Object(id) if self.program.objects[*id].kind == ObjectKind::ReadOnly);
        footprint.reads.retain(|touch| !is_constant(touch));
        footprint
    }

    pub fn changes_a_global(&mut self, function: FunctionId) -> bool {
        self.of_call(Touch::Call(function))
            .writes
            .iter()
            .any(|touch| matches!(touch, Touch::Global(_) | Touch::Object(_)))
    }
}
