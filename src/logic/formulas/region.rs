//! The formula of one step of a system: all the loop-free paths from a cut point to the next ones.
//!
//! Blocks are encoded in topological order, so all paths to a block are merged before it is.

use super::expression::Encoder;
use super::guard::Guard;
use super::system::{CutPoint, System, Values};
use crate::budget::{Budget, Limited};
use crate::ir::{BlockId, Callee, Exit, Expr, FunctionId, Program, SiteId, Stmt, VarId};
use crate::logic::Term;
use std::collections::BTreeMap;

pub(crate) struct Arrival {
    pub point: CutPoint,
    pub guard: Term,
    pub values: Values,
    /// How many of the region's returns come before it. Later ones may rest on this very arrival.
    pub returns_before: usize,
}

/// All the paths from one cut point to the next ones.
#[derive(Default)]
pub(crate) struct LoopFreeRegion {
    pub arrivals: Vec<Arrival>,
    /// The states in which calls come back, of which the callees' summaries hold.
    pub returns: Vec<Arrival>,
    pub reads: Vec<(SiteId, Term, Term)>,
    /// The conditions under which a value comes from outside the program.
    pub external_values: Vec<Term>,
    /// The condition under which each block is passed, in order.
    pub visits: Vec<(BlockId, Term)>,
    pub errors: Vec<Term>,
    /// A requirement fails, or the path is not supported.
    pub unsafe_exits: Vec<Term>,
    /// An arithmetic operation is undefined.
    pub faults: Vec<Term>,
}

impl System<'_> {
    pub fn region(
        &self,
        from: CutPoint,
        mut values: Values,
        encoder: &mut Encoder,
        budget: &Budget,
    ) -> Limited<LoopFreeRegion> {
        let procedure = self.procedure(from.function);
        let Some(first) = from.block else {
            return Ok(LoopFreeRegion::default());
        };

        if first == BlockId(0) {
            for input in &procedure.inputs {
                if let Some(&value) = values.get(&input.var) {
                    values.insert(input.ghost, value);
                }
            }
        }

        let start = Paths {
            guard: Guard::default(),
            values,
        };
        let mut builder = Builder {
            system: self,
            function: from.function,
            encoder,
            waiting: BTreeMap::from([(procedure.loops.position(first), start)]),
            arrived: BTreeMap::new(),
            region: LoopFreeRegion::default(),
        };
        while let Some((position, paths)) = builder.waiting.pop_first() {
            budget.check()?;
            builder.block(procedure.loops.order[position], paths);
        }
        Ok(builder.finish())
    }
}

/// The paths to one place: when one of them is taken, and the values that it leaves.
struct Paths {
    guard: Guard,
    values: Values,
}

struct Builder<'a> {
    system: &'a System<'a>,
    function: FunctionId,
    encoder: &'a mut Encoder,
    /// By the position of their next block in the function's order.
    waiting: BTreeMap<usize, Paths>,
    arrived: BTreeMap<CutPoint, Paths>,
    region: LoopFreeRegion,
}

