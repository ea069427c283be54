//! The part of a proof's facts that can be shown to a user, as conditions in C over the variables
//! in scope.

use super::verdict::Statements;
use crate::domain::Interval;
use crate::evidence::Invariants;
use crate::evidence::ranking::Ranking;
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{Block, Expr, Program, Span, Var, VarId};
use crate::logic::formulas::CutPoint;
use crate::model::Model;
use crate::model::invariants::bounds::Bounds;
use std::collections::BTreeMap;

/// Only so many facts are tested for being implied by the others.
const MOST_TESTED_FACTS: usize = 40;
const LARGEST_FACT: usize = 600;
/// A sum of such a constant and small multiples of narrow variables fits 64 bits.
const LARGEST_CONSTANT_BITS: u32 = 60;

/// The head of one of the user's loops.
struct Place<'a> {
    program: &'a Program,
    widened: &'a [VarId],
    keyword: Span,
    aliases: &'a [(VarId, VarId)],
}

impl<'a> Place<'a> {
    fn of(model: &'a Model, point: CutPoint) -> Option<Self> {
        let head: &Block = &model.program.functions[point.function].blocks[point.block?];
        Some(Place {
            program: &model.program,
            widened: &model.widened,
            keyword: head.loop_keyword?,
            aliases: &head.aliases,
        })
    }

    /// Whether the variable has a name, and that name means this variable here.
    fn is_visible(&self, var: VarId) -> bool {
        let vars = &self.program.vars;
        let (Some(own), Some(site)) = (
            vars.get(var.index()),
            self.program.linkage.loops.get(&self.keyword),
        ) else {
            return false;
        };

        let in_scope = |var: &Var| {
            var.name.is_some() && var.scope.is_none_or(|scope| scope.contains(site.inside))
        };
        let shadows =
            |other: &Var| other.name == own.name && in_scope(other) && other.scope > own.scope;
        in_scope(own) && !vars.iter().any(shadows)
    }

    /// The variable itself or a copy of it, whichever is visible.
    fn visible_for(&self, var: VarId) -> Option<VarId> {
        let mut equals = vec![var];
        for &(copy, original) in self.aliases.iter().rev() {
            equals.extend(equals.contains(&original).then_some(copy));
        }
        equals.into_iter().find(|&own| self.is_visible(own))
    }

    /// The expression over variables that are visible, in their own types.
    fn named(&self, expr: &Expr) -> Option<Expr> {
        let visible = |var: VarId| Some((var, self.visible_for(var)?));
        let names: BTreeMap<VarId, VarId> = expr
            .vars()
            .into_iter()
            .map(visible)
            .collect::<Option<_>>()?;
        Some(expr.rewrite(&mut |node| match node {
            Expr::Var(ty, var) if self.widened.binary_search(var).is_ok() => {
                Some(Expr::Var(Ty::I32, names[var]).convert(*ty))
            }
            Expr::Var(ty, var) => Some(Expr::Var(*ty, names[var])),
            _ => None,
        }))
    }

    /// The same if C can express it. A disjunction keeps what it can of each case.
    fn written(&self, fact: &Expr) -> Option<Expr> {
        let cases = fact.operands_of(BinOp::Or);
        if cases.len() > 1 {
            let kept = |case: &Expr| {
                Expr::all(
                    case.operands_of(BinOp::And)
                        .into_iter()
                        .filter_map(|part| self.written(part)),
                )
            };
            let weaker = Expr::any(cases.into_iter().map(kept));
            return (weaker.size() <= LARGEST_FACT
                && !weaker.operands_of(BinOp::Or).contains(&&Expr::TRUE))
            .then_some(weaker);
        }

        let written = without_overflow(narrowed(self.named(fact)?));
        (!written.contains(&|node| !exists_in_c(self.program, node))).then_some(written)
    }
}

/// An expression of sums and products, with one type in place of another.
fn retyped(expr: &Expr, from: Ty, to: Ty) -> Option<Expr> {
    match expr {
        Expr::Binary(_, op, pair) if pair.0.ty() == from => {
            let is_kept = op.is_comparison() || op.overflow_test().is_some();
            let left = retyped(&pair.0, from, to).filter(|_| is_kept)?;
            Some(left.binary(*op, retyped(&pair.1, from, to)?))
        }
        _ => (expr.ty() == from).then(|| expr.clone().convert(to)),
    }
}

/// A linear expression over narrow variables does not need 128 bits, which a target may lack.
fn narrowed(expr: Expr) -> Expr {
    let needs_more = |node: &Expr| match node {
        Expr::Var(ty, _) => ty.bits() > Ty::I32.bits(),
        Expr::Binary(_, BinOp::Mul, pair) => pair
            .1
            .as_number()
            .is_none_or(|factor| i16::try_from(factor).is_err()),
        _ => node
            .as_number()
            .is_some_and(|number| number.unsigned_abs() >> LARGEST_CONSTANT_BITS != 0),
    };
    retyped(&expr, Ty::I128, Ty::I64)
        .filter(|_| !expr.contains(&needs_more))
        .unwrap_or(expr)
}

