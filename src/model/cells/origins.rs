//! The tag and the offset of each variable that may hold a pointer. They are new variables, unless
//! the whole program shows that they never change.

use crate::ir::machine::{Ty, UnOp};
use crate::ir::{Expr, Program, Stmt, VarId};
use crate::model::points_to::{MemoryRegion, PointsTo, Targets};
use crate::model::regions::{Regions, new_var};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) const TAG: Ty = Ty::U32;

/// What is known of the object that a variable points into. Each part is a constant or a variable.
#[derive(Clone)]
pub(super) struct Origin {
    pub tag: Expr,
    pub offset: Expr,
    pub may_be_plain: bool,
}

pub(super) fn is_word(ty: Ty, pointer: Ty) -> bool {
    !ty.is_float() && ty.bits() == pointer.bits()
}

/// `repeated` are the results of the allocations that may run again.
pub(super) fn of_variables(
    program: &mut Program,
    points_to: &PointsTo,
    regions: &Regions,
    repeated: &FxHashSet<VarId>,
) -> FxHashMap<VarId, Origin> {
    let mut assigned = FxHashSet::default();
    for stmt in statements(program) {
        if !matches!(stmt, Stmt::Allocate { .. }) {
            assigned.extend(stmt.defined());
        }
    }
    let tagged = always_tagged(program, points_to, repeated, &assigned);

    let mut origins = FxHashMap::default();
    for var in (0..program.vars.len()).map(VarId::at) {
        if !points_to.may_hold_address(var) || !is_word(program.vars[var].ty, program.pointer) {
            continue;
        }

        let mut new_part = |ty| Expr::Var(ty, new_var(&mut program.vars, ty));
        let tag = match regions.layouts.get(&MemoryRegion::Allocated(var)) {
            Some(layout) if !assigned.contains(&var) => Expr::number(TAG, layout.tag),
            _ => new_part(TAG),
        };
        let offset = match common_offset(&points_to.targets_of(var)) {
            Some(offset) => Expr::number(Ty::I128, offset),
            None => new_part(regions.offset_ty),
        };
        let origin = Origin {
            tag,
            offset,
            may_be_plain: !tagged.contains(&var),
        };
        origins.insert(var, origin);
    }
    origins
}

fn statements(program: &Program) -> impl Iterator<Item = &Stmt> {
    let steps = program.blocks().flat_map(|block| &block.steps);
    steps.map(|step| &step.stmt)
}

fn common_offset(targets: &Targets) -> Option<i128> {
    let mut all = targets.values();
    let first = all.next()?;
    let offset = first.as_constant()?;
    all.all(|other| other == first).then_some(offset)
}

/// The variables that are only ever given the address of an object or one another's values, and
/// cannot see that object replaced.
fn always_tagged(
    program: &Program,
    points_to: &PointsTo,
    repeated: &FxHashSet<VarId>,
    assigned: &FxHashSet<VarId>,
) -> FxHashSet<VarId> {
    let is_repeated = |region: MemoryRegion| match region {
        MemoryRegion::Allocated(result) => repeated.contains(&result),
        MemoryRegion::Static(_) => false,
    };
    let may_go_stale = |var: VarId| {
        assigned.contains(&var) && points_to.targets_of(var).into_keys().any(is_repeated)
    };

    let mut tagged = FxHashSet::default();
    let mut doubtful = Vec::new();
    let mut copies: FxHashMap<VarId, Vec<VarId>> = FxHashMap::default();
    for stmt in statements(program) {
        let Some(var) = stmt.defined() else {
            continue;
        };
        if tagged.insert(var) && may_go_stale(var) {
            doubtful.push(var);
        }

        match stmt {
            Stmt::Allocate { .. } => {}
            Stmt::Assign(_, value) => match source(value, program.pointer) {
                Expr::Address(..) => {}
                Expr::Var(_, source) => copies.entry(*source).or_default().push(var),
                _ => doubtful.push(var),
            },
            _ => doubtful.push(var),
        }
    }

    let has_tag = |var: VarId| is_word(program.vars[var].ty, program.pointer);
    let sources = copies.keys().copied();
    doubtful.extend(sources.filter(|var| !tagged.contains(var) || !has_tag(*var)));
    while let Some(var) = doubtful.pop() {
        tagged.remove(&var);
        doubtful.extend(copies.remove(&var).into_iter().flatten());
    }
    tagged
}

/// The part of an expression whose tag it certainly has.
fn source(expr: &Expr, pointer: Ty) -> &Expr {
    match expr {
        Expr::Offset(_, pair, _) => source(&pair.0, pointer),
        Expr::Unary(ty, UnOp::Convert, inner) if is_word(*ty, pointer) => source(inner, pointer),
        _ => expr,
    }
}
