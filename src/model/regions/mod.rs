//! Decides which parts of memory become variables.
//!
//! Only what some statement reads becomes a cell; a census reads the pointers to the heap. Cells may
//! overlap, as in a union; a write then updates each of them.

mod layout;
mod sentinels;

pub(super) use layout::{Cell, Home, Layout, Prefix, Size, Summary, Terminator, new_var};

use super::initialisation;
use super::points_to::{MemoryRegion, PointsTo, Targets};
use super::recipe::{Arrays, Faults, Recipe};
use crate::domain::Congruence;
use crate::ir::machine::Ty;
use crate::ir::{Census, Expr, ObjectId, Program, Stmt, Storage, Var, VarId};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// An array with at most this many elements is kept cell by cell.
const SMALL_ARRAY: i128 = 16;
/// How many cells of a larger one [`Arrays::FirstCells`] keeps.
const FIRST_CELLS: i128 = 4;
/// How often the cells that are wanted are passed back through all copies.
const COPY_ROUNDS: usize = 8;
/// The widest element of an affine prefix, which is computed in 64 bits.
const WIDEST_PREFIX_ELEMENT: u32 = 32;

/// What has become of the large arrays.
#[derive(Clone, Default)]
pub(super) struct Abstraction {
    pub abstracts_arrays: bool,
    pub has_summaries: bool,
    pub chosen: Option<ChosenCells>,
}

/// The variables that hold one element of each large array, all at one offset.
#[derive(Clone)]
pub(crate) struct ChosenCells {
    pub offset: VarId,
    pub cells: Vec<VarId>,
}

pub(super) struct Regions {
    pub layouts: BTreeMap<MemoryRegion, Layout>,
    /// The signed type of the variables that hold offsets.
    pub offset_ty: Ty,
    pub abstraction: Abstraction,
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

impl Regions {
    /// Tells `points_to` what the new cells may point to.
    pub fn plan(program: &mut Program, points_to: &mut PointsTo, recipe: Recipe) -> Regions {
        let layouts = empty_layouts(program);

        // Only a proof covers objects that fill half the address space.
        let may_be_huge = recipe.faults == Faults::Corrupting
            && program.pointer.bits() == Ty::I64.bits()
            && layouts.values().any(|layout| layout.fixed_size().is_none());
        let regions = Regions {
            layouts,
            offset_ty: if may_be_huge { Ty::I128 } else { Ty::I64 },
            abstraction: Abstraction::default(),
        };

        let start = &program.functions[Program::START];
        let steps = start.blocks.iter().flat_map(|block| &block.steps);
        let statements: Vec<&Stmt> = steps.map(|step| &step.stmt).collect();
        let is_census = |stmt: &&Stmt| matches!(stmt, Stmt::Census(_, Census::AnyLost));
        let seeks_losses = program.checks_losses || statements.iter().any(is_census);

        let mut planner = Planner {
            regions,
            arrays: recipe.arrays,
            sentinels: sentinels::guess(start, points_to),
            has_scans_of_any_type: program.checks_accesses,
            may_infer_contents: !initialisation::is_asked_about(program),
            points_to,
            vars: &mut program.vars,
        };
        for stmt in &statements {
            planner.want_for(stmt, seeks_losses);
        }
        planner.want_from_sources(&statements);
        planner.regions
    }

    pub fn is_on_heap(&self, region: MemoryRegion) -> bool {
        let layout = self.layouts.get(&region);
        layout.is_some_and(|layout| layout.home == Home::Heap)
    }
}

/// One for each static object, and for the result of each allocation.
fn empty_layouts(program: &mut Program) -> BTreeMap<MemoryRegion, Layout> {
    let vars = &mut program.vars;
    let mut layouts = BTreeMap::new();
    for (index, object) in program.objects.iter().enumerate() {
        let region = MemoryRegion::Static(ObjectId::at(index));
        let layout = Layout {
            region,
            name: object.name.clone(),
            tag: layouts.len() as i128 + 1,
            home: if object.is_read_only() {
                Home::ReadOnly
            } else {
                Home::Static
            },
            address: new_var(vars, program.pointer),
            size: Size::Fixed(object.size.into()),
            is_live: None,
            cells: Vec::new(),
            summary: None,
        };
        layouts.insert(region, layout);
    }

    let blocks = &program.functions[Program::START].blocks;
    for step in blocks.iter().flat_map(|block| &block.steps) {
        let Stmt::Allocate {
            result,
            size,
            storage,
            ..
        } = &step.stmt
        else {
            continue;
        };
        let (name, home) = match storage {
            Storage::Automatic(name) => (name.clone(), Home::Automatic),
            Storage::Lasting => ("alloca".into(), Home::Lasting),
            Storage::Heap => ("heap".into(), Home::Heap),
        };

        let region = MemoryRegion::Allocated(*result);
        let tag = layouts.len() as i128 + 1;
        let layout = layouts.entry(region).or_insert_with(|| Layout {
            region,
            name,
            tag,
            home,
            address: *result,
            size: Size::Fixed(size.as_number().unwrap_or(0)),
            is_live: Some(new_var(vars, Ty::BOOL)),
            cells: Vec::new(),
            summary: None,
        });

        if layout.fixed_size().is_some() && layout.fixed_size() != size.as_number() {
            layout.size = Size::Variable(new_var(vars, size.ty()));
        }
    }
    layouts
}

struct Planner<'a> {
    regions: Regions,
    arrays: Arrays,
    sentinels: FxHashMap<MemoryRegion, i128>,
    /// Otherwise only arrays of characters get a terminator.
    has_scans_of_any_type: bool,
    /// A value that is inferred, rather than kept, does not tell whether it is initialised.
    may_infer_contents: bool,
    points_to: &'a mut PointsTo,
    vars: &'a mut Vec<Var>,
}

