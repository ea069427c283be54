//! What a solver says of a formula. `Unsat` is a proof; `Unknown` claims nothing.

use super::assignment::Assignment;

#[derive(Debug)]
pub(crate) enum Answer<T = Assignment> {
    Sat(T),
    Unsat,
    Unknown,
}

impl<T> Answer<T> {
    pub fn is_unsat(&self) -> bool {
        matches!(self, Answer::Unsat)
    }

    pub fn solution(self) -> Option<T> {
        if let Answer::Sat(solution) = self {
            Some(solution)
        } else {
            None
        }
    }

    pub(super) fn or_else(self, next: impl FnOnce() -> Answer<T>) -> Answer<T> {
        if let Answer::Unknown = self {
            next()
        } else {
            self
        }
    }
}
