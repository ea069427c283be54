//! The functions of `<math.h>` and `<complex.h>` that are expressions of the IR.

use crate::frontend::emit::{Emitter, Lowered, Value, with_sign_bit};
use crate::frontend::types::Type;
use crate::ir::Expr;
use crate::ir::machine::{BinOp, MathFn, Ty, UnOp};
use lang_c::ast::UnaryOperator;

/// What `__fpclassify` returns for a NaN, an infinity, a normal number, a subnormal one and zero.
const GLIBC_CLASSES: [i128; 5] = [0, 1, 4, 3, 2];

#[derive(Clone, Copy)]
enum Operation {
    Unary(UnOp),
    Binary(BinOp),
    Magnitude,
    CopySign,
    Infinity,
    NotANumber,
}

impl Operation {
    fn named(name: &str) -> Option<Operation> {
        Some(match name {
            "sqrt" => Operation::Unary(UnOp::Sqrt),
            "floor" => Operation::Unary(UnOp::Floor),
            "ceil" => Operation::Unary(UnOp::Ceil),
            "trunc" => Operation::Unary(UnOp::Trunc),
            "round" => Operation::Unary(UnOp::Round),
            "rint" | "nearbyint" => Operation::Unary(UnOp::RoundEven),
            "fmod" => Operation::Binary(BinOp::Rem),
            "pow" => Operation::Binary(BinOp::Pow),
            "atan2" => Operation::Binary(BinOp::Atan2),
            "fabs" => Operation::Magnitude,
            "copysign" => Operation::CopySign,
            "inf" | "huge_val" => Operation::Infinity,
            "nan" => Operation::NotANumber,
            _ => Operation::Unary(UnOp::Library(MathFn::named(name)?)),
        })
    }

    /// The name says the type by its last letter.
    fn with_type(name: &str, long_double: Option<Ty>) -> Option<(Operation, Ty)> {
        if let Some(operation) = Operation::named(name) {
            return Some((operation, Ty::F64));
        }
        if let Some(operation) = name.strip_suffix('f').and_then(Operation::named) {
            return Some((operation, Ty::F32));
        }

        let operation = name.strip_suffix('l').and_then(Operation::named)?;
        let is_computed_in_doubles = matches!(
            operation,
            Operation::Unary(UnOp::Sqrt | UnOp::Library(_))
                | Operation::Binary(BinOp::Pow | BinOp::Atan2)
        );
        Some((operation, long_double.filter(|_| !is_computed_in_doubles)?))
    }
}

/// Whether a function that [`Emitter::math_function`] knows may set `errno`.
pub(crate) fn may_set_errno(name: &str) -> bool {
    let operation = Operation::with_type(name, Some(Ty::F80)).map(|(operation, _)| operation);
    matches!(
        operation,
        Some(Operation::Unary(UnOp::Sqrt | UnOp::Library(_)) | Operation::Binary(_))
    )
}

/// The name of a test without the underscores and the letter of a type that glibc adds.
pub(crate) fn test_name(name: &str) -> &str {
    const TESTS: [&str; 5] = ["isnan", "isinf", "finite", "signbit", "fpclassify"];
    let bare = name.trim_start_matches("__");
    let is_it = |test: &&str| {
        bare.strip_prefix(*test)
            .is_some_and(|letter| ["", "f", "l"].contains(&letter))
    };
    TESTS.into_iter().find(is_it).unwrap_or(name)
}

fn constant(ty: Ty, value: f64) -> Expr {
    Expr::Const(ty, ty.float_bits(value))
}

fn smallest_normal(ty: Ty) -> Expr {
    let fraction_bits = match ty {
        Ty::F32 => f32::MANTISSA_DIGITS - 1,
        Ty::F64 => f64::MANTISSA_DIGITS - 1,
        _ => {
            crate::ir::machine::extended::FRACTION_BITS + crate::ir::machine::extended::UNUSED_BITS
        }
    };
    Expr::Const(ty, 1 << fraction_bits)
}

fn is_nan(x: &Expr) -> Expr {
    x.clone().equals(x.clone()).not()
}

fn magnitude(x: &Expr) -> Expr {
    with_sign_bit(x.clone(), BinOp::And)
}

fn is_infinite(x: &Expr) -> Expr {
    magnitude(x).equals(constant(x.ty(), f64::INFINITY))
}

fn is_finite(x: &Expr) -> Expr {
    magnitude(x).binary(BinOp::Lt, constant(x.ty(), f64::INFINITY))
}

fn is_normal(x: &Expr) -> Expr {
    is_finite(x).and(smallest_normal(x.ty()).binary(BinOp::Le, magnitude(x)))
}

fn has_sign_bit(x: &Expr) -> Expr {
    x.clone()
        .reinterpret(Ty::int(x.ty().bits(), true))
        .with(BinOp::Lt, 0)
}

/// The one of the five numbers that stands for the class of `x`, in the order of [`GLIBC_CLASSES`].
fn classify(x: &Expr, numbers: [Expr; 5]) -> Expr {
    let is_zero = x.clone().with(BinOp::Eq, 0);
    let is_subnormal = magnitude(x)
        .binary(BinOp::Lt, smallest_normal(x.ty()))
        .and(is_zero.clone().not());
    let tests = [
        is_nan(x),
        is_infinite(x),
        is_normal(x),
        is_subnormal,
        is_zero,
    ];

    let mut class = Expr::number(Ty::U32, 0);
    for (test, number) in tests.into_iter().zip(numbers) {
        class = class.binary(
            BinOp::Add,
            test.convert(Ty::U32)
                .binary(BinOp::Mul, number.convert(Ty::U32)),
        );
    }
    class.convert(Ty::I32)
}

