//! The failing call as C, and the text that the run is given besides.

use crate::ir::given::{Arguments, Given, GivenInputs};
use crate::ir::invocation::{ANONYMOUS, Count, Delivery, Memory, Operation, Recipe, Shape};
use crate::ir::{Program, Script};

/// A note shows no more bytes of one string, and no more elements of one array.
const MOST_BYTES: usize = 240;
const MOST_ELEMENTS: usize = 16;
/// Of a struct with more members, it leaves out those that are 0.
const MOST_ZERO_MEMBERS: usize = 4;

/// What a run is given, as C. JSON has it in full.
#[derive(Default)]
pub(crate) struct Spelled {
    /// The call, after the statements that make its arguments.
    pub call: Option<String>,
    pub standard_input: Option<String>,
    /// `NAME="value"` for each variable that is set.
    pub environment: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    Brief,
    Full,
}

pub(crate) fn spell(program: &Program, script: &Script, detail: Detail) -> Spelled {
    let invocation = &program.linkage.invocation;
    let Some(given) = GivenInputs::of_run(program, script) else {
        return Spelled::default();
    };
    let mut speller = Speller {
        detail,
        statements: Vec::new(),
        names: Vec::new(),
        subject: String::new(),
    };

    let mut spelled = Spelled {
        standard_input: given
            .standard_input
            .as_ref()
            .map(|text| speller.value("", text)),
        ..Spelled::default()
    };
    for (name, value) in &given.environment {
        if !matches!(value, Given::Zero) {
            spelled
                .environment
                .push(format!("{name}={}", speller.value(name, value)));
        }
    }

    let function = &invocation.entry.function;
    if function != "main" || invocation.has_command_line() {
        let call = speller.call(function, &given.arguments);
        speller.statements.push(call);
        spelled.call = Some(speller.statements.join("; "));
    }
    spelled
}

impl Spelled {
    pub fn notes(self) -> Vec<String> {
        let mut notes = Vec::from_iter(self.call.map(|call| format!("call: {call}")));
        notes.extend(
            self.standard_input
                .map(|text| format!("standard input: {text}")),
        );
        if !self.environment.is_empty() {
            notes.push(format!("environment: {}", self.environment.join(" ")));
        }
        notes
    }
}

fn string_literal(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    let mut follows_number = false;
    for &byte in bytes {
        // A digit would belong to the escape before it, and `??` may start a trigraph.
        if (follows_number && byte.is_ascii_hexdigit()) || (byte == b'?' && text.ends_with('?')) {
            text += "\" \"";
        }

        follows_number = false;
        match byte {
            b'"' | b'\\' | b'\n' | b'\r' | b'\t' => {
                text.extend(byte.escape_ascii().map(char::from))
            }
            b' '..=b'~' => text.push(byte.into()),
            _ => {
                text += &format!("\\x{byte:02x}");
                follows_number = true;
            }
        }
    }
    text + "\""
}

struct Speller {
    detail: Detail,
    statements: Vec<String>,
    /// The variables that they declare.
    names: Vec<String>,
    subject: String,
}

impl Speller {
    fn shown(&self, count: usize, most: usize) -> usize {
        match self.detail {
            Detail::Brief => count.min(most),
            Detail::Full => count,
        }
    }

    fn call(&mut self, function: &str, arguments: &Arguments) -> String {
        let values: Vec<String> = arguments
            .iter()
            .map(|(name, value)| self.value(name, value))
            .collect();
        format!("{function}({})", values.join(", "))
    }

    fn value(&mut self, name: &str, value: &Given) -> String {
        if let Some(text) = self.text(value) {
            return text;
        }

        match value {
            Given::Pointer(memory, elements) if memory.is_single() => {
                let element = match elements.first() {
                    Some(record @ Given::Record(..)) => self.initialiser(name, record),
                    _ => self.list(name, memory, elements),
                };
                format!("&({}){element}", memory.element_type)
            }
            Given::Pointer(memory, elements) => {
                let list = self.list(name, memory, elements);
                match (&memory.element, &memory.count) {
                    (Shape::Zero, Count::Fixed(count)) => {
                        format!("(char[{}]){list}", count * memory.element_size)
                    }
                    _ => format!("({}[]){list}", memory.element_type),
                }
            }
            Given::Record(type_name, _) => {
                format!("({type_name}){}", self.initialiser(name, value))
            }
            _ => self.initialiser(name, value),
        }
    }

