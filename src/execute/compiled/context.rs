//! What compiled code sees of a machine, and the services that it calls for longer work.
//!
//! The context borrows the machine and holds the addresses of its tables. A service that may move a
//! table takes its address again. A service that fails has changed nothing that matters, so the
//! interpreter can run the statement again and say why.

use crate::execute::code::{Code, Kind, Op};
use crate::execute::memory::Memory;
use crate::execute::slots::{Slot, read_wide, write_wide};
use crate::execute::{Coverage, Driver, Machine, Outcome, census, coverage};
use crate::ir::machine::{self, Fault, Ty};
use crate::ir::{Query, SiteId};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The offset of a field of the context.
macro_rules! field {
    ($name:ident) => {
        std::mem::offset_of!($crate::execute::compiled::context::Context, $name) as i64
    };
}
pub(super) use field;

/// How compiled code has ended: the op at which the interpreter goes on, and above it the steps
/// that have not been taken from the fuel yet.
#[derive(Clone, Copy)]
pub(super) struct Exit(pub u64);

impl Exit {
    pub fn new(at: usize, unpaid: u32) -> Exit {
        Exit(u64::from(unpaid) << u32::BITS | at as u64)
    }
}

/// Where a call wants its result.
#[derive(Clone, Copy)]
pub(super) struct Landing {
    pub slot: Slot,
    pub ty: u32,
}

impl Landing {
    /// The type of a result that is not wanted.
    pub const ANY: u32 = 0;

    pub fn number_of(ty: Ty) -> u32 {
        ty.bits() << 2 | u32::from(ty.is_signed()) << 1 | u32::from(ty.is_float())
    }

    /// One for each op. A result that is not wanted lands among the intermediate values.
    pub fn table(code: &Code) -> Vec<Landing> {
        let unwanted = Landing {
            slot: code.scratch[0],
            ty: Landing::ANY,
        };
        let mut table = vec![unwanted; code.ops.len()];
        for (at, op) in code.ops.iter().enumerate() {
            if op.kind == Kind::Call
                && let Some((slot, ty)) = code.call_at(at).result
            {
                let ty = Landing::number_of(ty);
                table[at] = Landing { slot, ty };
            }
        }
        table
    }
}

fn address<T>(table: &mut Vec<T>) -> usize {
    table.as_mut_ptr().expose_provenance()
}

/// Runs an op that reads an input, on the slots. Says whether there was one.
type Reader<'c> = dyn FnMut(Op, &mut [u64]) -> bool + 'c;

pub(super) fn reader(driver: &mut impl Driver) -> impl FnMut(Op, &mut [u64]) -> bool {
    |op, slots| {
        let Kind::Input(ty) = op.kind else {
            return false;
        };
        let value = driver.input(SiteId(op.a));
        value
            .map(|value| write_wide(slots, op.d, ty, value))
            .is_some()
    }
}

pub(super) struct Context<'c, 'a> {
    // These stand in for the fields of the same names while compiled code runs.
    pub fuel: i64,
    pub queried: u64,
    pub was_to_write: u64,
    pub depth: usize,
    pub touched_count: usize,

    pub top: u64,
    pub bytes: usize,
    pub unknown: usize,
    pub owners: usize,
    pub objects: usize,
    pub dirty: usize,

    pub frames: usize,
    pub frame_room: usize,
    pub activations: usize,
    pub shadow_bits: usize,
    pub shadow_origins: usize,
    pub seen: usize,
    pub touched: usize,
    pub entries: usize,
    pub landings: usize,

    first_entry: usize,
    machine: &'c mut Machine<'a>,
    memory: &'c mut Memory<'a>,
    input: &'c mut Reader<'c>,
    is_out_of_inputs: bool,
    /// A panic of the driver, which cannot unwind through compiled code.
    panic: Option<Box<dyn Any + Send>>,
}

