//! The bodies of the targets in `fuzz/`. None may panic or hang, and none opens a file or starts a process on the word
//! of its input. Each says whether the input was accepted.

use crate::budget::Budget;
use crate::execute::Code;
use crate::frontend::Source;
use crate::ir::{Program, SourceFile, Sources};
use crate::stack::with_large_stack;
use crate::task::compiler::Compiler;
use crate::task::{self, Check, DataModel, Property, Task};
use crate::validate;
use anyhow::Result;
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

fn budget() -> Budget {
    Budget::new(Duration::from_secs(60), u64::MAX)
}

/// The text counts as preprocessed, so its directives are never obeyed.
fn lower(bytes: &[u8], adjust: impl FnOnce(&mut Task)) -> Result<(Source, Program)> {
    let path = Path::new("program.i");
    let mut task = Task::open(path)?;
    adjust(&mut task);
    let sources = Sources {
        files: vec![SourceFile::new(
            path.into(),
            task::to_utf8(path, bytes.into())?,
        )],
    };
    let source = Source::parse(&task, Compiler::stock(task.data_model), sources, &budget())?;
    let program = source.lower(&budget())?;
    Ok((source, program))
}

/// From C text to the interpreter's code. The length picks the data model and whether undefined behaviour is checked.
pub fn program(bytes: &[u8]) -> bool {
    let adjust = |task: &mut Task| {
        if bytes.len() & 1 != 0 {
            task.data_model = DataModel::Ilp32;
        }
        if bytes.len() & 2 != 0 {
            task.property = Property::default()
                .with(Check::Overflow)
                .with(Check::DivisionByZero)
                .with(Check::Bounds);
        }
    };
    with_large_stack(|| lower(bytes, adjust).map(|(_, program)| drop(Code::new(&program)))).is_ok()
}

/// Bytes in any encoding, as a property file and as a task definition.
pub fn task(bytes: &[u8]) -> bool {
    let path = Path::new("task.yml");
    let Ok(text) = task::decode(path, bytes.into()) else {
        return false;
    };
    let is_property = Property::parse(&text, path).is_ok();
    task::parse_definition(&text, path, |_| Ok(Property::default())).is_ok() || is_property
}

/// A violation witness in either format, for a fixed program.
pub fn witness(bytes: &[u8]) -> bool {
    static PROGRAM: LazyLock<Result<(Source, Program)>> =
        LazyLock::new(|| lower(WITNESSED.as_bytes(), |_| ()));
    let (Ok((source, program)), Ok(text)) =
        (&*PROGRAM, task::decode(Path::new("witness"), bytes.into()))
    else {
        return false;
    };
    validate::fuzzing::build_in(&text, source, program, &budget()).is_some()
}

const WITNESSED: &str = include_str!("../benchmarks/keypad.c");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_target_accepts_its_seed_and_not_another_targets() {
        let definition = include_bytes!("../benchmarks/keypad.yml");
        assert!(program(WITNESSED.as_bytes()) && !program(definition));
        assert!(task(definition) && !task(WITNESSED.as_bytes()));
        assert!(witness(include_bytes!(
            "../witnesses/keypad/witness.graphml"
        )));
        assert!(witness(include_bytes!("../witnesses/keypad/witness.yml")) && !witness(definition));
    }
}
