//! Functions without code in the program: the verifier's own, the compiler's, the primitives of the C library, and
//! unknown ones.

use super::expressions::Ast;
use super::operators::with_sign_bit;
use super::places::{Place, Value};
use super::types::{Flavor, Signature, Type};
use super::{Lowered, Lowerer};
use crate::ir::{ErrorKind, Exit, Expr, ObjectKind, Stmt};
use crate::machine::{BinOp, Fault, MathFn, Ty, UnOp};
use lang_c::ast::Expression;

/// Functions that change the flow of control or the arithmetic in ways that the IR does not have. A name that ends
/// in `_` is a prefix.
const BEYOND_THE_IR: [&str; 28] = [
    "__longjmp_chk",
    "forkpty",
    "at_quick_exit",
    "on_exit",
    "pthread_",
    "thrd_",
    "mtx_",
    "cnd_",
    "setjmp",
    "_setjmp",
    "__sigsetjmp",
    "sigsetjmp",
    "longjmp",
    "_longjmp",
    "siglongjmp",
    "fork",
    "vfork",
    "signal",
    "sigaction",
    "raise",
    "atexit",
    "fesetround",
    "fesetenv",
    "swapcontext",
    "__sync_",
    "__atomic_",
    "__VERIFIER_atomic_",
    "__VERIFIER_nondet_memory",
];
/// Functions whose only effect is output.
const PRINTING: [&str; 13] = [
    "printf", "fprintf", "vprintf", "vfprintf", "puts", "fputs", "putchar", "putc", "fputc", "fflush", "perror",
    "fwrite", "write",
];

#[derive(Clone, Copy)]
enum Math {
    Unary(UnOp),
    Binary(BinOp),
    Magnitude,
}

fn math_function(name: &str) -> Option<(Ty, Math)> {
    let operation = |name: &str| {
        Some(match name {
            "sqrt" => Math::Unary(UnOp::Sqrt),
            "floor" => Math::Unary(UnOp::Floor),
            "ceil" => Math::Unary(UnOp::Ceil),
            "trunc" => Math::Unary(UnOp::Trunc),
            "round" => Math::Unary(UnOp::Round),
            "rint" | "nearbyint" => Math::Unary(UnOp::RoundEven),
            "fmod" => Math::Binary(BinOp::Rem),
            "pow" => Math::Binary(BinOp::Pow),
            "atan2" => Math::Binary(BinOp::Atan2),
            "fabs" => Math::Magnitude,
            _ => Math::Unary(UnOp::Library(MathFn::named(name)?)),
        })
    };
    operation(name).map(|op| (Ty::F64, op)).or_else(|| Some((Ty::F32, operation(name.strip_suffix('f')?)?)))
}

fn is_beyond_the_ir(name: &str) -> bool {
    BEYOND_THE_IR.iter().any(|listed| if listed.ends_with('_') { name.starts_with(listed) } else { name == *listed })
}

pub(super) fn only_prints(name: &str) -> bool {
    PRINTING.contains(&name.trim_start_matches("__builtin_"))
}

impl<'a> Lowerer<'a> {
    pub(super) fn is_error_function(&self, name: &str) -> bool {
        self.task.property.error_function.as_deref() == Some(name)
    }

