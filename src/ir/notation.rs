//! Expressions as C, with few more parentheses than the precedence of its operators asks for.

use super::machine::{BinOp, Ty, UnOp};
use super::{Expr, VarId};

/// Writes expressions in C syntax, with the variables named as the caller wishes.
pub(crate) struct Notation<'a> {
    pub name: &'a dyn Fn(VarId) -> String,
    /// Keep every conversion and literal suffix, so that a compiler reads the same meaning.
    /// Otherwise conversions that preserve the value are left out, which people read more easily.
    pub exact: bool,
}

/// How tightly an operator binds.
type Precedence = u8;

const LOOSEST: Precedence = 0;
const LOGICAL_OR: Precedence = 4;
const LOGICAL_AND: Precedence = 5;
const BIT_OR: Precedence = 6;
const BIT_XOR: Precedence = 7;
const BIT_AND: Precedence = 8;
const EQUALITY: Precedence = 9;
const ORDER: Precedence = 10;
const SHIFT: Precedence = 11;
const SUM: Precedence = 12;
const PRODUCT: Precedence = 13;
const UNARY: Precedence = 14;

/// The text of an expression, with the precedence of its outermost operator.
struct Written {
    text: String,
    precedence: Precedence,
}

impl Written {
    /// Text that never needs parentheses.
    fn tight(text: String) -> Written {
        Written {
            text,
            precedence: UNARY,
        }
    }
}

impl Notation<'_> {
    pub fn show(&self, expr: &Expr) -> String {
        self.operand(expr, LOOSEST)
    }

    fn operand(&self, expr: &Expr, context: Precedence) -> String {
        let Written { text, precedence } = self.node(expr);
        if precedence < context {
            format!("({text})")
        } else {
            text
        }
    }

    fn node(&self, expr: &Expr) -> Written {
        match expr {
            Expr::Const(ty, bits) if self.exact => Written::tight(ty.literal(*bits)),
            Expr::Const(ty, bits) => Written::tight(ty.decimal(*bits)),
            Expr::Var(_, var) => Written::tight((self.name)(*var)),
            Expr::Address(_, object) => Written::tight(format!("&object{}", object.0)),
            Expr::Offset(_, pair, scale) => {
                let pointer = self.show(&pair.0);
                let index = self.show(&pair.1);
                Written::tight(format!("offset({pointer}, {index}, {scale})"))
            }
            Expr::Unary(ty, UnOp::Not, operand) => self.negation(*ty, operand),
            Expr::Unary(ty, UnOp::Convert, operand) => self.conversion(*ty, operand),
            Expr::Unary(_, op, operand) => {
                let name = match op {
                    UnOp::Library(function) => format!("{function:?}"),
                    _ => format!("{op:?}"),
                };
                Written::tight(format!("{}({})", name.to_lowercase(), self.show(operand)))
            }
            Expr::Binary(ty, op, pair) => self.binary(*ty, *op, &pair.0, &pair.1),
        }
    }

    fn negation(&self, ty: Ty, operand: &Expr) -> Written {
        if let Expr::Binary(_, BinOp::Eq, pair) = operand {
            return self.infix(&pair.0, "!=", &pair.1, EQUALITY);
        }

        let sign = if ty == Ty::BOOL { '!' } else { '~' };
        Written::tight(format!("{sign}{}", self.operand(operand, UNARY)))
    }

    fn conversion(&self, to: Ty, operand: &Expr) -> Written {
        let from = operand.ty();
        let keeps_value = !to.is_float() && !from.is_float() && to.holds_all_of(from);

        // A compiler promotes to `int` by itself.
        if keeps_value && (!self.exact || to == Ty::I32) {
            return self.node(operand);
        }
        Written::tight(format!("({}){}", to.c_name(), self.operand(operand, UNARY)))
    }

    fn binary(&self, ty: Ty, op: BinOp, left: &Expr, right: &Expr) -> Written {
        let infix = |sign, precedence| self.infix(left, sign, right, precedence);
        let swapped = |sign, precedence| self.infix(right, sign, left, precedence);
        let is_constant = |side: &Expr| matches!(side, Expr::Const(..));

        match op {
            BinOp::Mul if is_constant(right) => swapped("*", PRODUCT),
            BinOp::Mul => infix("*", PRODUCT),
            BinOp::Div => infix("/", PRODUCT),
            BinOp::Rem => infix("%", PRODUCT),
            BinOp::Add => infix("+", SUM),
            BinOp::Sub => infix("-", SUM),
            BinOp::Shl => infix("<<", SHIFT),
            BinOp::Shr => infix(">>", SHIFT),
            BinOp::Lt if is_constant(left) => swapped(">", ORDER),
            BinOp::Le if is_constant(left) => swapped(">=", ORDER),
            BinOp::Lt => infix("<", ORDER),
            BinOp::Le => infix("<=", ORDER),
            BinOp::Eq => infix("==", EQUALITY),
            BinOp::And if ty == Ty::BOOL => infix("&&", LOGICAL_AND),
            BinOp::Or if ty == Ty::BOOL => infix("||", LOGICAL_OR),
            BinOp::And => infix("&", BIT_AND),
            BinOp::Xor => infix("^", BIT_XOR),
            BinOp::Or => infix("|", BIT_OR),
            _ => {
                let name = format!("{op:?}").to_lowercase();
                Written::tight(format!("{name}({}, {})", self.show(left), self.show(right)))
            }
        }
    }

    fn infix(&self, left: &Expr, sign: &str, right: &Expr, precedence: Precedence) -> Written {
        // Few people remember how the bitwise operators, or && against ||, bind.
        let is_bitwise = matches!(precedence, BIT_OR | BIT_XOR | BIT_AND | SHIFT);
        let context = |side: &Expr, plain: Precedence| {
            let is_and_in_or =
                precedence == LOGICAL_OR && matches!(side, Expr::Binary(_, BinOp::And, _));
            if is_bitwise || is_and_in_or {
                UNARY
            } else {
                plain
            }
        };

        let left = self.operand(left, context(left, precedence));
        let right = self.operand(right, context(right, precedence + 1));
        Written {
            text: format!("{left} {sign} {right}"),
            precedence,
        }
    }
}
