//! C's types, with their sizes and alignments on the compiler's target.
//!
//! A value has a plain [`Type`]. Qualifiers belong to what holds a value: a variable, a member, or what a pointer points
//! to. Those of an array are its elements'.

mod compatibility;
mod conversions;
mod layout;
mod spelling;

pub(crate) use compatibility::are_compatible;
pub(crate) use layout::{Field, Packing, RecordLayout};

use crate::ir::Expr;
use crate::ir::machine::Ty;
use crate::task::compiler::{Family, Target};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// No object is as large as this.
pub(crate) const SIZE_LIMIT: u64 = 1 << 48;
/// What the attribute `aligned` means without a number, and the most that a vector or an atomic object asks for.
pub(crate) const LARGEST_NATURAL_ALIGNMENT: u64 = 16;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Type {
    Void,
    Scalar(Ty, Flavor),
    /// A type that takes up space but whose values we cannot compute with.
    Opaque {
        name: &'static str,
        size: u64,
        align: u64,
    },
    Pointer(Rc<Qualified>),
    Array(Rc<Type>, Length),
    /// An index into the table of structs and unions.
    Record(usize),
    Function(Rc<Signature>),
    Complex(Rc<Type>),
    /// GNU C's vector of so many elements.
    Vector(Rc<Type>, u64),
}

