//! `confirm` accepts what the engines claim, and refuses it once any part is spoiled.

use super::{run_engine, subject};
use crate::budget::Budget;
use crate::confirm::{self, Grounds, Subject};
use crate::engine::Engine;
use crate::engine::claim::{Certificate, Claim, Failure, Proof};
use crate::ir::{ErrorId, Expr};
use crate::machine::BinOp;
use std::cell::RefCell;

fn first_claim(subject: &Subject, engine: Engine, is_wanted: impl Fn(&Claim) -> bool) -> Claim {
    let found = RefCell::new(None);
    let submit = |claim: Claim, _: &Budget| is_wanted(&claim) && found.replace(Some(claim)).is_none();
    run_engine(engine, subject, &submit).unwrap();
    found.take().expect("the engine makes such a claim")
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
    let is_certified = |claim: &Claim| matches!(claim, Claim::Failure(Failure { certificate: Some(_), .. }));
    let Claim::Failure(genuine) = first_claim(&subject, Engine::Backward, is_certified) else { unreachable!() };
    let is_proved = |spoil: &dyn Fn(&mut Certificate)| {
        let mut certificate = genuine.certificate.clone();
        certificate.iter_mut().for_each(spoil);
        let failure = Failure { inputs: genuine.inputs.clone(), precondition: None, certificate };
        confirm::violation(&subject, &failure, &Budget::ample())
            .is_ok_and(|found| matches!(found.grounds, Grounds::Proof(_)))
    };
    assert!(is_proved(&|_| {}));
    assert!(!is_proved(&|c| c.phases[1..].iter_mut().for_each(|phase| phase.holds = Expr::TRUE)), "too many states");
    assert!(!is_proved(&|c| c.phases[1..].iter_mut().for_each(|phase| phase.holds = Expr::FALSE)), "too few states");
    assert!(!is_proved(&|c| c.phases[0].holds = Expr::FALSE), "no start");
    let flatten = |part: &mut Expr| *part = Expr::number(part.ty(), 0);
    assert!(!is_proved(&|c| c.phases[1..].iter_mut().flat_map(|phase| &mut phase.rank).for_each(flatten)), "rank");
    assert!(!is_proved(&|c| c.phases[0].reads[0].1 = c.phases[0].reads[0].1.clone().with(BinOp::Add, 1)), "value");
    assert!(!is_proved(&|c| c.phases[0].reads.clear()), "missing read");
    assert!(!is_proved(&|c| c.phases[1].next.clear()), "no successor");
    assert!(!is_proved(&|c| c.phases[0].next[0].0 = usize::MAX), "unknown successor");
    assert!(!is_proved(&|c| c.error = ErrorId(1 - c.error.0)), "error");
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
    let is_accepted = |proof: &Proof| confirm::safety(&subject, proof, &Budget::ample()).is_ok();
    let is_wanted =
        |claim: &Claim| matches!(claim, Claim::Safety(proof @ Proof::Induction { .. }) if is_accepted(proof));
    let Claim::Safety(Proof::Induction { model, facts, depth }) = first_claim(&subject, Engine::Prove, is_wanted)
    else {
        unreachable!()
    };
    let head = crate::encode::CutPoint::head(model.loops.heads().next().unwrap());
    let with = |at_head: Vec<Expr>| {
        let mut facts = facts.clone();
        facts.insert(head, at_head);
        Proof::Induction { model: model.clone(), facts, depth }
    };
    let variable = model.live.on_entry(head.block.unwrap())[0];
    let is_small = Expr::Var(model.program.vars[variable].ty, variable).with(BinOp::Lt, 50);
    assert!(is_accepted(&with(facts[&head].clone())));
    assert!(!is_accepted(&with(Vec::new())), "it does not exclude the error");
    assert!(!is_accepted(&with(vec![Expr::FALSE])), "it does not hold at first");
    assert!(!is_accepted(&with([&facts[&head][..], &[is_small]].concat())), "it is not preserved");
    assert!(!is_accepted(&Proof::Bounded(3)), "the loop has no bound");
}