    /// A string literal, if the value is bytes.
    fn text(&self, value: &Given) -> Option<String> {
        let mut bytes = value.bytes()?;
        let (Given::Pointer(memory, _) | Given::Array(memory, _)) = value else {
            return None;
        };
        if memory.is_single() {
            return None;
        }

        // Zeros follow in any case.
        let is_padded = matches!(value, Given::Array(..)) || memory.padding > 1;
        while is_padded && bytes.last() == Some(&0) {
            bytes.pop();
        }

        let shown = self.shown(bytes.len(), MOST_BYTES);
        let mut literal = string_literal(&bytes[..shown]);
        if shown < bytes.len() {
            literal += &format!(" /* and {} more bytes */", bytes.len() - shown);
        }
        Some(literal)
    }

    /// The value as it stands between braces.
    fn initialiser(&mut self, name: &str, value: &Given) -> String {
        match value {
            Given::Number(ty, bits) if ty.is_float() || ty.bits() > 64 => ty.literal(*bits),
            Given::Number(ty, bits) => ty.decimal(*bits),
            Given::Zero => "NULL".into(),
            Given::Unknown => "/* any */ 0".into(),
            Given::Callback => "do_nothing".into(),
            Given::StandardInput => "stdin".into(),
            Given::Subject => self.subject.clone(),
            Given::Made(recipe, calls) => self.made(name, recipe, calls),
            Given::Pointer(..) => self.value(name, value),
            Given::Array(memory, elements) => match self.text(value) {
                Some(text) => text,
                None => self.list(name, memory, elements),
            },
            Given::Record(_, members) => format!("{{{}}}", self.members(members).join(", ")),
        }
    }

    fn members(&mut self, members: &Arguments) -> Vec<String> {
        let mut designated = Vec::new();
        for (name, value) in members {
            match value {
                Given::Zero => {}
                Given::Number(_, 0)
                    if self.detail == Detail::Brief && members.len() > MOST_ZERO_MEMBERS => {}
                Given::Record(_, inner) if name.starts_with(ANONYMOUS) => {
                    designated.extend(self.members(inner));
                }
                _ => designated.push(format!(".{name} = {}", self.initialiser(name, value))),
            }
        }
        designated
    }

    fn list(&mut self, name: &str, memory: &Memory, elements: &[Given]) -> String {
        let shown = self.shown(elements.len(), MOST_ELEMENTS);
        let mut items = Vec::new();
        for element in &elements[..shown] {
            items.push(self.initialiser(name, element));
        }

        if shown < elements.len() {
            items.push(format!("/* and {} more */", elements.len() - shown));
        } else if memory.padding > 0 || matches!(memory.element, Shape::Zero) {
            items.push("0".into());
        }
        format!("{{{}}}", items.join(", "))
    }

    fn fresh_name(&mut self, name: &str) -> String {
        let earlier = self.names.iter().filter(|own| *own == name).count();
        self.names.push(name.into());
        match earlier {
            0 => name.into(),
            _ => format!("{name}_{}", earlier + 1),
        }
    }

    /// Adds the statements that make the value, and returns it.
    fn made(&mut self, name: &str, recipe: &Recipe, calls: &[(&Operation, Arguments)]) -> String {
        let name = self.fresh_name(name);
        let gap = if recipe.type_name.ends_with('*') {
            ""
        } else {
            " "
        };
        let declaration = format!("{}{gap}{name}", recipe.type_name);
        let outer = self.subject.clone();

        for (number, (operation, arguments)) in calls.iter().enumerate() {
            self.subject.clone_from(&name);
            match operation.delivery {
                Delivery::Filled(_) => {
                    let record = recipe.type_name.trim_end_matches([' ', '*']);
                    self.statements
                        .push(format!("{declaration} = &({record}){{0}}"));
                }
                Delivery::Stored => {
                    self.statements.push(declaration.clone());
                    self.subject = format!("&{name}");
                }
                Delivery::Returned | Delivery::Unmoved => {}
            }

            let call = self.call(&operation.call.function, arguments);
            self.statements.push(match operation.delivery {
                Delivery::Returned if number == 0 => format!("{declaration} = {call}"),
                Delivery::Returned => format!("{name} = {call}"),
                _ => call,
            });
        }

        self.subject = outer;
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_literal_keeps_its_bytes() {
        assert_eq!(string_literal(b"\x07\0"), r#""\x07\x00""#);
        assert_eq!(string_literal(b"\x01a\"\n'"), r#""\x01" "a\"\n'""#);
        assert_eq!(string_literal(b"??/"), r#""?" "?/""#);
    }
}
