//! What each name and each tag means at the place that is being lowered.

use crate::frontend::emit::{Place, Problem};
use crate::frontend::types::{Qualified, Type};
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub enum Symbol {
    Typedef(Qualified),
    Constant(Type, i128),
    Local(Place),
    /// An index into the linker's globals, and the type that this declaration gives it.
    Global(usize, Qualified),
    Broken(Problem),
}

#[derive(Default)]
struct Scope<'a> {
    names: FxHashMap<&'a str, Symbol>,
    tags: FxHashMap<&'a str, Type>,
}

pub struct Scopes<'a> {
    /// The translation unit at hand.
    pub unit: usize,
    files: Vec<Scope<'a>>,
    blocks: Vec<Scope<'a>>,
}

/// The scopes that were left for a moment.
pub struct Suspended<'a> {
    unit: usize,
    blocks: Vec<Scope<'a>>,
}

impl<'a> Scopes<'a> {
    pub fn new(units: usize) -> Self {
        Scopes {
            unit: 0,
            files: (0..units).map(|_| Scope::default()).collect(),
            blocks: Vec::new(),
        }
    }

    pub fn is_at_file_scope(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn enter(&mut self) {
        self.blocks.push(Scope::default());
    }

    pub fn leave(&mut self) {
        self.blocks.pop();
    }

    /// Goes to the file scope of a unit.
    pub fn suspend(&mut self, unit: usize) -> Suspended<'a> {
        Suspended {
            unit: std::mem::replace(&mut self.unit, unit),
            blocks: std::mem::take(&mut self.blocks),
        }
    }

    pub fn resume(&mut self, suspended: Suspended<'a>) {
        self.unit = suspended.unit;
        self.blocks = suspended.blocks;
    }

    fn outwards(&self) -> impl Iterator<Item = &Scope<'a>> {
        self.blocks.iter().rev().chain([&self.files[self.unit]])
    }

    fn innermost(&mut self) -> &mut Scope<'a> {
        self.blocks.last_mut().unwrap_or(&mut self.files[self.unit])
    }

    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.outwards()
            .find_map(|scope| scope.names.get(name))
            .cloned()
    }

    pub fn define(&mut self, name: &'a str, symbol: Symbol) {
        self.innermost().names.insert(name, symbol);
    }

    pub fn tag(&self, tag: &str) -> Option<Type> {
        self.outwards()
            .find_map(|scope| scope.tags.get(tag))
            .cloned()
    }

    /// The tag, if the innermost scope has it.
    pub fn own_tag(&self, tag: &str) -> Option<Type> {
        self.outwards().next()?.tags.get(tag).cloned()
    }

    pub fn define_tag(&mut self, tag: &'a str, ty: Type) {
        self.innermost().tags.insert(tag, ty);
    }
}
