//! Places in the code, for searches that follow calls.

use super::{BlockId, Callee, FunctionId, ObjectKind, Program};

/// Before a step of a block, or before its exit.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub function: FunctionId,
    pub block: BlockId,
    pub step: usize,
}

impl Position {
    pub fn start_of(function: FunctionId, block: BlockId) -> Position {
        Position {
            function,
            block,
            step: 0,
        }
    }

    pub fn entry(function: FunctionId) -> Position {
        Position::start_of(function, BlockId(0))
    }

    pub fn next(self) -> Position {
        Position {
            step: self.step + 1,
            ..self
        }
    }
}

impl Program {
    pub fn address_taken_functions(&self) -> Vec<FunctionId> {
        let mut functions = Vec::new();
        for object in &self.objects {
            if let ObjectKind::Code(function) = object.kind {
                functions.push(function);
            }
        }
        functions
    }

    /// The functions that a call may go to.
    pub fn callees(&self, callee: &Callee) -> Vec<FunctionId> {
        match callee {
            Callee::Direct(function) => vec![*function],
            Callee::Indirect(_) => self.address_taken_functions(),
        }
    }
}
