//! A model of CPA-witness2test, written from its source, to test our GraphML witnesses against.
//!
//! That tool ignores values. It takes the first path to the error that the witness allows, and builds a harness from the
//! witness's values along it. Which path comes first cannot be foreseen, so here every one must give a good harness.

use super::document::{Document, Role};
use super::places::Places;
use crate::check::{Subject, Violation};
use crate::execute::{Driver, Machine, Outcome};
use crate::frontend::Marks;
use crate::ir::machine::Bits;
use crate::ir::{
    BlockId, Callee, Exit, FunctionId, ObjectKind, Program, Read, Script, SiteId, Stmt,
};
use crate::run::Options;
use crate::stack::with_large_stack;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;
use std::time::{Duration, Instant};

const MOST_STATES: usize = 8_000_000;
const DEEPEST_RECURSION: usize = 2;
const MOST_STEPS: u64 = 50_000_000;
/// The bodiless functions that the tool does not replace by stubs, or whose stubs do what they should.
const SPARED: &str = "malloc free memcpy memset exit _Exit abort printf swprintf wcstombs div ldiv lldiv alloca \
                      __assert_fail __VERIFIER_assume reach_error";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Defeat {
    /// The tool's regular expression does not remove this body of `reach_error`, so the harness does not compile.
    ErrorFunctionBody,
    StubbedFunction,
    /// Some allowed path crosses an input without a value, and no harness is written.
    InputWithoutValue,
    HarnessMissesError,
    /// The compiled program did not get to the error in the time that it was given.
    RunTooLong,
    NoPath,
    /// Not a defeat of the tool: the model gave up.
    TooManyPaths,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Position(FunctionId, BlockId, usize);

#[derive(Clone, PartialEq, Eq, Hash)]
struct SearchState {
    at: Position,
    returns: Vec<Position>,
    node: usize,
    /// The last read in `Search::reads`; `None` once an input had no value.
    history: Option<usize>,
}

/// A read, with the read and the witness node before it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Link {
    read: Read,
    earlier: usize,
    node: usize,
}

struct Search<'a> {
    document: &'a Document,
    program: &'a Program,
    places: Places<'a>,
    /// A tree whose root, at 0, is the empty history.
    reads: Vec<Link>,
    numbers: FxHashMap<Link, usize>,
    has_cycle: bool,
}

