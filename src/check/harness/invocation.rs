//! The C that builds a run's arguments, standard input and environment. It mirrors
//! `frontend/driver/writer.rs` read for read, and names none of the program's types but those of
//! structs that are passed by value.

use super::definitions::Definitions;
use crate::ir::invocation::{
    Call, Callback, Count, Delivery, Group, Invocation, Length, MOST_CHANGES, Memory, Operation,
    Part, Recipe, Shape,
};
use crate::ir::{Program, SiteId};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const BLOCKS: &str = include_str!("blocks.c");
const SURROUNDINGS: &str = include_str!("surroundings.c");

/// The body of one function.
struct Body<'a> {
    program: &'a Program,
    stop: &'a str,
    text: String,
    depth: usize,
    variables: usize,
    lengths: FxHashMap<SiteId, String>,
    subject: String,
    sites: BTreeSet<SiteId>,
    /// The definitions that it needs.
    callbacks: Vec<String>,
}

impl Definitions<'_> {
    /// What builds the inputs, and a `main` that calls the entry function unless that is `main`.
    pub fn invocation(&mut self, allocation: &str) {
        let invocation = &self.program.linkage.invocation;
        let has_surroundings =
            invocation.standard_input.is_some() || !invocation.environment.is_empty();
        let is_main = invocation.entry.function == "main";

        let mut surroundings = Body::new(self.program, self.stop);
        surroundings.surroundings(invocation);
        let mut main = Body::new(self.program, self.stop);
        if !is_main {
            main.call_entry(invocation);
        } else if invocation.has_command_line() {
            main.call_main(&invocation.entry);
        }

        if has_surroundings || main.text.contains("backwit_zeros") {
            self.line(allocation);
            self.text += BLOCKS;
        }
        if has_surroundings {
            self.text += SURROUNDINGS;
            surroundings.define(
                "__attribute__((constructor(101))) static void backwit_surroundings(void)",
                self,
            );
        }

        if !is_main {
            let entry = &invocation.entry.function;
            self.line(
                "\n/* The compiler may drop a direct call of a `const` or `pure` function. */",
            );
            self.line(&format!("extern __typeof__({entry}) {entry};"));
            self.line(&format!(
                "static __typeof__({entry}) *volatile backwit_entry = {entry};"
            ));
            main.define("int main(void)", self);
        } else if invocation.has_command_line() {
            self.line("\nint __real_main(int, void *, void *);");
            main.define("int __wrap_main(int backwit_count, void *backwit_words, void *backwit_environment)", self);
        }
    }
}

impl<'a> Body<'a> {
    fn new(program: &'a Program, stop: &'a str) -> Self {
        Body {
            program,
            stop,
            text: String::new(),
            depth: 1,
            variables: 0,
            lengths: FxHashMap::default(),
            subject: String::new(),
            sites: BTreeSet::new(),
            callbacks: Vec::new(),
        }
    }

    fn define(self, head: &str, harness: &mut Definitions) {
        for callback in &self.callbacks {
            harness.line(callback);
        }

        harness.line(&format!("\n{head} {{"));
        for &site in &self.sites {
            let site = &self.program.sites[site];
            harness.line(&format!("  {} {}(void);", site.ty.c_name(), site.function));
        }
        harness.text += &self.text;
        harness.line("}");
    }

    fn line(&mut self, line: &str) {
        self.text += &"  ".repeat(self.depth);
        self.text += line;
        self.text.push('\n');
    }

    fn braces(&mut self, head: &str, inside: impl FnOnce(&mut Self)) {
        self.line(&format!("{head} {{"));
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.line("}");
    }

    /// Returns the name of a new variable.
    fn declare(&mut self, ty: &str, value: &str) -> String {
        self.variables += 1;
        let name = format!("backwit_{}", self.variables);
        let gap = if ty.ends_with('*') { "" } else { " " };
        self.line(&format!("{ty}{gap}{name} = {value};"));
        name
    }

    fn stop_if(&mut self, condition: &str) {
        self.line(&format!("if ({condition}) {};", self.stop));
    }

    fn reading(&mut self, site: SiteId) -> String {
        self.sites.insert(site);
        format!("{}()", self.program.sites[site].function)
    }

