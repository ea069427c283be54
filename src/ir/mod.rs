//! The intermediate representation: typed control-flow graphs over scalar variables and
//! byte-addressed memory.
//!
//! Expressions are pure and read variables only. A pointer is an unsigned integer. Every conversion
//! and the order of evaluation are explicit, and the property is a set of [`Exit::Error`] blocks,
//! so engines know only reachability.

mod block;
mod dump;
mod expr;
pub(crate) mod given;
mod graph;
mod ids;
mod inputs;
pub(crate) mod invocation;
mod linkage;
mod liveness;
mod loops;
pub(crate) mod machine;
mod memory;
mod notation;
mod position;
mod premises;
mod program;
mod source;

pub(crate) use block::{Block, Callee, Exit, Step, Stmt};
pub(crate) use expr::Expr;
pub(crate) use ids::{BlockId, ErrorId, FunctionId, ObjectId, SiteId, VarId};
pub(crate) use inputs::{Read, Script};
pub(crate) use linkage::{Definition, Linkage, LoopSite, Patch, Purpose, Text, UndefinedFunction};
pub(crate) use liveness::Liveness;
pub(crate) use loops::Loops;
pub(crate) use memory::{
    Census, DEPENDS_ON_ADDRESSES, GUARD_PAGE, HONOURED_ALIGNMENT, Query, Storage, Unknown,
};
pub(crate) use notation::Notation;
pub(crate) use position::Position;
pub(crate) use premises::{Assumption, Premises};
pub(crate) use program::{
    ErrorKind, ErrorSite, Function, Object, ObjectKind, Program, Site, SiteKind, Supposable,
    Termination, Var,
};
pub(crate) use source::{SourceFile, Sources, Span};
