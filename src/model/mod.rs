//! From the program to a *model*: the same IR, but with calls inlined, memory turned into scalar variables, and what
//! cannot influence the error sliced away.
//!
//! Every run of the program is a run of its model, for some values of the model's havocs. So what holds of a model
//! whatever its havocs are holds of the program, be it that an error is reached or that none is.

mod addresses;
mod cells;
mod inline;
pub(crate) mod invariants;
mod points_to;
mod propagate;
mod regions;
mod slice;
pub(crate) mod states;
mod subsets;
mod unification;
pub(crate) mod vacuity;

pub(crate) use slice::Faults;

use crate::budget::{Budget, Limited, Stop};
use crate::ir::machine::UnOp;
use crate::ir::{Block, ErrorId, Exit, Expr, Function, Liveness, Loops, Program, Stmt, VarId};
use points_to::PointsTo;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex, PoisonError};

/// What is kept of an array that is too large, or of unknown size, to keep cell by cell. Cells that are read at constant
/// indices are always kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Arrays {
    /// Its first few cells.
    FirstCells,
    /// One cell, whose offset is an extra input. An error counts only if the last read hit that cell, which loses no
    /// run, as the offset of that read is a possible choice.
    ChosenCell,
    /// The longest prefix that was written in order with an arithmetic sequence.
    AffinePrefix,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub arrays: Arrays,
    pub faults: Faults,
    /// Keep recursive functions as procedures, if the program has no memory. Otherwise they are inlined a few times.
    pub keep_recursion: bool,
}

impl Recipe {
    pub const FAITHFUL: Recipe = Recipe {
        arrays: Arrays::FirstCells,
        faults: Faults::All,
        keep_recursion: false,
    };
}

pub(crate) struct Model {
    pub recipe: Recipe,
    /// Its sites start with those of the program; the others are the model's own choices.
    pub program: Program,
    /// Of the start function.
    pub loops: Loops,
    pub live: Liveness,
    /// Some array was not kept cell by cell, so another [`Arrays`] would give another model.
    pub abstracts_arrays: bool,
    /// Its behaviour may depend on the numbers that addresses have.
    pub observes_addresses: bool,
}

impl Model {
    pub fn build(original: &Program, recipe: Recipe, budget: &Budget) -> Limited<Model> {
        let mut program = original.clone();
        take_general_ways(&mut program);
        let has_memory = program
            .blocks()
            .flat_map(Block::expressions)
            .any(|e| e.contains(&|node| matches!(node, Expr::Address(..))))
            || program
                .blocks()
                .flat_map(|b| &b.steps)
                .any(|s| cells::touches_memory(&s.stmt));
        if has_memory {
            inline::resolve_indirect_calls(&mut program, budget)?;
        }
        inline::inline_calls(&mut program, recipe.keep_recursion && !has_memory, budget)?;
        let keeps_writes = program.checks_accesses;
        slice::halt_early(&mut program.functions[Program::START], true, |stmt| {
            keeps_writes && slice::is_write(stmt)
        });
        program.functions[Program::START].tidy();
        let (mut abstracts_arrays, mut observes) = (false, false);
        if has_memory {
            simplify(&mut program, recipe.faults, budget)?;
            let points_to = PointsTo::new(&program, budget)?;
            observes = addresses::are_observed(&program, &points_to, &FxHashSet::default());
            abstracts_arrays = cells::replace_memory(&mut program, &points_to, recipe, budget)?;
        }
        simplify(&mut program, recipe.faults, budget)?;
        let start = &program.functions[Program::START];
        let (loops, live) = (Loops::new(&start.blocks), Liveness::new(start, &program));
        Ok(Model {
            recipe,
            program,
            loops,
            live,
            abstracts_arrays,
            observes_addresses: observes,
        })
    }

    pub fn start(&self) -> &Function {
        &self.program.functions[Program::START]
    }

    pub fn blocks(&self) -> &Vec<Block> {
        &self.start().blocks
    }

    /// The error that a failing run reaches, if there is just one.
    pub fn only_error(&self) -> Option<ErrorId> {
        let mut errors = self.program.blocks().filter_map(|block| {
            if let Exit::Error(error) = block.exit {
                Some(error)
            } else {
                None
            }
        });
        errors
            .next()
            .filter(|first| errors.all(|other| other == *first))
    }

    /// In a model that hides them, a precondition may take in runs that die of a fault before the error.
    pub fn shows_faults(&self) -> bool {
        self.recipe.faults == Faults::All
    }

    /// Whether it has the same runs as the program, as far as errors and undefined behaviour go.
    pub fn is_exact(&self) -> bool {
        let is_approximate = |block: &Block| {
            matches!(block.exit, Exit::Unsupported(_))
                || block
                    .steps
                    .iter()
                    .any(|step| matches!(step.stmt, Stmt::Havoc(..)))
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

/// Where a model of the C library has a way for known values and one for any, an analysis takes the latter.
fn take_general_ways(program: &mut Program) {
    let is_question = |node: &Expr| matches!(node, Expr::Unary(_, UnOp::IsConcrete, _));
    for function in &mut program.functions {
        let mut has_changed = false;
        for block in &mut function.blocks {
            let operands = block
                .steps
                .iter_mut()
                .flat_map(|step| step.stmt.operands_mut());
            for expr in operands
                .chain(block.exit.operands_mut())
                .filter(|expr| expr.contains(&is_question))
            {
                *expr = expr.rewrite(&mut |node| is_question(node).then_some(Expr::FALSE));
                has_changed = true;
            }
        }
        if has_changed {
            function.tidy();
        }
    }
}

fn simplify(program: &mut Program, faults: Faults, budget: &Budget) -> Limited<()> {
    let size = |program: &Program| {
        program
            .blocks()
            .map(|block| block.steps.len() + 1)
            .sum::<usize>()
    };
    for _ in 0..8 {
        let before = size(program);
        for index in 0..program.functions.len() {
            let mut function = std::mem::take(&mut program.functions[index]);
            propagate::propagate(&mut function, program, budget)?;
            slice::slice(&mut function, program, faults, index == 0);
            propagate::thread_jumps(&mut function);
            program.functions[index] = function;
        }
        if size(program) == before {
            break;
        }
    }
    Ok(())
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

/// Whether the program's behaviour may depend on the numbers that its addresses have. Ours differ from a compiler's.
pub(crate) fn observes_addresses(program: &Program, budget: &Budget) -> Limited<bool> {
    Ok(addresses::are_observed(
        program,
        &PointsTo::new(program, budget)?,
        &inline::repeated_allocations(program),
    ))
}

/// The variables whose values may come from an address.
pub(crate) fn address_holders(program: &Program, budget: &Budget) -> Limited<FxHashSet<VarId>> {
    let points_to = PointsTo::new(program, budget)?;
    Ok((0..program.vars.len())
        .map(VarId::at)
        .filter(|&var| points_to.may_hold_address(var))
        .collect())
}

/// Whether the program may compare pointers to different objects that the linker gives one address.
pub(crate) fn addresses_may_coincide(program: &Program, budget: &Budget) -> Limited<bool> {
    Ok(addresses::may_coincide(
        program,
        &PointsTo::new(program, budget)?,
    ))
}
