//! Properties: which events count as errors, by name or from an SV-COMP property file.

use super::read_text;
use crate::ir::ErrorKind;
use anyhow::{Result, bail};
use std::path::Path;

const UNREACH_CALL: &str = "CHECK( init(main()), LTL(G ! call(reach_error())) )";
const NO_OVERFLOW: &str = "CHECK( init(main()), LTL(G ! overflow) )";
const COVER_ERROR: &str = "COVER( init(main()), FQL(COVER EDGES(@CALL(reach_error))) )";

/// Undefined behaviour that can be made an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// A signed operation whose result does not fit its type.
    Overflow,
    /// An integer division or remainder by zero.
    DivisionByZero,
    /// A read or write outside a live object.
    Bounds,
}

/// What counts as an error. The default is a call of `reach_error` or a failed `assert`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Property {
    pub(crate) error_function: Option<String>,
    pub(crate) assertions: bool,
    pub(crate) checks: Vec<Check>,
    /// It is Test-Comp's goal of covering the error call, so the answer is a test suite.
    pub(crate) wants_test_suite: bool,
    /// The text of a well-formed property that no engine handles.
    pub(crate) unsupported: Option<String>,
}

impl Default for Property {
    fn default() -> Property {
        Property {
            assertions: true,
            ..Property::calls_of("reach_error")
        }
    }
}

impl Property {
    const NOTHING: Property = Property {
        error_function: None,
        assertions: false,
        checks: Vec::new(),
        wants_test_suite: false,
        unsupported: None,
    };

    fn calls_of(function: &str) -> Property {
        Property {
            error_function: Some(function.into()),
            ..Property::NOTHING
        }
    }

    /// The property called `unreach-call`, `no-overflow` or `assertions`, or else the one in the
    /// `.prp` file at that path.
    ///
    /// # Errors
    /// If it is neither a known name nor a readable, well-formed property file.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Property> {
        let path = name_or_path.as_ref();
        match path.to_str() {
            Some("unreach-call") => Ok(Property::calls_of("reach_error")),
            Some("no-overflow") => Ok(Property::NOTHING.with(Check::Overflow)),
            Some("assertions") => Ok(Property {
                assertions: true,
                ..Property::NOTHING
            }),
            _ if !path.exists() => bail!(
                "{}: no such property file; the properties with names are \
                 unreach-call, no-overflow and assertions",
                path.display()
            ),
            _ => Property::parse(&read_text(path)?, path),
        }
    }

    /// This property, with one more kind of error.
    #[must_use]
    pub fn with(mut self, check: Check) -> Property {
        if !self.checks.contains(&check) {
            self.checks.push(check);
        }
        self
    }

    pub(crate) fn parse(text: &str, origin: &Path) -> Result<Property> {
        let mut property = Property::NOTHING;
        for (index, line) in text.lines().enumerate() {
            if line.trim().is_empty() {
                continue;
            }

            let formula = without_spaces(line);
            if let Some(function) = forbidden_function(&formula)
                && property.error_function.is_none()
            {
                property.error_function = Some(function.into());
            } else if formula == without_spaces(COVER_ERROR) {
                property = Property {
                    wants_test_suite: true,
                    ..Property::calls_of("reach_error")
                };
            } else if formula == "CHECK(init(main()),LTL(Gassert))" {
                property.assertions = true;
            } else if let Some(check) = requested_check(&formula) {
                property = property.with(check);
            } else if is_well_formed(&formula) {
                property.unsupported.get_or_insert(line.trim().into());
            } else {
                bail!(
                    "{}:{}: expected a property such as `{UNREACH_CALL}`",
                    origin.display(),
                    index + 1
                );
            }
        }

        if property == Property::NOTHING {
            bail!(
                "{}:1: there is no property; expected one such as `{UNREACH_CALL}`",
                origin.display()
            );
        }
        Ok(property)
    }

    pub(crate) fn has(&self, check: Check) -> bool {
        self.checks.contains(&check)
    }

    /// The property in the syntax of a property file, a line for each kind of error.
    pub(crate) fn specification(&self, entry: &str) -> String {
        let mut formulas = Vec::new();
        if let Some(function) = &self.error_function {
            formulas.push(format!("G ! call({function}())"));
        }
        if self.assertions {
            formulas.push("G assert".into());
        }
        for check in &self.checks {
            let formula = match check {
                Check::Overflow => "G ! overflow",
                Check::DivisionByZero => "G ! division-by-zero",
                Check::Bounds => "G ! out-of-bounds",
            };
            formulas.push(formula.into());
        }

        let lines: Vec<String> = formulas
            .iter()
            .map(|formula| format!("CHECK( init({entry}()), LTL({formula}) )"))
            .collect();
        lines.join("\n")
    }

    pub(crate) fn coverage_goal() -> &'static str {
        COVER_ERROR
    }

    /// The part of this property that an error of the given kind violates.
    pub(crate) fn violated_part(&self, kind: ErrorKind) -> Property {
        match kind {
            ErrorKind::Call => Property {
                error_function: self.error_function.clone(),
                ..Property::NOTHING
            },
            ErrorKind::Assertion => Property {
                assertions: true,
                ..Property::NOTHING
            },
            ErrorKind::Overflow => Property::NOTHING.with(Check::Overflow),
            ErrorKind::DivisionByZero => Property::NOTHING.with(Check::DivisionByZero),
            ErrorKind::OutOfBounds => Property::NOTHING.with(Check::Bounds),
        }
    }
}

/// The form in which the lines of a property file are compared.
fn without_spaces(line: &str) -> String {
    line.split_whitespace().collect()
}

/// The function that the formula says is never called.
fn forbidden_function(formula: &str) -> Option<&str> {
    let rest = formula.strip_prefix("CHECK(init(main()),LTL(G!call(")?;
    let name = rest.strip_suffix("())))")?;

    let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    is_name.then_some(name)
}

fn requested_check(formula: &str) -> Option<Check> {
    if formula == without_spaces(NO_OVERFLOW) {
        return Some(Check::Overflow);
    }

    match formula {
        "CHECK(init(main()),LTL(G!division-by-zero))" => Some(Check::DivisionByZero),
        "CHECK(init(main()),LTL(G!out-of-bounds))" => Some(Check::Bounds),
        _ => None,
    }
}

fn is_well_formed(formula: &str) -> bool {
    let has_known_start = formula.starts_with("CHECK(init(") || formula.starts_with("COVER(init(");
    let is_balanced = formula.matches('(').count() == formula.matches(')').count();
    has_known_start && is_balanced
}
