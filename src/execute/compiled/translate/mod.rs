//! Translates a region to a function of Cranelift's, in one pass over its blocks.
//!
//! A variable is stored as soon as it is written, and intermediate values never are. So a *guard*
//! that fails has nothing to write back: it returns with the first op of its statement. Every guard
//! of a statement must therefore come before its effects.

mod arithmetic;
mod branches;
mod calls;
mod control;
mod doubts;
mod floats;
mod memory;
mod slots;

pub(super) use slots::Layout;

use super::backend::{self, new_function, region_signature, signature};
use super::builder::{Builder, Test, Word, ZERO};
use super::context::{self, Exit, Service};
use super::regions::Region;
use crate::execute::code::{Code, Kind, Op};
use crate::execute::slots::Slot;
use crate::ir::machine::{BinOp, Fault, Ty};
use control::{Edge, Path};
use cranelift_codegen::ir::{Block, Function};
use cranelift_codegen::isa::CallConv;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// What compiled code depends on, beside the program.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Mode {
    pub wraps: bool,
    pub has_coverage: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Source<'s> {
    pub code: &'s Code,
    pub layout: &'s Layout,
    pub is_suspect: &'s [bool],
    pub mode: Mode,
    pub region: &'s Region,
}

pub(super) struct Translation {
    pub function: Function,
    /// The variables that it takes never to be indeterminate, sorted.
    pub trusted: Vec<Slot>,
    pub makes_indeterminate: bool,
}

struct Translator<'s, 'f> {
    source: Source<'s>,
    builder: Builder<'f>,
    host_convention: CallConv,
    context: Word,
    slots: Word,
    /// The op that is being translated, and what is known there.
    at: usize,
    path: Path,
    /// For each block of the region, by its first op, the ways to it so far.
    edges: FxHashMap<usize, Vec<Edge>>,
    /// The variables that stay in registers from one turn of the loop to the next.
    carried: Vec<Slot>,
    /// It takes the fuel and those variables.
    head: Block,
    /// It takes the fuel and an [`Exit`].
    exit: Block,
    trusted: BTreeSet<Slot>,
    makes_indeterminate: bool,
}

pub(super) fn translate(source: Source, host_convention: CallConv) -> Translation {
    let mut function = new_function(region_signature());
    let (mut builder, [context, slots, fuel, _]) = Builder::new(&mut function);

    let blocks = source.region.blocks.iter();
    let mut translator = Translator {
        source,
        host_convention,
        context,
        slots,
        at: source.region.head(),
        path: Path::new(fuel),
        edges: blocks.map(|block| (block.ops.start, Vec::new())).collect(),
        carried: slots::carried(source),
        head: builder.block(),
        exit: builder.cold_block(),
        builder,
        trusted: BTreeSet::new(),
        makes_indeterminate: false,
    };
    translator.region();

    let fuel = translator.builder.param(translator.exit, Ty::I64);
    let exit = translator.builder.param(translator.exit, Ty::I64);
    translator.builder.go_on_in(translator.exit);
    backend::leave(&mut translator.builder, context, fuel, exit);

    Translation {
        trusted: translator.trusted.into_iter().collect(),
        makes_indeterminate: translator.makes_indeterminate,
        function,
    }
}

impl Translator<'_, '_> {
    /// Translates an op that does not jump.
    fn compute(&mut self, op @ Op { kind, d, a, b }: Op) {
        match kind {
            _ if self.pass_doubt_on(op) => {}
            Kind::Move => {
                let word = self.read(a);
                self.write(d, word);
            }
            Kind::Narrow(ty) => {
                let word = self.read_as(a, ty);
                self.write(d, word);
            }
            Kind::AddI32 => self.binary(op, BinOp::Add, Ty::I32),
            Kind::SubI32 => self.binary(op, BinOp::Sub, Ty::I32),
            Kind::MulI32 => self.binary(op, BinOp::Mul, Ty::I32),
            Kind::AddU32 => self.binary(op, BinOp::Add, Ty::U32),
            Kind::SubU32 => self.binary(op, BinOp::Sub, Ty::U32),
            Kind::MulU32 => self.binary(op, BinOp::Mul, Ty::U32),
            Kind::AddI64 => self.binary(op, BinOp::Add, Ty::I64),
            Kind::SubI64 => self.binary(op, BinOp::Sub, Ty::I64),
            Kind::MulI64 => self.binary(op, BinOp::Mul, Ty::I64),
            Kind::AddU64 => self.binary(op, BinOp::Add, Ty::U64),
            Kind::SubU64 => self.binary(op, BinOp::Sub, Ty::U64),
            Kind::MulU64 => self.binary(op, BinOp::Mul, Ty::U64),
            Kind::Binary(operator, ty) => self.binary(op, operator, ty),
            Kind::Unary(operator, from, to) => self.unary(op, operator, from, to),
            Kind::Scale => self.scale(op),

            Kind::Offset | Kind::LenientOffset | Kind::WatchedOffset => self.offset(op),
            Kind::Load(ty) => self.load(d, a, ty),
            Kind::Store(ty) => self.store(a, b, ty),
            Kind::Copy => self.move_bytes(op, context::copy),
            Kind::Fill => self.move_bytes(op, context::fill),
            Kind::Forget => self.move_bytes(Op { b: a, ..op }, context::forget),
            Kind::Allocate(_) => self.allocate(d, a),
            Kind::Release(on_heap) => self.release(a, on_heap),
            Kind::Query(query) => self.query(d, a, query),
            Kind::Census(_) => self.census(d),

            Kind::Input(ty) => {
                self.serve(context::input, &[self.op_number()]);
                self.note_written(d, ty);
            }
            Kind::Havoc(ty) => self.havoc(d, ty, a),
            Kind::Require(fault) => self.require(a, fault),
            _ => self.hand_over(),
        }
    }

