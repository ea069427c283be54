//! Which bits of each slot are indeterminate, and where they came from.
//!
//! Masks, shifts by known counts and conversions are followed bit by bit, so that writing one
//! bit-field does not make its neighbours look initialised. Any other operation on an indeterminate
//! bit makes its whole result so.

use super::code::{Kind, Op};
use super::slots::{Slot, extend, read_wide, width, write_wide};
use crate::ir::machine::{self, BinOp, Bits, Ty, UnOp};

/// An *origin* is the index of a text that describes indeterminate bits, with this bit set if they
/// come from outside the program.
pub(super) const EXTERNAL: u32 = 1 << 31;

pub(super) struct Shadow {
    pub bits: Vec<u64>,
    /// For each slot, the origin of its indeterminate bits.
    pub origins: Vec<u32>,
    /// For each slot, whether it may ever have been indeterminate. Compiled code neither reads nor
    /// clears the bits of the others.
    pub is_suspect: Vec<bool>,
    /// The suspects that compiled code does not know of yet.
    pub new_suspects: Vec<Slot>,
}

impl Shadow {
    pub fn new(slots: usize) -> Self {
        Shadow {
            bits: vec![0; slots],
            origins: vec![0; slots],
            is_suspect: vec![false; slots],
            new_suspects: Vec::new(),
        }
    }

    pub fn get(&self, slot: Slot, ty: Ty) -> Bits {
        read_wide(&self.bits, slot, ty)
    }

    pub fn set(&mut self, slot: Slot, ty: Ty, bits: Bits, origin: u32) {
        write_wide(&mut self.bits, slot, ty, bits);
        self.origins[slot as usize..][..width(ty)].fill(origin);
        if bits != 0 {
            self.suspect(slot, ty);
        }
    }

    pub fn suspect(&mut self, first: Slot, ty: Ty) {
        for slot in first..first + width(ty) as Slot {
            if !std::mem::replace(&mut self.is_suspect[slot as usize], true) {
                self.new_suspects.push(slot);
            }
        }
    }

    /// The origin of one of these slots that is not determinate; an uninitialised one if there is
    /// any.
    pub fn culprit(&self, slots: &[Slot]) -> Option<u32> {
        slots
            .iter()
            .filter(|&&slot| self.bits[slot as usize] != 0)
            .map(|&slot| self.origins[slot as usize])
            .min_by_key(|origin| origin & EXTERNAL)
    }

    pub fn is_initialised(&self, slot: Slot, ty: Ty) -> bool {
        self.get(slot, ty) == 0 || self.origins[slot as usize] & EXTERNAL != 0
    }

    /// Follows a computation before it runs. Returns an origin if the op cannot run on an
    /// indeterminate operand.
    pub fn follow(&mut self, Op { kind, d, a, b }: Op, values: &[u64]) -> Option<u32> {
        let (ty, bits) = match kind {
            Kind::Move => (Ty::U64, self.bits[a as usize].into()),
            Kind::Narrow(ty) => (Ty::U64, extend(ty, self.bits[a as usize]).into()),
            Kind::AddI32
            | Kind::SubI32
            | Kind::MulI32
            | Kind::AddU32
            | Kind::SubU32
            | Kind::MulU32
            | Kind::Scale
            | Kind::AddI64
            | Kind::SubI64
            | Kind::MulI64
            | Kind::AddU64
            | Kind::SubU64
            | Kind::MulU64 => (Ty::U64, spread(Ty::U64, self.culprit(&[a, b]).is_some())),
            Kind::Unary(op, from, to) => (to, through_unary(op, from, to, self.get(a, from))),
            Kind::Binary(op, ty) => {
                // The operands are `x` and `y`, and their indeterminate bits `u` and `v`.
                let x = read_wide(values, a, ty);
                let y = read_wide(values, b, ty);
                let u = self.get(a, ty);
                let v = self.get(b, ty);

                let bits = match op {
                    BinOp::And => u & v | u & y | v & x,
                    BinOp::Or => u & v | u & !y | v & !x,
                    BinOp::Xor => u | v,
                    BinOp::Div | BinOp::Rem | BinOp::Shl | BinOp::Shr
                        if v != 0 && !ty.is_float() =>
                    {
                        return Some(self.origins[b as usize]);
                    }
                    BinOp::Shl | BinOp::Shr => machine::binary(op, ty, u, y).0,
                    _ => spread(op.result(ty), u | v != 0),
                };
                (op.result(ty), bits)
            }
            Kind::Offset | Kind::LenientOffset | Kind::WatchedOffset
                if self.culprit(&[a, b]).is_some() =>
            {
                return self.culprit(&[a, b]);
            }
            Kind::Allocate(_) if self.culprit(&[a]).is_some() => return self.culprit(&[a]),
            Kind::Offset | Kind::LenientOffset | Kind::WatchedOffset | Kind::Allocate(_) => {
                (Ty::U64, 0)
            }
            Kind::Query(_) => (Ty::U64, spread(Ty::U64, self.culprit(&[a]).is_some())),
            Kind::Census(_) => (Ty::BOOL, 0),
            Kind::Require(fault) if fault.is_harmless() => return None,
            // A jump looks at the low word of its operands only.
            Kind::JumpOnFloats(_, Ty::F80, _) if self.culprit(&[a, b]).is_none() => {
                return self.culprit(&[a + 1, b + 1]);
            }
            Kind::Input(ty) => (ty, 0),
            Kind::Load(_) | Kind::Store(_) | Kind::Release(_) | Kind::Require(_) => {
                return self.culprit(&[a]);
            }
            Kind::Copy => return self.culprit(&[d, a, b]),
            Kind::Fill | Kind::Forget => return self.culprit(&[d, a]),
            _ => return None,
        };

        let origin = if bits == 0 {
            0
        } else {
            let in_high_words = || self.culprit(&[a + 1, b + 1]);
            self.culprit(&[a, b]).or_else(in_high_words).unwrap_or(0)
        };
        self.set(d, ty, bits, origin);
        None
    }
}

/// All the bits of the type, or none.
#[inline(always)]
fn spread(ty: Ty, any: bool) -> Bits {
    if any { ty.mask() } else { 0 }
}

/// The indeterminate bits of the result, from those of the operand.
#[inline(always)]
fn through_unary(op: UnOp, from: Ty, to: Ty, bits: Bits) -> Bits {
    match op {
        UnOp::IsConcrete | UnOp::IsInitialised => 0,
        UnOp::Not | UnOp::Reinterpret => bits,
        UnOp::Convert if !from.is_float() && !to.is_float() => machine::unary(op, from, to, bits).0,
        _ => spread(to, bits != 0),
    }
}
