//! A whole program: its tables of variables, objects, functions, input sites and error sites.

use super::machine::Ty;
use super::{
    Block, BlockId, ErrorId, Exit, Expr, FunctionId, Linkage, ObjectId, Premises, SiteId, Sources,
    Span, Stmt, Unknown, VarId,
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Program {
    pub pointer: Ty,
    pub vars: Vec<Var>,
    pub objects: Vec<Object>,
    /// Function 0 sets up the globals and calls the entry function.
    pub functions: Vec<Function>,
    pub sites: Vec<Site>,
    pub errors: Vec<ErrorSite>,
    pub sources: Arc<Sources>,
    pub linkage: Linkage,
    pub premises: Premises,
    /// An invalid access is an error, so no write may be passed over just because no error site
    /// follows it.
    pub checks_accesses: bool,
    /// A lost block is an error. It stays lost, so a census where runs end finds it; but a proof has
    /// to exclude it on runs that never end as well.
    pub checks_losses: bool,
    /// If a run that never ends is an error.
    pub termination: Option<Termination>,
}

#[derive(Clone)]
pub(crate) struct Termination {
    /// A loop that goes on only as long as it reads inputs is no hang.
    pub allows_fed_loops: bool,
    /// A proof may take it that no signed operation overflows.
    pub assumes_no_overflow: bool,
    /// The error of staying for ever in each of the user's loops.
    pub loops: Vec<ErrorId>,
}

impl Program {
    pub const START: FunctionId = FunctionId(0);

    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.functions.iter().flat_map(|function| &function.blocks)
    }

    pub fn cannot_hold_address(&self, ty: Ty) -> bool {
        ty.is_float() || ty.bits() < self.pointer.bits()
    }

    /// Whether anything is an error but a run that never ends.
    pub fn has_safety_property(&self) -> bool {
        let fails = |block: &Block| matches!(block.exit, Exit::Error(_));
        self.termination.is_none()
            || self.checks_accesses
            || self.checks_losses
            || self.blocks().any(fails)
    }

    /// The error of staying for ever in the loop at this place.
    pub fn hang_at(&self, place: Span) -> Option<ErrorId> {
        let mut loops = self.termination.as_ref()?.loops.iter().copied();
        loops.find(|&error| self.errors[error].span == place)
    }

    /// The program with some of its errors turned into plain ends of the run.
    pub fn halting_at(&self, is_chosen: impl Fn(ErrorId) -> bool) -> Program {
        let mut changed = self.clone();
        if let Some(termination) = &mut changed.termination {
            termination.loops.retain(|&error| !is_chosen(error));
        }
        for function in &mut changed.functions {
            for block in &mut function.blocks {
                if matches!(block.exit, Exit::Error(error) if is_chosen(error)) {
                    block.exit = Exit::Halt;
                }
            }
        }
        changed
    }

    /// Makes indeterminate again what any other site supposes.
    pub fn suppose_only(&mut self, needed: &BTreeSet<SiteId>) {
        for function in &mut self.functions {
            for step in function
                .blocks
                .iter_mut()
                .flat_map(|block| &mut block.steps)
            {
                if let Stmt::Input(var, id) = step.stmt
                    && let Some(site) = self.sites.get(id.index())
                    && let SiteKind::Supposed(what) = &site.kind
                    && !needed.contains(&id)
                {
                    let unknown = Unknown {
                        what: site.name.as_str().into(),
                        is_external: matches!(what, Supposable::Result(_)),
                    };
                    step.stmt = Stmt::Havoc(var, unknown);
                }
            }
        }
    }

    /// The variables of each function.
    pub fn locals(&self) -> Vec<Vec<VarId>> {
        let mut locals = vec![Vec::new(); self.functions.len()];
        for (index, var) in self.vars.iter().enumerate() {
            // A model keeps the variables of the functions that were inlined away.
            if let Some(own) = var.owner.and_then(|owner| locals.get_mut(owner.index())) {
                own.push(VarId::at(index));
            }
        }
        locals
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Var {
    /// The user's name for it; temporaries have none.
    pub name: Option<Arc<str>>,
    pub ty: Ty,
    /// `None` for a global.
    pub owner: Option<FunctionId>,
    /// The part of the source in which the name means this variable; `None` if it is visible
    /// everywhere.
    pub scope: Option<Span>,
}

impl Var {
    pub fn temporary(ty: Ty, owner: Option<FunctionId>) -> Var {
        Var {
            name: None,
            ty,
            owner,
            scope: None,
        }
    }
}

/// Memory that exists for the whole run.
#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub name: Arc<str>,
    pub size: u64,
    /// Its address is a multiple of this.
    pub alignment: u64,
    pub kind: ObjectKind,
    /// Constant values by offset; all other bytes are zero.
    pub init: Vec<(u64, Expr)>,
}

impl Object {
    pub fn is_read_only(&self) -> bool {
        self.kind == ObjectKind::ReadOnly
    }

    /// Whether both are constants, and the linker may put the one at the end of the other.
    pub fn may_merge_with(&self, other: &Object) -> bool {
        let are_constants = self.is_read_only() && other.is_read_only();
        are_constants && (self.ends_with(other) || other.ends_with(self))
    }

    fn ends_with(&self, end: &Object) -> bool {
        let Some(start) = self.size.checked_sub(end.size) else {
            return false;
        };
        let tail = self
            .init
            .iter()
            .filter_map(|(offset, value)| Some((offset.checked_sub(start)?, value)));

        // Labels have no bytes.
        end.size > 0 && tail.eq(end.init.iter().map(|(offset, value)| (*offset, value)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ObjectKind {
    Data,
    ReadOnly,
    /// Defined outside the program, so its contents are unknown.
    External,
    /// Stands for the address of a function.
    Code(FunctionId),
}

#[derive(Clone, Default)]
pub(crate) struct Function {
    pub name: Arc<str>,
    /// Its code is the user's own, and neither a model of the library nor ours.
    pub has_text: bool,
    pub params: Vec<VarId>,
    pub blocks: Vec<Block>,
}

/// A place that reads an input.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    /// The function that is called. Sites with the same function share one list of values in a
    /// replay.
    pub function: Arc<str>,
    pub ty: Ty,
    pub span: Span,
    /// A C identifier or lvalue for its value, unique in the program.
    pub name: String,
    /// The type of the variable to which the result is assigned directly.
    pub stored_as: Option<Ty>,
    /// The type of what its name means in the source, if that is not its own.
    pub named_as: Option<Ty>,
    pub result_used: bool,
    /// The call among whose arguments it stands, where compilers differ in their order.
    pub among_arguments: Option<Span>,
    pub kind: SiteKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum SiteKind {
    /// A call of an input function in the source.
    Call,
    /// A parameter of the entry function.
    Parameter,
    /// A part of what a parameter leads to, of the standard input or of the environment.
    Content,
    /// Whether an allocation fails.
    Allocation,
    VolatileRead,
    /// An indeterminate value that a counterexample may suppose.
    Supposed(Supposable),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Supposable {
    /// An uninitialised variable or a scalar within one, as C.
    Scalar(String),
    /// The first words of an uninitialised object, as a sentence names that.
    Words(String),
    /// What this function returns, which is defined nowhere.
    Result(String),
}

impl Site {
    pub fn is_call(&self) -> bool {
        self.kind == SiteKind::Call
    }

    pub fn is_parameter(&self) -> bool {
        self.kind == SiteKind::Parameter
    }

    /// The type of what its name means, if that is an integer which cannot hold every result.
    pub fn narrowed_type(&self) -> Option<Ty> {
        let is_integer = |ty: Ty| !ty.is_float() && ty != Ty::BOOL;
        let is_narrower =
            |ty: &Ty| is_integer(*ty) && ty.bits() <= self.ty.bits() && !ty.holds_all_of(self.ty);
        self.named_as
            .filter(|ty| is_integer(self.ty) && is_narrower(ty))
    }

    /// Whether it is read to build what the run is given.
    pub fn is_given(&self) -> bool {
        matches!(self.kind, SiteKind::Parameter | SiteKind::Content)
    }

    /// The function whose result it is in the user's text.
    pub fn called_function(&self) -> Option<&str> {
        match &self.kind {
            SiteKind::Call => Some(&self.function),
            SiteKind::Supposed(Supposable::Result(function)) => Some(function),
            _ => None,
        }
    }

    /// The uninitialised scalar that it is, as C.
    pub fn supposed_lvalue(&self) -> Option<&str> {
        match &self.kind {
            SiteKind::Supposed(Supposable::Scalar(lvalue)) => Some(lvalue),
            _ => None,
        }
    }

    pub fn is_supposed(&self) -> bool {
        matches!(self.kind, SiteKind::Supposed(_))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ErrorSite {
    pub kind: ErrorKind,
    pub span: Span,
    /// The statement or the full expression that contains it.
    pub statement: Span,
    /// What goes wrong, if the place alone tells.
    pub detail: Option<Arc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum ErrorKind {
    Call,
    Assertion,
    Overflow,
    DivisionByZero,
    OutOfBounds,
    BadFree,
    LostBlock,
    /// A block is still allocated when the run ends.
    UnfreedBlock,
    /// A decision on an uninitialised value.
    Uninitialised,
    BadShift,
    BadConversion,
    /// A run never ends.
    Hang,
}

impl ErrorKind {
    pub fn is_leak(self) -> bool {
        matches!(self, ErrorKind::LostBlock | ErrorKind::UnfreedBlock)
    }

    pub fn is_about_memory(self) -> bool {
        self.is_leak() || matches!(self, ErrorKind::OutOfBounds | ErrorKind::BadFree)
    }
}

impl ErrorSite {
    /// Whether a user would take both for one error, though they may be of different programs.
    pub fn is_same_as(&self, other: &ErrorSite) -> bool {
        self.kind == other.kind && self.span == other.span
    }
}

/// Ties each kind of index to the items of its table.
macro_rules! tables {
    ($($name:ident for $item:ty;)*) => {$(
        impl $name {
            /// Appends `item` to its table.
            pub fn push(table: &mut Vec<$item>, item: $item) -> Self {
                table.push(item);
                Self::at(table.len() - 1)
            }
        }

        impl Index<$name> for Vec<$item> {
            type Output = $item;
            fn index(&self, id: $name) -> &$item {
                &self[id.index()]
            }
        }

        impl IndexMut<$name> for Vec<$item> {
            fn index_mut(&mut self, id: $name) -> &mut $item {
                &mut self[id.index()]
            }
        }
    )*};
}

tables! {
    VarId for Var;
    BlockId for Block;
    FunctionId for Function;
    ObjectId for Object;
    SiteId for Site;
    ErrorId for ErrorSite;
}
