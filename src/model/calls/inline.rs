//! Replaces direct calls by copies of their callees, each with variables of its own.

use super::graph::recursive_functions;
use super::split::end_blocks_at_calls;
use crate::budget::{Budget, Limited, Stop};
use crate::ir::machine::Fault;
use crate::ir::{
    Block, BlockId, Callee, Exit, Expr, Function, FunctionId, Program, Span, Step, Stmt, Var, VarId,
};
use rustc_hash::FxHashMap;

/// The most statements and blocks that inlining may make, and the most blocks once memory is replaced.
pub(in crate::model) const LARGEST_MODEL: usize = 400_000;
/// How often a function may be active at once in the inlined program.
const RECURSION_DEPTH: usize = 4;

/// Leaves the start function and, with `keep_recursion`, the recursive functions that it needs.
pub(in crate::model) fn inline_calls(
    program: &mut Program,
    keep_recursion: bool,
    budget: &Budget,
) -> Limited<()> {
    for function in &mut program.functions {
        end_blocks_at_calls(function);
    }

    let mut kept = vec![Program::START];
    if keep_recursion {
        kept.extend(recursive_functions(program));
    }

    let mut inliner = Inliner {
        functions: &program.functions,
        vars: &mut program.vars,
        kept: &kept,
        size: 0,
    };
    let mut flat = Vec::new();
    for index in 0..kept.len() {
        flat.push(inliner.flatten(FunctionId::at(index), budget)?);
    }

    program.functions = flat;
    Ok(())
}

/// One copy of a function.
struct Instance {
    function: FunctionId,
    /// The position of the instance that calls it.
    caller: Option<usize>,
}

/// How many copies of a function are active while this instance runs.
fn activations(function: FunctionId, instance: usize, instances: &[Instance]) -> usize {
    let stack = std::iter::successors(Some(instance), |&callee| instances[callee].caller);
    stack
        .filter(|&active| instances[active].function == function)
        .count()
}

struct Call {
    result: Option<VarId>,
    callee: FunctionId,
    args: Vec<Expr>,
    span: Span,
}

struct Inliner<'a> {
    functions: &'a Vec<Function>,
    vars: &'a mut Vec<Var>,
    /// The functions that stay, in the order of their new numbers.
    kept: &'a [FunctionId],
    /// The statements and blocks made so far.
    size: usize,
}

