//! `check` accepts what the engines claim, and refuses it once any part is spoiled.

use super::{Runner, lower_for, run_engine, subject};
use crate::budget::Budget;
use crate::check::{self, Grounds, Subject};
use crate::engine::Engine;
use crate::engine::prove::RECIPE;
use crate::evidence::certificate::{self, Certificate, Leg};
use crate::evidence::ranking::{ClosedSet, Component};
use crate::evidence::{Claim, Failure, Inputs, Proof};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{BlockId, ErrorId, Expr, SiteId, VarId};
use crate::logic::formulas::CutPoint;
use crate::model::{Faults, Recipe, Runs};
use crate::task::{DataModel, Property};
use std::cell::RefCell;

fn first_claim(subject: &Subject, engine: Engine, is_wanted: impl Fn(&Claim) -> bool) -> Claim {
    let found = RefCell::new(None);
    let submit =
        |claim: Claim, _: &Budget| is_wanted(&claim) && found.replace(Some(claim)).is_none();

    run_engine(engine, subject, &submit).unwrap();
    found.take().expect("the engine makes such a claim")
}

fn each_leg(legs: &mut [Leg], spoil: &dyn Fn(&mut Leg)) {
    for leg in legs {
        spoil(leg);
        if let Leg::Repeat { body, .. } = leg {
            each_leg(body, spoil);
        }
    }
}

fn is_proved(subject: &Subject, certificate: Certificate, inputs: Inputs) -> bool {
    let failure = Failure {
        certificate: Some(certificate),
        ..Failure::of(inputs)
    };
    check::violation(subject, &failure, &Budget::ample())
        .is_ok_and(|found| matches!(found.grounds, Grounds::Proof(_)))
}

#[test]
fn a_spoiled_certificate_is_refused() {
    let subject = subject(
        "int main(void) {
          unsigned long long n = __VERIFIER_nondet_ulonglong(), x = 7;
          if (n > 1ULL << 50) return 0;
          for (unsigned long long i = 0; i < n; i++) x += 3;
          if (x == 3000000000007) reach_error();
          if (x == 8) reach_error();
        }",
    );

    let is_certified = |claim: &Claim| match claim {
        Claim::Failure(failure) => failure.certificate.is_some(),
        _ => false,
    };
    let Claim::Failure(genuine) = first_claim(&subject, Engine::Backward, is_certified) else {
        unreachable!()
    };
    let certificate = genuine.certificate.unwrap();

    // The inputs follow the spoiled certificate, as those of an engine with a bug would.
    let survives = |spoil: &dyn Fn(&mut Certificate)| {
        let mut spoiled = certificate.clone();
        spoil(&mut spoiled);
        let inputs = spoiled
            .script(&subject.models.program)
            .map_or(genuine.inputs.clone(), Inputs::Script);
        is_proved(&subject, spoiled, inputs)
    };

    let with_states = |states: Expr| {
        survives(&|spoiled| {
            each_leg(&mut spoiled.legs[1..], &|leg| {
                if let Leg::Step { holds, .. } = leg {
                    *holds = states.clone();
                }
            })
        })
    };

    let with_times = |change: &dyn Fn(Expr) -> Expr| {
        survives(&|spoiled| {
            each_leg(&mut spoiled.legs, &|leg| {
                if let Leg::Repeat { times, most, .. } = leg {
                    *times = change(times.clone());
                    *most += 1;
                }
            })
        })
    };

    let with_first = |change: &dyn Fn(&mut BlockId, &mut Expr, &mut Vec<_>)| {
        survives(&|spoiled| {
            let Leg::Step { from, holds, reads } = &mut spoiled.legs[0] else {
                unreachable!()
            };
            change(from, holds, reads);
        })
    };

    assert!(survives(&|_| {}) && with_times(&|times| times));
    assert!(!with_states(Expr::TRUE), "too many states");
    assert!(!with_states(Expr::FALSE), "too few states");
    assert!(
        !with_states(certificate::turn(7).with(BinOp::Eq, 0)),
        "a counter that does not exist"
    );

    assert!(
        !with_times(&|times| times.with(BinOp::Sub, 1)),
        "a turn too few"
    );
    assert!(
        !with_times(&|_| Expr::Var(Ty::I128, VarId(0))),
        "a variable of the program as a counter"
    );

    assert!(!with_first(&|_, holds, _| *holds = Expr::FALSE), "no start");
    assert!(
        !with_first(&|from, _, _| *from = BlockId(9999)),
        "no such block"
    );
    assert!(
        !with_first(&|_, _, reads| reads[0].1 = reads[0].1.clone().with(BinOp::Add, 1)),
        "value"
    );
    assert!(!with_first(&|_, _, reads| reads.clear()), "missing read");

    assert!(
        !survives(&|spoiled| spoiled.legs.truncate(1)),
        "no successor"
    );
    assert!(
        !survives(&|spoiled| spoiled.error = ErrorId(1 - spoiled.error.0)),
        "error"
    );
    assert!(
        !survives(&|spoiled| spoiled.recipe.faults = Faults::None),
        "a model that hides faults"
    );

    let Inputs::Script(mut other) = genuine.inputs.clone() else {
        unreachable!()
    };
    other.groups[0].0[0].value += 1;
    assert!(
        !is_proved(&subject, certificate.clone(), Inputs::Script(other)),
        "inputs that are not the certificate's"
    );
}

