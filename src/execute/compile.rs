//! Compiles the IR to [`Code`], one statement at a time.
//!
//! The slots of a function's locals are consecutive, so that a recursive call can save them as a
//! range. No intermediate value outlives its statement.

use super::code::{Branch, Call, Code, Kind, Op, Routine, Target};
use super::image::Image;
use super::shadow::EXTERNAL;
use super::slots::{Slot, width};
use crate::ir::machine::{BinOp, Bits, Ty, UnOp};
use crate::ir::{
    BlockId, Callee, ErrorKind, Exit, Expr, FunctionId, Program, SiteId, Span, Stmt, Storage, VarId,
};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

const MOST_OPS_PER_STEP: usize = 12;

impl Code {
    pub fn new(program: &Program) -> Code {
        let mut compiler = Compiler::new(program);
        compiler.place_variables();
        compiler.scratch();
        for index in 0..program.functions.len() {
            compiler.function(FunctionId::at(index));
        }
        compiler.code
    }
}

struct Compiler<'a> {
    program: &'a Program,
    code: Code,
    constants: FxHashMap<(Ty, Bits), Slot>,
    /// The first op of the present statement.
    statement: u32,
    /// Every statement uses the slots for intermediate values again from the start.
    scratch_used: usize,
    /// An offset that leaves its object gives null, and is no fault.
    lenient: bool,
    span: Span,
    /// The present function's jumps. Until it is complete, their targets are blocks, not ops.
    jumps: Vec<usize>,
    last_jump: usize,
}

impl<'a> Compiler<'a> {
    fn new(program: &'a Program) -> Self {
        let code = Code {
            ops: Vec::new(),
            spans: Vec::new(),
            statements: Vec::new(),
            slots: Vec::new(),
            scratch: Vec::new(),
            routines: Vec::new(),
            calls: Vec::new(),
            texts: Vec::new(),
            image: Image::new(program),
            storages: FxHashMap::default(),
            branch_numbers: Vec::new(),
            branches: Vec::new(),
            variables: program.vars.iter().map(|var| (0, var.ty)).collect(),
            entries: Vec::new(),
        };
        Compiler {
            program,
            code,
            constants: FxHashMap::default(),
            statement: 0,
            scratch_used: 0,
            lenient: false,
            span: Span::default(),
            jumps: Vec::new(),
            last_jump: 0,
        }
    }

    /// Gives slots to the globals, and then to each function's locals.
    fn place_variables(&mut self) {
        let program = self.program;
        let vars = (0..program.vars.len()).map(VarId::at);
        self.place(vars.filter(|&var| program.vars[var].owner.is_none()));

        for (function, locals) in program.functions.iter().zip(program.locals()) {
            let locals = self.place(locals);
            let params = function
                .params
                .iter()
                .map(|&param| self.variable(param))
                .collect();
            self.code.routines.push(Routine {
                entry: 0,
                params,
                locals,
            });
        }
    }

    fn place(&mut self, vars: impl IntoIterator<Item = VarId>) -> Range<usize> {
        let start = self.code.slots.len();
        for var in vars {
            let first = self.code.slots.len();
            let ty = self.program.vars[var].ty;
            self.code.variables[var.index()].0 = first as Slot;
            self.code.slots.resize(first + width(ty), 0);
        }
        start..self.code.slots.len()
    }

    fn variable(&self, var: VarId) -> (Slot, Ty) {
        self.code.variables[var.index()]
    }

    fn constant(&mut self, ty: Ty, bits: Bits) -> Slot {
        let slots = &mut self.code.slots;
        *self.constants.entry((ty, bits)).or_insert_with(|| {
            let first = slots.len() as Slot;
            slots.extend([ty.number(bits) as u64, (bits >> 64) as u64]);
            first
        })
    }

    fn scratch(&mut self) -> Slot {
        if self.scratch_used == self.code.scratch.len() {
            self.code.scratch.push(self.code.slots.len() as Slot);
            self.code.slots.extend([0, 0]);
        }
        self.scratch_used += 1;
        self.code.scratch[self.scratch_used - 1]
    }

    fn text(&mut self, text: Arc<str>) -> u32 {
        self.code.texts.push(text);
        self.code.texts.len() as u32 - 1
    }

