//! Reads the prototypes of the program's functions, with the names that their types do not keep.

use crate::frontend::driver::{DeclaredLength, Interface, Parameter, Prototype};
use crate::frontend::emit::Lowered;
use crate::frontend::lower::names::linker::{Definition, Global};
use crate::frontend::lower::{self, Lowerer};
use crate::frontend::parse::syntax::{declared_name, identifier, own_parameters};
use crate::frontend::types::{Length, Type};
use crate::ir::Span;
use lang_c::ast::{self, ArraySize, DeclarationSpecifier, DerivedDeclarator, TypeSpecifier};
use lang_c::span::Node;

fn typedef_name(specifiers: &[Node<DeclarationSpecifier>]) -> Option<&str> {
    specifiers
        .iter()
        .find_map(|specifier| match &specifier.node {
            DeclarationSpecifier::TypeSpecifier(ty) => match &ty.node {
                TypeSpecifier::TypedefName(name) => Some(name.node.name.as_str()),
                _ => None,
            },
            _ => None,
        })
}

/// The `n` of `a[n]`.
fn length_variable(declarator: &ast::Declarator) -> Option<&str> {
    let DerivedDeclarator::Array(array) = own_parameters(declarator)? else {
        return None;
    };
    match &array.node.size {
        ArraySize::VariableExpression(count) | ArraySize::StaticExpression(count) => {
            identifier(&count.node)
        }
        _ => None,
    }
}

impl<'a> Lowerer<'a> {
    /// What a system header defines has no text of its own.
    pub fn is_users_function(&self, global: &Global) -> bool {
        let has_text =
            Some(global.unit) != self.library_unit && global.span.start < global.span.end;
        has_text && matches!(global.definition, Some(Definition::Function(_)))
    }

    /// Other files can call it, or a header has it for them.
    pub fn is_in_interface(&self, global: &Global) -> bool {
        let is_in_header = self.code.program.sources.is_header(global.span);
        self.is_users_function(global) && (!global.is_static || is_in_header)
    }

    /// The other functions matter only to an entry that takes a pointer or a struct.
    pub fn interface(&mut self, entry: usize, prototype: &Prototype) -> Interface<'a> {
        let mut interface = Interface {
            functions: Vec::new(),
            stream: self
                .scopes
                .tag("_IO_FILE")
                .filter(|_| self.may_read_standard_input()),
        };
        let is_number = |parameter: &Parameter| matches!(parameter.ty, Type::Scalar(..));
        if prototype.name == "main" || prototype.parameters.iter().all(is_number) {
            return interface;
        }

        let unit = self.linker.globals[entry].unit;
        for index in 0..self.linker.globals.len() {
            let global = &self.linker.globals[index];
            if !self.is_users_function(global) {
                continue;
            }

            let visible = self.linker.find(unit, global.name);
            let is_visible =
                visible.is_some_and(|own| self.linker.resolve(own).definition == Some(index));
            let is_callable = is_visible && self.is_in_interface(global) && global.name != "main";
            if let Ok(prototype) = self.prototype_of(index) {
                interface.functions.push(Prototype {
                    is_callable,
                    ..prototype
                });
            }
        }
        interface
    }

    pub fn prototype_of(&mut self, function: usize) -> Lowered<Prototype<'a>> {
        let signature = self.true_signature(function)?;
        let global = &self.linker.globals[function];
        let Some(Definition::Function(definition)) = global.definition else {
            return self.fail("calling something that is not a function");
        };
        let definition = &definition.node;

        let is_result_derived = definition.declarator.node.derived.len() > 1;
        let mut prototype = Prototype {
            name: global.name,
            parameters: Vec::new(),
            is_variadic: signature.variadic,
            result: signature.result.clone(),
            result_alias: typedef_name(&definition.specifiers).filter(|_| !is_result_derived),
            body: &definition.statement,
            is_static: global.is_static,
            is_callable: false,
        };

        let suspended = self.scopes.suspend(global.unit);
        self.scopes.enter();
        let here = self.code.here;
        let outer = self.prototype.replace(lower::Prototype::OfDeclaration);

        let declarations = own_parameters(&definition.declarator.node);
        for (position, ty) in signature.params.iter().flatten().enumerate() {
            let parameter = self.parameter_at(declarations, position, ty);
            prototype.parameters.push(parameter);
        }

        self.prototype = outer;
        self.code.here = here;
        self.scopes.resume(suspended);
        Ok(prototype)
    }

    fn parameter_at(
        &mut self,
        declarations: Option<&'a DerivedDeclarator>,
        position: usize,
        ty: &Type,
    ) -> Parameter<'a> {
        let mut parameter = Parameter {
            name: format!("argument{}", position + 1),
            ty: ty.clone(),
            alias: None,
            declared_length: None,
            span: Span::default(),
        };

        match declarations {
            Some(DerivedDeclarator::Function(list))
                if let Some(declaration) = list.node.parameters.get(position) =>
            {
                let declarator = declaration.node.declarator.as_ref().map(|own| &own.node);
                if let Some(name) = declarator.and_then(declared_name) {
                    parameter.name = name.into();
                }
                if declarator.is_none_or(|own| own.derived.is_empty()) {
                    parameter.alias = typedef_name(&declaration.node.specifiers);
                }
                parameter.declared_length = self.declared_length(&declaration.node);
                parameter.span = self.unit().span(declaration.span);
            }
            Some(DerivedDeclarator::KRFunction(names)) if let Some(name) = names.get(position) => {
                parameter.name.clone_from(&name.node.name);
                parameter.span = self.unit().span(name.span);
            }
            _ => {}
        }
        parameter
    }

    fn declared_length(
        &mut self,
        parameter: &'a ast::ParameterDeclaration,
    ) -> Option<DeclaredLength<'a>> {
        let declarator = parameter.declarator.as_ref()?;
        let is_array = matches!(
            own_parameters(&declarator.node),
            Some(DerivedDeclarator::Array(_))
        );
        if !is_array && typedef_name(&parameter.specifiers).is_none() {
            return None;
        }

        let base = self.declaration_specifiers(&parameter.specifiers).ok()?;
        match self.declarator(&base, Some(declarator)).ok()?.ty.ty {
            Type::Array(_, Length::Fixed(count)) => Some(DeclaredLength::Fixed(count)),
            _ => length_variable(&declarator.node).map(DeclaredLength::Named),
        }
    }
}
