#![allow(dead_code)]
mod budget;
mod domain;
mod frontend;
mod interpret;
mod ir;
mod machine;
mod process;
mod task;
mod transform;
