//! What a TRUE takes for granted, and what a user can do about an UNKNOWN.

use super::{Report, Verdict, wording};
use crate::ir::{Assumption, ObjectKind, Program};

fn phrase(assumption: Assumption) -> &'static str {
    match assumption {
        Assumption::AllocationSucceeds => "allocation never fails",
        Assumption::VolatileIsPlainMemory => "only the program changes a volatile object",
        Assumption::OneOrderOfEvaluation => "the order of evaluation is this compiler's",
        Assumption::OneThread => "there is one thread",
        Assumption::FreshAddresses => "a new object never has the address of one that has ended",
    }
}

fn unknown_functions(program: &Program) -> Vec<String> {
    program
        .premises
        .unknown_functions
        .iter()
        .map(|name| format!("`{name}`"))
        .collect()
}

impl Report {
    /// Those that a TRUE rests on, and that this program touches.
    pub(super) fn assumptions(&self) -> Vec<String> {
        let Some(program) = self.program().filter(|_| self.verdict() == Verdict::True) else {
            return Vec::new();
        };

        let mut assumptions = program.linkage.invocation.conventions.clone();
        if self
            .safety
            .as_ref()
            .is_some_and(|safety| safety.assumes_no_overflow)
        {
            assumptions.push("no signed operation overflows".into());
        }
        for (&assumption, &span) in &program.premises.assumptions {
            assumptions.push(format!(
                "{} ({})",
                phrase(assumption),
                program.sources.short_place(span)
            ));
        }

        let has_globals = program.vars.iter().any(|var| var.owner.is_none())
            || program
                .objects
                .iter()
                .any(|object| object.kind == ObjectKind::Data);
        if self.task.entry != "main" && has_globals {
            assumptions.push(format!(
                "one call of `{}`, with every global at its initial value",
                self.task.entry
            ));
        }

        let unknown = unknown_functions(program);
        if !unknown.is_empty() {
            let names = wording::listed(unknown.into_iter());
            assumptions.push(format!(
                "a function with no body ({names}) does not fail, \
                 and writes only within what its arguments point to"
            ));
        }
        assumptions
    }

    /// Why the verdict may say less than it seems to.
    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.verdict() == Verdict::True
            && let Some(program) = self.program()
            && program.errors.is_empty()
            && program.termination.is_none()
        {
            let entry = &self.task.entry;
            warnings.push(format!(
                "nothing that `{entry}` can run counts as an error; \
                 see --check and --property, and NDEBUG"
            ));
        }

        if self.is_vacuous {
            let warning = "no run gets past the assumptions to any error site; \
                           they may contradict each other";
            warnings.push(warning.into());
        }

        if let Some(cause) = &self.not_run_because {
            warnings.push(format!(
                "the verdict was not held against the compiled program, as {cause}"
            ));
        }
        warnings
    }

    pub(super) fn advice(&self) -> Vec<String> {
        let Some(program) = self.program() else {
            return Vec::new();
        };

        let mut advice = Vec::new();
        for assumption in self.assumptions() {
            advice.push(format!("assuming: {assumption}"));
        }
        for warning in self.warnings() {
            advice.push(format!("warning: {warning}"));
        }

        let reason = self.reason().unwrap_or_default();
        if reason.contains("the parameter `") {
            advice.push(help_with_parameter(&self.task.entry));
        }

        let is_blamed = |name: &String| reason.contains(&format!("the result of {name}"));
        if let Some(name) = unknown_functions(program).into_iter().find(is_blamed) {
            advice.push(format!(
                "help: {name} has no body, so its results are not inputs; \
                 add a file that defines it, if need be with __VERIFIER_nondet_int()"
            ));
        }
        advice
    }
}

fn help_with_parameter(entry: &str) -> String {
    format!(
        "help: nothing says how to build that argument; \
         start from a function that builds it and calls `{entry}`"
    )
}
