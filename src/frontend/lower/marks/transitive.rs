//! Transition invariants as plain C. They compare a visit to a loop's head with any earlier one.
//!
//! Static variables keep the values of one earlier visit, and an uninitialised variable chooses which.

/// The name of that variable.
pub(crate) const KEEPS: &str = "backwit_keeps";
const OPENING: &str = "\\at(";
const EARLIER: &str = "AnyPrev)";

/// The invariant as if the earlier visit were the present one, which is an ordinary expression.
pub(crate) fn at_present(invariant: &str) -> String {
    invariant.replace(OPENING, "(").replace(EARLIER, "0)")
}

/// An invariant without `\at` stays as it is.
pub(crate) fn as_c(invariant: &str) -> String {
    let mut condition = String::new();
    let mut kept: Vec<&str> = Vec::new();
    let mut rest = invariant;
    while let Some((before, inside)) = rest.split_once(OPENING)
        && let Some((operand, after)) = inside.split_once(EARLIER)
    {
        let operand = operand.trim_end().trim_end_matches(',');
        if !kept.contains(&operand) {
            kept.push(operand);
        }
        let number = kept.iter().position(|own| *own == operand).unwrap_or(0);
        condition += &format!("{before}backwit_earlier{number}");
        rest = after;
    }
    if kept.is_empty() {
        return invariant.into();
    }

    let mut declarations = String::new();
    let mut assignments = String::new();
    for (number, operand) in kept.iter().enumerate() {
        declarations += &format!("static __typeof__({operand}) backwit_earlier{number}; ");
        assignments += &format!("backwit_earlier{number} = ({operand}); ");
    }
    format!(
        "({{ static int backwit_has_kept; {declarations}int {KEEPS}; \
         int backwit_holds = !backwit_has_kept || ({condition}{rest}); \
         if (!backwit_has_kept && {KEEPS}) {{ backwit_has_kept = 1; {assignments}}} backwit_holds; }})"
    )
}
