//! Builds the copy of the program that has the probes, and runs it.
//!
//! A run shares one file of 64-bit words with us: a header, a tally for each probe, a queue for
//! each input function, and the values of those queues.

use super::samples::Sample;
use super::trace::{ANY_NAN, SPREAD, Tally};
use crate::budget::Budget;
use crate::check::harness::{self, Definitions, Wrappers};
use crate::check::{Subject, replay};
use crate::execute::Outcome;
use crate::frontend::{FACT_MARK, Fact, Probed};
use crate::ir::ErrorKind;
use crate::ir::machine::Ty;
use crate::process::{self, Finished, Scratch};
use crate::schedule;
use crate::task::compiler::first_error;
use anyhow::Result;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Command;

const RUNTIME: &str = include_str!("runtime.c");
const RUN_FILE: &str = "run";
/// How many observations the compiled program may go on for where the interpreter met an unknown
/// value.
const OBSERVATIONS_AHEAD: u64 = 100_000;

/// The header: how many observations to record, after how many to stop, how many there were, and
/// which error was reached. That is 0 for none, 1 for one without a site, and the sites from 2 on.
const RECORDED_AT: usize = 0;
const ALLOWED_AT: usize = 1;
const SEEN_AT: usize = 2;
const ERROR_AT: usize = 3;
const TALLIES_AT: usize = 4;

/// The system calls of the runtime, with their numbers on x86-64 and on i386.
const SYSTEM_CALLS: [(&str, usize, usize); 5] = [
    ("open", 2, 5),
    ("close", 3, 6),
    ("lseek", 8, 19),
    ("mmap", 9, 192),
    ("exit_group", 231, 252),
];

pub(super) enum Built<'a> {
    Done,
    Refuted(&'a Fact),
    Failed(String),
    OutOfTime,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// With its index among the errors of the probes, if it has one.
    Error(Option<usize>),
    /// A sanitizer stopped it.
    Trapped,
    TooSlow,
    Other,
}

pub(super) struct NativeRun {
    pub ending: Ending,
    pub tallies: Vec<Tally>,
}

pub(super) struct NativeCopy<'a> {
    subject: &'a Subject,
    probed: &'a Probed,
    scratch: Scratch,
    files: Vec<PathBuf>,
}

impl<'a> NativeCopy<'a> {
    pub fn new(subject: &'a Subject, probed: &'a Probed) -> Result<Self> {
        let mut copy = NativeCopy {
            subject,
            probed,
            scratch: Scratch::new()?,
            files: Vec::new(),
        };
        for (index, text) in probed.texts.iter().enumerate() {
            let runtime = if index == probed.program.linkage.entry_file {
                copy.runtime()
            } else {
                String::new()
            };
            let file = copy.scratch.path().join(format!("copy{index}.i"));
            std::fs::write(&file, [text, runtime.as_bytes()].concat())?;
            copy.files.push(file);
        }
        Ok(copy)
    }

    fn queues_at(&self) -> usize {
        TALLIES_AT + 2 * self.probed.probes.all.len()
    }

    fn runtime_constants(&self) -> String {
        let places = [
            ("recorded_at", RECORDED_AT),
            ("allowed_at", ALLOWED_AT),
            ("seen_at", SEEN_AT),
            ("error_at", ERROR_AT),
            ("tallies_at", TALLIES_AT),
            ("queues_at", self.queues_at()),
        ];
        let is_wide = self.probed.program.pointer == Ty::U64;
        let calls =
            SYSTEM_CALLS.map(|(name, wide, narrow)| (name, if is_wide { wide } else { narrow }));

        let mut text = String::new();
        for (name, value) in places.into_iter().chain(calls) {
            text += &format!("static const long backwit_{name} = {value};\n");
        }
        text + &format!(
            "static const unsigned long long backwit_spread = {SPREAD}ULL, backwit_any_nan = {ANY_NAN}ULL;\n"
        )
    }

    fn runtime(&self) -> String {
        let task = self.subject.task();
        let program = &self.probed.program;
        let mut runtime = Definitions {
            text: self.runtime_constants() + RUNTIME,
            task,
            program,
            follows_program: true,
            fail: "__backwit_error(-1)",
            stop: "backwit_stop()",
        };

        for (number, (function, ty)) in program.linkage.input_functions.iter().enumerate() {
            let ty = ty.c_name();
            let both = format!("union {{ backwit_word words[2]; {ty} value; }} both;");
            let body = format!(" {both} backwit_read({number}, both.words); return both.value; ");
            runtime.function(&ty, function, "void", &body);
        }
        let wrappers = Wrappers::new(program, None);
        wrappers.define(&mut runtime);
        runtime.missing_symbols();
        runtime.invocation(&wrappers.own_allocator());
        runtime.text
    }

