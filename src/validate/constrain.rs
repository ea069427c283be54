//! Builds a witness into the program, so that the engines look only at runs that fit it.

use super::guide::{Guide, GuideState};
use crate::ir::machine::{BinOp, Bits, Ty};
use crate::ir::{
    Block, BlockId, ErrorId, Exit, Expr, Program, SiteId, Span, Step, Stmt, Var, VarId,
};
use rustc_hash::FxHashMap;

/// The program that keeps the guide's state in a variable, reads what the guide says, and fails
/// only at its targets.
pub(super) fn product(original: &Program, guide: &Guide) -> Program {
    let mut program = original.clone();
    let product = Product {
        original,
        guide,
        state: VarId::push(&mut program.vars, Var::temporary(Ty::U32, None)),
    };

    for function in &mut program.functions {
        product.build_into(&mut function.blocks);
    }
    let start = &mut program.functions[Program::START].blocks[0];
    start.steps.insert(0, product.enter(0, Span::default()));

    for function in &mut program.functions {
        function.tidy();
    }
    program
}

struct Product<'a> {
    original: &'a Program,
    guide: &'a Guide,
    /// Holds the number of the guide's state.
    state: VarId,
}

/// A step that reads an input or passes a mark.
#[derive(Clone, Copy)]
struct Input {
    /// Its index in its block.
    at: usize,
    result: VarId,
    site: SiteId,
}

fn inputs(block: &Block) -> impl Iterator<Item = Input> {
    let steps = block.steps.iter().enumerate();
    steps.filter_map(|(at, step)| match step.stmt {
        Stmt::Input(result, site) => Some(Input { at, result, site }),
        _ => None,
    })
}

/// Moves all that follows the input to a new block. The caller gives the old one its exit.
fn split_after(blocks: &mut Vec<Block>, id: BlockId, input: Input) -> BlockId {
    let block = &mut blocks[id];
    let rest = Block {
        steps: block.steps.split_off(input.at + 1),
        ..Block::new(block.exit.clone(), block.span)
    };
    BlockId::push(blocks, rest)
}

fn assign(variable: VarId, value: Expr, span: Span) -> Step {
    Step {
        stmt: Stmt::Assign(variable, value),
        span,
    }
}

