//! The runs of a model in which each site returns one value every time, as a model that is safe if they all end in
//! one way, or never.
//!
//! The value of a site is a variable, which has the number of its stream in the model's [`Space`].
//!
//! [`Space`]: super::invariants::Space

use super::Model;
use crate::ir::{
    Block, BlockId, ErrorId, Exit, Expr, Program, SiteId, Span, Step, Stmt, Var, VarId,
};

impl Model {
    /// The runs whose streams satisfy `entry`. They may end in `error`, and any other end is unsupported.
    pub fn steady(&self, entry: &Expr, error: Option<ErrorId>) -> Model {
        let mut program = self.without_fed_loops();
        let mut streams = Vec::new();
        let mut reads = Vec::new();
        for (index, site) in self.program.sites.iter().enumerate() {
            let stream = VarId::push(
                &mut program.vars,
                Var::temporary(site.ty, Some(Program::START)),
            );
            streams.push(Expr::Var(site.ty, stream));
            reads.push(Step {
                stmt: Stmt::Input(stream, SiteId::at(index)),
                span: site.span,
            });
        }

        let blocks = &mut program.functions[Program::START].blocks;
        for block in blocks.iter_mut() {
            for step in &mut block.steps {
                if let Stmt::Input(var, site) = step.stmt {
                    step.stmt = Stmt::Assign(var, streams[site.index()].clone());
                }
            }
            match block.exit {
                Exit::Error(own) if Some(own) == error => block.exit = Exit::Halt,
                Exit::Error(_) | Exit::Halt | Exit::Return(_) => block.exit = other_end(),
                _ => {}
            }
        }

        // The first block has no predecessors, so it can move.
        let first = BlockId::push(blocks, blocks[0].clone());
        let excluded = BlockId::push(blocks, Block::new(Exit::Halt, Span::default()));
        blocks[0] = Block {
            steps: reads,
            ..Block::new(
                Exit::Branch(entry.clone(), first, excluded),
                Span::default(),
            )
        };
        self.with_program(program)
    }

    /// The program, in which a read within a loop ends the run if a loop that is fed input counts as no hang.
    pub fn without_fed_loops(&self) -> Program {
        let mut program = self.program.clone();
        if !program
            .termination
            .as_ref()
            .is_some_and(|own| own.allows_fed_loops)
        {
            return program;
        }

        let is_fed = |step: &Step| match &step.stmt {
            Stmt::Havoc(_, unknown) => unknown.is_external,
            other => matches!(other, Stmt::Input(..)),
        };
        for head in self.loops.heads() {
            for &id in &self.loops.order[self.loops.extent(head)] {
                let block = &mut program.functions[Program::START].blocks[id];
                if block.steps.iter().any(is_fed) {
                    block.exit = other_end();
                }
            }
        }
        program
    }
}

fn other_end() -> Exit {
    Exit::Unsupported("the run ends in another way".into())
}
