//! A bug-finding verifier for C. It reasons backward from an error to the inputs that cause it, and confirms them by
//! running the compiled program.
//!
//! Open a [`Task`], [`verify`] it within some [`Options`], and read the [`Report`]. A C compiler must be installed:
//! `$CC`, or else `cc`.
//!
//! ```
//! use backwit::{Evidence, Options, Task, Verdict, WitnessStyle, verify};
//!
//! let folder = tempfile::tempdir()?;
//! let file = folder.path().join("meter.c");
//! std::fs::write(&file, "
//!     unsigned __VERIFIER_nondet_uint(void);
//!     void reach_error(void);
//!     int main(void) {
//!         unsigned ticks = __VERIFIER_nondet_uint();
//!         unsigned long long reading = 5;
//!         for (unsigned i = 0; i < ticks; i++) reading += 3;
//!         if (reading == 3000005) reach_error();
//!     }")?;
//!
//! let mut options = Options::default();
//! options.timeout = std::time::Duration::from_secs(30);
//! let report = verify(&Task::open(&file)?, &options)?;
//!
//! assert_eq!(report.verdict(), Verdict::False);
//! assert_eq!(report.evidence(), Some(Evidence::Execution));
//! if let Some(condition) = report.precondition() {
//!     println!("fails whenever {condition}");
//! }
//! report.write_witnesses(folder.path(), WitnessStyle::default())?;
//! assert!(folder.path().join("witness.graphml").exists());
//! # Ok::<(), anyhow::Error>(())
//! ```

#![warn(missing_docs)]

mod budget;
mod check;
mod cli;
mod domain;
mod engine;
mod evidence;
mod execute;
mod frontend;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod ir;
mod logic;
mod model;
mod output;
mod process;
mod run;
mod schedule;
mod stack;
mod task;
#[cfg(test)]
mod tests;
mod validate;
mod verify;

#[doc(hidden)]
pub use cli::run_command_line;
pub use engine::Engine;
pub use output::report::{Evidence, Report, Verdict, Written};
pub use output::witness::WitnessStyle;
pub use run::Options;
pub use task::{Check, DataModel, Property, Task};
pub use verify::verify;
