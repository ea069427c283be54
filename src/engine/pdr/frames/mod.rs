//! The frames of property-directed reachability. Frame `k` of a place holds every state that gets there within `k` steps.
//!
//! A lemma of some level rules a cube out of the frames up to that level. Frame 0 has only the entry.

mod goals;

use super::graph::{Cube, Graph};
use crate::budget::{Budget, Limited, Stop};
use crate::evidence::Invariants;
use crate::ir::{Expr, Read};
use crate::logic::{Answer, Assignment, Literal};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

/// Widening ends after so many atoms in a row that have to stay.
const MOST_FAILED_DROPS: usize = 12;
/// For each atom that it tries to drop.
const MOST_OBSTACLES: usize = 3;
/// A circuit starts afresh after so many questions, and one more for each of its lemmas.
const QUESTIONS_PER_START: usize = 300;

struct Lemma {
    cube: Cube,
    level: usize,
}

/// States from each of which a run gets to an error.
struct Obligation {
    place: usize,
    cube: Cube,
    onward: Option<Onward>,
}

/// A step towards the error.
struct Onward {
    /// With its inputs.
    solution: Assignment,
    /// They hold if it leads into the later cube.
    roots: Vec<Literal>,
    later: Rc<Obligation>,
}

impl Obligation {
    fn solutions(&self) -> impl Iterator<Item = Assignment> {
        let steps = std::iter::successors(self.onward.as_ref(), |step| step.later.onward.as_ref());
        steps.map(|step| step.solution.clone())
    }
}

/// What is known of one place.
#[derive(Default)]
struct Knowledge {
    lemmas: Vec<Lemma>,
    /// Each turns on the lemmas of its level, and the next switch.
    switches: Vec<Literal>,
    /// Turns on the clause of the last question alone.
    temporary: Option<Literal>,
    /// For each atom, how many lemmas it has been in.
    uses: Vec<u32>,
    /// Since its circuit last started afresh.
    questions: usize,
}

enum Step {
    /// No step leads into this cube, which includes the one that was asked about.
    Blocked(Cube),
    /// The circuit of this place has a solution in which these literals hold.
    From(usize, Vec<Literal>),
}

pub(super) enum Outcome {
    Safe(Invariants),
    Unsafe(Vec<Read>),
}

pub(super) struct Frames {
    pub graph: Graph,
    known: Vec<Knowledge>,
    /// No error is reached within fewer steps.
    depth: usize,
    obligations: Vec<Rc<Obligation>>,
    /// The levels and indices of those that are still to be blocked: the lowest level first, and then the newest.
    waiting: BinaryHeap<(Reverse<usize>, usize)>,
    /// Of all obligations so far, those with the fewest atoms.
    widest: Vec<Rc<Obligation>>,
    /// A circuit has grown too large.
    pub is_stuck: bool,
}

fn includes(wider: &Cube, narrower: &Cube) -> bool {
    wider
        .iter()
        .all(|atom| narrower.binary_search(atom).is_ok())
}

