//! How a run's arguments, standard input and environment are built from inputs.
//!
//! This is plain data, from which the front end writes IR and the harness C. Both read each site as
//! often and in the same order, so one list of values means the same call to both.

use super::machine::Ty;
use super::{SiteId, Span};

/// So many calls may change a value after the call that makes it.
pub(crate) const MOST_CHANGES: usize = 3;
/// What the name of a member starts with that has none in C.
pub(crate) const ANONYMOUS: &str = "backwit_member";

#[derive(Clone, Default)]
pub(crate) struct Invocation {
    pub entry: Call,
    /// What is called before the entry, for a libFuzzer target.
    pub preparation: Option<Call>,
    pub standard_input: Option<Memory>,
    /// By the names of the variables.
    pub environment: Vec<Part>,
    /// The entry function, and the start of its body.
    pub definition: Span,
    pub first_statement: Span,
    /// What the entry returns is its caller's to free.
    pub keeps_result: bool,
    /// What is assumed of the arguments, in sentences.
    pub conventions: Vec<String>,
    pub provenance: Provenance,
}

/// How sure it is that a caller could pass the arguments, from most to least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Provenance {
    #[default]
    BytesAndNumbers,
    MadeByCalls,
    InventedStruct,
}

#[derive(Clone, Default)]
pub(crate) struct Call {
    pub function: String,
    pub arguments: Group,
}

/// The arguments of a call or the members of a struct, with the lengths that they share.
#[derive(Clone, Default)]
pub(crate) struct Group {
    /// They are read first.
    pub lengths: Vec<Length>,
    pub parts: Vec<Part>,
}

/// An input that counts elements. A run ends if it is out of this range.
#[derive(Clone)]
pub(crate) struct Length {
    pub site: SiteId,
    /// What follows the path of its group in its name, or `None` if C has no name for it.
    pub name: Option<String>,
    pub least: u64,
    pub most: u64,
}

#[derive(Clone)]
pub(crate) struct Part {
    pub name: String,
    pub offset: u64,
    /// The first bit and the width of a bit-field.
    pub bits: Option<(u32, u32)>,
    pub shape: Shape,
}

#[derive(Clone)]
pub(crate) enum Shape {
    Input(SiteId),
    /// The value of a length that has been read.
    Length(SiteId),
    /// A null pointer, or bytes that stay zero.
    Zero,
    /// A value that is not ours to choose.
    Unknown(Ty),
    Pointer(Box<Memory>),
    /// Null if the input says so.
    Nullable(SiteId, Box<Shape>),
    /// A function that does nothing, and returns 0.
    Callback(Callback),
    StandardInput,
    Record(Record),
    Array(Box<Memory>),
    Made(Box<Recipe>),
    /// Within a recipe, the value that is being made.
    Subject,
}

/// Elements that lie one after another. They start as zeros.
#[derive(Clone)]
pub(crate) struct Memory {
    pub count: Count,
    pub element: Shape,
    pub element_size: u64,
    /// As C.
    pub element_type: String,
    /// So many zero elements follow, such as the end of a string.
    pub padding: u64,
    pub sizing: Sizing,
    /// The pointer to it, as C, and the place of the parameter that leads to that.
    pub name: String,
    pub span: Span,
}

#[derive(Clone)]
pub(crate) enum Count {
    Fixed(u64),
    /// A length of the group around it.
    Shared(SiteId),
    Own(Length),
}

/// What says how large some memory is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sizing {
    /// Its type, or a length beside it.
    Declared,
    Terminator,
    /// A length that may only limit a string, as that of `strncpy` does.
    Limit,
    Nothing,
}

#[derive(Clone)]
pub(crate) struct Callback {
    pub parameters: Vec<Ty>,
    pub result: Option<Ty>,
}

#[derive(Clone)]
pub(crate) struct Record {
    pub type_name: String,
    pub size: u64,
    pub members: Group,
}