impl Search<'_> {
    fn history(&self, last: usize) -> impl Iterator<Item = Link> {
        std::iter::successors(Some(last), |&at| Some(self.reads[at].earlier))
            .take_while(|&at| at != 0)
            .map(|at| self.reads[at])
    }

    /// All edges that match are taken; if none does, the witness stays where it is.
    fn after_input(&mut self, state: &SearchState, id: SiteId) -> Vec<SearchState> {
        let site = &self.program.sites[id];
        let edges = self.document.nodes[state.node]
            .edges
            .iter()
            .filter(|edge| edge.function.is_some());
        let value = |edge| self.places.read_of(edge).ok()??.value(site);
        let matching = edges.filter(|edge| self.places.sites(edge).contains(&id));
        let mut taken: Vec<(usize, Option<Bits>)> =
            matching.map(|edge| (edge.to, value(edge))).collect();
        if taken.is_empty() {
            taken.push((state.node, None));
        }
        // The tool does not come to a state twice, so it unrolls no cycle.
        let is_repeated = |last| {
            self.history(last)
                .any(|link| link.node == state.node && link.read.site == id)
        };
        if self.has_cycle && state.history.is_some_and(is_repeated) {
            return Vec::new();
        }
        taken.retain(|(node, _)| self.document.nodes[*node].role != Role::Sink);
        let mut extend = |earlier: usize, value: Bits| {
            let link = Link {
                read: Read { site: id, value },
                earlier,
                node: state.node,
            };
            *self.numbers.entry(link).or_insert_with(|| {
                self.reads.push(link);
                self.reads.len() - 1
            })
        };
        let follow = |(node, value): (usize, Option<Bits>)| {
            let value = if site.result_used { value } else { Some(0) };
            SearchState {
                node,
                history: state
                    .history
                    .zip(value)
                    .map(|(last, value)| extend(last, value)),
                ..state.clone()
            }
        };
        taken.into_iter().map(follow).collect()
    }

    fn callees(&self, callee: &Callee) -> Vec<FunctionId> {
        let code = |kind| {
            if let ObjectKind::Code(function) = kind {
                Some(function)
            } else {
                None
            }
        };
        match callee {
            Callee::Direct(function) => vec![*function],
            Callee::Indirect(_) => self
                .program
                .objects
                .iter()
                .filter_map(|object| code(object.kind))
                .collect(),
        }
    }

    /// The reads along each allowed path to the error.
    fn harnesses(&mut self) -> Result<Vec<Vec<Read>>, Defeat> {
        let entry = |function| Position(function, BlockId(0), 0);
        let start = SearchState {
            at: entry(Program::START),
            returns: Vec::new(),
            node: self.document.entry,
            history: Some(0),
        };
        let (mut work, mut seen, mut found) =
            (vec![start], FxHashSet::default(), FxHashSet::default());
        while let Some(mut state) = work.pop() {
            if !seen.insert(state.clone()) {
                continue;
            } else if seen.len() > MOST_STATES {
                return Err(Defeat::TooManyPaths);
            }
            let Position(function, block, from) = state.at;
            let body = &self.program.functions[function].blocks[block];
            let matters =
                |at: &usize| matches!(body.steps[*at].stmt, Stmt::Input(..) | Stmt::Call { .. });
            if let Some(at) = (from..body.steps.len()).find(matters) {
                state.at = Position(function, block, at + 1);
                match &body.steps[at].stmt {
                    Stmt::Input(_, site) => work.extend(self.after_input(&state, *site)),
                    Stmt::Call { callee, .. }
                        if state.returns.iter().filter(|&&to| to == state.at).count()
                            < DEEPEST_RECURSION =>
                    {
                        state.returns.push(state.at);
                        work.extend(self.callees(callee).into_iter().map(|f| SearchState {
                            at: entry(f),
                            ..state.clone()
                        }));
                    }
                    _ => {}
                }
                continue;
            }
            match &body.exit {
                Exit::Return(_) => {
                    work.extend(state.returns.pop().map(|at| SearchState { at, ..state }))
                }
                Exit::Error(error) => {
                    let mut edges = self.document.nodes[state.node].edges.iter();
                    let is_last = |to: usize| self.document.nodes[to].role == Role::Violation;
                    if edges.any(|edge| {
                        is_last(edge.to) && self.places.errors(Some(edge)).contains(error)
                    }) {
                        found.insert(state.history.ok_or(Defeat::InputWithoutValue)?);
                    }
                }
                exit => work.extend(exit.successors().map(|next| SearchState {
                    at: Position(function, next, 0),
                    ..state.clone()
                })),
            }
        }
        let in_order = |last: usize| {
            Vec::from_iter(self.history(last).map(|link| link.read))
                .into_iter()
                .rev()
                .collect()
        };
        Ok(found.into_iter().map(in_order).collect())
    }
}

/// No value gives 0, and one is repeated. Several are returned in order, and then something uninitialised.
struct Harness<'a> {
    program: &'a Program,
    lists: FxHashMap<&'a str, (Vec<Read>, usize)>,
}

impl Driver for Harness<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let Some((reads, used)) = self.lists.get_mut(&*self.program.sites[site].function) else {
            return Some(0);
        };
        *used += 1;
        reads
            .get(if reads.len() == 1 { 0 } else { *used - 1 })
            .map(|read| read.value)
    }

    fn undecided(&mut self) -> Option<bool> {
        Some(false)
    }
}

fn run_harness(subject: &Subject, reads: &[Read], options: &Options) -> Result<(), Defeat> {
    let program = &subject.models.program;
    let mut harness = Harness {
        program,
        lists: FxHashMap::default(),
    };
    reads.iter().for_each(|read| {
        harness
            .lists
            .entry(&program.sites[read.site].function)
            .or_default()
            .0
            .push(*read)
    });
    let mut machine = Machine::new(&subject.code, program.pointer);
    machine.reset();
    match machine.resume(&mut harness, MOST_STEPS) {
        Outcome::Error(_) => Ok(()),
        Outcome::Paused => {
            let mut script = Script::fold(reads);
            let repeated: Vec<Read> = harness
                .lists
                .values()
                .filter(|list| list.0.len() == 1)
                .map(|list| list.0[0])
                .collect();
            script.push(&repeated, Violation::FOR_EVER);
            let budget = options.budget(Instant::now());
            super::error_of(subject, script, &budget)
                .ok()
                .flatten()
                .map(drop)
                .ok_or(Defeat::RunTooLong)
        }
        _ => Err(Defeat::HarnessMissesError),
    }
}

fn keeps_error_function_body(text: &str) -> bool {
    text.match_indices("void reach_error").any(|(at, _)| {
        let Some((_, rest)) = text[at..].split_once(')') else {
            return false;
        };
        let is_removed =
            rest.starts_with(" {") && rest.lines().next().is_some_and(|line| line.contains('}'));
        rest.trim_start().starts_with('{') && !is_removed
    })
}

