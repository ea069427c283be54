//! The summary that bounds scans: the offset of one element that is known to be the sentinel.
//!
//! A scan that goes on has not read that element, so `offset <= terminator < size` is an invariant
//! of it, and one that polyhedra can state. The element that was last read or written is kept too,
//! as a test may read it twice; it is dropped at loop heads, so it costs their invariants nothing.

use super::rewriter::Rewriter;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, Object, VarId};
use crate::model::recipe::Preference;
use crate::model::regions::{Layout, Summary, Terminator};
use rustc_hash::FxHashSet;

const NOWHERE: i128 = -1;

/// A write of the bytes from `start` up to, but without, `end`.
pub(super) struct Write {
    pub start: Expr,
    pub end: Expr,
    /// Offsets at which it leaves the sentinel, each after the condition that it does.
    pub sentinels: Vec<(Expr, Expr)>,
}

impl Rewriter<'_> {
    pub(super) fn forget_terminator(&mut self, terminator: Terminator) {
        self.set(terminator.offset, self.number(NOWHERE));
        self.forget_recent(terminator);
    }

    fn forget_recent(&mut self, terminator: Terminator) {
        self.set(terminator.recent_offset, self.number(NOWHERE));
        self.set_to_zero(terminator.recent);
    }

    pub(super) fn forget_recent_elements(&mut self) {
        let layouts = self.regions.layouts.values();
        let summaries: Vec<_> = layouts.filter_map(|layout| layout.summary).collect();
        for (_, summary) in summaries {
            if let Summary::Terminator(terminator) = summary {
                self.forget_recent(terminator);
            }
        }
    }

    /// Finds a zero among the initial elements of a static object.
    pub(super) fn initialize_terminator(
        &mut self,
        terminator: Terminator,
        element: Ty,
        object: &Object,
    ) {
        let bytes = element.bytes();
        let mut nonzero = FxHashSet::default();
        for (start, value) in &object.init {
            if value.as_number() != Some(0) {
                nonzero.extend(start / bytes..(start + value.ty().bytes()).div_ceil(bytes));
            }
        }

        let mut zeroes = (0..object.size / bytes).filter(|index| !nonzero.contains(index));
        let zero = match terminator.preference {
            Preference::Latest => zeroes.next(),
            Preference::Furthest => zeroes.next_back(),
        };

        self.forget_terminator(terminator);
        if let Some(index) = zero.filter(|_| terminator.sentinel == 0) {
            self.set(terminator.offset, self.number((index * bytes).into()));
        }
    }

    pub(super) fn store_in_terminated(
        &mut self,
        terminator: Terminator,
        element: Ty,
        offset: &Expr,
        value: &Expr,
    ) {
        let mut write = Write {
            start: offset.clone(),
            end: offset.clone().with(BinOp::Add, value.ty().bytes().into()),
            sentinels: Vec::new(),
        };
        if value.ty().bits() != element.bits() {
            return self.write_in_terminated(terminator, element, &write);
        }

        let value = value.clone().reinterpret(element);
        let is_sentinel = value.clone().with(BinOp::Eq, terminator.sentinel);
        write.sentinels.push((is_sentinel, offset.clone()));
        self.write_in_terminated(terminator, element, &write);

        self.set(terminator.recent_offset, offset.clone());
        self.set(terminator.recent, value);
    }

    pub(super) fn write_in_terminated(
        &mut self,
        terminator: Terminator,
        element: Ty,
        write: &Write,
    ) {
        let old = self.wide_var(terminator.offset);
        let old_end = old.clone().with(BinOp::Add, element.bytes().into());
        let starts_before_end = write.start.clone().binary(BinOp::Lt, old_end);
        let is_overwritten =
            starts_before_end.and(old.clone().binary(BinOp::Lt, write.end.clone()));

        // An old terminator past the end of the write is further than any new one.
        let is_replaceable = match terminator.preference {
            Preference::Latest => Expr::TRUE,
            Preference::Furthest => old.binary(BinOp::Lt, write.end.clone()),
        };
        let mut cases = write.sentinels.clone();
        for (condition, _) in &mut cases {
            *condition = condition.clone().and(is_replaceable.clone());
        }
        cases.push((is_overwritten, self.number(NOWHERE)));

        self.first_of(
            &cases,
            &|this, offset| this.set(terminator.offset, offset.clone()),
            &|_| {},
        );
        self.forget_recent(terminator);
    }

    /// Loads an element of which nothing is known yet.
    pub(super) fn read_in_terminated(
        &mut self,
        result: VarId,
        layout: &Layout,
        terminator: Terminator,
        offset: &Expr,
    ) {
        let offset = self.hold(offset.clone());
        self.forget(result, layout);

        let element = self
            .var(result)
            .reinterpret(self.program.vars[terminator.recent].ty);
        self.set(terminator.recent_offset, offset.clone());
        self.set(terminator.recent, element.clone());

        let is_found = match terminator.preference {
            Preference::Latest => element.with(BinOp::Eq, terminator.sentinel),
            Preference::Furthest => Expr::FALSE,
        };
        self.when(is_found, |this| this.set(terminator.offset, offset));
    }
}
