//! Function bodies, and the start function that sets up the globals and calls the entry.
//!
//! A struct is passed as the address of the caller's value, which the callee copies, and returned through a hidden first
//! parameter. The extra arguments of a variadic function are in a buffer behind a hidden last one.

use super::builder::Body;
use super::declarators::{Specifier, declared_name};
use super::globals::{Definition, Global};
use super::places::{Location, Place, Value};
use super::types::{Signature, Type};
use super::unit::Survey;
use super::{Lowered, Lowerer};
use crate::ir::{Exit, Expr, Function, FunctionId, Program, Span, Stmt, VarId};
use lang_c::ast::{self, DeclaratorKind, DerivedDeclarator};
use lang_c::span::Node;
use lang_c::visit::Visit;
use std::rc::Rc;

const MOST_SUGGESTIONS: usize = 5;

/// The derivation that makes the declared name a function.
fn own_parameters(declarator: &ast::Declarator) -> Option<&DerivedDeclarator> {
    let inner =
        if let DeclaratorKind::Declarator(inner) = &declarator.kind.node { own_parameters(&inner.node) } else { None };
    inner.or(declarator
        .derived
        .iter()
        .map(|derived| &derived.node)
        .find(|d| !matches!(d, DerivedDeclarator::Pointer(_))))
}

impl<'a> Lowerer<'a> {
    /// Schedules a function for lowering. A library function gets a copy for each use, which carries that use's place.
    pub(super) fn function_id(&mut self, global: usize) -> FunctionId {
        let is_library =
            Some(self.globals[global].unit) == self.library_unit || self.globals[global].definition.is_none();
        self.globals[global].function.filter(|_| !is_library).unwrap_or_else(|| {
            let function = Function { name: self.globals[global].name.into(), ..Function::default() };
            let id = FunctionId::push(&mut self.program.functions, function);
            self.globals[global].function = Some(id);
            self.pending.push((id, global, is_library.then_some(self.here)));
            id
        })
    }

    /// The signature by which a defined function is really called; for an old-style definition, with its parameters.
    pub(super) fn true_signature(&mut self, global: usize) -> Lowered<Rc<Signature>> {
        let signature = match (&self.globals[global].ty, &self.globals[global].definition) {
            (_, Some(Definition::Broken(problem))) => {
                return Err(super::Problem { span: self.here, ..problem.clone() });
            }
            (Type::Function(signature), _) => signature.clone(),
            _ => return self.fail("calling something that is not a function"),
        };
        let (None, Some(Definition::Function(definition))) =
            (&signature.params, self.globals[global].definition.clone())
        else {
            return Ok(signature);
        };
        let outer = (std::mem::take(&mut self.scopes), std::mem::replace(&mut self.unit, self.globals[global].unit));
        let params = self.old_style_parameters(&definition.node);
        (self.scopes, self.unit) = outer;
        let params = Some(params?.into_iter().map(|(_, ty)| ty.as_argument()).collect());
        Ok(Rc::new(Signature { params, ..(*signature).clone() }))
    }

    fn old_style_parameters(&mut self, definition: &'a ast::FunctionDefinition) -> Lowered<Vec<(&'a str, Type)>> {
        let Some(DerivedDeclarator::KRFunction(names)) = own_parameters(&definition.declarator.node) else {
            return Ok(vec![]);
        };
        let mut params: Vec<_> = names.iter().map(|name| (name.node.name.as_str(), Type::INT)).collect();
        for declaration in &definition.declarations {
            let base = self.specifiers(declaration.node.specifiers.iter().map(Specifier::of_declaration))?;
            for item in &declaration.node.declarators {
                let declared = self.declarator(&base, Some(&item.node.declarator))?;
                params
                    .iter_mut()
                    .filter(|(name, _)| Some(*name) == declared.name)
                    .for_each(|p| p.1 = declared.ty.clone().decayed());
            }
        }
        Ok(params)
    }

    pub(super) fn begin_function(&mut self, function: FunctionId, name: &'a str, library_call: Option<Span>) {
        self.body = Body { function, name, library_call, statement: self.here, ..Body::default() };
        let (entry, first) = (self.block(), self.block());
        self.body.current = entry;
        self.fall_into(first);
        self.body.epilogue = self.block();
    }

