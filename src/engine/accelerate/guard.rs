//! The normal form of a guard: one range for each polynomial, and nothing that the types and the
//! bounds on single symbols imply.

use super::symbols::Symbols;
use crate::domain::{Atom, Congruence, Int, Interval, Polynomial, Relation};
use std::collections::BTreeMap;

/// The values that the atoms allow a polynomial.
struct Allowed {
    range: Interval,
    class: Congruence,
}

impl Allowed {
    fn within(range: Interval) -> Allowed {
        Allowed {
            range,
            class: Congruence::ALL,
        }
    }
}

/// A conjunction, grouped by what its atoms are about.
#[derive(Default)]
struct Grouped {
    /// Each form has no constant term, and a positive first coefficient.
    forms: BTreeMap<Polynomial, Allowed>,
    /// Those that are about more than a single symbol.
    congruences: Vec<Atom>,
}

impl Grouped {
    /// `None` if the conjunction is now evidently false.
    fn add(&mut self, atom: &Atom) -> Option<()> {
        let constant = atom.polynomial().coefficient(&[]);
        let (form, allowed) = match (atom.truth(), atom.as_bound()) {
            (Some(true), _) => return Some(()),
            (Some(false), _) => return None,
            (None, Some((sym, range, class))) => {
                (Polynomial::symbol(sym), Allowed { range, class })
            }
            (None, None) if matches!(atom.relation(), Relation::MultipleOf(_)) => {
                self.congruences.push(atom.clone());
                return Some(());
            }
            (None, None) => form_of(atom, constant),
        };

        let known = self
            .forms
            .entry(form)
            .or_insert(Allowed::within(Interval::ALL));
        known.range = known.range.meet(&allowed.range);
        known.class = known.class.meet(&allowed.class)?;
        Some(())
    }
}

/// An equation or an inequality with this constant term, as a range of its form.
fn form_of(atom: &Atom, constant: Int) -> (Polynomial, Allowed) {
    let form = atom.polynomial().plus(-&constant);
    let range = if *atom.relation() == Relation::Zero {
        Interval::point(-constant)
    } else {
        Interval::at_least(-constant)
    };

    if form.terms()[0].1.is_negative() {
        (-&form, Allowed::within(range.scale(&Int::from(-1))))
    } else {
        (form, Allowed::within(range))
    }
}

fn is_symbol(form: &Polynomial) -> bool {
    form.terms().len() == 1 && form.is_linear()
}

/// An equivalent conjunction in normal form; `None` if it is evidently false.
pub(super) fn normalised(atoms: &[Atom], symbols: &Symbols) -> Option<Vec<Atom>> {
    let mut grouped = Grouped::default();
    for atom in atoms {
        grouped.add(atom)?;
    }

    let types = symbols.types(atoms.iter().map(Atom::polynomial));
    let mut bounds = types.clone();
    for (form, Allowed { range, class }) in &mut grouped.forms {
        if is_symbol(form) {
            *range = class.tighten(&range.meet(&types.of(form)));
            bounds.restrict(form.symbols()[0], range)?;
        }
    }

    let mut kept = grouped.congruences;
    kept.sort();
    kept.dedup();

    for (form, Allowed { range, class }) in &grouped.forms {
        if range.is_empty() {
            return None;
        }

        // A symbol's own bounds must not count as a reason to drop them.
        let implied = if is_symbol(form) { &types } else { &bounds };
        for atom in Atom::within(form, range) {
            match implied.decides(&atom) {
                Some(true) => {}
                Some(false) => return None,
                None => kept.push(atom),
            }
        }

        let in_class = Atom::in_class(form, class);
        if in_class != Atom::TRUE && range.as_point().is_none() {
            kept.push(in_class);
        }
    }
    Some(kept)
}
