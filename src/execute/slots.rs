//! How a value lies in 64-bit slots: in one, or in two with the low word first.
//!
//! A slot holds its number extended to 64 bits by its own sign, so that comparisons and widening
//! need no type.

use crate::ir::machine::{Bits, Ty};

pub(super) type Slot = u32;

/// The number of slots that a value takes.
pub(super) fn width(ty: Ty) -> usize {
    ty.bits().div_ceil(64) as usize
}

#[inline(always)]
pub(super) fn extend(ty: Ty, raw: u64) -> u64 {
    let spare = 64 - ty.bits();
    if ty.is_signed() {
        ((raw << spare) as i64 >> spare) as u64
    } else {
        raw << spare >> spare
    }
}

#[inline(always)]
pub(super) fn read_wide(slots: &[u64], slot: Slot, ty: Ty) -> Bits {
    let low = Bits::from(slots[slot as usize]);
    if width(ty) == 1 {
        low & ty.mask()
    } else {
        low | Bits::from(slots[slot as usize + 1]) << 64
    }
}

#[inline(always)]
pub(super) fn write_wide(slots: &mut [u64], slot: Slot, ty: Ty, bits: Bits) {
    if width(ty) == 1 {
        slots[slot as usize] = extend(ty, bits as u64);
    } else {
        slots[slot as usize..][..2].copy_from_slice(&[bits as u64, (bits >> 64) as u64]);
    }
}
