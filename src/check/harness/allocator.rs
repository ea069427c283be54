//! Wrappers that the linker puts between the program and the C library's allocator. They make an
//! allocation fail where an input says so, and keep a record of blocks in which to look for a leak.

use super::definitions::Definitions;
use crate::frontend::ALLOCATION_FAILS;
use crate::ir::{ErrorKind, Program};

const LEAKS: &str = include_str!("leaks.c");

/// A function that returns a block, with C for its parts.
struct Allocator {
    name: &'static str,
    parameters: &'static str,
    arguments: &'static str,
    /// It reads an input only then, like its model.
    may_fail_if: &'static str,
    size: &'static str,
    /// The block that it replaces.
    old: Option<&'static str>,
}

const fn plain(
    name: &'static str,
    parameters: &'static str,
    arguments: &'static str,
    size: &'static str,
) -> Allocator {
    Allocator {
        name,
        parameters,
        arguments,
        may_fail_if: "1",
        size,
        old: None,
    }
}

const LENGTH_OF_RESULT: &str = "block ? __builtin_strlen(block) + 1 : 0";
const ALLOCATORS: [Allocator; 7] = [
    plain("malloc", "unsigned long size", "size", "size"),
    plain(
        "aligned_alloc",
        "unsigned long unit, unsigned long size",
        "unit, size",
        "size",
    ),
    plain("strdup", "char *text", "text", LENGTH_OF_RESULT),
    plain(
        "strndup",
        "char *text, unsigned long most",
        "text, most",
        LENGTH_OF_RESULT,
    ),
    Allocator {
        may_fail_if: "!size || count <= -1UL / size",
        ..plain(
            "calloc",
            "unsigned long count, unsigned long size",
            "count, size",
            "count * size",
        )
    },
    Allocator {
        may_fail_if: "!old || size",
        old: Some("old"),
        ..plain(
            "realloc",
            "void *old, unsigned long size",
            "old, size",
            "size",
        )
    },
    Allocator {
        may_fail_if: "(!size || count <= -1UL / size) && (!old || count * size)",
        old: Some("old"),
        ..plain(
            "reallocarray",
            "void *old, unsigned long count, unsigned long size",
            "old, count, size",
            "count * size",
        )
    },
];

const POSIX_MEMALIGN: &str = "posix_memalign";
const FREE: &str = "free";
/// After it, destructors still run.
const EXIT: &str = "exit";
/// These end a run at once. Their parameters are passed on as four words.
const SUDDEN_ENDS: [&str; 5] = ["abort", "__assert_fail", "_exit", "_Exit", "quick_exit"];

/// Which wrappers a compiled run needs.
#[derive(Clone, Copy)]
pub(in crate::check) struct Wrappers<'a> {
    program: &'a Program,
    may_fail: bool,
    /// The error, if it is a leak.
    leak: Option<ErrorKind>,
}

impl<'a> Wrappers<'a> {
    pub fn new(program: &'a Program, error: Option<ErrorKind>) -> Self {
        let mut inputs = program.linkage.input_functions.iter();
        Wrappers {
            program,
            may_fail: inputs.any(|(function, _)| &**function == ALLOCATION_FAILS),
            leak: error.filter(|kind| kind.is_leak()),
        }
    }

    fn wrapped(&self) -> Vec<&'static str> {
        let mut names = Vec::new();
        if self.may_fail || self.leak.is_some() {
            names.extend(ALLOCATORS.iter().map(|allocator| allocator.name));
            names.push(POSIX_MEMALIGN);
        }
        if self.leak.is_some() {
            names.extend([FREE, EXIT]);
            names.extend(SUDDEN_ENDS);
        }

