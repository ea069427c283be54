//! The atomic built-ins of gcc and clang. With one thread, each is a plain read, a plain write, or both.

use crate::frontend::emit::{Emitter, Lowered, Place, Value};
use crate::frontend::types::Type;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Assumption, Exit, Expr, Stmt};
use lang_c::ast::BinaryOperator;

/// Which of the three sets of names a built-in is from.
#[derive(Clone, Copy, PartialEq)]
enum Family {
    Sync,
    Gnu,
    Clang,
}

/// An operation such as `fetch_add`, and whether it returns the old value.
fn update_named(name: &str) -> Option<(&str, bool)> {
    let old = name
        .strip_prefix("fetch_and_")
        .or(name.strip_prefix("fetch_"))
        .map(|operation| (operation, true));
    old.or(name
        .strip_suffix("_and_fetch")
        .or(name.strip_suffix("_fetch"))
        .map(|operation| (operation, false)))
}

impl Emitter<'_> {
    pub fn atomic_function(
        &mut self,
        function: &str,
        arguments: &[Value],
    ) -> Lowered<Option<Value>> {
        let prefixes = [
            ("__sync_", Family::Sync),
            ("__atomic_", Family::Gnu),
            ("__c11_atomic_", Family::Clang),
        ];
        let split = |(prefix, family)| Some((function.strip_prefix(prefix)?, family));
        let Some((name, family)) = prefixes.into_iter().find_map(split) else {
            return Ok(None);
        };

        self.assume(Assumption::OneThread);
        let arguments: Vec<Value> = arguments
            .iter()
            .map(|argument| self.hold(argument.clone()))
            .collect();
        match (name, &arguments[..]) {
            ("synchronize" | "thread_fence" | "signal_fence", _) => Ok(Some(Value::VOID)),
            ("is_lock_free" | "always_lock_free", [size, ..])
                if matches!(size.expr.as_number(), Some(1 | 2 | 4)) =>
            {
                Ok(Some(Value::plain(Expr::TRUE)))
            }
            (_, [pointer, rest @ ..]) if pointer.ty.is_pointer() => {
                let mut object = self.dereference(pointer.clone())?;
                object.qualifiers.is_volatile = false;
                self.atomic_operation(name, family, object, rest)
            }
            _ => Ok(None),
        }
    }

    fn atomic_operation(
        &mut self,
        name: &str,
        family: Family,
        object: Place,
        rest: &[Value],
    ) -> Lowered<Option<Value>> {
        // Without `_n`, gcc's forms take and give their values through pointers.
        let is_indirect = family == Family::Gnu && !name.ends_with("_n");
        let flag = Place {
            ty: Type::plain(Ty::U8),
            ..object.clone()
        };

        Ok(Some(match (name.trim_end_matches("_n"), rest) {
            ("load", [result, _]) if is_indirect => {
                let value = self.read(object)?;
                self.write_through(result, value)?
            }
            ("load", _) => self.present_value(object)?,
            ("store" | "init", [value, ..]) => {
                let value = self.given(value, is_indirect)?;
                self.write(&object, value).map(|()| Value::VOID)?
            }
            ("exchange", [value, result, _]) if is_indirect => {
                let value = self.given(value, true)?;
                let old = self.exchange(object, value)?;
                self.write_through(result, old)?
            }
            ("exchange" | "lock_test_and_set", [value, ..]) => {
                self.exchange(object, value.clone())?
            }
            ("test_and_set", _) => Value::plain(self.exchange(flag, Value::int(1))?.expr.nonzero()),
            ("clear", _) => self.write(&flag, Value::int(0)).map(|()| Value::VOID)?,
            ("lock_release", _) => self.write(&object, Value::int(0)).map(|()| Value::VOID)?,
            // On x86, the weak forms fail only when the strong ones do.
            (
                "compare_exchange" | "compare_exchange_strong" | "compare_exchange_weak",
                [expected, desired, ..],
            ) => {
                let expected = self.dereference(expected.clone())?;
                let wanted = self.read(expected.clone())?;
                let desired = self.given(desired, is_indirect)?;
                Value::plain(
                    self.compare_and_swap(object, wanted, desired, Some(expected))?
                        .0,
                )
            }
            ("bool_compare_and_swap", [wanted, desired, ..]) => Value::plain(
                self.compare_and_swap(object, wanted.clone(), desired.clone(), None)?
                    .0,
            ),
            ("val_compare_and_swap", [wanted, desired, ..]) => {
                self.compare_and_swap(object, wanted.clone(), desired.clone(), None)?
                    .1
            }
            (_, [operand, ..]) if let Some((operation, gives_old)) = update_named(name) => {
                let old = self.present_value(object.clone())?;
                let Some(new) = self.updated(operation, family, &old, operand)? else {
                    return Ok(None);
                };
                let new = self.assign(&object, new)?;
                if gives_old { old } else { new }
            }
            _ => return Ok(None),
        }))
    }

    fn present_value(&mut self, object: Place) -> Lowered<Value> {
        let value = self.read(object)?;
        self.detach(value)
    }

    fn given(&mut self, argument: &Value, is_indirect: bool) -> Lowered<Value> {
        if !is_indirect {
            return Ok(argument.clone());
        }
        let source = self.dereference(argument.clone())?;
        self.present_value(source)
    }

    fn write_through(&mut self, pointer: &Value, value: Value) -> Lowered<Value> {
        let target = self.dereference(pointer.clone())?;
        self.write(&target, value).map(|()| Value::VOID)
    }

    fn exchange(&mut self, object: Place, value: Value) -> Lowered<Value> {
        let old = self.present_value(object.clone())?;
        self.write(&object, value).map(|()| old)
    }

    /// Returns whether it swapped, and the old value. If it did not, that value also goes to `expected`.
    fn compare_and_swap(
        &mut self,
        object: Place,
        wanted: Value,
        desired: Value,
        expected: Option<Place>,
    ) -> Lowered<(Expr, Value)> {
        let ty = self.machine_type(&object.ty)?;
        if ty == Ty::F80 {
            return self.fail("comparing and swapping a `long double`");
        }

        let old = self.present_value(object.clone())?;
        let wanted = self.convert(wanted, &object.ty)?.expr;
        let same_bits = old
            .expr
            .clone()
            .reinterpret(ty.unsigned())
            .equals(wanted.reinterpret(ty.unsigned()));
        let swaps = self.compute(Ty::BOOL, |var| Stmt::Assign(var, same_bits));

        let otherwise = self.begin_if(swaps.clone());
        let end = self.block();
        self.write(&object, desired)?;
        self.finish(Exit::Goto(end), otherwise);
        if let Some(expected) = expected {
            self.write(&expected, old.clone())?;
        }
        self.fall_into(end);
        Ok((swaps, old))
    }

    /// Atomic arithmetic wraps, signed or not.
    fn updated(
        &mut self,
        operation: &str,
        family: Family,
        old: &Value,
        operand: &Value,
    ) -> Lowered<Option<Value>> {
        if old.ty.is_pointer() {
            let operator = match operation {
                "add" => BinaryOperator::Plus,
                "sub" => BinaryOperator::Minus,
                _ => return Ok(None),
            };
            // Gcc's forms move a pointer by bytes.
            let ty = if family == Family::Clang {
                old.ty.clone()
            } else {
                Type::Void.pointer()
            };
            return self
                .apply(&operator, Value::new(ty, old.expr.clone()), operand.clone())
                .map(Some);
        }
        if !old.ty.is_integer() {
            return Ok(None);
        }

        let bits = Ty::int(old.expr.ty().bits().max(32), false);
        let left = old.expr.clone().convert(bits);
        let right = self.number(operand, bits)?;
        Ok(Some(Value::plain(match operation {
            "add" => left.binary(BinOp::Add, right),
            "sub" => left.binary(BinOp::Sub, right),
            "and" => left.and(right),
            "or" => left.or(right),
            "xor" => left.binary(BinOp::Xor, right),
            "nand" => left.and(right).not(),
            _ => return Ok(None),
        })))
    }
}
