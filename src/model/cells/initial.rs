//! What the variables that stand for memory hold when a run starts.

use super::rewriter::{ChosenCell, Rewriter};
use super::stores::overlaps;
use crate::ir::machine::Ty;
use crate::ir::{Expr, Object, ObjectKind, Site, SiteId, SiteKind, Stmt};
use crate::model::points_to::MemoryRegion;
use crate::model::recipe::{Arrays, Faults};
use crate::model::regions::{ChosenCells, Layout, Size, Summary, new_var};

impl Rewriter<'_> {
    pub(super) fn initialize(&mut self) {
        if self.recipe.arrays == Arrays::ChosenCell && self.regions.abstraction.abstracts_arrays {
            self.choose_cell();
        }
        if self.recipe.faults == Faults::Corrupting {
            let has_strays = new_var(&mut self.program.vars, Ty::BOOL);
            self.set(has_strays, Expr::FALSE);
            self.has_strays = Some(has_strays);
        }

        // An initial value may hold the address of any object, so all are placed first.
        let layouts = self.regions.layouts.clone();
        for (region, layout) in &layouts {
            if let MemoryRegion::Static(object) = *region {
                self.place(layout, self.program.objects[object].alignment);
            }
            if let Size::Variable(size) = layout.size {
                self.set_to_zero(size);
            }
            if let Some(is_live) = layout.is_live {
                self.set(is_live, Expr::FALSE);
            }
        }

        for (region, layout) in &layouts {
            match self.defined_object(*region) {
                Some(object) => self.initialize_object(&object, layout),
                None => self.forget_all(layout),
            }
        }
    }

    /// Reads the offset of the chosen cell, as an extra input.
    fn choose_cell(&mut self) {
        let layouts = self.regions.layouts.values();
        let size_types = layouts.filter_map(|layout| match layout.size {
            Size::Variable(size) => Some(self.program.vars[size].ty),
            Size::Fixed(_) => None,
        });
        let widest = size_types.max_by_key(|ty| ty.bits());
        let ty = widest.unwrap_or(self.program.pointer);

        let offset = new_var(&mut self.program.vars, ty);
        let was_hit = new_var(&mut self.program.vars, Ty::BOOL);
        let site = Site {
            function: "".into(),
            ty,
            span: self.span,
            name: "chosen".into(),
            stored_as: None,
            named_as: None,
            result_used: true,
            among_arguments: None,
            kind: SiteKind::Call,
        };
        let site = SiteId::push(&mut self.program.sites, site);

        self.emit(Stmt::Input(offset, site));
        self.set(was_hit, Expr::TRUE);
        let cells = self
            .regions
            .layouts
            .values()
            .filter_map(|layout| match layout.summary {
                Some((_, Summary::Chosen(cell))) => Some(cell),
                _ => None,
            });
        self.regions.abstraction.chosen = Some(ChosenCells {
            offset,
            cells: cells.collect(),
        });
        self.chosen = Some(ChosenCell {
            offset: self.wide_var(offset),
            was_hit,
        });
    }

    /// The object of a region, if the program says what it holds at the start.
    fn defined_object(&self, region: MemoryRegion) -> Option<Object> {
        let MemoryRegion::Static(object) = region else {
            return None;
        };
        let object = &self.program.objects[object];
        (object.kind != ObjectKind::External).then(|| object.clone())
    }

    fn initialize_object(&mut self, object: &Object, layout: &Layout) {
        for cell in &layout.cells {
            let mut initial = self.plain(Expr::Const(cell.ty, 0));
            for (start, value) in &object.init {
                let start = i128::from(*start);
                if overlaps(cell, start, value.ty().bytes().into()) {
                    let value = self.pointer(value);
                    initial = self.overlaid(initial.number, &value, start - cell.offset);
                }
            }
            self.assign(cell.var, initial);
        }

        match layout.summary {
            Some((element, Summary::Terminator(terminator))) => {
                self.initialize_terminator(terminator, element, object);
            }
            _ if object.init.is_empty() => self.zero_summary(layout),
            _ => self.forget_summary(layout),
        }
    }
}
