//! Writes the IR: blocks, temporaries and frames here, and C's typed operations in the modules below.
//!
//! It works on values and places, and knows nothing of syntax, scopes or linkage. What cannot be done is a [`Problem`],
//! which ends as an unsupported exit where it would run, so it decides a verdict only if a run gets there.

mod arithmetic;
mod calls;
mod checks;
mod frame;
mod inputs;
mod jumps;
mod lanes;
mod leaks;
mod memory;
mod sequencing;
mod supposed;
mod values;
mod volatile;

pub(crate) use arithmetic::with_sign_bit;
pub(crate) use calls::Received;
pub(crate) use inputs::{ALLOCATION_FAILS, INPUT_PREFIX};
pub(crate) use leaks::{Holdings, Occasion};
pub(crate) use sequencing::{Mark as LogMark, Operands, Sequenced, Touch, UnorderedOperands};
pub(crate) use values::{Location, Place, Value};
pub(crate) use volatile::VolatileUse;

use super::types::{Type, Types};
use crate::ir::machine::{Fault, Ty};
use crate::ir::{
    Assumption, Block, BlockId, ErrorId, ErrorKind, ErrorSite, Exit, Expr, Function, FunctionId,
    Object, ObjectId, ObjectKind, Patch, Program, Site, Sources, Span, Step, Stmt, Unknown, Var,
    VarId,
};
use crate::task::compiler::Target;
use crate::task::{Check, Task};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Something that cannot be lowered; `what` completes "… is not supported".
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub what: String,
    pub span: Span,
}

pub(crate) type Lowered<T> = Result<T, Problem>;

/// The function under construction.
#[derive(Default)]
pub(crate) struct Body {
    pub function: FunctionId,
    pub blocks: Vec<Block>,
    pub current: BlockId,
    /// Blocks that have no exit yet.
    pub open: FxHashSet<BlockId>,
    /// Steps for the start of the function.
    pub prologue: Vec<Step>,
    frame: frame::Frame,
    /// The block that a `return` goes to.
    pub epilogue: BlockId,
    /// The statement at hand.
    pub statement: Span,
    /// The full expression at hand, unless it is part of a declaration or a `return`.
    pub full_expression: Option<Span>,
    /// Nothing that is emitted will run.
    pub is_unevaluated: bool,
    /// What is emitted is not the user's, so it cannot violate the property.
    pub is_aside: bool,
    log: sequencing::Log,
    landings: jumps::Landings,
}

pub(crate) struct Emitter<'a> {
    pub program: Program,
    pub types: Types,
    pub task: &'a Task,
    /// The place in the source of what is emitted.
    pub here: Span,
    pub body: Body,
    /// The operands whose order C leaves open, and one of which has effects.
    pub unordered: Vec<UnorderedOperands>,
    /// Temporaries that hold the value of a variable which is defined outside the program, such as `stderr`.
    pub external_values: FxHashSet<VarId>,
    /// Where two pointers are first compared for equality.
    pub first_pointer_comparison: Option<Span>,
    /// Present if the program may call `longjmp`.
    jump: Option<jumps::Jump>,
    /// Doubts that apply if the program turns a pointer into a number anywhere.
    pub numbers_as_addresses: Vec<Problem>,
    pub holdings: Holdings,
    /// Present if indeterminate values become inputs. Those sites are numbered after all others.
    supposed: Option<Vec<Site>>,
    /// The objects that stand for the registers of devices, by their addresses.
    devices: FxHashMap<u64, Expr>,
    standard_input: Option<Expr>,
}

/// Where code was being emitted before a stretch that will not run.
pub(crate) struct Unevaluated {
    resume: BlockId,
    scratch: BlockId,
    prologue: usize,
    sites: usize,
    errors: usize,
    was_unevaluated: bool,
}

impl<'a> Emitter<'a> {
    pub fn new(target: &Target, task: &'a Task, sources: Arc<Sources>, supposes: bool) -> Self {
        let types = Types::new(target);
        let program = Program {
            pointer: types.pointer,
            vars: Vec::new(),
            objects: Vec::new(),
            functions: vec![Function {
                name: "<start>".into(),
                ..Function::default()
            }],
            sites: Vec::new(),
            errors: Vec::new(),
            sources,
            linkage: Default::default(),
            premises: Default::default(),
            checks_accesses: task.property.has(Check::Bounds),
            checks_losses: task.property.has(Check::Leak),
            termination: task.property.termination(),
        };
        Emitter {
            program,
            types,
            task,
            here: Span::default(),
            body: Body::default(),
            unordered: Vec::new(),
            external_values: FxHashSet::default(),
            first_pointer_comparison: None,
            jump: None,
            numbers_as_addresses: Vec::new(),
            holdings: Holdings::default(),
            supposed: supposes.then(Vec::new),
            devices: FxHashMap::default(),
            standard_input: None,
        }
    }

