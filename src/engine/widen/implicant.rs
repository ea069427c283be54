//! A conjunction over the inputs that holds at the run's point and implies a formula.
//!
//! Integer terms become polynomials. Wrap-around is fixed to the quadrant that the run was in
//! (Milanese and Miné, section 2.4). An operation that no polynomial has, such as a mask, becomes a
//! further symbol that stands for its C expression; if that is too long, its inputs are pinned.

use super::unknowns::Unknowns;
use crate::budget::{Budget, Limited, Stop};
use crate::domain::{Atom, Int, Interval, Polynomial, Sym};
use crate::ir::machine::wrap::quadrants;
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Expr, VarId};
use crate::logic::{Node, Term, Terms};
use crate::model::invariants::polynomial_to_expr;
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_MONOMIALS: usize = 40;
/// In nodes.
const LONGEST_OPERATION: usize = 14;

/// Its expressions have the symbols as their variables, each with the unknown's own type.
#[derive(Default)]
pub(super) struct Conjunction {
    /// What the run's branches ask for.
    pub tests: Vec<Atom>,
    pub nonzero: Vec<Polynomial>,
    /// Comparisons of floats.
    pub others: Vec<Expr>,
    /// Each keeps a value in one quadrant, or an operation defined.
    pub provisos: Vec<Atom>,
    /// The further symbols, which are numbered after the unknowns.
    pub operations: Vec<Operation>,
}

pub(super) struct Operation {
    pub expr: Expr,
    pub range: Interval,
    pub value: Int,
}

/// Why a term has no form.
enum Obstacle {
    /// It is not determined by the inputs.
    Foreign,
    TooLong,
    Stopped(Stop),
}

type Found<T> = Result<T, Obstacle>;

pub(super) struct Implicant<'a> {
    terms: &'a Terms,
    unknowns: &'a mut Unknowns,
    pinned: FxHashSet<Sym>,
    budget: &'a Budget,
    required: FxHashSet<Term>,
    /// For an integer term, a polynomial that equals it modulo the size of its type.
    residues: FxHashMap<Term, Polynomial>,
    result: Conjunction,
}

impl<'a> Implicant<'a> {
    /// `None` if the formula depends on more than the inputs.
    pub fn of(
        formula: Term,
        terms: &'a Terms,
        unknowns: &'a mut Unknowns,
        pinned: &FxHashSet<Sym>,
        budget: &'a Budget,
    ) -> Limited<Option<Conjunction>> {
        let mut implicant = Implicant {
            terms,
            unknowns,
            pinned: FxHashSet::default(),
            budget,
            required: FxHashSet::default(),
            residues: FxHashMap::default(),
            result: Conjunction::default(),
        };

        let pins = pinned
            .iter()
            .try_for_each(|&symbol| implicant.pin_input(symbol));
        match pins.and_then(|()| implicant.keep(formula)) {
            Ok(()) => Ok(Some(implicant.result)),
            Err(Obstacle::Stopped(stop)) => Err(stop),
            Err(Obstacle::Foreign | Obstacle::TooLong) => Ok(None),
        }
    }

    fn holds(&mut self, formula: Term) -> bool {
        self.unknowns.point.holds(self.terms, formula)
    }

    fn number(&mut self, term: Term) -> Int {
        let ty = self.terms.ty(term);
        let bits = self.unknowns.point.value(self.terms, term);
        if ty.is_signed() {
            Int::from(ty.number(bits))
        } else {
            Int::from(bits)
        }
    }

    /// Asks that a formula keeps the truth value that it has in the run.
    fn keep(&mut self, formula: Term) -> Found<()> {
        // A path condition is as deep as its run is long.
        let mut waiting = vec![formula];
        while let Some(formula) = waiting.pop() {
            self.budget.check().map_err(Obstacle::Stopped)?;
            if !self.required.insert(formula) {
                continue;
            }

            let truth = self.holds(formula);
            match self.terms.node(formula) {
                Node::Const(_) => {}
                Node::Unary(UnOp::Not, a) => waiting.push(a),
                Node::Binary(op @ (BinOp::And | BinOp::Or), a, b)
                    if truth != (op == BinOp::And) =>
                {
                    waiting.push(self.deciding_side(a, b, truth));
                }
                Node::Binary(_, a, b) if self.terms.ty(a) == Ty::BOOL => waiting.extend([b, a]),
                Node::Ite(condition, a, b) => {
                    waiting.extend([if self.holds(condition) { a } else { b }, condition])
                }
                _ => match self.keep_test(formula, truth) {
                    Err(Obstacle::TooLong) => self.pin(formula)?,
                    result => result?,
                },
            }
        }
        Ok(())
    }

