//! A bug-finding verifier for C. It reasons backward from an error to the inputs that cause it, and confirms them by
//! running the compiled program.

mod analysis;
mod budget;
mod cli;
mod confirm;
mod domain;
mod encode;
mod engine;
mod frontend;
mod interpret;
mod ir;
mod machine;
mod portfolio;
mod process;
mod report;
mod smt;
mod task;
mod transform;
mod validate;
mod verify;
mod witness;

#[doc(hidden)]
pub use cli::run_command_line;
pub use engine::Engine;
pub use report::{Evidence, Report, Verdict, Written};
pub use task::{Check, DataModel, Property, Task};
pub use verify::{Options, verify};
pub use witness::WitnessStyle;
