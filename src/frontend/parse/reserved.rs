//! The names by which the pass in front of lang-c carries to the lowering what lang-c cannot parse.

use std::borrow::Cow;

pub(crate) const PREFIX: &str = "__backwit_";

/// The middle operand that `a ?: b` leaves out.
pub(crate) const SAME_AS_CONDITION: &str = "__backwit_condition";
/// The operand of the `typeof` that stands for `__auto_type`.
pub(crate) const INFERRED: &str = "__backwit_inferred";
/// The only item of a compound literal that has none.
pub(crate) const NOTHING: &str = "__backwit_nothing";
pub(crate) const FUNCTION_NAME: &str = "__backwit_function_name";
/// `&&name` is this prefix with the name.
pub(crate) const LABEL_ADDRESS: &str = "__backwit_label_";
/// `goto *target` is this name, a comma and the target.
pub(crate) const COMPUTED_GOTO: &str = "__backwit_goto";
/// Functions of one `sizeof`, for `__alignof__` and `_Alignof`.
pub(crate) const PREFERRED_ALIGNMENT: &str = "__backwit_alignof";
pub(crate) const LEAST_ALIGNMENT: &str = "__backwit_least_alignof";
/// A call that stands for `asm goto`.
pub(crate) const JUMPING_ASSEMBLY: &str = "__backwit_assembly";
/// `__real__ x` is `*(struct REAL_PART *) x`.
pub(crate) const REAL_PART: &str = "__backwit_real";
pub(crate) const IMAGINARY_PART: &str = "__backwit_imaginary";

/// Attributes that stand for `_Alignas`, an assembler name, an enum's fixed type, `constexpr` and `typeof_unqual`.
pub(crate) const ALIGNAS: &str = "backwit_alignas";
pub(crate) const SYMBOL: &str = "backwit_symbol";
pub(crate) const UNDERLYING_TYPE: &str = "backwit_underlying";
pub(crate) const CONSTEXPR: &str = "backwit_constexpr";
pub(crate) const UNQUALIFIED: &str = "backwit_unqualified";
/// The start of the name of an attribute in brackets that belongs to neither C nor GNU C.
pub(crate) const FOREIGN_ATTRIBUTE: &str = "backwit_foreign_";

/// Before the two hexadecimal digits of a byte that lang-c does not take in a name.
const ESCAPE: &str = "__backwit_x";

/// A name as lang-c accepts it. Different names stay different.
pub(super) fn escaped(name: &[u8]) -> Cow<'_, str> {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    if name.iter().all(is_plain) {
        return String::from_utf8_lossy(name);
    }

    let mut spelling = String::new();
    for byte in name {
        if is_plain(byte) {
            spelling.push(char::from(*byte));
        } else {
            spelling += &format!("{ESCAPE}{byte:02x}");
        }
    }
    spelling.into()
}

/// The name as the user wrote it.
pub(crate) fn unescaped(name: &str) -> String {
    let mut parts = name.split(ESCAPE);
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at_checked(2).unwrap_or(("", part));
        bytes.extend(u8::from_str_radix(digits, 16));
        bytes.extend(rest.bytes());
    }
    String::from_utf8_lossy(&bytes).into()
}
