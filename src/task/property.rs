//! Properties: which events count as errors, by name or from an SV-COMP property file.

use super::read_text;
use crate::ir::{ErrorKind, Termination};
use anyhow::{Result, bail};
use std::path::Path;

const UNREACH_CALL: &str = "CHECK( init(main()), LTL(G ! call(reach_error())) )";
const COVER_ERROR: &str = "COVER( init(main()), FQL(COVER EDGES(@CALL(reach_error))) )";

/// Undefined behaviour, a leak or a hang, which can be made an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// A signed operation whose result does not fit its type.
    Overflow,
    /// An integer division or remainder by zero.
    DivisionByZero,
    /// A read or write outside a live object.
    Bounds,
    /// A `free` or `realloc` of anything but null or the start of a live block.
    Free,
    /// The loss of the last pointer to a live block.
    Leak,
    /// A branch, an address, a size or a divisor that depends on an uninitialised value.
    Uninitialised,
    /// A shift by a count that is negative, or at least the width of the type.
    Shift,
    /// The conversion of a floating-point number to an integer type that cannot hold it.
    Conversion,
    /// A run that never ends, though it reads no more input.
    Hang,
}

impl Check {
    /// Every kind of check.
    pub const ALL: &[Check] = &[
        Check::Overflow,
        Check::DivisionByZero,
        Check::Bounds,
        Check::Free,
        Check::Leak,
        Check::Uninitialised,
        Check::Shift,
        Check::Conversion,
        Check::Hang,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Check::Overflow => "overflow",
            Check::DivisionByZero => "division-by-zero",
            Check::Bounds => "bounds",
            Check::Free => "free",
            Check::Leak => "leak",
            Check::Uninitialised => "uninitialised",
            Check::Shift => "shift",
            Check::Conversion => "conversion",
            Check::Hang => "hang",
        }
    }

    fn rule(self) -> Rule {
        let (kind, name, formula) = match self {
            Check::Overflow => (ErrorKind::Overflow, "no-overflow", "G ! overflow"),
            Check::DivisionByZero => (
                ErrorKind::DivisionByZero,
                self.name(),
                "G ! division-by-zero",
            ),
            Check::Bounds => (ErrorKind::OutOfBounds, self.name(), "G ! out-of-bounds"),
            Check::Free => (ErrorKind::BadFree, self.name(), "G ! bad-free"),
            Check::Leak => (ErrorKind::LostBlock, self.name(), "G ! leak"),
            Check::Uninitialised => (ErrorKind::Uninitialised, self.name(), "G ! uninitialised"),
            Check::Shift => (ErrorKind::BadShift, self.name(), "G ! bad-shift"),
            Check::Conversion => (ErrorKind::BadConversion, self.name(), "G ! bad-conversion"),
            Check::Hang => (ErrorKind::Hang, TERMINATION.name, "G ! hang"),
        };
        Rule {
            kind,
            name,
            formula,
        }
    }
}

/// A kind of undefined behaviour or leak that a property forbids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Rule {
    kind: ErrorKind,
    /// In a verdict.
    name: &'static str,
    /// In a property file.
    formula: &'static str,
}

const VALID_FREE: Rule = Rule {
    kind: ErrorKind::BadFree,
    name: "valid-free",
    formula: "G valid-free",
};
const VALID_DEREF: Rule = Rule {
    kind: ErrorKind::OutOfBounds,
    name: "valid-deref",
    formula: "G valid-deref",
};
const VALID_MEMTRACK: Rule = Rule {
    kind: ErrorKind::LostBlock,
    name: "valid-memtrack",
    formula: "G valid-memtrack",
};
const VALID_MEMCLEANUP: Rule = Rule {
    kind: ErrorKind::UnfreedBlock,
    name: "valid-memcleanup",
    formula: "G valid-memcleanup",
};

const TERMINATION: Rule = Rule {
    kind: ErrorKind::Hang,
    name: "termination",
    formula: "F end",
};

