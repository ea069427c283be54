//! Runs the engines side by side, each in a worker process, until a claim is confirmed or none can get further.
//!
//! An engine's claims go as plain data to a checker, which is a process of its own. This process only passes messages
//! and hands out turns, so the deadline holds whatever a worker does, and a worker that fails takes nothing with it.

mod auditor;
mod conclusion;
mod in_worker;
mod options;
mod protocol;
mod seat;
mod statistics;
mod subjects;
mod supervisor;

pub(crate) use auditor::Auditor;
pub(crate) use conclusion::{Answer, contradiction};
pub use options::Options;
pub(crate) use statistics::Statistics;
pub(crate) use supervisor::Portfolio;
