//! Runs an exact model as compiled C in which every kind of undefined behaviour is an explicit
//! test.
//!
//! This vouches for runs that are too long to interpret. The compiler's sanitizers cannot: it
//! removes the checks of values that are not used, and computes narrowed results without a sign.

use super::harness;
use super::refusal::{Checked, UNCONFIRMED, broken};
use crate::budget::Budget;
use crate::execute::Outcome;
use crate::ir::machine::{self, BinOp, Fault, Ty, UnOp};
use crate::ir::{Block, Exit, Expr, Program, Script, Span, Stmt};
use crate::model::Model;
use crate::process::{self, Scratch};
use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

const MOST_MEMORY_BYTES: u64 = 1 << 30;

const PRELUDE: &str = r#"int dprintf(int, const char *, ...);
void _exit(int);
static __attribute__((noreturn, cold, noinline)) void end(int outcome) { dprintf(2, "%d", outcome); _exit(0); }
"#;

/// An operation in C.
struct Computation {
    /// Statements that end the run if the operation is undefined.
    checks: String,
    value: String,
}

impl Computation {
    fn unchecked(value: String) -> Computation {
        Computation {
            checks: String::new(),
            value,
        }
    }
}

/// Each way in which the run can end prints its index in `outcomes`.
#[derive(Default)]
struct Writer {
    outcomes: Vec<Outcome>,
    span: Span,
    temporaries: usize,
}

impl Writer {
    fn end(&mut self, outcome: Outcome) -> String {
        self.outcomes.push(outcome);
        format!("end({});", self.outcomes.len() - 1)
    }

    fn fault_if(&mut self, condition: &str, fault: Fault) -> String {
        format!(
            "if ({condition}) {}",
            self.end(Outcome::Undefined(fault, self.span))
        )
    }

    /// Declares a new variable with the value of `expr`, and returns its name; `None` if C has no
    /// such operation.
    fn value(&mut self, expr: &Expr, code: &mut String) -> Option<String> {
        let ty = expr.ty();
        let Computation { checks, value } = match expr {
            // C lays it out in another way.
            _ if ty == Ty::F80 => return None,
            Expr::Var(_, var) => return Some(format!("v{}", var.0)),
            Expr::Const(_, bits) if ty.is_float() => {
                let literal = ty.unsigned().literal(*bits);
                Computation::unchecked(reinterpreted(&literal, ty.unsigned(), ty))
            }
            Expr::Const(_, bits) => Computation::unchecked(ty.literal(*bits)),
            Expr::Unary(_, op, operand) => {
                let a = self.value(operand, code)?;
                self.unary(*op, operand.ty(), ty, &a)?
            }
            Expr::Binary(_, op, pair) => {
                let a = self.value(&pair.0, code)?;
                let b = self.value(&pair.1, code)?;
                self.binary(*op, pair.0.ty(), &a, &b)?
            }
            Expr::Address(..) | Expr::Offset(..) => return None,
        };

        self.temporaries += 1;
        let name = ty.c_name();
        let _ = writeln!(code, "  {checks} {name} t{} = {value};", self.temporaries);
        Some(format!("t{}", self.temporaries))
    }

    fn unary(&mut self, op: UnOp, from: Ty, to: Ty, a: &str) -> Option<Computation> {
        let value = match op {
            UnOp::Not => format!("{}{a}", if to == Ty::BOOL { '!' } else { '~' }),
            UnOp::Reinterpret => reinterpreted(a, from, to),
            UnOp::Convert if from.is_float() && !to.is_float() => {
                let (low, above) = machine::convertible_range(to);
                let outside = format!("!(__builtin_trunc({a}) >= {low:?} && {a} < {above:?})");
                return Some(Computation {
                    checks: self.fault_if(&outside, Fault::BadConversion),
                    value: format!("__builtin_trunc({a})"),
                });
            }
            UnOp::Convert if to == Ty::BOOL => format!("{a} & 1"),
            UnOp::Convert => a.into(),
            UnOp::Sqrt => format!("__builtin_sqrt({a})"),
            UnOp::Floor => format!("__builtin_floor({a})"),
            UnOp::Ceil => format!("__builtin_ceil({a})"),
            UnOp::Trunc => format!("__builtin_trunc({a})"),
            UnOp::Round
            | UnOp::RoundEven
            | UnOp::Library(_)
            | UnOp::IsConcrete
            | UnOp::IsInitialised => return None,
        };
        Some(Computation::unchecked(value))
    }

    fn binary(&mut self, op: BinOp, ty: Ty, a: &str, b: &str) -> Option<Computation> {
        use BinOp::*;

        let symbol = match op {
            AddOverflows | SubOverflows | MulOverflows if ty.is_signed() => {
                let test = overflow_test(op.tested_operation()?, ty, a, b);
                return Some(Computation::unchecked(test));
            }
            Add => "+",
            Sub => "-",
            Mul => "*",
            Div => "/",
            Rem if !ty.is_float() => "%",
            Shl => "<<",
            Shr => ">>",
            And => "&",
            Or => "|",
            Xor => "^",
            Eq => "==",
            Lt => "<",
            Le => "<=",
            _ => return None,
        };

        let checks = match op {
            _ if ty.is_float() => String::new(),
            Add | Sub | Mul if ty.is_signed() => {
                self.fault_if(&overflow_test(op, ty, a, b), Fault::Overflow)
            }
            Div | Rem => {
                let worst = format!(
                    "{} && {a} == {} && {b} == -1",
                    u8::from(ty.is_signed()),
                    ty.literal(ty.wrap(ty.min()))
                );
                let by_zero = self.fault_if(&format!("!{b}"), Fault::DivisionByZero);
                let overflow = self.fault_if(&worst, Fault::Overflow);
                by_zero + &overflow
            }
            Shl | Shr => {
                self.fault_if(&format!("{b} < 0 || {b} >= {}", ty.bits()), Fault::BadShift)
            }
            _ => String::new(),
        };
        Some(Computation {
            checks,
            value: format!("{a} {symbol} {b}"),
        })
    }

