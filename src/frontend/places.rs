//! Lvalues: reading and writing variables, memory and bit-fields.

use super::types::{Flavor, Length, Member, Type};
use super::{Lowered, Lowerer};
use crate::ir::{Expr, Stmt, VarId};
use crate::machine::{BinOp, Ty};

#[derive(Clone)]
pub(super) struct Place {
    pub ty: Type,
    pub location: Location,
}

#[derive(Clone)]
pub(super) enum Location {
    Variable(VarId),
    Memory(Expr),
    /// The address, the first bit in its byte, and the width.
    Bits(Expr, u32, u32),
}

/// A struct or union is represented by the address of its bytes, and `void` by a meaningless number.
#[derive(Clone)]
pub(super) struct Value {
    pub ty: Type,
    pub expr: Expr,
}

impl Value {
    pub const VOID: Value = Value { ty: Type::Void, expr: Expr::Const(Ty::I32, 0) };

    pub fn plain(expr: Expr) -> Value {
        Value { ty: Type::plain(expr.ty()), expr }
    }

    pub fn of_condition(condition: Expr) -> Value {
        Value::plain(condition.convert(Ty::I32))
    }
}

impl Place {
    pub fn at(ty: Type, address: Expr) -> Place {
        Place { ty, location: Location::Memory(address) }
    }

    pub fn of_member(base: Expr, member: Member) -> Place {
        let address = base.at(member.offset as i64);
        match member.bits {
            Some((first, width)) => Place { ty: member.ty, location: Location::Bits(address, first, width) },
            None => Place::at(member.ty, address),
        }
    }
}

/// The accesses that cover exactly the bytes of a bit-field, as offsets and types, and a type that holds them all.
fn pieces(first: u32, width: u32) -> (Vec<(u32, Ty)>, Ty) {
    let (bytes, mut pieces, mut done) = ((first + width).div_ceil(8), Vec::new(), 0);
    while done < bytes {
        let size = 1 << (bytes - done).ilog2();
        pieces.push((done, Ty::int(size * 8, false)));
        done += size;
    }
    (pieces, Ty::int((bytes * 8).next_power_of_two().max(32), false))
}

/// The low `width` bits of a value, extended as `ty` is signed or not.
pub(super) fn truncate(value: Expr, width: u32, ty: Ty) -> Expr {
    let wide = Ty::int(value.ty().bits().max(32), ty.is_signed());
    let spare = i128::from(wide.bits().saturating_sub(width));
    if ty.is_signed() {
        value.convert(wide).with(BinOp::Shl, spare).with(BinOp::Shr, spare).convert(ty)
    } else {
        value.convert(wide).with(BinOp::And, (wide.mask() >> spare) as i128).convert(ty)
    }
}

fn field_value(ty: Ty, flavor: Flavor, width: u32, bits: Expr) -> Value {
    let expr = truncate(bits, width, ty);
    match width {
        _ if width == ty.bits() => Value { ty: Type::Scalar(ty, flavor), expr },
        ..32 => Value::plain(expr.convert(Ty::I32)),
        32 => Value::plain(expr.convert(Ty::int(32, ty.is_signed()))),
        _ => Value { ty: Type::Scalar(ty, Flavor::Field(width)), expr },
    }
}