#[test]
fn a_spoiled_invariant_is_refused() {
    let subject = subject(
        "int main(void) {
          unsigned x = 0, y = 0;
          while (__VERIFIER_nondet_int()) x++, y += 2;
          if (x == 1000 && y != 2000) reach_error();
        }",
    );

    let is_accepted = |proof: &Proof| check::safety(&subject, proof, &Budget::ample()).is_ok();
    let is_wanted = |claim: &Claim| match claim {
        Claim::Safety(proof @ Proof::Induction { .. }) => is_accepted(proof),
        _ => false,
    };
    let Claim::Safety(Proof::Induction {
        recipe,
        facts,
        depth,
    }) = first_claim(&subject, Engine::Prove, is_wanted)
    else {
        unreachable!()
    };

    let model = subject.models.get(recipe, &Budget::ample()).unwrap();
    let head = CutPoint::head(model.loops.heads().next().unwrap());
    let with = |at_head: Vec<Expr>| {
        let mut facts = facts.clone();
        facts.insert(head, at_head);
        Proof::Induction {
            recipe,
            facts,
            depth,
        }
    };
    let variable = model.live.on_entry(head.block.unwrap())[0];
    let is_small = Expr::Var(model.program.vars[variable].ty, variable).with(BinOp::Lt, 50);

    assert!(is_accepted(&with(facts[&head].clone())));
    assert!(
        !is_accepted(&with(Vec::new())),
        "it does not exclude the error"
    );
    assert!(
        !is_accepted(&with(vec![Expr::FALSE])),
        "it does not hold at first"
    );
    assert!(
        !is_accepted(&with([&facts[&head][..], &[is_small]].concat())),
        "it is not preserved"
    );
    assert!(!is_accepted(&Proof::Bounded(3)), "the loop has no bound");
}

fn hang_subject(source: &str) -> Subject {
    let property = Property::load("termination").unwrap();
    let (source, program) = lower_for(property, DataModel::Lp64, source);
    Subject::new(source.into(), program, None)
}

#[test]
fn a_spoiled_ranking_function_is_refused() {
    let subject = hang_subject(
        "int main(void) {
          unsigned x = __VERIFIER_nondet_uint(), y = __VERIFIER_nondet_uint();
          while (x > 0) if (y > 0) y--; else x--, y = __VERIFIER_nondet_uint();
        }",
    );
    let is_wanted = |claim: &Claim| matches!(claim, Claim::Safety(Proof::Ranking { .. }));
    let Claim::Safety(Proof::Ranking {
        recipe,
        facts,
        ranking,
    }) = first_claim(&subject, Engine::Termination, is_wanted)
    else {
        unreachable!()
    };

    let is_accepted = |recipe: Recipe, ranking: &[Component]| {
        let proof = Proof::Ranking {
            recipe,
            facts: facts.clone(),
            ranking: ranking.to_vec(),
        };
        check::safety(&subject, &proof, &Budget::ample()).is_ok()
    };
    let reversed = Vec::from_iter(ranking.iter().rev().cloned());
    let to_errors = Recipe {
        runs: Runs::ToErrors,
        ..recipe
    };

    assert!(is_accepted(recipe, &ranking));
    assert!(
        !is_accepted(recipe, &ranking[..1]),
        "nothing falls in some steps"
    );
    assert!(
        !is_accepted(recipe, &reversed),
        "an earlier component rises"
    );
    assert!(
        !is_accepted(to_errors, &[]),
        "a model that has lost the loop"
    );
}

