//! Path focusing (Monniaux and Gonnord, Algorithms 2 and 3): invariants at the loop heads alone,
//! with no joins between.
//!
//! The solver picks a path that leaves the present invariants, and only that path is run on
//! polyhedra. A path from a head to itself is iterated to its own fixpoint, with widening and
//! narrowing, before it is joined with the rest.

use crate::budget::{Budget, Limited, Stop};
use crate::domain::{Atom, Over, ZPolyhedron};
use crate::ir::{BlockId, Expr, Program};
use crate::logic::formulas::{CutPoint, Encoder, LoopFreeRegion, System, Values};
use crate::logic::{Answer, Solver, Term, Theory};
use crate::model::invariants::Space;
use crate::model::invariants::forward::{thresholds, through_block};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

const MOST_PATHS: usize = 300;
/// A path widens only once it has come up so often, so each path is first tried precisely.
const JOINS_BEFORE_WIDENING: usize = 3;

type Invariants = BTreeMap<BlockId, Over>;

/// With several `disjuncts`, the states that arrive by different paths are kept apart.
pub(crate) fn invariants(
    space: &Space,
    disjuncts: usize,
    budget: &Budget,
) -> Limited<BTreeMap<BlockId, Over>> {
    let types = &space.types;
    let loops = &space.model.loops;
    let mut finder = PathFinder::new(space);

    let entry = BlockId(0);
    let mut found: Invariants = loops.heads().map(|head| (head, Over::default())).collect();
    found.insert(entry, Over::new([ZPolyhedron::default()], 1, types));

    let mut active = BTreeSet::from([(0, entry)]);
    let mut times_seen = FxHashMap::<Vec<BlockId>, usize>::default();
    for _ in 0..MOST_PATHS {
        let Some(&(position, source)) = active.first() else {
            return Ok(found);
        };
        let Some(Escape { path, target }) = finder.escape_from(source, &found, budget)? else {
            active.remove(&(position, source));
            continue;
        };

        let limits = thresholds(space, target);
        let image = if target == source {
            repeated(space, &path, &found[&source], &limits, budget)?
        } else {
            along(space, &path, &found[&source], disjuncts, budget)?
        };

        let times = times_seen.entry(path).or_default();
        *times += 1;
        let old = &found[&target];
        let new = if *times <= JOINS_BEFORE_WIDENING {
            join(space, old, &image, disjuncts)
        } else {
            old.widen(&image, false, &limits, types)
        };

        found.insert(target, new);
        active.insert((loops.position(target), target));
    }
    Err(Stop::TooComplex)
}

fn join(space: &Space, a: &Over, b: &Over, most: usize) -> Over {
    let disjuncts = a.disjuncts().iter().chain(b.disjuncts()).cloned();
    Over::new(disjuncts, most, &space.types)
}

/// The states at the end of a path, in at most `most` disjuncts.
fn along(
    space: &Space,
    path: &[BlockId],
    start: &Over,
    most: usize,
    budget: &Budget,
) -> Limited<Over> {
    let mut states = start.clone();
    for edge in path.windows(2) {
        let successors = through_block(space, edge[0], &states, most, budget)?;
        let onward = successors.into_iter().find(|(next, _)| *next == edge[1]);
        states = onward.map(|(_, states)| states).unwrap_or_default();
    }
    Ok(states)
}

/// The states after one or more turns along a cycle.
fn repeated(
    space: &Space,
    path: &[BlockId],
    start: &Over,
    limits: &[Atom],
    budget: &Budget,
) -> Limited<Over> {
    let first = along(space, path, start, 1, budget)?;
    let again = |states: &Over| {
        let later = along(space, path, states, 1, budget)?;
        Ok(join(space, &first, &later, 1))
    };

    let mut current = again(&first)?;
    loop {
        let next = again(&current)?;
        if current.includes(&next, &space.types) {
            return Ok(next);
        }
        current = current.widen(&next, false, limits, &space.types);
    }
}

/// A path that starts inside the invariant of its source and ends outside that of its target.
struct Escape {
    /// Both ends are included.
    path: Vec<BlockId>,
    target: BlockId,
}

/// Asks the solver for paths. The region after each head is encoded once.
struct PathFinder<'a> {
    space: &'a Space<'a>,
    system: System<'a>,
    encoder: Encoder,
    solver: Solver,
    regions: FxHashMap<BlockId, (Values, LoopFreeRegion)>,
}

impl<'a> PathFinder<'a> {
    fn new(space: &'a Space<'a>) -> Self {
        PathFinder {
            space,
            system: System::new(&space.model.program),
            encoder: Encoder::default(),
            solver: Solver::default(),
            regions: FxHashMap::default(),
        }
    }

    /// `None` if every path from `source` keeps the invariants.
    fn escape_from(
        &mut self,
        source: BlockId,
        invariants: &Invariants,
        budget: &Budget,
    ) -> Limited<Option<Escape>> {
        let space = self.space;
        let encoder = &mut self.encoder;
        let (state, region) = match self.regions.entry(source) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let point = CutPoint::head(source);
                let state = self.system.any_state(point, encoder);
                let region = self.system.region(point, state.clone(), encoder, budget)?;
                entry.insert((state, region))
            }
        };

        let escapes = escape_conditions(space, region, invariants, encoder);
        let starts_inside = encoder.formula(&to_expr(space, &invariants[&source]), state);
        let ends_outside = encoder.terms.any(escapes.iter().map(|&(_, term)| term));
        let mut query = vec![starts_inside, ends_outside];
        if space.strict {
            for &fault in &region.faults {
                query.push(encoder.terms.not(fault));
            }
        }

        let terms = &mut encoder.terms;
        let mut solution = match self.solver.check(terms, &query, Theory::Integers, budget) {
            Answer::Sat(solution) => solution,
            Answer::Unsat => return Ok(None),
            Answer::Unknown => return Err(budget.check().err().unwrap_or(Stop::TooComplex)),
        };

        let taken = escapes
            .iter()
            .find(|(_, term)| solution.holds(terms, *term));
        let &(target, _) = taken.ok_or(Stop::TooComplex)?;
        let mut path = Vec::new();
        for &(block, guard) in &region.visits {
            if solution.holds(terms, guard) {
                path.push(block);
            }
        }
        path.push(target);
        Ok(Some(Escape { path, target }))
    }
}

/// Each head at which the region ends, with the condition for arriving outside its invariant.
fn escape_conditions(
    space: &Space,
    region: &LoopFreeRegion,
    invariants: &Invariants,
    encoder: &mut Encoder,
) -> Vec<(BlockId, Term)> {
    let mut arrivals = Vec::new();
    for arrival in &region.arrivals {
        if let Some(head) = arrival.point.block
            && arrival.point.function == Program::START
        {
            let inside = encoder.formula(&to_expr(space, &invariants[&head]), &arrival.values);
            arrivals.push((head, arrival.guard, inside));
        }
    }

    arrivals
        .into_iter()
        .map(|(head, guard, inside)| (head, encoder.terms.and_not(guard, inside)))
        .collect()
}

fn to_expr(space: &Space, states: &Over) -> Expr {
    let disjuncts = states.disjuncts().iter();
    Expr::any(disjuncts.map(|disjunct| space.to_expr(disjunct)))
}
