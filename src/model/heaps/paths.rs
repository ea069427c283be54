//! Follows every path from a graph to the next heads of loops, through calls and returns.
//!
//! A run that never ends passes such heads for ever, and a lost block stays lost. So it is enough
//! to exclude lost blocks there, and where the program takes a census.

use super::statics::Statics;
use super::transfer::{Interrupt, Outcome, Transfer};
use super::{Graph, Pointer, Target, Value};
use crate::budget::{Budget, Stop};
use crate::ir::machine::{self, Ty};
use crate::ir::{
    Block, BlockId, Callee, Exit, Expr, FunctionId, Liveness, Loops, ObjectKind, Program, Stmt,
    VarId,
};
use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::{Deserialize, Serialize};
use std::cell::OnceCell;
use std::hash::BuildHasher;

const DEEPEST_CALL: usize = 48;
/// The most that the graphs which are kept on the way from one state may weigh.
const HEAVIEST_WALK: usize = 1_000_000;

const BAD_CALL: Interrupt = Interrupt::Unproved("a call may be invalid");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Position {
    function: FunctionId,
    block: BlockId,
    /// Past the last step is the exit.
    step: usize,
}

/// A place in the program, with the calls that lead there.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Point {
    calls: Vec<Position>,
    here: Position,
}

impl Point {
    fn depth(&self) -> usize {
        self.calls.len() + 1
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct State {
    pub point: Point,
    pub graph: Graph,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Failure {
    /// Something may go wrong; the text says what.
    Unproved(&'static str),
    Stopped(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Failure {
        Failure::Stopped(stop)
    }
}

/// What a step has led to.
enum Flow {
    Onward,
    /// The start of another block of the function.
    Jumped,
    Ended,
}

/// What is worked out once for a function.
struct Layout {
    loops: Loops,
    live: Liveness,
    /// For each block, whether several edges lead to it.
    is_join: Vec<bool>,
}

pub(crate) struct Executor<'a> {
    pub program: &'a Program,
    statics: Statics,
    initial: Graph,
    layouts: Vec<OnceCell<Layout>>,
}

fn entry(function: FunctionId) -> Position {
    Position {
        function,
        block: BlockId(0),
        step: 0,
    }
}

impl<'a> Executor<'a> {
    pub fn new(program: &'a Program) -> Self {
        let (statics, initial) = Statics::new(program);
        Executor {
            program,
            statics,
            initial,
            layouts: program.functions.iter().map(|_| OnceCell::new()).collect(),
        }
    }

    pub fn start(&self) -> State {
        let point = Point {
            calls: Vec::new(),
            here: entry(Program::START),
        };
        State {
            point,
            graph: self.initial.clone(),
        }
    }

    /// A key that puts a loop before those within it, and those before what follows it.
    pub fn rank(&self, point: &Point) -> Vec<(usize, usize)> {
        let rank = |at: &Position| (self.layout(at.function).loops.position(at.block), at.step);
        point.calls.iter().chain([&point.here]).map(rank).collect()
    }

    /// Tidy states that cover each run from this one when it next comes to the head of a loop. A
    /// run that does not get there ends without an error.
    pub fn arrivals(&self, mut from: State, budget: &Budget) -> Result<Vec<State>, Failure> {
        from.graph.tidy();
        let mut waiting = vec![(from, Vec::new())];
        let mut seen = FxHashSet::default();
        let mut weight = 0;
        let mut arrivals = Vec::new();

        while let Some((mut state, choices)) = waiting.pop() {
            budget.check()?;
            let before = (!choices.is_empty()).then(|| state.clone());

            let mut outcome = self.step(&mut state, &choices);
            let has_moved = outcome.is_ok();
            while let Ok(Flow::Onward) = outcome {
                outcome = self.step(&mut state, &[]);
            }

            match outcome {
                Ok(Flow::Jumped) => {}
                Ok(_) | Err(Interrupt::Infeasible) => continue,
                Err(Interrupt::Unproved(what)) => return Err(Failure::Unproved(what)),
                Err(Interrupt::Choice(count)) => {
                    let (state, made) = match before {
                        Some(before) if !has_moved => (before, choices),
                        _ => (state, Vec::new()),
                    };
                    for choice in 0..count {
                        state.graph.spend_pass();
                        waiting.push((state.clone(), [&made[..], &[choice]].concat()));
                    }
                    continue;
                }
            }

            // Paths that meet again in equal states go on as one.
            let here = state.point.here;
            let layout = self.layout(here.function);
            let is_head = layout.loops.is_head(here.block);
            if is_head || (layout.is_join[here.block.index()] && !waiting.is_empty()) {
                state.graph.tidy();
                state.graph.spend_pass();
                if !seen.insert(state.clone()) {
                    continue;
                }
                weight += state.graph.weight();
            }
            if weight > HEAVIEST_WALK {
                return Err(Stop::TooComplex.into());
            }

            if is_head {
                self.exclude_losses(&state.graph)?;
                arrivals.push(state);
            } else {
                waiting.push((state, Vec::new()));
            }
        }
        Ok(arrivals)
    }

    fn exclude_losses(&self, graph: &Graph) -> Result<(), Failure> {
        let held = graph
            .variables
            .values()
            .filter_map(|value| value.as_pointer());
        if self.program.checks_losses && graph.may_have_lost(held) {
            return Err(Failure::Unproved("a block may be lost"));
        }
        Ok(())
    }

    fn layout(&self, function: FunctionId) -> &Layout {
        self.layouts[function.index()].get_or_init(|| {
            let function = &self.program.functions[function];
            let predecessors = function.predecessors();
            Layout {
                loops: Loops::new(&function.blocks),
                live: Liveness::new(function, self.program),
                is_join: predecessors.iter().map(|edges| edges.len() > 1).collect(),
            }
        })
    }

    fn block(&self, at: Position) -> &Block {
        &self.program.functions[at.function].blocks[at.block]
    }

    fn step(&self, state: &mut State, choices: &[usize]) -> Outcome<Flow> {
        let point = &mut state.point;
        let mut transfer = Transfer {
            program: self.program,
            statics: &self.statics,
            graph: &mut state.graph,
            depth: point.depth(),
            choices,
        };

        let block = self.block(point.here);
        match block.steps.get(point.here.step).map(|step| &step.stmt) {
            Some(Stmt::Call { callee, args, .. }) => self.call(callee, args, point, transfer),
            Some(stmt) => {
                transfer.execute(stmt, || FxBuildHasher.hash_one(&*point))?;
                point.here.step += 1;
                Ok(Flow::Onward)
            }
            None => self.leave(&block.exit, point, transfer),
        }
    }

    fn leave(&self, exit: &Exit, point: &mut Point, mut transfer: Transfer) -> Outcome<Flow> {
        let next = match exit {
            Exit::Goto(next) => *next,
            Exit::Branch(condition, yes, no) => *if transfer.test(condition)? { yes } else { no },
            Exit::Return(value) => return self.give_back(value.as_ref(), point, transfer),
            Exit::Halt => return Ok(Flow::Ended),
            Exit::Error(_) => return Err(Interrupt::Unproved("an error may be reached")),
            Exit::Unsupported(_) => return Err(Interrupt::Unproved("a construct is unsupported")),
        };

        point.here.block = next;
        point.here.step = 0;
        let live = &self.layout(point.here.function).live;
        forget_locals(&mut transfer, |var| !live.is_live(next, var));
        Ok(Flow::Jumped)
    }

    fn callee(&self, callee: &Callee, transfer: &mut Transfer) -> Outcome<FunctionId> {
        let pointer = match callee {
            Callee::Direct(function) => return Ok(*function),
            Callee::Indirect(address) => transfer.pointer(address)?,
        };
        let Pointer {
            target: Target::Constant(object),
            offset: 0,
        } = pointer
        else {
            return Err(BAD_CALL);
        };

        match self.program.objects[object].kind {
            ObjectKind::Code(function) => Ok(function),
            _ => Err(BAD_CALL),
        }
    }

    fn call(
        &self,
        callee: &Callee,
        args: &[Expr],
        point: &mut Point,
        mut transfer: Transfer,
    ) -> Outcome<Flow> {
        let id = self.callee(callee, &mut transfer)?;
        let function = &self.program.functions[id];
        let param_types = function.params.iter().map(|&param| self.type_of(param));
        if function.blocks.is_empty() || !machine::fits(param_types, args.iter().map(Expr::ty)) {
            return Err(BAD_CALL);
        }
        if point.depth() >= DEEPEST_CALL {
            return Err(Interrupt::Unproved("a recursion goes too deep"));
        }

        let mut values = Vec::new();
        for arg in args {
            values.push(transfer.evaluate(arg)?);
        }
        forget_locals(&mut transfer, |var| !self.is_live_after(point.here, var));

        point.calls.push(point.here);
        point.here = entry(id);
        transfer.depth = point.depth();
        for (&param, value) in function.params.iter().zip(values) {
            transfer.assign(param, value);
        }
        self.leave(&Exit::Goto(point.here.block), point, transfer)
    }

    fn give_back(
        &self,
        value: Option<&Expr>,
        point: &mut Point,
        mut transfer: Transfer,
    ) -> Outcome<Flow> {
        let returned = match value {
            Some(expr) => Some((transfer.evaluate(expr)?, expr.ty())),
            None => None::<(Value, Ty)>,
        };
        let Some(call) = point.calls.pop() else {
            return Ok(Flow::Ended);
        };

        forget_locals(&mut transfer, |_| true);
        point.here = call;
        point.here.step += 1;
        transfer.depth = point.depth();

        if let Some(result) = self.block(call).steps[call.step].stmt.defined() {
            let fitting = returned.filter(|(_, ty)| ty.passes_as(self.type_of(result)));
            transfer.assign(result, fitting.ok_or(BAD_CALL)?.0);
        }
        Ok(Flow::Onward)
    }

    fn type_of(&self, var: VarId) -> Ty {
        self.program.vars[var].ty
    }

    /// Whether the value that a variable has before a step may be read after it.
    fn is_live_after(&self, at: Position, var: VarId) -> bool {
        let block = self.block(at);
        for (index, step) in block.steps.iter().enumerate().skip(at.step) {
            if index > at.step && step.stmt.operands().iter().any(|expr| expr.mentions(var)) {
                return true;
            }
            if step.stmt.defined() == Some(var) {
                return false;
            }
        }

        let live = &self.layout(at.function).live;
        block.exit.operands().is_some_and(|expr| expr.mentions(var))
            || block.exit.successors().any(|next| live.is_live(next, var))
    }
}

/// Of the call at hand.
fn forget_locals(transfer: &mut Transfer, is_dead: impl Fn(VarId) -> bool) {
    let variables = &mut transfer.graph.variables;
    variables.retain(|&(depth, var), _| depth != transfer.depth || !is_dead(var));
}
