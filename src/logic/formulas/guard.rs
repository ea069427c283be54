//! Path conditions that stay small: when two paths meet, what they have in common is factored out.

use crate::logic::{Term, Terms};
use std::rc::Rc;

/// How many of its latest conjuncts a guard compares with a new one.
const RECENT_CONJUNCTS: usize = 16;

/// A conjunction, as a list that shares its start with the conditions that it grew from.
#[derive(Clone, Default)]
pub(super) struct Guard(Option<Rc<Link>>);

struct Link {
    before: Guard,
    last: Term,
    whole: Term,
    length: usize,
}

impl Guard {
    pub fn term(&self) -> Term {
        self.0.as_ref().map_or(Term::TRUE, |link| link.whole)
    }

    fn length(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.length)
    }

    fn has_recently(&self, conjunct: Term) -> bool {
        std::iter::successors(self.0.as_ref(), |link| link.before.0.as_ref())
            .take(RECENT_CONJUNCTS)
            .any(|link| link.last == conjunct)
    }

    pub fn and(&self, condition: Term, terms: &mut Terms) -> Guard {
        let opposite = terms.not(condition);
        if condition == Term::TRUE || self.has_recently(condition) {
            return self.clone();
        }

        let whole = if self.has_recently(opposite) {
            Term::FALSE
        } else {
            terms.and(self.term(), condition)
        };
        Guard(Some(Rc::new(Link {
            before: self.clone(),
            last: condition,
            whole,
            length: self.length() + 1,
        })))
    }

    /// The disjunction of two exclusive guards, and a condition that tells the first from the
    /// second.
    pub fn or(&self, other: &Guard, terms: &mut Terms) -> (Guard, Term) {
        // Conjuncts move from the longer side to its rest until only the common start is left.
        let mut sides = [self, other];
        let mut rests = [Term::TRUE; 2];
        while sides[0].term() != sides[1].term() {
            let longer = usize::from(sides[1].length() > sides[0].length());
            let Some(link) = &sides[longer].0 else { break };
            rests[longer] = terms.and(link.last, rests[longer]);
            sides[longer] = &link.before;
        }

        let either = terms.or(rests[0], rests[1]);
        (sides[0].and(either, terms), rests[0])
    }
}
