//! Passes a seat's claims to its checker, and turns what that confirms into a conclusion.

use super::{Fallback, Supervisor};
use crate::check::{Refusal, Safety};
use crate::evidence::{Claim, Failure, Inputs};
use crate::ir::Script;
use crate::process::Worker;
use crate::run::conclusion::{Answer, Conclusion};
use crate::run::in_worker;
use crate::run::protocol::{Confirmed, Rejection, Request};
use crate::run::seat::Pending;
use crate::schedule::cores;
use anyhow::Result;
use std::time::Instant;

impl Supervisor<'_> {
    fn is_unwieldy(&self, index: usize, script: &Script) -> bool {
        let program = &self.subjects.of(&self.seats[index]).models.program;
        (self.portfolio.is_unwieldy)(script, program)
    }

    /// A proof about supposed values is none, as those do not cover all.
    fn is_of_no_use(&self, index: usize, claim: &Claim) -> bool {
        match claim {
            Claim::Safety(_) => self.seats[index].supposes(),
            Claim::Failure(Failure {
                inputs: Inputs::Script(script),
                ..
            }) => self.fallback.is_some() && self.is_unwieldy(index, script),
            Claim::Failure(_) => false,
        }
    }

    pub(super) fn pass_to_checker(&mut self, index: usize, request: Request) {
        if self.is_of_no_use(index, &request.claim) {
            return self.seats[index].reject(&Rejection::default());
        }
        let failure = match &request.claim {
            Claim::Failure(failure) => Some(failure),
            Claim::Safety(_) => None,
        };

        let seat = &mut self.seats[index];
        seat.activity.claims += 1;
        seat.pending = Some(Pending {
            since: Instant::now(),
            is_failure: failure.is_some(),
            precondition: failure.and_then(|failure| failure.precondition.clone()),
        });

        let running = seat.checker.take();
        let subject = self.subjects.of(&self.seats[index]);
        let check = |parent| in_worker::run_checker(subject, &self.portfolio.budget, parent);
        match running.map_or_else(|| Worker::start("checker", check), Ok) {
            Ok(checker) => self.seats[index].checker.insert(checker).send(&request),
            Err(loss) => self.lose(index, &loss),
        }
    }

    pub(super) fn judge(
        &mut self,
        index: usize,
        result: Result<Confirmed, Refusal>,
        rejection: Rejection,
    ) -> Result<Option<Conclusion>> {
        let seat = &mut self.seats[index];
        let Some(claim) = seat.pending.take() else {
            return Ok(None);
        };
        let answer = match result {
            Ok(Confirmed::Failure(violation)) => {
                Answer::False(violation.into(), claim.precondition)
            }
            Ok(Confirmed::Safety(safety)) => match self.complete_proof(index, safety) {
                Some(safety) => Answer::True(safety),
                None => return Ok(None),
            },
            Err(Refusal::Unconfirmed(obstacle)) => {
                seat.reject(&rejection);
                if let Some(obstacle) = obstacle {
                    self.note(index, obstacle);
                }
                return Ok(None);
            }
            Err(Refusal::Refuted(run)) => {
                seat.reject(&Rejection {
                    refutation: Some(run),
                    ..rejection
                });
                return Ok(None);
            }
            // Only the patched copy does not build.
            Err(Refusal::Broken(problem)) if seat.supposes() => {
                seat.finish(&anyhow::Error::from(problem).to_string());
                return Ok(None);
            }
            Err(Refusal::Broken(problem)) => return Err(problem.into()),
        };

        let seat = &self.seats[index];
        let confirming = claim.since.elapsed();
        tracing::info!(
            "{}: a claim is confirmed ({:.3} s)",
            seat.name(),
            confirming.as_secs_f64()
        );
        let engine = Some(seat.engine);
        let supposes = seat.supposes();
        let can_wait = matches!(&answer, Answer::False(violation, _) if self.is_unwieldy(index, &violation.script));
        let conclusion = Conclusion {
            answer,
            engine,
            supposing: self
                .subjects
                .supposing
                .get()
                .filter(|_| supposes)
                .cloned()
                .flatten(),
            confirming,
            statistics: Default::default(),
        };
        if !can_wait {
            return Ok(Some(conclusion));
        }

        self.seats[index].reject(&rejection);
        let until = self.total_effort() + cores::PATIENCE;
        self.fallback.get_or_insert(Fallback { conclusion, until });
        Ok(None)
    }

    /// Adds a seat's proof to the earlier ones. If more is needed, that is left to the other seats.
    fn complete_proof(&mut self, index: usize, safety: Safety) -> Option<Safety> {
        let safety = self.half_proof.take().into_iter().fold(safety, Safety::and);
        if !safety.covers(&self.portfolio.subject.models.program) {
            self.seats[index].finish("its half of the proof is confirmed");
            self.half_proof = Some(safety);
            return None;
        }

        let Some(part) = self.seats[index].part else {
            return Some(safety);
        };
        for seat in self.seats.iter_mut().filter(|seat| seat.part == Some(part)) {
            seat.finish("its part is safe");
        }
        self.proofs_of_parts.insert(part, safety);

        let is_complete = self.proofs_of_parts.len() == self.subjects.parts.len();
        is_complete.then(|| Safety::of_parts(self.proofs_of_parts.values()))
    }
}
