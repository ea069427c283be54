//! The loop-free paths from one loop head to the next ones, as transitions.
//!
//! On the way to a head, a test that can only lead to an error is skipped: whichever way it goes, the error is reached,
//! now or later. That keeps the turns of a loop free of its assertions.

use super::route::Derivation;
use super::transition::{Symbols, Transition, Value};
use crate::budget::{Budget, Limited};
use crate::domain::{Atom, Interval, Polynomial, Ranges, Sym};
use crate::ir::machine::Ty;
use crate::ir::{BlockId, Exit, Expr, SiteId, Stmt, VarId};
use crate::model::Model;
use crate::model::invariants::arithmetic::{self, Case, Number};
use rustc_hash::FxHashMap;
use std::rc::Rc;

const MOST_PATHS: usize = 600;
const MOST_BLOCKS: usize = 20_000;

#[derive(Clone)]
struct Path<'a> {
    symbols: &'a Symbols<'a>,
    values: FxHashMap<VarId, Number>,
    guard: Vec<Atom>,
    ranges: Ranges,
    params: Vec<Sym>,
    unknowns: Vec<Sym>,
    reads: Vec<(SiteId, Polynomial)>,
}

impl Path<'_> {
    fn is_known(&self, value: &Polynomial) -> bool {
        !value.occurrences().any(|sym| self.unknowns.contains(&sym))
    }
}

impl Case for Path<'_> {
    const QUADRANTS: i32 = 2;

    fn is_strict(&self) -> bool {
        true
    }

    fn variable(&mut self, var: VarId, ty: Ty) -> Number {
        self.values.get(&var).cloned().unwrap_or_else(|| Number {
            value: self.unknown(ty.range()),
            exact: true,
        })
    }

    fn range(&self, value: &Polynomial) -> Interval {
        self.ranges.of(value)
    }

    fn assume(&mut self, atoms: &[Atom]) -> bool {
        let before = self.guard.len();
        for atom in atoms {
            match self.ranges.decides(atom) {
                Some(true) => {}
                None if self.is_known(atom.polynomial()) => self.guard.push(atom.clone()),
                _ => return false,
            }
        }
        self.guard.len() == before
            || self
                .ranges
                .propagate(&self.guard[self.guard.len().saturating_sub(24)..])
    }

    fn auxiliary(&mut self) -> Polynomial {
        self.params.push(self.symbols.fresh());
        Polynomial::symbol(self.params[self.params.len() - 1])
    }

    fn unknown(&mut self, range: Interval) -> Polynomial {
        let sym = self.symbols.fresh();
        self.unknowns.push(sym);
        self.ranges.restrict(sym, &range);
        Polynomial::symbol(sym)
    }

    fn can_multiply(&self, a: &Polynomial, b: &Polynomial) -> bool {
        a.degree() + b.degree() <= 4 && a.terms().len() * b.terms().len() <= 64
    }

    fn give_up(&self) {}
}

/// For each block, where a run from it ends up if tests that lead only to errors are skipped; `None` is an error.
pub(super) fn shortcuts(model: &Model) -> Vec<Option<BlockId>> {
    let mut onward: Vec<Option<BlockId>> = (0..model.blocks().len())
        .map(|index| Some(BlockId::at(index)))
        .collect();
    for &id in model
        .loops
        .order
        .iter()
        .rev()
        .filter(|&&id| model.blocks()[id].steps.is_empty() && !model.loops.is_head(id))
    {
        onward[id.index()] = match &model.blocks()[id].exit {
            // With several errors, it would not be known which one a path reaches.
            Exit::Error(_) if model.only_error().is_some() => None,
            Exit::Goto(next) => onward[next.index()],
            Exit::Branch(condition, yes, no) if !condition.may_fault() => {
                agreement(onward[yes.index()], onward[no.index()]).unwrap_or(Some(id))
            }
            _ => Some(id),
        };
    }
    onward
}

fn agreement(a: Option<BlockId>, b: Option<BlockId>) -> Option<Option<BlockId>> {
    (a == b || a.is_none() || b.is_none()).then_some(a.or(b))
}

/// The cases in which a condition is defined, whatever its value.
fn defined<'a>(path: Path<'a>, condition: &Expr) -> Vec<Path<'a>> {
    match condition.ty() {
        _ if !condition.may_fault() => vec![path],
        Ty::BOOL => condition.children().fold(vec![path], |paths, child| {
            paths
                .into_iter()
                .flat_map(|path| defined(path, child))
                .collect()
        }),
        _ => arithmetic::number(path, condition)
            .into_iter()
            .map(|(path, _)| path)
            .collect(),
    }
}

