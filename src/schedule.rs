//! Who gets how much effort, and when. This is the whole policy.
//!
//! Nothing here depends on the timeout or on the program. Engines work in rounds whose effort grows without bound, so a
//! longer timeout only continues the same search.

use crate::budget::{Effort, Share, cost};
use std::time::Duration;

/// Counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Round(pub usize);

impl Round {
    /// It is far longer than any timeout.
    const LAST: Round = Round(23);

    pub fn all() -> impl Iterator<Item = Round> {
        (0..=Round::LAST.0).map(Round)
    }

    pub fn next(self) -> Round {
        Round((self.0 + 1).min(Round::LAST.0))
    }

    pub fn is_first(self) -> bool {
        self.0 == 0
    }

    /// This round's entry. The last entry serves for all later rounds.
    fn pick<T: Copy>(self, table: &[T]) -> T {
        table[self.0.min(table.len() - 1)]
    }

    /// The same, but doubled for each round past the table.
    fn growing(self, table: &[u64]) -> u64 {
        self.pick(table) << self.0.saturating_sub(table.len() - 1)
    }

    fn effort(self, millis: &[u64]) -> Effort {
        Effort::millis(self.growing(millis))
    }
}

/// An engine stops after a round from this one on in which nothing was short of effort.
pub(crate) const LAST_PLANNED_ROUND: Round = Round(5);

/// How workers share the cores. The one whose effort counts least goes next.
pub(crate) mod cores {
    use super::*;

    pub(crate) struct Priority {
        /// What another worker must have spent before this one starts.
        pub head_start: Effort,
        /// The part of its effort that counts.
        pub counted: Share,
    }

    /// It finds most bugs, and most of those before Z3 would have started up.
    pub const SEARCH: Priority = Priority {
        head_start: Effort::ZERO,
        counted: Share(1, 2),
    };
    pub const BACKWARD: Priority = Priority {
        head_start: Effort::millis(3),
        counted: Share(1, 1),
    };
    pub const PROVE: Priority = Priority {
        head_start: Effort::millis(12),
        counted: Share(1, 1),
    };
    pub const SYMBOLIC: Priority = Priority {
        head_start: Effort::millis(25),
        counted: Share(1, 1),
    };
    pub const PDR: Priority = Priority {
        head_start: Effort::millis(80),
        counted: Share(1, 1),
    };
    /// Cores that the engines leave over go to searches from other seeds.
    pub const FURTHER_SEARCH: Priority = Priority {
        head_start: Effort::millis(300),
        counted: Share(1, 1),
    };
    pub const MOST_FURTHER_SEARCHES: usize = 12;
    /// A counterexample that supposes nothing is better, and has so long to turn up first.
    pub const SUPPOSING: Priority = Priority {
        head_start: Effort::millis(200),
        counted: Share(1, 1),
    };

    /// Supposed values seldom need the backward analyses.
    pub const SUPPOSING_BACKWARD: Priority = Priority {
        counted: Share(4, 1),
        ..SUPPOSING
    };

    /// What an engine spends on the whole program before all turn to its parts.
    pub const BEFORE_PARTS: Effort = Effort::millis(150);
    /// For each model that the supervisor builds for all workers.
    pub const SHARED_MODEL: Effort = Effort::millis(4000);

    /// The part of its effort that counts while an engine has one of these outlooks.
    pub const LONG_SHOT: Share = Share(5, 1);
    pub const DECISIVE: Share = Share(1, 6);

    /// How much a worker that has spent so much may do before another can have its core.
    pub fn turn(spent: Effort) -> Effort {
        (spent / 8).clamp(Effort::millis(3), Effort::millis(100))
    }

    /// The others rest for at most this long while a failing run is checked, as it will most likely be confirmed.
    pub const REST_FOR_CHECK: Duration = Duration::from_millis(700);
    /// What the engines go on for after an unwieldy counterexample, in the hope of a better one.
    pub const PATIENCE: Effort = Effort::millis(2500);
    /// The audit starts so late that a quick FALSE by execution does not pay for it.
    pub const AUDIT_DELAY: Duration = Duration::from_millis(200);
}