impl Emitter<'_> {
    pub fn math_function(&mut self, name: &str, arguments: &[Value]) -> Lowered<Option<Value>> {
        let Some((operation, ty)) = Operation::with_type(name, self.types.target.long_double)
        else {
            return match self.complex_function(name, arguments)? {
                None => self.float_test(test_name(name), arguments),
                found => Ok(found),
            };
        };

        let result = match (operation, arguments) {
            (Operation::Unary(op), [x]) => Expr::unary(ty, op, self.number(x, ty)?),
            (Operation::Binary(op), [x, y]) => self.number(x, ty)?.binary(op, self.number(y, ty)?),
            (Operation::Magnitude, [x]) => magnitude(&self.number(x, ty)?),
            (Operation::CopySign, [x, y]) => {
                let sign = self
                    .number(y, ty)?
                    .reinterpret(ty.unsigned())
                    .with(BinOp::And, 1 << (ty.bits() - 1));
                magnitude(&self.number(x, ty)?)
                    .reinterpret(ty.unsigned())
                    .or(sign)
                    .reinterpret(ty)
            }
            (Operation::Infinity, []) => constant(ty, f64::INFINITY),
            (Operation::NotANumber, [payload]) => match self.literal_text(&payload.expr).as_deref()
            {
                Some(b"" | b"0") => constant(ty, f64::NAN),
                _ => return self.fail("a NaN with a payload"),
            },
            _ => return Ok(None),
        };
        Ok(Some(Value::plain(result)))
    }

    /// The arguments in their common floating type, each computed once.
    fn floats(&mut self, arguments: &[Value]) -> Lowered<Vec<Expr>> {
        let types = arguments
            .iter()
            .filter_map(|argument| self.types.machine(&argument.ty));
        let ty = types
            .filter(|ty| ty.is_float())
            .max_by_key(|ty| ty.bits())
            .unwrap_or(Ty::F64);

        let mut floats = Vec::new();
        for argument in arguments {
            let float = self.number(argument, ty)?;
            floats.push(self.snapshot(float));
        }
        Ok(floats)
    }

    fn float_test(&mut self, name: &str, arguments: &[Value]) -> Lowered<Option<Value>> {
        let less = |x: &Expr, y: &Expr| x.clone().binary(BinOp::Lt, y.clone());
        let at_most = |x: &Expr, y: &Expr| x.clone().binary(BinOp::Le, y.clone());
        let test: &dyn Fn(&[Expr]) -> Expr = match (name, arguments) {
            ("isnan", [_]) => &|x| is_nan(&x[0]),
            ("isinf", [_]) => &|x| is_infinite(&x[0]),
            ("isfinite" | "finite", [_]) => &|x| is_finite(&x[0]),
            ("isnormal", [_]) => &|x| is_normal(&x[0]),
            ("signbit", [_]) => &|x| has_sign_bit(&x[0]),
            ("isunordered", [_, _]) => &|x| is_nan(&x[0]).or(is_nan(&x[1])),
            ("isless", [_, _]) => &|x| less(&x[0], &x[1]),
            ("isgreater", [_, _]) => &|x| less(&x[1], &x[0]),
            ("islessequal", [_, _]) => &|x| at_most(&x[0], &x[1]),
            ("isgreaterequal", [_, _]) => &|x| at_most(&x[1], &x[0]),
            ("islessgreater", [_, _]) => &|x| less(&x[0], &x[1]).or(less(&x[1], &x[0])),
            ("isinf_sign", [_]) => &|x| {
                let is = |value| {
                    x[0].clone()
                        .equals(constant(x[0].ty(), value))
                        .convert(Ty::I32)
                };
                is(f64::INFINITY).binary(BinOp::Sub, is(f64::NEG_INFINITY))
            },
            ("fpclassify", [_]) => &|x| {
                classify(
                    &x[0],
                    GLIBC_CLASSES.map(|class| Expr::number(Ty::I32, class)),
                )
            },
            ("fpclassify", [nan, infinite, normal, subnormal, zero, x]) => {
                let x = self.floats(std::slice::from_ref(x))?;
                let numbers =
                    [nan, infinite, normal, subnormal, zero].map(|number| number.expr.clone());
                return Ok(Some(Value::plain(classify(&x[0], numbers))));
            }
            _ => return Ok(None),
        };
        Ok(Some(Value::of_condition(test(&self.floats(arguments)?))))
    }

    fn complex_function(&mut self, name: &str, arguments: &[Value]) -> Lowered<Option<Value>> {
        if let ("complex", [real, imaginary]) = (name, arguments) {
            let ty = Type::Complex(real.ty.clone().into());
            return Ok(Some(Value::of_lanes(
                ty,
                vec![real.expr.clone(), imaginary.expr.clone()],
            )));
        }

        let split = |function: &'static str| Some((function, name.strip_prefix(function)?));
        let (function, part) = match (
            ["creal", "cimag", "conj"].into_iter().find_map(split),
            arguments,
        ) {
            (Some((function, "")), [_]) => (function, Type::plain(Ty::F64)),
            (Some((function, "f")), [_]) => (function, Type::plain(Ty::F32)),
            (Some((function, "l")), [_]) => (function, self.types.long_double()),
            _ => return Ok(None),
        };

        let number = self.convert(arguments[0].clone(), &Type::Complex(part.clone().into()))?;
        Ok(Some(match function {
            "conj" => self.apply_sign(&UnaryOperator::Complement, number)?,
            _ => Value::new(part, number.lanes[usize::from(function == "cimag")].clone()),
        }))
    }
}
