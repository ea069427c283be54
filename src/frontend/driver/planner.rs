//! Decides on the shape of each argument, and makes the sites that it reads.
//!
//! Where the shapes leave out arguments that a caller could pass, a restriction says so, and no
//! proof counts.

use super::conventions::{self, Pairing, counting_type};
use super::interface::{DeclaredLength, Interface, Parameter, Prototype};
use super::names;
use super::null_tests::NullTests;
use super::recipes::Library;
use crate::frontend::emit::Emitter;
use crate::frontend::parse::Survey;
use crate::frontend::types::{self, Flavor, Member, Signature, Type};
use crate::ir::invocation::{
    ANONYMOUS, Call, Callback, Count, Group, Invocation, Length, Memory, Part, Provenance, Record,
    Shape, Sizing, path,
};
use crate::ir::machine::Ty;
use crate::ir::{SiteId, SiteKind, Span};
use lang_c::visit::Visit;
use rustc_hash::FxHashSet;

pub(crate) const FUZZ_TARGET: &str = "LLVMFuzzerTestOneInput";
const FUZZ_PREPARATION: &str = "LLVMFuzzerInitialize";

/// How many pointers lead from an argument to its furthest struct.
const DEEPEST_STRUCT: usize = 3;
/// Once there are so many sites, further pointers are null and further members zero.
const MOST_SITES: usize = 1500;
/// Of a longer array only so many elements are inputs.
const LONGEST_ARRAY: u64 = 1 << 16;
/// What a pointer to bytes of unknown number gets: so many inputs, and then so many zeros.
const GUESSED_INPUTS: u64 = 64;
const GUESSED_PADDING: u64 = 960;
/// A variadic function gets so many more arguments, each a pointer to so many zeros.
const EXTRA_ARGUMENTS: u64 = 4;
const EXTRA_BYTES: u64 = 1024;
/// How indices are written in the name of a site, from the outermost.
const INDEX_NAMES: [&str; 3] = ["i", "j", "k"];

pub(crate) struct Planner<'p, 'a> {
    pub(super) code: &'p mut Emitter<'a>,
    pub(super) interface: &'p Interface<'a>,
    pub(super) library: Library<'a>,
    pub(super) provenance: Provenance,
    tested_members: FxHashSet<&'a str>,
    /// The parameter that is being planned.
    parameter: String,
    /// The structs within which the planner is, and how many pointers have led there.
    records: Vec<usize>,
    depth: usize,
    arrays: usize,
}

/// What is known of a value beside its type.
#[derive(Clone, Default)]
pub(super) struct Context {
    pub path: String,
    pub name: String,
    pub count: Option<Count>,
    pub is_terminated: bool,
    pub may_be_limit: bool,
    pub may_be_null: bool,
}

impl<'p, 'a> Planner<'p, 'a> {
    pub fn new(code: &'p mut Emitter<'a>, interface: &'p Interface<'a>) -> Self {
        let mut tests = NullTests::default();
        for function in &interface.functions {
            tests.add(function.body);
        }

        Planner {
            code,
            interface,
            library: Library::default(),
            provenance: Provenance::default(),
            tested_members: tests.members,
            parameter: String::new(),
            records: Vec::new(),
            depth: 0,
            arrays: 0,
        }
    }

    pub fn plan(mut self, entry: &Prototype<'a>) -> Invocation {
        let arguments = if entry.name == "main" {
            self.command_line(entry)
        } else {
            self.library.entry = entry.name;
            self.arguments(entry, None, "")
        };

        let functions = &self.interface.functions;
        let preparation = functions.iter().find(|own| own.name == FUZZ_PREPARATION);
        let preparation = preparation.filter(|own| entry.name == FUZZ_TARGET && own.is_callable);
        Invocation {
            conventions: match entry.name {
                "main" => Vec::new(),
                _ => conventions::sentences(&arguments),
            },
            entry: Call {
                function: entry.name.into(),
                arguments,
            },
            preparation: preparation.map(|function| self.without_command_line(function)),
            provenance: self.provenance,
            ..Invocation::default()
        }
    }

