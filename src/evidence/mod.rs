//! What engines claim. A claim is not believed: it holds just enough for `check` to check it from the IR.

pub(crate) mod certificate;
pub(crate) mod ranking;

use crate::domain::Interval;
use crate::ir::machine::Bits;
use crate::ir::{Expr, Script, SiteId, VarId};
use crate::logic::formulas::CutPoint;
use crate::model::Recipe;
use crate::model::heaps::State;
use certificate::Certificate;
use ranking::{ClosedSet, Ranking};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Serialize, Deserialize)]
pub(crate) enum Claim {
    Failure(Failure),
    Safety(Proof),
}

/// The run on these inputs reaches an error, or never ends.
#[derive(Serialize, Deserialize)]
pub(crate) struct Failure {
    pub inputs: Inputs,
    pub precondition: Option<Precondition>,
    pub certificate: Option<Certificate>,
    /// For inputs that are streams.
    pub closed_set: Option<ClosedSet>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Inputs {
    Script(Script),
    /// Each site returns one value every time; one that is not listed returns 0.
    Streams(BTreeMap<SiteId, Bits>),
}

impl Failure {
    /// One of which nothing is claimed but its inputs.
    pub fn of(inputs: Inputs) -> Failure {
        Failure {
            inputs,
            precondition: None,
            certificate: None,
            closed_set: None,
        }
    }
}

impl Inputs {
    pub fn alone(self) -> Claim {
        Claim::Failure(Failure::of(self))
    }
}

/// A condition on the inputs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Precondition {
    /// A variable with the number of a site says that the site returns one value every time.
    pub condition: Expr,
    /// Its other variables.
    pub reads: Vec<Reads>,
    /// Its runs may also go on for ever.
    pub is_liberal: bool,
    /// No other inputs fail.
    pub is_exact: bool,
    /// Sites that instead return the very values of the counterexample.
    pub varying: Vec<SiteId>,
}

/// A variable that stands for each of some reads of a site, which are counted from 0.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reads {
    pub variable: VarId,
    pub site: SiteId,
    pub numbers: Range<usize>,
}

impl Default for Precondition {
    fn default() -> Precondition {
        Precondition {
            condition: Expr::TRUE,
            reads: Vec::new(),
            is_liberal: false,
            is_exact: false,
            varying: Vec::new(),
        }
    }
}

impl Precondition {
    /// Whether each site has one value in it.
    pub fn is_steady(&self) -> bool {
        self.reads.is_empty() && self.varying.is_empty()
    }
}

/// It names its model by the recipe, and the checker builds that model for itself.
#[derive(Serialize, Deserialize)]
pub(crate) enum Proof {
    /// The facts are inductive, and with them no error follows `depth` steps without one.
    Induction {
        recipe: Recipe,
        facts: Invariants,
        depth: usize,
    },
    /// The facts are inductive, and with them each step lowers the rank. This shows termination alone.
    Ranking {
        recipe: Recipe,
        facts: Invariants,
        ranking: Ranking,
    },
    /// The graphs cover each state at the head of a loop, and none of them leads to an error. This
    /// is about the program itself, and needs no model.
    Heaps(HeapInvariants),
    /// Every run ends within the bound, without an error.
    Bounded(usize),
    /// Every path ends without an error, and they are few enough to follow.
    Paths(Recipe),
    /// Intervals, kept apart by control state, exclude every error.
    Boxes(Recipe),
    /// The program has no inputs, and its run ends without an error.
    OnlyRun,
    /// A run that reads a value outside its site's range ends at once, and the others are few enough to try.
    Enumeration {
        recipe: Recipe,
        ranges: FxHashMap<SiteId, Interval>,
    },
    /// The same, but the runs may be endless, and it is their states that are few enough.
    States {
        recipe: Recipe,
        ranges: FxHashMap<SiteId, Interval>,
    },
}

/// For each cut point, conditions that are said to hold whenever a run is there.
pub(crate) type Invariants = BTreeMap<CutPoint, Vec<Expr>>;

/// States at the heads of loops, of which one is said to fit whenever a run is at such a head.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct HeapInvariants {
    /// The positions of the states that cover a run at its first head.
    pub initial: Vec<usize>,
    /// Each with the positions of those that cover its runs at their next head.
    pub states: Vec<(State, Vec<usize>)>,
}
