//! Bounded runs of the whole program as formulas, by symbolic execution that merges paths where they meet.
//!
//! What is concrete folds away, and a turn of a loop counts against the bound only if it adds to the path condition.
//! Every run is either covered to its end, or satisfies one of the conditions in `cut_off` or `unsafe_exits`.

mod access;

use super::Encoder;
use super::guard::Guard;
use super::heap::{Background, Contents, Heap, Unknowns};
use crate::budget::{Budget, Limited, Stop};
use crate::ir::Liveness;
use crate::ir::machine::{BinOp, Bits};
use crate::ir::{
    BlockId, Callee, Exit, Expr, FunctionId, Loops, ObjectId, ObjectKind, Program, Read, Script,
    SiteId, Stmt, VarId,
};
use crate::logic::{Assignment, Term};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

const MOST_TERMS: usize = 3_000_000;
const DEEPEST_CALL: usize = 2000;
/// The blocks that may run for each unit of the bound.
const BLOCKS_PER_TURN: usize = 30_000;

#[derive(Default)]
pub(crate) struct Unrolling {
    pub encoder: Encoder,
    /// Each read with the condition under which it happens and its value, in the order of any run.
    pub reads: Vec<(SiteId, Term, Term)>,
    pub errors: Vec<Term>,
    pub cut_off: Vec<Term>,
    /// A memory access or a requirement fails, or the path is not supported.
    pub unsafe_exits: Vec<Term>,
    /// An operation is undefined, or an indeterminate value decides something.
    pub faults: Vec<Term>,
    /// When one run is followed, the branches that it could have taken.
    pub flips: Vec<Flip>,
}

pub(crate) struct Flip {
    pub function: FunctionId,
    pub block: BlockId,
    /// The value of the block's condition that the run did not see.
    pub outcome: bool,
    pub before: Term,
    pub condition: Term,
    /// How many faults come before it.
    pub faults: usize,
}

impl Unrolling {
    pub fn script(&self, solution: &mut Assignment) -> Script {
        let terms = &self.encoder.terms;
        let read = |&(site, guard, value): &(SiteId, Term, Term)| {
            solution.holds(terms, guard).then(|| Read {
                site,
                value: solution.value(terms, value),
            })
        };
        Script::fold(&self.reads.iter().filter_map(read).collect::<Vec<_>>())
    }
}

#[derive(Clone, Default)]
struct SymbolicState {
    guard: Guard,
    locals: FxHashMap<VarId, Term>,
    globals: Rc<FxHashMap<VarId, Term>>,
    heap: Rc<Heap>,
    result: Option<Term>,
}

struct Executor<'a> {
    program: &'a Program,
    budget: &'a Budget,
    bound: usize,
    fuel: usize,
    shapes: Vec<Option<Rc<(Loops, Liveness)>>>,
    /// The active calls, each with its path condition.
    stack: Vec<(FunctionId, Term)>,
    space: access::Space,
    unknowns: Unknowns,
    /// The inputs of the run to follow, and the values of the symbols so far.
    guide: Option<(&'a [Bits], Assignment)>,
    out: Unrolling,
}

/// All runs in which no loop turns, and no function recurses, more than `bound` times on a symbolic condition.
pub(crate) fn unroll(program: &Program, bound: usize, budget: &Budget) -> Limited<Unrolling> {
    execute(program, bound, None, budget)
}

/// The one run on the given inputs, or its start if it is long.
pub(crate) fn follow(program: &Program, inputs: &[Bits], budget: &Budget) -> Limited<Unrolling> {
    execute(program, 32, Some((inputs, Assignment::default())), budget)
}

