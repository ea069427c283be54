//! Comparisons and differences of pointers. Tags and offsets decide those that come out the same
//! wherever objects lie; the others are left to the numbers.

use super::rewriter::Rewriter;
use super::values::Value;
use crate::ir::GUARD_PAGE;
use crate::ir::machine::{BinOp, Fault, Ty};
use crate::ir::{Expr, Stmt};
use crate::model::addresses::{self, is_near_null};
use crate::model::points_to::Targets;
use crate::model::regions::new_var;

/// No object lies in the upper half of a 64-bit address space, so an address this far past one has
/// not wrapped around.
const REACH_IN_64_BITS: i128 = 1 << 62;

fn are_in_one_object(left: &Value, right: &Value) -> Expr {
    if left.is_evidently_plain() || right.is_evidently_plain() {
        return Expr::FALSE;
    }
    let have_one_tag = left.tag.clone().equals(right.tag.clone());
    have_one_tag.and(left.is_plain().not())
}

/// The condition that one value points to an object, and the other is a number such as null.
fn is_against_null(pointer: &Value, other: &Value) -> Expr {
    if pointer.is_evidently_plain() {
        return Expr::FALSE;
    }
    let is_null_like = other.is_plain().and(is_near_null(&other.number));
    pointer.is_plain().not().and(is_null_like)
}

impl Rewriter<'_> {
    pub(super) fn subtract(&mut self, left: &Value, right: &Value) -> Expr {
        let of_offsets = left.offset.clone().binary(BinOp::Sub, right.offset.clone());
        let of_numbers = left.number.clone().binary(BinOp::Sub, right.number.clone());
        let case = (
            are_in_one_object(left, right),
            of_offsets.convert(of_numbers.ty()),
        );
        self.result_of(&[case], of_numbers)
    }

    /// `pair` are the operands as the program has them.
    pub(super) fn compare(
        &mut self,
        op: BinOp,
        pair: &(Expr, Expr),
        left: &Value,
        right: &Value,
    ) -> Expr {
        let ty = left.number.ty();
        let of_numbers = left.number.clone().binary(op, right.number.clone());
        if op != BinOp::Eq && ty.is_signed() {
            // An object may lie across the change of sign.
            return of_numbers;
        }

        let left_targets = self.points_to.targets(&pair.0);
        let right_targets = self.points_to.targets(&pair.1);
        self.require_near(left, &left_targets);
        self.require_near(right, &right_targets);

        // Against a number near null, one address does as well as another.
        let any_address = Expr::number(ty, 2 * GUARD_PAGE as i128);
        let mut cases = vec![
            (
                are_in_one_object(left, right),
                left.offset.clone().binary(op, right.offset.clone()),
            ),
            (
                is_against_null(left, right),
                any_address.clone().binary(op, right.number.clone()),
            ),
            (
                is_against_null(right, left),
                left.number.clone().binary(op, any_address),
            ),
        ];

        if op == BinOp::Eq && !addresses::may_merge(self.program, &left_targets, &right_targets) {
            let is_left_inside = self.is_inside_object(left, &left_targets);
            let is_right_inside = self.is_inside_object(right, &right_targets);
            cases.push((is_left_inside.and(is_right_inside), Expr::FALSE));
        }
        self.result_of(&cases, of_numbers)
    }

    /// A new variable with the value of the first case whose condition holds.
    fn result_of(&mut self, cases: &[(Expr, Expr)], otherwise: Expr) -> Expr {
        let result = new_var(&mut self.program.vars, otherwise.ty());
        self.first_of(
            cases,
            &|this, value| this.set(result, value.clone()),
            &|this| this.set(result, otherwise.clone()),
        );
        self.var(result)
    }

    /// Far from its object, a pointer may have wrapped around or be null.
    fn require_near(&mut self, value: &Value, targets: &Targets) {
        if value.is_evidently_plain() {
            return;
        }
        let margin = GUARD_PAGE as i128;
        let reach = if self.program.pointer == Ty::U64 {
            REACH_IN_64_BITS
        } else {
            margin
        };

        let is_near = self.is_within(value, targets, -margin, reach);
        self.emit(Stmt::Require(
            value.is_plain().or(is_near),
            Fault::WildPointer,
        ));
    }

    /// One object may start where another ends. An empty one has an address of its own.
    fn is_inside_object(&self, value: &Value, targets: &Targets) -> Expr {
        if value.is_evidently_plain() {
            return Expr::FALSE;
        }
        let is_at_start = value.offset.clone().with(BinOp::Eq, 0);
        let is_inside = self.is_within(value, targets, 0, -1).or(is_at_start);
        value.is_plain().not().and(is_inside)
    }

    /// The condition `lowest <= offset <= size + past_end`, for a value that is not plain.
    fn is_within(&self, value: &Value, targets: &Targets, lowest: i128, past_end: i128) -> Expr {
        let mut all = Expr::TRUE;
        for target in self.targets(value, targets) {
            let is_evident = |offset| (lowest..=past_end).contains(&offset);
            if target.offset.as_number().is_some_and(is_evident) {
                continue;
            }

            let is_above = self.number(lowest).binary(BinOp::Le, target.offset.clone());
            let highest = self.size_of(&target.layout).with(BinOp::Add, past_end);
            let holds = is_above.and(target.offset.binary(BinOp::Le, highest));
            all = all.and(if targets.len() == 1 {
                holds
            } else {
                target.is_here.not().or(holds)
            });
        }
        all
    }
}
