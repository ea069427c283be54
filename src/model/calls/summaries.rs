//! Slices a program before it is inlined, by what its functions read and write.
//!
//! A function is *plain* if it only computes, and always returns. A call of one goes if nothing that
//! matters reads its result or a global that it may write. The order of statements is ignored, so
//! the time is linear in the program, however large its tree of calls is.

use super::graph::{callees, callees_first, recursive_functions};
use crate::ir::machine::Ty;
use crate::ir::{Block, Callee, Exit, Expr, FunctionId, Loops, Program, Stmt, VarId};
use crate::model::cells::touches_memory;
use crate::model::dependences::Dependences;
use crate::model::recipe::Faults;
use crate::model::slice::is_removable;
use rustc_hash::{FxHashMap, FxHashSet};

/// Up to this size, inlining is quick, and the finer slice that follows it does as well.
const SMALL_INLINED_PROGRAM: usize = 20_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Item {
    Root,
    Variable(VarId),
    /// Which way the function takes.
    Control(FunctionId),
    Result(FunctionId),
    /// What it writes to globals, itself or by a call.
    Effect(FunctionId),
}

impl Dependences<Item> {
    fn add_reads(&mut self, item: Item, expr: &Expr) {
        expr.each_var(|var| self.add(item, Item::Variable(var)));
    }
}

struct Slicer<'a> {
    program: &'a Program,
    faults: Faults,
    /// Each with the types that it may return, which is none for a bare `return`.
    plain: FxHashMap<FunctionId, FxHashSet<Option<Ty>>>,
    dependences: Dependences<Item>,
}

impl Slicer<'_> {
    fn is_harmless(&self, expr: &Expr) -> bool {
        let moves_pointer = expr.contains(&|node| matches!(node, Expr::Offset(..)));
        !moves_pointer && (self.faults != Faults::All || !expr.may_fault())
    }

    /// The callee, if the statement is a proper call of a plain function.
    fn plain_callee(&self, stmt: &Stmt) -> Option<FunctionId> {
        let Stmt::Call {
            result,
            callee: Callee::Direct(callee),
            args,
        } = stmt
        else {
            return None;
        };
        let gives_result = |returned: &Option<Ty>| {
            result.is_none_or(|var| {
                returned.is_some_and(|ty| ty.passes_as(self.program.vars[var].ty))
            })
        };

        let is_proper = self.plain.get(callee)?.iter().all(gives_result)
            && args.iter().all(|arg| self.is_harmless(arg));
        is_proper.then_some(*callee)
    }

    fn only_computes(&self, stmt: &Stmt) -> bool {
        (is_removable(stmt, self.faults) && !touches_memory(stmt))
            || self.plain_callee(stmt).is_some()
    }

    fn is_plain(&self, id: FunctionId) -> bool {
        let blocks = &self.program.functions[id].blocks;
        let goes_on = |exit: &Exit| {
            matches!(exit, Exit::Goto(_) | Exit::Branch(..) | Exit::Return(_))
                && exit
                    .operands()
                    .is_none_or(|operand| self.is_harmless(operand))
        };
        let mut steps = blocks.iter().flat_map(|block| &block.steps);

        steps.all(|step| self.only_computes(&step.stmt))
            && blocks.iter().all(|block| goes_on(&block.exit))
            && Loops::new(blocks).heads().next().is_none()
    }

    /// Its callees have been summarised.
    fn summarise(&mut self, id: FunctionId) {
        if id != Program::START && self.is_plain(id) {
            let returned = |block: &Block| match &block.exit {
                Exit::Return(value) => Some(value.as_ref().map(Expr::ty)),
                _ => None,
            };
            let blocks = &self.program.functions[id].blocks;
            self.plain
                .insert(id, blocks.iter().filter_map(returned).collect());
        } else {
            self.dependences.add(Item::Root, Item::Control(id));
            self.dependences.add(Item::Root, Item::Result(id));
        }
        self.dependences.add(Item::Result(id), Item::Control(id));
        self.dependences.add(Item::Effect(id), Item::Control(id));

        for block in &self.program.functions[id].blocks {
            for step in &block.steps {
                self.statement(&step.stmt, id);
            }
            match &block.exit {
                Exit::Branch(condition, ..) => {
                    self.dependences.add_reads(Item::Control(id), condition)
                }
                Exit::Return(Some(value)) => self.dependences.add_reads(Item::Result(id), value),
                _ => {}
            }
        }
    }

    fn statement(&mut self, stmt: &Stmt, owner: FunctionId) {
        let result = stmt.defined();
        if let Some(global) = result.filter(|&var| self.program.vars[var].owner.is_none()) {
            self.dependences
                .add(Item::Variable(global), Item::Effect(owner));
        }

        // The statement stays if one of these matters.
        let mut reasons = Vec::from_iter(result.map(Item::Variable));
        if let Some(callee) = self.plain_callee(stmt) {
            self.dependences
                .add(Item::Effect(callee), Item::Effect(owner));
            for &reason in &reasons {
                self.dependences.add(reason, Item::Result(callee));
            }
            reasons.push(Item::Effect(callee));
        } else if !self.only_computes(stmt) {
            reasons = vec![Item::Root];
            if let Stmt::Call {
                callee: Callee::Direct(callee),
                ..
            } = stmt
            {
                self.dependences.add(Item::Root, Item::Result(*callee));
            }
        }

        for reason in reasons {
            for operand in stmt.operands() {
                self.dependences.add_reads(reason, operand);
            }
        }
    }
}

fn inlined_size(program: &Program, order: &[FunctionId]) -> usize {
    let mut sizes = vec![0usize; program.functions.len()];
    for &id in order {
        let function = &program.functions[id];
        let own = function
            .blocks
            .iter()
            .map(|block| block.steps.len() + 1)
            .sum();
        sizes[id.index()] = callees(function).fold(own, |sum: usize, callee| {
            sum.saturating_add(sizes[callee.index()])
        });
    }
    sizes[Program::START.index()]
}

/// All calls are direct.
pub(in crate::model) fn drop_needless_calls(program: &mut Program, faults: Faults) {
    // A procedure that is not inlined would keep globals that now miss some of their writes.
    let order = callees_first(program);
    if inlined_size(program, &order) <= SMALL_INLINED_PROGRAM
        || !recursive_functions(program).is_empty()
    {
        return;
    }

    let original = program.clone();
    let mut slicer = Slicer {
        program: &original,
        faults,
        plain: FxHashMap::default(),
        dependences: Dependences::default(),
    };
    slicer.dependences.roots.push(Item::Root);
    for &id in &order {
        slicer.summarise(id);
    }
    let relevant = std::mem::take(&mut slicer.dependences).closure();

    let is_needless = |stmt: &Stmt| {
        let is_read = stmt
            .defined()
            .is_some_and(|var| relevant.contains(&Item::Variable(var)));
        !is_read
            && slicer
                .plain_callee(stmt)
                .is_some_and(|callee| !relevant.contains(&Item::Effect(callee)))
    };
    for block in program
        .functions
        .iter_mut()
        .flat_map(|function| &mut function.blocks)
    {
        block.steps.retain(|step| !is_needless(&step.stmt));
    }
}
