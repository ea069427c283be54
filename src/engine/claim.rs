//! What engines claim. A claim is not believed: it holds just enough for `confirm` to check it from the IR.

use super::certificate::Certificate;
use crate::domain::Interval;
use crate::encode::CutPoint;
use crate::ir::{Expr, Script, SiteId};
use crate::machine::Bits;
use crate::transform::Recipe;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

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

/// It names its model by the recipe, and the checker builds that model for itself.
pub(crate) enum Proof {
    /// The facts are inductive, and with them no error follows `depth` steps without one.
    Induction { recipe: Recipe, facts: BTreeMap<CutPoint, Vec<Expr>>, depth: usize },
    /// Every run ends within the bound, without an error.
    Bounded(usize),
    /// A run that reads a value outside its site's range ends at once, and the others are few enough to try.
    Enumeration { recipe: Recipe, ranges: FxHashMap<SiteId, Interval> },
    /// The same, but the runs may be endless, and it is their states that are few enough.
    States { recipe: Recipe, ranges: FxHashMap<SiteId, Interval> },
}