impl Builder<'_> {
    fn finish(mut self) -> LoopFreeRegion {
        let returns_before = self.region.returns.len();
        for (point, paths) in self.arrived {
            self.region.arrivals.push(Arrival {
                point,
                guard: paths.guard.term(),
                values: paths.values,
                returns_before,
            });
        }
        self.region
    }

    fn block(&mut self, id: BlockId, mut paths: Paths) {
        let block = &self.system.program.functions[self.function].blocks[id];
        self.region.visits.push((id, paths.guard.term()));
        for step in &block.steps {
            self.statement(&step.stmt, &mut paths);
        }

        let operand = block
            .exit
            .operands()
            .map(|operand| self.evaluate(operand, &paths));
        match &block.exit {
            Exit::Error(_) => self.region.errors.push(paths.guard.term()),
            Exit::Unsupported(_) => self.region.unsafe_exits.push(paths.guard.term()),
            Exit::Return(_) if self.function != Program::START => self.leave(operand, &mut paths),
            _ => {}
        }

        for (next, test) in block.exit.edges() {
            let condition = match (operand, test) {
                (Some(term), Some((_, true))) => term,
                (Some(term), Some((_, false))) => self.encoder.terms.not(term),
                _ => Term::TRUE,
            };
            self.follow_edge(next, condition, &paths);
        }
    }

    fn leave(&mut self, result: Option<Term>, paths: &mut Paths) {
        if let Some(var) = self.system.procedure(self.function).result
            && let Some(value) = result
        {
            paths.values.insert(var, value);
        }

        let exit = CutPoint::exit_of(self.function);
        let leaving = Paths {
            guard: paths.guard.clone(),
            values: self.system.state_at(exit, &paths.values, self.encoder),
        };
        merge(&mut self.arrived, exit, leaving, self.encoder);
    }

    fn follow_edge(&mut self, next: BlockId, condition: Term, paths: &Paths) {
        let guard = paths.guard.and(condition, &mut self.encoder.terms);
        if guard.term() == Term::FALSE {
            return;
        }

        let point = CutPoint::at(self.function, next);
        let values = self.system.state_at(point, &paths.values, self.encoder);
        let onward = Paths { guard, values };

        let loops = &self.system.procedure(self.function).loops;
        if loops.is_head(next) {
            merge(&mut self.arrived, point, onward, self.encoder);
        } else {
            merge(
                &mut self.waiting,
                loops.position(next),
                onward,
                self.encoder,
            );
        }
    }

    fn statement(&mut self, stmt: &Stmt, paths: &mut Paths) {
        let operands: Vec<Term> = stmt
            .operands()
            .into_iter()
            .map(|operand| self.evaluate(operand, paths))
            .collect();
        let guard = paths.guard.term();

        match stmt {
            Stmt::Assign(var, _) => {
                paths.values.insert(*var, operands[0]);
            }
            Stmt::Havoc(var, unknown) => {
                let ty = self.system.vars[*var].ty;
                let havoc = self.encoder.unknown(ty, unknown.is_external);
                paths.values.insert(*var, havoc);
                self.region
                    .external_values
                    .extend(unknown.is_external.then_some(guard));
            }
            Stmt::Input(var, site) => {
                let symbol = self.encoder.terms.symbol(self.system.vars[*var].ty);
                paths.values.insert(*var, symbol);
                self.region.reads.push((*site, guard, symbol));
            }
            Stmt::Require(..) => {
                let fails = self.encoder.terms.and_not(guard, operands[0]);
                self.region.unsafe_exits.push(fails);
                paths.guard = paths.guard.and(operands[0], &mut self.encoder.terms);
            }
            Stmt::Call {
                result,
                callee: Callee::Direct(function),
                ..
            } => self.call(*function, operands, *result, paths),
            // A model has no memory.
            _ => self.region.unsafe_exits.push(guard),
        }
    }

    /// A call arrives at the callee's entry, and goes on from an arbitrary state at its exit.
    fn call(
        &mut self,
        function: FunctionId,
        args: Vec<Term>,
        result: Option<VarId>,
        paths: &mut Paths,
    ) {
        let system = self.system;
        let callee = system.procedure(function);
        let entry = CutPoint::at(function, BlockId(0));
        let exit = CutPoint::exit_of(function);

        let params = &system.program.functions[function].params;
        let mut with_args = paths.values.clone();
        with_args.extend(params.iter().copied().zip(args));
        let given = system.state_at(entry, &with_args, self.encoder);

        let mut after = system.any_state(exit, self.encoder);
        let ghosts = callee
            .inputs
            .iter()
            .map(|input| (input.ghost, given[&input.var]));
        after.extend(ghosts);

        for global in &system.globals {
            paths.values.insert(*global, after[global]);
        }
        if let Some(var) = result {
            let value = match callee.result {
                Some(returned) => after[&returned],
                None => self.encoder.unknown(system.vars[var].ty, false),
            };
            paths.values.insert(var, value);
        }

        let guard = paths.guard.term();
        let returns_before = self.region.returns.len();
        self.region.arrivals.push(Arrival {
            point: entry,
            guard,
            values: given,
            returns_before,
        });
        self.region.returns.push(Arrival {
            point: exit,
            guard,
            values: after,
            returns_before,
        });
    }

    fn evaluate(&mut self, expr: &Expr, paths: &Paths) -> Term {
        let encoder = &mut *self.encoder;
        let value = encoder.encode(expr, &mut |encoder, leaf| {
            encoder.variable(leaf, &paths.values)
        });

        let fault = encoder.take_faults();
        if fault != Term::FALSE {
            let happens = encoder.terms.and(paths.guard.term(), fault);
            self.region.faults.push(happens);
        }
        value
    }
}

/// Adds paths to those that already lead to the same place.
fn merge<K: Ord>(places: &mut BTreeMap<K, Paths>, key: K, mut paths: Paths, encoder: &mut Encoder) {
    if let Some(earlier) = places.remove(&key) {
        let (guard, is_earlier) = earlier.guard.or(&paths.guard, &mut encoder.terms);
        paths.guard = guard;
        for (var, value) in &mut paths.values {
            *value = encoder.terms.ite(is_earlier, earlier.values[var], *value);
        }
    }
    places.insert(key, paths);
}