pub(crate) mod search {
    use super::*;

    /// On the program as it is, and then on its states, before any analysis that would help.
    pub const FIRST_LOOK: Effort = Effort::millis(12);
    pub const FIRST_LOOK_AT_STATES: Effort = Effort::millis(60);
    pub const MODEL: Effort = Effort::millis(2000);
    pub const NECESSARY_PRECONDITIONS: Effort = Effort::millis(400);

    /// For a look for undefined behaviour, when no run without any can fail.
    pub const LOOK_FOR_FAULTS: Effort = Effort::millis(5000);

    pub fn runs(round: Round) -> Effort {
        round.effort(&[100])
    }

    pub fn goals(round: Round) -> Effort {
        runs(round) / 4
    }

    /// For finding the inputs that count turns, and for each of their loops.
    pub const COUNTERS: Effort = Effort::millis(200);
    /// Unlike other runs, it never does the same twice.
    pub fn sweep(round: Round) -> Effort {
        round.effort(&[200, 2400])
    }

    /// So its first seconds count only in part when turns are handed out.
    pub fn credit_for_sweep(spent: Effort) -> Effort {
        spent.min(Effort::millis(3000)) / 4 * 3
    }

    /// Local search may start a series while it has had less than one part in so many.
    pub const LOCAL_SEARCH_PERIOD: u64 = 5;
    /// And one of its runs may take one part in so many.
    pub const LOCAL_RUN_PERIOD: u64 = 8;

    /// For the check of a run that the interpreter could not finish: of the program's only run, or of one of many.
    pub fn only_run(round: Round) -> Effort {
        round.effort(&[4000, 16_000, 64_000])
    }
    pub const GUESSED_RUN: Effort = Effort::millis(1200);
}

pub(crate) mod backward {
    use super::*;

    pub fn models(round: Round) -> Effort {
        round.effort(&[4000])
    }

    /// A model of more statements and blocks has too many paths, which makes the engine a long shot.
    pub const LARGE_MODEL: usize = 400;

    pub fn paths(round: Round) -> Effort {
        round.effort(&[60, 240, 960, 3840])
    }

    /// How many cycles and paths are looked at.
    pub fn breadth(round: Round) -> usize {
        round.growing(&[40, 160, 640, 2560, 10_240]) as usize
    }

    /// The same where the cycles come from simulation.
    pub fn simulated_breadth(round: Round) -> usize {
        5 * breadth(round)
    }

    /// How often a cycle may pass its head.
    pub fn passes(round: Round) -> usize {
        round.pick(&[2, 3, 4, 5])
    }

    pub const LEARNING: Share = Share(1, 3);
    pub const SIMULATION: Share = Share(1, 2);
    /// For each order in which paths are tried.
    pub const STRATEGY: Share = Share(1, 3);
    pub const FEASIBILITY: Effort = Effort::millis(25);

    /// For a point of a path's precondition, and of that for each smaller window.
    pub fn point(round: Round) -> Effort {
        paths(round) / 2
    }
    pub const WINDOW: Share = Share(1, 4);

    /// The polyhedral analysis, and models that hide undefined behaviour, join from the second round on.
    pub fn polyhedra(round: Round) -> Option<Effort> {
        (!round.is_first()).then(|| paths(round) / 4)
    }

    /// For a ranking function that shows that the runs of a liberal precondition end.
    pub const RANKING: Share = Share(1, 2);
    /// For the exact turns after a loop has become stable.
    pub const WINNING_BACK: Share = Share(2, 3);
    /// For the closed forms that the polyhedral analysis takes as edges.
    pub const LEAPS: Share = Share(1, 4);

    /// The effort of the preconditions of single paths, and of a point of each.
    pub fn preimages(round: Round) -> Option<(Effort, Effort)> {
        (!round.is_first()).then(|| (paths(round) * 3, paths(round) / 8))
    }

