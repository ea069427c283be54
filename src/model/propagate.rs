//! Propagation of constants and small expressions. Together with jump threading it undoes what
//! lowering and inlining add, so that `check(a < b && c)` becomes two plain branches.

use crate::budget::{Budget, Limited};
use crate::ir::{Block, Expr, Function, Liveness, Loops, Program, Stmt, VarId};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The size of the largest expression that is put in place of a variable.
const LARGEST_COPIED: usize = 24;

/// Equations `variable = expression` that hold on entry to a block.
type KnownValues = FxHashMap<VarId, Expr>;

/// When something happens in a block. Each step takes one unit.
type Time = usize;

const NEVER: Time = 0;
const ON_ENTRY: Time = 1;

/// The value that a variable was given.
struct Fact {
    value: Expr,
    since: Time,
}

/// The facts inside a block. An assignment does not search for those that it spoils; they are dated
/// instead.
struct Walk<'a> {
    program: &'a Program,
    facts: FxHashMap<VarId, Fact>,
    written_at: FxHashMap<VarId, Time>,
    last_call: Time,
    now: Time,
}

impl<'a> Walk<'a> {
    fn new(program: &'a Program, on_entry: Option<&KnownValues>) -> Self {
        let mut facts = FxHashMap::default();
        if let Some(known) = on_entry {
            facts.reserve(known.len());
            for (&var, value) in known {
                let value = value.clone();
                facts.insert(
                    var,
                    Fact {
                        value,
                        since: ON_ENTRY,
                    },
                );
            }
        }

        Walk {
            program,
            facts,
            written_at: FxHashMap::default(),
            last_call: NEVER,
            now: ON_ENTRY,
        }
    }

    /// An expression that has the variable's value now.
    fn value(&self, var: VarId) -> Option<Expr> {
        let Fact { value, since } = self.facts.get(&var)?;

        // A call may write any global.
        let is_clobbered =
            |var: VarId| self.last_call > *since && self.program.vars[var].owner.is_none();
        let is_overwritten = |var: VarId| self.written_at.get(&var).is_some_and(|at| at >= since);
        let has_changed = |node: &Expr| match *node {
            Expr::Var(_, source) => is_clobbered(source) || is_overwritten(source),
            _ => false,
        };

        if is_clobbered(var) || value.contains(&has_changed) {
            return None;
        }
        Some(value.clone())
    }

    fn rewrite(&self, expr: &mut Expr) {
        *expr = expr.substitute(|var| self.value(var));
    }

    fn block(&mut self, block: &mut Block) {
        for step in &mut block.steps {
            self.step(&mut step.stmt);
        }
        if let Some(operand) = block.exit.operands_mut() {
            self.rewrite(operand);
        }
    }

    fn step(&mut self, stmt: &mut Stmt) {
        for operand in stmt.operands_mut() {
            self.rewrite(operand);
        }

        self.now += 1;
        if matches!(stmt, Stmt::Call { .. }) {
            self.last_call = self.now;
        }

        let Some(var) = stmt.defined() else {
            return;
        };
        self.written_at.insert(var, self.now);
        self.facts.remove(&var);
        if let Stmt::Assign(_, value) = stmt
            && value.size() <= LARGEST_COPIED
        {
            let value = value.clone();
            self.facts.insert(
                var,
                Fact {
                    value,
                    since: self.now,
                },
            );
        }
    }

    /// What a successor learns of its live variables. Into a loop go only constants and plain
    /// copies, so that invariants speak of the user's variables.
    fn known_values(&self, live: &[VarId], is_loop_head: bool) -> KnownValues {
        let mut known = KnownValues::default();
        for &var in live {
            if let Some(value) = self.value(var)
                && (!is_loop_head || self.is_plain(var, &value))
            {
                known.insert(var, value);
            }
        }
        known
    }

    /// Whether it is a constant, or a copy that does not put a temporary in place of a named
    /// variable.
    fn is_plain(&self, var: VarId, value: &Expr) -> bool {
        let is_named = |var: VarId| self.program.vars[var].name.is_some();
        match value {
            Expr::Var(_, source) => is_named(*source) || !is_named(var),
            _ => value.vars().is_empty(),
        }
    }
}

pub(super) fn propagate(
    function: &mut Function,
    program: &Program,
    budget: &Budget,
) -> Limited<()> {
    name_results(function, program);
    let loops = Loops::new(&function.blocks);
    let live = Liveness::new(function, program);

    // `None` until a block is reached.
    let mut on_entry: Vec<Option<KnownValues>> = vec![None; function.blocks.len()];
    on_entry[0] = Some(KnownValues::default());

    let mut rewritten = function.blocks.clone();
    let mut work = BTreeSet::from([0]);
    while let Some(position) = work.pop_first() {
        budget.check()?;
        let id = loops.order[position];
        let mut block = function.blocks[id].clone();
        let mut walk = Walk::new(program, on_entry[id.index()].as_ref());
        walk.block(&mut block);

        for (next, guard) in block.exit.edges() {
            if let Some((condition, wanted)) = guard
                && condition.as_number() == Some((!wanted).into())
            {
                continue;
            }

            let arriving = walk.known_values(live.on_entry(next), loops.is_head(next));
            if join(&mut on_entry[next.index()], arriving) {
                work.insert(loops.position(next));
            }
        }
        if block.loop_keyword.is_some() {
            note_aliases(&mut block, on_entry[id.index()].as_ref());
        }
        rewritten[id] = block;
    }

    function.blocks = rewritten;
    function.tidy();
    Ok(())
}

/// A witness has to speak of the copy where the original is out of scope.
fn note_aliases(head: &mut Block, known: Option<&KnownValues>) {
    for (&copy, value) in known.into_iter().flatten() {
        if let Expr::Var(_, original) = value {
            head.aliases.push((copy, *original));
        }
    }
}

/// Keeps the equations that also hold on one more way into a block. Returns whether that changed
/// anything.
fn join(on_entry: &mut Option<KnownValues>, mut arriving: KnownValues) -> bool {
    if let Some(earlier) = on_entry {
        arriving.retain(|var, value| earlier.get(var) == Some(value));
        if arriving.len() == earlier.len() {
            return false;
        }
    }

    *on_entry = Some(arriving);
    true
}

/// Turns `t = …; x = t` into `x = …` where nothing else reads `t`.
fn name_results(function: &mut Function, program: &Program) {
    let mut reads: FxHashMap<VarId, usize> = FxHashMap::default();
    for expr in function.blocks.iter().flat_map(Block::expressions) {
        expr.each_var(|var| *reads.entry(var).or_default() += 1);
    }

    let is_temporary = |var: VarId| {
        let var = &program.vars[var];
        var.name.is_none() && var.owner.is_some()
    };
    for block in &mut function.blocks {
        block.steps.dedup_by(|next, previous| {
            if let Stmt::Assign(target, Expr::Var(_, source)) = next.stmt
                && let Some(result) = renamable_result(&mut previous.stmt)
                && *result == source
                && reads[&source] == 1
                && is_temporary(source)
            {
                *result = target;
                return true;
            }
            false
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
