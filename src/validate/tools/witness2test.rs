//! A model of CPA-witness2test, written from its source, to test our GraphML witnesses against.
//!
//! That tool ignores values. It takes the first path to the error that the witness allows, and
//! builds a harness from the witness's values along it. Which path comes first cannot be foreseen,
//! so here every one must give a good harness.

use super::allowed_paths::reads_of_allowed_paths;
use super::defeat::Defeat;
use crate::check::Subject;
use crate::execute::{Driver, Machine, Outcome};
use crate::ir::machine::Bits;
use crate::ir::{Program, Read, Script, SiteId};
use crate::run::Options;
use crate::task::Task;
use crate::validate::document::Document;
use crate::validate::formats::read_document;
use crate::validate::replay::error_of;
use crate::verify;
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::path::Path;
use std::time::{Duration, Instant};

/// For reading the program, and again for each compiled run.
const TIMEOUT: Duration = Duration::from_secs(10);
const MOST_STEPS: u64 = 50_000_000;
/// The bodiless functions that the tool does not replace by stubs, or whose stubs do what they
/// should.
const SPARED: &str = "malloc free memcpy memset exit _Exit abort printf swprintf wcstombs \
                      div ldiv lldiv alloca __assert_fail __VERIFIER_assume reach_error";

/// What would keep the tool from confirming a witness, if anything. Needs a large stack.
pub(crate) fn model_witness2test(witness: &Path, program: &Path) -> Result<Option<Defeat>> {
    let document = read_document(witness)?;
    let options = Options {
        timeout: TIMEOUT,
        ..Options::default()
    };
    let started = Instant::now();

    let task = document.task(witness, Task::open(program)?)?;
    let subject = verify::read(&task, &options, started)?;
    Ok(confirm(&document, &subject, &options).err())
}

fn confirm(document: &Document, subject: &Subject, options: &Options) -> Result<(), Defeat> {
    let program = &subject.models.program;
    let text = String::from_utf8_lossy(&program.sources.files[0].text);
    if keeps_error_function_body(&text) {
        return Err(Defeat::ErrorFunctionBody);
    }
    if calls_stubbed_function(program) {
        return Err(Defeat::StubbedFunction);
    }

    let paths = reads_of_allowed_paths(document, program)?;
    if paths.is_empty() {
        return Err(Defeat::NoPath);
    }
    for reads in &paths {
        run_harness(subject, reads, options)?;
    }
    Ok(())
}

fn keeps_error_function_body(text: &str) -> bool {
    text.match_indices("void reach_error").any(|(at, _)| {
        let Some((_, rest)) = text[at..].split_once(')') else {
            return false;
        };

        let has_body = rest.trim_start().starts_with('{');
        let ends_on_line = rest.lines().next().is_some_and(|line| line.contains('}'));
        let is_removed = rest.starts_with(" {") && ends_on_line;
        has_body && !is_removed
    })
}

fn calls_stubbed_function(program: &Program) -> bool {
    let is_stubbed = |name: &str| !SPARED.split_whitespace().any(|spared| spared == name);
    let library = &program.linkage.library_functions;
    let undefined = &program.linkage.undefined_functions;

    library.iter().any(|name| is_stubbed(name))
        || undefined.iter().any(|function| is_stubbed(&function.name))
}

fn run_harness(subject: &Subject, reads: &[Read], options: &Options) -> Result<(), Defeat> {
    let program = &subject.models.program;
    let mut harness = Harness::new(program, reads);
    let mut machine = Machine::new(&subject.code, program.pointer);
    machine.reset();

    match machine.resume(&mut harness, MOST_STEPS) {
        Outcome::Error(_) => return Ok(()),
        Outcome::Paused => {}
        _ => return Err(Defeat::HarnessMissesError),
    }

    // The run is too long for the interpreter, but perhaps not for the compiled program.
    let mut script = Script::fold(reads);
    script.push(&harness.repeated_reads(), Script::FOR_EVER);
    let budget = options.budget(Instant::now());
    match error_of(subject, script, &budget) {
        Ok(Some(_)) => Ok(()),
        Ok(None) | Err(_) => Err(Defeat::RunTooLong),
    }
}

/// The tool's input functions. No value gives 0, and one is repeated. Several are returned in
/// order, and then something uninitialised.
struct Harness<'a> {
    program: &'a Program,
    functions: FxHashMap<&'a str, InputFunction>,
}

#[derive(Default)]
struct InputFunction {
    reads: Vec<Read>,
    calls: usize,
}

impl<'a> Harness<'a> {
    fn new(program: &'a Program, reads: &[Read]) -> Self {
        let mut functions: FxHashMap<&str, InputFunction> = FxHashMap::default();
        for &read in reads {
            let name = &program.sites[read.site].function;
            functions.entry(name).or_default().reads.push(read);
        }
        Harness { program, functions }
    }

    fn repeated_reads(&self) -> Vec<Read> {
        let mut repeated = Vec::new();
        for function in self.functions.values() {
            if let [only] = function.reads[..] {
                repeated.push(only);
            }
        }
        repeated
    }
}

impl Driver for Harness<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let name = &*self.program.sites[site].function;
        let Some(function) = self.functions.get_mut(name) else {
            return Some(0);
        };

        let read = match &function.reads[..] {
            [only] => Some(only),
            several => several.get(function.calls),
        };
        function.calls += 1;
        read.map(|read| read.value)
    }

    fn undecided(&mut self) -> Option<bool> {
        Some(false)
    }
}
