//! The phrases that all forms of a report share.

use crate::evidence::Precondition;
use crate::ir::{Notation, Program, VarId};

const MOST_NAMES: usize = 6;

/// Text that can neither break a line nor steer a terminal.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// The condition as C, over the names of the inputs.
pub(super) fn condition(precondition: &Precondition, program: &Program) -> String {
    let name = |var: VarId| match program.sites.get(var.index()) {
        Some(site) => site.name.clone(),
        None => "?".into(),
    };

    let notation = Notation {
        name: &name,
        exact: true,
    };
    notation.show(&precondition.condition)
}

/// The condition, if it says everything that the inputs have to satisfy.
pub(super) fn standalone_condition(
    precondition: &Precondition,
    program: &Program,
) -> Option<String> {
    let says_everything = precondition.varying.is_empty();
    says_everything.then(|| condition(precondition, program))
}

/// The first few, and how many more there are.
pub(super) fn listed(names: impl ExactSizeIterator<Item = String>) -> String {
    let others = names.len().saturating_sub(MOST_NAMES);
    let shown = Vec::from_iter(names.take(MOST_NAMES)).join(", ");
    if others > 0 {
        format!("{shown} and {others} more")
    } else {
        shown
    }
}
