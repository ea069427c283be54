//! Rewrites old C, GNU C and C23, token by token, into the dialect that lang-c parses.
//!
//! Every token of the result keeps the token that it came from. Nothing with a meaning is dropped: a form without a
//! counterpart becomes a use of a reserved name, which the lowering knows, or else a doubt.

mod attributes;
mod keywords;
mod pragmas;

pub(crate) use pragmas::Pragmas;

use super::escapes::{self, Piece};
use super::lexer::Kind;
use super::reserved;
use super::tokens::Tokens;
use crate::ir::Span;
use crate::task::compiler::Target;
use attributes::Attribute;
use rustc_hash::FxHashSet;
use std::ops::Range;

#[derive(Default)]
pub(crate) struct Repaired {
    pub text: String,
    /// The offset in `text` of each token, and the index of the token that it came from.
    pub origins: Vec<(usize, usize)>,
    /// A string literal in `text` is an index into this table.
    pub strings: Vec<Piece>,
    pub pragmas: Pragmas,
    /// What may change the meaning of the whole file, and is not understood.
    pub doubts: Vec<(Span, String)>,
    pub items: Vec<Item>,
}

/// A declaration or a function at file scope, by its offsets in the repaired text.
#[derive(Clone)]
pub(crate) struct Item {
    pub extent: Range<usize>,
    /// Where the body of a function starts.
    pub body: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Bracket {
    /// The parentheses after `if`, `while`, `for` or `switch`.
    Control,
    /// Parentheses in which an operand could start, as those of a cast or a compound literal do.
    Operand,
    /// The same, if a keyword shows that they hold a type.
    Cast,
    FunctionBody,
    /// The members of a struct, a union or an enum.
    Members,
    Block,
    #[default]
    Other,
}

/// A bracket that is open.
#[derive(Default)]
struct Open<'a> {
    kind: Bracket,
    /// The text for each comma directly inside, and the text after its partner.
    comma: Option<&'static str>,
    closing: String,
    /// What stood between `struct` and its body, which lang-c accepts only after the body.
    postponed: Vec<Attribute>,
    /// The `?` that still wait for their `:`.
    conditionals: usize,
    /// The names that `__label__` has declared in it, each with its token.
    local_labels: Vec<(&'a [u8], usize)>,
}

/// The part of a `struct`, `union` or `enum` specifier before its body.
#[derive(Default)]
struct TagHead {
    is_enum: bool,
    has_name: bool,
    attributes: Vec<Attribute>,
}

struct Repair<'a> {
    file: &'a Tokens,
    target: &'a Target,
    at: usize,
    result: Repaired,
    open: Vec<Open<'a>>,
    /// The last token that was not left out, and the kind of the last bracket that was closed.
    previous: &'a [u8],
    last_closed: Bracket,
    tag_head: Option<TagHead>,
    /// The names that may be those of typedefs.
    typedef_names: FxHashSet<&'a [u8]>,
    /// The depth of the `typedef` that is being read.
    typedef_depth: Option<usize>,
    /// The declaration at hand has named its type.
    has_type: bool,
    item: Item,
    /// The item is an old-style function, whose `;` do not end it.
    declares_parameters: bool,
}

pub(super) fn repair(file: &Tokens, target: &Target) -> Repaired {
    let mut repair = Repair {
        file,
        target,
        at: 0,
        result: Repaired::default(),
        open: Vec::new(),
        previous: b";",
        last_closed: Bracket::Other,
        tag_head: None,
        typedef_names: FxHashSet::default(),
        typedef_depth: None,
        has_type: false,
        item: Item {
            extent: 0..0,
            body: None,
        },
        declares_parameters: false,
    };
    repair.translate(0..file.tokens.len());
    repair.end_item();
    repair.result
}

impl<'a> Repair<'a> {
    fn translate(&mut self, tokens: Range<usize>) {
        let resume = std::mem::replace(&mut self.at, tokens.start);
        while self.at < tokens.end {
            self.token();
        }
        self.at = resume;
    }

