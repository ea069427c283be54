//! From C files to the IR: preprocess, parse with lang-c, type, lay out and lower.
//!
//! C's rules live here alone. What cannot be lowered becomes an unsupported exit where it would run, so it decides a
//! verdict only if a run gets there.

mod align;
mod builder;
mod builtins;
mod calls;
mod checks;
mod compiler;
mod declarations;
mod declarators;
mod expressions;
mod functions;
mod globals;
mod initializers;
mod inputs;
mod lexer;
mod library;
mod linkage;
mod literals;
mod marks;
mod nesting;
mod operators;
mod order;
mod places;
mod preprocess;
mod records;
mod repair;
mod statements;
mod subscripts;
mod types;
mod unit;

pub(crate) use compiler::{DIALECT, c_string, check_validity, compilable_files, compiler_for, first_error};
pub(crate) use marks::{Event, Form, Mark, Marks, lower_marked};

use crate::budget::Budget;
use crate::ir::{Function, FunctionId, ObjectId, Program, SourceFile, Sources, Span, Step};
use crate::machine::Ty;
use crate::task::{self, Task};
use anyhow::{Result, anyhow, bail};
use lang_c::visit::Visit;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;
use types::{Type, Types};
use unit::{Survey, Unit};

/// The program is valid C as far as is known, but no analysis can start. This leads to UNKNOWN, not to an input error.
#[derive(Debug)]
pub(crate) struct Unhandled(pub String);

impl std::fmt::Display for Unhandled {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Unhandled {}

pub(crate) fn lower(task: &Task, budget: &Budget) -> Result<Program> {
    let mut sources = Sources::default();
    for path in &task.files {
        task::check_source(path)?;
        sources.files.push(SourceFile::new(path.clone(), task::to_utf8(path, task::read_bytes(path)?)?));
    }
    lower_sources(task, sources, budget)
}

/// Lowers the task's files, whose texts are given.
pub(crate) fn lower_sources(task: &Task, sources: Sources, budget: &Budget) -> Result<Program> {
    lower_with(task, sources, None, budget).map(|(program, _)| program)
}

fn lower_with(
    task: &Task,
    mut sources: Sources,
    marker: Option<marks::Marker>,
    budget: &Budget,
) -> Result<(Program, Marks)> {
    let Some(first_file) = task.files.first() else { bail!("the task has no file") };
    let mut units = Vec::new();
    for file in 0..task.files.len() {
        let tokens = preprocess::preprocess(task, file, &mut sources, budget)?;
        if let Some((span, limit)) = nesting::too_deep(&tokens) {
            bail!("{}: {limit}", sources.place(span));
        }
        if tokens.tokens.is_empty() && task.files.len() == 1 {
            bail!("{}:1: the file has no code", first_file.display());
        }
        units.push(Unit::parse(&tokens, &sources, budget)?);
    }
    let mut survey = Survey::default();
    units.iter().for_each(|unit| survey.visit_translation_unit(&unit.tree));
    let library = library::select(|name| survey.used.contains(name));
    let library = library.map(|tokens| Unit::parse(&tokens, &sources, budget)).transpose()?;
    let all_units: Vec<&Unit> = units.iter().chain(&library).collect();
    let mut address_taken = std::mem::take(&mut survey.address_taken);
    address_taken.extend(["error_number", "class_table"].into_iter().filter(|_| library.is_some()));
    let mut lowerer = Lowerer::new(task, &all_units, sources, address_taken);
    lowerer.marker = marker;
    (0..units.len()).for_each(|unit| lowerer.declare_unit(unit));
    let entry = lowerer.find_entry().map_err(|cause| anyhow!("{}:1: {cause}", first_file.display()))?;
    lowerer.record_linkage(&survey, entry);
    if library.is_some() {
        lowerer.library_unit = Some(units.len());
        lowerer.declare_unit(units.len());
    }
    lowerer.lower_start(entry);
    while let Some((id, global, library_call)) = lowerer.pending.pop() {
        budget.check().map_err(|stop| Unhandled(format!("{stop} while reading the program")))?;
        lowerer.lower_function(id, global, library_call);
    }
    lowerer.finish_start();
    lowerer.make_site_names_unique();
    Ok((lowerer.program, lowerer.marker.unwrap_or_default().marks))
}

/// Something that cannot be lowered; `what` completes "… is not supported".
#[derive(Clone, Debug)]
struct Problem {
    what: String,
    span: Span,
}

type Lowered<T> = Result<T, Problem>;

#[derive(Clone)]
enum Symbol {
    Typedef(Type),
    Constant(Ty, i128),
    Local(places::Place),
    /// An index into the globals, and the type that this declaration gives it.
    Global(usize, Type),
    Broken(Problem),
}

#[derive(Default)]
struct Scope<'a> {
    names: FxHashMap<&'a str, Symbol>,
    tags: FxHashMap<&'a str, Type>,
}