fn execute<'a>(mut path: Path<'a>, stmt: &Stmt) -> Vec<Path<'a>> {
    match stmt {
        Stmt::Require(condition, _) => return arithmetic::condition(path, condition, true),
        Stmt::Assign(var, value) => {
            let mut cases = arithmetic::number(path.clone(), value);
            if cases.is_empty() && !value.may_fault() {
                path.values.remove(var);
                return vec![path];
            }
            cases
                .iter_mut()
                .for_each(|(path, number)| _ = path.values.insert(*var, number.clone()));
            return cases.into_iter().map(|(path, _)| path).collect();
        }
        Stmt::Input(var, site) => {
            let value = path.auxiliary();
            path.assume(&Atom::within(&value, &path.symbols.ty(*var).range()));
            path.reads.push((*site, value.clone()));
            path.values.insert(*var, Number { value, exact: true });
        }
        Stmt::Havoc(var, _) => {
            let value = path.unknown(path.symbols.ty(*var).range());
            path.values.insert(*var, Number { value, exact: true });
        }
        _ => return Vec::new(),
    }
    vec![path]
}

/// Those that end in an error come first.
pub(super) fn from(
    start: BlockId,
    shortcuts: &[Option<BlockId>],
    symbols: &Symbols,
    budget: &Budget,
) -> Limited<Vec<Transition>> {
    let model = symbols.space.model;
    let live = model
        .live
        .on_entry(start)
        .iter()
        .filter(|_| start != BlockId(0));
    let values = live
        .clone()
        .map(|&var| {
            (
                var,
                Number {
                    value: Polynomial::symbol(var.0),
                    exact: true,
                },
            )
        })
        .collect();
    let ranges = live
        .map(|&var| (var.0, symbols.space.types.get(var.0)))
        .collect();
    let first = Path {
        symbols,
        values,
        guard: Vec::new(),
        ranges,
        params: Vec::new(),
        unknowns: Vec::new(),
        reads: Vec::new(),
    };
    let finish = |path: Path, to: Option<BlockId>, error| {
        let value = |var: &VarId| match path
            .values
            .get(var)
            .filter(|number| path.is_known(&number.value))
        {
            Some(Number { value, exact: true }) => Value::Exact(value.clone()),
            Some(Number { value, .. }) => Value::Wrapped(value.clone()),
            None => Value::Unknown,
        };
        let update = to
            .iter()
            .flat_map(|&to| model.live.on_entry(to))
            .map(|var| (*var, value(var)))
            .collect();
        Transition {
            to,
            guard: path.guard,
            update,
            params: path.params,
            derivation: Rc::new(Derivation::Step(start, path.reads, error)),
        }
        .simplified(symbols)
    };
    let mut found = Vec::new();
    for to_errors in [true, false] {
        let (mut work, limit) = (vec![(start, first.clone(), true)], found.len() + MOST_PATHS);
        for _ in 0..MOST_BLOCKS {
            let Some((id, path, is_first)) = work.pop().filter(|_| found.len() < limit) else {
                break;
            };
            budget.check()?;
            if model.loops.is_head(id) && !is_first {
                found.extend(
                    Some(path)
                        .filter(|_| !to_errors)
                        .and_then(|path| finish(path, Some(id), None)),
                );
                continue;
            }
            let block = &model.blocks()[id];
            let paths = block.steps.iter().fold(vec![path], |paths, step| {
                paths
                    .into_iter()
                    .take(MOST_PATHS)
                    .flat_map(|path| execute(path, &step.stmt))
                    .collect()
            });
            for path in paths {
                let mut go = |next: BlockId, paths: Vec<_>| {
                    work.extend(paths.into_iter().rev().map(|path| (next, path, false)))
                };
                match &block.exit {
                    Exit::Goto(next) => go(*next, vec![path]),
                    Exit::Branch(condition, yes, no) => {
                        match agreement(shortcuts[yes.index()], shortcuts[no.index()])
                            .flatten()
                            .filter(|_| !to_errors)
                        {
                            Some(next) => go(next, defined(path, condition)),
                            None => {
                                [(no, false), (yes, true)]
                                    .into_iter()
                                    .for_each(|(next, truth)| {
                                        go(
                                            *next,
                                            arithmetic::condition(path.clone(), condition, truth),
                                        )
                                    })
                            }
                        }
                    }
                    Exit::Error(error) if to_errors => {
                        found.extend(finish(path, None, Some(*error)))
                    }
                    _ => {}
                }
            }
        }
    }
    Ok(found)
}
