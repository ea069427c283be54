//! Finds up to which length of the given strings and buffers no run fails, for the reason of an
//! UNKNOWN. It is no verdict, so no checker sees it.

use crate::budget::{Budget, Limited, Stop};
use crate::engine::Job;
use crate::ir::machine::BinOp;
use crate::ir::{Expr, Program, SiteId, Step, Stmt};
use crate::logic::formulas::Addresses;
use crate::logic::{Solver, Theory, formulas};
use crate::schedule::symbolic as schedule;

pub(super) struct ShortInputs<'a> {
    job: &'a Job<'a>,
    lengths: Vec<SiteId>,
    /// The length to try next, and how often a loop may turn for it.
    longest: usize,
    bound: usize,
    is_over: bool,
}

impl<'a> ShortInputs<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        let program = job.program();
        let lengths = program.linkage.invocation.lengths();
        ShortInputs {
            job,
            is_over: lengths.is_empty() || program.premises.obstacle_to_proof().is_some(),
            lengths,
            longest: 1,
            bound: 3,
        }
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    /// The program in which each length is at most `longest`.
    fn shortened(&self) -> Program {
        let mut program = self.job.program().clone();
        for function in &mut program.functions {
            for block in &mut function.blocks {
                for at in (0..block.steps.len()).rev() {
                    let Step { stmt, span } = block.steps[at].clone();
                    if let Stmt::Input(var, site) = stmt
                        && self.lengths.contains(&site)
                        && let ty = self.job.program().sites[site].ty
                        && ty.max() > self.longest as u128
                    {
                        let rest = Expr::Var(ty, var).with(BinOp::Rem, self.longest as i128 + 1);
                        let stmt = Stmt::Assign(var, rest);
                        block.steps.insert(at + 1, Step { stmt, span });
                    }
                }
            }
        }
        program
    }

    /// Goes on to greater lengths for as long as the budget lasts.
    pub fn advance(&mut self, budget: &Budget) -> Limited<()> {
        while !self.is_over {
            let mut runs =
                match formulas::unroll(&self.shortened(), self.bound, Addresses::Fixed, budget) {
                    Err(Stop::TooComplex) => {
                        self.is_over = true;
                        break;
                    }
                    unrolled => unrolled?,
                };
            let terms = &mut runs.encoder.terms;
            let mishaps = [&runs.errors, &runs.faults, &runs.unsafe_exits, &runs.strays];
            let goes_wrong = terms.any(mishaps.into_iter().flatten().copied());
            let goes_on = terms.any(runs.cut_off.iter().copied());

            let mut solver = Solver::default();
            let mut may_hold = |question| {
                let answer = solver.check(terms, &[question], Theory::Bits, budget);
                let is_unsat = answer.is_unsat();
                if is_unsat || answer.solution().is_some() {
                    Ok(!is_unsat)
                } else {
                    Err(Stop::Effort)
                }
            };

            if may_hold(goes_wrong)? {
                self.is_over = true;
            } else if may_hold(goes_on)? {
                self.bound *= 2;
                self.is_over = self.bound > schedule::LARGEST_BOUND_FOR_A_LENGTH;
            } else {
                self.job.host.note_safe_length(self.longest);
                self.longest *= 2;
                self.bound = self.bound.max(self.longest + 2);
            }
        }
        Ok(())
    }
}
