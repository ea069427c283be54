//! Function bodies.

use crate::frontend::emit::{Location, Lowered, Place, Problem, Received, Value};
use crate::frontend::lower::names::linker::Definition;
use crate::frontend::lower::{FunctionContext, Lowerer, Pending, Prototype};
use crate::frontend::parse::syntax::own_parameters;
use crate::frontend::types::{Qualified, Signature, Type};
use crate::ir::{Function, FunctionId, Program};
use lang_c::ast::{self, DerivedDeclarator};
use lang_c::span::Node;
use lang_c::visit::Visit;
use std::rc::Rc;

impl<'a> Lowerer<'a> {
    /// Schedules a function for lowering. One that has no text of the user's gets a copy for each place that uses it.
    pub fn function_id(&mut self, global: usize) -> FunctionId {
        if self.is_looking_at_types() {
            return Program::START;
        }

        let own = &self.linker.globals[global];
        let is_users =
            Some(own.unit) != self.library_unit && own.definition.is_some() && !own.is_inline_only;
        let has_text = is_users || (own.is_inline_only && own.span.start < own.span.end);
        let fixed_place = (!has_text).then_some(self.code.here);
        let known = match fixed_place {
            Some(place) => self.copies.get(&(global, place)).copied(),
            None => own.function,
        };
        if let Some(known) = known {
            return known;
        }

        let function = Function {
            name: own.name.into(),
            has_text,
            ..Function::default()
        };
        let id = FunctionId::push(&mut self.code.program.functions, function);
        match fixed_place {
            Some(place) => _ = self.copies.insert((global, place), id),
            None => self.linker.globals[global].function = Some(id),
        }
        self.pending.push(Pending {
            id,
            global,
            fixed_place,
        });
        id
    }

    /// The signature by which a defined function is really called; for an old-style definition, with its parameters.
    pub fn true_signature(&mut self, global: usize) -> Lowered<Rc<Signature>> {
        let own = &self.linker.globals[global];
        let (signature, definition) = match (&own.ty.ty, &own.definition) {
            (_, Some(Definition::Broken(problem))) => return Err(self.at_use(problem.clone())),
            (Type::Function(signature), Some(Definition::Function(definition)))
                if signature.params.is_none() =>
            {
                (signature.clone(), *definition)
            }
            (Type::Function(signature), _) => return Ok(signature.clone()),
            _ => return self.fail("calling something that is not a function"),
        };

        let suspended = self.scopes.suspend(own.unit);
        self.scopes.enter();
        let outer = self.prototype.replace(Prototype::OfDeclaration);
        let params = self.old_style_parameters(&definition.node);
        self.prototype = outer;
        self.scopes.resume(suspended);

        let params = Some(
            params?
                .into_iter()
                .map(|(_, ty)| ty.ty.as_argument())
                .collect(),
        );
        Ok(Rc::new(Signature {
            params,
            ..(*signature).clone()
        }))
    }

    /// A problem with a declaration, as one of the place at hand, unless only its own place explains it.
    pub fn at_use(&self, problem: Problem) -> Problem {
        if problem.what == "the syntax" {
            problem
        } else {
            Problem {
                span: self.code.here,
                ..problem
            }
        }
    }

    fn old_style_parameters(
        &mut self,
        definition: &'a ast::FunctionDefinition,
    ) -> Lowered<Vec<(&'a str, Qualified)>> {
        let Some(DerivedDeclarator::KRFunction(names)) =
            own_parameters(&definition.declarator.node)
        else {
            return Ok(Vec::new());
        };

        let mut params: Vec<_> = names
            .iter()
            .map(|name| (name.node.name.as_str(), Type::INT.unqualified()))
            .collect();
        for declaration in &definition.declarations {
            let base = self.declaration_specifiers(&declaration.node.specifiers)?;
            for item in &declaration.node.declarators {
                let declared = self.declarator(&base, Some(&item.node.declarator))?;
                let is_adjusted = matches!(declared.ty.ty, Type::Array(..) | Type::Function(_));
                let ty = if is_adjusted {
                    declared.ty.decayed().unqualified()
                } else {
                    declared.ty
                };
                if let Some(param) = params
                    .iter_mut()
                    .find(|(name, _)| Some(*name) == declared.name)
                {
                    param.1 = ty;
                }
            }
        }
        Ok(params)
    }

