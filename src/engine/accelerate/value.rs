//! What a transition knows of a variable's value after it.

use crate::domain::Polynomial;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Exact(Polynomial),
    /// Right modulo the size of the variable's type.
    Wrapped(Polynomial),
    Unknown,
}

impl Value {
    pub fn polynomial(&self) -> Option<&Polynomial> {
        match self {
            Value::Exact(value) | Value::Wrapped(value) => Some(value),
            Value::Unknown => None,
        }
    }

    pub fn is_wrapped(&self) -> bool {
        matches!(self, Value::Wrapped(_))
    }

    pub fn map(&self, change: impl FnOnce(&Polynomial) -> Polynomial) -> Value {
        match self {
            Value::Exact(value) => Value::Exact(change(value)),
            Value::Wrapped(value) => Value::Wrapped(change(value)),
            Value::Unknown => Value::Unknown,
        }
    }
}
