//! Makes a failing run simpler: few reads and small values, as validators have little time, and the same values for
//! reads among one call's arguments, whose order compilers disagree on. It spends a fixed number of steps.

use super::Subject;
use super::interpret::{InterpretedRun, interpret_on};
use crate::budget::Budget;
use crate::evidence::Inputs;
use crate::execute::Machine;
use crate::ir::{Read, Script};

const STEPS: u64 = 400_000;
const MANY_READS: usize = 1000;
const LONGEST_ONE_BY_ONE: usize = 48;

/// The run in which each site repeats its first or its last value, if that fails as well. Its reads fold into a few groups.
fn with_constant_sites(
    machine: &mut Machine,
    subject: &Subject,
    run: &InterpretedRun,
    budget: &Budget,
) -> Option<InterpretedRun> {
    let pairs = || run.reads.iter().map(|read| (read.site, read.value));
    [pairs().rev().collect(), pairs().collect()]
        .into_iter()
        .find_map(|streams| {
            let tried = interpret_on(
                machine,
                subject,
                &Inputs::Streams(streams),
                2 * run.steps,
                budget,
            )
            .ok()?;
            (tried.error == run.error && tried.reads.len() <= run.reads.len()).then_some(tried)
        })
}

pub(super) fn shrink(
    subject: &Subject,
    mut best: InterpretedRun,
    budget: &Budget,
) -> InterpretedRun {
    let sites = &subject.models.program.sites;
    let (mut machine, mut spent) = (
        Machine::new(&subject.code, subject.models.program.pointer),
        0,
    );
    if best.reads.len() > MANY_READS {
        best = with_constant_sites(&mut machine, subject, &best, budget).unwrap_or(best);
    }
    let mut adopt = |best: &mut InterpretedRun, change: &dyn Fn(&mut Vec<Read>)| {
        spent += best.steps + 20 * best.reads.len() as u64 + 200;
        let mut reads = if spent < STEPS && best.error.is_some() {
            best.reads.clone()
        } else {
            return false;
        };
        change(&mut reads);
        let tried = (reads != best.reads).then(|| {
            interpret_on(
                &mut machine,
                subject,
                &Inputs::Script(Script::fold(&reads)),
                2 * best.steps + 100,
                budget,
            )
            .ok()
        });
        let better = tried.flatten().filter(|tried| {
            tried.error == best.error
                && tried.reads.len() <= best.reads.len()
                && tried.reads != best.reads
        });
        better.map(|better| *best = better).is_some()
    };
    for chunk in (0..4)
        .map(|halvings| best.reads.len() >> (halvings + 1))
        .filter(|&chunk| chunk > 2)
        .collect::<Vec<_>>()
    {
        let mut start = 0;
        while start + chunk <= best.reads.len() {
            let length = best.reads.len();
            if !adopt(&mut best, &|reads| _ = reads.drain(start..start + chunk))
                || best.reads.len() == length
            {
                start += chunk;
            }
        }
    }
    let mut at = 0;
    while at < best.reads.len().min(LONGEST_ONE_BY_ONE) {
        let ty = sites[best.reads[at].site].ty;
        let number =
            |best: &InterpretedRun| best.reads.get(at).map_or(0, |read| ty.number(read.value));
        let small = [0, 1, 2, 3]
            .into_iter()
            .filter(|&small| ty.is_float() || small < number(&best).unsigned_abs() as i128)
            .collect::<Vec<_>>();
        if !small.into_iter().any(|small| {
            best.reads[at].value == ty.of_number(small)
                || adopt(&mut best, &|reads| reads[at].value = ty.of_number(small))
        }) {
            for shift in [16, 8, 4, 2, 1, 1].into_iter().filter(|_| !ty.is_float()) {
                let smaller = ty.wrap(number(&best) / (1 << shift));
                adopt(&mut best, &|reads| {
                    reads
                        .iter_mut()
                        .skip(at)
                        .take(1)
                        .for_each(|read| read.value = smaller)
                });
            }
        }
        at += 1;
    }
    for at in 1..best.reads.len().min(LONGEST_ONE_BY_ONE) {
        let Some([a, b]) = best
            .reads
            .get(at - 1..=at)
            .map(|pair| [&sites[pair[0].site], &sites[pair[1].site]])
        else {
            break;
        };
        if a.among_arguments.is_some()
            && a.among_arguments == b.among_arguments
            && a.function == b.function
        {
            let _ = adopt(&mut best, &|reads| reads[at].value = reads[at - 1].value)
                || adopt(&mut best, &|reads| reads[at - 1].value = reads[at].value);
        }
    }
    best
}