    fn command(&self) -> Command {
        let mut command = self.subject.source.compiler.command();
        command.args(self.sanitizers());
        command.args(Wrappers::new(&self.probed.program, None).flags());
        command
            .args(["-fcommon", "-O0", "-x", "cpp-output"])
            .args(&self.files);
        command
    }

    pub fn check_facts(&self, budget: &Budget) -> Result<Built<'a>> {
        let mut command = self.command();
        command.arg("-fsyntax-only");
        Ok(self.built(&process::compile(command, &self.scratch, budget)?))
    }

    /// Checks the facts too.
    pub fn link(&self, budget: &Budget) -> Result<Built<'a>> {
        Ok(self.built(&replay::link(
            self.subject,
            || Ok(self.command()),
            true,
            &self.scratch,
            budget,
        )?))
    }

    fn built(&self, finished: &Finished) -> Built<'a> {
        if finished.status.is_none() {
            return Built::OutOfTime;
        }
        if !finished.has_failed() {
            return Built::Done;
        }

        let refuted = |line: &str| {
            let (_, message) = line.split_once(": error: ")?;
            let (_, after) = message.split_once(FACT_MARK)?;
            let number = after.split(|c: char| !c.is_ascii_digit()).next()?;
            self.probed.probes.facts.get(number.parse::<usize>().ok()?)
        };
        if let Some(fact) = finished.diagnostics.lines().find_map(refuted) {
            return Built::Refuted(fact);
        }

        // The places in the copy mean nothing to the user.
        let complaint = first_error(&finished.diagnostics);
        Built::Failed(complaint.rsplit(": ").next().unwrap_or_default().into())
    }

    fn initial_words(&self, sample: &Sample) -> Vec<u64> {
        let program = &self.probed.program;
        let functions = &program.linkage.input_functions;
        let observations = sample.trace.observations;

        let mut words = vec![0; self.queues_at() + 2 * functions.len()];
        (words[RECORDED_AT], words[ALLOWED_AT]) = match sample.outcome {
            // One more than expected shows that the compiled program goes on.
            Outcome::Halt => (observations + 1, observations + 1),
            Outcome::Indeterminate(..) => (observations, observations + OBSERVATIONS_AHEAD),
            _ => (observations, observations),
        };

        for (number, (function, _)) in functions.iter().enumerate() {
            let queue = self.queues_at() + 2 * number;
            words[queue] = words.len() as u64;
            for read in sample
                .reads
                .iter()
                .filter(|read| program.sites[read.site].function == *function)
            {
                words.extend([read.value as u64, (read.value >> 64) as u64]);
            }
            words[queue + 1] = words.len() as u64;
        }
        words
    }

    pub fn run(&self, sample: &Sample, budget: &Budget) -> std::io::Result<NativeRun> {
        let mut words = self.initial_words(sample);
        let mut ending = Ending::Other;

        if words[ALLOWED_AT] > 0 {
            let file = self.scratch.path().join(RUN_FILE);
            std::fs::write(
                &file,
                Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes())),
            )?;

            let budget = budget.timed(schedule::check::AUDITED_RUN);
            let command = replay::linked_program(&self.scratch, false, &budget);
            let status = process::run(command, &self.scratch, &budget)?.status;

            let bytes = std::fs::read(&file)?;
            for (word, bytes) in words.iter_mut().zip(bytes.as_chunks().0) {
                *word = u64::from_le_bytes(*bytes);
            }
            ending = match (words[ERROR_AT], status) {
                (1, _) => Ending::Error(None),
                (error @ 2.., _) => Ending::Error(Some(error as usize - 2)),
                (0, None) if words[SEEN_AT] < sample.trace.observations => Ending::TooSlow,
                (0, Some(status))
                    if status.signal() == Some(libc::SIGILL) && !self.sanitizers().is_empty() =>
                {
                    Ending::Trapped
                }
                (0, _) => Ending::Other,
            };
        }

        let pairs = words[TALLIES_AT..self.queues_at()].as_chunks().0;
        Ok(NativeRun {
            ending,
            tallies: pairs
                .iter()
                .map(|&[count, digest]| Tally { count, digest })
                .collect(),
        })
    }

    /// Those for the checks of arithmetic that the property has.
    fn sanitizers(&self) -> Vec<&'static str> {
        let kinds = [
            ErrorKind::Overflow,
            ErrorKind::DivisionByZero,
            ErrorKind::BadShift,
            ErrorKind::BadConversion,
        ];
        let property = &self.subject.task().property;
        let checked = kinds.into_iter().filter(|&kind| property.forbids(kind));
        checked.filter_map(harness::sanitizer).collect()
    }
}
