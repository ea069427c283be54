//! The state of the rewriting, and the means to emit statements and branches.
//!
//! Code is appended to the current block. A branch on a constant emits only the way that is taken.

use super::dangling::Keepers;
use super::origins::Origin;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Block, BlockId, Exit, Expr, Program, Span, Step, Stmt, Unknown, VarId};
use crate::model::points_to::{MemoryRegion, PointsTo};
use crate::model::recipe::Recipe;
use crate::model::regions::{Layout, Regions, Size, new_var};
use rustc_hash::{FxHashMap, FxHashSet};

/// The one cell that is kept of each large array.
#[derive(Clone)]
pub(super) struct ChosenCell {
    pub offset: Expr,
    /// Whether the last read of a large array hit it.
    pub was_hit: VarId,
}

pub(super) struct Rewriter<'a> {
    pub program: &'a mut Program,
    pub points_to: &'a PointsTo,
    pub regions: Regions,
    pub recipe: Recipe,
    /// Of the variables and cells that may hold a pointer.
    pub origins: FxHashMap<VarId, Origin>,
    /// The results of the allocations that may run again.
    pub repeated: FxHashSet<VarId>,
    pub keepers: Keepers,
    /// For each region with a summary, the blocks from which a run may get to a read of it.
    pub still_read: FxHashMap<MemoryRegion, Vec<bool>>,
    /// The block that is being rewritten.
    pub original: BlockId,
    pub blocks: Vec<Block>,
    pub current: BlockId,
    pub span: Span,
    /// A signed type that holds any size, offset or sum of them.
    pub wide: Ty,
    pub chosen: Option<ChosenCell>,
    /// Whether some live object is no longer the latest of its region. Only a proof allows that.
    pub has_strays: Option<VarId>,
}

/// The condition `low <= value <= high`.
pub(super) fn between(value: &Expr, low: Expr, high: Expr) -> Expr {
    let is_above = low.binary(BinOp::Le, value.clone());
    let is_below = value.clone().binary(BinOp::Le, high);
    is_above.and(is_below)
}

/// What a havoc that stands for a part of this region is called.
pub(super) fn contents_of(layout: &Layout) -> String {
    format!("the contents of `{}`", layout.name)
}

impl Rewriter<'_> {
    pub fn var(&self, var: VarId) -> Expr {
        Expr::Var(self.program.vars[var].ty, var)
    }

    pub fn wide_var(&self, var: VarId) -> Expr {
        self.var(var).convert(self.wide)
    }

    pub fn number(&self, value: i128) -> Expr {
        Expr::number(self.wide, value)
    }

    pub fn size_of(&self, layout: &Layout) -> Expr {
        match layout.size {
            Size::Fixed(size) => self.number(size),
            Size::Variable(size) => self.wide_var(size),
        }
    }

    pub fn is_live(&self, layout: &Layout) -> Expr {
        layout.is_live.map_or(Expr::TRUE, |var| self.var(var))
    }

    pub fn emit(&mut self, stmt: Stmt) {
        let span = self.span;
        self.blocks[self.current].steps.push(Step { stmt, span });
    }

    pub fn set(&mut self, var: VarId, value: Expr) {
        let ty = self.program.vars[var].ty;
        self.emit(Stmt::Assign(var, value.convert(ty)));
    }

    pub fn set_to_zero(&mut self, var: VarId) {
        self.set(var, Expr::FALSE);
    }

    /// Computes a value now, into a new variable unless it is a constant.
    pub fn hold(&mut self, value: Expr) -> Expr {
        if let Expr::Const(..) = value {
            return value;
        }
        let held = new_var(&mut self.program.vars, value.ty());
        self.set(held, value);
        self.var(held)
    }

    pub fn forget(&mut self, var: VarId, layout: &Layout) {
        self.make_plain(var);
        self.emit(Stmt::Havoc(
            var,
            Unknown::uninitialised(contents_of(layout)),
        ));
    }

    pub fn new_block(&mut self) -> BlockId {
        BlockId::push(&mut self.blocks, Block::new(Exit::Halt, self.span))
    }

    /// Emits `if (condition) yes else no`.
    pub fn choose(
        &mut self,
        condition: Expr,
        yes: impl FnOnce(&mut Self),
        no: impl FnOnce(&mut Self),
    ) {
        match condition.as_number() {
            Some(1) => yes(self),
            Some(_) => no(self),
            None => {
                let if_true = self.new_block();
                let if_false = self.new_block();
                let end = self.new_block();

                let branching = &mut self.blocks[self.current];
                branching.exit = Exit::Branch(condition, if_true, if_false);
                branching.span = self.span;

                self.current = if_true;
                yes(self);
                self.blocks[self.current].exit = Exit::Goto(end);

                self.current = if_false;
                no(self);
                self.blocks[self.current].exit = Exit::Goto(end);

                self.current = end;
            }
        }
    }

    pub fn when(&mut self, condition: Expr, yes: impl FnOnce(&mut Self)) {
        self.choose(condition, yes, |_| {});
    }

    pub fn leave_if(&mut self, condition: Expr, exit: Exit) {
        self.when(condition, |this| {
            this.blocks[this.current].exit = exit;
            this.current = this.new_block();
        });
    }

    /// Runs the action of the first case whose condition holds, or else `otherwise`.
    pub fn first_of<T>(
        &mut self,
        cases: &[(Expr, T)],
        action: &impl Fn(&mut Self, &T),
        otherwise: &impl Fn(&mut Self),
    ) {
        match cases {
            [] => otherwise(self),
            [(condition, case), rest @ ..] => self.choose(
                condition.clone(),
                |this| action(this, case),
                |this| this.first_of(rest, action, otherwise),
            ),
        }
    }
}
