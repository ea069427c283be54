//! Pairs pointers with their lengths, and puts into words what is assumed of an argument.

use super::interface::{DeclaredLength, Parameter};
use super::names;
use crate::frontend::types::{Flavor, Type, Types};
use crate::ir::invocation::{Count, Group, Memory, Part, Shape, Sizing};
use crate::ir::machine::Ty;

/// The length of a pointer, by its position among the parameters.
#[derive(Clone, Copy)]
pub(super) struct Pairing {
    pub length: usize,
    /// The length is first of all another pointer's, so this one may well be a string.
    pub is_borrowed: bool,
}

/// The type of a number that may be a length, or of one that is passed by its address.
pub(super) fn counting_type(ty: &Type) -> Option<Ty> {
    match ty.target().unwrap_or(ty) {
        Type::Scalar(_, Flavor::Enum(_) | Flavor::Char) => None,
        Type::Scalar(Ty::BOOL, _) => None,
        Type::Scalar(machine, _) if machine.is_float() || machine.bits() > 64 => None,
        Type::Scalar(machine, _) if ty.is_pointer() && machine.bits() == 8 => None,
        Type::Scalar(machine, _) => Some(*machine),
        _ => None,
    }
}

fn may_be_length(candidate: &Parameter, types: &Types) -> bool {
    let is_size = candidate.ty == types.size_type() && candidate.alias == Some("size_t");
    let is_named_so = names::is_length(&candidate.name);
    let is_position = names::is_position(&candidate.name);
    counting_type(&candidate.ty).is_some() && (is_named_so || is_size) && !is_position
}

/// For each parameter that `is_buffer` accepts, the one that counts its elements.
pub(super) fn pair(
    parameters: &[Parameter],
    is_buffer: impl Fn(&Parameter) -> bool,
    types: &Types,
) -> Vec<Option<Pairing>> {
    let is_length = |index: usize| {
        parameters
            .get(index)
            .is_some_and(|own| may_be_length(own, types))
    };
    let buffers: Vec<usize> = (0..parameters.len())
        .filter(|&index| is_buffer(&parameters[index]) && !is_length(index))
        .collect();

    let mut lengths: Vec<Option<usize>> = vec![None; parameters.len()];
    for &buffer in &buffers {
        lengths[buffer] = named_length(parameters, &parameters[buffer]);
    }

    // The length after a pointer comes before the one in front of it.
    for step in [1, -1] {
        for &buffer in &buffers {
            let pointer = &parameters[buffer];
            let neighbour = buffer.wrapping_add_signed(step);
            let is_free = is_length(neighbour) && !lengths.contains(&Some(neighbour));
            if is_free && lengths[buffer].is_none() && fits(&parameters[neighbour], pointer) {
                lengths[buffer] = Some(neighbour);
            }
        }
    }

    let own = |length| Pairing {
        length,
        is_borrowed: false,
    };
    let mut pairings: Vec<Option<Pairing>> = lengths.iter().map(|length| length.map(own)).collect();
    borrow_lengths(parameters, &buffers, &mut pairings, types);
    pairings
}

fn named_length(parameters: &[Parameter], pointer: &Parameter) -> Option<usize> {
    let is_named = |candidate: &Parameter| match pointer.declared_length {
        Some(DeclaredLength::Named(name)) => candidate.name == name,
        _ => names::is_length_of(&candidate.name, &pointer.name),
    };
    let mut candidates = parameters.iter();
    candidates.position(|candidate| counting_type(&candidate.ty).is_some() && is_named(candidate))
}

/// Whether a length that only stands beside a pointer is likely to be its own.
fn fits(length: &Parameter, pointer: &Parameter) -> bool {
    // A struct beside a size is more often the object of the call than an array.
    let is_record = matches!(pointer.ty.target(), Some(Type::Record(_)));
    let is_plural = pointer.name.ends_with('s') || pointer.name.starts_with("arr");

    // A number that is passed by address beside constant text is a result.
    let is_constant_text = matches!(&pointer.ty, Type::Pointer(target)
        if target.qualifiers.is_const && matches!(target.ty, Type::Scalar(_, Flavor::Char)));
    let is_result = is_constant_text && length.ty.is_pointer();

    (!is_record || is_plural) && !is_result && !names::are_unrelated(&length.name, &pointer.name)
}

