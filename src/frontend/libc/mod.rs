//! What is known of the C library and of the compiler's built-in functions.
//!
//! A function is one of four kinds: a model in C (`models`), a few statements of the IR (`primitives`, `math`,
//! `atomics`), a row in the table of effects (`effects`), or none of these, and then it is taken at its worst.

mod atomics;
pub(crate) mod calls;
pub(crate) mod effects;
pub(crate) mod formats;
pub(crate) mod math;
pub(crate) mod members;
pub(crate) mod models;
mod primitives;
pub(crate) mod symbols;
