//! A failing run as an HTML table: its inputs, its branches and its error.

use super::{Finding, labels, listing, reproduce};
use crate::ir::{Program, Span};
use quick_xml::escape::escape;

const MOST_PASSAGES: usize = 500;
/// Of the code in a row.
const MOST_CHARACTERS: usize = 70;

pub(super) fn table(program: &Program, finding: &Finding) -> String {
    let violation = &finding.violation;
    let error = finding.error();

    let mut rows = String::new();
    for label in labels::inputs(program, finding) {
        rows += &row(program, label.span, &label.text);
    }
    for &(keyword, visits) in &violation.loop_visits {
        rows += &row(
            program,
            keyword,
            &format!("its head is reached {visits} times"),
        );
    }

    // The branches of a run with a certificate were seen only at its start.
    let passages = violation
        .path
        .iter()
        .filter(|_| violation.loop_visits.is_empty());
    for passage in passages.take(MOST_PASSAGES) {
        // The error gets its row below.
        let is_the_error = passage.span == error.span && passage.counts.iter().sum::<u64>() == 1;
        if !is_the_error {
            rows += &row(program, passage.span, &outcomes(passage.counts));
        }
    }
    for label in labels::stack(finding).iter().rev() {
        rows += &row(program, label.span, &label.text);
    }

    let is_whole = reproduce::is_short(violation) && violation.path.len() <= MOST_PASSAGES;
    let legend = if !violation.loop_visits.is_empty() {
        "The inputs, each loop with its count from the certificate, and the error."
    } else if is_whole {
        "The inputs, each branch in the order of its first visit, and the error."
    } else {
        "The inputs, each branch in the order of its first visit, and the error. \
         This run is long: the branches and counts may cover only its beginning."
    };
    format!(
        "<h3>Failing path</h3><p class=\"legend\">{legend}</p>\n\
         <table class=\"path\">{rows}</table>\n"
    )
}

fn row(program: &Program, span: Span, what: &str) -> String {
    let code = program.sources.file(span).decode(span.start, span.end);
    let code: String = code.chars().take(MOST_CHARACTERS).collect();
    format!(
        "<tr><td>{}<td><code>{}</code><td>{}\n",
        listing::link(&program.sources, span),
        escape(code),
        escape(what)
    )
}

/// How often the branch went each way.
fn outcomes(counts: [u64; 2]) -> String {
    let [times_false, times_true] = counts;

    let mut outcomes = Vec::new();
    for (word, times) in [("true", times_true), ("false", times_false)] {
        match times {
            0 => {}
            1 => outcomes.push(format!("{word} once")),
            _ => outcomes.push(format!("{word} {times} times")),
        }
    }
    outcomes.join(", ")
}