    /// Of two sides that would each settle a connective, the newer says more about the place.
    fn deciding_side(&mut self, a: Term, b: Term, truth: bool) -> Term {
        match (self.holds(a) == truth, self.holds(b) == truth) {
            (true, true) if self.required.contains(&a.min(b)) => a.min(b),
            (true, true) => a.max(b),
            (true, false) => a,
            (false, _) => b,
        }
    }

    fn keep_test(&mut self, formula: Term, truth: bool) -> Found<()> {
        match self.terms.node(formula) {
            Node::Binary(op, a, b) if self.terms.ty(a).is_float() => {
                let comparison = self.expr(a)?.binary(op, self.expr(b)?);
                self.result
                    .others
                    .push(if truth { comparison } else { comparison.not() });
                Ok(())
            }
            Node::Binary(op, a, b) if let Some(operation) = op.tested_operation() => {
                self.keep_overflow(operation, a, b, truth)
            }
            Node::Binary(op, a, b) => self.keep_comparison(op, a, b, truth),
            _ => {
                let value = self.exact(formula)?;
                self.result
                    .tests
                    .push(Atom::zero(&value.plus(-i32::from(truth))));
                Ok(())
            }
        }
    }

    fn keep_comparison(&mut self, op: BinOp, a: Term, b: Term, truth: bool) -> Found<()> {
        // An identity holds however its sides wrap.
        let size = Int::power_of_two(self.terms.ty(a).bits());
        let residue = self.residue(b)? - self.residue(a)?;
        let is_constant =
            residue.degree() == 0 || residue.terms().iter().all(|(_, c)| size.divides(c));
        if op == BinOp::Eq && is_constant {
            return Ok(());
        }

        let gap = self.exact(b)? - self.exact(a)?;
        let test = match (op, truth) {
            (BinOp::Eq, true) => Atom::zero(&gap),
            (BinOp::Eq, false) => {
                self.result.nonzero.push(gap);
                return Ok(());
            }
            (BinOp::Lt, true) => Atom::nonnegative(&gap.plus(-1)),
            (BinOp::Lt, false) => Atom::nonnegative(&-&gap),
            (_, true) => Atom::nonnegative(&gap),
            (_, false) => Atom::nonnegative(&(-&gap).plus(-1)),
        };
        self.result.tests.push(test);
        Ok(())
    }

    fn keep_overflow(&mut self, op: BinOp, a: Term, b: Term, overflows: bool) -> Found<()> {
        let range = self.terms.ty(a).range();
        let result = arithmetic(op, &self.exact(a)?, &self.exact(b)?)?;
        if !overflows {
            self.result.provisos.extend(Atom::within(&result, &range));
            return Ok(());
        }

        let value = |symbol| self.value_of(symbol);
        let bounds = Atom::within(&result, &range);
        let broken = bounds.iter().filter(|bound| !bound.holds(&value));
        let beyond: Vec<Atom> = broken.filter_map(Atom::negations).flatten().collect();
        self.result.tests.extend(beyond);
        Ok(())
    }

    fn value_of(&self, symbol: Sym) -> Int {
        match self.unknowns.all.get(symbol as usize) {
            Some(unknown) => unknown.number(),
            None => self.result.operations[symbol as usize - self.unknowns.all.len()]
                .value
                .clone(),
        }
    }

    /// A polynomial that equals an integer term.
    fn exact(&mut self, term: Term) -> Found<Polynomial> {
        let ty = self.terms.ty(term);
        let residue = self.residue(term)?;
        let value = Interval::point(residue.evaluate(&|symbol| self.value_of(symbol)));
        let quadrant = quadrants(&value, ty).low.unwrap_or(Int::ZERO);

        let exact = residue.plus(-(quadrant * Int::power_of_two(ty.bits())));
        if exact.degree() > 0 {
            self.result
                .provisos
                .extend(Atom::within(&exact, &ty.range()));
        }
        Ok(exact)
    }

