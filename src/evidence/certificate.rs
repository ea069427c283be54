//! A run to an error with its loops folded, which shows that the error is reached without executing the run.
//!
//! The tree alone determines the run's inputs, so the inputs that are reported are those that were checked.

use crate::ir::machine::Ty;
use crate::ir::{BlockId, ErrorId, Expr, Program, Read, Script, SiteId, VarId};
use crate::model::Recipe;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The most reads that are listed one by one.
const LONGEST_SCRIPT: u128 = 2_000_000;
const MOST_COUNTED_TURNS: u128 = 1_000_000;
const LONGEST_EXECUTED_RUN: f64 = 1e9;
/// No program has so many variables.
const FIRST_COUNTER: u32 = 1 << 31;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Certificate {
    /// Of the model whose blocks and variables it names.
    pub recipe: Recipe,
    pub legs: Vec<Leg>,
    pub error: ErrorId,
}

/// Its expressions may use the [`counter`] of each repetition around it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Leg {
    /// From a loop head, or the entry, to the next loop head or to the error.
    Step {
        from: BlockId,
        /// What is known of the model's variables there.
        holds: Expr,
        /// The inputs on the way, in order.
        reads: Vec<(SiteId, Expr)>,
    },
    /// The counter goes from 0 to one below `times`, which lies between 1 and `most`.
    Repeat {
        times: Expr,
        most: i128,
        body: Vec<Leg>,
    },
}

/// The variable that counts the turns of a repetition inside `depth` others.
pub(crate) fn counter(depth: usize) -> VarId {
    VarId(FIRST_COUNTER + depth as u32)
}

/// The same as an expression.
pub(crate) fn turn(depth: usize) -> Expr {
    Expr::Var(Ty::I128, counter(depth))
}

impl Certificate {
    /// About how many loop turns the run has.
    pub fn steps(&self) -> f64 {
        steps(&self.legs)
    }

    /// How often the run starts a step at each loop head. `None` if that takes too long to count.
    pub fn visits(&self) -> Option<BTreeMap<BlockId, u128>> {
        let mut visits = BTreeMap::new();
        let mut fuel = MOST_COUNTED_TURNS;
        count_visits(&self.legs, &mut Vec::new(), 1, &mut visits, &mut fuel)?;
        Some(visits)
    }

    /// Whether executing the run is no way to confirm it.
    pub fn is_too_long_to_run(&self) -> bool {
        self.steps() > LONGEST_EXECUTED_RUN
    }

    /// The reads of the program's own sites. `None` if they are too many to list, or depend on more than the counters.
    pub fn script(&self, program: &Program) -> Option<Script> {
        Listing {
            program,
            turns: Vec::new(),
        }
        .script(&self.legs)
    }
}

fn steps(legs: &[Leg]) -> f64 {
    let of_leg = |leg: &Leg| match leg {
        Leg::Step { .. } => 1.0,
        Leg::Repeat { most, body, .. } => *most as f64 * steps(body),
    };
    legs.iter().map(of_leg).sum()
}

/// Adds `weight` times the visits of the legs, at these values of the counters around them.
fn count_visits(
    legs: &[Leg],
    turns: &mut Vec<u128>,
    weight: u128,
    visits: &mut BTreeMap<BlockId, u128>,
    fuel: &mut u128,
) -> Option<()> {
    for leg in legs {
        match leg {
            Leg::Step { from, .. } => {
                let sum = visits.entry(*from).or_default();
                *sum = sum.checked_add(weight)?;
            }
            Leg::Repeat { times, body, .. } => {
                let times = value_at(times, turns)?;
                let are_alike = !counts_depend_on(body, counter(turns.len()));
                let (listed, each) = if are_alike { (1, times) } else { (times, 1) };

                *fuel = fuel.checked_sub(listed)?;
                for turn in 0..listed {
                    turns.push(turn);
                    count_visits(body, turns, weight.checked_mul(each)?, visits, fuel)?;
                    turns.pop();
                }
            }
        }
    }
    Some(())
}

fn counts_depend_on(legs: &[Leg], var: VarId) -> bool {
    legs.iter().any(|leg| match leg {
        Leg::Step { .. } => false,
        Leg::Repeat { times, body, .. } => times.mentions(var) || counts_depend_on(body, var),
    })
}

/// `None` unless it depends on the counters alone.
fn value_at(expr: &Expr, turns: &[u128]) -> Option<u128> {
    let turn_of = |var: VarId| {
        turns
            .get(var.0.checked_sub(FIRST_COUNTER)? as usize)
            .copied()
    };
    if expr.contains(&|node| matches!(node, Expr::Var(_, var) if turn_of(*var).is_none())) {
        return None;
    }

    let (bits, fault) = expr.evaluate(&|var| turn_of(var).unwrap_or(0));
    fault.is_none().then_some(bits)
}

fn has_reads(legs: &[Leg]) -> bool {
    legs.iter().any(|leg| match leg {
        Leg::Step { reads, .. } => !reads.is_empty(),
        Leg::Repeat { body, .. } => has_reads(body),
    })
}

/// Whether the values that the legs read, or how many they read, depend on a variable.
fn reads_depend_on(legs: &[Leg], var: VarId) -> bool {
    legs.iter().any(|leg| match leg {
        Leg::Step { reads, .. } => reads.iter().any(|(_, value)| value.mentions(var)),
        Leg::Repeat { times, body, .. } => {
            reads_depend_on(body, var) || (times.mentions(var) && has_reads(body))
        }
    })
}

struct Listing<'a> {
    program: &'a Program,
    /// The counters of the repetitions around the leg at hand.
    turns: Vec<u128>,
}

impl Listing<'_> {
    fn script(&mut self, legs: &[Leg]) -> Option<Script> {
        let mut script = Script::default();
        for leg in legs {
            match leg {
                Leg::Step { reads, .. } => script.push(&self.reads(reads)?, 1),
                Leg::Repeat { times, body, .. } => {
                    self.repeat(value_at(times, &self.turns)?, body, &mut script)?
                }
            }
        }
        Some(script)
    }

    fn reads(&self, listed: &[(SiteId, Expr)]) -> Option<Vec<Read>> {
        let mut reads = Vec::new();
        for (site, value) in listed {
            // The later sites are the model's own choices.
            if let Some(own) = self.program.sites.get(site.index()) {
                reads.push(Read {
                    site: *site,
                    value: value_at(value, &self.turns)? & own.ty.mask(),
                });
            }
        }
        Some(reads)
    }

    fn one_turn(&mut self, turn: u128, body: &[Leg]) -> Option<Script> {
        self.turns.push(turn);
        let script = self.script(body);
        self.turns.pop();
        script
    }

    fn repeat(&mut self, times: u128, body: &[Leg], script: &mut Script) -> Option<()> {
        let first = self.one_turn(0, body)?;
        let is_steady = !reads_depend_on(body, counter(self.turns.len()));
        let listed_per_turn: usize = first.groups.iter().map(|(reads, _)| reads.len()).sum();

        match &first.groups[..] {
            [] if is_steady => {}
            [(reads, inner)] if is_steady => script.push(reads, inner.saturating_mul(times)),
            _ if is_steady && first.len() <= LONGEST_SCRIPT => {
                script.push(&Vec::from_iter(first.reads()), times)
            }
            _ if times.saturating_mul(listed_per_turn.max(1) as u128) > LONGEST_SCRIPT => {
                return None;
            }
            _ => {
                for turn in 0..times {
                    for (reads, inner) in self.one_turn(turn, body)?.groups {
                        script.push(&reads, inner);
                    }
                }
            }
        }
        Some(())
    }
}
