//! What the audit means for a report.

use crate::check::{Audit, Grounds, Subject, Violation};
use crate::ir::ErrorSite;
use crate::output::report::{Finding, Report};
use crate::run::{self, Auditor, Options};
use anyhow::Result;
use std::sync::Arc;

fn is_executed(finding: &Finding) -> bool {
    matches!(finding.violation.grounds, Grounds::Execution(_))
}

/// `new_site` is for an error in code that the lowering never came to.
fn add_finding(
    report: &mut Report,
    subject: &Arc<Subject>,
    violation: Violation,
    new_site: Option<ErrorSite>,
) {
    let mut subject = subject.clone();
    if let Some(site) = new_site {
        let mut program = subject.models.program.clone();
        program.errors.push(site);
        subject = Arc::new(subject.with_program(program));
    }

    let finding = Finding {
        subject,
        violation,
        precondition: None,
    };
    if !report
        .findings
        .iter()
        .any(|known| known.error().is_same_as(finding.error()))
    {
        report.findings.push(finding);
    }
}

/// Leaves in the report only what the compiled program has shown itself, or does not contradict.
pub(super) fn hold_against_compiler(
    report: &mut Report,
    subject: &Arc<Subject>,
    auditor: Auditor,
    options: &Options,
) -> Result<()> {
    let rests_on_model = report.safety.is_some() || !report.findings.iter().all(is_executed);
    if !rests_on_model && !report.findings.is_empty() {
        return Ok(());
    }

    let audit = auditor.finish()?;
    let account = audit.to_string();
    let objection = match audit {
        Audit::Fails {
            violation,
            new_site,
        } => {
            report.findings.retain(is_executed);
            add_finding(report, subject, *violation, new_site);
            Some(account)
        }
        // There is no verdict to object to, and the engines' reason says more.
        _ if !rests_on_model => None,
        Audit::BothFail if report.findings.is_empty() => {
            Some(run::contradiction("an engine", "the audit"))
        }
        Audit::Agrees | Audit::BothFail => None,
        Audit::Incomplete(cause) => {
            report.not_run_because = Some(cause);
            None
        }
        Audit::OutOfTime | Audit::Disagrees(_) => Some(account),
    };

    if objection.is_some() {
        report.findings.retain(is_executed);
        report.engine = None;
        report.safety = None;
        report.reason = objection.filter(|_| report.findings.is_empty() || options.all_errors);
    }
    if !report.findings.is_empty() {
        report.safety = None;
    }
    Ok(())
}
