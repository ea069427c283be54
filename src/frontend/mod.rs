//! From C files to the IR. C's rules live here alone.
//!
//! The world is closed: each attribute, pragma, built-in and library function is modelled, or listed as harmless, or
//! taken at its worst. What cannot be lowered becomes an unsupported exit where it would run, and what may change the
//! whole program becomes a doubt among its premises.
//!
//! The stages are `parse`, `types`, `emit`, `libc`, `driver`, `review` and `lower`; each uses only those before it.

mod driver;
mod emit;
mod libc;
mod lower;
mod parse;
mod project;
mod review;
mod source;
mod types;

pub(crate) use driver::FUZZ_TARGET;
pub(crate) use emit::ALLOCATION_FAILS;
pub(crate) use lower::marks::transitive::KEEPS;
pub(crate) use lower::marks::{Event, Form, Mark, Marks};
pub(crate) use lower::probes::{FACT_MARK, Fact, Probes};
pub(crate) use parse::Unhandled;
pub(crate) use project::{Entry, Project};
pub(crate) use source::Source;

use crate::budget::Budget;
use crate::ir::{Patch, Program, Purpose, Span, VarId};
use anyhow::{Result, ensure};
use lower::marks::{Marker, is_pure_condition, transitive};
use lower::{Instruments, Surveys};
use parse::{Edit, Unit};
use rustc_hash::FxHashSet;

/// What `main` is called in the copy of a program that starts elsewhere.
pub(crate) const REPLACED_MAIN: &str = "backwit_replaced_main";

/// The program with probes, and the text that the compiler is to build with the same probes.
pub(crate) struct Probed {
    pub program: Program,
    pub probes: Probes,
    /// The variables whose values the compiled program need not share.
    pub incomparable: FxHashSet<VarId>,
    /// For each file, as preprocessed C.
    pub texts: Vec<Vec<u8>>,
}

impl Source {
    pub fn lower(&self, budget: &Budget) -> Result<Program> {
        Ok(lower::lower(self, &Surveys::of(self), Instruments::default, budget)?.program)
    }

    /// Lowers `original` again with marks. Each assumption is C text, to be evaluated before the statement with that span.
    pub fn lower_marked(
        &self,
        original: &Program,
        assumptions: &[(Span, String)],
        budget: &Budget,
    ) -> Result<(Program, Marks)> {
        let parse = |text: &str| {
            let declaration = format!("int condition = ({}\n);", text.trim_end_matches([';', ' ']));
            Unit::of_text(declaration, &self.compiler.target, &self.sources, budget).ok()
        };
        // The only effects are those by which we remember an earlier visit.
        let condition = |text: &str| {
            let present = transitive::at_present(text);
            let unit = parse(&present).filter(is_pure_condition)?;
            if present == text {
                Some(unit)
            } else {
                parse(&transitive::as_c(text))
            }
        };
        let parsed: Vec<(Span, Option<Unit>)> = assumptions
            .iter()
            .map(|(span, text)| (*span, condition(text)))
            .collect();

        let surveys = Surveys::of(self);
        let marker = || Marker::new(parsed.iter().map(|(span, unit)| (*span, unit.as_ref())));
        let output = lower::lower(
            self,
            &surveys,
            || Instruments {
                marker: Some(marker()),
                probes: None,
            },
            budget,
        )?;

        ensure!(
            places(&output.program) == places(original),
            Unhandled("the program could not be marked".into())
        );
        let marks = output
            .instruments
            .marker
            .unwrap_or_default()
            .into_marks(&output.program);
        Ok((output.program, marks))
    }

    pub fn lower_probed(&self, budget: &Budget) -> Result<Probed> {
        let surveys = Surveys::of(self);
        let instruments = || Instruments {
            marker: None,
            probes: Some(Probes::new(self.units.len())),
        };
        let output = lower::lower(self, &surveys, instruments, budget)?;
        let mut probes = output.instruments.probes.unwrap_or_default();

        let mut patches = Vec::from_iter(&output.program.linkage.patches);
        patches.retain(|patch| matches!(patch.purpose, Purpose::Always | Purpose::Input(_)));

        let mut texts = Vec::new();
        for (file, edits) in std::mem::take(&mut probes.edits).into_iter().enumerate() {
            let mut text = probes.opening(&self.compiler.target).into_bytes();
            text.extend(self.copy_of(file, &patches, edits));
            texts.push(text);
        }
        Ok(Probed {
            program: output.program,
            probes,
            incomparable: output.partly_promised,
            texts,
        })
    }

    /// A file as preprocessed C, with those of the patches that are its own.
    pub fn patched(&self, file: usize, patches: &[&Patch]) -> Vec<u8> {
        self.copy_of(file, patches, Vec::new())
    }

    /// The same, with further edits around the patches.
    fn copy_of(&self, file: usize, patches: &[&Patch], further: Vec<Edit>) -> Vec<u8> {
        let mut text = Vec::new();
        let mut declared = FxHashSet::default();
        let mut edits = Vec::new();
        let mut made = FxHashSet::default();
        for patch in patches.iter().filter(|patch| patch.text.file == file) {
            if declared.insert(&patch.declarations) {
                text.extend(patch.declarations.bytes());
            }
            // An initialiser may be lowered more than once.
            if made.insert((&patch.text.tokens, &patch.before, &patch.after)) {
                edits.push(Edit {
                    tokens: patch.text.tokens.clone(),
                    before: patch.before.clone(),
                    after: patch.after.clone(),
                });
            }
        }
        edits.extend(further);

        let new_main = (self.task.entry != "main").then_some(REPLACED_MAIN);
        text.extend(self.units[file].rewritten(&edits, new_main));
        text
    }

    /// The same program, in which a counterexample may suppose indeterminate values.
    pub fn supposing(&self) -> Source {
        Source {
            supposes: true,
            ..self.clone()
        }
    }
}

/// The places of a program's inputs and errors, in their order.
fn places(program: &Program) -> Vec<Span> {
    program
        .sites
        .iter()
        .map(|site| site.span)
        .chain(program.errors.iter().map(|error| error.span))
        .collect()
}