        // A built-in calls the library under a name that the program does not mention.
        let linkage = &self.program.linkage;
        let is_mentioned = |name: &str| linkage.library_functions.iter().any(|used| used == name);
        let is_defined = |name: &str| linkage.replaced_functions.iter().any(|own| own == name);
        names.retain(|name| is_mentioned(name) || (linkage.calls_built_ins && !is_defined(name)));
        names
    }

    pub fn flags(&self) -> Vec<String> {
        let mut wrapped = self.wrapped();
        let mut flags = Vec::from_iter((!wrapped.is_empty()).then(|| "-fno-builtin".into()));

        // The harness builds the command line, and then calls the program's own `main`.
        let has_command_line = self.program.linkage.invocation.has_command_line();
        wrapped.extend(has_command_line.then_some("main"));
        if !wrapped.is_empty() {
            let options = Vec::from_iter(wrapped.iter().map(|name| format!("--wrap={name}")));
            flags.push(format!("-Wl,{}", options.join(",")));
        }
        flags
    }

    /// Defines `backwit_allocate`, which reads no input. Its blocks count in a search for lost ones.
    pub fn own_allocator(&self) -> String {
        let is_replaced = |name: &String| name == "malloc";
        let symbol = if self
            .program
            .linkage
            .replaced_functions
            .iter()
            .any(is_replaced)
        {
            "__libc_malloc"
        } else if self.wrapped().contains(&"malloc") {
            "__real_malloc"
        } else {
            "malloc"
        };
        let record = match self.leak {
            Some(ErrorKind::LostBlock) => "  backwit_record(block, size, 1);\n",
            _ => "",
        };

        format!(
            "
void *backwit_malloc(unsigned long) __asm__(\"{symbol}\");
static void *backwit_allocate(unsigned long size) {{
  void *block = backwit_malloc(size);
{record}  return block;
}}"
        )
    }

    pub fn define(&self, harness: &mut Definitions) {
        if let Some(kind) = self.leak {
            let spares = u8::from(kind == ErrorKind::LostBlock);
            harness.line(&format!(
                "\nenum {{ backwit_spares_reachable = {spares} }};"
            ));
            harness.text += LEAKS;
        }
        if self.may_fail {
            harness.line(&format!(
                "\n_Bool backwit_fails(void) __asm__(\"{ALLOCATION_FAILS}\");"
            ));
            harness.line("int *backwit_errno(void) __asm__(\"__errno_location\");");
        }

        for name in self.wrapped() {
            match ALLOCATORS.iter().find(|allocator| allocator.name == name) {
                Some(allocator) => self.wrap_allocator(allocator, harness),
                None => self.wrap_other(name, harness),
            }
        }
    }

    fn wrap_allocator(&self, allocator: &Allocator, harness: &mut Definitions) {
        let Allocator {
            name,
            parameters,
            arguments,
            may_fail_if,
            size,
            old,
        } = allocator;

        let mut body = String::from("  void *block;\n");
        if self.may_fail {
            let failure = format!("*backwit_errno() = {}, (void *)0", libc::ENOMEM);
            body += &format!("  if (({may_fail_if}) && backwit_fails()) return {failure};\n");
        }
        body += &format!("  block = __real_{name}({arguments});\n");
        if self.leak.is_some() {
            if let Some(old) = old {
                body += &format!("  if (block || !({size})) backwit_record({old}, 0, 0);\n");
            }
            body += &format!("  backwit_record(block, {size}, 1);\n");
        }
        wrap(
            harness,
            "void *",
            name,
            parameters,
            &(body + "  return block;\n"),
        );
    }

    fn wrap_other(&self, name: &str, harness: &mut Definitions) {
        match name {
            POSIX_MEMALIGN => {
                let mut body = String::from("  int problem;\n");
                if self.may_fail {
                    let is_valid = "unit >= sizeof(void *) && !(unit & (unit - 1))";
                    body += &format!(
                        "  if ({is_valid} && backwit_fails()) return {};\n",
                        libc::ENOMEM
                    );
                }
                body += "  problem = __real_posix_memalign(block, unit, size);\n";
                if self.leak.is_some() {
                    body += "  if (!problem) backwit_record(*block, size, 1);\n";
                }
                let parameters = "void **block, unsigned long unit, unsigned long size";
                wrap(
                    harness,
                    "int ",
                    name,
                    parameters,
                    &(body + "  return problem;\n"),
                );
            }
            FREE => {
                let body = "  backwit_record(block, 0, 0);\n  __real_free(block);\n";
                wrap(harness, "void ", name, "void *block", body);
            }
            EXIT => {
                let body =
                    "  backwit_stack = __builtin_frame_address(0);\n  __real_exit(status);\n";
                wrap(harness, "void ", name, "int status", body);
            }
            _ => {
                let body = format!(
                    "  backwit_stack = __builtin_frame_address(0);\n  backwit_census();\n  __real_{name}(a, b, c, d);\n"
                );
                wrap(
                    harness,
                    "void ",
                    name,
                    "long a, long b, long c, long d",
                    &body,
                );
            }
        }
    }
}

fn wrap(harness: &mut Definitions, result: &str, name: &str, parameters: &str, body: &str) {
    harness.line(&format!("\n{result}__real_{name}({parameters});"));
    harness.line(&format!("{result}__wrap_{name}({parameters}) {{\n{body}}}"));
}
