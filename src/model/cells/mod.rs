//! Replaces memory by the variables that `regions.rs` planned.
//!
//! An access becomes a bounds check and a test of its address against each cell that it may hit. Where the address is
//! known the tests fold away and the update is strong. A read that hits no cell gives a havoc.

mod dangling;
mod lifetimes;
mod summaries;

use super::points_to::{MemoryRegion, PointsTo};
use super::regions::{Cell, Layout, Regions, Summary, new_var, only_target};
use super::{Arrays, Faults, Recipe};
use crate::budget::{Budget, Limited, Stop};
use crate::domain::Congruence;
use crate::ir::machine::{BinOp, Fault, Ty};
use crate::ir::{
    Block, BlockId, Exit, Expr, ObjectKind, Program, Site, SiteId, Span, Step, Stmt, VarId,
};
use dangling::Holders;
use rustc_hash::FxHashMap;

const MOST_BLOCKS: usize = 200_000;

pub(super) fn touches_memory(stmt: &Stmt) -> bool {
    !matches!(
        stmt,
        Stmt::Assign(..)
            | Stmt::Input(..)
            | Stmt::Havoc(..)
            | Stmt::Require(..)
            | Stmt::Call {
                callee: crate::ir::Callee::Direct(_),
                ..
            }
    ) || stmt
        .operands()
        .iter()
        .any(|operand| operand.contains(&|node| matches!(node, Expr::Offset(..))))
}

/// What a range of memory is overwritten with.
enum Source<'a> {
    Byte(&'a Expr),
    Address(&'a Expr),
    Unknown,
}

struct Rewriter<'a> {
    program: &'a mut Program,
    points_to: &'a PointsTo,
    regions: Regions,
    blocks: Vec<Block>,
    current: BlockId,
    span: Span,
    /// A signed type that holds any address, offset or sum of them.
    wide: Ty,
    /// A proof has to cover arrays that no machine could hold; a failing run must not need one.
    has_unlimited_stack: bool,
    /// The offset of the chosen cells, and whether the last read of a large array hit one.
    chosen: Option<(Expr, VarId)>,
    outliving: FxHashMap<VarId, Holders>,
    /// Such a pointer may lie in a region at any offset, not only at those that the points-to analysis lists.
    has_unknown_pointers: bool,
}

/// Returns whether some array is not kept cell by cell.
pub(super) fn replace_memory(
    program: &mut Program,
    points_to: &PointsTo,
    Recipe { arrays, faults, .. }: Recipe,
    budget: &Budget,
) -> Limited<bool> {
    let regions = Regions::plan(program, points_to, arrays);
    if regions
        .layouts
        .values()
        .any(|layout| layout.size.is_none() && layout.fixed_size > Some(regions.room))
    {
        return Err(Stop::TooComplex);
    }
    let outliving = dangling::outliving_pointers(program, points_to);
    let original = std::mem::take(&mut program.functions[Program::START].blocks);
    let blocks = original
        .iter()
        .map(|block| Block {
            loop_keyword: block.loop_keyword,
            ..Block::new(Exit::Halt, block.span)
        })
        .collect();
    let is_unknown_pointer = |step: &Step| match step.stmt {
        Stmt::Havoc(var, _) | Stmt::Input(var, _) => {
            program.vars[var].ty.bits() == program.pointer.bits()
        }
        _ => matches!(step.stmt, Stmt::Fill { byte: None, .. }),
    };
    let has_unknown_pointers = original
        .iter()
        .flat_map(|block| &block.steps)
        .any(is_unknown_pointer);
    let wide = if program.pointer.bits() == 32 {
        Ty::I64
    } else {
        Ty::I128
    };
    let mut rewriter = Rewriter {
        program,
        points_to,
        regions,
        blocks,
        current: BlockId(0),
        span: original[0].span,
        wide,
        has_unlimited_stack: faults == Faults::Corrupting,
        chosen: None,
        outliving,
        has_unknown_pointers,
    };
    rewriter.initialize(arrays);
    for (index, mut block) in original.into_iter().enumerate() {
        budget.check()?;
        if rewriter.blocks.len() > MOST_BLOCKS {
            return Err(Stop::TooComplex);
        }
        rewriter.current = if index == 0 {
            rewriter.current
        } else {
            BlockId::at(index)
        };
        for step in block.steps {
            rewriter.span = step.span;
            rewriter.statement(step.stmt);
        }
        rewriter.span = block.span;
        block
            .exit
            .operands_mut()
            .into_iter()
            .for_each(|operand| *operand = rewriter.numeric(operand, true));
        if let (Exit::Error(_), Some((_, hit))) = (&block.exit, &rewriter.chosen) {
            rewriter.leave_if(Expr::Var(Ty::BOOL, *hit).not(), Exit::Halt);
        }
        let last = &mut rewriter.blocks[rewriter.current];
        (last.exit, last.span) = (block.exit, block.span);
    }
    let Rewriter {
        program,
        blocks,
        regions,
        ..
    } = rewriter;
    program.functions[Program::START].blocks = blocks;
    program.functions[Program::START].tidy();
    program.objects.clear();
    // These variables now hold our addresses, which mean nothing in the user's program.
    (0..program.vars.len())
        .map(VarId::at)
        .filter(|&var| points_to.may_hold_address(var))
        .for_each(|var| program.vars[var].scope = Some(Span::default()));
    Ok(regions.abstracts_arrays)
}

