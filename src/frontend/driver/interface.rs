//! The functions of a program, as far as their callers see them.

use crate::frontend::parse::Survey;
use crate::frontend::types::Type;
use crate::ir::Span;
use lang_c::ast::Statement;
use lang_c::span::Node;
use lang_c::visit::Visit;
use rustc_hash::{FxHashMap, FxHashSet};

/// What these return is not ours to choose, so no run gets past a use of it.
const OPENERS: [&str; 9] = [
    "fopen", "fdopen", "open", "openat", "opendir", "popen", "socket", "tmpfile", "dlopen",
];

#[derive(Clone)]
pub(crate) struct Prototype<'a> {
    pub name: &'a str,
    pub parameters: Vec<Parameter<'a>>,
    pub is_variadic: bool,
    pub result: Type,
    pub result_alias: Option<&'a str>,
    pub body: &'a Node<Statement>,
    pub is_static: bool,
    /// It belongs to the interface, and the entry's file declares it.
    pub is_callable: bool,
}

/// A parameter, or a member of a struct.
#[derive(Clone)]
pub(crate) struct Parameter<'a> {
    pub name: String,
    pub ty: Type,
    /// The typedef that it is declared with, if nothing is derived from that.
    pub alias: Option<&'a str>,
    pub declared_length: Option<DeclaredLength<'a>>,
    pub span: Span,
}

/// What stands between the brackets of an array parameter.
#[derive(Clone, Copy)]
pub(crate) enum DeclaredLength<'a> {
    Fixed(u64),
    Named(&'a str),
}

#[derive(Default)]
pub(crate) struct Interface<'a> {
    /// Every function that the user's text defines.
    pub functions: Vec<Prototype<'a>>,
    /// `FILE`, if a stream can be given the standard input.
    pub stream: Option<Type>,
}

impl<'a> Interface<'a> {
    /// The functions that may open a file or the like, by themselves or through others.
    pub(super) fn openers(&self) -> FxHashSet<&'a str> {
        let mut callers: FxHashMap<&str, Vec<&'a str>> = FxHashMap::default();
        for function in &self.functions {
            let mut survey = Survey::default();
            survey.visit_statement(&function.body.node, &function.body.span);
            for callee in survey.called {
                callers.entry(callee).or_default().push(function.name);
            }
        }

        let mut openers = FxHashSet::default();
        let mut waiting = Vec::from(OPENERS);
        while let Some(name) = waiting.pop() {
            if openers.insert(name) {
                waiting.extend(callers.get(name).into_iter().flatten());
            }
        }
        openers
    }
}