impl Frames {
    pub fn new(graph: Graph) -> Frames {
        let known = graph.places.iter().map(|place| Knowledge {
            uses: vec![0; place.atoms.len()],
            ..Knowledge::default()
        });
        let mut frames = Frames {
            known: known.collect(),
            graph,
            depth: 0,
            obligations: Vec::new(),
            widest: Vec::new(),
            waiting: BinaryHeap::new(),
            is_stuck: false,
        };
        frames.deepen();
        frames
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Goes on from where it was stopped.
    pub fn advance(&mut self, budget: &Budget) -> Limited<Outcome> {
        loop {
            while let Some(&(Reverse(level), index)) = self.waiting.peek() {
                if let Some(reads) = self.discharge(index, level, budget)? {
                    return Ok(Outcome::Unsafe(reads));
                }
            }
            if let Some(level) = self.propagate(budget)? {
                return Ok(Outcome::Safe(self.invariants_above(level)));
            }
            self.deepen();
        }
    }

    fn deepen(&mut self) {
        self.depth += 1;
        self.obligations.clear();
        self.add(
            Obligation {
                place: self.graph.errors(),
                cube: Cube::new(),
                onward: None,
            },
            self.depth,
        );
    }

    fn add(&mut self, obligation: Obligation, level: usize) {
        self.waiting.push((Reverse(level), self.obligations.len()));
        let obligation = Rc::new(obligation);
        self.keep_if_wide(&obligation);
        self.obligations.push(obligation);
    }

    /// Blocks the first waiting obligation, or adds one before it. Returns a failing run if it has no more before it.
    fn discharge(
        &mut self,
        index: usize,
        level: usize,
        budget: &Budget,
    ) -> Limited<Option<Vec<Read>>> {
        budget.check()?;
        let obligation = self.obligations[index].clone();
        let Obligation { place, cube, .. } = &*obligation;

        let lemmas = self.known[*place].lemmas.iter();
        let covering = lemmas.filter(|lemma| lemma.level >= level && includes(&lemma.cube, cube));
        let blocked_until = match covering.map(|lemma| lemma.level).max() {
            Some(known) => known,
            None => match self.step_into(*place, cube, level, budget)? {
                Step::Blocked(wider) => self.learn(*place, wider, level, MOST_OBSTACLES, budget)?,
                Step::From(source, roots) => {
                    return Ok(self.go_back(source, roots, obligation, level));
                }
            },
        };

        // It still leads to an error, so it is asked about again at the next level.
        self.waiting.pop();
        if blocked_until < self.depth {
            self.waiting.push((Reverse(blocked_until + 1), index));
        }
        Ok(None)
    }

    /// Adds the states that take the same step as the last solution does. From the entry, that is a failing run.
    fn go_back(
        &mut self,
        source: usize,
        roots: Vec<Literal>,
        later: Rc<Obligation>,
        level: usize,
    ) -> Option<Vec<Read>> {
        let place = &self.graph.places[source];
        let earlier = Obligation {
            place: source,
            cube: place.cube_causing(&roots),
            onward: Some(Onward {
                solution: place.circuit.assignment(),
                roots,
                later,
            }),
        };

        if source != Graph::ENTRY {
            self.add(earlier, level - 1);
            return None;
        }
        Some(self.graph.reads(Graph::ENTRY, earlier.solutions()))
    }

    fn switch(&mut self, place: usize, level: usize) -> Literal {
        let circuit = &mut self.graph.places[place].circuit;
        let switches = &mut self.known[place].switches;
        while switches.len() <= level {
            let next = circuit.switch();
            if let Some(&last) = switches.last() {
                circuit.require(&[!last, next]);
            }
            switches.push(next);
        }
        switches[level]
    }

    /// Has a switch say that not all of the literals hold.
    fn deny(&mut self, place: usize, literals: &[Literal], switch: Literal) {
        let clause = Vec::from_iter(literals.iter().chain([&switch]).map(|&literal| !literal));
        self.graph.places[place].circuit.require_for_now(&clause);
    }

    fn deny_for_once(&mut self, place: usize, literals: &[Literal]) -> Literal {
        let circuit = &mut self.graph.places[place].circuit;
        let switch = circuit.switch();
        if let Some(last) = self.known[place].temporary.replace(switch) {
            circuit.require_for_now(&[!last]);
        }
        self.deny(place, literals, switch);
        switch
    }

    /// Rules a cube out of the frames up to a level.
    fn exclude(&mut self, place: usize, cube: &Cube, level: usize) {
        let switch = self.switch(place, level);
        self.deny(place, &self.graph.places[place].literals(cube), switch);
    }

    /// Counts a question to the circuit of a place, which may start afresh with the lemmas alone.
    fn prepare_question(&mut self, place: usize) {
        let known = &mut self.known[place];
        known.questions += 1;
        if known.questions < QUESTIONS_PER_START + known.lemmas.len() {
            return;
        }
        known.questions = 0;
        known.temporary = None;

        self.graph.places[place].circuit.start_afresh();
        self.graph.places[place].watch_comparisons();
        let lemmas = std::mem::take(&mut self.known[place].lemmas);
        for lemma in &lemmas {
            self.exclude(place, &lemma.cube, lemma.level);
        }
        self.known[place].lemmas = lemmas;
    }

    /// Looks for a step into a cube from outside it, and from the frames below a level.
    fn step_into(
        &mut self,
        place: usize,
        cube: &Cube,
        level: usize,
        budget: &Budget,
    ) -> Limited<Step> {
        let mut is_needed = vec![false; cube.len()];
        for index in 0..self.graph.edges[place].len() {
            let edge = &self.graph.edges[place][index];
            let source = edge.from;
            if source != Graph::ENTRY && level == 1 {
                continue;
            }

            let mut roots: Vec<Literal> = cube
                .iter()
                .map(|&(atom, value)| edge.atoms[atom].if_so(value))
                .collect();
            roots.push(edge.is_taken);

            self.prepare_question(source);
            let mut question = vec![self.switch(source, level - 1)];
            if source == place {
                let before = self.graph.places[place].literals(cube);
                question.push(self.deny_for_once(place, &before));
            }
            question.push(roots[cube.len()]);
            question.extend(&roots[..cube.len()]);

            let circuit = &mut self.graph.places[source].circuit;
            match circuit.solve(&question, budget) {
                Answer::Sat(()) => return Ok(Step::From(source, roots)),
                Answer::Unsat => {
                    for (is_needed, &root) in is_needed.iter_mut().zip(&roots) {
                        *is_needed |= circuit.was_needed(root);
                    }
                }
                Answer::Unknown => {
                    budget.check()?;
                    self.is_stuck = true;
                    return Err(Stop::TooComplex);
                }
            }
        }

        let needed = cube
            .iter()
            .zip(is_needed)
            .filter(|(_, is_needed)| *is_needed);
        Ok(Step::Blocked(needed.map(|(&atom, _)| atom).collect()))
    }

    /// Widens a blocked cube, and rules it out of as many frames as it can. Returns the last of them.
    fn learn(
        &mut self,
        place: usize,
        mut cube: Cube,
        mut level: usize,
        most_obstacles: usize,
        budget: &Budget,
    ) -> Limited<usize> {
        // Bits go before comparisons, and among those the ones that few lemmas have.
        let comparisons = self.graph.places[place].comparisons.len();
        let mut candidates = cube.clone();
        candidates.sort_by_key(|&(atom, _)| (atom < comparisons, self.known[place].uses[atom]));

        let mut failures = 0;
        for candidate in candidates {
            let Ok(position) = cube.binary_search(&candidate) else {
                continue;
            };
            let mut wider = cube.clone();
            wider.remove(position);

            match self.block(place, &wider, level, most_obstacles, budget)? {
                Some(widest) => (cube, failures) = (widest, 0),
                None if failures == MOST_FAILED_DROPS => break,
                None => failures += 1,
            }
        }

        while level < self.depth
            && let Step::Blocked(wider) = self.step_into(place, &cube, level + 1, budget)?
        {
            cube = wider;
            level += 1;
        }
        self.record(place, cube, level);
        Ok(level)
    }

    /// A cube that includes this one and that no step leads into. States with such a step may be out
    /// of reach themselves, and so many of those *obstacles* are ruled out first (Hassan, Bradley and
    /// Somenzi's counterexamples to generalisation).
    fn block(
        &mut self,
        place: usize,
        cube: &Cube,
        level: usize,
        most_obstacles: usize,
        budget: &Budget,
    ) -> Limited<Option<Cube>> {
        for obstacles in 0..=most_obstacles {
            let (source, roots) = match self.step_into(place, cube, level, budget)? {
                Step::Blocked(wider) => return Ok(Some(wider)),
                Step::From(source, roots) => (source, roots),
            };
            if source == Graph::ENTRY || obstacles == most_obstacles {
                break;
            }

            let obstacle = self.graph.places[source].cube_causing(&roots);
            let Step::Blocked(wider) = self.step_into(source, &obstacle, level - 1, budget)? else {
                break;
            };
            self.learn(source, wider, level - 1, 0, budget)?;
        }
        Ok(None)
    }

    fn record(&mut self, place: usize, cube: Cube, level: usize) {
        self.exclude(place, &cube, level);

        let known = &mut self.known[place];
        for &(atom, _) in &cube {
            known.uses[atom] += 1;
        }
        known
            .lemmas
            .retain(|old| old.level > level || !includes(&cube, &old.cube));
        known.lemmas.push(Lemma { cube, level });
    }

    /// Moves lemmas up as far as they hold. Returns a level that is left with none: its frames equal the next ones.
    fn propagate(&mut self, budget: &Budget) -> Limited<Option<usize>> {
        for level in 1..self.depth {
            for place in 0..self.known.len() {
                let lemmas = self.known[place]
                    .lemmas
                    .iter()
                    .filter(|lemma| lemma.level == level);
                for cube in Vec::from_iter(lemmas.map(|lemma| lemma.cube.clone())) {
                    if let Step::Blocked(wider) = self.step_into(place, &cube, level + 1, budget)? {
                        self.record(place, wider, level + 1);
                    }
                }
            }

            let mut lemmas = self.known.iter().flat_map(|known| &known.lemmas);
            if lemmas.all(|lemma| lemma.level != level) {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    fn invariants_above(&self, level: usize) -> Invariants {
        let mut invariants = Invariants::new();
        for (place, known) in self.graph.places.iter().zip(&self.known) {
            let mut facts = match &place.constants {
                Some(constants) => place.conjuncts(constants),
                None => vec![Expr::FALSE],
            };
            for lemma in known.lemmas.iter().filter(|lemma| lemma.level > level) {
                facts.push(Expr::all(place.conjuncts(&lemma.cube)).not());
            }
            invariants.extend(place.point.map(|point| (point, facts)));
        }
        invariants
    }
}
