//! Checks a correctness witness: its invariants become assertions, and the program with them has to be safe.
//!
//! If plain k-induction shows that, the invariants alone carry the proof. If not, the engines get the program.

use super::document::{Document, Invariant};
use super::judge::Validation;
use super::places::Places;
use crate::budget::Budget;
use crate::check::{self, Subject};
use crate::engine::prove::RECIPE;
use crate::evidence::{Invariants, Proof};
use crate::frontend::{Event, KEEPS, Marks, Unhandled};
use crate::ir::machine::BinOp;
use crate::ir::{
    BlockId, ErrorId, ErrorKind, ErrorSite, Exit, Expr, Program, Site, SiteId, SiteKind, Span, Stmt,
};
use crate::logic::formulas::CutPoint;
use crate::model::Model;
use crate::process::Errand;
use crate::run::{Answer, Options};
use crate::schedule::validation as schedule;
use crate::verify::conclude;
use anyhow::Result;
use std::collections::BTreeMap;
use std::time::Instant;

pub(super) fn judge(
    document: &Document,
    invariants: &[Invariant],
    subject: &Subject,
    options: &Options,
    started: Instant,
) -> Result<Validation> {
    let budget = options.budget(started);
    let original = &subject.models.program;
    let asserted = placed(document, invariants, subject, &budget)?;
    let (marked, marks) = subject.source.lower_marked(original, &asserted, &budget)?;
    let checked = Subject::new(
        subject.source.clone(),
        with_choice_of_visit(with_assertions(marked, &marks)),
        None,
    );

    if original.termination.is_none()
        && let Some(method) = by_plain_induction(&checked, &budget)
    {
        return Ok(Validation::Proved(format!(
            "its invariants alone carry the proof, by {method}"
        )));
    }

    let answer = conclude(&checked, options, started, None)?;
    subject.source.check_validity(&budget)?;
    Ok(match answer {
        Answer::True(_) if original.termination.is_some() => {
            Validation::Proved("its invariants hold, and every run ends".into())
        }
        Answer::True(_) => {
            Validation::Proved("its invariants hold, but the proof needs more than them".into())
        }
        Answer::Unknown(reason) => Validation::Unknown(reason),
        Answer::False(violation, _) => {
            let program = &checked.models.program;
            let place = program
                .sources
                .short_place(program.errors[violation.error].span);
            match violation.error.index() < original.errors.len() {
                true => Validation::Rejected(format!("a run violates the property at {place}")),
                false if document.has_contexts => Validation::Unknown(format!(
                    "the invariant at {place} fails on a run, which the automaton may not follow"
                )),
                false => {
                    Validation::Rejected(format!("the invariant at {place} fails on some run"))
                }
            }
        }
    })
}

/// Each invariant as C, with the loop's keyword or the statement at which it is evaluated.
fn placed(
    document: &Document,
    invariants: &[Invariant],
    subject: &Subject,
    budget: &Budget,
) -> Result<Vec<(Span, String)>> {
    let original = &subject.models.program;
    let (_, marks) = subject.source.lower_marked(original, &[], budget)?;
    let places = Places::new(original, &marks);

    let mut by_place: BTreeMap<Span, Vec<String>> = BTreeMap::new();
    for invariant in invariants {
        if let Some(place) = places.of_invariant(invariant).map_err(Unhandled)? {
            by_place
                .entry(place)
                .or_default()
                .push(invariant.text.clone());
        }
    }

    // An automaton may come to one place in several states.
    let mut asserted = Vec::new();
    for (place, texts) in by_place {
        if document.has_waypoints {
            asserted.extend(texts.into_iter().map(|text| (place, text)));
        } else {
            asserted.push((place, format!("({})", texts.join(") || ("))));
        }
    }
    Ok(asserted)
}

