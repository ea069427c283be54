//! The functions that are single statements of the IR, and those on which the models in C rest.

use crate::frontend::emit::{Emitter, Lowered, Place, Value};
use crate::frontend::types::Type;
use crate::ir::machine::{BinOp, Fault, Ty, UnOp};
use crate::ir::{Assumption, Expr, Stmt, Storage};
use crate::task::Check;

/// What glibc gives on every target.
const HEAP_ALIGNMENT: u64 = 16;

impl Emitter<'_> {
    /// The arguments as addresses and sizes that later assignments leave alone.
    fn words(&mut self, arguments: &[Value]) -> Lowered<Vec<Expr>> {
        let mut words = Vec::new();
        for argument in arguments {
            let word = self.number(argument, self.types.pointer)?;
            words.push(self.snapshot(word));
        }
        Ok(words)
    }

    /// A library function reads so many bytes. If it cannot, the run ends or goes on unchanged.
    pub fn require_readable(&mut self, address: &Expr, size: Expr) {
        if self.checks(Check::Bounds) {
            return self.check_read(address, size);
        }
        let room = self.extent(address.clone());
        self.require(size.binary(BinOp::Le, room), Fault::BadArgument);
    }

    fn malloc(&mut self, size: Expr) -> Expr {
        let pointer = self.types.pointer;
        let allocation = |result| Stmt::Allocate {
            result,
            size,
            storage: Storage::Heap,
            alignment: HEAP_ALIGNMENT,
        };
        if !self.task.malloc_may_fail || self.body.is_unevaluated {
            self.assume(Assumption::AllocationSucceeds);
            return self.compute(pointer, allocation);
        }

        let result = self.temporary(pointer);
        self.emit(Stmt::Assign(result, self.size_constant(0)));
        let fails = self.allocation_fails();
        let onward = self.begin_if(fails.not());
        let block = self.compute(pointer, allocation);
        self.emit(Stmt::Assign(result, block));
        self.fall_into(onward);
        self.var(result)
    }

    /// `may_repeat` says whether this call may run twice in one call of the function at hand.
    pub fn memory_primitive(
        &mut self,
        name: &str,
        arguments: &[Value],
        may_repeat: bool,
    ) -> Lowered<Option<Value>> {
        if !["malloc", "alloca", "free", "memcpy", "memmove", "memset"].contains(&name) {
            return Ok(None);
        }

        let address = match (name, &self.words(arguments)?[..]) {
            ("alloca", [size]) => self.alloca(size.clone(), may_repeat),
            ("malloc", [size]) => self.malloc(size.clone()),
            ("free", [address]) => {
                self.check_free(address);
                self.emit(Stmt::Release {
                    address: address.clone(),
                    heap: true,
                });
                return Ok(Some(Value::VOID));
            }
            ("memcpy" | "memmove", [to, from, size]) => {
                self.copy(to.clone(), from.clone(), size.clone());
                to.clone()
            }
            ("memset", [to, byte, size]) => {
                self.check_write(to, size.clone());
                self.emit(Stmt::Fill {
                    to: to.clone(),
                    byte: Some(byte.clone().convert(Ty::U8)),
                    size: size.clone(),
                });
                to.clone()
            }
            _ => return self.fail(format!("this call of `{name}`")),
        };
        Ok(Some(Value::new(Type::Void.pointer(), address)))
    }

    /// What only the models call. `name` lacks its prefix `__backwit_`.
    pub fn model_primitive(&mut self, name: &str, arguments: &[Value]) -> Lowered<Option<Value>> {
        let pointer = self.types.pointer;
        let from_text = || String::from("a number that is read from an indeterminate text");
        Ok(Some(match (name, arguments) {
            ("extent", [address]) => {
                Value::new(self.types.size_type(), self.extent(address.expr.clone()))
            }
            ("is_concrete", [value]) => {
                Value::of_condition(Expr::unary(Ty::BOOL, UnOp::IsConcrete, value.expr.clone()))
            }
            ("checks_bounds", []) => Value::int(self.checks(Check::Bounds).into()),
            ("may_fail", []) => Value::int(self.task.malloc_may_fail.into()),
            ("any_size", []) => {
                Value::new(self.types.size_type(), self.havoc(pointer, from_text()))
            }
            ("any_double", []) => Value::plain(self.havoc(Ty::F64, from_text())),
            ("readable", [address, size]) => {
                let size = self.number(size, pointer)?;
                self.require_readable(&address.expr, size);
                Value::VOID
            }
            ("forget", [address, size]) => {
                let size = self.number(size, pointer)?;
                self.check_write(&address.expr, size.clone());
                self.forget(address.expr.clone(), size);
                Value::VOID
            }
            ("give_up", [what]) => {
                return self.fail(String::from_utf8_lossy(
                    &self.literal_text(&what.expr).unwrap_or_default(),
                ));
            }
            _ => return Ok(None),
        }))
    }

    /// `__builtin_add_overflow` and its kin. `name` lacks its prefix.
    pub fn overflow_primitive(
        &mut self,
        name: &str,
        arguments: &[Value],
    ) -> Lowered<Option<Value>> {
        let Some((stem, ending)) = name.split_once("_overflow") else {
            return Ok(None);
        };
        let [a, b, result] = arguments else {
            return Ok(None);
        };

        // The typed forms, such as `uaddl`, first convert their operands to the type of the result.
        let is_typed = stem.len() > 3 && stem.starts_with(['s', 'u']);
        let op = match if is_typed {
            stem.get(1..4).unwrap_or_default()
        } else {
            stem
        } {
            "add" => BinOp::Add,
            "sub" => BinOp::Sub,
            "mul" => BinOp::Mul,
            _ => return Ok(None),
        };
        let result_type = match ending {
            "" => result.ty.target(),
            "_p" if !self.is_read_from_bit_field(result) => Some(&result.ty),
            _ => None,
        };
        let is_small = |ty: &Type| matches!(ty, Type::Scalar(machine, _) if !machine.is_float() && machine.bits() <= 64);
        let Some(result_type) =
            result_type.filter(|ty| [ty, &&a.ty, &&b.ty].iter().all(|ty| is_small(ty)))
        else {
            return Ok(None);
        };

        // No two results of 64-bit operands agree in 128 bits, if one of them fits in 64.
        let wide = Ty::int(128, false);
        let narrow = self.machine_type(result_type)?;
        let operand_type = if is_typed { narrow } else { wide };
        let left = self.number(a, operand_type)?.convert(wide);
        let right = self.number(b, operand_type)?.convert(wide);
        let exact = self.snapshot(left.binary(op, right));

        let wrapped = exact.clone().convert(narrow);
        if ending.is_empty() {
            self.write(
                &Place::at(result_type.clone(), result.expr.clone()),
                Value::plain(wrapped.clone()),
            )?;
        }
        Ok(Some(Value::plain(
            wrapped.convert(wide).equals(exact).not(),
        )))
    }

    /// Only a constant or a variable is sure not to be, and the width of a bit-field is lost when it is read.
    fn is_read_from_bit_field(&self, value: &Value) -> bool {
        !matches!(value.expr, Expr::Const(..) | Expr::Var(..))
    }
}
