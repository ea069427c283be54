//! Turns a program into inclusion constraints between the targets of its values.

use super::targets::{MemoryRegion, Moves, flows};
use crate::domain::Congruence;
use crate::ir::{Callee, Exit, Expr, FunctionId, ObjectId, Program, Stmt, VarId};

/// The most words of a copy that are followed one by one.
const LONGEST_EXACT_COPY: u64 = 64;

/// The variables are the first nodes, then come the results of the functions, and then
/// intermediate values.
pub(super) type Node = usize;

#[derive(Clone, Debug)]
pub(super) enum Constraint {
    Address {
        to: Node,
        region: MemoryRegion,
    },
    /// `to` has the targets of `from`, moved by `by` bytes.
    Copy {
        to: Node,
        from: Node,
        by: Congruence,
    },
    Load {
        to: Node,
        address: Node,
        bytes: u64,
    },
    Store {
        address: Node,
        from: Node,
        bytes: u64,
    },
}

pub(super) struct Constraints {
    pub list: Vec<Constraint>,
    /// How many nodes there are.
    pub nodes: usize,
    /// The size of a pointer, in bytes.
    pub word: u64,
    moves: Moves,
}

fn result_node(program: &Program, function: FunctionId) -> Node {
    program.vars.len() + function.index()
}

impl Constraints {
    pub fn of(program: &Program, moves: &Moves) -> Constraints {
        let mut all = Constraints {
            list: Vec::new(),
            nodes: program.vars.len() + program.functions.len(),
            word: program.pointer.bytes(),
            moves: moves.clone(),
        };
        all.initial_values(program);

        let address_taken = program.address_taken_functions();
        for (index, function) in program.functions.iter().enumerate() {
            for block in &function.blocks {
                for step in &block.steps {
                    all.statement(&step.stmt, program, &address_taken);
                }
                if let Exit::Return(Some(value)) = &block.exit {
                    all.assign(result_node(program, FunctionId::at(index)), value);
                }
            }
        }
        all
    }

    fn initial_values(&mut self, program: &Program) {
        for (index, object) in program.objects.iter().enumerate() {
            for (offset, value) in &object.init {
                if !matches!(value, Expr::Const(..)) {
                    let start = Expr::Address(program.pointer, ObjectId::at(index));
                    self.store(&start.at(*offset as i64), value);
                }
            }
        }
    }

    fn statement(&mut self, stmt: &Stmt, program: &Program, address_taken: &[FunctionId]) {
        match stmt {
            Stmt::Assign(var, value) => self.assign(var.index(), value),
            Stmt::Allocate { result, .. } => self.list.push(Constraint::Address {
                to: result.index(),
                region: MemoryRegion::Allocated(*result),
            }),
            Stmt::Store { address, value } if !matches!(value, Expr::Const(..)) => {
                self.store(address, value)
            }
            Stmt::Load(var, address) => {
                let address = self.node(address);
                self.list.push(Constraint::Load {
                    to: var.index(),
                    address,
                    bytes: program.vars[*var].ty.bytes(),
                });
            }
            Stmt::Copy { to, from, size } => self.copy_memory(to, from, size),
            Stmt::Call {
                result,
                callee,
                args,
            } => {
                // A call through a pointer is taken to reach every function whose address is taken
                // and that fits.
                let callees = match callee {
                    Callee::Direct(callee) => std::slice::from_ref(callee),
                    Callee::Indirect(_) => address_taken,
                };
                for &callee in callees {
                    self.call(*result, callee, args, program);
                }
            }
            _ => {}
        }
    }

    fn call(
        &mut self,
        result: Option<VarId>,
        callee: FunctionId,
        args: &[Expr],
        program: &Program,
    ) {
        let params = &program.functions[callee].params;
        if params.len() > args.len() {
            return;
        }

        for (param, arg) in params.iter().zip(args) {
            self.assign(param.index(), arg);
        }
        if let Some(result) = result {
            let returned = result_node(program, callee);
            self.copy(result.index(), returned, Congruence::constant(0));
        }
    }

    /// A load and a store for each word of the range.
    fn copy_memory(&mut self, to: &Expr, from: &Expr, size: &Expr) {
        let to = self.node(to);
        let from = self.node(from);
        let bytes = self.word;

        for by in self.copied_offsets(size) {
            let source = self.fresh();
            let value = self.fresh();
            let target = self.fresh();

            self.copy(source, from, by.clone());
            self.copy(target, to, by);
            self.list.push(Constraint::Load {
                to: value,
                address: source,
                bytes,
            });
            self.list.push(Constraint::Store {
                address: target,
                from: value,
                bytes,
            });
        }
    }

    /// The offset of each word of a short copy. For any other, one offset that is not known.
    fn copied_offsets(&self, size: &Expr) -> Vec<Congruence> {
        let words = size
            .as_number()
            .map(|size| (size as u64).div_ceil(self.word));
        match words {
            Some(words) if words <= LONGEST_EXACT_COPY => (0..words)
                .map(|index| Congruence::constant((index * self.word).into()))
                .collect(),
            _ => vec![Congruence::multiples_of(1)],
        }
    }

    fn store(&mut self, address: &Expr, value: &Expr) {
        let address = self.node(address);
        let from = self.node(value);
        let bytes = value.ty().bytes();
        self.list.push(Constraint::Store {
            address,
            from,
            bytes,
        });
    }

    fn assign(&mut self, to: Node, expr: &Expr) {
        match expr {
            Expr::Var(_, var) => self.copy(to, var.index(), Congruence::constant(0)),
            Expr::Address(_, object) => self.list.push(Constraint::Address {
                to,
                region: MemoryRegion::Static(*object),
            }),
            _ => {
                for (source, by) in flows(expr, &self.moves) {
                    if !matches!(source, Expr::Const(..)) {
                        let from = self.node(source);
                        self.copy(to, from, by);
                    }
                }
            }
        }
    }

    fn copy(&mut self, to: Node, from: Node, by: Congruence) {
        self.list.push(Constraint::Copy { to, from, by });
    }

    /// A node that has the targets of an expression.
    fn node(&mut self, expr: &Expr) -> Node {
        if let Expr::Var(_, var) = expr {
            return var.index();
        }

        let node = self.fresh();
        self.assign(node, expr);
        node
    }

    fn fresh(&mut self) -> Node {
        let node = self.nodes;
        self.nodes += 1;
        node
    }
}
