//! Sufficient preconditions by under-approximating backward analysis (Milanese and Miné, sections 2
//! and 3).
//!
//! For each block it finds states from which, with time-invariant inputs and whatever the havocs
//! are, every run that ends reaches the goal without undefined behaviour. They are *liberal*: a run
//! from them may also go on for ever. They are meaningful only within the forward invariants.

use crate::budget::{Budget, Limited};
use crate::domain::{Over, Under, ZPolyhedron};
use crate::ir::{BlockId, Exit, Stmt};
use crate::model::invariants::Space;
use crate::model::invariants::forward::Precision;
use std::ops::Range;

const MOST_ITERATIONS: usize = 24;
const MOST_GUESS_ITERATIONS: usize = MOST_ITERATIONS / 2;
/// A union here may have so many disjuncts for each one of a forward invariant, and some to spare.
const DISJUNCTS_PER_FORWARD_DISJUNCT: usize = 2;
const SPARE_DISJUNCTS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The incorrectness reading of assertions.
    Error,
    Safety,
}

struct Backward<'a> {
    space: &'a Space<'a>,
    invariants: &'a [Over],
    goal: Goal,
    precision: Precision,
    /// Start each loop from a guess at its necessary precondition instead of its whole invariant.
    guess: bool,
    budget: &'a Budget,
    /// For each block, a convex invariant before each statement and before its exit, as far as they
    /// are reachable.
    known: Vec<Vec<ZPolyhedron>>,
    found: Vec<Under>,
}

pub(crate) fn preconditions(
    space: &Space,
    invariants: &[Over],
    goal: Goal,
    precision: Precision,
    guess: bool,
    budget: &Budget,
) -> Limited<Vec<Under>> {
    let precision = Precision {
        disjuncts: DISJUNCTS_PER_FORWARD_DISJUNCT * precision.disjuncts + SPARE_DISJUNCTS,
        ..precision
    };
    let mut backward = Backward {
        space,
        invariants,
        goal,
        precision,
        guess,
        budget,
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
        Under::new(disjuncts, self.precision.disjuncts, &self.space.types)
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
                let wants_error = self.goal == Goal::Error;
                if is_error == wants_error {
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
            if is_havoc || disjuncts.len() > self.precision.disjuncts {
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
        let most = self.precision.disjuncts;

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

    /// A set that one more turn does not shrink lies in the greatest fixpoint, and so do the turns
    /// before it.
    fn stabilise(&mut self, head: BlockId) -> Limited<()> {
        let types = &self.space.types;
        let mut current = if self.guess {
            self.necessary_guess(head)?
        } else {
            self.candidate(&self.invariants[head.index()])
        };
        let mut next = self.turn(head, &current)?;

        // Descend until the set is stable, as the empty one always is.
        for iteration in 0.. {
            if next.includes(&current, types) {
                break;
            }
            let narrowed = self.meet(&current, next.disjuncts());
            current = if iteration <= self.precision.delay {
                narrowed
            } else if iteration < MOST_ITERATIONS {
                current.lower_widen(&narrowed, types)
            } else {
                Under::default()
            };
            next = self.turn(head, &current)?;
        }

        // Exact turns win back some of what the lower widening lost.
        for _ in 0..self.precision.unrolling {
            if current.includes(&next, types) {
                break;
            }
            current = self.join(&current, &next);
            next = self.turn(head, &current)?;
        }

        self.found[head.index()] = self.join(&next, &current);
        Ok(())
    }
}
