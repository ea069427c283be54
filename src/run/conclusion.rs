//! What a run of the engines comes to.

use super::Statistics;
use crate::check::{Safety, Subject, Violation};
use crate::engine::Engine;
use crate::evidence::Precondition;
use std::sync::Arc;
use std::time::Duration;

pub(crate) enum Answer {
    False(Box<Violation>, Option<Precondition>),
    True(Safety),
    Unknown(String),
}

pub(crate) struct Conclusion {
    pub answer: Answer,
    pub engine: Option<Engine>,
    /// The variant of the subject that the answer is about, if it supposes values.
    pub supposing: Option<Arc<Subject>>,
    /// The time that confirming the answer took.
    pub confirming: Duration,
    pub statistics: Statistics,
}

/// Two confirmed answers that cannot both be right show a bug in the checker or in the model.
pub(crate) fn contradiction(prover: &str, refuter: &str) -> String {
    format!(
        "internal error: {prover} has a proof, and {refuter} a failing run; please report this as a bug in backwit"
    )
}

impl Conclusion {
    pub(super) fn unknown(reason: String) -> Conclusion {
        Conclusion {
            answer: Answer::Unknown(reason),
            engine: None,
            supposing: None,
            confirming: Duration::ZERO,
            statistics: Statistics::default(),
        }
    }

    /// This one, unless the other contradicts it.
    pub(super) fn beside(self, other: &Conclusion) -> Conclusion {
        let name = |conclusion: &Conclusion| conclusion.engine.map_or("an engine", Engine::name);
        match (&self.answer, &other.answer) {
            (Answer::True(_), Answer::False(..)) => {
                Conclusion::unknown(contradiction(name(&self), name(other)))
            }
            (Answer::False(..), Answer::True(_)) => {
                Conclusion::unknown(contradiction(name(other), name(&self)))
            }
            _ => self,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;
    use crate::check;
    use crate::evidence::{Claim, Inputs, Proof};
    use crate::ir::Script;
    use crate::tests::subject;

    fn by(engine: Engine, answer: Answer) -> Conclusion {
        Conclusion {
            answer,
            engine: Some(engine),
            ..Conclusion::unknown(String::new())
        }
    }

    fn proved() -> Conclusion {
        let safety = check::safety(
            &subject("int main(void) {}"),
            &Proof::Bounded(1),
            &Budget::ample(),
        );
        by(Engine::Prove, Answer::True(safety.unwrap()))
    }

    fn refuted() -> Conclusion {
        let Claim::Failure(failure) = Inputs::Script(Script::default()).alone() else {
            unreachable!()
        };
        let violation = check::violation(
            &subject("int main(void) { reach_error(); }"),
            &failure,
            &Budget::ample(),
        );
        by(
            Engine::Search,
            Answer::False(violation.unwrap().into(), None),
        )
    }

    #[test]
    fn a_proof_beside_a_failing_run_is_an_internal_error() {
        for both in [proved().beside(&refuted()), refuted().beside(&proved())] {
            assert!(
                matches!(both.answer, Answer::Unknown(reason) if reason == contradiction("prove", "search"))
            );
        }
        assert!(matches!(
            refuted().beside(&refuted()).answer,
            Answer::False(..)
        ));
    }
}
