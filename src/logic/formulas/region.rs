//! A model as a system of loop-free steps between cut points (Monniaux and Gonnord, section 3).
//!
//! The cut points are the entries of functions, the loop heads, and the exits of recursive functions. A fact at an exit
//! is a procedure summary: it may mention the values on entry, and callers assume it (Thakur and others, section 3).

use super::Encoder;
use super::guard::Guard;
use crate::budget::{Budget, Limited};
use crate::ir::Liveness;
use crate::ir::{
    BlockId, Callee, Exit, Expr, FunctionId, Loops, Program, SiteId, Stmt, Var, VarId,
};
use crate::logic::Term;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub(crate) type Values = FxHashMap<VarId, Term>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct CutPoint {
    pub function: FunctionId,
    /// `None` for the exit.
    pub block: Option<BlockId>,
}

impl CutPoint {
    pub const START: CutPoint = CutPoint::head(BlockId(0));

    /// A block of the start function.
    pub const fn head(block: BlockId) -> CutPoint {
        CutPoint {
            function: Program::START,
            block: Some(block),
        }
    }
}

struct Procedure {
    loops: Loops,
    live: Liveness,
    /// Each parameter and global, with the variable that holds its value on entry.
    on_entry: Vec<(VarId, VarId)>,
    result: Option<VarId>,
}

pub(crate) struct System<'a> {
    pub program: &'a Program,
    /// The program's variables, then those that summaries need.
    pub vars: Vec<Var>,
    procedures: Vec<Procedure>,
    globals: Vec<VarId>,
}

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
    /// The condition under which each block is passed, in order.
    pub visits: Vec<(BlockId, Term)>,
    pub errors: Vec<Term>,
    /// A requirement fails, or the path is not supported.
    pub unsafe_exits: Vec<Term>,
    /// An arithmetic operation is undefined.
    pub faults: Vec<Term>,
}