    fn read(&mut self, site: SiteId) -> String {
        let value = self.reading(site);
        self.declare(&self.program.sites[site].ty.c_name(), &value)
    }

    fn read_length(&mut self, length: &Length) {
        let value = self.read(length.site);
        self.stop_if(&format!(
            "{value} < {} || {value} > {}ULL",
            length.least, length.most
        ));
        self.lengths.insert(length.site, value);
    }

    fn surroundings(&mut self, invocation: &Invocation) {
        if let Some(text) = &invocation.standard_input {
            let (address, length) = self.memory(text);
            self.line(&format!("backwit_set_input({address}, {length});"));
        }

        for Part { name, shape, .. } in &invocation.environment {
            let value = self.value(shape);
            self.line(&format!("backwit_set_variable(\"{name}\", {value});"));
        }
    }

    fn call_main(&mut self, main: &Call) {
        let arguments = self.arguments(&main.arguments);
        let (count, words) = (&arguments[0], &arguments[1]);
        self.line(&format!(
            "return __real_main({count}, {words}, backwit_environment);"
        ));
    }

    fn call_entry(&mut self, invocation: &Invocation) {
        if let Some(call) = &invocation.preparation {
            let arguments = self.arguments(&call.arguments).join(", ");
            self.line(&format!("{}({arguments});", call.function));
        }

        let arguments = self.arguments(&invocation.entry.arguments).join(", ");
        let call = format!("backwit_entry({arguments})");
        if invocation.keeps_result {
            let result = self.declare("__auto_type", &call);
            self.hold(&result);
        } else {
            self.line(&format!("{call};"));
        }
        self.line("return 0;");
    }

    /// What the variable leads to is never lost.
    fn hold(&mut self, variable: &str) {
        let copy = format!("backwit_zeros(sizeof {variable})");
        self.line(&format!(
            "__builtin_memcpy({copy}, (void *)&{variable}, sizeof {variable});"
        ));
    }

    fn arguments(&mut self, group: &Group) -> Vec<String> {
        for length in &group.lengths {
            self.read_length(length);
        }
        group
            .parts
            .iter()
            .map(|part| self.value(&part.shape))
            .collect()
    }

    /// An expression without effects. A pointer is a `void *`.
    fn value(&mut self, shape: &Shape) -> String {
        match shape {
            Shape::Input(site) => self.read(*site),
            Shape::Length(site) => self.lengths[site].clone(),
            Shape::Zero | Shape::Unknown(_) | Shape::Array(_) => "0".into(),
            Shape::Pointer(memory) => format!("(void *){}", self.memory(memory).0),
            Shape::Nullable(site, inner) => {
                let result = self.declare("void *", "0");
                let is_null = self.reading(*site);
                self.braces(&format!("if (!{is_null})"), |this| {
                    let value = this.value(inner);
                    this.line(&format!("{result} = {value};"));
                });
                result
            }
            Shape::Callback(callback) => self.callback(callback),
            Shape::StandardInput => "(void *)stdin".into(),
            Shape::Record(record) => {
                let address = self.declare("char *", &format!("backwit_zeros({})", record.size));
                self.fill(&address, shape);
                format!("*({} *){address}", record.type_name)
            }
            Shape::Made(recipe) => self.made(recipe),
            Shape::Subject => self.subject.clone(),
        }
    }

    fn callback(&mut self, callback: &Callback) -> String {
        let name = format!("backwit_callback_{}", self.callbacks.len() + 1);
        self.callbacks.push(match callback.result {
            Some(ty) => format!("static {} {name}() {{ return 0; }}", ty.c_name()),
            None => format!("static void {name}() {{}}"),
        });
        format!("(void *){name}")
    }

    fn count(&mut self, memory: &Memory) -> String {
        if let Count::Own(length) = &memory.count {
            self.read_length(length);
        }
        match (&memory.count, memory.count.site()) {
            (_, Some(site)) => self.lengths[&site].clone(),
            (Count::Fixed(count), _) => count.to_string(),
            _ => "0".into(),
        }
    }

