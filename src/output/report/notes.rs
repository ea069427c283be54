//! The sentences of a report: the verdict, a title and notes for each finding, and remarks on the
//! whole run.

use super::call::{self, Detail};
use super::{Finding, Report, Verdict, Written, reproduce, values, wording};
use crate::check::Grounds;
use crate::evidence::Precondition;
use crate::ir::{ErrorKind, Expr, Program, Script, SiteId, SiteKind, Supposable};

/// From this many loop turns on, their number is written with an exponent.
const MANY_TURNS: f64 = 1e6;

impl Report {
    /// `TRUE`, `FALSE(property)` or `UNKNOWN (reason)`, on one line.
    pub(super) fn verdict_text(&self) -> String {
        if let Some(finding) = self.findings.first() {
            format!("FALSE({})", finding.property_name())
        } else if self.verdict() == Verdict::True {
            "TRUE".into()
        } else {
            let reason = self.reason().unwrap_or_default();
            format!("UNKNOWN ({})", wording::one_line(reason))
        }
    }

    /// What concerns the whole run.
    pub(super) fn remarks(&self, written: &Written) -> Vec<String> {
        let mut remarks = Vec::new();
        if let Some(safe) = &self.safe_whenever
            && let Some(program) = self.program()
        {
            remarks.push(safe_whenever(program, safe));
        }

        if let Some(reason) = &self.reason
            && self.verdict() == Verdict::False
        {
            remarks.push(format!("there may be more errors: {reason}"));
        }

        remarks.extend(self.advice());
        remarks.extend_from_slice(&written.omissions);
        remarks
    }
}

impl Finding {
    /// The call, the precondition, the evidence and the way to reproduce it; `index` is its position.
    pub(super) fn notes(&self, index: usize, written: &Written) -> Vec<String> {
        let program = self.program();
        let violation = &self.violation;

        let mut notes = call::spell(program, &violation.script, Detail::Brief).notes();
        if let Some(precondition) = &self.precondition {
            notes.extend(precondition_notes(
                program,
                precondition,
                &violation.script,
                self.error().kind,
            ));
        }
        for convention in &program.linkage.invocation.conventions {
            notes.push(format!("assuming: {convention}"));
        }
        notes.extend(suppositions(program, &violation.script));
        notes.push(confirmation(violation.grounds));

        if let Some(command) = reproduce::command(self, index, written) {
            notes.push(format!("reproduce: {command}"));
        }
        notes
    }
}

/// A note for each indeterminate value that the run needs.
pub(super) fn suppositions(program: &Program, script: &Script) -> Vec<String> {
    let mut notes = Vec::new();
    for (site, reads) in values::reads_by_site(script) {
        let site = &program.sites[site];
        let SiteKind::Supposed(what) = &site.kind else {
            continue;
        };

        let place = program.sources.short_place(site.span);
        let values = values::describe(&reads, site.ty);
        notes.push(match what {
            Supposable::Scalar(lvalue) => format!("supposing that the uninitialised `{lvalue}` at {place} is {values}"),
            Supposable::Words(object) => {
                format!("supposing that the uninitialised {object} at {place} starts with the words {values}")
            }
            Supposable::Result(function) => format!("supposing that `{function}` at {place} returns {values}"),
        });
    }
    notes
}

fn confirmation(grounds: Grounds) -> String {
    match grounds {
        Grounds::Execution(seconds) => {
            format!("confirmed by running the compiled program ({seconds:.2} s)")
        }
        Grounds::Proof(turns) if turns < MANY_TURNS => {
            format!("confirmed by proof; the run has about {turns:.0} loop turns")
        }
        Grounds::Proof(turns) => {
            format!("confirmed by proof; the run has about {turns:.1e} loop turns")
        }
        Grounds::Ranking => "confirmed by proof, with a ranking function".into(),
        Grounds::Endless { repeats, watched } => {
            let cause = if repeats {
                "a state of the run repeats"
            } else {
                "the run stays in a recurrent set"
            };
            match watched {
                Some(seconds) => format!(
                    "confirmed by proof: {cause}; the compiled program was still running after {seconds:.2} s"
                ),
                None => format!("confirmed by proof: {cause}"),
            }
        }
        Grounds::Interpreter => {
            "confirmed by the interpreter only; the compiled program was not run".into()
        }
    }
}

/// The precondition, and what it takes for granted about inputs that are read more than once.
fn precondition_notes(
    program: &Program,
    precondition: &Precondition,
    script: &Script,
    kind: ErrorKind,
) -> Vec<String> {
    let varying = &precondition.varying;
    let is_trivial = precondition.condition == Expr::TRUE;
    if is_trivial && (program.sites.is_empty() || !varying.is_empty()) {
        return Vec::new();
    }

    let outcome = if kind == ErrorKind::Hang {
        "never ends"
    } else if precondition.is_liberal {
        "fails or never ends"
    } else {
        "fails"
    };
    let mut notes = Vec::new();
    if is_trivial {
        notes.push(format!("{outcome} whatever the inputs are"));
    } else {
        let condition = wording::condition(precondition, program, script);
        let when = if precondition.is_exact {
            "exactly when"
        } else {
            "whenever"
        };
        notes.push(format!("{outcome} {when}: {condition}"));
        if condition.contains('#') {
            notes.push("  where x#k is the k-th value that x reads".into());
        }
    }

    let mut steady = Vec::new();
    for (site, reads) in values::reads_by_site(script) {
        let is_listed = precondition.reads.iter().any(|own| own.site == site);
        if reads.len() > 1 && !varying.contains(&site) && !is_listed {
            steady.push(site);
        }
    }

    if !steady.is_empty() {
        let names = names(program, &steady);
        notes.push(format!("  with the same value on every read of {names}"));
    }
    if !varying.is_empty() {
        let names = names(program, varying);
        notes.push(format!(
            "  with the values of this counterexample for {names}"
        ));
    }
    notes
}

fn names(program: &Program, sites: &[SiteId]) -> String {
    wording::listed(sites.iter().map(|&site| program.sites[site].name.clone()))
}

fn safe_whenever(program: &Program, safe: &Precondition) -> String {
    // Without a loop, a site is read twice only in a function other than the start and the entry.
    let has_calls = program.sites.iter().any(|site| !site.is_parameter());
    let has_repeats = has_calls && (safe.is_liberal || program.functions.len() > 2);
    let proviso = if has_repeats {
        " (if each input has one value on all its reads)"
    } else {
        ""
    };

    let condition = wording::condition(safe, program, &Script::default());
    format!("safe whenever: {condition}{proviso}")
}
