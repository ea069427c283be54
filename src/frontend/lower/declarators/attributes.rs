//! The attributes that may change a run. Each is modelled, refused, or, if it is unknown, a doubt.

use crate::frontend::emit::{Lowered, Problem};
use crate::frontend::lower::Lowerer;
use crate::frontend::parse::reserved;
use crate::frontend::parse::syntax::{Ast, identifier};
use crate::frontend::types::{LARGEST_NATURAL_ALIGNMENT, Type};
use lang_c::ast::{Attribute, Expression, Extension};
use lang_c::span::Node;

/// That of a constructor or a destructor which does not state one.
const DEFAULT_PRIORITY: i128 = 65535;
const LARGEST_ALIGNMENT: u64 = 1 << 28;
const LARGEST_VECTOR: u64 = 1024;

/// Attributes under which even the types are not as we would take them.
const REFUSED: [&str; 9] = [
    "ifunc",
    "naked",
    "scalar_storage_order",
    "ms_struct",
    "ext_vector_type",
    "address_space",
    "overloadable",
    "copy",
    "noinit",
];

/// Sections whose contents the start-up code runs, by the starts of their names.
const SECTIONS_THAT_RUN: [&str; 5] = [".init", ".fini", ".ctors", ".dtors", ".preinit_array"];

#[derive(Clone, Default)]
pub struct Attributes<'a> {
    pub is_packed: bool,
    pub aligned: Option<u64>,
    /// `_Alignas`, which belongs to what is declared wherever it stands.
    pub object_aligned: Option<u64>,
    pub mode_bits: Option<u32>,
    pub vector_bytes: Option<u64>,
    pub underlying: Option<Type>,
    pub is_unqualified: bool,
    pub is_constexpr: bool,
    pub cleanup: Option<&'a Ast>,
    pub no_return: bool,
    /// It promises to have no effects, so the compiler may drop or merge its calls.
    pub is_pure: bool,
    pub is_gnu_inline: bool,
    pub is_weak: bool,
    pub alias: Option<String>,
    /// Its name for the linker.
    pub symbol: Option<String>,
    /// The priority with which it runs before `main`, or after it.
    pub constructor: Option<i128>,
    pub destructor: Option<i128>,
    pub unknown: Option<Problem>,
}

impl<'a> Attributes<'a> {
    pub fn alignment(&self) -> Option<u64> {
        self.aligned.max(self.object_aligned)
    }

    /// Adds what another declaration of the same function or variable says.
    pub fn merge(&mut self, other: Attributes<'a>) {
        self.aligned = self.aligned.max(other.alignment());
        self.no_return |= other.no_return;
        self.is_pure |= other.is_pure;
        self.is_gnu_inline |= other.is_gnu_inline;
        self.is_weak |= other.is_weak;
        self.alias = self.alias.take().or(other.alias);
        self.symbol = self.symbol.take().or(other.symbol);
        self.constructor = self.constructor.or(other.constructor);
        self.destructor = self.destructor.or(other.destructor);
        self.unknown = self.unknown.take().or(other.unknown);
    }
}

impl<'a> Lowerer<'a> {
    pub fn attributes(
        &mut self,
        extensions: &'a [Node<Extension>],
        found: &mut Attributes<'a>,
    ) -> Lowered<()> {
        for extension in extensions {
            match &extension.node {
                Extension::Attribute(attribute) => self.attribute(attribute, found)?,
                _ => return self.fail("this extension"),
            }
        }
        Ok(())
    }