impl<'c, 'a> Context<'c, 'a> {
    pub fn new(
        machine: &'c mut Machine<'a>,
        memory: &'c mut Memory<'a>,
        input: &'c mut Reader<'c>,
        entries: &'c [usize],
        landings: &'c [Landing],
    ) -> Self {
        let mut context = Context {
            fuel: 0,
            queried: memory.queried,
            was_to_write: memory.was_to_write.into(),
            depth: 0,
            touched_count: 0,
            top: 0,
            bytes: 0,
            unknown: 0,
            owners: 0,
            objects: 0,
            dirty: 0,
            frames: 0,
            frame_room: 0,
            activations: address(&mut machine.stack.activations),
            shadow_bits: address(&mut machine.shadow.bits),
            shadow_origins: address(&mut machine.shadow.origins),
            seen: 0,
            touched: 0,
            entries: entries.as_ptr().expose_provenance(),
            landings: landings.as_ptr().expose_provenance(),
            first_entry: entries[machine.at],
            machine,
            memory,
            input,
            is_out_of_inputs: false,
            panic: None,
        };
        context.locate_memory();
        context.locate_frames();
        context
    }

    /// The coverage must stay as it is until [`Context::finish`].
    pub fn lend(&mut self, coverage: &mut Coverage) {
        self.seen = address(&mut coverage.seen);
        self.touched = address(&mut coverage.touched);
        self.touched_count = coverage.touched_count;
    }

    /// The address of the slots, the present op, and its entry.
    pub fn start(&mut self) -> (usize, usize, usize) {
        let slots = address(&mut self.machine.slots);
        (slots, self.machine.at, self.first_entry)
    }

    /// Gives the machine its state back. Returns the outcome if the run has ended.
    pub fn finish(
        self,
        Exit(exit): Exit,
        fuel: &mut i64,
        coverage: Option<&mut Coverage>,
    ) -> Option<Outcome> {
        if let Some(panic) = self.panic {
            resume_unwind(panic);
        }

        *fuel = self.fuel - (exit >> u32::BITS) as i64;
        self.machine.at = exit as u32 as usize;
        self.machine.stack.depth = self.depth;
        self.memory.queried = self.queried;
        self.memory.was_to_write = self.was_to_write != 0;
        if let Some(coverage) = coverage {
            coverage.touched_count = self.touched_count;
        }
        self.is_out_of_inputs.then_some(Outcome::OutOfInputs)
    }

    #[inline]
    fn locate_memory(&mut self) {
        self.top = self.memory.top;
        self.bytes = address(&mut self.memory.bytes);
        self.unknown = address(&mut self.memory.unknown);
        self.owners = address(&mut self.memory.owners);
        self.objects = address(&mut self.memory.objects);
        self.dirty = address(&mut self.memory.dirty);
    }

    #[inline]
    fn locate_frames(&mut self) {
        let stack = &mut self.machine.stack;
        self.depth = stack.depth;
        self.frames = address(&mut stack.room);
        self.frame_room = stack.room.len();
    }
}

/// Takes the context and three words, of which it may ignore some. A negative result is a failure.
pub(super) type Service = extern "C" fn(&mut Context, u64, u64, u64) -> i64;

const FAILED: i64 = -1;

fn status(has_succeeded: bool) -> i64 {
    if has_succeeded { 0 } else { FAILED }
}

/// Runs a unary or binary op on the slots.
pub(super) extern "C" fn compute(context: &mut Context, at: u64, _: u64, _: u64) -> i64 {
    let machine = &mut *context.machine;
    let op = machine.code.ops[at as usize];
    let read = |slot, ty| read_wide(&machine.slots, slot, ty);
    let (ty, (bits, fault)) = match op.kind {
        Kind::Unary(operator, from, to) => {
            (to, machine::unary(operator, from, to, read(op.a, from)))
        }
        Kind::Binary(operator, ty) => {
            let computed = machine::binary(operator, ty, read(op.a, ty), read(op.b, ty));
            (operator.result(ty), computed)
        }
        _ => return FAILED,
    };

    if fault.is_some_and(|fault| fault != Fault::Overflow || !machine.wraps) {
        return FAILED;
    }
    write_wide(&mut machine.slots, op.d, ty, bits);
    0
}

/// For the coverage of a jump on floats. It never fails.
pub(super) extern "C" fn float_distance(context: &mut Context, at: u64, x: u64, y: u64) -> i64 {
    match context.machine.code.ops[at as usize].kind {
        Kind::JumpOnFloats(_, ty, _) => coverage::float_distance(ty, x.into(), y.into()),
        _ => 0,
    }
}