    /// Text of any length that is not a parameter. It has a zero after it.
    pub fn text(&mut self, path: &str) -> Memory {
        self.parameter = path.into();
        self.string(&self.code.types.char_type(), path)
    }

    /// The value of a variable of the environment.
    pub fn variable(&mut self, name: &str) -> Part {
        let path = path::of_variable(name);
        let is_unset = self.site(path::of_nullness(&path), Ty::BOOL);
        let text = Shape::Pointer(Box::new(self.text(&path)));
        part(name, Shape::Nullable(is_unset, Box::new(text)))
    }

    pub(super) fn restrict(&mut self, restriction: String) {
        self.code
            .program
            .premises
            .restriction
            .get_or_insert(restriction);
    }

    pub(super) fn site(&mut self, path: String, ty: Ty) -> SiteId {
        let is_parameter = self.depth == 0 && self.library.is_idle() && path == self.parameter;
        let kind = if is_parameter {
            SiteKind::Parameter
        } else {
            SiteKind::Content
        };
        self.code.given_site(path, ty, kind)
    }

    pub(super) fn is_full(&self) -> bool {
        self.code.program.sites.len() >= MOST_SITES
    }

    fn length(&mut self, path: String, ty: Ty, element_size: u64) -> Length {
        // The difference of two pointers into an object has to fit its type.
        let largest_object = self.code.types.pointer.max() as u64 / 2;
        let most = (largest_object / element_size.max(1)).saturating_sub(1);
        Length {
            site: self.site(path, ty),
            name: None,
            least: 0,
            most: most.min(ty.max() as u64),
        }
    }

    /// `argc` and `argv`, as far as `main` mentions them.
    fn command_line(&mut self, main: &Prototype<'a>) -> Group {
        let mut survey = Survey::default();
        survey.visit_statement(&main.body.node, &main.body.span);
        let is_used = |parameter: &Parameter| survey.used.contains(&*parameter.name);

        let mut group = Group::default();
        for parameter in &main.parameters {
            let ty = self.code.types.machine(&parameter.ty);
            let shape = Shape::Unknown(ty.unwrap_or(self.code.types.pointer));
            group.parts.push(part(&parameter.name, shape));
        }

        let [count, words, ..] = &main.parameters[..] else {
            return group;
        };
        let word = self.code.types.char_type().pointer();
        let is_usual = count.ty == Type::INT && words.ty.target().is_some_and(Type::is_pointer);
        if !is_usual || !(is_used(count) || is_used(words)) {
            return group;
        }

        self.begin_parameter(count);
        let length = Length {
            name: Some(count.name.clone()),
            least: 1,
            ..self.length(count.name.clone(), Ty::I32, self.code.types.pointer.bytes())
        };
        group.parts[0].shape = Shape::Length(length.site);

        if is_used(words) {
            self.begin_parameter(words);
            let context = Context {
                path: words.name.clone(),
                count: Some(Count::Shared(length.site)),
                is_terminated: true,
                ..Context::default()
            };
            group.parts[1].shape = self.shape(&word.pointer(), &context);
        }
        group.lengths.push(length);
        group
    }

    /// Pointers to a count of 0, and to a list of no words.
    fn without_command_line(&mut self, function: &Prototype) -> Call {
        let word = self.code.types.char_type().pointer();
        let no_words = self.memory(&word, Count::Fixed(1), Shape::Zero);
        let list = self.memory(
            &word.pointer(),
            Count::Fixed(1),
            Shape::Pointer(Box::new(no_words)),
        );
        let count = self.memory(&Type::INT, Count::Fixed(1), Shape::Zero);

        let mut arguments = Group::default();
        for (parameter, memory) in function.parameters.iter().zip([count, list]) {
            let shape = Shape::Pointer(Box::new(memory));
            arguments.parts.push(part(&parameter.name, shape));
        }
        Call {
            function: function.name.into(),
            arguments,
        }
    }