    /// For recurrent sets.
    pub fn recurrence(round: Round) -> Effort {
        round.effort(&[60])
    }

    /// An index into the levels of precision. Guessing is cheaper, and so runs a level ahead.
    pub fn precision(round: Round, guesses: bool) -> usize {
        round.pick(if guesses {
            &[0, 1, 2, 3]
        } else {
            &[0, 0, 1, 2, 3]
        })
    }

    pub fn check(round: Round) -> Effort {
        round.effort(&[8000, 8000, 8000, 8000])
    }
}

pub(crate) mod symbolic {
    use super::*;

    pub const MODEL: Effort = Effort::millis(2000);

    /// A round ends with a question that stays undecided.
    pub fn bound(round: Round) -> Effort {
        round.effort(&[400])
    }

    pub fn concolic(round: Round) -> Effort {
        bound(round) / 4
    }

    /// For the length up to which no run fails.
    pub fn short_inputs(round: Round) -> Effort {
        bound(round) / 2
    }
    pub const LARGEST_BOUND_FOR_A_LENGTH: usize = 1 << 12;

    /// Up to here, unrolling is cheaper than a model.
    pub const BOUND_BEFORE_STEPS: usize = 2;
    /// For the look whether all runs end soon.
    pub const LOOK_AHEAD: Effort = Effort::millis(40);
    pub const STEPS_AHEAD: usize = 64;

    /// The formula of a reactive model grows by so many steps before the next question.
    pub fn steps_per_question(steps: usize) -> usize {
        1 + steps / 6
    }

    /// Once no run goes past the bound, there is only one question left.
    pub const LAST_QUESTION: Effort = Effort::UNLIMITED;

    pub fn at_any_addresses(bound: usize) -> usize {
        4 * bound + 32
    }

    pub fn after_clear(bound: usize) -> usize {
        bound + bound.div_ceil(2)
    }

    /// A hard question at one bound says nothing about the next, where a bug may be easy to see.
    pub fn after_undecided(bound: usize) -> usize {
        bound + bound.div_ceil(4)
    }

    /// The bytes of an object of symbolic size in the failing runs that are asked for first, and
    /// in those that are asked for next.
    pub fn small_object(bound: usize) -> u64 {
        64 * bound as u64
    }
    pub const LARGER_OBJECTS: [u64; 2] = [1 << 17, 1 << 26];
    pub const LARGE_OBJECTS: Share = Share(1, 2);

    /// Up to here, unrolling is cheaper than concolic steps.
    pub const SMALL_BOUND: usize = 4;
    pub const LARGEST_BOUND: usize = 1 << 20;
    /// For the question whether any run goes past the bound, and for each branch that is to be flipped.
    pub const COMPLETENESS: Share = Share(1, 4);
    pub const FLIP: Share = Share(1, 2);
}

pub(crate) mod prove {
    use super::*;

    pub fn model(round: Round) -> Effort {
        round.effort(&[2000])
    }

    /// For a program without inputs, before any model is built.
    pub const ONLY_RUN: Effort = Effort::millis(600);
    /// The same by unrolling, with a bound that allows for some million statements.
    pub const ONLY_RUN_AT_ANY_ADDRESSES: (Effort, usize) = (Effort::millis(2000), 64);
    /// For a proof that needs no invariant. A large model's question may be slow for its size alone.
    pub fn plain_induction(model_size: usize) -> Effort {
        Effort::millis(if model_size < LARGE_MODEL { 100 } else { 2000 })
    }
    const LARGE_MODEL: usize = 100;
    /// For invariants, before all states are visited.
    pub const EASY_INVARIANTS: Effort = Effort::millis(40);
    pub const SAMPLES: Effort = Effort::millis(40);

    fn unit(round: Round) -> Effort {
        round.effort(&[250])
    }

    /// For each precision of the search for memory graphs, which goes on where it has stopped. The
    /// coarsest that has not failed is the most likely to end.
    pub fn shapes(round: Round, is_coarsest: bool) -> Effort {
        unit(round) / if is_coarsest { 1 } else { 8 }
    }

