//! The order in which the compiler evaluates operands and arguments. C leaves it open, and it shows when a call in one
//! changes what another reads.
//!
//! Clang goes from left to right. Gcc has rules of its own, which are followed here, and it also rearranges sums with
//! negative terms, which is not followed: a run in which that could show is unsupported.

use super::Operand;
use crate::frontend::emit::{LogMark, Lowered, Operands, Place, Sequenced, Value};
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::names::scopes::Symbol;
use crate::frontend::parse::syntax::{Ast, has_effects, identifier, operand_of, sides};
use crate::frontend::types::Type;
use crate::ir::machine::Fault;
use crate::ir::machine::Ty;
use crate::ir::{Expr, VarId};
use lang_c::ast::{BinaryOperator as Operator, Expression, UnaryOperator};

/// How far into an operand gcc's rearranging is looked for.
const REARRANGED_DEPTH: usize = 6;

/// The left side of an assignment, which is found once the arguments of the call on its right are known.
pub struct WaitingTarget<'a> {
    arguments: &'a [Ast],
    left: &'a Ast,
    found: Option<Target>,
}

/// The left side of an assignment, and the part of the log that finding it took.
struct Target {
    place: Place,
    start: LogMark,
    end: LogMark,
}

/// Whether the arithmetic of an operand has a negative term, or a comma.
fn invites_rearranging(operand: &Ast, depth: usize) -> bool {
    let within = |part: &Ast| depth > 0 && invites_rearranging(part, depth - 1);
    match &operand.node {
        Expression::Comma(_) => true,
        Expression::Cast(cast) => within(&cast.node.expression),
        Expression::UnaryOperator(unary) => {
            matches!(
                unary.node.operator.node,
                UnaryOperator::Minus | UnaryOperator::Complement
            )
        }
        Expression::BinaryOperator(binary) => match binary.node.operator.node {
            Operator::Minus if !matches!(binary.node.rhs.node, Expression::Constant(_)) => true,
            Operator::Plus | Operator::Minus | Operator::Multiply | Operator::Divide => {
                within(&binary.node.lhs) || within(&binary.node.rhs)
            }
            _ => false,
        },
        _ => false,
    }
}

/// Whether it is an element, a member or what a pointer points to, which gcc leaves in its place.
fn is_plain_load(operand: &Ast) -> bool {
    matches!(operand.node, Expression::Member(_))
        || sides(&operand.node, &Operator::Index).is_some()
        || operand_of(&operand.node, &UnaryOperator::Indirection).is_some()
}

fn differ(a: Expr, b: Expr) -> Expr {
    let bits = |value: Expr| value.clone().reinterpret(value.ty().unsigned());
    bits(a).equals(bits(b)).not()
}

impl<'a> Lowerer<'a> {
    /// The value of an operand that is negated. Gcc turns a negated difference round.
    pub fn negated_value(&mut self, operand: &'a Ast) -> Lowered<Value> {
        self.function.is_negated = sides(&operand.node, &Operator::Minus).is_some();
        self.value(operand)
    }

    /// The models are known to be free of unsequenced changes, and not to depend on an order.
    pub fn end_operands(
        &mut self,
        operands: &Operands,
        sequenced: Sequenced,
        guard: Option<VarId>,
    ) {
        if !self.is_in_library() {
            self.code.end_operands(operands, sequenced, guard);
        }
    }

    pub fn operands(
        &mut self,
        operator: &Operator,
        left: &'a Ast,
        right: &'a Ast,
    ) -> Lowered<(Value, Value)> {
        let is_negated = std::mem::take(&mut self.function.is_negated);
        let mut operands = self.code.begin_operands();
        let start = self.code.mark();
        let mut first = self.value(left)?;

        let left_acts = self.code.has_effects_since(start);
        let right_acts = has_effects(&right.node);
        let is_left_exposed = right_acts && !left_acts && self.code.has_touched_shared_state(start);
        if right_acts {
            first = self.code.hold(first);
        }

        let middle = self.code.mark();
        let second = if *operator == Operator::Minus {
            self.negated_value(right)?
        } else {
            self.value(right)?
        };
        operands.add(start, middle);
        operands.add(middle, self.code.mark());

        let mut guard = None;
        let is_variable = identifier(&left.node).is_some();
        if self.code.types.is_gcc()
            && !self.code.body.is_unevaluated
            && !self.is_in_library()
            && (left_acts || is_left_exposed)
        {
            let is_rearranged = is_negated
                || (first.ty.is_integer() && second.ty.is_pointer())
                || [left, right]
                    .iter()
                    .any(|operand| invites_rearranging(operand, REARRANGED_DEPTH));
            if left_acts && is_rearranged && self.code.has_touched_shared_state(middle) {
                guard = Some(self.give_up_if_order_matters(|_| Ok(Expr::TRUE)));
            } else if is_left_exposed && (is_rearranged || !(is_variable || is_plain_load(left))) {
                guard = Some(self.give_up_if_order_matters(|this| this.has_changed(left, &first)));
            }
        }
        self.end_operands(&operands, Sequenced::Never, guard);

        if right_acts && is_variable && self.reads_variable_last(operator, &first, &second) {
            first = self.value(left)?;
        }
        Ok((first, second))
    }

