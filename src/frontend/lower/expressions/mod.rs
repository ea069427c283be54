//! Expressions other than operators and calls, and the three ways to evaluate one: for its value, for its effects, or
//! as a condition.

mod input_names;
pub(super) mod literals;
mod operators;
pub(super) mod order;
mod subscripts;

use crate::frontend::emit::{Location, Lowered, Place, Value, VolatileUse};
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::names::scopes::Symbol;
use crate::frontend::parse::syntax::{Ast, Logical, has_effects, identifier, logical, operand_of};
use crate::frontend::parse::{Piece, reserved};
use crate::frontend::types::{Qualified, Type, are_compatible};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{BlockId, Exit, Expr, Stmt};
use crate::task::Check;
use lang_c::ast::{self, Expression, UnaryOperator};

pub enum Operand {
    Place(Place),
    Value(Value),
}

impl Operand {
    fn qualified(self) -> Qualified {
        match self {
            Operand::Place(place) => place.qualified(),
            Operand::Value(value) => value.ty.unqualified(),
        }
    }
}

pub fn is_constant(value: &Expr) -> bool {
    !value.contains(&|node| matches!(node, Expr::Var(..) | Expr::Address(..) | Expr::Offset(..)))
}

/// The type of a conditional expression with these arms.
fn joint_type(a: &Value, b: &Value) -> Type {
    let is_null_constant = |arm: &Value| arm.is_null() && arm.ty == Type::Void.pointer();
    match (&a.ty, &b.ty) {
        (Type::Void, _) | (_, Type::Void) => Type::Void,
        (Type::Pointer(_), _) if is_null_constant(b) => a.ty.clone(),
        (_, Type::Pointer(_)) if is_null_constant(a) => b.ty.clone(),
        (Type::Pointer(first), Type::Pointer(second)) => {
            let target = if first.ty == Type::Void {
                first
            } else {
                second
            };
            Qualified {
                ty: target.ty.clone(),
                qualifiers: second.qualifiers.within(first.qualifiers),
            }
            .pointer()
        }
        (_, Type::Pointer(_)) => b.ty.clone(),
        _ => a.ty.common(&b.ty).unwrap_or(a.ty.clone()),
    }
}

impl<'a> Lowerer<'a> {
    /// Runs `lower` at the place of an expression.
    fn at<T>(&mut self, expression: &Ast, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.code.here;
        self.locate(expression.span);
        let result = lower(self);
        self.code.here = outer;
        result
    }

    /// `is_wanted` is false if the value is thrown away, which spares temporaries.
    pub fn operand(&mut self, expression: &'a Ast, is_wanted: bool) -> Lowered<Operand> {
        self.at(expression, |this| this.evaluate(expression, is_wanted))
    }

    pub fn value(&mut self, expression: &'a Ast) -> Lowered<Value> {
        self.at(expression, |this| {
            let value = match this.evaluate(expression, true)? {
                Operand::Place(place) => this.read(expression, place, VolatileUse::Read)?,
                Operand::Value(value) if matches!(expression.node, Expression::Call(_)) => value,
                Operand::Value(value) => return Ok(value),
            };
            if let Some(text) = this.text(expression.span) {
                this.code.watch(&value, text);
            }
            Ok(value)
        })
    }

    /// Reads the place that an expression stands for.
    pub fn read(&mut self, lvalue: &Ast, place: Place, usage: VolatileUse) -> Lowered<Value> {
        if self.code.is_volatile_input(&place)
            && self.code.is_live_code()
            && let Some(text) = self.text(lvalue.span)
        {
            return self.code.read_input(place, text, usage);
        }
        self.code.read(place)
    }

    pub fn value_of(&mut self, operand: Operand) -> Lowered<Value> {
        match operand {
            Operand::Place(place) => self.code.read(place),
            Operand::Value(value) => Ok(value),
        }
    }