impl Lowerer<'_> {
    pub(super) fn address_of(&self, place: &Place) -> Lowered<Expr> {
        match &place.location {
            Location::Memory(address) => Ok(address.clone()),
            _ => self.fail("taking this address"),
        }
    }

    pub(super) fn size_of(&mut self, ty: &Type) -> Lowered<Expr> {
        let count = match ty {
            _ if let Some(size) = self.types.size(ty) => return Ok(self.size_constant(size)),
            Type::Array(_, Length::Variable(count)) => count.clone(),
            Type::Array(_, Length::Fixed(count)) => self.size_constant(*count),
            _ => return self.fail("a type of unknown size"),
        };
        let Type::Array(element, _) = ty else { return self.fail("a type of unknown size") };
        Ok(count.binary(BinOp::Mul, self.size_of(element)?))
    }

    /// The same place, safe from later assignments to the variables in its address.
    pub(super) fn pin(&mut self, mut place: Place) -> Place {
        if let Location::Memory(address) | Location::Bits(address, ..) = &mut place.location {
            *address = self.snapshot(address.clone());
        }
        place
    }

    fn load(&mut self, ty: Ty, address: Expr) -> Expr {
        self.check_access(&address, self.size_constant(ty.bytes()));
        let stored = if ty == Ty::BOOL { Ty::U8 } else { ty };
        self.compute(stored, |var| Stmt::Load(var, address)).convert(ty)
    }

    fn store(&mut self, address: Expr, value: Expr) {
        self.check_access(&address, self.size_constant(value.ty().bytes()));
        let value = if value.ty() == Ty::BOOL { value.convert(Ty::U8) } else { value };
        self.emit(Stmt::Store { address, value });
    }

    pub(super) fn copy(&mut self, to: Expr, from: Expr, size: Expr) {
        self.check_access(&from, size.clone());
        self.check_access(&to, size.clone());
        self.emit(Stmt::Copy { to, from, size });
    }

    fn load_pieces(&mut self, address: &Expr, first: u32, width: u32) -> Expr {
        let (pieces, whole) = pieces(first, width);
        pieces.into_iter().fold(Expr::number(whole, 0), |sum, (offset, ty)| {
            let piece = self.load(ty, address.clone().at(offset.into()));
            sum.binary(BinOp::Or, piece.convert(whole).with(BinOp::Shl, (offset * 8).into()))
        })
    }

    pub(super) fn read(&mut self, place: Place) -> Lowered<Value> {
        let expr = match (&place.ty, place.location) {
            (Type::Void, _) => return Ok(Value::VOID),
            (Type::Array(..) | Type::Function(_) | Type::Record(_), Location::Memory(address)) => address,
            (_, Location::Variable(var)) => Expr::Var(self.program.vars[var].ty, var),
            (&Type::Scalar(ty, flavor), Location::Bits(address, first, width)) => {
                let bits = self.load_pieces(&address, first, width).with(BinOp::Shr, first.into());
                return Ok(field_value(ty, flavor, width, bits));
            }
            (ty, Location::Memory(address) | Location::Bits(address, ..)) => self.load(self.machine_type(ty)?, address),
        };
        Ok(Value { ty: place.ty.decayed(), expr })
    }

    /// Converts and stores a value. If `wanted`, the result is what the place holds afterwards.
    pub(super) fn write(&mut self, place: &Place, value: Value, wanted: bool) -> Lowered<Value> {
        let mut value = self.convert(value, &place.ty)?;
        if wanted {
            value.expr = self.snapshot(value.expr);
        }
        match (&place.ty, &place.location) {
            (Type::Record(_), Location::Memory(address)) => {
                let size = self.size_of(&place.ty)?;
                self.copy(address.clone(), value.expr.clone(), size);
            }
            (&Type::Scalar(ty, flavor), Location::Bits(address, first, width)) => {
                let (pieces, whole) = pieces(*first, *width);
                let mask = (whole.mask() >> (whole.bits() - width) << first) as i128;
                let placed = value.expr.clone().convert(whole).with(BinOp::Shl, (*first).into()).with(BinOp::And, mask);
                let merged =
                    self.load_pieces(address, *first, *width).with(BinOp::And, !mask).binary(BinOp::Or, placed);
                let merged = self.snapshot(merged);
                for (offset, ty) in pieces {
                    let piece = merged.clone().with(BinOp::Shr, (offset * 8).into()).convert(ty);
                    self.store(address.clone().at(offset.into()), piece);
                }
                return Ok(field_value(ty, flavor, *width, value.expr));
            }
            (_, Location::Variable(var)) => self.emit(Stmt::Assign(*var, value.expr.clone())),
            (ty, Location::Memory(address) | Location::Bits(address, ..)) => {
                self.machine_type(ty)?;
                self.store(address.clone(), value.expr.clone());
            }
        }
        Ok(value)
    }

    pub(super) fn convert(&mut self, value: Value, to: &Type) -> Lowered<Value> {
        let expr = match (&value.ty, to) {
            (_, Type::Void) => {
                self.discard(value);
                return Ok(Value::VOID);
            }
            (Type::Record(_), Type::Record(_)) if self.types.size(&value.ty) == self.types.size(to) => value.expr,
            (_, Type::Scalar(Ty::BOOL, _)) => self.truth(value)?,
            (_, Type::Scalar(ty, Flavor::Field(width))) if value.ty != *to => {
                truncate(value.expr.convert(*ty), *width, *ty)
            }
            // Gcc extends the sign of a pointer that is converted to a wider integer.
            (Type::Pointer(_), Type::Scalar(ty, _)) if ty.bits() > value.expr.ty().bits() => {
                value.expr.convert(Ty::int(self.types.pointer.bits(), true)).convert(*ty)
            }
            _ => {
                self.machine_type(&value.ty)?;
                value.expr.convert(self.machine_type(to)?)
            }
        };
        Ok(Value { ty: to.clone(), expr })
    }

    pub(super) fn truth(&self, value: Value) -> Lowered<Expr> {
        self.machine_type(&value.ty)?;
        Ok(value.expr.nonzero())
    }

    /// An unused value is still computed if that may be undefined.
    pub(super) fn discard(&mut self, value: Value) {
        if value.expr.may_fault() {
            self.snapshot(value.expr);
        }
    }
}
