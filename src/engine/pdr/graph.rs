//! A model as circuits: one for the entry and for each loop head, with the steps that start there.
//!
//! A state is known by its *atoms*: some comparisons, and then each bit of each variable.

use super::atoms::Comparisons;
use crate::budget::{Budget, Limited};
use crate::evidence::Invariants;
use crate::ir::machine::{BinOp, Bits};
use crate::ir::{Expr, Read, VarId};
use crate::logic::formulas::{CutPoint, Encoder, LoopFreeRegion, System, Values};
use crate::logic::{Assignment, Circuit, Literal};
use crate::model::Model;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// Atoms with their values, sorted.
pub(super) type Cube = Vec<(usize, bool)>;

/// The entry, a loop head, or the place of all errors.
#[derive(Default)]
pub(super) struct Place {
    /// `None` for the errors.
    pub point: Option<CutPoint>,
    pub circuit: Circuit,
    pub comparisons: Vec<Expr>,
    /// The variables of each comparison.
    compared: Vec<Vec<VarId>>,
    variables: Vec<(VarId, Expr)>,
    /// The atoms in the state before a step.
    pub atoms: Vec<Literal>,
    /// The atoms that have one value whenever a run is here. `None` if none gets here.
    pub constants: Option<Cube>,
    state: Values,
    region: LoopFreeRegion,
}

pub(super) struct Edge {
    pub from: usize,
    pub is_taken: Literal,
    /// The atoms of its target, in the circuit of its source.
    pub atoms: Vec<Literal>,
}

pub(super) struct Graph {
    encoder: Encoder,
    /// The entry is the first, and the place of errors the last.
    pub places: Vec<Place>,
    /// Those into each place.
    pub edges: Vec<Vec<Edge>>,
}

impl Place {
    pub fn watch_comparisons(&mut self) {
        for &comparison in &self.atoms[..self.comparisons.len()] {
            self.circuit.watch(comparison);
        }
    }

    /// States that make the roots hold with the inputs of the last solution: its bits that cause
    /// that, and the comparisons of their variables.
    pub fn cube_causing(&self, roots: &[Literal]) -> Cube {
        let causes = self.circuit.causes(roots);
        let mut atoms = Vec::new();
        let mut causing_variables = Vec::new();
        let mut first = self.comparisons.len();
        for (var, variable) in &self.variables {
            let end = first + variable.ty().bits() as usize;
            let earlier = atoms.len();
            atoms.extend((first..end).filter(|&atom| causes.contains(&self.atoms[atom].gate())));
            causing_variables.extend((atoms.len() > earlier).then_some(*var));
            first = end;
        }

        let matters = |&atom: &usize| {
            self.compared[atom]
                .iter()
                .all(|var| causing_variables.contains(var))
        };
        let comparisons = (0..self.comparisons.len()).filter(matters);
        let with_value = |atom: usize| (atom, self.circuit.value(self.atoms[atom]));
        let varies = |atom: &(usize, bool)| {
            self.constants
                .iter()
                .all(|known| known.binary_search(atom).is_err())
        };
        comparisons
            .chain(atoms)
            .map(with_value)
            .filter(varies)
            .collect()
    }

    /// The bits of the inputs and havocs, as a solution has them.
    pub fn choices(&self, solution: &Assignment) -> Vec<Literal> {
        let state = FxHashSet::from_iter(self.state.values());
        self.circuit
            .literals_of(solution, |symbol| !state.contains(&symbol))
    }

    /// Of a cube in the state before a step.
    pub fn literals(&self, cube: &Cube) -> Vec<Literal> {
        cube.iter()
            .map(|&(atom, value)| self.atoms[atom].if_so(value))
            .collect()
    }

    /// The conjuncts of a cube. The bits of one variable make one.
    pub fn conjuncts(&self, cube: &Cube) -> Vec<Expr> {
        let mut conjuncts = Vec::new();
        let mut atoms = cube.iter().peekable();
        while let Some(&(atom, holds)) = atoms.next_if(|(atom, _)| *atom < self.comparisons.len()) {
            let comparison = self.comparisons[atom].clone();
            conjuncts.push(if holds { comparison } else { comparison.not() });
        }

        let mut first = self.comparisons.len();
        for (_, variable) in &self.variables {
            let ty = variable.ty().unsigned();
            let end = first + ty.bits() as usize;
            let (mut mask, mut bits): (Bits, Bits) = (0, 0);
            while let Some(&(atom, holds)) = atoms.next_if(|(atom, _)| *atom < end) {
                mask |= 1 << (atom - first);
                bits |= Bits::from(holds) << (atom - first);
            }

            if mask != 0 {
                let pattern = variable.clone().reinterpret(ty);
                let masked = pattern.binary(BinOp::And, Expr::Const(ty, mask));
                conjuncts.push(masked.equals(Expr::Const(ty, bits)));
            }
            first = end;
        }
        conjuncts
    }
}

impl Graph {
    pub const ENTRY: usize = 0;

    pub fn new(model: &Model, budget: &Budget) -> Limited<Graph> {
        let system = System::new(&model.program);
        let comparisons = Comparisons::new(model, budget)?;
        let mut encoder = Encoder::default();

        let mut places = Vec::new();
        for point in system.cut_points() {
            let with_expr = |var| (var, system.expr(var));
            let variables = Vec::from_iter(system.variables(point).into_iter().map(with_expr));
            let comparisons = point
                .block
                .map_or(Vec::new(), |block| comparisons.at(block, &variables));
            let state = system.any_state(point, &mut encoder);
            places.push(Place {
                point: Some(point),
                circuit: Circuit::for_easy_questions(),
                compared: comparisons.iter().map(Expr::vars).collect(),
                comparisons,
                variables,
                region: system.region(point, state.clone(), &mut encoder, budget)?,
                state,
                ..Place::default()
            });
        }
        places.push(Place::default());

        let edges = places.iter().map(|_| Vec::new()).collect();
        let mut graph = Graph {
            encoder,
            places,
            edges,
        };
        for from in 0..graph.errors() {
            graph.connect(from, budget)?;
        }
        graph.find_constants(budget)?;
        Ok(graph)
    }

