//! Path focusing (Monniaux and Gonnord, Algorithms 2 and 3): invariants at the loop heads alone, with no joins between.
//!
//! The solver picks a path that leaves the present invariants, and only that path is run on shapes. A path from a head to
//! itself is iterated to its own fixpoint, with widening and narrowing, before it is joined with the rest.

use crate::budget::{Budget, Limited, Stop};
use crate::domain::{Atom, Over, ZPolyhedron};
use crate::ir::{BlockId, Expr};
use crate::logic::formulas::{CutPoint, Encoder, System};
use crate::logic::{Answer, Solver, Theory};
use crate::model::invariants::Space;
use crate::model::invariants::forward::{thresholds, through_block};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

const MOST_PATHS: usize = 300;

fn along(
    space: &Space,
    path: &[BlockId],
    states: &Over,
    most: usize,
    budget: &Budget,
) -> Limited<Over> {
    path.windows(2).try_fold(states.clone(), |states, edge| {
        let onward = through_block(space, edge[0], &states, most, budget)?
            .into_iter()
            .find(|(next, _)| *next == edge[1]);
        Ok(onward.map(|(_, states)| states).unwrap_or_default())
    })
}

/// The states after one or more turns along a cycle.
fn repeated(
    space: &Space,
    path: &[BlockId],
    start: &Over,
    limits: &[Atom],
    budget: &Budget,
) -> Limited<Over> {
    let (types, first) = (&space.types, along(space, path, start, 1, budget)?);
    let again = |states: &Over| {
        Ok(Over::new(
            first
                .disjuncts()
                .iter()
                .chain(along(space, path, states, 1, budget)?.disjuncts())
                .cloned(),
            1,
            types,
        ))
    };
    let mut current = again(&first)?;
    loop {
        let next = again(&current)?;
        if current.includes(&next, types) {
            return Ok(next);
        }
        current = current.widen(&next, false, limits, types);
    }
}

/// With several `disjuncts`, the states that arrive by different paths are kept apart.
pub(crate) fn invariants(
    space: &Space,
    disjuncts: usize,
    budget: &Budget,
) -> Limited<BTreeMap<BlockId, Over>> {
    let (system, types) = (System::new(&space.model.program), &space.types);
    let (mut encoder, mut solver) = (Encoder::default(), Solver::default());
    let mut found: BTreeMap<BlockId, Over> = space
        .model
        .loops
        .heads()
        .map(|head| (head, Over::default()))
        .collect();
    found.insert(BlockId(0), Over::new([ZPolyhedron::default()], 1, types));
    let formula =
        |states: &Over| Expr::any(states.disjuncts().iter().map(|shape| space.to_expr(shape)));
    let (mut active, mut regions, mut seen) = (
        BTreeSet::from([(0, BlockId(0))]),
        FxHashMap::default(),
        FxHashSet::default(),
    );
    for _ in 0..MOST_PATHS {
        let Some(&(position, source)) = active.first() else {
            return Ok(found);
        };
        if let Entry::Vacant(entry) = regions.entry(source) {
            let state = system.any_state(CutPoint::head(source), &mut encoder);
            entry.insert((
                state.clone(),
                system.region(CutPoint::head(source), state, &mut encoder, budget)?,
            ));
        }
        let (state, region) = &regions[&source];
        let targets: Vec<_> = region
            .arrivals
            .iter()
            .filter_map(|arrival| {
                Some((
                    arrival
                        .point
                        .block
                        .filter(|_| arrival.point.function.0 == 0)?,
                    arrival,
                ))
            })
            .collect();
        let escapes: Vec<_> = targets
            .iter()
            .map(|(head, arrival)| {
                (
                    encoder.formula(&formula(&found[head]), &arrival.values),
                    arrival.guard,
                )
            })
            .collect();
        let escapes: Vec<_> = escapes
            .into_iter()
            .map(|(inside, guard)| encoder.terms.and_not(guard, inside))
            .collect();
        let mut query = vec![
            encoder.formula(&formula(&found[&source]), state),
            encoder.terms.any(escapes.iter().copied()),
        ];
        query.extend(
            region
                .faults
                .iter()
                .filter(|_| space.strict)
                .map(|&fault| encoder.terms.not(fault)),
        );
        let mut solution = match solver.check(&mut encoder.terms, &query, Theory::Integers, budget)
        {
            Answer::Sat(solution) => solution,
            Answer::Unsat => {
                active.remove(&(position, source));
                continue;
            }
            Answer::Unknown => return Err(Stop::Time),
        };
        let target = targets
            .iter()
            .zip(escapes)
            .find(|(_, escape)| solution.holds(&encoder.terms, *escape))
            .ok_or(Stop::TooComplex)?
            .0
            .0;
        let passed = region
            .visits
            .iter()
            .filter(|(_, guard)| solution.holds(&encoder.terms, *guard))
            .map(|(block, _)| *block);
        let (path, limits): (Vec<BlockId>, _) =
            (passed.chain([target]).collect(), thresholds(space, target));
        let image = if target == source {
            repeated(space, &path, &found[&source], &limits, budget)?
        } else {
            along(space, &path, &found[&source], disjuncts, budget)?
        };
        // A path widens only once it has come up a few times, so each path is first tried precisely.
        let is_fresh = (0..3).any(|round| seen.insert((path.clone(), round)));
        let old = &found[&target];
        let new = match is_fresh {
            true => Over::new(
                old.disjuncts().iter().chain(image.disjuncts()).cloned(),
                disjuncts,
                types,
            ),
            false => old.widen(&image, false, &limits, types),
        };
        found.insert(target, new);
        active.insert((space.model.loops.position(target), target));
    }
    Err(Stop::TooComplex)
}
