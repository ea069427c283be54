//! From the program to a *model*: the same IR, but with calls inlined, memory turned into scalar
//! variables, and what cannot influence the error sliced away.
//!
//! Every run of the program is a run of its model, for some values of the model's havocs, unless a
//! requirement of the model stops it or it is unsupported there. So what holds of a model whatever
//! its havocs are holds of the program, be it that an error is reached or that none is.

mod addresses;
mod calls;
mod cells;
mod dependences;
pub(crate) mod heaps;
mod initialisation;
pub(crate) mod intervals;
pub(crate) mod invariants;
mod points_to;
mod propagate;
mod recipe;
mod regions;
mod relevance;
mod rereads;
mod short_loops;
mod shrink;
mod slice;
pub(crate) mod states;
mod steady;
mod threading;
pub(crate) mod vacuity;
mod wide_integers;

pub(crate) use calls::parts;
pub(crate) use intervals::in_64_bits;
pub(crate) use recipe::{Arrays, Faults, Preference, Recipe, Runs};
pub(crate) use regions::ChosenCells;

use crate::budget::{Budget, Limited, Stop, cost, spend};
use crate::ir::machine::UnOp;
use crate::ir::{
    Block, ErrorId, Exit, Expr, Function, Liveness, Loops, Program, Step, Stmt, VarId,
};
use intervals::Floats;
use points_to::PointsTo;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Simplification stops after this many rounds, even if the program still shrinks.
const SIMPLIFICATION_ROUNDS: usize = 8;
/// In statements and blocks.
const LARGE_PROGRAM: usize = 2500;

pub(crate) struct Model {
    pub recipe: Recipe,
    /// Its sites start with those of the program; the others are the model's own choices.
    pub program: Program,
    /// Of the start function.
    pub loops: Loops,
    pub live: Liveness,
    /// Some array was not kept cell by cell, so another [`Arrays`] would give another model.
    pub abstracts_arrays: bool,
    /// Its recipe keeps something of such an array, other than single cells.
    pub has_summaries: bool,
    pub chosen: Option<ChosenCells>,
    /// The variables that are an `int` in the program, and wider here. Sorted.
    pub widened: Vec<VarId>,
}

impl Model {
    pub fn build(original: &Program, recipe: Recipe, budget: &Budget) -> Limited<Model> {
        let mut program = match recipe.runs {
            Runs::ToErrors => for_errors(original),
            Runs::Whole | Runs::WithoutOverflow => for_termination(original),
        };
        take_general_ways(&mut program);

        let has_memory = has_memory(&program);
        if has_memory {
            calls::resolve_indirect_calls(&mut program, budget)?;
        }
        let uninitialised = initialisation::Sources::of(&program);
        let keeps_recursion = recipe.keep_recursion && !has_memory && uninitialised.is_none();
        calls::drop_needless_calls(&mut program, recipe.faults);
        calls::inline_calls(&mut program, keeps_recursion, budget)?;

        if !slice::keeps_all_loops(&program, recipe.faults) {
            let keeps_writes = program.checks_accesses;
            let start = &mut program.functions[Program::START];
            slice::halt_early(start, true, |stmt| keeps_writes && slice::is_write(stmt));
            start.tidy();
        }

        if uninitialised.is_none() && size(&program) >= LARGE_PROGRAM {
            shrink::shrink(&mut program, recipe.faults)?;
        }

        let mut abstraction = regions::Abstraction::default();
        if has_memory {
            simplify(&mut program, recipe.faults, budget)?;
            unroll_short_loops(&mut program, recipe.faults, budget)?;
            if uninitialised.is_some() {
                initialisation::settle_questions(&mut program, budget)?;
            }
            if recipe.arrays == Arrays::ChosenCell {
                let mut start = std::mem::take(&mut program.functions[Program::START]);
                rereads::reuse_loads(&mut start, &program);
                program.functions[Program::START] = start;
            }
            abstraction = cells::replace_memory(&mut program, recipe, budget)?;
        }
        if let Some(sources) = uninitialised {
            initialisation::add_shadows(&mut program, &sources);
        }
        if has_memory {
            drop_unreachable_cells(&mut program, recipe.faults, budget)?;
        }
        simplify(&mut program, recipe.faults, budget)?;
        unroll_short_loops(&mut program, recipe.faults, budget)?;
        if fold_conditions(&mut program, recipe.faults, budget)? {
            simplify(&mut program, recipe.faults, budget)?;
        }

        let mut widened = Vec::new();
        if recipe.runs == Runs::WithoutOverflow {
            widened = wide_integers::widen(&mut program);
        }

        let start = &program.functions[Program::START];
        let loops = Loops::new(&start.blocks);
        let live = Liveness::new(start, &program);
        Ok(Model {
            recipe,
            program,
            loops,
            live,
            abstracts_arrays: abstraction.abstracts_arrays,
            has_summaries: abstraction.has_summaries,
            chosen: abstraction.chosen,
            widened,
        })
    }

