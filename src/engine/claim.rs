//! What engines claim. A claim is not believed: it holds just enough for `confirm` to check it from the IR.

use crate::domain::Interval;
use crate::encode::CutPoint;
use crate::ir::{BlockId, ErrorId, Expr, Script, SiteId};
use crate::machine::Bits;
use crate::transform::Model;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) enum Claim {
    Failure(Failure),
    Safety(Proof),
}

/// The run on these inputs reaches an error.
pub(crate) struct Failure {
    pub inputs: Inputs,
    pub precondition: Option<Precondition>,
    pub certificate: Option<Certificate>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Inputs {
    Script(Script),
    /// Each site returns one value every time; one that is not listed returns 0.
    Streams(BTreeMap<SiteId, Bits>),
}

impl Inputs {
    pub fn alone(self) -> Claim {
        Claim::Failure(Failure { inputs: self, precondition: None, certificate: None })
    }
}

/// A condition on the inputs, in which each site returns one value every time.
#[derive(Clone, Debug)]
pub(crate) struct Precondition {
    /// Its variables are numbered like the sites.
    pub condition: Expr,
    /// Its runs may also go on for ever.
    pub is_liberal: bool,
    /// Sites that instead return the very values of the counterexample.
    pub varying: Vec<SiteId>,
}

/// Shows that a run reaches an error without executing it. The run is always in one of the phases, and each step lowers
/// its rank. A rank is a tuple of machine integers, so it cannot fall for ever.
#[derive(Clone)]
pub(crate) struct Certificate {
    pub model: Arc<Model>,
    /// The run starts in the first.
    pub phases: Vec<Phase>,
    pub error: ErrorId,
    /// About how many loop turns the run has.
    pub steps: f64,
}

/// A set of states at a loop head. Its expressions may use *counters*: 128-bit variables numbered past the model's own.
#[derive(Clone, Debug)]
pub(crate) struct Phase {
    pub at: BlockId,
    pub counters: Vec<(crate::ir::VarId, Interval)>,
    pub holds: Expr,
    pub rank: Vec<Expr>,
    /// The inputs of the step that starts here, in order.
    pub reads: Vec<(SiteId, Expr)>,
    /// The phases that may come next, each with the new values of its counters.
    pub next: Vec<(usize, Vec<Expr>)>,
}

pub(crate) enum Proof {
    /// The facts are inductive, and with them no error follows `depth` steps without one.
    Induction { model: Arc<Model>, facts: BTreeMap<CutPoint, Vec<Expr>>, depth: usize },
    /// Every run ends within the bound, without an error.
    Bounded(usize),
    /// A run that reads a value outside its site's range ends at once, and the others are few enough to try.
    Enumeration { model: Arc<Model>, ranges: FxHashMap<SiteId, Interval> },
    /// The same, but the runs may be endless, and it is their states that are few enough.
    States { model: Arc<Model>, ranges: FxHashMap<SiteId, Interval> },
}
