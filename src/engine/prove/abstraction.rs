//! Symbolic abstraction (Thakur, Lal, Lim and Reps): the best transformer of a domain, computed with a solver.
//!
//! A domain only has to absorb concrete states and to say what it then still knows. Its element is a lower bound on the
//! answer; each fact of it is put to the solver, and is either confirmed for the upper bound or refuted by a new state.
//! A fact that the solver cannot settle in time is given up, so the result is sound whenever the search stops.

use super::samples::Samples;
use crate::budget::{Budget, Effort, Limited};
use crate::domain::{Int, Module, Monomial, Polynomial};
use crate::ir::machine::{BinOp, Bits, Ty};
use crate::ir::{Expr, VarId};
use crate::logic::formulas::{CutPoint, Encoder, LoopFreeRegion, System, Values};
use crate::logic::{Answer, Solver, Term, Theory};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

pub(crate) type Valuation = FxHashMap<VarId, Bits>;

pub(crate) trait Domain {
    /// Joins with the least element that holds a state.
    fn absorb(&mut self, state: &Valuation);
    /// Conditions whose conjunction the element is, or is included in. It has absorbed a state.
    fn facts(&self) -> Vec<Expr>;
}

fn holds(fact: &Expr, state: &Valuation) -> bool {
    fact.evaluate(&|var| state.get(&var).copied().unwrap_or(0))
        .0
        == 1
}

/// Conjunctions of given predicates.
pub(crate) struct Predicates(pub Vec<Expr>);

impl Domain for Predicates {
    fn absorb(&mut self, state: &Valuation) {
        self.0.retain(|predicate| holds(predicate, state));
    }

    fn facts(&self) -> Vec<Expr> {
        self.0.clone()
    }
}

type Ends = Option<(i128, i128)>;

/// An interval for each variable, with ends among given thresholds, which bounds how often it can grow.
pub(crate) struct Intervals {
    thresholds: BTreeSet<i128>,
    bounds: Vec<(VarId, Ty, Ends)>,
}

impl Intervals {
    pub fn new(vars: &[(VarId, Ty)], thresholds: BTreeSet<i128>) -> Intervals {
        Intervals {
            thresholds,
            bounds: vars
                .iter()
                .filter(|(_, ty)| !ty.is_float() && ty.bits() <= 64)
                .map(|&(var, ty)| (var, ty, None))
                .collect(),
        }
    }
}

impl Domain for Intervals {
    fn absorb(&mut self, state: &Valuation) {
        for (var, ty, bounds) in &mut self.bounds {
            let value = ty.number(state[var]);
            let low = self
                .thresholds
                .range(..=value)
                .next_back()
                .copied()
                .unwrap_or(i128::MIN);
            let high = self
                .thresholds
                .range(value..)
                .next()
                .copied()
                .unwrap_or(i128::MAX);
            *bounds = Some(bounds.map_or((low, high), |(old_low, old_high)| {
                (old_low.min(low), old_high.max(high))
            }));
        }
    }

    fn facts(&self) -> Vec<Expr> {
        let ends = |&(var, ty, bounds): &(VarId, Ty, Ends)| {
            let (var, (low, high)) = (Expr::Var(ty, var), bounds.unwrap_or((i128::MIN, i128::MAX)));
            [
                (low > ty.min()).then(|| Expr::number(ty, low).binary(BinOp::Le, var.clone())),
                (high < ty.max() as i128).then(|| var.with(BinOp::Le, high)),
            ]
        };
        self.bounds.iter().flat_map(ends).flatten().collect()
    }
}

/// Affine equalities modulo 2^w among monomials in the variables.
pub(crate) struct Equalities {
    ty: Ty,
    vars: Vec<(VarId, Ty)>,
    /// Over the indices of the variables, highest degree first, and the constant last.
    monomials: Vec<Monomial>,
    states: Module,
    /// Also give the equalities that speak only of low bits.
    pub all_moduli: bool,
}

