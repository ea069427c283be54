//! The machine that runs [`Code`], and its interpreter.
//!
//! The loop exists in two versions. A run starts in the one that ignores indeterminate values, and
//! moves to the one that tracks them when the first one enters a slot. Hot parts are left to
//! [`Compiled`], which works on the same state.

use super::calls::{Passed, Stack};
use super::code::{Checkpoint, Code, Kind, Op};
use super::compiled::Compiled;
use super::image::CAPACITY;
use super::memory::Memory;
use super::shadow::{EXTERNAL, Shadow};
use super::slots::{extend, read_wide, write_wide};
use super::{Diagnosis, Driver, Outcome, census, coverage, diagnosis};
use crate::budget::{cost, spend};
use crate::ir::machine::{self, Bits, Fault, Ty, UnOp};
use crate::ir::{ErrorId, SiteId, Span, VarId};
use crate::schedule::Compiling;
use std::sync::Arc;

/// Moving this many bytes costs as much fuel as a jump.
pub(super) const BYTES_PER_FUEL: u64 = 32;
/// Describes indeterminate bits whose origin has no text.
const EXTERNAL_VALUE: &str =
    "a global, such as `errno`, that no file defines or that a function without a body may set";

#[inline(always)]
fn from_bytes(bytes: &[u8]) -> Bits {
    match *bytes {
        [a] => a.into(),
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
        [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]).into(),
        _ => bytes
            .iter()
            .rev()
            .fold(0, |bits, &byte| bits << 8 | Bits::from(byte)),
    }
}

#[inline(always)]
fn to_bytes(bytes: &mut [u8], bits: Bits) {
    match bytes.len() {
        1 => bytes[0] = bits as u8,
        4 => bytes.copy_from_slice(&(bits as u32).to_le_bytes()),
        8 => bytes.copy_from_slice(&(bits as u64).to_le_bytes()),
        length => bytes.copy_from_slice(&bits.to_le_bytes()[..length]),
    }
}

pub(crate) struct Machine<'a> {
    pub(super) code: &'a Code,
    /// Signed overflow wraps around and the run goes on, as it does after a harmless fault.
    pub wraps: bool,
    /// Jumps and calls made so far.
    pub steps: u64,
    /// The fuel that has been put towards the next op, which moves more bytes than one turn pays for.
    prepaid: u64,
    /// The next op.
    pub(super) at: usize,
    pub(super) slots: Vec<u64>,
    pub(super) shadow: Shadow,
    pub(super) tracking: bool,
    /// `None` if the static objects do not fit.
    pub(super) memory: Option<Memory<'a>>,
    pub(super) stack: Stack,
    /// The origin of the value that was last found to be uninitialised.
    uninitialised: u32,
    compiling: Compiling,
    /// How many more steps are interpreted before compiling is thought of.
    steps_until_warm: u64,
    compiled: Option<Box<Compiled>>,
    /// Of all runs together.
    compiled_steps: u64,
}

/// Why the interpreter has left its loop.
enum Stop {
    Ended(Outcome),
    /// The present op must run again with tracking.
    NeedsTracking,
    /// Compiled code may take over.
    Offers,
}

impl<'a> Machine<'a> {
    pub fn new(code: &'a Code, pointer: Ty) -> Self {
        Machine::with_policy(code, pointer, Compiling::WHEN_HOT)
    }

    pub fn with_policy(code: &'a Code, pointer: Ty, compiling: Compiling) -> Self {
        Machine {
            code,
            wraps: false,
            steps: 0,
            prepaid: 0,
            at: 0,
            slots: code.slots.clone(),
            shadow: Shadow::new(code.slots.len()),
            tracking: false,
            memory: Memory::new(&code.image, pointer),
            stack: Stack::new(code.routines.len()),
            uninitialised: 0,
            compiling,
            steps_until_warm: compiling.steps_until_warm(code.ops.len()),
            compiled: None,
            compiled_steps: 0,
        }
    }

    /// Goes back to the start. Slots need no clearing, since the code writes each before it reads
    /// it. A machine that has once met an indeterminate value keeps tracking them for the same
    /// reason.
    pub fn reset(&mut self) {
        self.stack.clear();
        if let Some(memory) = &mut self.memory {
            memory.reset();
        }
        self.at = 0;
        self.steps = 0;
        self.prepaid = 0;
    }

