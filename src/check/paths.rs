//! Checks that every path of a model ends without an error, by following each with polynomials for values.
//!
//! Along one path, an identity of polynomials is plain to see, however hard it is for a solver. A path is
//! left out only where intervals, or one earlier condition, rule it out.

use super::refusal::{Checked, UNCONFIRMED};
use crate::budget::Budget;
use crate::domain::{Atom, Interval, Polynomial, Ranges, Relation, Sym};
use crate::ir::machine::Ty;
use crate::ir::{BlockId, Exit, Stmt, VarId};
use crate::model::Model;
use crate::model::invariants::arithmetic::{self, Case, Number};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::rc::Rc;

/// A path with more loop turns is taken to be endless.
const MOST_TURNS: usize = 400;
/// So many of the latest conditions are kept.
const MOST_CONDITIONS: usize = 12;
const HIGHEST_DEGREE: usize = 8;
const MOST_PRODUCT_TERMS: usize = 400;

/// At least the states that one path leads to.
#[derive(Clone)]
struct Path<'a> {
    values: Rc<FxHashMap<VarId, Number>>,
    ranges: Rc<Ranges>,
    conditions: Rc<Vec<Atom>>,
    symbols: Sym,
    turns: usize,
    /// Some path had too many cases.
    is_incomplete: &'a Cell<bool>,
}

/// The polynomials that an atom says are not negative.
fn nonnegative_forms(atom: &Atom) -> Vec<Polynomial> {
    match atom.relation() {
        Relation::NonNegative => vec![atom.polynomial().clone()],
        Relation::Zero => vec![atom.polynomial().clone(), -atom.polynomial()],
        Relation::MultipleOf(_) => Vec::new(),
    }
}

impl Path<'_> {
    fn contradicts(&self, atom: &Atom) -> bool {
        let forms = nonnegative_forms(atom);
        let mut known = self.conditions.iter().flat_map(nonnegative_forms);
        known.any(|known| {
            forms
                .iter()
                .any(|form| self.ranges.of(&(form + &known)).is_negative())
        })
    }

    fn with(mut self, var: VarId, number: Number) -> Self {
        Rc::make_mut(&mut self.values).insert(var, number);
        self
    }

    fn execute(mut self, stmt: &Stmt, model: &Model) -> Checked<Vec<Self>> {
        match stmt {
            Stmt::Assign(var, value) => {
                let cases = arithmetic::number(self, value).into_iter();
                Ok(cases
                    .map(|(path, number)| path.with(*var, number))
                    .collect())
            }
            Stmt::Input(var, _) | Stmt::Havoc(var, _) => {
                let value = self.unknown(model.program.vars[*var].ty.range());
                Ok(vec![self.with(*var, Number::exactly(value))])
            }
            Stmt::Require(condition, _)
                if arithmetic::condition(self.clone(), condition, false).is_empty() =>
            {
                Ok(vec![self])
            }
            _ => Err(UNCONFIRMED),
        }
    }
}

impl Case for Path<'_> {
    const QUADRANTS: i32 = 2;

    fn is_strict(&self) -> bool {
        false
    }

    fn variable(&mut self, var: VarId, ty: Ty) -> Number {
        match self.values.get(&var) {
            Some(number) => number.clone(),
            None => Number::exactly(self.unknown(ty.range())),
        }
    }

    fn range(&self, value: &Polynomial) -> Interval {
        self.ranges.of(value)
    }

    fn assume(&mut self, atoms: &[Atom]) -> bool {
        let mut is_new = false;
        for atom in atoms {
            match self.ranges.decides(atom) {
                Some(true) => continue,
                None if !self.contradicts(atom) => is_new = true,
                _ => return false,
            }

            // The ranges say all that a plain bound does.
            if let Some((sym, bound, _)) = atom.as_bound() {
                if Rc::make_mut(&mut self.ranges)
                    .restrict(sym, &bound)
                    .is_none()
                {
                    return false;
                }
                continue;
            }
            let conditions = Rc::make_mut(&mut self.conditions);
            conditions.drain(..conditions.len().saturating_sub(MOST_CONDITIONS));
            conditions.push(atom.clone());
        }
        !is_new || Rc::make_mut(&mut self.ranges).propagate(&self.conditions)
    }

    fn auxiliary(&mut self) -> Polynomial {
        self.symbols += 1;
        Polynomial::symbol(self.symbols)
    }

    fn unknown(&mut self, range: Interval) -> Polynomial {
        let symbol = self.auxiliary();
        Rc::make_mut(&mut self.ranges).restrict(self.symbols, &range);
        symbol
    }

    fn can_multiply(&self, a: &Polynomial, b: &Polynomial) -> bool {
        a.degree() + b.degree() <= HIGHEST_DEGREE
            && a.terms().len() * b.terms().len() <= MOST_PRODUCT_TERMS
    }

    fn give_up(&self) {
        self.is_incomplete.set(true);
    }
}

/// Returns the number of paths.
pub(super) fn check(model: &Model, budget: &Budget) -> Checked<u64> {
    if !model.suits_proofs() {
        return Err(UNCONFIRMED);
    }

    let is_incomplete = Cell::new(false);
    let start = Path {
        values: Rc::default(),
        ranges: Rc::default(),
        conditions: Rc::default(),
        symbols: 0,
        turns: 0,
        is_incomplete: &is_incomplete,
    };

    // Each path is at a step of a block, or past the last.
    let mut work = vec![(BlockId(0), 0, start)];
    let mut ended = 0;
    while let Some((id, at, mut path)) = work.pop() {
        budget.check()?;
        let block = &model.blocks()[id];
        path.turns += usize::from(at == 0 && model.loops.is_head(id));
        if path.turns > MOST_TURNS {
            return Err(UNCONFIRMED);
        }

        match (block.steps.get(at), &block.exit) {
            (Some(step), _) => {
                let after = path.execute(&step.stmt, model)?;
                work.extend(after.into_iter().map(|path| (id, at + 1, path)));
            }
            (None, Exit::Goto(next)) => work.push((*next, 0, path)),
            (None, Exit::Branch(condition, yes, no)) => {
                let failing = arithmetic::condition(path.clone(), condition, false);
                let holding = match failing.is_empty() {
                    true => vec![path],
                    false => arithmetic::condition(path, condition, true),
                };
                work.extend(failing.into_iter().map(|path| (*no, 0, path)));
                work.extend(holding.into_iter().map(|path| (*yes, 0, path)));
            }
            (None, Exit::Halt | Exit::Return(_)) => ended += 1,
            (None, Exit::Error(_) | Exit::Unsupported(_)) => return Err(UNCONFIRMED),
        }
        if is_incomplete.get() {
            return Err(UNCONFIRMED);
        }
    }
    Ok(ended)
}