/// A cell's bits after `value` is written `distance` bytes past its start; the two overlap.
fn overlay(old: Expr, value: Expr, distance: i128) -> Expr {
    let (ty, written) = (old.ty(), value.ty());
    if distance == 0 && ty.bits() == written.bits() {
        return value.reinterpret(ty);
    }
    let (bits, source) = (ty.unsigned(), value.reinterpret(written.unsigned()));
    let place = |source: Expr| match distance {
        0.. => source.convert(bits).with(BinOp::Shl, 8 * distance),
        _ => source.with(BinOp::Shr, -8 * distance).convert(bits),
    };
    let kept = place(Expr::Const(source.ty(), written.mask())).not();
    let placed = place(source);
    if kept.as_number() == Some(0) {
        placed
    } else {
        old.reinterpret(bits).and(kept).or(placed)
    }
    .reinterpret(ty)
}

impl Rewriter<'_> {
    fn emit(&mut self, stmt: Stmt) {
        self.blocks[self.current].steps.push(Step {
            stmt,
            span: self.span,
        });
    }

    fn var(&self, var: VarId) -> Expr {
        Expr::Var(self.program.vars[var].ty, var)
    }

    fn set(&mut self, var: VarId, value: Expr) {
        self.emit(Stmt::Assign(var, value.convert(self.program.vars[var].ty)));
    }

    fn forget(&mut self, var: VarId, layout: &Layout) {
        self.emit(Stmt::Havoc(
            var,
            format!("the contents of `{}`", layout.name).into(),
        ));
    }

    fn number(&self, value: i128) -> Expr {
        Expr::number(self.wide, value)
    }

    fn choose(&mut self, condition: Expr, yes: impl FnOnce(&mut Self), no: impl FnOnce(&mut Self)) {
        match condition.as_number() {
            Some(1) => yes(self),
            Some(_) => no(self),
            None => {
                let [first, second, end] = [(); 3]
                    .map(|()| BlockId::push(&mut self.blocks, Block::new(Exit::Halt, self.span)));
                (
                    self.blocks[self.current].exit,
                    self.blocks[self.current].span,
                ) = (Exit::Branch(condition, first, second), self.span);
                self.current = first;
                yes(self);
                self.blocks[self.current].exit = Exit::Goto(end);
                self.current = second;
                no(self);
                self.blocks[self.current].exit = Exit::Goto(end);
                self.current = end;
            }
        }
    }

    fn when(&mut self, condition: Expr, yes: impl FnOnce(&mut Self)) {
        self.choose(condition, yes, |_| {});
    }

    fn leave_if(&mut self, condition: Expr, exit: Exit) {
        self.when(condition, |this| {
            this.blocks[this.current].exit = exit;
            this.current = BlockId::push(&mut this.blocks, Block::new(Exit::Halt, this.span));
        });
    }

    /// Runs the action of the first case whose condition holds, or else `otherwise`.
    fn first_of<T>(
        &mut self,
        cases: &[(Expr, T)],
        action: &impl Fn(&mut Self, &T),
        otherwise: &impl Fn(&mut Self),
    ) {
        match cases {
            [] => otherwise(self),
            [(condition, case), rest @ ..] => self.choose(
                condition.clone(),
                |this| action(this, case),
                |this| this.first_of(rest, action, otherwise),
            ),
        }
    }

    /// An expression with numbers for addresses. Unless `checked` is off, arithmetic that wraps an address is undefined.
    fn numeric(&mut self, expr: &Expr, checked: bool) -> Expr {
        expr.rewrite(&mut |node| match node {
            Expr::Address(ty, object) => Some(Expr::number(
                *ty,
                self.regions.layouts[&MemoryRegion::Static(*object)].base,
            )),
            Expr::Offset(ty, ..) => {
                let moved = self.address(node, checked);
                if checked {
                    self.emit(Stmt::Require(
                        self.between(&moved, self.number(0), self.number(ty.max() as i128)),
                        Fault::OutOfBounds,
                    ));
                }
                Some(moved.convert(*ty))
            }
            _ => None,
        })
    }

    /// An address as a wide number, which does not wrap.
    fn address(&mut self, expr: &Expr, checked: bool) -> Expr {
        let Expr::Offset(_, pair, scale) = expr else {
            return self.numeric(expr, checked).convert(self.wide);
        };
        let bytes = self
            .numeric(&pair.1, checked)
            .convert(self.wide)
            .with(BinOp::Mul, (*scale).into());
        self.address(&pair.0, checked).binary(BinOp::Add, bytes)
    }

    fn between(&self, value: &Expr, low: Expr, high: Expr) -> Expr {
        low.binary(BinOp::Le, value.clone())
            .and(value.clone().binary(BinOp::Le, high))
    }

    fn end_of(&self, layout: &Layout) -> Expr {
        layout
            .size
            .map_or(self.number(layout.fixed_size.unwrap_or(0)), |size| {
                self.var(size).convert(self.wide)
            })
            .with(BinOp::Add, layout.base)
    }

    /// Checks an access of `size` bytes, and returns its address with the regions and offsets that it may hit.
    fn access(
        &mut self,
        pointer: &Expr,
        size: &Expr,
        writes: bool,
    ) -> (Expr, Vec<(Layout, Congruence)>) {
        let is_allowed = |region: &MemoryRegion| {
            !writes
                || !matches!(region, MemoryRegion::Static(o) if self.program.objects[*o].kind == ObjectKind::ReadOnly)
        };
        let targets = self
            .points_to
            .targets(pointer)
            .into_iter()
            .filter(|(region, _)| is_allowed(region));
        let targets: Vec<_> = targets
            .filter_map(|(region, offsets)| {
                Some((self.regions.layouts.get(&region)?.clone(), offsets))
            })
            .collect();
        let address = self.address(pointer, true);
        let mut root = pointer;
        while let Expr::Offset(_, pair, _) = root {
            root = &pair.0;
        }
        let is_object = |var: &VarId| {
            self.regions
                .layouts
                .contains_key(&MemoryRegion::Allocated(*var))
        };
        let may_be_anywhere = self.has_unknown_pointers && !root.vars().iter().all(is_object);
        let inside = |(layout, offsets): &(Layout, Congruence)| {
            let last = self.end_of(layout).binary(BinOp::Sub, size.clone());
            match offsets.as_constant() {
                Some(..0) => Expr::FALSE,
                Some(offset) => address
                    .clone()
                    .with(BinOp::Eq, layout.base + offset)
                    .and(self.number(layout.base + offset).binary(BinOp::Le, last)),
                None if may_be_anywhere && offsets.modulus() > 1 => {
                    let past_first = address
                        .clone()
                        .with(BinOp::Sub, layout.base + offsets.residue());
                    let is_listed = past_first
                        .with(BinOp::Rem, offsets.modulus())
                        .with(BinOp::Eq, 0);
                    self.between(&address, self.number(layout.base), last)
                        .and(is_listed)
                }
                None => self.between(&address, self.number(layout.base), last),
            }
        };
        let valid = Expr::any(targets.iter().map(inside));
        self.emit(Stmt::Require(
            size.clone().with(BinOp::Eq, 0).or(valid),
            Fault::OutOfBounds,
        ));
        match (&targets[..], size.as_number()) {
            ([(layout, offsets)], Some(1..)) if let Some(offset) = offsets.as_constant() => {
                (self.number(layout.base + offset), targets)
            }
            _ => (address, targets),
        }
    }

    fn initialize(&mut self, arrays: Arrays) {
        if arrays == Arrays::ChosenCell && self.regions.abstracts_arrays {
            let sizes = self
                .regions
                .layouts
                .values()
                .filter_map(|layout| Some(self.program.vars[layout.size?].ty));
            let (function, ty) = (
                "".into(),
                sizes
                    .max_by_key(|ty| ty.bits())
                    .unwrap_or(self.program.pointer),
            );
            let (offset, hit) = (
                new_var(&mut self.program.vars, ty),
                new_var(&mut self.program.vars, Ty::BOOL),
            );
            let site = Site {
                function,
                ty,
                span: self.span,
                name: "chosen".into(),
                stored_as: None,
                result_used: true,
                among_arguments: None,
                is_parameter: false,
            };
            let site = SiteId::push(&mut self.program.sites, site);
            self.emit(Stmt::Input(offset, site));
            self.set(hit, Expr::TRUE);
            self.chosen = Some((self.var(offset).convert(self.wide), hit));
        }
        for (region, layout) in self.regions.layouts.clone() {
            layout
                .size
                .into_iter()
                .chain(layout.used)
                .for_each(|var| self.set(var, Expr::FALSE));
            let object = if let MemoryRegion::Static(object) = region {
                Some(self.program.objects[object].clone())
            } else {
                None
            };
            let Some(object) = object.filter(|object| object.kind != ObjectKind::External) else {
                self.forget_all(&layout);
                continue;
            };
            for cell in &layout.cells {
                let overlaps = |(at, value): &&(u64, Expr)| {
                    (1 - i128::from(value.ty().bytes())..cell.ty.bytes().into())
                        .contains(&(i128::from(*at) - cell.offset))
                };
                let initial = object.init.iter().filter(overlaps).fold(
                    Expr::Const(cell.ty, 0),
                    |old, (at, value)| {
                        overlay(
                            old,
                            self.numeric(value, false),
                            i128::from(*at) - cell.offset,
                        )
                    },
                );
                self.set(cell.var, initial);
            }
            self.reset_summary(&layout, object.init.is_empty());
        }
    }

    fn forget_all(&mut self, layout: &Layout) {
        layout
            .cells
            .iter()
            .for_each(|cell| self.forget(cell.var, layout));
        self.reset_summary(layout, false);
    }

    fn statement(&mut self, mut stmt: Stmt) {
        match &stmt {
            Stmt::Load(var, address) => self.load(*var, address),
            Stmt::Store { address, value } => self.store(address, value),
            Stmt::Fill { to, byte, size } => self.overwrite(
                to,
                size,
                byte.as_ref().map_or(Source::Unknown, Source::Byte),
            ),
            Stmt::Copy { to, from, size } => self.overwrite(to, size, Source::Address(from)),
            Stmt::Allocate { result, size, .. } => self.allocate(*result, size),
            Stmt::Release { address, heap } => self.release(address, *heap),
            Stmt::Extent(var, pointer) => {
                let address = self.address(pointer, false);
                let layouts = self
                    .points_to
                    .targets(pointer)
                    .into_keys()
                    .filter_map(|region| self.regions.layouts.get(&region));
                let cases: Vec<_> = layouts
                    .map(|layout| {
                        (
                            self.between(&address, self.number(layout.base), self.end_of(layout)),
                            self.end_of(layout),
                        )
                    })
                    .collect();
                self.first_of(
                    &cases,
                    &|this, end| this.set(*var, end.clone().binary(BinOp::Sub, address.clone())),
                    &|this| this.set(*var, Expr::FALSE),
                );
            }
            _ => {
                stmt.operands_mut()
                    .into_iter()
                    .for_each(|operand| *operand = self.numeric(operand, true));
                self.emit(stmt);
            }
        }
    }

    fn load(&mut self, result: VarId, pointer: &Expr) {
        let ty = self.program.vars[result].ty;
        let (address, targets) = self.access(pointer, &self.number(ty.bytes().into()), false);
        let (mut cases, mut hits) = (Vec::new(), Vec::new());
        for (layout, offsets) in &targets {
            for cell in layout
                .cells
                .iter()
                .filter(|cell| cell.ty.bits() == ty.bits() && offsets.contains(cell.offset))
            {
                cases.push((
                    address.clone().with(BinOp::Eq, layout.base + cell.offset),
                    self.var(cell.var).reinterpret(ty),
                ));
            }
            let offset = address.clone().with(BinOp::Sub, layout.base);
            match (
                layout
                    .summary
                    .filter(|(element, _)| element.bits() == ty.bits() && offsets.modulus() != 0),
                &self.chosen,
            ) {
                (Some((_, Summary::Chosen(cell))), Some((chosen, _))) if targets.len() == 1 => {
                    hits.push(offset.equals(chosen.clone()));
                    cases.push((hits[0].clone(), self.var(cell).reinterpret(ty)));
                }
                (
                    Some((
                        element,
                        Summary::Prefix {
                            filled,
                            first,
                            stride,
                        },
                    )),
                    _,
                ) if offsets.is_multiple_of(ty.bytes().into()) => {
                    let last = self
                        .var(filled)
                        .convert(self.wide)
                        .with(BinOp::Sub, ty.bytes().into());
                    cases.push((
                        self.between(&offset, self.number(0), last),
                        self.prefix_value(&offset, ty, first, stride)
                            .convert(element)
                            .reinterpret(ty),
                    ));
                }
                _ => {}
            }
        }
        if let (Some(hit), Some((_, flag))) = (hits.pop(), &self.chosen) {
            self.set(*flag, hit);
        }
        // If the cells cover every valid address, the last needs no test.
        let is_covered = |(layout, offsets): &(Layout, Congruence)| {
            let last = layout.fixed_size.unwrap_or(i128::MAX) - i128::from(ty.bytes());
            let mut valid = (0..=layout.cells.len() as i128)
                .map(|index| offsets.residue() + index * offsets.modulus())
                .take_while(|&at| at <= last);
            valid.all(|at| {
                layout
                    .cells
                    .iter()
                    .any(|cell| cell.offset == at && cell.ty.bits() == ty.bits())
            })
        };
        if let (Some(last), true) = (
            cases.last_mut(),
            targets
                .iter()
                .all(|target| target.0.summary.is_none() && is_covered(target)),
        ) {
            last.0 = Expr::TRUE;
        }
        let what = targets.first().map_or("memory".into(), |(layout, _)| {
            format!("the contents of `{}`", layout.name)
        });
        self.first_of(
            &cases,
            &|this, value| this.set(result, value.clone()),
            &|this| this.emit(Stmt::Havoc(result, what.as_str().into())),
        );
    }

    fn store(&mut self, pointer: &Expr, value: &Expr) {
        let (value, bytes) = (self.numeric(value, true), i128::from(value.ty().bytes()));
        let (address, targets) = self.access(pointer, &self.number(bytes), true);
        // The value is computed even if no cell takes it, as that may be undefined.
        let held = new_var(&mut self.program.vars, value.ty());
        self.set(held, value);
        let (value, mut cases) = (self.var(held), Vec::new());
        for (layout, offsets) in &targets {
            let mut starts: Vec<i128> = layout
                .cells
                .iter()
                .flat_map(|cell| cell.offset - bytes + 1..cell.offset + i128::from(cell.ty.bytes()))
                .collect();
            starts.sort_unstable();
            starts.dedup();
            cases.extend(
                starts
                    .into_iter()
                    .filter(|&at| at >= 0 && offsets.contains(at))
                    .map(|at| {
                        (
                            address.clone().with(BinOp::Eq, layout.base + at),
                            (layout, at),
                        )
                    }),
            );
        }
        let update =
            |this: &mut Self, &(layout, at): &(&Layout, i128)| {
                for cell in layout.cells.iter().filter(|cell| {
                    (1 - bytes..cell.ty.bytes().into()).contains(&(at - cell.offset))
                }) {
                    this.set(
                        cell.var,
                        overlay(this.var(cell.var), value.clone(), at - cell.offset),
                    );
                }
            };
        self.first_of(&cases, &update, &|_| {});
        for (layout, offsets) in &targets {
            let is_here = if targets.len() == 1 {
                Expr::TRUE
            } else {
                self.between(&address, self.number(layout.base), self.end_of(layout))
            };
            if layout.summary.is_some() {
                self.when(is_here, |this| {
                    this.store_in_summary(
                        layout,
                        offsets,
                        address.clone().with(BinOp::Sub, layout.base),
                        &value,
                    )
                });
            }
        }
    }

    fn overwrite(&mut self, to: &Expr, size: &Expr, source: Source) {
        let size = self.numeric(size, true).convert(self.wide);
        let (byte, origin) = match source {
            Source::Byte(byte) => (Some(self.numeric(byte, true)), None),
            Source::Address(from) => {
                self.access(from, &size, false);
                (
                    None,
                    only_target(self.points_to, from).zip(only_target(self.points_to, to)),
                )
            }
            Source::Unknown => (None, None),
        };
        // An unknown function may be given a literal. That the model forgets it too is only imprecise.
        let (start, targets) = self.access(to, &size, !matches!(source, Source::Unknown));
        let end = start.clone().binary(BinOp::Add, size);
        let mut updates = Vec::new();
        for (layout, _) in &targets {
            for &Cell { offset, ty, var } in &layout.cells {
                let value = match (&byte, origin) {
                    (Some(byte), _) => Some(
                        byte.clone()
                            .convert(ty.unsigned())
                            .with(BinOp::Mul, (ty.mask() / 0xFF) as i128),
                    ),
                    (_, Some(((from, first), (_, at)))) => {
                        let twin = self.regions.layouts[&from]
                            .cells
                            .iter()
                            .find(|c| c.offset == offset - at + first && c.ty.bits() == ty.bits());
                        twin.map(|twin| self.var(twin.var))
                    }
                    _ => None,
                };
                // Every source is read before any cell is written, as the ranges may overlap.
                let held = value.map(|value| {
                    let held = new_var(&mut self.program.vars, ty);
                    self.set(held, value.reinterpret(ty));
                    held
                });
                updates.push((layout, layout.base + offset, ty, var, held));
            }
        }
        for (layout, low, ty, var, held) in updates {
            let (low, high) = (self.number(low), self.number(low + i128::from(ty.bytes())));
            let covered = start
                .clone()
                .binary(BinOp::Le, low.clone())
                .and(high.clone().binary(BinOp::Le, end.clone()));
            let touched = start
                .clone()
                .binary(BinOp::Lt, high)
                .and(low.binary(BinOp::Lt, end.clone()));
            let assign = |this: &mut Self| {
                held.into_iter()
                    .for_each(|held| this.set(var, this.var(held)))
            };
            self.choose(held.map_or(Expr::FALSE, |_| covered), assign, |this| {
                this.when(touched, |this| this.forget(var, layout))
            });
        }
        for (layout, _) in targets
            .iter()
            .filter(|(layout, _)| layout.summary.is_some())
        {
            let whole = start
                .clone()
                .with(BinOp::Eq, layout.base)
                .and(end.clone().equals(self.end_of(layout)));
            let zeroes = byte
                .clone()
                .map_or(Expr::FALSE, |byte| byte.with(BinOp::Eq, 0));
            self.choose(
                whole.and(zeroes),
                |this| this.reset_summary(layout, true),
                |this| this.reset_summary(layout, false),
            );
        }
    }
}
