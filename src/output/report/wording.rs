//! The phrases that all forms of a report share.

use crate::evidence::{Precondition, Reads};
use crate::ir::given::{Fact, GivenInputs};
use crate::ir::machine::{Ty, UnOp};
use crate::ir::{Expr, Notation, Program, Script, VarId};
use crate::model;

const MOST_NAMES: usize = 6;

/// Text that can neither break a line nor steer a terminal.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// What a variable of a condition is called.
struct Name {
    text: String,
    /// The type that it has in the source, if that is not the variable's.
    narrowed: Option<Ty>,
}

/// `x#3` is the third value that `x` reads, and an element of an argument has its own name.
fn name_of_reads(reads: &Reads, program: &Program, facts: &[Fact]) -> String {
    let (first, last) = (reads.numbers.start, reads.numbers.end - 1);
    let mut own = facts
        .iter()
        .filter(|fact| fact.read.site == reads.site)
        .skip(first);
    let Some(element) = own.next() else {
        let name = &program.sites[reads.site].name;
        return match first == last {
            true => format!("{name}#{}", first + 1),
            false => format!("{name}#{}..{}", first + 1, last + 1),
        };
    };

    let Some(final_element) = (last - first)
        .checked_sub(1)
        .and_then(|skipped| own.nth(skipped))
    else {
        return element.name.clone();
    };
    match (
        element.name.rsplit_once('['),
        final_element.name.rsplit_once('['),
    ) {
        (Some((array, low)), Some((same, high)))
            if array == same
                && let Some(low) = low.strip_suffix(']') =>
        {
            format!("{array}[{low}..{high}")
        }
        _ => format!("({}..{})", element.name, final_element.name),
    }
}

/// The condition as C, over the names of the inputs of a run.
pub(super) fn condition(precondition: &Precondition, program: &Program, script: &Script) -> String {
    let given = GivenInputs::of_run(program, script);
    let facts = given.as_ref().map_or(&[][..], |given| &given.facts);
    let name = |var: VarId| {
        let reads = precondition
            .reads
            .iter()
            .find(|reads| reads.variable == var);
        let site = program
            .sites
            .get(reads.map_or(var.index(), |reads| reads.site.index()))?;
        Some(Name {
            text: reads.map_or(site.name.clone(), |reads| {
                name_of_reads(reads, program, facts)
            }),
            narrowed: site.narrowed_type(),
        })
    };

    // The result of a call is what its variable holds, converted back.
    let in_source = model::in_64_bits(&precondition.condition).rewrite(&mut |node| match node {
        Expr::Unary(to, UnOp::Convert, inner)
            if let Expr::Var(_, var) = **inner
                && name(var).is_some_and(|name| name.narrowed == Some(*to)) =>
        {
            Some(Expr::Var(*to, var))
        }
        Expr::Var(ty, var) => Some(Expr::Var(name(*var)?.narrowed?, *var).convert(*ty)),
        _ => None,
    });

    let notation = Notation {
        name: &|var| name(var).map_or("?".into(), |name| name.text),
        exact: true,
    };
    notation.show(&in_source)
}

/// The condition, if it is a C expression that says everything that the inputs have to satisfy.
pub(super) fn standalone_condition(
    precondition: &Precondition,
    program: &Program,
    script: &Script,
) -> Option<String> {
    let is_one_element =
        |reads: &Reads| reads.numbers.len() == 1 && program.sites[reads.site].is_given();
    let is_plain = precondition.varying.is_empty() && precondition.reads.iter().all(is_one_element);
    is_plain.then(|| condition(precondition, program, script))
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
