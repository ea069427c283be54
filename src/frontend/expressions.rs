//! Expressions other than operators and calls, and the three ways to evaluate one: for its value, for its effects, or
//! as a condition.

use super::literals;
use super::places::{Place, Value};
use super::repair::SAME_AS_CONDITION;
use super::types::{Length, Type};
use super::unit::{has_effects, identifier};
use super::{Lowered, Lowerer, Symbol};
use crate::ir::{BlockId, Exit, Expr, Object, ObjectId, ObjectKind, Stmt};
use crate::machine::{BinOp, Ty};
use lang_c::ast::{self, BinaryOperator, Expression, UnaryOperator};
use lang_c::span::Node;
use std::rc::Rc;

pub(super) type Ast = Node<Expression>;

pub(super) enum Operand {
    Place(Place),
    Value(Value),
}

impl<'a> Lowerer<'a> {
    pub(super) fn value(&mut self, expression: &'a Ast) -> Lowered<Value> {
        let outer = self.here;
        self.locate(expression.span);
        let value = self.evaluate(expression, true).and_then(|operand| self.value_of(operand));
        self.here = outer;
        value
    }

    pub(super) fn value_of(&mut self, operand: Operand) -> Lowered<Value> {
        match operand {
            Operand::Place(place) => self.read(place),
            Operand::Value(value) => Ok(value),
        }
    }

    pub(super) fn place(&mut self, expression: &'a Ast) -> Lowered<Place> {
        match self.operand(expression, true)? {
            Operand::Place(place) => Ok(place),
            Operand::Value(_) => self.fail("using this value as a variable"),
        }
    }

    pub(super) fn effects(&mut self, expression: &'a Ast) -> Lowered<()> {
        if let Operand::Value(value) = self.operand(expression, false)? {
            self.discard(value);
        }
        Ok(())
    }

    pub(super) fn integer(&mut self, expression: &'a Ast) -> Lowered<Expr> {
        let value = self.value(expression)?;
        let promoted = value.ty.promoted();
        if promoted.is_integer() {
            Ok(self.convert(value, &promoted)?.expr)
        } else {
            self.fail("a value that is not an integer")
        }
    }

    pub(super) fn constant_integer(&mut self, expression: &'a Ast) -> Lowered<i128> {
        match self.without_code(|this| this.integer(expression))? {
            (value, true) if is_constant(&value) => Ok(value.ty().number(value.evaluate(&|_| 0).0)),
            _ => self.fail("a value that is not constant"),
        }
    }

    pub(super) fn type_of(&mut self, expression: &'a Ast) -> Lowered<Type> {
        let known = self.program.vars.len();
        let (Operand::Place(Place { ty, .. }) | Operand::Value(Value { ty, .. })) =
            self.without_code(|this| this.operand(expression, true))?.0;
        let mut inner = &ty;
        while let Type::Pointer(next) | Type::Array(next, _) = inner {
            if matches!(inner, Type::Array(_, Length::Variable(n)) if n.vars().iter().any(|var| var.index() >= known)) {
                return self.fail("a variable length in an operand that is not evaluated");
            }
            inner = next;
        }
        Ok(ty)
    }

    /// Goes to `yes` if the condition holds and else to `no`. The caller says where to go on.
    pub(super) fn branch(&mut self, condition: &'a Ast, yes: BlockId, no: BlockId) -> Lowered<()> {
        match &condition.node {
            Expression::BinaryOperator(binary) if is_logical(&binary.node.operator.node) => {
                let second = self.block();
                let is_and = binary.node.operator.node == BinaryOperator::LogicalAnd;
                self.branch(&binary.node.lhs, if is_and { second } else { yes }, if is_and { no } else { second })?;
                self.body.current = second;
                self.branch(&binary.node.rhs, yes, no)
            }
            Expression::UnaryOperator(unary) if unary.node.operator.node == UnaryOperator::Negate => {
                self.branch(&unary.node.operand, no, yes)
            }
            _ => {
                let value = self.value(condition)?;
                self.locate(condition.span);
                let truth = self.truth(value)?;
                self.leave(Exit::Branch(truth, yes, no));
                Ok(())
            }
        }
    }

    /// `wanted` is false if the value is thrown away, which spares temporaries.
    pub(super) fn operand(&mut self, expression: &'a Ast, wanted: bool) -> Lowered<Operand> {
        let outer = self.here;
        self.locate(expression.span);
        let operand = self.evaluate(expression, wanted);
        self.here = outer;
        operand
    }