impl Equalities {
    pub fn new(vars: &[(VarId, Ty)], ty: Ty, degree: usize) -> Equalities {
        let vars: Vec<_> = vars
            .iter()
            .copied()
            .filter(|(_, ty)| !ty.is_float())
            .collect();
        let longer = |level: &Vec<Monomial>| {
            let extended = |monomial: &Monomial| {
                (monomial.last().copied().unwrap_or(0)..vars.len() as u32)
                    .map(|next| monomial.iter().copied().chain([next]).collect())
                    .collect::<Vec<_>>()
            };
            Some(level.iter().flat_map(extended).collect())
        };
        let mut monomials: Vec<Monomial> =
            std::iter::successors(Some(vec![Monomial::new()]), longer)
                .take(degree + 1)
                .flatten()
                .collect();
        monomials.reverse();
        // Products of few samples satisfy many accidental equalities in their high bits; working wider leaves those out.
        Equalities {
            ty,
            vars,
            states: Module::new(monomials.len(), if degree > 1 { 128 } else { ty.bits() }),
            monomials,
            all_moduli: false,
        }
    }

    pub fn dimensions(&self) -> usize {
        self.monomials.len()
    }

    /// A form as an equation with small coefficients, if some odd multiple of it has them.
    fn equation(&self, form: &[u128]) -> Option<Expr> {
        let shift = form
            .iter()
            .map(|c| (c & self.ty.mask()).trailing_zeros())
            .min()
            .filter(|&shift| shift < self.ty.bits())?;
        let modulus = Ty::int(self.ty.bits() - shift, true);
        let scaled = |by: u128| {
            form.iter()
                .map(|c| modulus.number((c >> shift).wrapping_mul(by) & modulus.mask()))
                .collect::<Vec<i128>>()
        };
        let is_small =
            |coefficients: &Vec<i128>| coefficients.iter().rev().skip(1).all(|c| c.abs() < 1 << 12);
        let coefficients = if self.all_moduli {
            scaled(1)
        } else {
            (1..64)
                .step_by(2)
                .map(scaled)
                .find(is_small)
                .filter(|_| shift == 0 || modulus.bits() <= 4)?
        };
        let side = |sign: i128| {
            let terms = self
                .monomials
                .iter()
                .cloned()
                .zip(coefficients.iter().map(|c| Int::from((sign * c).max(0))));
            crate::model::invariants::polynomial_to_expr(
                &Polynomial::new(terms.collect(), Int::ONE),
                self.ty,
                &|index| Expr::Var(self.vars[index as usize].1, self.vars[index as usize].0),
            )
        };
        Some(if shift == 0 {
            side(1).equals(side(-1))
        } else {
            side(1)
                .binary(BinOp::Sub, side(-1))
                .with(BinOp::And, modulus.mask() as i128)
                .with(BinOp::Eq, 0)
        })
    }
}

impl Domain for Equalities {
    fn absorb(&mut self, state: &Valuation) {
        let factor = |index: &u32| {
            self.vars[*index as usize]
                .1
                .number(state[&self.vars[*index as usize].0]) as u128
        };
        self.states.insert(
            self.monomials
                .iter()
                .map(|monomial| monomial.iter().map(factor).fold(1, u128::wrapping_mul))
                .collect(),
        );
    }

    fn facts(&self) -> Vec<Expr> {
        // A form whose leading monomial is a multiple of that of a simpler one most likely follows from it.
        let (mut leaders, mut facts): (Vec<&Monomial>, _) = (Vec::new(), Vec::new());
        for form in self.states.annihilator().iter().rev() {
            let Some(leader) = form
                .iter()
                .position(|c| c & self.ty.mask() != 0)
                .map(|at| &self.monomials[at])
            else {
                continue;
            };
            let count = |monomial: &Monomial, factor: u32| {
                monomial.iter().filter(|&&own| own == factor).count()
            };
            if !leaders.iter().any(|known| {
                known
                    .iter()
                    .all(|&factor| count(known, factor) <= count(leader, factor))
            }) {
                facts.extend(self.equation(form).inspect(|_| leaders.push(leader)));
            }
        }
        facts
    }
}

