//! Rewrites old and GNU C, token by token, into the dialect that lang-c parses.
//!
//! Every token of the result keeps the place of the token that it came from. Forms without a counterpart become uses of
//! reserved names, which the lowering knows.

use super::lexer::Kind;
use super::literals;
use super::preprocess::Tokens;
use crate::ir::Span;
use crate::machine::Ty;
use rustc_hash::FxHashSet;

/// The middle operand that `a ?: b` leaves out.
pub(super) const SAME_AS_CONDITION: &str = "__backwit_condition";
/// The operand of the `typeof` that stands for `__auto_type`.
pub(super) const INFERRED: &str = "__backwit_inferred";

const TYPE_WORDS: [&str; 21] = [
    "void",
    "char",
    "short",
    "int",
    "long",
    "float",
    "double",
    "signed",
    "unsigned",
    "_Bool",
    "_Complex",
    "struct",
    "union",
    "enum",
    "typeof",
    "__typeof",
    "__typeof__",
    "__signed__",
    "__auto_type",
    "_Atomic",
    "__int128",
];
const MODIFIER_WORDS: [&str; 11] = [
    "static",
    "extern",
    "register",
    "auto",
    "const",
    "volatile",
    "inline",
    "__inline",
    "__inline__",
    "typedef",
    "_Noreturn",
];
/// The attributes that change what a program does; all others are dropped.
const MEANINGFUL: [&str; 12] = [
    "packed",
    "aligned",
    "mode",
    "noreturn",
    "cleanup",
    "constructor",
    "destructor",
    "vector_size",
    "alias",
    "ifunc",
    "scalar_storage_order",
    "ms_struct",
];

#[derive(Default)]
pub(super) struct Repaired {
    pub text: String,
    /// The offset in `text` of each token, and its place.
    pub places: Vec<(usize, Span)>,
    /// A string literal in `text` is an index into this table.
    pub strings: Vec<(Option<Ty>, Vec<u32>)>,
    /// From each offset on, the alignment that `#pragma pack` imposes.
    pub packing: Vec<(usize, Option<u64>)>,
}

struct Repair<'a> {
    file: &'a Tokens,
    at: usize,
    result: Repaired,
    typedef_names: FxHashSet<&'a [u8]>,
    /// The depth of the `typedef` that is being read.
    typedef_depth: Option<usize>,
    /// For each open bracket, the text to add after its partner.
    open: Vec<String>,
    /// Attributes between `struct` and its body, which lang-c accepts only after the body.
    postponed: String,
    open_conditionals: usize,
    has_type: bool,
    pack_stack: Vec<Option<u64>>,
}

pub(super) fn repair(file: &Tokens) -> Repaired {
    let mut repair = Repair {
        file,
        at: 0,
        result: Repaired::default(),
        typedef_names: FxHashSet::default(),
        typedef_depth: None,
        open: Vec::new(),
        postponed: String::new(),
        open_conditionals: 0,
        has_type: false,
        pack_stack: Vec::new(),
    };
    while repair.at < file.tokens.len() {
        repair.at += repair.token();
    }
    repair.result
}

fn is_among(word: &[u8], list: &[&str]) -> bool {
    list.iter().any(|listed| listed.as_bytes() == word)
}

