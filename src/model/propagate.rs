//! Propagation of constants and small expressions, and jump threading. Together they undo what lowering and inlining
//! add, so that `check(a < b && c)` becomes two plain branches.

use super::Liveness;
use crate::budget::{Budget, Limited};
use crate::ir::{BlockId, Exit, Expr, Function, Loops, Program, Stmt, VarId};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const LARGEST_COPIED: usize = 24;

/// Equations `variable = expression` that hold on entry to a block.
type KnownValues = FxHashMap<VarId, Expr>;

/// The facts inside a block. An assignment does not search for those that it spoils; they are dated instead.
struct Walk<'a> {
    program: &'a Program,
    facts: FxHashMap<VarId, (Expr, usize)>,
    written_at: FxHashMap<VarId, usize>,
    last_call: usize,
    now: usize,
}

impl<'a> Walk<'a> {
    fn new(program: &'a Program, facts: &KnownValues) -> Self {
        let facts = facts
            .iter()
            .map(|(var, value)| (*var, (value.clone(), 1)))
            .collect();
        Walk {
            program,
            facts,
            written_at: FxHashMap::default(),
            last_call: 0,
            now: 1,
        }
    }

    fn value(&self, var: VarId) -> Option<Expr> {
        let (value, since) = self.facts.get(&var)?;
        let called = |var: VarId| self.last_call > *since && self.program.vars[var].owner.is_none();
        let changed = |node: &Expr| matches!(node, Expr::Var(_, v) if called(*v) || self.written_at.get(v).is_some_and(|at| at >= since));
        (!called(var) && !value.contains(&changed)).then(|| value.clone())
    }

    fn rewrite(&self, expr: &mut Expr) {
        *expr = expr.substitute(|var| self.value(var));
    }

    fn step(&mut self, stmt: &mut Stmt) {
        stmt.operands_mut()
            .into_iter()
            .for_each(|operand| self.rewrite(operand));
        self.now += 1;
        if matches!(stmt, Stmt::Call { .. }) {
            self.last_call = self.now;
        }
        if let Some(var) = stmt.defined() {
            self.written_at.insert(var, self.now);
            self.facts.remove(&var);
            if let Stmt::Assign(_, value) = stmt
                && value.size() <= LARGEST_COPIED
            {
                self.facts.insert(var, (value.clone(), self.now));
            }
        }
    }
}

pub(super) fn propagate(
    function: &mut Function,
    program: &Program,
    budget: &Budget,
) -> Limited<()> {
    name_results(function, program);
    let (loops, live) = (
        Loops::new(&function.blocks),
        Liveness::new(function, program),
    );
    let mut on_entry: Vec<Option<KnownValues>> = vec![None; function.blocks.len()];
    on_entry[0] = Some(KnownValues::default());
    let mut work = BTreeSet::from([0]);
    let mut rewritten = function.blocks.clone();
    while let Some(position) = work.pop_first() {
        budget.check()?;
        let id = loops.order[position];
        let (mut walk, mut block) = (
            Walk::new(
                program,
                on_entry[id.index()]
                    .as_ref()
                    .unwrap_or(&KnownValues::default()),
            ),
            function.blocks[id].clone(),
        );
        block
            .steps
            .iter_mut()
            .for_each(|step| walk.step(&mut step.stmt));
        block
            .exit
            .operands_mut()
            .into_iter()
            .for_each(|operand| walk.rewrite(operand));
        for (next, guard) in block.exit.edges() {
            if guard
                .is_some_and(|(condition, wanted)| condition.as_number() == Some((!wanted).into()))
            {
                continue;
            }
            // Into a loop go only constants and plain copies, so that invariants speak of the user's variables.
            let is_plain = |var: VarId, value: &Expr| match value {
                Expr::Var(_, source) => {
                    program.vars[*source].name.is_some() || program.vars[var].name.is_none()
                }
                _ => value.vars().is_empty(),
            };
            let fact = |&var: &VarId| {
                Some((
                    var,
                    walk.value(var)
                        .filter(|value| !loops.is_head(next) || is_plain(var, value))?,
                ))
            };
            let mut facts: KnownValues = live.on_entry(next).iter().filter_map(fact).collect();
            let earlier = &mut on_entry[next.index()];
            facts.retain(|var, value| {
                earlier
                    .as_ref()
                    .is_none_or(|earlier| earlier.get(var) == Some(value))
            });
            if earlier
                .as_ref()
                .is_none_or(|earlier| earlier.len() > facts.len())
            {
                *earlier = Some(facts);
                work.insert(loops.position(next));
            }
        }
        rewritten[id] = block;
    }
    function.blocks = rewritten;
    function.tidy();
    Ok(())
}

/// Turns `t = …; x = t` into `x = …` where nothing else reads `t`.
fn name_results(function: &mut Function, program: &Program) {
    let mut reads: FxHashMap<VarId, usize> = FxHashMap::default();
    function
        .blocks
        .iter()
        .flat_map(|block| block.expressions())
        .for_each(|e| e.each_var(|var| *reads.entry(var).or_default() += 1));
    for block in &mut function.blocks {
        block.steps.dedup_by(|next, previous| {
            match (&next.stmt, renamable_result(&mut previous.stmt)) {
                (Stmt::Assign(target, Expr::Var(_, source)), Some(result))
                    if result == source
                        && reads[source] == 1
                        && program.vars[*source].name.is_none()
                        && program.vars[*source].owner.is_some() =>
                {
                    *result = *target;
                    true
                }
                _ => false,
            }
        });
    }
}

/// An allocation keeps its result, which is the name of its region.
fn renamable_result(stmt: &mut Stmt) -> Option<&mut VarId> {
    if matches!(stmt, Stmt::Allocate { .. }) {
        None
    } else {
        stmt.defined_mut()
    }
}

/// Lets a block that sets a variable to a constant skip a bare branch on that variable.
pub(super) fn thread_jumps(function: &mut Function) {
    let loops = Loops::new(&function.blocks);
    for index in 0..function.blocks.len() {
        let (block, mut constants) = (&function.blocks[index], FxHashMap::default());
        let Exit::Goto(mut next) = block.exit else {
            continue;
        };
        for step in &block.steps {
            match &step.stmt {
                Stmt::Assign(var, value @ Expr::Const(..)) => {
                    _ = constants.insert(*var, value.clone())
                }
                Stmt::Call { .. } => constants.clear(),
                other => other
                    .defined()
                    .iter()
                    .for_each(|var| _ = constants.remove(var)),
            }
        }
        let decided = |at: BlockId| match &function.blocks[at].exit {
            Exit::Branch(condition, yes, no)
                if function.blocks[at].steps.is_empty() && !loops.is_head(at) =>
            {
                condition
                    .substitute(|var| constants.get(&var).cloned())
                    .as_number()
                    .map(|truth| if truth == 1 { *yes } else { *no })
            }
            _ => None,
        };
        while let Some(onward) = decided(next) {
            next = onward;
        }
        function.blocks[index].exit = Exit::Goto(next);
    }
    function.tidy();
}
