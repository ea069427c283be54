//! Prefers inputs that fail with the x87 unit too. Validators compile with a plain `gcc -m32`, whose extra precision
//! hides many errors that come from rounding. This only chooses among failing runs; it confirms none.

use super::interpret::{InterpretedRun, interpret_on};
use super::{Subject, harness, replay};
use crate::budget::Budget;
use crate::evidence::Inputs;
use crate::execute::Machine;
use crate::ir::{ErrorKind, Read, Script};
use crate::task::DataModel;
use std::fmt::Write;

const MOST_CANDIDATES: usize = 40;
const MOST_READS: usize = 50;
const STEPS: u64 = 400_000;

/// Runs the program once for each candidate, in a child. Its exit status is the number of the first that fails, from 1.
const DRIVER: &str = r#"
int backwit_fork(void) __asm__("fork");
int backwit_wait(int *) __asm__("wait");
int backwit_alarm(unsigned, unsigned) __asm__("ualarm");
#define CANDIDATE(number) \
  if (backwit_fork() == 0) { backwit_alarm(20000, 0); return; } \
  if (backwit_wait(&status) > 0 && (status & 127) == ERROR_SIGNAL) backwit_exit(number);
static __attribute__((constructor)) void backwit_try_candidates(void) {
  int status;
"#;

/// The run, and others that fail after its floating-point inputs are scaled and their low bits changed.
fn candidates(subject: &Subject, run: InterpretedRun, budget: &Budget) -> Vec<InterpretedRun> {
    let (program, mut random) = (&subject.models.program, fastrand::Rng::with_seed(0));
    let (mut machine, fuel) = (
        Machine::new(&subject.code, program.pointer),
        2 * run.steps + 100,
    );
    let (reads, error, mut found) = (run.reads.clone(), run.error, vec![run]);
    for _ in 0..STEPS / (fuel + 200) {
        let scale = 2f64.powi(random.i32(-40..=40));
        let vary = |read: &Read| match program.sites[read.site].ty {
            ty if ty.is_float() => Read {
                value: ty.float_bits(ty.float(read.value) * scale * (1.0 + random.f64())),
                ..*read
            },
            _ => *read,
        };
        let inputs = Inputs::Script(Script::fold(&Vec::from_iter(reads.iter().map(vary))));
        let tried = interpret_on(&mut machine, subject, &inputs, fuel, budget).ok();
        found.extend(tried.filter(|tried| tried.error == error && tried.reads.len() <= MOST_READS));
        if found.len() == MOST_CANDIDATES {
            break;
        }
    }
    found
}

pub(super) fn robust(subject: &Subject, run: InterpretedRun, budget: &Budget) -> InterpretedRun {
    let program = &subject.models.program;
    let is_exposed = subject.task().data_model == DataModel::Ilp32
        && subject.replay_timeout.is_some()
        && run
            .error
            .is_some_and(|error| program.errors[error].kind == ErrorKind::Call)
        && !harness::includes_program(subject.task(), program)
        && run.reads.len() <= MOST_READS
        && run
            .reads
            .iter()
            .any(|read| program.sites[read.site].ty.is_float());
    if !is_exposed {
        return run;
    }
    let mut runs = candidates(subject, run, budget);
    let mut driver = DRIVER.replace("ERROR_SIGNAL", &libc::SIGUSR2.to_string());
    for (number, run) in (1..).zip(&runs) {
        let _ = writeln!(driver, "  CANDIDATE({number})");
        run.reads
            .iter()
            .for_each(|read| _ = writeln!(driver, "  {}();", program.sites[read.site].function));
    }
    driver += "  backwit_exit(0);\n}\n";
    let script = Script::fold(&Vec::from_iter(
        runs.iter().flat_map(|run| run.reads.clone()),
    ));
    let slice = budget.timed(crate::schedule::check::X87_CANDIDATES);
    let status = (runs.len() > 1)
        .then(|| replay::on_x87(subject, &script, &driver, &slice))
        .flatten();
    let chosen = status
        .and_then(|status| usize::try_from(status - 1).ok())
        .filter(|&index| index < runs.len());
    runs.swap_remove(chosen.unwrap_or(0))
}
