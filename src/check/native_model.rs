//! Runs an exact model as compiled C in which every kind of undefined behaviour is an explicit test.
//!
//! This vouches for runs that are too long to interpret. The compiler's sanitizers cannot: it removes the checks of
//! values that are not used, and computes narrowed results without a sign.

use super::{Checked, UNCONFIRMED, broken, harness};
use crate::budget::Budget;
use crate::execute::Outcome;
use crate::ir::machine::{self, BinOp, Fault, Ty, UnOp};
use crate::ir::{Block, Exit, Expr, Program, Script, Span, Stmt};
use crate::model::Model;
use crate::process::{self, Scratch};
use std::collections::BTreeMap;
use std::fmt::Write;
use std::process::Command;
use std::time::Duration;

const PRELUDE: &str = r#"int dprintf(int, const char *, ...);
void _exit(int);
static __attribute__((noreturn, cold, noinline)) void end(int outcome) { dprintf(2, "%d", outcome); _exit(0); }
"#;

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

    /// Declares a new variable with the value of `expr`, and returns its name; `None` if C has no such operation.
    fn value(&mut self, expr: &Expr, code: &mut String) -> Option<String> {
        let (ty, name) = (expr.ty(), expr.ty().c_name());
        let (checks, value) = match expr {
            // C lays it out in another way.
            _ if ty == Ty::F80 => return None,
            Expr::Var(_, var) => return Some(format!("v{}", var.0)),
            Expr::Const(_, bits) if ty.is_float() => (
                String::new(),
                reinterpreted(&ty.unsigned().literal(*bits), ty.unsigned(), ty),
            ),
            Expr::Const(_, bits) => (String::new(), ty.literal(*bits)),
            Expr::Unary(_, op, operand) => {
                let a = self.value(operand, code)?;
                self.unary(*op, operand.ty(), ty, &a)?
            }
            Expr::Binary(_, op, pair) => {
                let (a, b) = (self.value(&pair.0, code)?, self.value(&pair.1, code)?);
                self.binary(*op, pair.0.ty(), &a, &b)?
            }
            Expr::Address(..) | Expr::Offset(..) => return None,
        };
        self.temporaries += 1;
        let _ = writeln!(code, "  {checks} {name} t{} = {value};", self.temporaries);
        Some(format!("t{}", self.temporaries))
    }

    fn unary(&mut self, op: UnOp, from: Ty, to: Ty, a: &str) -> Option<(String, String)> {
        let value = match op {
            UnOp::Not => format!("{}{a}", if to == Ty::BOOL { '!' } else { '~' }),
            UnOp::Reinterpret => reinterpreted(a, from, to),
            UnOp::Convert if from.is_float() && !to.is_float() => {
                let (low, above) = machine::convertible_range(to);
                let outside = format!("!(__builtin_trunc({a}) >= {low:?} && {a} < {above:?})");
                return Some((
                    self.fault_if(&outside, Fault::BadConversion),
                    format!("__builtin_trunc({a})"),
                ));
            }
            UnOp::Convert if to == Ty::BOOL => format!("{a} & 1"),
            UnOp::Convert => a.into(),
            UnOp::Sqrt => format!("__builtin_sqrt({a})"),
            UnOp::Floor => format!("__builtin_floor({a})"),
            UnOp::Ceil => format!("__builtin_ceil({a})"),
            UnOp::Trunc => format!("__builtin_trunc({a})"),
            UnOp::Round | UnOp::RoundEven | UnOp::Library(_) | UnOp::IsConcrete => return None,
        };
        Some((String::new(), value))
    }

    fn binary(&mut self, op: BinOp, ty: Ty, a: &str, b: &str) -> Option<(String, String)> {
        use BinOp::*;
        let word = |op| {
            [(Add, "add"), (Sub, "sub")]
                .iter()
                .find(|known| known.0 == op)
                .map_or("mul", |known| known.1)
        };
        let overflows = |op| {
            format!(
                "__builtin_{}_overflow_p({a}, {b}, ({})0)",
                word(op),
                ty.c_name()
            )
        };
        let symbol = match op {
            AddOverflows | SubOverflows | MulOverflows if ty.is_signed() => {
                return Some((String::new(), overflows(op.tested_operation()?)));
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
            Add | Sub | Mul if ty.is_signed() => self.fault_if(&overflows(op), Fault::Overflow),
            Div | Rem => {
                let worst = format!(
                    "{} && {a} == {} && {b} == -1",
                    u8::from(ty.is_signed()),
                    ty.literal(ty.wrap(ty.min()))
                );
                self.fault_if(&format!("!{b}"), Fault::DivisionByZero)
                    + &self.fault_if(&worst, Fault::Overflow)
            }
            Shl | Shr => {
                self.fault_if(&format!("{b} < 0 || {b} >= {}", ty.bits()), Fault::BadShift)
            }
            _ => String::new(),
        };
        Some((checks, format!("{a} {symbol} {b}")))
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
                    format!(
                        "v{} = read{}();",
                        var.0,
                        readers.get(&*model.program.sites[*site].function)?
                    )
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
                format!(
                    "if ({}) goto b{}; else goto b{};",
                    self.value(condition, &mut code)?,
                    yes.0,
                    no.0
                )
            }
            Exit::Error(error) => self.end(Outcome::Error(*error)),
            Exit::Halt | Exit::Return(_) => self.end(Outcome::Halt),
            Exit::Unsupported(what) => self.end(Outcome::Unsupported(what.clone())),
        };
        Some(format!("{{\n{code}  {exit}\n}}\n"))
    }

    fn source(&mut self, model: &Model, program: &Program, script: &Script) -> Option<String> {
        let (mut text, mut readers) = (format!("{PRELUDE}{}", harness::CURSOR), BTreeMap::new());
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

fn reinterpreted(value: &str, from: Ty, to: Ty) -> String {
    format!(
        "((union {{ {} from; {} to; }}){{{value}}}).to",
        from.c_name(),
        to.c_name()
    )
}

/// How the model's run on these inputs ends within `limit`; `None` if the model cannot stand in for the program.
pub(crate) fn run(
    model: &Model,
    program: &Program,
    script: &Script,
    limit: Duration,
    budget: &Budget,
) -> Checked<Option<Outcome>> {
    let mut writer = Writer::default();
    let Some(source) = writer
        .source(model, program, script)
        .filter(|_| !model.observes_addresses)
    else {
        return Ok(None);
    };
    let scratch = Scratch::new().map_err(broken)?;
    let (file, binary) = (scratch.path().join("model.c"), scratch.path().join("model"));
    std::fs::write(&file, source).map_err(broken)?;
    let mut command = process::command(&process::compiler_words());
    command
        .args(["-w", "-O2", "-fwrapv", "-ffp-contract=off", "-pipe"])
        .arg(file)
        .arg("-o")
        .arg(&binary)
        .arg("-lm");
    if !process::compile(command, &scratch, budget)
        .map_err(broken)?
        .status
        .ok_or(UNCONFIRMED)?
        .success()
    {
        return Ok(None);
    }
    let (mut command, budget) = (Command::new(binary), budget.timed(limit));
    process::confine(
        &mut command,
        scratch.path(),
        Some(1 << 30),
        budget.time_left(),
    );
    let finished = process::run(command, &scratch, &budget).map_err(broken)?;
    let ended = || {
        writer
            .outcomes
            .get(finished.diagnostics.parse::<usize>().ok()?)
            .cloned()
    };
    Ok(if finished.status.is_some() {
        ended()
    } else {
        Some(Outcome::Paused)
    })
}