    fn block(
        &mut self,
        block: &Block,
        readers: &BTreeMap<&str, usize>,
        model: &Model,
    ) -> Option<String> {
        let mut code = String::new();
        for step in &block.steps {
            self.span = step.span;
            let statement = match &step.stmt {
                Stmt::Assign(var, value) => {
                    format!("v{} = {};", var.0, self.value(value, &mut code)?)
                }
                Stmt::Input(var, site) => {
                    let reader = readers.get(&*model.program.sites[*site].function)?;
                    format!("v{} = read{reader}();", var.0)
                }
                Stmt::Require(condition, fault) => {
                    let holds = self.value(condition, &mut code)?;
                    self.fault_if(&format!("!{holds}"), *fault)
                }
                _ => return None,
            };
            let _ = writeln!(code, "  {statement}");
        }

        self.span = block.span;
        let exit = match &block.exit {
            Exit::Goto(next) => format!("goto b{};", next.0),
            Exit::Branch(condition, yes, no) => {
                let holds = self.value(condition, &mut code)?;
                format!("if ({holds}) goto b{}; else goto b{};", yes.0, no.0)
            }
            Exit::Error(error) => self.end(Outcome::Error(*error)),
            Exit::Halt | Exit::Return(_) => self.end(Outcome::Halt),
            Exit::Unsupported(what) => self.end(Outcome::Unsupported(what.clone())),
        };
        Some(format!("{{\n{code}  {exit}\n}}\n"))
    }

    fn source(&mut self, model: &Model, program: &Program, script: &Script) -> Option<String> {
        let mut text = format!("{PRELUDE}{}", harness::CURSOR);
        let mut readers = BTreeMap::new();
        for (index, (function, ty)) in program.linkage.input_functions.iter().enumerate() {
            let _ = writeln!(
                text,
                "static {} read{index}(void) {{{}}}",
                ty.c_name(),
                harness::reader(program, script, function, *ty)
            );
            readers.insert(&**function, index);
        }

        text += "int main(void) {\n";
        for (index, var) in model.program.vars.iter().enumerate() {
            let _ = writeln!(text, "  {} v{index} = 0;", var.ty.c_name());
        }
        for (index, block) in model.blocks().iter().enumerate() {
            let _ = write!(text, "b{index}: {}", self.block(block, &readers, model)?);
        }
        Some(text + "}\n")
    }
}

fn overflow_test(op: BinOp, ty: Ty, a: &str, b: &str) -> String {
    let word = match op {
        BinOp::Add => "add",
        BinOp::Sub => "sub",
        _ => "mul",
    };
    format!("__builtin_{word}_overflow_p({a}, {b}, ({})0)", ty.c_name())
}

fn reinterpreted(value: &str, from: Ty, to: Ty) -> String {
    format!(
        "((union {{ {} from; {} to; }}){{{value}}}).to",
        from.c_name(),
        to.c_name()
    )
}

/// How the model's run on these inputs ends within `limit`; `None` if the model cannot stand in for
/// the program.
pub(crate) fn run(
    model: &Model,
    program: &Program,
    script: &Script,
    limit: Duration,
    budget: &Budget,
) -> Checked<Option<Outcome>> {
    let mut writer = Writer::default();
    let Some(source) = writer.source(model, program, script) else {
        return Ok(None);
    };

    let scratch = Scratch::new().map_err(broken)?;
    let Some(binary) = compile(source, &scratch, budget)? else {
        return Ok(None);
    };

    let mut command = Command::new(binary);
    let budget = budget.timed(limit);
    process::confine(
        &mut command,
        scratch.path(),
        Some(MOST_MEMORY_BYTES),
        budget.time_left(),
    );
    let finished = process::run(command, &scratch, &budget).map_err(broken)?;
    if finished.status.is_none() {
        return Ok(Some(Outcome::Paused));
    }

    let printed = finished.diagnostics.parse::<usize>().ok();
    Ok(printed.and_then(|index| writer.outcomes.get(index).cloned()))
}

/// The path of the binary; `None` if the compiler rejects the source.
fn compile(source: String, scratch: &Scratch, budget: &Budget) -> Checked<Option<PathBuf>> {
    let file = scratch.path().join("model.c");
    let binary = scratch.path().join("model");
    std::fs::write(&file, source).map_err(broken)?;

    let mut command = process::command(&process::compiler_words());
    command
        .args(["-w", "-O2", "-fwrapv", "-ffp-contract=off", "-pipe"])
        .arg(file)
        .arg("-o")
        .arg(&binary)
        .arg("-lm");
    let finished = process::compile(command, scratch, budget).map_err(broken)?;
    let status = finished.status.ok_or(UNCONFIRMED)?;
    Ok(status.success().then_some(binary))
}
