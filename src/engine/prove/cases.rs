//! Invariants by cases: one for each value of a *key*, such as a counter or a power of two.
//!
//! With the key a constant, its products are linear and a loop is as good as unrolled. The parities that the
//! program tests are kept apart too. A case keeps only equalities, bounds and congruences, so joins are cheap.

use crate::budget::{Budget, Limited, Stop};
use crate::domain::{Atom, Congruence, Int, Over, Polynomial, ZPolyhedron};
use crate::evidence::Invariants;
use crate::ir::machine::BinOp;
use crate::ir::{Block, BlockId, Expr, Stmt, VarId};
use crate::logic::formulas::CutPoint;
use crate::model::Model;
use crate::model::invariants::Space;
use crate::model::invariants::forward::through_block;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

const MOST_KEYS: usize = 2;
const MOST_PARITIES: usize = 2;
const MOST_CASES: usize = 1000;
const JOINS_BEFORE_WIDENING: usize = 70;
/// Between two loop heads.
const MOST_DISJUNCTS: usize = 24;

/// The variables that change in a loop by a rule of their own. Those that are not plain counters come first,
/// as they have fewer values.
pub(super) fn keys(model: &Model) -> Vec<VarId> {
    let mut is_counter = BTreeMap::new();
    let mut dependent = BTreeSet::new();
    for step in model.blocks().iter().flat_map(|block| &block.steps) {
        match &step.stmt {
            Stmt::Assign(_, Expr::Const(..)) => {}
            Stmt::Assign(var, value) if value.vars() == [*var] && !value.ty().is_float() => {
                let counts = matches!(value, Expr::Binary(_, BinOp::Add | BinOp::Sub, _));
                is_counter.insert(*var, counts);
            }
            other => dependent.extend(other.defined()),
        }
    }

    let is_carried = |var: &VarId| {
        model
            .loops
            .heads()
            .any(|head| model.live.is_live(head, *var))
    };
    let mut keys: Vec<VarId> = is_counter.keys().copied().filter(is_carried).collect();
    keys.retain(|var| !dependent.contains(var));
    keys.sort_by_key(|var| is_counter[var]);
    keys.truncate(MOST_KEYS);
    keys
}

fn tested_parities(model: &Model) -> Vec<VarId> {
    let mut found = BTreeSet::new();
    for expr in model.program.blocks().flat_map(Block::expressions) {
        expr.walk(&mut |node| {
            if let Expr::Binary(_, op, pair) = node
                && let Expr::Var(_, var) = pair.0
                && matches!(
                    (op, pair.1.as_number()),
                    (BinOp::Rem, Some(2)) | (BinOp::And, Some(1))
                )
            {
                found.insert(var);
            }
        });
    }
    found.into_iter().take(MOST_PARITIES).collect()
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Label {
    head: BlockId,
    /// What sets the case apart from the others at its head.
    atoms: Vec<Atom>,
}

struct Case {
    states: ZPolyhedron,
    joins: usize,
}

struct Analysis<'a> {
    space: &'a Space<'a>,
    key: VarId,
    parities: Vec<VarId>,
    cases: BTreeMap<Label, Case>,
    waiting: VecDeque<Label>,
}

pub(super) fn invariants(space: &Space, key: VarId, budget: &Budget) -> Limited<Invariants> {
    let mut analysis = Analysis {
        space,
        key,
        parities: tested_parities(space.model),
        cases: BTreeMap::new(),
        waiting: VecDeque::new(),
    };
    analysis.step(BlockId(0), ZPolyhedron::default(), budget)?;
    while let Some(label) = analysis.waiting.pop_front() {
        let states = analysis.cases[&label].states.clone();
        analysis.step(label.head, states, budget)?;
    }

    let mut invariants = Invariants::new();
    for head in space.model.loops.heads() {
        let cases = analysis
            .cases
            .iter()
            .filter(|(label, _)| label.head == head);
        let union = Expr::any(cases.map(|(_, case)| space.to_expr(&case.states)));
        invariants.insert(CutPoint::head(head), vec![union]);
    }
    Ok(invariants)
}