    pub fn place(&mut self, expression: &'a Ast) -> Lowered<Place> {
        match self.operand(expression, true)? {
            Operand::Place(place) => Ok(place),
            Operand::Value(_) => self.fail("using this value as a variable"),
        }
    }

    pub fn effects(&mut self, expression: &'a Ast) -> Lowered<()> {
        self.at(expression, |this| {
            match this.evaluate(expression, false)? {
                Operand::Value(value) => this.code.discard(value),
                Operand::Place(place) => this.discard_place(place)?,
            }
            Ok(())
        })
    }

    /// C reads an lvalue even if its value is not used. The compiler keeps that read only if it is volatile.
    fn discard_place(&mut self, place: Place) -> Lowered<()> {
        let is_object = !matches!(place.ty, Type::Void | Type::Array(..) | Type::Function(_));
        match (&place.location, self.code.types.size(&place.ty)) {
            (Location::Memory(address), Some(size))
                if is_object && self.code.checks(Check::Bounds) =>
            {
                self.code.check_read(address, self.code.size_constant(size));
            }
            _ if is_object && place.qualifiers.is_volatile => _ = self.code.read(place)?,
            _ => {}
        }
        Ok(())
    }

    pub fn integer(&mut self, expression: &'a Ast) -> Lowered<Expr> {
        let value = self.value(expression)?;
        let promoted = value.ty.promoted();
        if !promoted.is_integer() {
            return self.fail("a value that is not an integer");
        }
        Ok(self.code.convert(value, &promoted)?.expr)
    }

    pub fn constant_integer(&mut self, expression: &'a Ast) -> Lowered<i128> {
        match self.without_code(|this| this.integer(expression))? {
            (value, true) if is_constant(&value) => Ok(value.ty().number(value.evaluate(&|_| 0).0)),
            _ => self.fail("a value that is not constant"),
        }
    }

    /// What an expression would give, without evaluating it.
    pub fn look_at(&mut self, expression: &'a Ast) -> Lowered<Operand> {
        let was_static = std::mem::take(&mut self.is_in_static_initializer);
        let operand = self.without_code(|this| this.operand(expression, true));
        self.is_in_static_initializer = was_static;
        Ok(operand?.0)
    }

    pub fn qualified_type_of(&mut self, expression: &'a Ast) -> Lowered<Qualified> {
        let known = self.code.program.vars.len();
        let ty = self.look_at(expression)?.qualified();

        let mut length_variables = ty.ty.variable_lengths().into_iter().flat_map(Expr::vars);
        if length_variables.any(|var| var.index() >= known) {
            return self.fail("a variable length in an operand that is not evaluated");
        }
        Ok(ty)
    }

    pub fn type_of(&mut self, expression: &'a Ast) -> Lowered<Type> {
        Ok(self.qualified_type_of(expression)?.ty)
    }

    /// Goes to `yes` if the condition holds and else to `no`. The caller says where to go on.
    pub fn branch(&mut self, condition: &'a Ast, yes: BlockId, no: BlockId) -> Lowered<()> {
        if let Some(Logical {
            is_and,
            left,
            right,
        }) = logical(&condition.node)
        {
            let second = self.code.block();
            let start = self.code.mark();
            self.branch(
                left,
                if is_and { second } else { yes },
                if is_and { no } else { second },
            )?;
            self.code.complete(start);
            self.code.body.current = second;
            return self.branch(right, yes, no);
        }
        if let Some(negated) = operand_of(&condition.node, &UnaryOperator::Negate) {
            return self.branch(negated, no, yes);
        }

        let value = self.value(condition)?;
        self.locate(condition.span);
        let truth = self.code.truth(value)?;
        self.code.leave(Exit::Branch(truth, yes, no));
        Ok(())
    }