    /// Starts a statement or an exit.
    fn begin(&mut self, span: Span) {
        self.span = span;
        self.statement = self.code.ops.len() as u32;
        self.scratch_used = 0;
    }

    fn emit(&mut self, kind: Kind, d: u32, a: u32, b: u32) {
        let next_branch = self.code.branches.len() as u32;
        self.code.ops.push(Op { kind, d, a, b });
        self.code.spans.push(self.span);
        self.code.statements.push(self.statement);
        self.code.branch_numbers.push(next_branch);
    }

    fn emit_jump(&mut self, kind: Kind, target: BlockId, a: Slot, b: Slot) {
        self.last_jump = self.code.ops.len();
        self.jumps.push(self.last_jump);
        self.emit(kind, target.0, a, b);
    }

    /// A slot that holds the expression's value.
    fn operand(&mut self, expr: &Expr) -> Slot {
        match expr {
            Expr::Const(ty, bits) => self.constant(*ty, *bits),
            Expr::Var(_, var) => self.variable(*var).0,
            Expr::Address(ty, object) => {
                let address = self.code.image.address(*object);
                self.constant(*ty, address.into())
            }
            Expr::Unary(to, UnOp::Convert, inner) if keeps_slot(inner.ty(), *to) => {
                self.operand(inner)
            }
            _ => {
                let slot = self.scratch();
                self.compute(slot, expr);
                slot
            }
        }
    }

    /// Puts the expression's value into `d`.
    fn compute(&mut self, d: Slot, expr: &Expr) {
        match expr {
            Expr::Unary(to, op, inner) => {
                let a = self.operand(inner);
                self.emit(unary(*op, inner.ty(), *to), d, a, a);
            }
            Expr::Binary(_, op, pair) => {
                let a = self.operand(&pair.0);
                let b = self.operand(&pair.1);
                self.emit(binary(*op, pair.0.ty()), d, a, b);
            }
            Expr::Offset(_, pair, scale) => {
                let pointer = self.operand(&pair.0);
                let index = self.operand(&pair.1);
                let bytes = if *scale == 1 {
                    index
                } else {
                    let factor = self.constant(Ty::I64, Ty::I64.wrap((*scale).into()));
                    let product = self.scratch();
                    self.emit(Kind::Scale, product, index, factor);
                    product
                };

                let kind = if self.program.checks_accesses {
                    Kind::WatchedOffset
                } else if self.lenient {
                    Kind::LenientOffset
                } else {
                    Kind::Offset
                };
                self.emit(kind, d, pointer, bytes);
            }
            leaf => {
                let a = self.operand(leaf);
                let ty = leaf.ty();
                let kind = if width(ty) == 1 {
                    Kind::Move
                } else {
                    Kind::Unary(UnOp::Convert, ty, ty)
                };
                self.emit(kind, d, a, a);
            }
        }
    }

    fn operands(&mut self, stmt: &Stmt) -> Vec<Slot> {
        self.lenient = matches!(stmt, Stmt::Query(..));
        let mut slots = Vec::new();
        for operand in stmt.operands() {
            slots.push(self.operand(operand));
        }
        self.lenient = false;
        slots
    }