    /// Built-ins that do not simply evaluate their arguments.
    pub(super) fn special_form(&mut self, name: &str, arguments: &'a [Ast]) -> Lowered<Option<Value>> {
        Ok(Some(match (name, arguments) {
            ("__backwit_assembly", _) => return self.fail("inline assembly"),
            ("__backwit_computed_goto", _) => return self.fail("the address of a label"),
            ("__backwit_alignof", [size_of]) => {
                if let Expression::SizeOfVal(of) = &size_of.node
                    && matches!(of.node.0.node, Expression::Identifier(_) | Expression::Member(_))
                {
                    return self.fail("the alignment of a variable or a member");
                }
                let mut ty = self.measured_type(size_of)?;
                while let Type::Array(element, _) = &ty {
                    ty = (**element).clone();
                }
                self.size_value(if let Type::Scalar(scalar, _) = &ty { scalar.bytes() } else { self.types.align(&ty) })
            }
            ("__builtin_types_compatible_p", [size_of]) => match &self.measured_type(size_of)? {
                Type::Pointer(target)
                    if let Type::Function(pair) = &**target
                        && let Some([a, b]) = pair.params.as_deref()
                        && (a != b || !matches!(a, Type::Pointer(_))) =>
                {
                    Value::of_condition(if a == b { Expr::TRUE } else { Expr::FALSE })
                }
                _ => return self.fail("comparing these types"),
            },
            ("__builtin_constant_p", [value]) => {
                Value::plain(Expr::number(Ty::I32, self.constant_integer(value).is_ok().into()))
            }
            ("__builtin_choose_expr", [condition, yes, no]) => {
                let chosen = if self.constant_integer(condition)? != 0 { yes } else { no };
                self.value(chosen)?
            }
            ("__builtin_va_start", [list, ..]) => {
                let (list, Some(buffer)) = (self.place(list)?, self.body.extra_arguments.clone()) else {
                    return self.fail("`va_start` outside a variadic function");
                };
                self.write(&list, Value { ty: Type::CHAR.pointer(), expr: buffer }, false)?
            }
            ("__builtin_va_copy", [to, from]) => {
                let (to, from) = (self.place(to)?, self.value(from)?);
                self.write(&to, from, false)?
            }
            ("__builtin_va_end", _) => Value::VOID,
            ("__builtin_nan" | "__builtin_nanf" | "__builtin_inf" | "__builtin_inff", _)
            | ("__builtin_huge_val" | "__builtin_huge_valf", _) => {
                let ty = if name.ends_with('f') && name != "__builtin_inf" { Ty::F32 } else { Ty::F64 };
                Value::plain(Expr::Const(
                    ty,
                    ty.float_bits(if name.contains("nan") { f64::NAN } else { f64::INFINITY }),
                ))
            }
            _ => return Ok(None),
        }))
    }

    pub(super) fn call_undefined(
        &mut self,
        name: &str,
        global: Option<usize>,
        signature: &Signature,
        arguments: Vec<Value>,
        wanted: bool,
    ) -> Lowered<Value> {
        if let Some(ty) = self.input_type(name, &signature.result) {
            return Ok(Value::plain(self.input(name, ty, wanted)));
        }
        let plain = name.strip_prefix("__builtin_").unwrap_or(name);
        if let Some(value) = self.memory_primitive(plain, &arguments)?.or(self.arithmetic_primitive(name, &arguments)?)
        {
            return Ok(value);
        }
        let failed_assertion =
            |this: &mut Self| if this.task.property.assertions { this.error(ErrorKind::Assertion) } else { Exit::Halt };
        let exit = match (plain, &arguments[..]) {
            _ if self.is_error_function(name) => self.error(ErrorKind::Call),
            ("__assert_fail" | "__assert_perror_fail" | "__assert", _) => failed_assertion(self),
            ("assert" | "__VERIFIER_assume", [condition]) => {
                let condition =
                    self.convert(condition.clone(), signature.params.iter().flatten().next().unwrap_or(&condition.ty))?;
                let fails = self.truth(condition)?.not();
                self.leave_if(fails, |this| if plain == "assert" { failed_assertion(this) } else { Exit::Halt });
                return Ok(Value::of_condition(Expr::FALSE));
            }
            ("unreachable", []) if plain != name => {
                self.emit(Stmt::Require(Expr::FALSE, Fault::Unreachable));
                Exit::Halt
            }
            ("trap", []) if plain != name => Exit::Halt,
            _ if is_beyond_the_ir(plain) => {
                return self.fail(format!("the call of `{name}`"));
            }
            ("abort" | "exit" | "_exit" | "_Exit" | "quick_exit" | "reach_error" | "__VERIFIER_error", _) => Exit::Halt,
            _ if global.is_some_and(|global| self.globals[global].no_return) => Exit::Halt,
            _ if plain != name && !only_prints(name) => return self.fail(format!("the call of `{name}`")),
            _ => return self.call_unknown(name, signature, arguments, wanted),
        };
        arguments.into_iter().for_each(|argument| self.discard(argument));
        self.leave(exit);
        Ok(Value::of_condition(Expr::FALSE))
    }

