//! Decides which parts of memory become variables, and gives every region a fixed address.
//!
//! Only what some statement reads becomes a cell. Cells may overlap, as in a union; a write
//! then updates each of them.

use super::points_to::{MemoryRegion, PointsTo};
use super::recipe::Arrays;
use crate::domain::Congruence;
use crate::ir::machine::Ty;
use crate::ir::{Expr, ObjectId, Program, Stmt, Storage, Var, VarId};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::sync::Arc;

/// An array with at most this many elements is kept cell by cell.
const SMALL_ARRAY: i128 = 16;
/// How many cells of a larger one [`Arrays::FirstCells`] keeps.
const FIRST_CELLS: i128 = 3;
/// The regions lie in an address space of at most this many bits.
const ADDRESS_BITS: u32 = 48;
/// How often the cells that are wanted are passed back through all copies.
const COPY_ROUNDS: usize = 8;
/// The widest element of an affine prefix, which is computed in 64 bits.
const WIDEST_PREFIX_ELEMENT: u32 = 32;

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
    Prefix(Prefix),
}

/// The bytes below `filled` hold `first`, `first + stride`, and so on.
#[derive(Clone, Copy)]
pub(super) struct Prefix {
    pub filled: VarId,
    pub first: VarId,
    pub stride: VarId,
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
    /// Its address goes nowhere but into accesses, so it can have any size without being confused
    /// with a neighbour.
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
    fn new(name: Arc<str>, fixed_size: Option<i128>) -> Layout {
        Layout {
            name,
            base: 0,
            fixed_size,
            size: None,
            used: None,
            is_private: false,
            cells: vec![],
            summary: None,
        }
    }

    pub fn is_on_heap(&self) -> bool {
        self.used.is_some()
    }

    /// The cell at an offset that is as wide as a type.
    pub fn cell_at(&self, offset: i128, ty: Ty) -> Option<&Cell> {
        self.cells
            .iter()
            .find(|cell| cell.offset == offset && cell.ty.bits() == ty.bits())
    }

    /// Does nothing if the cell is there already, or lies outside the region.
    fn add_cell(&mut self, offset: i128, ty: Ty, vars: &mut Vec<Var>) {
        let bytes = i128::from(ty.bytes());
        let fits = offset >= 0 && self.fixed_size.is_none_or(|size| offset + bytes <= size);
        if !fits || self.cell_at(offset, ty).is_some() {
            return;
        }

        let name = if self.fixed_size == Some(bytes) {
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
    }

    /// The first read that needs a summary, and can have one, decides the type of its elements.
    fn add_summary(&mut self, ty: Ty, arrays: Arrays, vars: &mut Vec<Var>) {
        if self.summary.is_some() {
            return;
        }

        let summary = match arrays {
            Arrays::ChosenCell => Summary::Chosen(new_var(vars, ty)),
            Arrays::AffinePrefix if !ty.is_float() && ty.bits() <= WIDEST_PREFIX_ELEMENT => {
                Summary::Prefix(Prefix {
                    filled: new_var(vars, Ty::I64),
                    first: new_var(vars, Ty::I64),
                    stride: new_var(vars, Ty::I64),
                })
            }
            _ => return,
        };
        self.summary = Some((ty, summary));
    }
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub region: MemoryRegion,
    pub offset: i128,
}

/// The one place that an address can be, if it is valid.
pub(super) fn only_target(points_to: &PointsTo, address: &Expr) -> Option<Place> {
    let targets = points_to.targets(address);
    if targets.len() != 1 {
        return None;
    }

    let (&region, offsets) = targets.first_key_value()?;
    let offset = offsets.as_constant()?;
    Some(Place { region, offset })
}

/// A copy whose places and size are known.
struct KnownCopy {
    to: Place,
    from: Place,
    size: i128,
}

impl KnownCopy {
    fn of(stmt: &Stmt, points_to: &PointsTo) -> Option<KnownCopy> {
        let Stmt::Copy { to, from, size } = stmt else {
            return None;
        };
        Some(KnownCopy {
            to: only_target(points_to, to)?,
            from: only_target(points_to, from)?,
            size: size.as_number()?,
        })
    }
}

/// The variables that are read other than as the base of an access.
fn exposed_variables(program: &Program) -> FxHashSet<VarId> {
    let mut exposed = FxHashSet::default();
    for block in &program.functions[Program::START].blocks {
        if let Some(operand) = block.exit.operands() {
            expose(operand, &mut exposed);
        }

        for step in &block.steps {
            // The first operand of an access is its address.
            let is_access = matches!(
                step.stmt,
                Stmt::Load(..) | Stmt::Store { .. } | Stmt::Release { .. }
            );
            for (position, operand) in step.stmt.operands().into_iter().enumerate() {
                if is_access && position == 0 {
                    expose_all_but_base(operand, &mut exposed);
                } else {
                    expose(operand, &mut exposed);
                }
            }
        }
    }
    exposed
}

fn expose(expr: &Expr, exposed: &mut FxHashSet<VarId>) {
    expr.each_var(|var| {
        exposed.insert(var);
    });
}

fn expose_all_but_base(mut address: &Expr, exposed: &mut FxHashSet<VarId>) {
    while let Expr::Offset(_, pair, _) = address {
        expose(&pair.1, exposed);
        address = &pair.0;
    }
    if !matches!(address, Expr::Var(..)) {
        expose(address, exposed);
    }
}

impl Regions {
    pub fn plan(program: &mut Program, points_to: &PointsTo, arrays: Arrays) -> Regions {
        let exposed = exposed_variables(program);
        let vars = &mut program.vars;
        let statements: Vec<&Stmt> = program.functions[Program::START]
            .blocks
            .iter()
            .flat_map(|block| &block.steps)
            .map(|step| &step.stmt)
            .collect();

        let mut layouts = BTreeMap::new();
        for (index, object) in program.objects.iter().enumerate() {
            let layout = Layout::new(object.name.clone(), Some(object.size.into()));
            layouts.insert(MemoryRegion::Static(ObjectId::at(index)), layout);
        }
        add_allocations(&mut layouts, &statements, &exposed, vars);
        let mut regions = Regions::spread_out(layouts, program.pointer);

        for stmt in &statements {
            if let Stmt::Load(var, address) = stmt {
                let ty = vars[*var].ty;
                for (region, offsets) in points_to.targets(address) {
                    regions.want(region, &offsets, ty, arrays, vars);
                }
            }
        }

        let copies: Vec<KnownCopy> = statements
            .iter()
            .filter_map(|stmt| KnownCopy::of(stmt, points_to))
            .collect();
        for _ in 0..copies.len().min(COPY_ROUNDS) {
            for copy in copies.iter().rev() {
                regions.want_from_source(copy, vars);
            }
        }
        regions
    }

