//! The function under construction: blocks, temporaries and the objects of its frame.

use super::types::Type;
use super::{Lowered, Lowerer, Problem};
use crate::ir::{Block, BlockId, ErrorId, ErrorKind, ErrorSite, Exit, Expr, FunctionId, Span, Step, Stmt, Var, VarId};
use crate::machine::Ty;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Body<'a> {
    pub function: FunctionId,
    pub name: &'a str,
    pub blocks: Vec<Block>,
    pub current: BlockId,
    /// Blocks that have no exit yet.
    pub open: FxHashSet<BlockId>,
    /// Steps for the start of the function, and the objects to release at its end.
    pub prologue: Vec<Step>,
    pub frame: Vec<Expr>,
    /// Where a `return` puts its value, and the block that it goes to.
    pub result: Option<super::places::Place>,
    pub epilogue: BlockId,
    pub extra_arguments: Option<Expr>,
    pub labels: FxHashMap<&'a str, BlockId>,
    pub break_to: Vec<BlockId>,
    pub continue_to: Vec<BlockId>,
    pub switches: Vec<super::statements::Switch>,
    pub address_taken: FxHashSet<&'a str>,
    pub has_labels: bool,
    /// The call for which a library function is being lowered; its code has no place of its own.
    pub library_call: Option<Span>,
    pub statement: Span,
    pub scope_end: u32,
    /// Nothing that is emitted will run.
    pub unevaluated: bool,
    pub among_arguments: Option<Span>,
    pub targets: Vec<super::order::Target<'a>>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn block(&mut self) -> BlockId {
        let id = BlockId::push(&mut self.body.blocks, Block::new(Exit::Halt, self.here));
        self.body.open.insert(id);
        id
    }

    pub(super) fn emit(&mut self, stmt: Stmt) {
        self.body.blocks[self.body.current].steps.push(Step { stmt, span: self.here });
    }

    /// Ends the current block and goes on in `next`.
    pub(super) fn finish(&mut self, exit: Exit, next: BlockId) {
        let block = &mut self.body.blocks[self.body.current];
        (block.exit, block.span) = (exit, self.here);
        self.body.open.remove(&self.body.current);
        self.body.current = next;
    }

    /// Ends the current block; what follows is reached by a label or not at all.
    pub(super) fn leave(&mut self, exit: Exit) {
        let next = self.block();
        self.finish(exit, next);
    }

    pub(super) fn fall_into(&mut self, next: BlockId) {
        self.finish(Exit::Goto(next), next);
    }

    pub(super) fn leave_if(&mut self, condition: Expr, exit: impl FnOnce(&mut Self) -> Exit) {
        if condition != Expr::FALSE {
            let (taken, onward) = (self.block(), self.block());
            self.finish(Exit::Branch(condition, taken, onward), taken);
            let exit = exit(self);
            self.finish(exit, onward);
        }
    }

    pub(super) fn error(&mut self, kind: ErrorKind) -> Exit {
        let site = ErrorSite { kind, span: self.here, statement: self.body.statement };
        Exit::Error(ErrorId::push(&mut self.program.errors, site))
    }

    pub(super) fn unsupported(&self, problem: &Problem) -> Exit {
        let place = self.program.sources.short_place(problem.span);
        Exit::Unsupported(format!("{} at {place} is not supported", problem.what).into())
    }

    /// Runs `lower`. If it fails, every path that it had begun ends as unsupported.
    pub(super) fn recover<T>(&mut self, lower: impl FnOnce(&mut Self) -> Lowered<T>) -> Option<T> {
        let first_new = self.body.blocks.len();
        let problem = match lower(self) {
            Ok(value) => return Some(value),
            Err(problem) => problem,
        };
        let exit = self.unsupported(&problem);
        for block in (first_new..self.body.blocks.len()).map(BlockId::at).filter(|block| self.body.open.contains(block))
        {
            self.body.blocks[block].exit = exit.clone();
        }
        self.leave(exit);
        None
    }

    /// Runs `lower` for its result alone, and says whether it emitted no code.
    pub(super) fn without_code<T>(&mut self, lower: impl FnOnce(&mut Self) -> Lowered<T>) -> Lowered<(T, bool)> {
        let (resume, frame, prologue) = (self.body.current, self.body.frame.len(), self.body.prologue.len());
        let was_unevaluated = std::mem::replace(&mut self.body.unevaluated, true);
        let scratch = self.block();
        self.body.current = scratch;
        let result = lower(self);
        let silent = self.body.current == scratch && self.body.blocks[scratch].steps.is_empty();
        (self.body.current, self.body.unevaluated) = (resume, was_unevaluated);
        self.body.frame.truncate(frame);
        self.body.prologue.truncate(prologue);
        Ok((result?, silent))
    }

    pub(super) fn temporary(&mut self, ty: Ty) -> VarId {
        VarId::push(&mut self.program.vars, Var::temporary(ty, Some(self.body.function)))
    }

    /// Emits a statement that defines a new temporary, and returns that.
    pub(super) fn compute(&mut self, ty: Ty, stmt: impl FnOnce(VarId) -> Stmt) -> Expr {
        let var = self.temporary(ty);
        self.emit(stmt(var));
        Expr::Var(ty, var)
    }

    /// The present value of an expression, safe from later assignments.
    pub(super) fn snapshot(&mut self, value: Expr) -> Expr {
        match value {
            Expr::Const(..) | Expr::Address(..) => value,
            Expr::Var(_, var) if self.program.vars[var].name.is_none() && self.program.vars[var].owner.is_some() => {
                value
            }
            _ => self.compute(value.ty(), |var| Stmt::Assign(var, value)),
        }
    }

    pub(super) fn size_constant(&self, bytes: u64) -> Expr {
        Expr::number(self.types.pointer, bytes.into())
    }

    /// An object that lives until the function returns.
    pub(super) fn frame_object(&mut self, name: &str, size: u64) -> Expr {
        let result = self.temporary(self.types.pointer);
        let stmt = Stmt::Allocate { result, size: self.size_constant(size), name: Some(name.into()) };
        self.body.prologue.push(Step { stmt, span: self.here });
        self.body.frame.push(Expr::Var(self.types.pointer, result));
        Expr::Var(self.types.pointer, result)
    }

    /// An object whose size is known only now. It lives until the function returns or this point is passed again.
    pub(super) fn dynamic_frame_object(&mut self, name: Arc<str>, size: Expr) -> Expr {
        let result = self.temporary(self.types.pointer);
        let address = Expr::Var(self.types.pointer, result);
        self.body.prologue.push(Step { stmt: Stmt::Assign(result, self.size_constant(0)), span: self.here });
        self.emit(Stmt::Release { address: address.clone(), heap: false });
        self.emit(Stmt::Allocate { result, size, name: Some(name) });
        self.body.frame.push(address.clone());
        address
    }

    pub(super) fn fixed_size(&self, ty: &Type) -> Lowered<u64> {
        self.types.size(ty).map_or_else(|| self.fail("a type of unknown or excessive size"), Ok)
    }

    pub(super) fn machine_type(&self, ty: &Type) -> Lowered<Ty> {
        match (self.types.machine(ty), ty) {
            (Some(machine), _) => Ok(machine),
            (_, Type::Opaque { name, .. }) => self.fail(format!("computing with `{name}`")),
            _ => self.fail("this use of a value that is not a number or a pointer"),
        }
    }
}
