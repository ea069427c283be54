//! The inputs of a run as the symbols of a condition.
//!
//! A site that returned one value on all its reads is one symbol, and any other has a symbol for
//! each read. A symbol has the type of the user's variable, if that holds no more than the site does.

use crate::domain::{Int, Sym};
use crate::evidence::{Precondition, Reads};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Expr, Program, Script, SiteId, SiteKind, VarId};
use crate::logic::formulas::Unrolling;
use crate::logic::{Assignment, Term, Terms};
use rustc_hash::FxHashMap;

pub(super) struct Unknown {
    pub site: SiteId,
    /// Which of the site's reads it is, or `None` for all.
    pub read: Option<usize>,
    pub site_type: Ty,
    pub ty: Ty,
    pub value: Bits,
}

pub(super) struct Unknowns {
    pub all: Vec<Unknown>,
    pub by_term: FxHashMap<Term, Sym>,
    /// The run's values of the terms.
    pub point: Assignment,
    /// How many sites the program has.
    pub sites: usize,
}

impl Unknown {
    pub fn number(&self) -> Int {
        match self.ty.bits() {
            128 if !self.ty.is_signed() => Int::from(self.value),
            _ => Int::from(self.ty.number(self.value)),
        }
    }

    /// As an expression over `variable`, which has the site's type.
    pub fn expr(&self, variable: VarId) -> Expr {
        Expr::Var(self.site_type, variable).convert(self.ty)
    }
}

impl Unknowns {
    pub fn of(program: &Program, script: &Script, run: &Unrolling) -> Unknowns {
        let mut only_values: FxHashMap<SiteId, Option<Bits>> = FxHashMap::default();
        for read in script.reads() {
            let is_element = program.sites[read.site].kind == SiteKind::Content;
            let only = only_values.entry(read.site).or_insert(Some(read.value));
            *only = only.filter(|&value| value == read.value && !is_element);
        }

        let mut unknowns = Unknowns {
            all: Vec::new(),
            by_term: FxHashMap::default(),
            point: Assignment::default(),
            sites: program.sites.len(),
        };
        let mut counts: FxHashMap<SiteId, usize> = FxHashMap::default();
        let mut steady: FxHashMap<SiteId, Sym> = FxHashMap::default();
        for (&(site, _, term), read) in run.reads.iter().zip(script.reads()) {
            let count = counts.entry(site).or_default();
            let number = only_values[&read.site].is_none().then_some(*count);
            *count += 1;

            let symbol = match steady.get(&site) {
                Some(&known) => known,
                None => unknowns.add(program, site, number, read.value),
            };
            if number.is_none() {
                steady.insert(site, symbol);
            }

            // The program sees no more of a result than its variable holds.
            let unknown = &unknowns.all[symbol as usize];
            let value = match unknown.ty.is_float() {
                true => unknown.value,
                false => unknown.site_type.wrap(unknown.ty.number(unknown.value)),
            };
            unknowns.point.set(term, value);
            unknowns.by_term.insert(term, symbol);
        }
        unknowns
    }

    fn add(&mut self, program: &Program, site: SiteId, read: Option<usize>, value: Bits) -> Sym {
        let own = &program.sites[site];
        let ty = own.narrowed_type().unwrap_or(own.ty);
        self.all.push(Unknown {
            site,
            read,
            site_type: own.ty,
            ty,
            value: value & ty.mask(),
        });
        self.all.len() as Sym - 1
    }
}

/// The condition over the terms of a run, with what it takes for granted about repeated reads.
pub(super) fn instances(precondition: &Precondition, run: &mut Unrolling) -> Vec<Term> {
    let mut by_site: FxHashMap<SiteId, Vec<Term>> = FxHashMap::default();
    for &(site, _, term) in &run.reads {
        by_site.entry(site).or_default().push(term);
    }

    let mut premises = Vec::new();
    let mut values = FxHashMap::default();
    for (&site, reads) in &by_site {
        values.insert(VarId(site.0), reads[0]);
        if precondition.reads.iter().all(|own| own.site != site) {
            let terms = &mut run.encoder.terms;
            let bits = |terms: &mut Terms, read| terms.reinterpret(terms.ty(read).unsigned(), read);
            let first = bits(terms, reads[0]);
            for &read in &reads[1..] {
                let read = bits(terms, read);
                premises.push(terms.equal(first, read));
            }
        }
    }

    // A variable for several reads is alone in its conjuncts, so each can be tried at any of them.
    let most = precondition.reads.iter().map(|own| own.numbers.len()).max();
    for turn in 0..most.unwrap_or(1).max(1) {
        for Reads {
            variable,
            site,
            numbers,
        } in &precondition.reads
        {
            if let Some(number) = numbers.clone().cycle().nth(turn) {
                values.insert(*variable, by_site[site][number]);
            }
        }
        premises.push(run.encoder.formula(&precondition.condition, &values));
    }
    premises
}
