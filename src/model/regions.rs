//! Decides which parts of memory become variables, and gives every region a fixed address.
//!
//! Only what some statement reads becomes a cell. Cells may overlap, as in a union; a write then updates each of them.

use super::Arrays;
use super::points_to::{MemoryRegion, PointsTo};
use crate::domain::Congruence;
use crate::ir::machine::Ty;
use crate::ir::{Expr, ObjectId, Program, Stmt, Var, VarId};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::sync::Arc;

/// An array with at most this many elements is kept cell by cell.
const SMALL_ARRAY: i128 = 16;
/// How many cells of a larger one [`Arrays::FirstCells`] keeps.
const FIRST_CELLS: i128 = 3;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Cell {
    pub offset: i128,
    pub ty: Ty,
    pub var: VarId,
}

/// What stands for the cells of a large array that are not kept one by one.
#[derive(Clone, Copy)]
pub(super) enum Summary {
    Chosen(VarId),
    /// The bytes below `filled` hold `first`, `first + stride`, and so on.
    Prefix {
        filled: VarId,
        first: VarId,
        stride: VarId,
    },
}

#[derive(Clone)]
pub(super) struct Layout {
    pub name: Arc<str>,
    pub base: i128,
    /// The size if it is always the same.
    pub fixed_size: Option<i128>,
    /// For an allocated region, its present size, which is 0 while it is not live.
    pub size: Option<VarId>,
    /// For a region on the heap, whether it has been allocated. It stands for one object only.
    pub used: Option<VarId>,
    /// Its address goes nowhere but into accesses, so it can have any size without being confused with a neighbour.
    pub is_private: bool,
    pub cells: Vec<Cell>,
    /// With the type of the elements.
    pub summary: Option<(Ty, Summary)>,
}

pub(super) struct Regions {
    pub layouts: BTreeMap<MemoryRegion, Layout>,
    /// Only a private region may be larger.
    pub room: i128,
    pub abstracts_arrays: bool,
}

pub(super) fn new_var(vars: &mut Vec<Var>, ty: Ty) -> VarId {
    VarId::push(vars, Var::temporary(ty, Some(Program::START)))
}

impl Layout {
    fn add_cell(&mut self, offset: i128, ty: Ty, vars: &mut Vec<Var>) -> bool {
        let fits = offset >= 0
            && self
                .fixed_size
                .is_none_or(|size| offset + i128::from(ty.bytes()) <= size);
        let is_new = fits
            && !self
                .cells
                .iter()
                .any(|cell| cell.offset == offset && cell.ty.bits() == ty.bits());
        if is_new {
            let name = if self.fixed_size == Some(ty.bytes().into()) {
                self.name.clone()
            } else {
                format!("{}[byte {offset}]", self.name).into()
            };
            // An empty scope: the name is for people, not for witnesses.
            let var = VarId::push(
                vars,
                Var {
                    name: Some(name),
                    ty,
                    owner: Some(Program::START),
                    scope: Some(Default::default()),
                },
            );
            self.cells.push(Cell { offset, ty, var });
        }
        is_new
    }
}

/// The one place that an address can be, if it is valid.
pub(super) fn only_target(points_to: &PointsTo, address: &Expr) -> Option<(MemoryRegion, i128)> {
    let targets = points_to.targets(address);
    let (region, offsets) = targets.first_key_value().filter(|_| targets.len() == 1)?;
    Some((*region, offsets.as_constant()?))
}

/// The variables that are read other than as the base of an access.
fn exposed_variables(program: &Program) -> FxHashSet<VarId> {
    let mut exposed = FxHashSet::default();
    let mut expose = |expr: &Expr| expr.each_var(|var| _ = exposed.insert(var));
    for block in &program.functions[Program::START].blocks {
        block.exit.operands().into_iter().for_each(&mut expose);
        for step in &block.steps {
            let is_access = matches!(
                step.stmt,
                Stmt::Load(..) | Stmt::Store { .. } | Stmt::Release { .. }
            );
            let operands = step.stmt.operands();
            operands
                .iter()
                .skip(usize::from(is_access))
                .for_each(|operand| expose(operand));
            let Some(mut address) = operands.first().copied().filter(|_| is_access) else {
                continue;
            };
            while let Expr::Offset(_, pair, _) = address {
                expose(&pair.1);
                address = &pair.0;
            }
            if !matches!(address, Expr::Var(..)) {
                expose(address);
            }
        }
    }
    exposed
}

