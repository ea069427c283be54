//! What an [`Invocation`] builds from the inputs of one run, for a report, a witness or a shrinker.

use super::invocation::{
    Call, Count, Group, Invocation, Length, MOST_CHANGES, Memory, Operation, Provenance, Recipe,
    Shape, path,
};
use super::machine::{Bits, Ty};
use super::{Program, Read, Script, SiteId};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A call that reads more inputs is not spelled out.
const MOST_FACTS: usize = 200_000;

pub(crate) enum Given<'a> {
    Number(Ty, Bits),
    Zero,
    Unknown,
    Pointer(&'a Memory, Vec<Given<'a>>),
    Array(&'a Memory, Vec<Given<'a>>),
    Record(&'a str, Vec<(&'a str, Given<'a>)>),
    Callback,
    StandardInput,
    Made(&'a Recipe, Vec<(&'a Operation, Arguments<'a>)>),
    Subject,
}

/// With the names of the parameters.
pub(crate) type Arguments<'a> = Vec<(&'a str, Given<'a>)>;

/// One read, and the name in C of what it sets.
pub(crate) struct Fact {
    pub name: String,
    pub read: Read,
    /// It is the least value that the read may have.
    pub is_default: bool,
}

/// Elements whose number is an input, as positions among the facts.
pub(crate) struct Sequence {
    pub length: usize,
    pub least: u64,
    /// For each memory of that length, the facts of each element.
    pub memories: Vec<Vec<Range<usize>>>,
}

pub(crate) struct GivenInputs<'a> {
    pub arguments: Arguments<'a>,
    pub standard_input: Option<Given<'a>>,
    pub environment: Arguments<'a>,
    /// In the order of reading, for each site.
    pub facts: Vec<Fact>,
    pub sequences: Vec<Sequence>,
}

impl<'a> GivenInputs<'a> {
    /// `source` gives the value of a site that sets the named thing. `None` if it has none, if the
    /// run would end before the call, or if there is too much.
    pub fn from(
        program: &'a Program,
        source: &mut dyn FnMut(SiteId, &str) -> Option<Bits>,
    ) -> Option<Self> {
        let mut builder = Builder {
            program,
            source,
            facts: Vec::new(),
            sequences: Vec::new(),
            latest: FxHashMap::default(),
        };
        builder.everything(&program.linkage.invocation)
    }

    /// Those of a run that gets as far as the entry function.
    pub fn of_run(program: &'a Program, script: &Script) -> Option<Self> {
        let own = script.filter(|read| program.sites[read.site].is_given());
        if own.len() > MOST_FACTS as u128 {
            return None;
        }

        let mut queues: FxHashMap<SiteId, Vec<Bits>> = FxHashMap::default();
        for read in own.reads() {
            queues.entry(read.site).or_default().push(read.value);
        }
        for queue in queues.values_mut() {
            queue.reverse();
        }
        GivenInputs::from(program, &mut |site, _| queues.get_mut(&site)?.pop())
    }

    pub fn provenance(&self) -> Provenance {
        let arguments = self.arguments.iter();
        arguments
            .map(|(_, value)| value.provenance())
            .max()
            .unwrap_or_default()
    }
}

impl Given<'_> {
    fn provenance(&self) -> Provenance {
        match self {
            Given::Record(..) => Provenance::InventedStruct,
            Given::Made(..) => Provenance::MadeByCalls,
            Given::Pointer(_, elements) | Given::Array(_, elements) => elements
                .iter()
                .map(Given::provenance)
                .max()
                .unwrap_or_default(),
            _ => Provenance::BytesAndNumbers,
        }
    }

    /// Its elements, if they are bytes.
    pub fn bytes(&self) -> Option<Vec<u8>> {
        let (Given::Pointer(memory, elements) | Given::Array(memory, elements)) = self else {
            return None;
        };
        if memory.element_size != 1 || !matches!(memory.element, Shape::Input(_)) {
            return None;
        }

        let byte = |element: &Given| match *element {
            Given::Number(ty, bits) if ty != Ty::BOOL => Some(bits as u8),
            _ => None,
        };
        elements.iter().map(byte).collect()
    }
}

struct Builder<'a, 's> {
    program: &'a Program,
    source: &'s mut dyn FnMut(SiteId, &str) -> Option<Bits>,
    facts: Vec<Fact>,
    sequences: Vec<Sequence>,
    /// For each length, the sequence of its last read.
    latest: FxHashMap<SiteId, usize>,
}

