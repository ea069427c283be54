//! Words for what goes wrong at an error: the kind of fault and, for memory, the object, the place
//! in it, and its history.

use super::Finding;
use crate::execute::{Diagnosis, Implicated, Owner};
use crate::ir::invocation::{Count, Memory};
use crate::ir::{ErrorKind, Program, Span, Storage};

/// A pointer so close to zero is taken for null plus an offset.
const NULL_PAGE: u64 = 4096;

pub(super) struct Description {
    pub title: String,
    /// For the place of the error.
    pub label: String,
    /// Where the object was made and ended.
    pub history: Vec<(Span, String)>,
}

fn plain(title: impl Into<String>, label: impl Into<String>) -> Description {
    Description {
        title: title.into(),
        label: label.into(),
        history: Vec::new(),
    }
}

pub(super) fn describe(finding: &Finding) -> Description {
    let program = finding.program();
    let error = finding.error();
    let violation = &finding.violation;
    if let Some(detail) = &error.detail {
        return plain(&**detail, "out of bounds here");
    }
    if let Some(diagnosis) = &violation.diagnosis {
        return diagnosed(program, error.kind, diagnosis);
    }

    match error.kind {
        ErrorKind::Call => {
            let function = finding.subject.task().property.error_function.as_deref();
            plain(
                format!("{}() is reachable", function.unwrap_or_default()),
                "reached here",
            )
        }
        ErrorKind::Assertion => plain("an assertion can fail", "fails here"),
        ErrorKind::Overflow => plain("a signed operation can overflow", "overflows here"),
        ErrorKind::DivisionByZero => plain("a divisor can be zero", "divides by zero here"),
        ErrorKind::OutOfBounds => plain(
            "an access can be out of bounds, or through a null or dangling pointer",
            "out of bounds here",
        ),
        ErrorKind::BadFree => plain(
            "a pointer that is not a live block can be freed",
            "freed here",
        ),
        ErrorKind::LostBlock => plain("a block can leak", "lost by here"),
        ErrorKind::UnfreedBlock => plain(
            "a block can still be allocated at the end",
            "the run ends here",
        ),
        ErrorKind::Uninitialised => {
            let value = violation.uninitialised.as_deref();
            let value = value.unwrap_or("an uninitialised value");
            plain(format!("a decision depends on {value}"), "decided here")
        }
        ErrorKind::Hang => plain("a loop can go on for ever", "this loop never ends"),
        ErrorKind::BadShift => plain("the count of a shift can be out of range", "shifted here"),
        ErrorKind::BadConversion => plain(
            "a floating-point number can be out of the range of its integer type",
            "converted here",
        ),
    }
}

fn diagnosed(program: &Program, kind: ErrorKind, diagnosis: &Diagnosis) -> Description {
    let action = match kind {
        ErrorKind::BadFree => "a free",
        _ if diagnosis.is_write => "a write",
        _ => "a read",
    };
    let Some(object) = &diagnosis.object else {
        return without_object(kind, action, diagnosis.number);
    };

    let name = object_name(program, object);
    let mut description = match kind {
        ErrorKind::LostBlock => plain(format!("{name} leaks"), "no pointer to it is left by here"),
        ErrorKind::UnfreedBlock => plain(format!("{name} is never freed"), "the run ends here"),
        ErrorKind::BadFree => plain(bad_free(&name, object), "freed here"),
        _ => plain(
            bad_access(program, action, &name, object),
            format!("at offset {} of {}", object.offset, bytes(object.size)),
        ),
    };

    let (made, ended) = if is_block(object) {
        ("allocated here", "freed here")
    } else {
        ("declared here", "its lifetime ends here")
    };
    let history = &mut description.history;
    let allocated = object
        .allocated
        .filter(|_| given_memory(program, object).is_none());
    history.extend(allocated.map(|span| (span, made.into())));
    history.extend(object.released.map(|span| (span, ended.into())));
    if kind == ErrorKind::BadFree && is_block(object) && object.released.is_some() {
        description.label = "freed again here".into();
    }
    description
}

fn without_object(kind: ErrorKind, action: &str, number: i64) -> Description {
    if kind == ErrorKind::BadFree {
        return plain("a free of a pointer to no object", "freed here");
    }
    if number.unsigned_abs() < NULL_PAGE {
        plain(
            format!("{action} through a null pointer"),
            format!("at offset {number} from null"),
        )
    } else {
        plain(
            format!("{action} through a pointer to no object"),
            "out of bounds here",
        )
    }
}

fn is_block(object: &Implicated) -> bool {
    matches!(object.owner, Owner::Allocated(Storage::Heap))
}

fn bytes(count: u64) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{count} byte{plural}")
}

/// What the run was given, if the object is a part of that.
pub(super) fn given_memory<'a>(program: &'a Program, object: &Implicated) -> Option<&'a Memory> {
    let memories = program.linkage.invocation.memories();
    let is_its = |memory: &&Memory| Some(memory.span) == object.allocated;
    let mut candidates: Vec<&Memory> = memories.into_iter().filter(is_its).collect();

    // All that one parameter leads to has its place, so the size has to tell them apart.
    candidates.sort_by_key(|memory| match memory.count {
        Count::Fixed(count) if (count + memory.padding) * memory.element_size == object.size => 0,
        Count::Fixed(_) => 2,
        _ => 1,
    });
    candidates.first().copied()
}

fn object_name(program: &Program, object: &Implicated) -> String {
    if let Some(memory) = given_memory(program, object) {
        return format!("`{}`", memory.name);
    }

    match &object.owner {
        Owner::Allocated(Storage::Heap) => format!("a block of {}", bytes(object.size)),
        Owner::Allocated(Storage::Lasting) => "`alloca`".into(),
        Owner::Allocated(Storage::Automatic(name)) => format!("`{name}`"),
        Owner::Static(id) => match program.objects.get(id.index()) {
            Some(object) => format!("`{}`", object.name),
            None => "an object".into(),
        },
    }
}

fn bad_free(name: &str, object: &Implicated) -> String {
    if !is_block(object) {
        format!("a free of {name}, which is not on the heap")
    } else if object.released.is_some() {
        format!("a double free of {name}")
    } else {
        format!("a free at offset {} of {name}", object.offset)
    }
}

fn bad_access(program: &Program, action: &str, name: &str, object: &Implicated) -> String {
    let is_read_only = match object.owner {
        Owner::Static(id) => program
            .objects
            .get(id.index())
            .is_some_and(|own| own.is_read_only()),
        Owner::Allocated(_) => false,
    };

    match object.released {
        Some(_) if is_block(object) => format!("a use after free: {action} of {name}"),
        Some(_) => format!("{action} of {name} after the end of its lifetime"),
        None if object.offset < 0 => format!("{action} before the start of {name}"),
        None if is_read_only && action == "a write" => format!("a write to the read-only {name}"),
        None => format!("{action} past the end of {name}"),
    }
}
