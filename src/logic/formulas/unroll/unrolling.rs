//! What symbolic execution finds: the condition under which each event of a run happens.

use crate::ir::machine::BinOp;
use crate::ir::{BlockId, FunctionId, Read, Script, SiteId};
use crate::logic::formulas::expression::Encoder;
use crate::logic::{Assignment, Term};

#[derive(Default)]
pub(crate) struct Unrolling {
    pub encoder: Encoder,
    /// Each read with the condition under which it happens and its value, in the order of any run.
    pub reads: Vec<(SiteId, Term, Term)>,
    pub errors: Vec<Term>,
    pub cut_off: Vec<Term>,
    /// A memory access or a requirement fails, or the path is not supported.
    pub unsafe_exits: Vec<Term>,
    /// An operation is undefined, or an indeterminate value decides something.
    pub faults: Vec<Term>,
    /// Where accesses are checked, a pointer moves so far outside its object that only the error of
    /// an access may follow. Elsewhere that is a fault.
    pub strays: Vec<Term>,
    /// For each object of symbolic size, the condition under which it is made, and that size.
    pub sizes: Vec<(Term, Term)>,
    /// Some address has become a plain number.
    pub exposes_addresses: bool,
    /// For each unknown address, the condition that it is the fixed one.
    pub fixed_addresses: Vec<Term>,
    /// When one run is followed, the branches that it could have taken.
    pub flips: Vec<Flip>,
}

pub(crate) struct Flip {
    pub function: FunctionId,
    pub block: BlockId,
    /// The value of the block's condition that the run did not see.
    pub outcome: bool,
    pub before: Term,
    pub condition: Term,
    /// How many faults come before it.
    pub faults: usize,
}

impl Unrolling {
    /// The condition under which no object of symbolic size has more bytes than this.
    pub fn objects_within(&mut self, bytes: u64) -> Term {
        let terms = &mut self.encoder.terms;
        let mut all_fit = Term::TRUE;
        for &(is_made, size) in &self.sizes {
            let most = terms.ty(size).max().min(bytes.into());
            let fits = terms.with(BinOp::Le, size, most as i128);
            let fits_if_made = terms.implies(is_made, fits);
            all_fit = terms.and(all_fit, fits_if_made);
        }
        all_fit
    }

    /// The inputs of the run that a solution stands for.
    pub fn script(&self, solution: &mut Assignment) -> Script {
        let terms = &self.encoder.terms;
        let mut reads = Vec::new();
        for &(site, guard, symbol) in &self.reads {
            if solution.holds(terms, guard) {
                let value = solution.value(terms, symbol);
                reads.push(Read { site, value });
            }
        }
        Script::fold(&reads)
    }
}