impl<'a> Repair<'a> {
    fn peek(&self, ahead: isize) -> &'a [u8] {
        let token = self.at.checked_add_signed(ahead).and_then(|index| self.file.tokens.get(index));
        token.map_or(b"", |(lexeme, _)| &self.file.text[lexeme.range.clone()])
    }

    fn is_word(&self, ahead: usize) -> bool {
        self.file.tokens.get(self.at + ahead).is_some_and(|(lexeme, _)| lexeme.kind == Kind::Word)
    }

    fn is_number(&self, ahead: isize) -> bool {
        self.peek(ahead).first().is_some_and(u8::is_ascii_digit)
    }

    fn emit(&mut self, text: &str) {
        self.result.places.push((self.result.text.len(), self.file.tokens[self.at].1));
        self.result.text.push_str(text);
        self.result.text.push(' ');
    }

    /// The number of tokens from the current one through the end of the next bracketed group.
    fn through_group(&self) -> usize {
        let mut depth = 0;
        let ends = |ahead: &usize| {
            let token = self.peek(*ahead as isize);
            depth += i32::from(matches!(token, b"(" | b"[")) - i32::from(matches!(token, b")" | b"]"));
            token.is_empty() || token == b";" || (depth <= 0 && matches!(token, b")" | b"]"))
        };
        1 + (0..).find(ends).unwrap_or(0)
    }

    /// Translates the current token, and returns how many tokens that used up.
    fn token(&mut self) -> usize {
        let text = self.peek(0);
        match self.file.tokens[self.at].0.kind {
            Kind::Word => return self.word(text),
            Kind::Symbol => return self.symbol(text),
            Kind::Directive => self.pragma(&String::from_utf8_lossy(text)),
            Kind::Number => self.emit(&String::from_utf8_lossy(text)),
            Kind::Character => self.emit(&literals::character(text)),
            Kind::String => {
                self.emit(&format!("\"{}\"", self.result.strings.len()));
                self.result.strings.push(literals::quoted(text));
            }
        }
        1
    }

    fn pragma(&mut self, line: &str) {
        let words: Vec<&str> =
            line.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        if let ["pragma", "pack", arguments @ ..] = &words[..] {
            let current = self.result.packing.last().and_then(|&(_, alignment)| alignment);
            let given = arguments.last().and_then(|number| number.parse().ok()).filter(|n: &u64| n.is_power_of_two());
            let next = match arguments.first() {
                Some(&"pop") => self.pack_stack.pop().flatten(),
                Some(&"push") => {
                    self.pack_stack.push(current);
                    given.or(current)
                }
                _ => given,
            };
            self.result.packing.push((self.result.text.len(), next));
        }
    }

    fn word(&mut self, word: &'a [u8]) -> usize {
        let replacement = match word {
            b"__attribute__" | b"__attribute" => return self.attributes(),
            b"asm" | b"__asm" | b"__asm__" => return self.assembly(),
            b"__label__" => return (1..).find(|&n| matches!(self.peek(n), b";" | b"")).unwrap_or(1) as usize,
            b"__alignof__" | b"__alignof" if self.peek(1) == b"(" => {
                self.emit("__backwit_alignof(sizeof(");
                self.open.push(")".into());
                return 2;
            }
            b"__builtin_types_compatible_p" if self.peek(1) == b"(" => {
                self.emit("__builtin_types_compatible_p(sizeof(void(*)(");
                self.open.push("))".into());
                return 2;
            }
            // Lang-c does not take it on a member.
            b"_Alignas" if self.peek(1) == b"(" && self.is_number(2) => {
                self.emit("__attribute__((aligned(");
                self.open.push("))".into());
                return 2;
            }
            b"goto" if self.peek(1) == b"*" => {
                self.emit("__backwit_computed_goto(),");
                return 2;
            }
            b"__extension__" | b"__restrict" | b"__restrict__" | b"restrict" | b"__thread" | b"_Thread_local" => {
                return 1;
            }
            b"__const__" | b"__const" => "const",
            b"__int128" | b"__int128_t" => "long long long",
            b"__uint128_t" => "unsigned long long long",
            b"__float128" => "_Float128",
            b"__auto_type" => "__typeof__(__backwit_inferred)",
            b"__func__" | b"__FUNCTION__" | b"__PRETTY_FUNCTION__" => "__backwit_function_name",
            _ => "",
        };
        if self.lacks_type(word) {
            self.emit("int");
        }
        if word == b"typedef" {
            self.typedef_depth = Some(self.open.len());
        } else if self
            .typedef_depth
            .is_some_and(|depth| depth == self.open.len() || matches!(self.peek(-1), b"*" | b"("))
        {
            self.typedef_names.insert(word);
        }
        self.has_type |= !is_among(word, &MODIFIER_WORDS) && replacement != "const";
        if !replacement.is_empty() {
            self.emit(replacement);
        } else if let Ok(plain) = std::str::from_utf8(word)
            && plain.bytes().all(|byte| byte.is_ascii() && byte != b'$')
        {
            self.emit(plain);
        } else {
            let spell = |&byte: &u8| match byte {
                b'$' | 0x80.. => format!("_u{byte:02x}"),
                _ => char::from(byte).to_string(),
            };
            self.emit(&word.iter().map(spell).collect::<String>());
        }
        1
    }

    /// Whether this word is the name in a declaration that relies on implicit `int`.
    fn lacks_type(&self, word: &[u8]) -> bool {
        let in_declaration = self.open.is_empty() || is_among(self.peek(-1), &MODIFIER_WORDS[..4]);
        !self.has_type
            && in_declaration
            && matches!(self.peek(1), b"(" | b";" | b"=" | b"," | b"[")
            && !is_among(word, &TYPE_WORDS)
            && !is_among(word, &MODIFIER_WORDS)
            && !is_among(word, &["_Static_assert", "_Alignas", "__builtin_va_list"])
            && !self.typedef_names.contains(word)
    }

    fn attributes(&mut self) -> usize {
        let length = self.through_group();
        let words: Vec<_> = (0..length).map(|ahead| String::from_utf8_lossy(self.peek(ahead as isize))).collect();
        if words.iter().any(|word| MEANINGFUL.contains(&word.trim_matches('_'))) {
            let inner = words.get(3..length.saturating_sub(2)).unwrap_or_default().join(" ");
            let text =
                format!("__attribute__(({inner}))").replace("__alignof__", "_Alignof").replace("__alignof", "_Alignof");
            let text = text.replace("__float128", "_Float128");
            if is_among(self.peek(-1), &["struct", "union", "enum"]) { self.postponed = text } else { self.emit(&text) }
        }
        length
    }

    /// An assembler name after a declarator is dropped, as is assembly outside functions and an empty barrier.
    fn assembly(&mut self) -> usize {
        let length = self.through_group();
        let is_silent = |token: &&[u8]| token.starts_with(b"#") || *token == b"__extension__";
        let before = (1..).map(|back| self.peek(-back)).find(|token| !is_silent(token)).unwrap_or_default();
        let starts_statement = matches!(before, b";" | b"{" | b"}" | b":" | b")" | b"else" | b"do");
        let is_barrier = (1..length as isize).all(|ahead| {
            is_among(self.peek(ahead), &["volatile", "__volatile__", "(", ")", ":", "\"\"", "\"memory\""])
        });
        if !self.open.is_empty() && starts_statement && !is_barrier {
            self.emit("__backwit_assembly()");
        }
        length
    }

    fn symbol(&mut self, symbol: &[u8]) -> usize {
        match symbol {
            b"[" if self.peek(1) == b"[" => return self.through_group(),
            b"&&" if self.is_word(1) && matches!(self.peek(-1), b"=" | b"(" | b"," | b"{" | b"?" | b":") => {
                self.emit("__backwit_computed_goto()");
                return 2;
            }
            // This is never valid, and lang-c would try every way of splitting such a row of signs before it says so.
            b"++" | b"--"
                if is_among(self.peek(1), &["++", "--"])
                    || [-1, 1].iter().all(|&side| is_among(self.peek(side), &["+", "-"])) =>
            {
                self.emit("@")
            }
            // Lang-c has no place for an empty declaration among members.
            b";" if self.peek(-1) == b";" && self.peek(1) == b"}" => return 1,
            _ => self.emit(&String::from_utf8_lossy(symbol)),
        }
        match symbol {
            b"{" => {
                // A function's body ends its declaration; the body of a type or an initialiser does not.
                let is_body = matches!(self.peek(-1), b")" | b";") && self.postponed.is_empty();
                let after =
                    if is_body && self.open.is_empty() { "\n".into() } else { std::mem::take(&mut self.postponed) };
                self.open.push(after);
                self.has_type = false;
            }
            b"(" | b"[" => self.open.push(String::new()),
            b")" | b"]" | b"}" => {
                let after = self.open.pop().unwrap_or_default();
                self.result.text.push_str(&after);
                self.result.text.push(' ');
                self.has_type = after != "\n" && (symbol != b"}" || self.open.is_empty());
            }
            b";" => {
                self.typedef_depth = self.typedef_depth.filter(|&depth| depth < self.open.len());
                (self.has_type, self.open_conditionals) = (false, 0);
                self.postponed.clear();
            }
            b"?" => {
                self.open_conditionals += 1;
                if self.peek(1) == b":" {
                    self.emit(SAME_AS_CONDITION);
                }
            }
            b":" if self.open_conditionals > 0 => self.open_conditionals -= 1,
            b":" if self.peek(1) == b"}" || self.declaration_follows() => self.emit(";"),
            _ => {}
        }
        1
    }

    fn declaration_follows(&self) -> bool {
        let next = self.peek(1);
        let is_type_name = self.typedef_names.contains(next) && (self.is_word(2) || self.peek(2) == b"*");
        is_among(next, &TYPE_WORDS) || is_among(next, &MODIFIER_WORDS) || is_type_name
    }
}