    pub fn save(&self, checkpoint: &Checkpoint) -> Box<[u64]> {
        checkpoint
            .slots
            .iter()
            .map(|&slot| self.slots[slot])
            .collect()
    }

    pub fn restore(&mut self, checkpoint: &Checkpoint, saved: &[u64]) {
        self.at = checkpoint.at;
        for (&slot, &word) in checkpoint.slots.iter().zip(saved) {
            self.slots[slot] = word;
        }
    }

    /// The present value of a variable, unless it is indeterminate.
    pub fn value_of(&self, var: VarId) -> Option<Bits> {
        let Passed { bits, unknown, .. } = self.take(&self.slots, self.code.variables[var.index()]);
        (unknown == 0).then_some(bits)
    }

    /// The calls that are active, innermost first.
    pub fn call_stack(&self) -> impl Iterator<Item = Span> {
        self.stack
            .frames()
            .iter()
            .skip(1)
            .rev()
            .map(|frame| self.code.spans[frame.call as usize])
    }

    /// Whether the run may have missed a use after free.
    pub fn reused_memory(&self) -> bool {
        self.memory.as_ref().is_some_and(|memory| memory.reused)
    }

    /// What the last question about memory was about. A check of memory asks one just before it
    /// fails.
    pub fn diagnosis(&self) -> Option<Diagnosis> {
        Some(diagnosis::of(self.memory.as_ref()?, self.code))
    }

    /// The value that was last found to be uninitialised.
    pub fn uninitialised_value(&self) -> Option<Arc<str>> {
        self.code.texts.get(self.uninitialised as usize).cloned()
    }

    /// How many steps compiled code has made, in all runs together.
    #[cfg(test)]
    pub fn compiled_steps(&self) -> u64 {
        self.compiled_steps
    }

    /// Runs on for about `fuel` jumps and calls.
    pub fn resume(&mut self, driver: &mut impl Driver, fuel: u64) -> Outcome {
        let Some(mut memory) = self.memory.take() else {
            return Outcome::OutOfMemory;
        };

        let mut left = fuel.min(i64::MAX as u64) as i64;
        let given = left;
        let prepaid = self.prepaid;
        let compiled_steps = self.compiled_steps;
        let outcome = self.run(&mut memory, driver, &mut left);

        let steps = given.abs_diff(left);
        self.steps += steps;
        let compiled = self.compiled_steps - compiled_steps;
        let interpreted = (steps - compiled + prepaid).saturating_sub(self.prepaid);
        spend(cost::STEP * interpreted + cost::COMPILED_STEP * compiled);

        // Only the invalid access that it leads to may follow a wild pointer.
        let excuses_it = self.code.ops[self.at].kind == Kind::Error(true);
        let outcome = match (outcome, memory.wild) {
            (Outcome::Error(_) | Outcome::Halt, Some(wild)) if !excuses_it => {
                Outcome::Undefined(Fault::WildPointer, self.code.spans[wild.made_at])
            }
            (outcome, _) => outcome,
        };
        self.memory = Some(memory);
        outcome
    }

    /// Lets compiled code and the interpreter take turns. The interpreter always gets further, so
    /// compiled code may leave any statement to it.
    fn run<D: Driver>(
        &mut self,
        memory: &mut Memory<'a>,
        driver: &mut D,
        fuel: &mut i64,
    ) -> Outcome {
        loop {
            if !D::FOLLOWS_BRANCHES && self.steps_until_warm == 0 && self.prepaid == 0 {
                let mut compiled = match self.compiled.take() {
                    Some(compiled) => compiled,
                    None => Box::new(Compiled::new(self.code, &mut self.shadow, self.compiling)),
                };
                let before = *fuel;
                let outcome = compiled.run(self, memory, driver, fuel);
                self.compiled = Some(compiled);
                self.compiled_steps += before.abs_diff(*fuel);
                if let Some(outcome) = outcome {
                    return outcome;
                }
            }

            let before = *fuel;
            let stop = if self.tracking {
                self.interpret::<true, _>(memory, driver, fuel)
            } else {
                self.interpret::<false, _>(memory, driver, fuel)
            };
            let steps = before.abs_diff(*fuel);
            self.steps_until_warm = self.steps_until_warm.saturating_sub(steps);
            if let Some(compiled) = &mut self.compiled {
                compiled.note_interpreted(steps, self.tracking);
            }

            match stop {
                Stop::Ended(outcome) => return outcome,
                Stop::NeedsTracking => self.tracking = true,
                Stop::Offers => {}
            }
        }
    }