    fn require(&mut self, condition: Slot, fault: Fault) {
        let wraps = self.source.mode.wraps;
        if fault.is_harmless() && wraps {
            return;
        }

        let condition = self.read(condition);
        if fault != Fault::OpenOrder || wraps {
            self.guard(!Test::equal(condition, ZERO));
        }
    }

    fn op_number(&self) -> Word {
        Word::Known(self.at as i64)
    }

    fn field(&mut self, offset: i64) -> Word {
        self.builder.load(Ty::I64, self.context, offset)
    }

    fn set_field(&mut self, offset: i64, word: Word) {
        self.builder.store(Ty::I64, word, self.context, offset);
    }

    /// Ends the present block with a return to the interpreter.
    fn exit_to(&mut self, at: usize) {
        let Exit(exit) = Exit::new(at, self.path.unpaid);
        self.builder
            .jump(self.exit, &[self.path.fuel, Word::Known(exit as i64)]);
    }

    fn exit_to_statement(&mut self) {
        self.exit_to(self.source.code.statements[self.at] as usize);
    }

    /// Leaves the present statement to the interpreter unless the test holds.
    fn guard(&mut self, test: Test) {
        let decided = self.builder.decide(test);
        if decided == Some(true) {
            return;
        }
        self.path.is_dead |= decided == Some(false);

        let onward = self.builder.block();
        let failure = self.builder.cold_block();
        self.builder.branch(test, onward, failure);
        self.builder.go_on_in(failure);
        self.exit_to_statement();

        self.builder.go_on_in(onward);
        self.builder.assume(test);
    }

    /// Leaves the present statement to the interpreter.
    fn hand_over(&mut self) {
        self.guard(Test::FALSE);
    }

    /// Does something only if the test holds. It must not read or write slots.
    fn when(&mut self, test: Test, action: impl FnOnce(&mut Self)) {
        let aside = self.builder.block();
        self.detour(test, aside, action);
    }

    /// The same for something that should cost the usual way nothing, not even registers.
    fn in_the_rare_case(&mut self, test: Test, action: impl FnOnce(&mut Self)) {
        let aside = self.builder.cold_block();
        self.detour(test, aside, action);
    }

    fn detour(&mut self, test: Test, aside: Block, action: impl FnOnce(&mut Self)) {
        let onward = self.builder.block();
        self.builder.branch(test, aside, onward);

        let facts = std::mem::take(&mut self.builder.facts);
        self.builder.go_on_in(aside);
        action(self);
        self.builder.jump(onward, &[]);

        self.builder.go_on_in(onward);
        self.builder.facts = facts;
    }

    /// Calls a service that cannot fail.
    fn ask(&mut self, service: Service, operands: &[Word]) -> Word {
        let mut args = [self.context, ZERO, ZERO, ZERO];
        args[1..=operands.len()].copy_from_slice(operands);

        let signature = signature(self.host_convention, args.len());
        self.builder
            .call(signature, Word::Known(service as usize as i64), &args)
    }

    /// Calls a service, and leaves the statement to the interpreter if that fails.
    fn serve(&mut self, service: Service, operands: &[Word]) -> Word {
        let result = self.ask(service, operands);
        self.guard(!Test::less(result, ZERO));
        result
    }
}
