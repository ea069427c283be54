//! Turns a proof into a [`Safety`]. Each kind of proof has a checker of its own.

use super::refusal::{Checked, refuse};
use super::subject::Subject;
use super::verdict::{Safety, Seal};
use super::{exhaustive, heap_graphs, induction, invariants};
use crate::budget::Budget;
use crate::evidence::Proof;

const ONLY_RUN: &str = "running its only possible run";

pub(crate) fn safety(subject: &Subject, proof: &Proof, budget: &Budget) -> Checked<Safety> {
    if let Some(obstacle) = subject.models.program.premises.obstacle_to_proof() {
        return refuse(obstacle.clone());
    }

    match proof {
        Proof::Induction {
            recipe,
            facts,
            depth,
        } => {
            let model = subject.models.get(*recipe, budget)?;
            induction::check(&model, facts, *depth, budget)?;

            let method = if *depth == 1 {
                "an inductive invariant".into()
            } else {
                format!("{depth}-induction")
            };
            Ok(Safety {
                method,
                invariants: invariants::for_users(&model, facts),
                vars: model.program.vars.clone(),
                _seal: Seal,
            })
        }
        Proof::Heaps(graphs) => {
            heap_graphs::check(&subject.models.program, graphs, budget)?;
            Ok(without_invariants(
                "an inductive set of memory graphs".into(),
            ))
        }
        Proof::Bounded(bound) => {
            exhaustive::check_bound(subject, *bound, budget)?;
            Ok(without_invariants("unrolling every run to its end".into()))
        }
        Proof::States { recipe, ranges } => {
            let model = subject.models.get(*recipe, budget)?;
            let count = exhaustive::check_all_states(&model, ranges, budget)?;

            let method = format!("visiting all {count} states in which it reads an input");
            Ok(without_invariants(method))
        }
        Proof::OnlyRun => {
            exhaustive::check_only_run(subject, budget)?;
            Ok(without_invariants(ONLY_RUN.into()))
        }
        Proof::Enumeration { recipe, ranges } => {
            let model = subject.models.get(*recipe, budget)?;
            let runs = exhaustive::check_all_inputs(subject, &model, ranges, budget)?;

            let method = if runs == 1 {
                ONLY_RUN.into()
            } else {
                format!("running all {runs} possible runs")
            };
            Ok(without_invariants(method))
        }
    }
}

fn without_invariants(method: String) -> Safety {
    Safety {
        method,
        invariants: Vec::new(),
        vars: Vec::new(),
        _seal: Seal,
    }
}