    pub fn polyhedra(round: Round) -> Effort {
        unit(round) / 4
    }

    /// The effort of path focusing, and its disjuncts.
    pub fn focusing(round: Round) -> Option<(Effort, usize)> {
        (!round.is_first()).then(|| (unit(round) / 2, round.pick(&[1, 1, 3, 5])))
    }

    pub fn abstraction(round: Round) -> Effort {
        unit(round) * 4
    }

    /// For each question that symbolic abstraction asks.
    pub fn question(round: Round) -> Effort {
        round.effort(&[120])
    }

    /// Whether to guess relations between variables, and disjunctions.
    pub fn guesses_relations(round: Round) -> bool {
        round >= Round(1)
    }

    pub fn guesses_disjunctions(round: Round) -> bool {
        round >= Round(2)
    }

    /// Whether inequalities of products count. Equations are left to the algebra, which is far cheaper.
    pub fn orders_products(round: Round) -> bool {
        round >= Round(2)
    }

    /// The highest degree of a polynomial equality.
    pub fn degree(round: Round) -> usize {
        round.pick(&[2, 2, 4, 6])
    }

    pub fn induction(round: Round) -> Effort {
        unit(round) * 4
    }

    /// The effort of k-induction, and its k.
    pub fn deep_induction(round: Round) -> (Effort, usize) {
        (unit(round), round.growing(&[2, 3, 6, 12, 12]) as usize)
    }

    /// The effort of unrolling every run, and the bound.
    pub fn unrolling(round: Round) -> (Effort, usize) {
        (
            unit(round),
            round.growing(&[2, 12, 40, 128, 1100, 5000]) as usize,
        )
    }

    /// Exhaustive proofs start afresh each time, so they are tried in every other round.
    fn is_exhaustive(round: Round) -> bool {
        round.0.is_multiple_of(2)
    }

    pub fn all_paths(round: Round) -> Option<Effort> {
        is_exhaustive(round).then(|| round.effort(&[40, 0, 3000, 0, 24_000, 0, 192_000]))
    }

    /// For the invariant by the cases of one key, and again for its check.
    pub fn cases(round: Round) -> Option<Effort> {
        (!is_exhaustive(round)).then(|| unit(round) * 6)
    }

    /// With many choices in a step, its paths are most likely too many.
    pub fn boxes(round: Round, has_few_choices: bool) -> Effort {
        round.effort(&[if has_few_choices { 1500 } else { 100 }])
    }

    pub fn all_states(round: Round) -> Option<Effort> {
        is_exhaustive(round).then(|| round.effort(&[1000]))
    }

    /// The effort of trying all inputs, and how many there may be.
    pub fn all_inputs(round: Round) -> Option<(Effort, f64)> {
        let most_runs = round.growing(&[200_000, 0, 30_000_000]) as f64;
        is_exhaustive(round).then(|| (round.effort(&[150, 0, 2500]), most_runs))
    }
}

pub(crate) mod pdr {
    use super::*;

    pub const CIRCUITS: Effort = Effort::millis(5000);
    pub const CHECK: Effort = Effort::millis(60_000);

    /// For widening the states that it hands to other engines.
    pub const GOALS: Effort = Effort::millis(50);

    pub const ROUND_OF_SEEDS: Round = Round(2);

    /// It goes on from where it has stopped.
    pub fn blocking(round: Round) -> Effort {
        round.effort(&[500])
    }
}

pub(crate) mod termination {
    use super::*;

    pub fn ranking(round: Round) -> Effort {
        round.effort(&[400])
    }

    /// Of what is left of that, for each question to the solver.
    pub const QUESTION: Share = Share(1, 2);
}

/// Shares of a question for the methods that are tried before the last.
pub(crate) mod solver {
    use super::*;

    pub const ALGEBRA: Share = Share(1, 2);
    pub const GUESSING: Share = Share(1, 8);

