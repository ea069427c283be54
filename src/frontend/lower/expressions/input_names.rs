//! Names an input after where its value goes: a variable, an element, a parameter or a result.

use crate::frontend::emit::Place;
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::names::linker::Definition;
use crate::frontend::parse::syntax::{Ast, declared_name, identifier, own_parameters};
use crate::frontend::types::Type;
use crate::ir::Site;
use lang_c::ast::{DerivedDeclarator, Expression};

const LONGEST_NAME: usize = 24;

impl<'a> Lowerer<'a> {
    /// The text of an lvalue, if it can serve as a name.
    pub fn short_text(&self, lvalue: &Ast) -> Option<String> {
        if let Some(name) = identifier(&lvalue.node) {
            return Some(name.into());
        }

        let tokens = self.unit().tokens_of(lvalue.span);
        let text: Vec<u8> = tokens
            .flat_map(|token| self.unit().spelling(token))
            .copied()
            .collect();
        let is_plain =
            |character: char| character.is_ascii_alphanumeric() || "_.[]->".contains(character);
        String::from_utf8(text)
            .ok()
            .filter(|text| text.len() <= LONGEST_NAME && text.chars().all(is_plain))
    }

    /// The site, from `first_site` on, of an input call that is all of `value` but for casts to `ty`.
    fn site_of(&mut self, first_site: usize, mut value: &'a Ast, ty: &Type) -> Option<&mut Site> {
        if first_site >= self.code.program.sites.len() {
            return None;
        }

        let mut casts = Vec::new();
        while let Expression::Cast(cast) = &value.node {
            casts.push(&cast.node.type_name);
            value = &cast.node.expression;
        }
        let Expression::Call(call) = &value.node else {
            return None;
        };

        let span = self.unit().span(value.span);
        let function = identifier(&call.node.callee.node);
        let is_its = |site: &Site| site.span == span && Some(&*site.function) == function;
        let index = first_site
            + self.code.program.sites[first_site..]
                .iter()
                .position(is_its)?;

        let machine = self.code.types.machine(ty);
        let own = Some(self.code.program.sites[index].ty);
        for cast in casts {
            let (cast, _) = self.without_code(|this| this.type_name(cast)).ok()?;
            if ![machine, own].contains(&self.code.types.machine(&cast.ty)) {
                return None;
            }
        }

        let site = &mut self.code.program.sites[index];
        site.named_as = machine.filter(|&machine| machine != site.ty);
        Some(site)
    }

    /// If `value` is just an input call, records where its result is stored.
    pub fn name_input(
        &mut self,
        first_site: usize,
        value: &'a Ast,
        name: Option<&str>,
        target: &Place,
    ) {
        let is_direct = matches!(value.node, Expression::Call(_)) && !target.is_bit_field();
        let stored_as = self.code.types.machine(&target.ty).filter(|_| is_direct);
        if let Some(site) = self.site_of(first_site, value, &target.ty) {
            site.stored_as = stored_as;
            match name {
                Some(name) => site.name = name.into(),
                None => site.named_as = None,
            }
        }
    }

    /// The same for the value of a `return`.
    pub fn name_returned_input(&mut self, first_site: usize, value: &'a Ast) {
        let name = format!("{}()", self.function.name);
        let result = self
            .function
            .result
            .clone()
            .filter(|_| !self.is_in_library());
        if let Some(site) = result.and_then(|result| self.site_of(first_site, value, &result.ty)) {
            site.name = name;
        }
    }

    /// The same for the arguments of a call of one of the user's functions.
    pub fn name_passed_inputs(&mut self, first_site: usize, arguments: &'a [Ast], callee: usize) {
        let definition = self
            .linker
            .resolve(callee)
            .definition
            .map(|index| &self.linker.globals[index]);
        let Some(global) = definition.filter(|global| self.is_users_function(global)) else {
            return;
        };
        let (Some(Definition::Function(function)), Type::Function(signature)) =
            (&global.definition, global.ty.ty.clone())
        else {
            return;
        };
        let Some(DerivedDeclarator::Function(list)) =
            own_parameters(&function.node.declarator.node)
        else {
            return;
        };

        let parameters = list
            .node
            .parameters
            .iter()
            .zip(signature.params.iter().flatten());
        for (argument, (parameter, ty)) in arguments.iter().zip(parameters) {
            let declarator = parameter.node.declarator.as_ref();
            if let Some(name) = declarator.and_then(|declarator| declared_name(&declarator.node))
                && let Some(site) = self.site_of(first_site, argument, ty)
            {
                site.name = name.into();
            }
        }
    }
}
