//! What runs inside a worker: an engine, or the checker of its claims.

use super::protocol::{Confirmed, Event, Message, Rejection, Request, Turn};
use crate::budget::{self, Budget, Effort};
use crate::check::{self, Subject};
use crate::engine::{Ending, Engine, Goal, Host, Job, Outlook, Settings};
use crate::evidence::Claim;
use crate::ir::Script;
use crate::ir::machine::Bits;
use crate::logic;
use crate::process::{Loss, Parent};
use crate::schedule;
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

/// How many shared inputs wait for an engine. The oldest give way.
pub(super) const MOST_SHARED: usize = 64;

/// The way to the supervisor.
struct Link {
    parent: &'static Parent,
    /// The spent effort that the supervisor knows of.
    reported: Cell<Effort>,
    runs: Cell<u64>,
    shared: RefCell<Vec<Vec<Bits>>>,
    goals: Cell<Vec<Goal>>,
    refutation: Cell<Option<Script>>,
}

impl Link {
    /// From now on, each poll of a budget may wait for the next turn.
    fn new(parent: &'static Parent) -> Rc<Link> {
        let link = Rc::new(Link {
            parent,
            reported: Cell::new(budget::spent()),
            runs: Cell::new(0),
            shared: RefCell::default(),
            goals: Cell::default(),
            refutation: Cell::default(),
        });

        let pausing = link.clone();
        budget::pause_after(
            schedule::cores::turn(Effort::ZERO),
            Box::new(move || pausing.wait_for_turn(Event::Paused)),
        );
        link
    }

    fn send(&self, event: Event) {
        let effort = budget::spent() - self.reported.replace(budget::spent());
        self.parent.send(Message {
            effort,
            runs: self.runs.take(),
            event,
        });
    }

    fn wait_for_turn(&self, event: Event) -> Effort {
        self.send(event);
        let turn: Turn = self.parent.receive();

        if !turn.goals.is_empty() {
            self.goals.set(turn.goals);
        }

        let mut shared = self.shared.borrow_mut();
        shared.extend(turn.shared);
        let excess = shared.len().saturating_sub(MOST_SHARED);
        shared.drain(..excess);
        turn.effort
    }
}

impl Host for Link {
    /// A worker whose claim ends the run is killed while it waits here.
    fn submit(&self, claim: Claim, effort: Effort) -> bool {
        self.send(Event::Claimed(Request { claim, effort }));
        let rejection: Rejection = self.parent.receive();

        // The checker has reported this effort itself.
        budget::spend(rejection.effort);
        self.reported.set(budget::spent());
        if rejection.was_short_of_effort {
            budget::note_shortfall();
        }
        self.refutation.set(rejection.refutation);
        false
    }

    fn note(&self, obstacle: String) {
        self.send(Event::Obstacle(obstacle));
    }

    fn note_safe_length(&self, length: usize) {
        self.send(Event::SafeLength(length));
    }

    fn note_indeterminate(&self) {
        self.send(Event::MetIndeterminate);
    }

    fn claim_credit(&self, effort: Effort) {
        self.send(Event::Credit(effort));
    }

    fn note_outlook(&self, outlook: Outlook) {
        self.send(Event::Outlook(outlook));
    }

    fn take_refutation(&self) -> Option<Script> {
        self.refutation.take()
    }

    fn begin_attempt(&self, name: &str) {
        self.send(Event::Began(name.into()));
    }

    fn end_attempt(&self, ending: Ending) {
        self.send(Event::Ended(ending));
    }

    fn count_run(&self) {
        self.runs.set(self.runs.get() + 1);
    }

    fn share(&self, inputs: Vec<Bits>) {
        self.send(Event::Shared(inputs));
    }

    fn take_shared(&self) -> Option<Vec<Bits>> {
        self.shared.borrow_mut().pop()
    }

    fn share_goals(&self, goals: Vec<Goal>) {
        self.send(Event::Goals(goals));
    }

    fn take_goals(&self) -> Vec<Goal> {
        self.goals.take()
    }

    fn await_goals(&self) -> bool {
        self.wait_for_turn(Event::Idle);
        true
    }
}

pub(super) fn run_engine(
    engine: Engine,
    subject: &Subject,
    settings: Settings,
    budget: &Budget,
    parent: &'static Parent,
) {
    let link = Link::new(parent);
    let job = Job {
        models: &subject.models,
        code: &subject.code,
        watched: subject.watched.as_ref(),
        budget,
        host: &*link,
        settings,
    };

    // Only the deadline stops an engine, and the supervisor sees that for itself.
    if let Err(panic) = catch_unwind(AssertUnwindSafe(|| engine.run(&job))) {
        if !logic::is_out_of_memory(budget) {
            resume_unwind(panic);
        }
        link.note(format!("{} {}", engine.name(), Loss::MemoryLimit));
    }
    link.send(Event::Finished);
}

pub(super) fn run_checker(subject: &Subject, budget: &Budget, parent: &'static Parent) {
    let link = Link::new(parent);
    loop {
        let request: Request = parent.receive();
        let spent = budget::spent();
        let shortfalls = budget::shortfalls();

        let budget = budget.limited(request.effort);
        let result = match &request.claim {
            Claim::Failure(failure) => {
                check::violation(subject, failure, &budget).map(Confirmed::Failure)
            }
            Claim::Safety(proof) => check::safety(subject, proof, &budget).map(Confirmed::Safety),
        };

        let cost = Rejection {
            effort: budget::spent() - spent,
            was_short_of_effort: budget::shortfalls() > shortfalls,
            refutation: None,
        };
        link.send(Event::Checked(result, cost));
    }
}
