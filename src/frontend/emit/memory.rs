//! Reading and writing places: variables, memory and bit-fields.

use super::arithmetic::truncate;
use super::{Emitter, Location, Lowered, Place, Value};
use crate::frontend::types::{BitRange, Flavor, Length, Type};
use crate::ir::machine::extended::{EXPONENT_BITS, FRACTION_BITS, UNUSED_BITS};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Assumption, Expr, ObjectKind, Query, Stmt};

const U16: Ty = Ty::int(16, false);
const U128: Ty = Ty::int(128, false);

/// The accesses that cover exactly the bytes of a bit-field.
struct Pieces {
    /// Each with its offset.
    accesses: Vec<(u32, Ty)>,
    /// A type that holds them all.
    whole: Ty,
}

impl Pieces {
    fn of(bits: BitRange) -> Pieces {
        let bytes = (bits.first + bits.width).div_ceil(8);
        let mut accesses = Vec::new();
        let mut done = 0;
        while done < bytes {
            let size = 1 << (bytes - done).ilog2();
            accesses.push((done, Ty::int(size * 8, false)));
            done += size;
        }
        Pieces {
            accesses,
            whole: Ty::int((bytes * 8).next_power_of_two().max(32), false),
        }
    }
}

/// The integers that hold a value in memory, each with its offset.
fn stored_parts(value: Expr) -> Vec<(u64, Expr)> {
    match value.ty() {
        Ty::BOOL => vec![(0, value.convert(Ty::U8))],
        Ty::F80 => {
            let bits = value.reinterpret(U128).with(BinOp::Shr, UNUSED_BITS.into());
            let sign_and_exponent = bits
                .clone()
                .with(BinOp::Shr, FRACTION_BITS.into())
                .convert(U16);
            let is_normal = sign_and_exponent
                .clone()
                .with(BinOp::And, (1 << EXPONENT_BITS) - 1)
                .nonzero();
            let leading_bit = is_normal
                .convert(Ty::U64)
                .with(BinOp::Shl, FRACTION_BITS.into());
            let fraction = bits
                .convert(Ty::U64)
                .with(BinOp::And, (1 << FRACTION_BITS) - 1);
            vec![(0, fraction.or(leading_bit)), (8, sign_and_exponent)]
        }
        _ => vec![(0, value)],
    }
}