    /// A model like this one, of a program that has been changed from its own.
    pub fn with_program(&self, program: Program) -> Model {
        let start = &program.functions[Program::START];
        Model {
            loops: Loops::new(&start.blocks),
            live: Liveness::new(start, &program),
            program,
            widened: self.widened.clone(),
            chosen: self.chosen.clone(),
            ..*self
        }
    }

    /// In statements and blocks.
    pub fn size(&self) -> usize {
        size(&self.program)
    }

    pub fn start(&self) -> &Function {
        &self.program.functions[Program::START]
    }

    pub fn blocks(&self) -> &Vec<Block> {
        &self.start().blocks
    }

    /// The error that a failing run reaches, if there is just one.
    pub fn only_error(&self) -> Option<ErrorId> {
        let mut errors = self.program.blocks().filter_map(|block| match block.exit {
            Exit::Error(error) => Some(error),
            _ => None,
        });
        let first = errors.next()?;
        errors.all(|other| other == first).then_some(first)
    }

    /// The floats that only one statement reads an input into, which is in no loop. Each has all its values.
    pub fn single_float_inputs(&self) -> BTreeMap<VarId, Floats> {
        let mut inputs = BTreeMap::new();
        let mut repeated = FxHashSet::default();
        for &id in &self.loops.order {
            for step in &self.blocks()[id].steps {
                if let Stmt::Input(var, _) = step.stmt
                    && let Some(all) = Floats::all(self.program.vars[var].ty)
                    && (inputs.insert(var, all).is_some() || self.loops.is_in_loop(id))
                {
                    repeated.insert(var);
                }
            }
        }
        inputs.retain(|var, _| !repeated.contains(var));
        inputs
    }

    /// In a model that hides them, a precondition may take in runs that die of a fault before the
    /// error.
    pub fn shows_faults(&self) -> bool {
        self.recipe.faults == Faults::All
    }

    /// Whether the program is safe if no run of the model fails or does what is undefined.
    pub fn suits_proofs(&self) -> bool {
        self.recipe.faults != Faults::None && !self.program.checks_losses
    }

    /// Whether it has the same runs as the program, as far as errors and undefined behaviour go.
    pub fn is_exact(&self) -> bool {
        let is_havoc = |step: &Step| matches!(step.stmt, Stmt::Havoc(..));
        let is_approximate = |block: &Block| {
            matches!(block.exit, Exit::Unsupported(_)) || block.steps.iter().any(is_havoc)
        };
        !self.program.blocks().any(is_approximate)
    }
}

/// A program with its models, each built when it is first asked for.
pub(crate) struct Models {
    pub program: Program,
    built: Mutex<FxHashMap<Recipe, Limited<Arc<Model>>>>,
}

impl Models {
    pub fn new(program: Program) -> Models {
        Models {
            program,
            built: Mutex::default(),
        }
    }

    /// Whether its models take long to build, and yet are sure to be no larger than its inlined code.
    pub fn are_worth_sharing(&self) -> bool {
        let program = &self.program;
        size(program) >= LARGE_PROGRAM && program.has_safety_property() && !has_memory(program)
    }

    pub fn get(&self, recipe: Recipe, budget: &Budget) -> Limited<Arc<Model>> {
        let mut built = self.built.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = built.get(&recipe) {
            return known.clone();
        }

        let model = Model::build(&self.program, recipe, budget).map(Arc::new);
        if matches!(model, Ok(_) | Err(Stop::TooComplex)) {
            built.insert(recipe, model.clone());
        }
        model
    }
}

fn for_errors(original: &Program) -> Program {
    Program {
        termination: None,
        ..original.clone()
    }
}

fn for_termination(original: &Program) -> Program {
    Program {
        checks_losses: false,
        termination: original.termination.clone(),
        ..original.halting_at(|_| true)
    }
}

fn has_memory(program: &Program) -> bool {
    let is_address = |node: &Expr| matches!(node, Expr::Address(..));
    let mut expressions = program.blocks().flat_map(Block::expressions);
    let mut steps = program.blocks().flat_map(|block| &block.steps);
    expressions.any(|expr| expr.contains(&is_address))
        || steps.any(|step| cells::touches_memory(&step.stmt))
}

