//! The program as a whole: its functions, where a run starts, and what is left for a harness.

mod functions;
mod linkage;
mod start;
