//! Sufficient preconditions by under-approximating backward analysis (Milanese and Miné, sections 2
//! and 3).
//!
//! For each block it finds states from which, with time-invariant inputs and whatever the havocs
//! are, every run that ends reaches the goal without undefined behaviour. They are *liberal*: a run
//! from them may also go on for ever. They are meaningful only within the forward invariants.

use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Congruence, Over, Polynomial, Sym, Under, ZPolyhedron};
use crate::engine::accelerate::Leap;
use crate::ir::{BlockId, Exit, Expr, Stmt, VarId};
use crate::model::invariants::Space;
use crate::model::invariants::forward::Precision;
use crate::schedule;
use std::ops::Range;

const MOST_ITERATIONS: usize = 24;
const MOST_GUESS_ITERATIONS: usize = MOST_ITERATIONS / 2;
/// A union here may have so many disjuncts for each one of a forward invariant, and some to spare.
const DISJUNCTS_PER_FORWARD_DISJUNCT: usize = 2;
const SPARE_DISJUNCTS: usize = 2;
/// The strides whose remainders are tried as recurrent sets.
const STRIDES: Range<i128> = 2..17;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The incorrectness reading of assertions.
    Error,
    Safety,
    /// No end will do, so the result is a recurrent set.
    Hang,
}

/// From which set the descent at a loop's head starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Start {
    /// The whole invariant, as in the paper.
    Invariant,
    /// A guess at the necessary precondition.
    Necessary,
    /// What the loop has to achieve, as if that held at every turn.
    Aim,
}

impl Start {
    pub const ALL: [Start; 3] = [Start::Invariant, Start::Necessary, Start::Aim];
}

/// What is asked of the analysis.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub goal: Goal,
    pub precision: Precision,
    pub start: Start,
    /// Further edges, if the goal is an error.
    pub leaps: &'a [Leap],
}

impl Question<'_> {
    /// As the paper asks it.
    pub fn plain(goal: Goal, precision: Precision, start: Start) -> Self {
        Question {
            goal,
            precision,
            start,
            leaps: &[],
        }
    }
}

struct Backward<'a> {
    space: &'a Space<'a>,
    invariants: &'a [Over],
    question: Question<'a>,
    most_disjuncts: usize,
    budget: Budget,
    /// For each block, a convex invariant before each statement and before its exit, as far as they
    /// are reachable.
    known: Vec<Vec<ZPolyhedron>>,
    found: Vec<Under>,
}

pub(crate) fn preconditions(
    space: &Space,
    invariants: &[Over],
    question: Question,
    budget: &Budget,
) -> Limited<Vec<Under>> {
    let mut backward = Backward {
        space,
        invariants,
        question,
        most_disjuncts: DISJUNCTS_PER_FORWARD_DISJUNCT * question.precision.disjuncts
            + SPARE_DISJUNCTS,
        budget: budget.clone(),
        known: convex_invariants(space, invariants, budget)?,
        found: vec![Under::default(); invariants.len()],
    };
    backward.parts(0..space.model.loops.order.len())?;
    Ok(backward.found)
}

/// Carries the hull of each block's invariant through its statements.
fn convex_invariants(
    space: &Space,
    invariants: &[Over],
    budget: &Budget,
) -> Limited<Vec<Vec<ZPolyhedron>>> {
    let types = &space.types;
    let mut known = Vec::new();
    for (block, invariant) in space.model.blocks().iter().zip(invariants) {
        let mut hulls = Vec::from_iter(invariant.hull(types));
        for (index, step) in block.steps.iter().enumerate() {
            budget.check()?;
            if let Some(before) = hulls.get(index) {
                let after = Over::new(space.after(before, &step.stmt), 1, types);
                hulls.extend(after.hull(types));
            }
        }
        known.push(hulls);
    }
    Ok(known)
}