/// What counts as an error. The default is a call of `reach_error` or a failed `assert`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Property {
    pub(crate) error_function: Option<String>,
    pub(crate) assertions: bool,
    /// At most one for each kind of error.
    rules: Vec<Rule>,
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
        rules: Vec::new(),
        wants_test_suite: false,
        unsupported: None,
    };

    fn calls_of(function: &str) -> Property {
        Property {
            error_function: Some(function.into()),
            ..Property::NOTHING
        }
    }

    /// The property called `unreach-call`, `no-overflow`, `valid-memsafety`, `valid-memcleanup`,
    /// `termination` or `assertions`, or else the one in the `.prp` file at that path.
    ///
    /// # Errors
    /// If it is neither a known name nor a readable, well-formed property file.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Property> {
        let path = name_or_path.as_ref();
        match path.to_str() {
            Some("unreach-call") => Ok(Property::calls_of("reach_error")),
            Some("no-overflow") => Ok(Property::NOTHING.with(Check::Overflow)),
            Some("valid-memsafety") => Ok(Property {
                rules: vec![VALID_FREE, VALID_DEREF, VALID_MEMTRACK],
                ..Property::NOTHING
            }),
            Some("valid-memcleanup") => Ok(Property::NOTHING.with_rule(VALID_MEMCLEANUP)),
            Some("termination") => Ok(Property::NOTHING.with_rule(TERMINATION)),
            Some("assertions") => Ok(Property {
                assertions: true,
                ..Property::NOTHING
            }),
            _ if !path.exists() => bail!(
                "{}: no such property file; the properties with names are \
                 unreach-call, no-overflow, valid-memsafety, valid-memcleanup, termination and assertions",
                path.display()
            ),
            _ => Property::parse(&read_text(path)?, path),
        }
    }

    /// This property, with one more kind of error.
    #[must_use]
    pub fn with(self, check: Check) -> Property {
        self.with_rule(check.rule())
    }

    fn with_rule(mut self, rule: Rule) -> Property {
        if !self.forbids(rule.kind) {
            self.rules.push(rule);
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
            } else if let Some(rule) = requested_rule(&formula) {
                property = property.with_rule(rule);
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
        self.forbids(check.rule().kind)
    }

    /// For the kinds of error that are not calls.
    pub(crate) fn forbids(&self, kind: ErrorKind) -> bool {
        self.rules.iter().any(|rule| rule.kind == kind)
    }

    /// Whether it is an error to leave a row or a member, but not the whole object. SV-COMP's rules do
    /// not say.
    pub(crate) fn forbids_leaving_members(&self) -> bool {
        self.rules.contains(&Check::Bounds.rule())
    }

    /// What it asks of the ends of runs, without the loops of any program.
    pub(crate) fn termination(&self) -> Option<Termination> {
        let is_strict = self.rules.contains(&TERMINATION);
        self.forbids(ErrorKind::Hang).then_some(Termination {
            allows_fed_loops: !is_strict,
            assumes_no_overflow: is_strict,
            loops: Vec::new(),
        })
    }

    /// What a verdict calls the part that an error of this kind violates.
    pub(crate) fn name_of(&self, kind: ErrorKind) -> &'static str {
        match self.rules.iter().find(|rule| rule.kind == kind) {
            Some(rule) => rule.name,
            None if kind == ErrorKind::Assertion => "assertions",
            None => "unreach-call",
        }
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
        formulas.extend(self.rules.iter().map(|rule| rule.formula.into()));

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
            _ => {
                let mut rules = self.rules.clone();
                rules.retain(|rule| rule.kind == kind);
                Property {
                    rules,
                    ..Property::NOTHING
                }
            }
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

fn requested_rule(line: &str) -> Option<Rule> {
    let formula = line
        .strip_prefix("CHECK(init(main()),LTL(")?
        .strip_suffix("))")?;

    let checks = Check::ALL.iter().map(|check| check.rule());
    let mut rules = checks.chain([
        VALID_FREE,
        VALID_DEREF,
        VALID_MEMTRACK,
        VALID_MEMCLEANUP,
        TERMINATION,
    ]);
    rules.find(|rule| without_spaces(rule.formula) == formula)
}

fn is_well_formed(formula: &str) -> bool {
    let has_known_start = formula.starts_with("CHECK(init(") || formula.starts_with("COVER(init(");
    let is_balanced = formula.matches('(').count() == formula.matches(')').count();
    has_known_start && is_balanced
}
