//! Which calls of input functions may come next after one, by the flow of control alone.
//!
//! CPA-witness2test ignores values, so it may follow any path. A witness has to keep it from these calls, and from no
//! others.

use crate::ir::{BlockId, Exit, FunctionId, Position, Program, SiteId, Stmt};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

pub(super) struct NextCalls<'a> {
    program: &'a Program,
    /// Where a run goes on after each site, and after each function.
    after_site: FxHashMap<SiteId, Vec<Position>>,
    after_function: FxHashMap<FunctionId, Vec<Position>>,
    known: FxHashMap<Option<SiteId>, BTreeSet<SiteId>>,
}

impl<'a> NextCalls<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut next = NextCalls {
            program,
            after_site: FxHashMap::default(),
            after_function: FxHashMap::default(),
            known: FxHashMap::default(),
        };
        for (function, own) in (0..).map(FunctionId).zip(&program.functions) {
            for (block, own) in (0..).map(BlockId).zip(&own.blocks) {
                for (step, own) in own.steps.iter().enumerate() {
                    next.note(
                        &own.stmt,
                        Position {
                            function,
                            block,
                            step,
                        }
                        .next(),
                    );
                }
            }
        }
        next
    }

    fn note(&mut self, stmt: &Stmt, after: Position) {
        match stmt {
            Stmt::Input(_, site) => self.after_site.entry(*site).or_default().push(after),
            Stmt::Call { callee, .. } => {
                for function in self.program.callees(callee) {
                    self.after_function.entry(function).or_default().push(after);
                }
            }
            _ => {}
        }
    }

    /// After a site or, with `None`, from the start.
    pub fn after(&mut self, site: Option<SiteId>) -> &BTreeSet<SiteId> {
        if !self.known.contains_key(&site) {
            let starts = match site {
                Some(site) => self.after_site.get(&site).cloned().unwrap_or_default(),
                None => vec![Position::entry(Program::START)],
            };
            self.known.insert(site, self.search(starts));
        }
        &self.known[&site]
    }

    /// A function that the search has entered returns only to the calls that it has met. Any other may return to all.
    fn search(&self, starts: Vec<Position>) -> BTreeSet<SiteId> {
        let mut work: Vec<(Position, bool)> =
            starts.into_iter().map(|start| (start, false)).collect();
        let mut seen = FxHashSet::default();
        let mut waiting: FxHashMap<FunctionId, Vec<(Position, bool)>> = FxHashMap::default();
        let mut has_returned = FxHashSet::default();
        let mut found = BTreeSet::new();

        while let Some((at, was_entered)) = work.pop() {
            if !seen.insert((at, was_entered)) {
                continue;
            }

            let block = &self.program.functions[at.function].blocks[at.block];
            match (block.steps.get(at.step).map(|step| &step.stmt), &block.exit) {
                (Some(Stmt::Input(_, site)), _) if self.program.sites[*site].is_call() => {
                    found.insert(*site);
                }
                (Some(Stmt::Call { callee, .. }), _) => {
                    for function in self.program.callees(callee) {
                        work.push((Position::entry(function), true));
                        waiting
                            .entry(function)
                            .or_default()
                            .push((at.next(), was_entered));
                        work.extend(
                            has_returned
                                .contains(&function)
                                .then_some((at.next(), was_entered)),
                        );
                    }
                }
                (Some(_), _) => work.push((at.next(), was_entered)),
                (None, Exit::Return(_)) if was_entered => {
                    has_returned.insert(at.function);
                    work.extend(waiting.remove(&at.function).unwrap_or_default());
                }
                (None, Exit::Return(_)) => {
                    let callers = self.after_function.get(&at.function).into_iter().flatten();
                    work.extend(callers.map(|&after| (after, false)));
                }
                (None, exit) => {
                    let start_of = |block| (Position::start_of(at.function, block), was_entered);
                    work.extend(exit.successors().map(start_of));
                }
            }
        }
        found
    }
}
