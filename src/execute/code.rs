//! The IR compiled to register code. Every variable, constant and intermediate value has a 64-bit
//! slot, or two.

use super::image::Image;
use super::slots::{Slot, width};
use crate::ir::machine::{BinOp, Fault, Ty, UnOp};
use crate::ir::{BlockId, Census, FunctionId, Query, Span, Storage, VarId};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// `d` is the destination or the jump target, unless said otherwise; `a` and `b` are the operands.
#[derive(Clone, Copy)]
pub(super) struct Op {
    pub kind: Kind,
    pub d: u32,
    pub a: u32,
    pub b: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Move,
    AddI32,
    SubI32,
    MulI32,
    AddU32,
    SubU32,
    MulU32,
    AddI64,
    SubI64,
    MulI64,
    AddU64,
    SubU64,
    MulU64,
    /// Converts an integer of at most 64 bits to another.
    Narrow(Ty),
    Binary(BinOp, Ty),
    Unary(UnOp, Ty, Ty),
    /// `a + b`, within `a`'s object.
    Offset,
    /// The same, but null where that fails.
    LenientOffset,
    /// The same, but the run goes on where that fails, as an access may be about to.
    WatchedOffset,
    /// `a * b`, saturating.
    Scale,
    Load(Ty),
    Store(Ty),
    /// `d` is the size in these three.
    Copy,
    Fill,
    Forget,
    /// `b` is the origin of its bytes; the flag says whether it is on the heap.
    Allocate(bool),
    Release(bool),
    Query(Query),
    Census(Census),
    Input(Ty),
    /// `a` is its origin.
    Havoc(Ty),
    Require(Fault),
    Jump,
    JumpIfEqual,
    JumpIfDifferent,
    JumpIfLess,
    JumpIfAtMost,
    JumpIfBelow,
    JumpIfNotAbove,
    /// Taken if the comparison has the value of the flag.
    JumpOnFloats(BinOp, Ty, bool),
    /// `b` indexes the calls.
    Call,
    Return(Option<Ty>),
    /// The flag says whether it is that of an invalid access.
    Error(bool),
    Halt,
    Unsupported,
}

impl Kind {
    /// Whether it is a conditional jump.
    pub fn is_branch(self) -> bool {
        matches!(
            self,
            Kind::JumpIfEqual
                | Kind::JumpIfDifferent
                | Kind::JumpIfLess
                | Kind::JumpIfAtMost
                | Kind::JumpIfBelow
                | Kind::JumpIfNotAbove
                | Kind::JumpOnFloats(..)
        )
    }
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    Direct(FunctionId),
    /// The slot holds the function's address.
    Indirect(Slot),
}

pub(super) struct Call {
    pub callee: Target,
    pub args: Vec<(Slot, Ty)>,
    pub result: Option<(Slot, Ty)>,
}

pub(super) struct Routine {
    pub entry: u32,
    pub params: Vec<(Slot, Ty)>,
    pub locals: Range<usize>,
}

/// A conditional jump, and the branch of the IR that it stands for.
#[derive(Clone, Copy)]
pub(crate) struct Branch {
    pub function: FunctionId,
    pub block: BlockId,
    /// The jump is taken when the IR's condition is false.
    pub inverted: bool,
    /// Whether coverage notes it.
    pub(super) is_covered: bool,
}

pub(crate) struct Code {
    pub(super) ops: Vec<Op>,
    pub(super) spans: Vec<Span>,
    /// For each op, the first op of its statement. Only the last has an effect that outlives it,
    /// unless a pointer goes wild.
    pub(super) statements: Vec<u32>,
    pub(super) slots: Vec<u64>,
    /// The first of each pair of slots for intermediate values. There is at least one.
    pub(super) scratch: Vec<Slot>,
    pub(super) routines: Vec<Routine>,
    pub(super) calls: Vec<Call>,
    pub(super) texts: Vec<Arc<str>>,
    pub(super) image: Image,
    /// By the op that allocates.
    pub(super) storages: FxHashMap<u32, Storage>,
    /// For each op that is a conditional jump, its index in `branches`.
    pub(super) branch_numbers: Vec<u32>,
    pub branches: Vec<Branch>,
    /// For each variable, its first slot and its type.
    pub(super) variables: Vec<(Slot, Ty)>,
    /// The first op of each block of the start function.
    pub(super) entries: Vec<u32>,
}

/// A place at which a run without memory and calls can be saved and taken up again.
pub(crate) struct Checkpoint {
    pub(super) at: usize,
    pub(super) slots: Vec<usize>,
}

impl Code {
    pub(super) fn call_at(&self, op: usize) -> &Call {
        &self.calls[self.ops[op].b as usize]
    }

    /// The start of a block of the start function, where only the given variables matter.
    pub fn checkpoint(&self, block: BlockId, vars: &[VarId]) -> Checkpoint {
        let mut slots = Vec::new();
        for var in vars {
            let (first, ty) = self.variables[var.index()];
            slots.extend(first as usize..first as usize + width(ty));
        }
        Checkpoint {
            at: self.entries[block.index()] as usize,
            slots,
        }
    }
}
