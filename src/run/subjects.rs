//! The variants of the program that seats work on: the whole, its parts, and the one in which
//! indeterminate values are inputs.

use super::seat::Seat;
use crate::budget::Budget;
use crate::check::Subject;
use crate::engine::prove;
use crate::model::{self, Recipe};
use crate::schedule::cores;
use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

pub(super) struct Subjects<'a> {
    whole: &'a Subject,
    pub parts: Vec<Subject>,
    /// It is made once, and only when it is needed.
    pub supposing: OnceCell<Option<Arc<Subject>>>,
}

impl<'a> Subjects<'a> {
    pub fn new(whole: &'a Subject) -> Self {
        Subjects {
            whole,
            parts: Vec::new(),
            supposing: OnceCell::new(),
        }
    }

    pub fn of(&self, seat: &Seat) -> &Subject {
        match (self.supposing.get(), seat.part) {
            (Some(Some(supposing)), _) if seat.supposes() => supposing,
            (_, Some(part)) => &self.parts[part],
            _ => self.whole,
        }
    }

    pub fn split(&mut self) {
        let subject = |part| Subject {
            defers_replay: self.whole.defers_replay,
            ..self.whole.with_program(part)
        };
        let parts = model::parts(&self.whole.models.program);
        self.parts = parts.into_iter().map(subject).collect();

        if !self.parts.is_empty() {
            tracing::info!("the program falls into {} parts", self.parts.len());
        }
    }

    /// Builds the two main models of each large program, for the workers that start from now on.
    pub fn share_models(&self, budget: &Budget, goes_on: &mut dyn FnMut() -> bool) {
        let subjects = match &self.parts[..] {
            [] => std::slice::from_ref(self.whole),
            parts => parts,
        };

        let begun = Instant::now();
        for subject in subjects.iter().filter(|own| own.models.are_worth_sharing()) {
            for recipe in [Recipe::FAITHFUL, prove::RECIPE] {
                let budget = budget.limited(cores::SHARED_MODEL);
                let build = AssertUnwindSafe(|| subject.models.get(recipe, &budget));

                // A worker that needs the model will meet the same trouble, and report it.
                if !goes_on() || !matches!(catch_unwind(build), Ok(Ok(_))) {
                    break;
                }
            }
        }
        tracing::info!("built the models ({:.3} s)", begun.elapsed().as_secs_f64());
    }
}