/// Has each assumption of a marked program evaluated whenever a run passes it, and fail if it is false.
fn with_assertions(mut program: Program, marks: &Marks) -> Program {
    for function in &mut program.functions {
        for block in &mut function.blocks {
            for step in &mut block.steps {
                let Stmt::Input(var, site) = step.stmt else {
                    continue;
                };
                let Some(mark) = marks.at(site) else { continue };

                let is_question = matches!(mark.event, Event::Question(_));
                step.stmt = Stmt::Assign(var, if is_question { Expr::TRUE } else { Expr::FALSE });
                if let Event::Answer(_, false) = mark.event {
                    let span = mark.span;
                    let error = ErrorSite {
                        kind: ErrorKind::Assertion,
                        span,
                        statement: span,
                        detail: None,
                    };
                    block.exit = Exit::Error(ErrorId::push(&mut program.errors, error));
                }
            }
        }
        function.tidy();
    }
    program
}

/// Makes it an input which earlier visit a transition invariant is about, so that a run can refute it.
fn with_choice_of_visit(mut program: Program) -> Program {
    let blocks = program
        .functions
        .iter_mut()
        .flat_map(|function| &mut function.blocks);
    for step in blocks.flat_map(|block| &mut block.steps) {
        if let Stmt::Havoc(var, _) = step.stmt
            && program.vars[var].name.as_deref() == Some(KEEPS)
        {
            let site = Site {
                function: KEEPS.into(),
                ty: program.vars[var].ty,
                span: step.span,
                name: KEEPS.into(),
                stored_as: None,
                named_as: None,
                result_used: true,
                among_arguments: None,
                kind: SiteKind::Call,
            };
            step.stmt = Stmt::Input(var, SiteId::push(&mut program.sites, site));
        }
    }
    program
}

/// The conjuncts of what each loop asserts at its very head.
fn asserted_facts(model: &Model) -> Invariants {
    let blocks = model.blocks();
    let fails = |id: &BlockId| matches!(blocks[*id].exit, Exit::Error(_));

    let mut facts = Invariants::new();
    for head in model.loops.heads() {
        let mut asserted = match &blocks[head].exit {
            Exit::Branch(condition, _, no) if fails(no) => condition.clone(),
            Exit::Branch(condition, yes, _) if fails(yes) => condition.clone().not(),
            _ => continue,
        };
        for step in blocks[head].steps.iter().rev() {
            if let Stmt::Assign(var, value) = &step.stmt {
                asserted = asserted.substitute(|other| (other == *var).then(|| value.clone()));
            }
        }
        let conjuncts = asserted.operands_of(BinOp::And).into_iter().cloned();
        facts.insert(CutPoint::head(head), conjuncts.collect());
    }
    facts
}

/// The method that succeeds without any further invariant: the step of k-induction, or its forward condition.
fn by_plain_induction(subject: &Subject, budget: &Budget) -> Option<String> {
    let time = budget
        .share(schedule::PLAIN_INDUCTION)
        .effort_left()
        .duration();
    let prove = || {
        let budget = budget.timed(time);
        let with_facts = Proof::Induction {
            recipe: RECIPE,
            facts: subject
                .models
                .get(RECIPE, &budget)
                .map(|model| asserted_facts(&model))
                .unwrap_or_default(),
            depth: 1,
        };
        let by_step = |depth| Proof::Induction {
            recipe: RECIPE,
            facts: Invariants::new(),
            depth,
        };

        let attempt = |proof: &Proof, share| {
            Some(
                check::safety(subject, proof, &budget.share(share))
                    .ok()?
                    .method,
            )
        };
        attempt(&with_facts, schedule::GIVEN_FACTS).or_else(|| {
            let mut proofs = schedule::DEPTHS
                .into_iter()
                .flat_map(|depth| [by_step(depth), Proof::Bounded(depth)]);
            proofs.find_map(|proof| attempt(&proof, schedule::DEPTH))
        })
    };
    Errand::run("induction", time, prove).ok()?
}