/// Pointers of one kind in a row share the length of their neighbour, as those of `memcpy` do.
fn borrow_lengths(
    parameters: &[Parameter],
    buffers: &[usize],
    pairings: &mut [Option<Pairing>],
    types: &Types,
) {
    let element_size = |index: usize| match parameters[index].ty.target() {
        Some(element @ (Type::Void | Type::Scalar(..))) => types.size(element),
        _ => None,
    };

    let backwards = buffers.iter().rev().map(|&buffer| (buffer, buffer + 1));
    let forwards = buffers
        .iter()
        .map(|&buffer| (buffer, buffer.wrapping_sub(1)));
    for (buffer, neighbour) in backwards.chain(forwards) {
        let Some(&Some(Pairing { length, .. })) = pairings.get(neighbour) else {
            continue;
        };

        let name = &parameters[length].name;
        let is_alike =
            element_size(buffer).is_some() && element_size(buffer) == element_size(neighbour);
        let is_anyones = !names::is_length_of(name, &parameters[neighbour].name);
        let is_beyond = (length > neighbour) == (neighbour > buffer);
        if pairings[buffer].is_none() && is_alike && is_anyones && is_beyond {
            pairings[buffer] = Some(Pairing {
                length,
                is_borrowed: true,
            });
        }
    }
}

/// A sentence for each argument that is more than a number.
pub(super) fn sentences(arguments: &Group) -> Vec<String> {
    let mut sentences = Vec::new();
    let mut pointers = 0;
    for Part { name, shape, .. } in &arguments.parts {
        if let Some(predicate) = predicate(shape, arguments) {
            sentences.push(format!("`{name}` {predicate}"));
            pointers += usize::from(!matches!(shape, Shape::Callback(_) | Shape::Record(_)));
        }
    }

    if pointers > 1 {
        sentences.push("no two arguments overlap".into());
    }
    sentences
}

fn predicate(shape: &Shape, arguments: &Group) -> Option<String> {
    Some(match shape {
        Shape::Nullable(_, inner) => format!("is null or {}", predicate(inner, arguments)?),
        Shape::Pointer(memory) => format!("points to {}", contents(memory, arguments)),
        Shape::Callback(_) => "does nothing and returns 0".into(),
        Shape::StandardInput => "is the standard input".into(),
        Shape::Record(record) => format!("is a `{}` with any members", record.type_name),
        Shape::Made(_) => "comes from calls of the program's own functions".into(),
        _ => return None,
    })
}

fn contents(memory: &Memory, arguments: &Group) -> String {
    let element = &memory.element_type;
    let units = if memory.element_size == 1 {
        "bytes".into()
    } else {
        format!("elements of type `{element}`")
    };

    match (&memory.count, &memory.element) {
        (Count::Own(_), _) => "a string of any length".into(),
        (Count::Shared(site), _) => {
            let length = arguments.lengths.iter().find(|length| length.site == *site);
            let name = length.and_then(|length| length.name.as_deref());
            let end = if memory.padding > 0 {
                " and a zero"
            } else {
                ""
            };
            format!("`{}` {units}{end}", name.unwrap_or_default())
        }
        (Count::Fixed(1), Shape::Zero) => format!("one `{element}` that is all zero"),
        (Count::Fixed(1), Shape::Record(_)) => format!("one `{element}` with any members"),
        (Count::Fixed(1), _) => format!("one `{element}`"),
        (Count::Fixed(count), _) if memory.sizing == Sizing::Nothing => {
            format!("{} {units}, which is a guess", count + memory.padding)
        }
        (Count::Fixed(count), _) => format!("{} {units}", count + memory.padding),
    }
}