/// Where a model of the C library has a way for known values and one for any, an analysis takes the
/// latter.
fn take_general_ways(program: &mut Program) {
    let is_question = |node: &Expr| matches!(node, Expr::Unary(_, UnOp::IsConcrete, _));
    for function in &mut program.functions {
        let mut has_changed = false;
        for block in &mut function.blocks {
            for expr in block.expressions_mut() {
                if expr.contains(&is_question) {
                    *expr = expr.rewrite(&mut |node| is_question(node).then_some(Expr::FALSE));
                    has_changed = true;
                }
            }
        }

        if has_changed {
            function.tidy();
        }
    }
}

/// The number of statements and blocks.
fn size(program: &Program) -> usize {
    program.blocks().map(|block| block.steps.len() + 1).sum()
}

fn simplify(program: &mut Program, faults: Faults, budget: &Budget) -> Limited<()> {
    for _ in 0..SIMPLIFICATION_ROUNDS {
        let before = size(program);
        spend(cost::SIMPLIFIED_STATEMENT * before as u64);
        for index in 0..program.functions.len() {
            let is_start = index == Program::START.index();
            let mut function = std::mem::take(&mut program.functions[index]);
            propagate::propagate(&mut function, program, budget)?;
            slice::slice(&mut function, program, faults, is_start);
            threading::thread_jumps(&mut function);
            program.functions[index] = function;
        }

        if size(program) == before {
            break;
        }
    }
    Ok(())
}

/// This comes before propagation, which would copy what may be undefined into their assignments and so keep those.
fn drop_unreachable_cells(program: &mut Program, faults: Faults, budget: &Budget) -> Limited<()> {
    fold_conditions(program, faults, budget)?;

    let mut start = std::mem::take(&mut program.functions[Program::START]);
    slice::slice(&mut start, program, faults, true);
    program.functions[Program::START] = start;
    Ok(())
}

fn unroll_short_loops(program: &mut Program, faults: Faults, budget: &Budget) -> Limited<()> {
    if short_loops::unroll(&mut program.functions[Program::START]) {
        simplify(program, faults, budget)?;
    }
    Ok(())
}

/// Returns whether intervals decided any.
fn fold_conditions(program: &mut Program, faults: Faults, budget: &Budget) -> Limited<bool> {
    let mut has_changed = false;
    for index in 0..program.functions.len() {
        let mut function = std::mem::take(&mut program.functions[index]);
        has_changed |= intervals::fold_conditions(&mut function, program, faults, budget)?;
        program.functions[index] = function;
    }
    Ok(has_changed)
}

/// The program as one function with its memory, without what cannot influence an error.
pub(crate) fn inlined(original: &Program, budget: &Budget) -> Limited<Program> {
    let mut program = for_errors(original);
    if has_memory(&program) {
        calls::resolve_indirect_calls(&mut program, budget)?;
    }
    calls::drop_needless_calls(&mut program, Faults::None);
    calls::inline_calls(&mut program, false, budget)?;
    if size(&program) >= LARGE_PROGRAM {
        shrink::shrink(&mut program, Faults::None)?;
    }
    simplify(&mut program, Faults::None, budget)?;
    Ok(program)
}

/// Drops the havocs of variables that are certainly written before they are read.
pub(crate) fn drop_unread_havocs(program: &mut Program) {
    for index in 0..program.functions.len() {
        let mut function = std::mem::take(&mut program.functions[index]);
        slice::drop_dead_steps(&mut function, program, |stmt| {
            matches!(stmt, Stmt::Havoc(..))
        });
        program.functions[index] = function;
    }
}

/// Whether the program's behaviour may depend on the numbers that its addresses have. Those of the
/// interpreter and the formulas differ from a compiler's.
pub(crate) fn observes_addresses(program: &Program, budget: &Budget) -> Limited<bool> {
    let points_to = PointsTo::new(program, budget)?;
    Ok(addresses::are_observed(program, &points_to))
}

/// A copy of the program in which a run is unsupported from where it may depend on the numbers of
/// addresses. `None` if some such use cannot be told at run time.
pub(crate) fn guard_addresses(program: &Program, budget: &Budget) -> Limited<Option<Program>> {
    let points_to = PointsTo::new(program, budget)?;
    Ok(addresses::guarded(program, &points_to))
}

/// The variables whose values may come from an address.
pub(crate) fn address_holders(program: &Program, budget: &Budget) -> Limited<FxHashSet<VarId>> {
    let points_to = PointsTo::new(program, budget)?;
    let vars = (0..program.vars.len()).map(VarId::at);
    Ok(vars
        .filter(|&var| points_to.may_hold_address(var))
        .collect())
}

/// Whether the program may compare pointers to different objects that the linker gives one address.
pub(crate) fn addresses_may_coincide(program: &Program, budget: &Budget) -> Limited<bool> {
    let points_to = PointsTo::new(program, budget)?;
    Ok(addresses::may_coincide(program, &points_to))
}
