//! Lays out structs and unions as the System V ABI for x86 does.

use super::{BitRange, Extent, Flavor, Length, Member, Qualified, Record, SIZE_LIMIT, Type, Types};

/// What attributes and pragmas say about the alignment of a member.
#[derive(Clone, Copy)]
pub(crate) struct Packing {
    pub is_packed: bool,
    pub at_least: Option<u64>,
    pub at_most: Option<u64>,
}

pub(crate) struct Field {
    pub name: Option<String>,
    pub ty: Qualified,
    pub width: Option<i128>,
    pub packing: Packing,
}

/// A layout in progress. Positions are in bits.
pub(crate) struct RecordLayout {
    is_union: bool,
    next: u64,
    end: u64,
    align: u64,
    members: Vec<Member>,
}

impl RecordLayout {
    pub fn new(is_union: bool) -> RecordLayout {
        RecordLayout {
            is_union,
            next: 0,
            end: 0,
            align: 1,
            members: Vec::new(),
        }
    }

    /// Fails with what is not supported about the field.
    pub fn add(&mut self, field: Field, types: &Types) -> Result<(), &'static str> {
        let is_flexible = matches!(field.ty.ty, Type::Array(_, Length::Unknown));
        let size = if is_flexible {
            0
        } else {
            types
                .size(&field.ty.ty)
                .ok_or("a member of variable or unknown size")?
        };
        let natural = types.qualified_align(&field.ty);

        let Packing {
            is_packed,
            at_least,
            at_most,
        } = field.packing;
        let wanted = if is_packed { 1 } else { natural }.max(at_least.unwrap_or(1));
        let align = wanted.min(at_most.unwrap_or(u64::MAX));

        let free = if self.is_union { 0 } else { self.next };
        let (start, bits) = match field.width {
            None => (free.next_multiple_of(align * 8), size * 8),
            Some(width)
                if !field.ty.ty.is_integer()
                    || !(0..=i128::from(size * 8).min(64)).contains(&width) =>
            {
                return Err("this bit-field");
            }
            Some(0) => (free.next_multiple_of(natural * 8), 0),
            Some(width) => {
                let free = free.next_multiple_of(at_least.map_or(1, |bytes| bytes * 8));
                let straddles = free % (natural * 8) + width as u64 > size * 8;
                let moves = straddles && !is_packed && at_most.is_none();
                (
                    if moves {
                        free.next_multiple_of(natural * 8)
                    } else {
                        free
                    },
                    width as u64,
                )
            }
        };
        if start + bits >= SIZE_LIMIT * 8 {
            return Err("a struct of this size");
        }

        self.next = start + bits;
        self.end = self.end.max(self.next);
        if field.width.is_none() || field.name.is_some() {
            self.align = self.align.max(align);
            self.members.push(member(field, start, align, types));
        }
        Ok(())
    }

    pub fn finish(self, least_alignment: Option<u64>) -> Record {
        let align = self.align.max(least_alignment.unwrap_or(1));
        let size = self.end.div_ceil(8).next_multiple_of(align);
        Record {
            is_union: self.is_union,
            extent: Some(Extent { size, align }),
            members: self.members,
        }
    }
}

fn member(field: Field, start: u64, align: u64, types: &Types) -> Member {
    let Qualified { mut ty, qualifiers } = field.ty;
    let has_open_sign = field.width.is_some()
        && !qualifiers.says_signed
        && !types.target.plain_bit_fields_are_signed;
    if let Type::Scalar(machine, Flavor::Plain | Flavor::Char | Flavor::Long) = &mut ty
        && has_open_sign
    {
        *machine = machine.unsigned();
    }

    let bits = field.width.map(|width| BitRange {
        first: (start % 8) as u32,
        width: width as u32,
    });
    Member {
        name: field.name,
        ty,
        qualifiers,
        offset: start / 8,
        alignment: Some(align),
        bits,
    }
}