/// A product of domains at one cut point.
#[derive(Default)]
pub(crate) struct Element {
    domains: Vec<Box<dyn Domain>>,
    is_inhabited: bool,
    given_up: FxHashSet<Expr>,
}

impl Element {
    pub fn new(domains: Vec<Box<dyn Domain>>) -> Element {
        Element {
            domains,
            ..Element::default()
        }
    }

    pub fn absorb(&mut self, state: &Valuation) {
        self.is_inhabited = true;
        self.domains
            .iter_mut()
            .for_each(|domain| domain.absorb(state));
    }

    pub fn facts(&self) -> Vec<Expr> {
        let mut seen = FxHashSet::default();
        let all = self
            .domains
            .iter()
            .filter(|_| self.is_inhabited)
            .flat_map(|domain| domain.facts())
            .chain((!self.is_inhabited).then_some(Expr::FALSE));
        all.filter(|fact| {
            *fact != Expr::TRUE && !self.given_up.contains(fact) && seen.insert(fact.clone())
        })
        .collect()
    }
}

/// A solver with a limit on the effort of each question.
pub(crate) struct Oracle<'a> {
    pub encoder: Encoder,
    solver: Solver,
    patience: Effort,
    budget: &'a Budget,
}

impl<'a> Oracle<'a> {
    pub fn new(patience: Effort, budget: &'a Budget) -> Self {
        Oracle {
            encoder: Encoder::default(),
            solver: Solver::default(),
            patience,
            budget,
        }
    }

    pub fn conjunction(&mut self, facts: &[Expr], values: &Values) -> Term {
        let terms: Vec<Term> = facts
            .iter()
            .map(|fact| self.encoder.formula(fact, values))
            .collect();
        self.encoder.terms.all(terms)
    }

    /// Joins `element` with the states that `values` can be in where the premises hold. Returns whether it changed.
    /// `linear_premise` is the part of `premise` that is cheap to reason about.
    pub fn post(
        &mut self,
        premise: Term,
        linear_premise: Term,
        values: &Values,
        element: &mut Element,
    ) -> Limited<bool> {
        let (mut confirmed, mut changed, mut one_by_one) = (FxHashSet::default(), false, false);
        loop {
            self.budget.check()?;
            let (hard, mut easy): (Vec<Expr>, Vec<Expr>) = element
                .facts()
                .into_iter()
                .filter(|fact| !confirmed.contains(fact))
                .partition(Expr::is_nonlinear);
            easy.truncate(if one_by_one { 1 } else { usize::MAX });
            let (asked, given) = if easy.is_empty() {
                (hard.into_iter().take(1).collect(), premise)
            } else {
                (easy, linear_premise)
            };
            if asked.is_empty() {
                return Ok(changed);
            }
            let all = self.conjunction(&asked, values);
            let violated = self.encoder.terms.not(all);
            match self.solver.check(
                &mut self.encoder.terms,
                &[given, violated],
                Theory::Integers,
                &self.budget.limited(self.patience),
            ) {
                Answer::Unsat => confirmed.extend(asked),
                Answer::Sat(mut solution) => {
                    let state: Valuation = values
                        .iter()
                        .map(|(var, value)| (*var, solution.value(&self.encoder.terms, *value)))
                        .collect();
                    element.absorb(&state);
                    // Only an undefined operation lets facts be refuted by a state in which they evaluate to true.
                    if asked.iter().all(|fact| holds(fact, &state)) {
                        one_by_one = true;
                        element
                            .given_up
                            .extend(asked.first().filter(|_| asked.len() == 1).cloned());
                    }
                    changed = true;
                }
                Answer::Unknown if asked.len() > 1 => one_by_one = true,
                Answer::Unknown => {
                    element.is_inhabited = true;
                    element.given_up.extend(asked);
                    changed = true;
                }
            }
        }
    }
}

