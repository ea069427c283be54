//! Points-to analysis: which objects, at which offsets, each value may be the address of.
//!
//! This file turns a program into constraints and answers questions. Andersen's analysis solves them (`subsets.rs`), or
//! Steensgaard's if they are too many (`unification.rs`). Both ignore the order of statements. Integers are followed like
//! pointers, since C programs move addresses through them.

use super::{subsets, unification};
use crate::budget::{Budget, Limited, Stop};
use crate::domain::Congruence;
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Callee, Exit, Expr, FunctionId, ObjectId, ObjectKind, Program, Stmt, VarId};
use std::collections::BTreeMap;

/// The most words of a copy that are followed one by one.
const LONGEST_EXACT_COPY: u64 = 64;

/// A static object, or all the objects that one statement allocates, named by the variable that receives them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum MemoryRegion {
    Static(ObjectId),
    Allocated(VarId),
}

pub(super) type Targets = BTreeMap<MemoryRegion, Congruence>;

/// The variables are the first nodes.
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
    pub nodes: usize,
    pub word: u64,
}

pub(super) struct PointsTo {
    of_var: Vec<Targets>,
}

pub(super) fn add_targets(into: &mut Targets, from: &Targets, by: &Congruence) -> bool {
    let mut changed = false;
    for (region, offsets) in from {
        let moved = offsets.add(by);
        let joined = into
            .get(region)
            .map_or(moved.clone(), |known| known.join(&moved));
        changed |= into.insert(*region, joined.clone()) != Some(joined);
    }
    changed
}

/// The operands whose targets a value takes over, each with the distance that it moves them.
fn flows(expr: &Expr) -> Vec<(&Expr, Congruence)> {
    let multiple = |index: &Expr, scale: i64| match index {
        Expr::Const(ty, bits) => Congruence::constant(
            Ty::int(ty.bits().max(32), true)
                .number(ty.number(*bits) as u128)
                .wrapping_mul(scale.into()),
        ),
        _ => Congruence::multiples_of(scale.into()),
    };
    match expr {
        Expr::Offset(_, pair, scale) => vec![(&pair.0, multiple(&pair.1, *scale))],
        Expr::Unary(_, UnOp::Convert, inner) if pointer_difference(expr).is_none() => {
            vec![(inner, Congruence::constant(0))]
        }
        Expr::Binary(_, op @ (BinOp::Add | BinOp::Sub), pair) if pair.1.as_number().is_some() => {
            vec![(
                &pair.0,
                multiple(&pair.1, if *op == BinOp::Add { 1 } else { -1 }),
            )]
        }
        _ if expr.ty() == Ty::BOOL || pointer_difference(expr).is_some() => vec![],
        _ => expr
            .children()
            .map(|child| (child, Congruence::multiples_of(1)))
            .collect(),
    }
}

/// The two sides, if the expression has the shape that subtracting pointers gives.
pub(super) fn pointer_difference(expr: &Expr) -> Option<&(Expr, Expr)> {
    match expr {
        Expr::Unary(ty, UnOp::Convert, inner) if ty.is_signed() => match &**inner {
            Expr::Binary(unsigned, BinOp::Sub, pair)
                if !unsigned.is_signed() && pair.1.as_number().is_none() =>
            {
                Some(pair)
            }
            _ => None,
        },
        _ => None,
    }
}

