//! Finds the functions with which a library makes and changes the values of one of its types, so
//! that an argument is one that a caller could have.

use super::interface::{Parameter, Prototype};
use super::names;
use super::planner::{Context, Planner};
use crate::frontend::types::{Flavor, Type};
use crate::ir::invocation::{Call, Count, Delivery, Operation, Provenance, Recipe, Shape, path};
use crate::ir::machine::Ty;
use lang_c::ast::{BlockItem, Constant, Expression, Statement};
use rustc_hash::FxHashSet;

const MOST_MAKERS: usize = 12;
const MOST_CHANGERS: usize = 16;
/// A value that only serves to make another has fewer makers, and is not changed.
const MOST_INNER_MAKERS: usize = 3;
/// How many recipes may lie within one another.
const DEEPEST_RECIPE: usize = 2;

#[derive(Default)]
pub(super) struct Library<'a> {
    pub entry: &'a str,
    /// How many recipes are being planned.
    depth: usize,
    openers: Option<FxHashSet<&'a str>>,
}

impl Library<'_> {
    pub fn is_idle(&self) -> bool {
        self.depth == 0
    }
}

/// A function that can be an operation of a recipe.
struct Candidate<'p, 'a> {
    function: &'p Prototype<'a>,
    delivery: Delivery,
    /// The position of the parameter that gets the value.
    subject: Option<usize>,
}

fn is_writable(ty: &Type) -> bool {
    matches!(ty, Type::Pointer(target) if !target.qualifiers.is_const)
}

/// The constant with which a body ends, which is taken to mean success.
fn last_result(function: &Prototype) -> Option<i128> {
    let Statement::Compound(items) = &function.body.node else {
        return None;
    };
    let BlockItem::Statement(last) = &items.last()?.node else {
        return None;
    };
    let Statement::Return(Some(result)) = &last.node else {
        return None;
    };

    // A negative one, which is no constant to the parser, is a failure.
    match &result.node {
        Expression::Constant(constant) => match &constant.node {
            Constant::Integer(integer) => integer.number.parse().ok(),
            _ => None,
        },
        _ => None,
    }
}

fn success(function: &Prototype) -> Option<i128> {
    match function.result {
        Type::Scalar(Ty::BOOL, _) => Some(1),
        Type::Scalar(ty, _) if !ty.is_float() => Some(last_result(function).unwrap_or(0)),
        _ => None,
    }
}

impl<'p, 'a> Planner<'p, 'a> {
    /// The name by which all files know a type that a library may make: a pointer to a struct, or
    /// one with a typedef of its own.
    fn handle(&self, ty: &Type, alias: Option<&str>) -> Option<String> {
        let types = &self.code.types;
        match ty.target()? {
            Type::Record(index) if types.has_name(*index) => Some(types.name(ty.target()?) + " *"),
            Type::Function(_) => None,
            _ => alias.map(String::from),
        }
    }

    fn handle_of(&self, parameter: &Parameter) -> Option<String> {
        self.handle(&parameter.ty, parameter.alias)
    }

    fn usable_functions(&mut self) -> Vec<&'p Prototype<'a>> {
        let interface = self.interface;
        let openers = self
            .library
            .openers
            .get_or_insert_with(|| interface.openers());
        let is_usable = |function: &&Prototype| {
            function.is_callable && !function.is_variadic && !openers.contains(function.name)
        };
        interface.functions.iter().filter(is_usable).collect()
    }

    /// The functions that hand out a new value, or else those that fill one in.
    fn makers(&mut self, handle: &str) -> Vec<Candidate<'p, 'a>> {
        let mut givers = Vec::new();
        let mut initialisers = Vec::new();
        let mut parsers = Vec::new();
        for function in self.usable_functions() {
            let Some(candidate) = self.as_maker(function, handle) else {
                continue;
            };
            match candidate.delivery {
                Delivery::Filled(_) if names::initialises(function.name) => {
                    initialisers.push(candidate)
                }
                Delivery::Filled(_) => parsers.push(candidate),
                _ => givers.push(candidate),
            }
        }

        let mut kinds = [givers, initialisers, parsers].into_iter();
        kinds.find(|kind| !kind.is_empty()).unwrap_or_default()
    }

