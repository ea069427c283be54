//! A project of many files: the functions of its interface, and the files that each of them needs.
//!
//! This goes by names alone, and takes files as a linker takes the members of a library.

use super::Source;
use super::driver::may_make_values;
use super::parse::syntax::{declared_name, own_parameters};
use super::parse::{Survey, Unit, reserved};
use crate::ir::Span;
use lang_c::ast::{
    DeclarationSpecifier, Declarator, DeclaratorKind, DerivedDeclarator, ExternalDeclaration,
    StorageClassSpecifier,
};
use lang_c::span::Node;
use lang_c::visit::Visit;
use rustc_hash::{FxHashMap, FxHashSet};

/// A function that is meant to be called from outside.
#[derive(Clone)]
pub(crate) struct Entry {
    pub name: String,
    pub span: Span,
    file: usize,
}

/// What one file offers and needs.
#[derive(Default)]
struct Symbols<'a> {
    /// With whether each is static.
    functions: Vec<(&'a str, Span, bool)>,
    /// Functions and variables that other files can use.
    exported: FxHashSet<&'a str>,
    /// The functions that a header of the user's declares.
    published: FxHashSet<&'a str>,
    used: FxHashSet<&'a str>,
}

pub(crate) struct Project<'a> {
    source: &'a Source,
    files: Vec<Symbols<'a>>,
    /// The file that a linker would take for each symbol.
    providers: FxHashMap<&'a str, usize>,
}

fn storage(specifiers: &[Node<DeclarationSpecifier>]) -> Option<&StorageClassSpecifier> {
    specifiers
        .iter()
        .find_map(|specifier| match &specifier.node {
            DeclarationSpecifier::StorageClass(storage) => Some(&storage.node),
            _ => None,
        })
}

impl<'a> Symbols<'a> {
    fn of(unit: &'a Unit, source: &Source) -> Self {
        let mut survey = Survey::default();
        survey.visit_translation_unit(&unit.tree);
        let mut symbols = Symbols {
            used: survey.used,
            ..Symbols::default()
        };

        for item in &unit.tree.0 {
            // What a system header says has no text of its own.
            let span = unit.span(item.span);
            if span.start < span.end {
                symbols.add(&item.node, span, source.sources.is_header(span));
            }
        }
        symbols
    }

    fn add(&mut self, item: &'a ExternalDeclaration, span: Span, is_in_header: bool) {
        match item {
            ExternalDeclaration::FunctionDefinition(function) => {
                let function = &function.node;
                let is_static =
                    storage(&function.specifiers) == Some(&StorageClassSpecifier::Static);
                if let Some(name) = declared_name(&function.declarator.node) {
                    self.functions.push((name, span, is_static));
                    self.exported.extend((!is_static).then_some(name));
                }
            }
            ExternalDeclaration::Declaration(declaration) => {
                let storage = storage(&declaration.node.specifiers);
                for item in &declaration.node.declarators {
                    let declarator = &item.node.declarator.node;
                    let name = declared_name(declarator);
                    let is_initialised = item.node.initializer.is_some();
                    let is_extern = storage == Some(&StorageClassSpecifier::Extern);
                    if is_function(declarator) {
                        self.published.extend(name.filter(|_| is_in_header));
                    } else if storage.is_none() || (is_extern && is_initialised) {
                        self.exported.extend(name);
                    }
                }
            }
            ExternalDeclaration::StaticAssert(_) => {}
        }
    }
}

/// Whether it declares a function, and not a pointer to one.
fn is_function(declarator: &Declarator) -> bool {
    let is_pointer = match &declarator.kind.node {
        DeclaratorKind::Declarator(inner) => {
            !inner.node.derived.is_empty() && !is_function(&inner.node)
        }
        _ => false,
    };
    !is_pointer
        && !matches!(
            own_parameters(declarator),
            None | Some(DerivedDeclarator::Array(_))
        )
}

impl<'a> Project<'a> {
    pub fn of(source: &'a Source) -> Self {
        let files: Vec<Symbols> = source
            .units
            .iter()
            .map(|unit| Symbols::of(unit, source))
            .collect();

        // A test or an example may have its own copy of a function.
        let mut order: Vec<usize> = (0..files.len()).collect();
        order.sort_by_key(|&file| files[file].exported.contains("main"));
        let mut providers = FxHashMap::default();
        for file in order {
            for &name in &files[file].exported {
                providers.entry(name).or_insert(file);
            }
        }

        Project {
            source,
            files,
            providers,
        }
    }

    /// What headers define, and what files export. Where a header declares some of a file's
    /// functions, the others are taken to be internal.
    pub fn interface(&self) -> Vec<Entry> {
        let published: FxHashSet<&str> = self
            .files
            .iter()
            .flat_map(|file| &file.published)
            .copied()
            .collect();
        let mut seen = FxHashSet::default();
        let mut entries = Vec::new();

        for (file, symbols) in self.files.iter().enumerate() {
            let has_header = symbols.exported.iter().any(|name| published.contains(name));
            for &(name, span, is_static) in &symbols.functions {
                let is_exported =
                    !is_static && (!has_header || published.contains(name) || name == "main");
                let is_offered = is_exported || self.source.sources.is_header(span);
                if is_offered && !name.starts_with('_') && seen.insert((name, span)) {
                    let name = reserved::unescaped(name);
                    entries.push(Entry { name, span, file });
                }
            }
        }
        entries
    }

    /// Every definition of a function of this name.
    pub fn definitions(&self, name: &str) -> Vec<Entry> {
        let mut entries: Vec<Entry> = Vec::new();
        for (file, symbols) in self.files.iter().enumerate() {
            for &(own, span, _) in &symbols.functions {
                if reserved::unescaped(own) == name
                    && entries.iter().all(|known| known.span != span)
                {
                    let name = name.into();
                    entries.push(Entry { name, span, file });
                }
            }
        }
        entries
    }

    /// The entry's file first, and then those that provide what it uses or can make arguments with.
    fn needed_files(&self, entry: &Entry) -> Vec<usize> {
        let own = &self.files[entry.file];
        let makers = own
            .published
            .iter()
            .filter(|name| entry.name != "main" && may_make_values(name));
        let mut waiting: Vec<&str> = own.used.iter().chain(makers).copied().collect();
        let mut needed = vec![entry.file];

        while let Some(name) = waiting.pop() {
            if let Some(&file) = self.providers.get(name)
                && !needed
                    .iter()
                    .any(|&taken| self.files[taken].exported.contains(name))
                && !own.functions.iter().any(|&(defined, ..)| defined == name)
            {
                needed.push(file);
                waiting.extend(&self.files[file].used);
            }
        }
        needed[1..].sort_unstable();
        needed
    }

    /// The program that starts at this entry. Its places are still those of the whole project.
    pub fn starting_at(&self, entry: &Entry) -> Source {
        let needed = self.needed_files(entry);
        let mut source = self.source.clone();
        source.task.entry.clone_from(&entry.name);
        source.task.files = needed
            .iter()
            .map(|&file| self.source.task.files[file].clone())
            .collect();
        source.units = needed
            .iter()
            .map(|&file| self.source.units[file].clone())
            .collect();
        source
    }
}
