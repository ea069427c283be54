//! The intermediate representation: typed control-flow graphs over scalar variables and byte-addressed memory.
//!
//! Expressions are pure and read variables only. A pointer is an unsigned integer. Every conversion and the order of
//! evaluation are explicit, and the property is a set of [`Exit::Error`] blocks, so engines know only reachability.

mod dump;
mod expr;
mod graph;
mod inputs;
mod liveness;
pub(crate) mod machine;
mod premises;
mod source;

pub(crate) use dump::Notation;
pub(crate) use expr::Expr;
pub(crate) use graph::Loops;
pub(crate) use inputs::{Read, Script};
pub(crate) use liveness::Liveness;
pub(crate) use premises::{Assumption, Premises};
pub(crate) use source::{SourceFile, Sources, Span};

use crate::ir::machine::{Fault, Ty};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident for $item:ty;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub(crate) struct $name(pub u32);

        impl $name {
            pub fn at(index: usize) -> Self {
                $name(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }

            /// Appends `item` to its table.
            pub fn push(table: &mut Vec<$item>, item: $item) -> Self {
                table.push(item);
                Self::at(table.len() - 1)
            }
        }

        impl std::ops::Index<$name> for Vec<$item> {
            type Output = $item;
            fn index(&self, id: $name) -> &$item {
                &self[id.index()]
            }
        }

        impl std::ops::IndexMut<$name> for Vec<$item> {
            fn index_mut(&mut self, id: $name) -> &mut $item {
                &mut self[id.index()]
            }
        }
    )*};
}
indices! {
    VarId for Var;
    /// Block 0 is the entry of its function.
    BlockId for Block;
    FunctionId for Function;
    ObjectId for Object;
    SiteId for Site;
    ErrorId for ErrorSite;
}

