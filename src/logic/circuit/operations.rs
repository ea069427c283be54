//! The operators of terms as circuits. Each gives `None` for what it does not have: `long double`, and the functions of
//! the C library.

use super::floats::Format;
use super::gates::{Gates, Literal};
use super::words::{Word, inverted, resized, top};
use crate::ir::machine::{BinOp, Ty, UnOp};

impl Gates {
    pub fn unary(&mut self, op: UnOp, from: Ty, to: Ty, a: &[Literal]) -> Option<Word> {
        let width = to.bits() as usize;
        Some(match (op, from.is_float(), to.is_float()) {
            (UnOp::Reinterpret, ..) => a.to_vec(),
            (UnOp::Not, false, _) => inverted(a),
            (UnOp::Convert, false, false) => resized(a, from.is_signed(), width),
            (UnOp::Convert, false, true) => {
                self.float_of_integer(a, from.is_signed(), Format::of(to)?)
            }
            (UnOp::Convert, true, false) => self.truncate_float(a, Format::of(from)?, width),
            (UnOp::Convert, true, true) => {
                self.convert_float(a, Format::of(from)?, Format::of(to)?)
            }
            _ => return None,
        })
    }

    pub fn binary(&mut self, op: BinOp, ty: Ty, a: &[Literal], b: &[Literal]) -> Option<Word> {
        if ty.is_float() {
            return self.float_binary(op, Format::of(ty)?, a, b);
        }

        let is_signed = ty.is_signed();
        Some(match op {
            BinOp::Add => self.add(a, b),
            BinOp::Sub => self.subtract(a, b),
            BinOp::Mul => self.multiply(a, b),
            BinOp::Div => self.divide(a, b, is_signed).0,
            BinOp::Rem => self.divide(a, b, is_signed).1,
            BinOp::Shl => self.shift_left(a, b),
            BinOp::Shr if is_signed => self.shift_right(a, b, top(a)).0,
            BinOp::Shr => self.shift_right(a, b, Literal::FALSE).0,
            BinOp::And => self.bitwise(Gates::and, a, b),
            BinOp::Or => self.bitwise(Gates::or, a, b),
            BinOp::Xor => self.bitwise(Gates::xor, a, b),
            BinOp::Eq => vec![self.equal(a, b)],
            BinOp::Lt => vec![self.less(a, b, is_signed)],
            BinOp::Le => vec![!self.less(b, a, is_signed)],
            _ => vec![self.overflows(op.tested_operation()?, ty, a, b)?],
        })
    }

    /// A signed operation overflows if its exact result changes when it is cut to the type's width.
    fn overflows(&mut self, op: BinOp, ty: Ty, a: &[Literal], b: &[Literal]) -> Option<Literal> {
        let wide = if op == BinOp::Mul {
            2 * a.len()
        } else {
            a.len() + 1
        };
        let exact = self.binary(op, ty, &resized(a, true, wide), &resized(b, true, wide))?;
        Some(!self.equal(&exact, &resized(&exact[..a.len()], true, wide)))
    }

    fn float_binary(
        &mut self,
        op: BinOp,
        format: Format,
        a: &[Literal],
        b: &[Literal],
    ) -> Option<Word> {
        Some(match op {
            BinOp::Add => self.add_floats(a, b, format),
            BinOp::Sub => {
                let negated = [&b[..b.len() - 1], &[!top(b)]].concat();
                self.add_floats(a, &negated, format)
            }
            BinOp::Mul => self.multiply_floats(a, b, format),
            BinOp::Div => self.divide_floats(a, b, format),
            BinOp::Lt => vec![self.compare_floats(a, b, format).0],
            BinOp::Eq => vec![self.compare_floats(a, b, format).1],
            BinOp::Le => {
                let (is_less, is_equal) = self.compare_floats(a, b, format);
                vec![self.or(is_less, is_equal)]
            }
            _ => return None,
        })
    }
}