    /// Where the operands can be swapped, gcc reads a variable that needs no widening last.
    fn reads_variable_last(&self, operator: &Operator, variable: &Value, other: &Value) -> bool {
        use Operator::{Divide, Minus, Modulo, Multiply, Plus, ShiftLeft, ShiftRight};
        let can_swap = !matches!(operator, Minus | Divide | Modulo | ShiftLeft | ShiftRight);
        let is_bitwise = !matches!(operator, Plus | Multiply);

        let types = &self.code.types;
        let keeps_width = match variable
            .ty
            .common(&other.ty)
            .and_then(|ty| types.machine(&ty))
        {
            Some(common) => {
                common.passes_as(variable.expr.ty()) || (is_bitwise && variable.ty == other.ty)
            }
            None => variable.ty.is_pointer() && other.ty.is_pointer(),
        };
        types.is_gcc() && can_swap && keeps_width
    }

    /// Emits a test that stays only if the operands turn out to share something. Returns the variable for that fact.
    fn give_up_if_order_matters(&mut self, test: impl FnOnce(&mut Self) -> Lowered<Expr>) -> VarId {
        let guard = self.code.temporary(Ty::BOOL);
        let onward = self.code.begin_if(self.code.var(guard));

        let was_aside = std::mem::replace(&mut self.code.body.is_aside, true);
        let shows = test(self);
        self.code.body.is_aside = was_aside;

        self.code
            .require(shows.unwrap_or(Expr::TRUE).not(), Fault::OpenOrder);
        self.code.fall_into(onward);
        guard
    }

    /// Whether an operand without effects would now have another value than it had.
    fn has_changed(&mut self, operand: &'a Ast, earlier: &Value) -> Lowered<Expr> {
        let now = self.value(operand)?;
        let pairs = now
            .lanes
            .into_iter()
            .chain([now.expr])
            .zip(earlier.lanes.iter().chain([&earlier.expr]));
        Ok(Expr::any(
            pairs.map(|(now, earlier)| differ(now, earlier.clone())),
        ))
    }

    /// Evaluates a call's arguments, from right to left for gcc. `operands` may already have the callee.
    pub fn arguments(
        &mut self,
        arguments: &'a [Ast],
        mut operands: Operands,
    ) -> Lowered<Vec<Value>> {
        let mut order: Vec<usize> = (0..arguments.len()).collect();
        if self.code.types.is_gcc() {
            order.reverse();
        }
        let acting: Vec<usize> = (0..order.len())
            .filter(|&turn| has_effects(&arguments[order[turn]].node))
            .collect();

        let outer = self.function.among_arguments;
        self.function.among_arguments = outer.or((acting.len() > 1).then_some(self.code.here));
        let start = self.code.mark();
        let mut values = vec![Value::VOID; arguments.len()];
        let evaluated = order.iter().enumerate().try_for_each(|(turn, &index)| {
            let is_followed_by_effects = acting.last().is_some_and(|&last| turn < last);
            values[index] =
                self.argument(&arguments[index], is_followed_by_effects, &mut operands)?;
            Ok(())
        });
        self.function.among_arguments = outer;
        evaluated?;

        self.end_operands(&operands, Sequenced::Never, None);
        self.code.complete(start);
        self.after_arguments(arguments, &mut values)?;
        Ok(values)
    }

    fn argument(
        &mut self,
        argument: &'a Ast,
        is_followed_by_effects: bool,
        operands: &mut Operands,
    ) -> Lowered<Value> {
        let start = self.code.mark();
        let mut value = self.value(argument)?;
        if is_followed_by_effects {
            // Gcc copies a struct that is a variable only when it makes the call.
            let is_copied_late = self.code.types.is_gcc()
                && (is_plain_load(argument) || identifier(&argument.node).is_some());
            value = if is_copied_late {
                self.code.hold(value)
            } else {
                self.code.detach(value)?
            };
        }
        if let Type::Record(_) = value.ty {
            self.code.log_read_at(&value.expr);
        }
        operands.add(start, self.code.mark());
        Ok(value)
    }

    pub fn sides_of_assignment(
        &mut self,
        left: &'a Ast,
        right: &'a Ast,
        is_compound: bool,
    ) -> Lowered<(Place, Value)> {
        let mut operands = self.code.begin_operands();
        let (target, value) = if self.code.types.is_gcc() {
            self.sides_for_gcc(left, right, is_compound)?
        } else {
            self.sides_for_clang(left, right)?
        };

        operands.add(target.start, target.end);
        operands.add_rest(self.code.mark());

        // A compound assignment also reads its target, at a time that is just as open.
        if is_compound {
            self.code.add_read_to_first(&mut operands, &target.place);
        }
        self.end_operands(&operands, Sequenced::Never, None);
        Ok((target.place, value))
    }

