//! Builds a witness into the program, so that the engines look only at runs that fit it.

use super::guide::Guide;
use crate::ir::machine::{BinOp, Bits, Ty};
use crate::ir::{Block, BlockId, Exit, Expr, Program, SiteId, Span, Step, Stmt, Var, VarId};
use rustc_hash::FxHashMap;

/// Blocks that go to the case with the number that `state` has, by halving, or else to `otherwise`.
fn dispatch(
    blocks: &mut Vec<Block>,
    state: &Expr,
    cases: &[(usize, BlockId)],
    otherwise: BlockId,
    span: Span,
) -> BlockId {
    let exit = match *cases {
        [] => return otherwise,
        [(number, case)] => Exit::Branch(
            state.clone().with(BinOp::Eq, number as i128),
            case,
            otherwise,
        ),
        _ => {
            let (low, high) = cases.split_at(cases.len() / 2);
            let [below, above] =
                [low, high].map(|half| dispatch(blocks, state, half, otherwise, span));
            Exit::Branch(
                state.clone().with(BinOp::Lt, high[0].0 as i128),
                below,
                above,
            )
        }
    };
    BlockId::push(blocks, Block::new(exit, span))
}

/// The program that keeps the guide's state in a variable, reads what the guide says, and fails only at its targets.
pub(super) fn product(original: &Program, guide: &Guide) -> Program {
    let mut program = original.clone();
    let variable = VarId::push(&mut program.vars, Var::temporary(Ty::U32, None));
    let state = Expr::Var(Ty::U32, variable);
    let enter = |number: usize, span| Step {
        stmt: Stmt::Assign(variable, Expr::number(Ty::U32, number as i128)),
        span,
    };
    for blocks in program
        .functions
        .iter_mut()
        .map(|function| &mut function.blocks)
    {
        let mut work: Vec<BlockId> = (0..blocks.len()).map(BlockId::at).collect();
        let halt = BlockId::push(blocks, Block::new(Exit::Halt, Span::default()));
        while let Some(id) = work.pop() {
            let (exit, span) = (blocks[id].exit.clone(), blocks[id].span);
            let first_input = blocks[id]
                .steps
                .iter()
                .enumerate()
                .find_map(|(at, step)| match step.stmt {
                    Stmt::Input(result, site) => Some((at, result, site)),
                    _ => None,
                });
            if let Some((at, result, site_id)) = first_input {
                // A mark is no input. Its answer is 0 unless a case says otherwise.
                let (site, steps) = (
                    original.sites.get(site_id.index()),
                    blocks[id].steps.split_off(at + 1),
                );
                if site.is_none() {
                    blocks[id].steps[at].stmt = Stmt::Assign(result, Expr::FALSE);
                }
                let rest = BlockId::push(
                    blocks,
                    Block {
                        steps,
                        ..Block::new(exit, span)
                    },
                );
                let mut cases = Vec::new();
                for (number, state) in guide.states.iter().enumerate() {
                    let mut case = Block::new(Exit::Goto(rest), span);
                    let give = |value| Step {
                        stmt: Stmt::Assign(result, value),
                        span,
                    };
                    match (state.move_at(site_id), site) {
                        (Some(step), Some(site)) if let Some(value) = step.value(site) => {
                            case.steps =
                                vec![enter(step.to, span), give(Expr::Const(site.ty, value))];
                        }
                        (Some(step), Some(site)) => {
                            let conditions = step
                                .comparisons
                                .iter()
                                .map(|c| c.condition(site, Expr::Var(site.ty, result)));
                            (case.steps, case.exit) = (
                                vec![enter(step.to, span)],
                                Exit::Branch(Expr::all(conditions), rest, halt),
                            );
                        }
                        (Some(step), None) => case.steps.push(enter(step.to, span)),
                        (None, _) if state.bars(site_id) => case.exit = Exit::Goto(halt),
                        (None, _) if state.questions.contains(&site_id) => {
                            case.steps.push(give(Expr::TRUE))
                        }
                        (None, _) => continue,
                    }
                    cases.push((number, BlockId::push(blocks, case)));
                }
                blocks[id].exit = Exit::Goto(dispatch(blocks, &state, &cases, rest, span));
                work.push(rest);
            } else if let Exit::Error(error) = exit {
                let failure = BlockId::push(blocks, Block::new(exit, span));
                let accepting = guide
                    .states
                    .iter()
                    .enumerate()
                    .filter(|(_, state)| state.targets.contains(&error));
                let cases: Vec<_> = accepting.map(|(number, _)| (number, failure)).collect();
                blocks[id].exit = Exit::Goto(dispatch(blocks, &state, &cases, halt, span));
            }
        }
    }
    program.functions[Program::START].blocks[0]
        .steps
        .insert(0, enter(0, Span::default()));
    program
        .functions
        .iter_mut()
        .for_each(|function| function.tidy());
    program
}

/// For each site that the guide mentions, its value, if the guide gives none of them a second.
pub(super) fn steady_values(program: &Program, guide: &Guide) -> Option<FxHashMap<SiteId, Bits>> {
    let mut values = FxHashMap::default();
    for step in guide.moves() {
        for &site in &step.sites {
            let value = step.value(program.sites.get(site.index())?)?;
            if *values.entry(site).or_insert(value) != value {
                return None;
            }
        }
    }
    Some(values)
}

/// The program that halts unless these sites return these values. Without the state of [`product`], its loops can still
/// be accelerated, and its runs replayed.
pub(super) fn pinned(original: &Program, values: &FxHashMap<SiteId, Bits>) -> Program {
    let mut program = original.clone();
    for blocks in program
        .functions
        .iter_mut()
        .map(|function| &mut function.blocks)
    {
        let (halt, mut index) = (
            BlockId::push(blocks, Block::new(Exit::Halt, Span::default())),
            0,
        );
        while let Some(block) = blocks.get_mut(index) {
            let first_pinned =
                block
                    .steps
                    .iter()
                    .enumerate()
                    .find_map(|(at, step)| match step.stmt {
                        Stmt::Input(result, site) => {
                            Some((at, result, original.sites[site].ty, *values.get(&site)?))
                        }
                        _ => None,
                    });
            if let Some((at, result, ty, value)) = first_pinned {
                let rest = Block {
                    steps: block.steps.split_off(at + 1),
                    ..Block::new(block.exit.clone(), block.span)
                };
                let has_value = Expr::Var(ty, result)
                    .reinterpret(ty.unsigned())
                    .equals(Expr::Const(ty.unsigned(), value));
                blocks[index].exit = Exit::Branch(has_value, BlockId::push(blocks, rest), halt);
            }
            index += 1;
        }
    }
    program
        .functions
        .iter_mut()
        .for_each(|function| function.tidy());
    program
}