    fn end_function(&mut self, params: Vec<VarId>) {
        self.fall_into(self.body.epilogue);
        for address in std::mem::take(&mut self.body.frame) {
            self.emit(Stmt::Release { address, heap: false });
        }
        let result = match self.body.result {
            Some(Place { location: Location::Variable(var), .. }) => Some(Expr::Var(self.program.vars[var].ty, var)),
            _ => None,
        };
        self.leave(Exit::Return(result));
        let Body { function, mut blocks, prologue, .. } = std::mem::take(&mut self.body);
        blocks[0].steps = prologue;
        let function = &mut self.program.functions[function];
        (function.params, function.blocks) = (params, blocks);
        function.tidy();
    }

    pub(super) fn lower_function(&mut self, id: FunctionId, global: usize, library_call: Option<Span>) {
        let name = self.globals[global].name;
        (self.unit, self.here) = (self.globals[global].unit, library_call.unwrap_or(self.globals[global].span));
        self.begin_function(id, name, library_call);
        let mut params = Vec::new();
        self.scoped(|this| this.recover(|this| this.function_body(global, &mut params)));
        self.end_function(params);
    }

    fn function_body(&mut self, global: usize, params: &mut Vec<VarId>) -> Lowered<()> {
        let (name, signature) = (self.globals[global].name, self.true_signature(global)?);
        let pointer = self.types.pointer;
        let mut receive = |this: &mut Self, ty| {
            params.push(this.temporary(ty));
            Expr::Var(ty, params[params.len() - 1])
        };
        self.body.result = match &signature.result {
            Type::Void => None,
            Type::Record(_) => Some(Place::at(signature.result.clone(), receive(self, pointer))),
            ty => {
                let result = self.temporary(self.machine_type(ty)?);
                self.emit(Stmt::Havoc(result, format!("the missing result of `{name}`").into()));
                Some(Place { ty: ty.clone(), location: Location::Variable(result) })
            }
        };
        let mut arguments = Vec::new();
        for ty in signature.params.iter().flatten() {
            let machine = if let Type::Record(_) = ty { pointer } else { self.machine_type(ty)? };
            arguments.push(Value { ty: ty.clone(), expr: receive(self, machine) });
        }
        self.body.extra_arguments = signature.variadic.then(|| receive(self, pointer));
        match self.globals[global].definition {
            Some(Definition::Function(definition)) if !self.is_error_function(name) => {
                self.defined_body(definition, arguments)
            }
            _ if signature.variadic && !super::builtins::only_prints(name) => {
                self.fail(format!("calling `{name}` through a pointer"))
            }
            // Its address was taken, so it needs a body that does what a direct call does.
            _ => {
                let value = self.call_undefined(name, Some(global), &signature, arguments, true)?;
                self.body.result.clone().map_or(Ok(()), |result| self.write(&result, value, false).map(drop))
            }
        }
    }

    fn defined_body(&mut self, definition: &'a Node<ast::FunctionDefinition>, arguments: Vec<Value>) -> Lowered<()> {
        let mut survey = Survey::default();
        survey.visit_statement(&definition.node.statement.node, &definition.node.statement.span);
        (self.body.address_taken, self.body.has_labels) = (survey.address_taken, survey.has_labels);
        if let Some(DerivedDeclarator::Function(prototype)) = own_parameters(&definition.node.declarator.node) {
            // The types are read again, in order, as the length of an array may be an earlier parameter.
            for (parameter, argument) in prototype.node.parameters.iter().zip(arguments) {
                // The first length of an array parameter is dropped with the array, so it may well be 0.
                let is_simple = matches!(&argument.ty, Type::Pointer(to) if self.types.size(to).is_some());
                let was_in_prototype = std::mem::replace(&mut self.in_prototype, is_simple);
                let declared = self.parameter(&parameter.node);
                self.in_prototype = was_in_prototype;
                let (declared, _) = declared?;
                let place = self.local(declared.name.unwrap_or("_"), declared.ty)?;
                self.write(&place, argument, false)?;
            }
        } else {
            for ((name, ty), argument) in self.old_style_parameters(&definition.node)?.into_iter().zip(arguments) {
                let place = self.local(name, ty)?;
                self.write(&place, argument, false)?;
            }
        }
        if let (Some(result), "main") = (self.body.result.clone(), self.body.name) {
            self.write(&result, Value::of_condition(Expr::FALSE), false)?;
        }
        self.statement(&definition.node.statement);
        Ok(())
    }

