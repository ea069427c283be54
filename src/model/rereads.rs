//! Replaces a load by the result of an earlier one, if nothing can have changed in between.
//!
//! A model that does not keep an element gives a new unknown for each load of it. It would then miss
//! that `if (a[i] > most) most = a[i];` never lowers `most`.

use super::slice::is_write;
use crate::ir::{Expr, Function, Loops, Program, Stmt, VarId};

const MOST_REMEMBERED: usize = 8;

/// Addresses, each with a variable that holds what is there.
type Loaded = Vec<(Expr, VarId)>;

fn reuse_in(stmt: &mut Stmt, loaded: &mut Loaded, program: &Program) {
    if let Stmt::Load(var, address) = stmt {
        let ty = program.vars[*var].ty;
        let has_it =
            |(own, holder): &&(Expr, VarId)| own == address && program.vars[*holder].ty == ty;
        if let Some(&(_, holder)) = loaded.iter().find(has_it) {
            *stmt = Stmt::Assign(*var, Expr::Var(ty, holder));
        }
    }

    if is_write(stmt)
        || matches!(
            stmt,
            Stmt::Allocate { .. } | Stmt::Release { .. } | Stmt::Call { .. }
        )
    {
        loaded.clear();
    }
    if let Some(var) = stmt.defined() {
        loaded.retain(|(address, holder)| *holder != var && !address.mentions(var));
    }
    if let Stmt::Load(var, address) = stmt
        && !address.mentions(*var)
        && loaded.len() < MOST_REMEMBERED
    {
        loaded.push((address.clone(), *var));
    }
}

pub(super) fn reuse_loads(function: &mut Function, program: &Program) {
    let loops = Loops::new(&function.blocks);

    // Nothing is known at the end of a backward edge, as its start has not been seen.
    let mut on_entry: Vec<Option<Loaded>> = vec![None; function.blocks.len()];
    for (position, &id) in loops.order.iter().enumerate() {
        for next in function.blocks[id]
            .exit
            .successors()
            .filter(|&next| loops.position(next) <= position)
        {
            on_entry[next.index()] = Some(Loaded::new());
        }
    }

    for &id in &loops.order {
        let block = &mut function.blocks[id];
        let mut loaded = on_entry[id.index()].take().unwrap_or_default();
        for step in &mut block.steps {
            reuse_in(&mut step.stmt, &mut loaded, program);
        }

        for next in block.exit.successors() {
            match &mut on_entry[next.index()] {
                Some(earlier) => earlier.retain(|own| loaded.contains(own)),
                first => *first = Some(loaded.clone()),
            }
        }
    }
}