    fn peek(&self, ahead: usize) -> &'a [u8] {
        keywords::in_gnu_c(self.file.spelling(self.at + ahead), self.target)
    }

    fn is_word(&self, ahead: usize) -> bool {
        self.file.kind(self.at + ahead) == Some(Kind::Word)
    }

    fn innermost(&self) -> Option<Bracket> {
        self.open.last().map(|open| open.kind)
    }

    fn emit(&mut self, text: &str) {
        self.result.origins.push((self.result.text.len(), self.at));
        self.result.text.push_str(text);
        self.result.text.push(' ');
    }

    /// Passes `count` tokens that have been translated.
    fn pass(&mut self, count: usize) {
        self.previous = self.peek(count - 1);
        self.at += count;
    }

    /// Translates the token at hand, and those that belong to it.
    fn token(&mut self) {
        if attributes::starts_at(self.file, self.at) {
            return self.attributes();
        }

        let text = self.peek(0);
        match self.file.kind(self.at) {
            Some(Kind::Word) => return self.word(text),
            Some(Kind::Symbol) => return self.symbol(text),
            Some(Kind::Directive) | None => return self.directive(text),
            Some(Kind::Number) => self.emit(&String::from_utf8_lossy(text).replace('\'', "")),
            Some(Kind::Character) => self.emit(&escapes::character(text, self.target)),
            Some(Kind::String) => {
                self.emit(&format!("\"{}\"", self.result.strings.len()));
                self.result.strings.push(escapes::piece(text, self.target));
            }
        }
        self.pass(1);
    }

    fn directive(&mut self, line: &[u8]) {
        let offset = self.result.text.len();
        if let Some(pragma) = self
            .result
            .pragmas
            .read(&String::from_utf8_lossy(line), offset)
        {
            self.result.doubts.push((self.file.span(self.at), pragma));
        }
        self.at += 1;
    }

    fn attributes(&mut self) {
        let (list, end) = attributes::read_list(self.file, self.at);
        match &mut self.tag_head {
            Some(head) if !head.has_name => head.attributes.extend(list),
            _ => self.emit_attributes(list),
        }
        self.at = end;
    }

    fn emit_attributes(&mut self, list: Vec<Attribute>) {
        let previous = self.previous;
        let last_closed = self.last_closed;
        let has_type = self.has_type;
        for Attribute { name, arguments } in list {
            let is_type = name == reserved::UNDERLYING_TYPE;
            self.emit(&format!(
                "__attribute__(({name}{}",
                if is_type { "(sizeof(" } else { "" }
            ));

            self.open.push(Open::default());
            self.translate(arguments);
            self.open.pop();
            self.emit(if is_type { "))))" } else { "))" });
        }
        self.previous = previous;
        self.last_closed = last_closed;
        self.has_type = has_type;
    }

    fn word(&mut self, word: &'a [u8]) {
        match word {
            // With one thread, a thread's own variable is a plain one.
            b"__extension__" | b"__thread" | b"_Thread_local" => self.at += 1,
            // The compiler checks it.
            b"_Static_assert" => {
                self.at = self.file.end_of_group(self.at);
                self.at +=
                    usize::from(self.peek(0) == b";" && self.innermost() != Some(Bracket::Control));
            }
            b"__label__" => self.local_labels(),
            b"asm" | b"__asm" | b"__asm__" => self.assembly(),
            b"goto" if self.peek(1) == b"*" => {
                self.emit(&format!("{},", reserved::COMPUTED_GOTO));
                self.pass(2);
            }
            _ if self.peek(1) == b"(" && self.operator_with_operand(word) => self.pass(2),
            _ => self.plain_word(word),
        }
    }

    /// Translates a keyword and the parenthesis after it, if lang-c needs its operand in another form.
    fn operator_with_operand(&mut self, word: &[u8]) -> bool {
        let mut open = Open::default();
        let (opening, closing) = match word {
            b"__alignof__" | b"__alignof" => (
                format!("{}(sizeof(", reserved::PREFERRED_ALIGNMENT),
                ")".into(),
            ),
            b"_Alignof" => (format!("{}(sizeof(", reserved::LEAST_ALIGNMENT), ")".into()),
            b"_Alignas" if self.starts_type(2) => (
                format!("__attribute__(({}(_Alignof(", reserved::ALIGNAS),
                ")))".into(),
            ),
            b"_Alignas" => (
                format!("__attribute__(({}(", reserved::ALIGNAS),
                "))".into(),
            ),
            b"__typeof_unqual__" => {
                self.has_type = true;
                (
                    "__typeof__(".into(),
                    format!("__attribute__(({}))", reserved::UNQUALIFIED),
                )
            }
            // The parser would take the name for the start of an expression.
            b"typeof" | b"__typeof" | b"__typeof__" if self.is_pointer_to_name(2) => {
                self.has_type = true;
                ("__typeof__(__attribute__(())".into(), String::new())
            }
            b"__builtin_types_compatible_p" => {
                open.comma = Some("), sizeof(");
                ("__builtin_types_compatible_p(sizeof(".into(), ")".into())
            }
            _ => return false,
        };

        self.emit(&opening);
        self.open.push(Open { closing, ..open });
        true
    }

    /// Whether the tokens from so far ahead up to a `)` are a name and some stars.
    fn is_pointer_to_name(&self, ahead: usize) -> bool {
        let stars = (ahead + 1..)
            .take_while(|&at| self.peek(at) == b"*")
            .count();
        self.is_word(ahead) && stars > 0 && self.peek(ahead + 1 + stars) == b")"
    }

    fn plain_word(&mut self, word: &'a [u8]) {
        if self.lacks_type(word) {
            let is_inferred =
                self.target.has_c23_keywords && self.peek(1) == b"=" && self.previous == b"auto";
            self.emit(&if is_inferred {
                format!("__typeof__({})", reserved::INFERRED)
            } else {
                "int".into()
            });
        }
        self.declares_parameters |=
            self.open.is_empty() && self.previous == b")" && self.last_closed == Bracket::Other;
        self.note_declaration(word);

        let is_label =
            self.previous == b"goto" || (self.peek(1) == b":" && self.starts_statement());
        match keywords::replacement(word, self.target) {
            Some(replacement) => self.emit(&replacement),
            None if is_label => self.emit(&self.label_name(word)),
            None => self.emit(&reserved::escaped(word)),
        }
        self.pass(1);
    }

    /// Follows what a word says about the declaration that it may stand in.
    fn note_declaration(&mut self, word: &'a [u8]) {
        let is_in_declarator =
            |depth: usize| depth == self.open.len() || matches!(self.previous, b"*" | b"(");
        if word == b"typedef" {
            self.typedef_depth = Some(self.open.len());
        } else if self.typedef_depth.is_some_and(is_in_declarator) && self.tag_head.is_none() {
            self.typedef_names.insert(word);
        }
        self.has_type = self.has_type || !(keywords::is_modifier(word) || word == b"constexpr");

        self.tag_head = match self.tag_head.take() {
            _ if matches!(word, b"struct" | b"union" | b"enum") => Some(TagHead {
                is_enum: word == b"enum",
                ..TagHead::default()
            }),
            Some(head) if !head.has_name => Some(TagHead {
                has_name: true,
                ..head
            }),
            // It was a tag that is only mentioned, and this word is what is declared.
            Some(_) if self.typedef_depth == Some(self.open.len()) => {
                self.typedef_names.insert(word);
                None
            }
            _ => None,
        };
    }

    /// Whether this word is the name in a declaration that relies on implicit `int`.
    fn lacks_type(&self, word: &[u8]) -> bool {
        let follows_storage_class =
            matches!(self.previous, b"static" | b"extern" | b"register" | b"auto");
        !self.has_type
            && (self.open.is_empty() || follows_storage_class)
            && matches!(self.peek(1), b"(" | b";" | b"=" | b"," | b"[")
            && !keywords::is_type(word)
            && !keywords::is_modifier(word)
            && !self.typedef_names.contains(word)
    }

    fn starts_type(&self, ahead: usize) -> bool {
        let word = self.peek(ahead);
        keywords::is_type(word) || keywords::is_modifier(word) || self.typedef_names.contains(word)
    }

    fn starts_statement(&self) -> bool {
        let is_in_block = matches!(
            self.innermost(),
            Some(Bracket::FunctionBody | Bracket::Block)
        );
        let follows_condition = self.previous == b")" && self.last_closed == Bracket::Control;
        let follows_statement =
            matches!(self.previous, b";" | b"{" | b"}" | b":" | b"else" | b"do");
        is_in_block && (follows_condition || follows_statement)
    }

    /// Whether an operand has just ended, so that an operator between two comes next.
    fn follows_operand(&self) -> bool {
        match self.previous {
            b")" => !matches!(self.last_closed, Bracket::Control | Bracket::Cast),
            b"]" | b"}" | b"++" | b"--" => true,
            [first, ..] if first.is_ascii_punctuation() && !b"_$\"'.\\".contains(first) => false,
            word => !keywords::is_operator(word),
        }
    }

    fn local_labels(&mut self) {
        while !matches!(self.peek(0), b";" | b"") {
            let label = (self.peek(0), self.at);
            if let Some(block) = self.open.last_mut() {
                block.local_labels.push(label);
            }
            self.at += 1;
        }
        self.at += 1;
    }

    /// A local label gets a name that no other has.
    fn label_name(&self, word: &[u8]) -> String {
        let mut declared = self.open.iter().rev().flat_map(|block| &block.local_labels);
        match declared.find(|(name, _)| *name == word) {
            Some((_, token)) => format!("{}local_{token}", reserved::PREFIX),
            None => reserved::escaped(word).into(),
        }
    }

    fn assembly(&mut self) {
        let end = self.file.end_of_group(self.at);
        let qualifiers = (1..end - self.at)
            .take_while(|&ahead| self.peek(ahead) != b"(")
            .count();
        let operands = self.at + 1 + qualifiers..end;

        if self.open.is_empty() && self.item.extent.start == self.result.text.len() {
            self.result.doubts.push((
                self.file.span(self.at),
                "assembly outside a function".into(),
            ));
        } else if !self.starts_statement() {
            self.emit_attributes(vec![Attribute {
                name: reserved::SYMBOL.into(),
                arguments: operands,
            }]);
        } else if (1..=qualifiers).any(|ahead| self.peek(ahead) == b"goto") {
            self.emit(&format!("{}()", reserved::JUMPING_ASSEMBLY));
        } else {
            self.emit("__asm__");
            self.previous = b"__asm__";
            self.translate(operands);
        }
        self.at = end;
    }

    fn symbol(&mut self, symbol: &'a [u8]) {
        let head = self.tag_head.take();
        let is_increment = |token: &[u8]| matches!(token, b"++" | b"--");
        let is_sign = |token: &[u8]| matches!(token, b"+" | b"-");
        match symbol {
            b"(" | b"[" => self.open_parenthesis(symbol),
            b"{" => self.open_brace(head),
            b")" | b"]" | b"}" => self.close(symbol),
            b";" => self.semicolon(),
            b"," => self.emit(self.open.last().and_then(|open| open.comma).unwrap_or(",")),
            b"?" => self.question_mark(),
            b":" if head.as_ref().is_some_and(|head| head.is_enum) && self.fixes_type_of_enum() => {
                return self.underlying_type(head.unwrap_or_default());
            }
            b":" => self.colon(),
            b"&&" if self.is_word(1) && !self.follows_operand() => {
                self.emit(&format!(
                    "{}{}",
                    reserved::LABEL_ADDRESS,
                    self.label_name(self.peek(1))
                ));
                return self.pass(2);
            }
            // This is never valid, and lang-c would try every way of splitting such a row of signs before it says so.
            b"++" | b"--"
                if is_increment(self.peek(1))
                    || (is_sign(self.previous) && is_sign(self.peek(1))) =>
            {
                self.emit("@")
            }
            _ => self.emit(
                &String::from_utf8_lossy(symbol)
                    .replace(|character: char| !character.is_ascii(), "@"),
            ),
        }
        self.pass(1);
    }

    fn open_parenthesis(&mut self, symbol: &[u8]) {
        let is_pointer_type = self.peek(2) == b"*" && self.peek(3) == b")";
        let holds_type = keywords::is_type(self.peek(1))
            || keywords::is_modifier(self.peek(1))
            || is_pointer_type;
        let kind = match self.previous {
            _ if symbol == b"[" => Bracket::Operand,
            word if keywords::is_control(word) => Bracket::Control,
            // These name a type too, but do not declare a function.
            b"sizeof" | b"typeof" | b"__typeof" | b"__typeof__" | b"_Atomic" => Bracket::Operand,
            _ if self.follows_operand() => Bracket::Other,
            _ if holds_type => Bracket::Cast,
            _ => Bracket::Operand,
        };

        self.emit(&String::from_utf8_lossy(symbol));
        self.open.push(Open {
            kind,
            ..Open::default()
        });
    }

    fn open_brace(&mut self, head: Option<TagHead>) {
        let follows_type =
            self.previous == b")" && matches!(self.last_closed, Bracket::Operand | Bracket::Cast);
        let follows_declarator =
            matches!(self.previous, b";" | b"]") || (self.previous == b")" && !follows_type);
        let is_initialiser =
            follows_type || self.previous == b"=" || self.innermost() == Some(Bracket::Other);
        let kind = match head {
            Some(_) => Bracket::Members,
            None if self.open.is_empty() && follows_declarator => Bracket::FunctionBody,
            None if is_initialiser && self.previous != b"(" => Bracket::Other,
            None => Bracket::Block,
        };

        if kind == Bracket::FunctionBody {
            self.item.body = Some(self.result.text.len());
        }
        self.emit("{");
        if follows_type && !self.open.is_empty() && self.peek(1) == b"}" {
            self.emit(reserved::NOTHING);
        }
        self.open.push(Open {
            kind,
            postponed: head.unwrap_or_default().attributes,
            ..Open::default()
        });
        self.has_type = false;
    }

    fn close(&mut self, symbol: &[u8]) {
        let open = self.open.pop().unwrap_or_default();
        self.emit(&format!(
            "{} {}",
            String::from_utf8_lossy(symbol),
            open.closing
        ));
        self.emit_attributes(open.postponed);

        // What stands for a keyword and its operand is no list of parameters.
        self.last_closed = if open.closing.is_empty() {
            open.kind
        } else {
            Bracket::Operand
        };
        self.has_type = !matches!(open.kind, Bracket::FunctionBody | Bracket::Block);
        if open.kind == Bracket::FunctionBody {
            self.end_item();
        }
    }

    fn semicolon(&mut self) {
        // Lang-c has no place for an empty declaration outside a function.
        let is_among_members = self.innermost() == Some(Bracket::Members);
        let is_empty_member = is_among_members && matches!(self.previous, b";" | b"{");
        let is_empty_item =
            self.open.is_empty() && self.item.extent.start == self.result.text.len();
        if !is_empty_member && !is_empty_item {
            self.emit(";");
        }

        self.typedef_depth = self.typedef_depth.filter(|&depth| depth < self.open.len());
        self.has_type = false;
        if self.open.is_empty() && !self.declares_parameters {
            self.end_item();
        }
    }

    fn end_item(&mut self) {
        let end = self.result.text.len();
        let mut item = std::mem::replace(
            &mut self.item,
            Item {
                extent: end..end,
                body: None,
            },
        );
        item.extent.end = end;
        if !item.extent.is_empty() {
            self.result.items.push(item);
        }
        self.declares_parameters = false;
    }

    fn question_mark(&mut self) {
        self.emit("?");
        if self.peek(1) == b":" {
            self.emit(reserved::SAME_AS_CONDITION);
        }
        if let Some(open) = self.open.last_mut() {
            open.conditionals += 1;
        }
    }

    fn colon(&mut self) {
        self.emit(":");
        let Some(open) = self.open.last_mut() else {
            return;
        };
        if open.conditionals > 0 {
            open.conditionals -= 1;
            return;
        }

        // Before C23, a label must be followed by a statement.
        if matches!(open.kind, Bracket::FunctionBody | Bracket::Block) {
            self.has_type = false;
            if !self.statement_follows() {
                self.emit(";");
            }
        }
    }

    fn statement_follows(&self) -> bool {
        let mut ahead = 1;
        while attributes::starts_at(self.file, self.at + ahead) {
            ahead = self.file.end_of_group(self.at + ahead) - self.at;
        }

        let next = self.peek(ahead);
        let names_type = self.typedef_names.contains(next)
            && (self.is_word(ahead + 1) || self.peek(ahead + 1) == b"*");
        !(matches!(next, b"}" | b"_Static_assert")
            || keywords::is_type(next)
            || keywords::is_modifier(next)
            || names_type)
    }

    /// Whether the colon at hand starts the type in `enum tag : type {`, and not a width or an association.
    fn fixes_type_of_enum(&self) -> bool {
        let words = (1..).take_while(|&ahead| self.is_word(ahead)).count();
        self.starts_type(1) && matches!(self.peek(1 + words), b"{" | b";")
    }

    fn underlying_type(&mut self, mut head: TagHead) {
        let words = (1..).take_while(|&ahead| self.is_word(ahead)).count();
        let arguments = self.at + 1..self.at + 1 + words;
        self.at = arguments.end;

        head.attributes.push(Attribute {
            name: reserved::UNDERLYING_TYPE.into(),
            arguments,
        });
        self.tag_head = Some(head);
    }
}