#[test]
fn a_spoiled_recurrent_set_is_refused() {
    let subject = hang_subject(
        "int main(void) {
          for (unsigned long long x = __VERIFIER_nondet_ulonglong(); x != 0; x += 2) {}
        }",
    );
    let is_accepted =
        |failure: &Failure| check::violation(&subject, failure, &Budget::ample()).is_ok();
    let is_wanted = |claim: &Claim| matches!(claim, Claim::Failure(failure) if failure.closed_set.is_some() && is_accepted(failure));
    let Claim::Failure(genuine) = first_claim(&subject, Engine::Backward, is_wanted) else {
        unreachable!()
    };

    let survives = |input: u128, spoil: &dyn Fn(&mut ClosedSet)| {
        let mut closed_set = genuine.closed_set.clone();
        closed_set.iter_mut().for_each(spoil);
        is_accepted(&Failure {
            closed_set,
            ..Failure::of(Inputs::Streams([(SiteId(0), input)].into()))
        })
    };

    assert!(survives(1, &|_| {}));
    assert!(!survives(2, &|_| {}), "an input outside the set");
    assert!(
        !survives(2, &|set| set.entry = Expr::TRUE),
        "an entry that does not lead into it"
    );
    assert!(
        !survives(1, &|set| set.facts.clear()),
        "a set from which the loop can end"
    );
}

/// Each program has few enough inputs to try them all.
#[test]
fn following_all_paths_proves_no_program_that_can_fail() {
    let mut random = fastrand::Rng::with_seed(11);
    let mut proved = 0;
    for _ in 0..60 {
        let [a, b, c, d] = [(); 4].map(|()| random.i32(1..6));
        let ty = ["unsigned char", "signed char", "unsigned", "int"][random.usize(..4)];
        let op = ["+", "-", "*", "/", "%", ">>", "&"][random.usize(..7)];
        let test = ["==", "<", ">"][random.usize(..3)];
        let subject = subject(&format!(
            "int main(void) {{
              int n = __VERIFIER_nondet_int();
              if (n < -60 || n > 60) return 0;
              {ty} x = n * {a}, y = {b};
              for (int i = 0; i < {d}; i++) if (x > y) x = x {op} {c}; else y += x * {a};
              if (x - y {test} {}) reach_error();
            }}",
            random.i32(-300..300)
        ));

        if check::safety(&subject, &Proof::Paths(RECIPE), &Budget::ample()).is_ok() {
            proved += 1;
            let runner = Runner::new(&subject.models.program);
            for input in -60..=60 {
                assert!(!runner.fails(&[input]), "{input}");
            }
        }
    }
    assert!(proved >= 5, "{proved}");
}

fn is_proved_by(proof: Proof, source: &str) -> bool {
    check::safety(&subject(source), &proof, &Budget::ample()).is_ok()
}

#[test]
fn intervals_prove_no_program_that_can_fail() {
    let controller = |limit: i32| {
        format!(
            "int main(void) {{
              int mode = 0, level = 0;
              while (__VERIFIER_nondet_int()) {{
                if (mode == 0 && level < 50) level += 7;
                else if (mode == 0) mode = 1;
                else {{ mode = 0; level = 0; }}
                if (level > {limit}) reach_error();
              }}
            }}"
        )
    };
    assert!(is_proved_by(Proof::Boxes(RECIPE), &controller(56)));
    assert!(!is_proved_by(Proof::Boxes(RECIPE), &controller(55)));

    let parabola = |limit: &str| {
        format!(
            "float __VERIFIER_nondet_float(void);
            int main(void) {{
              float x = __VERIFIER_nondet_float();
              if (x >= 0 && x <= 1 && x - x * x >= {limit}) reach_error();
            }}"
        )
    };
    assert!(is_proved_by(Proof::Boxes(RECIPE), &parabola("0.26f")));
    assert!(!is_proved_by(Proof::Boxes(RECIPE), &parabola("0.25f")));
}

#[test]
fn unrolling_proves_only_what_holds_at_any_addresses() {
    let is_proved = |condition: &str| {
        let source = format!(
            "int a[2], b[2];
            int main(void) {{
              unsigned long x = (unsigned long)a, y = (unsigned long)b;
              union {{ int *whole; unsigned char part[sizeof(int *)]; }} stored = {{a}};
              if (!({condition})) reach_error();
            }}"
        );
        is_proved_by(Proof::Bounded(1), &source)
    };

    for always in [
        "x % 4 == 0",
        "a + 1 != b",
        "(int *)(x ^ y ^ y) != 0",
        "(stored.part[0] & 3) == 0",
        "x * 3 - x == 2 * x",
    ] {
        assert!(is_proved(always), "{always}");
    }
    for by_chance in [
        "x % 64 == 0",
        "a + 2 != b",
        "x < y",
        "x + 8 != y",
        "stored.part[0] == 0",
        "x != 0x404040",
        "x - 0x404040 != 0",
    ] {
        assert!(!is_proved(by_chance), "{by_chance}");
    }
}
