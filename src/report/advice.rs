//! What a TRUE takes for granted, and what a user can do about an UNKNOWN.

use super::{Report, Verdict, wording};
use crate::ir::ObjectKind;

impl Report {
    pub(super) fn advice(&self) -> Vec<String> {
        let Some(program) = self.program() else { return Vec::new() };
        let unknown = Vec::from_iter(program.linkage.unknown_functions.iter().map(|name| format!("`{name}`")));
        let mut advice = Vec::new();
        if self.verdict() == Verdict::True {
            advice.extend(program.errors.is_empty().then(|| {
                format!(
                    "note: nothing that `{}` can run counts as an error; see --check and --property, and NDEBUG",
                    self.task.entry
                )
            }));
            let has_globals = program.vars.iter().any(|var| var.owner.is_none())
                || program.objects.iter().any(|object| object.kind == ObjectKind::Data);
            advice.extend((self.task.entry != "main" && has_globals).then(|| {
                format!("note: this covers one call of `{}`, with every global at its initial value", self.task.entry)
            }));
            advice.extend((!unknown.is_empty()).then(|| {
                let names = wording::listed(unknown.iter().cloned());
                format!("note: no body for {names}: assumed not to fail, and to write only within what the arguments point to")
            }));
        }
        let reason = self.reason().unwrap_or_default();
        if reason.contains("the parameter `") && self.task.entry == "main" {
            advice.push(
                "help: the arguments of `main` are not inputs; use --entry with a function that takes the values"
                    .into(),
            );
        } else if reason.contains("the parameter `") {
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