impl Planner<'_> {
    fn want_for(&mut self, stmt: &Stmt, seeks_losses: bool) {
        let (address, ty, pointees) = match stmt {
            Stmt::Load(var, address) => {
                let pointees = self.points_to.targets_of(*var);
                (address, self.vars[*var].ty, pointees)
            }
            Stmt::Store { address, value } if seeks_losses => {
                let mut pointees = self.points_to.targets(value);
                pointees.retain(|&region, _| self.regions.is_on_heap(region));
                if pointees.is_empty() {
                    return;
                }
                (address, value.ty(), pointees)
            }
            _ => return,
        };

        for (region, offsets) in self.points_to.targets(address) {
            self.want(region, &offsets, ty, &pointees);
        }
    }

    /// Adds the cells, or the summary, that a read at these offsets needs.
    fn want(&mut self, region: MemoryRegion, offsets: &Congruence, ty: Ty, pointees: &Targets) {
        let Some(layout) = self.regions.layouts.get(&region) else {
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
            return self.want_cell(region, first, ty, pointees);
        }

        let elements = layout.fixed_size().map(|size| size / stride.max(1));
        let elements_if_small = elements.filter(|&elements| elements <= SMALL_ARRAY);
        let count = match elements_if_small {
            // One more may fit if the size is no multiple of the stride.
            Some(elements) => elements + 1,
            None if self.arrays == Arrays::FirstCells => FIRST_CELLS,
            None => 0,
        };
        for index in 0..count {
            self.want_cell(region, first + index * stride, ty, pointees);
        }

        if elements_if_small.is_none() {
            self.regions.abstraction.abstracts_arrays = true;
            self.want_summary(region, ty, pointees);
        }
    }

    fn want_cell(&mut self, region: MemoryRegion, offset: i128, ty: Ty, pointees: &Targets) {
        if let Some(layout) = self.regions.layouts.get_mut(&region)
            && let Some(var) = layout.add_cell(offset, ty, self.vars)
        {
            self.points_to.include(var, pointees);
        }
    }

    /// The first read that needs a summary, and can have one, decides the type of its elements.
    fn want_summary(&mut self, region: MemoryRegion, ty: Ty, pointees: &Targets) {
        let Some(layout) = self.regions.layouts.get(&region) else {
            return;
        };
        let Some(summary) = layout.summary.or_else(|| self.new_summary(region, ty)) else {
            return;
        };

        if let (_, Summary::Chosen(cell)) = summary {
            self.points_to.include(cell, pointees);
        }
        self.regions.abstraction.has_summaries = true;
        if let Some(layout) = self.regions.layouts.get_mut(&region) {
            layout.summary = Some(summary);
        }
    }

    fn new_summary(&mut self, region: MemoryRegion, ty: Ty) -> Option<(Ty, Summary)> {
        let is_searched = self.has_scans_of_any_type && self.sentinels.contains_key(&region);
        let summary = match self.arrays {
            Arrays::ChosenCell => Summary::Chosen(new_var(self.vars, ty)),
            _ if ty.is_float() || !self.may_infer_contents => return None,
            Arrays::AffinePrefix if ty.bits() <= WIDEST_PREFIX_ELEMENT => Summary::Prefix(Prefix {
                filled: new_var(self.vars, Ty::I64),
                first: new_var(self.vars, Ty::I64),
                stride: new_var(self.vars, Ty::I64),
            }),
            Arrays::Terminator(preference) if ty.bytes() == 1 || is_searched => {
                Summary::Terminator(Terminator {
                    offset: new_var(self.vars, self.regions.offset_ty),
                    sentinel: self.sentinels.get(&region).copied().unwrap_or(0),
                    preference,
                    recent_offset: new_var(self.vars, self.regions.offset_ty),
                    recent: new_var(self.vars, ty),
                })
            }
            _ => return None,
        };
        Some((ty, summary))
    }

    /// What is read from the target of a copy is wanted from its source.
    fn want_from_sources(&mut self, statements: &[&Stmt]) {
        let mut copies = Vec::new();
        for stmt in statements.iter().rev() {
            if let Stmt::Copy { to, from, size } = stmt {
                copies.push((to, from, size));
            }
        }

        for _ in 0..copies.len().min(COPY_ROUNDS) {
            for &(to, from, size) in &copies {
                self.want_copied_terminators(to, from);
                if let Some(to) = only_target(self.points_to, to)
                    && let Some(from) = only_target(self.points_to, from)
                    && let Some(size) = size.as_number()
                {
                    self.want_copied_cells(to, from, size);
                }
            }
        }
    }

    fn want_copied_cells(&mut self, to: Place, from: Place, size: i128) {
        for cell in self.regions.layouts[&to.region].cells.clone() {
            if (to.offset..to.offset + size).contains(&cell.offset) {
                let offset = cell.offset - to.offset + from.offset;
                let pointees = self.points_to.targets_of(cell.var);
                self.want_cell(from.region, offset, cell.ty, &pointees);
            }
        }
    }

    fn want_copied_terminators(&mut self, to: &Expr, from: &Expr) {
        for target in self.points_to.targets(to).into_keys() {
            if let Some((ty, Summary::Terminator(_))) = self.regions.layouts[&target].summary {
                for source in self.points_to.targets(from).into_keys() {
                    self.want_summary(source, ty, &Targets::new());
                }
            }
        }
    }
}