impl<'a> System<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut vars = program.vars.clone();
        let mut globals = Vec::new();
        for block in program.functions[1..]
            .iter()
            .flat_map(|function| &function.blocks)
        {
            block
                .expressions()
                .for_each(|expr| expr.each_var(|var| globals.push(var)));
            globals.extend(block.steps.iter().filter_map(|step| step.stmt.defined()));
        }
        globals.retain(|&var| vars[var].owner.is_none());
        globals.sort_unstable();
        globals.dedup();
        let procedures = program
            .functions
            .iter()
            .enumerate()
            .map(|(index, function)| {
                let mut ghost =
                    |ty| VarId::push(&mut vars, Var::temporary(ty, Some(FunctionId::at(index))));
                let inputs = function.params.iter().chain(&globals).filter(|_| index > 0);
                let on_entry = inputs
                    .map(|&var| (var, ghost(program.vars[var].ty)))
                    .collect();
                let result = function.blocks.iter().find_map(|block| {
                    if let Exit::Return(Some(value)) = &block.exit {
                        Some(ghost(value.ty()))
                    } else {
                        None
                    }
                });
                Procedure {
                    loops: Loops::new(&function.blocks),
                    live: Liveness::new(function, program),
                    on_entry,
                    result,
                }
            });
        System {
            program,
            procedures: procedures.collect(),
            vars,
            globals,
        }
    }

    pub fn cut_points(&self) -> Vec<CutPoint> {
        let of = |(index, procedure): (usize, &Procedure)| {
            let blocks = [BlockId(0)]
                .into_iter()
                .chain(procedure.loops.heads())
                .map(Some)
                .chain((index > 0).then_some(None));
            blocks
                .map(|block| CutPoint {
                    function: FunctionId::at(index),
                    block,
                })
                .collect::<Vec<_>>()
        };
        self.procedures.iter().enumerate().flat_map(of).collect()
    }

    /// The variables of which a fact at this point may speak.
    pub fn variables(&self, point: CutPoint) -> Vec<VarId> {
        let procedure = &self.procedures[point.function.index()];
        let (inputs, ghosts) = (
            procedure.on_entry.iter().map(|pair| pair.0),
            procedure.on_entry.iter().map(|pair| pair.1),
        );
        let mut vars: Vec<VarId> = match point.block {
            Some(BlockId(0)) => inputs.collect(),
            Some(block) => procedure
                .live
                .on_entry(block)
                .iter()
                .copied()
                .chain(ghosts)
                .chain(self.globals.iter().copied())
                .collect(),
            None => ghosts
                .chain(procedure.result)
                .chain(self.globals.iter().copied())
                .collect(),
        };
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    /// Those of the conditions that speak only of a function's inputs, over the variables that keep these until its exit.
    pub fn in_terms_of_entry(&self, function: FunctionId, conditions: &[Expr]) -> Vec<Expr> {
        let pairs = &self.procedures[function.index()].on_entry;
        let ghost = |var: VarId| {
            pairs
                .iter()
                .find(|pair| pair.0 == var)
                .map(|pair| self.expr(pair.1))
        };
        let over_inputs = conditions
            .iter()
            .filter(|condition| condition.vars().into_iter().all(|v| ghost(v).is_some()));
        over_inputs
            .map(|condition| condition.substitute(ghost))
            .collect()
    }

    pub fn expr(&self, var: VarId) -> Expr {
        Expr::Var(self.vars[var].ty, var)
    }

    pub fn any_state(&self, point: CutPoint, encoder: &mut Encoder) -> Values {
        self.variables(point)
            .into_iter()
            .map(|var| (var, encoder.terms.symbol(self.vars[var].ty)))
            .collect()
    }

    fn state_at(&self, point: CutPoint, values: &Values, encoder: &mut Encoder) -> Values {
        self.variables(point)
            .into_iter()
            .map(|var| (var, encoder.variable(&self.expr(var), values)))
            .collect()
    }

    pub fn region(
        &self,
        from: CutPoint,
        mut values: Values,
        encoder: &mut Encoder,
        budget: &Budget,
    ) -> Limited<LoopFreeRegion> {
        let (mut region, function) = (LoopFreeRegion::default(), from.function);
        let (Some(first), procedure) = (from.block, &self.procedures[function.index()]) else {
            return Ok(region);
        };
        if first == BlockId(0) {
            let copies: Vec<_> = procedure
                .on_entry
                .iter()
                .filter_map(|(var, ghost)| Some((*ghost, *values.get(var)?)))
                .collect();
            values.extend(copies);
        }
        let mut waiting =
            BTreeMap::from([(procedure.loops.position(first), (Guard::default(), values))]);
        let mut arrived = BTreeMap::new();
        while let Some((position, (mut guard, mut values))) = waiting.pop_first() {
            budget.check()?;
            let id = procedure.loops.order[position];
            let block = &self.program.functions[function].blocks[id];
            region.visits.push((id, guard.term()));
            for step in &block.steps {
                self.statement(&step.stmt, &mut guard, &mut values, &mut region, encoder);
            }
            let operand = block
                .exit
                .operands()
                .map(|operand| evaluate(operand, &guard, &values, &mut region, encoder));
            match &block.exit {
                Exit::Error(_) => region.errors.push(guard.term()),
                Exit::Unsupported(_) => region.unsafe_exits.push(guard.term()),
                Exit::Return(_) if function != Program::START => {
                    values.extend(procedure.result.zip(operand));
                    let point = CutPoint {
                        function,
                        block: None,
                    };
                    merge(
                        &mut arrived,
                        point,
                        guard.clone(),
                        self.state_at(point, &values, encoder),
                        encoder,
                    );
                }
                _ => {}
            }
            for (next, test) in block.exit.edges() {
                let condition = operand.zip(test).map_or(Term::TRUE, |(term, (_, wanted))| {
                    if wanted {
                        term
                    } else {
                        encoder.terms.not(term)
                    }
                });
                let (guard, point) = (
                    guard.and(condition, &mut encoder.terms),
                    CutPoint {
                        function,
                        block: Some(next),
                    },
                );
                if guard.term() != Term::FALSE && procedure.loops.is_head(next) {
                    merge(
                        &mut arrived,
                        point,
                        guard,
                        self.state_at(point, &values, encoder),
                        encoder,
                    );
                } else if guard.term() != Term::FALSE {
                    merge(
                        &mut waiting,
                        procedure.loops.position(next),
                        guard,
                        self.state_at(point, &values, encoder),
                        encoder,
                    );
                }
            }
        }
        let returns_before = region.returns.len();
        region
            .arrivals
            .extend(arrived.into_iter().map(|(point, (guard, values))| Arrival {
                point,
                guard: guard.term(),
                values,
                returns_before,
            }));
        Ok(region)
    }

    fn statement(
        &self,
        stmt: &Stmt,
        guard: &mut Guard,
        values: &mut Values,
        region: &mut LoopFreeRegion,
        encoder: &mut Encoder,
    ) {
        let operands: Vec<Term> = stmt
            .operands()
            .into_iter()
            .map(|operand| evaluate(operand, guard, values, region, encoder))
            .collect();
        match stmt {
            Stmt::Assign(var, _) => _ = values.insert(*var, operands[0]),
            Stmt::Havoc(var, _) => _ = values.insert(*var, encoder.havoc(self.vars[*var].ty)),
            Stmt::Input(var, site) => {
                values.insert(*var, encoder.terms.symbol(self.vars[*var].ty));
                region.reads.push((*site, guard.term(), values[var]));
            }
            Stmt::Require(..) => {
                region
                    .unsafe_exits
                    .push(encoder.terms.and_not(guard.term(), operands[0]));
                *guard = guard.and(operands[0], &mut encoder.terms);
            }
            Stmt::Call {
                result,
                callee: Callee::Direct(function),
                ..
            } => {
                let (callee, returns_before) =
                    (&self.procedures[function.index()], region.returns.len());
                let (entry, exit) = (
                    CutPoint {
                        function: *function,
                        block: Some(BlockId(0)),
                    },
                    CutPoint {
                        function: *function,
                        block: None,
                    },
                );
                let mut given = values.clone();
                given.extend(
                    self.program.functions[*function]
                        .params
                        .iter()
                        .copied()
                        .zip(operands),
                );
                let (given, mut after) = (
                    self.state_at(entry, &given, encoder),
                    self.any_state(exit, encoder),
                );
                after.extend(
                    callee
                        .on_entry
                        .iter()
                        .map(|(var, ghost)| (*ghost, given[var])),
                );
                values.extend(self.globals.iter().map(|global| (*global, after[global])));
                values.extend(result.map(|var| {
                    (
                        var,
                        callee
                            .result
                            .map_or_else(|| encoder.havoc(self.vars[var].ty), |own| after[&own]),
                    )
                }));
                region.arrivals.push(Arrival {
                    point: entry,
                    guard: guard.term(),
                    values: given,
                    returns_before,
                });
                region.returns.push(Arrival {
                    point: exit,
                    guard: guard.term(),
                    values: after,
                    returns_before,
                });
            }
            // A model has no memory.
            _ => region.unsafe_exits.push(guard.term()),
        }
    }
}

fn evaluate(
    expr: &Expr,
    guard: &Guard,
    values: &Values,
    region: &mut LoopFreeRegion,
    encoder: &mut Encoder,
) -> Term {
    let value = encoder.encode(expr, &mut |encoder, leaf| encoder.variable(leaf, values));
    let fault = encoder.take_faults();
    region
        .faults
        .extend((fault != Term::FALSE).then(|| encoder.terms.and(guard.term(), fault)));
    value
}

fn merge<K: Ord>(
    states: &mut BTreeMap<K, (Guard, Values)>,
    key: K,
    mut guard: Guard,
    mut values: Values,
    encoder: &mut Encoder,
) {
    if let Some((earlier_guard, earlier)) = states.remove(&key) {
        let is_earlier;
        (guard, is_earlier) = earlier_guard.or(&guard, &mut encoder.terms);
        values
            .iter_mut()
            .for_each(|(var, value)| *value = encoder.terms.ite(is_earlier, earlier[var], *value));
    }
    states.insert(key, (guard, values));
}