impl<'a> Builder<'a, '_> {
    fn everything(&mut self, invocation: &'a Invocation) -> Option<GivenInputs<'a>> {
        let standard_input = match &invocation.standard_input {
            Some(memory) => {
                let elements = self.elements(memory, path::STANDARD_INPUT)?;
                Some(Given::Pointer(memory, elements))
            }
            None => None,
        };

        let mut environment = Vec::new();
        for variable in &invocation.environment {
            let value = self.value(&variable.shape, &path::of_variable(&variable.name))?;
            environment.push((variable.name.as_str(), value));
        }

        Some(GivenInputs {
            arguments: self.group(&invocation.entry.arguments, "")?,
            standard_input,
            environment,
            facts: std::mem::take(&mut self.facts),
            sequences: std::mem::take(&mut self.sequences),
        })
    }

    fn read(&mut self, site: SiteId, name: String, least: Bits) -> Option<Bits> {
        let value = (self.source)(site, &name)?;
        self.facts.push(Fact {
            name,
            read: Read { site, value },
            is_default: value == least,
        });
        (self.facts.len() <= MOST_FACTS).then_some(value)
    }

    fn length(&mut self, length: &Length, name: String) -> Option<()> {
        let value = self.read(length.site, name, length.least.into())?;
        self.latest.insert(length.site, self.sequences.len());
        self.sequences.push(Sequence {
            length: self.facts.len() - 1,
            least: length.least,
            memories: Vec::new(),
        });

        let allowed = Bits::from(length.least)..=Bits::from(length.most);
        allowed.contains(&value).then_some(())
    }

    fn value_of_length(&self, site: SiteId) -> Option<Bits> {
        let sequence = &self.sequences[*self.latest.get(&site)?];
        Some(self.facts[sequence.length].read.value)
    }

    fn group(&mut self, group: &'a Group, prefix: &str) -> Option<Arguments<'a>> {
        for length in &group.lengths {
            let name = length.name.as_deref().unwrap_or_default();
            self.length(length, format!("{prefix}{name}"))?;
        }

        let mut values = Vec::new();
        for part in &group.parts {
            let mut value = self.value(&part.shape, &format!("{prefix}{}", part.name))?;

            // A bit-field keeps only the low bits of what is read for it.
            if let (Some((_, width)), Given::Number(ty, bits)) = (part.bits, &mut value) {
                let field = Ty::int(width, ty.is_signed());
                *bits = ty.wrap(field.number(*bits & field.mask()));
            }
            values.push((part.name.as_str(), value));
        }
        Some(values)
    }

    fn elements(&mut self, memory: &'a Memory, name: &str) -> Option<Vec<Given<'a>>> {
        if let Count::Own(length) = &memory.count {
            self.length(length, path::of_length(name))?;
        }
        let count = match memory.count {
            Count::Fixed(count) => count.into(),
            _ => self.value_of_length(memory.count.site()?)?,
        };
        if matches!(memory.element, Shape::Zero) {
            return Some(Vec::new());
        }
        if count > MOST_FACTS as Bits {
            return None;
        }

        // An element may read the same length again.
        let sequence = memory.count.site().map(|site| self.latest[&site]);
        let mut elements = Vec::new();
        let mut ranges = Vec::new();
        for index in 0..count {
            let first = self.facts.len();
            elements.push(self.value(&memory.element, &path::of_element(name, index))?);
            ranges.push(first..self.facts.len());
        }

        if let Some(sequence) = sequence {
            self.sequences[sequence].memories.push(ranges);
        }
        Some(elements)
    }

    fn value(&mut self, shape: &'a Shape, name: &str) -> Option<Given<'a>> {
        let sites = &self.program.sites;
        Some(match shape {
            Shape::Input(site) => Given::Number(sites[*site].ty, self.read(*site, name.into(), 0)?),
            Shape::Length(site) => Given::Number(sites[*site].ty, self.value_of_length(*site)?),
            Shape::Zero => Given::Zero,
            Shape::Unknown(_) => Given::Unknown,
            Shape::Pointer(memory) => Given::Pointer(memory, self.elements(memory, name)?),
            Shape::Array(memory) => Given::Array(memory, self.elements(memory, name)?),
            Shape::Nullable(site, inner) => match self.read(*site, path::of_nullness(name), 0)? {
                0 => self.value(inner, name)?,
                _ => Given::Zero,
            },
            Shape::Callback(_) => Given::Callback,
            Shape::StandardInput => Given::StandardInput,
            Shape::Record(record) => {
                let members = self.group(&record.members, &path::of_members(name))?;
                Given::Record(&record.type_name, members)
            }
            Shape::Made(recipe) => self.made(recipe, name)?,
            Shape::Subject => Given::Subject,
        })
    }

    fn arguments(&mut self, call: &'a Call, choice: &str) -> Option<Arguments<'a>> {
        self.group(&call.arguments, &format!("{choice}."))
    }

    fn made(&mut self, recipe: &'a Recipe, name: &str) -> Option<Given<'a>> {
        let choice = path::of_operation(name, 0);
        let picked = self.read(recipe.choice, choice.clone(), 0)? as usize;
        let maker = &recipe.makers[picked % recipe.makers.len()];
        let mut calls = vec![(maker, self.arguments(&maker.call, &choice)?)];

        for number in 1..=MOST_CHANGES {
            let Some(site) = recipe.next_change else {
                break;
            };
            let choice = path::of_operation(name, number);
            let picked = self.read(site, choice.clone(), 0)? as usize;
            if picked == 0 {
                break;
            }

            let change = &recipe.changes[picked % recipe.changes.len()];
            calls.push((change, self.arguments(&change.call, &choice)?));
        }
        Some(Given::Made(recipe, calls))
    }
}
