//! `harness.c`: definitions of the input functions that return a run's values, and of whatever else
//! the program needs to link. With `BACKWIT_REPLAY` defined, it also signals the error.

use crate::frontend::REPLACED_MAIN;
use crate::ir::machine::Ty;
use crate::ir::{Definition, ErrorKind, Program, Script, UndefinedFunction};
use crate::task::{self, Task};

const VALUES_PER_LINE: usize = 8;

pub(super) const CURSOR: &str = "
/* A run is `count` values from `first` on, repeated `times` times. The last run repeats for ever. */
struct backwit_run { unsigned first, count; unsigned long long times; };
struct backwit_cursor { unsigned run, at; unsigned long long turn; };
static unsigned backwit_next(struct backwit_cursor *cursor, const struct backwit_run *runs, unsigned last) {
  const struct backwit_run *run = &runs[cursor->run];
  unsigned index = run->first + cursor->at;
  if (++cursor->at == run->count) {
    cursor->at = 0;
    if (++cursor->turn == run->times && cursor->run < last) cursor->run++, cursor->turn = 0;
  }
  return index;
}
";

const ON_ENTRY_TO_ERROR_FUNCTION: &str = "\
__attribute__((no_instrument_function)) void __cyg_profile_func_enter(void *function, void *caller) {
  if (function == backwit_error_function) BACKWIT_ERROR;
}
";

const FILL_WITH_INPUTS: &str = "
  unsigned char *byte = memory;
  while (size--) *byte++ = backwit_next_byte();
";

/// Whether the harness includes the file with the entry function, which it must to reach a static
/// function or to replace `main`. That file is then not given to the compiler a second time.
pub(crate) fn includes_program(task: &Task, program: &Program) -> bool {
    task.entry != "main" || program.linkage.error_function == Definition::Static
}

/// The flag with which the compiled program notices an error of this kind.
pub(super) fn sanitizer(kind: ErrorKind) -> Option<&'static str> {
    match kind {
        ErrorKind::Call | ErrorKind::Assertion => None,
        ErrorKind::Overflow => Some("-fsanitize=signed-integer-overflow,shift-base"),
        ErrorKind::DivisionByZero => Some("-fsanitize=integer-divide-by-zero"),
        ErrorKind::OutOfBounds => Some("-fsanitize=address,bounds"),
    }
}

/// The flags, beyond the task's own, with which the program and the harness show an error of this
/// kind.
pub(crate) fn flags(task: &Task, program: &Program, kind: ErrorKind) -> Vec<String> {
    let mut flags = Vec::from_iter(sanitizer(kind).map(String::from));
    if task.entry != "main" && program.linkage.main != Definition::Missing {
        flags.push(format!("-Dmain={REPLACED_MAIN}"));
    }
    flags
}

/// The body of an input function. Unless it has one value, it needs [`CURSOR`].
pub(super) fn reader(program: &Program, script: &Script, function: &str, ty: Ty) -> String {
    let own = script.filter(|read| *program.sites[read.site].function == *function);

    let mut values = Vec::new();
    let mut runs = Vec::new();
    for (reads, times) in &own.groups {
        let times = u64::try_from(*times).unwrap_or(u64::MAX);
        runs.push(format!("{{{}, {}, {times}ULL}}", values.len(), reads.len()));
        values.extend(reads.iter().map(|read| ty.literal(read.value)));
    }
    if values.iter().all(|value| *value == values[0]) {
        return format!(" return {}; ", values.first().map_or("0", String::as_str));
    }

    format!(
        "
  static const {} values[] = {{
    {}}};
  static const struct backwit_run runs[] = {{{}}};
  static struct backwit_cursor cursor;
  return values[backwit_next(&cursor, runs, {})];
",
        ty.c_name(),
        in_lines(&values),
        in_lines(&runs),
        runs.len() - 1
    )
}

fn in_lines(items: &[String]) -> String {
    Vec::from_iter(items.chunks(VALUES_PER_LINE).map(|line| line.join(", "))).join(",\n    ")
}

/// C that completes a program. It needs no preprocessor.
pub(super) struct Definitions<'a> {
    pub text: String,
    pub task: &'a Task,
    pub program: &'a Program,
    /// It stands after the program's own declarations, so a definition can only be made under
    /// another name.
    pub follows_program: bool,
    /// The expressions that signal the error, and that end the run without one.
    pub fail: &'a str,
    pub stop: &'a str,
}