    fn evaluate(&mut self, expression: &'a Ast, wanted: bool) -> Lowered<Operand> {
        Ok(Operand::Value(match &expression.node {
            Expression::Identifier(name) => return self.named(&name.node.name),
            Expression::Constant(constant) => self.number(&constant.node)?,
            Expression::StringLiteral(pieces) => {
                let (element, units) = self.string_units(&pieces.node);
                return Ok(Operand::Place(self.string_object(element, units, false)));
            }
            Expression::GenericSelection(selection) => {
                let chosen = self.select(&selection.node)?;
                return self.operand(chosen, wanted);
            }
            Expression::Member(access) => {
                let base = self.value(&access.node.expression)?;
                let record = if let Type::Pointer(target) = &base.ty { target } else { &base.ty };
                let name = &access.node.identifier.node.name;
                let Some(member) = self.types.member(record, name) else {
                    return self.fail(format!("the member `{name}`"));
                };
                return Ok(Operand::Place(Place::of_member(base.expr, member)));
            }
            Expression::CompoundLiteral(literal) => return Ok(Operand::Place(self.compound_literal(&literal.node)?)),
            Expression::UnaryOperator(unary) => return self.unary(&unary.node, wanted),
            Expression::BinaryOperator(binary) if is_logical(&binary.node.operator.node) => {
                self.logical(&binary.node)?
            }
            Expression::BinaryOperator(binary) => return self.binary(&binary.node, wanted),
            Expression::Call(call) => self.call(&call.node, wanted)?,
            Expression::SizeOfTy(_) | Expression::SizeOfVal(_) => {
                let ty = self.measured_type(expression)?;
                Value { ty: self.types.size_type(), expr: self.size_of(&ty)? }
            }
            Expression::AlignOf(of) => {
                let ty = self.type_name(&of.node.0)?;
                self.size_value(self.types.align(&ty))
            }
            Expression::Cast(cast) => {
                let ty = self.type_name(&cast.node.type_name)?;
                if ty == Type::Void {
                    self.effects(&cast.node.expression)?;
                    return Ok(Operand::Value(Value::VOID));
                }
                let value = self.value(&cast.node.expression)?;
                let is_address = matches!(value.ty, Type::Pointer(_)) && value.expr.as_number().is_none();
                self.program.linkage.casts_addresses |= is_address && ty.is_integer() && !self.body.unevaluated;
                self.convert(value, &ty)?
            }
            Expression::Conditional(choice) => self.conditional(&choice.node)?,
            Expression::Comma(parts) => {
                let Some((last, earlier)) = parts.split_last() else { return Ok(Operand::Value(Value::VOID)) };
                earlier.iter().try_for_each(|part| self.effects(part))?;
                let last = self.operand(last, wanted)?;
                self.value_of(last)?
            }
            Expression::OffsetOf(of) => self.offset_of(&of.node)?,
            Expression::VaArg(fetch) => self.next_argument(&fetch.node)?,
            Expression::Statement(statement) => self.statement_expression(statement),
        }))
    }

    pub(super) fn size_value(&self, bytes: u64) -> Value {
        Value { ty: self.types.size_type(), expr: self.size_constant(bytes) }
    }

    /// The type of the operand of a `sizeof`.
    pub(super) fn measured_type(&mut self, size_of: &'a Ast) -> Lowered<Type> {
        match &size_of.node {
            Expression::SizeOfTy(of) => self.type_name(&of.node.0),
            Expression::SizeOfVal(of) => {
                let ty = self.type_of(&of.node.0)?;
                if self.types.size(&ty).is_none() && has_effects(&of.node.0.node) {
                    self.effects(&of.node.0)?;
                }
                Ok(ty)
            }
            _ => self.fail("this operand"),
        }
    }

    fn named(&mut self, name: &'a str) -> Lowered<Operand> {
        Ok(match self.find(|scope| scope.names.get(name)) {
            Some(Symbol::Local(place)) => Operand::Place(place),
            Some(Symbol::Constant(ty, value)) => Operand::Value(Value::plain(Expr::number(ty, value))),
            Some(Symbol::Global(global, ty)) => Operand::Place(self.global_place(global, ty)?),
            Some(Symbol::Broken(problem)) => return Err(super::Problem { span: self.here, ..problem }),
            None if name == "__backwit_function_name" => {
                Operand::Place(self.string_object(None, self.body.name.bytes().map(u32::from).collect(), true))
            }
            _ => return self.fail(format!("the undeclared name `{name}`")),
        })
    }