    pub fn errors(&self) -> usize {
        self.places.len() - 1
    }

    fn index_of(&self, point: CutPoint) -> usize {
        self.places
            .iter()
            .position(|own| own.point == Some(point))
            .unwrap_or(self.errors())
    }

    /// The atoms of one place on these values, in the circuit of another.
    fn atoms_in(
        &mut self,
        from: usize,
        of: usize,
        values: &Values,
        budget: &Budget,
    ) -> Limited<Vec<Literal>> {
        let target = &self.places[of];
        let mut terms = Vec::new();
        for comparison in &target.comparisons {
            terms.push(self.encoder.formula(comparison, values));
        }
        terms.extend(target.variables.iter().map(|(var, _)| values[var]));

        let mut atoms = Vec::new();
        for term in terms {
            atoms.extend(
                self.places[from]
                    .circuit
                    .word(&self.encoder.terms, term, budget)?,
            );
        }
        Ok(atoms)
    }

    fn connect(&mut self, from: usize, budget: &Budget) -> Limited<()> {
        let state = self.places[from].state.clone();
        let atoms = self.atoms_in(from, from, &state, budget)?;
        let place = &mut self.places[from];
        place.atoms = atoms;
        place.watch_comparisons();

        let region = &self.places[from].region;
        let fails = self
            .encoder
            .terms
            .any(region.errors.iter().chain(&region.unsafe_exits).copied());
        let mut steps = vec![(self.errors(), fails, Values::default())];
        for arrival in &region.arrivals {
            steps.push((
                self.index_of(arrival.point),
                arrival.guard,
                arrival.values.clone(),
            ));
        }

        for (to, guard, values) in steps {
            let is_taken = self.places[from]
                .circuit
                .literal(&self.encoder.terms, guard, budget)?;
            if is_taken != Literal::FALSE {
                let atoms = self.atoms_in(from, to, &values, budget)?;
                self.edges[to].push(Edge {
                    from,
                    is_taken,
                    atoms,
                });
            }
        }
        Ok(())
    }

    /// Has every step start in a state with these facts, which are inductive.
    pub fn assume(&mut self, facts: &Invariants, budget: &Budget) -> Limited<()> {
        for place in &mut self.places {
            for fact in place
                .point
                .and_then(|point| facts.get(&point))
                .into_iter()
                .flatten()
            {
                let formula = self.encoder.formula(fact, &place.state);
                let holds = place
                    .circuit
                    .literal(&self.encoder.terms, formula, budget)?;
                place.circuit.require(&[holds]);
            }
        }
        Ok(())
    }

    /// By three-valued simulation, to a fixpoint. Most bits of most variables never change.
    fn find_constants(&mut self, budget: &Budget) -> Limited<()> {
        self.places[Graph::ENTRY].constants = Some(Cube::new());
        let mut changed = BTreeSet::from([Graph::ENTRY]);
        while let Some(from) = changed.pop_first() {
            budget.check()?;
            let source = &self.places[from];
            let bits = source
                .constants
                .iter()
                .flatten()
                .filter(|(atom, _)| *atom >= source.comparisons.len());
            let inputs = Vec::from_iter(bits.map(|&(atom, holds)| source.atoms[atom].if_so(holds)));
            let truth = source.circuit.implied_by(&inputs);

            for (to, edges) in self.edges.iter().enumerate() {
                let is_open =
                    |edge: &&Edge| edge.from == from && truth(edge.is_taken) != Some(false);
                for edge in edges.iter().filter(is_open) {
                    let known = |(index, &atom)| Some((index, truth(atom)?));
                    let mut constants: Cube =
                        edge.atoms.iter().enumerate().filter_map(known).collect();

                    let earlier = &mut self.places[to].constants;
                    if let Some(earlier) = earlier {
                        constants.retain(|atom| earlier.binary_search(atom).is_ok());
                    }
                    if earlier.as_ref() != Some(&constants) {
                        *earlier = Some(constants);
                        changed.insert(to);
                    }
                }
            }
        }

        for edges in &mut self.edges {
            edges.retain(|edge| self.places[edge.from].constants.is_some());
        }
        for place in &mut self.places {
            for &(atom, holds) in place.constants.iter().flatten() {
                place.circuit.require(&[place.atoms[atom].if_so(holds)]);
            }
        }
        Ok(())
    }

    /// The reads of the run from a place that takes each step with the inputs and havocs of its solution.
    pub fn reads(&self, from: usize, solutions: impl Iterator<Item = Assignment>) -> Vec<Read> {
        let terms = &self.encoder.terms;
        let mut reads = Vec::new();
        let mut place = &self.places[from];
        let mut state: FxHashMap<VarId, Bits> = FxHashMap::default();

        for mut solution in solutions {
            for (var, &value) in &state {
                solution.set(place.state[var], value);
            }
            for &(site, guard, symbol) in &place.region.reads {
                if solution.holds(terms, guard) {
                    reads.push(Read {
                        site,
                        value: solution.value(terms, symbol),
                    });
                }
            }

            let mut arrivals = place.region.arrivals.iter();
            let Some(arrival) = arrivals.find(|own| solution.holds(terms, own.guard)) else {
                break;
            };
            state = arrival
                .values
                .iter()
                .map(|(&var, &term)| (var, solution.value(terms, term)))
                .collect();
            place = &self.places[self.index_of(arrival.point)];
        }
        reads
    }
}
