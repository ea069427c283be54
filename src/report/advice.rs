//! What a TRUE takes for granted, and what a user can do about an UNKNOWN.

use super::{Report, Verdict, wording};

impl Report {
    pub(super) fn advice(&self) -> Vec<String> {
        let Some(program) = self.program() else { return Vec::new() };
        let unknown = Vec::from_iter(program.linkage.unknown_functions.iter().map(|name| format!("`{name}`")));
        let mut advice = Vec::new();
        if self.verdict() == Verdict::True {
            advice.extend(program.errors.is_empty().then(|| {
                format!(
                    "note: nothing that `{}` can run counts as an error; see --check and --property",
                    self.task.entry
                )
            }));
            advice.extend((!unknown.is_empty()).then(|| {
                let names = wording::listed(unknown.iter().cloned());
                format!("note: no body for {names}: assumed not to fail, and to write only within what the arguments point to")
            }));
        }
        let reason = self.reason().unwrap_or_default();
        if reason.contains("the parameter `") {
            advice.push(format!(
                "help: only scalar parameters of an --entry function are inputs; start from a function that builds the arguments of `{}` from its own",
                self.task.entry
            ));
        }
        advice.extend(unknown.iter().find(|name| reason.contains(&format!("the result of {name}"))).map(|name| {
            format!("help: {name} has no body, so its results are not inputs; add a file that defines it, if need be with __VERIFIER_nondet_int()")
        }));
        advice
    }
}
