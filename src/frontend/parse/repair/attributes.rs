//! Attributes in both spellings. Those that are known to change nothing are left out; all others go on to the lowering,
//! which models them or refuses them.

use crate::frontend::parse::reserved;
use crate::frontend::parse::tokens::Tokens;
use rustc_hash::FxHashSet;
use std::ops::Range;
use std::sync::LazyLock;

/// The attributes that cannot change a run, by the reason.
const HARMLESS: [(&str, &str); 7] = [
    (
        "it only steers the compiler's messages",
        "unused maybe_unused deprecated unavailable warning error warn_unused_result nodiscard warn_unused format \
         format_arg sentinel fallthrough nonstring designated_init warn_if_not_aligned access fd_arg fd_arg_read \
         fd_arg_write tainted_args null_terminated_string_arg diagnose_if diagnose_as_builtin availability annotate \
         analyzer_noreturn flag_enum enum_extensibility btf_decl_tag btf_type_tag noderef nodebug suppress \
         require_constant_initialization strict_flex_array counted_by",
    ),
    (
        "it only steers the optimiser",
        "always_inline noinline noipa noclone no_icf flatten hot cold likely unlikely artificial minsize optnone \
         no_reorder nomerge musttail not_tail_called disable_tail_calls simd may_alias",
    ),
    (
        "it is a promise, which a program without undefined behaviour keeps",
        "unsequenced reproducible nothrow leaf malloc alloc_size alloc_align assume_aligned nonnull \
         nonnull_if_nonzero returns_nonnull noescape returns_twice",
    ),
    (
        "it adds or removes checks and padding that a run cannot see",
        "no_instrument_function no_profile_instrument_function no_sanitize no_sanitize_address no_sanitize_thread \
         no_sanitize_memory no_sanitize_undefined no_sanitize_coverage no_address_safety_analysis stack_protect \
         no_stack_protector no_split_stack no_stack_limit nocf_check cf_check patchable_function_entry \
         zero_call_used_regs force_align_arg_pointer uninitialized",
    ),
    (
        "it matters only to the linker",
        "used retain visibility externally_visible common nocommon tls_model noplt",
    ),
    (
        "it names a calling convention, on which caller and callee must agree",
        "cdecl stdcall fastcall thiscall regparm sseregparm sysv_abi ms_abi",
    ),
    (
        "it asks for what we do anyway",
        "gcc_struct transparent_union",
    ),
];

/// The attributes whose arguments the lowering reads.
const WITH_ARGUMENTS: [&str; 9] = [
    "aligned",
    "mode",
    "cleanup",
    "constructor",
    "destructor",
    "vector_size",
    "alias",
    "weakref",
    "section",
];

/// The attributes that C itself has, which need no prefix in brackets.
const STANDARD: [&str; 8] = [
    "deprecated",
    "fallthrough",
    "maybe_unused",
    "nodiscard",
    "noreturn",
    "Noreturn",
    "unsequenced",
    "reproducible",
];

pub(super) struct Attribute {
    /// Without the underscores around it.
    pub name: String,
    /// The tokens of its arguments, with their parentheses.
    pub arguments: Range<usize>,
}

fn is_harmless(name: &str) -> bool {
    static NAMES: LazyLock<FxHashSet<&str>> = LazyLock::new(|| {
        HARMLESS
            .iter()
            .flat_map(|(_, names)| names.split_whitespace())
            .collect()
    });
    NAMES.contains(name)
}

/// Whether the argument of `optimize` only sets a level or turns a pass on or off.
pub(super) fn is_plain_optimisation(argument: &str) -> bool {
    const PASSES: [&str; 6] = [
        "tree-",
        "unroll-",
        "inline",
        "strict-aliasing",
        "omit-frame-pointer",
        "stack-protector",
    ];
    let is_plain = |option: &str| {
        let option = option
            .trim_start_matches("-f")
            .trim_start_matches('-')
            .trim_start_matches("no-");
        let level = option.trim_start_matches('O');
        ["", "0", "1", "2", "3", "s", "g"].contains(&level)
            || PASSES.iter().any(|pass| option.starts_with(pass))
    };
    argument.split(['"', ',', '(', ')', ' ']).all(is_plain)
}

fn name_at(file: &Tokens, index: usize) -> String {
    String::from_utf8_lossy(file.spelling(index))
        .trim_matches('_')
        .into()
}

/// Whether an attribute list starts at this token.
pub(super) fn starts_at(file: &Tokens, index: usize) -> bool {
    match file.spelling(index) {
        b"__attribute__" | b"__attribute" => true,
        b"[" => file.spelling(index + 1) == b"[",
        _ => false,
    }
}

/// The attributes that matter in the list at this token, and the index just past the list.
pub(super) fn read_list(file: &Tokens, start: usize) -> (Vec<Attribute>, usize) {
    let end = file.end_of_group(start);
    let is_bracketed = file.spelling(start) == b"[";

    let mut kept = Vec::new();
    let mut at = start + if is_bracketed { 2 } else { 3 };
    while at + 2 < end {
        if file.spelling(at) == b"," {
            at += 1;
            continue;
        }

        let mut name = name_at(file, at);
        let mut is_foreign = is_bracketed && !STANDARD.contains(&name.as_str());
        if file.spelling(at + 1) == b":" {
            is_foreign = !["gnu", "clang"].contains(&name.as_str());
            at += 3;
            name = name_at(file, at);
        }

        let has_arguments = file.spelling(at + 1) == b"(";
        let arguments = at + 1..if has_arguments {
            file.end_of_group(at + 1)
        } else {
            at + 1
        };
        at = arguments.end;
        kept.extend(carried(file, name, is_foreign, arguments));
    }
    (kept, end)
}

fn carried(
    file: &Tokens,
    name: String,
    is_foreign: bool,
    arguments: Range<usize>,
) -> Option<Attribute> {
    let is_plain_argument =
        |index| is_plain_optimisation(&String::from_utf8_lossy(file.spelling(index)));
    if is_harmless(&name) || (name == "optimize" && arguments.clone().all(is_plain_argument)) {
        return None;
    }

    let name = reserved::escaped(name.as_bytes());
    Some(match &*name {
        _ if is_foreign => Attribute {
            name: format!("{}{name}", reserved::FOREIGN_ATTRIBUTE),
            arguments: 0..0,
        },
        known if WITH_ARGUMENTS.contains(&known) => Attribute {
            name: name.into(),
            arguments,
        },
        _ => Attribute {
            name: name.into(),
            arguments: 0..0,
        },
    })
}
