//! What one statement works with while it changes a graph.
//!
//! A statement that has to tell cases apart asks [`Transfer::choose`]. If the choice has not been
//! made, the statement is interrupted, and is run again on a copy of the graph for each answer. So
//! it must make all its choices before it has any effect.

use super::statics::Statics;
use super::{Graph, Node, Number, Ranges, Region, Target, Value};
use crate::ir::machine::Ty;
use crate::ir::{Program, VarId};

/// A number that has to be known is tried with each of its values, if it has at most so many.
const MOST_CASES: usize = 32;

pub(super) enum Interrupt {
    /// There are so many cases.
    Choice(usize),
    /// No state fits the choices that were made.
    Infeasible,
    /// Something may go wrong; the text says what.
    Unproved(&'static str),
}

pub(super) type Outcome<T> = Result<T, Interrupt>;

pub(super) struct Transfer<'a> {
    pub program: &'a Program,
    pub statics: &'a Statics,
    pub graph: &'a mut Graph,
    /// Of the call at hand.
    pub depth: usize,
    /// The answers that are yet to be given.
    pub choices: &'a [usize],
}

/// Wider values are always unknown.
pub(super) fn is_tracked(ty: Ty) -> bool {
    ty.bits() <= u64::BITS
}

impl Transfer<'_> {
    /// One of so many cases.
    pub fn choose(&mut self, count: usize) -> Outcome<usize> {
        let (&choice, rest) = self.choices.split_first().ok_or(Interrupt::Choice(count))?;
        self.choices = rest;
        Ok(choice)
    }

    pub fn narrow(&mut self, number: Number, allowed: &Ranges) -> Outcome<()> {
        let is_feasible = self.graph.narrow(number, allowed);
        is_feasible.then_some(()).ok_or(Interrupt::Infeasible)
    }

    /// The value of a number, case by case; `None` if there are too many.
    pub fn enumerate(&mut self, number: Number) -> Outcome<Option<i128>> {
        if let Some(value) = number.as_constant() {
            return Ok(Some(value));
        }
        let Some(values) = self.graph.ranges(number).members(MOST_CASES) else {
            return Ok(None);
        };

        let value = values[self.choose(values.len())?];
        self.narrow(number, &Ranges::point(value))?;
        Ok(Some(value))
    }

    /// Any value of the type that is not uninitialised.
    pub fn any(&mut self, ty: Ty) -> Value {
        if !is_tracked(ty) {
            return Value::Unknown;
        }
        Value::Number(self.graph.fresh(Ranges::of_type(ty)))
    }

    /// What the low bits of a value mean in a type. A number then lies in the type's range.
    pub fn fit(&mut self, value: Value, ty: Ty) -> Value {
        match value {
            _ if !is_tracked(ty) => Value::Unknown,
            Value::Number(number) => Value::Number(self.wrap(number, ty)),
            Value::Pointer(_) if !ty.passes_as(self.program.pointer) => self.any(ty),
            _ => value,
        }
    }

    fn wrap(&mut self, number: Number, ty: Ty) -> Number {
        let wrapped = |value| ty.number(ty.wrap(value));
        if let Some(value) = number.as_constant() {
            return Number::constant(wrapped(value));
        }

        let ranges = self.graph.ranges(number);
        let width = ranges.high().saturating_sub(ranges.low());
        let low = wrapped(ranges.low());
        if width == 0 {
            Number::constant(low)
        } else if width == wrapped(ranges.high()) - low {
            // All its values wrap alike, if at all.
            number.shifted(low - ranges.low())
        } else {
            self.graph.fresh(ranges.wrapped(ty))
        }
    }

    fn slot(&self, var: VarId) -> (usize, VarId) {
        let is_global = self.program.vars[var].owner.is_none();
        (if is_global { 0 } else { self.depth }, var)
    }

    pub fn variable(&self, var: VarId) -> Value {
        let value = self.graph.variables.get(&self.slot(var));
        value.copied().unwrap_or(Value::Unknown)
    }

    pub fn assign(&mut self, var: VarId, value: Value) {
        let slot = self.slot(var);
        match self.fit(value, self.program.vars[var].ty) {
            Value::Unknown => self.graph.variables.remove(&slot),
            known => self.graph.variables.insert(slot, known),
        };
    }

    /// A pointer to a segment is materialised when it is loaded, so no expression has one.
    pub fn region(&self, target: Target) -> Outcome<&Region> {
        let region = match target {
            Target::Node(node) => self.graph.nodes.get(node).and_then(Node::as_region),
            Target::Constant(object) => self.statics.constant(object),
            Target::Last(_) | Target::Shared(_) => None,
        };
        region.ok_or(Interrupt::Unproved("a variable points to a segment"))
    }
}