    pub fn lower_function(
        &mut self,
        Pending {
            id,
            global,
            fixed_place,
        }: Pending,
    ) {
        let own = &self.linker.globals[global];
        self.scopes.unit = own.unit;
        self.code.here = fixed_place.unwrap_or(own.span);
        self.function = FunctionContext {
            name: own.name,
            fixed_place,
            ..FunctionContext::default()
        };
        self.code.begin_function(id);

        let mut received = Received::default();
        self.scoped(|this| this.recover(|this| this.function_body(global, &mut received)));

        let result = match received.result {
            Some(Place {
                location: Location::Variable(var),
                ..
            }) => Some(self.code.var(var)),
            _ => None,
        };
        self.code.end_function(received.params, result);
    }

    fn function_body(&mut self, global: usize, received: &mut Received) -> Lowered<()> {
        let signature = self.true_signature(global)?;
        self.code
            .receive(self.function.name, &signature, received)?;
        self.function.result = received.result.clone();
        self.function.extra_arguments = received.extra.clone();
        let arguments = std::mem::take(&mut received.arguments);

        let resolved = self.resolve(global);
        match &self.linker.globals[global].definition {
            Some(Definition::Function(definition))
                if resolved.definition.is_some() && !self.is_error_function(&resolved.symbol) =>
            {
                self.defined_body(definition, arguments)
            }
            // Its address was taken, so it needs a body that does what a direct call does.
            _ => {
                let value = self.forward(global, resolved, &signature, arguments)?;
                match self.function.result.clone() {
                    Some(result) if value.ty != Type::Void => self.code.write(&result, value),
                    _ => Ok(()),
                }
            }
        }
    }

    fn defined_body(
        &mut self,
        definition: &'a Node<ast::FunctionDefinition>,
        arguments: Vec<Value>,
    ) -> Lowered<()> {
        let body = &definition.node.statement;
        if let Some(loss) = self
            .unit()
            .losses
            .iter()
            .find(|loss| loss.is_body && loss.start == body.span.start)
        {
            return Err(Problem {
                what: "the syntax".into(),
                span: self.unit().span_at(loss.error),
            });
        }
        if self.function.fixed_place.is_none() {
            let extent = self.unit().span(body.span);
            self.code
                .program
                .linkage
                .bodies
                .push((extent, self.function.name.into()));
        }
        self.function.survey.visit_statement(&body.node, &body.span);

        match own_parameters(&definition.node.declarator.node) {
            Some(DerivedDeclarator::Function(prototype)) => {
                self.bind_parameters(&prototype.node, arguments)?
            }
            _ => self.bind_old_style_parameters(&definition.node, arguments)?,
        }
        if let (Some(result), "main") = (self.function.result.clone(), self.function.name) {
            self.code.write(&result, Value::int(0))?;
        }
        self.statement(body);
        Ok(())
    }

    /// The types are read again, in order, as the length of an array may be an earlier parameter.
    fn bind_parameters(
        &mut self,
        prototype: &'a ast::FunctionDeclarator,
        arguments: Vec<Value>,
    ) -> Lowered<()> {
        for (parameter, argument) in prototype.parameters.iter().zip(arguments) {
            // The first length of an array parameter is dropped with the array, so it may well be 0.
            let is_simple = argument
                .ty
                .target()
                .is_some_and(|target| self.code.types.size(target).is_some());
            self.prototype = is_simple.then_some(Prototype::OfDefinition);
            let declared = self.parameter(&parameter.node);
            self.prototype = None;

            let declared = declared?;
            self.doubt_unknown(&declared.attributes);
            let place = self.local(declared.name.unwrap_or("_"), declared.ty, None)?;
            self.code.write(&place, argument)?;
        }
        Ok(())
    }

    fn bind_old_style_parameters(
        &mut self,
        definition: &'a ast::FunctionDefinition,
        arguments: Vec<Value>,
    ) -> Lowered<()> {
        self.prototype = Some(Prototype::OfDeclaration);
        let parameters = self.old_style_parameters(definition);
        self.prototype = None;

        for ((name, ty), argument) in parameters?.into_iter().zip(arguments) {
            let place = self.local(name, ty, None)?;
            self.code.write(&place, argument)?;
        }
        Ok(())
    }
}
