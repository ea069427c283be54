//! Checks for blocks of the heap that are lost, or never freed.
//!
//! A lost block stays lost, so a census is taken only where a run ends, and in loops that may never
//! end. A census sees memory alone. So globals that may hold an address live in memory, and locals
//! are *held*: stored in a temporary object around each census and each call. `review` removes what
//! the whole program shows to be needless.

use super::Emitter;
use crate::frontend::types::Type;
use crate::ir::machine::Ty;
use crate::ir::{
    Callee, Census, ErrorId, ErrorKind, Exit, Expr, Patch, Purpose, Stmt, Storage, Text, VarId,
};
use crate::task::Check;

/// A temporary object with the values of locals.
pub(crate) struct Holding {
    pub object: VarId,
    pub occasion: Occasion,
    /// The locals are not pointers, but integers of their width.
    pub has_numbers: bool,
}

pub(crate) enum Occasion {
    Call(Callee),
    /// By its result.
    Census(VarId),
}

#[derive(Default)]
pub(crate) struct Holdings {
    pub all: Vec<Holding>,
    /// The results of the censuses at the heads of loops.
    pub in_loops: Vec<VarId>,
    /// Where a pointer is first given to a function that may keep it, and which that is.
    pub first_escape: Option<String>,
}

impl Emitter<'_> {
    /// Whether a census has to see a variable of this type.
    pub fn is_root(&self, ty: &Type) -> bool {
        let is_wide_enough = |ty: Ty| !ty.is_float() && ty.bits() == self.types.pointer.bits();
        self.program.checks_losses && self.types.machine(ty).is_some_and(is_wide_enough)
    }

    pub fn note_root(&mut self, var: VarId, ty: &Type) {
        if self.is_root(ty) && !self.body.is_unevaluated {
            self.body.frame.add_holder(var, ty.is_pointer());
        }
    }

    fn object_holding(&mut self, values: Vec<Expr>, storage: Storage) -> VarId {
        let word = self.types.pointer.bytes();
        let object = self.temporary(self.types.pointer);
        self.emit_unlogged(Stmt::Allocate {
            result: object,
            size: self.size_constant(word * values.len() as u64),
            storage,
            alignment: word,
        });

        for (index, value) in (0..).zip(values) {
            let address = self.var(object).at(index * word as i64);
            self.emit_unlogged(Stmt::Store { address, value });
        }
        object
    }

    /// Holds the locals that are in scope, until [`Emitter::drop_roots`].
    pub(super) fn hold_roots(&mut self, occasion: impl Fn() -> Occasion) -> Vec<VarId> {
        let mut objects = Vec::new();
        if !self.program.checks_losses || self.body.is_unevaluated {
            return objects;
        }

        let holders = self.body.frame.holders();
        for has_numbers in [false, true] {
            let own = holders
                .iter()
                .filter(|(_, is_pointer)| *is_pointer != has_numbers);
            let values: Vec<Expr> = own.map(|&(var, _)| self.var(var)).collect();
            if values.is_empty() {
                continue;
            }

            let object = self.object_holding(values, Storage::Automatic("locals".into()));
            objects.push(object);
            self.holdings.all.push(Holding {
                object,
                occasion: occasion(),
                has_numbers,
            });
        }
        objects
    }

    pub(super) fn drop_roots(&mut self, objects: Vec<VarId>) {
        for object in objects {
            self.emit_unlogged(Stmt::Release {
                address: self.var(object),
                heap: false,
            });
        }
    }

    /// What this value points to is never lost.
    pub fn hold_for_ever(&mut self, value: Expr) {
        if self.program.checks_losses && !self.body.is_unevaluated {
            self.object_holding(vec![value], Storage::Lasting);
        }
    }

    /// A pointer is given to a function of which nothing says whether it keeps it.
    pub fn let_escape(&mut self, pointer: &Expr, function: &str) {
        if self.checks(Check::Leak) && !pointer.vars().is_empty() {
            self.hold_for_ever(pointer.clone());
            let doubt = format!("`{function}` at {} may keep a pointer", self.place_name());
            self.holdings.first_escape.get_or_insert(doubt);
        }
    }

    /// Returns its result, and the error that it leads to.
    fn take_census(&mut self, census: Census, kind: ErrorKind) -> (VarId, ErrorId) {
        let result = self.temporary(Ty::BOOL);
        let roots = self.hold_roots(|| Occasion::Census(result));
        self.emit_unlogged(Stmt::Census(result, census));
        self.drop_roots(roots);

        let error = self.error_site(kind, None);
        self.leave_if(self.var(result), |_| Exit::Error(error));
        (result, error)
    }

    /// At the head of a loop whose condition is always true.
    pub fn check_endless_loop(&mut self, body: Text) {
        if !self.checks(Check::Leak) {
            return;
        }

        let (result, error) = self.take_census(Census::AnyLost, ErrorKind::LostBlock);
        self.holdings.in_loops.push(result);
        self.patch(Patch {
            text: body,
            before: "{ backwit_census_here(); ".into(),
            after: "}".into(),
            declarations: "void backwit_census_here(void);\n".into(),
            purpose: Purpose::Error(error),
        });
    }

    /// The process ends here.
    pub fn end_process(&mut self) {
        if self.checks(Check::Leak) {
            self.take_census(Census::AnyLost, ErrorKind::LostBlock);
        }
        if self.task.property.forbids(ErrorKind::UnfreedBlock) && self.is_live_code() {
            self.take_census(Census::AnyLive, ErrorKind::UnfreedBlock);
        }
        self.leave(Exit::Halt);
    }
}
