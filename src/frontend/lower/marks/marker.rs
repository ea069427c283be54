//! Collects the marks while the program is lowered, and puts each into the code.

use super::patterns::condition_of;
use super::table::{Event, Mark, Marks};
use crate::frontend::emit::Lowered;
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::Unit;
use crate::frontend::parse::syntax::Ast;
use crate::ir::machine::Ty;
use crate::ir::{BlockId, Exit, Expr, Program, Span, Stmt};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct Assumption<'a> {
    pub number: usize,
    /// `None` if its text is not understood.
    pub condition: Option<&'a Ast>,
}

#[derive(Default)]
pub(crate) struct Marker<'a> {
    pub(super) marks: Marks,
    /// By the statement before which they are evaluated.
    pub(super) assumptions: FxHashMap<Span, Vec<Assumption<'a>>>,
    /// Where the marked statements start. All that a macro makes starts at its name, and only the
    /// first counts.
    pub(super) starts: FxHashSet<(u32, u32)>,
}

impl<'a> Marker<'a> {
    /// Each assumption is to be evaluated before the statement with its span. Its unit is `int name
    /// = (condition);`.
    pub fn new(assumptions: impl Iterator<Item = (Span, Option<&'a Unit>)>) -> Self {
        let mut marker = Marker::default();
        for (number, (statement, unit)) in assumptions.enumerate() {
            let condition = unit.and_then(condition_of);
            let at_statement = marker.assumptions.entry(statement).or_default();
            at_statement.push(Assumption { number, condition });
        }
        marker
    }

    pub fn into_marks(mut self, program: &Program) -> Marks {
        self.marks.destinations.retain(|site, destination| {
            program
                .sites
                .get(site.index())
                .is_some_and(|site| site.span == destination.call && site.stored_as.is_some())
        });
        self.marks
    }
}

impl<'a> Lowerer<'a> {
    /// `None` unless marks are wanted in the code at hand.
    pub(super) fn marker(&mut self) -> Option<&mut Marker<'a>> {
        let runs = !self.code.body.is_unevaluated && !self.scopes.is_at_file_scope();
        let is_users = !self.code.body.is_aside && self.function.fixed_place.is_none();
        self.marker.as_mut().filter(|_| runs && is_users)
    }

    /// Returns the driver's answer.
    pub(super) fn mark(&mut self, span: Span, event: Event) -> Expr {
        let Some(Marker { marks, .. }) = self.marker() else {
            return Expr::FALSE;
        };

        let site = Marks::site(marks.all.len());
        marks.all.push(Mark { span, event });
        self.code.compute(Ty::BOOL, |var| Stmt::Input(var, site))
    }

    /// A block that passes a mark on the way to `target`.
    pub(super) fn by_way_of(&mut self, span: Span, event: Event, target: BlockId) -> BlockId {
        let resume = self.code.body.current;
        let block = self.code.block();

        self.code.body.current = block;
        self.mark(span, event);
        self.code.finish(Exit::Goto(target), resume);
        block
    }

    /// Lowers what is not part of the program: it has no places of its own, and cannot violate the
    /// property.
    pub(super) fn aside<T>(&mut self, lower: impl FnOnce(&mut Self) -> Lowered<T>) -> Option<T> {
        self.function.fixed_place = Some(self.code.here);
        self.code.body.is_aside = true;

        let lowered = self.recover(lower);

        self.code.body.is_aside = false;
        self.function.fixed_place = None;
        lowered
    }

    /// Passes one of two marks, by the truth of the condition.
    pub(super) fn mark_either(
        &mut self,
        condition: Expr,
        span: Span,
        event: impl Fn(bool) -> Event,
    ) {
        let onward = self.code.block();
        let [yes, no] = [true, false].map(|truth| self.by_way_of(span, event(truth), onward));
        self.code.finish(Exit::Branch(condition, yes, no), onward);
    }
}
