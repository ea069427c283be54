//! Calls: of the program's functions, through pointers, and of names that the program does not define.

pub(super) mod library_calls;
mod patched_calls;
mod special_forms;

use crate::frontend::emit::{INPUT_PREFIX, Lowered, Value};
use crate::frontend::libc::calls::Call;
use crate::frontend::libc::symbols::is_known_to_compiler;
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::expressions::Operand;
use crate::frontend::lower::names::linker::Resolved;
use crate::frontend::lower::names::scopes::Symbol;
use crate::frontend::parse::reserved;
use crate::frontend::parse::syntax::{Ast, identifier};
use crate::frontend::types::{Signature, Type};
use crate::ir::machine::Fault;
use crate::ir::{Callee, ErrorKind, Exit, Expr, Program};
use lang_c::ast::CallExpression;
use std::rc::Rc;

impl<'a> Lowerer<'a> {
    pub fn is_error_function(&self, name: &str) -> bool {
        self.task.property.error_function.as_deref() == Some(name)
    }

    pub fn call(
        &mut self,
        whole: &'a Ast,
        call: &'a CallExpression,
        is_wanted: bool,
    ) -> Lowered<Operand> {
        let Some(name) = identifier(&call.callee.node) else {
            return self.call_pointer(call, is_wanted);
        };
        let (global, declared) = match self.scopes.symbol(name) {
            Some(Symbol::Global(global, ref ty)) if let Type::Function(signature) = &ty.ty => {
                (Some(global), Some(signature.clone()))
            }
            None => (self.linker.find(self.scopes.unit, name), None),
            Some(_) => return self.call_pointer(call, is_wanted),
        };
        if let Some(operand) = self.special_form(name, whole, &call.arguments, is_wanted)? {
            return Ok(operand);
        }

        let first_site = self.code.program.sites.len();
        let arguments = self.arguments(&call.arguments, self.code.begin_operands())?;
        if let Some(callee) = global.filter(|_| first_site < self.code.program.sites.len()) {
            self.name_passed_inputs(first_site, &call.arguments, callee);
        }
        self.mark_call(name);
        let first_error = self.code.program.errors.len();
        let start = self.code.mark();
        let symbol = self.undefined_symbol(name, global);
        if let Some(symbol) = &symbol {
            self.check_member_overrun(symbol, call, &arguments)?;
        }
        let first_argument = arguments.first().cloned();
        let mut value = self.call_name(name, global, declared.as_deref(), arguments, is_wanted)?;
        if let Some(symbol) = symbol.filter(|_| self.code.supposes()) {
            value = self.suppose_outcome(&symbol, whole, call, first_argument, value)?;
        }
        self.code.enclose(start);
        self.probe_error(name, whole, first_error);

        Ok(Operand::Value(match declared {
            Some(declared) if is_wanted && value.ty != Type::Void => {
                self.code.convert(value, &declared.result)?
            }
            None if is_wanted && !self.is_in_library() => self.undeclared_result(name, value)?,
            _ => value,
        }))
    }

    /// The linker's name for a function that the program does not define.
    fn undefined_symbol(&mut self, name: &str, global: Option<usize>) -> Option<String> {
        let resolved = self.resolve_name(name, global);
        resolved.definition.is_none().then_some(resolved.symbol)
    }

    fn resolve_name(&mut self, name: &str, global: Option<usize>) -> Resolved {
        match global {
            Some(global) => self.resolve(global),
            None => self.linker.resolve_symbol(&reserved::unescaped(name)),
        }
    }

    /// The caller takes the result of a function that is not declared for an `int`, unless the compiler knows better.
    fn undeclared_result(&mut self, name: &str, value: Value) -> Lowered<Value> {
        match &value.ty {
            _ if is_known_to_compiler(name) || name.starts_with(INPUT_PREFIX) => Ok(value),
            Type::Void => Ok(value),
            Type::Scalar(machine, _) if !machine.is_float() => self.code.convert(value, &Type::INT),
            _ => self.fail(format!(
                "using the result of `{name}`, which is not declared,"
            )),
        }
    }

    pub fn call_global(
        &mut self,
        global: usize,
        arguments: Vec<Value>,
        is_wanted: bool,
    ) -> Lowered<Value> {
        let own = &self.linker.globals[global];
        let declared = if let Type::Function(signature) = &own.ty.ty {
            Some(signature.clone())
        } else {
            None
        };
        self.call_name(
            own.name,
            Some(global),
            declared.as_deref(),
            arguments,
            is_wanted,
        )
    }