#[derive(Clone)]
pub(crate) struct Program {
    pub pointer: Ty,
    pub vars: Vec<Var>,
    pub objects: Vec<Object>,
    /// Function 0 sets up the globals and calls the entry function.
    pub functions: Vec<Function>,
    pub sites: Vec<Site>,
    pub errors: Vec<ErrorSite>,
    pub sources: Arc<Sources>,
    pub linkage: Linkage,
    pub premises: Premises,
    /// An invalid access is an error, so no write may be passed over just because no error site follows it.
    pub checks_accesses: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Var {
    /// The user's name for it; temporaries have none.
    pub name: Option<Arc<str>>,
    pub ty: Ty,
    /// `None` for a global.
    pub owner: Option<FunctionId>,
    /// The part of the source in which the name means this variable; `None` if it is visible everywhere.
    pub scope: Option<Span>,
}

impl Var {
    pub fn temporary(ty: Ty, owner: Option<FunctionId>) -> Var {
        Var {
            name: None,
            ty,
            owner,
            scope: None,
        }
    }
}

/// Memory that exists for the whole run.
#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub name: Arc<str>,
    pub size: u64,
    pub kind: ObjectKind,
    /// Constant values by offset; all other bytes are zero.
    pub init: Vec<(u64, Expr)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ObjectKind {
    Data,
    ReadOnly,
    /// Defined outside the program, so its contents are unknown.
    External,
    /// Stands for the address of a function.
    Code(FunctionId),
}

#[derive(Clone, Default)]
pub(crate) struct Function {
    pub name: Arc<str>,
    pub params: Vec<VarId>,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub steps: Vec<Step>,
    pub exit: Exit,
    /// Where the exit stands in the source.
    pub span: Span,
    /// The `for`, `while` or `do` whose turns start at this block.
    pub loop_keyword: Option<Span>,
}

impl Block {
    pub fn new(exit: Exit, span: Span) -> Block {
        Block {
            steps: Vec::new(),
            exit,
            span,
            loop_keyword: None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub stmt: Stmt,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stmt {
    Assign(VarId, Expr),
    /// A value that is ours to choose.
    Input(VarId, SiteId),
    /// A value that is not ours to choose; the text says what it is.
    Havoc(VarId, Arc<str>),
    /// The behaviour is undefined unless the condition holds.
    Require(Expr, Fault),
    Load(VarId, Expr),
    Store {
        address: Expr,
        value: Expr,
    },
    /// Moves bytes; the ranges may overlap.
    Copy {
        to: Expr,
        from: Expr,
        size: Expr,
    },
    /// Sets bytes to one value, or with `None` makes them indeterminate.
    Fill {
        to: Expr,
        byte: Option<Expr>,
        size: Expr,
    },
    /// A fresh object of indeterminate bytes. `name` is the variable that it holds, or `None` on the heap. The
    /// size of a variable-length array has 64 bits, so that it does not wrap.
    Allocate {
        result: VarId,
        size: Expr,
        name: Option<Arc<str>>,
    },
    /// Ends an object's life; a null pointer is ignored.
    Release {
        address: Expr,
        heap: bool,
    },
    /// The bytes from an address to the end of its object, or 0 if it has no live object. Never undefined.
    Extent(VarId, Expr),
    Call {
        result: Option<VarId>,
        callee: Callee,
        args: Vec<Expr>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Callee {
    Direct(FunctionId),
    Indirect(Expr),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Exit {
    Goto(BlockId),
    /// The first block follows if the condition holds.
    Branch(Expr, BlockId, BlockId),
    Return(Option<Expr>),
    Error(ErrorId),
    /// The run ends, or blocks for ever, without an error.
    Halt,
    /// What happens next is not known; the text says why.
    Unsupported(Arc<str>),
}

/// A place that reads an input.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    /// The function that is called. Sites with the same function share one list of values in a replay.
    pub function: Arc<str>,
    pub ty: Ty,
    pub span: Span,
    /// A C identifier for its value, unique in the program.
    pub name: String,
    /// The type of the variable to which the result is assigned directly.
    pub stored_as: Option<Ty>,
    pub result_used: bool,
    /// The call among whose arguments it stands, where compilers differ in their order.
    pub among_arguments: Option<Span>,
    /// It is a parameter of the entry function, not a call in the source.
    pub is_parameter: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ErrorSite {
    pub kind: ErrorKind,
    pub span: Span,
    /// The statement that contains it.
    pub statement: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum ErrorKind {
    Call,
    Assertion,
    Overflow,
    DivisionByZero,
    OutOfBounds,
}

/// What a harness has to know to link with the program.
#[derive(Clone, Default)]
pub(crate) struct Linkage {
    /// A pointer is cast to a number somewhere, so a run may depend on where the linker puts things.
    pub casts_addresses: bool,
    /// Input functions that are mentioned anywhere, even in dead code, with the type that they return.
    pub input_functions: Vec<(Arc<str>, Ty)>,
    /// Functions that neither the program nor the C library defines.
    pub undefined_functions: Vec<UndefinedFunction>,
    /// The same for variables, with their sizes.
    pub undefined_variables: Vec<(String, u64)>,
    /// What it uses of the C library, by name.
    pub library_functions: Vec<String>,
    /// It calls a built-in, for which the compiler may call the C library.
    pub calls_built_ins: bool,
    pub error_function: Definition,
    pub main: Definition,
    pub entry: Definition,
    /// The file that defines the entry function.
    pub entry_file: usize,
    /// The arguments with which a harness calls an entry function other than `main`.
    pub entry_arguments: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct UndefinedFunction {
    pub name: String,
    pub returns: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Definition {
    #[default]
    Missing,
    Static,
    External,
}

impl Stmt {
    pub fn defined(&self) -> Option<VarId> {
        match self {
            Stmt::Assign(var, _)
            | Stmt::Input(var, _)
            | Stmt::Havoc(var, _)
            | Stmt::Load(var, _) => Some(*var),
            Stmt::Extent(var, _) | Stmt::Allocate { result: var, .. } => Some(*var),
            Stmt::Call { result, .. } => *result,
            Stmt::Require(..)
            | Stmt::Store { .. }
            | Stmt::Copy { .. }
            | Stmt::Fill { .. }
            | Stmt::Release { .. } => None,
        }
    }

    pub fn defined_mut(&mut self) -> Option<&mut VarId> {
        match self {
            Stmt::Assign(var, _)
            | Stmt::Input(var, _)
            | Stmt::Havoc(var, _)
            | Stmt::Load(var, _) => Some(var),
            Stmt::Extent(var, _) | Stmt::Allocate { result: var, .. } => Some(var),
            Stmt::Call { result, .. } => result.as_mut(),
            Stmt::Require(..)
            | Stmt::Store { .. }
            | Stmt::Copy { .. }
            | Stmt::Fill { .. }
            | Stmt::Release { .. } => None,
        }
    }
}

/// Defines a shared and an exclusive view of a statement's operands from one list.
macro_rules! operands {
    ($name:ident $(, $mutable:tt)?) => {
        impl Stmt {
            pub fn $name(&$($mutable)? self) -> Vec<&$($mutable)? Expr> {
                match self {
                    Stmt::Input(..) | Stmt::Havoc(..) => vec![],
                    Stmt::Assign(_, e) | Stmt::Require(e, _) | Stmt::Load(_, e) | Stmt::Extent(_, e) => vec![e],
                    Stmt::Allocate { size: e, .. } | Stmt::Release { address: e, .. } => vec![e],
                    Stmt::Store { address, value } => vec![address, value],
                    Stmt::Copy { to, from, size } => vec![to, from, size],
                    Stmt::Fill { to, byte, size } => [to, size].into_iter().chain(byte).collect(),
                    Stmt::Call { callee: Callee::Indirect(e), args, .. } => args.into_iter().chain([e]).collect(),
                    Stmt::Call { args, .. } => args.into_iter().collect(),
                }
            }
        }

        impl Exit {
            pub fn $name(&$($mutable)? self) -> Option<&$($mutable)? Expr> {
                match self {
                    Exit::Branch(e, ..) | Exit::Return(Some(e)) => Some(e),
                    _ => None,
                }
            }
        }
    };
}
operands!(operands);
operands!(operands_mut, mut);

impl Exit {
    pub fn successors(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        let (first, second) = match *self {
            Exit::Goto(next) => (Some(next), None),
            Exit::Branch(_, yes, no) => (Some(yes), Some(no)),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }

    /// Each successor with the condition and the truth value that lead to it.
    pub fn edges(&self) -> Vec<(BlockId, Option<(&Expr, bool)>)> {
        match self {
            Exit::Goto(next) => vec![(*next, None)],
            Exit::Branch(condition, yes, no) => vec![
                (*yes, Some((condition, true))),
                (*no, Some((condition, false))),
            ],
            _ => vec![],
        }
    }

    pub fn retarget(&mut self, mut target: impl FnMut(BlockId) -> BlockId) {
        match self {
            Exit::Goto(next) => *next = target(*next),
            Exit::Branch(_, yes, no) => (*yes, *no) = (target(*yes), target(*no)),
            _ => {}
        }
    }
}

impl Block {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.steps
            .iter()
            .flat_map(|step| step.stmt.operands())
            .chain(self.exit.operands())
    }
}

impl Program {
    pub const START: FunctionId = FunctionId(0);

    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.functions.iter().flat_map(|function| &function.blocks)
    }

    /// The program with some of its errors turned into plain ends of the run.
    pub fn halting_at(&self, is_chosen: impl Fn(ErrorId) -> bool) -> Program {
        let mut changed = self.clone();
        for block in changed
            .functions
            .iter_mut()
            .flat_map(|function| &mut function.blocks)
        {
            if matches!(block.exit, Exit::Error(error) if is_chosen(error)) {
                block.exit = Exit::Halt;
            }
        }
        changed
    }

    /// The variables of each function.
    pub fn locals(&self) -> Vec<Vec<VarId>> {
        let mut locals = vec![Vec::new(); self.functions.len()];
        for (index, var) in self.vars.iter().enumerate() {
            // A model keeps the variables of the functions that were inlined away.
            if let Some(own) = var.owner.and_then(|owner| locals.get_mut(owner.index())) {
                own.push(VarId::at(index));
            }
        }
        locals
    }
}
