//! Starts the engines again, at most once: on the parts of the program, and with models that are built
//! once for all of them.

use super::{Portfolio, Supervisor};
use crate::run::seat::{Phase, Seat};
use crate::schedule::{self, cores};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Restart {
    /// The program is large, so the others wait for its models while `search` has its first look.
    AfterFirstLook,
    /// If they get nowhere soon, and the program has parts.
    IfSlow,
    Never,
}

impl Restart {
    pub fn of(portfolio: &Portfolio) -> Restart {
        let has_several_engines = portfolio.options.engines.len() > 1;
        if portfolio.most_effort.is_some() {
            Restart::Never
        } else if has_several_engines && portfolio.subject.models.are_worth_sharing() {
            Restart::AfterFirstLook
        } else {
            Restart::IfSlow
        }
    }
}

impl Supervisor<'_> {
    fn is_restart_due(&self) -> bool {
        let is_looking = |seat: &Seat| {
            let has_looked = seat.effort >= schedule::search::FIRST_LOOK && seat.pending.is_none();
            seat.is_first_search() && seat.phase != Phase::Finished && !has_looked
        };
        let is_confirming =
            |seat: &Seat| seat.pending.as_ref().is_some_and(|claim| claim.is_failure);

        match self.restart {
            Restart::AfterFirstLook => !self.seats.iter().any(is_looking),
            Restart::IfSlow => {
                self.most_spent() >= cores::BEFORE_PARTS && !self.seats.iter().any(is_confirming)
            }
            Restart::Never => false,
        }
    }

    /// A worker inherits its subject and the models when it starts, so it has to start again.
    pub(super) fn restart_if_due(&mut self, goes_on: &mut dyn FnMut() -> bool) {
        if !self.is_restart_due() {
            return;
        }
        let is_large =
            std::mem::replace(&mut self.restart, Restart::Never) == Restart::AfterFirstLook;
        self.subjects.split();
        let parts = self.subjects.parts.len();
        if parts == 0 && !is_large {
            return;
        }

        let mut fresh = Vec::new();
        for seat in self.seats.iter_mut().filter(|seat| !seat.supposes()) {
            if parts == 0 && seat.phase != Phase::Finished {
                fresh.push(Seat::new(seat.engine, seat.role));
            }
            fresh.extend((0..parts).map(|part| Seat::new(seat.engine, seat.role).on_part(part)));
            seat.finish("it starts again");
        }
        self.seats.extend(fresh);

        if is_large {
            self.subjects.share_models(&self.portfolio.budget, goes_on);
        }
    }
}
