//! Tests that cross the layers of the core: each holds one part against another, or against a
//! published result.

mod abstraction;
mod compiled;
mod focusing;
mod generate;
mod generate_pointers;
mod heap_graphs;
mod pointers;
mod preconditions;
mod semantics;
mod spoiled_claims;
mod states;

use crate::budget::{Budget, Effort, Limited};
use crate::check::Subject;
use crate::engine::{Engine, Host, Job, Settings};
use crate::evidence::Claim;
use crate::execute::{Code, Driver, Machine, Outcome};
use crate::frontend::Source;
use crate::ir::machine::Bits;
use crate::ir::{Program, SiteId, VarId};
use crate::model::{self, Model, Recipe};
use crate::task::{DataModel, Property, Task};

const DECLARATIONS: &str = "int __VERIFIER_nondet_int(void); unsigned __VERIFIER_nondet_uint(void);
unsigned long long __VERIFIER_nondet_ulonglong(void); void reach_error(void);\n";

fn lower_in(data_model: DataModel, source: &str) -> (Source, Program) {
    lower_for(Property::default(), data_model, source)
}

/// The task's file is gone afterwards, so nothing can be replayed.
fn lower_for(property: Property, data_model: DataModel, source: &str) -> (Source, Program) {
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    std::fs::write(&file, format!("{DECLARATIONS}{source}")).unwrap();

    let task = Task {
        property,
        data_model,
        ..Task::open(&file).unwrap()
    };

    let source = Source::read(&task, &Budget::ample()).unwrap();
    let mut program = source.lower(&Budget::ample()).unwrap();
    model::drop_unread_havocs(&mut program);
    (source, program)
}

pub(crate) fn lower(source: &str) -> Program {
    lower_in(DataModel::Lp64, source).1
}

pub(crate) fn subject(source: &str) -> Subject {
    let (source, program) = lower_in(DataModel::Lp64, source);
    Subject::new(source.into(), program, None)
}

/// Hands claims to a closure, in the test's own process.
struct Submitting<'a>(&'a dyn Fn(Claim, &Budget) -> bool);

impl Host for Submitting<'_> {
    fn submit(&self, claim: Claim, effort: Effort) -> bool {
        self.0(claim, &Budget::ample().limited(effort))
    }
}

fn run_engine(
    engine: Engine,
    subject: &Subject,
    submit: &dyn Fn(Claim, &Budget) -> bool,
) -> Limited<()> {
    let settings = Settings {
        prunes: true,
        seed: 0,
        is_unwieldy: |_, _| false,
    };
    let budget = Budget::ample();
    engine.run(&Job {
        models: &subject.models,
        code: &subject.code,
        watched: subject.watched.as_ref(),
        budget: &budget,
        host: &Submitting(submit),
        settings,
    })
}

fn model_of(program: &Program) -> Model {
    Model::build(program, Recipe::FAITHFUL, &Budget::ample()).unwrap()
}

fn variable_named(program: &Program, among: &[VarId], name: &str) -> VarId {
    let has_the_name = |var: &VarId| program.vars[*var].name.as_deref() == Some(name);
    let found = among.iter().copied().find(has_the_name);
    found.unwrap_or_else(|| panic!("no `{name}`"))
}

/// Interprets a program whose sites each return one value.
struct Runner<'a> {
    program: &'a Program,
    code: Code,
}

struct Streams<'a> {
    program: &'a Program,
    /// One for each site.
    values: &'a [i128],
}

impl Driver for Streams<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let ty = self.program.sites[site].ty;
        Some(ty.wrap(self.values[site.index()]))
    }
}

impl<'a> Runner<'a> {
    const FUEL: u64 = 20_000;

    fn new(program: &'a Program) -> Self {
        Runner {
            program,
            code: Code::new(program),
        }
    }

    fn run(&self, values: &[i128]) -> Outcome {
        let mut machine = Machine::new(&self.code, self.program.pointer);
        machine.reset();

        let mut streams = Streams {
            program: self.program,
            values,
        };
        machine.resume(&mut streams, Self::FUEL)
    }

    fn fails(&self, values: &[i128]) -> bool {
        matches!(self.run(values), Outcome::Error(_))
    }
}
