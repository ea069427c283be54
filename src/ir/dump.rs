//! The IR as text, and expressions as C.

use super::{Callee, Exit, Expr, Function, Program, Stmt, Var, VarId};
use crate::ir::machine::{BinOp, Ty, UnOp};
use std::fmt::{self, Write};

/// Writes expressions in C syntax, with the variables named as the caller wishes.
pub(crate) struct Notation<'a> {
    pub name: &'a dyn Fn(VarId) -> String,
    /// Keep every conversion and literal suffix, so that a compiler reads the same meaning. Otherwise conversions that
    /// preserve the value are left out, which people read more easily.
    pub exact: bool,
}

const UNARY: u8 = 14;

impl Notation<'_> {
    pub fn show(&self, expr: &Expr) -> String {
        self.operand(expr, 0)
    }

    fn operand(&self, expr: &Expr, context: u8) -> String {
        let (text, precedence) = self.node(expr);
        if precedence < context {
            format!("({text})")
        } else {
            text
        }
    }

    fn infix(&self, pair: &(Expr, Expr), sign: &str, precedence: u8) -> (String, u8) {
        // Few people remember how the bitwise operators, or && against ||, bind.
        let context = |side: &Expr, plain: u8| match side {
            Expr::Binary(_, BinOp::And, _) if sign == "||" => UNARY,
            _ if (6..=8).contains(&precedence) || precedence == 11 => UNARY,
            _ => plain,
        };
        let left = self.operand(&pair.0, context(&pair.0, precedence));
        let right = self.operand(&pair.1, context(&pair.1, precedence + 1));
        (format!("{left} {sign} {right}"), precedence)
    }

    fn node(&self, expr: &Expr) -> (String, u8) {
        match expr {
            Expr::Const(ty, bits) => (
                if self.exact {
                    ty.literal(*bits)
                } else {
                    ty.decimal(*bits)
                },
                UNARY,
            ),
            Expr::Var(_, var) => ((self.name)(*var), UNARY),
            Expr::Address(_, object) => (format!("&object{}", object.0), UNARY),
            Expr::Offset(_, pair, scale) => (
                format!(
                    "offset({}, {}, {scale})",
                    self.show(&pair.0),
                    self.show(&pair.1)
                ),
                UNARY,
            ),
            Expr::Unary(_, UnOp::Not, operand) => match &**operand {
                Expr::Binary(_, BinOp::Eq, pair) => self.infix(pair, "!=", 9),
                _ => (
                    format!(
                        "{}{}",
                        if expr.ty() == Ty::BOOL { '!' } else { '~' },
                        self.operand(operand, UNARY)
                    ),
                    UNARY,
                ),
            },
            Expr::Unary(ty, UnOp::Convert, operand) => {
                let from = operand.ty();
                let keeps_value = !ty.is_float()
                    && !from.is_float()
                    && ty.min() <= from.min()
                    && ty.max() >= from.max();
                if keeps_value && (!self.exact || *ty == Ty::I32) {
                    self.node(operand)
                } else {
                    (
                        format!("({}){}", ty.c_name(), self.operand(operand, UNARY)),
                        UNARY,
                    )
                }
            }
            Expr::Unary(_, op, operand) => {
                let name = if let UnOp::Library(function) = op {
                    format!("{function:?}")
                } else {
                    format!("{op:?}")
                };
                (
                    format!("{}({})", name.to_lowercase(), self.show(operand)),
                    UNARY,
                )
            }
            Expr::Binary(ty, op, pair) => {
                let swapped = || (pair.1.clone(), pair.0.clone());
                let constant_first = matches!(pair.0, Expr::Const(..));
                match op {
                    BinOp::Mul if matches!(pair.1, Expr::Const(..)) => {
                        self.infix(&swapped(), "*", 13)
                    }
                    BinOp::Mul => self.infix(pair, "*", 13),
                    BinOp::Div => self.infix(pair, "/", 13),
                    BinOp::Rem => self.infix(pair, "%", 13),
                    BinOp::Add => self.infix(pair, "+", 12),
                    BinOp::Sub => self.infix(pair, "-", 12),
                    BinOp::Shl => self.infix(pair, "<<", 11),
                    BinOp::Shr => self.infix(pair, ">>", 11),
                    BinOp::Lt if constant_first => self.infix(&swapped(), ">", 10),
                    BinOp::Le if constant_first => self.infix(&swapped(), ">=", 10),
                    BinOp::Lt => self.infix(pair, "<", 10),
                    BinOp::Le => self.infix(pair, "<=", 10),
                    BinOp::Eq => self.infix(pair, "==", 9),
                    BinOp::And if *ty == Ty::BOOL => self.infix(pair, "&&", 5),
                    BinOp::Or if *ty == Ty::BOOL => self.infix(pair, "||", 4),
                    BinOp::And => self.infix(pair, "&", 8),
                    BinOp::Xor => self.infix(pair, "^", 7),
                    BinOp::Or => self.infix(pair, "|", 6),
                    _ => {
                        let name = format!("{op:?}").to_lowercase();
                        (
                            format!("{name}({}, {})", self.show(&pair.0), self.show(&pair.1)),
                            UNARY,
                        )
                    }
                }
            }
        }
    }
}

