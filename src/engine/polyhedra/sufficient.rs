//! Sufficient preconditions by under-approximating backward analysis (Milanese and Miné, sections 2 and 3).
//!
//! For each block it finds states from which, with time-invariant inputs and whatever the havocs are, every run that ends
//! reaches the goal without undefined behaviour. They are *liberal*: a run from them may also go on for ever. They are
//! meaningful only within the forward invariants.

use crate::budget::{Budget, Limited};
use crate::domain::{Over, Under, ZPolyhedron};
use crate::ir::{BlockId, Exit};
use crate::model::invariants::Space;
use crate::model::invariants::forward::Precision;

const MOST_ITERATIONS: usize = 24;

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
    /// For each block, a convex invariant before each statement and before its exit, as far as they are reachable.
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
    let mut known = Vec::new();
    for (block, invariant) in space.model.blocks().iter().zip(invariants) {
        let mut shapes = Vec::from_iter(invariant.hull(&space.types));
        for (index, step) in block.steps.iter().enumerate() {
            budget.check()?;
            let after = shapes
                .get(index)
                .map(|shape| Over::new(space.after(shape, &step.stmt), 1, &space.types));
            shapes.extend(after.and_then(|after| after.hull(&space.types)));
        }
        known.push(shapes);
    }
    let precision = Precision {
        disjuncts: 2 * precision.disjuncts + 2,
        ..precision
    };
    let mut backward = Backward {
        space,
        invariants,
        goal,
        precision,
        guess,
        budget,
        known,
        found: vec![Under::default(); invariants.len()],
    };
    backward.parts(0..space.model.loops.order.len())?;
    Ok(backward.found)
}

impl Backward<'_> {
    fn union(&self, shapes: impl IntoIterator<Item = ZPolyhedron>) -> Under {
        // To drop disjuncts is always sound here, and the next poll ends the analysis.
        let shapes = shapes
            .into_iter()
            .take_while(|_| self.budget.check().is_ok());
        Under::new(shapes, self.precision.disjuncts, &self.space.types)
    }

    fn before_block(&self, id: BlockId) -> Limited<Under> {
        self.budget.check()?;
        let (block, known, types) = (
            &self.space.model.blocks()[id],
            &self.known[id.index()],
            &self.space.types,
        );
        let Some(at_exit) = known.get(block.steps.len()) else {
            return Ok(Under::default());
        };
        let found = |next: &BlockId| &self.found[next.index()];
        let mut shapes = match &block.exit {
            Exit::Goto(next) => found(next).disjuncts().to_vec(),
            Exit::Branch(condition, yes, no) => {
                let side = |wanted: bool, next| {
                    self.space
                        .before_branch(at_exit, condition, wanted, found(next).disjuncts())
                };
                // Where both sides succeed the condition does not matter, be it beyond the domain or a havoc.
                let both = if condition.may_fault() {
                    Under::default()
                } else {
                    self.union(found(yes).meet(found(no).disjuncts(), types))
                };
                [both.disjuncts().to_vec(), side(true, yes), side(false, no)].concat()
            }
            Exit::Unsupported(_) => vec![],
            last => Vec::from_iter(
                (matches!(last, Exit::Error(_)) == (self.goal == Goal::Error))
                    .then(ZPolyhedron::default),
            ),
        };
        for (step, known) in block.steps.iter().zip(known).rev() {
            self.budget.check()?;
            if matches!(step.stmt, crate::ir::Stmt::Havoc(..))
                || shapes.len() > self.precision.disjuncts
            {
                shapes = self.union(shapes).disjuncts().to_vec();
            }
            shapes = self.space.before(known, &step.stmt, &shapes);
        }
        let invariant = known[0].atoms();
        Ok(self.union(
            shapes
                .iter()
                .filter_map(|shape| shape.assume(&invariant, types).ok()?),
        ))
    }

    fn parts(&mut self, range: std::ops::Range<usize>) -> Limited<()> {
        for part in self.space.model.loops.parts(range).into_iter().rev() {
            if self.space.model.loops.is_head(part) {
                self.stabilise(part)?
            } else {
                self.found[part.index()] = self.before_block(part)?
            }
        }
        Ok(())
    }

    /// The states at a head from which one turn leads into `states`, or the loop is left successfully.
    fn turn(&mut self, head: BlockId, states: &Under) -> Limited<Under> {
        let extent = self.space.model.loops.extent(head);
        self.found[head.index()] = states.clone();
        self.parts(extent.start + 1..extent.end)?;
        self.before_block(head)
    }

    /// The least fixpoint with an upper widening: about the states from which the goal can be reached at all.
    fn necessary_guess(&mut self, head: BlockId) -> Limited<Under> {
        let (types, mut guess) = (&self.space.types, Over::default());
        let limits: Vec<_> = self.known[head.index()]
            .iter()
            .take(1)
            .flat_map(ZPolyhedron::atoms)
            .flat_map(|atom| atom.inequalities())
            .collect();
        for iteration in 0..MOST_ITERATIONS / 2 {
            let next = self.turn(head, &self.union(guess.disjuncts().iter().cloned()))?;
            let next = Over::new(
                next.disjuncts().iter().cloned(),
                self.precision.disjuncts,
                types,
            );
            if guess.includes(&next, types) {
                break;
            }
            guess = if iteration == 0 {
                next
            } else {
                guess.widen(&next, false, &limits, types)
            };
        }
        Ok(self.union(
            self.union(guess.disjuncts().iter().cloned())
                .meet(self.invariants[head.index()].disjuncts(), types),
        ))
    }

    /// A set that one more turn does not shrink lies in the greatest fixpoint, and so do the turns before it.
    fn stabilise(&mut self, head: BlockId) -> Limited<()> {
        let (
            types,
            Precision {
                delay, unrolling, ..
            },
        ) = (&self.space.types, self.precision);
        let mut current = if self.guess {
            self.necessary_guess(head)?
        } else {
            self.union(self.invariants[head.index()].disjuncts().iter().cloned())
        };
        let mut next = self.turn(head, &current)?;
        for iteration in 0.. {
            if next.includes(&current, types) {
                break;
            }
            let narrowed = self.union(current.meet(next.disjuncts(), types));
            current = match iteration {
                _ if iteration <= delay => narrowed,
                ..MOST_ITERATIONS => current.lower_widen(&narrowed, types),
                _ => Under::default(),
            };
            next = self.turn(head, &current)?;
        }
        for _ in 0..unrolling {
            if current.includes(&next, types) {
                break;
            }
            current = self.union(current.disjuncts().iter().chain(next.disjuncts()).cloned());
            next = self.turn(head, &current)?;
        }
        self.found[head.index()] =
            self.union(next.disjuncts().iter().chain(current.disjuncts()).cloned());
        Ok(())
    }
}
