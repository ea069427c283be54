//! Quantified invariants, as guesses about a model's chosen cell: "no element of this segment fails".
//!
//! The cell stands for any element, so a fact about it holds of all (Monniaux and Gonnord's cell
//! morphing). A segment ends where a loop is at work, or where it will stop. How an element fails
//! is read off the way to an error, and moved back through the assignments that fill the arrays.

use crate::domain::Congruence;
use crate::ir::machine::BinOp;
use crate::ir::{Exit, Expr, Stmt, VarId};
use crate::model::{ChosenCells, Model};
use rustc_hash::FxHashSet;

const MOST_FAILURES: usize = 60;
const LARGEST_CONDITION: usize = 24;
const MOST_OFFSETS: usize = 24;
const MOST_ENDS: usize = 6;
/// At one loop head.
const MOST_GUESSES: usize = 400;

/// Conditions that hold together.
type Conjuncts = Vec<Expr>;

pub(super) struct Segments {
    /// Conditions on the offset of the chosen cell.
    segments: Vec<Expr>,
    failures: Vec<Conjuncts>,
    cells: Vec<VarId>,
}

fn add_new<T: PartialEq>(all: &mut Vec<T>, item: T) {
    if !all.contains(&item) {
        all.push(item);
    }
}

/// Where an access is, if the test asks whether it hits the chosen cell.
fn accessed_offset(test: &Expr, chosen: VarId) -> Option<&Expr> {
    let Expr::Binary(_, BinOp::Eq, sides) = test else {
        return None;
    };
    let (left, right) = match &**sides {
        (Expr::Binary(_, BinOp::Sub, pair), Expr::Const(_, 0)) => &**pair,
        sides => sides,
    };

    let is_chosen = |side: &Expr| side.converted_variable() == Some(chosen);
    [(left, right), (right, left)]
        .into_iter()
        .find(|&(offset, other)| is_chosen(other) && !offset.mentions(chosen))
        .map(|(offset, _)| offset)
}

/// The values that an offset has if nothing wraps around.
fn alignment(offset: &Expr) -> Congruence {
    match offset.without_conversions() {
        constant if let Some(number) = constant.as_number() => Congruence::constant(number),
        Expr::Binary(_, BinOp::Add, pair) => alignment(&pair.0).add(&alignment(&pair.1)),
        Expr::Binary(_, BinOp::Sub, pair) => {
            alignment(&pair.0).add(&alignment(&pair.1).scale(&(-1).into()))
        }
        Expr::Binary(_, BinOp::Mul, pair) => match (pair.0.as_number(), pair.1.as_number()) {
            (Some(factor), _) => alignment(&pair.1).scale(&factor.into()),
            (_, Some(factor)) => alignment(&pair.0).scale(&factor.into()),
            _ => Congruence::multiples_of(1),
        },
        _ => Congruence::multiples_of(1),
    }
}

/// The offset once its index has come to the limit that a test sets it, and how earlier ones compare.
fn at_limit(offset: &Expr, test: &Expr) -> Option<(BinOp, Expr)> {
    let Expr::Binary(_, op @ (BinOp::Lt | BinOp::Le), pair) = test else {
        return None;
    };
    let negated = if *op == BinOp::Lt {
        BinOp::Le
    } else {
        BinOp::Lt
    };

    for (index, op, limit) in [(&pair.0, *op, &pair.1), (&pair.1, negated, &pair.0)] {
        if let Expr::Var(ty, index) = *index.without_conversions()
            && offset.mentions(index)
            && limit.vars().iter().all(|&var| !offset.mentions(var))
        {
            let at_limit = |var| (var == index).then(|| limit.clone().convert(ty));
            return Some((op, offset.substitute(at_limit)));
        }
    }
    None
}

/// The segments that an access divides the elements into. `ends` are where accesses stop.
fn segments_by(offset: &Expr, chosen: &Expr, ends: &[(BinOp, Expr)]) -> Vec<Expr> {
    let wide = chosen.clone().convert(offset.ty());
    let below = |op, end: &Expr| wide.clone().binary(op, end.clone());
    let above = |op| offset.clone().binary(op, wide.clone());

    let mut segments = vec![below(BinOp::Lt, offset), below(BinOp::Le, offset)];
    for (op, end) in ends.iter().filter(|(_, end)| end.ty() == offset.ty()) {
        segments.push(below(*op, end));
        segments.extend([BinOp::Lt, BinOp::Le].map(|own| above(own).and(below(*op, end))));
    }

    segments
}

/// The condition that an access at this offset can hit the chosen cell. The start of a row stands for
/// all its elements, so it takes the finer alignment of those.
fn is_aligned_like(offset: &Expr, chosen: &Expr, offsets: &[&Expr]) -> Expr {
    let mut finest = alignment(offset);
    for other in offsets.iter().map(|other| alignment(other)) {
        if other.modulus() > 1 && other.includes(&finest) {
            finest = other;
        }
    }

    if finest.modulus() <= 1 {
        return Expr::TRUE;
    }
    let remainder = chosen.clone().with(BinOp::Rem, finest.modulus());
    remainder.with(BinOp::Eq, finest.residue())
}