    fn attribute(&mut self, attribute: &'a Attribute, found: &mut Attributes<'a>) -> Lowered<()> {
        match (attribute.name.node.as_str(), &attribute.arguments[..]) {
            ("packed", []) => found.is_packed = true,
            ("aligned", []) => found.aligned = found.aligned.max(Some(LARGEST_NATURAL_ALIGNMENT)),
            ("aligned", [bytes]) => {
                found.aligned = found
                    .aligned
                    .max(self.power_of_two(bytes, LARGEST_ALIGNMENT)?)
            }
            (reserved::ALIGNAS, [bytes]) => {
                found.object_aligned = found
                    .object_aligned
                    .max(self.power_of_two(bytes, LARGEST_ALIGNMENT)?)
            }
            ("mode", [mode]) => found.mode_bits = Some(self.mode_bits(mode)?),
            ("vector_size", [bytes]) => {
                found.vector_bytes = self.power_of_two(bytes, LARGEST_VECTOR)?
            }
            (reserved::UNDERLYING_TYPE, [size_of]) => {
                found.underlying = Some(self.measured_type(size_of)?.ty)
            }
            (reserved::UNQUALIFIED, []) => found.is_unqualified = true,
            (reserved::CONSTEXPR, []) => found.is_constexpr = true,
            ("cleanup", [function]) => found.cleanup = Some(function),
            ("noreturn" | "Noreturn", []) => found.no_return = true,
            ("const" | "pure", []) => found.is_pure = true,
            ("gnu_inline", []) => found.is_gnu_inline = true,
            ("weak" | "weakref", []) => found.is_weak = true,
            (name @ ("alias" | "weakref"), [target]) => {
                found.alias = Some(self.literal_argument(target)?);
                found.is_weak |= name == "weakref";
            }
            (reserved::SYMBOL, [symbol]) => found.symbol = Some(self.literal_argument(symbol)?),
            ("constructor", priority) => found.constructor = Some(self.priority(priority)?),
            ("destructor", priority) => found.destructor = Some(self.priority(priority)?),
            ("section", [name]) => self.section(name)?,
            (name, _) => {
                let name = name.trim_start_matches(reserved::FOREIGN_ATTRIBUTE);
                let problem = self.code.problem(format!("the attribute `{name}`"));
                if REFUSED.contains(&name) {
                    return Err(problem);
                }
                found.unknown.get_or_insert(problem);
            }
        }
        Ok(())
    }

    /// For what is in use as soon as it is declared.
    pub fn doubt_unknown(&mut self, attributes: &Attributes) {
        if let Some(problem) = &attributes.unknown {
            self.code.doubt(problem);
        }
    }

    /// `None` for 0, which asks for nothing.
    fn power_of_two(&mut self, bytes: &'a Ast, most: u64) -> Lowered<Option<u64>> {
        match u64::try_from(self.constant_integer(bytes)?) {
            Ok(0) => Ok(None),
            Ok(bytes) if bytes.is_power_of_two() && bytes <= most => Ok(Some(bytes)),
            _ => self.fail("this alignment or size"),
        }
    }

    fn mode_bits(&self, mode: &Ast) -> Lowered<u32> {
        Ok(
            match identifier(&mode.node).map(|mode| mode.trim_matches('_')) {
                Some("QI" | "byte") => 8,
                Some("HI") => 16,
                Some("SI") => 32,
                Some("DI") => 64,
                Some("TI") => 128,
                Some("word" | "pointer") => self.code.types.pointer.bits(),
                _ => return self.fail("this `mode` attribute"),
            },
        )
    }

    fn literal_argument(&self, argument: &Ast) -> Lowered<String> {
        match &argument.node {
            Expression::StringLiteral(pieces) => Ok(self.unit().text(&pieces.node)),
            _ => self.fail("this argument of an attribute"),
        }
    }

    fn priority(&mut self, arguments: &'a [Ast]) -> Lowered<i128> {
        arguments.first().map_or(Ok(DEFAULT_PRIORITY), |priority| {
            self.constant_integer(priority)
        })
    }

    /// A section matters even if nothing names what is in it. The kernel's `.init.text` is an ordinary one.
    fn section(&mut self, name: &Ast) -> Lowered<()> {
        let name = self.literal_argument(name)?;
        let runs = SECTIONS_THAT_RUN
            .iter()
            .any(|start| name.starts_with(start));
        if runs && !name.starts_with(".init.") && !name.starts_with(".initcall") {
            let problem = self.code.problem(format!("the section `{name}`"));
            self.code.doubt(&problem);
        }
        Ok(())
    }
}
