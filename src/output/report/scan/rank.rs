//! How much the call of a finding takes for granted. The rank only orders findings, and drops none.

use crate::execute::{Driver, Machine, Outcome};
use crate::ir::given::GivenInputs;
use crate::ir::invocation::{Provenance, Shape, Sizing};
use crate::ir::machine::Bits;
use crate::ir::{ErrorKind, Program, Read, Site, SiteId, SiteKind};
use crate::output::report::{Finding, faults};
use fastrand::Rng;

/// A function of numbers is called so often at random, and has a narrower domain than its types if
/// more than so many calls fail.
const RANDOM_CALLS: usize = 64;
const MOST_FAILING_CALLS: usize = 6;
const STEPS_PER_CALL: u64 = 20_000;

/// From the findings that take least for granted to those that take most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    BytesAndNumbers,
    MadeByCalls,
    Guessed,
    InventedStruct,
}

impl Rank {
    pub(super) fn name(self) -> &'static str {
        match self {
            Rank::BytesAndNumbers => "bytes-and-numbers",
            Rank::MadeByCalls => "made-by-calls",
            Rank::Guessed => "guessed-convention",
            Rank::InventedStruct => "invented-struct",
        }
    }

    pub(super) fn heading(self) -> &'static str {
        match self {
            Rank::BytesAndNumbers => "Faults that need nothing but bytes and numbers",
            Rank::MadeByCalls => "Faults after other calls of the interface",
            Rank::Guessed => "Faults whose call may break a rule for callers",
            Rank::InventedStruct => "Faults that rest on an invented struct",
        }
    }

    pub(super) fn of(finding: &Finding) -> Rank {
        let program = finding.program();
        let given = GivenInputs::of_run(program, &finding.violation.script);
        let worst = program.linkage.invocation.provenance;

        match given.map_or(worst, |given| given.provenance()) {
            Provenance::InventedStruct => Rank::InventedStruct,
            _ if rests_on_a_guess(finding) => Rank::Guessed,
            Provenance::MadeByCalls => Rank::MadeByCalls,
            Provenance::BytesAndNumbers => Rank::BytesAndNumbers,
        }
    }
}

fn rests_on_a_guess(finding: &Finding) -> bool {
    breaks_own_rule(finding) || leaves_guessed_size(finding) || fails_on_most_numbers(finding)
}

/// The entry's own assertion may just state what callers owe it, and so may its division by an
/// argument.
fn breaks_own_rule(finding: &Finding) -> bool {
    let violation = &finding.violation;
    let sites = &finding.program().sites;
    let is_zero_argument =
        |read: Read| sites[read.site].kind == SiteKind::Parameter && read.value == 0;

    violation.calls.is_empty()
        && match finding.error().kind {
            ErrorKind::Assertion => true,
            ErrorKind::DivisionByZero => violation
                .script
                .reads()
                .take(sites.len())
                .any(is_zero_argument),
            _ => false,
        }
}

/// Whether the access leaves an argument of which no type or length says how large it has to be.
fn leaves_guessed_size(finding: &Finding) -> bool {
    let Some(diagnosis) = &finding.violation.diagnosis else {
        return false;
    };
    let live = diagnosis
        .object
        .as_ref()
        .filter(|object| object.released.is_none());
    let Some(object) = live else {
        return false;
    };
    let Some(memory) = faults::given_memory(finding.program(), object) else {
        return false;
    };

    // A library may keep a header in front of its own strings.
    let is_before_start = object.offset < 0;
    match memory.sizing {
        Sizing::Nothing | Sizing::Limit => true,
        Sizing::Terminator => diagnosis.is_write || is_before_start || !is_well_encoded(finding),
        Sizing::Declared => is_before_start && matches!(memory.element, Shape::Pointer(_)),
    }
}

/// A function of strings may well ask that none ends within a character.
fn is_well_encoded(finding: &Finding) -> bool {
    let program = finding.program();
    let Some(given) = GivenInputs::of_run(program, &finding.violation.script) else {
        return true;
    };

    let mut bytes = Vec::new();
    for read in given.facts.iter().map(|fact| fact.read) {
        let site = &program.sites[read.site];
        if site.kind == SiteKind::Content && site.ty.bits() == 8 {
            bytes.push(read.value as u8);
        }
    }
    str::from_utf8(&bytes).is_ok()
}

struct RandomArguments<'a> {
    program: &'a Program,
    random: Rng,
}

impl Driver for RandomArguments<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        Some(self.random.u128(..) & self.program.sites[site].ty.mask())
    }
}

/// An author would have met a fault that common, so the function is meant for fewer numbers.
fn fails_on_most_numbers(finding: &Finding) -> bool {
    let program = finding.program();
    let is_parameter = |site: &Site| site.kind == SiteKind::Parameter;
    if program.sites.is_empty() || !program.sites.iter().all(is_parameter) {
        return false;
    }

    let mut machine = Machine::new(&finding.subject.code, program.pointer);
    let mut arguments = RandomArguments {
        program,
        random: Rng::with_seed(0),
    };
    let mut failing = 0;
    for _ in 0..RANDOM_CALLS {
        machine.reset();
        let outcome = machine.resume(&mut arguments, STEPS_PER_CALL);
        failing += usize::from(matches!(outcome, Outcome::Error(_)));
    }
    failing > MOST_FAILING_CALLS
}