    pub fn begin_function(&mut self, function: FunctionId) {
        self.body = Body {
            function,
            statement: self.here,
            ..Body::default()
        };
        self.body.current = self.block();
        let first = self.block();
        self.fall_into(first);
        self.body.epilogue = self.block();
    }

    pub fn end_function(&mut self, params: Vec<VarId>, result: Option<Expr>) {
        self.fall_into(self.body.epilogue);
        self.release_frame();
        self.leave(Exit::Return(result));

        self.insert_late_steps();
        self.finish_landings();
        self.follow_lifetimes();
        let Body {
            function,
            mut blocks,
            prologue,
            ..
        } = std::mem::take(&mut self.body);
        blocks[0].steps = prologue;

        let function = &mut self.program.functions[function];
        function.params = params;
        function.blocks = blocks;
        function.tidy();
    }

    pub fn problem(&self, what: impl Into<String>) -> Problem {
        Problem {
            what: what.into(),
            span: self.here,
        }
    }

    pub fn fail<T>(&self, what: impl Into<String>) -> Lowered<T> {
        Err(self.problem(what))
    }

    /// `line 7`, for the place at hand.
    pub fn place_name(&self) -> String {
        self.program.sources.short_place(self.here)
    }

    pub fn describe(&self, problem: &Problem) -> String {
        format!(
            "{} at {} is not supported",
            problem.what,
            self.program.sources.short_place(problem.span)
        )
    }

    pub fn unsupported(&self, problem: &Problem) -> Exit {
        Exit::Unsupported(self.describe(problem).into())
    }

    /// Lets runs go on, but leaves only the verdict that the compiled program itself confirms.
    pub fn doubt(&mut self, problem: &Problem) {
        let doubt = self.describe(problem);
        self.program.premises.doubt(doubt);
    }

    pub fn assume(&mut self, assumption: Assumption) {
        if !self.body.is_unevaluated {
            self.program.premises.assume(assumption, self.here);
        }
    }

    pub fn error(&mut self, kind: ErrorKind) -> Exit {
        Exit::Error(self.error_site(kind, None))
    }

    fn error_site(&mut self, kind: ErrorKind, detail: Option<Arc<str>>) -> ErrorId {
        let site = ErrorSite {
            kind,
            span: self.here,
            statement: self.body.full_expression.unwrap_or(self.body.statement),
            detail,
        };
        ErrorId::push(&mut self.program.errors, site)
    }

    /// Whether what is emitted is the user's own, and may run.
    pub fn is_live_code(&self) -> bool {
        !self.body.is_unevaluated && !self.body.is_aside
    }

    pub fn patch(&mut self, patch: Patch) {
        self.program.linkage.patches.push(patch);
    }

    pub fn block(&mut self) -> BlockId {
        let id = BlockId::push(&mut self.body.blocks, Block::new(Exit::Halt, self.here));
        self.body.open.insert(id);
        id
    }

    pub fn emit(&mut self, stmt: Stmt) {
        self.log_statement(&stmt);
        self.emit_unlogged(stmt);
    }

    /// For what has no bearing on the order of evaluation.
    fn emit_unlogged(&mut self, stmt: Stmt) {
        self.body.frame.claim(self.body.current);
        self.body.blocks[self.body.current].steps.push(Step {
            stmt,
            span: self.here,
        });
    }

    /// The behaviour is undefined unless the condition holds.
    pub fn require(&mut self, condition: Expr, fault: Fault) {
        if condition != Expr::TRUE {
            self.emit(Stmt::Require(condition, fault));
        }
    }

    /// Ends the current block and goes on in `next`.
    pub fn finish(&mut self, exit: Exit, next: BlockId) {
        self.body.frame.claim(self.body.current);
        let block = &mut self.body.blocks[self.body.current];
        block.exit = exit;
        block.span = self.here;
        self.body.open.remove(&self.body.current);
        self.body.current = next;
    }

    /// Ends the current block; what follows is reached by a label or not at all.
    pub fn leave(&mut self, exit: Exit) {
        let next = self.block();
        self.finish(exit, next);
    }

    pub fn fall_into(&mut self, next: BlockId) {
        self.finish(Exit::Goto(next), next);
    }