    fn statement(&mut self, stmt: &Stmt) {
        let (d, ty) = match stmt.defined() {
            Some(var) => self.variable(var),
            None => (0, Ty::BOOL),
        };
        if let Stmt::Assign(_, value) = stmt {
            return self.compute(d, value);
        }

        let slots = self.operands(stmt);
        let slot = |index: usize| slots.get(index).copied().unwrap_or(0);
        match stmt {
            Stmt::Assign(..) => {}
            Stmt::Input(_, SiteId(site)) => self.emit(Kind::Input(ty), d, *site, 0),
            Stmt::Havoc(_, unknown) => {
                let mark = if unknown.is_external { EXTERNAL } else { 0 };
                let origin = self.text(unknown.what.clone()) | mark;
                self.emit(Kind::Havoc(ty), d, origin, 0);
            }
            Stmt::Require(_, fault) => self.emit(Kind::Require(*fault), 0, slot(0), 0),
            Stmt::Load(..) => self.emit(Kind::Load(ty), d, slot(0), 0),
            Stmt::Store { value, .. } => self.emit(Kind::Store(value.ty()), 0, slot(0), slot(1)),
            Stmt::Copy { .. } => self.emit(Kind::Copy, slot(2), slot(0), slot(1)),
            Stmt::Fill { byte: Some(_), .. } => self.emit(Kind::Fill, slot(1), slot(0), slot(2)),
            Stmt::Fill { byte: None, .. } => self.emit(Kind::Forget, slot(1), slot(0), 0),
            Stmt::Allocate { storage, .. } => self.allocate(d, slot(0), storage),
            Stmt::Release { heap, .. } => self.emit(Kind::Release(*heap), 0, slot(0), 0),
            Stmt::Query(_, query, _) => self.emit(Kind::Query(*query), d, slot(0), 0),
            Stmt::Census(_, census) => self.emit(Kind::Census(*census), d, 0, 0),
            Stmt::Call {
                result,
                callee,
                args,
            } => {
                let callee = match callee {
                    Callee::Direct(function) => Target::Direct(*function),
                    Callee::Indirect(_) => Target::Indirect(slot(args.len())),
                };
                let types = args.iter().map(Expr::ty);
                let call = Call {
                    callee,
                    args: slots.iter().copied().zip(types).collect(),
                    result: result.map(|_| (d, ty)),
                };

                let number = self.code.calls.len() as u32;
                self.code.calls.push(call);
                self.emit(Kind::Call, 0, 0, number);
            }
        }
    }

    fn allocate(&mut self, d: Slot, size: Slot, storage: &Storage) {
        let what = match storage {
            Storage::Automatic(name) => format!("uninitialised memory in `{name}`"),
            Storage::Lasting => "uninitialised memory in `alloca`".into(),
            Storage::Heap => "uninitialised memory on the heap".into(),
        };
        let origin = self.text(what.into());

        let op = self.code.ops.len() as u32;
        self.code.storages.insert(op, storage.clone());
        self.emit(Kind::Allocate(*storage == Storage::Heap), d, size, origin);
    }

    fn function(&mut self, function: FunctionId) {
        self.code.routines[function.index()].entry = self.code.ops.len() as u32;

        let mut starts = Vec::new();
        for (index, block) in self.program.functions[function].blocks.iter().enumerate() {
            starts.push(self.code.ops.len() as u32);
            for step in &block.steps {
                self.count_step_if_due();
                self.begin(step.span);
                self.statement(&step.stmt);
            }
            self.begin(block.span);
            self.exit(function, BlockId::at(index), &block.exit);
        }

        for jump in self.jumps.drain(..) {
            let op = &mut self.code.ops[jump];
            op.d = starts[op.d as usize];
        }
        if function == Program::START {
            self.code.entries = starts;
        }
    }

    /// Steps are counted at jumps, so a long stretch without one gets a jump to its own next op.
    fn count_step_if_due(&mut self) {
        if self.code.ops.len() >= self.last_jump + MOST_OPS_PER_STEP {
            self.last_jump = self.code.ops.len();
            self.begin(self.span);
            self.emit(Kind::Jump, self.last_jump as u32 + 1, 0, 0);
        }
    }

    /// Ends a block. The way to the following block needs no jump.
    fn exit(&mut self, function: FunctionId, block: BlockId, exit: &Exit) {
        let following = BlockId::at(block.index() + 1);
        match exit {
            Exit::Goto(next) => {
                if *next != following {
                    self.emit_jump(Kind::Jump, *next, 0, 0);
                }
            }
            Exit::Branch(condition, yes, no) => {
                let inverted = *yes == following;
                let (taken, not_taken) = if inverted { (*no, *yes) } else { (*yes, *no) };
                self.jump_if(condition, inverted, taken);
                self.code.branches.push(Branch {
                    function,
                    block,
                    inverted,
                    is_covered: !matches!(condition, Expr::Unary(_, UnOp::IsInitialised, _)),
                });

                if not_taken != following {
                    self.begin(self.span);
                    self.emit_jump(Kind::Jump, not_taken, 0, 0);
                }
            }
            Exit::Return(Some(value)) => {
                let a = self.operand(value);
                self.emit(Kind::Return(Some(value.ty())), 0, a, 0);
            }
            Exit::Return(None) => self.emit(Kind::Return(None), 0, 0, 0),
            Exit::Error(error) => {
                let site = self.program.errors.get(error.index());
                let is_access = site.is_some_and(|site| site.kind == ErrorKind::OutOfBounds);
                self.emit(Kind::Error(is_access), 0, error.0, 0);
            }
            Exit::Unsupported(what) => {
                let text = self.text(what.clone());
                self.emit(Kind::Unsupported, 0, text, 0);
            }
            Exit::Halt => self.emit(Kind::Halt, 0, 0, 0),
        }
    }

