//! Resolves calls through pointers, and replaces calls by copies of their callees.

use super::points_to::{MemoryRegion, PointsTo};
use crate::budget::{Budget, Limited, Stop};
use crate::ir::machine::Fault;
use crate::ir::{
    Block, BlockId, Callee, Exit, Expr, Function, FunctionId, Loops, ObjectKind, Program, Step,
    Stmt, Var, VarId,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most statements and blocks that inlining may make.
const LARGEST_MODEL: usize = 400_000;
/// How often a function may be active at once in the inlined program.
const RECURSION_DEPTH: usize = 4;

/// Splits each block after its calls, so that a call is always the last step before a `goto`.
fn end_blocks_at_calls(function: &mut Function) {
    for index in 0..function.blocks.len() {
        while let Some(last) = {
            let block = &function.blocks[index];
            let already = usize::from(matches!(block.exit, Exit::Goto(_)));
            block.steps[..block.steps.len().saturating_sub(already)]
                .iter()
                .rposition(|s| matches!(s.stmt, Stmt::Call { .. }))
        } {
            let next = BlockId::at(function.blocks.len());
            let block = &mut function.blocks[index];
            let (steps, exit) = (
                block.steps.split_off(last + 1),
                std::mem::replace(&mut block.exit, Exit::Goto(next)),
            );
            let rest = Block {
                steps,
                ..Block::new(exit, block.span)
            };
            function.blocks.push(rest);
        }
    }
}

/// Turns each call through a pointer into a choice among direct calls.
pub(super) fn resolve_indirect_calls(program: &mut Program, budget: &Budget) -> Limited<()> {
    let is_indirect = |step: &mut Step| {
        matches!(
            step.stmt,
            Stmt::Call {
                callee: Callee::Indirect(_),
                ..
            }
        )
    };
    if !program
        .functions
        .iter_mut()
        .flat_map(|f| &mut f.blocks)
        .flat_map(|block| &mut block.steps)
        .any(is_indirect)
    {
        return Ok(());
    }
    let (points_to, original) = (PointsTo::new(program, budget)?, program.clone());
    for function in &mut program.functions {
        end_blocks_at_calls(function);
        for index in 0..function.blocks.len() {
            let Some(Step {
                stmt:
                    Stmt::Call {
                        result,
                        callee: Callee::Indirect(pointer),
                        args,
                    },
                span,
            }) = function.blocks[index].steps.pop_if(is_indirect)
            else {
                continue;
            };
            let onward = function.blocks[index].exit.clone();
            let mut add = |stmt: Option<Stmt>, exit| {
                BlockId::push(
                    &mut function.blocks,
                    Block {
                        steps: stmt.map(|stmt| Step { stmt, span }).into_iter().collect(),
                        ..Block::new(exit, span)
                    },
                )
            };
            let mut otherwise = add(
                Some(Stmt::Require(Expr::FALSE, Fault::BadCall)),
                Exit::Unsupported("a call through an invalid pointer".into()),
            );
            for (region, _) in points_to.targets(&pointer) {
                let MemoryRegion::Static(object) = region else {
                    continue;
                };
                let ObjectKind::Code(callee) = original.objects[object].kind else {
                    continue;
                };
                let params: Vec<_> = original.functions[callee]
                    .params
                    .iter()
                    .map(|&param| original.vars[param].ty)
                    .collect();
                if crate::ir::machine::fits(params.iter().copied(), args.iter().map(Expr::ty)) {
                    let args = params
                        .iter()
                        .zip(&args)
                        .map(|(&param, arg)| arg.clone().convert(param))
                        .collect();
                    let call = add(
                        Some(Stmt::Call {
                            result,
                            callee: Callee::Direct(callee),
                            args,
                        }),
                        onward.clone(),
                    );
                    otherwise = add(
                        None,
                        Exit::Branch(
                            pointer.clone().equals(Expr::Address(pointer.ty(), object)),
                            call,
                            otherwise,
                        ),
                    );
                }
            }
            function.blocks[index].exit = Exit::Goto(otherwise);
        }
    }
    Ok(())
}

fn callees(function: &Function) -> impl Iterator<Item = FunctionId> {
    let steps = function.blocks.iter().flat_map(|block| &block.steps);
    steps.filter_map(|step| {
        if let Stmt::Call {
            callee: Callee::Direct(callee),
            ..
        } = step.stmt
        {
            Some(callee)
        } else {
            None
        }
    })
}

/// The results of the allocations that may have several objects alive at once.
pub(super) fn repeated_allocations(program: &Program) -> FxHashSet<VarId> {
    let is_code = |object: &crate::ir::Object| {
        if let ObjectKind::Code(id) = object.kind {
            Some(id)
        } else {
            None
        }
    };
    let mut work: Vec<FunctionId> = program.objects.iter().filter_map(is_code).collect();
    let may_recur = !work.is_empty() || !recursive_functions(program).is_empty();
    let (mut called, mut repeated) = (FxHashSet::default(), FxHashSet::default());
    for function in &program.functions {
        let loops = Loops::new(&function.blocks);
        for &block in &loops.order {
            let is_in_loop = || loops.heads().any(|head| loops.contains(head, block));
            for step in &function.blocks[block].steps {
                match step.stmt {
                    Stmt::Call {
                        callee: Callee::Direct(id),
                        ..
                    } if !called.insert(id) || is_in_loop() => work.push(id),
                    Stmt::Allocate {
                        result, name: None, ..
                    } if is_in_loop() => _ = repeated.insert(result),
                    _ => {}
                }
            }
        }
    }
    let mut seen = FxHashSet::default();
    while let Some(id) = work.pop() {
        let Some(function) = seen.insert(id).then(|| &program.functions[id]) else {
            continue;
        };
        work.extend(callees(function));
        repeated.extend(
            function
                .blocks
                .iter()
                .flat_map(|block| &block.steps)
                .filter_map(|step| match &step.stmt {
                    Stmt::Allocate { result, name, .. } if name.is_none() || may_recur => {
                        Some(*result)
                    }
                    _ => None,
                }),
        );
    }
    repeated
}

/// Functions that cut every cycle of calls.
fn recursive_functions(program: &Program) -> Vec<FunctionId> {
    let (mut found, mut is_active) = (Vec::new(), vec![None; program.functions.len()]);
    let mut work = vec![(Program::START, false)];
    while let Some((function, leaving)) = work.pop() {
        match is_active[function.index()] {
            _ if leaving => is_active[function.index()] = Some(false),
            None => {
                is_active[function.index()] = Some(true);
                work.push((function, true));
                work.extend(callees(&program.functions[function]).map(|callee| (callee, false)));
            }
            Some(true) if !found.contains(&function) => found.push(function),
            Some(_) => {}
        }
    }
    found
}

/// Leaves the start function and, with `keep_recursion`, the recursive functions that it needs.
pub(super) fn inline_calls(
    program: &mut Program,
    keep_recursion: bool,
    budget: &Budget,
) -> Limited<()> {
    program.functions.iter_mut().for_each(end_blocks_at_calls);
    let kept = [
        vec![Program::START],
        if keep_recursion {
            recursive_functions(program)
        } else {
            vec![]
        },
    ]
    .concat();
    let mut inliner = Inliner {
        functions: &program.functions,
        vars: &mut program.vars,
        kept: &kept,
        size: 0,
    };
    let flat: Limited<Vec<Function>> = (0..kept.len())
        .map(|index| inliner.flatten(FunctionId::at(index), budget))
        .collect();
    program.functions = flat?;
    Ok(())
}

struct Inliner<'a> {
    functions: &'a Vec<Function>,
    vars: &'a mut Vec<Var>,
    kept: &'a [FunctionId],
    size: usize,
}