/// For each error, the outcomes of tests that every path to it has seen.
fn ways_to_errors(model: &Model) -> Vec<Conjuncts> {
    let mut seen: Vec<Option<Conjuncts>> = vec![None; model.blocks().len()];
    let mut ways = Vec::new();
    for &id in &model.loops.order {
        let exit = &model.blocks()[id].exit;
        let own = seen[id.index()].take().unwrap_or_default();
        for (next, test) in exit.edges() {
            let mut outcomes = own.clone();
            if let Some((condition, holds)) =
                test.filter(|(condition, _)| condition.size() <= LARGEST_CONDITION)
            {
                outcomes.push(if holds {
                    condition.clone()
                } else {
                    condition.clone().not()
                });
            }
            match &mut seen[next.index()] {
                Some(earlier) => earlier.retain(|outcome| outcomes.contains(outcome)),
                first => *first = Some(outcomes),
            }
        }
        ways.extend(matches!(exit, Exit::Error(_)).then_some(own));
    }
    ways
}

/// The assignments of values that come from the cells.
fn flows<'a>(model: &'a Model, cells: &[VarId]) -> Vec<(VarId, &'a Expr)> {
    let mut holders: FxHashSet<VarId> = cells.iter().copied().collect();
    loop {
        let mut flows = Vec::new();
        for step in model.blocks().iter().flat_map(|block| &block.steps) {
            if let Stmt::Assign(var, value) = &step.stmt
                && value.vars().iter().any(|source| holders.contains(source))
            {
                add_new(&mut flows, (*var, value));
            }
        }

        let known = holders.len();
        holders.extend(flows.iter().map(|(var, _)| var));
        if holders.len() == known {
            return flows;
        }
    }
}

/// The conditions of failure, and what they were before some of the assignments. `is_about_place`
/// tells the conditions on where an element is.
fn failures(
    model: &Model,
    cells: &[VarId],
    is_about_place: impl Fn(&Expr) -> bool,
) -> Vec<Conjuncts> {
    let mut failures = Vec::new();
    for mut way in ways_to_errors(model) {
        way.retain(|outcome| !is_about_place(outcome));
        add_new(&mut failures, way);
    }

    let flows = flows(model, cells);
    let mut next = 0;
    while let Some(later) = failures.get(next).cloned() {
        next += 1;
        for &(var, value) in &flows {
            let before =
                |condition: &Expr| condition.substitute(|own| (own == var).then(|| value.clone()));
            let earlier: Conjuncts = later.iter().map(before).collect();
            if failures.len() < MOST_FAILURES
                && earlier.iter().all(|own| own.size() <= LARGEST_CONDITION)
            {
                add_new(&mut failures, earlier);
            }
        }
    }
    failures
}

impl Segments {
    /// `tests` are the model's comparisons, moved back to its loop heads.
    pub fn of(model: &Model, tests: &[Expr]) -> Option<Segments> {
        let ChosenCells { offset, cells } = model.chosen.as_ref()?;
        let chosen = Expr::Var(model.program.vars[*offset].ty, *offset);

        let mut offsets = Vec::new();
        for accessed in tests
            .iter()
            .filter_map(|test| accessed_offset(test, *offset))
        {
            add_new(&mut offsets, accessed);
        }
        offsets.retain(|own| own.as_number().is_none());
        offsets.truncate(MOST_OFFSETS);

        let mut ends = Vec::new();
        for own in &offsets {
            for end in tests.iter().filter_map(|test| at_limit(own, test)) {
                add_new(&mut ends, end);
            }
        }
        ends.sort_by_key(|(_, end)| end.size());
        ends.truncate(MOST_ENDS);

        let mut segments = Vec::new();
        for own in &offsets {
            let is_aligned = is_aligned_like(own, &chosen, &offsets);
            for segment in segments_by(own, &chosen, &ends) {
                add_new(&mut segments, is_aligned.clone().and(segment));
            }
        }

        let is_index = |var: VarId| var == *offset || offsets.iter().any(|own| own.mentions(var));
        let is_about_place = |condition: &Expr| condition.vars().into_iter().any(is_index);
        Some(Segments {
            segments,
            failures: failures(model, cells, is_about_place),
            cells: cells.clone(),
        })
    }

    pub fn guesses(&self, is_live: impl Fn(&VarId) -> bool) -> Vec<Expr> {
        let is_known = |condition: &&Expr| condition.vars().iter().all(&is_live);
        let is_about_cells =
            |condition: &Expr| self.cells.iter().any(|&cell| condition.mentions(cell));

        let mut failures = Vec::new();
        for conjuncts in &self.failures {
            let failure = Expr::all(conjuncts.iter().filter(is_known).cloned());
            if is_about_cells(&failure) {
                add_new(&mut failures, failure);
            }
        }

        let mut guesses = Vec::new();
        for failure in failures {
            for segment in self.segments.iter().filter(is_known) {
                guesses.push(segment.clone().and(failure.clone()).not());
            }
        }
        guesses.truncate(MOST_GUESSES);
        guesses
    }
}
