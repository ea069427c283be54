//! Follows the results of which the manual promises only a part, such as the sign of what `strcmp` returns.
//!
//! The rest of such a result depends on whether the compiler or the library computes it. It may be copied, passed and
//! returned, and tested for what is promised; any other use is a doubt.

use crate::frontend::libc::models::Promise;
use crate::ir::machine::{BinOp, UnOp};
use crate::ir::{Callee, Exit, Expr, FunctionId, ObjectKind, Program, Span, Stmt, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) struct PartlyPromised {
    pub var: VarId,
    pub promise: Promise,
    pub function: String,
}

/// For each variable and each function's result, the weakest promise that it may hold.
#[derive(Default)]
struct Flow<'a> {
    of_variables: FxHashMap<VarId, &'a PartlyPromised>,
    of_results: FxHashMap<FunctionId, &'a PartlyPromised>,
    has_changed: bool,
}

/// Returns whether that changed anything.
fn weaken<'a, Key: std::hash::Hash + Eq>(
    known: &mut FxHashMap<Key, &'a PartlyPromised>,
    key: Key,
    source: Option<&'a PartlyPromised>,
) -> bool {
    let Some(source) = source.filter(|source| {
        known
            .get(&key)
            .is_none_or(|old| source.promise < old.promise)
    }) else {
        return false;
    };
    known.insert(key, source);
    true
}

impl<'a> Flow<'a> {
    /// The result that an expression is, perhaps widened, negated or scaled.
    fn carried(&self, expr: &Expr) -> Option<&'a PartlyPromised> {
        match expr {
            Expr::Var(_, var) => self.of_variables.get(var).copied(),
            Expr::Unary(ty, UnOp::Convert, inner) if ty.is_signed() && ty.bits() >= 32 => {
                self.carried(inner)
            }
            Expr::Binary(_, BinOp::Sub, pair) if pair.0.as_number() == Some(0) => {
                self.carried(&pair.1)
            }
            Expr::Binary(_, BinOp::Mul, pair) if pair.1.as_number() == Some(-1) => {
                self.carried(&pair.0)
            }
            _ => None,
        }
    }

    /// A result of which the expression uses more than is promised. It may be one itself, if `may_carry`.
    fn misused(&self, expr: &Expr, may_carry: bool) -> Option<&'a PartlyPromised> {
        if let Some(result) = self.carried(expr) {
            return (!may_carry).then_some(result);
        }
        if let Expr::Binary(_, op, pair) = expr
            && op.is_comparison()
        {
            let beside_zero = |side: &Expr, other: &Expr| {
                self.carried(side).filter(|_| other.as_number() == Some(0))
            };
            if let Some(result) = beside_zero(&pair.0, &pair.1).or(beside_zero(&pair.1, &pair.0)) {
                return (*op != BinOp::Eq && result.promise == Promise::ZeroOrNot)
                    .then_some(result);
            }
        }
        expr.children().find_map(|child| self.misused(child, false))
    }

    fn step(&mut self, stmt: &Stmt, program: &Program, address_taken: &[FunctionId]) {
        match stmt {
            Stmt::Assign(var, value) => {
                let source = self.carried(value);
                self.has_changed |= weaken(&mut self.of_variables, *var, source);
            }
            Stmt::Call {
                result,
                callee,
                args,
            } => {
                let callees = if let Callee::Direct(callee) = callee {
                    std::slice::from_ref(callee)
                } else {
                    address_taken
                };
                for callee in callees {
                    for (param, arg) in program.functions[*callee].params.iter().zip(args) {
                        let source = self.carried(arg);
                        self.has_changed |= weaken(&mut self.of_variables, *param, source);
                    }
                    if let Some(result) = result {
                        self.has_changed |= weaken(
                            &mut self.of_variables,
                            *result,
                            self.of_results.get(callee).copied(),
                        );
                    }
                }
            }
            _ => {}
        }
    }

    fn spread(&mut self, program: &Program) {
        let code = |kind| {
            if let ObjectKind::Code(function) = kind {
                Some(function)
            } else {
                None
            }
        };
        let address_taken: Vec<FunctionId> = program
            .objects
            .iter()
            .filter_map(|object| code(object.kind))
            .collect();

        self.has_changed = true;
        while std::mem::take(&mut self.has_changed) {
            for (index, function) in program.functions.iter().enumerate() {
                for block in &function.blocks {
                    block
                        .steps
                        .iter()
                        .for_each(|step| self.step(&step.stmt, program, &address_taken));
                    if let Exit::Return(Some(value)) = &block.exit {
                        let source = self.carried(value);
                        self.has_changed |=
                            weaken(&mut self.of_results, FunctionId::at(index), source);
                    }
                }
            }
        }
    }

    fn first_misuse(&self, program: &Program) -> Option<(&'a PartlyPromised, Span)> {
        program.blocks().find_map(|block| {
            let in_steps = block.steps.iter().find_map(|step| {
                let may_carry = matches!(step.stmt, Stmt::Assign(..) | Stmt::Call { .. });
                let result = step
                    .stmt
                    .operands()
                    .into_iter()
                    .find_map(|operand| self.misused(operand, may_carry))?;
                Some((result, step.span))
            });
            in_steps.or_else(|| Some((self.misused(block.exit.operands()?, true)?, block.span)))
        })
    }
}

/// Returns the variables that may hold such a result.
pub(super) fn follow(program: &mut Program, results: &[PartlyPromised]) -> FxHashSet<VarId> {
    let mut flow = Flow::default();
    flow.of_variables
        .extend(results.iter().map(|result| (result.var, result)));
    if results.is_empty() {
        return FxHashSet::default();
    }

    flow.spread(program);
    if let Some((result, span)) = flow.first_misuse(program) {
        let promised = if result.promise == Promise::Sign {
            "its sign"
        } else {
            "whether it is zero"
        };
        let place = program.sources.short_place(span);
        let function = &result.function;
        program.premises.doubt(format!(
            "{place} uses more of the result of `{function}` than {promised}"
        ));
    }
    flow.of_variables.into_keys().collect()
}
