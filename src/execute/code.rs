//! The IR compiled to register code. Every variable, constant and intermediate value has a 64-bit slot, or two.
//!
//! A slot holds its number extended to 64 bits by its own sign, so that comparisons and widening need no type.

use super::memory::Image;
use crate::ir::machine::{BinOp, Bits, Fault, Ty, UnOp};
use crate::ir::{
    BlockId, Callee, ErrorId, Exit, Expr, FunctionId, Program, SiteId, Span, Stmt, VarId,
};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

pub(super) type Slot = u32;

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
    /// `a * b`, saturating.
    Scale,
    Load(Ty),
    Store(Ty),
    /// `d` is the size in these three.
    Copy,
    Fill,
    Forget,
    /// `b` indexes the texts; the flag says whether it is on the heap.
    Allocate(bool),
    Release(bool),
    Extent,
    Input(Ty),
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
    Error,
    Halt,
    Unsupported,
}

pub(super) struct Call {
    pub callee: Result<FunctionId, Slot>,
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
}

pub(crate) struct Code {
    pub(super) ops: Vec<Op>,
    pub(super) spans: Vec<Span>,
    pub(super) slots: Vec<u64>,
    pub(super) routines: Vec<Routine>,
    pub(super) calls: Vec<Call>,
    pub(super) texts: Vec<Arc<str>>,
    pub(super) image: Image,
    /// For each op that is a conditional jump, its index in `branches`.
    pub(super) branch_numbers: Vec<u32>,
    pub branches: Vec<Branch>,
    /// For each variable, its first slot and its type.
    pub(super) variables: Vec<(Slot, Ty)>,
    /// The first op of each block of the start function.
    entries: Vec<u32>,
}

/// A place at which a run without memory and calls can be saved and taken up again.
pub(crate) struct Checkpoint {
    pub(super) at: usize,
    pub(super) slots: Vec<usize>,
}

pub(super) fn width(ty: Ty) -> usize {
    ty.bits().div_ceil(64) as usize
}

struct Compiler<'a> {
    program: &'a Program,
    code: Code,
    constants: FxHashMap<(Ty, Bits), Slot>,
    /// Slots for intermediate values, which every statement uses again from the start.
    scratch: Vec<Slot>,
    scratch_used: usize,
    lenient: bool,
    span: Span,
}

impl Code {
    pub fn new(program: &Program) -> Code {
        let code = Code {
            ops: Vec::new(),
            spans: Vec::new(),
            slots: Vec::new(),
            routines: Vec::new(),
            calls: Vec::new(),
            texts: Vec::new(),
            image: Image::new(program),
            branch_numbers: Vec::new(),
            branches: Vec::new(),
            variables: program.vars.iter().map(|var| (0, var.ty)).collect(),
            entries: Vec::new(),
        };
        let (constants, scratch) = (FxHashMap::default(), Vec::new());
        let mut compiler = Compiler {
            program,
            code,
            constants,
            scratch,
            scratch_used: 0,
            lenient: false,
            span: Span::default(),
        };
        compiler.place(
            (0..program.vars.len())
                .map(VarId::at)
                .filter(|&var| program.vars[var].owner.is_none()),
        );
        for (function, locals) in program.functions.iter().zip(program.locals()) {
            let locals = compiler.place(locals);
            let params = function
                .params
                .iter()
                .map(|&param| compiler.variable(param))
                .collect();
            compiler.code.routines.push(Routine {
                entry: 0,
                params,
                locals,
            });
        }
        (0..program.functions.len()).for_each(|index| compiler.function(FunctionId::at(index)));
        compiler.code
    }

    /// The start of a block of the start function, where only the given variables matter.
    pub fn checkpoint(&self, block: BlockId, vars: &[VarId]) -> Checkpoint {
        let slots = vars.iter().map(|var| self.variables[var.index()]);
        let slots = slots
            .flat_map(|(slot, ty)| slot as usize..slot as usize + width(ty))
            .collect();
        Checkpoint {
            at: self.entries[block.index()] as usize,
            slots,
        }
    }
}