impl Backward<'_> {
    fn union(&self, disjuncts: impl IntoIterator<Item = ZPolyhedron>) -> Under {
        // To drop disjuncts is always sound here, and the next poll ends the analysis.
        let disjuncts = disjuncts
            .into_iter()
            .take_while(|_| self.budget.check().is_ok());
        Under::new(disjuncts, self.most_disjuncts, &self.space.types)
    }

    fn join(&self, first: &Under, second: &Under) -> Under {
        self.union(first.disjuncts().iter().chain(second.disjuncts()).cloned())
    }

    fn meet(&self, first: &Under, second: &[ZPolyhedron]) -> Under {
        self.union(first.meet(second, &self.space.types))
    }

    /// The disjuncts of an over-approximation, as a candidate that is yet to be checked.
    fn candidate(&self, states: &Over) -> Under {
        self.union(states.disjuncts().iter().cloned())
    }

    fn before_exit(&self, exit: &Exit, known: &ZPolyhedron) -> Vec<ZPolyhedron> {
        match exit {
            Exit::Goto(next) => self.found[next.index()].disjuncts().to_vec(),
            Exit::Branch(condition, yes, no) => {
                let yes = &self.found[yes.index()];
                let no = &self.found[no.index()];

                // Where both sides succeed the condition does not matter, be it beyond the domain
                // or a havoc.
                let mut disjuncts = Vec::new();
                if !condition.may_fault() {
                    disjuncts.extend_from_slice(self.meet(yes, no.disjuncts()).disjuncts());
                }

                for (wanted, side) in [(true, yes), (false, no)] {
                    let post = side.disjuncts();
                    disjuncts.extend(self.space.before_branch(known, condition, wanted, post));
                }
                disjuncts
            }
            Exit::Unsupported(_) => Vec::new(),
            last => {
                let is_error = matches!(last, Exit::Error(_));
                let wants_error = self.question.goal == Goal::Error;
                if is_error == wants_error && self.question.goal != Goal::Hang {
                    vec![ZPolyhedron::default()]
                } else {
                    Vec::new()
                }
            }
        }
    }

    fn before_block(&self, id: BlockId) -> Limited<Under> {
        self.budget.check()?;
        let block = &self.space.model.blocks()[id];
        let known = &self.known[id.index()];
        let Some(at_exit) = known.get(block.steps.len()) else {
            return Ok(Under::default());
        };

        let mut disjuncts = self.before_exit(&block.exit, at_exit);
        for (step, known) in block.steps.iter().zip(known).rev() {
            self.budget.check()?;

            // All the values of a havoc must fit into one disjunct, so those are merged first.
            let is_havoc = matches!(step.stmt, Stmt::Havoc(..));
            if is_havoc || disjuncts.len() > self.most_disjuncts {
                disjuncts = self.union(disjuncts).disjuncts().to_vec();
            }
            disjuncts = self.space.before(known, &step.stmt, &disjuncts);
        }

        let invariant = known[0].atoms();
        let reachable = disjuncts
            .iter()
            .filter_map(|disjunct| disjunct.assume(&invariant, &self.space.types).ok()?);
        Ok(self.union(reachable))
    }

    /// Analyses the blocks and loops at these positions of the model's order, from the last.
    fn parts(&mut self, range: Range<usize>) -> Limited<()> {
        let loops = &self.space.model.loops;
        for part in loops.parts(range).into_iter().rev() {
            if loops.is_head(part) {
                self.stabilise(part)?;
            } else {
                self.found[part.index()] = self.before_block(part)?;
            }
        }
        Ok(())
    }

    /// The states at a head from which one turn leads into `states`, or the loop is left
    /// successfully.
    fn turn(&mut self, head: BlockId, states: &Under) -> Limited<Under> {
        let extent = self.space.model.loops.extent(head);
        self.found[head.index()] = states.clone();
        self.parts(extent.start + 1..extent.end)?;
        self.before_block(head)
    }

    /// The least fixpoint with an upper widening: about the states from which the goal can be
    /// reached at all.
    fn necessary_guess(&mut self, head: BlockId) -> Limited<Under> {
        let types = &self.space.types;
        let most = self.most_disjuncts;

        let mut limits = Vec::new();
        if let Some(invariant) = self.known[head.index()].first() {
            for atom in invariant.atoms() {
                limits.extend(atom.inequalities());
            }
        }

        let mut guess = Over::default();
        for iteration in 0..MOST_GUESS_ITERATIONS {
            let next = self.turn(head, &self.candidate(&guess))?;
            let next = Over::new(next.disjuncts().iter().cloned(), most, types);
            if guess.includes(&next, types) {
                break;
            }
            guess = if iteration == 0 {
                next
            } else {
                guess.widen(&next, false, &limits, types)
            };
        }

        let invariant = &self.invariants[head.index()];
        Ok(self.meet(&self.candidate(&guess), invariant.disjuncts()))
    }

    /// The states that would do if the loop ended in them; or, for a hang, those in which a remainder keeps an
    /// equation from ever ending it.
    fn aim(&self, head: BlockId) -> Under {
        let model = self.space.model;
        let is_live = |sym: Sym| {
            sym as usize >= model.program.vars.len() || model.live.is_live(head, VarId(sym))
        };

        let mut aims = Vec::new();
        for &id in &model.loops.order[model.loops.extent(head)] {
            let exit = &model.blocks()[id].exit;
            for outside in exit
                .successors()
                .filter(|&next| !model.loops.contains(head, next))
            {
                let wanted = self.found[outside.index()].disjuncts().iter();
                aims.extend(wanted.filter_map(|own| own.project(is_live, &self.space.types)));

                if self.question.goal == Goal::Hang
                    && let Some(condition) = exit.operands()
                {
                    aims.extend(self.missing_by_remainder(head, condition));
                }
            }
        }
        self.meet(&self.union(aims), self.invariants[head.index()].disjuncts())
    }

    /// The classes in which the two sides of an equation differ, modulo the stride of one of its variables.
    fn missing_by_remainder(&self, head: BlockId, condition: &Expr) -> Vec<ZPolyhedron> {
        let tested = self.space.tested_atoms(condition);
        let (Some(equation), Some(invariant)) = (
            tested.iter().find(|atom| atom.is_equality()),
            self.known[head.index()].first(),
        ) else {
            return Vec::new();
        };

        let strides = equation
            .polynomial()
            .occurrences()
            .map(|sym| invariant.class(&Polynomial::symbol(sym)).modulus);
        let modulus = strides
            .filter_map(|stride| stride.to_i128())
            .find(|stride| STRIDES.contains(stride))
            .unwrap_or(STRIDES.start);
        let class = |residue: i128| {
            let atom = Atom::in_class(
                equation.polynomial(),
                &Congruence::new(modulus.into(), &residue.into()),
            );
            ZPolyhedron::of(&[atom], &self.space.types).ok()?
        };
        (1..modulus).filter_map(class).collect()
    }

    /// Adds the states from which a closed form leads into these.
    fn with_leaps(&self, head: BlockId, mut states: Under) -> Under {
        for leap in self.question.leaps.iter().filter(|leap| leap.head == head) {
            let earlier = states
                .disjuncts()
                .iter()
                .filter_map(|post| leap.before(post, self.space));
            let reachable = self.meet(
                &self.union(earlier),
                self.invariants[head.index()].disjuncts(),
            );
            states = self.join(&reachable, &states);
        }
        states
    }

    /// A set that one more turn does not shrink lies in the greatest fixpoint, and so do the turns
    /// before it.
    fn stabilise(&mut self, head: BlockId) -> Limited<()> {
        let types = &self.space.types;
        let mut current = match self.question.start {
            Start::Invariant => self.candidate(&self.invariants[head.index()]),
            Start::Necessary => self.necessary_guess(head)?,
            Start::Aim => self.aim(head),
        };
        let mut next = self.turn(head, &current)?;

        // Descend until the set is stable, as the empty one always is.
        for iteration in 0.. {
            if next.includes(&current, types) {
                break;
            }
            let narrowed = self.meet(&current, next.disjuncts());
            current = if iteration <= self.question.precision.delay {
                narrowed
            } else if iteration < MOST_ITERATIONS {
                current.lower_widen(&narrowed, types)
            } else {
                Under::default()
            };
            next = self.turn(head, &current)?;
        }

        // What is stable stands, even if the effort to improve on it runs out.
        self.found[head.index()] = self.join(&next, &current);
        let stable = self.found.clone();
        let whole = self.budget.clone();

        self.budget = whole.share(schedule::backward::WINNING_BACK);
        let improved = self
            .win_back(head, current, next)
            .and_then(|()| self.budget.check());
        self.budget = whole;
        if improved.is_err() {
            self.found = stable;
        }
        self.budget.check()
    }

    /// Exact turns and leaps win back some of what the lower widening lost. `next` is one turn before `current`.
    fn win_back(&mut self, head: BlockId, mut current: Under, mut next: Under) -> Limited<()> {
        for _ in 0..self.question.precision.unrolling {
            next = self.with_leaps(head, next);
            if current.includes(&next, &self.space.types) {
                break;
            }
            current = self.join(&current, &next);
            next = self.turn(head, &current)?;
        }

        self.found[head.index()] = self.join(&next, &current);
        Ok(())
    }
}