    /// The global of the entry function, or else what to tell the user.
    pub(super) fn find_entry(&self) -> Result<usize, String> {
        let wanted = &self.task.entry;
        let is_entry = |global: &Global| {
            global.name == wanted && matches!(global.definition, Some(Definition::Function(_) | Definition::Broken(_)))
        };
        self.globals.iter().position(is_entry).ok_or_else(|| {
            // What a system header defines has no text of its own.
            let is_users = |global: &&Global| {
                matches!(global.definition, Some(Definition::Function(_))) && global.span.start < global.span.end
            };
            let mut own: Vec<&Global> = self.globals.iter().filter(is_users).collect();
            own.sort_by_key(|global| global.is_static);
            let names: Vec<&str> = own.iter().take(MOST_SUGGESTIONS).map(|global| global.name).collect();
            let examples = if names.is_empty() { String::new() } else { format!(", such as {}", names.join(", ")) };
            format!("there is no function `{wanted}`; name the function to start from with --entry{examples}")
        })
    }

    /// Lowers the call of the entry function. [`Lowerer::finish_start`] puts the globals' initial values before it.
    pub(super) fn lower_start(&mut self, entry: usize) {
        (self.unit, self.here) = (self.globals[entry].unit, self.globals[entry].span);
        self.begin_function(Program::START, "<start>", None);
        self.recover(|this| {
            if let Some(global) = this.globals.iter().find(|global| global.runs_unasked) {
                return Err(super::Problem { what: "a constructor or destructor function".into(), span: global.span });
            }
            let signature = this.true_signature(entry)?;
            let arguments = this.entry_arguments(entry, &signature)?;
            let callee = crate::ir::Callee::Direct(this.function_id(entry));
            this.call_code(callee, &signature, arguments, false)
        });
        self.leave(Exit::Halt);
        self.end_function(Vec::new());
    }

    pub(super) fn finish_start(&mut self) {
        self.program.functions[Program::START].blocks[0].steps.splice(0..0, std::mem::take(&mut self.start));
    }

    /// The scalar parameters of an entry function are inputs. Its other parameters, and those of `main`, are unknown.
    fn entry_arguments(&mut self, entry: usize, signature: &Signature) -> Lowered<Vec<Value>> {
        let function = self.globals[entry].name;
        let Some(Definition::Function(definition)) = self.globals[entry].definition else { return Ok(vec![]) };
        let names: Vec<_> = match own_parameters(&definition.node.declarator.node) {
            Some(DerivedDeclarator::Function(prototype)) => (prototype.node.parameters.iter())
                .map(|p| (p.node.declarator.as_ref().and_then(|d| declared_name(&d.node)).unwrap_or("_"), p.span))
                .collect(),
            Some(DerivedDeclarator::KRFunction(names)) => {
                names.iter().map(|name| (name.node.name.as_str(), name.span)).collect()
            }
            _ => Vec::new(),
        };
        let mut arguments = Vec::new();
        for (ty, (name, span)) in signature.params.iter().flatten().zip(names) {
            self.locate(span);
            if let Type::Record(_) = ty {
                return self.fail(format!("passing a struct as the parameter `{name}` of `{function}`"));
            }
            let machine = self.machine_type(ty)?;
            let (expr, text) = if function != "main" && matches!(ty, Type::Scalar(..)) {
                self.parameter_input(name, machine)
            } else {
                let what = format!("the parameter `{name}` of `{function}`");
                (self.compute(machine, |var| Stmt::Havoc(var, what.into())), "0".into())
            };
            self.program.linkage.entry_arguments.push(text);
            arguments.push(Value { ty: ty.clone(), expr });
        }
        Ok(arguments)
    }
}
