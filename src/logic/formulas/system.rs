//! A model as a system of loop-free steps between cut points (Monniaux and Gonnord, section 3).
//!
//! The cut points are the entries of functions, the loop heads, and the exits of recursive
//! functions. A fact at an exit is a procedure summary: it may mention the values on entry, and
//! callers assume it (Thakur and others, section 3).

use super::expression::Encoder;
use crate::ir::{BlockId, Exit, Expr, FunctionId, Liveness, Loops, Program, Var, VarId};
use crate::logic::Term;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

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

    pub(super) fn at(function: FunctionId, block: BlockId) -> CutPoint {
        CutPoint {
            function,
            block: Some(block),
        }
    }

    pub(super) fn exit_of(function: FunctionId) -> CutPoint {
        CutPoint {
            function,
            block: None,
        }
    }
}

/// A parameter or a global.
pub(super) struct Input {
    pub var: VarId,
    /// Holds its value on entry.
    pub ghost: VarId,
}

pub(super) struct Procedure {
    pub loops: Loops,
    live: Liveness,
    pub inputs: Vec<Input>,
    pub result: Option<VarId>,
}

impl Procedure {
    /// Adds the variables that its summary needs to `vars`.
    fn new(program: &Program, id: FunctionId, globals: &[VarId], vars: &mut Vec<Var>) -> Procedure {
        let function = &program.functions[id];
        let mut new_ghost = |ty| VarId::push(vars, Var::temporary(ty, Some(id)));

        let mut inputs = Vec::new();
        if id != Program::START {
            for &var in function.params.iter().chain(globals) {
                let ghost = new_ghost(program.vars[var].ty);
                inputs.push(Input { var, ghost });
            }
        }

        let result_type = function.blocks.iter().find_map(|block| match &block.exit {
            Exit::Return(Some(value)) => Some(value.ty()),
            _ => None,
        });
        let result = result_type.map(new_ghost);

        Procedure {
            loops: Loops::new(&function.blocks),
            live: Liveness::new(function, program),
            inputs,
            result,
        }
    }
}

/// The globals that functions other than the start function read or write.
fn shared_globals(program: &Program) -> Vec<VarId> {
    let mut globals = Vec::new();
    for function in &program.functions[1..] {
        for block in &function.blocks {
            for expr in block.expressions() {
                expr.each_var(|var| globals.push(var));
            }
            globals.extend(block.steps.iter().filter_map(|step| step.stmt.defined()));
        }
    }

    globals.retain(|&var| program.vars[var].owner.is_none());
    globals.sort_unstable();
    globals.dedup();
    globals
}

pub(crate) struct System<'a> {
    pub program: &'a Program,
    /// The program's variables, then those that summaries need.
    pub vars: Vec<Var>,
    procedures: Vec<Procedure>,
    pub(super) globals: Vec<VarId>,
}

impl<'a> System<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut vars = program.vars.clone();
        let globals = shared_globals(program);
        let procedures = (0..program.functions.len())
            .map(|index| Procedure::new(program, FunctionId::at(index), &globals, &mut vars))
            .collect();

        System {
            program,
            vars,
            procedures,
            globals,
        }
    }

    pub(super) fn procedure(&self, function: FunctionId) -> &Procedure {
        &self.procedures[function.index()]
    }

    pub fn cut_points(&self) -> Vec<CutPoint> {
        let mut points = Vec::new();
        for (index, procedure) in self.procedures.iter().enumerate() {
            let function = FunctionId::at(index);
            points.push(CutPoint::at(function, BlockId(0)));
            for head in procedure.loops.heads() {
                points.push(CutPoint::at(function, head));
            }
            if function != Program::START {
                points.push(CutPoint::exit_of(function));
            }
        }
        points
    }

    /// The variables of which a fact at this point may speak.
    pub fn variables(&self, point: CutPoint) -> Vec<VarId> {
        let procedure = self.procedure(point.function);
        let ghosts = procedure.inputs.iter().map(|input| input.ghost);
        let globals = self.globals.iter().copied();

        let mut vars: Vec<VarId> = match point.block {
            Some(BlockId(0)) => procedure.inputs.iter().map(|input| input.var).collect(),
            Some(block) => {
                let live = procedure.live.on_entry(block);
                live.iter().copied().chain(ghosts).chain(globals).collect()
            }
            None => ghosts.chain(procedure.result).chain(globals).collect(),
        };
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    /// Those of the conditions that speak only of a function's inputs, over the variables that keep
    /// these until its exit.
    pub fn in_terms_of_entry(&self, function: FunctionId, conditions: &[Expr]) -> Vec<Expr> {
        let inputs = &self.procedure(function).inputs;
        let ghost = |var: VarId| {
            let input = inputs.iter().find(|input| input.var == var)?;
            Some(self.expr(input.ghost))
        };

        let mut translated = Vec::new();
        for condition in conditions {
            if condition.vars().into_iter().all(|var| ghost(var).is_some()) {
                translated.push(condition.substitute(ghost));
            }
        }
        translated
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

    /// The values of the variables at a point; one without a value is arbitrary.
    pub(super) fn state_at(
        &self,
        point: CutPoint,
        values: &Values,
        encoder: &mut Encoder,
    ) -> Values {
        self.variables(point)
            .into_iter()
            .map(|var| (var, encoder.variable(&self.expr(var), values)))
            .collect()
    }
}