impl Regions {
    pub fn plan(program: &mut Program, points_to: &PointsTo, arrays: Arrays) -> Regions {
        let exposed = exposed_variables(program);
        let (vars, pointer) = (&mut program.vars, program.pointer);
        let statements: Vec<&Stmt> = program.functions[Program::START]
            .blocks
            .iter()
            .flat_map(|b| &b.steps)
            .map(|s| &s.stmt)
            .collect();
        let empty = |name: &Arc<str>, fixed_size| Layout {
            name: name.clone(),
            base: 0,
            fixed_size,
            size: None,
            used: None,
            is_private: false,
            cells: vec![],
            summary: None,
        };
        let mut layouts = BTreeMap::new();
        for (index, object) in program.objects.iter().enumerate() {
            layouts.insert(
                MemoryRegion::Static(ObjectId::at(index)),
                empty(&object.name, Some(object.size.into())),
            );
        }
        for stmt in &statements {
            if let Stmt::Allocate { result, size, name } = stmt {
                let layout = layouts
                    .entry(MemoryRegion::Allocated(*result))
                    .or_insert_with(|| Layout {
                        size: Some(new_var(vars, size.ty())),
                        is_private: name.is_some() && !exposed.contains(result),
                        used: name.is_none().then(|| new_var(vars, Ty::BOOL)),
                        ..empty(name.as_ref().unwrap_or(&"heap".into()), size.as_number())
                    });
                layout.fixed_size = layout
                    .fixed_size
                    .filter(|&known| Some(known) == size.as_number());
            }
        }
        let spacing =
            (1i128 << pointer.bits().min(48)) / (layouts.len() + 2).next_power_of_two() as i128;
        layouts
            .values_mut()
            .zip(1..)
            .for_each(|(layout, place)| layout.base = place * spacing);
        let mut regions = Regions {
            layouts,
            room: spacing / 2,
            abstracts_arrays: false,
        };
        for stmt in &statements {
            if let Stmt::Load(var, address) = stmt {
                let ty = vars[*var].ty;
                points_to
                    .targets(address)
                    .iter()
                    .for_each(|(region, offsets)| regions.want(*region, offsets, ty, arrays, vars));
            }
        }
        // What is read from the target of a copy is wanted from its source.
        let copies: Vec<_> = (statements.iter())
            .filter_map(|stmt| match stmt {
                Stmt::Copy { to, from, size } => Some((
                    only_target(points_to, to)?,
                    only_target(points_to, from)?,
                    size.as_number()?,
                )),
                _ => None,
            })
            .collect();
        for _ in 0..copies.len().min(8) {
            for &((to, start), (from, source), size) in copies.iter().rev() {
                for cell in regions.layouts[&to]
                    .cells
                    .clone()
                    .into_iter()
                    .filter(|cell| (start..start + size).contains(&cell.offset))
                {
                    regions.layouts.entry(from).and_modify(|layout| {
                        _ = layout.add_cell(cell.offset - start + source, cell.ty, vars)
                    });
                }
            }
        }
        regions
    }

    fn want(
        &mut self,
        region: MemoryRegion,
        offsets: &Congruence,
        ty: Ty,
        arrays: Arrays,
        vars: &mut Vec<Var>,
    ) {
        let Some(layout) = self.layouts.get_mut(&region) else {
            return;
        };
        let (first, mut stride) = (offsets.residue(), offsets.modulus());
        if stride == 1 {
            // Nothing is known about the offset, so guess that it is aligned; other reads get an unknown value.
            stride = ty.bytes().into();
        }
        let small = layout
            .fixed_size
            .map(|size| size / stride.max(1) + 1)
            .filter(|&count| count <= SMALL_ARRAY + 1);
        let count = if stride == 0 {
            1
        } else {
            small.unwrap_or(if arrays == Arrays::FirstCells {
                FIRST_CELLS
            } else {
                0
            })
        };
        (0..count).for_each(|index| _ = layout.add_cell(first + index * stride, ty, vars));
        if stride != 0 && small.is_none() {
            self.abstracts_arrays = true;
            let mut wide = || new_var(vars, Ty::I64);
            let summary = match arrays {
                _ if layout.summary.is_some() => return,
                Arrays::ChosenCell => Summary::Chosen(new_var(vars, ty)),
                Arrays::AffinePrefix if !ty.is_float() && ty.bits() <= 32 => Summary::Prefix {
                    filled: wide(),
                    first: wide(),
                    stride: wide(),
                },
                _ => return,
            };
            layout.summary = Some((ty, summary));
        }
    }
}
