//! From lang-c's trees to the IR. This walks the syntax; `emit` writes the code, `libc` knows the
//! library, and `names` what each name means.
//!
//! Types, declarations, expressions and statements contain one another in C, so one [`Lowerer`]
//! walks them all, with a folder for each.

mod calls;
mod declarators;
mod expressions;
pub(super) mod marks;
mod names;
pub(super) mod probes;
mod program;
mod statements;
mod variables;

use super::emit::{Emitter, Lowered, Place, Problem};
use super::libc::symbols::manual_name;
use super::parse::{Survey, Unhandled, Unit};
use super::review::{self, PartlyPromised};
use super::source::Source;
use crate::budget::Budget;
use crate::ir::{BlockId, Expr, FunctionId, LoopSite, Program, Span, Step, Text, VarId};
use crate::task::Task;
use anyhow::{Result, anyhow};
use declarators::tags::Enums;
use lang_c::visit::Visit;
use marks::Marker;
use names::linker::Linker;
use names::scopes::Scopes;
use probes::Probes;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// What is to be built into the program beside its own code.
#[derive(Default)]
pub(super) struct Instruments<'a> {
    pub marker: Option<Marker<'a>>,
    pub probes: Option<Probes>,
}

pub(super) struct Output<'a> {
    pub program: Program,
    pub instruments: Instruments<'a>,
    /// The variables whose values depend on whether the compiler or the library computes them.
    pub partly_promised: FxHashSet<VarId>,
}

/// Whose parameters are being read. In a declaration, the lengths of arrays are not evaluated.
#[derive(Clone, Copy)]
enum Prototype {
    OfDeclaration,
    OfDefinition,
}

/// A function that waits to be lowered.
struct Pending {
    id: FunctionId,
    global: usize,
    fixed_place: Option<Span>,
}

/// Where the walk is, within the function at hand.
#[derive(Default)]
struct FunctionContext<'a> {
    name: &'a str,
    survey: Survey<'a>,
    /// The place that all its code has, if it has no text of the user's: that of the call.
    fixed_place: Option<Span>,
    /// Where a `return` puts its value, and the address of the extra arguments.
    result: Option<Place>,
    extra_arguments: Option<Expr>,
    labels: FxHashMap<&'a str, BlockId>,
    /// Those that have been lowered, each as the loop that a jump to it would make.
    passed_labels: FxHashMap<&'a str, (Span, LoopSite)>,
    label_addresses: FxHashMap<&'a str, Expr>,
    break_to: Vec<statements::jumps::JumpTarget>,
    continue_to: Vec<statements::jumps::JumpTarget>,
    cleanups: Vec<statements::jumps::Cleanup>,
    switches: Vec<statements::Switch>,
    /// Where the innermost scope ends in the user's text, and the innermost block in the repaired text.
    scope_end: u32,
    block_end: usize,
    /// The statements at hand are those of a statement expression.
    is_within_expression: bool,
    /// The difference that is lowered next is negated.
    is_negated: bool,
    /// The call among whose arguments the walk is, if compilers differ in their order.
    among_arguments: Option<Span>,
    targets: Vec<expressions::order::WaitingTarget<'a>>,
}

struct Lowerer<'a> {
    task: &'a Task,
    units: Vec<&'a Unit>,
    library_unit: Option<usize>,
    /// Of the user's files, and of the models.
    survey: &'a Survey<'a>,
    library_survey: &'a Survey<'a>,
    /// Some string literal has a `%n`, so that a format which is not known may write.
    has_writing_format: bool,

    code: Emitter<'a>,
    scopes: Scopes<'a>,
    linker: Linker<'a>,
    enums: Enums,

    function: FunctionContext<'a>,
    prototype: Option<Prototype>,
    is_in_static_initializer: bool,

    pending: Vec<Pending>,
    /// The functions that are lowered once for each place that uses them.
    copies: FxHashMap<(usize, Span), FunctionId>,
    /// For each symbol that no file defines, the global that has its place.
    undefined: FxHashMap<String, usize>,
    has_renamed_variables: bool,
    library_variables: Option<Vec<usize>>,
    destructors: Vec<usize>,
    strings: FxHashMap<expressions::literals::StringKey, Expr>,
    /// The initial values of the globals that are variables, and the steps that assign them.
    initial_values: FxHashMap<VarId, Expr>,
    start: Vec<Step>,
    /// What follows those steps.
    last_of_start: Option<Step>,
    surroundings: program::surroundings::Surroundings,
    /// A global that is set while the library makes an argument.
    is_making: Option<VarId>,

    partly_promised: Vec<PartlyPromised>,
    pure_functions: BTreeSet<FunctionId>,

    marker: Option<Marker<'a>>,
    probes: Option<Probes>,
}

/// The surveys that a lowering borrows.
pub(super) struct Surveys<'a> {
    program: Survey<'a>,
    library: Survey<'a>,
}

impl<'a> Surveys<'a> {
    pub fn of(source: &'a Source) -> Self {
        let mut library = Survey::default();
        source
            .library
            .iter()
            .for_each(|unit| library.visit_translation_unit(&unit.tree));
        Surveys {
            program: source.survey(),
            library,
        }
    }
}

/// `instruments` is called for each attempt, of which there are two if an enum is used before its definition.
pub(super) fn lower<'a>(
    source: &'a Source,
    surveys: &'a Surveys<'a>,
    instruments: impl Fn() -> Instruments<'a>,
    budget: &Budget,
) -> Result<Output<'a>> {
    const MOST_ATTEMPTS: usize = 4;
    let mut enums = Enums::default();
    for _ in 0..MOST_ATTEMPTS {
        let mut lowerer = Lowerer::new(source, surveys, instruments(), enums);
        lowerer.lower_program(budget)?;
        if !lowerer.enums.has_guessed_wrong {
            return Ok(lowerer.finish());
        }
        enums = lowerer.enums.lessons();
    }
    Err(
        Unhandled("enums that are used before their definitions depend on each other".into())
            .into(),
    )
}

