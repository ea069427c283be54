//! The flags, and the task and options that they stand for.

use super::scan::{self, ScanArguments};
use crate::output::report::Annotation;
use crate::task::compiler::takes_argument;
use crate::task::is_definition;
use crate::{Check, DataModel, Engine, Options, Property, Task, WitnessStyle};
use anyhow::{Result, bail};
use clap::builder::{
    NonEmptyStringValueParser as NonEmpty, PossibleValue, PossibleValuesParser, TypedValueParser,
};
use clap::{Args, Parser, ValueEnum, ValueHint};
use std::path::{Path, PathBuf};
use std::time::Duration;

const BYTES_PER_MEGABYTE: u64 = 1 << 20;

const EXAMPLES: &str = "\
Examples:
  backwit meter.c
  backwit --entry parse --check bounds --check overflow -I include parser.c
  backwit firmware.c -- -funsigned-char -fshort-enums
  backwit --precondition --report meter.html meter.c
  backwit --property unreach-call.prp --data-model ILP32 --timeout 900 task.i
  backwit scan -I include src/*.c
  backwit validate --witness backwit-out/witness.graphml meter.c

Environment:
  CC        the C compiler, with any further flags, as in CC='cc -isystem vendor' [default: cc]
  NO_COLOR  turns colour off

Exit status: 0 TRUE, 1 FALSE, 2 bad usage or input, 3 UNKNOWN.";

/// Finds the inputs with which a C program reaches an error, or proves that there are none.
#[derive(Parser)]
#[command(
    name = "backwit",
    version,
    after_help = EXAMPLES,
    arg_required_else_help = true,
    max_term_width = 120
)]
#[command(
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    disable_help_subcommand = true
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub subcommand: Option<Subcommand>,

    /// The program's .c or .i files, or one SV-COMP task definition (.yml)
    #[arg(value_name = "FILE", required_unless_present_any = ["compiler_flags", "database"], value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,

    /// A .prp file, or unreach-call, no-overflow, valid-memsafety, valid-memcleanup or assertions
    /// [default: the task's, else reach_error and assert]
    #[arg(long, value_name = "FILE|NAME", help_heading = "Task")]
    pub property: Option<PathBuf>,
    /// Also count this fault as an error (repeatable)
    #[arg(
        long,
        value_name = "KIND",
        value_delimiter = ',',
        value_parser = checks(),
        help_heading = "Task"
    )]
    check: Vec<&'static [Check]>,
    /// Start at this function, with its arguments as inputs [default: main, or a libFuzzer target]
    #[arg(long, value_name = "FUNCTION", value_hint = ValueHint::Other, help_heading = "Task")]
    entry: Option<String>,
    /// The widths of long and of pointers [default: the task's, else LP64]
    #[arg(long, value_name = "ILP32|LP64", help_heading = "Task")]
    data_model: Option<DataModel>,
    #[command(flatten)]
    environment: Environment,

    /// Run only this engine (repeatable) [default: all]
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        value_parser = engines(),
        help_heading = "Analysis"
    )]
    engine: Vec<Engine>,
    /// Spend the remaining time on the widest conditions for failure and for safety
    #[arg(long, help_heading = "Analysis")]
    precondition: bool,
    /// Report every error that can be reached, not only the first
    #[arg(long, help_heading = "Analysis")]
    all: bool,
    /// Keep the search engine from using necessary preconditions, to measure their gain
    #[arg(long, help_heading = "Analysis")]
    no_prune: bool,

    /// The folder for the witnesses and harness.c
    #[arg(
        long,
        value_name = "DIR",
        default_value = "backwit-out",
        value_hint = ValueHint::DirPath,
        help_heading = "Output"
    )]
    pub output: PathBuf,
    /// What standard output holds
    #[arg(long, value_enum, default_value_t = Format::Text, help_heading = "Output")]
    pub format: Format,
    /// Write witness.graphml without sinks and as short as it can be, for validators that want a
    /// bare chain
    #[arg(long, help_heading = "Output")]
    pub plain_witness: bool,
    /// Also write the report as a self-contained HTML page
    #[arg(
        long,
        value_name = "FILE.html",
        value_hint = ValueHint::FilePath,
        help_heading = "Output"
    )]
    pub report: Option<PathBuf>,
    /// Add the inputs with which a libFuzzer target reached new code to this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Output")]
    pub save_corpus: Option<PathBuf>,
    /// Print this stage of the analysis instead of verifying
    #[arg(
        long,
        value_enum,
        value_name = "STAGE",
        conflicts_with_all = ["report", "format"],
        help_heading = "Output"
    )]
    pub dump: Option<Stage>,

    /// Print the completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub completions: Option<clap_complete::Shell>,
    /// Print the manual page
    #[arg(long, exclusive = true)]
    pub man: bool,

    #[command(flatten)]
    limits: Limits,
}

// What a program is compiled with, and what it runs in.
#[derive(Args)]
pub(super) struct Environment {
    /// Take the flags, and unless some are named the files, from compile_commands.json in this folder
    #[arg(short = 'p', value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Task")]
    database: Option<PathBuf>,
    /// Look for headers in this folder
    #[arg(short = 'I', value_name = "DIR", value_parser = NonEmpty::new(), help_heading = "Task")]
    include: Vec<String>,
    /// Define a macro
    #[arg(
        short = 'D',
        value_name = "NAME[=VALUE]",
        value_parser = NonEmpty::new(),
        help_heading = "Task"
    )]
    define: Vec<String>,
    /// Undefine a macro, after all -D
    #[arg(short = 'U', value_name = "NAME", value_parser = NonEmpty::new(), help_heading = "Task")]
    undefine: Vec<String>,
    /// Make it an input whether an allocation fails
    #[arg(long, help_heading = "Task")]
    malloc_may_fail: bool,
    /// Make each volatile read an input, also of a register at a fixed address
    #[arg(long, help_heading = "Task")]
    volatile_inputs: bool,
    /// Further flags for the C compiler, such as -funsigned-char
    #[arg(last = true, value_name = "FLAGS", allow_hyphen_values = true)]
    compiler_flags: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct Limits {
    /// Wall time for the analysis and replay
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    /// How many workers may run at once [default: the number of cores]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Stop the largest worker when all together use more memory than this
    #[arg(
        long,
        value_name = "MB",
        default_value_t = 4096,
        value_parser = clap::value_parser!(u64).range(1..)
    )]
    memory_limit: u64,
    /// The first time limit for a compiled run that is not known to end
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = seconds)]
    replay_timeout: Duration,
    /// Never run the compiled program; FALSE then rests on a proof or on the interpreter
    #[arg(long)]
    no_replay: bool,
    /// Say on standard error what each engine tries, for how long, and what stops it
    #[arg(long, short, help_heading = "Output")]
    pub verbose: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
    Sarif,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Stage {
    Ir,
    Invariants,
    Preconditions,
}

impl Stage {
    pub fn facts(self) -> Option<Annotation> {
        match self {
            Stage::Ir => None,
            Stage::Invariants => Some(Annotation::Invariants),
            Stage::Preconditions => Some(Annotation::Preconditions),
        }
    }
}

#[derive(clap::Subcommand)]
pub(super) enum Subcommand {
    /// Try every function of a project's interface, with every check
    #[command(after_help = scan::EPILOGUE)]
    Scan(ScanArguments),
    /// Check a violation witness, ours or another tool's
    #[command(
        after_help = "Exit status: 0 confirmed, 1 rejected, 2 bad usage or input, 3 unknown."
    )]
    Validate {
        /// The witness, as GraphML or YAML; it names the property and the data model
        #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
        witness: PathBuf,
        /// The C files that the witness is for
        #[arg(required_unless_present_any = ["compiler_flags", "database"], value_hint = ValueHint::FilePath)]
        program: Vec<PathBuf>,
        #[command(flatten)]
        environment: Environment,
        #[command(flatten)]
        limits: Limits,
    },
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    const YEAR: f64 = 365.0 * 24.0 * 3600.0;
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 => Ok(Duration::from_secs_f64(seconds.min(YEAR))),
        _ => Err("expected a positive number of seconds"),
    }
}

fn one_of<T: Copy + Send + Sync + 'static>(
    choices: Vec<(PossibleValue, T)>,
) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(choices.iter().map(|(name, _)| name.clone()));
    names.try_map(move |given| {
        let choice = choices.iter().find(|(name, _)| name.matches(&given, false));
        choice
            .map(|&(_, value)| value)
            .ok_or("not one of the possible values")
    })
}

fn engines() -> impl TypedValueParser<Value = Engine> {
    let choices = Engine::with_parts().map(|engine| (engine.name().into(), engine));
    one_of(choices.collect())
}

pub(super) fn checks() -> impl TypedValueParser<Value = &'static [Check]> {
    let mut choices = Vec::new();
    for check in Check::ALL {
        let mut value = PossibleValue::new(check.name());
        if *check == Check::Uninitialised {
            value = value.alias("uninitialized");
        }
        choices.push((value, std::slice::from_ref(check)));
    }
    choices.push((PossibleValue::new("all"), Check::ALL));
    one_of(choices)
}

impl Limits {
    pub fn options(&self) -> Options {
        let defaults = Options::default();
        Options {
            timeout: self.timeout,
            jobs: self.jobs.map_or(defaults.jobs, usize::from),
            memory_limit: self.memory_limit.saturating_mul(BYTES_PER_MEGABYTE),
            replay: !self.no_replay,
            replay_timeout: self.replay_timeout,
            ..defaults
        }
    }
}

fn task_of(files: &[PathBuf]) -> Result<Task> {
    let Some((first, others)) = files.split_first() else {
        bail!("no file to verify")
    };
    if !others.is_empty()
        && let Some(definition) = files.iter().find(|file| is_definition(file))
    {
        bail!(
            "{}: a task definition must be the only file",
            definition.display()
        );
    }

    let mut task = Task::open(first)?;
    task.files.extend_from_slice(others);
    Ok(task)
}

impl Environment {
    /// The files and the flags after `--`. Files may stand there too, so that a name can start with a dash.
    pub fn trailing_words(&self) -> (Vec<PathBuf>, Vec<String>) {
        let mut files = Vec::new();
        let mut flags: Vec<String> = Vec::new();
        let mut is_argument = false;
        for word in &self.compiler_flags {
            let is_file = !word.starts_with(['-', '@']) || Path::new(word).is_file();
            if is_file && !is_argument {
                files.push(word.into());
            } else {
                flags.push(word.clone());
            }
            is_argument = !is_argument && takes_argument(word);
        }
        (files, flags)
    }

    /// The task of these files, with these flags.
    pub fn task(&self, files: &[PathBuf]) -> Result<Task> {
        let (more_files, compiler_flags) = self.trailing_words();
        let files = [files, &more_files].concat();
        let mut task = match &self.database {
            Some(folder) => Task::of_database(folder, &files)?,
            None => task_of(&files)?,
        };

        let flags = [
            ("-I", &self.include),
            ("-D", &self.define),
            ("-U", &self.undefine),
        ];
        for (flag, values) in flags {
            for value in values {
                task.preprocessor_flags.push(format!("{flag}{value}"));
            }
        }
        task.compiler_flags.extend(compiler_flags);
        task.malloc_may_fail = self.malloc_may_fail;
        task.volatile_inputs = self.volatile_inputs;
        Ok(task)
    }
}

impl Arguments {
    /// Those before `--` and after it.
    pub fn all_files(&self) -> Vec<PathBuf> {
        [self.files.clone(), self.environment.trailing_words().0].concat()
    }

    pub fn is_verbose(&self) -> bool {
        match &self.subcommand {
            Some(Subcommand::Validate { limits, .. }) => limits.verbose,
            Some(Subcommand::Scan(scan)) => scan.limits.verbose,
            None => self.limits.verbose,
        }
    }

    pub fn task(&self) -> Result<Task> {
        let mut task = self.environment.task(&self.files)?;
        if let Some(property) = &self.property {
            task.property = Property::load(property)?;
        }
        for check in self.check.concat() {
            task.property = task.property.with(check);
        }

        if let Some(data_model) = self.data_model {
            task.data_model = data_model;
        }
        if let Some(entry) = &self.entry {
            task.entry.clone_from(entry);
        }
        Ok(task)
    }

    pub fn options(&self) -> Options {
        let engines = if self.engine.is_empty() {
            Engine::ALL.to_vec()
        } else {
            self.engine.clone()
        };

        Options {
            engines,
            widest_precondition: self.precondition,
            all_errors: self.all,
            prune: !self.no_prune,
            ..self.limits.options()
        }
    }

    pub fn witness_style(&self) -> WitnessStyle {
        if self.plain_witness {
            WitnessStyle::Plain
        } else {
            WitnessStyle::Guarded
        }
    }
}