    fn evaluate(&mut self, expression: &'a Ast, is_wanted: bool) -> Lowered<Operand> {
        let value = match &expression.node {
            Expression::Identifier(name) => return self.named(&name.node.name),
            Expression::Constant(constant) => self.number(&constant.node)?,
            Expression::StringLiteral(pieces) => {
                return Ok(Operand::Place(
                    self.string_object(self.unit().string(&pieces.node), false),
                ));
            }
            Expression::GenericSelection(selection) => {
                let chosen = self.select(&selection.node)?;
                return self.operand(chosen, is_wanted);
            }
            Expression::Member(access) => return self.member(&access.node).map(Operand::Place),
            Expression::CompoundLiteral(literal) => {
                return self.compound_literal(&literal.node).map(Operand::Place);
            }
            Expression::UnaryOperator(unary) => return self.unary(&unary.node, is_wanted),
            Expression::BinaryOperator(_) if let Some(parts) = logical(&expression.node) => {
                self.logical_value(parts)?
            }
            Expression::BinaryOperator(binary) => return self.binary(&binary.node, is_wanted),
            Expression::Call(call) => return self.call(expression, &call.node, is_wanted),
            Expression::SizeOfTy(_) | Expression::SizeOfVal(_) => {
                let measured = self.measured_type(expression)?;
                let size = Value::new(
                    self.code.types.size_type(),
                    self.code.size_of(&measured.ty)?,
                );
                self.stated(expression, size)
            }
            Expression::AlignOf(_) => return self.fail("this `_Alignof`"),
            Expression::Cast(cast) => self.cast(&cast.node)?,
            Expression::Conditional(choice) => self.conditional(&choice.node)?,
            Expression::Comma(parts) => self.comma(parts, is_wanted)?,
            Expression::OffsetOf(of) => {
                let offset = self.offset_of(&of.node)?;
                self.stated(expression, offset)
            }
            Expression::VaArg(fetch) => self.next_argument(&fetch.node)?,
            Expression::Statement(statement) => self.statement_expression(statement),
        };
        Ok(Operand::Value(value))
    }

    /// The type of the operand of a `sizeof`.
    pub fn measured_type(&mut self, size_of: &'a Ast) -> Lowered<Qualified> {
        match &size_of.node {
            Expression::SizeOfTy(of) => self.type_name(&of.node.0),
            Expression::SizeOfVal(of) => {
                let measured = self.qualified_type_of(&of.node.0)?;
                if self.code.types.size(&measured.ty).is_none() && has_effects(&of.node.0.node) {
                    self.effects(&of.node.0)?;
                }
                Ok(measured)
            }
            _ => self.fail("this operand"),
        }
    }

    fn named(&mut self, name: &'a str) -> Lowered<Operand> {
        Ok(match self.scopes.symbol(name) {
            Some(Symbol::Local(place)) => Operand::Place(place),
            Some(Symbol::Constant(ty, value)) => {
                let machine = self.code.machine_type(&ty)?;
                Operand::Value(Value::new(ty, Expr::number(machine, value)))
            }
            Some(Symbol::Global(global, ty)) => Operand::Place(self.global_place(global, ty)?),
            Some(Symbol::Broken(problem)) => return Err(self.at_use(problem)),
            None if name == reserved::FUNCTION_NAME => {
                let units = reserved::unescaped(self.function.name)
                    .bytes()
                    .map(u32::from)
                    .collect();
                Operand::Place(self.string_object(Piece { wide: None, units }, true))
            }
            None if let Some(label) = name.strip_prefix(reserved::LABEL_ADDRESS) => {
                Operand::Value(self.label_address(label))
            }
            _ => return self.fail(format!("the undeclared name `{name}`")),
        })
    }

    fn member(&mut self, access: &'a ast::MemberExpression) -> Lowered<Place> {
        let record = match self.operand(&access.expression, true)? {
            Operand::Place(place) if matches!(place.ty, Type::Record(_)) => place,
            Operand::Value(Value {
                ty: ty @ Type::Record(_),
                expr,
                ..
            }) => Place::at(ty, expr),
            pointer => {
                let pointer = self.at(&access.expression, |this| this.value_of(pointer))?;
                self.code.dereference(pointer)?
            }
        };

        let name = &access.identifier.node.name;
        let Some(mut member) = self.code.types.member(&record.ty, name) else {
            return self.fail(format!("the member `{name}`"));
        };
        member.qualifiers = member.qualifiers.within(record.qualifiers);
        Ok(Place::of_member(self.code.address_of(&record)?, member))
    }