    /// An unknown function returns anything, and may overwrite what its pointer arguments point to.
    fn call_unknown(
        &mut self,
        name: &str,
        signature: &Signature,
        arguments: Vec<Value>,
        wanted: bool,
    ) -> Lowered<Value> {
        let only_prints = only_prints(name) && !self.has_writing_format(&arguments);
        if !only_prints && !self.body.unevaluated {
            self.program.linkage.unknown_functions.insert(name.into());
            self.forget_errno()?;
        }
        self.check_buffer(name, &arguments)?;
        for (index, argument) in arguments.into_iter().enumerate() {
            let is_literal = matches!(argument.expr, Expr::Address(_, object) if self.program.objects[object].kind == ObjectKind::ReadOnly);
            match &argument.ty {
                Type::Pointer(target)
                    if matches!(**target, Type::Function(_)) && argument.expr.as_number().is_none() =>
                {
                    return self.fail(format!("passing a function to `{name}`"));
                }
                Type::Pointer(target) if self.is_stream(target) => self.discard(argument),
                Type::Pointer(_) if !only_prints && !is_literal && signature.read_only.get(index) != Some(&true) => {
                    let to = self.snapshot(argument.expr);
                    let size = self.compute(to.ty(), |var| Stmt::Extent(var, to.clone()));
                    self.emit(Stmt::Fill { to, byte: None, size });
                }
                _ => self.discard(argument),
            }
        }
        let expr = match &signature.result {
            ty if *ty == Type::Void || !wanted => return Ok(Value::VOID),
            ty @ Type::Record(_) => {
                let size = self.fixed_size(ty)?;
                let to = self.frame_object("result", size);
                self.emit(Stmt::Fill { to: to.clone(), byte: None, size: self.size_constant(size) });
                to
            }
            ty => {
                self.compute(self.machine_type(ty)?, |var| Stmt::Havoc(var, format!("the result of `{name}`").into()))
            }
        };
        Ok(Value { ty: signature.result.clone(), expr })
    }

    /// Whether it is `FILE`, whose contents are the C library's own.
    fn is_stream(&self, ty: &Type) -> bool {
        self.file_scopes[self.unit].tags.get("_IO_FILE") == Some(ty)
    }

    fn memory_primitive(&mut self, name: &str, arguments: &[Value]) -> Lowered<Option<Value>> {
        let words = ["malloc", "alloca", "free", "memcpy", "memmove", "memset", "__backwit_extent"];
        if !words.contains(&name) {
            return Ok(None);
        }
        let (pointer, size_type) = (self.types.pointer, self.types.size_type());
        let mut operands = Vec::new();
        for argument in arguments {
            let operand = self.convert(argument.clone(), &size_type)?.expr;
            operands.push(self.snapshot(operand));
        }
        let expr = match (name, &operands[..]) {
            ("malloc", [size]) => {
                self.compute(pointer, |result| Stmt::Allocate { result, size: size.clone(), name: None })
            }
            ("alloca", [size]) if self.body.break_to.is_empty() && !self.body.has_labels => {
                self.dynamic_frame_object("alloca".into(), size.clone())
            }
            // One that may run again cannot share a slot of the frame, and simply stays.
            ("alloca", [size]) => {
                self.compute(pointer, |result| Stmt::Allocate { result, size: size.clone(), name: None })
            }
            ("free", [address]) => {
                self.emit(Stmt::Release { address: address.clone(), heap: true });
                return Ok(Some(Value::VOID));
            }
            ("memcpy" | "memmove", [to, from, size]) => {
                self.copy(to.clone(), from.clone(), size.clone());
                to.clone()
            }
            ("memset", [to, byte, size]) => {
                self.check_access(to, size.clone());
                self.emit(Stmt::Fill { to: to.clone(), byte: Some(byte.clone().convert(Ty::U8)), size: size.clone() });
                to.clone()
            }
            ("__backwit_extent", [address]) => {
                return Ok(Some(Value {
                    ty: size_type,
                    expr: self.compute(pointer, |var| Stmt::Extent(var, address.clone())),
                }));
            }
            _ => return self.fail(format!("this call of `{name}`")),
        };
        Ok(Some(Value { ty: Type::Void.pointer(), expr }))
    }