fn execute<'a>(
    program: &'a Program,
    bound: usize,
    guide: Option<(&'a [Bits], Assignment)>,
    budget: &'a Budget,
) -> Limited<Unrolling> {
    let (shapes, fuel, space) = (
        vec![None; program.functions.len()],
        bound.saturating_mul(BLOCKS_PER_TURN),
        access::Space::new(program.pointer),
    );
    let mut executor = Executor {
        program,
        budget,
        bound,
        fuel,
        shapes,
        stack: Vec::new(),
        space,
        unknowns: Unknowns::default(),
        guide,
        out: Unrolling::default(),
    };
    let mut state = SymbolicState::default();
    for object in &program.objects {
        let base = executor
            .space
            .reserve_static(object.size, object.kind)
            .ok_or(Stop::TooComplex)?;
        let background = if object.kind == ObjectKind::External {
            executor.unknowns.fresh()
        } else {
            Background::Zero
        };
        let size = executor
            .out
            .encoder
            .terms
            .constant(program.pointer, object.size.into());
        Rc::make_mut(&mut state.heap).insert(
            base,
            Rc::new(Contents {
                size,
                live: Term::TRUE,
                background,
                cells: BTreeMap::new(),
            }),
        );
    }
    for (index, object) in program.objects.iter().enumerate() {
        for (offset, value) in &object.init {
            let (value, base) = (
                executor.evaluate(value, &state),
                executor.space.address(ObjectId::at(index)),
            );
            Rc::make_mut(&mut state.heap)
                .entry(base)
                .and_modify(|contents| {
                    Rc::make_mut(contents).write(*offset, value, &mut executor.out.encoder)
                });
        }
    }
    executor.run(Program::START, state)?;
    Ok(executor.out)
}

