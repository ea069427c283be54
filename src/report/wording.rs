//! The phrases that all forms of a report share.

use super::{Report, Verdict};
use crate::confirm::Grounds;
use crate::engine::claim::Precondition;
use crate::ir::{ErrorKind, Notation, Program, VarId};

pub(super) fn property_name(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Call => "unreach-call",
        ErrorKind::Assertion => "assertions",
        ErrorKind::Overflow => "no-overflow",
        ErrorKind::DivisionByZero => "division-by-zero",
        ErrorKind::OutOfBounds => "bounds",
    }
}

pub(super) fn condition(precondition: &Precondition, program: &Program) -> String {
    let name = |var: VarId| program.sites.get(var.index()).map_or("?".into(), |site| site.name.clone());
    Notation { name: &name, exact: true }.show(&precondition.condition)
}

/// The condition, if it says everything that the inputs have to satisfy.
pub(super) fn standalone_condition(precondition: &Precondition, program: &Program) -> Option<String> {
    precondition.varying.is_empty().then(|| condition(precondition, program))
}

pub(super) fn confirmation(grounds: Grounds) -> String {
    match grounds {
        Grounds::Execution(seconds) => format!("confirmed by running the compiled program ({seconds:.2} s)"),
        Grounds::Proof(turns) if turns < 1e6 => format!("confirmed by proof; the run has about {turns:.0} loop turns"),
        Grounds::Proof(turns) => format!("confirmed by proof; the run has about {turns:.1e} loop turns"),
        Grounds::Interpreter => "confirmed by the interpreter only; the compiled program was not run".into(),
    }
}

impl Report {
    /// `TRUE`, `FALSE(property)` or `UNKNOWN (reason)`, on one line.
    pub(crate) fn verdict_text(&self) -> String {
        match self.findings().next() {
            Some((program, finding)) => {
                format!("FALSE({})", property_name(program.errors[finding.violation.error].kind))
            }
            None if self.verdict() == Verdict::True => "TRUE".into(),
            None => format!("UNKNOWN ({})", self.reason().unwrap_or_default().replace(char::is_control, " ")),
        }
    }

    pub(crate) fn to_text(&self) -> String {
        let mut text = String::new();
        for (program, finding) in self.findings() {
            text += &format!("error at {}\n", program.sources.place(program.errors[finding.violation.error].span));
            if let Some(precondition) = &finding.precondition {
                let lead = if precondition.is_liberal { "fails or never ends" } else { "fails" };
                text += &format!("  = {lead} whenever: {}\n", condition(precondition, program));
            }
            text += &format!("  = {}\n", confirmation(finding.violation.grounds));
        }
        text + &format!("Verdict: {}\n", self.verdict_text())
    }
}
