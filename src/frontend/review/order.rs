//! Finds the operands whose order of evaluation may matter: those of which one may write what another touches.

use crate::frontend::emit::{Touch, UnorderedOperands};
use crate::ir::{Assumption, Exit, Expr, Function, FunctionId, ObjectKind, Program, Stmt, VarId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What some code may read and write, with what its callees do. No [`Touch`] in it is a call.
#[derive(Default)]
struct Footprint {
    reads: FxHashSet<Touch>,
    writes: FxHashSet<Touch>,
}

fn overlap(a: &FxHashSet<Touch>, b: &FxHashSet<Touch>) -> bool {
    let has_memory = |set: &FxHashSet<Touch>| set.iter().any(|touch| !matches!(touch, Touch::Global(_)));
    let reaches = |from: &FxHashSet<Touch>, to| from.contains(&Touch::AnyMemory) && has_memory(to);
    !a.is_disjoint(b) || reaches(a, b) || reaches(b, a)
}

impl Footprint {
    fn add(&mut self, touch: Touch, writes: bool) {
        if writes { &mut self.writes } else { &mut self.reads }.insert(touch);
    }

    fn absorb(&mut self, other: &Footprint) {
        self.reads.extend(&other.reads);
        self.writes.extend(&other.writes);
    }

    fn conflicts_with(&self, other: &Footprint) -> bool {
        overlap(&self.writes, &other.writes) || overlap(&self.writes, &other.reads) || overlap(&self.reads, &other.writes)
    }
}

struct Summaries<'a> {
    program: &'a Program,
    /// What each function touches by its own statements.
    own: FxHashMap<FunctionId, Rc<FxHashSet<(Touch, bool)>>>,
    of_calls: FxHashMap<Touch, Rc<Footprint>>,
}

/// What a function touches, but for the objects that it makes itself.
fn own_touches(function: &Function, program: &Program) -> FxHashSet<(Touch, bool)> {
    let steps = || function.blocks.iter().flat_map(|block| &block.steps);
    let made = |stmt: &Stmt| if let Stmt::Allocate { result, .. } = stmt { Some(*result) } else { None };
    let objects: FxHashSet<VarId> = steps().filter_map(|step| made(&step.stmt)).collect();
    let is_global = |var: &VarId| program.vars[*var].owner.is_none();

    let mut touches = FxHashSet::default();
    for step in steps() {
        touches.extend(Touch::of_statement(&step.stmt, |var| objects.contains(&var)));
        touches.extend(step.stmt.defined().filter(is_global).map(|var| (Touch::Global(var), true)));
    }
    for expr in function.blocks.iter().flat_map(|block| block.expressions()) {
        touches.extend(expr.vars().into_iter().filter(is_global).map(|var| (Touch::Global(var), false)));
    }

    // The globals without a name are ours, for `longjmp`.
    let is_hidden = |touch: &Touch| match touch {
        Touch::Global(var) => program.vars[*var].name.is_none(),
        _ => matches!(touch, Touch::Local(_)),
    };
    touches.retain(|(touch, _)| !is_hidden(touch));
    touches
}

impl Summaries<'_> {
    fn callees(&self, call: Touch) -> Vec<FunctionId> {
        let code = |kind| if let ObjectKind::Code(function) = kind { Some(function) } else { None };
        match call {
            Touch::Call(function) => vec![function],
            Touch::AnyCall => self.program.objects.iter().filter_map(|object| code(object.kind)).collect(),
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
            let own = self.own.entry(function).or_insert_with(|| own_touches(&program.functions[function], program).into());
            for &(touch, writes) in own.clone().iter() {
                match touch {
                    Touch::Call(_) | Touch::AnyCall if seen.insert(touch) => waiting.extend(self.callees(touch)),
                    Touch::Call(_) | Touch::AnyCall => {}
                    _ => footprint.add(touch, writes),
                }
            }
        }
        self.of_calls.entry(call).or_insert(footprint.into()).clone()
    }

    fn of_operand(&mut self, touches: &[(Touch, bool)]) -> Footprint {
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

    fn order_may_matter(&mut self, operands: &UnorderedOperands) -> bool {
        let mut earlier = Footprint::default();
        for touches in &operands.touches {
            let own = self.of_operand(touches);
            if own.conflicts_with(&earlier) {
                return true;
            }
            earlier.absorb(&own);
        }
        false
    }
}

/// Notes the assumption of one order where it matters, and replaces each guard by its constant.
pub(super) fn settle(program: &mut Program, unordered: &[UnorderedOperands]) {
    let mut summaries = Summaries { program, own: FxHashMap::default(), of_calls: FxHashMap::default() };
    let mut first_place = None;
    let mut guards = FxHashMap::default();
    for operands in unordered {
        if first_place.is_some() && operands.guard.is_none() {
            continue;
        }
        let matters = summaries.order_may_matter(operands);
        first_place = first_place.or(matters.then_some(operands.span));
        guards.extend(operands.guard.map(|guard| (guard, matters)));
    }

    if let Some(place) = first_place {
        program.premises.assume(Assumption::OneOrderOfEvaluation, place);
    }
    for function in &mut program.functions {
        replace_guards(function, &guards);
    }
}

fn replace_guards(function: &mut Function, guards: &FxHashMap<VarId, bool>) {
    let mut has_changed = false;
    for block in &mut function.blocks {
        if let Exit::Branch(Expr::Var(_, var), yes, no) = block.exit
            && let Some(&matters) = guards.get(&var)
        {
            block.exit = Exit::Goto(if matters { yes } else { no });
            has_changed = true;
        }
    }
    if has_changed {
        function.tidy();
    }
}
