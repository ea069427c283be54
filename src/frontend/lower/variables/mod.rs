//! Declarations, and the variables and initial values that they make.

mod declarations;
mod globals;
mod initial_values;
pub(super) mod initializers;