    fn call_name(
        &mut self,
        name: &str,
        global: Option<usize>,
        declared: Option<&Signature>,
        arguments: Vec<Value>,
        is_wanted: bool,
    ) -> Lowered<Value> {
        // Only the type is asked for, which the declaration gives.
        if let Some(declared) = declared.filter(|_| self.is_looking_at_types()) {
            let without_parameters = Signature {
                params: None,
                variadic: false,
                ..declared.clone()
            };
            return self.code.call(
                Callee::Direct(Program::START),
                &without_parameters,
                Vec::new(),
                is_wanted,
            );
        }

        let resolved = self.resolve_name(name, global);
        let implicit = Signature::IMPLICIT;
        let call = Call {
            symbol: &resolved.symbol,
            signature: declared.unwrap_or(&implicit),
            is_declared_no_return: global
                .is_some_and(|global| self.linker.globals[global].attributes.no_return),
            arguments,
            is_wanted,
        };

        match resolved.definition {
            _ if self.is_error_function(name) || self.is_error_function(call.symbol) => {
                let error = self.code.error(ErrorKind::Call);
                Ok(self.end_run(call, error))
            }
            Some(definition) => self.call_defined(definition, call.arguments, is_wanted),
            None if self.is_absent(&resolved) => {
                self.code.require(Expr::FALSE, Fault::BadCall);
                Ok(self.end_run(call, Exit::Halt))
            }
            None => self.call_undefined(call),
        }
    }

    /// The body of a function whose address is taken, but which has no code of the user's.
    pub fn forward(
        &mut self,
        global: usize,
        resolved: Resolved,
        signature: &Signature,
        mut arguments: Vec<Value>,
    ) -> Lowered<Value> {
        let Some(extra) = self
            .function
            .extra_arguments
            .clone()
            .filter(|_| !self.is_error_function(&resolved.symbol))
        else {
            return self.call_global(global, arguments, true);
        };

        // The extra arguments are known only as a buffer, which the function's twin takes.
        let Some(twin) = library_calls::twin_with_list(&resolved.symbol) else {
            return self.fail(format!("calling `{}` through a pointer", resolved.symbol));
        };
        arguments.push(self.code.list_of(extra)?);
        self.call_undefined(Call {
            symbol: &twin,
            signature,
            is_declared_no_return: false,
            arguments,
            is_wanted: true,
        })
    }

    /// A call that does not return. What follows it is lowered with a value that is never used.
    pub fn end_run(&mut self, call: Call, exit: Exit) -> Value {
        for argument in call.arguments {
            self.code.discard(argument);
        }
        if exit == Exit::Halt {
            self.code.end_process();
        } else {
            self.code.leave(exit);
        }
        Value::int(0)
    }

    pub fn call_defined(
        &mut self,
        global: usize,
        arguments: Vec<Value>,
        is_wanted: bool,
    ) -> Lowered<Value> {
        let signature = self.true_signature(global)?;
        let function = self.function_id(global);
        if self.linker.globals[global].attributes.is_pure {
            self.pure_functions.insert(function);
        }
        let value = self
            .code
            .call(Callee::Direct(function), &signature, arguments, is_wanted)?;

        if self.linker.globals[global].attributes.no_return {
            self.code.require(Expr::FALSE, Fault::Unreachable);
        }
        Ok(value)
    }

    fn call_pointer(&mut self, call: &'a CallExpression, is_wanted: bool) -> Lowered<Operand> {
        let mut operands = self.code.begin_operands();
        let start = self.code.mark();
        let pointer = self.value(&call.callee)?;
        let Some(Type::Function(signature)) = pointer.ty.target() else {
            return self.fail("calling something that is not a function");
        };
        let callee = Callee::Indirect(self.code.snapshot(pointer.expr.clone()));
        operands.add(start, self.code.mark());

        let arguments = self.arguments(&call.arguments, operands)?;
        self.code.complete(start);
        self.mark_call("");

        let promoted = || {
            arguments
                .iter()
                .map(|argument| argument.ty.as_argument())
                .collect()
        };
        let params = Some(signature.params.clone().unwrap_or_else(promoted));
        let signature = Rc::new(Signature {
            params,
            ..(**signature).clone()
        });
        self.code
            .call(callee, &signature, arguments, is_wanted)
            .map(Operand::Value)
    }
}