/// What the tool would make of a witness.
fn model(witness: &Path, program: &Path) -> anyhow::Result<Result<(), Defeat>> {
    let (document, mut options, started) =
        (Document::read(witness)?, Options::default(), Instant::now());
    options.timeout = Duration::from_secs(10);
    let subject = crate::verify::read(
        &document.task(witness, crate::task::Task::open(program)?)?,
        &options,
        started,
    )?;
    let program = &subject.models.program;
    if keeps_error_function_body(&String::from_utf8_lossy(&program.sources.files[0].text)) {
        return Ok(Err(Defeat::ErrorFunctionBody));
    }
    let is_spared = |name: &str| SPARED.split_whitespace().any(|spared| spared == name);
    if !program
        .linkage
        .library_functions
        .iter()
        .all(|name| is_spared(name))
        || !program
            .linkage
            .undefined_functions
            .iter()
            .all(|function| is_spared(&function.name))
    {
        return Ok(Err(Defeat::StubbedFunction));
    }
    let root = Link {
        read: Read {
            site: SiteId(0),
            value: 0,
        },
        earlier: 0,
        node: 0,
    };
    let marks = Marks::default();
    let (places, numbers) = (Places::new(program, &marks), FxHashMap::default());
    let leads_back = |from: usize, to: usize| to <= from && document.nodes[to].role == Role::Plain;
    let has_cycle = (0..)
        .zip(&document.nodes)
        .any(|(from, node)| node.edges.iter().any(|edge| leads_back(from, edge.to)));
    Ok(
        match (Search {
            document: &document,
            program,
            places,
            reads: vec![root],
            numbers,
            has_cycle,
        })
        .harnesses()
        {
            Ok(all) if all.is_empty() => Err(Defeat::NoPath),
            Ok(all) => all
                .iter()
                .try_for_each(|reads| run_harness(&subject, reads, &options)),
            Err(defeat) => Err(defeat),
        },
    )
}

/// For `scripts/check_witnesses.py`. Each line of the variable holds a witness and its program, with a tab between.
#[test]
#[ignore = "takes its witnesses from BACKWIT_MODEL_WITNESSES"]
fn listed_witnesses() {
    let list = std::env::var("BACKWIT_MODEL_WITNESSES").expect("the variable is set");
    for (witness, program) in list.lines().filter_map(|line| line.split_once('\t')) {
        let outcome = with_large_stack(|| model(witness.as_ref(), program.as_ref()))
            .expect("the witness is readable");
        println!(
            "\nmodel\t{witness}\t{}",
            outcome.map_or_else(|defeat| format!("{defeat:?}"), |()| "confirmed".into())
        );
    }
}

fn on_our_witness(source: &str, style: crate::output::witness::WitnessStyle) -> Result<(), Defeat> {
    let folder = tempfile::tempdir().unwrap();
    let (program, witness) = (
        folder.path().join("program.c"),
        folder.path().join("witness.graphml"),
    );
    std::fs::write(
        &program,
        format!("int __VERIFIER_nondet_int(void);\n{source}"),
    )
    .unwrap();
    let mut task = crate::Task::open(&program).unwrap();
    task.property = crate::Property::load("unreach-call").unwrap();
    let report = crate::verify(&task, &Options::default()).unwrap();
    let origin = crate::output::witness::Origin::new(report.subject.as_ref().unwrap()).unwrap();
    let text =
        crate::output::witness::graphml::violation(&origin, &report.findings[0].violation, style);
    std::fs::write(&witness, text.unwrap().unwrap()).unwrap();
    model(&witness, &program).unwrap()
}

#[test]
fn sinks_keep_the_search_off_a_branch_that_the_run_did_not_take() {
    use crate::output::witness::WitnessStyle::{Guarded, Plain};
    let source = "void reach_error(void) {}
        int main(void) {
          int x = __VERIFIER_nondet_int();
          if (x < 5) x = __VERIFIER_nondet_int() & 3;
          int y = __VERIFIER_nondet_int();
          if (x == 70 && y == 80) reach_error();
        }";
    assert_eq!(on_our_witness(source, Guarded), Ok(()));
    assert_eq!(
        on_our_witness(source, Plain),
        Err(Defeat::InputWithoutValue)
    );
}

#[test]
fn programs_that_defeat_the_tool_are_told_apart() {
    let defeat = |source: &str| on_our_witness(source, Default::default());
    assert_eq!(
        defeat("void reach_error(void){}\nint main(void) { reach_error(); }"),
        Err(Defeat::ErrorFunctionBody)
    );
    let uses_abs = "void reach_error(void); int abs(int);
        int main(void) { if (abs(__VERIFIER_nondet_int() % 9) == 3) reach_error(); }";
    assert_eq!(defeat(uses_abs), Err(Defeat::StubbedFunction));
}
