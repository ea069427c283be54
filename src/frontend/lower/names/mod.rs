//! What names mean: in the scopes of a file, and between files.

pub(super) mod linker;
pub(super) mod scopes;