    fn arithmetic_primitive(&mut self, name: &str, arguments: &[Value]) -> Lowered<Option<Value>> {
        let (built_in, name) = (name.strip_prefix("__builtin_"), name.trim_start_matches("__builtin_"));
        let math = math_function(name);
        if let Some((_, Math::Unary(UnOp::Sqrt | UnOp::Library(_)) | Math::Binary(_))) = math {
            self.forget_errno()?;
        }
        let long = Type::Scalar(Ty::int(self.types.pointer.bits(), true), Flavor::Long);
        match (built_in, arguments) {
            (Some("expect" | "expect_with_probability"), [value, ..]) => {
                return self.convert(value.clone(), &long).map(Some);
            }
            (Some("prefetch"), _) => return Ok(Some(Value::VOID)),
            _ => {}
        }
        let mut operand = |index: usize, ty: Ty| Ok(self.convert(arguments[index].clone(), &Type::plain(ty))?.expr);
        let overflow = built_in.and_then(|name| name.strip_suffix("_overflow")).and_then(|name| {
            // The typed forms, such as `uaddl`, first convert their operands to the type of the result.
            let is_typed = name.len() > 3 && name.starts_with(['s', 'u']);
            let is_named = |word: &str| {
                if is_typed {
                    name[1..].strip_prefix(word).is_some_and(|size| "ll".starts_with(size))
                } else {
                    word == name
                }
            };
            let operations = [("add", BinOp::Add), ("sub", BinOp::Sub), ("mul", BinOp::Mul)];
            operations.into_iter().find(|(word, _)| is_named(word)).map(|(_, op)| (is_typed, op))
        });
        Ok(Some(Value::plain(match (name, math, arguments) {
            ("__backwit_bits", _, [_]) => operand(0, Ty::F64)?.reinterpret(Ty::I64),
            (_, Some((ty, Math::Unary(op))), [_]) => Expr::unary(ty, op, operand(0, ty)?),
            (_, Some((ty, Math::Magnitude)), [_]) => with_sign_bit(operand(0, ty)?, BinOp::And),
            (_, Some((ty, Math::Binary(op))), [_, _]) => operand(0, ty)?.binary(op, operand(1, ty)?),
            (_, _, [a, b, Value { ty: Type::Pointer(target), expr: address }])
                if let Some((is_typed, op)) = overflow
                    && let Type::Scalar(result, _) = **target
                    && target.is_integer()
                    && [a, b].iter().all(|v| v.ty.is_integer() && v.expr.ty().bits() <= 64) =>
            {
                let wide = Ty::int(128, false);
                let ty = if is_typed { result } else { wide };
                let exact = operand(0, ty)?.convert(wide).binary(op, operand(1, ty)?.convert(wide));
                let exact = Value::plain(self.snapshot(exact));
                let stored = self.write(&Place::at((**target).clone(), address.clone()), exact.clone(), true)?;
                stored.expr.convert(wide).equals(exact.expr).not()
            }
            _ => return Ok(None),
        })))
    }
}
