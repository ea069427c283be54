//! The search over states and the proof by states, against reachability in the table from which a
//! controller was made.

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

const CONTROLLERS: usize = 24;
/// So many controllers must come up with each verdict.
const LEAST_PER_VERDICT: usize = 4;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    mode: usize,
    phase: usize,
}

struct Rule {
    /// The next mode.
    next: usize,
    /// What is added to the phase.
    gain: usize,
}

impl Rule {
    fn random(random: &mut Rng) -> Rule {
        Rule {
            next: random.usize(..MODES) * random.usize(..2),
            gain: usize::from(random.u8(..6) == 0),
        }
    }
}

struct Controller {
    /// A rule for each mode and command.
    table: Vec<[Rule; COMMANDS]>,
    failing: State,
}

impl Controller {
    fn random(random: &mut Rng) -> Controller {
        let mut table: Vec<[Rule; COMMANDS]> = (0..MODES)
            .map(|_| std::array::from_fn(|_| Rule::random(random)))
            .collect();
        // A controller that never moves would be folded away.
        table[0][0] = Rule { next: 1, gain: 1 };

        let failing = State {
            mode: random.usize(..MODES),
            phase: random.usize(..PHASES),
        };
        Controller { table, failing }
    }

    fn can_fail(&self) -> bool {
        let mut seen = BTreeSet::new();
        let mut work = vec![State::default()];
        while let Some(state) = work.pop() {
            if !seen.insert(state) {
                continue;
            }
            for rule in &self.table[state.mode] {
                work.push(State {
                    mode: rule.next,
                    phase: (state.phase + rule.gain) % PHASES,
                });
            }
        }
        seen.contains(&self.failing)
    }

    fn subject(&self) -> Subject {
        let mut rules = String::new();
        for (mode, row) in self.table.iter().enumerate() {
            for (command, Rule { next, gain }) in row.iter().enumerate() {
                rules += &format!(
                    "if (mode == {mode} && command == {command}) \
                     mode = {next}, phase += {gain}; else\n"
                );
            }
        }

        let State { mode, phase } = self.failing;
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
        let is_confirmed = match claim {
            Claim::Failure(failure) => check::violation(subject, &failure, budget).is_ok(),
            _ => false,
        };
        found.set(is_confirmed);
        found.get()
    };

    let _ = run_engine(Engine::Search, subject, &submit);
    found.get()
}

#[test]
fn a_controller_is_proved_exactly_if_it_cannot_fail() {
    let random = &mut Rng::with_seed(3);
    let mut verdicts = [0; 2];
    for _ in 0..CONTROLLERS {
        let controller = Controller::random(random);
        let subject = controller.subject();
        let can_fail = controller.can_fail();

        let all_commands = Interval::new(0, COMMANDS as i32 - 1);
        assert_eq!(is_proved(&subject, all_commands), !can_fail);
        assert!(
            !is_proved(&subject, Interval::new(0, 0)),
            "the range leaves commands out"
        );
        assert!(!can_fail || is_found(&subject));
        verdicts[usize::from(can_fail)] += 1;
    }

    assert!(
        verdicts.iter().all(|&count| count >= LEAST_PER_VERDICT),
        "{verdicts:?}"
    );
}