impl Compiler<'_> {
    fn place(&mut self, vars: impl IntoIterator<Item = VarId>) -> Range<usize> {
        let start = self.code.slots.len();
        for var in vars {
            self.code.variables[var.index()].0 = self.code.slots.len() as Slot;
            self.code
                .slots
                .resize(self.code.slots.len() + width(self.program.vars[var].ty), 0);
        }
        start..self.code.slots.len()
    }

    fn variable(&self, var: VarId) -> (Slot, Ty) {
        self.code.variables[var.index()]
    }

    fn constant(&mut self, ty: Ty, bits: Bits) -> Slot {
        *self.constants.entry((ty, bits)).or_insert_with(|| {
            self.code
                .slots
                .extend([ty.number(bits) as u64, (bits >> 64) as u64]);
            self.code.slots.len() as Slot - 2
        })
    }

    fn scratch(&mut self) -> Slot {
        if self.scratch_used == self.scratch.len() {
            self.scratch.push(self.code.slots.len() as Slot);
            self.code.slots.extend([0, 0]);
        }
        self.scratch_used += 1;
        self.scratch[self.scratch_used - 1]
    }

    fn text(&mut self, text: Arc<str>) -> u32 {
        self.code.texts.push(text);
        self.code.texts.len() as u32 - 1
    }

    fn emit(&mut self, kind: Kind, d: u32, a: u32, b: u32) {
        self.code.ops.push(Op { kind, d, a, b });
        self.code.spans.push(self.span);
        self.code
            .branch_numbers
            .push(self.code.branches.len() as u32);
    }

    fn operand(&mut self, expr: &Expr) -> Slot {
        match expr {
            Expr::Const(ty, bits) => self.constant(*ty, *bits),
            Expr::Var(_, var) => self.variable(*var).0,
            Expr::Address(ty, object) => {
                self.constant(*ty, self.code.image.address(*object).into())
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

    fn compute(&mut self, d: Slot, expr: &Expr) {
        let (kind, a, b) = match expr {
            Expr::Unary(to, op, inner) => {
                let narrows =
                    *op == UnOp::Convert && is_small_integer(*to) && is_small_integer(inner.ty());
                let a = self.operand(inner);
                (
                    if narrows {
                        Kind::Narrow(*to)
                    } else {
                        Kind::Unary(*op, inner.ty(), *to)
                    },
                    a,
                    a,
                )
            }
            Expr::Binary(_, op, pair) => (
                arithmetic(*op, pair.0.ty()),
                self.operand(&pair.0),
                self.operand(&pair.1),
            ),
            Expr::Offset(_, pair, scale) => {
                let (pointer, mut bytes) = (self.operand(&pair.0), self.operand(&pair.1));
                if *scale != 1 {
                    let (index, scale) =
                        (bytes, self.constant(Ty::I64, Ty::I64.wrap((*scale).into())));
                    bytes = self.scratch();
                    self.emit(Kind::Scale, bytes, index, scale);
                }
                (
                    if self.lenient {
                        Kind::LenientOffset
                    } else {
                        Kind::Offset
                    },
                    pointer,
                    bytes,
                )
            }
            leaf => {
                let (a, ty) = (self.operand(leaf), leaf.ty());
                (
                    if width(ty) == 1 {
                        Kind::Move
                    } else {
                        Kind::Unary(UnOp::Convert, ty, ty)
                    },
                    a,
                    a,
                )
            }
        };
        self.emit(kind, d, a, b);
    }

    fn statement(&mut self, stmt: &Stmt) {
        let (d, ty) = stmt
            .defined()
            .map_or((0, Ty::BOOL), |var| self.variable(var));
        if let Stmt::Assign(_, value) = stmt {
            return self.compute(d, value);
        }
        self.lenient = matches!(stmt, Stmt::Extent(..));
        let slots: Vec<Slot> = stmt
            .operands()
            .into_iter()
            .map(|operand| self.operand(operand))
            .collect();
        self.lenient = false;
        let slot = |index: usize| slots.get(index).copied().unwrap_or(0);
        let (kind, d, a, b) = match stmt {
            Stmt::Assign(..) => return,
            Stmt::Input(_, SiteId(site)) => (Kind::Input(ty), d, *site, 0),
            Stmt::Havoc(_, what) => (Kind::Havoc(ty), d, self.text(what.clone()), 0),
            Stmt::Require(_, fault) => (Kind::Require(*fault), 0, slot(0), 0),
            Stmt::Load(..) => (Kind::Load(ty), d, slot(0), 0),
            Stmt::Store { value, .. } => (Kind::Store(value.ty()), 0, slot(0), slot(1)),
            Stmt::Copy { .. } => (Kind::Copy, slot(2), slot(0), slot(1)),
            Stmt::Fill { byte: Some(_), .. } => (Kind::Fill, slot(1), slot(0), slot(2)),
            Stmt::Fill { byte: None, .. } => (Kind::Forget, slot(1), slot(0), 0),
            Stmt::Allocate { name, .. } => {
                let what = name
                    .as_ref()
                    .map_or("uninitialised memory on the heap".into(), |name| {
                        format!("uninitialised memory in `{name}`")
                    });
                (
                    Kind::Allocate(name.is_none()),
                    d,
                    slot(0),
                    self.text(what.into()),
                )
            }
            Stmt::Release { heap, .. } => (Kind::Release(*heap), 0, slot(0), 0),
            Stmt::Extent(..) => (Kind::Extent, d, slot(0), 0),
            Stmt::Call {
                result,
                callee,
                args,
            } => {
                let callee = if let Callee::Direct(function) = callee {
                    Ok(*function)
                } else {
                    Err(slot(args.len()))
                };
                let args = args
                    .iter()
                    .zip(&slots)
                    .map(|(arg, &slot)| (slot, arg.ty()))
                    .collect();
                self.code.calls.push(Call {
                    callee,
                    args,
                    result: result.map(|_| (d, ty)),
                });
                (Kind::Call, 0, 0, self.code.calls.len() as u32 - 1)
            }
        };
        self.emit(kind, d, a, b);
    }

    fn function(&mut self, function: FunctionId) {
        let first = self.code.ops.len();
        self.code.routines[function.index()].entry = first as u32;
        let (mut starts, mut jumps) = (Vec::new(), Vec::new());
        for (index, block) in self.program.functions[function].blocks.iter().enumerate() {
            starts.push(self.code.ops.len() as u32);
            for step in &block.steps {
                (self.span, self.scratch_used) = (step.span, 0);
                self.statement(&step.stmt);
            }
            (self.span, self.scratch_used) = (block.span, 0);
            let following = BlockId::at(index + 1);
            let onward = match &block.exit {
                Exit::Goto(next) => *next,
                Exit::Branch(condition, yes, no) => {
                    let inverted = *yes == following;
                    let (kind, a, b) = self.condition(condition, inverted);
                    jumps.push(self.code.ops.len());
                    self.emit(kind, if inverted { no.0 } else { yes.0 }, a, b);
                    self.code.branches.push(Branch {
                        function,
                        block: BlockId::at(index),
                        inverted,
                    });
                    if inverted { *yes } else { *no }
                }
                last => {
                    let (kind, a) = match last {
                        Exit::Return(value) => (
                            Kind::Return(value.as_ref().map(Expr::ty)),
                            value.as_ref().map_or(0, |v| self.operand(v)),
                        ),
                        Exit::Error(ErrorId(error)) => (Kind::Error, *error),
                        Exit::Unsupported(what) => (Kind::Unsupported, self.text(what.clone())),
                        _ => (Kind::Halt, 0),
                    };
                    self.emit(kind, 0, a, 0);
                    following
                }
            };
            if onward != following {
                jumps.push(self.code.ops.len());
                self.emit(Kind::Jump, onward.0, 0, 0);
            }
        }
        jumps
            .into_iter()
            .for_each(|jump| self.code.ops[jump].d = starts[self.code.ops[jump].d as usize]);
        if function == Program::START {
            self.code.entries = starts;
        }
    }

    /// The jump that is taken if the condition holds, or with `negated` if it does not.
    fn condition(&mut self, condition: &Expr, negated: bool) -> (Kind, Slot, Slot) {
        match condition {
            Expr::Unary(_, UnOp::Not, inner) => self.condition(inner, !negated),
            Expr::Binary(_, op, pair) if op.is_comparison() && pair.0.ty().is_float() => (
                Kind::JumpOnFloats(*op, pair.0.ty(), !negated),
                self.operand(&pair.0),
                self.operand(&pair.1),
            ),
            Expr::Binary(_, op, pair) if op.is_comparison() && width(pair.0.ty()) == 1 => {
                let (a, b, ty) = (self.operand(&pair.0), self.operand(&pair.1), pair.0.ty());
                let kind = match (op, (*op == BinOp::Lt) != negated, ty.is_signed()) {
                    (BinOp::Eq, ..) if negated => Kind::JumpIfDifferent,
                    (BinOp::Eq, ..) => Kind::JumpIfEqual,
                    (_, true, true) => Kind::JumpIfLess,
                    (_, false, true) => Kind::JumpIfAtMost,
                    (_, true, false) => Kind::JumpIfBelow,
                    (_, false, false) => Kind::JumpIfNotAbove,
                };
                if negated { (kind, b, a) } else { (kind, a, b) }
            }
            _ => {
                let kind = if negated {
                    Kind::JumpIfEqual
                } else {
                    Kind::JumpIfDifferent
                };
                (kind, self.operand(condition), self.constant(Ty::BOOL, 0))
            }
        }
    }
}

/// Whether a conversion leaves the contents of a slot as they are.
fn keeps_slot(from: Ty, to: Ty) -> bool {
    is_small_integer(from) && is_small_integer(to) && (to.bits() == 64 || to.holds_all_of(from))
}

fn is_small_integer(ty: Ty) -> bool {
    !ty.is_float() && ty.bits() <= 64
}

fn arithmetic(op: BinOp, ty: Ty) -> Kind {
    let kinds = match ty {
        Ty::I32 => [Kind::AddI32, Kind::SubI32, Kind::MulI32],
        Ty::U32 => [Kind::AddU32, Kind::SubU32, Kind::MulU32],
        Ty::I64 => [Kind::AddI64, Kind::SubI64, Kind::MulI64],
        Ty::U64 => [Kind::AddU64, Kind::SubU64, Kind::MulU64],
        _ => return Kind::Binary(op, ty),
    };
    [BinOp::Add, BinOp::Sub, BinOp::Mul]
        .iter()
        .position(|&known| known == op)
        .map_or(Kind::Binary(op, ty), |index| kinds[index])
}
