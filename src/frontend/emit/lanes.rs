//! Complex numbers and GNU C's vectors. Both are a few numbers side by side, and each operation goes lane by lane.

use super::arithmetic::{comparison, with_sign_bit};
use super::{Emitter, Lowered, Place, Value};
use crate::frontend::types::Type;
use crate::ir::Expr;
use crate::ir::machine::{BinOp, Ty};
use lang_c::ast::{BinaryOperator as Operator, UnaryOperator};

impl Emitter<'_> {
    fn lane_type(&self, ty: &Type) -> Lowered<Ty> {
        self.machine_type(ty.lanes().map_or(ty, |(lane, _)| lane))
    }

    pub(super) fn convert_lanes(&mut self, value: Value, to: &Type) -> Lowered<Value> {
        let lane = self.lane_type(to)?;
        match (&value.ty, to) {
            _ if value.ty == *to => Ok(value),
            (Type::Complex(_), Type::Complex(_)) => Ok(Value::of_lanes(
                to.clone(),
                value
                    .lanes
                    .into_iter()
                    .map(|part| part.convert(lane))
                    .collect(),
            )),
            (Type::Scalar(..), Type::Complex(_)) => Ok(Value::of_lanes(
                to.clone(),
                vec![value.expr.convert(lane), Expr::number(lane, 0)],
            )),
            (Type::Complex(_), Type::Scalar(..)) => Ok(Value::new(
                to.clone(),
                self.checked_conversion(value.lanes[0].clone(), lane),
            )),
            // A cast from or to a vector keeps the bytes.
            _ if self.types.size(&value.ty) == self.types.size(to) => {
                let place = self.spill(value)?;
                self.read(Place {
                    ty: to.clone(),
                    ..place
                })
            }
            _ => self.fail("this conversion of a vector or a complex number"),
        }
    }

    /// An operation in the lane's own type. One that is narrower than `int` wraps.
    fn on_lane(&mut self, op: BinOp, a: Expr, b: Expr) -> Expr {
        let ty = a.ty();
        if ty.bits() >= 32 {
            return self.checked(op, a, b);
        }
        let wide = Ty::int(32, ty.is_signed());
        self.checked(op, a.convert(wide), b.convert(wide))
            .convert(ty)
    }

    fn negated(&mut self, lane: Expr) -> Expr {
        match lane.ty() {
            ty if ty.is_float() => with_sign_bit(lane, BinOp::Xor),
            ty => self.on_lane(BinOp::Sub, Expr::number(ty, 0), lane),
        }
    }

    pub(super) fn apply_sign_to_lanes(
        &mut self,
        operator: &UnaryOperator,
        value: Value,
    ) -> Lowered<Value> {
        let is_complex = matches!(value.ty, Type::Complex(_));
        let mut lanes = Vec::new();
        for (index, lane) in value.lanes.into_iter().enumerate() {
            lanes.push(match operator {
                UnaryOperator::Minus => self.negated(lane),
                // On a complex number, `~` is the conjugate.
                UnaryOperator::Complement if is_complex && index == 1 => self.negated(lane),
                UnaryOperator::Complement if !is_complex && !lane.ty().is_float() => lane.not(),
                _ => lane,
            });
        }
        Ok(Value::of_lanes(value.ty, lanes))
    }

    pub(super) fn apply_to_lanes(
        &mut self,
        operator: &Operator,
        left: Value,
        right: Value,
    ) -> Lowered<Value> {
        let Some(ty) = left.ty.common(&right.ty) else {
            return self.fail("this operand");
        };
        let lane = self.lane_type(&ty)?;
        let [a, b] = [left, right].map(|operand| {
            let numbers = if operand.lanes.is_empty() {
                vec![operand.expr]
            } else {
                operand.lanes
            };
            Vec::from_iter(
                numbers
                    .into_iter()
                    .map(|number| self.snapshot(number.convert(lane))),
            )
        });

        match ty {
            Type::Vector(_, count) => self.apply_to_vectors(operator, ty, count as usize, &a, &b),
            _ => self.apply_to_complex(operator, ty, &a, &b),
        }
    }

    /// An operand with one number is a scalar, which stands in every lane.
    fn apply_to_vectors(
        &mut self,
        operator: &Operator,
        ty: Type,
        count: usize,
        a: &[Expr],
        b: &[Expr],
    ) -> Lowered<Value> {
        let mask = Ty::int(a[0].ty().bits(), true);
        let pairs = || {
            a.iter()
                .cycle()
                .zip(b.iter().cycle())
                .take(count)
                .map(|(x, y)| (x.clone(), y.clone()))
        };

        let conditions: Option<Vec<Expr>> =
            pairs().map(|(x, y)| comparison(operator, x, y)).collect();
        if let Some(conditions) = conditions {
            let all_bits =
                |holds: Expr| Expr::number(mask, 0).binary(BinOp::Sub, holds.convert(mask));
            let masks = Type::Vector(Type::plain(mask).into(), count as u64);
            return Ok(Value::of_lanes(
                masks,
                conditions.into_iter().map(all_bits).collect(),
            ));
        }

        let op = self.operation(operator, a[0].ty())?;
        Ok(Value::of_lanes(
            ty,
            pairs().map(|(x, y)| self.on_lane(op, x, y)).collect(),
        ))
    }

    /// An operand with one number is real.
    fn apply_to_complex(
        &mut self,
        operator: &Operator,
        ty: Type,
        a: &[Expr],
        b: &[Expr],
    ) -> Lowered<Value> {
        if matches!(operator, Operator::Equals | Operator::NotEquals) {
            let part = |number: &[Expr], index: usize| {
                number
                    .get(index)
                    .cloned()
                    .unwrap_or(Expr::number(a[0].ty(), 0))
            };
            let same = Expr::all([0, 1].map(|index| part(a, index).equals(part(b, index))));
            return Ok(Value::of_condition(if *operator == Operator::Equals {
                same
            } else {
                same.not()
            }));
        }

        let op = self.operation(operator, a[0].ty())?;
        let mut on = |op, x: &Expr, y: &Expr| self.on_lane(op, x.clone(), y.clone());
        let lanes = match (op, a, b) {
            (BinOp::Add | BinOp::Sub, [p, q], [r, s]) => vec![on(op, p, r), on(op, q, s)],
            (BinOp::Add | BinOp::Sub, [p, q], [r]) | (BinOp::Add, [r], [p, q]) => {
                vec![on(op, p, r), q.clone()]
            }
            (BinOp::Sub, [p], [r, s]) => vec![on(op, p, r), self.negated(s.clone())],
            (BinOp::Mul | BinOp::Div, [p, q], [r]) | (BinOp::Mul, [r], [p, q]) => {
                vec![on(op, p, r), on(op, q, r)]
            }
            (BinOp::Mul, [p, q], [r, s]) => {
                let [pr, qs, ps, qr] =
                    [(p, r), (q, s), (p, s), (q, r)].map(|(x, y)| on(BinOp::Mul, x, y));
                let product = vec![on(BinOp::Sub, &pr, &qs), on(BinOp::Add, &ps, &qr)];

                // The compiler's library then looks for an infinity among the operands.
                let is_nan = |part: &Expr| part.clone().equals(part.clone()).not();
                let reason = format!(
                    "a complex product that is not a number at {} is not supported",
                    self.place_name()
                );
                self.give_up_if(Expr::all(product.iter().map(is_nan)), reason);
                product
            }
            _ => return self.fail("this operator on complex numbers"),
        };
        Ok(Value::of_lanes(ty, lanes))
    }
}