    /// Jumps if the condition holds, or with `negated` if it does not.
    fn jump_if(&mut self, condition: &Expr, negated: bool, target: BlockId) {
        match condition {
            Expr::Unary(_, UnOp::Not, inner) => self.jump_if(inner, !negated, target),
            Expr::Binary(_, op, pair) if op.is_comparison() && pair.0.ty().is_float() => {
                let a = self.operand(&pair.0);
                let b = self.operand(&pair.1);
                self.emit_jump(Kind::JumpOnFloats(*op, pair.0.ty(), !negated), target, a, b);
            }
            Expr::Binary(_, op, pair) if op.is_comparison() && width(pair.0.ty()) == 1 => {
                let a = self.operand(&pair.0);
                let b = self.operand(&pair.1);
                let kind = integer_jump(*op, pair.0.ty(), negated);
                if negated {
                    self.emit_jump(kind, target, b, a);
                } else {
                    self.emit_jump(kind, target, a, b);
                }
            }
            _ => {
                let value = self.operand(condition);
                let zero = self.constant(Ty::BOOL, 0);
                let kind = if negated {
                    Kind::JumpIfEqual
                } else {
                    Kind::JumpIfDifferent
                };
                self.emit_jump(kind, target, value, zero);
            }
        }
    }
}

/// The jump for a comparison. A negated one takes its operands swapped: `!(a < b)` is `b <= a`.
fn integer_jump(op: BinOp, ty: Ty, negated: bool) -> Kind {
    let is_strict = (op == BinOp::Lt) != negated;
    match op {
        BinOp::Eq if negated => Kind::JumpIfDifferent,
        BinOp::Eq => Kind::JumpIfEqual,
        _ if ty.is_signed() && is_strict => Kind::JumpIfLess,
        _ if ty.is_signed() => Kind::JumpIfAtMost,
        _ if is_strict => Kind::JumpIfBelow,
        _ => Kind::JumpIfNotAbove,
    }
}

/// Whether a conversion leaves the contents of a slot as they are.
fn keeps_slot(from: Ty, to: Ty) -> bool {
    is_small_integer(from) && is_small_integer(to) && (to.bits() == 64 || to.holds_all_of(from))
}

fn is_small_integer(ty: Ty) -> bool {
    !ty.is_float() && ty.bits() <= 64
}

fn unary(op: UnOp, from: Ty, to: Ty) -> Kind {
    if op == UnOp::Convert && is_small_integer(to) && is_small_integer(from) {
        Kind::Narrow(to)
    } else {
        Kind::Unary(op, from, to)
    }
}

/// The commonest operations have ops of their own.
fn binary(op: BinOp, ty: Ty) -> Kind {
    match (op, ty) {
        (BinOp::Add, Ty::I32) => Kind::AddI32,
        (BinOp::Sub, Ty::I32) => Kind::SubI32,
        (BinOp::Mul, Ty::I32) => Kind::MulI32,
        (BinOp::Add, Ty::U32) => Kind::AddU32,
        (BinOp::Sub, Ty::U32) => Kind::SubU32,
        (BinOp::Mul, Ty::U32) => Kind::MulU32,
        (BinOp::Add, Ty::I64) => Kind::AddI64,
        (BinOp::Sub, Ty::I64) => Kind::SubI64,
        (BinOp::Mul, Ty::I64) => Kind::MulI64,
        (BinOp::Add, Ty::U64) => Kind::AddU64,
        (BinOp::Sub, Ty::U64) => Kind::SubU64,
        (BinOp::Mul, Ty::U64) => Kind::MulU64,
        _ => Kind::Binary(op, ty),
    }
}
