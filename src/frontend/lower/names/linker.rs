//! The functions and variables of each file, and which definition the linker gives to each.

use crate::frontend::emit::{Lowered, Place, Problem};
use crate::frontend::lower::declarators::attributes::Attributes;
use crate::frontend::lower::variables::initializers::Init;
use crate::frontend::parse::reserved;
use crate::frontend::types::{Qualified, Type};
use crate::ir::{FunctionId, Span};
use lang_c::ast::FunctionDefinition;
use lang_c::span::Node;
use rustc_hash::FxHashMap;
use std::path::PathBuf;

/// A longer chain of aliases is a circle.
const MOST_ALIASES: usize = 16;

#[derive(Clone)]
pub enum Definition<'a> {
    Function(&'a Node<FunctionDefinition>),
    Variable(Option<Init<'a>>),
    Broken(Problem),
}

/// What all declarations of one name in one file say together.
pub struct Global<'a> {
    pub name: &'a str,
    pub unit: usize,
    pub ty: Qualified,
    pub span: Span,
    pub is_static: bool,
    pub attributes: Attributes<'a>,
    pub definition: Option<Definition<'a>>,
    /// Its body is only for inlining, and a call may go to an external definition instead.
    pub is_inline_only: bool,
    /// Some declaration lacks `inline` or has `extern`.
    pub has_plain_declaration: bool,
    pub function: Option<FunctionId>,
    pub place: Option<Lowered<Place>>,
}

/// Which of several definitions wins.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Strength {
    InlineOnly,
    Weak,
    Tentative,
    Strong,
}

/// What a name comes to.
pub struct Resolved {
    /// Its name for the linker.
    pub symbol: String,
    /// The global that defines it.
    pub definition: Option<usize>,
    /// It is null if nothing defines it.
    pub is_weak: bool,
}

#[derive(Default)]
pub struct Linker<'a> {
    pub globals: Vec<Global<'a>>,
    by_name: FxHashMap<(usize, &'a str), usize>,
    /// For each external symbol, the definition that wins.
    chosen: FxHashMap<String, usize>,
    /// Two files define one variable, which links only if it is common.
    pub has_common_symbols: bool,
}

impl Global<'_> {
    pub fn symbol(&self) -> String {
        self.attributes
            .symbol
            .clone()
            .unwrap_or_else(|| reserved::unescaped(self.name))
    }

    pub fn is_function(&self) -> bool {
        matches!(self.ty.ty, Type::Function(_))
    }

    fn strength(&self) -> Option<Strength> {
        Some(match &self.definition {
            None if self.attributes.alias.is_none() => return None,
            _ if self.is_inline_only => Strength::InlineOnly,
            _ if self.attributes.is_weak => Strength::Weak,
            Some(Definition::Variable(None)) => Strength::Tentative,
            _ => Strength::Strong,
        })
    }
}

impl<'a> Linker<'a> {
    pub fn find(&self, unit: usize, name: &str) -> Option<usize> {
        self.by_name.get(&(unit, name)).copied()
    }

    /// The global of this name in a file, which is made if it is new.
    pub fn entry(&mut self, unit: usize, name: &'a str, ty: &Qualified, span: Span) -> usize {
        *self.by_name.entry((unit, name)).or_insert_with(|| {
            self.globals.push(Global {
                name,
                unit,
                ty: ty.clone(),
                span,
                is_static: false,
                attributes: Attributes::default(),
                definition: None,
                is_inline_only: false,
                has_plain_declaration: false,
                function: None,
                place: None,
            });
            self.globals.len() - 1
        })
    }

    /// Chooses a definition for each external symbol, once every file has been read. Of equals, the first wins.
    pub fn link(&mut self, files: &[PathBuf]) {
        for index in 0..self.globals.len() {
            let global = &self.globals[index];
            let Some(strength) = global.strength().filter(|_| !global.is_static) else {
                continue;
            };
            let rival = *self.chosen.entry(global.symbol()).or_insert(index);
            if rival == index {
                continue;
            }

            let other = &self.globals[rival];
            self.has_common_symbols |=
                [Some(strength), other.strength()].contains(&Some(Strength::Tentative));
            let is_broken =
                |global: &Global| matches!(global.definition, Some(Definition::Broken(_)));
            if is_broken(other) {
                continue;
            }
            if is_broken(global) || Some(strength) > other.strength() {
                self.chosen.insert(global.symbol(), index);
            } else if strength == Strength::Strong {
                let [first, second] = [other, global].map(|own| files[own.unit].display());
                let what = format!(
                    "the use of `{}` (defined in both {first} and {second})",
                    global.name
                );
                self.globals[rival].definition = Some(Definition::Broken(Problem {
                    what,
                    span: global.span,
                }));
            }
        }
    }

    pub fn resolve_symbol(&self, symbol: &str) -> Resolved {
        match self.chosen.get(symbol) {
            Some(&chosen) => self.resolve(chosen),
            None => Resolved {
                symbol: symbol.into(),
                definition: None,
                is_weak: false,
            },
        }
    }

    pub fn resolve(&self, mut index: usize) -> Resolved {
        let is_weak = self.globals[index].attributes.is_weak;
        let mut symbol = String::new();
        for _ in 0..MOST_ALIASES {
            symbol = self.globals[index].symbol();
            if !self.globals[index].is_static {
                index = self.chosen.get(&symbol).copied().unwrap_or(index);
            }

            let global = &self.globals[index];
            let Some(target) = &global.attributes.alias else {
                return Resolved {
                    symbol,
                    definition: global.definition.is_some().then_some(index),
                    is_weak,
                };
            };
            match self
                .find(global.unit, target)
                .or_else(|| self.chosen.get(target).copied())
            {
                Some(next) => index = next,
                None => {
                    return Resolved {
                        symbol: target.clone(),
                        definition: None,
                        is_weak,
                    };
                }
            }
        }
        Resolved {
            symbol,
            definition: None,
            is_weak,
        }
    }

    /// Whether a variable goes by a second name, so that its own does not tell whether its address is taken.
    pub fn has_renamed_variables(&self) -> bool {
        let is_renamed = |global: &Global| {
            global.attributes.alias.is_some() || global.attributes.symbol.is_some()
        };
        self.globals
            .iter()
            .any(|global| !global.is_function() && is_renamed(global))
    }
}
