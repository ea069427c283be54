//! Typed values, and the places that hold them.

use crate::frontend::types::{BitRange, Member, Qualified, Qualifiers, Type};
use crate::ir::machine::Ty;
use crate::ir::{Expr, VarId};

/// A struct or union is represented by the address of its bytes, and `void` by a meaningless number.
#[derive(Clone)]
pub(crate) struct Value {
    pub ty: Type,
    pub expr: Expr,
    /// The numbers of a complex number or a vector, for which `expr` means nothing.
    pub lanes: Vec<Expr>,
}

#[derive(Clone)]
pub(crate) struct Place {
    pub ty: Type,
    pub qualifiers: Qualifiers,
    pub location: Location,
    /// What the declaration of a variable or a member has made its alignment.
    pub alignment: Option<u64>,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Location {
    Variable(VarId),
    Memory(Expr),
    Bits(Expr, BitRange),
}

impl Value {
    pub const VOID: Value = Value::new(Type::Void, Expr::Const(Ty::I32, 0));

    pub const fn new(ty: Type, expr: Expr) -> Value {
        Value {
            ty,
            expr,
            lanes: Vec::new(),
        }
    }

    pub fn of_lanes(ty: Type, lanes: Vec<Expr>) -> Value {
        Value {
            ty,
            expr: Expr::FALSE,
            lanes,
        }
    }

    pub fn plain(expr: Expr) -> Value {
        Value::new(Type::plain(expr.ty()), expr)
    }

    pub fn int(number: i128) -> Value {
        Value::plain(Expr::number(Ty::I32, number))
    }

    pub fn of_condition(condition: Expr) -> Value {
        Value::plain(condition.convert(Ty::I32))
    }

    pub fn is_null(&self) -> bool {
        self.lanes.is_empty() && self.expr.as_number() == Some(0)
    }
}

impl Place {
    pub fn new(Qualified { ty, qualifiers }: Qualified, location: Location) -> Place {
        Place {
            ty,
            qualifiers,
            location,
            alignment: None,
        }
    }

    pub fn at(ty: Type, address: Expr) -> Place {
        Place::new(ty.unqualified(), Location::Memory(address))
    }

    pub fn of_member(base: Expr, member: Member) -> Place {
        let address = base.at(member.offset as i64);
        let location = match member.bits {
            Some(bits) => Location::Bits(address, bits),
            None => Location::Memory(address),
        };
        Place {
            ty: member.ty,
            qualifiers: member.qualifiers,
            location,
            alignment: member.alignment,
        }
    }

    pub fn qualified(&self) -> Qualified {
        Qualified {
            ty: self.ty.clone(),
            qualifiers: self.qualifiers,
        }
    }

    pub fn is_bit_field(&self) -> bool {
        matches!(self.location, Location::Bits(..))
    }
}
