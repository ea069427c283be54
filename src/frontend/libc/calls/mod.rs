//! Calls of functions that have neither a body nor a model, as their effects on the program.

mod formatted;
mod listed;
mod reading;
mod unknown;

use crate::frontend::emit::{Emitter, Lowered, Value};
use crate::frontend::types::{Signature, Type};

/// A call by name.
pub(crate) struct Call<'c> {
    /// The function's name for the linker.
    pub symbol: &'c str,
    /// The signature that the caller sees.
    pub signature: &'c Signature,
    pub is_declared_no_return: bool,
    pub arguments: Vec<Value>,
    pub is_wanted: bool,
}

/// What such a call needs of the program around it.
pub(crate) trait Caller<'a> {
    fn code(&mut self) -> &mut Emitter<'a>;

    fn view(&self) -> &Emitter<'a>;

    fn call_model(&mut self, name: &str, arguments: Vec<Value>, is_wanted: bool) -> Lowered<Value>;

    /// Makes `errno` unknown, if the program looks at it.
    fn forget_errno(&mut self) -> Lowered<()>;

    /// The same for the library's variables that the program mentions, but for the standard streams.
    fn forget_library_variables(&mut self) -> Lowered<()>;

    /// Whether a stream in the program may be the standard input.
    fn names_standard_input(&self) -> bool;

    /// Asks for the standard input to be an input, and says whether it can be.
    fn reads_standard_input(&mut self) -> bool;

    /// Ends the run as `exit` does.
    fn exit(&mut self) -> Lowered<()>;
}

pub(crate) struct ExternalCall<'c, 'a> {
    pub caller: &'c mut dyn Caller<'a>,
    /// `FILE`, if the program has that type.
    pub stream: Option<Type>,
    /// Some string literal has a `%n`, so that a format which is not known may write.
    pub has_writing_format: bool,
}

impl<'a> ExternalCall<'_, 'a> {
    fn code(&mut self) -> &mut Emitter<'a> {
        self.caller.code()
    }

    fn view(&self) -> &Emitter<'a> {
        self.caller.view()
    }

    fn fail<T>(&self, what: impl Into<String>) -> Lowered<T> {
        self.view().fail(what)
    }
}
