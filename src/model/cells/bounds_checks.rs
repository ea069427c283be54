//! The front end's check of an access, as one branch on the very condition that the access requires.
//!
//! To compute the extent and then compare it would be as right, but every analysis would pay for
//! three tests in place of one.

use super::access::Permission;
use super::rewriter::Rewriter;
use crate::ir::machine::{BinOp, Fault};
use crate::ir::{Block, BlockId, Exit, Expr, Liveness, Query, Stmt};

pub(super) struct BoundsCheck {
    pointer: Expr,
    size: Expr,
    permission: Permission,
    failure: BlockId,
    onward: BlockId,
}

impl BoundsCheck {
    /// Takes away the query that ends a block, if it serves only a branch on `extent < size`.
    pub fn take_from(block: &mut Block, live: &Liveness) -> Option<BoundsCheck> {
        let Stmt::Query(extent, query, pointer) = &block.steps.last()?.stmt else {
            return None;
        };
        let Exit::Branch(Expr::Binary(_, BinOp::Lt, pair), failure, onward) = &block.exit else {
            return None;
        };

        let (compared, size) = &**pair;
        let is_compared = matches!(compared, Expr::Var(_, var) if var == extent);
        let is_read_again = size.mentions(*extent)
            || live.is_live(*failure, *extent)
            || live.is_live(*onward, *extent);
        if *query == Query::IsBlock || !is_compared || is_read_again {
            return None;
        }

        let check = BoundsCheck {
            pointer: pointer.clone(),
            size: size.clone(),
            permission: Permission::asked_by(*query),
            failure: *failure,
            onward: *onward,
        };
        block.steps.pop();
        Some(check)
    }
}

impl Rewriter<'_> {
    pub(super) fn branch_on(&mut self, check: &BoundsCheck) -> Exit {
        let size = self.numeric(&check.size).convert(self.wide);
        let (value, targets) = self.permitted_targets(&check.pointer, check.permission);
        let is_valid = self.is_valid(&targets, &size);

        // A pointer whose object is not known can be shown neither to fail the check nor to pass it.
        let is_known = self.is_unknown(&check.pointer, &value).not();
        let before = self.current;
        self.current = self.new_block();
        self.emit(Stmt::Require(is_known, Fault::OutOfBounds));
        self.blocks[self.current].exit = Exit::Goto(check.failure);

        let failure = std::mem::replace(&mut self.current, before);
        Exit::Branch(is_valid, check.onward, failure)
    }
}