    fn begin_parameter(&mut self, parameter: &Parameter) {
        if self.depth == 0 && self.records.is_empty() {
            self.parameter.clone_from(&parameter.name);
            self.code.here = parameter.span;
        }
    }

    /// The parameter at the position `subject` gets the value that a recipe is making.
    pub(super) fn arguments(
        &mut self,
        function: &Prototype<'a>,
        subject: Option<usize>,
        prefix: &str,
    ) -> Group {
        let mut tests = NullTests::default();
        tests.add(function.body);
        let may_be_null = |parameter: &Parameter| {
            function.name != FUZZ_TARGET && tests.variables.contains(&*parameter.name)
        };

        let mut group = self.group(&function.parameters, subject, prefix, &may_be_null);
        if function.is_variadic {
            self.add_extra_arguments(function, &mut group);
        }
        group
    }

    /// A format is kept so short that it asks for no more arguments than there are, and any other
    /// string so short that one of those can hold it.
    fn add_extra_arguments(&mut self, function: &Prototype, group: &mut Group) {
        for Part { name, shape, .. } in &mut group.parts {
            let shape = match shape {
                Shape::Nullable(_, inner) => inner,
                other => other,
            };
            if let Shape::Pointer(memory) = shape
                && let Count::Own(length) = &mut memory.count
            {
                length.most = if names::is_format(name) {
                    EXTRA_ARGUMENTS
                } else {
                    EXTRA_BYTES - 1
                };
            }
        }

        for number in 1..=EXTRA_ARGUMENTS {
            let memory = Memory {
                sizing: Sizing::Nothing,
                name: "...".into(),
                span: Span::default(),
                ..self.memory(&Type::Void, Count::Fixed(EXTRA_BYTES), Shape::Zero)
            };
            let shape = Shape::Pointer(Box::new(memory));
            group.parts.push(part(&format!("...{number}"), shape));
        }
        let name = function.name;
        self.restrict(format!(
            "the further arguments of `{name}` were only {EXTRA_ARGUMENTS} pointers"
        ));
    }

    fn is_buffer(&mut self, parameter: &Parameter<'a>) -> bool {
        let is_data = match parameter.ty.target() {
            None | Some(Type::Function(_)) => false,
            Some(target) => self.code.types.size(target).is_some() && !self.is_stream(target),
        };
        let is_fixed = matches!(parameter.declared_length, Some(DeclaredLength::Fixed(_)));
        is_data && !is_fixed && !self.has_makers(parameter)
    }

    fn is_stream(&self, target: &Type) -> bool {
        self.interface.stream.as_ref() == Some(target)
    }