impl Inliner<'_> {
    /// The kept function whose new number is `owner`, with its calls inlined.
    fn flatten(&mut self, owner: FunctionId, budget: &Budget) -> Limited<Function> {
        let root = self.kept[owner.index()];
        let mut flat = Function {
            name: self.functions[root].name.clone(),
            ..Function::default()
        };
        flat.params = self.copy(root, owner, &mut flat.blocks);

        let mut instances = vec![Instance {
            function: root,
            caller: None,
        }];
        let mut instance_of_block = vec![0; flat.blocks.len()];

        // A copy is appended, so the calls in it get their turn later.
        let mut index = 0;
        while index < flat.blocks.len() {
            budget.check()?;
            if self.size > LARGEST_MODEL {
                return Err(Stop::TooComplex);
            }

            let block = BlockId::at(index);
            let caller = instance_of_block[index];
            index += 1;
            let Some(call) = self.take_call(&mut flat.blocks[block]) else {
                continue;
            };

            if activations(call.callee, caller, &instances) >= RECURSION_DEPTH {
                let name = &self.functions[call.callee].name;
                let reason = format!("the recursion of `{name}` goes too deep");
                flat.blocks[block].exit = Exit::Unsupported(reason.into());
                continue;
            }

            let instance = instances.len();
            instances.push(Instance {
                function: call.callee,
                caller: Some(caller),
            });
            self.inline(call, block, owner, &mut flat.blocks);
            instance_of_block.resize(flat.blocks.len(), instance);
        }

        flat.tidy();
        Ok(flat)
    }

    /// Takes from a block the direct call that ends it. A call of a kept function stays, and gets
    /// that function's new number.
    fn take_call(&self, block: &mut Block) -> Option<Call> {
        let last = block.steps.last_mut()?;
        let Stmt::Call {
            callee: Callee::Direct(callee),
            ..
        } = &mut last.stmt
        else {
            return None;
        };
        if let Some(position) = self.kept.iter().position(|kept| kept == callee) {
            *callee = FunctionId::at(position);
            return None;
        }

        let callee = *callee;
        let Step { stmt, span } = block.steps.pop()?;
        let Stmt::Call { result, args, .. } = stmt else {
            return None;
        };
        Some(Call {
            result,
            callee,
            args,
            span,
        })
    }

    /// Leads the block that a call was taken from through a new copy of the callee.
    fn inline(&mut self, call: Call, from: BlockId, owner: FunctionId, blocks: &mut Vec<Block>) {
        let Call {
            result,
            callee,
            args,
            span,
        } = call;
        let entry = blocks.len();
        let params = self.copy(callee, owner, blocks);

        let calling = &mut blocks[from];
        for (param, arg) in params.into_iter().zip(args) {
            let stmt = Stmt::Assign(param, arg);
            calling.steps.push(Step { stmt, span });
        }
        let onward = std::mem::replace(&mut calling.exit, Exit::Goto(BlockId::at(entry)));

        for block in &mut blocks[entry..] {
            let Exit::Return(value) = &block.exit else {
                continue;
            };
            if let Some(result) = result {
                let stmt = self.receive(result, value.as_ref());
                block.steps.push(Step { stmt, span });
            }
            block.exit = onward.clone();
        }
    }

    /// Gives a call's result the returned value. It is a fault if there is none of a fitting type.
    fn receive(&self, result: VarId, value: Option<&Expr>) -> Stmt {
        let ty = self.vars[result].ty;
        match value {
            Some(value) if value.ty().passes_as(ty) => {
                Stmt::Assign(result, value.clone().convert(ty))
            }
            _ => Stmt::Require(Expr::FALSE, Fault::BadCall),
        }
    }

    /// Appends a function's blocks with fresh variables, and returns its parameters.
    fn copy(
        &mut self,
        function: FunctionId,
        owner: FunctionId,
        blocks: &mut Vec<Block>,
    ) -> Vec<VarId> {
        let function = &self.functions[function];
        let entry = blocks.len() as u32;
        let mut renaming = Renaming {
            vars: self.vars,
            owner,
            fresh: FxHashMap::default(),
        };

        for mut block in function.blocks.iter().cloned() {
            self.size += block.steps.len() + 1;
            renaming.block(&mut block);
            block.exit.retarget(|next| BlockId(next.0 + entry));
            blocks.push(block);
        }

        function
            .params
            .iter()
            .map(|&param| renaming.var(param))
            .collect()
    }
}

/// Gives each local of one copy a fresh variable, when it is first met.
struct Renaming<'a> {
    vars: &'a mut Vec<Var>,
    owner: FunctionId,
    fresh: FxHashMap<VarId, VarId>,
}

impl Renaming<'_> {
    fn var(&mut self, var: VarId) -> VarId {
        let is_global = self.vars[var].owner.is_none();
        if is_global {
            return var;
        }

        *self.fresh.entry(var).or_insert_with(|| {
            let copy = Var {
                owner: Some(self.owner),
                ..self.vars[var].clone()
            };
            VarId::push(self.vars, copy)
        })
    }

    fn block(&mut self, block: &mut Block) {
        for operand in block.expressions_mut() {
            *operand = operand.substitute(|var| Some(Expr::Var(self.vars[var].ty, self.var(var))));
        }

        for step in &mut block.steps {
            if let Some(var) = step.stmt.defined_mut() {
                *var = self.var(*var);
            }
        }
    }
}