impl Inliner<'_> {
    fn flatten(&mut self, owner: FunctionId, budget: &Budget) -> Limited<Function> {
        let root = self.kept[owner.index()];
        let mut flat = Function {
            name: self.functions[root].name.clone(),
            ..Function::default()
        };
        flat.params = self.copy(root, owner, &mut flat.blocks);
        // For each copy, its function and the copy that calls it; and for each block, its copy.
        let (mut copies, mut copy_of) = (vec![(root, None)], vec![0; flat.blocks.len()]);
        let mut index = 0;
        while index < flat.blocks.len() {
            budget.check()?;
            if self.size > LARGEST_MODEL {
                return Err(Stop::TooComplex);
            }
            let (id, caller) = (BlockId::at(index), copy_of[index]);
            index += 1;
            let Some(Step {
                stmt:
                    Stmt::Call {
                        callee: Callee::Direct(callee),
                        ..
                    },
                ..
            }) = flat.blocks[id].steps.last_mut()
            else {
                continue;
            };
            if let Some(place) = self.kept.iter().position(|kept| kept == callee) {
                *callee = FunctionId::at(place);
                continue;
            }
            let callee = *callee;
            let Some(Step {
                stmt: Stmt::Call { result, args, .. },
                span,
            }) = flat.blocks[id].steps.pop()
            else {
                continue;
            };
            let callers = std::iter::successors(Some(caller), |&copy: &usize| copies[copy].1);
            if callers.filter(|&copy| copies[copy].0 == callee).count() >= RECURSION_DEPTH {
                flat.blocks[id].exit = Exit::Unsupported(
                    format!(
                        "the recursion of `{}` goes too deep",
                        self.functions[callee].name
                    )
                    .into(),
                );
                continue;
            }
            let first = flat.blocks.len();
            let params = self.copy(callee, owner, &mut flat.blocks);
            let onward =
                std::mem::replace(&mut flat.blocks[id].exit, Exit::Goto(BlockId::at(first)));
            flat.blocks[id]
                .steps
                .extend(params.into_iter().zip(args).map(|(param, arg)| Step {
                    stmt: Stmt::Assign(param, arg),
                    span,
                }));
            for block in &mut flat.blocks[first..] {
                let Exit::Return(value) = &block.exit else {
                    continue;
                };
                let given = result.map(|result| match value {
                    Some(value) if value.ty().passes_as(self.vars[result].ty) => {
                        Stmt::Assign(result, value.clone().convert(self.vars[result].ty))
                    }
                    _ => Stmt::Require(Expr::FALSE, Fault::BadCall),
                });
                block.steps.extend(given.map(|stmt| Step { stmt, span }));
                block.exit = onward.clone();
            }
            copies.push((callee, Some(caller)));
            copy_of.resize(flat.blocks.len(), copies.len() - 1);
        }
        flat.tidy();
        Ok(flat)
    }

    /// Appends a function's blocks with fresh variables, and returns its parameters.
    fn copy(
        &mut self,
        function: FunctionId,
        owner: FunctionId,
        blocks: &mut Vec<Block>,
    ) -> Vec<VarId> {
        let (first, mut fresh) = (blocks.len() as u32, FxHashMap::default());
        let mut rename = |var: VarId| {
            let original = self.vars[var].clone();
            let is_global = original.owner.is_none();
            let copy = if is_global {
                var
            } else {
                *fresh.entry(var).or_insert_with(|| {
                    VarId::push(
                        self.vars,
                        Var {
                            owner: Some(owner),
                            ..original.clone()
                        },
                    )
                })
            };
            (original.ty, copy)
        };
        for mut block in self.functions[function].blocks.iter().cloned() {
            self.size += block.steps.len() + 1;
            let operands = block
                .steps
                .iter_mut()
                .flat_map(|step| step.stmt.operands_mut())
                .chain(block.exit.operands_mut());
            operands.for_each(|operand| {
                *operand = operand
                    .substitute(|var| Some(rename(var)).map(|(ty, copy)| Expr::Var(ty, copy)))
            });
            block
                .steps
                .iter_mut()
                .filter_map(|step| step.stmt.defined_mut())
                .for_each(|var| *var = rename(*var).1);
            block.exit.retarget(|next| BlockId(next.0 + first));
            blocks.push(block);
        }
        self.functions[function]
            .params
            .iter()
            .map(|&param| rename(param).1)
            .collect()
    }
}