impl Emitter<'_> {
    pub fn address_of(&self, place: &Place) -> Lowered<Expr> {
        match &place.location {
            Location::Memory(address) => Ok(address.clone()),
            _ => self.fail("taking this address"),
        }
    }

    pub fn dereference(&self, pointer: Value) -> Lowered<Place> {
        match pointer.ty {
            Type::Pointer(target) => Ok(Place::new(
                (*target).clone(),
                Location::Memory(pointer.expr),
            )),
            _ => self.fail("dereferencing a value that is not a pointer"),
        }
    }

    pub fn size_of(&self, ty: &Type) -> Lowered<Expr> {
        let (element, count) = match ty {
            _ if let Some(size) = self.types.size(ty) => return Ok(self.size_constant(size)),
            Type::Array(element, Length::Variable(count)) => (element, count.clone()),
            Type::Array(element, Length::Fixed(count)) => (element, self.size_constant(*count)),
            _ => return self.fail("a type of unknown size"),
        };
        Ok(count.binary(BinOp::Mul, self.size_of(element)?))
    }

    pub fn size_value(&self, bytes: u64) -> Value {
        Value::new(self.types.size_type(), self.size_constant(bytes))
    }

    /// The bytes from an address to the end of its object, or 0 if it has no live object.
    pub fn extent(&mut self, address: Expr) -> Expr {
        self.compute(self.types.pointer, |var| {
            Stmt::Query(var, Query::Extent, address)
        })
    }

    /// The same place, safe from later assignments to the variables in its address.
    pub fn pin(&mut self, mut place: Place) -> Place {
        if let Location::Memory(address) | Location::Bits(address, _) = &mut place.location {
            *address = self.snapshot(address.clone());
        }
        place
    }

    /// The same value, safe from later assignments to variables.
    pub fn hold(&mut self, value: Value) -> Value {
        let lanes = value
            .lanes
            .into_iter()
            .map(|lane| self.snapshot(lane))
            .collect();
        Value {
            expr: self.snapshot(value.expr),
            lanes,
            ..value
        }
    }

    /// A new object of the frame that holds the value.
    pub fn spill(&mut self, value: Value) -> Lowered<Place> {
        let size = self.fixed_size(&value.ty)?;
        let place = Place::at(value.ty.clone(), self.frame_object("temporary", size));
        self.write(&place, value)?;
        Ok(place)
    }

    /// The same value, safe from later writes to memory too.
    pub fn detach(&mut self, value: Value) -> Lowered<Value> {
        if !matches!(value.ty, Type::Record(_)) {
            return Ok(self.hold(value));
        }
        let copy = self.spill(value)?;
        self.read(copy)
    }

    fn load(&mut self, ty: Ty, address: Expr) -> Expr {
        if ty == Ty::F80 {
            return self.load_extended(address);
        }

        self.check_read(&address, self.size_constant(ty.bytes()));
        let is_external = matches!(address, Expr::Address(_, id) if self.program.objects[id].kind == ObjectKind::External);
        let result = self.temporary(if ty == Ty::BOOL { Ty::U8 } else { ty });
        self.emit(Stmt::Load(result, address));
        self.external_values.extend(is_external.then_some(result));
        self.var(result).convert(ty)
    }

    fn load_extended(&mut self, address: Expr) -> Expr {
        let significand = self.load(Ty::U64, address.clone());
        let sign_and_exponent = self.load(U16, address.at(8));

        let fraction = significand
            .with(BinOp::And, (1 << FRACTION_BITS) - 1)
            .convert(U128);
        let upper = sign_and_exponent
            .convert(U128)
            .with(BinOp::Shl, FRACTION_BITS.into());
        upper
            .or(fraction)
            .with(BinOp::Shl, UNUSED_BITS.into())
            .reinterpret(Ty::F80)
    }

    fn store(&mut self, address: Expr, value: Expr) {
        let is_split = value.ty() == Ty::F80;
        let value = if is_split {
            self.snapshot(value)
        } else {
            value
        };
        for (offset, value) in stored_parts(value) {
            let address = address.clone().at(offset as i64);
            self.check_write(&address, self.size_constant(value.ty().bytes()));
            self.emit(Stmt::Store { address, value });
        }
    }

    /// The contents of a static object that holds the value, each with its offset.
    pub fn constant_contents(&self, value: Value) -> Lowered<Vec<(u64, Expr)>> {
        let Some((lane, _)) = value.ty.lanes() else {
            self.machine_type(&value.ty)?;
            return Ok(stored_parts(value.expr));
        };

        let size = self.fixed_size(lane)?;
        let mut contents = Vec::new();
        for (index, lane) in (0..).zip(value.lanes) {
            contents.extend(
                stored_parts(lane)
                    .into_iter()
                    .map(|(offset, part)| (index * size + offset, part)),
            );
        }
        Ok(contents)
    }

    pub fn copy(&mut self, to: Expr, from: Expr, size: Expr) {
        self.check_read(&from, size.clone());
        self.check_write(&to, size.clone());
        self.emit(Stmt::Copy { to, from, size });
    }

    /// Makes bytes indeterminate.
    pub fn forget(&mut self, to: Expr, size: Expr) {
        self.emit(Stmt::Fill {
            to,
            byte: None,
            size,
        });
    }

    pub fn forget_rest_of_object(&mut self, address: Expr) {
        let address = self.snapshot(address);
        let size = self.extent(address.clone());
        self.forget(address, size);
    }

    fn load_pieces(&mut self, address: &Expr, pieces: &Pieces) -> Expr {
        let mut whole = Expr::number(pieces.whole, 0);
        for &(offset, ty) in &pieces.accesses {
            let piece = self.load(ty, address.clone().at(offset.into()));
            whole = whole.or(piece
                .convert(pieces.whole)
                .with(BinOp::Shl, (offset * 8).into()));
        }
        whole
    }

    /// The value of a bit-field that has these low bits.
    fn field_value(&self, ty: Ty, flavor: Flavor, width: u32, bits: Expr) -> Value {
        let expr = truncate(bits, width, ty);
        match width {
            _ if width == ty.bits() => Value::new(Type::Scalar(ty, flavor), expr),
            ..32 => Value::plain(expr.convert(Ty::I32)),
            32 => Value::plain(expr.convert(Ty::int(32, ty.is_signed()))),
            _ if self.types.is_gcc() => Value::new(Type::Scalar(ty, Flavor::Field(width)), expr),
            _ => Value::new(Type::Scalar(ty, flavor), expr),
        }
    }

    pub fn read(&mut self, place: Place) -> Lowered<Value> {
        if self.is_volatile_input(&place) {
            return self.read_unpredictable(place);
        }
        self.read_stored(place)
    }

    /// What was last written to a place.
    pub(super) fn read_stored(&mut self, place: Place) -> Lowered<Value> {
        if matches!(place.ty, Type::Array(..) | Type::Function(_)) {
            return Ok(Value::new(
                place.qualified().decayed(),
                self.address_of(&place)?,
            ));
        }
        if place.qualifiers.is_volatile && !self.task.volatile_inputs {
            self.assume(Assumption::VolatileIsPlainMemory);
        }
        self.log_access(&place, false);

        let expr = match (&place.ty, place.location) {
            (Type::Void, _) => return Ok(Value::VOID),
            (Type::Record(_), Location::Memory(address)) => address,
            (_, Location::Variable(var)) => self.var(var),
            (&Type::Scalar(ty, flavor), Location::Bits(address, bits)) => {
                let shifted = self
                    .load_pieces(&address, &Pieces::of(bits))
                    .with(BinOp::Shr, bits.first.into());
                return Ok(self.field_value(ty, flavor, bits.width, shifted));
            }
            (ty, Location::Memory(address)) if let Some((lane, count)) = ty.lanes() => {
                let machine = self.machine_type(lane)?;
                let size = self.fixed_size(lane)?;
                let lanes = (0..count)
                    .map(|index| self.load(machine, address.clone().at((index * size) as i64)));
                return Ok(Value::of_lanes(ty.clone(), lanes.collect()));
            }
            (ty, Location::Memory(address) | Location::Bits(address, _)) => {
                self.load(self.machine_type(ty)?, address)
            }
        };
        Ok(Value::new(place.ty, expr))
    }

    /// Converts and stores a value.
    pub fn write(&mut self, place: &Place, value: Value) -> Lowered<()> {
        let value = self.convert(value, &place.ty)?;
        self.put(place, value)
    }

    /// The same, and returns what the place holds afterwards.
    pub fn assign(&mut self, place: &Place, value: Value) -> Lowered<Value> {
        let converted = self.convert(value, &place.ty)?;
        let value = self.hold(converted);
        self.put(place, value.clone())?;

        Ok(match (&place.ty, &place.location) {
            (&Type::Scalar(ty, flavor), Location::Bits(_, bits)) => {
                self.field_value(ty, flavor, bits.width, value.expr)
            }
            _ => value,
        })
    }

    fn put(&mut self, place: &Place, value: Value) -> Lowered<()> {
        self.log_access(place, true);
        match (&place.ty, &place.location) {
            (_, Location::Variable(var)) => self.emit(Stmt::Assign(*var, value.expr)),
            (_, Location::Bits(address, bits)) => self.store_field(address, *bits, value.expr),
            (Type::Record(_), Location::Memory(address)) => {
                let size = self.size_of(&place.ty)?;
                self.copy(address.clone(), value.expr, size);
            }
            (ty, Location::Memory(address)) if let Some((lane, _)) = ty.lanes() => {
                let size = self.fixed_size(lane)?;
                for (index, lane) in (0..).zip(value.lanes) {
                    self.store(address.clone().at((index * size) as i64), lane);
                }
            }
            (ty, Location::Memory(address)) => {
                self.machine_type(ty)?;
                self.store(address.clone(), value.expr);
            }
        }
        Ok(())
    }

    fn store_field(&mut self, address: &Expr, bits: BitRange, value: Expr) {
        let pieces = Pieces::of(bits);
        let whole = pieces.whole;
        let mask = (whole.mask() >> (whole.bits() - bits.width) << bits.first) as i128;

        let placed = value
            .convert(whole)
            .with(BinOp::Shl, bits.first.into())
            .with(BinOp::And, mask);
        let kept = self.load_pieces(address, &pieces).with(BinOp::And, !mask);
        let merged = self.snapshot(kept.or(placed));

        for (offset, ty) in pieces.accesses {
            let piece = merged
                .clone()
                .with(BinOp::Shr, (offset * 8).into())
                .convert(ty);
            self.store(address.clone().at(offset.into()), piece);
        }
    }

    /// The bytes of the read-only object at an address, up to its first zero.
    pub fn literal_text(&self, address: &Expr) -> Option<Vec<u8>> {
        let Expr::Address(_, object) = *address else {
            return None;
        };
        let object = &self.program.objects[object];
        if object.kind != ObjectKind::ReadOnly {
            return None;
        }

        let mut text = Vec::new();
        for (offset, unit) in &object.init {
            match unit {
                _ if *offset != text.len() as u64 => break,
                Expr::Const(_, 0) => break,
                Expr::Const(ty, byte) if ty.bits() == 8 => text.push(*byte as u8),
                _ => return None,
            }
        }
        ((text.len() as u64) < object.size).then_some(text)
    }
}