    fn as_maker(&self, function: &'p Prototype<'a>, handle: &str) -> Option<Candidate<'p, 'a>> {
        let is_handle = |found: Option<String>| found.as_deref() == Some(handle);
        let parameters = &function.parameters;
        let takes_one = parameters
            .iter()
            .position(|own| is_handle(self.handle_of(own)));
        let stores_one = parameters.iter().position(|own| {
            let inner = own.ty.target().filter(|_| is_writable(&own.ty));
            inner.is_some_and(|inner| is_handle(self.handle(inner, None)))
        });
        let returns_one = is_handle(self.handle(&function.result, function.result_alias));
        let is_named_so = names::may_make_values(function.name);

        let delivery = match (takes_one, stores_one) {
            _ if names::ends_a_value(function.name) => return None,
            (None, None) if returns_one => Delivery::Returned,
            (None, Some(_)) if is_named_so => Delivery::Stored,
            (Some(position), _) if is_named_so => self.filled(function, &parameters[position])?,
            _ => return None,
        };
        Some(Candidate {
            function,
            delivery,
            subject: takes_one.or(stores_one),
        })
    }

    /// A parser only fills in plain data. A struct with pointers is more likely its state.
    fn filled(&self, function: &Prototype, parameter: &Parameter) -> Option<Delivery> {
        let types = &self.code.types;
        let record = parameter
            .ty
            .target()
            .filter(|_| is_writable(&parameter.ty))?;
        let makes_another = function.result.is_pointer() && function.result != parameter.ty;
        let is_filled = names::initialises(function.name) || !types.may_hold_pointer(record);

        let is_struct = matches!(record, Type::Record(_));
        let size = types
            .size(record)
            .filter(|_| is_struct && is_filled && !makes_another)?;
        Some(Delivery::Filled(size))
    }

    /// A static function in a header is more often a detail of the library than a way to use it.
    fn changers(&mut self, handle: &str, makers: &[Candidate]) -> Vec<Candidate<'p, 'a>> {
        let mut changers = Vec::new();
        for function in self.usable_functions() {
            let Some(first) = function.parameters.first() else {
                continue;
            };
            let is_maker = makers
                .iter()
                .any(|maker| maker.function.name == function.name);
            let takes_it =
                self.handle_of(first).as_deref() == Some(handle) && is_writable(&first.ty);
            if !takes_it || is_maker || function.is_static || names::ends_a_value(function.name) {
                continue;
            }

            let result = self.handle(&function.result, function.result_alias);
            changers.push(Candidate {
                function,
                delivery: match result.as_deref() == Some(handle) {
                    true => Delivery::Returned,
                    false => Delivery::Unmoved,
                },
                subject: Some(0),
            });
        }
        changers
    }

    pub(super) fn has_makers(&mut self, parameter: &Parameter) -> bool {
        let is_array = parameter.declared_length.is_some();
        let handle = self
            .handle_of(parameter)
            .filter(|_| self.is_at_parameter() && !is_array);
        handle.is_some_and(|handle| !self.makers(&handle).is_empty())
    }

    /// The shape of a parameter whose type the library makes, if it is one.
    pub(super) fn made(&mut self, parameter: &Parameter<'a>, context: &Context) -> Option<Shape> {
        if !self.has_makers(parameter) {
            return None;
        }
        let handle = self.handle_of(parameter)?;
        let mut makers = self.makers(&handle);

        let entry = self.library.entry;
        let is_entry = |maker: &Candidate| maker.function.name == entry;
        if self.library.is_idle() && makers.iter().any(is_entry) {
            let output = self.memory(parameter.ty.target()?, Count::Fixed(1), Shape::Zero);
            return Some(Shape::Pointer(Box::new(output)));
        }
        makers.retain(|maker| !is_entry(maker));

        let recipe = self.recipe(handle, makers, &context.path)?;
        self.provenance = self.provenance.max(Provenance::MadeByCalls);
        self.restrict(format!(
            "`{}` came only from short sequences of calls",
            context.path
        ));
        Some(Shape::Made(Box::new(recipe)))
    }