    fn residue(&mut self, term: Term) -> Found<Polynomial> {
        if let Some(known) = self.residues.get(&term) {
            return Ok(known.clone());
        }
        self.budget.check().map_err(Obstacle::Stopped)?;

        let residue = match self.new_residue(term) {
            Err(Obstacle::TooLong) => {
                self.pin(term)?;
                Polynomial::constant(self.number(term))
            }
            result => result?,
        };
        self.residues.insert(term, residue.clone());
        Ok(residue)
    }

    fn new_residue(&mut self, term: Term) -> Found<Polynomial> {
        let ty = self.terms.ty(term);
        match self.terms.node(term) {
            Node::Const(_) => Ok(Polynomial::constant(signed_number(ty, self.number(term)))),
            Node::Symbol(_) => {
                let symbol = *self.unknowns.by_term.get(&term).ok_or(Obstacle::Foreign)?;
                Ok(match self.pinned.contains(&symbol) {
                    true => Polynomial::constant(self.value_of(symbol)),
                    false => Polynomial::symbol(symbol),
                })
            }
            Node::Unary(UnOp::Convert, a) if !self.terms.ty(a).is_float() => self.converted(a, ty),
            Node::Unary(UnOp::Not, a) => Ok((-&self.residue(a)?).plus(-1)),
            Node::Binary(op @ (BinOp::Add | BinOp::Sub | BinOp::Mul), a, b) => {
                arithmetic(op, &self.residue(a)?, &self.residue(b)?)
            }
            Node::Binary(BinOp::Shl, a, b) if let Some(count) = self.terms.as_const(b) => Ok(self
                .residue(a)?
                .scale(&Int::power_of_two(count as u32 % ty.bits()))),
            Node::Ite(condition, a, b) => {
                self.keep(condition)?;
                let chosen = if self.holds(condition) { a } else { b };
                self.residue(chosen)
            }
            Node::Pointer(base, offset) => Ok(self.residue(offset)?.plus(i128::from(base))),
            _ => self.operation(term),
        }
    }

    fn converted(&mut self, operand: Term, to: Ty) -> Found<Polynomial> {
        let from = self.terms.ty(operand);
        if from == Ty::BOOL && !matches!(self.terms.node(operand), Node::Symbol(_)) {
            self.keep(operand)?;
            Ok(Polynomial::constant(self.number(operand)))
        } else if to.bits() <= from.bits() {
            self.residue(operand)
        } else {
            self.exact(operand)
        }
    }

    /// The symbol for a term that no polynomial describes.
    fn operation(&mut self, term: Term) -> Found<Polynomial> {
        let expr = self.computed(term)?;
        let value = self.number(term);
        if matches!(expr, Expr::Const(..)) {
            return Ok(Polynomial::constant(value));
        }

        let operations = &mut self.result.operations;
        let index = operations
            .iter()
            .position(|known| known.expr == expr)
            .unwrap_or(operations.len());
        if index == operations.len() {
            let range = range_of(&expr);
            operations.push(Operation { expr, range, value });
        }
        Ok(Polynomial::symbol((self.unknowns.all.len() + index) as Sym))
    }

    /// The top operation of a term, applied to the expressions of its operands.
    fn computed(&mut self, term: Term) -> Found<Expr> {
        let expr = match self.terms.node(term) {
            Node::Unary(UnOp::Convert, a) => self.expr(a)?.convert(self.terms.ty(term)),
            Node::Binary(BinOp::Pow | BinOp::Atan2, ..) => return Err(Obstacle::TooLong),
            Node::Binary(BinOp::Rem, a, _) if self.terms.ty(a).is_float() => {
                return Err(Obstacle::TooLong);
            }
            Node::Binary(op, a, b) => self.expr(a)?.binary(op, self.expr(b)?),
            _ => return Err(Obstacle::TooLong),
        };
        if expr.size() > LONGEST_OPERATION {
            Err(Obstacle::TooLong)
        } else {
            Ok(expr)
        }
    }

    /// A C expression that equals the term, and is defined wherever the provisos hold.
    fn expr(&mut self, term: Term) -> Found<Expr> {
        let ty = self.terms.ty(term);
        if !ty.is_float() {
            return self.integer_expr(term);
        }

        match self.terms.node(term) {
            Node::Const(bits) => Ok(Expr::Const(ty, bits)),
            Node::Symbol(_) => {
                let symbol = *self.unknowns.by_term.get(&term).ok_or(Obstacle::Foreign)?;
                Ok(match self.pinned.contains(&symbol) {
                    true => Expr::Const(ty, self.unknowns.all[symbol as usize].value),
                    false => Expr::Var(ty, VarId(symbol)),
                })
            }
            Node::Ite(condition, a, b) => {
                self.keep(condition)?;
                let chosen = if self.holds(condition) { a } else { b };
                self.expr(chosen)
            }
            _ => self.computed(term),
        }
    }

