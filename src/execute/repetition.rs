//! Finds out whether a run comes back to a state that it has been in, by Brent's method.
//!
//! A copy of the program stops at the head of each of the user's loops. States are compared in full, apart from the
//! dead variables of the running function. No indeterminate value may decide anything. So a run that repeats a state
//! can repeat its inputs too, and never end.

use super::calls::Frame;
use super::memory::Memory;
use super::{Code, Driver, Machine};
use crate::budget::{cost, spend};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{
    ErrorId, Expr, FunctionId, Liveness, Loops, Program, Read, SiteId, Step, Stmt, Var, VarId,
};

/// The states of a longer cycle are not listed.
const MOST_LISTED_STATES: usize = 24;

/// The head of a loop.
struct Head {
    /// `None` if it is not to be reported.
    error: Option<ErrorId>,
    /// Among the heads of one function, that of an outer loop has the lower one.
    position: usize,
    live: Vec<VarId>,
}

/// A program that stops at its loop heads.
pub(crate) struct Watched {
    code: Code,
    pointer: Ty,
    /// A read from a site past the program's own stands for a head.
    sites: usize,
    heads: Vec<Head>,
    globals: Vec<VarId>,
    allows_fed_loops: bool,
}

/// What a run did while it was watched.
pub(crate) struct Observation {
    pub steps: u64,
    pub reads: Vec<Read>,
    /// The outermost loop that it has not left of late.
    pub staying_in: Option<ErrorId>,
    pub cycle: Option<Cycle>,
}

pub(crate) struct Cycle {
    /// The reads from this one on are those of one way round, which starts at the head of the loop.
    pub first_read: usize,
    /// Holds at that head, in the cycle.
    pub states: Expr,
}

/// Passes on the reads of the program, and stops the machine at each head.
struct Watcher<'a, D> {
    inputs: &'a mut D,
    sites: usize,
    reads: Vec<Read>,
    waiting_at: Option<usize>,
}

impl<D: Driver> Driver for Watcher<'_, D> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let Some(head) = site.index().checked_sub(self.sites) else {
            let value = self.inputs.input(site)?;
            self.reads.push(Read { site, value });
            return Some(value);
        };

        let has_waited = self.waiting_at.take().is_some();
        self.waiting_at = (!has_waited).then_some(head);
        has_waited.then_some(0)
    }
}

struct SavedObject {
    base: u64,
    bytes: Vec<u8>,
    unknown: Vec<u8>,
}

fn live_objects<'m>(memory: &'m Memory) -> impl Iterator<Item = (u64, &'m [u8], &'m [u8])> {
    let live = memory.objects.iter().filter(|object| object.is_live);
    live.map(|object| {
        (
            object.base,
            &memory.bytes[object.range()],
            &memory.unknown[object.range()],
        )
    })
}

/// A state, and what the run has done since.
struct Snapshot {
    head: usize,
    values: Vec<(Bits, Bits)>,
    frames: Vec<Frame>,
    callers: Vec<u64>,
    objects: Vec<SavedObject>,
    reads: usize,
    outermost: Lap,
}

/// The visits to one head since a snapshot.
struct Lap {
    depth: usize,
    head: usize,
    reads_before: usize,
    states: Vec<Vec<Option<Bits>>>,
}

impl Watched {
    /// No run is watched for more steps.
    pub const LONGEST_RUN: u64 = 3_000_000;

    /// `None` unless termination is a part of the property.
    pub fn new(original: &Program) -> Option<Watched> {
        let termination = original.termination.as_ref()?;
        let mut program = original.clone();
        let sites = program.sites.len();

        let mut heads = Vec::new();
        for (index, function) in original
            .functions
            .iter()
            .enumerate()
            .filter(|(_, own)| own.has_text)
        {
            let loops = Loops::new(&function.blocks);
            let live = Liveness::new(function, original);
            let ignored = VarId::push(
                &mut program.vars,
                Var::temporary(Ty::BOOL, Some(FunctionId::at(index))),
            );

            for id in loops.heads() {
                let block = &mut program.functions[index].blocks[id];
                let stmt = Stmt::Input(ignored, SiteId::at(sites + heads.len()));
                block.steps.insert(
                    0,
                    Step {
                        stmt,
                        span: block.span,
                    },
                );

                heads.push(Head {
                    error: original.hang_at(function.place_of_loop(&loops, id)),
                    position: loops.position(id),
                    live: live.on_entry(id).to_vec(),
                });
            }
        }

        let vars = (0..original.vars.len()).map(VarId::at);
        Some(Watched {
            code: Code::new(&program),
            pointer: program.pointer,
            sites,
            heads,
            globals: vars
                .filter(|&var| original.vars[var].owner.is_none())
                .collect(),
            allows_fed_loops: termination.allows_fed_loops,
        })
    }