/// Writes the input to its slot. The driver is asked only once, so a failure ends the run.
pub(super) extern "C" fn input(context: &mut Context, at: u64, _: u64, _: u64) -> i64 {
    let op = context.machine.code.ops[at as usize];
    let slots = &mut context.machine.slots;
    match catch_unwind(AssertUnwindSafe(|| (context.input)(op, slots))) {
        Ok(true) => return 0,
        Ok(false) => context.is_out_of_inputs = true,
        Err(panic) => context.panic = Some(panic),
    }
    FAILED
}

/// Indeterminate bits have been loaded into a slot. It never fails.
pub(super) extern "C" fn load_origin(
    context: &mut Context,
    address: u64,
    slot: u64,
    _: u64,
) -> i64 {
    let machine = &mut *context.machine;
    machine.shadow.origins[slot as usize] = context.memory.origin(address, machine.wraps);
    0
}

/// Indeterminate bits have been stored from a slot. It never fails.
pub(super) extern "C" fn store_origin(
    context: &mut Context,
    address: u64,
    slot: u64,
    _: u64,
) -> i64 {
    let origin = context.machine.shadow.origins[slot as usize];
    context.memory.note_origin(address, origin);
    0
}

/// Returns the address.
pub(super) extern "C" fn allocate(context: &mut Context, at: u64, size: u64, _: u64) -> i64 {
    let op = context.machine.code.ops[at as usize];
    let on_heap = matches!(op.kind, Kind::Allocate(true));
    let address = context.memory.allocate(size, on_heap, op.b, at as usize);
    context.locate_memory();
    address.map_or(FAILED, |address| address as i64)
}

pub(super) extern "C" fn release(
    context: &mut Context,
    at: u64,
    address: u64,
    on_heap: u64,
) -> i64 {
    status(
        context
            .memory
            .release(address, on_heap != 0, at as usize)
            .is_ok(),
    )
}

pub(super) extern "C" fn copy(context: &mut Context, to: u64, from: u64, size: u64) -> i64 {
    status(size == 0 || context.memory.copy(to, from, size).is_ok())
}

pub(super) extern "C" fn fill(context: &mut Context, to: u64, byte: u64, size: u64) -> i64 {
    status(size == 0 || context.memory.fill(to, size, byte as u8, 0, 0).is_ok())
}

pub(super) extern "C" fn forget(context: &mut Context, to: u64, _: u64, size: u64) -> i64 {
    status(size == 0 || context.memory.forget(to, size).is_ok())
}

pub(super) extern "C" fn is_block(context: &mut Context, address: u64, _: u64, _: u64) -> i64 {
    context.memory.answer(Query::IsBlock, address) as i64
}

/// Returns the steps of a census that finds nothing, unless they are more than there are to spare.
pub(super) extern "C" fn take_census(context: &mut Context, at: u64, spare: u64, _: u64) -> i64 {
    let Kind::Census(question) = context.machine.code.ops[at as usize].kind else {
        return FAILED;
    };

    let found = census::take(context.memory, question);
    if found.block.is_some() || found.steps as i64 > (spare as i64).max(0) {
        return FAILED;
    }
    context.queried = 0;
    found.steps as i64
}

/// Makes a whole call, whose operands are in their slots. Returns the callee's first op.
pub(super) extern "C" fn call(context: &mut Context, at: u64, _: u64, _: u64) -> i64 {
    let machine = &mut *context.machine;
    machine.stack.depth = context.depth;

    let mut slots = std::mem::take(&mut machine.slots);
    let entry = machine.call(at as usize, context.memory, &mut slots);
    machine.slots = slots;

    context.locate_frames();
    entry.map_or(FAILED, |entry| entry as i64)
}

pub(super) extern "C" fn save_locals(context: &mut Context, function: u64, _: u64, _: u64) -> i64 {
    let machine = &mut *context.machine;
    let routine = &machine.code.routines[function as usize];
    status(machine.stack.save(routine, &machine.slots, &machine.shadow))
}

pub(super) extern "C" fn restore_locals(
    context: &mut Context,
    function: u64,
    _: u64,
    _: u64,
) -> i64 {
    let machine = &mut *context.machine;
    let routine = &machine.code.routines[function as usize];
    machine
        .stack
        .restore(routine, &mut machine.slots, &mut machine.shadow);
    0
}
