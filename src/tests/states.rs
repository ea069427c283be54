//! The search over states and the proof by states, against reachability in the table from which a controller was made.

use super::{run_engine, subject};
use crate::budget::Budget;
use crate::check::{self, Subject};
use crate::domain::Interval;
use crate::engine::Engine;
use crate::evidence::{Claim, Proof};
use crate::ir::SiteId;
use crate::model::{Faults, Recipe};
use fastrand::Rng;
use std::cell::Cell;
use std::collections::BTreeSet;

const MODES: usize = 14;
const COMMANDS: usize = 3;
const PHASES: usize = 5;

/// For each mode and command, the next mode and what is added to the phase.
struct Controller {
    table: Vec<[(usize, usize); COMMANDS]>,
    failing: (usize, usize),
}

impl Controller {
    fn random(random: &mut Rng) -> Controller {
        let mut entry = || {
            (
                random.usize(..MODES) * random.usize(..2),
                usize::from(random.u8(..6) == 0),
            )
        };
        let mut table: Vec<_> = (0..MODES)
            .map(|_| [(); COMMANDS].map(|()| entry()))
            .collect();
        // A controller that never moves would be folded away.
        table[0][0] = (1, 1);
        Controller {
            table,
            failing: (random.usize(..MODES), random.usize(..PHASES)),
        }
    }

    fn can_fail(&self) -> bool {
        let (mut seen, mut work) = (BTreeSet::new(), vec![(0, 0)]);
        while let Some((mode, phase)) = work.pop() {
            if seen.insert((mode, phase)) {
                work.extend(self.table[mode].map(|(next, gain)| (next, (phase + gain) % PHASES)));
            }
        }
        seen.contains(&self.failing)
    }

    fn subject(&self) -> Subject {
        let mut rules = String::new();
        for (mode, row) in self.table.iter().enumerate() {
            for (command, (next, gain)) in row.iter().enumerate() {
                rules += &format!(
                    "if (mode == {mode} && command == {command}) mode = {next}, phase += {gain}; else\n"
                );
            }
        }
        let (mode, phase) = self.failing;
        subject(&format!(
            "int main(void) {{
              for (int mode = 0, phase = 0;; phase %= {PHASES}) {{
                if (mode == {mode} && phase == {phase}) reach_error();
                int command = __VERIFIER_nondet_int();
                if (command < 0 || command >= {COMMANDS}) return 0;
                {rules} ;
              }}
            }}"
        ))
    }
}

fn is_proved(subject: &Subject, commands: Interval) -> bool {
    let recipe = Recipe {
        faults: Faults::Corrupting,
        ..Recipe::FAITHFUL
    };
    let model = subject.models.get(recipe, &Budget::ample()).unwrap();
    let proof = Proof::States {
        recipe: model.recipe,
        ranges: [(SiteId(0), commands)].into_iter().collect(),
    };
    check::safety(subject, &proof, &Budget::ample()).is_ok()
}

fn is_found(subject: &Subject) -> bool {
    let found = Cell::new(false);
    let submit = |claim: Claim, budget: &Budget| {
        found.set(matches!(claim, Claim::Failure(failure) if check::violation(subject, &failure, budget).is_ok()));
        found.get()
    };
    let _ = run_engine(Engine::Search, subject, &submit);
    found.get()
}

#[test]
fn a_controller_is_proved_exactly_if_it_cannot_fail() {
    let (random, mut verdicts) = (&mut Rng::with_seed(3), [0; 2]);
    for _ in 0..24 {
        let controller = Controller::random(random);
        let (subject, can_fail) = (controller.subject(), controller.can_fail());
        assert_eq!(
            is_proved(&subject, Interval::new(0, COMMANDS as i32 - 1)),
            !can_fail
        );
        assert!(
            !is_proved(&subject, Interval::new(0, 0)),
            "the range leaves commands out"
        );
        assert!(!can_fail || is_found(&subject));
        verdicts[usize::from(can_fail)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count >= 4), "{verdicts:?}");
}
