//! Symbolic memory graphs with list segments, after Dudka, Peringer and Vojnar, "Byte-Precise
//! Verification of Low-Level List Manipulation" (SAS 2013).
//!
//! A [`Graph`] stands for a set of states of memory and variables. This module has what a proof by
//! such graphs trusts: executing the IR on them from one loop head to the next, and entailment.
//! Nothing here makes a segment; that is up to whoever looks for the proof.
//!
//! Two things differ from the paper. A segment has a length, which is a number like any other and
//! at least 1, so a list that may be empty takes two graphs. And the data of its elements are a
//! choice among small graphs, in place of nesting levels, with a rule for which may follow which.

mod arithmetic;
mod cells;
mod entailment;
mod expressions;
mod graph;
mod losses;
mod order;
mod paths;
mod ranges;
mod segments;
mod statements;
mod statics;
mod transfer;

pub(crate) use cells::{Cell, Content};

pub(crate) use graph::{Graph, Home, Life, Node, Number, Pointer, Region, Target, Value};
pub(crate) use order::{Order, ShapeSet};
pub(crate) use paths::{Executor, Failure, Point, State};
pub(crate) use ranges::Ranges;
pub(crate) use segments::{End, Link, Links, Segment};
