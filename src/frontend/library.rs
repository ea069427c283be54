//! Models of the C library, written in C (`library.c`). Only those that a program may need are parsed.

use super::globals::Definition;
use super::places::Value;
use super::preprocess::Tokens;
use super::types::Type;
use super::{Lowered, Lowerer, Symbol};
use crate::ir::{Expr, ObjectKind, Stmt};
use crate::machine::Ty;
use crate::task::Check;
use lang_c::ast::CallExpression;

const SOURCE: &str = include_str!("library.c");

impl<'a> Lowerer<'a> {
    /// The name of the model for a call. A type-generic built-in has one for each type of its last argument.
    pub(super) fn model_name(
        &mut self,
        function: &str,
        call: &'a CallExpression,
        arguments: &[Value],
        wanted: bool,
    ) -> String {
        let is_single = arguments.last().is_some_and(|argument| argument.ty == Type::plain(Ty::F32));
        match function.strip_prefix("__builtin_") {
            Some(generic @ ("isnormal" | "fpclassify")) => {
                format!("__backwit_{generic}{}", if is_single { "f" } else { "" })
            }
            None if self.formats_exactly(function, call, arguments, wanted) => format!("__backwit_{function}"),
            plain => plain.unwrap_or(function).into(),
        }
    }

    fn library_global(&self, name: &str) -> Option<usize> {
        match self.file_scopes[self.library_unit?].names.get(name)? {
            Symbol::Global(global, _) => Some(*global),
            _ => None,
        }
    }

    /// The global of a model. The library uses the program's allocator if there is one, as the real library does.
    pub(super) fn library_function(&self, name: &str) -> Option<usize> {
        let allocates = Some(self.unit) == self.library_unit && ["malloc", "free"].contains(&name);
        let global = if allocates { self.external.get(name).copied() } else { self.library_global(name) };
        global.filter(|&global| matches!(self.globals[global].definition, Some(Definition::Function(_))))
    }

    /// Makes `errno` unknown, if the program looks at it.
    pub(super) fn forget_errno(&mut self) -> Lowered<()> {
        if let Some(global) = self.library_global("__errno_location").and(self.library_global("error_number")) {
            let place = self.global_place(global, Type::INT)?;
            self.emit(Stmt::Fill { to: self.address_of(&place)?, byte: None, size: self.size_constant(4) });
        }
        Ok(())
    }

    /// Whether an argument is a format with `%n`, the conversion that writes.
    pub(super) fn has_writing_format(&self, arguments: &[Value]) -> bool {
        let is_modifier = |c: char| c.is_ascii_digit() || "$hljzt".contains(c);
        let writes = |conversion: &str| conversion.trim_start_matches(is_modifier).starts_with('n');
        let mut texts = arguments.iter().filter_map(|argument| self.literal_text(argument));
        texts.any(|text| text.replace("%%", "").split('%').skip(1).any(writes))
    }

    /// The model of formatting defeats most proofs, so a call that only prepares a message stays an unknown function.
    fn formats_exactly(&mut self, function: &str, call: &'a CallExpression, arguments: &[Value], wanted: bool) -> bool {
        let (format, may_overflow) = match (function, arguments) {
            ("sprintf", [_, format, ..]) => (format, true),
            ("snprintf", [_, size, format, ..]) => {
                let array = self.type_of(&call.arguments[0]).ok().filter(|ty| matches!(ty, Type::Array(..)));
                let room = array.and_then(|ty| self.types.size(&ty)).zip(size.expr.as_number());
                (format, !room.is_some_and(|(room, size)| (0..=room.into()).contains(&size)))
            }
            _ => return false,
        };
        (wanted || (may_overflow && self.checks(Check::Bounds)))
            && self.literal_text(format).is_some_and(|text| is_simple_format(&text))
    }

    fn literal_text(&self, value: &Value) -> Option<String> {
        let Expr::Address(_, object) = value.expr else { return None };
        let object = Some(&self.program.objects[object]).filter(|object| object.kind == ObjectKind::ReadOnly)?;
        object.init.iter().map(|(_, unit)| Some(char::from(u8::try_from(unit.as_number()?).ok()?))).collect()
    }
}

/// Whether `__backwit_format` knows every conversion: one flag and a width, then an integer, a character or a string.
fn is_simple_format(format: &str) -> bool {
    format.replace("%%", " ").split('%').skip(1).all(|conversion| {
        let after_width =
            conversion.strip_prefix('-').unwrap_or(conversion).trim_start_matches(|c: char| c.is_ascii_digit());
        let after_length = ["ll", "l", "z"].iter().find_map(|length| after_width.strip_prefix(length));
        after_length.unwrap_or(after_width).starts_with(['d', 'i', 'u', 'x', 'X'])
            || (after_width.starts_with(['c', 's']) && !conversion.starts_with('0'))
    })
}

/// The paragraphs of the library that define wanted functions, and those that they need in turn.
pub(super) fn select(wanted: impl Fn(&str) -> bool) -> Option<Tokens> {
    let mut paragraphs = SOURCE.split("\n\n");
    let preamble = paragraphs.next()?;
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let name = |paragraph: &'static str| paragraph.split('(').next()?.rsplit(|c| !is_name(c)).next();
    let mut chosen: Vec<&str> = Vec::new();
    // A model comes after those that it calls.
    for paragraph in paragraphs.collect::<Vec<_>>().into_iter().rev() {
        let Some(name) = name(paragraph) else { continue };
        let plain = name.strip_prefix("__backwit_").unwrap_or(name);
        let built_in = if plain == name { name } else { plain.trim_end_matches('f') };
        let is_needed = chosen.iter().any(|caller| caller.contains(&format!("{name}(")));
        if is_needed || wanted(name) || wanted(plain) || wanted(&format!("__builtin_{built_in}")) {
            chosen.push(paragraph);
        }
    }
    let text =
        (!chosen.is_empty()).then(|| chosen.iter().chain([&preamble]).rev().copied().collect::<Vec<_>>().join("\n"))?;
    Some(Tokens::of_text(text.into_bytes(), 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_formats_that_the_model_knows_are_simple() {
        for format in ["", "100%%", "%%%d", "%-8s|%c", "%08llX %zu"] {
            assert!(is_simple_format(format), "{format}");
        }
        for format in ["%", "%f", "%.3s", "%*d", "%+d", "%hhu", "%ls", "%05s", "%n", "%1$d", "%llld", "%5%%d"] {
            assert!(!is_simple_format(format), "{format}");
        }
    }
}
