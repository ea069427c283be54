//! The calling convention.
//!
//! A struct is passed as the address of the caller's value, which the callee copies, and returned through a hidden first
//! parameter. The extra arguments of a variadic function are in a buffer behind a hidden last one.

use super::{Emitter, Location, Lowered, Occasion, Place, Value};
use crate::frontend::types::{Signature, Type};
use crate::ir::machine::{BinOp, Fault, Ty};
use crate::ir::{Callee, Expr, Stmt, Unknown, VarId};

/// Each extra argument takes a multiple of this in the buffer: its class, a copy for fetching it as a number, and its
/// value. The fixed places let the points-to analysis see that a fetched number is not one of the pointers.
const SLOT_BYTES: u64 = 32;
const NUMBER_AT: i64 = 8;
const VALUE_AT: u64 = 16;

/// What a function is given.
#[derive(Default)]
pub(crate) struct Received {
    pub params: Vec<VarId>,
    /// Where a `return` puts its value.
    pub result: Option<Place>,
    pub arguments: Vec<Value>,
    /// The address of the extra arguments.
    pub extra: Option<Expr>,
}

/// Whether it fits where the copy of a number goes.
fn is_small_number(ty: &Type) -> bool {
    matches!(ty, Type::Scalar(machine, _) if machine.bits() <= 64)
}

