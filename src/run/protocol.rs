//! What the supervisor and its workers say to each other.

use crate::budget::Effort;
use crate::check::{Refusal, Safety, Violation};
use crate::engine::{Ending, Goal, Outlook};
use crate::evidence::Claim;
use crate::ir::Script;
use crate::ir::machine::Bits;
use serde::{Deserialize, Serialize};

/// From a worker.
#[derive(Serialize, Deserialize)]
pub(super) struct Message {
    /// Since its last message.
    pub effort: Effort,
    pub runs: u64,
    pub event: Event,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Event {
    /// Its turn is over. It waits for a [`Turn`].
    Paused,
    /// The same, but it wants none without new goals.
    Idle,
    Began(String),
    Ended(Ending),
    Obstacle(String),
    /// An indeterminate value has decided something.
    MetIndeterminate,
    /// No run fails in which every string and buffer has at most this length.
    SafeLength(usize),
    Shared(Vec<Bits>),
    Goals(Vec<Goal>),
    Credit(Effort),
    Outlook(Outlook),
    /// An engine waits for a [`Rejection`].
    Claimed(Request),
    /// An engine can get no further.
    Finished,
    /// A checker waits for the next [`Request`].
    Checked(Result<Confirmed, Refusal>, Rejection),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Turn {
    pub effort: Effort,
    /// The inputs that other engines have shared, the newest last.
    pub shared: Vec<Vec<Bits>>,
    pub goals: Vec<Goal>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Request {
    pub claim: Claim,
    pub effort: Effort,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Confirmed {
    Failure(Violation),
    Safety(Safety),
}

/// What a claim that has not ended the run cost its engine.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Rejection {
    pub effort: Effort,
    pub was_short_of_effort: bool,
    /// A failing run that stands against a proof. It has not been checked.
    pub refutation: Option<Script>,
}