    fn number(&self, constant: &ast::Constant) -> Lowered<Value> {
        let value = match constant {
            ast::Constant::Integer(literal) => literals::integer(literal, self.types.pointer.bits())
                .and_then(|(ty, bits)| Some(Value { expr: Expr::Const(self.types.machine(&ty)?, bits), ty })),
            ast::Constant::Float(literal) => {
                literals::float(literal).map(|(ty, bits)| Value::plain(Expr::Const(ty, bits)))
            }
            ast::Constant::Character(_) => None,
        };
        value.map_or_else(|| self.fail("a constant of this type or size"), Ok)
    }

    /// The element type, if it is wide, and the code units of adjacent string literals.
    pub(super) fn string_units(&self, pieces: &[String]) -> (Option<Ty>, Vec<u32>) {
        let table = &self.units[self.unit].source.strings;
        let pieces = pieces.iter().filter_map(|piece| table.get(piece.trim_matches('"').parse::<usize>().ok()?));
        let wide = pieces.clone().find_map(|piece| piece.0);
        let units = pieces.flat_map(|(own, units)| {
            let bytes = || units.iter().map(|&unit| unit as u8).collect();
            let decoded = (wide.is_some() && own.is_none()).then(|| String::from_utf8(bytes()).ok()).flatten();
            decoded.map_or_else(|| units.clone(), |text| text.chars().map(u32::from).collect())
        });
        (wide, units.collect())
    }

    /// Equal literals of one file are one object, as with gcc.
    fn string_object(&mut self, wide: Option<Ty>, units: Vec<u32>, is_function_name: bool) -> Place {
        let (element, ty) = wide.map_or((Type::CHAR, Ty::U8), |ty| (Type::plain(ty), ty));
        let init =
            (0..).step_by(ty.bytes() as usize).zip(&units).map(|(at, &unit)| (at, Expr::number(ty, unit.into())));
        let count = units.len() as u64 + 1;
        let object = Object {
            name: "string".into(),
            size: count * ty.bytes(),
            kind: ObjectKind::ReadOnly,
            init: init.collect(),
        };
        let known = self.strings.entry((self.unit, ty, is_function_name, units));
        let id = *known.or_insert_with(|| ObjectId::push(&mut self.program.objects, object));
        let address = Expr::Address(self.types.pointer, id);
        Place::at(Type::Array(Rc::new(element), Length::Fixed(count)), address)
    }

