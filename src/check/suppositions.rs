//! Leaves indeterminate whatever a failing run need not suppose.

use super::interpret::{InterpretedRun, interpret};
use super::subject::Subject;
use crate::budget::Budget;
use crate::evidence::Inputs;
use crate::ir::{Script, SiteId};
use std::collections::BTreeSet;

/// Returns the program in which only the sites that the run needs are inputs, and its run.
pub(super) fn fewest(
    subject: &Subject,
    mut run: InterpretedRun,
    budget: &Budget,
) -> (Subject, InterpretedRun) {
    let sites = &subject.models.program.sites;
    let read = run.reads.iter().map(|read| read.site);
    let mut needed: BTreeSet<SiteId> = read.filter(|&site| sites[site].is_supposed()).collect();

    // A group that cannot be dropped as a whole is halved.
    let mut groups = vec![Vec::from_iter(needed.iter().copied())];
    while let Some(mut group) = groups.pop()
        && budget.check().is_ok()
    {
        let fewer = needed
            .iter()
            .copied()
            .filter(|site| !group.contains(site))
            .collect();
        let inputs = Inputs::Script(Script::fold(&run.reads));
        match interpret(
            &supposing_only(subject, &fewer),
            &inputs,
            run.fuel_for_variation(),
            budget,
        ) {
            Ok(tried) if tried.error == run.error => {
                needed = fewer;
                run = tried;
            }
            _ if group.len() > 1 => {
                let second_half = group.split_off(group.len() / 2);
                groups.extend([second_half, group]);
            }
            _ => {}
        }
    }
    (supposing_only(subject, &needed), run)
}

fn supposing_only(subject: &Subject, needed: &BTreeSet<SiteId>) -> Subject {
    let mut program = subject.models.program.clone();
    program.suppose_only(needed);
    subject.with_program(program)
}
