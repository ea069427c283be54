//! The order in which gcc evaluates the two sides of an operator. C leaves it open, and it shows when a call on one side
//! changes what the other reads. Gcc's rearranging of expressions is not followed; where that would show in a global
//! variable of the left operand, the run is unsupported.

use super::expressions::{Ast, Operand};
use super::places::{Location, Place, Value};
use super::types::Type;
use super::unit::{has_effects, identifier};
use super::{Lowered, Lowerer, Symbol};
use crate::ir::Expr;
use lang_c::ast::{BinaryOperator as B, Expression};

/// The left side of an assignment, which is found once the arguments of the call on its right are known.
pub(super) struct Target<'a> {
    arguments: &'a [Ast],
    left: &'a Ast,
    place: Option<Place>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn operands(&mut self, operator: &B, left: &'a Ast, right: &'a Ast) -> Lowered<(Value, Value)> {
        let late = self.value(left)?;
        if !has_effects(&right.node) {
            return Ok((late, self.value(right)?));
        }
        let early = Value { expr: self.snapshot(late.expr.clone()), ..late.clone() };
        let is_variable = identifier(&left.node).is_some();
        let globals = late.expr.vars().into_iter().filter(|&var| self.program.vars[var].owner.is_none());
        let globals: Vec<Expr> = globals.map(|var| Expr::Var(self.program.vars[var].ty, var)).collect();
        let watched = globals.into_iter().filter(|_| !is_variable).map(|now| (self.snapshot(now.clone()), now));
        let watched: Vec<(Expr, Expr)> = watched.collect();
        let second = self.value(right)?;
        let bits = |value: Expr| value.clone().reinterpret(value.ty().unsigned());
        let changed = Expr::any(watched.into_iter().map(|(before, now)| bits(before).equals(bits(now)).not()));
        self.leave_if(changed, |this| this.unsupported(&this.problem("depending on the order of evaluation")));
        // Where the operands can be swapped, a variable that needs no widening is read last.
        let can_swap = !matches!(operator, B::Minus | B::Divide | B::Modulo | B::ShiftLeft | B::ShiftRight);
        let is_bitwise = !matches!(operator, B::Plus | B::Multiply);
        let keeps_width = match late.ty.common(&second.ty).and_then(|ty| self.types.machine(&ty)) {
            Some(common) => common.passes_as(late.expr.ty()) || (is_bitwise && late.ty == second.ty),
            None => matches!(second.ty, Type::Pointer(_)) && matches!(late.ty, Type::Pointer(_)),
        };
        Ok((if is_variable && can_swap && keeps_width { self.value(left)? } else { early }, second))
    }

    /// The value comes before the target, except for its last step: a call or a read whose result is stored as it is.
    pub(super) fn sides_of_assignment(
        &mut self,
        left: &'a Ast,
        right: &'a Ast,
        is_compound: bool,
    ) -> Lowered<(Place, Value)> {
        if let (Expression::Call(call), None, false) = (&right.node, identifier(&left.node), is_compound) {
            // To evaluate the name of a function would take its address.
            let callee = match identifier(&call.node.callee.node).map(|name| self.find(|scope| scope.names.get(name))) {
                Some(Some(Symbol::Global(_, ty) | Symbol::Local(Place { ty, .. }))) => Some(ty),
                Some(_) => None,
                None => self.declared_type(&call.node.callee),
            };
            let result = match &callee.map(Type::decayed) {
                Some(Type::Pointer(callee)) if let Type::Function(signature) = &**callee => signature.result.clone(),
                _ => Type::INT,
            };
            if self.declared_type(left).is_some_and(|target| self.needs_no_conversion(&result, &target)) {
                return self.store_of_call(left, right, &call.node.arguments);
            }
        }
        if is_compound && has_effects(&left.node) && !has_effects(&right.node) {
            let place = self.place(left)?;
            return Ok((self.pin(place), self.value(right)?));
        }
        if !has_effects(&left.node) {
            let value = self.value(right)?;
            return Ok((self.place(left)?, value));
        }
        let target = self.declared_type(left).filter(|_| !is_compound);
        match self.operand(right, true)? {
            Operand::Place(source)
                if !matches!(source.location, Location::Bits(..))
                    && target.is_some_and(|target| self.needs_no_conversion(&source.ty, &target)) =>
            {
                let source = self.pin(source);
                Ok((self.place(left)?, self.read(source)?))
            }
            operand => {
                let mut value = self.value_of(operand)?;
                value.expr = self.snapshot(value.expr);
                Ok((self.place(left)?, value))
            }
        }
    }

    /// The arguments come first, then the target, then the call.
    fn store_of_call(&mut self, left: &'a Ast, call: &'a Ast, arguments: &'a [Ast]) -> Lowered<(Place, Value)> {
        if arguments.is_empty() || !arguments.iter().chain([left]).any(|part| has_effects(&part.node)) {
            let place = self.place(left)?;
            return Ok((self.pin(place), self.value(call)?));
        }
        self.body.targets.push(Target { arguments, left, place: None });
        let value = self.value(call);
        let place = self.body.targets.pop().and_then(|target| target.place);
        let value = value?;
        Ok((place.map_or_else(|| self.place(left), Ok)?, value))
    }

    /// Finds the target that waits for these arguments, if there is one.
    pub(super) fn after_arguments(&mut self, arguments: &'a [Ast], values: &mut [Value]) -> Lowered<()> {
        let waiting = self.body.targets.last().filter(|target| std::ptr::eq(target.arguments, arguments));
        let Some(left) = waiting.map(|target| target.left) else { return Ok(()) };
        values.iter_mut().for_each(|value| value.expr = self.snapshot(value.expr.clone()));
        let place = self.place(left)?;
        let place = self.pin(place);
        self.body.targets.last_mut().into_iter().for_each(|target| target.place = Some(place.clone()));
        Ok(())
    }

    /// The type of an expression that is going to be lowered for real, so that this look must leave no input behind.
    fn declared_type(&mut self, expression: &'a Ast) -> Option<Type> {
        let sites = self.program.sites.len();
        let ty = self.type_of(expression).ok();
        self.program.sites.truncate(sites);
        ty
    }

    fn needs_no_conversion(&self, from: &Type, to: &Type) -> bool {
        matches!((from, to), (Type::Record(_), Type::Record(_)))
            || self.types.machine(from).is_some_and(|ty| Some(ty) == self.types.machine(to))
    }
}