    /// For a formula in the circuit that it shares with earlier ones.
    pub const SHARED_CIRCUIT: Effort = Effort::millis(40);

    /// Where bits are the likelier to settle a question, they have a go before integers.
    pub const FIRST_BITS: (Share, Effort) = (Share(1, 4), Effort::millis(40));
    /// Then integers and bits take turns, each with a share of what is left and a limit.
    pub const TURNS: [(Share, Effort); 6] = [
        (Share(2, 3), Effort::millis(120)),
        (Share(1, 2), Effort::millis(250)),
        (Share(1, 2), Effort::millis(1000)),
        (Share(1, 2), Effort::millis(2000)),
        (Share(1, 2), Effort::UNLIMITED),
        (Share(1, 1), Effort::UNLIMITED),
    ];
    pub const BRANCH_AND_PRUNE: Share = Share(2, 3);

    /// A solver does not count all that it does, so a query that is far slower than its effort goes by the clock.
    const MOST_SLOWDOWN: u64 = 3;
    const CLOCK_SLACK: Effort = Effort::millis(30);

    pub fn longest_time(effort: Effort) -> Duration {
        (effort * MOST_SLOWDOWN + CLOCK_SLACK).duration()
    }

    pub fn least_effort(time: Duration) -> Effort {
        (Effort::within(time) - CLOCK_SLACK) / MOST_SLOWDOWN
    }
}

pub(crate) mod check {
    use super::*;

    /// For a failing run whose engine has no reason to think that it is long.
    pub const FAILURE: Effort = Effort::millis(8000);
    /// For a proof that its engine has just found in full.
    pub const KNOWN_PROOF: Effort = Effort::millis(8000);

    /// For the question whether all the linear facts of an invariant are kept, before each is asked.
    pub const FACTS_TOGETHER: Share = Share(1, 8);

    /// For the facts that stand beside a disjunction of many cases.
    pub const FACTS_BESIDE_CASES: Share = Share(1, 3);

    pub const CERTIFICATE: Share = Share(1, 3);
    pub const COMPILED_MODEL: Share = Share(1, 2);
    pub const LONG_INTERPRETATION: Share = Share(1, 2);

    /// How long a run that has a certificate is given to end anyway, as the optimiser often folds its loops.
    pub const BRIEF_REPLAY: Duration = Duration::from_millis(600);
    /// How long the compiled program has to go on where our model says that it never ends.
    pub const WATCHED_HANG: Duration = Duration::from_millis(150);
    pub const X87_CANDIDATES: Duration = Duration::from_secs(1);
    /// Far more than the compiled program needs for what the interpreter did in the audit, unless it sleeps.
    pub const AUDITED_RUN: Duration = Duration::from_millis(500);
}

/// What is done for the report, once the verdict is known.
pub(crate) mod report {
    use super::*;

    /// To turn another engine's input into a precondition; and the same where a person named the entry function.
    pub const GENERALISING: Effort = Effort::millis(10);
    pub const GENERALISING_FOR_A_READER: Effort = Effort::millis(300);
    /// Of what is left of that: for the solver's look at a condition, and for closed forms.
    pub const CHECK_OF_CONDITION: Share = Share(1, 3);
    pub const ACCELERATED_CONDITION: Share = Share(2, 3);
    /// What the first query of a process costs.
    pub const START_OF_SOLVER: Effort = Effort::millis(25);
    /// With `--precondition`, which asks for all the time: for failure, and within that for the paths.
    pub const WIDEST_FAILURE: Share = Share(1, 3);
    pub const WIDEST_RUN: Share = Share(1, 3);
    pub const WIDEST_ACCELERATED: Share = Share(2, 3);
    /// For making that condition exact. The rest is for one of safety, if it is not.
    pub const MEETING: Share = Share(2, 3);
    pub const WIDEST_PATHS: Share = Share(2, 3);
    pub const WIDEST_RANKED: Share = Share(2, 3);
    pub const WIDEST_ROUND: Round = Round(2);

