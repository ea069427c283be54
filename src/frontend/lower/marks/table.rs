//! What each mark stands for.

use crate::ir::{SiteId, Span};
use rustc_hash::FxHashMap;

#[derive(Clone, Debug)]
pub(crate) struct Mark {
    /// The statement, the keyword or `?` of the branch, the operand or the call.
    pub span: Span,
    pub event: Event,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Event {
    /// A statement or a declaration is about to run.
    Statement {
        /// It stands directly in a block, so that another could be put before it.
        is_item: bool,
        /// It is an expression without calls.
        is_simple: bool,
        /// The input that the item before it did nothing but store in a variable.
        follows: Option<SiteId>,
    },
    Branch {
        truth: bool,
        condition: Span,
        form: Form,
    },
    /// An operand of `&&` or `||`. Its truth includes the negations around it.
    Operand {
        truth: bool,
    },
    /// A `switch` goes to the case with these values, or else to its default.
    Case(Option<(i128, i128)>),
    Call {
        function: String,
        /// It has a body, and compilers differ in whether it runs before or after its neighbours.
        is_unordered: bool,
    },
    /// The assumption with this number is evaluated if the driver answers 1.
    Question(usize),
    Answer(usize, bool),
    /// The next index of a [`Destination`] has just been compared with 0.
    Index,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    If,
    /// A `while` or a `for`, with the whole statement.
    Loop(Span),
    /// One of which tools make several jumps, or a jump whose place or sense they do not agree on:
    /// a `do`, a `?:`, a macro's, a condition with effects and `&&` or `||`, or a `while` with
    /// effects, which ESBMC takes the wrong way.
    Irregular,
}

/// The object in which a statement stores an input.
pub(crate) struct Destination {
    /// Its C text, cut where an index belongs.
    pub pieces: Vec<String>,
    pub is_declared: bool,
    pub(super) call: Span,
}

#[derive(Default)]
pub(crate) struct Marks {
    pub all: Vec<Mark>,
    pub destinations: FxHashMap<SiteId, Destination>,
}

impl Marks {
    /// Marks count down from the top, out of the way of the program's own sites.
    pub fn site(index: usize) -> SiteId {
        SiteId(!(index as u32))
    }

    /// `None` for the site of a real input.
    pub fn at(&self, site: SiteId) -> Option<&Mark> {
        self.all.get(!site.0 as usize)
    }

    pub fn sites(&self) -> impl Iterator<Item = (SiteId, &Mark)> {
        self.all
            .iter()
            .enumerate()
            .map(|(index, mark)| (Marks::site(index), mark))
    }
}
