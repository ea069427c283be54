//! Measurements on witnesses, for `scripts/check_witnesses.py`. No verdict depends on them.

mod allowed_paths;
mod defeat;
mod turns;
mod witness2test;

pub(crate) use turns::count_turns;
pub(crate) use witness2test::model_witness2test;