    /// `is_pinned` keeps the place safe from what is evaluated after it.
    fn target(&mut self, left: &'a Ast, is_pinned: bool) -> Lowered<Target> {
        let start = self.code.mark();
        let place = self.place(left)?;
        let place = if is_pinned {
            self.code.pin(place)
        } else {
            place
        };
        Ok(Target {
            place,
            start,
            end: self.code.mark(),
        })
    }

    fn sides_for_clang(&mut self, left: &'a Ast, right: &'a Ast) -> Lowered<(Target, Value)> {
        let both_matter = identifier(&left.node).is_none()
            && (has_effects(&left.node) || has_effects(&right.node));
        if both_matter && matches!(self.type_of(left), Ok(Type::Record(_))) {
            return Ok((self.target(left, true)?, self.value(right)?));
        }

        let value = self.value(right)?;
        let value = if has_effects(&left.node) {
            self.code.hold(value)
        } else {
            value
        };
        Ok((self.target(left, false)?, value))
    }

    /// The value comes before the target, except for its last step: a call or a read whose result is stored as it is.
    fn sides_for_gcc(
        &mut self,
        left: &'a Ast,
        right: &'a Ast,
        is_compound: bool,
    ) -> Lowered<(Target, Value)> {
        if let (Expression::Call(call), None, false) =
            (&right.node, identifier(&left.node), is_compound)
        {
            let result = self.result_type(&call.node.callee);
            if self
                .type_of(left)
                .is_ok_and(|target| self.needs_no_conversion(&result, &target))
            {
                return self.store_of_call(left, right, &call.node.arguments);
            }
        }
        if !has_effects(&left.node) {
            let value = self.value(right)?;
            return Ok((self.target(left, false)?, value));
        }
        if is_compound && !has_effects(&right.node) {
            return Ok((self.target(left, true)?, self.value(right)?));
        }

        let target_type = self.type_of(left).ok().filter(|_| !is_compound);
        match self.operand(right, true)? {
            Operand::Place(source)
                if !source.is_bit_field()
                    && target_type.is_some_and(|ty| self.needs_no_conversion(&source.ty, &ty)) =>
            {
                let source = self.code.pin(source);
                Ok((self.target(left, false)?, self.code.read(source)?))
            }
            operand => {
                let value = self.value_of(operand)?;
                let value = self.code.hold(value);
                Ok((self.target(left, false)?, value))
            }
        }
    }

    fn result_type(&mut self, callee: &'a Ast) -> Type {
        let ty = match identifier(&callee.node).map(|name| self.scopes.symbol(name)) {
            Some(Some(Symbol::Global(..) | Symbol::Local(_))) | None => {
                self.qualified_type_of(callee).ok()
            }
            Some(_) => None,
        };
        match ty.map(|ty| ty.decayed()).as_ref().and_then(Type::target) {
            Some(Type::Function(signature)) => signature.result.clone(),
            _ => Type::INT,
        }
    }

    /// The arguments come first, then the target, then the call.
    fn store_of_call(
        &mut self,
        left: &'a Ast,
        call: &'a Ast,
        arguments: &'a [Ast],
    ) -> Lowered<(Target, Value)> {
        if arguments.is_empty()
            || !arguments
                .iter()
                .chain([left])
                .any(|part| has_effects(&part.node))
        {
            return Ok((self.target(left, true)?, self.value(call)?));
        }

        self.function.targets.push(WaitingTarget {
            arguments,
            left,
            found: None,
        });
        let value = self.value(call);
        let found = self
            .function
            .targets
            .pop()
            .and_then(|waiting| waiting.found);
        let value = value?;
        Ok((found.map_or_else(|| self.target(left, false), Ok)?, value))
    }

    /// Finds the target that waits for these arguments, if there is one.
    fn after_arguments(&mut self, arguments: &'a [Ast], values: &mut [Value]) -> Lowered<()> {
        let waiting = self
            .function
            .targets
            .last()
            .filter(|waiting| std::ptr::eq(waiting.arguments, arguments));
        let Some(left) = waiting.map(|waiting| waiting.left) else {
            return Ok(());
        };
        for value in values {
            *value = self.code.hold(value.clone());
        }

        let target = self.target(left, true)?;
        if let Some(waiting) = self.function.targets.last_mut() {
            waiting.found = Some(target);
        }
        Ok(())
    }

    fn needs_no_conversion(&self, from: &Type, to: &Type) -> bool {
        let types = &self.code.types;
        matches!((from, to), (Type::Record(_), Type::Record(_)))
            || types
                .machine(from)
                .is_some_and(|ty| Some(ty) == types.machine(to))
    }
}
