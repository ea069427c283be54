//! `backwit inspect`, through which `scripts/check_witnesses.py` measures witnesses.
//!
//! It has a parser of its own, because clap's completion scripts list hidden subcommands too.

use crate::stack::with_large_stack;
use crate::validate::tools::{count_turns, model_witness2test};
use anyhow::Result;
use clap::{Parser, ValueEnum};
use std::path::PathBuf;

const NAME: &str = "inspect";

/// Measures a violation witness, and prints one word or number.
#[derive(Parser)]
#[command(name = NAME, bin_name = "backwit inspect")]
pub(super) struct Inspection {
    tool: Tool,
    /// The witness; it names the property and the data model
    #[arg(long, value_name = "FILE")]
    witness: PathBuf,
    /// The C file that the witness is for
    program: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Tool {
    /// `confirmed`, or what defeats the model of CPA-witness2test
    #[value(name = "witness2test")]
    Witness2test,
    /// The loop turns of the witness's run, or `many`
    Turns,
}

impl Inspection {
    /// `None` if the arguments of this process ask for something else. Bad usage ends the process.
    pub fn requested() -> Option<Inspection> {
        let mut words = std::env::args_os().skip(1).peekable();
        if words.peek()? != NAME {
            return None;
        }
        Some(Inspection::parse_from(words))
    }

    pub fn answer(&self) -> Result<String> {
        with_large_stack(|| match self.tool {
            Tool::Witness2test => {
                let defeat = model_witness2test(&self.witness, &self.program)?;
                Ok(defeat.map_or("confirmed".into(), |defeat| defeat.to_string()))
            }
            Tool::Turns => {
                let turns = count_turns(&self.witness, &self.program)?;
                Ok(turns.map_or("many".into(), |turns| turns.to_string()))
            }
        })
    }
}