impl Var {
    /// A name that tells variables of the same name apart.
    pub fn label(&self, id: VarId) -> String {
        format!("{}#{}", self.name.as_deref().unwrap_or("t"), id.0)
    }
}

impl Function {
    /// The blocks as text. `note` may add a line at the head of each.
    pub fn dump(&self, vars: &[Var], note: &dyn Fn(usize) -> Option<String>) -> String {
        let name = |var: VarId| vars[var.index()].label(var);
        let notation = Notation {
            name: &name,
            exact: true,
        };
        let show = |expr: &Expr| notation.show(expr);
        let params: Vec<String> = self.params.iter().map(|&param| name(param)).collect();
        let mut text = format!("function {}({})\n", self.name, params.join(", "));
        for (index, block) in self.blocks.iter().enumerate() {
            let _ = writeln!(
                text,
                "  b{index}:{}",
                note(index).map_or(String::new(), |note| format!("  {{ {note} }}"))
            );
            for step in &block.steps {
                let target = step
                    .stmt
                    .defined()
                    .map(|var| format!("{}: {} = ", name(var), vars[var.index()].ty));
                let operands = step
                    .stmt
                    .operands()
                    .into_iter()
                    .map(show)
                    .collect::<Vec<_>>()
                    .join(", ");
                let action = match &step.stmt {
                    Stmt::Assign(..) => operands,
                    Stmt::Input(_, site) => format!("input {}", site.0),
                    Stmt::Havoc(_, what) => format!("any value ({what})"),
                    Stmt::Require(_, fault) => format!("require {operands} (else {fault})"),
                    Stmt::Load(..) => format!("load({operands})"),
                    Stmt::Store { value, .. } => format!("store {}({operands})", value.ty()),
                    Stmt::Copy { .. } => format!("copy({operands})"),
                    Stmt::Fill { .. } => format!("fill({operands})"),
                    Stmt::Allocate { .. } => format!("allocate({operands})"),
                    Stmt::Release { .. } => format!("release({operands})"),
                    Stmt::Extent(..) => format!("extent({operands})"),
                    Stmt::Call {
                        callee: Callee::Direct(function),
                        ..
                    } => format!("call f{}({operands})", function.0),
                    Stmt::Call { .. } => format!("call the last of({operands})"),
                };
                let _ = writeln!(text, "    {}{action}", target.unwrap_or_default());
            }
            let exit = match &block.exit {
                Exit::Goto(next) => format!("goto b{}", next.0),
                Exit::Branch(condition, yes, no) => {
                    format!("if {} goto b{} else b{}", show(condition), yes.0, no.0)
                }
                Exit::Return(value) => {
                    format!("return {}", value.as_ref().map(show).unwrap_or_default())
                }
                Exit::Error(error) => format!("error {}", error.0),
                Exit::Halt => "halt".into(),
                Exit::Unsupported(what) => format!("unsupported: {what}"),
            };
            let _ = writeln!(text, "    {}", exit.trim_end());
        }
        text
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, object) in self.objects.iter().enumerate() {
            writeln!(
                f,
                "object{index}: {}, {} bytes, {:?}",
                object.name, object.size, object.kind
            )?;
        }
        for (index, site) in self.sites.iter().enumerate() {
            writeln!(
                f,
                "input {index}: {} from {} at {}",
                site.name,
                site.function,
                self.sources.short_place(site.span)
            )?;
        }
        for (index, error) in self.errors.iter().enumerate() {
            writeln!(
                f,
                "error {index}: {:?} at {}",
                error.kind,
                self.sources.short_place(error.span)
            )?;
        }
        for (index, function) in self.functions.iter().enumerate() {
            write!(f, "\nf{index}: {}", function.dump(&self.vars, &|_| None))?;
        }
        Ok(())
    }
}
