//! Which blocks of the heap are live, and which are lost.
//!
//! A block is certainly held if a short chain of cells leads to it, and certainly lost if no object
//! is live that may keep its address. Otherwise the answer is a havoc. So it is once there are
//! *strays*: live objects that their regions no longer stand for.

use super::rewriter::{Rewriter, between};
use crate::ir::{Census, Exit, Expr, Stmt, Unknown, VarId};
use crate::model::points_to::MemoryRegion;
use crate::model::regions::{Home, Layout};
use rustc_hash::FxHashMap;

/// The most blocks of the heap through which a chain of cells is followed.
const LONGEST_CHAIN: usize = 6;

/// For each region of the heap, the condition that its block is held.
type Held = FxHashMap<MemoryRegion, Expr>;

impl Rewriter<'_> {
    pub(super) fn take_census(&mut self, result: VarId, census: Census) {
        let blocks = self.heap();
        let (possibly, certainly) = match census {
            Census::AnyLive => {
                let any = Expr::any(blocks.iter().map(|block| self.is_live(block)));
                (any.clone(), any)
            }
            Census::AnyLost => {
                let any = Expr::any(blocks.iter().map(|block| self.is_certainly_lost(block)));
                (self.may_have_lost(&[]), any.and(self.strays().not()))
            }
        };

        let cases = [
            (possibly.or(self.strays()).not(), Expr::FALSE),
            (certainly, Expr::TRUE),
        ];
        let unknown = Unknown::external("the state of the heap");
        self.first_of(
            &cases,
            &|this, answer| this.set(result, answer.clone()),
            &|this| this.emit(Stmt::Havoc(result, unknown.clone())),
        );
    }

    /// At the head of a loop, where the `live` variables hold blocks too.
    pub(super) fn require_all_held(&mut self, live: &[VarId]) {
        let may_have_lost = self.may_have_lost(live).or(self.strays());
        let place = self.program.sources.short_place(self.span);
        let reason = format!("the loop at {place} may go on for ever with a block lost");
        self.leave_if(may_have_lost, Exit::Unsupported(reason.into()));
    }

    fn heap(&self) -> Vec<Layout> {
        let layouts = self.regions.layouts.values();
        let on_heap = layouts.filter(|layout| layout.home == Home::Heap);
        on_heap.cloned().collect()
    }

    fn strays(&self) -> Expr {
        self.has_strays.map_or(Expr::FALSE, |var| self.var(var))
    }

    fn keepers_of(&self, block: &Layout) -> impl Iterator<Item = &Layout> {
        let keepers = self.keepers.get(&block.region).into_iter().flatten();
        keepers.map(|keeper| &self.regions.layouts[keeper])
    }

    fn is_certainly_lost(&self, block: &Layout) -> Expr {
        let may_be_kept = Expr::any(self.keepers_of(block).map(|keeper| self.is_live(keeper)));
        self.is_live(block).and(may_be_kept.not())
    }

    fn may_have_lost(&mut self, roots: &[VarId]) -> Expr {
        let blocks = self.heap();
        let is_link = |block: &&Layout| {
            self.keepers_of(block)
                .any(|keeper| keeper.home == Home::Heap)
        };
        let links = blocks.iter().filter(is_link).count();

        let mut held = Held::default();
        for _ in 0..=links.min(LONGEST_CHAIN) {
            for block in &blocks {
                let is_held = self.is_held(block, roots, &held);
                let is_held = self.hold(is_held);
                held.insert(block.region, is_held);
            }
        }

        let is_unheld = |block: &Layout| self.is_live(block).and(held[&block.region].clone().not());
        Expr::any(blocks.iter().map(is_unheld))
    }

    /// The condition that a root points to a block, or a cell of an object that is itself held.
    fn is_held(&self, block: &Layout, roots: &[VarId], held: &Held) -> Expr {
        let mut ways = Expr::any(roots.iter().map(|&root| self.points_at(root, block)));
        for keeper in self.keepers_of(block) {
            let counts = match held.get(&keeper.region) {
                Some(is_held) => is_held.clone(),
                None if keeper.home == Home::Heap => continue,
                None => Expr::TRUE,
            };
            let cells = keeper.cells.iter();
            let keeps = Expr::any(cells.map(|cell| self.points_at(cell.var, block)));
            ways = ways.or(self.is_live(keeper).and(counts).and(keeps));
        }
        ways
    }

    fn points_at(&self, var: VarId, block: &Layout) -> Expr {
        if !self.points_to.targets_of(var).contains_key(&block.region) {
            return Expr::FALSE;
        }

        let value = self.value_of(var);
        if value.offset.as_number() == Some(0) {
            return value.is_in(block);
        }
        let is_inside = between(&value.offset, self.number(0), self.size_of(block));
        value.is_in(block).and(is_inside)
    }
}
