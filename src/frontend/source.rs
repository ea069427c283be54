//! A task's program, parsed, with the models of the C library that it may need.

use super::driver::FUZZ_TARGET;
use super::libc::effects::{Effects, Role};
use super::libc::members::StringWriter;
use super::libc::symbols::manual_name;
use super::libc::{formats, models};
use super::parse::syntax::declared_name;
use super::parse::{Survey, Unhandled, Unit};
use super::project::Project;
use crate::budget::Budget;
use crate::ir::{SourceFile, Sources};
use crate::task::compiler::Compiler;
use crate::task::{self, Check, Task};
use anyhow::{Result, bail, ensure};
use lang_c::ast::ExternalDeclaration;
use lang_c::visit::Visit;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Source {
    pub task: Task,
    pub compiler: Compiler,
    pub sources: Arc<Sources>,
    pub(super) units: Vec<Arc<Unit>>,
    pub(super) library: Option<Arc<Unit>>,
    /// Uninitialised values and the results of undefined functions are lowered to inputs.
    pub supposes: bool,
}

impl Source {
    pub fn read(task: &Task, budget: &Budget) -> Result<Source> {
        let mut sources = Sources::default();
        for path in &task.files {
            task::check_source(path)?;
            sources.files.push(SourceFile::new(
                path.clone(),
                task::to_utf8(path, task::read_bytes(path)?)?,
            ));
        }
        let compiler = Compiler::of(task, budget)?;
        let compiler = compiler
            .ok_or_else(|| Unhandled("time limit reached while asking the compiler".into()))?;
        Source::parse(task, compiler, sources, budget)
    }

    /// The same, but of a whole build only the files that the entry needs.
    pub fn read_program(task: &Task, budget: &Budget) -> Result<Source> {
        let source = Source::read(task, budget)?;
        if !task.is_project {
            return Ok(source);
        }

        let project = Project::of(&source);
        let name = &source.task.entry;
        match &project.definitions(name)[..] {
            [] => Ok(source),
            [entry] => Source::read(&project.starting_at(entry).task, budget),
            [first, second, ..] => bail!(
                "{}: `{name}` is also defined at {}; name the files of one program",
                source.sources.place(first.span),
                source.sources.place(second.span)
            ),
        }
    }

    /// Parses the task's files, whose texts are given.
    pub fn parse(
        task: &Task,
        compiler: Compiler,
        mut sources: Sources,
        budget: &Budget,
    ) -> Result<Source> {
        ensure!(!task.files.is_empty(), "the task has no file");
        let parse_file =
            |file| Unit::of_file(task, &compiler, file, &mut sources, budget).map(Arc::new);
        let units = (0..task.files.len())
            .map(parse_file)
            .collect::<Result<_>>()?;

        let mut source = Source {
            task: task.clone(),
            compiler,
            sources: Arc::new(sources),
            units,
            library: None,
            supposes: false,
        };
        if task.entry == "main" && !source.defines("main") && source.defines(FUZZ_TARGET) {
            source.task.entry = FUZZ_TARGET.into();
        }
        if let Some(text) = source.needed_models() {
            let library = Unit::of_text(text, &source.compiler.target, &source.sources, budget)?;
            source.library = Some(Arc::new(library));
        }
        Ok(source)
    }

    fn defines(&self, function: &str) -> bool {
        let mut items = self.units.iter().flat_map(|unit| &unit.tree.0);
        items.any(|item| match &item.node {
            ExternalDeclaration::FunctionDefinition(definition) => {
                declared_name(&definition.node.declarator.node) == Some(function)
            }
            _ => false,
        })
    }

    /// Fails with the compiler's complaint if the program is not valid C.
    pub fn check_validity(&self, budget: &Budget) -> Result<()> {
        self.compiler.check_validity(&self.task, budget)
    }

    /// How the user's files use names.
    pub(super) fn survey(&self) -> Survey<'_> {
        let mut survey = Survey::default();
        for unit in self.units.iter() {
            survey.visit_translation_unit(&unit.tree);

            // What could not be parsed still has to link.
            for name in unit.losses.iter().flat_map(|loss| &loss.mentioned) {
                survey.used.insert(name);
                let is_ours = name.starts_with("__VERIFIER_")
                    || self.task.property.error_function.as_ref() == Some(name);
                survey.called.extend(is_ours.then_some(name.as_str()));
            }
        }
        survey
    }

    /// Whether some string literal has a `%n`.
    pub(super) fn has_writing_format(&self) -> bool {
        self.units
            .iter()
            .flat_map(|unit| unit.strings())
            .any(|piece| formats::has_writing_conversion(&piece.units))
    }

    fn needed_models(&self) -> Option<String> {
        let checks_bounds = self.task.property.has(Check::Bounds);
        let visits_arguments = checks_bounds || self.has_writing_format();

        let mut wanted = Vec::new();
        let mut composed = Vec::new();
        for name in self.survey().used {
            let manual = manual_name(name);
            wanted.extend([name, manual]);
            wanted.extend((manual == "atexit").then_some(models::RUN_EXIT_HANDLERS));
            composed.extend(
                StringWriter::named(manual)
                    .filter(|_| checks_bounds)
                    .map(StringWriter::measure),
            );

            let Some(effects) = Effects::of(manual) else {
                continue;
            };
            if effects.reads_input {
                wanted.push(models::OPEN_INPUT);
                composed.push(models::reading(manual));
            }

            let prints = effects.position(&Role::PrintFormat).is_some();
            wanted.extend(checks_bounds.then_some(models::BOUNDED_LENGTH));
            wanted.extend((prints && visits_arguments).then_some(models::VISIT_ARGUMENTS));
            wanted.extend(effects.has_model.then_some(if prints {
                models::PRINT
            } else {
                models::SCAN
            }));
        }
        models::select(
            wanted
                .into_iter()
                .chain(composed.iter().map(String::as_str)),
        )
    }
}