/// Tells apart C types with the same representation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flavor {
    Plain,
    /// `char`, as opposed to `signed char` and `unsigned char`.
    Char,
    /// `long`, or a floating type with a second name, such as `_Float64`.
    Long,
    /// A bit-field wider than `int`, with which gcc computes in the field's own width.
    Field(u32),
    /// The enum with this number.
    Enum(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Length {
    Unknown,
    Fixed(u64),
    /// A variable of type `size_t` that holds it.
    Variable(Expr),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Qualifiers {
    pub is_const: bool,
    pub is_volatile: bool,
    pub is_restrict: bool,
    pub is_atomic: bool,
    /// What a typedef has put in place of the type's own alignment.
    pub alignment: Option<u64>,
    /// The keyword `signed` was written, which may matter to a bit-field.
    pub says_signed: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Qualified {
    pub ty: Type,
    pub qualifiers: Qualifiers,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Signature {
    pub result: Type,
    /// `None` without a prototype.
    pub params: Option<Vec<Type>>,
    pub variadic: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub size: u64,
    pub align: u64,
}

#[derive(Default)]
pub(crate) struct Record {
    pub is_union: bool,
    /// `None` until the definition is complete.
    pub extent: Option<Extent>,
    pub members: Vec<Member>,
}

/// A run of bits that starts within a byte.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct BitRange {
    pub first: u32,
    pub width: u32,
}

#[derive(Clone)]
pub(crate) struct Member {
    pub name: Option<String>,
    pub ty: Type,
    pub qualifiers: Qualifiers,
    pub offset: u64,
    /// What packing and attributes have left it.
    pub alignment: Option<u64>,
    pub bits: Option<BitRange>,
}

impl Member {
    /// An unnamed part of an object, such as an element.
    pub fn part(ty: &Type, offset: u64) -> Member {
        Member {
            name: None,
            ty: ty.clone(),
            qualifiers: Qualifiers::default(),
            offset,
            alignment: None,
            bits: None,
        }
    }
}

impl Qualifiers {
    /// With those of what encloses it, or of the typedef that it is written with.
    pub fn within(self, outer: Qualifiers) -> Qualifiers {
        Qualifiers {
            is_const: self.is_const || outer.is_const,
            is_volatile: self.is_volatile || outer.is_volatile,
            ..self
        }
    }
}

impl Qualified {
    pub fn pointer(self) -> Type {
        Type::Pointer(Rc::new(self))
    }

    /// The type of its value: an array or a function becomes a pointer.
    pub fn decayed(self) -> Type {
        match self.ty {
            Type::Array(element, _) => Qualified {
                ty: (*element).clone(),
                ..self
            }
            .pointer(),
            Type::Function(_) => self.ty.pointer(),
            other => other,
        }
    }
}

impl Signature {
    /// That of a function which is called without a declaration.
    pub const IMPLICIT: Signature = Signature {
        result: Type::INT,
        params: None,
        variadic: false,
    };
}

impl Type {
    pub const INT: Type = Type::plain(Ty::I32);

    pub const fn plain(ty: Ty) -> Type {
        Type::Scalar(ty, Flavor::Plain)
    }

    pub fn unqualified(self) -> Qualified {
        Qualified {
            ty: self,
            qualifiers: Qualifiers::default(),
        }
    }

    pub fn pointer(self) -> Type {
        self.unqualified().pointer()
    }

    /// What it points to, if it is a pointer.
    pub fn target(&self) -> Option<&Type> {
        match self {
            Type::Pointer(target) => Some(&target.ty),
            _ => None,
        }
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self, Type::Pointer(_))
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Type::Scalar(ty, _) if !ty.is_float())
    }

    /// The type and the number of the numbers that a complex number or a vector consists of.
    pub fn lanes(&self) -> Option<(&Type, u64)> {
        match self {
            Type::Complex(part) => Some((part, 2)),
            Type::Vector(element, count) => Some((element, *count)),
            _ => None,
        }
    }

    /// Whether a function takes and gives such a value by its address.
    pub fn is_passed_by_address(&self) -> bool {
        matches!(self, Type::Record(_) | Type::Complex(_) | Type::Vector(..))
    }

    /// The variable lengths of the arrays that it is or points to.
    pub fn variable_lengths(&self) -> Vec<&Expr> {
        let mut lengths = Vec::new();
        let mut inner = self;
        loop {
            inner = match inner {
                Type::Pointer(target) => &target.ty,
                Type::Array(element, length) => {
                    if let Length::Variable(count) = length {
                        lengths.push(count);
                    }
                    element
                }
                _ => return lengths,
            };
        }
    }
}

/// The types of one program on one target.
pub(crate) struct Types {
    pub target: Target,
    pub pointer: Ty,
    pub records: Vec<Record>,
    /// How C spells each record: with its tag, or by its first typedef.
    record_names: FxHashMap<usize, String>,
}

impl Types {
    pub fn new(target: &Target) -> Types {
        Types {
            target: target.clone(),
            pointer: Ty::int(target.pointer_bits, false),
            records: Vec::new(),
            record_names: FxHashMap::default(),
        }
    }

    pub fn is_gcc(&self) -> bool {
        self.target.family == Family::Gcc
    }

    pub fn char_type(&self) -> Type {
        Type::Scalar(Ty::int(8, self.target.char_is_signed), Flavor::Char)
    }

    pub fn long_type(&self, signed: bool) -> Type {
        Type::Scalar(Ty::int(self.pointer.bits(), signed), Flavor::Long)
    }

    fn as_wide_as_a_pointer(&self, signed: bool) -> Type {
        if self.pointer.bits() == 64 {
            self.long_type(signed)
        } else {
            Type::plain(Ty::int(32, signed))
        }
    }

    pub fn size_type(&self) -> Type {
        self.as_wide_as_a_pointer(false)
    }

    pub fn difference_type(&self) -> Type {
        self.as_wide_as_a_pointer(true)
    }

    pub fn long_double(&self) -> Type {
        let Target {
            long_double,
            long_double_size: size,
            long_double_alignment: align,
            ..
        } = self.target;
        match long_double {
            Some(Ty::F80) => Type::plain(Ty::F80),
            Some(narrower) => Type::Scalar(narrower, Flavor::Long),
            None => Type::Opaque {
                name: "long double",
                size,
                align,
            },
        }
    }

    /// On x86-64 it is an array, so a function that is given one moves its caller's on. Our cursor is its first word.
    pub fn argument_list(&self) -> Type {
        if self.pointer.bits() == 64 {
            Type::Array(
                Rc::new(Type::Opaque {
                    name: "va_list",
                    size: 24,
                    align: 8,
                }),
                Length::Fixed(1),
            )
        } else {
            self.char_type().pointer()
        }
    }

    /// The machine type of a value that fits a variable.
    pub fn machine(&self, ty: &Type) -> Option<Ty> {
        match ty {
            Type::Scalar(ty, _) => Some(*ty),
            Type::Pointer(_) => Some(self.pointer),
            _ => None,
        }
    }

    /// `None` for an incomplete type, one of variable length, and one too large for the address space.
    pub fn size(&self, ty: &Type) -> Option<u64> {
        match ty {
            Type::Void | Type::Function(_) => Some(1),
            Type::Scalar(Ty::F80, _) => Some(self.target.long_double_size),
            Type::Scalar(ty, _) => Some(ty.bytes()),
            Type::Opaque { size, .. } => Some(*size),
            Type::Pointer(_) => Some(self.pointer.bytes()),
            Type::Array(element, Length::Fixed(count)) | Type::Vector(element, count) => self
                .size(element)?
                .checked_mul(*count)
                .filter(|&size| size < SIZE_LIMIT),
            Type::Array(..) => None,
            Type::Complex(part) => Some(2 * self.size(part)?),
            Type::Record(index) => Some(self.records[*index].extent?.size),
        }
    }

    /// The alignment that a member of this type gets.
    pub fn align(&self, ty: &Type) -> u64 {
        match ty {
            Type::Scalar(Ty::F80, _) => self.target.long_double_alignment,
            Type::Scalar(ty, _) if ty.bytes() == 8 => self.target.alignment_of_eight_bytes,
            Type::Opaque { align, .. } => *align,
            Type::Array(element, _) | Type::Complex(element) => self.align(element),
            Type::Record(index) => self.records[*index].extent.map_or(1, |extent| extent.align),
            _ => self.size(ty).unwrap_or(1),
        }
    }

    /// The same with what its qualifiers ask for. An atomic object that one instruction can move is aligned for that.
    pub fn qualified_align(&self, Qualified { ty, qualifiers }: &Qualified) -> u64 {
        let size = self
            .size(ty)
            .filter(|&size| size.is_power_of_two() && size <= LARGEST_NATURAL_ALIGNMENT);
        match (qualifiers.alignment, size) {
            (Some(given), _) => given,
            (None, Some(size)) if qualifiers.is_atomic && !matches!(ty, Type::Array(..)) => {
                self.align(ty).max(size)
            }
            _ => self.align(ty),
        }
    }

    /// The alignment that a variable of this type gets, which on i386 may be more than a member's.
    pub fn preferred_align(&self, qualified: &Qualified) -> u64 {
        let mut element = &qualified.ty;
        while let Type::Array(inner, _) | Type::Complex(inner) = element {
            element = inner;
        }
        match element {
            Type::Scalar(ty, _) if ty.bytes() == 8 && qualified.qualifiers.alignment.is_none() => 8,
            _ => self.qualified_align(qualified),
        }
    }

    pub fn is_union(&self, ty: &Type) -> bool {
        matches!(ty, Type::Record(record) if self.records[*record].is_union)
    }

    /// Whether an object of this type may hold a pointer, as far as its type tells.
    pub fn may_hold_pointer(&self, ty: &Type) -> bool {
        match ty {
            Type::Scalar(..) | Type::Complex(_) | Type::Vector(..) => false,
            Type::Array(element, _) => self.may_hold_pointer(element),
            Type::Record(index) => {
                let record = &self.records[*index];
                record.extent.is_none()
                    || record
                        .members
                        .iter()
                        .any(|member| self.may_hold_pointer(&member.ty))
            }
            Type::Void | Type::Opaque { .. } | Type::Pointer(_) | Type::Function(_) => true,
        }
    }

    /// The indices that lead to a member, through anonymous structs and unions.
    pub fn member_path(&self, record: usize, name: &str) -> Option<Vec<usize>> {
        for (index, member) in self.records[record].members.iter().enumerate() {
            match (&member.name, &member.ty) {
                (Some(own), _) if own == name => return Some(vec![index]),
                (None, Type::Record(inner)) if let Some(rest) = self.member_path(*inner, name) => {
                    return Some([vec![index], rest].concat());
                }
                _ => {}
            }
        }
        None
    }

    /// The members that can be named, those of anonymous members too, with their offsets from the record's start.
    pub fn named_members(&self, record: usize) -> Vec<Member> {
        let mut named = Vec::new();
        for member in &self.records[record].members {
            match (&member.name, &member.ty) {
                (None, Type::Record(inner)) => {
                    let moved = |own: Member| Member {
                        offset: member.offset + own.offset,
                        ..own
                    };
                    named.extend(self.named_members(*inner).into_iter().map(moved));
                }
                _ => named.push(member.clone()),
            }
        }
        named
    }

    /// A member, with its offset from the start of `ty`.
    pub fn member(&self, ty: &Type, name: &str) -> Option<Member> {
        let Type::Record(record) = ty else {
            return None;
        };
        let mut found = Member::part(ty, 0);
        for index in self.member_path(*record, name)? {
            let Type::Record(record) = found.ty else {
                return None;
            };
            let inner = &self.records[record].members[index];
            let qualifiers = inner.qualifiers.within(found.qualifiers);
            found = Member {
                offset: found.offset + inner.offset,
                qualifiers,
                ..inner.clone()
            };
        }
        Some(found)
    }
}