    /// Gives the regions evenly spaced addresses, with a free slot at either end of the space.
    fn spread_out(mut layouts: BTreeMap<MemoryRegion, Layout>, pointer: Ty) -> Regions {
        let address_space = 1i128 << pointer.bits().min(ADDRESS_BITS);
        let slots = (layouts.len() + 2).next_power_of_two() as i128;
        let spacing = address_space / slots;
        for (layout, slot) in layouts.values_mut().zip(1..) {
            layout.base = slot * spacing;
        }

        Regions {
            layouts,
            room: spacing / 2,
            abstracts_arrays: false,
        }
    }

    /// Adds the cells, or the summary, that a read at these offsets needs.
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

        let first = offsets.residue();
        let mut stride = offsets.modulus();
        if stride == 1 {
            // Nothing is known about the offset, so guess that it is aligned; other reads get an
            // unknown value.
            stride = ty.bytes().into();
        }
        if stride == 0 {
            layout.add_cell(first, ty, vars);
            return;
        }

        let elements = layout.fixed_size.map(|size| size / stride.max(1));
        let elements_if_small = elements.filter(|&elements| elements <= SMALL_ARRAY);
        let count = match elements_if_small {
            // One more may fit if the size is no multiple of the stride.
            Some(elements) => elements + 1,
            None if arrays == Arrays::FirstCells => FIRST_CELLS,
            None => 0,
        };
        for index in 0..count {
            layout.add_cell(first + index * stride, ty, vars);
        }

        if elements_if_small.is_none() {
            self.abstracts_arrays = true;
            layout.add_summary(ty, arrays, vars);
        }
    }

    /// What is read from the target of a copy is wanted from its source.
    fn want_from_source(&mut self, copy: &KnownCopy, vars: &mut Vec<Var>) {
        let KnownCopy { to, from, size } = *copy;
        let cells = self.layouts[&to.region].cells.clone();
        let Some(source) = self.layouts.get_mut(&from.region) else {
            return;
        };

        for cell in cells {
            if (to.offset..to.offset + size).contains(&cell.offset) {
                source.add_cell(cell.offset - to.offset + from.offset, cell.ty, vars);
            }
        }
    }
}

/// Adds a region for the result of each allocation. One without a name is on the heap.
fn add_allocations(
    layouts: &mut BTreeMap<MemoryRegion, Layout>,
    statements: &[&Stmt],
    exposed: &FxHashSet<VarId>,
    vars: &mut Vec<Var>,
) {
    for stmt in statements {
        let Stmt::Allocate {
            result,
            size,
            storage,
            ..
        } = stmt
        else {
            continue;
        };
        let name = match storage {
            Storage::Automatic(name) => Some(name.clone()),
            Storage::Lasting | Storage::Heap => None,
        };

        let new_layout = || Layout {
            size: Some(new_var(vars, size.ty())),
            is_private: name.is_some() && !exposed.contains(result),
            used: name.is_none().then(|| new_var(vars, Ty::BOOL)),
            ..Layout::new(name.clone().unwrap_or("heap".into()), size.as_number())
        };
        let region = MemoryRegion::Allocated(*result);
        let layout = layouts.entry(region).or_insert_with(new_layout);

        if layout.fixed_size != size.as_number() {
            layout.fixed_size = None;
        }
    }
}
