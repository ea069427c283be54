//! What can be judged only when every function has been lowered: which premises the program as a whole rests on.

mod decisions;
mod footprints;
mod holdings;
mod order;
mod promises;

pub(crate) use promises::PartlyPromised;

use super::emit::Emitter;
use crate::ir::{
    Assumption, Block, ErrorId, ErrorKind, ErrorSite, FunctionId, Loops, Program, Stmt, VarId,
};
use crate::task::Check;
use footprints::Summaries;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// Returns the finished program, and the variables that may hold a result of which only a part is promised.
pub(crate) fn review(
    mut code: Emitter,
    results: &[PartlyPromised],
    pure: &BTreeSet<FunctionId>,
) -> (Program, FxHashSet<VarId>) {
    if code.program.linkage.casts_addresses {
        for problem in std::mem::take(&mut code.numbers_as_addresses) {
            code.doubt(&problem);
        }
    }

    let Emitter {
        mut program,
        types,
        unordered,
        first_pointer_comparison,
        holdings,
        task,
        ..
    } = code;
    holdings::prune(&mut program, holdings);
    order::settle(&mut program, &unordered);
    doubt_broken_purity(&mut program, pure);
    let partly_promised = promises::follow(&mut program, results);

    if task.property.has(Check::Uninitialised) {
        decisions::check_all(&mut program);
    }

    add_hang_sites(&mut program);

    let frees = |block: &Block| {
        block
            .steps
            .iter()
            .any(|step| matches!(step.stmt, Stmt::Release { heap: true, .. }))
    };
    if let Some(comparison) = first_pointer_comparison.filter(|_| program.blocks().any(frees)) {
        program
            .premises
            .assume(Assumption::FreshAddresses, comparison);
    }

    let mut doubts = types.target.doubts;
    if program
        .blocks()
        .flat_map(Block::expressions)
        .any(|expr| expr.contains(&|node| node.ty().is_float()))
    {
        doubts.extend(types.target.doubts_about_floats);
    }
    program.premises.doubts.splice(0..0, doubts);
    (program, partly_promised)
}

fn add_hang_sites(program: &mut Program) {
    let Some(termination) = &mut program.termination else {
        return;
    };

    let mut places = BTreeSet::new();
    for function in program
        .functions
        .iter()
        .filter(|function| function.has_text)
    {
        let loops = Loops::new(&function.blocks);
        places.extend(
            loops
                .heads()
                .map(|head| function.place_of_loop(&loops, head)),
        );
    }
    for span in places {
        let site = ErrorSite {
            kind: ErrorKind::Hang,
            span,
            statement: span,
            detail: None,
        };
        termination
            .loops
            .push(ErrorId::push(&mut program.errors, site));
    }
}

fn doubt_broken_purity(program: &mut Program, pure: &BTreeSet<FunctionId>) {
    let mut summaries = Summaries::new(program);
    if let Some(&function) = pure
        .iter()
        .find(|&&function| summaries.changes_a_global(function))
    {
        let name = &program.functions[function].name;
        program.premises.doubt(format!(
            "`{name}` is declared `const` or `pure`, but may change a global"
        ));
    }
}
