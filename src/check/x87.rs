//! Prefers inputs that fail with the x87 unit too. Validators compile with a plain `gcc -m32`,
//! whose extra precision hides many errors that come from rounding. This only chooses among failing
//! runs; it confirms none.

use super::interpret::{InterpretedRun, STEPS_PER_START, interpret_on};
use super::subject::Subject;
use super::{harness, replay};
use crate::budget::Budget;
use crate::evidence::Inputs;
use crate::execute::Machine;
use crate::ir::{ErrorId, ErrorKind, Program, Read, Script};
use crate::schedule;
use crate::task::DataModel;
use fastrand::Rng;
use std::fmt::Write;

const MOST_CANDIDATES: usize = 40;
const MOST_READS: usize = 50;
const STEPS: u64 = 400_000;
/// Inputs are scaled by a power of two, with an exponent of at most this size.
const LARGEST_EXPONENT: i32 = 40;

/// Runs the program once for each candidate, in a child. Its exit status is the number of the first
/// that fails, from 1.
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

/// Scales each floating-point input, and changes its low bits.
fn vary(program: &Program, reads: &[Read], random: &mut Rng) -> Script {
    let scale = 2f64.powi(random.i32(-LARGEST_EXPONENT..=LARGEST_EXPONENT));

    let mut varied = reads.to_vec();
    for read in &mut varied {
        let ty = program.sites[read.site].ty;
        if ty.is_float() {
            read.value = ty.float_bits(ty.float(read.value) * scale * (1.0 + random.f64()));
        }
    }
    Script::fold(&varied)
}

/// The run, and variations of it that fail in the same way.
fn candidates(subject: &Subject, run: InterpretedRun, budget: &Budget) -> Vec<InterpretedRun> {
    let program = &subject.models.program;
    let mut random = Rng::with_seed(0);
    let mut machine = Machine::new(&subject.code, program.pointer);
    let fuel = run.fuel_for_variation();
    let reads = run.reads.clone();
    let error = run.error;

    let mut found = vec![run];
    for _ in 0..STEPS / (fuel + STEPS_PER_START) {
        let inputs = Inputs::Script(vary(program, &reads, &mut random));
        if let Ok(tried) = interpret_on(&mut machine, subject, &inputs, fuel, budget)
            && tried.error == error
            && tried.reads.len() <= MOST_READS
        {
            found.push(tried);
        }
        if found.len() == MOST_CANDIDATES {
            break;
        }
    }
    found
}

/// Whether the x87 unit may hide the run's error, and the driver can find that out.
fn is_exposed(subject: &Subject, run: &InterpretedRun) -> bool {
    let program = &subject.models.program;
    let is_call = |error: ErrorId| program.errors[error].kind == ErrorKind::Call;
    let is_float = |read: &Read| program.sites[read.site].ty.is_float();

    subject.task().data_model == DataModel::Ilp32
        && subject.replay_timeout.is_some()
        && run.error.is_some_and(is_call)
        && !harness::includes_program(subject.task(), program)
        && run.reads.len() <= MOST_READS
        && run.reads.iter().any(is_float)
}

fn driver(program: &Program, runs: &[InterpretedRun]) -> String {
    let mut text = DRIVER.replace("ERROR_SIGNAL", &libc::SIGUSR2.to_string());
    for (number, run) in (1..).zip(runs) {
        let _ = writeln!(text, "  CANDIDATE({number})");

        // The parent skips this candidate's values, so that the next child starts at its own.
        for read in &run.reads {
            let _ = writeln!(text, "  {}();", program.sites[read.site].function);
        }
    }
    text + "  backwit_exit(0);\n}\n"
}

pub(super) fn robust(subject: &Subject, run: InterpretedRun, budget: &Budget) -> InterpretedRun {
    if !is_exposed(subject, &run) {
        return run;
    }

    let mut runs = candidates(subject, run, budget);
    let driver = driver(&subject.models.program, &runs);
    let reads: Vec<Read> = runs.iter().flat_map(|run| run.reads.clone()).collect();
    let script = Script::fold(&reads);

    let slice = budget.timed(schedule::check::X87_CANDIDATES);
    if runs.len() > 1
        && let Some(error) = runs[0]
            .error
            .map(|error| &subject.models.program.errors[error])
        && let Some(status) = replay::on_x87(subject, &script, error, &driver, &slice)
        && let Ok(index) = usize::try_from(status - 1)
        && index < runs.len()
    {
        return runs.swap_remove(index);
    }
    runs.swap_remove(0)
}