    /// When to give up on such an errand, if its effort has not ended it.
    pub fn longest_time(effort: Effort) -> Duration {
        (effort * 4 + Effort::millis(300)).duration()
    }

    /// For the invariants of a witness, after a proof that needed none; and for their check.
    pub const INVARIANTS: Effort = Effort::millis(800);
    pub const LAST_ROUND_OF_INVARIANTS: Round = Round(2);
    pub const TRIAL_OF_INVARIANTS: Share = Share(1, 3);
    /// For the condition under which a run never ends.
    pub const ENDLESS_INPUTS: Effort = Effort::millis(150);

    /// For each of the two questions that tell whether a TRUE is vacuous.
    pub const VACUITY: Effort = Effort::millis(150);
    /// For each start of the backward analysis in a dump.
    pub const DUMPED_START: Effort = Effort::millis(1500);
    /// For the facts that the HTML page shows beside loops. It comes on top of the timeout, so that asking for the page
    /// cannot cost the verdict; so does the time to read the program again for a detailed witness.
    pub const PAGE: Duration = Duration::from_secs(2);
    pub const DETAILED_WITNESS: Duration = Duration::from_secs(5);
}

/// A scan shares out time and not effort, as all of its functions have one deadline.
pub(crate) mod scan {
    use super::*;

    /// The rest is for confirming what the last attempts have found.
    pub fn exploring(time: Duration) -> Duration {
        time.mul_f64(0.9)
    }

    /// The first attempts together take at most half of the time that all cores have.
    pub fn first_slice(core_time: Duration, functions: usize) -> Duration {
        let share = core_time / 2 / functions.max(1) as u32;
        share.clamp(Duration::from_millis(100), Duration::from_millis(600))
    }

    /// Each attempt starts afresh, so it has to be much longer than the last.
    pub const GROWTH: u32 = 3;
    /// A function is given up after so many attempts in a row that reach nothing new.
    pub const MOST_FRUITLESS: usize = 2;
    /// A fault may lie on a way that has been taken, but less likely.
    pub const TAKEN_WAYS_PER_OPEN_WAY: usize = 4;

    /// For arguments of bytes and numbers, those that calls make, and invented ones.
    pub fn weight(provenance: usize) -> f64 {
        [4.0, 2.0, 1.0][provenance]
    }
}

/// Validation tries shortcuts before it hands the witness to the engines.
pub(crate) mod validation {
    use super::*;

    /// For a proof from a witness's invariants alone, and of what is left of that for each depth of induction.
    pub const PLAIN_INDUCTION: Share = Share(3, 4);
    pub const GIVEN_FACTS: Share = Share(1, 6);
    pub const DEPTH: Share = Share(1, 8);
    pub const DEPTHS: [usize; 8] = [2, 3, 4, 7, 13, 23, 53, 103];

    pub const STEADY_VALUES: Share = Share(1, 3);
    pub const CONTINUED_RUN: Share = Share(1, 2);
}

/// When a machine compiles code.
#[derive(Clone, Copy)]
pub(crate) struct Compiling {
    /// Code is compiled once interpreting it has cost so many times what compiling it will.
    patience: u64,
}

impl Compiling {
    /// This never takes more than twice the effort of the better of the two extremes.
    pub const WHEN_HOT: Compiling = Compiling { patience: 1 };
    #[cfg(test)]
    pub const AT_ONCE: Compiling = Compiling { patience: 0 };
    #[cfg(test)]
    pub const NEVER: Compiling = Compiling { patience: u64::MAX };

    /// A machine that makes less effort than this in all does not even count where it goes.
    const WARM_UP: Effort = Effort::millis(2);

    /// The interpreted steps after which this effort is due.
    pub fn steps_before(self, effort: Effort) -> u64 {
        effort.pays_for(cost::STEP).saturating_mul(self.patience)
    }

    pub fn steps_until_warm(self, ops: usize) -> u64 {
        self.steps_before(Compiling::WARM_UP + cost::PLANNED_OP * ops as u64)
    }
}
