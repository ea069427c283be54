//! Finds the number of turns after which a loop has to end for the program to fail.
//!
//! Where an input only counts a loop's turns, trying its values one by one takes quadratic time.
//! Instead the loop runs once and never ends, and before each turn a *probe* does what would follow
//! its exit, on copies of the variables. The first probe that fails gives the number.

mod bystanders;
mod counters;
mod probe;

pub(super) use counters::counters;

use crate::budget::{self, Budget, Effort, Limited};
use crate::engine::Job;
use crate::execute::{Coverage, Driver, Machine, Outcome};
use crate::ir::machine::Bits;
use crate::ir::{Read, Script, SiteId};
use crate::schedule::search::credit_for_sweep;
use counters::Counter;
use std::collections::BTreeMap;

const STEPS_BETWEEN_POLLS: u64 = 4_000_000;

/// Each site returns one value.
#[derive(Clone)]
struct Steady {
    values: Vec<Bits>,
    coverage: Option<Coverage>,
    /// How often each has been read.
    reads: BTreeMap<SiteId, u64>,
}

impl Steady {
    fn new(values: &[Bits]) -> Steady {
        Steady {
            values: values.to_vec(),
            coverage: None,
            reads: BTreeMap::new(),
        }
    }
}

impl Driver for Steady {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        *self.reads.entry(site).or_default() += 1;
        self.values.get(site.index()).copied()
    }

    fn coverage(&mut self) -> Option<&mut Coverage> {
        self.coverage.as_mut()
    }
}

/// The one long run of a counter's loop.
pub(super) struct Sweep<'a> {
    counter: &'a Counter,
    machine: Machine<'a>,
    driver: Steady,
    spent: Effort,
    pub is_over: bool,
}

impl<'a> Sweep<'a> {
    pub fn new(counter: &'a Counter) -> Self {
        let mut machine = Machine::new(&counter.probed.code, counter.probed.program.pointer);
        machine.wraps = true;
        machine.reset();
        Sweep {
            counter,
            machine,
            driver: Steady::new(&counter.values),
            spent: Effort::ZERO,
            is_over: false,
        }
    }

    /// Goes on from where it stopped, and says whether a claim was confirmed.
    pub fn advance(&mut self, job: &Job, budget: &Budget) -> Limited<bool> {
        while !self.is_over {
            budget.check()?;
            let outcome = self.run_on(job);
            let probes = self
                .machine
                .value_of(self.counter.probed.probes)
                .unwrap_or(0) as u64;
            let candidates = self.counter.values_for(probes.saturating_sub(1));

            self.is_over = outcome != Outcome::Paused || candidates.is_empty();
            if let Outcome::Error(_) = outcome {
                return Ok(candidates
                    .into_iter()
                    .any(|value| job.submit_run(self.script(value))));
            }
        }
        Ok(false)
    }

    fn run_on(&mut self, job: &Job) -> Outcome {
        let start = budget::spent();
        let outcome = self.machine.resume(&mut self.driver, STEPS_BETWEEN_POLLS);

        let earlier_credit = credit_for_sweep(self.spent);
        self.spent += budget::spent() - start;
        job.host
            .claim_credit(credit_for_sweep(self.spent) - earlier_credit);
        outcome
    }

    /// Each function gives its values in the order of the sites, which serves where only one
    /// site of it is read more than once.
    fn script(&self, count: i128) -> Script {
        let mut once = Vec::new();
        let mut repeated = Script::default();
        for (&site, &reads) in &self.driver.reads {
            let value = if site == self.counter.site {
                count as Bits
            } else {
                self.driver.values[site.index()]
            };
            match reads {
                1 => once.push(Read { site, value }),
                _ => repeated.push(&[Read { site, value }], reads.into()),
            }
        }

        let mut script = Script::fold(&once);
        script.groups.extend(repeated.groups);
        script
    }
}
