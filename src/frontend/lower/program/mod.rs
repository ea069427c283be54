//! The program as a whole: its functions, where a run starts, and what is left for a harness.

mod functions;
mod linkage;
mod prototypes;
mod start;
pub(super) mod surroundings;