impl Executor<'_> {
    fn evaluate(&mut self, expr: &Expr, state: &SymbolicState) -> Term {
        let value = encode(expr, state, &self.space, &mut self.out.encoder);
        let fault = self.out.encoder.take_faults();
        self.blemish(state, fault);
        for stray in std::mem::take(&mut self.out.encoder.strays) {
            self.out
                .unsafe_exits
                .push(self.out.encoder.terms.and(state.guard.term(), stray));
        }
        value
    }

    fn blemish(&mut self, state: &SymbolicState, condition: Term) {
        if condition != Term::FALSE {
            self.out
                .faults
                .push(self.out.encoder.terms.and(state.guard.term(), condition));
        }
    }

    /// Notes that the run now depends on the value.
    fn depend_on(&mut self, value: Term, state: &SymbolicState) {
        let determinate = self.out.encoder.is_determinate(value);
        let indeterminate = self.out.encoder.terms.not(determinate);
        self.blemish(state, indeterminate);
    }

    fn restrict(&mut self, state: &mut SymbolicState, condition: Term) {
        state.guard = state.guard.and(condition, &mut self.out.encoder.terms);
    }

    /// The path goes on only where the condition holds; the rest is unsafe or, with `is_limit`, cut off.
    fn require(&mut self, state: &mut SymbolicState, condition: Term, is_limit: bool) {
        if condition != Term::TRUE {
            let fails = self
                .out
                .encoder
                .terms
                .and_not(state.guard.term(), condition);
            if is_limit {
                &mut self.out.cut_off
            } else {
                &mut self.out.unsafe_exits
            }
            .push(fails);
            self.restrict(state, condition);
        }
    }

    fn assign(&self, state: &mut SymbolicState, var: VarId, value: Term) {
        if self.program.vars[var].owner.is_some() {
            &mut state.locals
        } else {
            Rc::make_mut(&mut state.globals)
        }
        .insert(var, value);
    }

    fn merge(
        &mut self,
        first: Option<SymbolicState>,
        mut second: SymbolicState,
    ) -> Option<SymbolicState> {
        let Some(first) = first.filter(|first| first.guard.term() != Term::FALSE) else {
            return Some(second).filter(|s| s.guard.term() != Term::FALSE);
        };
        if second.guard.term() == Term::FALSE {
            return Some(first);
        }
        let encoder = &mut self.out.encoder;
        let is_first;
        (second.guard, is_first) = first.guard.or(&second.guard, &mut encoder.terms);
        let mut choose = |own: &FxHashMap<VarId, Term>, into: &mut FxHashMap<VarId, Term>| {
            own.iter().for_each(|(var, &a)| {
                _ = into
                    .entry(*var)
                    .and_modify(|b| *b = encoder.terms.ite(is_first, a, *b))
                    .or_insert(a)
            });
        };
        choose(&first.locals, &mut second.locals);
        if !Rc::ptr_eq(&first.globals, &second.globals) {
            choose(&first.globals, Rc::make_mut(&mut second.globals));
        }
        second.result = first
            .result
            .zip(second.result)
            .map(|(a, b)| encoder.terms.ite(is_first, a, b));
        if !Rc::ptr_eq(&first.heap, &second.heap) {
            let heap = Rc::make_mut(&mut second.heap);
            for (_, own) in heap
                .iter_mut()
                .filter(|(base, _)| !first.heap.contains_key(base))
            {
                Rc::make_mut(own).live = encoder.terms.and_not(own.live, is_first);
            }
            for (base, own) in first.heap.iter() {
                let merged = match heap.get(base) {
                    Some(other) if Rc::ptr_eq(own, other) => continue,
                    Some(other) => {
                        Contents::choose(is_first, own, other, encoder, &mut self.unknowns)
                    }
                    None => Contents {
                        live: encoder.terms.and(own.live, is_first),
                        ..(**own).clone()
                    },
                };
                heap.insert(*base, Rc::new(merged));
            }
        }
        Some(second)
    }

    /// Runs a function whose parameters are set, and returns the state in which it comes back.
    fn run(&mut self, id: FunctionId, state: SymbolicState) -> Limited<Option<SymbolicState>> {
        let (program, function) = (self.program, &self.program.functions[id]);
        let shape = self.shapes[id.index()]
            .get_or_insert_with(|| {
                Rc::new((
                    Loops::new(&function.blocks),
                    Liveness::new(function, program),
                ))
            })
            .clone();
        let (loops, live) = &*shape;
        // A state that goes round waits at the end of its loop, so that a turn finishes before the next one starts.
        let mut waiting: BTreeMap<(usize, usize), (BlockId, SymbolicState)> =
            BTreeMap::from([((0, usize::MAX), (BlockId(0), state))]);
        let (mut turns, mut returned) = (FxHashMap::<BlockId, (usize, Term)>::default(), None);
        while let Some(((_, rank), (id_here, mut state))) = waiting.pop_first() {
            if self.fuel.is_multiple_of(64) {
                self.budget.check()?;
            }
            if self.out.encoder.terms.count() > MOST_TERMS {
                return Err(Stop::TooComplex);
            }
            let mut count = 0;
            if loops.is_head(id_here) {
                let (before, guard) = turns
                    .get(&id_here)
                    .copied()
                    .filter(|_| rank != usize::MAX)
                    .unwrap_or((0, state.guard.term()));
                count = before + usize::from(guard != state.guard.term() && self.guide.is_none());
                turns.insert(id_here, (count, state.guard.term()));
            }
            if count > self.bound || self.fuel == 0 {
                self.out.cut_off.push(state.guard.term());
                continue;
            }
            self.fuel -= 1;
            let block = &function.blocks[id_here];
            for step in &block.steps {
                if state.guard.term() != Term::FALSE {
                    self.statement(&step.stmt, &mut state)?;
                }
            }
            if state.guard.term() == Term::FALSE {
                continue;
            }
            let operand = block
                .exit
                .operands()
                .map(|operand| self.evaluate(operand, &state));
            let mut onward = Vec::new();
            match (&block.exit, operand) {
                (Exit::Goto(next), _) => onward.push((*next, state)),
                (Exit::Branch(_, yes, no), Some(condition)) => {
                    onward = self.branch(id, id_here, condition, [*yes, *no], state)
                }
                (Exit::Return(_), result) => {
                    returned = self.merge(
                        returned,
                        SymbolicState {
                            result,
                            locals: FxHashMap::default(),
                            ..state
                        },
                    )
                }
                (Exit::Error(_), _) => self.out.errors.push(state.guard.term()),
                (Exit::Unsupported(_), _) => self.out.unsafe_exits.push(state.guard.term()),
                _ => {}
            }
            for (next, mut state) in onward {
                state.locals.retain(|&var, _| live.is_live(next, var));
                let goes_round = loops.position(next) <= loops.position(id_here);
                let key = if goes_round {
                    (
                        loops.extent(next).end,
                        loops.order.len() - loops.position(next),
                    )
                } else {
                    (loops.position(next), usize::MAX)
                };
                let earlier = waiting.remove(&key).map(|(_, state)| state);
                waiting.extend(
                    self.merge(earlier, state)
                        .map(|merged| (key, (next, merged))),
                );
            }
        }
        Ok(returned)
    }

    fn branch(
        &mut self,
        function: FunctionId,
        block: BlockId,
        condition: Term,
        [yes, no]: [BlockId; 2],
        mut state: SymbolicState,
    ) -> Vec<(BlockId, SymbolicState)> {
        if let Some(truth) = self.out.encoder.terms.as_const(condition) {
            return vec![(if truth == 1 { yes } else { no }, state)];
        }
        self.depend_on(condition, &state);
        let opposite = self.out.encoder.terms.not(condition);
        if let Some((_, values)) = &mut self.guide {
            let taken = values.holds(&self.out.encoder.terms, condition);
            let (seen, missed) = if taken {
                (condition, opposite)
            } else {
                (opposite, condition)
            };
            self.out.flips.push(Flip {
                function,
                block,
                outcome: !taken,
                before: state.guard.term(),
                condition: missed,
                faults: self.out.faults.len(),
            });
            self.restrict(&mut state, seen);
            return vec![(if taken { yes } else { no }, state)];
        }
        let mut other = state.clone();
        self.restrict(&mut state, condition);
        self.restrict(&mut other, opposite);
        vec![(yes, state), (no, other)]
    }

    fn statement(&mut self, stmt: &Stmt, state: &mut SymbolicState) -> Limited<()> {
        let earlier = self.out.faults.len();
        let operands: Vec<Term> = stmt
            .operands()
            .into_iter()
            .map(|operand| self.evaluate(operand, state))
            .collect();
        let ty = stmt
            .defined()
            .map_or(self.program.pointer, |var| self.program.vars[var].ty);
        let value = match stmt {
            Stmt::Assign(..) => Some(operands[0]),
            Stmt::Havoc(..) => Some(self.out.encoder.havoc(ty)),
            Stmt::Input(_, site) => {
                let symbol = self.out.encoder.terms.symbol(ty);
                if let Some((inputs, values)) = &mut self.guide {
                    values.set(
                        symbol,
                        inputs
                            .get(self.out.reads.len())
                            .map_or(0, |value| value & ty.mask()),
                    );
                }
                self.out.reads.push((*site, state.guard.term(), symbol));
                Some(symbol)
            }
            Stmt::Require(_, fault) if fault.is_harmless() => {
                let terms = &mut self.out.encoder.terms;
                let fails = terms.not(operands[0]);
                let is_known = self.out.encoder.is_determinate(fails);
                let certainly_fails = self.out.encoder.terms.and(fails, is_known);
                self.blemish(state, certainly_fails);
                None
            }
            Stmt::Require(..) => {
                self.require(state, operands[0], false);
                None
            }
            Stmt::Call { callee, args, .. } => self.call(
                callee,
                &operands[..args.len()],
                operands.last().copied(),
                state,
            )?,
            Stmt::Extent(..) => {
                self.out.faults.truncate(earlier);
                Some(self.extent(operands[0], state))
            }
            _ => self.memory_statement(stmt, ty, &operands, state),
        };
        if let Some(var) = stmt.defined() {
            let value = value
                .filter(|&value| self.out.encoder.terms.ty(value).passes_as(ty))
                .unwrap_or_else(|| self.out.encoder.havoc(ty));
            let value = self.out.encoder.terms.convert(ty, value);
            self.assign(state, var, value);
        }
        Ok(())
    }

    fn call(
        &mut self,
        callee: &Callee,
        args: &[Term],
        pointer: Option<Term>,
        state: &mut SymbolicState,
    ) -> Limited<Option<Term>> {
        let mut cases = Vec::new();
        match (callee, pointer) {
            (Callee::Direct(function), _) => cases.push((*function, Term::TRUE)),
            (_, pointer) => {
                for (function, address) in pointer
                    .iter()
                    .flat_map(|&pointer| self.space.functions(pointer, &self.out.encoder.terms))
                    .collect::<Vec<_>>()
                {
                    let params = self.program.functions[function]
                        .params
                        .iter()
                        .map(|&p| self.program.vars[p].ty);
                    if crate::ir::machine::fits(
                        params,
                        args.iter().map(|&arg| self.out.encoder.terms.ty(arg)),
                    ) {
                        cases.extend(pointer.map(|pointer| {
                            (
                                function,
                                self.out
                                    .encoder
                                    .terms
                                    .with(BinOp::Eq, pointer, address.into()),
                            )
                        }));
                    }
                }
            }
        }
        let valid = self.out.encoder.terms.any(cases.iter().map(|case| case.1));
        self.require(state, valid, false);
        let (locals, mut back, before) = (
            std::mem::take(&mut state.locals),
            None,
            std::mem::take(state),
        );
        let last = cases.len().saturating_sub(1);
        let mut before = Some(before);
        for (index, (function, condition)) in cases.into_iter().enumerate() {
            let Some(mut entered) = (if index == last {
                before.take()
            } else {
                before.clone()
            }) else {
                break;
            };
            self.restrict(&mut entered, condition);
            let active: Vec<Term> = self
                .stack
                .iter()
                .filter(|frame| frame.0 == function)
                .map(|frame| frame.1)
                .collect();
            let symbolic_depth = active.chunk_by(|a, b| a == b).count();
            if self.stack.len() >= DEEPEST_CALL
                || (symbolic_depth > self.bound && self.guide.is_none())
            {
                self.out.cut_off.push(entered.guard.term());
                continue;
            }
            for (&param, &arg) in self.program.functions[function].params.iter().zip(args) {
                entered.locals.insert(
                    param,
                    self.out
                        .encoder
                        .terms
                        .convert(self.program.vars[param].ty, arg),
                );
            }
            self.stack.push((function, entered.guard.term()));
            let returned = self.run(function, entered)?;
            self.stack.pop();
            if let Some(returned) = returned {
                back = self.merge(back, returned);
            }
        }
        match back {
            Some(back) => *state = SymbolicState { locals, ..back },
            None => self.restrict(state, Term::FALSE),
        }
        Ok(state.result.take())
    }
}

fn encode(
    expr: &Expr,
    state: &SymbolicState,
    space: &access::Space,
    encoder: &mut Encoder,
) -> Term {
    encoder.encode(expr, &mut |encoder, leaf| match leaf {
        Expr::Address(ty, object) => encoder.terms.constant(*ty, space.address(*object).into()),
        Expr::Offset(ty, pair, scale) => {
            let (pointer, index) = (
                encode(&pair.0, state, space, encoder),
                encode(&pair.1, state, space, encoder),
            );
            access::offset(*ty, pointer, index, *scale, space, encoder)
        }
        Expr::Var(_, var) if let Some(&value) = state.globals.get(var) => value,
        _ => encoder.variable(leaf, &state.locals),
    })
}