    /// Shapes for parameters or members, whose names follow `prefix`.
    fn group(
        &mut self,
        parameters: &[Parameter<'a>],
        subject: Option<usize>,
        prefix: &str,
        may_be_null: &dyn Fn(&Parameter) -> bool,
    ) -> Group {
        let mut buffers = FxHashSet::default();
        for (index, parameter) in parameters.iter().enumerate() {
            if Some(index) != subject && self.is_buffer(parameter) {
                buffers.insert(parameter.name.as_str());
            }
        }
        let is_buffer = |parameter: &Parameter| buffers.contains(&*parameter.name);
        let pairings = conventions::pair(parameters, is_buffer, &self.code.types);

        let mut group = Group::default();
        let mut sites = vec![None; parameters.len()];
        for (index, site) in sites.iter_mut().enumerate() {
            if let Some(length) = self.shared_length(parameters, &pairings, index, prefix) {
                *site = Some(length.site);
                group.lengths.push(length);
            }
        }

        for (index, parameter) in parameters.iter().enumerate() {
            self.begin_parameter(parameter);
            let mut context = Context {
                path: format!("{prefix}{}", parameter.name),
                name: parameter.name.clone(),
                may_be_null: may_be_null(parameter),
                ..Context::default()
            };
            if let Some(DeclaredLength::Fixed(count)) = parameter.declared_length {
                context.count = Some(Count::Fixed(count));
            }

            let shape = match (sites[index], pairings[index]) {
                _ if Some(index) == subject => Shape::Subject,
                (Some(site), _) => self.length_itself(site, &parameter.ty),
                (_, Some(pairing)) => {
                    context.count = sites[pairing.length].map(Count::Shared);
                    self.buffer(parameter, &parameters[pairing.length], pairing, context)
                }
                _ => self.parameter_shape(parameter, &context),
            };
            group.parts.push(part(&parameter.name, shape));
        }
        group
    }

    /// The length at this position, if a pointer is paired with it.
    fn shared_length(
        &mut self,
        parameters: &[Parameter],
        pairings: &[Option<Pairing>],
        index: usize,
        prefix: &str,
    ) -> Option<Length> {
        let is_its = |pairing: &Option<Pairing>| pairing.is_some_and(|own| own.length == index);
        let pointers = parameters
            .iter()
            .zip(pairings)
            .filter(|(_, own)| is_its(own));
        let sizes = pointers.filter_map(|(pointer, _)| self.code.types.size(pointer.ty.target()?));
        let element_size = sizes.max()?;

        let parameter = &parameters[index];
        self.begin_parameter(parameter);
        let name = if parameter.ty.is_pointer() {
            path::of_element(&parameter.name, 0)
        } else {
            parameter.name.clone()
        };
        let ty = counting_type(&parameter.ty)?;
        Some(Length {
            name: Some(name.clone()),
            ..self.length(format!("{prefix}{name}"), ty, element_size)
        })
    }

    fn length_itself(&mut self, site: SiteId, ty: &Type) -> Shape {
        match ty.target() {
            Some(number) => {
                let memory = self.memory(number, Count::Fixed(1), Shape::Length(site));
                Shape::Pointer(Box::new(memory))
            }
            None => Shape::Length(site),
        }
    }

    fn buffer(
        &mut self,
        pointer: &Parameter,
        length: &Parameter,
        pairing: Pairing,
        mut context: Context,
    ) -> Shape {
        let is_text = matches!(pointer.ty.target(), Some(Type::Scalar(_, Flavor::Char)));
        context.is_terminated = pairing.is_borrowed && is_text;
        context.may_be_limit = is_text && names::is_limit(&length.name);

        // Where both are passed by address, the length is that of the inner pointer.
        match pointer.ty.target() {
            Some(inner @ Type::Pointer(_)) if length.ty.is_pointer() => {
                context.path = path::of_element(&context.path, 0);
                context.may_be_null = false;
                let element = self.shape(inner, &context);
                Shape::Pointer(Box::new(self.memory(inner, Count::Fixed(1), element)))
            }
            _ => self.shape(&pointer.ty, &context),
        }
    }

    fn parameter_shape(&mut self, parameter: &Parameter<'a>, context: &Context) -> Shape {
        let made = self.made(parameter, context);
        match made.or_else(|| self.made_behind_pointer(parameter, context)) {
            Some(made) => self.nullable(made, context),
            None => self.shape(&parameter.ty, context),
        }
    }

    fn nullable(&mut self, shape: Shape, context: &Context) -> Shape {
        if !context.may_be_null || matches!(shape, Shape::Zero | Shape::Unknown(_)) {
            return shape;
        }
        let is_null = self.site(path::of_nullness(&context.path), Ty::BOOL);
        Shape::Nullable(is_null, Box::new(shape))
    }

    pub(super) fn shape(&mut self, ty: &Type, context: &Context) -> Shape {
        if self.is_full() && (self.depth > 0 || !self.records.is_empty()) {
            return self.left_zero(&context.path);
        }

        match ty {
            Type::Scalar(machine, _) => Shape::Input(self.site(context.path.clone(), *machine)),
            Type::Pointer(target) => {
                let shape = self.pointer(&target.ty, context);
                self.nullable(shape, context)
            }
            Type::Record(index) => self.record(*index, &context.path),
            Type::Array(element, types::Length::Fixed(count)) => {
                Shape::Array(Box::new(self.array(element, *count, &context.path)))
            }
            _ => self.left_zero(&context.path),
        }
    }

    fn left_zero(&mut self, path: &str) -> Shape {
        self.restrict(format!("`{path}` was only ever zero"));
        Shape::Zero
    }

    pub(super) fn memory(&self, element_type: &Type, count: Count, element: Shape) -> Memory {
        Memory {
            count,
            element,
            element_size: self.code.types.size(element_type).unwrap_or(1),
            element_type: self.code.types.name(element_type),
            padding: 0,
            sizing: Sizing::Declared,
            name: self.parameter.clone(),
            span: self.code.here,
        }
    }

    fn elements(&mut self, ty: &Type, count: Count, path: &str) -> Memory {
        let is_single = matches!(count, Count::Fixed(1));
        let index = INDEX_NAMES[self.arrays.min(INDEX_NAMES.len() - 1)];
        let context = Context {
            path: path::of_element(path, if is_single { "0" } else { index }),
            ..Context::default()
        };

        self.arrays += usize::from(!is_single);
        let element = match ty {
            Type::Void => self.shape(&Type::plain(Ty::U8), &context),
            _ => self.shape(ty, &context),
        };
        self.arrays -= usize::from(!is_single);
        Memory {
            name: path.into(),
            ..self.memory(ty, count, element)
        }
    }

    /// An array of `char` holds a string.
    fn array(&mut self, element: &Type, count: u64, path: &str) -> Memory {
        let is_text = matches!(element, Type::Scalar(_, Flavor::Char)) && count > 1;
        let inputs = (count - u64::from(is_text)).min(LONGEST_ARRAY);
        if inputs + 1 < count {
            self.restrict(format!("`{path}` was zero after {inputs} elements"));
        }

        Memory {
            padding: count - inputs,
            ..self.elements(element, Count::Fixed(inputs), path)
        }
    }

    fn string(&mut self, element: &Type, path: &str) -> Memory {
        let size = self.code.types.size(element).unwrap_or(1);
        let length = self.length(path::of_length(path), self.code.types.pointer, size);
        Memory {
            padding: 1,
            sizing: Sizing::Terminator,
            ..self.elements(element, Count::Own(length), path)
        }
    }

    fn pointer(&mut self, target: &Type, context: &Context) -> Shape {
        let unknown = Shape::Unknown(self.code.types.pointer);
        let is_record = matches!(target, Type::Record(_));
        match target {
            Type::Function(signature) => return self.callback(signature).unwrap_or(unknown),
            _ if self.is_stream(target) => return Shape::StandardInput,
            Type::Opaque { .. } => return unknown,
            _ if self.code.types.size(target).is_none() => return unknown,
            _ if self.code.types.name(target) == "struct _IO_FILE" => return unknown,
            _ if is_record && self.depth >= DEEPEST_STRUCT => {
                self.restrict(format!("`{}` was only ever null", context.path));
                return Shape::Zero;
            }
            _ => {}
        }

        self.depth += 1;
        let memory = self.pointed_to(target, context);
        self.depth -= 1;
        Shape::Pointer(Box::new(memory))
    }

    fn pointed_to(&mut self, target: &Type, context: &Context) -> Memory {
        let path = &context.path;
        if let Some(count) = &context.count {
            return Memory {
                padding: context.is_terminated.into(),
                sizing: if context.may_be_limit {
                    Sizing::Limit
                } else {
                    Sizing::Declared
                },
                ..self.elements(target, count.clone(), path)
            };
        }

        let is_char = matches!(target, Type::Scalar(_, Flavor::Char));
        let is_byte = matches!(target, Type::Void | Type::Scalar(Ty::U8, _));
        if is_char || (is_byte && names::is_text(&context.name)) {
            return self.string(target, path);
        }
        if is_byte {
            return Memory {
                padding: GUESSED_PADDING,
                sizing: Sizing::Nothing,
                ..self.elements(target, Count::Fixed(GUESSED_INPUTS), path)
            };
        }

        Memory {
            sizing: Sizing::Nothing,
            ..self.elements(target, Count::Fixed(1), path)
        }
    }

    fn callback(&self, signature: &Signature) -> Option<Shape> {
        let types = &self.code.types;
        let passed_as = |ty: &Type| match ty {
            _ if ty.is_passed_by_address() => Some(types.pointer),
            _ => types.machine(ty),
        };

        let declared = signature.params.as_ref()?.iter();
        let mut parameters: Vec<Ty> = declared.map(passed_as).collect::<Option<_>>()?;
        parameters.extend(signature.variadic.then_some(types.pointer));
        let result = match &signature.result {
            Type::Void => None,
            ty => Some(types.machine(ty)?),
        };
        Some(Shape::Callback(Callback { parameters, result }))
    }

    /// Of a union, the largest member that holds no pointer, or else the first.
    fn chosen_members(&mut self, index: usize, path: &str) -> Vec<Member> {
        let types = &self.code.types;
        let record = &types.records[index];
        let mut members = record.members.clone();
        if !record.is_union || members.len() < 2 {
            members.retain(|member| member.name.is_some() || member.bits.is_none());
            return members;
        }

        let plain = members
            .iter()
            .filter(|member| !types.may_hold_pointer(&member.ty));
        let largest = plain.rev().max_by_key(|member| types.size(&member.ty));
        let chosen = largest.unwrap_or(&members[0]).clone();
        let is_whole = types.size(&chosen.ty) == types.size(&Type::Record(index));
        let is_number = matches!(chosen.ty, Type::Scalar(ty, _) if ty != Ty::BOOL);
        if !is_whole || !is_number || types.may_hold_pointer(&Type::Record(index)) {
            self.restrict(format!("only one member of the union `{path}` was set"));
        }
        vec![chosen]
    }

    fn record(&mut self, index: usize, path: &str) -> Shape {
        let ty = Type::Record(index);
        let Some(size) = self.code.types.size(&ty) else {
            return self.left_zero(path);
        };
        self.provenance = Provenance::InventedStruct;

        let members = self.chosen_members(index, path);
        let as_parameter = |(position, member): (usize, &Member)| Parameter {
            name: member
                .name
                .clone()
                .unwrap_or(format!("{ANONYMOUS}{position}")),
            ty: member.ty.clone(),
            alias: None,
            declared_length: None,
            span: self.code.here,
        };
        let parameters: Vec<Parameter> = members.iter().enumerate().map(as_parameter).collect();

        // A list or a tree has to end somewhere.
        self.records.push(index);
        let within = self.records.clone();
        let tested = self.tested_members.clone();
        let may_be_null = |member: &Parameter| match member.ty.target() {
            Some(Type::Record(target)) if within.contains(target) => true,
            _ => tested.contains(&*member.name),
        };
        let mut group = self.group(&parameters, None, &path::of_members(path), &may_be_null);
        self.records.pop();

        for (part, member) in group.parts.iter_mut().zip(&members) {
            part.offset = member.offset;
            part.bits = member.bits.map(|bits| (bits.first, bits.width));
        }
        Shape::Record(Record {
            type_name: self.code.types.name(&ty),
            size,
            members: group,
        })
    }

    /// Whether the planner is at a parameter, and not within one.
    pub(super) fn is_at_parameter(&self) -> bool {
        self.depth == 0 && self.records.is_empty()
    }
}

fn part(name: &str, shape: Shape) -> Part {
    Part {
        name: name.into(),
        offset: 0,
        bits: None,
        shape,
    }
}