struct Lowerer<'a> {
    task: &'a Task,
    units: &'a [&'a Unit],
    library_unit: Option<usize>,
    program: Program,
    types: Types,
    globals: Vec<globals::Global<'a>>,
    external: FxHashMap<&'a str, usize>,
    address_taken: FxHashSet<&'a str>,
    /// The objects of strings: by unit, element type, whether it is a function's name, and contents.
    strings: FxHashMap<(usize, Ty, bool, Vec<u32>), ObjectId>,
    /// Functions that wait to be lowered, each with its global and, in the library, its call.
    pending: Vec<(FunctionId, usize, Option<Span>)>,
    /// The assignments of the globals' initial values.
    start: Vec<Step>,
    file_scopes: Vec<Scope<'a>>,
    scopes: Vec<Scope<'a>>,
    unit: usize,
    here: Span,
    body: builder::Body<'a>,
    in_prototype: bool,
    in_static_initializer: bool,
    marker: Option<marks::Marker<'a>>,
}

impl<'a> Lowerer<'a> {
    fn new(task: &'a Task, units: &'a [&'a Unit], sources: Sources, address_taken: FxHashSet<&'a str>) -> Self {
        let pointer = Ty::int(task.data_model.pointer_bits(), false);
        let program = Program {
            pointer,
            vars: Vec::new(),
            objects: Vec::new(),
            functions: vec![Function { name: "<start>".into(), ..Function::default() }],
            sites: Vec::new(),
            errors: Vec::new(),
            sources: Arc::new(sources),
            linkage: Default::default(),
        };
        let mut lowerer = Lowerer {
            task,
            units,
            library_unit: None,
            program,
            types: Types { pointer, records: Vec::new() },
            globals: Vec::new(),
            external: FxHashMap::default(),
            address_taken,
            strings: FxHashMap::default(),
            pending: Vec::new(),
            start: Vec::new(),
            file_scopes: units.iter().map(|_| Scope::default()).collect(),
            scopes: Vec::new(),
            unit: 0,
            here: Span::default(),
            body: Default::default(),
            in_prototype: false,
            in_static_initializer: false,
            marker: None,
        };
        // Constant expressions at file scope need a function to be lowered in; its code is thrown away.
        lowerer.begin_function(Program::START, "", None);
        lowerer
    }

    fn locate(&mut self, parsed: lang_c::span::Span) {
        self.here = match self.body.library_call {
            Some(call) => call,
            None if Some(self.unit) == self.library_unit => Span::default(),
            None => self.units[self.unit].span(parsed),
        };
    }

    fn problem(&self, what: impl Into<String>) -> Problem {
        Problem { what: what.into(), span: self.here }
    }

    fn fail<T>(&self, what: impl Into<String>) -> Lowered<T> {
        Err(self.problem(what))
    }

    fn find<T: Clone>(&self, look: impl for<'s> Fn(&'s Scope<'a>) -> Option<&'s T>) -> Option<T> {
        self.scopes.iter().rev().chain([&self.file_scopes[self.unit]]).find_map(look).cloned()
    }

    fn innermost_scope(&mut self) -> &mut Scope<'a> {
        self.scopes.last_mut().unwrap_or(&mut self.file_scopes[self.unit])
    }

    fn define(&mut self, name: &'a str, symbol: Symbol) {
        self.innermost_scope().names.insert(name, symbol);
    }
}