    pub fn machine(&self) -> Machine<'_> {
        Machine::new(&self.code, self.pointer)
    }

    /// Runs one of its machines from the start, for about `fuel` steps.
    pub fn observe(
        &self,
        machine: &mut Machine,
        inputs: &mut impl Driver,
        fuel: u64,
    ) -> Observation {
        let mut watcher = Watcher {
            inputs,
            sites: self.sites,
            reads: Vec::new(),
            waiting_at: None,
        };
        let mut latest: Option<Snapshot> = None;
        let mut visits = 0u64;
        let mut has_repeated = false;

        machine.reset();
        loop {
            machine.resume(&mut watcher, fuel.saturating_sub(machine.steps).max(1));
            let Some(head) = watcher.waiting_at else {
                break;
            };
            spend(cost::HANDOVER);

            let reads = watcher.reads.len();
            has_repeated = latest
                .as_ref()
                .is_some_and(|earlier| self.is_back(earlier, machine, head, reads));
            if has_repeated || machine.steps >= fuel {
                break;
            }

            visits += 1;
            if visits.is_power_of_two() {
                latest = Some(self.snapshot(machine, head, reads));
            }
            if let Some(snapshot) = &mut latest {
                self.note_visit(&mut snapshot.outermost, machine, head, reads);
            }
        }

        let mut reads = watcher.reads;
        let staying_in = latest
            .as_ref()
            .and_then(|own| self.heads[own.outermost.head].error);
        let cycle = latest.filter(|_| has_repeated).map(|snapshot| {
            // The cycle is turned so that it starts at the outermost head.
            let first_read = snapshot.outermost.reads_before;
            reads.extend_from_within(snapshot.reads..first_read);
            Cycle {
                first_read,
                states: self.condition_of(&snapshot.outermost),
            }
        });
        Observation {
            steps: machine.steps,
            reads,
            staying_in,
            cycle,
        }
    }

    /// The bits of each variable that matters at a head, and which of them are indeterminate.
    fn values<'m>(
        &'m self,
        machine: &'m Machine,
        head: usize,
    ) -> impl Iterator<Item = (Bits, Bits)> {
        self.heads[head]
            .live
            .iter()
            .chain(&self.globals)
            .map(|var| {
                spend(cost::COMPILED_STEP);
                let value = machine.take(&machine.slots, self.code.variables[var.index()]);
                (value.bits, value.unknown)
            })
    }

    /// The locals of the functions that wait for a call to return.
    fn callers(&self, machine: &Machine) -> Vec<u64> {
        let mut words = machine.stack.saved();
        if let Some((running, waiting)) = machine.stack.frames().split_last() {
            let others = waiting
                .iter()
                .map(|frame| frame.function)
                .filter(|&own| own != running.function);
            for function in others.chain([Program::START.0]) {
                let locals = self.code.routines[function as usize].locals.clone();
                words.extend_from_slice(&machine.slots[locals.clone()]);
                words.extend_from_slice(&machine.shadow.bits[locals]);
            }
        }
        words
    }

    fn snapshot(&self, machine: &Machine, head: usize, reads: usize) -> Snapshot {
        let saved = |(base, bytes, unknown): (u64, &[u8], &[u8])| SavedObject {
            base,
            bytes: bytes.to_vec(),
            unknown: unknown.to_vec(),
        };
        Snapshot {
            head,
            values: self.values(machine, head).collect(),
            frames: machine.stack.frames().to_vec(),
            callers: self.callers(machine),
            objects: machine
                .memory
                .iter()
                .flat_map(live_objects)
                .map(saved)
                .collect(),
            reads,
            outermost: Lap {
                depth: machine.stack.depth,
                head,
                reads_before: reads,
                states: Vec::new(),
            },
        }
    }

    fn is_back(&self, earlier: &Snapshot, machine: &Machine, head: usize, reads: usize) -> bool {
        let is_alike = earlier.head == head
            && !(self.allows_fed_loops && reads > earlier.reads)
            && self
                .values(machine, head)
                .eq(earlier.values.iter().copied())
            && earlier.frames == machine.stack.frames()
            && earlier.callers == self.callers(machine);
        let Some(memory) = machine.memory.as_ref().filter(|_| is_alike) else {
            return false;
        };

        spend(cost::COMPILED_STEP * memory.objects.len() as u64);
        let saved = earlier
            .objects
            .iter()
            .map(|own| (own.base, &own.bytes[..], &own.unknown[..]));
        memory.wild.is_none() && !memory.reused && live_objects(memory).eq(saved)
    }

    fn note_visit(&self, lap: &mut Lap, machine: &Machine, head: usize, reads: usize) {
        let depth = machine.stack.depth;
        if (depth, self.heads[head].position) < (lap.depth, self.heads[lap.head].position) {
            *lap = Lap {
                depth,
                head,
                reads_before: reads,
                states: Vec::new(),
            };
        }
        if lap.head == head && lap.states.len() <= MOST_LISTED_STATES {
            let live = self.heads[head].live.iter();
            lap.states
                .push(live.map(|&var| machine.value_of(var)).collect());
        }
    }

    fn condition_of(&self, lap: &Lap) -> Expr {
        if lap.states.len() > MOST_LISTED_STATES {
            return Expr::TRUE;
        }

        let equation = |(&var, value): (&VarId, &Option<Bits>)| {
            let (_, ty) = self.code.variables[var.index()];
            let value = value.filter(|_| !ty.is_float())?;
            Some(Expr::Var(ty, var).equals(Expr::Const(ty, value)))
        };
        let live = &self.heads[lap.head].live;
        let states = lap.states.iter();
        Expr::any(states.map(|values| Expr::all(live.iter().zip(values).filter_map(equation))))
    }
}