impl Definitions<'_> {
    pub fn line(&mut self, line: &str) {
        self.text += line;
        self.text.push('\n');
    }

    pub fn function(&mut self, result: &str, name: &str, parameters: &str, body: &str) {
        if self.follows_program {
            let head = format!("{result} backwit_{name}({parameters})");
            self.line(&format!("{head} __asm__(\"{name}\");\n{head} {{{body}}}"));
        } else {
            self.line(&format!("{result} {name}({parameters}) {{{body}}}"));
        }
    }

    pub fn failing_function(&mut self, name: &str) {
        self.function("void", name, "void", &format!(" {}; ", self.fail));
    }

    /// Everything that the program mentions and nothing defines, but for the input functions.
    pub fn missing_symbols(&mut self) {
        let linkage = &self.program.linkage;
        for function in &linkage.undefined_functions {
            self.stub(function);
        }
        for (name, size) in &linkage.undefined_variables {
            let size = size.max(&1);
            self.line(&format!(
                "char backwit_{name}[{size}] __asm__(\"{name}\") __attribute__((aligned(16)));"
            ));
        }
    }

    fn stub(&mut self, function: &UndefinedFunction) {
        let name = function.name.as_str();
        let unless_it_holds = |action: &str| format!(" if (!holds) {action}; ");
        match name {
            _ if self.task.property.error_function.as_deref() == Some(name) => {
                self.failing_function(name)
            }
            "assert" if self.task.property.assertions => {
                self.function("void", name, "int holds", &unless_it_holds(self.fail));
            }
            "assert" | "__VERIFIER_assume" => {
                self.function("void", name, "int holds", &unless_it_holds(self.stop))
            }
            "__VERIFIER_nondet_memory" => {
                self.line(
                    "unsigned char backwit_next_byte(void) __asm__(\"__VERIFIER_nondet_uchar\");",
                );
                self.function(
                    "void",
                    name,
                    "void *memory, unsigned long size",
                    FILL_WITH_INPUTS,
                );
            }
            _ if function.returns => self.function("long long", name, "void", " return 0; "),
            _ => self.function("void", name, "void", &format!(" {}; ", self.stop)),
        }
    }

    /// A `main` that calls the entry function, unless that is `main` itself.
    pub fn main(&mut self) {
        let entry = &self.task.entry;
        if entry == "main" {
            return;
        }

        self.line("\n/* The compiler may drop a direct call of a `const` or `pure` function. */");
        self.line(&format!("extern __typeof__({entry}) {entry};"));
        self.line(&format!(
            "static __typeof__({entry}) *volatile backwit_entry = {entry};"
        ));

        self.line("\nint main(void) {");
        for site in self.program.sites.iter().filter(|site| site.is_parameter) {
            let name = &site.function;
            self.line(&format!("  {} {name}(void);", site.ty.c_name()));
        }
        self.line(&format!(
            "  backwit_entry({});",
            self.program.linkage.entry_arguments.join(", ")
        ));
        self.line("  return 0;\n}");
    }
}

pub(crate) fn source(task: &Task, program: &Program, script: &Script) -> String {
    let mut harness = Definitions {
        text: String::new(),
        task,
        program,
        follows_program: includes_program(task, program),
        fail: "BACKWIT_ERROR",
        stop: "backwit_exit(0)",
    };

    harness.line(
        "/* Generated by backwit. Compile it with the program to replay the counterexample. */",
    );
    if let Some(file) = task
        .files
        .get(program.linkage.entry_file)
        .filter(|_| harness.follows_program)
    {
        let path = std::path::absolute(task::as_argument(file)).unwrap_or(file.clone());
        harness.line(&format!(
            "#include \"{}\"",
            path.display().to_string().replace(['"', '\n', '\r'], "?")
        ));
    }
    harness.line("#undef main");

    define_inputs(&mut harness, script);
    define_endings(&mut harness);
    harness.missing_symbols();
    notice_errors(&mut harness);
    harness.main();
    harness.text
}

fn define_inputs(harness: &mut Definitions, script: &Script) {
    let mut has_cursor = false;
    for (function, ty) in &harness.program.linkage.input_functions {
        let body = reader(harness.program, script, function, *ty);
        if body.contains("backwit_next") && !has_cursor {
            harness.text += CURSOR;
            has_cursor = true;
        }

        harness.line("");
        harness.function(&ty.c_name(), function, "void", &body);
    }
}

fn define_endings(harness: &mut Definitions) {
    harness.line(&format!(
        r#"
void backwit_exit(int) __asm__("_exit");
int backwit_raise(int) __asm__("raise");
#ifdef BACKWIT_REPLAY
#define BACKWIT_ERROR backwit_raise({})
#else
#define BACKWIT_ERROR backwit_raise({})
#endif"#,
        libc::SIGUSR2,
        libc::SIGABRT
    ));
}

/// In a replay, the functions that stand for the error signal it, whatever their own bodies do.
fn notice_errors(harness: &mut Definitions) {
    let property = &harness.task.property;
    let is_defined = harness.program.linkage.error_function != Definition::Missing;

    harness.line("\n#ifdef BACKWIT_REPLAY");
    if property.assertions && property.error_function.as_deref() != Some("__assert_fail") {
        harness.failing_function("__assert_fail");
    }
    match property.error_function.as_deref().filter(|_| is_defined) {
        Some(name) if harness.follows_program => {
            harness.line(&format!(
                "extern char backwit_error_function[] __asm__(\"{name}\");"
            ));
            harness.text += ON_ENTRY_TO_ERROR_FUNCTION;
        }
        Some(name) => harness.failing_function(name),
        None => {}
    }
    harness.line("#endif");
}
