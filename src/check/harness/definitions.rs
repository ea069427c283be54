//! Definitions of what a program needs to link.

use crate::ir::machine::Ty;
use crate::ir::{Program, UndefinedFunction};
use crate::task::Task;

const FILL_WITH_INPUTS: &str = "
  unsigned char *byte = memory;
  while (size--) *byte++ = backwit_next_byte();
";

/// C that completes a program. It needs no preprocessor.
pub(in crate::check) struct Definitions<'a> {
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

    pub fn input_function(&mut self, ty: Ty, name: &str, body: &str) {
        self.function(&ty.c_name(), name, "void", body);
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
}
