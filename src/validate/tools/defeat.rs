//! The ways in which the model of CPA-witness2test fails to confirm a witness.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Defeat {
    /// The tool's regular expression does not remove this body of `reach_error`, so the harness
    /// does not compile.
    ErrorFunctionBody,
    StubbedFunction,
    /// Some allowed path crosses an input without a value, and no harness is written.
    InputWithoutValue,
    HarnessMissesError,
    /// The compiled program did not get to the error in the time that it was given.
    RunTooLong,
    NoPath,
    /// Not a defeat of the tool: the model gave up.
    TooManyPaths,
}

/// The variant's name, which is one word.
impl fmt::Display for Defeat {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}
