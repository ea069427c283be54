//! The keywords of C's dialects, in the spelling that lang-c knows.

use crate::frontend::parse::reserved;
use crate::task::compiler::{Family, Target};

const TYPES: &str = "void char short int long float double signed unsigned _Bool _Complex __complex__ __complex \
    struct union enum typeof __typeof __typeof__ __typeof_unqual__ __signed __signed__ __auto_type _Atomic __int128 \
    __int128_t __uint128_t __float128 __float80 _Float32 _Float64 _Float32x _Float64x _Float128 __builtin_va_list";

const MODIFIERS: &str = "static extern register auto typedef const __const __const__ volatile __volatile \
    __volatile__ inline __inline __inline__ _Noreturn _Alignas __thread _Thread_local";

/// Words that come before an operand, rather than being one.
const OPERATORS: &str = "return sizeof else do case goto";

const CONTROL: &str = "if while for switch";

fn is_among(word: &[u8], list: &str) -> bool {
    list.split(' ').any(|listed| listed.as_bytes() == word)
}

pub(super) fn is_type(word: &[u8]) -> bool {
    is_among(word, TYPES)
}

pub(super) fn is_modifier(word: &[u8]) -> bool {
    is_among(word, MODIFIERS)
}

pub(super) fn is_operator(word: &[u8]) -> bool {
    is_among(word, OPERATORS)
}

pub(super) fn is_control(word: &[u8]) -> bool {
    is_among(word, CONTROL)
}

/// The word as it is spelt in GNU C11. C23 has new spellings, and strict or old standards free some for the user.
pub(super) fn in_gnu_c<'a>(word: &'a [u8], target: &Target) -> &'a [u8] {
    let is_c23 = target.has_c23_keywords;
    let is_clang = target.family == Family::Clang;
    match word {
        b"bool" if is_c23 => b"_Bool",
        b"alignas" if is_c23 => b"_Alignas",
        b"alignof" if is_c23 => b"_Alignof",
        b"static_assert" if is_c23 => b"_Static_assert",
        b"thread_local" if is_c23 => b"_Thread_local",
        b"typeof_unqual" if is_c23 => b"__typeof_unqual__",
        b"typeof" if !is_c23 && !target.has_gnu_keywords => b"__backwit_typeof",
        b"asm" if !target.has_gnu_keywords => b"__backwit_asm",
        b"inline" if !target.has_inline_keyword => b"__backwit_inline",
        b"_Nonnull" | b"_Nullable" | b"_Null_unspecified" if is_clang => b"__extension__",
        // For clang, the C library defines these as typedefs.
        b"_Float32" if is_clang => b"__backwit_float32",
        b"_Float64" if is_clang => b"__backwit_float64",
        b"_Float32x" if is_clang => b"__backwit_float32x",
        b"_Float64x" if is_clang => b"__backwit_float64x",
        _ => word,
    }
}

/// The text that stands for a word of GNU C which lang-c lacks.
pub(super) fn replacement(word: &[u8], target: &Target) -> Option<String> {
    let is_c23 = target.has_c23_keywords;
    Some(match word {
        b"__const__" | b"__const" => "const".into(),
        b"__complex" => "_Complex".into(),
        // The lowering counts the `long`s.
        b"__int128" | b"__int128_t" => "long long long".into(),
        b"__uint128_t" => "unsigned long long long".into(),
        b"__float128" => "_Float128".into(),
        b"__float80" => "long double".into(),
        b"__auto_type" => format!("__typeof__({})", reserved::INFERRED),
        b"__func__" | b"__FUNCTION__" | b"__PRETTY_FUNCTION__" => reserved::FUNCTION_NAME.into(),
        b"__real__" | b"__real" => format!("*(struct {} *)", reserved::REAL_PART),
        b"__imag__" | b"__imag" => format!("*(struct {} *)", reserved::IMAGINARY_PART),
        b"true" if is_c23 => "((_Bool)1)".into(),
        b"false" if is_c23 => "((_Bool)0)".into(),
        b"nullptr" if is_c23 => "((void *)0)".into(),
        b"constexpr" if is_c23 => format!("const __attribute__(({}))", reserved::CONSTEXPR),
        _ => return None,
    })
}
