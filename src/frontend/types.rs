//! C types, their sizes, and the conversions between arithmetic types. Qualifiers are not kept.

use crate::ir::Expr;
use crate::machine::Ty;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Type {
    Void,
    Scalar(Ty, Flavor),
    /// A type that takes up space but whose values we cannot compute with.
    Opaque {
        name: &'static str,
        size: u64,
        align: u64,
    },
    Pointer(Rc<Type>),
    Array(Rc<Type>, Length),
    /// An index into the table of structs and unions.
    Record(usize),
    Function(Rc<Signature>),
}

/// Tells apart C types with the same representation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flavor {
    Plain,
    /// `char`, as opposed to `signed char`.
    Char,
    Long,
    /// A bit-field wider than `int`, with which gcc computes in the field's own width.
    Field(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Length {
    Unknown,
    Fixed(u64),
    /// A variable of type `size_t` that holds it.
    Variable(Expr),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Signature {
    pub result: Type,
    /// `None` without a prototype.
    pub params: Option<Vec<Type>>,
    pub variadic: bool,
    /// For each parameter, whether it points to `const`.
    pub read_only: Vec<bool>,
}

#[derive(Default)]
pub(super) struct Record {
    pub is_union: bool,
    /// `None` until the definition is complete.
    pub layout: Option<(u64, u64)>,
    pub members: Vec<Member>,
}

#[derive(Clone)]
pub(super) struct Member {
    pub name: Option<String>,
    pub ty: Type,
    pub offset: u64,
    /// The first bit within the byte at `offset`, and the width.
    pub bits: Option<(u32, u32)>,
}

impl Type {
    pub const INT: Type = Type::Scalar(Ty::I32, Flavor::Plain);
    pub const CHAR: Type = Type::Scalar(Ty::int(8, true), Flavor::Char);

    pub fn plain(ty: Ty) -> Type {
        Type::Scalar(ty, Flavor::Plain)
    }

    pub fn pointer(self) -> Type {
        Type::Pointer(Rc::new(self))
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Type::Scalar(ty, _) if !ty.is_float())
    }

    /// What an array or a function becomes as a value or a parameter.
    pub fn decayed(self) -> Type {
        match self {
            Type::Array(element, _) => Type::Pointer(element),
            Type::Function(_) => self.pointer(),
            other => other,
        }
    }

    pub fn promoted(&self) -> Type {
        match self {
            Type::Scalar(ty, _) if ty.bits() < 32 => Type::INT,
            other => other.clone(),
        }
    }

    /// The type of an argument for which there is no parameter type.
    pub fn as_argument(&self) -> Type {
        if *self == Type::plain(Ty::F32) { Type::plain(Ty::F64) } else { self.promoted() }
    }

    /// The usual arithmetic conversions.
    pub fn common(&self, other: &Type) -> Option<Type> {
        let (Type::Scalar(a, flavor_a), Type::Scalar(b, flavor_b)) = (self.promoted(), other.promoted()) else {
            return None;
        };
        let rank = |ty: Ty, flavor: Flavor| match flavor {
            Flavor::Field(width) => (false, width, 0),
            Flavor::Long => (false, ty.bits(), 1),
            _ => (ty.is_float(), ty.bits(), if ty.bits() == 64 { 2 } else { 0 }),
        };
        let ((high, flavor), (low, low_flavor)) = if rank(a, flavor_a) >= rank(b, flavor_b) {
            ((a, flavor_a), (b, flavor_b))
        } else {
            ((b, flavor_b), (a, flavor_a))
        };
        let turns_unsigned = !high.is_float() && !low.is_signed() && rank(low, low_flavor).1 == rank(high, flavor).1;
        Some(Type::Scalar(if turns_unsigned { high.unsigned() } else { high }, flavor))
    }
}

/// The types of one program in one data model.
pub(super) struct Types {
    pub pointer: Ty,
    pub records: Vec<Record>,
}

impl Types {
    pub fn size_type(&self) -> Type {
        Type::Scalar(self.pointer, if self.pointer.bits() == 64 { Flavor::Long } else { Flavor::Plain })
    }

    pub fn difference_type(&self) -> Type {
        let bits = self.pointer.bits();
        Type::Scalar(Ty::int(bits, true), if bits == 64 { Flavor::Long } else { Flavor::Plain })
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
            Type::Scalar(ty, _) => Some(ty.bytes()),
            Type::Opaque { size, .. } => Some(*size),
            Type::Pointer(_) => Some(self.pointer.bytes()),
            Type::Array(element, Length::Fixed(count)) => {
                self.size(element)?.checked_mul(*count).filter(|&n| n < 1 << 48)
            }
            Type::Array(..) => None,
            Type::Record(index) => self.records[*index].layout.map(|(size, _)| size),
        }
    }

    pub fn align(&self, ty: &Type) -> u64 {
        match ty {
            Type::Scalar(ty, _) if self.pointer.bits() == 32 => ty.bytes().min(4),
            Type::Opaque { align, .. } => *align,
            Type::Array(element, _) => self.align(element),
            Type::Record(index) => self.records[*index].layout.map_or(1, |(_, align)| align),
            _ => self.size(ty).unwrap_or(1),
        }
    }

    /// The indices that lead to a member, through anonymous structs and unions.
    pub fn member_path(&self, record: usize, name: &str) -> Option<Vec<usize>> {
        self.records[record].members.iter().enumerate().find_map(|(index, member)| match (&member.name, &member.ty) {
            (Some(own), _) => (own == name).then(|| vec![index]),
            (None, Type::Record(inner)) => Some([vec![index], self.member_path(*inner, name)?].concat()),
            _ => None,
        })
    }

    /// A member, with its offset from the start of `ty`.
    pub fn member(&self, ty: &Type, name: &str) -> Option<Member> {
        let Type::Record(record) = ty else { return None };
        let whole = Member { name: None, ty: ty.clone(), offset: 0, bits: None };
        self.member_path(*record, name)?.into_iter().try_fold(whole, |outer, index| {
            let Type::Record(record) = outer.ty else { return None };
            let inner = &self.records[record].members[index];
            Some(Member { offset: outer.offset + inner.offset, ..inner.clone() })
        })
    }
}