    /// Returns its address, and the number of elements before the padding.
    fn memory(&mut self, memory: &Memory) -> (String, String) {
        let count = self.count(memory);
        let size = format!("({count} + {}UL) * {}", memory.padding, memory.element_size);
        let address = self.declare("char *", &format!("backwit_zeros({size})"));
        self.fill_elements(&address, memory, &count);
        (address, count)
    }

    fn fill_elements(&mut self, address: &str, memory: &Memory, count: &str) {
        match memory.element {
            Shape::Zero => {}
            _ if count == "1" => self.fill(address, &memory.element),
            _ => self.repeat(count, |this, index| {
                let element = format!("{address} + {index} * {}", memory.element_size);
                this.fill(&element, &memory.element);
            }),
        }
    }

    fn repeat(&mut self, count: &str, body: impl FnOnce(&mut Self, &str)) {
        let index = self.declare("unsigned long", "0");
        let head = format!("for (; {index} < (unsigned long){count}; {index}++)");
        self.braces(&head, |this| body(this, &index));
    }

    fn fill(&mut self, address: &str, shape: &Shape) {
        match shape {
            Shape::Zero => {}
            Shape::Record(record) => {
                for length in &record.members.lengths {
                    self.read_length(length);
                }
                for member in &record.members.parts {
                    self.fill_member(&format!("{address} + {}", member.offset), member);
                }
            }
            Shape::Array(memory) => {
                let count = self.count(memory);
                self.fill_elements(address, memory, &count);
            }
            Shape::Input(site) | Shape::Length(site) => {
                let value = match shape {
                    Shape::Input(_) => self.reading(*site),
                    _ => self.value(shape),
                };
                let ty = self.program.sites[*site].ty.c_name();
                self.line(&format!("*({ty} *)({address}) = {value};"));
            }
            _ => {
                let value = self.value(shape);
                self.line(&format!("*(void **)({address}) = {value};"));
            }
        }
    }

    fn fill_member(&mut self, address: &str, member: &Part) {
        match member.bits {
            Some((first, width)) => {
                let value = self.value(&member.shape);
                self.line(&format!(
                    "backwit_set_bits({address}, {first}, {width}, {value});"
                ));
            }
            None => self.fill(address, &member.shape),
        }
    }

    fn made(&mut self, recipe: &Recipe) -> String {
        let value = self.declare("void *", "0");
        let choice = self.read(recipe.choice);
        self.one_of(&recipe.makers, &choice, &value);

        if let Some(site) = recipe.next_change {
            self.repeat(&MOST_CHANGES.to_string(), |this, _| {
                let choice = this.read(site);
                this.line(&format!("if (!{choice}) break;"));
                this.one_of(&recipe.changes, &choice, &value);
            });
        }
        self.hold(&value);
        value
    }

    fn one_of(&mut self, operations: &[Operation], choice: &str, value: &str) {
        for (number, operation) in operations.iter().enumerate() {
            let head = format!("if ({choice} % {} == {number})", operations.len());
            self.braces(&head, |this| this.perform(operation, value));
        }
    }

    fn perform(&mut self, operation: &Operation, value: &str) {
        let subject = match operation.delivery {
            Delivery::Filled(size) => self.declare("void *", &format!("backwit_zeros({size})")),
            Delivery::Stored => self.declare("void *", "backwit_zeros(sizeof(void *))"),
            Delivery::Returned | Delivery::Unmoved => value.into(),
        };

        let outer = std::mem::replace(&mut self.subject, subject.clone());
        let arguments = self.arguments(&operation.call.arguments).join(", ");
        self.subject = outer;

        let call = format!("{}({arguments})", operation.call.function);
        let mut delivered = match operation.delivery {
            Delivery::Stored => format!("*(void **){subject}"),
            _ => subject,
        };
        if operation.returns_pointer {
            let result = self.declare("void *", &format!("(void *){call}"));
            self.hold(&result);
            if operation.delivery == Delivery::Returned {
                delivered = result;
            }
        } else if let Some(success) = operation.success {
            self.stop_if(&format!("{call} != {success}"));
        } else {
            self.line(&format!("{call};"));
        }

        self.line(&format!("{value} = {delivered};"));
        self.stop_if(&format!("!{value}"));
    }
}