/// A pointer that the library makes: one call of a maker, and then some that change it.
#[derive(Clone)]
pub(crate) struct Recipe {
    pub type_name: String,
    /// Its value modulo their number picks the maker.
    pub choice: SiteId,
    pub makers: Vec<Operation>,
    /// Read before each change. 0 means that there is no more, and any other value picks one.
    pub next_change: Option<SiteId>,
    pub changes: Vec<Operation>,
}

#[derive(Clone)]
pub(crate) struct Operation {
    pub call: Call,
    pub delivery: Delivery,
    pub returns_pointer: bool,
    /// What it returns if it succeeds. A run ends on any other result, as on a null pointer.
    pub success: Option<i128>,
}

/// How an operation hands its value over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    Returned,
    /// Through a pointer to a pointer.
    Stored,
    /// In so many bytes that the caller provides.
    Filled(u64),
    /// It is where it was.
    Unmoved,
}

impl Count {
    pub fn site(&self) -> Option<SiteId> {
        match self {
            Count::Fixed(_) => None,
            Count::Shared(site) | Count::Own(Length { site, .. }) => Some(*site),
        }
    }
}

impl Memory {
    /// Whether its one element is spoken of as `*p` or `p->member`.
    pub fn is_single(&self) -> bool {
        matches!(self.count, Count::Fixed(1)) && self.padding == 0
    }

    fn visit<'a>(&'a self, visit: &mut impl FnMut(&'a Memory)) {
        visit(self);
        self.element.visit_memory(visit);
    }
}

impl Group {
    fn visit_memory<'a>(&'a self, visit: &mut impl FnMut(&'a Memory)) {
        for part in &self.parts {
            part.shape.visit_memory(visit);
        }
    }
}

impl Shape {
    fn visit_memory<'a>(&'a self, visit: &mut impl FnMut(&'a Memory)) {
        match self {
            Shape::Pointer(memory) | Shape::Array(memory) => memory.visit(visit),
            Shape::Nullable(_, inner) => inner.visit_memory(visit),
            Shape::Record(record) => record.members.visit_memory(visit),
            Shape::Made(recipe) => {
                for operation in recipe.makers.iter().chain(&recipe.changes) {
                    operation.call.arguments.visit_memory(visit);
                }
            }
            _ => {}
        }
    }
}

impl Invocation {
    /// All that it may make, each before what lies within.
    pub fn memories(&self) -> Vec<&Memory> {
        let mut all = Vec::new();
        let mut add = |memory| all.push(memory);

        self.entry.arguments.visit_memory(&mut add);
        if let Some(input) = &self.standard_input {
            input.visit(&mut add);
        }
        for variable in &self.environment {
            variable.shape.visit_memory(&mut add);
        }
        all
    }

    /// The sites that count elements.
    pub fn lengths(&self) -> Vec<SiteId> {
        let memories = self.memories().into_iter();
        let mut sites: Vec<SiteId> = memories.filter_map(|memory| memory.count.site()).collect();
        sites.sort_unstable();
        sites.dedup();
        sites
    }

    /// Whether `main` is given a command line.
    pub fn has_command_line(&self) -> bool {
        self.entry.function == "main" && !self.entry.arguments.lengths.is_empty()
    }
}

/// The names of the parts of arguments, as C expressions.
pub(crate) mod path {
    /// What a group's names start with.
    pub fn of_members(record: &str) -> String {
        match record.strip_suffix("[0]") {
            Some(pointer) => format!("{pointer}->"),
            None => format!("{record}."),
        }
    }

    pub fn of_element(memory: &str, index: impl std::fmt::Display) -> String {
        format!("{memory}[{index}]")
    }

    pub fn of_length(memory: &str) -> String {
        format!("backwit_length({memory})")
    }

    pub fn of_nullness(pointer: &str) -> String {
        format!("!{pointer}")
    }

    /// The choice of a call in a recipe. The maker is number 0.
    pub fn of_operation(value: &str, number: usize) -> String {
        format!("backwit_call({value}, {number})")
    }

    pub fn of_variable(name: &str) -> String {
        format!("getenv(\"{}\")", name.escape_default())
    }

    pub const STANDARD_INPUT: &str = "stdin";
}