pub(crate) fn states_at<'s>(
    samples: &'s Samples,
    point: CutPoint,
    vars: &'s [VarId],
) -> impl Iterator<Item = Valuation> + 's {
    let states = point
        .block
        .filter(|_| point.function == CutPoint::START.function)
        .and_then(|head| samples.get(&head));
    states
        .into_iter()
        .flatten()
        .filter(|state| state.len() == vars.len())
        .map(|state| vars.iter().copied().zip(state.iter().copied()).collect())
}

/// The best inductive invariant that the elements can grow to, as far as the solver's patience goes.
pub(crate) fn invariants(
    system: &System,
    mut elements: BTreeMap<CutPoint, Element>,
    oracle: &mut Oracle,
) -> Limited<BTreeMap<CutPoint, Vec<Expr>>> {
    let mut regions: BTreeMap<CutPoint, (Values, LoopFreeRegion)> = BTreeMap::new();
    for point in system.cut_points() {
        let state = system.any_state(point, &mut oracle.encoder);
        regions.insert(
            point,
            (
                state.clone(),
                system.region(point, state, &mut oracle.encoder, oracle.budget)?,
            ),
        );
    }
    elements.insert(
        CutPoint::START,
        Element {
            is_inhabited: true,
            ..Element::default()
        },
    );
    let mut active: BTreeSet<CutPoint> = regions.keys().copied().collect();
    while let Some(source) = active.pop_first() {
        let (state, region) = &regions[&source];
        for arrival in &region.arrivals {
            let premises = [true, false].map(|with_products| {
                let mut known = |point: CutPoint, values: &Values, guard: Term| {
                    let facts: Vec<Expr> = elements[&point]
                        .facts()
                        .into_iter()
                        .filter(|fact| with_products || !fact.is_nonlinear())
                        .collect();
                    let all = oracle.conjunction(&facts, values);
                    oracle.encoder.terms.implies(guard, all)
                };
                let mut parts = vec![known(source, state, Term::TRUE), arrival.guard];
                parts.extend(
                    region.returns[..arrival.returns_before]
                        .iter()
                        .map(|back| known(back.point, &back.values, back.guard)),
                );
                oracle.encoder.terms.all(parts)
            });
            if oracle.post(
                premises[0],
                premises[1],
                &arrival.values,
                elements.entry(arrival.point).or_default(),
            )? {
                let depends = |(point, (_, region)): &(&CutPoint, &(Values, LoopFreeRegion))| {
                    **point == arrival.point
                        || region
                            .returns
                            .iter()
                            .any(|back| back.point == arrival.point)
                };
                active.extend(regions.iter().filter(depends).map(|(point, _)| *point));
            }
        }
    }
    Ok(elements
        .into_iter()
        .map(|(point, element)| (point, element.facts()))
        .collect())
}

/// Disjunctions of two predicates that hold in all the given states, although neither does alone.
pub(crate) fn disjunctions(predicates: &[Expr], states: &[Valuation]) -> Vec<Expr> {
    const MOST: usize = 60;
    let mut seen = FxHashSet::default();
    let truths = predicates
        .iter()
        .filter(|predicate| predicate.size() < 16)
        .map(|p| {
            (
                p,
                states
                    .iter()
                    .map(|state| holds(p, state))
                    .collect::<Vec<bool>>(),
            )
        });
    let partial: Vec<_> = truths
        .filter(|(p, truths)| truths.contains(&true) && truths.contains(&false) && seen.insert(*p))
        .take(2 * MOST)
        .collect();
    let pairs = partial
        .iter()
        .enumerate()
        .flat_map(|(index, a)| partial[..index].iter().map(move |b| (a, b)));
    let covering = pairs
        .filter(|(a, b)| a.0.vars() != b.0.vars() && a.1.iter().zip(&b.1).all(|(a, b)| *a || *b));
    covering
        .map(|(a, b)| b.0.clone().or(a.0.clone()))
        .take(MOST)
        .collect()
}