    fn cast(&mut self, cast: &'a ast::CastExpression) -> Lowered<Value> {
        let ty = self.type_name(&cast.type_name)?.ty;
        if ty == Type::Void {
            return self.effects(&cast.expression).map(|()| Value::VOID);
        }

        let value = self.value(&cast.expression)?;
        if ty.is_pointer()
            && value.ty.is_integer()
            && (self.is_in_static_initializer || !self.code.body.is_unevaluated)
            && let Some(text) = self.text(cast.expression.span)
            && let Some(register) = self.code.device_at(&value.expr, text)
        {
            return Ok(Value::new(ty, register));
        }

        let is_address = value.ty.is_pointer() && value.expr.as_number().is_none();
        self.code.program.linkage.casts_addresses |=
            is_address && ty.is_integer() && !self.is_looking_at_types();
        self.code.convert(value, &ty)
    }

    fn comma(&mut self, parts: &'a [Ast], is_wanted: bool) -> Lowered<Value> {
        let Some((last, earlier)) = parts.split_last() else {
            return Ok(Value::VOID);
        };
        let start = self.code.mark();
        for part in earlier {
            self.effects(part)?;
        }
        self.code.complete(start);

        let last = self.operand(last, is_wanted)?;
        self.value_of(last)
    }

    fn select(&mut self, selection: &'a ast::GenericSelection) -> Lowered<&'a Ast> {
        if matches!(self.look_at(&selection.expression)?, Operand::Place(place) if place.is_bit_field())
        {
            return self.fail("`_Generic` on a bit-field");
        }
        let controlling = self
            .qualified_type_of(&selection.expression)?
            .decayed()
            .unqualified();

        let mut fitting = Vec::new();
        let mut default = None;
        for association in &selection.associations {
            match &association.node {
                ast::GenericAssociation::Default(expression) => default = Some(&**expression),
                ast::GenericAssociation::Type(typed) => {
                    let fits =
                        are_compatible(&self.type_name(&typed.node.type_name)?, &controlling);
                    fitting.extend(fits.then_some(&*typed.node.expression));
                }
            }
        }

        match (&fitting[..], default) {
            (&[chosen], _) | (&[], Some(chosen)) => Ok(chosen),
            _ => self.fail("this `_Generic`"),
        }
    }

    fn offset_of(&mut self, of: &'a ast::OffsetOfExpression) -> Lowered<Value> {
        let outer = self.type_name(&of.type_name)?.ty;
        let (mut ty, mut offset) =
            self.member_offset(&outer, &of.designator.node.base.node.name)?;
        for step in &of.designator.node.members {
            let (inner, bytes) = match (&step.node, &ty) {
                (ast::OffsetMember::Member(name), _) => self.member_offset(&ty, &name.node.name)?,
                (ast::OffsetMember::Index(index), Type::Array(element, _)) => {
                    let index = self.integer(index)?.convert(self.code.types.pointer);
                    (
                        (**element).clone(),
                        index.binary(BinOp::Mul, self.code.size_of(element)?),
                    )
                }
                _ => return self.fail("this `offsetof`"),
            };
            ty = inner;
            offset = offset.binary(BinOp::Add, bytes);
        }
        Ok(Value::new(self.code.types.size_type(), offset))
    }

    fn member_offset(&self, record: &Type, name: &str) -> Lowered<(Type, Expr)> {
        match self.code.types.member(record, name) {
            Some(member) => Ok((member.ty, self.code.size_constant(member.offset))),
            None => self.fail("this `offsetof`"),
        }
    }

    /// Evaluates an operand that a sequence point follows.
    fn complete_value(&mut self, expression: &'a Ast) -> Lowered<Value> {
        let start = self.code.mark();
        let value = self.value(expression)?;
        self.code.complete(start);
        Ok(value)
    }

    fn logical_value(
        &mut self,
        Logical {
            is_and,
            left,
            right,
        }: Logical<'a>,
    ) -> Lowered<Value> {
        let first = self.complete_value(left)?;
        let first = self.code.truth(first)?;
        self.mark_operand(left, &first);

        if let Some(known) = first.as_number() {
            if (known == 1) != is_and {
                return Ok(Value::of_condition(first));
            }
            let second = self.value(right)?;
            return Ok(Value::of_condition(self.code.truth(second)?));
        }

        let result = self.code.temporary(Ty::BOOL);
        let second = self.code.block();
        let yes = self.code.block();
        let no = self.code.block();
        let end = self.code.block();
        self.code.finish(
            if is_and {
                Exit::Branch(first, second, no)
            } else {
                Exit::Branch(first, yes, second)
            },
            second,
        );
        self.branch_by_operands(right, true, yes, no)?;

        for (block, truth) in [(yes, Expr::TRUE), (no, Expr::FALSE)] {
            self.code.body.current = block;
            self.code.emit(Stmt::Assign(result, truth));
            self.code.fall_into(end);
        }
        Ok(Value::of_condition(self.code.var(result)))
    }

    fn conditional(&mut self, choice: &'a ast::ConditionalExpression) -> Lowered<Value> {
        let reuses_condition =
            identifier(&choice.then_expression.node) == Some(reserved::SAME_AS_CONDITION);
        let mut condition = self.complete_value(&choice.condition)?;
        if reuses_condition {
            condition = self.code.hold(condition);
        }
        let truth = self.code.truth(condition.clone())?;
        self.mark_choice(&choice.condition, &truth);

        let arm = |this: &mut Self, is_first: bool| match is_first {
            true if reuses_condition => Ok(condition.clone()),
            true => this.value(&choice.then_expression),
            false => this.value(&choice.else_expression),
        };
        if let Some(known) = truth.as_number() {
            let (other, _) = self.without_code(|this| arm(this, known == 0))?;
            let chosen = arm(self, known == 1)?;
            let ty = joint_type(&chosen, &other);
            return self.code.convert(chosen, &ty);
        }

        let yes = self.code.block();
        let no = self.code.block();
        let end = self.code.block();
        self.code.finish(Exit::Branch(truth, yes, no), yes);
        let first = (arm(self, true)?, self.code.body.current);
        self.code.body.current = no;
        let second = (arm(self, false)?, self.code.body.current);
        self.join_arms([first, second], end)
    }

    /// Gives one set of temporaries the value of either arm, at the end of its block.
    fn join_arms(&mut self, arms: [(Value, BlockId); 2], end: BlockId) -> Lowered<Value> {
        let ty = joint_type(&arms[0].0, &arms[1].0);
        let (part, count) = ty.lanes().unwrap_or((&ty, 1));
        let machine = self
            .code
            .types
            .machine(part)
            .unwrap_or(self.code.types.pointer);
        let results: Vec<_> = (0..count).map(|_| self.code.temporary(machine)).collect();

        for (value, block) in arms {
            self.code.body.current = block;
            let value = self.code.convert(value, &ty)?;
            let parts = if ty.lanes().is_some() {
                value.lanes
            } else {
                vec![value.expr]
            };
            for (&result, part) in results.iter().zip(parts).filter(|_| ty != Type::Void) {
                self.code.emit(Stmt::Assign(result, part));
            }
            self.code.fall_into(end);
        }

        let mut parts: Vec<Expr> = results
            .into_iter()
            .map(|result| self.code.var(result))
            .collect();
        Ok(match ty {
            Type::Void => Value::VOID,
            Type::Complex(_) | Type::Vector(..) => Value::of_lanes(ty, parts),
            _ => Value::new(ty, parts.swap_remove(0)),
        })
    }
}
