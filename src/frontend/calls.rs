//! Calls of functions that have code, and their arguments.

use super::expressions::Ast;
use super::places::{Place, Value};
use super::types::{Signature, Type};
use super::unit::{has_effects, identifier};
use super::{Lowered, Lowerer, Symbol};
use crate::ir::{Callee, Stmt};
use lang_c::ast;
use std::rc::Rc;

/// Each extra argument of a variadic call takes a multiple of this in the buffer.
const SLOT_BYTES: u64 = 16;

impl<'a> Lowerer<'a> {
    pub(super) fn call(&mut self, call: &'a ast::CallExpression, wanted: bool) -> Lowered<Value> {
        let name = identifier(&call.callee.node);
        let (name, declared, global) = match (name, name.and_then(|name| self.find(|scope| scope.names.get(name)))) {
            (Some(name), Some(Symbol::Global(global, Type::Function(signature)))) => {
                (name, Some(signature), Some(global))
            }
            (Some(name), None) => (name, None, self.external.get(name).copied()),
            _ => return self.call_pointer(call, wanted),
        };
        if let Some(value) = self.special_form(name, &call.arguments)? {
            return Ok(value);
        }
        let arguments = self.arguments(&call.arguments)?;
        let model = self.model_name(name, call, &arguments, wanted);
        self.mark_call(name);
        let is_defined = |global: &usize| self.globals[*global].definition.is_some();
        let value = match global.filter(is_defined).or_else(|| self.library_function(&model)) {
            Some(global) if !self.is_error_function(name) => {
                let signature = self.true_signature(global)?;
                let callee = Callee::Direct(self.function_id(global));
                self.call_code(callee, &signature, arguments, wanted)?
            }
            _ => {
                let implicit = Signature { result: Type::INT, params: None, variadic: false, read_only: Vec::new() };
                self.call_undefined(name, global, declared.as_deref().unwrap_or(&implicit), arguments, wanted)?
            }
        };
        match declared {
            Some(declared) if wanted && value.ty != Type::Void => self.convert(value, &declared.result),
            _ => Ok(value),
        }
    }

    fn call_pointer(&mut self, call: &'a ast::CallExpression, wanted: bool) -> Lowered<Value> {
        let pointer = self.value(&call.callee)?;
        let Type::Pointer(target) = &pointer.ty else { return self.fail("calling something that is not a function") };
        let Type::Function(signature) = &**target else { return self.fail("calling something that is not a function") };
        let callee = Callee::Indirect(self.snapshot(pointer.expr));
        let arguments = self.arguments(&call.arguments)?;
        self.mark_call("");
        let promoted = || arguments.iter().map(|argument| argument.ty.as_argument()).collect();
        let signature = Rc::new(Signature {
            params: Some(signature.params.clone().unwrap_or_else(promoted)),
            ..(**signature).clone()
        });
        self.call_code(callee, &signature, arguments, wanted)
    }

    /// Evaluates arguments from right to left, as gcc does.
    pub(super) fn arguments(&mut self, arguments: &'a [Ast]) -> Lowered<Vec<Value>> {
        let effectful: Vec<usize> = (0..arguments.len()).filter(|&index| has_effects(&arguments[index].node)).collect();
        let outer = self.body.among_arguments;
        self.body.among_arguments = outer.or((effectful.len() > 1).then_some(self.here));
        let values: Lowered<Vec<Value>> = (arguments.iter().enumerate().rev())
            .map(|(index, argument)| {
                let mut value = self.value(argument)?;
                if effectful.first().is_some_and(|&first| first < index) {
                    value.expr = self.snapshot(value.expr);
                }
                Ok(value)
            })
            .collect();
        self.body.among_arguments = outer;
        let mut values: Vec<Value> = values?.into_iter().rev().collect();
        self.after_arguments(arguments, &mut values).map(|()| values)
    }

    pub(super) fn call_code(
        &mut self,
        callee: Callee,
        signature: &Signature,
        mut arguments: Vec<Value>,
        wanted: bool,
    ) -> Lowered<Value> {
        let params = signature.params.as_deref().unwrap_or_default();
        if arguments.len() < params.len() {
            return self.fail("a call with too few arguments");
        }
        let (extra, mut args) = (arguments.split_off(params.len()), Vec::new());
        let mut value = Value::VOID;
        if let Type::Record(_) = signature.result {
            let size = self.fixed_size(&signature.result)?;
            value = Value { ty: signature.result.clone(), expr: self.frame_object("result", size) };
            args.push(value.expr.clone());
        }
        for (argument, ty) in arguments.into_iter().zip(params) {
            args.push(self.convert(argument, ty)?.expr);
        }
        if signature.variadic {
            let sizes: Vec<u64> = extra.iter().map(|argument| self.slot_size(&argument.ty)).collect::<Lowered<_>>()?;
            let (buffer, mut offset) = (self.frame_object("arguments", sizes.iter().sum()), 0);
            for (argument, size) in extra.into_iter().zip(sizes) {
                self.write(&Place::at(argument.ty.as_argument(), buffer.clone().at(offset)), argument, false)?;
                offset += size as i64;
            }
            args.push(buffer);
        }
        match self.types.machine(&signature.result).filter(|_| wanted) {
            Some(ty) => {
                let expr = self.compute(ty, |var| Stmt::Call { result: Some(var), callee, args });
                value = Value { ty: signature.result.clone(), expr };
            }
            None => self.emit(Stmt::Call { result: None, callee, args }),
        }
        Ok(value)
    }

    fn slot_size(&self, ty: &Type) -> Lowered<u64> {
        Ok(self.fixed_size(ty)?.next_multiple_of(SLOT_BYTES))
    }

    /// `va_arg`.
    pub(super) fn next_argument(&mut self, fetch: &'a ast::VaArgExpression) -> Lowered<Value> {
        let (list, ty) = (self.place(&fetch.va_list)?, self.type_name(&fetch.type_name)?);
        let cursor = self.read(list.clone())?;
        let address = self.snapshot(cursor.expr);
        let next = address.clone().at(self.slot_size(&ty)? as i64);
        self.write(&list, Value { ty: cursor.ty, expr: next }, false)?;
        self.read(Place::at(ty, address))
    }
}
