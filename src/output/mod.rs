//! What a verification leaves for people and for other tools.

pub(crate) mod report;
pub(crate) mod witness;