impl Analysis<'_> {
    /// Carries states to the next loop heads.
    fn step(&mut self, from: BlockId, states: ZPolyhedron, budget: &Budget) -> Limited<()> {
        let space = self.space;
        let loops = &space.model.loops;

        let mut arriving = BTreeMap::from([(loops.position(from), vec![states])]);
        while let Some((position, disjuncts)) = arriving.pop_first() {
            let states = Over::new(disjuncts, MOST_DISJUNCTS, &space.types);
            for (next, after) in through_block(
                space,
                loops.order[position],
                &states,
                MOST_DISJUNCTS,
                budget,
            )? {
                for disjunct in after.disjuncts() {
                    if loops.is_head(next) {
                        self.arrive(next, disjunct)?;
                    } else {
                        arriving
                            .entry(loops.position(next))
                            .or_default()
                            .push(disjunct.clone());
                    }
                }
            }
        }
        Ok(())
    }

    fn arrive(&mut self, head: BlockId, states: &ZPolyhedron) -> Limited<()> {
        let is_live = |var: &VarId| self.space.model.live.is_live(head, *var);

        let mut labels = vec![Vec::new()];
        if is_live(&self.key) {
            let value = states.constant(self.key.0).ok_or(Stop::TooComplex)?;
            labels[0].push(Atom::zero(&Polynomial::symbol(self.key.0).plus(-value)));
        }
        for var in self.parities.iter().copied().filter(is_live) {
            let parities = [Int::ZERO, Int::ONE].map(|residue| {
                let class = Congruence::new(Int::from(2), &residue);
                Atom::in_class(&Polynomial::symbol(var.0), &class)
            });
            let with_each = |atoms: Vec<Atom>| {
                parities
                    .clone()
                    .map(|parity| [atoms.clone(), vec![parity]].concat())
            };
            labels = labels.into_iter().flat_map(with_each).collect();
        }

        for atoms in labels {
            if let Some(part) = states.assume(&atoms, &self.space.types)? {
                self.add(Label { head, atoms }, &part)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, label: Label, new: &ZPolyhedron) -> Limited<()> {
        let types = &self.space.types;
        let (states, joins) = match self.cases.get(&label) {
            Some(old) if old.states.includes(new, types) => return Ok(()),
            Some(old) => {
                let widens = old.joins >= JOINS_BEFORE_WIDENING;
                (
                    self.around(label.head, &old.states, new, widens)?,
                    old.joins + 1,
                )
            }
            None if self.cases.len() >= MOST_CASES => return Err(Stop::TooComplex),
            None => (self.around(label.head, new, new, false)?, 0),
        };

        self.cases.insert(label.clone(), Case { states, joins });
        if !self.waiting.contains(&label) {
            self.waiting.push_back(label);
        }
        Ok(())
    }

    /// The equalities, bounds and congruences that hold in both.
    fn around(
        &self,
        head: BlockId,
        old: &ZPolyhedron,
        new: &ZPolyhedron,
        widens: bool,
    ) -> Limited<ZPolyhedron> {
        let types = &self.space.types;
        let mut atoms = old.atoms();
        atoms.extend(new.atoms().into_iter().filter(|_| !widens));
        atoms.retain(|atom| {
            atom.is_equality() && old.entails(atom, types) && new.entails(atom, types)
        });

        for var in self.space.model.live.on_entry(head) {
            let symbol = Polynomial::symbol(var.0);
            let before = old.range(&symbol, types);
            let both = before.join(&new.range(&symbol, types));
            let range = if widens { before.widen(&both) } else { both };
            atoms.extend(Atom::within(&symbol, &range));

            let class = old.class(&symbol).join(&new.class(&symbol));
            atoms.push(Atom::in_class(&symbol, &class));
        }
        ZPolyhedron::of(&atoms, types)?.ok_or(Stop::TooComplex)
    }
}