    /// What is emitted next runs only if the condition holds. It ends by falling into the block that this returns.
    pub fn begin_if(&mut self, condition: Expr) -> BlockId {
        let taken = self.block();
        let onward = self.block();
        self.finish(Exit::Branch(condition, taken, onward), taken);
        onward
    }

    pub fn leave_if(&mut self, condition: Expr, exit: impl FnOnce(&mut Self) -> Exit) {
        if condition != Expr::FALSE {
            let onward = self.begin_if(condition);
            let exit = exit(self);
            self.finish(exit, onward);
        }
    }

    /// A run on which the condition holds goes no further, for this reason.
    pub fn give_up_if(&mut self, condition: Expr, reason: String) {
        self.leave_if(condition, |_| Exit::Unsupported(reason.into()));
    }

    /// Ends as unsupported every path that was begun since there were `first_new` blocks.
    pub fn abandon(&mut self, first_new: usize, problem: &Problem) {
        let exit = self.unsupported(problem);
        for block in (first_new..self.body.blocks.len()).map(BlockId::at) {
            if self.body.open.contains(&block) {
                self.body.blocks[block].exit = exit.clone();
            }
        }
        self.leave(exit);
    }

    pub fn begin_unevaluated(&mut self) -> Unevaluated {
        let scratch = self.block();
        Unevaluated {
            resume: std::mem::replace(&mut self.body.current, scratch),
            scratch,
            prologue: self.body.prologue.len(),
            sites: self.program.sites.len(),
            errors: self.program.errors.len(),
            was_unevaluated: std::mem::replace(&mut self.body.is_unevaluated, true),
        }
    }

    /// Returns whether the stretch emitted no code.
    pub fn end_unevaluated(&mut self, stretch: Unevaluated) -> bool {
        let is_silent = self.body.current == stretch.scratch
            && self.body.blocks[stretch.scratch].steps.is_empty();
        self.body.current = stretch.resume;
        self.body.is_unevaluated = stretch.was_unevaluated;
        self.body.prologue.truncate(stretch.prologue);
        self.program.sites.truncate(stretch.sites);
        self.program.errors.truncate(stretch.errors);
        is_silent
    }

    pub fn temporary(&mut self, ty: Ty) -> VarId {
        VarId::push(
            &mut self.program.vars,
            Var::temporary(ty, Some(self.body.function)),
        )
    }

    pub fn var(&self, var: VarId) -> Expr {
        Expr::Var(self.program.vars[var].ty, var)
    }

    /// Emits a statement that defines a new temporary, and returns that.
    pub fn compute(&mut self, ty: Ty, stmt: impl FnOnce(VarId) -> Stmt) -> Expr {
        let var = self.temporary(ty);
        self.emit(stmt(var));
        Expr::Var(ty, var)
    }

    /// A value from outside the program, which is not ours to choose.
    pub fn havoc(&mut self, ty: Ty, what: String) -> Expr {
        self.compute(ty, |var| Stmt::Havoc(var, Unknown::external(what)))
    }

    /// The present value of an expression, safe from later assignments.
    pub fn snapshot(&mut self, value: Expr) -> Expr {
        let is_temporary = |var: &Var| var.name.is_none() && var.owner.is_some();
        match value {
            Expr::Const(..) | Expr::Address(..) => value,
            Expr::Var(_, var) if is_temporary(&self.program.vars[var]) => value,
            _ => self.compute(value.ty(), |var| Stmt::Assign(var, value)),
        }
    }

    pub fn size_constant(&self, bytes: u64) -> Expr {
        Expr::number(self.types.pointer, bytes.into())
    }

    /// The address of a new object that exists for the whole run.
    pub fn static_object(
        &mut self,
        name: &str,
        size: u64,
        kind: ObjectKind,
        init: Vec<(u64, Expr)>,
    ) -> Expr {
        let object = ObjectId::push(
            &mut self.program.objects,
            Object {
                name: name.into(),
                size,
                alignment: 1,
                kind,
                init,
            },
        );
        Expr::Address(self.types.pointer, object)
    }

    pub fn fixed_size(&self, ty: &Type) -> Lowered<u64> {
        self.types
            .size(ty)
            .ok_or_else(|| self.problem("a type of unknown or excessive size"))
    }

    pub fn machine_type(&self, ty: &Type) -> Lowered<Ty> {
        match (self.types.machine(ty), ty) {
            (Some(machine), _) => Ok(machine),
            (_, Type::Opaque { name, .. }) => self.fail(format!("computing with `{name}`")),
            _ => self.fail("this use of a value that is not a number or a pointer"),
        }
    }
}
