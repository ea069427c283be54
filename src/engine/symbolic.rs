//! The `symbolic` engine: bounded model checking with a growing bound, and concolic steps from the runs of `search`.

use super::Work;
use super::claim::{Claim, Inputs, Proof};
use crate::budget::{Budget, Limited, Stop};
use crate::encode::{self, Unrolling};
use crate::ir::{BlockId, FunctionId};
use crate::smt::{Answer, Solver, Term, Theory};
use rustc_hash::FxHashSet;

const FLIPS_PER_RUN: usize = 6;

enum Depth {
    /// No clean run within the bound fails.
    Clear,
    Undecided,
    Finished,
}

pub(super) fn run(work: &Work) -> Limited<()> {
    let (mut bound, mut millis, mut covered) = (1, 400, FxHashSet::default());
    let mut has_explained = false;
    loop {
        let budget = work.budget.slice(std::time::Duration::from_millis(millis));
        match check_bound(work, bound, &mut has_explained, &budget) {
            Ok(Depth::Finished) => return Ok(()),
            Ok(Depth::Clear) => bound += bound.div_ceil(2),
            Err(Stop::TooComplex) if !work.attempt(millis, |budget| concolic(work, &mut covered, budget))? => {
                return Ok(());
            }
            Err(Stop::Memory) => return Err(Stop::Memory),
            // A hard question at this bound says nothing about the next, where a bug may be easy to see.
            _ => (bound, millis) = (bound + bound.div_ceil(4), millis * 2),
        }
        if (bound > 4 && work.attempt(millis / 4, |budget| concolic(work, &mut covered, budget))?) || bound > 1 << 20 {
            return Ok(());
        }
        work.budget.check()?;
    }
}

fn check_bound(work: &Work, bound: usize, has_explained: &mut bool, budget: &Budget) -> Limited<Depth> {
    let (mut runs, mut solver) = (encode::unroll(&work.models.program, bound, budget)?, Solver::default());
    let terms = &mut runs.encoder.terms;
    let [fails, blemished, goes_on] =
        [&runs.errors, &runs.blemishes, &runs.cut_off].map(|conditions| terms.any(conditions.iter().copied()));
    let mut ask = |runs: &mut Unrolling, formula: Term, budget: &Budget| {
        solver.check(&mut runs.encoder.terms, &[formula], Theory::Bits, budget)
    };
    let submit =
        |runs: &Unrolling, mut solution| (work.submit)(Inputs::Script(runs.script(&mut solution)).alone(), work.budget);
    // Undefined behaviour is costly to exclude and seldom in the way, so the first question ignores it. A claim that
    // fails for that reason also tells the user why.
    match ask(&mut runs, fails, budget) {
        Answer::Unknown => return Ok(Depth::Undecided),
        Answer::Sat(solution) if !std::mem::replace(has_explained, true) && submit(&runs, solution.clone()) => {
            return Ok(Depth::Finished);
        }
        Answer::Sat(_) => {
            let cleanly = runs.encoder.terms.and_not(fails, blemished);
            return Ok(match ask(&mut runs, cleanly, budget) {
                Answer::Sat(solution) if submit(&runs, solution.clone()) => Depth::Finished,
                Answer::Unknown => Depth::Undecided,
                _ if goes_on == Term::FALSE => Depth::Finished,
                _ => Depth::Clear,
            });
        }
        Answer::Unsat => {}
    }
    if !ask(&mut runs, goes_on, &budget.slice(budget.remaining() / 4)).is_unsat() {
        return Ok(Depth::Clear);
    }
    (work.submit)(Claim::Safety(Proof::Bounded(bound)), work.budget);
    Ok(Depth::Finished)
}

/// Follows runs of `search`, and solves for the branches that no followed run has taken. The solutions go back to
/// `search`, and are also claimed outright, as the interpreter checks that in no time.
fn concolic(work: &Work, covered: &mut FxHashSet<(FunctionId, BlockId, bool)>, budget: &Budget) -> Limited<bool> {
    while let Some(inputs) = work.exchange.for_symbolic.take_newest() {
        let (mut run, mut solver) = (encode::follow(&work.models.program, &inputs, budget)?, Solver::default());
        covered.extend(run.flips.iter().map(|flip| (flip.function, flip.block, !flip.outcome)));
        let missed: Vec<_> = std::mem::take(&mut run.flips)
            .into_iter()
            .rev()
            .filter(|flip| covered.insert((flip.function, flip.block, flip.outcome)))
            .take(FLIPS_PER_RUN)
            .collect();
        for flip in missed {
            let terms = &mut run.encoder.terms;
            let blemished = terms.any(run.blemishes[..flip.blemishes].iter().copied());
            let question = [flip.before, flip.condition, terms.not(blemished)];
            let Some(mut solution) =
                solver.check(terms, &question, Theory::Bits, &budget.slice(budget.remaining() / 2)).solution()
            else {
                continue;
            };
            let script = run.script(&mut solution);
            let found: Vec<_> = script.reads().map(|read| read.value).collect();
            work.exchange.for_search.put(found.clone());
            work.exchange.for_symbolic.put(found);
            if (work.submit)(Inputs::Script(script).alone(), budget) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