    /// It is computed without a sign where a part of the sum might overflow.
    fn integer_expr(&mut self, term: Term) -> Found<Expr> {
        let ty = self.terms.ty(term);
        let value = self.exact(term)?;
        let symbol = |symbol: Sym| match self.unknowns.all.get(symbol as usize) {
            Some(unknown) => Expr::Var(unknown.ty, VarId(symbol)),
            None => self.result.operations[symbol as usize - self.unknowns.all.len()]
                .expr
                .clone(),
        };

        let varying = value
            .terms()
            .iter()
            .filter(|(monomial, _)| !monomial.is_empty());
        let is_one_step = varying.count() <= 1 && value.is_linear() && value.terms().len() <= 1;
        let is_shifted = value.symbols().len() == 1
            && value.linear_coefficient(value.symbols()[0]) == Some(Int::ONE);
        let wide = Ty::int(ty.bits().max(Ty::I32.bits()), false);
        let carrier = if is_one_step || (is_shifted && ty.bits() >= wide.bits()) {
            ty
        } else {
            wide
        };
        Ok(polynomial_to_expr(&value, carrier, &symbol).convert(ty))
    }

    /// Fixes every input that the run computed a term from.
    fn pin(&mut self, term: Term) -> Found<()> {
        let mut seen = FxHashSet::default();
        let mut waiting = vec![term];
        while let Some(part) = waiting.pop() {
            match self.terms.node(part) {
                _ if !seen.insert(part) => {}
                Node::Symbol(_) => {
                    self.pin_input(*self.unknowns.by_term.get(&part).ok_or(Obstacle::Foreign)?)?
                }
                Node::Ite(condition, a, b) => {
                    waiting.extend([condition, if self.holds(condition) { a } else { b }])
                }
                node => waiting.extend(node.children()),
            }
        }
        Ok(())
    }

    fn pin_input(&mut self, symbol: Sym) -> Found<()> {
        if !self.pinned.insert(symbol) {
            return Ok(());
        }

        let unknown = &self.unknowns.all[symbol as usize];
        if !unknown.ty.is_float() {
            self.result.tests.push(Atom::zero(
                &Polynomial::symbol(symbol).plus(-unknown.number()),
            ));
            return Ok(());
        }

        // No comparison tells the two zeros apart, and none holds of NaN.
        let number = unknown.ty.float(unknown.value);
        if number == 0.0 || number.is_nan() {
            return Err(Obstacle::Foreign);
        }
        let input = Expr::Var(unknown.ty, VarId(symbol));
        self.result
            .others
            .push(input.equals(Expr::Const(unknown.ty, unknown.value)));
        Ok(())
    }
}

/// The residue nearest to zero, so that `x + 4294967295U` is read as `x - 1`.
fn signed_number(ty: Ty, number: Int) -> Int {
    let size = Int::power_of_two(ty.bits());
    if ty != Ty::BOOL && number >= Int::power_of_two(ty.bits() - 1) {
        number - size
    } else {
        number
    }
}

fn arithmetic(op: BinOp, a: &Polynomial, b: &Polynomial) -> Found<Polynomial> {
    let result = match op {
        BinOp::Add => a + b,
        BinOp::Sub => a - b,
        _ => a * b,
    };
    if result.terms().len() > MOST_MONOMIALS {
        Err(Obstacle::TooLong)
    } else {
        Ok(result)
    }
}

/// What an operation with a constant can give.
fn range_of(expr: &Expr) -> Interval {
    let whole = expr.ty().range();
    let Expr::Binary(ty, op, pair) = expr else {
        return whole;
    };
    let Some(constant) = pair.1.as_number().filter(|&constant| constant > 0) else {
        return whole;
    };

    match op {
        BinOp::And => Interval::new(0, constant),
        BinOp::Rem if ty.is_signed() => Interval::new(1 - constant, constant - 1),
        BinOp::Rem => Interval::new(0, constant - 1),
        BinOp::Div => Interval::new(ty.min() / constant, ty.max() / constant as u128),
        _ => whole,
    }
}
