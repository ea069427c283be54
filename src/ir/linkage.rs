//! The symbols that a program defines and those that it lacks, as a linker sees them.

use super::invocation::Invocation;
use super::machine::Ty;
use super::{ErrorId, SiteId, Span};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// What a harness has to know to link with the program.
#[derive(Clone, Default)]
pub(crate) struct Linkage {
    /// A pointer is cast to a number somewhere, so a run may depend on where the linker puts
    /// things.
    pub casts_addresses: bool,
    /// Input functions that are mentioned anywhere, even in dead code, with the type that they
    /// return.
    pub input_functions: Vec<(Arc<str>, Ty)>,
    /// Functions that neither the program nor the C library defines.
    pub undefined_functions: Vec<UndefinedFunction>,
    /// The same for variables, with their sizes.
    pub undefined_variables: Vec<(String, u64)>,
    /// What it uses of the C library, by name.
    pub library_functions: Vec<String>,
    /// Those of the C library's functions that it defines itself.
    pub replaced_functions: Vec<String>,
    /// It calls a built-in, for which the compiler may call the C library.
    pub calls_built_ins: bool,
    /// Two files define one variable, which links only if it is common.
    pub has_common_symbols: bool,
    pub error_function: Definition,
    pub main: Definition,
    pub entry: Definition,
    /// The file that defines the entry function.
    pub entry_file: usize,
    pub invocation: Invocation,
    pub patches: Vec<Patch>,
    /// The body of each of the user's functions that has been lowered.
    pub bodies: Vec<(Span, Arc<str>)>,
    /// By their keywords.
    pub loops: BTreeMap<Span, LoopSite>,
}

impl Linkage {
    pub fn function_at(&self, place: Span) -> Option<&str> {
        let (_, name) = self.bodies.iter().find(|(body, _)| body.contains(place))?;
        Some(name)
    }
}

/// Where a witness can speak of a loop.
#[derive(Clone, Copy)]
pub(crate) struct LoopSite {
    /// Its turns start with its test, so that an invariant stands at its keyword.
    pub is_tested_first: bool,
    /// A place at which the same names are in scope as at the start of a turn.
    pub inside: Span,
    /// With which its body starts, unless a run may jump there.
    pub first_statement: Option<Span>,
}

/// Text to put around some tokens in a copy of the program, where a harness alone cannot supply an
/// input or see a fault. Patches nest, and of two around the same tokens the later is the outer one.
#[derive(Clone)]
pub(crate) struct Patch {
    pub text: Text,
    pub before: String,
    pub after: String,
    /// What the file has to declare for it.
    pub declarations: String,
    pub purpose: Purpose,
}

/// Some tokens of a preprocessed file.
#[derive(Clone)]
pub(crate) struct Text {
    pub file: usize,
    pub tokens: Range<usize>,
}

/// Which runs need a patch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Always,
    /// Those that read from this site.
    Input(SiteId),
    /// Those that end in this error.
    Error(ErrorId),
    /// Those that decide something on an uninitialised value which is read here.
    Watch(Span),
}

#[derive(Clone)]
pub(crate) struct UndefinedFunction {
    pub name: String,
    pub returns: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Definition {
    #[default]
    Missing,
    Static,
    External,
}
