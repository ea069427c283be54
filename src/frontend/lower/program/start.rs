//! The start function: it sets up the globals, runs the constructors, calls the entry, and ends as `exit` does.

use crate::frontend::emit::{Lowered, Value};
use crate::frontend::libc::calls::Caller;
use crate::frontend::libc::models;
use crate::frontend::lower::names::linker::{Definition, Global};
use crate::frontend::lower::{FunctionContext, Lowerer};
use crate::frontend::parse::reserved;
use crate::frontend::parse::syntax::{declared_name, own_parameters};
use crate::frontend::types::{Signature, Type};
use crate::ir::{self, Exit, Program};
use crate::task::Check;
use lang_c::ast::DerivedDeclarator;
use lang_c::span::Span;

const MOST_SUGGESTIONS: usize = 5;

impl<'a> Lowerer<'a> {
    /// The global of the entry function, or else what to tell the user.
    pub fn find_entry(&self) -> Result<usize, String> {
        let wanted = &self.task.entry;
        let globals = &self.linker.globals;
        let is_users = |global: &Global| Some(global.unit) != self.library_unit;
        let is_code = |global: &Global| {
            matches!(
                global.definition,
                Some(Definition::Function(_) | Definition::Broken(_))
            )
        };

        let external = self
            .linker
            .resolve_symbol(wanted)
            .definition
            .filter(|&index| is_code(&globals[index]));
        let is_entry = |global: &Global| {
            is_users(global) && is_code(global) && reserved::unescaped(global.name) == *wanted
        };
        if let Some(entry) = external.or_else(|| globals.iter().position(is_entry)) {
            return Ok(entry);
        }

        // What a system header defines has no text of its own.
        let has_text = |global: &&Global| is_users(global) && global.span.start < global.span.end;
        let is_function =
            |global: &&Global| matches!(global.definition, Some(Definition::Function(_)));
        let mut own: Vec<&Global> = globals
            .iter()
            .filter(has_text)
            .filter(is_function)
            .collect();
        own.sort_by_key(|global| global.is_static);

        let names: Vec<&str> = own
            .iter()
            .take(MOST_SUGGESTIONS)
            .map(|global| global.name)
            .collect();
        let examples = if names.is_empty() {
            String::new()
        } else {
            format!(", such as {}", names.join(", "))
        };
        Err(format!(
            "there is no function `{wanted}`; name the function to start from with --entry{examples}"
        ))
    }

    /// Lowers all but the globals' initial values, which [`Lowerer::finish_start`] puts before it.
    pub fn lower_start(&mut self, entry: usize) {
        self.scopes.unit = self.linker.globals[entry].unit;
        self.code.here = self.linker.globals[entry].span;
        self.function = FunctionContext::default();
        self.code.begin_function(Program::START);

        self.recover(|this| {
            for constructor in this.by_priority(|global| global.attributes.constructor) {
                this.call_defined(constructor, Vec::new(), false)?;
            }

            let signature = this.true_signature(entry)?;
            let arguments = this.entry_arguments(entry, &signature)?;
            // What an entry returns is its caller's to free.
            let is_kept = this.code.checks(Check::Leak) && this.task.entry != "main";
            let result = this.call_defined(entry, arguments, is_kept)?;
            if is_kept && result.ty.is_pointer() {
                this.code.hold_for_ever(result.expr);
                this.code.program.linkage.keeps_result = true;
            }

            this.code.here = this.end_of_body(entry);
            this.code.body.statement = this.code.here;
            this.exit()
        });
        self.code.leave(Exit::Halt);
        self.code.end_function(Vec::new(), None);
    }

    /// The closing brace of a function.
    fn end_of_body(&self, function: usize) -> ir::Span {
        let global = &self.linker.globals[function];
        match global.definition {
            Some(Definition::Function(definition)) => {
                self.units[global.unit].span(definition.span).last()
            }
            _ => global.span,
        }
    }

    pub fn finish_start(&mut self) {
        let first_block = &mut self.code.program.functions[Program::START].blocks[0];
        first_block
            .steps
            .splice(0..0, std::mem::take(&mut self.start));
    }

    /// The defined functions that have a priority, the lowest first, and else in the order of their definitions.
    fn by_priority(&self, priority: impl Fn(&Global) -> Option<i128>) -> Vec<usize> {
        let position = |global: &Global| match global.definition {
            Some(Definition::Function(definition)) => Some(definition.span.start),
            Some(Definition::Broken(_)) => Some(0),
            _ => None,
        };
        let key = |(index, global): (usize, &Global)| {
            Some((priority(global)?, global.unit, position(global)?, index))
        };

        let mut keys: Vec<_> = self
            .linker
            .globals
            .iter()
            .enumerate()
            .filter_map(key)
            .collect();
        keys.sort_unstable();
        keys.into_iter().map(|(.., index)| index).collect()
    }

    /// Runs what `atexit` has registered and then the destructors.
    pub fn run_exit_handlers(&mut self) -> Lowered<()> {
        if let Some(handlers) = self.model(models::RUN_EXIT_HANDLERS) {
            self.call_defined(handlers, Vec::new(), false)?;
        }
        for &destructor in self.destructors.clone().iter().rev() {
            self.call_defined(destructor, Vec::new(), false)?;
        }
        Ok(())
    }

    pub fn find_destructors(&mut self) {
        self.destructors = self.by_priority(|global| global.attributes.destructor);
    }

    fn parameter_names(&self, function: usize) -> Vec<(&'a str, Span)> {
        let Some(Definition::Function(definition)) = self.linker.globals[function].definition
        else {
            return Vec::new();
        };
        match own_parameters(&definition.node.declarator.node) {
            Some(DerivedDeclarator::Function(prototype)) => {
                let name = |declarator: &'a Option<_>| {
                    declarator
                        .as_ref()
                        .and_then(|own: &'a lang_c::span::Node<_>| declared_name(&own.node))
                };
                let parameters = prototype.node.parameters.iter();
                parameters
                    .map(|parameter| {
                        (
                            name(&parameter.node.declarator).unwrap_or("_"),
                            parameter.span,
                        )
                    })
                    .collect()
            }
            Some(DerivedDeclarator::KRFunction(names)) => names
                .iter()
                .map(|name| (name.node.name.as_str(), name.span))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The scalar parameters of an entry function are inputs. Its other parameters, and those of `main`, are unknown.
    fn entry_arguments(&mut self, entry: usize, signature: &Signature) -> Lowered<Vec<Value>> {
        let function = self.linker.globals[entry].name;
        let mut arguments = Vec::new();
        for (ty, (name, span)) in signature
            .params
            .iter()
            .flatten()
            .zip(self.parameter_names(entry))
        {
            self.locate(span);
            if ty.is_passed_by_address() {
                return self.fail(format!(
                    "passing a struct as the parameter `{name}` of `{function}`"
                ));
            }

            let machine = self.code.machine_type(ty)?;
            let (expr, text) = if function != "main" && matches!(ty, Type::Scalar(..)) {
                self.code.parameter_input(name, machine)
            } else {
                (
                    self.code
                        .havoc(machine, format!("the parameter `{name}` of `{function}`")),
                    "0".into(),
                )
            };
            self.code.program.linkage.entry_arguments.push(text);
            arguments.push(Value::new(ty.clone(), expr));
        }
        Ok(arguments)
    }
}
