//! With `--volatile-inputs`: what a volatile read gives is an input, and a fixed address is that of
//! a device.
//!
//! A read is an input only where a patch can make a copy of the program take it too. Any other
//! gives an unknown value.

use super::supposed::replacing;
use super::{Emitter, Location, Lowered, Place, Value};
use crate::frontend::types::Type;
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, ObjectKind, Patch, Purpose, SiteId, SiteKind, Text};

/// An object stands for the addresses of each such range, and for a register block that starts at
/// its end.
const DEVICE_BYTES: u64 = 1 << 16;
const REGISTER_BLOCK_BYTES: u64 = 1 << 12;

/// How a place is used whose value is an input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum VolatileUse {
    Read,
    /// As in `x |= 1`.
    Update,
}

impl Emitter<'_> {
    pub fn is_volatile_input(&self, place: &Place) -> bool {
        let is_read = !matches!(place.ty, Type::Array(..) | Type::Function(_) | Type::Void);
        self.task.volatile_inputs && place.qualifiers.is_volatile && is_read
    }

    pub(super) fn read_unpredictable(&mut self, place: Place) -> Lowered<Value> {
        let stored = self.read_stored(place)?;
        match self.types.machine(&stored.ty) {
            Some(ty) => Ok(Value::new(
                stored.ty,
                self.havoc(ty, "a volatile read".into()),
            )),
            None => self.fail("reading a volatile struct as an input"),
        }
    }

    /// Reads a volatile place, which is written as `text`.
    pub fn read_input(&mut self, place: Place, text: Text, usage: VolatileUse) -> Lowered<Value> {
        let (ty, mask) = match (&place.ty, &place.location) {
            (&Type::Scalar(ty, _), Location::Bits(_, bits)) => {
                if ty.is_signed() || usage == VolatileUse::Update {
                    return self.read(place);
                }
                (ty, Some(ty.mask() >> (ty.bits() - bits.width)))
            }
            (&Type::Scalar(ty, _), _) if ty.bits() <= Ty::U64.bits() => (ty, None),
            _ => return self.read(place),
        };
        let stored = self.read_stored(place)?;

        let site = SiteId::at(self.program.sites.len());
        let function = format!("backwit_volatile_{}", site.0);
        let mut value = self.hidden_input(&function, "volatile_read", ty, SiteKind::VolatileRead);
        let mut call = format!("{function}()");
        if let Some(mask) = mask {
            value = value.with(BinOp::And, mask as i128);
            call += &format!(" & {mask}ULL");
        }

        let declarations = format!("{} {function}(void);\n", ty.c_name());
        self.patch(match usage {
            VolatileUse::Read => replacing(text, &call, declarations, site),
            VolatileUse::Update => Patch {
                text,
                before: "(*({ __auto_type backwit_place = &(".into(),
                after: format!("); *backwit_place = {call}; backwit_place; }}))"),
                declarations,
                purpose: Purpose::Input(site),
            },
        });
        self.convert(Value::plain(value), &stored.ty)
    }

    /// What a constant stands for that is cast to a pointer. `None` if it is no device's address.
    pub fn device_at(&mut self, number: &Expr, text: Text) -> Option<Expr> {
        let address = number.clone().convert(self.types.pointer).as_number()? as u64;
        let is_near_null =
            address == 0 || address > self.types.pointer.mask() as u64 - REGISTER_BLOCK_BYTES;
        if !self.task.volatile_inputs || is_near_null {
            return None;
        }

        let start = address - address % DEVICE_BYTES;
        let size = DEVICE_BYTES + REGISTER_BLOCK_BYTES;
        if !self.devices.contains_key(&start) {
            let name = format!("the device at {start:#x}");
            let object = self.static_object(&name, size, ObjectKind::External, Vec::new());
            self.devices.insert(start, object);
        }

        let array = format!("backwit_device_{start:x}");
        self.patch(Patch {
            text,
            before: format!("({array} + ((unsigned long)("),
            after: format!(") - {start}UL))"),
            declarations: format!("char {array}[{size}] __attribute__((weak, aligned(64)));\n"),
            purpose: Purpose::Always,
        });
        Some(self.devices[&start].clone().at((address - start) as i64))
    }
}