/// An equation of products may hold only as they wrap, which in C takes an unsigned type.
fn without_overflow(expr: Expr) -> Expr {
    let is_equation = matches!(expr, Expr::Binary(_, BinOp::Eq, _)) && expr.is_nonlinear();
    retyped(&expr, Ty::I64, Ty::U64)
        .filter(|_| is_equation)
        .unwrap_or(expr)
}

fn statements(program: &Program, conditions: Vec<(Span, Expr)>) -> Statements {
    let vars = conditions
        .iter()
        .flat_map(|(_, condition)| condition.vars());
    let names = vars.filter_map(|var| Some((var, program.vars[var].name.clone()?)));
    Statements {
        names: names.collect(),
        conditions,
    }
}

/// The facts that can be written at each loop. A loop that was inlined several times gets their disjunction.
pub(super) fn for_users(model: &Model, facts: &Invariants) -> Statements {
    let mut by_loop: BTreeMap<Span, Vec<Expr>> = BTreeMap::new();
    for (&point, facts) in facts {
        if let Some(place) = Place::of(model, point) {
            let written = facts.iter().filter_map(|fact| place.written(fact));
            by_loop
                .entry(place.keyword)
                .or_default()
                .push(Expr::all(strongest(written.collect())));
        }
    }

    by_loop.retain(|_, copies| !copies.contains(&Expr::TRUE));
    let conditions = by_loop
        .into_iter()
        .map(|(keyword, copies)| (keyword, Expr::any(copies)));
    statements(&model.program, conditions.collect())
}

/// What can be written of a condition at one loop of the program.
pub(super) fn at_loop(program: &Program, keyword: Span, condition: &Expr) -> Statements {
    let place = Place {
        program,
        widened: &[],
        keyword,
        aliases: &[],
    };
    let parts = condition.operands_of(BinOp::And).into_iter();
    statements(
        program,
        vec![(
            keyword,
            Expr::all(parts.filter_map(|part| place.written(part))),
        )],
    )
}

/// The components that vary at each loop, if all of them can be written there and the loop has one copy.
pub(super) fn ranks_for_users(model: &Model, ranking: &Ranking) -> Statements {
    let has_keyword = |keyword: Span| {
        model
            .program
            .blocks()
            .filter(move |block| block.loop_keyword == Some(keyword))
    };

    let mut conditions = Vec::new();
    for point in model.loops.heads().map(CutPoint::head) {
        let Some(place) =
            Place::of(model, point).filter(|place| has_keyword(place.keyword).count() == 1)
        else {
            continue;
        };
        let ranks = ranking.iter().filter_map(|component| component.get(&point));
        let varying = ranks.filter(|rank| !rank.vars().is_empty());
        let written: Option<Vec<Expr>> = varying
            .map(|rank| place.written(without_offset(rank)))
            .collect();
        conditions.extend(
            written
                .into_iter()
                .flatten()
                .map(|rank| (place.keyword, rank)),
        );
    }
    statements(&model.program, conditions)
}

/// At one head, neither an offset nor a positive factor matters.
fn without_offset(rank: &Expr) -> &Expr {
    match rank {
        Expr::Binary(_, BinOp::Add | BinOp::Mul, pair)
            if pair.1.as_number().is_some_and(|own| own > 0) =>
        {
            without_offset(&pair.0)
        }
        _ => rank,
    }
}

/// Whether C has the node's operator and, on this target, its type.
fn exists_in_c(program: &Program, node: &Expr) -> bool {
    let has_operator = match node {
        Expr::Binary(_, op, _) => {
            op.tested_operation().is_none() && !matches!(op, BinOp::Pow | BinOp::Atan2)
        }
        Expr::Unary(_, op, _) => matches!(op, UnOp::Not | UnOp::Convert),
        _ => true,
    };
    has_operator && (node.ty() != Ty::I128 || program.pointer.bits() == 64)
}

/// Leaves out the short facts that the others evidently imply.
fn strongest(mut facts: Vec<Expr>) -> Vec<Expr> {
    for index in (0..facts.len().min(MOST_TESTED_FACTS)).rev() {
        let fact = facts.remove(index);

        // The fact is needed if it may be false while all the others are true.
        let mut stated: Vec<_> = facts
            .iter()
            .map(|other| (other.clone(), Interval::new(1, 1)))
            .collect();
        stated.push((fact.clone(), Interval::new(0, 0)));
        if Bounds::closed(&stated).is_some() {
            facts.insert(index, fact);
        }
    }
    facts
}