    /// The same for the address of such a value, unless the entry function is there to store one.
    pub(super) fn made_behind_pointer(
        &mut self,
        parameter: &Parameter<'a>,
        context: &Context,
    ) -> Option<Shape> {
        let inner = Parameter {
            ty: parameter.ty.target()?.clone(),
            alias: None,
            ..parameter.clone()
        };
        if !self.has_makers(&inner) || !self.library.is_idle() {
            return None;
        }

        let entry = self.library.entry;
        let makers = self.makers(&self.handle_of(&inner)?);
        let element = if makers.iter().any(|maker| maker.function.name == entry) {
            Shape::Zero
        } else {
            let context = Context {
                path: path::of_element(&context.path, 0),
                ..Context::default()
            };
            self.made(&inner, &context)?
        };
        Some(Shape::Pointer(Box::new(self.memory(
            &inner.ty,
            Count::Fixed(1),
            element,
        ))))
    }

    fn recipe(
        &mut self,
        type_name: String,
        mut makers: Vec<Candidate<'p, 'a>>,
        path: &str,
    ) -> Option<Recipe> {
        let is_outermost = self.library.is_idle();
        let mut changers = Vec::new();
        if is_outermost {
            changers = self.changers(&type_name, &makers);
        }

        self.library.depth += 1;
        makers.retain(|maker| self.has_plain_arguments(maker));
        changers.retain(|changer| self.has_plain_arguments(changer));
        makers.sort_by_key(|maker| self.rank(maker));
        changers.sort_by_key(|changer| self.rank(changer));
        makers.truncate(if is_outermost {
            MOST_MAKERS
        } else {
            MOST_INNER_MAKERS
        });
        changers.truncate(MOST_CHANGERS);

        let recipe = (!makers.is_empty()).then(|| Recipe {
            type_name,
            choice: self.site(path::of_operation(path, 0), Ty::U8),
            makers: self.operations(&makers),
            next_change: (!changers.is_empty())
                .then(|| self.site(path::of_operation(path, 1), Ty::U8)),
            changes: self.operations(&changers),
        });
        self.library.depth -= 1;
        recipe
    }

    /// Whether its other arguments need no invented struct, and no recipe that would lie too deep.
    fn has_plain_arguments(&mut self, candidate: &Candidate) -> bool {
        for (position, parameter) in candidate.function.parameters.iter().enumerate() {
            let mut innermost = &parameter.ty;
            while let Some(target) = innermost.target() {
                innermost = target;
            }

            let is_plain = if Some(position) == candidate.subject {
                true
            } else if self.has_makers(parameter) {
                self.library.depth < DEEPEST_RECIPE && self.has_simple_maker(parameter)
            } else {
                !matches!(innermost, Type::Record(_) | Type::Opaque { .. })
            };
            if !is_plain {
                return false;
            }
        }
        true
    }

    fn has_simple_maker(&mut self, parameter: &Parameter) -> bool {
        let makers = match self.handle_of(parameter) {
            Some(handle) => self.makers(&handle),
            None => Vec::new(),
        };

        self.library.depth += 1;
        let entry = self.library.entry;
        let mut others = makers.iter().filter(|maker| maker.function.name != entry);
        let has_one = others.any(|maker| self.has_plain_arguments(maker));
        self.library.depth -= 1;
        has_one
    }

    /// A parser can make almost any value, so it comes first. Then simple calls do.
    fn rank(&self, candidate: &Candidate) -> (bool, usize) {
        let function = candidate.function;
        let is_text =
            |own: &Parameter| matches!(own.ty.target(), Some(Type::Scalar(_, Flavor::Char)));
        let is_parser = names::parses(function.name) && function.parameters.iter().any(is_text);
        (!is_parser, function.parameters.len())
    }

    fn operations(&mut self, candidates: &[Candidate<'p, 'a>]) -> Vec<Operation> {
        let mut operations = Vec::new();
        for candidate in candidates {
            let function = candidate.function;
            let prefix = format!("{}.", function.name);
            let is_checked = matches!(candidate.delivery, Delivery::Stored | Delivery::Filled(_));
            operations.push(Operation {
                call: Call {
                    function: function.name.into(),
                    arguments: self.arguments(function, candidate.subject, &prefix),
                },
                delivery: candidate.delivery,
                returns_pointer: function.result.is_pointer(),
                success: success(function).filter(|_| is_checked),
            });
        }
        operations
    }
}