    pub(super) fn indeterminate(&self, origin: u32, at: usize) -> Outcome {
        let text = self.code.texts.get((origin & !EXTERNAL) as usize).cloned();
        let what = text.unwrap_or(EXTERNAL_VALUE.into());
        Outcome::Indeterminate(what, self.code.spans[at])
    }

    fn interpret<const TRACK: bool, D: Driver>(
        &mut self,
        memory: &mut Memory,
        driver: &mut D,
        fuel_left: &mut i64,
    ) -> Stop {
        // The state is held in locals, which can stay in registers.
        let code = self.code;
        let mut at = self.at;
        let mut fuel = *fuel_left;
        let mut slots = std::mem::take(&mut self.slots);

        // With no more fuel than this, each jump asks whether to stop.
        let wary_from = if D::FOLLOWS_BRANCHES {
            0
        } else {
            (fuel.max(0) as u64).saturating_sub(self.steps_until_warm) as i64
        };

        let stop = 'run: loop {
            let op @ Op { kind, d, a, b } = code.ops[at];
            if TRACK && let Some(origin) = self.shadow.follow(op, &slots) {
                break Stop::Ended(self.indeterminate(origin, at));
            }

            // These are macros so that they can leave the loop.
            macro_rules! fault {
                ($fault:expr) => {
                    break 'run Stop::Ended(Outcome::Undefined($fault, code.spans[at]))
                };
            }

            macro_rules! or_fault {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(fault) => fault!(fault),
                    }
                };
            }

            macro_rules! signed {
                ($ty:ty, $method:ident) => {{
                    let (value, overflowed) =
                        (slots[a as usize] as $ty).$method(slots[b as usize] as $ty);
                    if overflowed && !self.wraps {
                        fault!(Fault::Overflow)
                    }
                    slots[d as usize] = value as u64;
                }};
            }

            macro_rules! unsigned {
                ($ty:ty, $method:ident) => {
                    slots[d as usize] = (slots[a as usize] as $ty)
                        .$method(slots[b as usize] as $ty)
                        .into()
                };
            }

            macro_rules! computed {
                ($ty:expr, $computed:expr) => {
                    match $computed {
                        (_, Some(fault)) if fault != Fault::Overflow || !self.wraps => {
                            fault!(fault)
                        }
                        (bits, _) => write_wide(&mut slots, d, $ty, bits),
                    }
                };
            }

            macro_rules! go {
                ($target:expr) => {{
                    at = $target;
                    fuel -= 1;
                    if fuel <= wary_from {
                        if fuel <= 0 {
                            break 'run Stop::Ended(Outcome::Paused);
                        }
                        if self
                            .compiled
                            .as_ref()
                            .is_none_or(|compiled| compiled.is_head(at))
                        {
                            break 'run Stop::Offers;
                        }
                    }
                    continue 'run;
                }};
            }

            // Paying first keeps a short run from filling a huge object.
            macro_rules! pay_for {
                ($bytes:expr) => {{
                    let price = ($bytes / BYTES_PER_FUEL).saturating_sub(self.prepaid) as i64;
                    if price > fuel.max(0) {
                        self.prepaid += fuel.max(0) as u64;
                        fuel = fuel.min(0);
                        break 'run Stop::Ended(Outcome::Paused);
                    }
                    self.prepaid = 0;
                    fuel -= price;
                }};
            }

            macro_rules! jump_if {
                (as $ty:ty, $compare:tt) => {{
                    let left = slots[a as usize];
                    let right = slots[b as usize];
                    jump_if!(when (left as $ty) $compare (right as $ty), left, right)
                }};
                (when $holds:expr, $left:expr, $right:expr) => {{
                    let mut taken = $holds;
                    let left = $left;
                    let right = $right;
                    if TRACK && let Some(origin) = self.shadow.culprit(&[a, b]) {
                        let Some(choice) = driver.undecided() else {
                            break 'run Stop::Ended(self.indeterminate(origin, at));
                        };
                        taken = choice;
                    }
                    if D::FOLLOWS_BRANCHES {
                        driver.branch(code.branch_numbers[at], taken, left, right);
                    }
                    if let Some(coverage) = driver.coverage()
                        && code.branches[code.branch_numbers[at] as usize].is_covered
                    {
                        coverage.note(code.branch_numbers[at], taken, left, right);
                    }

                    // Two separate jumps let the processor predict the interpreted branch.
                    if taken {
                        go!(d as usize)
                    }
                    fuel -= 1;
                }};
            }

            match kind {
                Kind::Move => slots[d as usize] = slots[a as usize],
                Kind::AddI32 => signed!(i32, overflowing_add),
                Kind::SubI32 => signed!(i32, overflowing_sub),
                Kind::MulI32 => signed!(i32, overflowing_mul),
                Kind::AddI64 => signed!(i64, overflowing_add),
                Kind::SubI64 => signed!(i64, overflowing_sub),
                Kind::MulI64 => signed!(i64, overflowing_mul),
                Kind::AddU32 => unsigned!(u32, wrapping_add),
                Kind::SubU32 => unsigned!(u32, wrapping_sub),
                Kind::MulU32 => unsigned!(u32, wrapping_mul),
                Kind::AddU64 => unsigned!(u64, wrapping_add),
                Kind::SubU64 => unsigned!(u64, wrapping_sub),
                Kind::MulU64 => unsigned!(u64, wrapping_mul),
                Kind::Narrow(ty) => slots[d as usize] = extend(ty, slots[a as usize]),
                Kind::Binary(op, ty) => computed!(
                    op.result(ty),
                    machine::binary(op, ty, read_wide(&slots, a, ty), read_wide(&slots, b, ty))
                ),
                Kind::Unary(UnOp::IsConcrete, from, _) => {
                    slots[d as usize] = u64::from(!TRACK || self.shadow.get(a, from) == 0)
                }
                Kind::Unary(UnOp::IsInitialised, from, _) => {
                    let is_initialised = !TRACK || self.shadow.is_initialised(a, from);
                    if !is_initialised {
                        self.uninitialised = self.shadow.origins[a as usize];
                    }
                    slots[d as usize] = is_initialised.into();
                }
                Kind::Unary(op, from, to) => {
                    computed!(to, machine::unary(op, from, to, read_wide(&slots, a, from)))
                }
                Kind::Scale => {
                    slots[d as usize] =
                        (slots[a as usize] as i64).saturating_mul(slots[b as usize] as i64) as u64
                }

                Kind::Offset | Kind::LenientOffset | Kind::WatchedOffset => {
                    let pointer = slots[a as usize];
                    let bytes = slots[b as usize] as i64;
                    slots[d as usize] = match memory.offset(pointer, bytes) {
                        Some(address) => address,
                        None if kind == Kind::LenientOffset => 0,
                        None if kind == Kind::WatchedOffset => memory.go_wild(pointer, bytes, at),
                        None => fault!(Fault::OutOfBounds),
                    };
                }
                Kind::Load(ty) => {
                    let address = slots[a as usize];
                    let range = or_fault!(memory.readable(address, ty.bytes()));
                    let unknown = from_bytes(&memory.unknown[range.clone()]);
                    if TRACK {
                        let origin = if unknown == 0 {
                            0
                        } else {
                            memory.origin(address, self.wraps)
                        };
                        self.shadow.set(d, ty, unknown, origin);
                    } else if unknown != 0 {
                        break Stop::NeedsTracking;
                    }
                    write_wide(&mut slots, d, ty, from_bytes(&memory.bytes[range]));
                }
                Kind::Store(ty) => {
                    let range = or_fault!(memory.writable(slots[a as usize], ty.bytes()));
                    to_bytes(&mut memory.bytes[range.clone()], read_wide(&slots, b, ty));
                    let unknown = if TRACK { self.shadow.get(b, ty) } else { 0 };
                    to_bytes(&mut memory.unknown[range], unknown);
                    if unknown != 0 {
                        memory.note_origin(slots[a as usize], self.shadow.origins[b as usize]);
                    }
                }
                Kind::Copy | Kind::Fill | Kind::Forget if slots[d as usize] == 0 => {}
                Kind::Forget if memory.is_read_only(slots[a as usize]) => {}
                Kind::Copy | Kind::Fill | Kind::Forget => {
                    let size = slots[d as usize];
                    let to = slots[a as usize];
                    let b = b as usize;
                    if memory.readable(to, size).is_ok() {
                        pay_for!(size);
                    }
                    or_fault!(match kind {
                        Kind::Copy => memory.copy(to, slots[b], size),
                        Kind::Fill => {
                            let unknown = self.shadow.bits[b] as u8;
                            memory.fill(to, size, slots[b] as u8, unknown, self.shadow.origins[b])
                        }
                        _ => memory.forget(to, size),
                    });
                }
                Kind::Allocate(on_heap) => {
                    let size = slots[a as usize];
                    if size < CAPACITY {
                        pay_for!(size);
                    }
                    let Some(address) = memory.allocate(size, on_heap, b, at) else {
                        break Stop::Ended(Outcome::OutOfMemory);
                    };
                    slots[d as usize] = address;
                }
                Kind::Release(on_heap) => or_fault!(memory.release(slots[a as usize], on_heap, at)),
                Kind::Query(query) => slots[d as usize] = memory.answer(query, slots[a as usize]),
                Kind::Census(question) => {
                    let found = census::take(memory, question);
                    slots[d as usize] = found.block.is_some().into();
                    memory.queried = found.block.unwrap_or(0);
                    fuel -= found.steps as i64;
                }

                Kind::Input(ty) => {
                    let Some(value) = driver.input(SiteId(a)) else {
                        break Stop::Ended(Outcome::OutOfInputs);
                    };
                    write_wide(&mut slots, d, ty, value);
                }
                Kind::Havoc(_) if !TRACK => break Stop::NeedsTracking,
                Kind::Havoc(ty) => {
                    write_wide(&mut slots, d, ty, 0);
                    self.shadow.set(d, ty, ty.mask(), a);
                }
                Kind::Require(fault)
                    if fault.is_harmless() && (self.wraps || self.shadow.bits[a as usize] != 0) => {
                }
                Kind::Require(Fault::OpenOrder) if !self.wraps => {}
                Kind::Require(fault) if slots[a as usize] == 0 => fault!(fault),
                Kind::Require(_) => {}

                Kind::Jump => go!(d as usize),
                Kind::JumpIfEqual => jump_if!(as u64, ==),
                Kind::JumpIfDifferent => jump_if!(as u64, !=),
                Kind::JumpIfLess => jump_if!(as i64, <),
                Kind::JumpIfAtMost => jump_if!(as i64, <=),
                Kind::JumpIfBelow => jump_if!(as u64, <),
                Kind::JumpIfNotAbove => jump_if!(as u64, <=),
                Kind::JumpOnFloats(op, ty, wanted) => {
                    let x = read_wide(&slots, a, ty);
                    let y = read_wide(&slots, b, ty);
                    let between = coverage::float_distance(ty, x, y);
                    let holds = machine::binary(op, ty, x, y).0 == 1;
                    jump_if!(when holds == wanted, between as u64, 0)
                }

                Kind::Call => match self.call(at, memory, &mut slots) {
                    Ok(entry) => go!(entry),
                    Err(outcome) => break Stop::Ended(outcome),
                },
                Kind::Return(ty) => match self.give_back(ty.map(|ty| (a, ty)), &mut slots) {
                    Some(Ok(onward)) => go!(onward),
                    Some(Err(fault)) => fault!(fault),
                    None => break Stop::Ended(Outcome::Halt),
                },
                Kind::Error(_) => break Stop::Ended(Outcome::Error(ErrorId(a))),
                Kind::Halt => break Stop::Ended(Outcome::Halt),
                Kind::Unsupported => {
                    break Stop::Ended(Outcome::Unsupported(code.texts[a as usize].clone()));
                }
            }
            at += 1;
        };

        self.slots = slots;
        self.at = at;
        *fuel_left = fuel;
        stop
    }
}
