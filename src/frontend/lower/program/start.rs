//! The start function: it sets up the globals, runs the constructors, calls the entry, and ends as `exit` does.

use crate::frontend::driver::{Host, Planner, Writer};
use crate::frontend::emit::{Emitter, Lowered, Value};
use crate::frontend::libc::calls::Caller;
use crate::frontend::libc::models;
use crate::frontend::libc::symbols::manual_name;
use crate::frontend::lower::names::linker::{Definition, Global};
use crate::frontend::lower::{FunctionContext, Lowerer};
use crate::frontend::parse::reserved;
use crate::frontend::types::Type;
use crate::ir::invocation::Invocation;
use crate::ir::{self, ErrorKind, Exit, Expr, Program, Step, Stmt};
use crate::task::Check;
use lang_c::ast::Statement;

const FREEING: [&str; 5] = ["free", "realloc", "reallocarray", "getline", "getdelim"];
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

        let mut own = Vec::from_iter(globals);
        own.retain(|global| self.is_users_function(global));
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

            this.call_entry(entry)?;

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
        self.start.extend(self.last_of_start.take());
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

    fn call_entry(&mut self, entry: usize) -> Lowered<()> {
        let mut invocation = self.plan_invocation(entry)?;
        let is_main = invocation.entry.function == "main";
        let is_counted = self.task.property.forbids(ErrorKind::UnfreedBlock);
        let frees = |name: &&str| FREEING.contains(&manual_name(name));
        let may_be_freed = !is_main && !is_counted && self.survey.used.iter().any(frees);

        let mut writer = Writer::new(self, may_be_freed);
        let arguments = writer.aside(|writer| {
            if let Some(preparation) = &invocation.preparation {
                writer.call(preparation)?;
            }
            writer.arguments(&invocation.entry)
        })?;
        if let Some(flag) = writer.is_making {
            self.is_making = Some(flag);
            self.start.push(Step {
                stmt: Stmt::Assign(flag, Expr::FALSE),
                span: self.code.here,
            });
        }

        // What an entry returns is its caller's to free. A struct stays in the frame.
        let is_kept = self.code.checks(Check::Leak) && !is_main;
        let result = self.call_with(entry, arguments, is_kept)?;
        invocation.keeps_result =
            is_kept && matches!(result.ty, Type::Pointer(_) | Type::Record(_));
        if is_kept && result.ty.is_pointer() {
            self.code.hold_for_ever(result.expr);
        }
        self.code.program.linkage.invocation = invocation;
        Ok(())
    }

    fn plan_invocation(&mut self, entry: usize) -> Lowered<Invocation> {
        let prototype = self.prototype_of(entry)?;
        let interface = self.interface(entry, &prototype);

        let here = self.code.here;
        let mut invocation = Planner::new(&mut self.code, &interface).plan(&prototype);
        self.code.here = here;

        let first = match &prototype.body.node {
            Statement::Compound(items) => items.first().map(|item| item.span),
            _ => None,
        };
        invocation.definition = self.linker.globals[entry].span;
        invocation.first_statement = self.unit().span(first.unwrap_or(prototype.body.span));
        Ok(invocation)
    }

    /// Any arguments beyond the parameters are pointers.
    fn call_with(
        &mut self,
        function: usize,
        arguments: Vec<Expr>,
        is_wanted: bool,
    ) -> Lowered<Value> {
        let signature = self.true_signature(function)?;
        let declared = signature.params.iter().flatten().cloned();
        let types = declared.chain(std::iter::repeat(Type::Void.pointer()));

        let mut values = Vec::new();
        for (argument, ty) in arguments.into_iter().zip(types) {
            if ty.lanes().is_some() || matches!(ty, Type::Opaque { .. }) {
                let name = self.code.types.name(&ty);
                return self.fail(format!("a parameter of the type `{name}`"));
            }
            values.push(Value::new(ty, argument));
        }
        self.call_defined(function, values, is_wanted)
    }
}

impl<'a> Host<'a> for Lowerer<'a> {
    fn code(&mut self) -> &mut Emitter<'a> {
        &mut self.code
    }

    fn call_by_name(
        &mut self,
        name: &str,
        arguments: Vec<Expr>,
        is_wanted: bool,
    ) -> Lowered<Value> {
        let declared = self.linker.find(self.scopes.unit, name);
        match declared.and_then(|global| self.resolve(global).definition) {
            Some(function) => self.call_with(function, arguments, is_wanted),
            None => self.fail(format!("the call of `{name}`")),
        }
    }
}