impl Product<'_> {
    fn enter(&self, number: usize, span: Span) -> Step {
        assign(self.state, Expr::number(Ty::U32, number as i128), span)
    }

    fn build_into(&self, blocks: &mut Vec<Block>) {
        let mut work: Vec<BlockId> = (0..blocks.len()).map(BlockId::at).collect();
        let halt = BlockId::push(blocks, Block::new(Exit::Halt, Span::default()));

        while let Some(id) = work.pop() {
            let first_input = inputs(&blocks[id]).next();
            if let Some(input) = first_input {
                let rest = self.guard_input(blocks, id, input, halt);
                work.push(rest);
            } else if let Exit::Error(error) = blocks[id].exit {
                self.guard_error(blocks, id, error, halt);
            }
        }
    }

    /// Lets the guide move after the input. Returns the block with the steps that followed it.
    fn guard_input(
        &self,
        blocks: &mut Vec<Block>,
        id: BlockId,
        input: Input,
        halt: BlockId,
    ) -> BlockId {
        let span = blocks[id].span;
        let rest = split_after(blocks, id, input);

        // A mark is no input. Its answer is 0 unless a case says otherwise.
        let is_mark = self.original.sites.get(input.site.index()).is_none();
        if is_mark {
            blocks[id].steps[input.at].stmt = Stmt::Assign(input.result, Expr::FALSE);
        }

        let mut cases = Vec::new();
        for (number, state) in self.guide.states.iter().enumerate() {
            if let Some(case) = self.case(state, input, rest, halt, span) {
                cases.push((number, BlockId::push(blocks, case)));
            }
        }
        blocks[id].exit = Exit::Goto(self.dispatch(blocks, &cases, rest, span));
        rest
    }

    /// What happens after the input in one state; `None` if the state does not attend to it.
    fn case(
        &self,
        state: &GuideState,
        input: Input,
        rest: BlockId,
        halt: BlockId,
        span: Span,
    ) -> Option<Block> {
        let mut case = Block::new(Exit::Goto(rest), span);
        let give = |value| assign(input.result, value, span);

        if let Some(step) = state.move_at(input.site) {
            case.steps.push(self.enter(step.to, span));

            let Some(site) = self.original.sites.get(input.site.index()) else {
                return Some(case);
            };
            if let Some(value) = step.value(site) {
                case.steps.push(give(Expr::Const(site.ty, value)));
            } else {
                let is_allowed = step.condition(site, &Expr::Var(site.ty, input.result));
                case.exit = Exit::Branch(is_allowed, rest, halt);
            }
        } else if state.bars(input.site) {
            case.exit = Exit::Goto(halt);
        } else if state.questions.contains(&input.site) {
            case.steps.push(give(Expr::TRUE));
        } else {
            return None;
        }
        Some(case)
    }

    /// Makes the block halt instead of failing, unless the error is a target of the state.
    fn guard_error(&self, blocks: &mut Vec<Block>, id: BlockId, error: ErrorId, halt: BlockId) {
        let span = blocks[id].span;
        let failure = BlockId::push(blocks, Block::new(Exit::Error(error), span));

        let mut cases = Vec::new();
        for (number, state) in self.guide.states.iter().enumerate() {
            if state.targets.contains(&error) {
                cases.push((number, failure));
            }
        }
        blocks[id].exit = Exit::Goto(self.dispatch(blocks, &cases, halt, span));
    }

    /// Blocks that go to the case with the state's number, by halving, or else to `otherwise`.
    fn dispatch(
        &self,
        blocks: &mut Vec<Block>,
        cases: &[(usize, BlockId)],
        otherwise: BlockId,
        span: Span,
    ) -> BlockId {
        let state = Expr::Var(Ty::U32, self.state);
        let exit = match *cases {
            [] => return otherwise,
            [(number, case)] => {
                Exit::Branch(state.with(BinOp::Eq, number as i128), case, otherwise)
            }
            _ => {
                let (low, high) = cases.split_at(cases.len() / 2);
                let below = self.dispatch(blocks, low, otherwise, span);
                let above = self.dispatch(blocks, high, otherwise, span);

                let (middle, _) = high[0];
                Exit::Branch(state.with(BinOp::Lt, middle as i128), below, above)
            }
        };
        BlockId::push(blocks, Block::new(exit, span))
    }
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

/// The program that halts unless these sites return these values. Without the state of
/// [`product`], its loops can still be accelerated, and its runs replayed.
pub(super) fn pinned(original: &Program, values: &FxHashMap<SiteId, Bits>) -> Program {
    let mut program = original.clone();
    for function in &mut program.functions {
        pin_inputs(&mut function.blocks, original, values);
        function.tidy();
    }
    program
}

fn pin_inputs(blocks: &mut Vec<Block>, original: &Program, values: &FxHashMap<SiteId, Bits>) {
    let halt = BlockId::push(blocks, Block::new(Exit::Halt, Span::default()));

    // The rest of a block that is split comes last, and so gets its own turn.
    let mut index = 0;
    while let Some(block) = blocks.get(index) {
        let first_pinned = inputs(block).find_map(|input| Some((input, *values.get(&input.site)?)));
        if let Some((input, value)) = first_pinned {
            let ty = original.sites[input.site].ty;
            let has_value = Expr::Var(ty, input.result)
                .reinterpret(ty.unsigned())
                .equals(Expr::Const(ty.unsigned(), value));

            let rest = split_after(blocks, BlockId::at(index), input);
            blocks[index].exit = Exit::Branch(has_value, rest, halt);
        }
        index += 1;
    }
}
