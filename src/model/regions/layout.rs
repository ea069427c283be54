//! The variables that stand for one region of memory.

use crate::ir::machine::Ty;
use crate::ir::{Program, Var, VarId};
use crate::model::points_to::MemoryRegion;
use crate::model::recipe::Preference;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::model) struct Cell {
    pub offset: i128,
    pub ty: Ty,
    pub var: VarId,
}

/// What stands for the cells of a large array that are not kept one by one.
#[derive(Clone, Copy)]
pub(in crate::model) enum Summary {
    Chosen(VarId),
    Prefix(Prefix),
    Terminator(Terminator),
}

/// The bytes below `filled` hold `first`, `first + stride`, and so on.
#[derive(Clone, Copy)]
pub(in crate::model) struct Prefix {
    pub filled: VarId,
    pub first: VarId,
    pub stride: VarId,
}

/// The element at `offset` is `sentinel`, and the one at `recent_offset` is `recent`. A negative
/// offset says nothing.
#[derive(Clone, Copy)]
pub(in crate::model) struct Terminator {
    pub offset: VarId,
    pub sentinel: i128,
    pub preference: Preference,
    pub recent_offset: VarId,
    pub recent: VarId,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::model) enum Home {
    Static,
    ReadOnly,
    Automatic,
    Lasting,
    Heap,
}

#[derive(Clone, Copy)]
pub(in crate::model) enum Size {
    Fixed(i128),
    /// That of the latest object, be it live or not.
    Variable(VarId),
}

/// A region stands for the latest of its objects.
#[derive(Clone)]
pub(in crate::model) struct Layout {
    pub region: MemoryRegion,
    pub name: Arc<str>,
    /// The number by which a pointer names it, which is not 0.
    pub tag: i128,
    pub home: Home,
    /// Holds its address.
    pub address: VarId,
    pub size: Size,
    /// `None` for a static object.
    pub is_live: Option<VarId>,
    pub cells: Vec<Cell>,
    /// With the type of the elements.
    pub summary: Option<(Ty, Summary)>,
}

pub(in crate::model) fn new_var(vars: &mut Vec<Var>, ty: Ty) -> VarId {
    VarId::push(vars, Var::temporary(ty, Some(Program::START)))
}

impl Layout {
    pub fn fixed_size(&self) -> Option<i128> {
        match self.size {
            Size::Fixed(size) => Some(size),
            Size::Variable(_) => None,
        }
    }

    /// The cell at an offset that is as wide as a type.
    pub fn cell_at(&self, offset: i128, ty: Ty) -> Option<&Cell> {
        self.cells
            .iter()
            .find(|cell| cell.offset == offset && cell.ty.bits() == ty.bits())
    }

    /// The variables that hold a part of its contents.
    pub fn contents(&self) -> impl Iterator<Item = VarId> {
        let chosen = match self.summary {
            Some((_, Summary::Chosen(cell))) => Some(cell),
            _ => None,
        };
        self.cells.iter().map(|cell| cell.var).chain(chosen)
    }

    /// Returns the variable of the cell, which may be there already, unless it lies outside.
    pub(super) fn add_cell(&mut self, offset: i128, ty: Ty, vars: &mut Vec<Var>) -> Option<VarId> {
        let bytes = i128::from(ty.bytes());
        if offset < 0 || self.fixed_size().is_some_and(|size| offset + bytes > size) {
            return None;
        }
        if let Some(cell) = self.cell_at(offset, ty) {
            return Some(cell.var);
        }

        let name = if self.fixed_size() == Some(bytes) {
            self.name.clone()
        } else {
            format!("{}[byte {offset}]", self.name).into()
        };
        let var = Var {
            name: Some(name),
            ty,
            owner: Some(Program::START),
            // An empty scope: the name is for people, not for witnesses.
            scope: Some(Default::default()),
        };
        let var = VarId::push(vars, var);
        self.cells.push(Cell { offset, ty, var });
        Some(var)
    }
}