    fn select(&mut self, selection: &'a ast::GenericSelection) -> Lowered<&'a Ast> {
        let (controlling, mut fitting, mut default) =
            (self.type_of(&selection.expression)?.decayed(), Vec::new(), None);
        for association in &selection.associations {
            match &association.node {
                ast::GenericAssociation::Default(expression) => default = Some(&**expression),
                ast::GenericAssociation::Type(typed) if is_qualified(&typed.node.type_name.node) => {}
                ast::GenericAssociation::Type(typed) if self.type_name(&typed.node.type_name)? == controlling => {
                    fitting.push(&*typed.node.expression);
                }
                ast::GenericAssociation::Type(_) => {}
            }
        }
        match (&fitting[..], default) {
            // Qualifiers would decide between pointers, and they are not kept.
            ([_, ..], _) if matches!(controlling, Type::Pointer(_)) => self.fail("`_Generic` on a pointer"),
            (&[chosen], _) | (&[], Some(chosen)) => Ok(chosen),
            _ => self.fail("this `_Generic`"),
        }
    }

    fn offset_of(&mut self, of: &'a ast::OffsetOfExpression) -> Lowered<Value> {
        let (mut ty, mut offset) = (self.type_name(&of.type_name)?, self.size_constant(0));
        let first = ast::OffsetMember::Member(of.designator.node.base.clone());
        for step in [None].into_iter().chain(of.designator.node.members.iter().map(|member| Some(&member.node))) {
            let (inner, bytes) = match (step, step.unwrap_or(&first), &ty) {
                (Some(ast::OffsetMember::Index(index)), _, Type::Array(element, _)) => {
                    let index = self.integer(index)?.convert(self.types.pointer);
                    ((**element).clone(), index.binary(BinOp::Mul, self.size_of(element)?))
                }
                (_, ast::OffsetMember::Member(name), _)
                    if let Some(member) = self.types.member(&ty, &name.node.name) =>
                {
                    (member.ty, self.size_constant(member.offset))
                }
                _ => return self.fail("this `offsetof`"),
            };
            (ty, offset) = (inner, offset.binary(BinOp::Add, bytes));
        }
        Ok(Value { ty: self.types.size_type(), expr: offset })
    }

    fn logical(&mut self, binary: &'a ast::BinaryOperatorExpression) -> Lowered<Value> {
        let is_and = binary.operator.node == BinaryOperator::LogicalAnd;
        let left = self.value(&binary.lhs)?;
        let left = self.truth(left)?;
        self.mark_operand(&binary.lhs, &left);
        if let Some(known) = left.as_number() {
            let right = if (known == 1) == is_and { Some(self.value(&binary.rhs)?) } else { None };
            return Ok(Value::of_condition(right.map_or(Ok(left), |right| self.truth(right))?));
        }
        let (result, second, yes, no, end) =
            (self.temporary(Ty::BOOL), self.block(), self.block(), self.block(), self.block());
        self.finish(if is_and { Exit::Branch(left, second, no) } else { Exit::Branch(left, yes, second) }, second);
        self.branch_by_operands(&binary.rhs, true, yes, no)?;
        for (block, truth) in [(yes, Expr::TRUE), (no, Expr::FALSE)] {
            self.body.current = block;
            self.emit(Stmt::Assign(result, truth));
            self.fall_into(end);
        }
        Ok(Value::of_condition(Expr::Var(Ty::BOOL, result)))
    }

    fn conditional(&mut self, choice: &'a ast::ConditionalExpression) -> Lowered<Value> {
        let reuses_condition = identifier(&choice.then_expression.node) == Some(SAME_AS_CONDITION);
        let mut condition = self.value(&choice.condition)?;
        if reuses_condition {
            condition.expr = self.snapshot(condition.expr);
        }
        let truth = self.truth(condition.clone())?;
        self.mark_choice(&choice.condition, &truth);
        let arm = |this: &mut Self, first: bool| match first {
            true if reuses_condition => Ok(condition.clone()),
            true => this.value(&choice.then_expression),
            false => this.value(&choice.else_expression),
        };
        if let Some(known) = truth.as_number() {
            let (other, _) = self.without_code(|this| arm(this, known == 0))?;
            let chosen = arm(self, known == 1)?;
            let ty = joint_type(&chosen, &other);
            return self.convert(chosen, &ty);
        }
        let (yes, no, end) = (self.block(), self.block(), self.block());
        self.finish(Exit::Branch(truth, yes, no), yes);
        let first = (arm(self, true)?, self.body.current);
        self.body.current = no;
        let second = (arm(self, false)?, self.body.current);
        let ty = joint_type(&first.0, &second.0);
        let result = self.temporary(self.types.machine(&ty).unwrap_or(self.types.pointer));
        for (value, block) in [first, second] {
            self.body.current = block;
            let value = self.convert(value, &ty)?;
            if ty != Type::Void {
                self.emit(Stmt::Assign(result, value.expr));
            }
            self.fall_into(end);
        }
        Ok(if ty == Type::Void {
            Value::VOID
        } else {
            Value { ty, expr: Expr::Var(self.program.vars[result].ty, result) }
        })
    }
}

fn is_logical(operator: &BinaryOperator) -> bool {
    matches!(operator, BinaryOperator::LogicalAnd | BinaryOperator::LogicalOr)
}

/// The value that `_Generic` looks at has no qualifier, so it never has such a type.
fn is_qualified(name: &ast::TypeName) -> bool {
    let is_qualifier =
        |node: &Node<ast::SpecifierQualifier>| matches!(node.node, ast::SpecifierQualifier::TypeQualifier(_));
    name.declarator.is_none() && name.specifiers.iter().any(is_qualifier)
}

fn is_constant(value: &Expr) -> bool {
    !value.contains(&|node| matches!(node, Expr::Var(..) | Expr::Address(..) | Expr::Offset(..)))
}

/// The type of a conditional expression with these arms.
fn joint_type(a: &Value, b: &Value) -> Type {
    match (&a.ty, &b.ty) {
        (Type::Void, _) | (_, Type::Void) => Type::Void,
        (Type::Pointer(_), Type::Pointer(target)) if **target == Type::Void && b.expr.as_number() == Some(0) => {
            a.ty.clone()
        }
        (Type::Pointer(target), Type::Pointer(_)) if **target == Type::Void && a.expr.as_number() == Some(0) => {
            b.ty.clone()
        }
        (Type::Pointer(target), _) if **target == Type::Void => a.ty.clone(),
        (_, Type::Pointer(_)) => b.ty.clone(),
        _ => a.ty.common(&b.ty).unwrap_or(a.ty.clone()),
    }
}
