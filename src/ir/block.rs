//! Basic blocks: statements that run in order, and one exit that says what follows.

use super::machine::Fault;
use super::{
    BlockId, Census, ErrorId, Expr, FunctionId, Query, SiteId, Span, Storage, Unknown, VarId,
};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub steps: Vec<Step>,
    pub exit: Exit,
    /// Where the exit stands in the source.
    pub span: Span,
    /// The `for`, `while`, `do` or label of the loop whose turns start at this block.
    pub loop_keyword: Option<Span>,
    /// For such a block in a model: variables of the user's, each with another that stands in its place here.
    pub aliases: Vec<(VarId, VarId)>,
}

impl Block {
    pub fn new(exit: Exit, span: Span) -> Block {
        Block {
            steps: Vec::new(),
            exit,
            span,
            loop_keyword: None,
            aliases: Vec::new(),
        }
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.steps
            .iter()
            .flat_map(|step| step.stmt.operands())
            .chain(self.exit.operands())
    }

    pub fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.steps
            .iter_mut()
            .flat_map(|step| step.stmt.operands_mut())
            .chain(self.exit.operands_mut())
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
    /// A value that is not ours to choose.
    Havoc(VarId, Unknown),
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
    /// A fresh object of indeterminate bytes. The size of a variable-length array may have 64 bits
    /// where a pointer has fewer.
    Allocate {
        result: VarId,
        size: Expr,
        storage: Storage,
        /// Its address is a multiple of this.
        alignment: u64,
    },
    /// Ends an object's life; a null pointer is ignored.
    Release {
        address: Expr,
        heap: bool,
    },
    Query(VarId, Query, Expr),
    Census(VarId, Census),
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

impl Stmt {
    pub fn defined(&self) -> Option<VarId> {
        match self {
            Stmt::Assign(var, _)
            | Stmt::Input(var, _)
            | Stmt::Havoc(var, _)
            | Stmt::Load(var, _) => Some(*var),
            Stmt::Query(var, ..) | Stmt::Census(var, _) | Stmt::Allocate { result: var, .. } => {
                Some(*var)
            }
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
            Stmt::Query(var, ..) | Stmt::Census(var, _) | Stmt::Allocate { result: var, .. } => {
                Some(var)
            }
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
                    Stmt::Input(..) | Stmt::Havoc(..) | Stmt::Census(..) => vec![],
                    Stmt::Assign(_, e) | Stmt::Require(e, _) => vec![e],
                    Stmt::Load(_, e) | Stmt::Query(_, _, e) => vec![e],
                    Stmt::Allocate { size: e, .. } | Stmt::Release { address: e, .. } => vec![e],
                    Stmt::Store { address, value } => vec![address, value],
                    Stmt::Copy { to, from, size } => vec![to, from, size],
                    Stmt::Fill { to, byte, size } => [to, size].into_iter().chain(byte).collect(),
                    Stmt::Call { callee: Callee::Indirect(e), args, .. } => {
                        args.into_iter().chain([e]).collect()
                    }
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
            Exit::Branch(_, yes, no) => {
                *yes = target(*yes);
                *no = target(*no);
            }
            _ => {}
        }
    }
}