impl Emitter<'_> {
    pub fn call(
        &mut self,
        callee: Callee,
        signature: &Signature,
        mut arguments: Vec<Value>,
        is_wanted: bool,
    ) -> Lowered<Value> {
        let params = signature.params.as_deref().unwrap_or_default();
        if arguments.len() < params.len() {
            return self.fail("a call with too few arguments");
        }
        let extra = arguments.split_off(params.len());

        let mut args = Vec::new();
        let mut result_place = None;
        if signature.result.is_passed_by_address() {
            let address = self.frame_object("result", self.fixed_size(&signature.result)?);
            args.push(address.clone());
            result_place = Some(Place::at(signature.result.clone(), address));
        }
        for (argument, ty) in arguments.into_iter().zip(params) {
            let converted = self.convert(argument, ty)?;
            args.push(self.passed_form(converted)?);
        }
        if signature.variadic {
            args.push(self.pack(extra)?);
        } else {
            extra.into_iter().for_each(|unused| self.discard(unused));
        }

        let result = self
            .types
            .machine(&signature.result)
            .filter(|_| is_wanted)
            .map(|ty| self.temporary(ty));
        let roots = self.hold_roots(|| Occasion::Call(callee.clone()));
        self.emit(Stmt::Call {
            result,
            callee,
            args,
        });
        self.drop_roots(roots);
        self.unwind_if_jumping();

        match (result, result_place) {
            (Some(var), _) => Ok(Value::new(signature.result.clone(), self.var(var))),
            (None, Some(place)) => self.read(place),
            (None, None) => Ok(Value::VOID),
        }
    }

    fn passed_form(&mut self, value: Value) -> Lowered<Expr> {
        if value.lanes.is_empty() {
            return Ok(value.expr);
        }
        let copy = self.spill(value)?;
        self.address_of(&copy)
    }

    /// Makes the parameters of the function at hand.
    pub fn receive(
        &mut self,
        name: &str,
        signature: &Signature,
        received: &mut Received,
    ) -> Lowered<()> {
        let pointer = self.types.pointer;
        let params = &mut received.params;
        let mut parameter = |this: &mut Self, ty| {
            let var = this.temporary(ty);
            params.push(var);
            this.var(var)
        };

        received.result = match &signature.result {
            Type::Void => None,
            ty if ty.is_passed_by_address() => {
                Some(Place::at(ty.clone(), parameter(self, pointer)))
            }
            ty => {
                let result = self.temporary(self.machine_type(ty)?);
                self.emit(Stmt::Havoc(
                    result,
                    Unknown::uninitialised(format!("the missing result of `{name}`")),
                ));
                Some(Place::new(
                    ty.clone().unqualified(),
                    Location::Variable(result),
                ))
            }
        };
        for ty in signature.params.iter().flatten() {
            received.arguments.push(if ty.is_passed_by_address() {
                let address = parameter(self, pointer);
                self.read(Place::at(ty.clone(), address))?
            } else {
                Value::new(ty.clone(), parameter(self, self.machine_type(ty)?))
            });
        }
        received.extra = signature.variadic.then(|| parameter(self, pointer));
        Ok(())
    }

    /// Where the real convention passes a value. To fetch one from another class gives an unrelated value.
    fn class_of(&self, ty: &Type) -> Lowered<Expr> {
        let words = self.fixed_size(ty)?.div_ceil(self.types.pointer.bytes());
        let is_float = matches!(ty, Type::Scalar(machine, _) if machine.is_float());
        Ok(Expr::number(
            Ty::U32,
            i128::from(2 * words + u64::from(is_float)),
        ))
    }

    fn slot_size(&self, ty: &Type) -> Lowered<u64> {
        Ok((VALUE_AT + self.fixed_size(ty)?).next_multiple_of(SLOT_BYTES))
    }

    fn fill_slot(&mut self, slot: Expr, mut argument: Value) -> Lowered<()> {
        let ty = argument.ty.as_argument();
        self.emit(Stmt::Store {
            address: slot.clone(),
            value: self.class_of(&ty)?,
        });
        if is_small_number(&ty) {
            argument = self.hold(argument);
            self.write(
                &Place::at(ty.clone(), slot.clone().at(NUMBER_AT)),
                argument.clone(),
            )?;
        }
        self.write(&Place::at(ty, slot.at(VALUE_AT as i64)), argument)
    }

    /// The address of a buffer with these extra arguments.
    pub fn pack(&mut self, extra: Vec<Value>) -> Lowered<Expr> {
        let sizes: Vec<u64> = extra
            .iter()
            .map(|argument| self.slot_size(&argument.ty.as_argument()))
            .collect::<Lowered<_>>()?;
        let buffer = self.frame_object("arguments", sizes.iter().sum());

        let was_aside = std::mem::replace(&mut self.body.is_aside, true);
        let mut offset = 0;
        let mut written = Ok(());
        for (argument, size) in extra.into_iter().zip(sizes) {
            let slot = buffer.clone().at(offset as i64);
            // Only the source of a struct can be invalid.
            self.body.is_aside = was_aside || !matches!(argument.ty, Type::Record(_));
            written = written.and(self.fill_slot(slot, argument));
            offset += size;
        }
        self.body.is_aside = was_aside;
        written.map(|()| buffer)
    }

    /// A `va_list`, as a function is given one, for a buffer of extra arguments.
    pub fn list_of(&mut self, buffer: Expr) -> Lowered<Value> {
        let ty = self.types.argument_list();
        let cursor = Value::new(self.types.char_type().pointer(), buffer);
        if !matches!(ty, Type::Array(..)) {
            return Ok(cursor);
        }

        let address = self.frame_object("arguments", self.fixed_size(&ty)?);
        self.emit(Stmt::Store {
            address: address.clone(),
            value: cursor.expr,
        });
        self.read(Place::at(ty, address))
    }

    /// The pointer within a `va_list`, which may be the list itself or what an array of one has decayed to.
    pub fn cursor_of(&mut self, list: Place) -> Lowered<Place> {
        if !matches!(self.types.argument_list(), Type::Array(..)) {
            return Ok(self.pin(list));
        }
        let address = self.read(list)?.expr;
        Ok(Place::at(
            self.types.char_type().pointer(),
            self.snapshot(address),
        ))
    }

    /// `va_arg`.
    pub fn next_argument(&mut self, cursor: &Place, ty: Type) -> Lowered<Value> {
        let slot = self.read(cursor.clone())?;
        let slot = self.hold(slot);
        let next = slot.expr.clone().at(self.slot_size(&ty)? as i64);
        self.write(cursor, Value::new(slot.ty, next))?;

        let class = self.read(Place::at(Type::plain(Ty::U32), slot.expr.clone()))?;
        self.require(
            class.expr.binary(BinOp::Eq, self.class_of(&ty)?),
            Fault::BadVariadic,
        );
        let offset = if is_small_number(&ty) {
            NUMBER_AT
        } else {
            VALUE_AT as i64
        };
        self.read(Place::at(ty, slot.expr.at(offset)))
    }
}