impl<'a> Lowerer<'a> {
    fn new(
        source: &'a Source,
        surveys: &'a Surveys<'a>,
        instruments: Instruments<'a>,
        enums: Enums,
    ) -> Self {
        let units: Vec<&Unit> = source
            .units
            .iter()
            .map(|unit| &**unit)
            .chain(source.library.as_deref())
            .collect();
        Lowerer {
            task: &source.task,
            library_unit: source.library.as_ref().map(|_| source.units.len()),
            survey: &surveys.program,
            library_survey: &surveys.library,
            has_writing_format: source.has_writing_format(),
            code: Emitter::new(
                &source.compiler.target,
                &source.task,
                source.sources.clone(),
                source.supposes,
            ),
            scopes: Scopes::new(units.len()),
            units,
            linker: Linker::default(),
            enums,
            function: FunctionContext::default(),
            prototype: None,
            is_in_static_initializer: false,
            pending: Vec::new(),
            copies: FxHashMap::default(),
            undefined: FxHashMap::default(),
            has_renamed_variables: false,
            library_variables: None,
            destructors: Vec::new(),
            strings: FxHashMap::default(),
            initial_values: FxHashMap::default(),
            start: Vec::new(),
            last_of_start: None,
            surroundings: Default::default(),
            is_making: None,
            partly_promised: Vec::new(),
            pure_functions: BTreeSet::new(),
            marker: instruments.marker,
            probes: instruments.probes,
        }
    }

    fn lower_program(&mut self, budget: &Budget) -> Result<()> {
        // Constant expressions at file scope need a function to be lowered in; its code is thrown away.
        self.code.begin_function(Program::START);
        (0..self.units.len()).for_each(|unit| self.declare_unit(unit));
        self.linker.link(&self.task.files);
        self.has_renamed_variables = self.linker.has_renamed_variables();
        self.find_destructors();

        if self
            .survey
            .used
            .iter()
            .any(|name| calls::library_calls::LONG_JUMP.contains(&manual_name(name)))
        {
            self.start = self.code.allow_jumps();
        }

        let entry = self
            .find_entry()
            .map_err(|cause| self.missing_entry(cause))?;
        self.lower_start(entry);
        self.lower_pending(budget)?;
        self.lower_surroundings();
        self.lower_pending(budget)?;

        self.finish_start();
        self.record_linkage(entry);
        Ok(())
    }

    fn lower_pending(&mut self, budget: &Budget) -> Result<()> {
        while let Some(function) = self.pending.pop() {
            budget
                .check()
                .map_err(|stop| Unhandled(format!("{stop} while reading the program")))?;
            self.lower_function(function);
        }
        Ok(())
    }

    /// The entry may be in what lang-c could not parse.
    fn missing_entry(&self, cause: String) -> anyhow::Error {
        for unit in &self.units {
            if let Some(loss) = unit.losses.iter().find(|loss| !loss.is_body) {
                let problem = Problem {
                    what: "the syntax".into(),
                    span: unit.span_at(loss.error),
                };
                return Unhandled(self.code.describe(&problem)).into();
            }
        }
        anyhow!("{}:1: {cause}", self.task.files[0].display())
    }

    fn finish(mut self) -> Output<'a> {
        self.code.make_site_names_unique();
        self.code.number_supposed_sites();

        let (mut program, partly_promised) =
            review::review(self.code, &self.partly_promised, &self.pure_functions);
        if let Some(is_making) = self.is_making {
            super::driver::guard_errors(&mut program, is_making);
        }
        Output {
            program,
            instruments: Instruments {
                marker: self.marker,
                probes: self.probes,
            },
            partly_promised,
        }
    }

    fn unit(&self) -> &'a Unit {
        self.units[self.scopes.unit]
    }

    fn is_in_library(&self) -> bool {
        Some(self.scopes.unit) == self.library_unit
    }

    fn locate(&mut self, parsed: lang_c::span::Span) {
        self.code.here = match self.function.fixed_place {
            Some(call) => call,
            None if self.is_in_library() => Span::default(),
            None => self.unit().span(parsed),
        };
    }

    /// The tokens of a node, if a copy of the program can be patched there.
    fn text(&self, parsed: lang_c::span::Span) -> Option<Text> {
        let is_users = !self.is_in_library() && self.function.fixed_place.is_none();
        is_users.then(|| Text {
            file: self.scopes.unit,
            tokens: self.unit().tokens_of(parsed),
        })
    }

    fn fail<T>(&self, what: impl Into<String>) -> Lowered<T> {
        self.code.fail(what)
    }

    /// Runs `lower`. If it fails, every path that it had begun ends as unsupported.
    fn recover<T>(&mut self, lower: impl FnOnce(&mut Self) -> Lowered<T>) -> Option<T> {
        let first_new = self.code.body.blocks.len();
        lower(self)
            .inspect_err(|problem| self.code.abandon(first_new, problem))
            .ok()
    }

    /// Runs `lower` for its result alone, and says whether it emitted no code.
    fn without_code<T>(
        &mut self,
        lower: impl FnOnce(&mut Self) -> Lowered<T>,
    ) -> Lowered<(T, bool)> {
        let stretch = self.code.begin_unevaluated();
        let result = lower(self);
        let is_silent = self.code.end_unevaluated(stretch);
        Ok((result?, is_silent))
    }
}
