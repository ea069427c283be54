//! Which branches of the main file get a waypoint.

use crate::frontend::{Event, Form, Marks};
use crate::ir::{Program, Span, Stmt};
use rustc_hash::FxHashMap;

struct Branch {
    form: Form,
    /// How many of its outcomes have a mark in the program.
    ways: usize,
}

/// The branches that a validator has to be told about, by their keywords.
pub(super) fn forks(program: &Program, marks: &Marks) -> FxHashMap<Span, Form> {
    let mut branches: FxHashMap<Span, Branch> = FxHashMap::default();
    let mut calls = Vec::new();
    for step in program.blocks().flat_map(|block| &block.steps) {
        let Stmt::Input(_, site) = step.stmt else {
            continue;
        };
        let Some(mark) = marks.at(site).filter(|mark| mark.span.file == 0) else {
            continue;
        };

        match mark.event {
            Event::Branch { form, .. } => {
                let unseen = Branch { form, ways: 0 };
                branches.entry(mark.span).or_insert(unseen).ways += 1;
            }
            Event::Call { .. } => calls.push(mark.span),
            _ => {}
        }
    }

    // A loop without calls holds no other waypoint, and a validator may replace it by its result.
    let mut quiet_loops = Vec::new();
    for branch in branches.values() {
        if let Form::Loop(whole) = branch.form
            && !calls.iter().any(|&call| whole.contains(call))
        {
            quiet_loops.push(whole);
        }
    }

    // A constant condition has lost one of its marks, and validators see no branch there.
    let mut forks = FxHashMap::default();
    for (keyword, branch) in branches {
        if branch.ways == 2 && !quiet_loops.iter().any(|whole| whole.contains(keyword)) {
            forks.insert(keyword, branch.form);
        }
    }
    forks
}