impl Constraints {
    pub fn of(program: &Program) -> Constraints {
        let results = program.vars.len();
        let mut all = Constraints {
            list: Vec::new(),
            nodes: results + program.functions.len(),
            word: program.pointer.bytes(),
        };
        let address_taken: Vec<FunctionId> = program
            .objects
            .iter()
            .filter_map(|o| {
                if let ObjectKind::Code(function) = o.kind {
                    Some(function)
                } else {
                    None
                }
            })
            .collect();
        for (index, object) in program.objects.iter().enumerate() {
            for (offset, value) in object
                .init
                .iter()
                .filter(|(_, value)| !matches!(value, Expr::Const(..)))
            {
                all.store(
                    &Expr::Address(program.pointer, ObjectId::at(index)).at(*offset as i64),
                    value,
                );
            }
        }
        for (index, function) in program.functions.iter().enumerate() {
            for block in &function.blocks {
                for step in &block.steps {
                    let Stmt::Call {
                        result,
                        callee,
                        args,
                    } = &step.stmt
                    else {
                        all.statement(&step.stmt, program);
                        continue;
                    };
                    // A call through a pointer is taken to reach every function whose address is taken and that fits.
                    let callees = if let Callee::Direct(callee) = callee {
                        std::slice::from_ref(callee)
                    } else {
                        &address_taken
                    };
                    for &callee in callees
                        .iter()
                        .filter(|&&callee| program.functions[callee].params.len() <= args.len())
                    {
                        program.functions[callee]
                            .params
                            .iter()
                            .zip(args)
                            .for_each(|(param, arg)| all.assign(param.index(), arg));
                        let by = Congruence::constant(0);
                        all.list.extend(result.map(|result| Constraint::Copy {
                            to: result.index(),
                            from: results + callee.index(),
                            by,
                        }));
                    }
                }
                if let Exit::Return(Some(value)) = &block.exit {
                    all.assign(results + index, value);
                }
            }
        }
        all
    }

    fn fresh(&mut self) -> Node {
        self.nodes += 1;
        self.nodes - 1
    }

    fn node(&mut self, expr: &Expr) -> Node {
        if let Expr::Var(_, var) = expr {
            return var.index();
        }
        let node = self.fresh();
        self.assign(node, expr);
        node
    }

    fn assign(&mut self, to: Node, expr: &Expr) {
        match expr {
            Expr::Var(_, var) => self.list.push(Constraint::Copy {
                to,
                from: var.index(),
                by: Congruence::constant(0),
            }),
            Expr::Address(_, object) => self.list.push(Constraint::Address {
                to,
                region: MemoryRegion::Static(*object),
            }),
            _ => {
                for (source, by) in flows(expr)
                    .into_iter()
                    .filter(|(source, _)| !matches!(source, Expr::Const(..)))
                {
                    let from = self.node(source);
                    self.list.push(Constraint::Copy { to, from, by });
                }
            }
        }
    }

    fn store(&mut self, address: &Expr, value: &Expr) {
        let (address, from) = (self.node(address), self.node(value));
        self.list.push(Constraint::Store {
            address,
            from,
            bytes: value.ty().bytes(),
        });
    }

    fn statement(&mut self, stmt: &Stmt, program: &Program) {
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
            Stmt::Copy { to, from, size } => {
                let words = size
                    .as_number()
                    .map(|size| (size as u64).div_ceil(self.word))
                    .filter(|&n| n <= LONGEST_EXACT_COPY);
                let bytes = self.word;
                let exact = |words: u64| {
                    (0..words)
                        .map(|word| Congruence::constant((word * bytes).into()))
                        .collect()
                };
                let (to, from) = (self.node(to), self.node(from));
                for by in words.map_or(vec![Congruence::multiples_of(1)], exact) {
                    let (source, value, target) = (self.fresh(), self.fresh(), self.fresh());
                    self.list.push(Constraint::Copy {
                        to: source,
                        from,
                        by: by.clone(),
                    });
                    self.list.push(Constraint::Copy {
                        to: target,
                        from: to,
                        by,
                    });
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
            _ => {}
        }
    }
}

impl PointsTo {
    pub fn new(program: &Program, budget: &Budget) -> Limited<PointsTo> {
        let constraints = Constraints::of(program);
        let mut of_var = match subsets::solve(&constraints, budget) {
            Err(Stop::TooComplex) => unification::solve(&constraints, budget)?,
            solved => solved?,
        };
        of_var.truncate(program.vars.len());
        Ok(PointsTo { of_var })
    }

    pub fn may_hold_address(&self, var: VarId) -> bool {
        self.of_var
            .get(var.index())
            .is_some_and(|targets| !targets.is_empty())
    }

    pub fn targets(&self, expr: &Expr) -> Targets {
        match expr {
            Expr::Var(_, var) => self.of_var[var.index()].clone(),
            Expr::Address(_, object) => {
                Targets::from([(MemoryRegion::Static(*object), Congruence::constant(0))])
            }
            _ => flows(expr)
                .into_iter()
                .fold(Targets::new(), |mut all, (source, by)| {
                    add_targets(&mut all, &self.targets(source), &by);
                    all
                }),
        }
    }
}
